"""The mixture flux, by which streams that differ in direction drift through each other.

With the shares cᵢ = ρᵢ/ρ and the mean direction m = Σ cᵢeᵢ,

    ρᵢvᵢ = cᵢ [ q(ρ) m + Q(ρ) (eᵢ − m) ]

The crowd as a whole follows the one-way diagram q, and the drift, which sums to zero, the two-way
diagram Q. On a facet, with aᵢ = eᵢ·n, G = min(D upwind, S downwind) and G₁ = min(G, Q upwind), each
side sends

    its own way   βᵢ cᵢ G₁ max(aᵢ, 0)
    with the rest βᵢ cᵢ (G − G₁) max(Σ cⱼaⱼ, 0)
    in trade      min(βᵢ, βⱼ) X cᵢ cⱼ′ max(aᵢ − aⱼ, 0), for as many of each stream j across

where X = max(min(Q, Q′) − min(S, S′), 0). Where all agree in direction, that is Godunov's flux.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare, formula, helper
from femcrowd.compiled.simd import Vector, anywhere, least, most, where
from femcrowd.compiled.simd_memory import item, set_item
from femcrowd.transport.flux import TRACE
from femcrowd.transport.tables import LawTable, interval_of

# What `exchange` reads of each stream: β, e·n times a length, 1 if it may be pushed across, and its
# shares on the left and right. What it writes: the people/s that cross each way for a share of 1.
FACTOR, WIDTH, IS_OPEN, LEFT, RIGHT, FORTH, BACK = range(7)
COLUMNS = 7
Flows = tuple[Vector, Vector, Vector]  # D, S and Q on one side, in people/(m·s)


class Mixture(NamedTuple):
    """The streams of a problem in which they can differ in direction.

    Attributes:
        walks: which streams walk. The others stand, and give way.
        goal_numbers, factors: each stream's goal and β.
        work, rows: room for `exchange` on one facet, and for the stream of each of its rows.
    """

    walks: Mask
    goal_numbers: Indices
    factors: Floats
    work: Floats
    rows: Indices


def mixture_of(walks: Mask, goal_numbers: Indices, factors: Floats) -> Mixture:
    """With room to work in."""
    work, rows = np.empty((len(walks), COLUMNS)), np.empty(len(walks), np.int64)
    return Mixture(walks, goal_numbers, factors, work, rows)


@formula
def trading(left: Flows, right: Flows) -> Vector:
    """X, the people/(m·s) that change places beyond those for whom there is room."""
    return most(least(left[2], right[2]) - least(left[1], right[1]), 0.0)


@formula
def _offers(work: Floats, stream: int) -> tuple[Vector, Vector]:
    """A stream's width, as it counts for going forth and for going back.

    Where a facet is not open to it, it goes only the way that it wants to.
    """
    width, is_open = item(work, stream, WIDTH), item(work, stream, IS_OPEN) > 0
    return where(is_open | (width > 0), width, -np.inf), where(is_open | (width < 0), width, np.inf)


@formula
def exchange(
    work: Floats, count: int, left: Flows, right: Flows, traded: Vector
) -> tuple[Vector, Vector]:
    """Fill `FORTH` and `BACK` of the first `count` streams in `work`. `traded` is X.

    Returns the widths through which the left and the right side are filled.
    """
    sent, returned = least(left[0], right[1]), least(right[0], left[1])
    with_left, with_right = _with_the_rest(sent, left[2]), _with_the_rest(returned, right[2])
    mean_left = mean_right = into_left = into_right = 0 * sent
    for stream in range(count):
        mean_left = mean_left + item(work, stream, LEFT) * item(work, stream, WIDTH)
        mean_right = mean_right + item(work, stream, RIGHT) * item(work, stream, WIDTH)
    trades = anywhere(traded > 0)
    for stream in range(count):
        factor, (high, low) = item(work, stream, FACTOR), _offers(work, stream)
        forth, back = most(high, 0.0), most(-low, 0.0)
        forth = factor * (forth + with_left * (_if_open(high, mean_left) - forth))
        back = factor * (back + with_right * (_if_open(-low, -mean_right) - back))
        into_right = into_right + item(work, stream, LEFT) * forth
        into_left = into_left + item(work, stream, RIGHT) * back
        forth, back = sent * forth, returned * back
        for other in range(count if trades else 0):
            if other != stream:
                rate = traded * least(factor, item(work, other, FACTOR))
                their_high, their_low = _offers(work, other)
                forth = forth + rate * item(work, other, RIGHT) * most(high - their_low, 0.0)
                back = back + rate * item(work, other, LEFT) * most(their_high - low, 0.0)
        set_item(work, stream, FORTH, forth)
        set_item(work, stream, BACK, back)
    return into_left, into_right


@formula
def _with_the_rest(flow: Vector, two_way: Vector) -> Vector:
    """(G − G₁)/G."""
    return most(flow - two_way, 0.0) / most(flow, 1e-300)


@formula
def _if_open(offer: Vector, mean: Vector) -> Vector:
    return where(offer > -np.inf, most(mean, 0.0), 0.0)


@helper
def two_way_at(law: LawTable, density: float, walking: float, pace: float, demand: float) -> float:
    """k Q(ρ) of those who are `walking`, whose `demand` is given, in people/(m·s)."""
    row, along = interval_of(law, density)
    flow = law.two_way[row] + along * (law.two_way[row + 1] - law.two_way[row])
    return min(pace * flow * (walking / max(density, TRACE)), demand)


@compiled_bare
def two_way_flows(
    law: LawTable, density: Floats, walking: Floats, pace: Floats, demand: Floats, flows: Floats
) -> None:
    """Fill `flows` with `two_way_at`."""
    for point in range(len(density)):
        flows[point] = demand[point]
    for point in range(len(density) if law.carried else 0):
        if density[point] > law.parting:
            flows[point] = two_way_at(
                law, density[point], walking[point], pace[point], demand[point]
            )
