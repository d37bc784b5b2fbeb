"""Times, counts and names in the summary, and wherever it is shown."""

import csv
import functools
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import released
from floors import box, corridor, lattice, slow

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.pictures import plotting, report, report_tables

DATA = Path(__file__).parent / "data"
LAW = fc.Greenshields()
MODELS = ["continuum", *map(slow, ["ctm", "pressure", "agents"])]
SCENARIO = """
[plan]
wkt = "POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0))"
mesh_size = 1
[lines]
west = [[0, 0], [0, 4]]
door = [[6, 1], [6, 2]]
[[groups]]
name = "<b>crowd"
route = ["door"]
start = [{ people = 40 }]
[[groups]]
name = "late"
route = ["west"]
inflow = [{ line = "door", rate = [[26, 0.5], [30, 0.5], [30, 0]] }]
[run]
until = 90
save_every = 90
"""


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(plotting, "save_picture", lambda *_: None)
    monkeypatch.setattr(report, "_map", lambda *_, **__: "")
    monkeypatch.setattr(report, "_over_time", lambda *_: {})


def arriving(line, rate, seconds):
    return fc.Inflow(line, [(0, rate), (seconds, rate), (seconds, 0)])


@pytest.mark.parametrize("model", MODELS)
def test_each_group_and_the_last_person_have_their_times(model):
    """Queues at doors of fixed capacity empty at a constant rate."""
    mesh = lattice(4, 4, 4, 4)
    groups = [
        fc.Group("many", ["east"], start=fc.Start(people=30)),
        fc.Group("few", [fc.Split([(0.5, ["west"]), (0.5, ["west"])])], start=fc.Start(people=4)),
        fc.Group("nobody", ["east"]),
    ]
    exits = [fc.Exit("east", capacity=1), fc.Exit("west", capacity=0.1)]
    summary = fc.run(fc.Problem(mesh, LAW, groups, exits=exits), 60, 60, model=model).summary
    times = [own["evacuation_time"] for own in summary["groups"].values()]
    assert times.pop() is None
    times += [summary["evacuation_time"], summary["last_person_time"]]
    if model == "agents":  # each door lets its first through at once, or after one turn
        assert times[1] == pytest.approx(35, abs=5.1)
        assert times[2:] == pytest.approx([times[1]] * 2, abs=0.05)
    else:
        assert times == pytest.approx([29.7, 39.6, 36.6, 35], rel=0.02)


def test_a_group_has_its_time_while_another_never_ends():
    groups = [
        fc.Group("pulse", ["east"], inflow=arriving("west", 0.5, 4)),
        fc.Group("endless", ["east"], inflow=fc.Inflow("west", 0.1)),
    ]
    result = fc.run(fc.Problem(lattice(4, 2, 8, 2), LAW, groups), 12, 0.05)
    summary = result.summary
    expected = np.interp(0.99 * 2, result.count("east", "pulse"), result.times)
    assert summary["groups"]["pulse"]["evacuation_time"] == pytest.approx(expected, abs=0.02)
    assert summary["groups"]["endless"]["evacuation_time"] is summary["last_person_time"] is None
    assert result.at(5).group_evacuation_times["pulse"] is None


@pytest.mark.parametrize("model", MODELS)
def test_lines_count_each_way(model):
    """The two ends are entrances and exits at once."""
    groups = [
        fc.Group("out", ["east"], inflow=arriving("west", 0.5, 12)),
        fc.Group("back", ["west"], inflow=arriving("east", 0.25, 8)),
    ]
    result = fc.run(fc.Problem(corridor(1), LAW, groups), 30, 10, model=model)
    for line, counts in {"west": (2, 6), "middle": (6, 2), "east": (6, 2)}.items():
        ways = result.summary["crossings_each_way"][line]
        assert (ways["forward"], ways["backward"]) == pytest.approx(counts, abs=0.01)
        assert result.count(line, direction="forward")[-1] == pytest.approx(counts[0], abs=0.01)
    assert result.count("middle", "back", direction="backward")[-1] == pytest.approx(2, abs=0.01)
    assert result.flow("west", direction="backward")[0] == pytest.approx(0.5)
    with pytest.raises(fc.InputError, match="unknown direction 'left'"):
        result.count("west", direction="left")


@functools.cache
def u_turn(size):
    lines = {
        "in": [(0, 0), (0, 2)],
        "out": [(0, 2), (0, 4)],
        "arms": [(2, 0), (2, 4)],
        "tip": [(4, 0), (4, 4)],
    }
    return fc.make_mesh(fc.Plan(box(0, 0, 6, 4), walls=[[(0, 2), (4, 2)]], lines=lines), size)


@pytest.mark.parametrize("model", MODELS)
def test_one_stream_crosses_a_line_both_ways(model):
    crowd = fc.Group("all", ["out"], inflow=arriving("in", 0.5, 8))
    summary = fc.run(fc.Problem(u_turn(0.7), LAW, [crowd]), 30, 30, model=model).summary
    for line in ("arms", "tip"):
        both = {"forward": 4, "backward": 4}
        assert summary["crossings_each_way"][line] == pytest.approx(both, abs=0.01)


