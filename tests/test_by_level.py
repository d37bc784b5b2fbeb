"""What a result tells of a building's levels and stairs."""

import csv
import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import pyvista
import shapely
from buildings import gallery
from hypothesis import given, settings
from hypothesis import strategies as st
from storeys import changed, spiral, tower
from test_resume import assert_same, killed_and_resumed

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.meshing.mesh import parts_of, points_in_space, rises_of
from femcrowd.pictures import animation, plotting, report_tables
from femcrowd.pictures.panels import panels_of
from femcrowd.results import fingerprints
from femcrowd.scenario.simulation import start_run

SAMPLE = Path(__file__).parent / "data" / "result_format_2"
LAW = fc.Greenshields()
PARAVIEW_SCRIPT = """
import json, sys
from paraview import servermanager, simple
seen = []
for path in sys.argv[1:]:
    readers = [simple.PVDReader(FileName=path)] if path.endswith(".pvd") else [
        simple.XDMFReader(FileNames=[path]), simple.Xdmf3ReaderS(FileName=[path]),
        simple.Xdmf3ReaderT(FileName=[path])]
    for reader in readers:
        whole = simple.IntegrateVariables(Input=reader)
        whole.UpdatePipeline(8)
        sums = whole.GetClientSideObject().GetOutputDataObject(0)
        people = (sums.GetPointData().GetArray("nodal_density")
                  or sums.GetCellData().GetArray("density")).GetValue(0)
        heights = reader.GetDataInformation().GetBounds()[4:]
        seen.append([people, *heights, *reader.CellData["level"].GetRange()])
print(json.dumps(seen))
"""
TWO_STAIRS = """
[plan]
mesh_size = 0.8
[levels.ground]
elevation = 0
wkt = "POLYGON ((0 0, 10 0, 10 8, 0 8, 0 0))"
lines = { door = [[0, 3], [0, 5]], f1 = [[10, 0], [10, 2]], f2 = [[10, 6], [10, 8]] }
[levels.upper]
elevation = 3
wkt = "POLYGON ((0 3, 16 3, 16 0, 19 0, 19 8, 16 8, 16 5, 0 5, 0 3))"
lines = { h1 = [[16, 0], [16, 2]], h2 = [[16, 6], [16, 8]] }
zones = { seats = [[6, 3], [14, 3], [14, 5], [6, 5]] }
[stairs.south]
between = ["f1", "h1"]
[stairs.north]
between = ["h2", "f2"]
[[groups]]
name = "a"
route = ["door"]
start = [{ zone = "seats", people = 20 }]
[run]
until = 90
save_every = 0.5
"""


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(plotting, "save_picture", lambda *_: None)


def both_ways(mesh=None, avoid=(), **rules):
    """12 people come down from the gallery, and 3 who enter by the door go up to it."""
    down = fc.Group("down", ["door"], start=fc.Start("gallery", people=12), avoid=avoid)
    up = fc.Group("up", ["end"], inflow=fc.Inflow("door", [[0, 1], [6, 0]]))
    return fc.Problem(mesh or gallery(1.0), LAW, [down, up], **rules)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plotting, "save_picture", lambda *_: None)
        return fc.load_result(fc.run(both_ways(), 200, 8, out=tmp_path_factory.mktemp("r")).folder)


def test_the_building_comes_back_whole(stored):
    mesh, own = stored.mesh, gallery(1.0)
    assert np.array_equal(points_in_space(mesh), points_in_space(own))
    assert (mesh.levels, mesh.stairs, stored.summary["format"]) == (own.levels, own.stairs, 2)
    fresh = fc.run(both_ways(), 200, 8)
    assert stored.array("velocity") == pytest.approx(fresh.array("velocity"), abs=1e-14)
    assert [stored.summary[k] for k in ("levels", "stairs")] == [
        fresh.summary[k] for k in ("levels", "stairs")
    ]
    east = stored.summary["stairs"]["east"]
    assert (east["lower"], east["upper"], east["kind"]) == ("ground", "gallery", "stair")
    assert [east["up"], east["down"]] == pytest.approx([3, 12], abs=0.05)
    assert east["area"] == pytest.approx(2 * np.hypot(6, 3))


