"""Routes in stages."""

import functools

import numpy as np
import pytest
from floors import UNIT_LAW, assert_sound, box, corridor, dg0_first
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.transport.floor import Floor

THIN = 1e-3  # people/s


@functools.cache
def court(size=0.5):
    """A square court round a block of 2 m. The start line is crossed anticlockwise."""
    lines = {"start": [(1, 0), (3, 0)], "gate": [(-3, 3), (3, 3)], "side": [(-3, -3), (-3, 0)]}
    zones = {"south": box(-3, -3, 3, -1.5), "spot": box(-2.5, 1.5, -1.5, 2.5)}
    return fc.make_mesh(
        fc.Plan(box(-3, -3, 3, 3), holes=[box(-1, -1, 1, 1)], lines=lines, zones=zones), size
    )


def run(mesh, *groups, until, scheme="dg0", **options):
    problem = fc.Problem(mesh, UNIT_LAW, groups, **options)
    result = fc.run(problem, until, scheme=scheme)
    for frame in result.frames:
        assert_sound(frame, problem)
    return result


def journey(mesh, route, scheme="dg0", **details):
    """The mean time on the floor of a thin crowd that comes in from the west."""
    inflow = fc.Inflow("west", [[0, THIN], [1, THIN], [1, 0]])
    return run(
        mesh, fc.Group("a", route, inflow=inflow, **details), until=200, scheme=scheme
    ).mean_journey_time()


def test_there_and_back(scheme):
    # The turn is made up to one cell before the wall.
    assert journey(corridor(0.5), ["east", "west"], scheme) == pytest.approx(19.5, abs=0.6)


@dg0_first
@pytest.mark.parametrize("place", ["middle", "right"])
def test_a_waypoint_on_the_way_costs_no_time_and_no_capacity(place, scheme):
    crowd = fc.Group("a", [place, "east"], inflow=fc.Inflow("west", 0.48))
    result = run(corridor(0.5), crowd, until=60, scheme=scheme)
    assert result.at().density.mean() == pytest.approx(0.4, rel=0.03)
    assert np.diff(result.count("east"))[-1] == pytest.approx(0.48, rel=0.005)


@pytest.mark.parametrize("place", ["middle", "right"])
def test_dwelling_adds_its_time(place, scheme):
    assert journey(corridor(0.5), [fc.Reach(place, dwell=7), "east"], scheme) == pytest.approx(
        17, rel=0.01
    )


@pytest.mark.parametrize("size", [0.5, 0.25])
def test_those_who_dwell_take_up_room_whatever_the_mesh(size):
    route = [fc.Reach("east", dwell=1000, density=0.4), "west"]
    result = run(corridor(size), fc.Group("a", route, start=fc.Start("left", people=2)), until=40)
    frame, mesh = result.at(), corridor(size)
    assert frame.stages["a"]["1 reach east"] == pytest.approx(2, rel=1e-4)
    assert frame.density.max() <= 0.4 * (1 + 1e-4)
    assert abs(frame.velocity[frame.density > 0.01]).max() < 1e-3
    # They need 5 m², and the standing room is kept at most 1/0.6 times that.
    assert mesh.centroids[frame.density > 0.01, 0].min() > 10 - 5 / 0.6 / 2 - size


def test_everyone_crosses_the_stated_number_of_times(scheme):
    crowd = fc.Group("a", [fc.Cross("start", times=3), "gate"], start=fc.Start("south", people=1))
    result = run(court(0.8), crowd, until=200, scheme=scheme)
    assert result.summary["stop_reason"] == "everyone left"
    assert result.count("start")[-1] == pytest.approx(3, rel=1e-3)
    assert list(result.summary["stages"]["a"].values()) == pytest.approx([1] * 4, rel=1e-3)


@pytest.mark.parametrize(
    ("block", "size", "length"),
    [(fc.Circle((0, 0), 4), 0.5, 8 * np.pi), (box(-4, -4, 4, 4), 0.2, 32)],
    ids=["round", "square"],
)
@pytest.mark.slow
def test_a_thin_crowds_circuit_takes_the_shortest_paths_time(block, size, length):
    lines = {"start": [(4, 0), (5.5, 0)], "door": [(4, 0), (4.4, 0)]}
    mesh = fc.make_mesh(fc.Plan(box(-5.5, -5.5, 5.5, 5.5), holes=[block], lines=lines), size)
    crowd = fc.Group("a", [fc.Cross("start")], inflow=fc.Inflow("door", 1e-4))
    frame = fc.run(fc.Problem(mesh, UNIT_LAW, [crowd]), 1.4 * length, 100).at()
    assert frame.people["inside"] / 1e-4 == pytest.approx(length, rel=0.03)  # Little's law


def test_a_one_way_line_is_a_wall_from_its_left(scheme):
    """The middle line is crossed eastwards, so from the east there is no way to its right side."""
    crowd = fc.Group("a", [fc.Cross("middle"), "east"], start=fc.Start("left", people=2))
    assert run(corridor(0.5), crowd, until=60, scheme=scheme).count("east")[-1] == pytest.approx(2)
    for route, zone in (([fc.Cross("middle")], "right"), ([fc.Cross("middle", times=2)], "left")):
        with pytest.raises(fc.InputError, match="cannot reach the right side of 'middle'"):
            fc.Problem(corridor(), UNIT_LAW, [fc.Group("a", route, start=fc.Start(zone, people=1))])


