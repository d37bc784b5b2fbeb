"""Gates, zones that a group avoids, and closures."""

import functools
import math

import numpy as np
import pytest
import shapely
from floors import assert_sound, box, corridor, dg0_first, flow_between, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.scenario.simulation import start_run

LAW = fc.Weidmann()
pytestmark = pytest.mark.filterwarnings("ignore:the passage of")


@functools.cache
def hall(size=0.7, turn=0.0):
    """20 m by 10 m, parted by a wall with doorways "south" and "north". Lines count eastwards."""

    def turned(points):
        return shapely.get_coordinates(
            shapely.affinity.rotate(shapely.MultiPoint(points), turn, origin=(0, 0))
        )

    lines = {"west": (0, 10, 0), "east": (20, 10, 0), "across": (14, 10, 0)}
    lines |= {"south": (10, 3, 1), "north": (10, 9, 7)}
    zones = {"left": (0, 0, 8, 10), "right": (15, 0, 20, 10), "low": (0, 0, 8, 4)}
    zones |= {"smoke": (9, 0, 12, 4), "band": (11, 0, 13, 10)}
    plan = fc.Plan(
        turned(box(0, 0, 20, 10)),
        walls=[turned([(10, low), (10, high)]) for low, high in ((0, 1), (3, 7), (9, 10))],
        lines={name: turned([(x, top), (x, foot)]) for name, (x, top, foot) in lines.items()},
        zones={name: turned(box(*bounds)) for name, bounds in zones.items()},
    )
    return fc.make_mesh(plan, size)


def crowd(zone="left", people=100, goal="east", name="crowd", **options):
    return fc.Group(name, [goal], start=[fc.Start(zone, people=people)], **options)


def run(groups, until, scheme="dg0", mesh=None, **rules):
    return fc.run(fc.Problem(mesh or hall(), LAW, groups, **rules), until, 1, scheme=scheme)


def passed(result, line):
    return result.count(line)[-1]


@dg0_first
@pytest.mark.parametrize("shape", [(), slow((0.4, 35.0)), slow((1.1, 110.0))], ids=str)
def test_a_gate_passes_its_capacity(scheme, shape):
    result = run([crowd()], 25, scheme, hall(*shape), gates=[fc.Gate("across", capacity=1.5)])
    assert flow_between(result, "across", 10, 25) == pytest.approx(1.5, rel=1e-3)
    # Small cells take steps of their own, within which a rising flow is not held again.
    assert result.flow("across").max() <= 1.5 * 1.01


@dg0_first
def test_a_capacity_holds_for_both_ways_together(scheme):
    groups = [crowd(), crowd("right", 60, "west", "back", speed_factor=1.3)]
    problem = fc.Problem(hall(), LAW, groups, gates=[fc.Gate("across", capacity=1)])
    _, early, late = fc.simulate(problem, 10, 5, scheme=scheme)
    gross = [sum(abs(own["across"]) for own in f.group_crossings.values()) for f in (early, late)]
    assert gross[1] - gross[0] == pytest.approx(5, rel=0.01)


def test_a_gate_that_holds_nobody_back_changes_nothing():
    gates = [fc.Gate("south", capacity=9), fc.Gate("across", capacity=30)]
    plain, gated = run([crowd()], 40), run([crowd()], 40, gates=gates)
    assert gated.count("south") == pytest.approx(plain.count("south"), abs=0.2)
    assert gated.evacuation_time == pytest.approx(plain.evacuation_time, rel=0.005)


@dg0_first
def test_a_shut_gate_passes_nobody_until_it_opens(scheme):
    gates = [fc.Gate("south", open=[]), fc.Gate("north", open=[[15, math.inf]])]
    result = run([crowd(people=60)], 25, scheme, gates=gates)
    assert not result.count("south").any()
    assert not result.count("north")[result.times <= 15].any()
    # They have waited at the gate that was to open, so it runs full at once.
    assert flow_between(result, "north", 16, 25) == pytest.approx(2 * LAW.capacity, rel=0.05)


