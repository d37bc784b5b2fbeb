"""How many people come to an entrance, and when."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


class Arrivals(Protocol):
    """A rate in people/s. Nobody comes after the time `end`, which may be infinite.

    `jumps` are the times at which the rate is known to jump.
    """

    end: float
    jumps: tuple[float, ...]

    def between(self, start: float, stop: float) -> float:
        """The number of people who arrive between two times."""


class TabulatedArrivals:
    """Rates joined by straight lines: zero before the first row, and the last row's after it."""

    def __init__(self, times: Floats, rates: Floats) -> None:
        self._times, self._rates = times, rates
        self._totals = np.append(0, np.cumsum(np.diff(times) * (rates[:-1] + rates[1:]) / 2))
        self.jumps = tuple(times[np.diff(times, prepend=times[0]) == 0].tolist())
        busy = np.flatnonzero(rates)
        self.end = math.inf if rates[-1] else float(times[busy[-1] + 1]) if len(busy) else 0.0

    def between(self, start: float, stop: float) -> float:
        return max(self._total(stop) - self._total(start), 0.0)

    def _total(self, time: float) -> float:
        row = int(self._times.searchsorted(time, side="right")) - 1
        if row < 0:
            return 0.0
        elapsed, mean_rate = time - self._times[row], self._rates[row]
        if row + 1 < len(self._times):
            span = self._times[row + 1] - self._times[row]
            mean_rate += (self._rates[row + 1] - self._rates[row]) * elapsed / span / 2
        return float(self._totals[row] + elapsed * mean_rate)


class FunctionArrivals:
    """A user's rate(t), integrated by Gauss quadrature. It is never known to have ended."""

    end = math.inf
    jumps: tuple[float, ...] = ()

    def __init__(self, rate: Callable[[float], float]) -> None:
        self._rate = rate

    def between(self, start: float, stop: float) -> float:
        times = start + (stop - start) * (_GAUSS_NODES + 1) / 2
        rates = checks.sample(self._rate, "the inflow rate", times)
        return float(rates @ _GAUSS_WEIGHTS) * (stop - start) / 2


def arrivals_of(rate: Any, interpolation: str) -> Arrivals:
    """The arrivals for a number, a table of [time, rate] rows, or a function of time."""
    checks.known(interpolation, ("linear", "step"), "interpolation")
    if callable(rate):
        return FunctionArrivals(rate)
    if not checks.is_list(rate):
        rate = [[0, checks.non_negative(rate, "rate")]]
    times, rates = checks.pairs(rate, "rate", "[time, rate]").T
    checks.non_negative(times.min(), "a time in rate")
    checks.non_negative(rates.min(), "rate")
    for time in times[1:][np.diff(times) < 0][:1]:
        raise InputError(f"the times in rate go back at {time:g} s; put the rows in order")
    if interpolation == "step":
        times, rates = np.repeat(times, 2)[1:], np.repeat(rates, 2)[:-1]
    return TabulatedArrivals(times, rates)