def test_the_sample_of_a_building_opens():
    result = fc.load_result(SAMPLE)
    assert result.mesh.levels == {"ground": 0, "gallery": 3}
    people = sum(result.people_on(name) for name in ("ground", "east", "gallery"))
    assert people == pytest.approx(result.array() @ result.mesh.areas)
    assert result.count("east", direction="down")[-1] == pytest.approx(12, abs=0.05)
    assert 0 < result.clear_times["ground"] <= result.summary["last_person_time"]


def test_grids_have_heights_levels_and_velocities_in_the_slope(stored, tmp_path):
    readers = [
        pyvista.get_reader(path)
        for path in (stored.folder / "flow.xdmf", fc.write_pvd(stored, tmp_path / "a.pvd"))
    ]
    for reader in readers:
        reader.set_active_time_value(16.0)
    frame, mesh = stored.at(16), stored.mesh
    grids = readers[0].read(), readers[1].read()[0]
    for grid in (*grids, stored.to_pyvista(16), stored.to_pyvista(16, nodal=True)):
        areas, velocity = grid.compute_cell_sizes()["Area"], grid["velocity"]
        assert areas @ grid["density"] == pytest.approx(frame.people["inside"], rel=1e-12)
        assert np.array_equal(grid["level"], parts_of(mesh)[1])
        assert velocity[:, 2] == pytest.approx((rises_of(mesh) * velocity[:, :2]).sum(axis=1))
        assert np.linalg.norm(velocity, axis=1) == pytest.approx(np.hypot(*frame.velocity.T))
        assert abs(velocity[:, 2]).max() > 0.1
    assert list(grids[1].field_data["level_names"]) == ["ground", "gallery", "east"]


@pytest.mark.paraview
@pytest.mark.parametrize("scheme", ["dg0", "dg1", "dg2"])
def test_paraview_integrates_to_the_head_count(scheme, tmp_path):
    result = fc.run(both_ways(), 9, 4, scheme=scheme, out=tmp_path / "r")
    paths = [*result.folder.glob("*.xdmf"), fc.write_pvd(result, tmp_path / "a.pvd")]
    (tmp_path / "read.py").write_text(PARAVIEW_SCRIPT)
    command = ["pvpython", tmp_path / "read.py", *paths]
    seen = json.loads(subprocess.check_output(command, env={"PATH": "/usr/bin:/usr/local/bin"}))
    assert len(seen) == (4 if scheme == "dg0" else 7)
    assert result.people_on("east")[2] > 0.5
    # ParaView cuts a quadratic triangle into four linear ones.
    people = pytest.approx(result.at(8).people["inside"], rel=1e-2 if scheme == "dg2" else 1e-6)
    assert seen == [[people, 0, 3, 0, 2]] * len(seen)


@pytest.mark.slow
@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.booleans(), st.booleans(), st.booleans())
def test_stairs_count_however_their_lines_were_drawn(foot, head, swapped):
    mesh = gallery(1.0)
    turned = {n: mesh.lines[n][:, ::-1] for n, flip in (("foot", foot), ("head", head)) if flip}
    stair = fc.Stair(("head", "foot") if swapped else ("foot", "head"))
    mesh = changed(mesh, lines=mesh.lines | turned, stairs={"east": stair})
    result = fc.run(both_ways(mesh), 200, 10)
    ways = [
        [result.count("east", g, direction=w)[-1] for w in ("up", "down")] for g in ("up", "down")
    ]
    assert np.array(ways) == pytest.approx(np.diag([3, 12]), abs=0.05)
    assert result.flow("east") @ np.diff(result.times) == pytest.approx(3 - 12, abs=0.05)
    people = sum(result.people_on(name) for name in mesh.zones)
    assert people == pytest.approx(result.people["inside"], abs=1e-10)


