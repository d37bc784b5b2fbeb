"""What the steady solver refuses or warns of, and its command."""

import functools
import json
import re

import numpy as np
import pytest
import skfem
from floors import box, corridor

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.steady import solve

LAW = fc.Greenshields()
ENDS = {"west": [(0, 0), (0, 6)], "east": [(10, 0), (10, 6)]}
SCENARIO = """
[plan]
wkt = "POLYGON ((0 0, 10 0, 10 2, 0 2, 0 0))"
mesh_size = 0.5
[lines]
gate = [[0, 0], [0, 2]]
door = [[10, 0], [10, 2]]
[speed]
law = "hughes"
[[groups]]
name = "crowd"
route = ["door"]
inflow = [{{ line = "gate", rate = {rate} }}]
"""


def crowd(rate=1.0, goal="east", name="crowd", **options):
    inflow = rate if isinstance(rate, fc.Inflow) else fc.Inflow("west", rate)
    return fc.Group(name, [goal], inflow=[inflow], **options)


def in_corridor(*groups, law=LAW, **options):
    return fc.Problem(corridor(0.5), law, groups or [crowd()], **options)


@functools.cache
def necked(kind):
    """A hall with an inner neck, and the neck's width in metres."""
    details, width = {
        "door": ({"walls": [[(5, 0), (5, 2.5)], [(5, 3.5), (5, 6)]]}, 1),
        "slanted": ({"walls": [[(4, 0), (4, 2.5)], [(5.2, 3.4), (5.2, 6)]]}, 1.5),
        "two gaps": ({"holes": [box(4, 0.7, 6, 5)]}, 1.7),
    }[kind]
    return fc.make_mesh(fc.Plan(box(0, 0, 10, 6), lines=ENDS, **details), 0.3), width


@pytest.mark.parametrize("kind", ["door", "slanted", "two gaps"])
@pytest.mark.slow
def test_inner_neck_passes_capacity_times_width_and_no_more(kind):
    mesh, width = necked(kind)
    most = width * LAW.capacity
    with pytest.raises(fc.InputError, match="past capacity") as refusal:
        fc.solve_steady(fc.Problem(mesh, LAW, [crowd(1.01 * most)]))
    assert float(re.search(r"at most (\S+)", str(refusal.value))[1]) == pytest.approx(
        most, rel=0.01
    )
    with pytest.warns(fc.FemcrowdWarning, match="leaves the supercritical range"):
        flow = fc.solve_steady(fc.Problem(mesh, LAW, [crowd(0.99 * most)]))
    assert flow.flows["east"] == pytest.approx(0.99 * most)
    assert flow.peak_density == pytest.approx(LAW.critical_density)
    assert flow.choked_area > 0


def test_a_neck_that_linear_elements_spread_out_is_noted():
    # q = 0.99 × capacity at ρ = 0.9 × critical density, for a parabola
    with pytest.warns(fc.FemcrowdWarning, match="too coarse.*must reach 2.52 people"):
        fc.solve_steady(fc.Problem(necked("door")[0], LAW, [crowd(0.99 * LAW.capacity)]), degree=1)


def test_the_iteration_itself_proves_an_overload(monkeypatch):
    monkeypatch.setattr(solve, "overloaded_neck", lambda *_: None)
    with pytest.raises(fc.InputError, match=r"past capacity near \([45]\.\d+, [23]\.\d+\) m"):
        fc.solve_steady(fc.Problem(necked("door")[0], LAW, [crowd(2 * LAW.capacity)]))


def test_subcritical_flow_says_where_it_leaves_its_range():
    law = fc.Hughes()
    with pytest.warns(fc.FemcrowdWarning, match="leaves the subcritical range"):
        flow = fc.solve_steady(fc.Problem(necked("door")[0], law, [crowd(2)]), "subcritical")
    assert law.critical_density <= flow.density.min() <= flow.density.max() <= law.jam_density


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (lambda: in_corridor(crowd(4)), "past capacity.*at most 3.92"),
        (lambda: in_corridor(crowd(2), speed_factors={"right": 0.5}), "past capacity.*most 1.96"),
        (lambda: in_corridor(crowd(2, speed_factor=0.5)), "past capacity.*at most 1.96"),
        (lambda: in_corridor(exits=[fc.Exit("east", capacity=0.9)]), "past capacity.*'east'"),
        (lambda: in_corridor(crowd(), crowd(name="more")), "2 groups"),
        (lambda: in_corridor(smoothing=1), "smoothing"),
        (lambda: in_corridor(crowd([[0, 1], [5, 2]])), "depends on time"),
        (lambda: in_corridor(crowd(lambda t: 1)), "depends on time"),
        (lambda: in_corridor(crowd(0)), "nobody"),
        (lambda: in_corridor(crowd(goal="left")), "arrive on their goal"),
        (lambda: in_corridor(exits=[fc.Exit("east", open=[[5, np.inf]])]), "opens or shuts"),
        (lambda: in_corridor(exits=[fc.Exit("east", capacity=0)]), "no open exit"),
        (lambda: "hall.toml", "takes a Problem"),
    ],
)
def test_problems_without_a_steady_flow_are_refused(problem, message):
    with pytest.raises(fc.InputError, match=message):
        fc.solve_steady(problem())


