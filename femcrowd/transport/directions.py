"""The direction field of first order: e = −∇φ/|∇φ| of a potential that is linear in each cell."""

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled, compiled_bare, compiled_loosely, helper
from femcrowd.transport.grid import Grid


@helper
def gradient_in(grid: Grid, potential: Floats, cell: int) -> tuple[float, float]:
    """∇φ in one cell."""
    points, triangles = grid.points, grid.triangles
    a, b, c = triangles[cell, 0], triangles[cell, 1], triangles[cell, 2]
    first, second = potential[b] - potential[a], potential[c] - potential[a]
    x = first * (points[c, 1] - points[a, 1]) - second * (points[b, 1] - points[a, 1])
    y = second * (points[b, 0] - points[a, 0]) - first * (points[c, 0] - points[a, 0])
    return x / (2 * grid.plan_areas[cell]), y / (2 * grid.plan_areas[cell])


@compiled
def cell_gradients(grid: Grid, values: Floats) -> Floats:
    """The gradient of `values` at the vertices, shape (cells, 2)."""
    gradients = np.empty((len(grid.areas), 2))
    for cell in range(len(gradients)):
        gradients[cell, 0], gradients[cell, 1] = gradient_in(grid, values, cell)
    return gradients


@compiled
def cell_sums(grid: Grid, values: Floats) -> Floats:
    """The sum of `values` at the corners of each cell."""
    sums = np.zeros(len(grid.areas))
    for cell in range(len(sums)):
        for corner in range(3):
            sums[cell] += values[np.uint32(grid.triangles[cell, corner])]
    return sums


@compiled
def cell_directions(grid: Grid, potential: Floats, walls: Indices) -> Floats:
    """e = −∇φ/|∇φ| in each cell, turned along any of the facets `walls` that it points into."""
    directions = np.empty((len(grid.areas), 2))
    for cell in range(len(directions)):
        x, y = gradient_in(grid, potential, cell)
        directions[cell, 0], directions[cell, 1] = _unit(-x, -y)
    turn_along_walls(grid, walls, directions)
    return directions


@compiled_bare
def turn_along_walls(grid: Grid, walls: Indices, directions: Floats) -> None:
    """Turn the first two columns of `directions` along the facets `walls` that they point into."""
    for wall in walls:
        facet = np.uint32(wall)
        cell = np.uint32(grid.facet_cells[facet, 0])
        x, y = directions[cell, 0], directions[cell, 1]
        normal_x, normal_y = grid.normals[facet, 0], grid.normals[facet, 1]
        if x * normal_x + y * normal_y > 0:
            along = (y * normal_x - x * normal_y) / grid.lengths[facet]
            scale = np.copysign(1.0, along) / grid.lengths[facet] if abs(along) > 1e-9 else 0.0
            directions[cell, 0], directions[cell, 1] = -scale * normal_y, scale * normal_x


@helper
def _unit(x: float, y: float) -> tuple[float, float]:
    """The unit vector along (x, y); zero if that is zero, or the potential is not finite."""
    length = np.sqrt(x * x + y * y)
    if 0 < length < np.inf:
        return x / length, y / length
    return 0.0, 0.0


@compiled_loosely
def facet_widths(grid: Grid, directions: Floats, passable: Mask) -> Floats:
    """e·n times the length of each facet, from the mean of the directions on its two sides."""
    cells, normals = grid.facet_cells, grid.normals
    widths = np.zeros(len(cells))
    for facet in range(len(cells)):
        if passable[facet]:
            first, second = cells[facet, 0], cells[facet, 1]
            x = directions[first, 0] + directions[second, 0]
            y = directions[first, 1] + directions[second, 1]
            widths[facet] = x * normals[facet, 0] + y * normals[facet, 1]
            # Inside a goal zone there is no direction, and the other side's counts alone.
            if (directions[first, 0] or directions[first, 1]) and (
                directions[second, 0] or directions[second, 1]
            ):
                widths[facet] /= 2
    return widths