@pytest.mark.parametrize(
    ("start", "goal", "expected"),
    [
        ("gallery", "foot", [0, 5]),
        pytest.param("ground", "foot", [0, 0], marks=pytest.mark.slow),
        pytest.param("ground", "head", [5, 0], marks=pytest.mark.slow),
        pytest.param("east", "door", [0, 5], marks=pytest.mark.slow),
    ],
)
def test_a_stair_counts_where_a_route_begins_or_ends_on_it(start, goal, expected):
    crowd = fc.Group("a", [goal], start=fc.Start(start, people=5))
    east = fc.run(fc.Problem(gallery(1.0), LAW, [crowd]), 200, 200).summary["stairs"]["east"]
    assert [east["up"], east["down"]] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_a_level_is_clear_when_half_a_person_is_left_whatever_the_frames():
    crowd = fc.Group("a", ["door"], start=fc.Start("gallery", people=12))
    every, rare = (fc.run(fc.Problem(gallery(1.0), LAW, [crowd]), 200, s) for s in (None, 200))
    assert every.clear_times == rare.clear_times
    people = every.people_on("gallery")
    assert every.clear_times["gallery"] == pytest.approx(np.interp(-0.5, -people, every.times))
    assert every.clear_times["ground"] == pytest.approx(every.summary["last_person_time"], rel=1e-3)


@pytest.mark.slow
def test_a_trickle_keeps_a_level_from_being_clear():
    late = fc.Group("a", ["door"], inflow=fc.Inflow("end", [[0, 0], [20, 0.025], [160, 0]]))
    result = fc.run(fc.Problem(gallery(1.0), LAW, [late]), 300, 1)
    assert max(result.people_on(name).max() for name in result.mesh.levels) < 0.5
    assert result.people["entered"][-1] == pytest.approx(2)
    last_half = np.interp(1.5, abs(result.count("head")), result.times)
    assert result.clear_times["gallery"] == pytest.approx(last_half, abs=0.05)
    assert result.clear_times["ground"] == pytest.approx(
        result.summary["last_person_time"], abs=0.1
    )


def test_a_run_that_stops_early_promises_nothing():
    crowd = fc.Group("a", ["door"], start=fc.Start("gallery", people=12))
    result = fc.run(fc.Problem(gallery(1.0), LAW, [crowd]), 1)
    assert result.clear_times == {"ground": 0, "gallery": None}
    gallery_row, ground_row = report_tables.levels(result)
    assert gallery_row[1].startswith("not clear, with 1")
    assert ground_row == ("Level ground", "not used so far, but people may still come")


def test_the_history_has_the_levels_and_stairs(stored):
    rows = list(csv.DictReader((stored.folder / "history.csv").read_text().splitlines()))
    assert [float(row["gallery (people)"]) for row in rows] == stored.people_on("gallery").tolist()
    assert [float(row["east (up)"]) for row in rows] == stored.count(
        "east", direction="up"
    ).tolist()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda r: r.count("east", direction="forward"), "unknown direction"),
        (lambda r: r.people_on("galery"), "did you mean 'gallery'"),
        (lambda r: r.plot(level="galery"), "did you mean 'gallery'"),
        (lambda r: r.plot("levels", level="ground"), "takes no level"),
        (lambda r: fc.load_result(SAMPLE.with_name("result_format_1")).plot(level="a"), "single"),
    ],
)
def test_bad_names_are_refused(stored, call, cause):
    with pytest.raises(fc.InputError, match=cause):
        call(stored)


