"""The mixture flux across the links where goals meet.

During a step, a link trades no more than at its start. So the step's limit is known beforehand.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.jit import compiled_bare, helper
from femcrowd.stepping.local_steps.links import Links
from femcrowd.transport import mixture as mix
from femcrowd.transport.flux import share_of
from femcrowd.transport.grid import Grid
from femcrowd.transport.kernels.tiles import TILE
from femcrowd.transport.mixture import Flows, Mixture, exchange, trading
from femcrowd.transport.tables import LawTable


class Mixing(NamedTuple):
    """A step's `mixture`, and room to `work` in.

    Attributes:
        tiles: those where goals meet, and `active` those of each stream.
        two_way: each cell's k Q at the step's start.
        widths, passable: each goal's, on all facets.
    """

    mixture: Mixture
    tiles: Mask
    active: Mask
    two_way: Floats
    widths: Floats
    passable: Mask
    work: Floats
    streams: np.ndarray


@helper
def _flows_in(mixing: Mixing, flows: Floats, cell: int) -> Flows:
    return flows[cell, 0], flows[cell, 1], mixing.two_way[cell]


@helper
def is_mixed(mixing: Mixing, links: Links, link: int) -> bool:
    """Whether goals meet on both sides of a link."""
    left, right = links.cells[links.ends[link, 0]], links.cells[links.ends[link, 1]]
    return left != right and mixing.tiles[left // TILE] and mixing.tiles[right // TILE]


@helper
def most_traded(mixing: Mixing, flows: Floats, left: int, right: int) -> float:
    """X between two cells, by their `flows` at the step's start."""
    return trading(_flows_in(mixing, flows, left), _flows_in(mixing, flows, right))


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
    """Raise the `rates` of `find_rates` for those who go with the rest, or in trade.

    Returns the highest of a large cell. `outlets` is room for a number a cell.
    """
    widths, highest, quickest = mixing.widths, 0.0, 0.0
    for goal in range(len(fastest)):
        quickest = max(quickest, fastest[goal])
    for goal in range(len(fastest)):
        for place in range(links.watched):
            outlets[place] = 0.0
        for outlet in range(links.first_outlet[goal], links.first_outlet[goal + 1]):
            outlets[links.outlets[outlet]] += outlet_widths[outlet]
        for place in range(links.watched if fastest[goal] else 0):
            cell, is_small = links.cells[place], place < links.small
            if not mixing.tiles[cell // TILE]:
                continue
            speed, backward = flows[cell, 0] * flows[cell, 2], flows[cell, 3]
            carried = (flows[cell, 0] - mixing.two_way[cell]) * flows[cell, 2]
            if is_small:
                pace = links.pace[place]
                speed, carried = pace * law.forward, pace * law.carried
                backward = pace * law.backward[-1]
            sending, taking = speed * outlets[place], links.entries[place]
            for side in range(3):
                facet, outward = links.sides[place, side], links.outward[place, side]
                low = high = width = outward * widths[goal, facet]
                for other in range(len(fastest)):
                    low = min(low, outward * widths[other, facet])
                    high = max(high, outward * widths[other, facet])
                sending += speed * max(width, 0.0) + carried * (max(high, 0.0) - max(width, 0.0))
                taking += (quickest if law.carried else 0.0) * max(-low, 0.0)
                first, second = grid.facet_cells[facet, 0], grid.facet_cells[facet, 1]
                traded = most_traded(mixing, flows, first, first if second < 0 else second)
                if traded > 0:
                    sending += (speed if is_small else traded * flows[cell, 2]) * (width - low)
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
    mixture, work, facet = mixing.mixture, mixing.work, links.facets[link]
    left, right, total, count = links.ends[link, 0], links.ends[link, 1], len(mixture.walks), 0
    for stream in range(total):
        active, goal = mixing.active, mixture.goal_numbers[stream]
        if active[stream, links.cells[left] // TILE] or active[stream, links.cells[right] // TILE]:
            work[count, mix.FACTOR] = mixture.factors[stream]
            work[count, mix.WIDTH] = mixing.widths[goal, facet]
            work[count, mix.IS_OPEN] = mixing.passable[goal, facet]
            work[count, mix.LEFT] = share_of(people[left * total + stream], flows[left, 2])
            work[count, mix.RIGHT] = share_of(people[right * total + stream], flows[right, 2])
            mixing.streams[count], count = stream, count + 1
    here = flows[left, 0], flows[left, 1], flows[left, 3]
    there = flows[right, 0], flows[right, 1], flows[right, 3]
    exchange(work, count, here, there, min(trading(here, there), traded))
    for own in range(count):
        stream, forth = mixing.streams[own], work[own, mix.LEFT] * work[own, mix.FORTH]
        carried = span * (forth - work[own, mix.RIGHT] * work[own, mix.BACK])
        hands_over = links.hands_over[mixture.goal_numbers[stream], link]
        booked[left * total + stream + (hands_over & (carried < 0))] -= carried
        booked[right * total + stream + (hands_over & (carried > 0))] += carried
        handed_over[stream] += hands_over * abs(carried) / step
        if link < links.counted:
            passing[stream, link] += carried / step