@pytest.mark.parametrize(("opens", "through"), [(1, "south"), (30, "north")])
def test_people_wait_for_a_gate_only_if_that_is_quicker(opens, through):
    result = run([crowd("low", 5)], 40, gates=[fc.Gate("south", open=[[opens, math.inf]])])
    assert passed(result, through) > 4.5


@dg0_first
@pytest.mark.slow
def test_people_share_gates_by_the_wait(scheme):
    gates = [fc.Gate("south", capacity=0.5), fc.Gate("north", capacity=1)]
    result = run([crowd("low", 90)], 90, scheme, gates=gates)
    # Both run full for 90/1.5 s; the last walk 10 m from there, and the first 4 m to get there.
    assert result.evacuation_time == pytest.approx(60 + 14 / 1.34, rel=0.06)
    assert passed(result, "south") == pytest.approx(30, rel=0.1)


def test_a_crowd_beyond_a_gate_is_not_its_queue():
    """Its 16 people would take 32 s to pass, which is far longer than the way round."""
    beyond = fc.Start("smoke", density=lambda x, y: 2.0 * (x > 10), delay=100)
    before = fc.Start("low", density=lambda x, y: 1.0 * (x > 6) * (y < 3), people=0.01)
    groups = [fc.Group("few", ["east"], start=[before]), fc.Group("late", ["east"], start=[beyond])]
    gates = [fc.Gate("south", capacity=0.5), fc.Gate("north", capacity=0.5)]
    plain, gated = (passed(run(groups, 20, gates=own), "south") for own in ([], gates))
    assert plain > 0.009
    assert gated == pytest.approx(plain, rel=0.05)


@dg0_first
def test_walkers_get_through_a_crowd_that_stands_in_a_doorway(scheme):
    standing = fc.Start("right", density=2.5, delay=100)
    groups = [crowd(people=0.1), fc.Group("late", ["east"], start=[standing])]
    # The edge of a slow zone has the sidestepping of a door's jambs all along it.
    result = run(groups, 30, scheme, corridor(0.5), speed_factors={"right": 0.99})
    assert passed(result, "east") == pytest.approx(0.1, rel=0.02)


@dg0_first
def test_one_way_gates_part_the_streams(scheme):
    gates = [fc.Gate("south", one_way=True), fc.Gate("north", one_way="reversed")]
    groups = [crowd(people=30), crowd("right", 30, "west", "back")]
    *_, last = fc.simulate(fc.Problem(hall(), LAW, groups, gates=gates), 35, 35, scheme=scheme)
    assert last.group_crossings["crowd"]["north"] == last.group_crossings["back"]["south"] == 0
    assert last.people["left"] > 59.9


@dg0_first
def test_gates_on_an_entrance_and_an_exit(scheme):
    arrivals = fc.Group("crowd", ["east"], inflow=[fc.Inflow("west", 2.0)])
    gates = [fc.Gate("west", capacity=1.2, open=[[3, 20]]), fc.Gate("east", capacity=0.4)]
    result = run([arrivals], 25, scheme, corridor(0.5), gates=gates)
    assert result.count("west") == pytest.approx(1.2 * np.clip(result.times - 3, 0, 17), abs=1e-9)
    assert result.summary["people"]["waiting"] == pytest.approx(50 - 1.2 * 17)
    assert flow_between(result, "east", 15, 25) == pytest.approx(0.4)


def test_a_gate_on_a_line_to_cross():
    group = fc.Group("crowd", [fc.Cross("middle"), "east"], start=[fc.Start("left", people=20)])
    gates = [fc.Gate("middle", capacity=0.8, open=[[2, math.inf]])]
    result = run([group], 12, mesh=corridor(0.5), gates=gates)
    assert result.count("middle") == pytest.approx(0.8 * np.maximum(result.times - 2, 0), rel=0.01)


def test_people_dwell_at_a_place_that_they_can_get_to():
    """The standing room at "low" must grow, though that at "right" is free."""
    stage = fc.Reach(["low", "right"], dwell=100, density=1.5)
    group = fc.Group("crowd", [stage, "west"], start=[fc.Start("left", people=70)])
    *_, last = fc.simulate(
        fc.Problem(hall(), LAW, [group], gates=[fc.Gate("across", open=[])]), 20, 20
    )
    assert next(iter(last.stages["crowd"].values())) == pytest.approx(70, abs=0.1)