def test_a_change_to_the_building_or_its_rules_shows_in_the_digests():
    def digests(*mesh, **rules):
        return fingerprints.of_inputs(both_ways(*mesh, **rules), {"run": {}})

    def differing(first, second):
        return " ".join(fingerprints.changed(first, second))

    plain = digests()
    assert "elevations" in differing(plain, digests(gallery(1.0, 2.5)))
    assert "stairs['east']" in differing(plain, digests(gallery(1.0, kind="ramp")))
    corner = changed(gallery(1.0), zones=gallery(1.0).zones | {"corner": [0]})
    assert "avoid" in differing(digests(corner), digests(corner, avoid=["corner"]))
    for key, rule in {
        "gates": lambda n: fc.Gate("foot", open=[[n, np.inf]]),
        "closures": lambda n: fc.Closure("east", [[n, 9]]),
        "stair_laws": lambda n: fc.StairLaw("east", speed={"up": n / 3}),
    }.items():
        one, same, other = (digests(**{key: [rule(n)]}) for n in (1, 1.0, 2))
        assert (key in differing(plain, one), key in differing(one, other)) == (True, True)
        assert one == same


def test_the_rules_are_recorded_as_scenario_tables():
    problem = both_ways(
        gates=[fc.Gate("foot", capacity=1)],
        closures=[fc.Closure("east", [[n, n + 1]], speed_factor=0.5) for n in (1, 5)],
        stair_laws=[fc.StairLaw("east", speed={"up": 0.4})],
    )
    recorded = json.loads(json.dumps(fc.run(problem, 0.1).summary, allow_nan=False))["settings"]
    assert recorded["gates"] == {"foot": {"capacity": 1, "open": [[0, "inf"]], "one_way": False}}
    assert [own["during"] for own in recorded["closures"]["east"]] == [[[1, 2]], [[5, 6]]]
    assert recorded["stairs"] == {"east": {"speed": {"up": 0.4}}}


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["dg0", "dg1"])
def test_a_building_resumes_after_kills(tmp_path, scheme):
    (tmp_path / "two.toml").write_text(f"{TWO_STAIRS}scheme = {scheme!r}")
    result, whole = killed_and_resumed(tmp_path / "two.toml", [signal.SIGKILL] * 3, 0)
    assert_same(result, whole)
    assert result.clear_times["upper"] > 5


@pytest.mark.parametrize("time", [30, *(pytest.param(t, marks=pytest.mark.slow) for t in (3, 20))])
def test_a_checkpoint_carries_the_levels(time):
    first, second = (start_run(both_ways(), 200, 8) for _ in range(2))
    snapshots = []

    def keep():
        if not snapshots and first.time > time:
            snapshots.append(first.snapshot())

    whole = list(first.frames(keep))
    second.restore(snapshots[0])
    rest = list(second.frames())
    assert [(f.levels, f.stairs, f.peak_level) for f in rest] == [
        (f.levels, f.stairs, f.peak_level) for f in whole[-len(rest) :]
    ]


@pytest.mark.parametrize("mesh", [gallery(1.0), tower(4), tower(3, 0.5, 0.0, 1.0), spiral()])
def test_the_panels_show_every_cell_and_hide_none(mesh):
    drawn = panels_of(mesh)
    assert set(drawn.cells) == set(range(len(mesh.areas)))
    shapes = shapely.polygons(drawn.points[drawn.triangles])
    assert shapely.union_all(shapes, grid_size=1e-9).area == pytest.approx(
        shapely.area(shapes).sum()
    )
    for name in mesh.levels:
        own = panels_of(mesh, name)
        assert set(mesh.zones[name]) < set(own.cells)
        assert np.array_equal(own.points[own.triangles], mesh.points[mesh.triangles[own.cells]])


@pytest.mark.slow
def test_a_crowd_is_drawn_on_its_own_level_on_one_scale():
    crowd = fc.Group("a", ["door"], start=fc.Start("L1", density=3))
    result = fc.run(fc.Problem(tower(), LAW, [crowd]), 0.1)
    shades = {}
    for level in ("L0", "L1", None):
        pixels = np.asarray(animation.Film(result, "density", [0], level).picture(result.at(0)))
        floor = pixels[pixels < animation.SHADES]
        shades[level] = np.mean(floor > animation.SHADES / 2)
    hall = 48 / (48 + 9 + 5.25)
    assert list(shades.values()) == pytest.approx([0, hall, hall / 2], abs=0.02)
    image = result.plot("density", 0, plotting.new_axes(result.mesh), level="L0").collections[0]
    assert (image.get_array().max(), image.get_clim()) == (0, (0, pytest.approx(3)))


