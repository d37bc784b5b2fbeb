"""From a potential to the way people walk: a direction in each cell, a width on each facet.

A facet's width is (e·n) × its length, positive from its first cell to its second.
"""

import heapq

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.solvers.compiled import compiled, inlined
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.stencils import Stencils

_CORNER_GAIN = 12.0
_PRESSING_FROM, _PRESSING_SPAN = 0.9, 0.3  # in critical densities
_LEAST_OUTLET = 0.25  # of a cell's thickness; a narrower way out does not count as one


@compiled
def cell_directions(grid: Grid, potential: Floats, walls: Indices) -> Floats:
    """e = −∇φ/|∇φ| in each cell, turned along any of the facets `walls` that it points into."""
    triangles, slopes = grid.triangles, grid.slopes
    directions = np.empty((len(triangles), 2))
    for cell in range(len(triangles)):
        base = potential[triangles[cell, 0]]
        first, second = base - potential[triangles[cell, 1]], base - potential[triangles[cell, 2]]
        x = slopes[cell, 0, 0] * first + slopes[cell, 0, 1] * second
        y = slopes[cell, 1, 0] * first + slopes[cell, 1, 1] * second
        directions[cell, 0], directions[cell, 1] = _unit(x, y, 0.0)
    for facet in walls:
        cell = grid.facet_cells[facet, 0]
        x, y = directions[cell, 0], directions[cell, 1]
        normal_x, normal_y = grid.normals[facet, 0], grid.normals[facet, 1]
        into = (x * normal_x + y * normal_y) / grid.lengths[facet] ** 2
        if into > 0:
            along = _unit(x - into * normal_x, y - into * normal_y, 1e-9)
            directions[cell, 0], directions[cell, 1] = along
    return directions


@inlined
def _unit(x: float, y: float, shortest: float) -> tuple[float, float]:
    """The unit vector along (x, y); zero if that is too short, or NaN where no goal is in reach."""
    length = np.sqrt(x * x + y * y)
    if length > shortest:
        return x / length, y / length
    return 0.0, 0.0


@compiled
def facet_widths(grid: Grid, directions: Floats, passable: Mask) -> Floats:
    """The width of each facet, from the mean of the directions on its two sides."""
    cells, normals = grid.facet_cells, grid.normals
    widths = np.zeros(len(cells))
    for facet in range(len(cells)):
        if passable[facet]:
            first, second = cells[facet, 0], cells[facet, 1]
            x = directions[first, 0] + directions[second, 0]
            y = directions[first, 1] + directions[second, 1]
            widths[facet] = (x * normals[facet, 0] + y * normals[facet, 1]) / 2
    return widths


@compiled
def widen_at_corners(
    grid: Grid,
    stencils: Stencils,
    directions: Floats,
    density: Floats,
    critical: float,
    widths: Floats,
) -> None:
    """Let a pressing crowd use the full length of the facets round a corner.

    There the true direction turns within one cell, and its mean makes a neck pass 5–9 % too few.
    The widening grows with the spread of directions, so it is of second order in smooth flow.
    No facet gets wider than it is long, so no line passes more than capacity × length.
    """
    spread = np.zeros(len(stencils.points))
    first = stencils.first_flank
    for vertex in grid.wall_vertices:
        x = y = 0.0
        for row in range(first[vertex], first[vertex + 1]):
            x += directions[stencils.cells[row], 0]
            y += directions[stencils.cells[row], 1]
        spread[vertex] = 1 - (x * x + y * y) / (first[vertex + 1] - first[vertex]) ** 2
    for facet in grid.wall_facets:
        sender = grid.facet_cells[facet, 0 if widths[facet] > 0 else 1]
        pressing = min(
            max((density[sender] / critical - _PRESSING_FROM) / _PRESSING_SPAN, 0.0), 1.0
        )
        turning = max(spread[grid.facet_vertices[facet, 0]], spread[grid.facet_vertices[facet, 1]])
        widened = widths[facet] * (1 + _CORNER_GAIN * turning * pressing)
        widths[facet] = min(max(widened, -grid.lengths[facet]), grid.lengths[facet])


@compiled
def open_dead_ends(
    grid: Grid, potential: Floats, passable: Mask, drains: Indices, widths: Floats
) -> None:
    """Make sure that a way leads from every cell to one of `drains`.

    Where two routes tie, or a cell lies between two doors, the mean directions can enclose people.
    Cells are flooded upstream from the drains. What stays dry is opened at its lowest facet.
    """
    cells, facets, thickness = grid.facet_cells, grid.cell_facets, grid.thickness
    drained = np.zeros(len(facets), np.bool_)
    queue = np.empty(len(facets), np.int32)
    head = tail = 0
    for cell in drains:
        drained[cell], queue[tail] = True, cell
        tail += 1
    shore = [(0.0, queue[0]) for _ in range(0)]
    scanned = -1
    while True:
        while head < tail:
            cell = queue[head]
            head += 1
            for side in range(3):
                facet = facets[cell, side]
                other = cells[facet, 0] + cells[facet, 1] - cell
                if passable[facet] and not drained[other]:
                    towards = widths[facet] if other == cells[facet, 0] else -widths[facet]
                    if towards >= _LEAST_OUTLET * thickness[other]:
                        drained[other], queue[tail] = True, other
                        tail += 1
        if tail == len(facets):
            return
        for cell in (
            np.flatnonzero(~drained).astype(np.int32) if scanned < 0 else queue[scanned:tail]
        ):
            for facet in facets[cell]:
                if passable[facet] and drained[cells[facet, 0]] != drained[cells[facet, 1]]:
                    ends = grid.facet_vertices[facet]
                    heapq.heappush(shore, (potential[ends[0]] + potential[ends[1]], facet))
        scanned = tail
        while len(shore) and head == tail:
            lowest = heapq.heappop(shore)[1]
            if drained[cells[lowest, 0]] != drained[cells[lowest, 1]]:
                sign = -1.0 if drained[cells[lowest, 0]] else 1.0
                cell = cells[lowest, 0 if sign > 0 else 1]
                widths[lowest] = sign * min(grid.lengths[lowest], thickness[cell])
                drained[cell], queue[tail] = True, cell
                tail += 1
        if head == tail:
            return