def test_a_flux_of_ones_own_keeps_to_a_gate():
    def rusanov(left, right, direction):
        carried = direction * (left.own * left.speed + right.own * right.speed) / 2
        return carried + 0.7 * (left.own - right.own)

    gates = [fc.Gate("middle", capacity=0.5)]
    result = run([crowd(people=20)], 6, fc.DG(0, flux=rusanov), corridor(0.5), gates=gates)
    assert flow_between(result, "middle", 1, 6) == pytest.approx(0.5)


@dg0_first
def test_a_group_keeps_out_of_what_it_avoids(scheme):
    groups = [crowd("low", 20, avoid="smoke"), crowd("low", 20, name="others")]
    problem = fc.Problem(hall(), LAW, groups)
    for frame in fc.simulate(problem, 30, 3, scheme=scheme):
        assert not frame.densities["crowd"][hall().zones["smoke"]].any()
    assert frame.group_crossings["others"]["south"] > 15
    assert frame.people["left"] > 39.9


@dg0_first
def test_people_walk_out_of_a_zone_that_closes_and_wait_until_it_opens(scheme):
    problem = fc.Problem(hall(), LAW, [crowd(people=60)], closures=[fc.Closure("band", [[5, 20]])])
    frames, band = list(fc.simulate(problem, 50, 5, scheme=scheme)), hall().zones["band"]
    inside = [frame.density[band] @ hall().areas[band] for frame in frames]
    assert inside[1] > 5
    assert max(inside[3:5]) < 1e-3
    assert frames[4].crossings["across"] == pytest.approx(frames[3].crossings["across"], abs=1e-3)
    assert frames[-1].people["left"] > 59.9


@pytest.mark.parametrize("route", [[["smoke", "right"]], [["smoke", "right"], "east"]], ids=len)
def test_a_closed_zone_is_no_goal(route):
    group = fc.Group("crowd", route, start=[fc.Start("low", people=10)])
    result = run([group], 30, closures=[fc.Closure("smoke")])
    assert passed(result, "across") == pytest.approx(10, abs=0.01)


def test_people_wait_outside_their_only_goal_while_it_is_closed():
    result = run([crowd("low", 10, "smoke")], 30, closures=[fc.Closure("smoke", [[0, 10]])])
    assert 10 < result.evacuation_time < 15


def test_people_go_round_a_closed_corridor():
    result = run([crowd("low", 10)], 30, closures=[fc.Closure("smoke", [[1, math.inf]])])
    assert passed(result, "north") == pytest.approx(10, abs=0.01)


@dg0_first
def test_a_slow_zone_passes_its_share_of_the_capacity_for_its_time(scheme):
    closures = [fc.Closure("right", [[5, 15]], speed_factor=0.25)]
    group = fc.Group(
        "crowd",
        ["east"],
        start=[fc.Start(density=LAW.critical_density)],
        inflow=[fc.Inflow("west", 9)],
    )
    result = run([group], 20, scheme, corridor(0.5), closures=closures)
    for line in ("middle", "east"):
        flows = [flow_between(result, line, *span) for span in ((0, 5), (5, 15), (15, 20))]
        assert flows == pytest.approx(2 * LAW.capacity * np.array([1, 0.25, 1]), rel=0.01)


RULES = {
    "gates": [fc.Gate("south", capacity=0.5), fc.Gate("north", open=[[4, 7]], one_way=True)],
    "closures": [fc.Closure("smoke", [[6, 9]]), fc.Closure("band", [[2, 8]], speed_factor=0.5)],
}


@dg0_first
def test_a_run_with_all_rules_resumes_with_the_same_numbers(scheme):
    problem = fc.Problem(hall(), LAW, [crowd(), crowd("right", 30, "west", "back")], **RULES)
    first, snapshots = start_run(problem, 10, 1, scheme), {}
    *_, whole = first.frames(lambda: snapshots.setdefault(first.time >= 6.5, first.snapshot()))
    second = start_run(problem, 10, 10, scheme)
    second.restore(snapshots[True] | {"run.saved": np.array(1)})
    *_, resumed = second.frames()
    assert np.array_equal(resumed.density, whole.density)


