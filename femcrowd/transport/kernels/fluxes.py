"""Transport across all facets but the links, eight cells at a time.

Both cells of a facet work out its flux, to the same last bit. So each cell is written once, in any
order and by any thread.
"""

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare, helper
from femcrowd.compiled.simd import WIDTH, highest, most, spread, where
from femcrowd.compiled.simd_memory import (
    gather,
    gather_rows,
    load,
    places_from,
    places_in,
    prefetch,
    store,
)
from femcrowd.transport.flux import godunov, share_of
from femcrowd.transport.kernels.tiles import AHEAD, TILE, Tiles


@helper
def _is_any_active(active: Mask, tile: int) -> bool:
    found = False
    for stream in range(len(active)):
        found |= active[stream, tile]
    return found


@compiled_bare
def find_gains(
    tiles: Tiles,
    flows: Floats,
    widths: Floats,
    areas: Floats,
    sets_pace: np.ndarray,
    density: Floats,
    goal_numbers: Indices,
    factors: Floats,
    active: Mask,
    gain: Floats,
    start: int,
    end: int,
) -> float:
    """Fill `gain` with each stream's net people/s into cells `start` to `end`, where it is active.

    Returns the highest share of its people that a cell sends, or of its room that it fills, in 1/s.
    `sets_pace` is 1 for the cells that count for this, and 0 for the others.
    """
    facets, neighbours, signs, zero = tiles.facets, tiles.neighbours, tiles.signs, spread(0.0)
    fastest = zero
    for cell in range(start, end, WIDTH):
        if not _is_any_active(active, cell // TILE):
            continue
        sending = taking = zero
        demand, supply, per_person, backward = gather_rows(flows, places_from(cell))
        for stream in range(len(density)):
            if not active[stream, cell // TILE]:
                continue
            own, factor, own_widths = density[stream], factors[stream], widths[goal_numbers[stream]]
            share, net, ways_out = share_of(load(own, cell), per_person), zero, zero
            for row in range(3 * cell, 3 * (cell + WIDTH), WIDTH):
                ahead = min(row + 3 * AHEAD, len(facets) - WIDTH)
                prefetch(flows, places_in(neighbours, ahead))
                prefetch(own, places_in(neighbours, ahead))
                prefetch(own_widths, places_in(facets, ahead))
                beside, sign = places_in(neighbours, row), load(signs, row)
                their_demand, their_supply, their_per_person, _ = gather_rows(flows, beside)
                width = gather(own_widths, places_in(facets, row))
                width = factor * where(sign > 0, width, -width)
                their_share = share_of(gather(own, beside), their_per_person)
                flux = godunov(
                    width, (share, demand, supply), (their_share, their_demand, their_supply)
                )
                net -= where(abs(sign) < 2, flux, 0.0)
                ways_out += most(width, 0.0)
                taking += most(-width, 0.0) * their_share
            store(gain[stream], cell, net)
            sending = most(where(share > 0, ways_out, 0.0), sending)
        rate = most(sending * demand * per_person, taking * backward)
        fastest = most(where(load(sets_pace, cell) > 0, rate / load(areas, cell), 0.0), fastest)
    return highest(fastest)


@compiled_bare
def advance(
    areas: Floats, density: Floats, active: Mask, step: float, gain: Floats, start: int, end: int
) -> None:
    """Turn `gain` into the density after a forward Euler step, in cells `start` to `end`."""
    for stream in range(len(density)):
        before, after = density[stream], gain[stream]
        for cell in range(start, end, WIDTH):
            value = load(before, cell)
            if active[stream, cell // TILE]:
                value += step * load(after, cell) / load(areas, cell)
            store(after, cell, value)
