"""A user's cost, velocity and source under every scheme, against calculation by hand."""

import functools
import re
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from floors import UNIT_LAW, assert_sound, corridor, flow_between, lattice, room, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc

LANE = lattice(4, 1, 12, 3)
HALL = lattice(4, 3, 12, 9)
DEFAULTS = {"cost": lambda at: 1 / at.speed, "velocity": lambda at: at.speed * at.direction}
EVEN = fc.Start(density=0.2)
PLACE = r"\(-?[\d.]+, -?[\d.]+\) m"
# For long runs, which are several times dearer at degree 2.
dg2_slow = pytest.mark.parametrize("scheme", ["dg0", "dg1", slow("dg2"), "galerkin"], indirect=True)


@pytest.fixture(params=["dg0", "dg1", "dg2", "galerkin"])
def scheme(request):
    return request.param


def eastward(mesh=LANE, start=EVEN, exits=(), **options):
    return fc.Problem(
        mesh, UNIT_LAW, [fc.Group("crowd", ["east"], start=start, **options)], exits=exits
    )


def last(problem, until, scheme):
    """The last frame, which must conserve people and keep the bounds."""
    frame = deque(fc.simulate(problem, until, until, scheme=scheme), 1)[0]
    assert_sound(frame, problem)
    return frame


def first(problem, scheme):
    return next(fc.simulate(problem, 1, scheme=scheme))


def people_in(frame, mesh, where):
    return frame.density @ (mesh.areas * where(*mesh.centroids.T))


def standing(at):
    return (0.0, 0.0)


# The default terms, written by hand


def queue(**terms):
    crowd = fc.Group("crowd", ["door"], start=fc.Start(density=0.5), **terms)
    return fc.Problem(room(0.8), UNIT_LAW, [crowd])


def factors(**terms):
    crowd = fc.Group(
        "crowd", ["east"], start=fc.Start("left", density=0.4), speed_factor=1.3, **terms
    )
    return fc.Problem(corridor(0.6, 4), UNIT_LAW, [crowd], speed_factors={"right": 0.5})


def stages(**terms):
    route = [fc.Reach("right", dwell=0.5), "west"]
    crowd = fc.Group("crowd", route, start=fc.Start("left", density=0.2), **terms)
    return fc.Problem(corridor(0.6, 4), UNIT_LAW, [crowd])


def two_groups(**terms):
    east = fc.Group("eastward", ["east"], start=fc.Start("left", density=0.3), **terms)
    west = fc.Group("westward", ["west"], start=fc.Start("right", density=0.2), speed_factor=0.8)
    return fc.Problem(corridor(0.6, 4), UNIT_LAW, [east, west])


def inside_the_goal(**terms):
    return fc.Problem(
        corridor(0.6, 4), UNIT_LAW, [fc.Group("crowd", ["right"], start=EVEN, **terms)]
    )


@functools.cache
def built_in(build, scheme):
    return last(build(), 2.5, scheme)


@pytest.mark.parametrize("name", DEFAULTS)
@pytest.mark.parametrize("build", [queue, factors, stages, two_groups, inside_the_goal])
def test_default_terms_by_hand_give_the_built_in_numbers(build, name, scheme):
    own, plain = last(build(**{name: DEFAULTS[name]}), 2.5, scheme), built_in(build, scheme)
    assert own.density == pytest.approx(plain.density, abs=1e-9)
    assert own.steps == plain.steps


# Costs


def test_a_cost_gives_its_known_potential(scheme):
    x = LANE.points[:, 0]
    constant = first(eastward(cost=lambda at: 2.5, speed_factor=3), scheme)
    assert constant.potentials["crowd"] == pytest.approx(2.5 * (4 - x), abs=1e-9)
    errors = []
    for mesh in (LANE, lattice(4, 1, 24, 6)):
        x, frame = mesh.points[:, 0], first(eastward(mesh, cost=lambda at: 1 + at.x), scheme)
        errors.append(abs(frame.potentials["crowd"] - (12 - x - x**2 / 2)).max())
    assert errors[1] < 0.55 * errors[0]


def test_a_cost_may_jump_at_the_sides_of_cells(scheme):
    """A scheme may misplace the jump of 2 s/m by half a cell."""
    mesh = lattice(4, 1, 48, 12)
    frame = first(eastward(mesh, (), cost=lambda at: np.where(at.x < 2, 3, 1)), scheme)
    exact = np.maximum(4 - mesh.points[:, 0], 8 - 3 * mesh.points[:, 0])
    assert abs(frame.potentials["crowd"] - exact).max() < 1 / 12


