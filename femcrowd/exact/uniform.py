"""Uniform streams of one group or several: their two states, and how disturbances travel."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.exact.flow import any_law, finite_arrays
from femcrowd.model.laws import SpeedLaw


def conjugate_states(
    law: SpeedLaw, flows: ArrayLike, speed_factors: ArrayLike = 1.0
) -> tuple[Floats, Floats]:
    """The supercritical and the subcritical densities that carry `flows`, in people/m².

    The total density solves ρf(ρ) = Σqᵢ/βᵢ, equations (4.7) and (4.9), and ρᵢ = qᵢ/(βᵢf).

    Args:
        flows: qᵢ in people/(m·s): a number, or one for each group. Both answers have its shape.
        speed_factors: βᵢ.
    """
    given, factors = _groups(law, flows, speed_factors, "flows")
    effective = float((given / factors).sum())
    if effective == 0:
        raise InputError("the flows are all zero; give at least one that is positive")
    if effective > law.capacity * (1 + 1e-12):
        raise InputError(
            f"an effective flow of {effective:.6g} people/(m·s) has no steady state: the law "
            f"carries at most {law.capacity:.6g} people/(m·s)"
        )
    carried = min(effective, law.capacity)
    thin, dense = (
        brentq(lambda density: law.flow(density) - carried, end, law.critical_density, xtol=1e-15)
        for end in (0, law.jam_density)
    )
    shares = given / factors / effective
    return thin * shares, dense * shares


def disturbance_speeds(
    law: SpeedLaw, densities: ArrayLike, speed_factors: ArrayLike = 1.0
) -> Floats:
    """The speed of a small wave along each group's way, in m/s; negative if it runs upstream.

    For one group V = βq′(ρ). With several that cross, the others keep their flows, equations
    (4.10) and (4.11), so Vᵢ = βᵢ f q′/(f + (ρ − ρᵢ)f′). At a kink of the law, f′ is the mean slope.

    Args:
        densities: ρᵢ in people/m²: a number, or one for each group. The answer has its shape.
        speed_factors: βᵢ.
    """
    own, factors = _groups(law, densities, speed_factors, "densities")
    total = float(own.sum())
    if total >= law.jam_density:
        raise InputError(
            f"the total density is {total:g} people/m²; it must be below the jam density of "
            f"{law.jam_density:g} people/m²"
        )
    step = 1e-5 * (law.jam_density - total)
    low, high = max(total - step, 0.0), total + step
    speed, slope = law.speed(total), (law.speed(high) - law.speed(low)) / (high - low)
    with np.errstate(divide="ignore", invalid="ignore"):
        return factors * speed * (speed + total * slope) / (speed + (total - own) * slope)


def _groups(
    law: SpeedLaw, values: ArrayLike, speed_factors: ArrayLike, what: str
) -> tuple[Floats, Floats]:
    any_law(law)
    given, factors = finite_arrays(f"{what} and speed_factors", values, speed_factors)
    if given.ndim > 1 or given.shape != np.shape(values):
        raise InputError(f"{what} and speed_factors take one number for each group")
    if (given < 0).any() or (factors <= 0).any():
        raise InputError(f"{what} must not be negative, and speed_factors must be positive")
    return given, factors
