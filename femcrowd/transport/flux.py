"""The one numerical flux. Across a facet, from its upwind side to its downwind side,

    Fᵢ = βᵢ (eᵢ·n) (ρᵢ/ρ) min(k D(ρ) upwind, k S(ρ) downwind)

with the demand D = q(min(ρ, ρ_crit)) and the supply S = q(max(ρ, ρ_crit)). This is Godunov's flux,
shared among the streams. The formulas serve NumPy arrays, compiled loops and SIMD vectors alike.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.jit import compiled, formula, helper
from femcrowd.compiled.simd import Vector, least, most, where
from femcrowd.transport.tables import LawTable, speed_at

TRACE = 1e-15  # people/m²; a stream with no more than this at a point stays there
_FULL = 1 - 1e-11  # a place this close to the jam takes nobody, so rounding cannot overfill it


class Trace(NamedTuple):
    """The crowd on one side of n points on facets. A stream is one group in one stage.

    Attributes:
        own: (streams, n) each stream's density, and `density` (n,) their sum, in people/m².
        share: (streams, n) `own` over the density of those who walk; 0 for those who stand.
        speed: (n,) k f(ρ) in m/s.
        demand, supply: (n,) k D(ρ) times the share who walk, and k S(ρ), in people/(m·s).
    """

    own: Floats
    density: Floats
    share: Floats
    speed: Floats
    demand: Floats
    supply: Floats


# From the two traces and β e·n, shape (streams, n), to people/(m·s) from left to right.
Flux = Callable[[Trace, Trace, Floats], ArrayLike]
Side = tuple[Vector, Vector, Vector]  # a stream's share, the demand and the supply


@formula
def demand_and_supply(law: LawTable, density: Vector, speed: Vector) -> tuple[Vector, Vector]:
    """The people/(m·s) that a place can send and take, given its `speed` f(ρ)."""
    flow, is_thin = least(density * speed, law.capacity), density <= law.critical
    room = where(density >= _FULL * law.jam, 0.0, flow)
    return where(is_thin, flow, law.capacity), where(is_thin, law.capacity, room)


@formula
def of_walkers(demand: Vector, density: Vector, walking: Vector) -> tuple[Vector, Vector]:
    """The demand of those who are `walking`, and one over their density.

    Those who stand give way: they slow the others, but claim none of the supply ahead.
    """
    per_person = where(walking > TRACE, 1 / most(walking, TRACE), 0.0)
    return demand * (walking / most(density, TRACE)), per_person


@formula
def share_of(own: Vector, per_person: Vector) -> Vector:
    """The share of the flow that a stream gets, where `per_person` is one over the density."""
    return where(own > TRACE, own * per_person, 0.0)


@formula
def godunov(width: Vector, left: Side, right: Side) -> Vector:
    """A stream's flux from left to right. `width` is β e·n, or that times a length."""
    forth = most(width, 0.0) * left[0] * least(left[1], right[2])
    return forth - most(-width, 0.0) * right[0] * least(right[1], left[2])


def demand_supply_flux(left: Trace, right: Trace, direction: Floats) -> Floats:
    """The default `Flux`."""
    return godunov(
        direction, (left.share, left.demand, left.supply), (right.share, right.demand, right.supply)
    )


@helper
def flows_at(law: LawTable, density: float) -> tuple[float, float, float]:
    """The demand, the supply and one over the density."""
    demand, supply = demand_and_supply(law, density, speed_at(law, density))
    return demand, supply, 1 / density if density > TRACE else 0.0


def trace_of(law: LawTable, own: Floats, pace: Floats, walks: Mask | None = None) -> Trace:
    """From the streams' densities, shape (streams, n), and the zones' factor k, shape (n,).

    The streams that are not marked in `walks` give way.
    """
    density = own.sum(axis=0) if len(own) > 1 else own[0]
    if walks is None or walks.all():
        return Trace(own, density, *_flows(law, own, density, density, pace))
    walkers = own * walks[:, None]
    return Trace(own, density, *_flows(law, walkers, density, walkers.sum(axis=0), pace))


@compiled
def _flows(
    law: LawTable, own: Floats, density: Floats, walking: Floats, pace: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    share, (speed, demand, supply, per_person) = np.empty_like(own), np.empty((4, len(density)))
    for point in range(len(density)):
        plain = speed_at(law, density[point])
        sent, taken = demand_and_supply(law, density[point], plain)
        sent, per_person[point] = of_walkers(sent, density[point], walking[point])
        speed[point], demand[point] = pace[point] * plain, pace[point] * sent
        supply[point] = pace[point] * taken
    for stream in range(len(own)):
        for point in range(len(density)):
            share[stream, point] = share_of(own[stream, point], per_person[point])
    return share, speed, demand, supply