def test_a_cost_sees_the_direction_and_the_smoothed_density(scheme):
    x = LANE.points[:, 0]
    headwind = eastward(cost=lambda at: 1 + at.direction[0] ** 2, velocity=standing)
    assert last(headwind, 0.5, scheme).potentials["crowd"] == pytest.approx(2 * (4 - x), abs=1e-6)
    # Smoothing over a length ℓ divides cos(kx) by 1 + ℓ²k².
    k, start = np.pi / 4, fc.Start(density=lambda x, y: 0.25 + 0.2 * np.cos(np.pi * x / 4))
    wary = first(eastward(start=start, cost=lambda at: at.smoothed(1 / k)), scheme)
    assert wary.potentials["crowd"] == pytest.approx(
        0.25 * (4 - x) - 0.1 * np.sin(k * x) / k, abs=0.04
    )


def block(x, y):
    return (abs(x - 7 / 3) < 1 / 3) & (y < 2)


def barring(where, when=lambda t: True):
    return lambda at: np.where(where(at.x, at.y) & when(at.t), np.inf, 1 / at.speed)


def barrier(x, y):
    return abs(x - 7 / 3) < 1 / 3


BEHIND = fc.Start(density=lambda x, y: 0.2 * (x < 1))


def test_the_potential_leads_round_an_infinite_cost(scheme):
    """From the origin to the block's corner at (2, 2), and straight on to the exit."""
    potential = first(eastward(HALL, (), cost=barring(block)), scheme).potentials["crowd"]
    assert potential[~HALL.points.any(axis=1)] == pytest.approx(np.hypot(2, 2) + 2, rel=0.03)


@dg2_slow
def test_nobody_enters_an_infinite_cost(scheme):
    frame = last(eastward(HALL, BEHIND, cost=barring(block)), 5, scheme)
    assert frame.peak_density[block(*HALL.centroids.T)].max() < 1e-12
    assert frame.people["left"] > 0.1 * frame.people["initial"]


@dg2_slow
def test_those_inside_an_infinite_cost_walk_out(scheme):
    frame = last(
        eastward(HALL, fc.Start(density=lambda x, y: 0.2 * block(x, y)), cost=barring(block)),
        3,
        scheme,
    )
    assert people_in(frame, HALL, block) < 0.01 * frame.people["initial"]


@dg2_slow
def test_people_wait_at_a_barrier_until_it_lifts(scheme):
    problem = eastward(start=BEHIND, cost=barring(barrier, lambda t: t < 4))
    waiting = last(problem, 3.9, scheme)
    assert people_in(waiting, LANE, lambda x, y: x > 2) + waiting.people["left"] < 1e-12
    assert last(problem, 10, scheme).people["left"] == pytest.approx(0.2, rel=0.01)


# Velocities


def test_a_constant_velocity_carries_the_crowd(scheme):
    def bump(x, y):
        return 0.4 * np.exp(-4 * (x - 1.5) ** 2 - 4 * (y - 1.25) ** 2)

    errors, terms = [], {"velocity": lambda at: (0.6, 0.3), "cost": lambda at: 1.0}
    for mesh in (HALL, lattice(4, 3, 24, 18)):
        frame = last(eastward(mesh, fc.Start(density=bump), **terms), 1, scheme)
        moved = fc.Start(density=lambda x, y: bump(x - 0.6, y - 0.3))
        errors.append(abs(frame.density - first(eastward(mesh, moved), "dg0").density).mean())
    assert errors[1] < 0.6 * errors[0]
    centre = np.average(mesh.centroids, axis=0, weights=frame.density)
    assert centre == pytest.approx([2.1, 1.55], abs=0.01)


def test_a_doubled_velocity_doubles_the_flow_and_the_speed_of_the_rear(scheme):
    frame = last(eastward(velocity=lambda at: 2 * at.speed * at.direction), 0.75, scheme)
    assert frame.people["left"] == pytest.approx(2 * 0.16 * 0.75, rel=1e-3)
    centre = np.average(LANE.centroids[:, 0], weights=frame.density)
    assert centre == pytest.approx((2 * 0.8 * 0.75 + 4) / 2, abs=0.05)


@dg2_slow
def test_a_velocity_that_ignores_the_jam_packs_people_no_closer(scheme):
    shut = fc.Exit("east", capacity=0)
    frame = last(
        eastward(start=fc.Start(density=0.5), exits=[shut], velocity=lambda at: (1, 0)), 3, scheme
    )
    assert people_in(frame, LANE, lambda x, y: x > 7 / 3) == pytest.approx(5 / 3, rel=0.02)


