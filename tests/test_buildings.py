"""Levels and stairs, meshed into one surface."""

import functools
import json
import math
import re
import tomllib

import numpy as np
import pytest
import shapely
from buildings import gallery

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.meshing.levels import level_of
from femcrowd.meshing.mesh import facets_of, line_facets, parts_of, rises_of, rooms_of
from femcrowd.pictures.plan_picture import draw_names
from femcrowd.scenario.floors import mesh_from_tables, shaping_tables
from femcrowd.studies.sweeps.keys import with_values

HALL = """
[plan]
mesh_size = 1
refine = { desk = 0.3 }

[levels.ground]
elevation = 0
wkt = "POLYGON ((0 0, 20 0, 20 10, 0 10, 0 0))"
lines = { door = [[0, 4], [0, 6]], foot = [[20, 1], [20, 3]], check = [[5, 0], [5, 10]] }
zones = { desk = [[8, 6], [12, 6], [12, 9], [8, 9]], lane = [[18, 2.2], [20, 2.2], [20, 4]] }

[levels.gallery]
elevation = 3.5
wkt = "POLYGON ((0 5, 26 5, 26 0, 29 0, 29 10, 0 10, 0 5))"
lines = { head = [[26, 1], [26, 3]] }
pillars = { column = { center = [22, 7.5], radius = 0.5 } }

[stairs.east]
between = ["foot", "head"]
"""
TOWER = """
[plan]
mesh_size = 1.5

[levels.floor]
elevation = [0, 3, 6, 9]
wkt = "POLYGON ((0 0, 8 0, 8 6, 0 6, 0 0))"
lines = { up = [[8, 0], [8, 1.2]], down = [[8, 1.2], [8, 2.4]] }
zones = { office = [[0, 0], [4, 0], [4, 6], [0, 6]] }

[stairs.core]
between = ["up", "down"]
landings = [[[10.5, 0], [11.7, 0], [11.7, 2.4], [10.5, 2.4]]]
"""


@functools.cache
def meshed(text):
    return mesh_from_tables(tomllib.loads(text), None)


def test_the_flight_joins_both_levels_along_its_lines():
    mesh = meshed(HALL)
    facts = mesh.describe()
    assert rooms_of(mesh).max() == 0
    assert mesh.levels == {"ground": 0, "gallery": 3.5}
    assert facts["levels"] == pytest.approx({"ground": 200, "gallery": 160 - 0.75})
    assert facts["stairs"] == pytest.approx({"east": 2 * math.hypot(6, 3.5)})
    assert list(facts["zones"]) == ["desk", "lane"]
    assert abs(rises_of(mesh)[mesh.zones["east"]] - [3.5 / 6, 0]).max() < 1e-12
    for line in ("foot", "head"):
        assert len(mesh.lines[line]) >= 4
        assert (facets_of(mesh).cells[line_facets(mesh, line)[0]] >= 0).all()


def test_refinement_stays_on_its_level():
    mesh = meshed(HALL)
    below, above = (mesh.areas[mesh.locate([(10, 7.5)], level)] for level in mesh.levels)
    assert below < 0.06
    assert above > 0.3


def test_a_point_on_two_levels_needs_its_level():
    mesh = meshed(HALL)
    with pytest.raises(fc.InputError, match=r"\(3, 7\) m lies on 'ground' and 'gallery'"):
        mesh.locate([(3, 1), (3, 7)])
    with pytest.raises(fc.InputError, match="not on 'gallery', but on 'east'"):
        mesh.locate([(23, 2)], level="gallery")
    with pytest.raises(fc.InputError, match="unknown level 'attic'"):
        mesh.locate([(3, 1)], level="attic")
    with pytest.raises(fc.InputError, match="not on the floor"):
        mesh.locate([(23, 4)])
    assert mesh.locate([(3, 7)], level="gallery")[0] in mesh.zones["gallery"]
    cells = mesh.locate([(3, 1), (23, 2), (20, 2), (27, 1)])  # the third is on the joint
    for cell, part in zip(cells, ["ground", "east", "ground", "gallery"], strict=True):
        assert cell in mesh.zones[part]


def test_a_tower_repeats_its_floor_and_its_dog_leg():
    mesh = meshed(TOWER)
    facts = mesh.describe()
    assert mesh.levels == {f"floor-{n + 1}": 3 * n for n in range(4)}
    assert mesh.stairs["core-2"].between == ("up-2", "down-3")
    each = 2 * 1.2 * math.hypot(2.5, 1.5) + 1.2 * 2.4
    assert facts["stairs"] == pytest.approx({f"core-{n}": each for n in (1, 2, 3)})
    assert facts["zones"]["office"] == pytest.approx(4 * 24)
    assert rooms_of(mesh).max() == 0 == facts["holes"]
    assert mesh.z[mesh.triangles[mesh.locate([(11, 1)], "core-2")]].tolist() == [[4.5] * 3]


