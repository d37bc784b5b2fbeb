"""Shocks and fans in a straight corridor: the Riemann problem of ∂ρ/∂t + ∂q/∂x = 0."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.exact.flow import Flow, any_law, places
from femcrowd.model.laws import SpeedLaw

_STATES = 8193


class CorridorWave(Flow):
    """People walk along +x. At t = 0 the density is `left` before x = `position`, `right` after.

    The density at ξ = (x − position)/t makes q(ρ) − ξρ least between the two states if
    left < right, and greatest otherwise. For a concave q the first is a shock of speed [q]/[ρ], and
    the second a fan in which q′(ρ) = ξ. Other laws can give both at once.

    Attributes:
        speeds: of the wave's upstream and downstream ends, in m/s; equal for a shock.
    """

    def __init__(self, law: SpeedLaw, left: float, right: float, position: float = 0.0) -> None:
        self.law, self._position = any_law(law), checks.finite(position, "position")
        for side, value in (("left", left), ("right", right)):
            if checks.non_negative(value, side) > law.jam_density:
                raise InputError(
                    f"{side} is {value:g} people/m²; it must not be above the jam density of "
                    f"{law.jam_density:g} people/m²"
                )
        if abs(left - right) < 1e-6:
            raise InputError("left and right are equal, so there is no wave; make them differ")
        self._states = np.linspace(left, right, _STATES)
        # The slopes of the hull of q: chords are pooled wherever their waves would cross.
        chords = np.diff(law.flow(self._states)) / np.diff(self._states)
        self._fronts = isotonic_regression(chords).x
        first, second, before_last, last = self._fronts[[0, 1, -2, -1]]
        self.speeds = float(1.5 * first - second / 2), float(1.5 * last - before_last / 2)

    def density(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """ρ in people/m², to about seven digits inside a fan."""
        ray = self._rays(x, y, t)[0]
        nearest = self._fronts.searchsorted(ray)
        low, high = (self._states[np.clip(nearest + n, 0, _STATES - 1)] for n in (-1, 1))
        for _ in range(30):
            middle, step = (low + high) / 2, (self._states[1] - self._states[0]) / 1024
            before, after = np.clip([middle - step, middle + step], *np.sort(self._states[[0, -1]]))
            passed = (self.law.flow(after) - self.law.flow(before)) / (after - before) < ray
            low, high = np.where(passed, middle, low), np.where(passed, high, middle)
        return np.where(low == self._states[0], low, high)

    def potential(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """φ = −∫dx/f in seconds, zero at `position`."""
        speeds = self.law.speed(self._states)
        if not speeds.all():
            raise InputError("the potential is infinite behind a jam; use a lower density")
        ray, distance, time = self._rays(x, y, t)
        # On each state's stretch φ is linear in x and t, and it is continuous across the fronts.
        offsets = np.append(0, np.cumsum(self._fronts * np.diff(1 / speeds)))
        state = self._fronts.searchsorted(ray)
        offsets -= offsets[self._fronts.searchsorted(0)]
        return time * offsets[state] - distance / speeds[state]

    def flux(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The vector q in people/(m·s), with a last axis of length 2."""
        flow = self.law.flow(self.density(x, y, t))
        return np.stack([flow, 0 * flow], axis=-1)

    def _rays(self, x: ArrayLike, y: ArrayLike, t: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """ξ, x − position and t."""
        z, time = places(x, y, t)
        if (time < 0).any():
            raise InputError("the wave starts at t = 0; the time must not be negative")
        distance = z.real - self._position
        at_start = np.where(distance < 0, -np.inf, np.inf)
        return np.divide(distance, time, out=at_start, where=time > 0), distance, time
