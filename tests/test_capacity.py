"""The search for the largest inflow, on sites whose capacity is known."""

import numpy as np
import pytest
from floors import box, corridor, lattice

import femcrowd as fc

LAW = fc.Greenshields()  # 1.96 people/(m·s)


def stream(mesh, goal="east", rate=1.0, start=(), **options):
    group = fc.Group("crowd", [goal], inflow=[fc.Inflow("west", rate)], start=start)
    return fc.Problem(mesh, LAW, [group], **options)


def assert_brackets(found, capacity, tolerance=0.02):
    print(found)
    assert found.low <= capacity <= found.high
    assert found.high - found.low <= tolerance * found.high
    for trial in found.trials:
        assert (trial.verdict == "carried") == (trial.rate < capacity)


def test_a_corridor_carries_its_width_times_the_laws_capacity():
    """It gains people at a constant rate as it fills, which is no queue."""
    found = fc.find_capacity(stream(lattice(60, 2, 6, 1)))
    assert_brackets(found, 2 * 1.96)
    assert {trial.verdict for trial in found.trials} == {"carried", "queue outside"}


@pytest.mark.slow
def test_a_neck_sets_the_capacity():
    plan = fc.Plan(
        box(0, 0, 5, 3),
        holes=[box(2, 0, 4, 1), box(2, 2, 4, 3)],
        lines={"west": [(0, 0), (0, 3)], "east": [(5, 0), (5, 3)]},
    )
    found = fc.find_capacity(stream(fc.make_mesh(plan, 0.5)))
    print(found)
    # The first-order scheme gets an inner neck's flow right to a few per cent.
    assert [found.low, found.high] == pytest.approx([1.96, 1.96], rel=0.05)


@pytest.mark.slow
def test_a_queue_inside_counts_before_it_reaches_the_entrance():
    problem = stream(
        corridor(1.0), start=[fc.Start(density=5.5)], exits=[fc.Exit("east", capacity=1.5)]
    )
    found = fc.find_capacity(problem, tolerance=0.005)
    assert_brackets(found, 1.5, 0.005)
    (limit,) = (trial for trial in found.trials if trial.rate == found.high)
    assert limit.verdict == "queue inside"
    assert limit.outflow == pytest.approx(1.5)
    assert f"between {found.low:.4g} and {found.high:.4g} people/s" in str(found)


@pytest.mark.slow
def test_a_queue_that_grows_until_people_take_another_door_is_carried():
    lines = {"west": [(0, 0), (0, 3)], "near": [(3, 0), (4, 0)], "east": [(12, 0), (12, 3)]}
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 12, 3), lines=lines), 1.0)
    exits = [fc.Exit("near", capacity=0.5), fc.Exit("east", capacity=1)]
    assert_brackets(fc.find_capacity(stream(mesh, ["near", "east"], exits=exits)), 1.5)


@pytest.mark.slow
def test_inflows_keep_their_proportions():
    """Two separate lanes: a quarter of the people must pass a door of 0.5 people/s."""
    sides = {"a": (0, 0), "b": (0, 1), "tight": (1, 0), "wide": (1, 1)}
    plan = fc.Plan(
        box(0, 0, 1, 2),
        walls=[[(0, 1), (1, 1)]],
        lines={name: [(x, y), (x, y + 1)] for name, (x, y) in sides.items()},
    )
    groups = [
        fc.Group("few", ["tight"], inflow=[fc.Inflow("a", 10)]),
        fc.Group("many", ["wide"], inflow=[fc.Inflow("b", 30)]),
    ]
    exits = [fc.Exit("tight", capacity=0.5)]
    problem = fc.Problem(fc.make_mesh(plan, 1.0), LAW, groups, exits=exits)
    assert_brackets(fc.find_capacity(problem, tolerance=0.2), 2.0, 0.2)


@pytest.mark.slow
def test_a_fast_floor_carries_more_than_the_first_trial():
    problem = stream(corridor(1.0, length=4), speed_factors={"left": 2, "right": 2})
    assert_brackets(fc.find_capacity(problem, tolerance=0.05), 4 * 1.96, 0.05)


def test_trials_that_are_cut_short_widen_the_bracket():
    with pytest.warns(fc.FemcrowdWarning, match="raise until"):
        found = fc.find_capacity(stream(lattice(60, 2, 6, 1)), until=200)
    assert found.low <= 2 * 1.96 <= found.high
    assert "unsettled" in {trial.verdict for trial in found.trials}


@pytest.mark.slow
def test_a_shut_door_carries_nobody():
    problem = stream(lattice(4, 1, 1, 1), exits=[fc.Exit("east", capacity=0)])
    with pytest.warns(fc.FemcrowdWarning, match="known only to lie between 0 and"):
        assert fc.find_capacity(problem, until=100).low == 0


@pytest.mark.parametrize(
    ("site", "options", "message"),
    [
        ({"rate": 0}, {}, "nobody arrives"),
        ({"rate": [[0, 1], [5, 0]]}, {}, "one number"),
        ({"rate": np.cos}, {}, "one number"),
        ({"exits": [fc.Exit("east", open=[[0, 50]])]}, {}, "always open"),
        ({}, {"tolerance": 2}, "share"),
        ({}, {"until": 0}, "positive"),
        ({}, {"scheme": "dg7"}, "unknown scheme"),
    ],
)
def test_bad_input(site, options, message):
    with pytest.raises(fc.InputError, match=message):
        fc.find_capacity(stream(lattice(4, 1, 2, 1), **site), **options)
