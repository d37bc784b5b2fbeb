"""Flows that a conformal map turns into a straight stream (sections 7 and 10)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.exact.flow import REGIMES, Complexes, Flow, hughes_law, places, vectors
from femcrowd.exact.waves import Waves
from femcrowd.model.laws import Hughes


class ConformalFlow(Flow):
    """The flow that the map X + iY = H(x + iy) turns into a straight stream along +X.

    Supercritical, with f = C/√ρ:  ρ = R|H′|²,  q = C√R conj(H′),  equations (7.4) and (7.5).
    Subcritical, with the discomfort (6.3):  ρ_max − ρ = S|H′|²,  q = K√S conj(H′).
    In both q = −C²∇φ, and walls are lines of constant Y. The square-root laws are taken to hold
    down to zero, so the flow is that of (6.2) only where ρ ≥ ρ_trans.

    Args:
        law: gives C = A√ρ_trans and K = C√(ρ_crit/(ρ_max − ρ_crit)).
        density: people/m² where |H′| = 1: a number, or for waves (8.9) a function of time, which
            must be defined for earlier times too.
        mapping: H, a function of complex arrays, in metres.
        derivative: H′. By default it is found by differences, to about nine digits.
        control: for waves, the X at which `density` is given. They run downstream from there in
            supercritical flow, and upstream in subcritical flow.
    """

    def __init__(
        self,
        law: Hughes,
        density: float | Callable[[Any], ArrayLike],
        mapping: Callable[[Any], ArrayLike],
        derivative: Callable[[Any], ArrayLike] | None = None,
        *,
        regime: str = "supercritical",
        control: float = 0.0,
    ) -> None:
        self.law = hughes_law(law)
        if not callable(mapping) or not (derivative is None or callable(derivative)):
            raise InputError("the map and its derivative must be functions of z = x + iy")
        self._given, self._mapping, self._derivative = density, mapping, derivative
        self._control = checks.finite(control, "control")
        self._holes = checks.known(regime, REGIMES, "regime") == "subcritical"
        self._c_squared = law.free_speed**2 * law.transition_density
        # What is carried is people, or else holes: its most, its flow over its root, and its way.
        self._most = law.jam_density - law.critical_density if self._holes else law.critical_density
        self._constant = law.capacity / np.sqrt(self._most)
        self._way = -1 if self._holes else 1
        self._waves = Waves(self._signal, self._constant, self._most) if callable(density) else None
        self._signal(np.zeros(1))

    def density(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """ρ in people/m²."""
        carried = (abs(self._flux(*places(x, y, t))) / self._constant) ** 2
        return self.law.jam_density - carried if self._holes else carried

    def potential(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """φ = −∫|q|/C² dX in seconds; in a steady stream of speed U it is −X/U."""
        z, time = places(x, y, t)
        along = self._map(z).real
        known = np.isfinite(along)
        flow = self._constant * np.sqrt(self._signal(time))
        if self._waves is None:
            return -flow * along / self._c_squared
        travel = self._way * self._waves.travel_time(self._distance(along), time)
        total = flow * self._control + self._constant**2 * travel
        return np.where(known, -total / self._c_squared, np.nan)

    def flux(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The vector q in people/(m·s), with a last axis of length 2."""
        return vectors(self._flux(*places(x, y, t)))

    def _flux(self, z: Complexes, time: Floats) -> Complexes:
        if self._waves is None:
            stream = self._signal(time)
        else:
            stream = self._waves.density(self._distance(self._map(z).real), time)
        slope = self._slope(z)
        self._check_range(stream, slope)
        return self._constant * np.sqrt(stream) * slope.conj()

    def _distance(self, along: Floats) -> Floats:
        return np.where(np.isfinite(along), self._way * (along - self._control), 0.0)

    def _signal(self, time: Floats) -> Floats:
        """R or S at the control."""
        if callable(self._given):
            given = checks.sample(self._given, "the density", time.ravel()).reshape(time.shape)
        else:
            given = np.full(time.shape, checks.positive(self._given, "density"))
        low, high = self.law.transition_density, self.law.critical_density
        if self._holes:
            low, high = high, self.law.jam_density
        for value in given[(given <= low) | (given >= high)][:1]:
            raise InputError(
                f"the density is {value:g} people/m², but in this regime it must lie between "
                f"{low:g} and {high:g} people/m²; change it, the regime or the law"
            )
        return self.law.jam_density - given if self._holes else given

    def _check_range(self, stream: Floats, slope: Complexes | float) -> None:
        load = np.sqrt(np.asarray(stream * np.abs(slope) ** 2) / self._most)
        if (load > 1 + 1e-9).any():
            raise InputError(
                f"this flow needs {np.nanmax(load):.3g} times the law's capacity where it is most "
                f"squeezed; {'raise' if self._holes else 'lower'} the density, or "
                f"{'lower' if self._holes else 'raise'} the law's critical_density"
            )

    def _map(self, z: Complexes) -> Complexes:
        return _evaluate(self._mapping, "the map", z)

    def _slope(self, z: Complexes) -> Complexes:
        if self._derivative is not None:
            return _evaluate(self._derivative, "the map's derivative", z)
        step = 1e-5 * np.maximum(abs(z), 1) ** (1 / 3)
        along, across = (
            (self._map(z + way * step) - self._map(z - way * step)) / (2 * way * step)
            for way in (1, 1j)
        )
        for point in z[abs(along - across) > 1e-4 * (abs(along) + 1e-3)][:1]:
            raise InputError(
                f"the map is not analytic at {checks.place([point.real, point.imag])}; "
                "move its cuts and poles off the floor, or give its derivative"
            )
        return (along + across) / 2


def _evaluate(function: Callable[[Any], ArrayLike], what: str, z: Complexes) -> Complexes:
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(function(z), dtype=complex), z.shape)
    except Exception as error:
        raise InputError(
            f"{what} raised {type(error).__name__}: {error}; it must take complex arrays"
        ) from error