def test_a_queue_discharges_at_capacity_under_the_laws_own_speed(scheme):
    problem = eastward(
        start=fc.Start(density=1), velocity=lambda at: UNIT_LAW.speed(at.density) * at.direction
    )
    result = fc.run(problem, 2, scheme=scheme)
    assert flow_between(result, "east", 1, 2) == pytest.approx(0.25, rel=0.01)


# Sources and sinks


def test_a_source_adds_its_integral(scheme):
    frame = last(eastward(velocity=standing, source=lambda at: 0.05 * at.x), 2, scheme)
    assert frame.density == pytest.approx(0.2 + 0.1 * LANE.centroids[:, 0], rel=1e-10)
    assert frame.people["entered"] == pytest.approx(0.8, rel=1e-10)
    assert frame.people["left"] == frame.people["waiting"] == 0


def test_a_source_follows_the_time_and_the_run_waits_for_it(scheme):
    frame = last(eastward(start=(), source=lambda at: 0.01 * max(at.t - 1, 0)), 3, scheme)
    assert frame.time == 3
    assert frame.people["entered"] == pytest.approx(0.08, rel=0.1 if scheme == "dg0" else 0.005)


def test_a_sink_in_proportion_decays_its_own_group_alone(scheme):
    tired = fc.Group(
        "tired", ["east"], start=EVEN, velocity=standing, source=lambda at: -0.5 * at.own
    )
    other = fc.Group("other", ["east"], start=EVEN, velocity=standing)
    frame = last(fc.Problem(LANE, UNIT_LAW, [tired, other]), 2, scheme)
    close = 0.05 if scheme == "dg0" else 0.002
    assert frame.densities["tired"] == pytest.approx(0.2 / np.e, rel=close)
    assert frame.densities["other"] == pytest.approx(0.2, rel=1e-10)
    assert frame.people["left"] == pytest.approx(0.8 * (1 - 1 / np.e), rel=close)


def test_those_who_do_not_fit_wait(scheme):
    frame = last(eastward(velocity=standing, source=lambda at: 1.0), 2, scheme)
    assert frame.people["entered"] + frame.people["waiting"] == pytest.approx(8, rel=1e-10)
    assert frame.people["waiting"] == pytest.approx(4.8, rel=1e-6)


def test_those_who_waited_come_in_later(scheme):
    frame = last(
        eastward(start=(), source=lambda at: 4.0 * (at.x > 11 / 3) * (at.t < 0.4)), 3, scheme
    )
    assert frame.people["waiting"] == 0
    assert frame.people["entered"] > 0.45  # the cells hold a third of a person


def test_a_sink_takes_only_those_who_are_there(scheme):
    empty = last(eastward(start=(), source=lambda at: -1.0), 0.5, scheme)
    assert empty.people["left"] == empty.people["inside"] == 0
    drained = last(eastward(velocity=standing, source=lambda at: -1.0), 3, scheme)
    assert drained.people["left"] == pytest.approx(0.8, rel=1e-6)


# Refusals


def spoilt(name, value, after):
    """A sound term, but for `value` beyond x = 3 from the time `after`."""
    sound = (DEFAULTS | {"source": lambda at: 0 * at.x})[name]
    return lambda at: np.where((at.x > 3) & (at.t >= after), value, sound(at))


@pytest.mark.parametrize("after", [0, 0.5])
@pytest.mark.parametrize(
    ("name", "value", "shown"),
    [
        ("cost", np.nan, "NaN"),
        ("cost", 0, "0"),
        ("cost", -2, "-2"),
        ("velocity", np.nan, "NaN"),
        ("velocity", np.inf, "inf"),
        ("source", np.nan, "NaN"),
        ("source", -np.inf, "-inf"),
    ],
)
def test_a_bad_value_is_refused_with_name_time_and_place(name, value, shown, after, scheme):
    with pytest.raises(fc.InputError) as caught:
        last(eastward(**{name: spoilt(name, value, after)}), 1, scheme)
    pattern = rf"the {name} of group 'crowd' is {shown} at (\S+) s at \((\S+), "
    time, x = map(float, re.match(pattern, str(caught.value)).groups())
    assert after <= time < after + 0.25
    assert x >= 3


