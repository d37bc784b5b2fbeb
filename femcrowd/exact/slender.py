"""Hughes' approximation to the void round a pillar, equation (9.12)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.exact.flow import finite_arrays, log_speed_ratio
from femcrowd.model.laws import Hughes


class SlenderVoid:
    """The outline of a pillar of `radius` R and its voids, in a stream just above ρ_trans.

        y = C₁x_m [√(1 + Ĉ²) artanh(s/√(1 + Ĉ²)) − s],   s = √(1 − x²/x_m²)

    Here C₁ = ½ ln(ρ∞/ρ_trans) and ρ∞ = `density`. The outline has the pillar's height and curvature
    at x = 0: y(0) = R and C₁R = x_m Ĉ². `SeparatedFlow` nears it as C₁ falls to zero.

    Attributes:
        void_tip: x_m in metres.
    """

    def __init__(self, law: Hughes, density: float, radius: float = 1.0) -> None:
        self._c1 = c1 = log_speed_ratio(law, density)
        self.radius = checks.positive(radius, "radius")
        self._c_hat = brentq(
            lambda c: c1**2 * _shape(c, 0.0) - c**2, c1 / 1e3, 10 * c1, xtol=1e-300
        )
        self.void_tip = float(c1 * radius / self._c_hat**2)

    def height(self, x: ArrayLike) -> Floats:
        """y ≥ 0 in metres; zero beyond the tips."""
        along = np.minimum(abs(finite_arrays("x", x)[0]) / self.void_tip, 1)
        return self._c1 * self.void_tip * _shape(self._c_hat, along)


def _shape(c_hat: float, along: Floats | float) -> Floats:
    """The bracket of (9.12), with artanh written so that it keeps its digits for small Ĉ."""
    root, s = np.sqrt(1 + c_hat**2), np.sqrt(1 - along**2)
    return root * np.arcsinh(s / np.hypot(c_hat, along)) - s
