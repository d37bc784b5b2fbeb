"""Starts, inflows, exits and counts."""

import math

import numpy as np
import pytest
from floors import (
    UNIT_LAW,
    assert_sound,
    box,
    corridor,
    dg0_first,
    flow_between,
    lattice,
    room,
    room_problem,
)

import femcrowd as fc


def walkers(goal="east", **details):
    return fc.Group("walkers", [goal], **details)


@pytest.fixture
def run(scheme):
    def checked_run(*groups, until, mesh=None, **options):
        problem = fc.Problem(mesh or corridor(0.5), UNIT_LAW, groups, **options)
        result = fc.run(problem, until, scheme=scheme)
        for frame in result.frames:
            assert_sound(frame, problem)
        return result

    return checked_run


def attempt(*groups, until, **options):
    return fc.run(fc.Problem(corridor(0.5), UNIT_LAW, groups, **options), until)


@pytest.mark.parametrize(
    ("start", "people"),
    [
        (fc.Start("left", people=7.3), 7.3),
        (fc.Start("left", people=10), 10),
        (fc.Start(density=0.25), 5),
        (fc.Start(density=lambda x, y: x**2 * y / 400), 5 / 3),
        (fc.Start("right", density=lambda x, y: 0.5 if y > -1 else 0), 5),
        (fc.Start("left", people=2, density=lambda x, y: 100 * x), 2),
    ],
)
def test_head_count_is_exact(run, start, people):
    assert run(walkers(start=start), until=1).people["inside"][0] == pytest.approx(
        people, rel=1e-12
    )


@pytest.mark.parametrize(
    ("inflow", "people"),
    [
        (fc.Inflow("west", [[0, 0], [3.3, 0.4], [10, 0]]), 2),
        (fc.Inflow("west", [[2, 0.3], [7, 0.3], [7, 0]]), 1.5),
        (fc.Inflow("west", [[0, 0.1], [4, 0.3], [9, 0]], interpolation="step"), 1.9),
        (fc.Inflow("west", [[10, 0.2]]), 2),
        (fc.Inflow("west", lambda t: 0.2 * (1 + math.sin(t))), 0.2 * (21 - math.cos(20))),
        (fc.Inflow("west", flux=lambda x, y, t: y**2 * t / 1000), 8 / 15),
        (fc.Inflow("middle", 0.2), 4),
    ],
)
def test_inflows_bring_the_integral_of_their_rate(run, inflow, people):
    result = run(walkers(inflow=inflow), until=20)
    assert result.people["entered"][-1] == pytest.approx(people, rel=1e-9)
    assert result.count(inflow.line)[-1] == pytest.approx(people, rel=1e-9)


@dg0_first
def test_arrivals_past_capacity_queue_outside_and_get_in_later(run):
    result = run(walkers(inflow=fc.Inflow("west", [[0, 2], [5, 2], [5, 0]])), until=100)
    assert result.at(5).people["waiting"] == pytest.approx(10 - 5 * 0.5, rel=1e-3)
    assert result.at(22).people["waiting"] == pytest.approx(0, abs=1e-9)
    assert result.count("east")[-1] == pytest.approx(10, rel=1e-5)


def test_groups_at_one_entrance_share_its_capacity(run):
    groups = [
        fc.Group(name, ["east"], inflow=fc.Inflow("west", rate))
        for name, rate in (("a", 1), ("b", 3))
    ]
    result = run(*groups, until=10)
    assert result.count("west", "a")[-1] == pytest.approx(1.25, rel=1e-3)
    assert result.count("west", "b")[-1] == pytest.approx(3.75, rel=1e-3)


@dg0_first
def test_run_waits_for_a_late_inflow_and_counts_it_in_the_evacuation(run):
    late = fc.Inflow("west", [[50, 0.1], [60, 0.1], [60, 0]])
    result = run(walkers(start=fc.Start("right", people=1), inflow=late), until=200)
    assert 69 < result.evacuation_time < 74
    assert result.times[-1] < 100


def test_endless_inflow_has_no_evacuation_time(run):
    result = run(
        walkers(start=fc.Start("right", people=1), inflow=fc.Inflow("west", 1e-5)), until=40
    )
    assert result.evacuation_time is None
    assert result.summary["stop_reason"] == "time is up"


def test_exit_capacity_holds_for_all_groups_together(run):
    groups = [fc.Group(name, ["east"], start=fc.Start(density=0.3)) for name in "ab"]
    result = run(*groups, until=50, exits=[fc.Exit("east", capacity=0.3)])
    assert flow_between(result, "east", 0, 30) == pytest.approx(0.3, rel=1e-9)
    assert result.evacuation_time == pytest.approx(0.99 * 12 / 0.3, rel=1e-3)


def test_capacity_above_the_law_is_pointed_out():
    with pytest.warns(fc.FemcrowdWarning, match=r"only 0\.25 people/s"):
        room_problem(0.4, exits=[fc.Exit("door", capacity=1)])


def test_exit_passes_people_only_while_open(run):
    exits = [fc.Exit("east", open=[[5.3, 7.3], [12, math.inf]])]
    counts = run(walkers(start=fc.Start(density=0.8)), until=14, exits=exits).count("east")
    assert counts[[5, 8, 12, 14]] == pytest.approx([0, 1, 1, 2], rel=2e-3)


@pytest.mark.parametrize("law", [UNIT_LAW, fc.Hughes(), fc.PredtechenskiiMilinskii()], ids=repr)
def test_a_shut_door_packs_the_crowd_to_the_jam_and_no_further(law, scheme):
    crowd = walkers("door", start=fc.Start("stalls", density=law.jam_density / 2))
    problem = fc.Problem(room(0.6), law, [crowd], exits=[fc.Exit("door", open=[])])
    for frame in fc.simulate(problem, 25, 1, scheme=scheme):
        assert_sound(frame, problem)
    assert frame.people["left"] == 0
    assert frame.density[room(0.6).locate([(9.5, 3)])] == pytest.approx(law.jam_density, rel=1e-3)


