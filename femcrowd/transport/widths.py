"""From a direction field to the widths through which people cross the facets.

A width is e·n times a length, positive from a facet's first cell to its second. Every scheme takes
the same remedies in the same order: `clear_way`, then `turn_corners`, then `narrow_necks`. After
any `velocity` term, `hinder` adds the terrain and the gates.
"""

from collections.abc import Iterable

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled, uint32
from femcrowd.meshing.sheets import sheets_of
from femcrowd.transport import corners, dead_ends, necks
from femcrowd.transport.directions import cell_directions, cell_sums, facet_widths
from femcrowd.transport.floor import Floor
from femcrowd.transport.grid import FacetPoints, Grid
from femcrowd.transport.mixed_points import gross_flows


class Widths:
    """The remedies on one floor. Cells under `least_height` take local steps.

    Attributes:
        passable: for each goal, the facets that people cross freely in this step.
    """

    def __init__(self, floor: Floor, least_height: float = 1e-300) -> None:
        grid, law, goals, goal_numbers = floor.grid, floor.law, floor.goals, floor.goal_numbers
        self._grid, self._law, self._goals, self._goal_numbers = grid, law, goals, goal_numbers
        self._floor, mesh = floor, floor.problem.mesh
        doors = np.unique(np.concatenate([goal.outlets.facets for goal in goals]))
        self.corners = corners.corners_of(grid, floor.steps, doors[doors >= 0], least_height)
        self._necks = necks.limits_of(
            necks.necks_of(grid, mesh.circles, sheets=sheets_of(mesh)), law.capacity
        )
        self._searches = {n: dead_ends.search_of(grid) for n, g in enumerate(goals) if g.moves}
        self.passable = np.array([goal.passable for goal in goals])

    def of_cells(
        self, number: int, potential: Floats, density: Floats, barred: Mask | None = None
    ) -> tuple[Floats, Floats]:
        """A goal's direction in each cell, and widths that lead nobody into `barred` cells."""
        grid, goal = self._grid, self._goals[number]
        directions = cell_directions(goal.domain.grid, potential, goal.walls)
        widths = facet_widths(grid, directions, goal.passable)
        ranks, passable = cell_sums(goal.domain.grid, potential), goal.passable
        if barred is not None:
            first, second = barred[grid.facet_cells.T]
            rim = np.flatnonzero(passable & (first != second))
            passable = passable & (first == second)
            widths[rim] = np.where(first[rim], 1, -1) * grid.lengths[rim]
            ranks[grid.facet_cells[rim, second[rim].astype(int)]] = -np.inf
        ranks[goal.drains] = -np.inf
        descends = dead_ends.descending(grid, ranks, widths)
        self.clear_way(number, ranks, descends, directions, density, widths, passable)
        return directions, widths

    def clear_way(
        self,
        number: int,
        ranks: Floats,
        descends: np.ndarray,
        directions: Floats,
        density: Floats,
        widths: Floats,
        passable: Mask,
    ) -> None:
        """Change a goal's `widths` so that everyone gets on; see `dead_ends`."""
        self.passable[number], search, goal = passable, self._searches[number], self._goals[number]
        if hindrances := self._floor.hindrances:
            hindrances.terrain.steer(number, directions, passable, widths)
            if gates := hindrances.gates:
                gates.approach(directions, ranks, descends, widths)
                passable = self.passable[number]
                passable[gates.ruled] = False
        dead_ends.open_dead_ends(self._grid, search, ranks, passable, density, descends, widths)
        goal.open_crossing(directions, widths)
        if goal.circles:
            _widen_converging(self._grid, widths)

    def turn_corners(
        self, number: int, points: FacetPoints, walking: Floats, widths: Floats
    ) -> None:
        """Change a goal's `widths` at `points`, for the density of those `walking` there."""
        critical, passable = self._law.critical, self.passable[number]
        corners.sidestep(self.corners, points, critical, walking, passable, widths)

    def narrow_necks(
        self, points: FacetPoints, own: Floats, total: Floats, widths: Floats
    ) -> Indices:
        """Change all goals' `widths`, for each stream's `own` density. Returns the facets held."""
        if not len(self._necks.facets):
            return self._necks.facets
        return necks.narrow(self._necks, self._law, points, own, total, self._goal_numbers, widths)

    def hinder(
        self,
        numbers: Iterable[int],
        points: FacetPoints,
        crowd: tuple[Floats, Floats, Floats],
        widths: Floats,
    ) -> None:
        """Change the `widths` of the goals `numbers`, for the arguments of `Floor.crowd`."""
        floor = self._floor
        if not floor.hindrances:
            return
        for number in numbers:
            floor.hindrances.terrain.scale_widths(number, points, crowd[1], widths[number])
        if gates := floor.hindrances.gates:
            by_facet = widths.reshape(len(widths), -1, len(points.weights))
            gates.close(by_facet)
            if gates.has_capacities:
                given = floor.law, floor.mixture, (floor.goal_numbers, floor.factors)
                ways = widths, self.passable
                gates.hold(
                    gross_flows(*given, floor.crowd(*crowd), points, ways, gates.facets), by_facet
                )


@compiled
def _widen_converging(grid: Grid, widths: Floats) -> None:
    """Let each cell out through the geometric mean of its widths in and out, if that is more.

    Upwinding spreads a thin stream off the wall that its circuit should hug, so lap after lap it
    walks too far. What that costs a cell is about half of its narrowing.
    """
    cells, ways = grid.facet_cells, np.zeros((len(grid.areas), 2))
    for facet in range(len(widths)):
        if widths[facet]:
            backwards = int(widths[facet] < 0)
            ways[uint32(cells[facet, backwards]), 0] += abs(widths[facet])
            ways[uint32(cells[facet, 1 - backwards]), 1] += abs(widths[facet])
    for cell in range(len(ways)):
        out, into = ways[cell, 0], ways[cell, 1]
        ways[cell, 0] = min(np.sqrt(into / out), 2.0) if into > out else 1.0
    for facet in range(len(widths)):
        if widths[facet]:
            widths[facet] *= ways[uint32(cells[facet, int(widths[facet] < 0)]), 0]
