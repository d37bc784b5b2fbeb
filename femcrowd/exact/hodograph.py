"""The separated flow round a unit pillar, in the plane of the complex potential w.

In the quadrant Re w, Im w ≥ 0, dw/dz = exp Ω with Ω = τ − iθ, where θ is the walking direction and
ρ = ρ_trans exp 2τ. The real axis is the pillar up to b, the free streamline (τ = 0) up to a, and
the centre line (θ = 0) beyond. With λ = w/b − √(w²/b² − 1), the last two conditions hold for any

    Ω = −√(w² − a²) Σ gₙλⁿ,   n odd.

On the pillar θ = −∫exp(−τ) dw fixes the gₙ. The far density and closing the void fix a, b.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import dct, dst
from scipy.optimize import brentq

from femcrowd.arrays import Floats
from femcrowd.errors import FemcrowdError
from femcrowd.exact.flow import Complexes

_TERMS = 256  # gₙ falls as n⁻⁴
_ORDERS = 2 * np.arange(_TERMS) + 1
_ANGLES = _ORDERS * np.pi / (4 * _TERMS)  # α, where w = b cos α
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Hodograph:
    """Ω(w). `separation` is the angle from the flank at which the crowd leaves the pillar."""

    a: float
    b: float
    coefficients: Floats
    separation: float

    @property
    def far_value(self) -> float:
        """Ω at infinity, which is C₁."""
        return -self.coefficients[0] * self.b / 2

    def __call__(self, w: Complexes) -> Complexes:
        """Ω at points of the quadrant; any just outside it take the value on its edge."""
        w = abs(w.real) + 1j * np.maximum(w.imag, 0.0)
        small = self.b / (w + np.sqrt(w - self.b) * np.sqrt(w + self.b))
        series = np.asarray(polyval(small**2, self.coefficients[:24]))
        near = abs(small) > 0.7
        series[near] = polyval(small[near] ** 2, self.coefficients)
        return -np.sqrt(w - self.a) * np.sqrt(w + self.a) * small * series

    def gap(self) -> float:
        """How far above the centre line the free streamline ends."""
        turn = (_NODES + 1) * np.pi / 2
        w = self.b + (self.a - self.b) * np.sin(turn / 2) ** 2
        small = self.b / (w + np.sqrt(w**2 - self.b**2))
        direction = np.sqrt(self.a**2 - w**2) * (small[:, None] ** _ORDERS @ self.coefficients)
        rise = (np.sin(direction) * np.sin(turn)) @ _WEIGHTS * (self.a - self.b) * np.pi / 4
        return float(np.cos(self.separation) + rise)


def solve_hodograph(far_value: float) -> Hodograph:
    """The flow whose void closes and whose C₁ is `far_value`, from 10⁻⁵ to 4."""

    def closed(log_length: float) -> Hodograph:
        ratio = 1 + np.exp(log_length)
        angle = brentq(lambda angle: _on_pillar(ratio, angle).gap(), 0.05, np.pi / 2, xtol=1e-12)
        return _on_pillar(ratio, angle)

    def excess(log_length: float) -> float:
        return np.log(closed(log_length).far_value / far_value)

    return closed(brentq(excess, -10, 13, xtol=1e-10))


def _on_pillar(ratio: float, separation: float) -> Hodograph:
    """The flow with a/b = `ratio` that follows the pillar as far as the angle `separation`."""
    root = np.sqrt(ratio**2 - np.cos(_ANGLES) ** 2)
    direction = -separation * np.cos(_ANGLES)
    for _ in range(500):
        scaled = dct(direction / root, 4) / _TERMS  # b gₙ
        log_speed = -root * dst(scaled, 4) / 2
        arc = dst(np.exp(-log_speed) * np.sin(_ANGLES), 4) / _TERMS / _ORDERS
        b = separation / arc.sum()
        change = -b * dct(arc, 4) / 2 - direction
        if abs(change).max() < 1e-13:
            return Hodograph(ratio * b, b, scaled / b, separation)
        direction += 0.8 * change
    raise FemcrowdError("the separated flow did not converge; this is a fault in femcrowd")
