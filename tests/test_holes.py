"""The hole-density problem gives the people's flow, whichever way it is solved inside."""

from functools import cache

import numpy as np
import pytest

import femcrowd as fc

LAW = fc.Hughes()
C_SQUARED, K = 1.4**2 * 0.8, 1.4 * np.sqrt(0.8 * 2.8 / 2.2)


@cache
def corridor():
    lines = {"in": [[0, 0], [0, 1]], "out": [[6, 0], [6, 1]]}
    return fc.make_mesh(fc.Plan([[0, 0], [6, 0], [6, 1], [0, 1]], lines=lines), 0.15)


def problem(law=LAW, **options):
    given = {"entrance": "in", "exit": "out", "density": 4.8, "rate": 1.2} | options
    return fc.HoleProblem(corridor(), law, **given)


@pytest.mark.slow
def test_a_corridor_settles_on_the_dense_conjugate_state():
    frames = list(problem(potential=lambda x, y, t: 7.0).simulate(15, 5))
    assert [frame.time for frame in frames] == [0, 5, 10, 15]
    assert frames[0].density == pytest.approx(4.8)
    last, dense = frames[-1], 5 - (1.2 / K) ** 2
    assert last.density == pytest.approx(dense, abs=0.02)
    assert last.velocity.mean(axis=0) == pytest.approx([1.2 / dense, 0], abs=1e-3)
    assert last.potential == pytest.approx(7 - 1.2 / C_SQUARED * corridor().points[:, 0], abs=0.02)


def test_closing_the_exit_sends_a_shock_upstream():
    frame = list(problem(density=3.5, rate=0.8).simulate(3, 3))[-1]
    wave = fc.exact.CorridorWave(LAW, 3.5, 5 - (0.8 / K) ** 2, position=6)
    x, front = corridor().centroids[:, 0], 6 + 3 * wave.speeds[0]
    away = abs(x - front) > 0.6
    assert 2 < front < 5
    assert frame.density[away] == pytest.approx(wave.density(x, 0, 3)[away], abs=0.05)


def test_a_sloping_entrance_turns_the_crowd_down_the_slope():
    frame = next(problem(potential=lambda x, y, t: -0.2 * y).simulate(1))
    x, y = corridor().centroids.T
    assert (frame.velocity[(x < 0.2) & (abs(y - 0.5) < 0.2), 1] > 0.01).all()


def test_a_sideways_ripple_does_not_grow():
    def rippled(x, y):
        return 5 - (1.2 / K) ** 2 + 0.1 * np.cos(2 * np.pi * y)

    first, last = problem(density=rippled).simulate(10, 10)
    assert last.density.std() < first.density.std() / 4


def test_an_exit_that_draws_too_much_is_reported():
    with pytest.warns(fc.FemcrowdWarning, match="more than a dense crowd can carry"):
        list(problem(rate=1.1 * LAW.capacity).simulate(2, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": fc.Greenshields()}, "only for the law Hughes"),
        ({"entrance": "gate"}, "unknown entrance"),
        ({"exit": "in"}, "both"),
        ({"density": 1.0}, "from 2.8 to 5"),
        ({"density": lambda x, y: 4 + x}, "from 2.8 to 5"),
        ({"rate": None}, "exactly one"),
        ({"rate": -1}, "negative"),
        ({"potential": 3}, "function"),
        ({"least_holes": 3}, "least_holes"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(fc.InputError, match=message):
        problem(**options)
