"""Cases of RiMEA 4.1.1 and IMO 1533. With -s, they print the figures of docs/validation.md."""

import functools

import numpy as np
import pytest
from floors import assert_sound, box, dg0_first, flow_between, lattice

import femcrowd as fc

LAW = fc.Weidmann()


def test_imo_1_a_walker_keeps_the_set_speed():
    walker = fc.Group("walker", ["east"], inflow=[fc.Inflow("west", [[0, 0.2], [5, 0.2], [5, 0]])])
    problem = fc.Problem(lattice(40, 2, 40, 2), fc.Weidmann(free_speed=1), [walker])
    time = fc.run(problem, until=100, save_every=50).mean_journey_time()
    print(f"IMO 1: {time:.2f} s")
    assert time == pytest.approx(40, rel=0.005)


def door_flow(law, until, exits=()):
    """The highest people/s in any second, and the mean from 5 s to 15 s."""
    plan = fc.Plan(box(0, 0, 8, 5), lines={"door": [(8, 2), (8, 3)]})
    crowd = fc.Group("crowd", ["door"], start=[fc.Start(people=100)])
    problem = fc.Problem(fc.make_mesh(plan, 1.0), law, [crowd], exits=exits)
    result = fc.run(problem, until, save_every=1)
    print(f"IMO 4, {type(law).__name__}: at most {result.flow('door').max():.3f} people/s")
    return result.flow("door").max(), flow_between(result, "door", 5, 15)


def test_imo_4_a_door_passes_at_most_133_people_in_100_seconds():
    most, usual = door_flow(LAW, 200)
    assert most <= 1.33
    assert usual == pytest.approx(1.225, rel=0.01)


@pytest.mark.parametrize("law", [fc.Greenshields(), fc.Hughes(), fc.PredtechenskiiMilinskii()])
def test_imo_4_the_other_laws_need_a_capacity_at_the_door(law):
    assert door_flow(law, 15)[0] > 1.33
    assert door_flow(law, 15, [fc.Exit("door", capacity=1.33)]) == pytest.approx((1.33, 1.33))


def test_case_6_people_round_a_corner():
    plan = fc.Plan(
        [(0, 0), (12, 0), (12, 12), (10, 12), (10, 2), (0, 2)],
        lines={"bend": [(10, 2), (12, 0)], "end": [(10, 12), (12, 12)]},
        zones={"start": box(0, 0, 4, 2)},
    )
    crowd = fc.Group("crowd", ["end"], start=[fc.Start("start", people=20)])
    problem = fc.Problem(fc.make_mesh(plan, 0.5), LAW, [crowd])
    x, y = problem.mesh.centroids.T
    frames = list(fc.simulate(problem, until=100, save_every=1))
    for frame in frames:
        assert_sound(frame, problem)
        # Whoever is in the second leg, or has left, came through the bend.
        beyond = frame.density @ (problem.mesh.areas * (x + y > 12)) + frame.people["left"]
        assert beyond == pytest.approx(frame.crossings["bend"], abs=1e-9)
    print(f"Case 6: {frames[-1].crossings['bend']:.4f} people pass the bend")
    assert frames[-1].crossings["end"] == pytest.approx(20, abs=1e-3)
    # The start's centre is this far from the end by the inner corner; through the wall, 13.6 m.
    assert frames[-1].time_spent["inside"] / 20 > (np.hypot(8, 1) + 10) / LAW.free_speed


@functools.cache
def counterflow_time(against, size=1.0, scheme="dg0"):
    """When 99 of 100 people have reached the other room; infinite if not within five minutes."""
    plan = fc.Plan(
        box(0, 0, 30, 10),
        holes=[box(10, 0, 20, 4), box(10, 6, 20, 10)],
        lines={"west": [(0, 0), (0, 10)], "east": [(30, 0), (30, 10)], "in": [(20, 6), (20, 4)]},
        zones={"left": box(0, 0, 5, 10), "right": box(25, 0, 30, 10)},
    )
    groups = [
        fc.Group("with", ["east"], start=[fc.Start("left", people=100)]),
        fc.Group("against", ["west"], start=[fc.Start("right", people=against)]),
    ]
    problem = fc.Problem(fc.make_mesh(plan, size), LAW, groups)
    for frame in fc.simulate(problem, 300, save_every=1, scheme=scheme):
        if (through := frame.group_crossings["with"]["in"]) >= 99:
            break
    print(f"IMO 8, {scheme}, {size} m, against {against}: {through:.0f} by {frame.time:.0f} s")
    return frame.time if through >= 99 else np.inf


@dg0_first
def test_imo_8_more_counterflow_takes_longer(scheme):
    none, few, half, all_ = (counterflow_time(n, 1.0, scheme) for n in (0, 10, 50, 100))
    assert none < few < half < all_
    # Both crowds pass the corridor of 2 m at its capacity, after a walk of about 15 m.
    assert all_ == pytest.approx(198 / (2 * LAW.capacity) + 15 / LAW.free_speed, rel=0.05)


@pytest.mark.slow
def test_imo_8_does_not_depend_on_the_mesh(scheme):
    coarse, fine = (counterflow_time(100, size, scheme) for size in (1.0, 0.5))
    assert fine == pytest.approx(coarse, rel=0.05)


def test_case_9_half_the_doors_take_twice_as_long():
    doors = {f"{x},{y}": [(x, y), (x + 1, y)] for y in (0, 20) for x in (4, 25)}
    mesh, times = fc.make_mesh(fc.Plan(box(0, 0, 30, 20), lines=doors), 2.0), []
    for usable in (list(doors), list(doors)[:2]):
        crowd = fc.Group("crowd", [usable], start=[fc.Start(people=1000)])
        times.append(fc.run(fc.Problem(mesh, LAW, [crowd]), 900, 900).evacuation_time)
        assert times[-1] == pytest.approx(990 / (len(usable) * 1.225), rel=0.05)
    print(f"Case 9: {times[0]:.1f} s and {times[1]:.1f} s")
    assert times[1] / times[0] == pytest.approx(2, rel=0.05)


def test_rimea_11_most_take_the_nearer_exit():
    plan = fc.Plan(
        box(0, 0, 30, 20),
        lines={"near": [(21, 20), (22, 20)], "far": [(27, 20), (28, 20)]},
        zones={"west": box(0, 0, 15, 20)},
    )
    crowd = fc.Group("crowd", [["near", "far"]], start=[fc.Start("west", people=1000)])
    last = fc.run(fc.Problem(fc.make_mesh(plan, 2.0), LAW, [crowd]), 900, 900).at()
    near, far = last.crossings["near"], last.crossings["far"]
    print(f"RiMEA 11: {near:.0f} and {far:.0f} people")
    assert near + far == pytest.approx(1000, abs=0.01)
    assert near > far > 100