def test_a_steady_flow_has_both_directions_and_a_peak():
    crowd = fc.Group("all", ["out"], inflow=fc.Inflow("in", 0.5))
    flow = fc.solve_steady(fc.Problem(u_turn(0.7), LAW, [crowd]))
    assert flow.flows_each_way["arms"] == pytest.approx({"forward": 0.5, "backward": 0.5}, rel=0.02)
    assert flow.flows_each_way["in"] == pytest.approx({"forward": 0.5, "backward": 0})
    assert 0.5 / 2 / LAW.free_speed < flow.peak_mean_density < flow.density.max()


def test_a_stream_along_a_zigzag_line_is_no_two_way_crowd():
    plain = lattice(12, 3, 48, 12)
    number = {tuple(point): n for n, point in enumerate((4 * plain.points).round().tolist())}
    corners = [number[x, 5 + (x + up) % 2] for x in range(4, 44) for up in (0, 1)]
    zigzag = np.column_stack([corners[:-1], corners[1:]])
    mesh = fc.Mesh(plain.points, plain.triangles, {**plain.lines, "zigzag": zigzag})
    crowd = fc.Group("all", ["east"], inflow=arriving("west", 3, 4))
    ways = fc.run(fc.Problem(mesh, LAW, [crowd]), 30, 30).summary["crossings_each_way"]["zigzag"]
    assert max(ways.values()) < 2  # facet by facet, it would be 20 times the one in its row


def test_the_command_the_report_and_a_sweep_show_it_all(tmp_path, capsys, caplog):
    (scenario := tmp_path / "room.toml").write_text(SCENARIO)
    assert main(["run", str(scenario), "--quiet", "--out", str(tmp_path / "out")]) == 0
    printed, result = capsys.readouterr().out, fc.load_result(tmp_path / "out")
    summary, page = result.summary, fc.write_report(result).read_text(encoding="utf-8")
    assert summary["law"] == {"name": "greenshields", "capacity": pytest.approx(1.4 * 5.6 / 4)}
    for text in (
        "greenshields, capacity 1.96 people/(m·s)",
        f"{summary['density']['peak']:.2f} people/m² over 1 m²",
        f"after {summary['groups']['late']['evacuation_time']:.1f} s",
        f"after {summary['last_person_time']:.1f} s",
        "set mesh_size = 0.25 in [plan]",
    ):
        assert text in printed and text in page
    assert "38.0 people net: 40.0 forward, 2.0 backward" in printed
    assert "<td><bdi>40.0</bdi></td><td><bdi>2.0</bdi></td>" in page
    assert "<b>crowd" in printed and "<b>crowd" not in page and "&lt;b&gt;crowd" in page
    assert "warning" not in caplog.text  # it is printed once
    assert f"peak {result.peak_mean_density:.2f} people/m²" in result.plot().get_title()

    with ThreadPoolExecutor(1) as pool:
        table = fc.sweep(scenario, {"run.until": [90]}, out=tmp_path / "sweep", executor=pool)
    assert "run 1: warning: coarse-mesh: the passage of 1 m" in str(table)
    with (tmp_path / "sweep" / "sweep.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert float(row["peak_mean_density"]) == summary["density"]["peak"]
    assert float(row["peak_density"]) == summary["density"]["max"]
    assert float(row["evacuation_time_late"]) == summary["groups"]["late"]["evacuation_time"]
    assert float(row["backward_door"]) == pytest.approx(2)


def test_what_an_earlier_release_did_not_record_is_none(tmp_path):
    folder = shutil.copytree(DATA / "release_0.2.0" / "dg0", tmp_path / "dg0")
    stored = fc.load_result(folder)
    with pytest.warns(fc.FemcrowdWarning, match="another version"):
        resumed = released.run("dg0", out=folder, resume=True)
    for result in (stored, resumed, fc.load_result(DATA / "result_format_1")):
        summary = result.summary
        assert summary["density"]["peak"] is summary["crossings_each_way"] is None
        assert isinstance(summary["warnings"], list) and summary["law"]["capacity"] > 0
        assert "not recorded" in dict(report_tables.outcome(result))["Peak density"]
    with pytest.raises(fc.InputError, match="kept net counts only"):
        resumed.count(next(iter(resumed.mesh.lines)), direction="backward")
    assert resumed.summary["groups"]["crowd"]["evacuation_time"] == pytest.approx(
        resumed.evacuation_time
    )
    mixed = fc.Result(resumed.mesh, [stored.at(), released.run("dg0").at()], resumed.summary, None)
    assert report_tables.lines(mixed) and mixed.plot("count")
    older = fc.load_sweep(DATA / "sweep_format_1")
    assert set(older["peak_mean_density"]) == {None} and "densest cell" in str(older)
