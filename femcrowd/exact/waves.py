"""Waves on a straight stream with flow C√R, equations (8.8) and (8.9)."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import quad_vec

from femcrowd.arrays import Floats
from femcrowd.errors import InputError

_SAMPLES = 4097


class Waves:
    """∂R/∂t + ∂(C√R)/∂X = 0, where R is `signal`(t) at X = 0 and never above `highest`.

    Each value travels at C/(2√R), so R(X, t) = signal(s), where s + 2X√signal(s)/C = t.
    """

    def __init__(self, signal: Callable[[Floats], Floats], constant: float, highest: float) -> None:
        self._signal, self._constant = signal, constant
        self._slowest = 2 * np.sqrt(highest) / constant

    def density(self, distance: Floats, time: Floats) -> Floats:
        """R at `distance` downstream."""
        return self._signal(self._departure(distance, time))

    def travel_time(self, distance: Floats, time: Floats) -> Floats:
        """∫₀ˣ √R/C dX at a fixed time, integrated by parts along the departure times s."""
        start = self._departure(distance, time)
        last = self._slowness(start)

        def log_ratio(share: float) -> Floats:
            return np.log(self._slowness(start + share * (time - start)) / last)

        mean = quad_vec(log_ratio, 0, 1, epsabs=1e-10, norm="max")[0] if start.size else 0
        return (time - start) * (1 + mean) / 2

    def _slowness(self, departure: Floats) -> Floats:
        return 2 * np.sqrt(self._signal(departure)) / self._constant

    def _departure(self, distance: Floats, time: Floats) -> Floats:
        """s, bracketed between samples of the signal and then found by false position."""
        if not distance.any():
            return time
        earliest = time - self._slowest * distance
        first, last = min(earliest.min(), time.min()), max(earliest.max(), time.max())
        times = np.linspace(first - 1e-6, last + 1e-6, _SAMPLES)
        slowness = self._slowness(times)
        for reach in (distance.min(), distance.max()):
            for moment in times[1:][np.diff(times + reach * slowness) <= 0][:1]:
                raise InputError(
                    f"the wave sent at {moment:.3g} s breaks into a shock before it has come "
                    f"{abs(reach):.3g} m, and (8.9) does not hold there; vary the density more "
                    "slowly, or ask nearer to where it is given"
                )
        row = np.zeros(time.shape, int)
        for stride in 2 ** np.arange(int(np.log2(_SAMPLES)))[::-1]:
            row += stride * (times[row + stride] + distance * slowness[row + stride] <= time)
        low, high = times[row], times[row + 1]
        early = low + distance * slowness[row] - time
        late = high + distance * slowness[row + 1] - time
        for _ in range(100):
            guess = low - early * (high - low) / (late - early)
            miss = guess + distance * self._slowness(guess) - time
            if abs(miss).max() <= 1e-13 * max(1.0, abs(first), abs(last)):
                return guess
            low, early = np.where(miss <= 0, guess, low), np.where(miss <= 0, miss, early)
            high, late = np.where(miss > 0, guess, high), np.where(miss > 0, miss, late)
        raise InputError("the density jumps in time, and (8.9) needs it continuous; use a ramp")
