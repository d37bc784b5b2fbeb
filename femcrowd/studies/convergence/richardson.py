"""Orders and error bands from three meshes of any sizes, when there is no exact solution."""

import math

import numpy as np
from scipy.optimize import brentq

from femcrowd.arrays import Floats

_LOWEST, _HIGHEST = 0.1, 20.0


def observed_order(sizes: Floats, coarse_change: float, fine_change: float) -> float:
    """The p for which (h₁ᵖ − h₂ᵖ)/(h₂ᵖ − h₃ᵖ) is the ratio of the changes, with h₁ > h₂ > h₃.

    NaN if the changes differ in sign, or fit no p from 0.1 to 20.
    """
    if not coarse_change * fine_change > 0:
        return math.nan
    coarse, fine = -np.diff(np.log(sizes))

    def misfit(order: float) -> float:
        ratio = np.expm1(order * coarse) / -np.expm1(-order * fine)
        return math.log(ratio * fine_change / coarse_change)

    if misfit(_LOWEST) * misfit(_HIGHEST) > 0:
        return math.nan
    return float(brentq(misfit, _LOWEST, _HIGHEST))


def safety_factor(observed: float, highest: float) -> float:
    """1.25; but 3 if the order is well above the highest possible, and so is partly luck."""
    return 3.0 if observed > 1.1 * highest else 1.25


def remainder(sizes: Floats, order: float) -> float:
    """The change to come after the last mesh, as a multiple of the last change: 1/(rᵖ − 1)."""
    return float(1 / ((sizes[-2] / sizes[-1]) ** order - 1))
