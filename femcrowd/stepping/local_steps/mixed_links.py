"""The mixture flux across the links where goals meet.

During a step, a link mixes only the streams that were beside it at the start, and trades no more
than it did then. So the step's limit is known beforehand.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.jit import compiled_bare, helper
from femcrowd.stepping.local_steps.links import Links
from femcrowd.transport import mixture as mix
from femcrowd.transport.flux import TRACE, share_of
from femcrowd.transport.grid import Grid
from femcrowd.transport.mixture import Flows, Mixture, exchange, trading
from femcrowd.transport.tables import LawTable


class Mixing(NamedTuple):
    """The crowd at a step's start, and room to work in.

    Attributes:
        density, two_way: each stream's density, and k Q, in each cell.
        is_dense: the cells in which directions count.
        widths, passable: each goal's, on all facets.
        spreads: for each side of each watched cell, the least and most width out of it, and X.
        is_mixed: for each link, whether goals meet there.
    """

    mixture: Mixture
    density: Floats
    is_dense: Mask
    two_way: Floats
    widths: Floats
    passable: Mask
    spreads: Floats
    is_mixed: Mask


@helper
def is_beside(mixing: Mixing, stream: int, left: int, right: int) -> bool:
    """Whether a stream walks in either of two cells at the step's start."""
    own = mixing.density
    return mixing.mixture.walks[stream] and max(own[stream, left], own[stream, right]) > TRACE


@helper
def _spread(mixing: Mixing, facet: int, left: int, right: int) -> tuple[float, float]:
    """The least and the most width among the streams beside a facet, if they can mix there."""
    if not (mixing.is_dense[left] or mixing.is_dense[right]):
        return 0.0, 0.0
    low, high = np.inf, -np.inf
    for stream, goal in enumerate(mixing.mixture.goal_numbers):
        if is_beside(mixing, stream, left, right):
            low, high = min(low, mixing.widths[goal, facet]), max(high, mixing.widths[goal, facet])
    return low, high


@helper
def _flows_in(mixing: Mixing, flows: Floats, cell: int) -> Flows:
    return flows[cell, 0], flows[cell, 1], mixing.two_way[cell]


@helper
def most_traded(mixing: Mixing, flows: Floats, left: int, right: int) -> float:
    """X between two cells, by their `flows` at the step's start."""
    return trading(_flows_in(mixing, flows, left), _flows_in(mixing, flows, right))


@helper
def _find_spreads(mixing: Mixing, links: Links, grid: Grid, flows: Floats) -> bool:
    """Fill `is_mixed` and `spreads`. Returns whether goals meet at any watched cell."""
    for link, facet in enumerate(links.facets):
        left, right = links.cells[links.ends[link, 0]], links.cells[links.ends[link, 1]]
        low, high = _spread(mixing, facet, left, right)
        mixing.is_mixed[link] = low < high
    meet, spreads = False, mixing.spreads
    for place in range(links.watched):
        for side in range(3):
            facet, outward = links.sides[place, side], links.outward[place, side]
            left, right = grid.facet_cells[facet, 0], grid.facet_cells[facet, 1]
            low, high = _spread(mixing, facet, left, right) if right >= 0 else (0.0, 0.0)
            spreads[place, side, 0] = low if outward > 0 else -high
            spreads[place, side, 1] = high if outward > 0 else -low
            if low < high:
                spreads[place, side, 2], meet = most_traded(mixing, flows, left, right), True
    return meet


@helper
def _widest_in(widths: Floats, links: Links, place: int, side: int) -> float:
    """The most width by which any goal leads into a watched cell over one side."""
    widest = 0.0
    for goal in range(len(widths)):
        widest = max(widest, -links.outward[place, side] * widths[goal, links.sides[place, side]])
    return widest


@helper
def _is_met(spreads: Floats, place: int) -> bool:
    """Whether goals meet on any side of a watched cell."""
    first, second, third = spreads[place, 0], spreads[place, 1], spreads[place, 2]
    return first[0] < first[1] or second[0] < second[1] or third[0] < third[1]