@pytest.mark.slow
def test_the_command_and_the_report_tell_of_levels_and_stairs(tmp_path, capsys):
    (tmp_path / "two.toml").write_text(TWO_STAIRS.replace("south", '"$<b>_{"'))
    assert main(["run", str(tmp_path / "two.toml"), "--out", str(tmp_path / "r"), "--quiet"]) == 0
    result, printed = fc.load_result(tmp_path / "r"), " ".join(capsys.readouterr().out.split())
    assert f"Level upper clear after {result.clear_times['upper']:.1f} s" in printed
    assert f"Stair north 0.0 people up, {-result.count('north')[-1]:.1f} down" in printed
    page = fc.write_report(result).read_text()
    assert "<h2>Stairs</h2>" in page
    assert "$&lt;b&gt;_{" in page
    assert "<b>" not in page
    for level in (None, "upper", "north"):
        fc.view_result(result, "potential_a", 3, out=tmp_path / "view.png", level=level)
    for command, name in (("export", "a.gif"), ("view", "view.png")):
        arguments = [command, str(result.folder), "--out", str(tmp_path / name), "--level"]
        assert [main([*arguments, level]) for level in ("upper", "uper")] == [0, 2]


@pytest.mark.slow
@pytest.mark.parametrize("sections", [None, ["h1", "h2"]])
def test_people_choose_among_stairs(tmp_path, sections):
    choice = "penalties = { north = 2 }, sensitivity = 0.5"
    choice += f", sections = {[*sections, 'f1', 'f2']}" if sections else ""
    text = TWO_STAIRS.replace("people = 20 }]", f"people = 2 }}]\nchoice = {{ {choice} }}")
    (tmp_path / "two.toml").write_text(text)
    scenario = fc.read_scenario(tmp_path / "two.toml")
    stairs = scenario.run().summary["stairs"]
    assert stairs["north"]["down"] / 2 == pytest.approx(1 / (1 + np.e), abs=0.02)
    routes = fc.RouteMap(scenario.problem)
    assert len(routes.routes) == 2
    assert len(routes.plot(level="upper").get_legend().get_texts()) == 2


@pytest.mark.slow
@pytest.mark.parametrize("model", ["continuum", "ctm", "agents", "pressure", "steady"])
def test_every_model_stores_a_building_of_one_level(tmp_path, model):
    (tmp_path / "deck.toml").write_text(
        "[plan]\nmesh_size = 0.5\n[levels.deck]\nelevation = 4\n"
        'wkt = "POLYGON ((0 0, 6 0, 6 2, 0 2, 0 0))"\n'
        "lines = { west = [[0, 0], [0, 2]], east = [[6, 0], [6, 2]] }\n"
        '[[groups]]\nname = "a"\nroute = ["east"]\ninflow = [{ line = "west", rate = 1 }]\n'
        "[run]\nuntil = 4\n"
    )
    command = ["steady"] if model == "steady" else ["run", "--quiet", "--model", model]
    assert main([*command, str(tmp_path / "deck.toml"), "--out", str(tmp_path / "r")]) == 0
    result = fc.load_result(tmp_path / "r")
    assert result.people_on("deck") == pytest.approx(result.people["inside"])
    assert result.clear_times == {"deck": None}
    for index in result.folder.glob("*.xdmf"):
        assert pyvista.read(index).bounds[4:] == (4, 4)
    header, *rows = (result.folder / "history.csv").read_text().splitlines()
    assert {row.count(",") for row in rows} == {header.count(",")}
    assert fc.write_report(result).is_file()
