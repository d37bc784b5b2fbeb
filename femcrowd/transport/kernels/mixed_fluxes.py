"""The mixture flux across all facets but the links, on the tiles where goals meet."""

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare
from femcrowd.compiled.simd import WIDTH, highest, most, spread, where
from femcrowd.compiled.simd_memory import (
    gather,
    gather_rows,
    item,
    load,
    places_from,
    places_in,
    prefetch,
    set_item,
    store,
)
from femcrowd.transport import mixture as mix
from femcrowd.transport.flux import share_of
from femcrowd.transport.kernels.tiles import AHEAD, TILE, Tiles
from femcrowd.transport.mixture import Mixture, exchange, trading

_NET, _SENDING = mix.COLUMNS, mix.COLUMNS + 1
COLUMNS = _SENDING + 1


@compiled_bare
def find_gains(
    tiles: Tiles,
    flows: Floats,
    widths: Floats,
    areas: Floats,
    sets_pace: np.ndarray,
    density: Floats,
    mixture: Mixture,
    two_way: Floats,
    passable: np.ndarray,
    is_all_open: Mask,
    active: Mask,
    gain: Floats,
    room: tuple[Floats, Indices],
    start: int,
    end: int,
) -> float:
    """As `fluxes.find_gains`.

    Args:
        two_way: each cell's k Q.
        passable: a row for each goal. `is_all_open` marks those closed only at walls and links.
        room: for `exchange`, with `COLUMNS`, and for the stream of each of its rows.
    """
    zero = fastest = spread(0.0)
    work, streams = room
    for first in range(start, end, TILE):
        count = 0
        for stream in range(len(density)):
            if active[stream, first // TILE]:
                set_item(work, count, mix.FACTOR, spread(mixture.factors[stream]))
                set_item(work, count, mix.IS_OPEN, spread(1.0))
                streams[count], count = stream, count + 1
        for cell in range(first, min(first + TILE, end) if count else 0, WIDTH):
            demand, supply, per_person, backward = gather_rows(flows, places_from(cell))
            here, taking, sending = (demand, supply, load(two_way, cell)), zero, zero
            for own in range(count):
                share = share_of(load(density[streams[own]], cell), per_person)
                set_item(work, own, mix.LEFT, share)
                set_item(work, own, _NET, zero)
                set_item(work, own, _SENDING, zero)
            for row in range(3 * cell, 3 * (cell + WIDTH), WIDTH):
                beside, facets = places_in(tiles.neighbours, row), places_in(tiles.facets, row)
                their_demand, their_supply, their_per_person, _ = gather_rows(flows, beside)
                ahead = min(row + 3 * AHEAD, len(tiles.facets) - WIDTH)
                coming = places_in(tiles.neighbours, ahead)
                prefetch(flows, coming)
                prefetch(two_way, coming)
                there = their_demand, their_supply, gather(two_way, beside)
                sign = load(tiles.signs, row)
                for own in range(count):
                    goal = mixture.goal_numbers[streams[own]]
                    prefetch(density[streams[own]], coming)
                    prefetch(widths[goal], places_in(tiles.facets, ahead))
                    width = gather(widths[goal], facets)
                    share = share_of(gather(density[streams[own]], beside), their_per_person)
                    set_item(work, own, mix.WIDTH, where(sign > 0, width, -width))
                    if not is_all_open[goal]:
                        set_item(work, own, mix.IS_OPEN, gather(passable[goal], facets))
                    set_item(work, own, mix.RIGHT, share)
                taking += exchange(work, count, here, there, trading(here, there))[0]
                for own in range(count):
                    forth = item(work, own, mix.FORTH)
                    flux = item(work, own, mix.LEFT) * forth
                    flux -= item(work, own, mix.RIGHT) * item(work, own, mix.BACK)
                    net = item(work, own, _NET) - where(abs(sign) < 2, flux, 0.0)
                    set_item(work, own, _NET, net)
                    set_item(work, own, _SENDING, item(work, own, _SENDING) + forth)
            for own in range(count):
                store(gain[streams[own]], cell, item(work, own, _NET))
                is_here = item(work, own, mix.LEFT) > 0
                sending = most(where(is_here, item(work, own, _SENDING), 0.0), sending)
            rate = most(sending * per_person, taking * backward) / load(areas, cell)
            fastest = most(where(load(sets_pace, cell) > 0, rate, 0.0), fastest)
    return highest(fastest)