def test_the_command_describes_levels_and_takes_one(tmp_path, capsys):
    (tmp_path / "hall.toml").write_text(HALL)
    picture, saved = tmp_path / "hall.png", tmp_path / "hall.msh"
    assert main(["mesh", str(tmp_path / "hall.toml"), "--json", "--out", str(saved)]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["area"] == pytest.approx(sum(facts["levels"].values()) + facts["stairs"]["east"])
    assert facts["holes"] == 1
    for source in (tmp_path / "hall.toml", saved):
        assert main(["mesh", str(source), "--json", "--level", "gallery"]) == 0
        one = json.loads(capsys.readouterr().out)
        assert one["levels"] == pytest.approx({"gallery": one["area"]})
        assert one["area"] == pytest.approx(facts["levels"]["gallery"])
        assert sorted(one["lines"]) == ["column", "head"]
    assert main(["mesh", str(saved), "--level", "attic", "--picture", str(picture)]) == 2
    assert "unknown level 'attic'" in capsys.readouterr().err


def test_the_picture_has_a_panel_for_each_level_with_its_stair():
    figure = draw_names(meshed(HALL))
    assert [axes.get_title().split(",")[0] for axes in figure.axes] == ["gallery", "ground"]
    names = [{text.get_text() for text in axes.texts} for axes in figure.axes]
    assert "east" in names[0] & names[1]
    assert "door" in names[1] - names[0]


FOOT, HEAD = "foot = [[20, 1], [20, 3]]", "head = [[26, 1], [26, 3]]"
ENDS = 'between = ["foot", "head"]'
FLIGHT = "[[20, 1, 0], [26, 1, 3.5], [26, 3, 3.5], [20, 3, 0]]"
LOOSE = "[[0, 0, 9], [1, 0, 9], [1, 1, 9]]"


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (
            FOOT,
            "foot = [[19, 1], [19, 3]]",
            r"'east'.*'foot' is off the rim of .*'ground'.*\(19, 2",
        ),
        (FOOT, "foot = [[22, 1], [22, 3]]", r"'east'.*'foot' is off the rim.*\(22, 2\)"),
        (FOOT, "foot = [[19, 0], [20, 0], [20, 2]]", r"'foot' is not straight.*\(20, 0\)"),
        (FOOT, "foot = [[0, 1], [0, 3]]", r"'east'.*\(0, 2\) m to \(26, 2\) m is twisted"),
        (HEAD, "head = [[29, 1], [29, 3]]", "twisted"),
        (HEAD, "head = [[26, 0], [28, 0]]", "twisted"),
        ("elevation = 3.5", "elevation = 6.1", r"'east'.*\(23, 2\) m slopes by 45.5°"),
        ("elevation = 3.5", "elevation = -7", "steeper than 45°"),
        (
            "elevation = 3.5",
            'elevation = "high"',
            r"\[levels.gallery\]: elevation must be a number",
        ),
        ("elevation = 3.5", "elevation = [3, 3]", "a different height for each storey"),
        ("elevation = 3.5", "height = 3.5", r"\[levels.gallery\]: unknown key 'height'"),
        (ENDS, 'between = ["foot", "door"]', "'foot' and 'door' are both on level 'ground'"),
        (ENDS, 'between = ["foot", "top"]', "'east': unknown line 'top'"),
        (ENDS, 'between = ["foot"]', r"\[stairs.east\]: between must name two lines"),
        (ENDS, "", r"\[stairs.east\]: the key 'between' is missing"),
        (ENDS, f"{ENDS}\nkind = 'lift'", "unknown kind 'lift'"),
        (ENDS, f"{ENDS}\nwidth = 2", r"\[stairs.east\]: unknown key 'width'"),
        (ENDS, f"{ENDS}\n[stairs.west]\n{ENDS}", "'west': line 'foot' already serves stair 'east'"),
        (ENDS, f"{ENDS}\nlandings = [[[22, 2], [24, 2], [24, 4], [22, 4]]]", "straight ahead"),
        (ENDS, f"{ENDS}\nsurfaces = [{FLIGHT.replace('3.5', '3')}]", "along line 'head'"),
        (ENDS, f"{ENDS}\nsurfaces = [{FLIGHT}, {LOOSE}]", "9 m high is not joined"),
        (ENDS, f"{ENDS}\nsurfaces = [{FLIGHT}, {FLIGHT}]", "twisted"),
        (ENDS, f"{ENDS}\n[lines]\nx = [[0, 0], [1, 0]]", r"\[lines\] does not say which level"),
        ("column =", "door =", "'door' is used twice, for a line of level 'ground' and a pillar"),
        ("stairs.east", "stairs.desk", "'desk' is used twice, for a stair and a zone"),
        ("stairs.east", "stairs.ground", "'ground' is used twice"),
        ("{ desk = 0.3 }", "{ attic = 0.3 }", "unknown name to refine 'attic'"),
        ("{ desk = 0.3 }", "{ east = 1e-4 }", "the limit is"),
    ],
)
def test_bad_buildings_are_refused_with_the_place(tmp_path, capsys, old, new, told):
    assert old in HALL
    (tmp_path / "hall.toml").write_text(HALL.replace(old, new))
    assert main(["mesh", str(tmp_path / "hall.toml")]) == 2
    assert re.search(f"hall.toml: .*{told}", capsys.readouterr().err)


