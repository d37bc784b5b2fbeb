"""Corridor waves, uniform streams and the curved passage, against closed forms."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import femcrowd as fc
from femcrowd import exact

A, B = 1.4, 0.25
GREENSHIELDS = fc.Greenshields(A, A / B)
LAWS = [GREENSHIELDS, fc.Hughes(), fc.Weidmann(), fc.PredtechenskiiMilinskii()]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)
shares = st.floats(0.0, 1.0)


def test_a_shock_moves_at_the_rankine_hugoniot_speed():
    wave, speed = exact.CorridorWave(GREENSHIELDS, 2, 4.5, position=1), A - B * (2 + 4.5)
    assert wave.speeds == pytest.approx((speed, speed))
    front = 1 + 3 * speed
    assert wave.density([front - 1e-6, front + 1e-6], 0, 3) == pytest.approx([2, 4.5])
    assert wave.density([0.9, 1.1], 0) == pytest.approx([2, 4.5])


def test_a_fan_of_greenshields_is_a_straight_line():
    wave, x = exact.CorridorWave(GREENSHIELDS, 5.6, 0), np.linspace(-4, 4, 801)
    assert wave.speeds == pytest.approx((-A, A))
    assert wave.density(x, 0, 2) == pytest.approx(np.clip((A - x / 2) / (2 * B), 0, 5.6), abs=1e-6)
    assert wave.flux(0, 0, 2) == pytest.approx([A * A / (4 * B), 0])


def test_a_fan_of_hughes_law_rests_at_its_kinks():
    wave, c = exact.CorridorWave(fc.Hughes(), 4, 0.2), 1.4 * np.sqrt(0.8)
    expected = [2.8, 2.8, (c / (2 * 0.5)) ** 2, 0.8, 0.2]
    assert wave.density([-0.3, 0.3, 0.5, 1.0, 1.5], 0, 1) == pytest.approx(expected, abs=1e-6)


@seeded
@given(st.sampled_from(LAWS), shares, shares)
def test_every_wave_conserves_people_and_is_monotone(law, left, right):
    assume(abs(left - right) > 0.01)
    left, right = left * law.jam_density, right * law.jam_density
    x = (np.arange(-3000, 3000) + 0.5) / 100
    density = exact.CorridorWave(law, left, right).density(x, 0, 1.0)
    gained = (density - np.where(x < 0, left, right)).sum() / 100
    assert gained == pytest.approx(law.flow(left) - law.flow(right), abs=0.006 * abs(left - right))
    assert (np.diff(density) * np.sign(right - left) > -1e-6).all()


@pytest.mark.parametrize(("left", "right"), [(4, 1), (2, 4.5), (0.5, 1.5)])
def test_the_potential_of_a_wave_is_the_walking_time(left, right):
    wave, x = exact.CorridorWave(GREENSHIELDS, left, right), np.linspace(-3, 3, 6001)
    cost = 1 / GREENSHIELDS.speed(wave.density((x[1:] + x[:-1]) / 2, 0, 2))
    time = np.append(0, np.cumsum(cost * np.diff(x)))
    assert wave.potential(x, 0, 2) == pytest.approx(time[3000] - time, abs=2e-3)


def test_conjugate_states_follow_equation_4_9():
    flows, factors = np.array([0.6, 0.9]), np.array([0.8, 1.2])
    root = np.sqrt((A / (2 * B)) ** 2 - (flows / factors).sum() / B)
    for state, sign in zip(
        exact.conjugate_states(GREENSHIELDS, flows, factors), (-1, 1), strict=True
    ):
        assert state.sum() == pytest.approx(A / (2 * B) + sign * root)
        assert state * factors * (A - B * state.sum()) == pytest.approx(flows)


@seeded
@given(st.sampled_from(LAWS), st.floats(0.05, 0.98))
def test_waves_run_down_the_thin_state_and_up_the_dense_one(law, load):
    thin, dense = exact.conjugate_states(law, load * law.capacity)
    assert law.flow([thin, dense]) == pytest.approx(load * law.capacity)
    assert exact.disturbance_speeds(law, thin) > 0 > exact.disturbance_speeds(law, dense)


def test_disturbance_speeds_follow_equations_4_10_and_4_11():
    assert exact.disturbance_speeds(GREENSHIELDS, 1.0, 1.2) == pytest.approx(1.2 * (A - 2 * B))
    factors, flows = np.array([0.8, 1.2]), np.array([0.5, 0.9])
    before = exact.conjugate_states(GREENSHIELDS, flows, factors)[0]
    speeds = exact.disturbance_speeds(GREENSHIELDS, before, factors)
    for group, nudge in enumerate(1e-6 * np.eye(2)):
        after = exact.conjugate_states(GREENSHIELDS, flows + nudge, factors)[0]
        assert speeds[group] == pytest.approx(1e-6 / (after - before)[group], rel=1e-4)
    assert exact.disturbance_speeds(GREENSHIELDS, [1, 1.8]) == pytest.approx([0, 0], abs=1e-8)


def test_the_passage_has_its_free_edge():
    passage = exact.CurvedPassage(GREENSHIELDS, 2, 6, 2.0)
    k = passage.angular_speed
    assert passage.free_edge == pytest.approx(A / k)
    assert _equation_3_7(k, 2, A / k) == pytest.approx(2.0)
    assert passage.density([2, 0, 4], [0, 3, 0]) == pytest.approx(
        [(A - 2 * k) / B, (A - 3 * k) / B, 0]
    )
    assert passage.flux(0, 3) == pytest.approx([-3 * k * (A - 3 * k) / B, 0])
    assert passage.disturbance_speed > 0


def test_the_full_passage_has_two_branches():
    square, cube = (6**2 - 4**2) / 2, (6**3 - 4**3) / 3
    roots = np.sort(np.roots([cube, -A * square, 3.8 * B]))
    for regime, k in zip(("subcritical", "supercritical"), roots, strict=True):
        passage = exact.CurvedPassage(GREENSHIELDS, 4, 6, 3.8, regime=regime)
        assert (passage.angular_speed, passage.free_edge) == (pytest.approx(k), None)
        assert passage.capacity == pytest.approx((A * square) ** 2 / (4 * B * cube))
        assert passage.disturbance_speed == pytest.approx(2 * k - A * square / cube)


def _equation_3_7(k, inner, outer):
    ends = [r**2 * (1 - 2 / 3 * k / A * r) for r in (inner, outer)]
    return k * A / (2 * B) * (ends[1] - ends[0])


@pytest.mark.parametrize("regime", ["supercritical", "subcritical"])
@pytest.mark.parametrize("law", LAWS[:3], ids=lambda law: type(law).__name__)
def test_the_passage_carries_its_rate_under_any_law(law, regime):
    passage = exact.CurvedPassage(law, 2, 6, 1.5, regime=regime)
    carried = quad(lambda r: passage.flux(r, 0)[1], 2, passage.free_edge or 6, epsrel=1e-6)[0]
    assert carried == pytest.approx(1.5, rel=1e-5)
    x, y, step = np.array([2.1, -1.0, 0.5]), np.array([0.3, 2.5, 5.5]), 1e-6
    slope = [
        passage.potential(x + dx, y + dy) - passage.potential(x, y) for dx, dy in step * np.eye(2)
    ]
    assert np.hypot(*slope) / step == pytest.approx(1 / law.speed(passage.density(x, y)), rel=1e-4)
    assert (np.sum(np.transpose(slope) * passage.flux(x, y), axis=1) <= 0).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: exact.CorridorWave("greenshields", 1, 2), "speed law"),
        (lambda: exact.CorridorWave(GREENSHIELDS, 1, 6), "jam density"),
        (lambda: exact.CorridorWave(GREENSHIELDS, 1, 1), "no wave"),
        (lambda: exact.CorridorWave(GREENSHIELDS, 1, 2).density(0, 0, -1), "negative"),
        (lambda: exact.CorridorWave(GREENSHIELDS, 1, 2).density(np.nan, 0), "finite"),
        (lambda: exact.CorridorWave(GREENSHIELDS, 1, 5.6).potential(0, 0), "infinite"),
        (lambda: exact.conjugate_states(GREENSHIELDS, [1, 1]), "at most 1.96"),
        (lambda: exact.conjugate_states(GREENSHIELDS, 1, [1, 2]), "each group"),
        (lambda: exact.conjugate_states(GREENSHIELDS, [1, -1]), "negative"),
        (lambda: exact.disturbance_speeds(GREENSHIELDS, [3, 3]), "jam density"),
        (lambda: exact.CurvedPassage(GREENSHIELDS, 2, 6, 8), "at most 7.23"),
        (lambda: exact.CurvedPassage(GREENSHIELDS, 6, 2, 1), "swap"),
        (lambda: exact.CurvedPassage(GREENSHIELDS, 2, 6, 1, regime="dense"), "subcritical"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(fc.InputError, match=message):
        make()