@settings(max_examples=5)
@given(
    capacity=st.floats(0.05, 5),
    one_way=st.booleans(),
    times=st.lists(st.floats(0.1, 2), min_size=2, max_size=2).map(np.cumsum),
    factor=st.sampled_from([0, 0.1, 0.7]),
    densities=st.tuples(st.floats(0, 2.7), st.floats(0, 2.7)),
)
def test_every_rule_keeps_people_and_bounds(scheme, capacity, one_way, times, factor, densities):
    groups = [
        fc.Group(goal, [goal], start=[fc.Start(density=own)])
        for goal, own in zip(("east", "west"), densities, strict=True)
    ]
    gates = [fc.Gate("south", capacity=capacity, one_way=one_way), fc.Gate("north", open=[times])]
    closures = [fc.Closure("smoke", [times], speed_factor=factor)]
    problem = fc.Problem(hall(1.1, 110.0), LAW, groups, gates=gates, closures=closures)
    for frame in fc.simulate(problem, 4, 1, scheme=scheme):
        assert_sound(frame, problem)
        gross = sum(abs(own["south"]) for own in frame.group_crossings.values())
        assert gross <= capacity * frame.time * 1.01


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"gates": [fc.Gate("left")]}, "unknown line of a gate 'left'"),
        (lambda: {"gates": [fc.Gate("south")] * 2}, "more than one gate named 'south'"),
        (lambda: {"gates": [fc.Gate("south", capacity=-1)]}, "capacity must"),
        (lambda: {"gates": [fc.Gate("south", one_way="east")]}, "one_way must be true, false"),
        (lambda: {"gates": [fc.Gate("south", open=[[5, 2]])]}, "must close after it opens"),
        (lambda: {"gates": [fc.Gate("across", one_way="reversed")]}, r"from \(.*a one-way gate"),
        (lambda: {"gates": [fc.Gate("east", capacity=1)], "exits": [fc.Exit("east")]}, "keep one"),
        (lambda: {"closures": [fc.Closure("south")]}, "unknown zone of a closure 'south'"),
        (lambda: {"closures": [fc.Closure("band", [3, 4])]}, r"list of \[from, until\] pairs"),
        (lambda: {"closures": [fc.Closure("band", speed_factor=2)]}, "from 0 to 1"),
        (lambda: {"groups": [crowd(avoid=["hall"])]}, "unknown zone to avoid 'hall'"),
        (lambda: {"groups": [crowd(avoid=["band"])]}, "cannot reach its goal .* into 'band'"),
    ],
)
def test_bad_rules_are_refused(make, message):
    with pytest.raises(fc.InputError, match=message):
        fc.Problem(hall(), LAW, **{"groups": [crowd()]} | make())


def test_a_scenario_builds_the_same_rules(tmp_path):
    (path := tmp_path / "hall.toml").write_text("""
        [plan]
        wkt = "POLYGON ((0 0, 10 0, 10 2, 0 2, 0 0))"
        mesh_size = 1
        [lines]
        door = [[10, 0], [10, 2]]
        check = [[5, 2], [5, 0]]
        [zones]
        smoke = [[7, 0], [8, 0], [8, 1], [7, 1]]
        [gates.check]
        capacity = 1.5
        open = [[0, 60], [90, inf]]
        [[closures.smoke]]
        during = [[10, 20]]
        speed_factor = 0.5
        [[closures.smoke]]
        during = [[20, inf]]
        [[groups]]
        name = "all"
        route = ["door"]
        avoid = ["smoke"]
        start = [{ people = 5 }]
    """)
    problem = fc.read_scenario(path).problem
    assert problem.gates == (fc.Gate("check", capacity=1.5, open=[[0, 60], [90, math.inf]]),)
    slowed, closed = problem.closures
    assert slowed == fc.Closure("smoke", [[10, 20]], speed_factor=0.5)
    assert (closed, problem.groups[0].avoid) == (fc.Closure("smoke", [[20, math.inf]]), ("smoke",))
