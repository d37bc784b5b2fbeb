"""Flow round a pillar without separation: thin (section 8) and dense (section 10)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.exact.conformal import ConformalFlow
from femcrowd.exact.flow import RIM, Complexes
from femcrowd.model.laws import Hughes


class _RoundPillar(ConformalFlow):
    """H = z + a²/z, equation (8.1)."""

    _regime: str

    def __init__(
        self,
        law: Hughes,
        density: float | Callable[[Any], ArrayLike],
        radius: float = 1.0,
        *,
        control: float = 0.0,
    ) -> None:
        self.radius = checks.positive(radius, "radius")
        super().__init__(
            law,
            density,
            lambda z: z + radius**2 / self._outside(z),
            lambda z: 1 - (radius / self._outside(z)) ** 2,
            regime=self._regime,
            control=control,
        )
        self._check_range(self._signal(np.zeros(1)), 2.0)

    def _outside(self, z: Complexes) -> Complexes:
        return np.where(abs(z) >= RIM * self.radius, z, np.nan)

    def _check_range(self, stream: Floats, slope: Complexes | float) -> None:
        super()._check_range(stream, 2.0)  # |H′| on the flanks


class Pillar(_RoundPillar):
    """A supercritical stream along +x past a pillar of `radius` a at the origin.

    ρ = ρ∞ |1 − a²/z²|² (8.6) and φ = −X/U, with X = x (1 + a²/|z|²) and U = C/√ρ∞. This is exact
    for the pure law f = C/√ρ, which (6.2) nears as ρ_trans falls. Inside the pillar it is NaN.

    Args:
        density: ρ∞ in people/m², at most ρ_crit/4; or for waves (8.9) a function of time.
        control: for waves, the X upstream at which `density` is given.
    """

    _regime = "supercritical"


class HoleFlow(_RoundPillar):
    """A subcritical stream along +x past a pillar of `radius` a at the origin (section 10).

    The holes σ = ρ_max − ρ follow σ = σ∞ |1 − a²/z²|², and q = K√σ. This is exact for the law
    (6.2) with the discomfort (6.3). Inside the pillar it is NaN.

    Args:
        density: the people's ρ∞ = ρ_max − σ∞ in people/m², where 4σ∞ ≤ ρ_max − ρ_crit; or a
            function of time, for waves that run upstream.
        control: for waves, the X = x (1 + a²/|z|²) downstream at which `density` is given.
    """

    _regime = "subcritical"