@pytest.mark.parametrize("name", ["cost", "velocity", "source"])
@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda at: np.ones(7), rf"is an array of shape \(7,\) at 0 s at {PLACE}"),
        (lambda at: at.x[:, None], rf"is an array of shape \(\d+, 1\) at 0 s at {PLACE}"),
        (lambda at: None, "is None at 0 s"),
        (lambda at: 1j + at.x, "must be real numbers"),
        (lambda at: at.rho, "raised AttributeError at 0 s"),
        (lambda x, y: 1, "raised TypeError at 0 s.*takes one argument"),
        (lambda at: at.density.fill(0), "raised ValueError at 0 s.*read-only"),
        (lambda at: at.smoothed(-1), "at 0 s: the length to smooth over"),
    ],
)
def test_a_bad_function_is_refused_by_name(name, term, message, scheme):
    with pytest.raises(fc.InputError, match=f"the {name} of group 'crowd' .*{message}"):
        last(eastward(**{name: term}), 1, scheme)


def test_an_exception_later_in_the_run_is_named_with_its_time(scheme):
    with pytest.raises(fc.InputError, match=r"source of .* raised IndexError at 1(\.[01]\d*)? s"):
        last(eastward(source=lambda at: [0.1][int(at.t)]), 2, scheme)


def test_one_value_for_each_point_is_no_velocity(scheme):
    with pytest.raises(fc.InputError, match=r"velocity .* shape \(2, \d+\), as at.direction has"):
        last(eastward(velocity=lambda at: at.speed), 1, scheme)


# Step limits


def test_a_stiff_sink_shortens_the_step(scheme):
    """It draws the density to 0.1 at a rate of 200/s. A step of transport would overshoot."""
    frame = last(eastward(velocity=standing, source=lambda at: 200 * (0.1 - at.own)), 0.2, scheme)
    assert frame.density == pytest.approx(0.1, rel=1e-6)
    assert frame.people["entered"] < 1e-9


def test_a_fast_velocity_shortens_the_step(scheme):
    frame = last(eastward(velocity=lambda at: 50 * at.speed * at.direction), 0.02, scheme)
    assert frame.people["left"] == pytest.approx(50 * 0.16 * 0.02, rel=0.005)


@pytest.mark.parametrize("steepness", [20, 60])
@pytest.mark.slow
def test_a_stiff_cost_shortens_the_step_and_smooths_a_ripple(steepness, scheme):
    start = fc.Start(density=lambda x, y: 0.3 + 0.01 * np.cos(np.pi * y))
    steep = last(eastward(start=start, cost=lambda at: np.exp(steepness * at.density)), 0.5, scheme)
    assert steep.steps > 2 * last(eastward(start=start), 0.5, scheme).steps
    assert abs(steep.density[abs(LANE.centroids[:, 0] - 2.5) < 0.5] - 0.3).max() < 0.01


@pytest.mark.parametrize(
    ("name", "term", "message"),
    [
        ("source", lambda at: -1e9 * at.own, f"changes so steeply .* at 0 s at {PLACE}"),
        ("cost", lambda at: np.exp(np.clip(1e6 * (at.density - 0.2), 0, 50)), "changes so steeply"),
        ("velocity", lambda at: 1e9 * at.speed * at.direction, "is so high at 0 s"),
    ],
)
def test_a_term_that_no_step_can_follow_is_refused(name, term, message, scheme):
    with pytest.raises(fc.InputError, match=f"the {name} of group 'crowd' {message}"):
        last(eastward(**{name: term}), 1e-3, scheme)


@pytest.mark.parametrize("name", ["dg0", "dg1", slow("dg2"), "galerkin"])
@settings(max_examples=8)
@given(st.lists(st.floats(-1, 1), min_size=8, max_size=8), st.floats(0, 0.5))
def test_any_terms_conserve_people_and_keep_the_bounds(name, c, density):
    def wave(at):
        return np.sin(3 * c[0] * at.x + 4 * c[1] * at.y + at.t)

    crowd = fc.Group(
        "crowd",
        ["east"],
        start=fc.Start(density=density),
        inflow=fc.Inflow("west", 0.1),
        cost=lambda at: np.exp(c[2] * wave(at)) / at.speed + abs(c[3]) * at.smoothed(0.5),
        velocity=lambda at: (1 + c[4]) * at.speed * at.direction + c[5] * wave(at),
        source=lambda at: 2 * c[6] * wave(at) + 2 * c[7] * at.own,
    )
    other = replace(crowd, name="other", route=["west"], inflow=(), velocity=None)
    assert last(fc.Problem(LANE, UNIT_LAW, [crowd, other]), 0.4, name).time == 0.4
