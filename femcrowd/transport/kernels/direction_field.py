"""One goal's directions and widths, as `Widths.of_cells` gives them, on the busy tiles alone."""

import functools

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.simd_memory import new_table
from femcrowd.compiled.threads import Threads
from femcrowd.transport.directions import turn_along_walls
from femcrowd.transport.floor import Floor
from femcrowd.transport.kernels import directions
from femcrowd.transport.kernels.tiles import Tiles, by_threes, spans_of
from femcrowd.transport.widths import Widths


class TiledField:
    """Fields share nothing that they write, so each can have its own thread."""

    def __init__(self, number: int, floor: Floor, tiles: Tiles, remedies: Widths) -> None:
        self._number, self._goal, self._tiles, self._remedies = (
            number,
            floor.goals[number],
            tiles,
            remedies,
        )
        self._nodes, grid = floor.potentials.sweepers[number].nodes, self._goal.domain.grid
        self._corners = tiles.corners if grid is floor.grid else by_threes(grid.triangles)
        self._table = new_table(len(grid.areas))
        self._descends = np.zeros(len(self._table) + 1, np.int8)
        self._was_busy = np.ones(len(tiles.first_facet) - 1, bool)

    def steer(self, threads: Threads, busy: Mask, total: Floats, widths: Floats) -> Floats:
        """Fill `widths` from the goal's latest φ. Returns a table whose first two columns are e."""
        goal, table, descends = self._goal, self._table, self._descends
        ranks, was_busy, self._was_busy = table[:, directions.RANK], self._was_busy, busy
        spans = spans_of(len(total), threads.size)
        for_cells = self._corners, goal.floor.thickness, self._nodes, busy, was_busy, table
        threads.map(lambda span: directions.find_directions(*for_cells, *span), spans)
        turn_along_walls(goal.domain.grid, goal.walls, table)
        ranks[goal.drains] = -np.inf
        descends.fill(0)
        for_facets = self._tiles, table, goal.passable.view(np.int8), busy, widths, descends
        threads.map(lambda span: directions.find_widths(*for_facets, *span), spans)
        self._remedies.clear_way(
            self._number, ranks, descends, table[:, :2], total, widths, goal.passable
        )
        return table

    def copy_directions(self, has_steered: bool, wanted: Mask, into: Floats) -> None:
        """Put e on the tiles `wanted`, for the goal's latest φ, `into` an array (2, cells)."""
        goal, known = self._goal, self._was_busy & has_steered
        directions.copy_tiles(self._table, wanted, into)
        if (others := wanted & ~known).any():
            for_cells = (
                self._corners,
                goal.floor.thickness,
                self._nodes,
                others,
                others,
                self._spare,
            )
            directions.find_directions(*for_cells, 0, into.shape[1])
            turn_along_walls(goal.domain.grid, goal.walls, self._spare)
            directions.copy_tiles(self._spare, others, into)

    @functools.cached_property
    def _spare(self) -> Floats:
        return new_table(len(self._table))
