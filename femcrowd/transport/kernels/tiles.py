"""The cells laid out for SIMD, and grouped into tiles so that empty floor can be skipped."""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare
from femcrowd.compiled.simd import WIDTH, bits
from femcrowd.compiled.simd_memory import load, padded, prefetch
from femcrowd.transport.grid import Grid

TILE = 8 * WIDTH  # cells with consecutive numbers
AHEAD = 6 * WIDTH  # cells or facets; what these will read is fetched meanwhile
_ALMOST_ALL = 0.8  # of the tiles; with more in use, it saves nothing to list their vertices


class Tiles(NamedTuple):
    """Arrays by threes have a row of eight for each corner or side of each eight cells.

    Attributes:
        corners, facets, neighbours: by threes. At a wall a cell is its own neighbour.
        signs: by threes; positive where the facet's normal points out, and doubled for a link.
        firsts, seconds: each facet's cells, and eight more. `normals` are the grid's, flat.
        first_facet: for each tile, where the facets begin whose first cell lies in it.
        near: the tiles that share a vertex with tile t, from `first_near[t]` on; t is among them.
    """

    corners: np.ndarray
    facets: np.ndarray
    neighbours: np.ndarray
    signs: np.ndarray
    firsts: np.ndarray
    seconds: np.ndarray
    normals: Floats
    first_facet: Indices
    first_near: Indices
    near: Indices


def by_threes(values: np.ndarray, dtype: type = np.uint32) -> np.ndarray:
    """An array of shape (cells, 3) in the layout of `Tiles`."""
    return padded(values, 0, dtype).reshape(-1, WIDTH, 3).transpose(0, 2, 1).ravel()


def tiles_of(grid: Grid, links: Indices) -> Tiles:
    """The layout of `grid`. Nobody crosses the facets `links` in the loops over tiles."""
    cells = np.arange(len(grid.areas), dtype=np.int32)[:, None]
    firsts, seconds = grid.facet_cells.T
    seconds = np.where(seconds < 0, firsts, seconds)
    weights = np.ones(len(firsts), np.int8)
    weights[links] = 2
    signs = np.where(firsts[grid.cell_facets] == cells, np.int8(1), np.int8(-1))
    holding = _tile_vertices(grid)
    near = holding @ holding.T
    return Tiles(
        by_threes(grid.triangles),
        by_threes(grid.cell_facets),
        by_threes((firsts + seconds)[grid.cell_facets] - cells),
        by_threes(signs * weights[grid.cell_facets], np.int8),
        np.pad(firsts, (0, WIDTH)),
        np.pad(seconds, (0, WIDTH)),
        grid.normals.ravel(),
        firsts.searchsorted(TILE * np.arange(near.shape[0] + 1)),
        near.indptr.astype(np.int64),
        near.indices.astype(np.int64),
    )


@functools.cache
def spans_of(cells: int, threads: int) -> list[tuple[int, int]]:
    """The cells in stretches of whole tiles: a few for each thread, as some may be empty floor."""
    parts = 4 * threads if threads > 1 else 1
    return list(pairwise([*(cells * part // parts // TILE * TILE for part in range(parts)), cells]))


class TileVertices:
    """Finds the vertices of tiles."""

    def __init__(self, grid: Grid) -> None:
        holding = _tile_vertices(grid)
        self._vertices, self._counts = holding.indices.astype(np.int32), np.diff(holding.indptr)

    def of(self, tiles: Mask) -> Indices:
        """Those of the `tiles`, with repeats; or none, which stands for all."""
        if np.count_nonzero(tiles) > _ALMOST_ALL * len(tiles):
            return self._vertices[:0]
        return self._vertices[tiles.repeat(self._counts)]


def _tile_vertices(grid: Grid) -> csr_array:
    corners = grid.triangles.size
    starts = np.append(np.arange(0, corners, 3 * TILE), corners)
    holding = csr_array((np.ones(corners, bool), grid.triangles.astype(np.int32).ravel(), starts))
    holding.sum_duplicates()
    return holding


def tiles_above(tiles: Tiles, density: Floats, least: float) -> Mask:
    """Those in or beside which the `density` passes `least`."""
    marks = np.zeros((1, len(tiles.first_facet) - 1), bool)
    mark_active(tiles, density[None], np.zeros(1, np.int64), marks, least)
    return marks[0]


@compiled_bare
def mark_active(
    tiles: Tiles, density: Floats, streams: Indices, active: Mask, least: float
) -> None:
    """For each of the `streams`, mark the tiles in or beside which it has more than `least`."""
    for stream in streams:
        own = density[stream]
        for tile in range(active.shape[1]):
            prefetch(own, TILE * (tile + 16))
            for cell in range(TILE * tile, min(TILE * (tile + 1), len(own)), WIDTH):
                if bits(load(own, cell) > least):
                    for row in range(tiles.first_near[tile], tiles.first_near[tile + 1]):
                        active[stream, tiles.near[row]] = True
                    break