def test_bad_options_are_refused():
    for options, message in (
        ({"regime": "dense"}, "unknown regime"),
        ({"regime": "subcritical"}, "his law alone"),
        ({"degree": 3}, "1 or 2"),
        ({"degree": True}, "whole number"),
    ):
        with pytest.raises(fc.InputError, match=message):
            fc.solve_steady(in_corridor(), **options)
    with pytest.raises(fc.InputError, match="own discomfort"):
        fc.solve_steady(in_corridor(law=fc.Hughes(), discomfort=[[0, 2]]), "subcritical")
    with pytest.raises(fc.InputError, match="on the mesh of the flow"):
        fc.solve_steady(in_corridor()).density_at(
            skfem.Basis(skfem.MeshTri(), skfem.ElementTriP1())
        )


def test_what_plays_no_part_is_noted():
    with pytest.warns(fc.FemcrowdWarning, match="starting crowd"):
        fc.solve_steady(in_corridor(crowd(start=fc.Start(people=3))))
    with pytest.warns(fc.FemcrowdWarning, match="value at time 0"):
        flow = fc.solve_steady(in_corridor(crowd(fc.Inflow("west", flux=lambda x, y, t: 1 + t))))
    assert flow.flows["east"] == pytest.approx(2)


@pytest.mark.parametrize(
    "door",
    [fc.Exit("middle", capacity=0), fc.Exit("middle", potential=lambda x, y, t: 100 + 0 * x)],
)
def test_people_pass_by_an_exit_that_is_shut_or_dear(door):
    exits = [door, fc.Exit("east", capacity=1.5)]
    flow = fc.solve_steady(in_corridor(crowd(goal=["middle", "east"]), exits=exits))
    assert flow.flows == pytest.approx({"west": 1, "middle": 0, "east": 1}, abs=1e-6)
    assert flow.density == pytest.approx(fc.solve_steady(in_corridor()).density, rel=1e-5)


def test_floor_beyond_a_goal_zone_is_void_and_still_has_a_potential():
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 10, 6), lines=ENDS, zones={"lift": box(4, 0, 5, 6)}), 0.7)
    flow = fc.solve_steady(fc.Problem(mesh, LAW, [crowd(goal="lift")]))
    x = flow.basis.doflocs[0]
    assert flow.void_area == pytest.approx(30)
    assert flow.flows == pytest.approx({"west": 1, "east": 0, "lift": 1})
    assert flow.potential[x >= 4] == pytest.approx(np.maximum(x[x >= 4] - 5, 0) / 1.4, abs=1e-6)


def test_no_convergence_is_an_error_but_not_of_input():
    with pytest.raises(fc.FemcrowdError, match="did not converge") as failure:
        fc.solve_steady(in_corridor(), max_iterations=2)
    assert not isinstance(failure.value, fc.InputError)


def test_flow_net_has_streamlines_at_equal_shares():
    axes = fc.plot_flow_net(fc.solve_steady(in_corridor()), streamlines=4)
    streamlines = [shape for shape in axes.collections if hasattr(shape, "levels")][-1]
    for path, y in zip(streamlines.get_paths(), (0.25, 0.75, 1.25, 1.75), strict=True):
        assert path.vertices[:, 1] == pytest.approx(y, abs=1e-4)


def command(folder, rate, *options):
    (folder / "case.toml").write_text(SCENARIO.format(rate=rate))
    return main(["steady", str(folder / "case.toml"), "--out", str(folder / "out"), *options])


@pytest.mark.parametrize(
    ("regime", "density"),
    [("supercritical", 1.5**2 / 1.568), ("subcritical", 5 - 1.5**2 * 2.2 / (1.568 * 2.8))],
)
@pytest.mark.slow
def test_command_writes_a_result_of_one_frame(tmp_path, capsys, regime, density):
    assert command(tmp_path, 3, "--regime", regime) == 0
    assert f"{density:.2f} people/m²" in capsys.readouterr().out
    result = fc.load_result(tmp_path / "out")
    (frame,) = result.frames
    assert frame.density == pytest.approx(density, rel=1e-6)
    assert frame.velocity[:, 0] == pytest.approx(1.5 / density, rel=1e-6)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert summary["steady"]["residual"] < 1e-6
    assert summary["steady"]["flows"] == pytest.approx({"gate": 3, "door": 3})
    assert summary["people"]["inside"] == pytest.approx(20 * density)
    assert (tmp_path / "out" / "flow_net.png").read_bytes().startswith(b"\x89PNG")


def test_command_exits_2_past_capacity_and_1_without_convergence(tmp_path, capsys, monkeypatch):
    assert command(tmp_path, 5) == 2
    assert "case.toml: the demand is past capacity" in capsys.readouterr().err
    monkeypatch.setattr(solve, "_AIM", 0.1)
    assert command(tmp_path, 3) == 1
    assert "did not converge" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
