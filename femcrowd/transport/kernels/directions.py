"""The directions and widths for one goal, in SIMD and on the tiles in use alone."""

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.jit import compiled_bare
from femcrowd.compiled.simd import WIDTH, root, spread, where
from femcrowd.compiled.simd_memory import (
    gather_rows,
    load,
    places_from,
    places_in,
    prefetch,
    rounded_down,
    scatter_rows,
    store,
    unzipped,
)
from femcrowd.transport.dead_ends import LEAST_OUTLET
from femcrowd.transport.kernels.tiles import AHEAD, TILE, Tiles

RANK = 2  # a column of the table


@compiled_bare
def find_directions(
    corners: np.ndarray,
    thickness: Floats,
    nodes: Floats,
    busy: Mask,
    was_busy: Mask,
    table: Floats,
    start: int,
    end: int,
) -> None:
    """Fill rows `start` to `end`: x and y of e, the sum of φ at the corners, and an ample width.

    Off the `busy` tiles there is no direction, and the sum is −∞ as at the goal.
    """
    zero = spread(0.0)
    for cell in range(start, end, WIDTH):
        tile = cell // TILE
        if busy[tile] or was_busy[tile]:
            row = zero, zero, spread(-np.inf), zero
            if busy[tile]:
                ahead = min(3 * (cell + AHEAD), len(corners) - 3 * WIDTH)
                for coming in range(ahead, ahead + 3 * WIDTH, WIDTH):
                    prefetch(nodes, places_in(corners, coming))
                x, y, base, _ = gather_rows(nodes, places_in(corners, 3 * cell))
                x1, y1, first, _ = gather_rows(nodes, places_in(corners, 3 * cell + WIDTH))
                x2, y2, second, _ = gather_rows(nodes, places_in(corners, 3 * cell + 2 * WIDTH))
                down_x = (base - first) * (y2 - y) - (base - second) * (y1 - y)
                down_y = (base - second) * (x1 - x) - (base - first) * (x2 - x)
                length = root(down_x * down_x + down_y * down_y)
                slopes, scale = (length > 0) & (length < np.inf), 1 / length
                row = (
                    where(slopes, down_x * scale, 0.0),
                    where(slopes, down_y * scale, 0.0),
                    base + first + second,
                    LEAST_OUTLET * load(thickness, cell),
                )
            scatter_rows(table, places_from(cell), row)


@compiled_bare
def find_widths(
    tiles: Tiles,
    table: Floats,
    passable: np.ndarray,
    busy: Mask,
    widths: Floats,
    descends: np.ndarray,
    first_cell: int,
    end_cell: int,
) -> None:
    """Fill a span's `widths` as `facet_widths` does, with zeros off the `busy` tiles.

    Sets `descends` for the cells with an ample way out to a lower one. Its last item is a spare.
    """
    firsts, seconds, normals = tiles.firsts, tiles.seconds, tiles.normals
    first_facet, tile, end_tile = tiles.first_facet, first_cell // TILE, -(-end_cell // TILE)
    while tile < end_tile:
        start = first_facet[tile]
        if not busy[tile]:
            for facet in range(start, first_facet[tile + 1]):
                widths[facet] = 0.0
            tile += 1
            continue
        while tile < end_tile and busy[tile]:
            tile += 1
        # Elements past the stretch must find no way out, or the spans would show in the numbers.
        stretch, is_open = widths[: first_facet[tile]], passable[: first_facet[tile]]
        for facet in range(start, len(stretch), WIDTH):
            prefetch(table, places_in(seconds, min(facet + 2 * AHEAD, len(seconds) - WIDTH)))
            x1, y1, rank1, ample1 = gather_rows(table, places_in(firsts, facet))
            x2, y2, rank2, ample2 = gather_rows(table, places_in(seconds, facet))
            x, y = unzipped(load(normals, 2 * facet), load(normals, 2 * facet + WIDTH))
            width = (x1 + x2) * x + (y1 + y2) * y
            have_both = (abs(x1) + abs(y1) > 0) & (abs(x2) + abs(y2) > 0)
            width *= load(is_open, facet) * where(have_both, 0.5, 1.0)
            store(stretch, facet, width)
            sender = where((width >= ample1) & (rank2 < rank1), load(firsts, facet), len(table))
            sender = where((-width >= ample2) & (rank1 < rank2), load(seconds, facet), sender)
            for cell in rounded_down(sender)[0]:
                descends[np.uint64(cell)] = 1


@compiled_bare
def copy_tiles(table: Floats, chosen: Mask, into: Floats) -> None:
    """Copy e from the `table` to an array (2, cells), on the tiles `chosen`."""
    for cell in range(0, into.shape[1], WIDTH):
        if chosen[cell // TILE]:
            x, y, _, _ = gather_rows(table, places_from(cell))
            store(into[0], cell, x)
            store(into[1], cell, y)