@dg0_first
def test_a_split_sends_its_shares(scheme):
    route = ["spot", fc.Split([(0.8, ["gate"]), (0.2, [fc.Cross("start"), "side"])])]
    result = run(
        court(), fc.Group("a", route, start=fc.Start("south", people=1)), until=200, scheme=scheme
    )
    assert {name: result.count(name)[-1] for name in ("gate", "side")} == pytest.approx(
        {"gate": 0.8, "side": 0.2}, abs=1e-3
    )


def test_start_delays(scheme):
    starts = [
        fc.Start("right", people=THIN, delay=10),
        fc.Start("right", people=THIN, delay=[20, 40]),
    ]
    result = run(corridor(0.5), fc.Group("a", ["east"], start=starts), until=100, scheme=scheme)
    assert result.at(10).density == pytest.approx(result.at(0).density)
    assert result.mean_journey_time() == pytest.approx(2.5 + (10 + 30) / 2, rel=0.01)


def test_the_global_outlook_takes_the_shortest_whole_route():
    """From (0, 4) to the south wall and on to (8, 4): by reflection 8√2 m, and not 4 + 4√5 m."""
    lines = {"west": [(0, 3.9), (0, 4.1)], "south": [(0, 0), (8, 0)], "east": [(8, 3.9), (8, 4.1)]}
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 8, 5), lines=lines), 0.2)
    for outlook, length in (("local", 4 + 4 * np.sqrt(5)), ("global", 8 * np.sqrt(2))):
        assert journey(mesh, ["south", "east"], outlook=outlook) == pytest.approx(length, rel=0.05)


@pytest.mark.slow
def test_outlooks_round_a_pillar():
    """Hughes' figure 4: people gather upstream, or else approach and leave as mirror images."""
    lines = {"west": [(-5, -5), (-5, 5)], "east": [(5, -5), (5, 5)]}
    plan = fc.Plan(box(-5, -5, 5, 5), pillars={"pillar": fc.Circle((0, 0), 1.5)}, lines=lines)
    mesh = fc.make_mesh(plan, 0.3)
    near = np.flatnonzero((np.hypot(*mesh.centroids.T) < 2.5) & (mesh.centroids[:, 0] < 0))
    mirrored = mesh.locate(mesh.centroids[near] * (-1, 1))
    ratios = {}
    for outlook in ("local", "global"):
        crowd = fc.Group("a", ["pillar", "east"], inflow=fc.Inflow("west", 0.15), outlook=outlook)
        density = run(mesh, crowd, until=30).at().density
        ratios[outlook] = (density[near] @ mesh.areas[near]) / (
            density[mirrored] @ mesh.areas[near]
        )
    assert ratios["local"] > 2
    assert ratios["global"] == pytest.approx(1, abs=0.25)


def test_stages_with_the_same_potential_share_one_solve():
    groups = [
        fc.Group("a", [fc.Cross("start", times=8), "gate"]),
        fc.Group("b", [fc.Cross("start"), "spot", "gate"], speed_factor=0.5),
    ]
    assert len(Floor(fc.Problem(court(), UNIT_LAW, groups)).goals) == 3


stages = st.sampled_from(
    [
        "spot",
        "side",
        fc.Cross("start", times=2),
        fc.Reach("spot", dwell=1),
        fc.Reach("gate", dwell=2),
    ]
)


@settings(max_examples=4)
@given(route=st.lists(stages, min_size=1, max_size=3), outlook=st.sampled_from(["local", "global"]))
def test_people_are_conserved_through_every_change_of_stage(scheme, route, outlook):
    fork = fc.Split([(0.3, route), (0.7, [*route[::-1], "gate"])])
    starts = [fc.Start(density=0.4), fc.Start("south", density=0.6, delay=[1, 3])]
    crowd = fc.Group("a", [fork], start=starts, inflow=fc.Inflow("side", 1), outlook=outlook)
    frame = run(court(0.8), crowd, until=4, scheme=scheme).at()
    assert frame.people["entered"] + frame.people["waiting"] == pytest.approx(4)


def test_tables_in_a_route_are_its_stages():
    tables = [{"cross": "a", "times": 8}, {"reach": ["b", "c"], "dwell": 30}]
    tables.append(
        {"split": [{"share": 0.5, "route": ["d"]}, {"share": 0.5, "route": [["e", "f"]]}]}
    )
    stages = [fc.Cross("a", times=8), fc.Reach(["b", "c"], dwell=30)]
    stages.append(fc.Split([(0.5, ["d"]), (0.5, [["e", "f"]])]))
    assert fc.Group("g", tables) == fc.Group("g", stages)


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ([], "route is empty"),
        ([{"cross": "start", "time": 2}], "stage 1 of route: unknown key 'time'"),
        ([{"cross": "start", "times": 1.5}], "whole number"),
        ([{"dwell": 3}], "needs the key reach"),
        ([{"reach": "spot", "dwell": -3}], "negative"),
        ([{"reach": "spot", "dwell": 3, "density": 1}], "below the jam"),
        ([{"split": [(0.5, ["gate"]), (0.4, ["side"])]}], "add up to 0.9"),
        ([{"split": [(1, ["gate"])]}, "side"], "must come last"),
        ([{"cross": "gate"}], "along a wall"),
        ([{"cross": "spot"}], "unknown line to cross"),
        (["nowhere", "gate"], "unknown goal 'nowhere'"),
    ],
)
def test_bad_routes_are_refused(route, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.Problem(court(), UNIT_LAW, [fc.Group("a", route)])


def test_the_steady_solver_refuses_stages():
    crowd = fc.Group("a", ["middle", "east"], inflow=fc.Inflow("west", 0.1))
    with pytest.raises(fc.InputError, match="one plain goal"):
        fc.solve_steady(fc.Problem(corridor(), UNIT_LAW, [crowd]))