@compiled_bare
def widen_rates(
    mixing: Mixing,
    links: Links,
    grid: Grid,
    law: LawTable,
    flows: Floats,
    outlet_widths: Floats,
    fastest: Floats,
    rates: Floats,
    outlets: Floats,
) -> float:
    """Find where goals meet, and raise the `rates` of `find_rates` there.

    Returns the highest of a large cell. `outlets` is room for a number a cell.
    """
    highest, quickest, spreads = 0.0, 0.0, mixing.spreads
    for goal in range(len(fastest)):
        quickest = max(quickest, fastest[goal])
    for goal in range(len(fastest) if _find_spreads(mixing, links, grid, flows) else 0):
        for place in range(links.watched):
            outlets[place] = 0.0
        for outlet in range(links.first_outlet[goal], links.first_outlet[goal + 1]):
            outlets[links.outlets[outlet]] += outlet_widths[outlet]
        for place in range(links.watched if fastest[goal] else 0):
            if not _is_met(spreads, place):
                continue
            cell, is_small, pace = links.cells[place], place < links.small, links.pace[place]
            speed, backward = flows[cell, 0] * flows[cell, 2], flows[cell, 3]
            carried = (flows[cell, 0] - mixing.two_way[cell]) * flows[cell, 2]
            if is_small:
                speed, carried = pace * law.forward, pace * law.carried
                backward = pace * law.backward[-1]
            sending, taking, meet = speed * outlets[place], links.entries[place], False
            for side in range(3):
                low, high = spreads[place, side, 0], spreads[place, side, 1]
                width = links.outward[place, side] * mixing.widths[goal, links.sides[place, side]]
                sending += speed * max(width, 0.0)
                if law.carried:  # the quickest may come in with the rest
                    taking += quickest * _widest_in(mixing.widths, links, place, side)
                if low < high and low <= width <= high:
                    traded, meet = spreads[place, side, 2], True
                    sending += carried * (max(high, 0.0) - max(width, 0.0))
                    if traded:
                        sending += (speed if is_small else traded * flows[cell, 2]) * (width - low)
            if meet:
                rate = max(fastest[goal] * sending, backward * taking) * links.per_area[place]
                rates[place] = max(rates[place], rate)
                highest = max(highest, 0.0 if is_small else rate)
    return highest


@helper
def carry_mixed(
    mixing: Mixing,
    links: Links,
    link: int,
    span: float,
    traded: float,
    room: tuple[Floats, Floats, Floats],
    tally: tuple[Floats, Floats, float],
) -> None:
    """Book what crosses a link in `span` seconds, trading at most `traded` people/(m·s).

    Args:
        room: `flows`, `people` and `booked` of `Room`.
        tally: `passing` and `handed_over` of `Tally`, and the whole step in seconds.
    """
    (flows, people, booked), (passing, handed_over, step) = room, tally
    mixture, work, facet = mixing.mixture, mixing.mixture.work, links.facets[link]
    left, right, total, count = links.ends[link, 0], links.ends[link, 1], len(mixture.walks), 0
    for stream in range(total):
        if is_beside(mixing, stream, links.cells[left], links.cells[right]):
            goal = mixture.goal_numbers[stream]
            work[count, mix.FACTOR] = mixture.factors[stream]
            work[count, mix.WIDTH] = mixing.widths[goal, facet]
            work[count, mix.IS_OPEN] = mixing.passable[goal, facet]
            work[count, mix.LEFT] = share_of(people[left * total + stream], flows[left, 2])
            work[count, mix.RIGHT] = share_of(people[right * total + stream], flows[right, 2])
            mixture.rows[count], count = stream, count + 1
    here = flows[left, 0], flows[left, 1], flows[left, 3]
    there = flows[right, 0], flows[right, 1], flows[right, 3]
    exchange(work, count, here, there, min(trading(here, there), traded))
    for own in range(count):
        stream, forth = mixture.rows[own], work[own, mix.LEFT] * work[own, mix.FORTH]
        carried = span * (forth - work[own, mix.RIGHT] * work[own, mix.BACK])
        hands_over = links.hands_over[mixture.goal_numbers[stream], link]
        booked[left * total + stream + (hands_over & (carried < 0))] -= carried
        booked[right * total + stream + (hands_over & (carried > 0))] += carried
        handed_over[stream] += hands_over * abs(carried) / step
        if link < links.counted:
            passing[stream, link] += carried / step
