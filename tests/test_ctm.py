"""The cell transmission model, against Daganzo's and Asano et al.'s equations written out here."""

import functools
import runpy
from pathlib import Path

import numpy as np
import pytest
import skfem
from floors import assert_sound, box, corridor, flow_between, lattice, room_problem, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.meshing.mesh import facets_of
from femcrowd.scenario.simulation import start_run

CROSSINGS = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "cell_crossings.py"))
LAW, V, W, Q, JAM = (CROSSINGS[key] for key in ("LAW", "SPEED", "WAVE", "CAPACITY", "JAM"))
L = V  # m, so that an interval is one second
THIN = 1e-4  # people who hinder nobody


def turned(points, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array(points, float) @ [[cos, sin], [-sin, cos]]


def test_a_corridor_is_daganzos_model_cell_by_cell():
    inflow = fc.Inflow("west", [[0, 1.0 * L], [6, 2.0 * L], [20, 0]], interpolation="step")
    door = fc.Exit("east", capacity=0.9 * L, open=[[0, 12], [22, np.inf]])
    group = fc.Group("crowd", ["east"], inflow=[inflow])
    problem = fc.Problem(lattice(8 * L, L, 16, 2), LAW, [group], exits=[door])
    result = fc.run(problem, 60, model=fc.CellTransmission(L))
    found = L * L * result.probe([(L * (i + 0.4), L / 3) for i in range(8)])
    n, queue, most, room = np.zeros(8), 0.0, Q * L, JAM * L * L
    for second, cells in enumerate(found[:-1]):
        assert cells == pytest.approx(n, abs=1e-7)
        assert result.people["waiting"][second] == pytest.approx(queue, abs=1e-7)
        queue += L * (1.0 if second < 6 else 2.0 if second < 20 else 0.0)
        sending = np.append(queue, np.minimum(n, most))  # (1)
        taking = np.minimum(most, W / V * (room - n))  # (2)
        y = np.minimum(sending, np.append(taking, 0.9 * L * (not 12 <= second < 22)))  # (3)
        n, queue = n + y[:-1] - y[1:], queue - y[0]
    assert found.max() > 0.95 * room and result.people["waiting"].max() > 2


@pytest.mark.parametrize("c", [slow(1.0), 1.3, 0.7])
def test_crossing_streams_diverge_and_merge_by_equations_7_to_10(c):
    edges = np.linspace(0, 4 * L, 5)
    sides = {"east": lambda x: x[0] == 4 * L, "north": lambda x: x[1] == 4 * L}
    mesh = fc.from_skfem(skfem.MeshTri.init_tensor(edges, edges).with_boundaries(sides))
    i, j = (mesh.centroids // L).astype(int).T
    n = np.random.default_rng(1).uniform(0, 2.2, (2, 4, 4)) * L * L
    groups = [
        fc.Group(goal, [goal], start=[fc.Start(density=own[i, j] / L**2)])
        for goal, own in zip(sides, n, strict=True)
    ]
    model = fc.CellTransmission(L, conversion=(1, c, 1, 1), reroute=False)
    for frame in fc.simulate(fc.Problem(mesh, LAW, groups), 5, 1, model=model):
        found = np.array(list(frame.densities.values())) * L * L
        assert found == pytest.approx(n[:, i, j], abs=1e-7)
        seen = n + c * n[::-1]
        possible = np.minimum(n, n * Q * L / np.maximum(seen, 1e-300))  # (7)
        supply = np.clip(W / V * (JAM * L * L - seen), 1e-300, Q * L)  # (8)
        arriving = np.zeros_like(n)
        arriving[0, 1:], arriving[1, :, 1:] = possible[0, :-1], possible[1, :, :-1]
        offered = np.minimum(arriving, supply)
        y = offered / np.maximum((offered / supply).sum(axis=0), 1)  # (9) and (10)
        possible[0, :-1], possible[1, :, :-1] = y[0, 1:], y[1, :, 1:]
        n = n + y - possible


@pytest.mark.parametrize("degrees", [slow(0), 20, slow(45)])
def test_free_walkers_take_the_time_of_the_shortest_path_in_eight_directions(degrees):
    lines = {"in": turned([(0, 0), (0, 3)], degrees), "out": turned([(20, 0), (20, 3)], degrees)}
    mesh = fc.make_mesh(fc.Plan(turned(box(0, 0, 20, 3), degrees), lines=lines), 1.0)
    group = fc.Group("few", ["out"], inflow=[fc.Inflow("in", [[0, THIN], [2, 0]])])
    result = fc.run(fc.Problem(mesh, fc.Greenshields(), [group]), 60, 60, model="ctm")
    x, y = abs(turned([(20, 0)], degrees)[0])
    assert 1.4 * result.mean_journey_time() == pytest.approx(x + (2**0.5 - 1) * y, rel=0.03)


@functools.cache
def door(kind, width, degrees):
    low, high, parts = 2.8 - width / 2, 2.8 + width / 2, {}
    lines = {"in": [(0, 0), (0, 6)], "out": [(8, 0), (8, 6)]}
    if kind == "exit":
        lines["out"] = [(8, low), (8, high)]
    if kind == "thin wall":
        parts["walls"] = [[(3.3, 0), (3.3, low)], [(3.3, high), (3.3, 6)]]
    if kind == "passage":
        parts["holes"] = [box(2.3, -1, 6, low), box(2.3, high, 6, 7)]
    parts = {key: [turned(own, degrees) for own in value] for key, value in parts.items()}
    lines = {name: turned(own, degrees) for name, own in lines.items()}
    return fc.make_mesh(fc.Plan(turned(box(0, 0, 8, 6), degrees), lines=lines, **parts), 0.8)


QUICK_DOORS = [("exit", 1.5, 45), ("thin wall", 0.6, 20), ("passage", 1.5, 20)]
DOORS = [
    (kind, width, degrees)
    for kind in ("exit", "thin wall", "passage")
    for width in (0.6, 1.5, 3)
    for degrees in (0, 20, 45)
]


@pytest.mark.parametrize(
    ("kind", "width", "degrees"), [case if case in QUICK_DOORS else slow(*case) for case in DOORS]
)
def test_a_door_passes_the_capacity_of_its_width(kind, width, degrees):
    law = fc.Greenshields()
    group = fc.Group("crowd", ["out"], inflow=[fc.Inflow("in", 6 * law.capacity)])
    result = fc.run(fc.Problem(door(kind, width, degrees), law, [group]), 40, 20, model="ctm")
    passed = flow_between(result, "out", 20, 40) / (width * law.capacity)
    assert (0.975 if kind == "passage" else 0.99) < passed < 1.01


def test_a_neck_of_many_mesh_edges_passes_the_capacity_of_its_width():
    """2.2 m, or 44 edges, which lie in four cells."""
    plain, law = lattice(6, 6, 12, 120), fc.Greenshields()
    edges = facets_of(plain).vertices
    x, y = plain.points[edges].mean(axis=1).T
    walls = edges[(x == 3.5) & (abs(y - 3) > 1.1)]
    mesh = fc.Mesh(plain.points, plain.triangles, plain.lines, walls=walls)
    group = fc.Group("crowd", ["east"], inflow=[fc.Inflow("west", 6 * law.capacity)])
    result = fc.run(fc.Problem(mesh, law, [group]), 40, 20, model="ctm")
    assert flow_between(result, "east", 20, 40) == pytest.approx(2.2 * law.capacity, rel=0.01)


def test_nobody_passes_a_thin_wall_through_the_cells_that_it_cuts():
    plan = fc.Plan(
        box(0, 0, 8, 4),
        walls=[[(0, 1.3), (8, 2.6)]],
        lines={"south": [(8, 0), (8, 1)], "north": [(8, 3), (8, 4)]},
        zones={"below": [(0, 0), (8, 0), (8, 2.6), (0, 1.3)]},
    )
    mesh = fc.make_mesh(plan, 0.8)
    group = fc.Group("crowd", [["south", "north"]], start=[fc.Start("below", density=4)])
    result = fc.run(fc.Problem(mesh, fc.Greenshields(), [group]), 10, 10, model="ctm")
    assert not np.delete(result.at().peak_density, mesh.zones["below"]).any()
    assert result.summary["crossings"] == pytest.approx({"south": 19.6, "north": 0}, rel=0.01)


@functools.cache
def yard():
    plan = fc.Plan(
        box(0, 0, 9.3, 6.2),
        pillars={"post": fc.Circle((3, 3), 0.7)},
        walls=[[(7.1, 0), (6.4, 3.7)]],
        lines={
            "gate": [(0, 1), (0, 3.5)],
            "door": [(9.3, 2), (9.3, 3.1)],
            "count": [(5.2, 6.2), (4.4, 0)],
            "inner": [(1, 4.4), (2, 5.5)],
        },
        zones={"west": [(0, 0), (4.4, 0), (5.2, 6.2), (0, 6.2)], "stall": box(7.5, 4.5, 9, 6)},
    )
    return fc.make_mesh(plan, 0.8)


@settings(max_examples=8)
@given(
    size=st.floats(0.6, 2.5),
    law=st.sampled_from([fc.Greenshields(), fc.Hughes(), fc.Weidmann(), LAW]),
    full=st.sampled_from([0.1, 0.5, 1.0]),
    factor=st.floats(0.5, 1.5),
    route=st.sampled_from([["door"], ["stall"], [fc.Reach("stall", dwell=1), "door"]]),
    outlook=st.sampled_from(["local", "global"]),
)
def test_people_are_conserved_bounded_and_counted(size, law, full, factor, route, outlook):
    mesh, start = yard(), fc.Start("west", density=full * law.jam_density, delay=[0, 1])
    inflows = [fc.Inflow("gate", 3.0), fc.Inflow("inner", 1.0)]
    groups = [
        fc.Group("out", route, start=[start], outlook=outlook),
        fc.Group("in", ["door"], inflow=inflows, speed_factor=factor),
    ]
    problem = fc.Problem(mesh, law, groups, speed_factors={"stall": factor}, smoothing=full // 1)
    model = fc.CellTransmission(size, conversion=[factor] * 4)
    west = mesh.zones["west"]
    for frame in fc.simulate(problem, 6, 1.5, model=model):
        assert_sound(frame, problem)
        people, counts = frame.people, frame.crossings
        assert people["entered"] + people["waiting"] == pytest.approx(4 * frame.time)
        assert counts["gate"] + counts["inner"] == pytest.approx(people["entered"])
        gone = people["initial"] + people["entered"] - frame.density[west] @ mesh.areas[west]
        assert counts["count"] == pytest.approx(gone, abs=1e-9)
    assert people["initial"] == pytest.approx(full * law.jam_density * mesh.areas[west].sum())


def test_speed_factors_of_groups_and_zones_set_the_journey_time():
    inflow = fc.Inflow("west", [[0, THIN], [1, 0]])
    group = fc.Group("slow", ["east"], inflow=[inflow], speed_factor=0.8)
    problem = fc.Problem(corridor(0.5), fc.Greenshields(), [group], speed_factors={"right": 0.5})
    result = fc.run(problem, 90, model="ctm")
    # People come in evenly over an interval and are booked out over a later one, so none is lost.
    assert result.mean_journey_time() == pytest.approx((5 + 5 / 0.5) / 1.4 / 0.8, rel=0.01)
    speeds = result.probe([(2.5, 1), (6.5, 1)], "velocity")[[3, 8], [0, 1]]
    assert speeds == pytest.approx(np.array([[1.12, 0], [0.56, 0]]), abs=1e-3)


@pytest.mark.slow
def test_laps_dwelling_and_splits_are_each_met_by_everyone():
    plan = fc.Plan(
        box(-5, -5, 5, 5),
        holes=[box(-2, -2, 2, 2)],
        lines={"lap": [(2, 0.4), (5, 0.4)], "north": [(-1, 5), (1, 5)], "west": [(-5, 2), (-5, 4)]},
        zones={"past": box(2, 0.4, 5, 1), "spot": box(-4, -4, -2, -2)},
    )
    route = [
        fc.Cross("lap", times=2),
        fc.Reach("spot", dwell=10),
        fc.Split([(0.8, ["north"]), (0.2, ["west"])]),
    ]
    group = fc.Group("few", route, start=[fc.Start("past", people=0.01, delay=5)])
    result = fc.run(fc.Problem(fc.make_mesh(plan, 1), fc.Greenshields(), [group]), 150, model="ctm")
    counts = np.array(list(result.summary["stages"]["few"].values()))
    assert counts == pytest.approx([0.01, 0.01, 0.01, 0.01, 0.008, 0.002], rel=1e-5)
    laps, _, came, went = np.array([[*f.stages["few"].values()][:4] for f in result.frames]).T
    waited = [np.trapezoid(1 - count / 0.01, result.times) for count in (laps, came, went)]
    assert waited[0] > 5 + 15 / 1.4  # they start just past the line, a whole circuit from it
    assert waited[2] - waited[1] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("goal", ["middle", "right"])
def test_an_inner_line_or_a_zone_takes_the_capacity_of_the_corridor(goal):
    group = fc.Group("crowd", [goal], start=[fc.Start("left", density=4)])
    problem = fc.Problem(corridor(0.5), LAW, [group])
    result = fc.run(problem, 8, 8, model=fc.CellTransmission(0.9))
    assert result.people["left"][-1] == pytest.approx(8 * 2 * Q, rel=0.01)


def test_those_who_come_in_at_a_line_to_cross_walk_a_whole_circuit():
    plan = fc.Plan(
        box(-4, -4, 4, 4), holes=[box(-2, -2, 2, 2)], lines={"lap": [(2, 0.4), (4, 0.4)]}
    )
    group = fc.Group("few", [fc.Cross("lap")], inflow=[fc.Inflow("lap", [[0, THIN], [1, 0]])])
    result = fc.run(fc.Problem(fc.make_mesh(plan, 1), LAW, [group]), 60, 60, model="ctm")
    # Through the middles of the cells round the block: four sides of 3 m, and four diagonals.
    assert V * result.mean_journey_time() == pytest.approx(4 * (3 + 2**0.5), rel=0.1)


def test_an_exits_potential_sends_people_to_the_other_door():
    group = fc.Group("crowd", [["west", "east"]], start=[fc.Start(people=THIN)])
    exits = [fc.Exit("east", potential=lambda x, y, t: -4 / 1.4 + 0 * x)]
    result = fc.run(fc.Problem(corridor(0.5), LAW, [group], exits=exits), 20, model="ctm")
    assert result.summary["crossings"]["east"] == pytest.approx(0.7 * THIN, rel=1e-5)


def test_the_reference_room_empties_as_with_finite_elements_and_resumes_exactly():
    problem = room_problem(0.5)
    whole = fc.run(problem, 80, model="ctm")
    assert whole.evacuation_time == pytest.approx(fc.run(problem, 80).evacuation_time, rel=0.05)
    first, second = (start_run(problem, 80, None, model="ctm") for _ in range(2))
    for frame in first.frames():
        if frame.steps == 31:
            second.restore(first.snapshot())
            break
    *_, last = second.frames()
    assert np.array_equal(last.density, whole.at().density)
    assert last.crossings == whole.at().crossings


def queue_time(result, y):
    """The seconds for which the eastward stream's lane at `y` has a queue before the crossing."""
    return (result.probe((17, y)) > 2).sum()


@pytest.mark.slow
def test_at_90_degrees_the_queue_sits_where_the_streams_first_meet():
    problem = CROSSINGS["crossing"](90, 1.0)
    result = fc.run(problem, 120, model=CROSSINGS["MODELS"]["Cells"])
    centres = [(x, y) for x in (19, 21, 23) for y in (19, 21, 23)]
    junction = result.probe(centres)[40].reshape(3, 3)
    assert junction.argmax() == 0 and junction[0, 0] > 1.5 * junction[2, 2]
    assert junction == pytest.approx(junction.T, abs=1e-7)
    assert np.hypot(*(problem.mesh.centroids[result.at().peak_density.argmax()] - 18)) < 3
    assert queue_time(result, 19) > 20 > queue_time(result, 23)
    assert result.people["left"][-1] == pytest.approx(2 * 0.9 * 6 * 30, rel=1e-5)
    # A cell passes no more than Q in all, and the south-west one carries a lane of each stream.
    assert result.evacuation_time > 42 / V + 0.97 * 2 * 0.9 * 30 / Q


@pytest.mark.slow
def test_at_45_degrees_a_queue_forms_and_both_streams_get_through():
    problem = CROSSINGS["crossing"](45, 1.0)
    result = fc.run(problem, 120, model=CROSSINGS["MODELS"]["Cells"])
    x, y = problem.mesh.centroids.T
    for stream in (x + y / 20 < 10) & (y > 18), (x + y > 8) & (x + y < 20) & (y < 18):
        density = np.average(result.at(15).density[stream], weights=problem.mesh.areas[stream])
        assert density == pytest.approx(0.9 / V, rel=0.03)  # as for any free walk along a cut wall
    assert CROSSINGS["lane"](result, 19).max() > 2 * Q / V
    counts = result.summary["crossings"]
    assert [counts["east"], counts["north"]] == pytest.approx([162, 27 * 32**0.5], rel=1e-5)
    for goal, length in (("east", 42), ("north", 38 * 2**0.5)):
        leaving = np.trapezoid(1 - result.count(goal) / counts[goal], result.times)
        assert leaving > 15 + length / V + 1  # on average later than without the other stream


@pytest.mark.slow
@pytest.mark.parametrize("angle", [90, 45])
def test_both_models_clear_a_crossing_in_about_the_same_time(angle):
    problem, models = CROSSINGS["crossing"](angle, 0.7), CROSSINGS["MODELS"].values()
    problem = fc.Problem(
        problem.mesh, problem.law, problem.groups, two_way="hughes"
    )  # as the cells
    cells, elements = (fc.run(problem, 150, model=model) for model in models)
    assert max(cells.people["inside"][-1], elements.people["inside"][-1]) < 0.5
    assert cells.mean_journey_time() == pytest.approx(elements.mean_journey_time(), rel=0.15)


def test_the_command_line_takes_the_model_and_its_table(tmp_path):
    text = (Path(__file__).parent / "data" / "hall.toml").read_text(encoding="utf-8")
    (tmp_path / "hall.toml").write_text(text + "\n[ctm]\ncell_size = 2\n", encoding="utf-8")
    command = ["run", str(tmp_path / "hall.toml"), "--out", str(tmp_path / "out"), "--quiet"]
    assert main([*command, "--model", "ctm"]) == 0
    result = fc.load_result(tmp_path / "out")
    assert result.summary["settings"]["ctm"]["cell_size"] == 2
    assert result.array() @ result.mesh.areas == pytest.approx(result.people["inside"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cell_size": 0}, "cell_size must be positive"),
        ({"cell_size": 1e-4}, "raise cell_size"),
        ({"cell_size": 1e9}, "lower cell_size"),
        ({"conversion": [1, 1]}, "four factors"),
        ({"conversion": [1, -1, 1, 1]}, "must be positive"),
        ({"reroute": "no"}, "true or false"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(fc.InputError, match=words):
        fc.run(room_problem(0.5), 1, model=fc.CellTransmission(**options))