def test_people_turn_from_a_shut_door_to_an_open_one(run):
    crowd = walkers(["west", "east"], start=fc.Start("right", density=0.1))
    result = run(crowd, until=60, exits=[fc.Exit("east", open=[[0, 2]])])
    assert result.count("east")[-1] == pytest.approx(2 * 2 * 0.09, rel=0.02)
    assert result.count("west")[-1] == pytest.approx(1 - result.count("east")[-1], rel=1e-5)


def test_inner_line_counts_from_right_to_left(run):
    east = fc.Group("eastward", ["east"], start=fc.Start("left", people=1))
    west = fc.Group("westward", ["west"], start=fc.Start("right", people=0.25))
    result = run(east, west, until=100)
    assert result.count("middle", "westward")[-1] == pytest.approx(-0.25, rel=1e-4)
    assert result.summary["crossings"] == pytest.approx(
        {"west": 0.25, "middle": 0.75, "east": 1}, rel=1e-4
    )


def test_inner_goal_takes_its_group_from_both_sides_and_lets_others_pass(run):
    result = run(
        fc.Group("down", ["middle"], start=fc.Start(people=2)),
        fc.Group("through", ["east"], start=fc.Start("left", people=1)),
        until=100,
    )
    assert result.count("middle", "down")[-1] == pytest.approx(2, rel=1e-4)
    assert result.count("east")[-1] == pytest.approx(1, rel=1e-4)


def test_a_zone_can_be_the_goal(run):
    result = run(walkers("right", start=fc.Start(density=0.01)), until=100)
    assert result.count("middle")[-1] == pytest.approx(0.1, rel=1e-4)
    assert 5 < result.evacuation_time < 7.5


def test_exit_potential_tilts_a_uniform_stream(run):
    mesh = fc.make_mesh(
        fc.Plan(
            [(0, 0), (4, 3), (4, 5), (0, 2)],
            lines={"in": [(0, 0), (0, 2)], "out": [(4, 3), (4, 5)]},
        ),
        0.3,
    )
    crowd = walkers("out", start=fc.Start(density=0.2), inflow=fc.Inflow("in", 2 * 0.8 * 0.16))
    exits = [fc.Exit("out", potential=lambda x, y, t: -(0.8 * x + 0.6 * y) / 0.8)]
    frame = run(crowd, until=10, mesh=mesh, exits=exits).at()
    assert frame.density == pytest.approx(0.2, rel=1e-6)
    assert frame.velocity[:, 1] == pytest.approx(0.6 * 0.8, rel=1e-6)


@pytest.mark.parametrize("columns", [1, 2, 3, 7])
def test_nobody_sticks_midway_between_two_doors(run, columns):
    crowd = walkers(["west", "east"], start=fc.Start(density=0.3))
    result = run(crowd, until=100, mesh=lattice(columns, 0.5, columns, 1))
    assert result.summary["stop_reason"] == "everyone left"


def two_rooms():
    plan = fc.Plan(
        box(0, 0, 4, 2),
        walls=[[(2, 0), (2, 2)]],
        lines={"east": [(4, 0), (4, 2)], "west": [(0, 0), (0, 2)]},
        zones={"right": box(2, 0, 4, 2)},
    )
    return fc.make_mesh(plan, 0.5)


def test_sealed_room_is_fine_until_someone_is_in_it(run):
    mesh = two_rooms()
    result = run(walkers(start=fc.Start("right", people=1)), until=30, mesh=mesh)
    assert result.summary["stop_reason"] == "everyone left"
    assert np.isnan(result.probe((1, 1), "potential_walkers")).all()
    for crowd in ({"start": fc.Start(people=1)}, {"inflow": fc.Inflow("west", 1)}):
        with pytest.raises(fc.InputError, match="cannot reach its goal 'east'"):
            fc.Problem(mesh, UNIT_LAW, [walkers(**crowd)])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: attempt(walkers(start=[fc.Start(density=0.6)] * 2), until=1), "starts overlap"),
        (
            lambda: attempt(walkers(start=fc.Start(density=lambda x, y: x - 1)), until=1),
            "not negative",
        ),
        (lambda: attempt(walkers(inflow=fc.Inflow("west", lambda t: math.nan)), until=1), "NaN"),
        (lambda: attempt(walkers(inflow=fc.Inflow("east", 1)), until=1), "entrance and its goal"),
        (lambda: attempt(walkers(), walkers(), until=1), "more than one group"),
        (lambda: attempt(walkers(), until=1, exits=[fc.Exit("west")]), "unknown exit 'west'"),
        (lambda: attempt(walkers(), until=1, discomfort=lambda rho: 0.5), "below 1"),
        (lambda: attempt(walkers(), until=1, discomfort=[[0, 2], [1, 1]]), "never fall"),
        (lambda: attempt(walkers(), until=1, speed_factors={"left": 0}), "positive"),
        (lambda: fc.Start("left", people=1, density=1), "exactly one"),
        (lambda: fc.Inflow("west", [[5, 1], [2, 1]]), "go back"),
        (lambda: fc.Exit("east", open=[[5, 2]]), "close after"),
        (lambda: fc.Exit("east", open=[[5, math.nan]]), "finite"),
    ],
)
def test_bad_problems_are_refused(make, cause):
    with pytest.raises(fc.InputError, match=cause):
        make()