@pytest.mark.slow
def test_each_level_and_stair_has_its_own_size():
    text = HALL.replace("elevation = 3.5", "elevation = 3.5\nmesh_size = 2")
    mesh = meshed(text.replace("desk = 0.3", "east = 0.2, ground = 0.5"))
    for name, place, size in (
        ("ground", (3, 7), 0.5),
        ("gallery", (9, 7), 2),
        ("east", (23, 2), 0.2),
    ):
        assert mesh.areas[mesh.locate([place], name)] == pytest.approx(0.433 * size**2, rel=0.4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")
def test_levels_from_two_maps_share_their_origin():
    def level(west, east, line, at):
        box = shapely.box(8 + west * 1e-4, 50, 8 + east * 1e-4, 50.0001)
        ends = [[8 + at * 1e-4, 50.00002], [8 + at * 1e-4, 50.00004]]
        return {"wkt": box.wkt, "crs": "EPSG:4326", "lines": {line: ends}}

    levels = {"low": level(0, 1, "foot", 1), "high": level(2, 3, "head", 2) | {"elevation": 2}}
    tables = {"plan": {"mesh_size": 2}, "levels": levels}
    mesh = mesh_from_tables(tables | {"stairs": {"way": {"between": ["foot", "head"]}}}, None)
    assert mesh.points[mesh.lines["head"], 0] == pytest.approx(2 * 7.17, abs=0.02)


def test_names_are_added_on_one_level():
    mesh, strip = gallery(), [(0, 3), (2, 3), (2, 4), (0, 4)]
    with pytest.raises(fc.InputError, match="zone 'strip' lies on 'ground' and 'gallery'"):
        fc.add_names(mesh, zones={"strip": strip})
    named = fc.add_names(
        mesh, lines={"x": [(2, 0), (2, 5)]}, zones={"strip": strip}, level="gallery"
    )
    named = fc.add_names(named, lines={"tread": [(11, 0), (11, 2)]})
    assert (named.levels, named.stairs) == (mesh.levels, mesh.stairs)
    assert (named.z[named.triangles[named.zones["strip"]]] == 3).all()
    assert (named.z[named.lines["x"]] == 3).all()
    assert (named.z[named.lines["tread"]] == 1.5).all()
    assert named.describe()["lines"]["x"] == pytest.approx(2)


def by_level(mesh):
    return np.array([1.0, 3.0, 2.0])[parts_of(mesh)[1]]


@pytest.mark.parametrize("rise", [0, 3])
def test_refining_and_transfer_keep_people_on_their_level(rise):
    coarse = gallery(1.0, rise)
    fine = fc.refine_mesh(gallery(0.5, rise), np.arange(0, 400, 3))
    assert fine.describe()["levels"] == pytest.approx(coarse.describe()["levels"])
    assert fine.describe()["stairs"] == pytest.approx({"east": 2 * math.hypot(6, rise)})
    assert fc.transfer_density(by_level(coarse), coarse, fine) == pytest.approx(by_level(fine))
    assert fc.transfer_density(by_level(fine), fine, coarse) == pytest.approx(by_level(coarse))
    with pytest.raises(fc.InputError, match="only one of the meshes has the level or stair 'east'"):
        fc.transfer_density(by_level(coarse), coarse, level_of(fine, "ground"))


@pytest.mark.filterwarnings("ignore:the last three meshes")
@pytest.mark.parametrize("field", [by_level, lambda mesh: mesh.z + 1])
def test_a_convergence_study_compares_each_level_with_itself(field):
    study = fc.study_convergence(
        field, [gallery(1.0), fc.refine_mesh(gallery(1.0), np.arange(0, 120, 2)), gallery(0.5)]
    )
    assert np.nanmax(study.errors["max"]) < 1e-9


def test_scikit_fem_gets_a_building_with_a_note():
    with pytest.warns(fc.FemcrowdWarning, match="in plan"):
        assert "gallery" in fc.to_skfem(gallery()).subdomains


def test_a_sweep_meshes_again_only_for_what_shapes_the_building():
    tables = tomllib.loads(HALL)
    assert shaping_tables(with_values(tables, {"stairs.east.speed": 0.5})) == shaping_tables(tables)
    for change in ({"levels.gallery.elevation": 3}, {"stairs.east.kind": "ramp"}):
        assert shaping_tables(with_values(tables, change)) != shaping_tables(tables)
    for key in ("levels.galery.elevation", "levels.ground.lines.dor"):
        with pytest.raises(fc.InputError, match="did you mean"):
            with_values(tables, {key: 1})
