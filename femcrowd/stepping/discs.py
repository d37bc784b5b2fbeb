"""Means of a density over the floor within a disc of 1 m².

A disc has its centre on the floor. It holds the floor that can be reached from there without
leaving the disc, so it does not see through a wall, or onto another level. The overlaps with the
cells are exact. On a flight the disc is taken in plan.
"""

import math
from typing import NamedTuple

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare, helper, int64

RADIUS = 1 / math.sqrt(math.pi)  # m


class Cells(NamedTuple):
    """A mesh with the neighbours of `Facets`, and room to work: `is_met` is false between uses."""

    points: Floats
    z: Floats
    triangles: Indices
    cell_facets: Indices
    facet_cells: Indices
    is_met: Mask
    met: Indices
    overlaps: Floats


@helper
def beyond(cells: Cells, cell: int, side: int) -> int:
    """The neighbour over one side of a cell, or −1 at a wall."""
    facet = cells.cell_facets[cell, side]
    return int64(cells.facet_cells[facet, 0]) + cells.facet_cells[facet, 1] - cell


@helper
def _side(cells: Cells, cell: int, side: int, x: float, y: float) -> tuple[float, ...]:
    """The start of a side as seen from (x, y), and the step to its end."""
    start, end = cells.triangles[cell, side], cells.triangles[cell, (side + 1) % 3]
    ax, ay = cells.points[start, 0], cells.points[start, 1]
    return ax - x, ay - y, cells.points[end, 0] - ax, cells.points[end, 1] - ay


@helper
def _sector(ax: float, ay: float, dx: float, dy: float, start: float, end: float) -> float:
    """The signed angle under which the centre sees a + t d, for t from `start` to `end`."""
    if end <= start:
        return 0.0
    px, py, qx, qy = ax + start * dx, ay + start * dy, ax + end * dx, ay + end * dy
    return math.atan2(px * qy - py * qx, px * qx + py * qy)


@helper
def _is_within_height(cells: Cells, centre: int, cell: int, side: int) -> bool:
    """False for a side that a disc could reach only by winding up or down a spiral stair."""
    z, own = cells.z, cells.triangles[centre]
    first, second = z[cells.triangles[cell, side]], z[cells.triangles[cell, (side + 1) % 3]]
    low, high = min(z[own[0]], z[own[1]], z[own[2]]), max(z[own[0]], z[own[1]], z[own[2]])
    return low - RADIUS <= max(first, second) and min(first, second) <= high + RADIUS


@compiled_bare
def cover(cells: Cells, cell: int, x: float, y: float) -> int:
    """List in `met` the cells of the disc round (x, y) in `cell`, and their `overlaps` in m².

    Returns their number. By Green's theorem each side adds a triangle for its part within the
    disc, and a sector for each part outside.
    """
    cells.met[0], cells.is_met[cell], count, done = cell, True, int64(1), int64(0)
    while done < count:
        here, twice = int64(cells.met[done]), 0.0
        for side in range(3):
            ax, ay, dx, dy = _side(cells, here, side, x, y)
            square = dx * dx + dy * dy
            nearest = -(ax * dx + ay * dy) / square
            half = math.sqrt(max(nearest**2 - (ax * ax + ay * ay - RADIUS**2) / square, 0.0))
            enters, leaves = min(max(nearest - half, 0.0), 1.0), min(max(nearest + half, 0.0), 1.0)
            other = beyond(cells, here, side)
            if enters == leaves:
                enters = leaves = 0.0
            elif (
                other >= 0
                and not cells.is_met[other]
                and _is_within_height(cells, cell, here, side)
            ):
                cells.met[count], cells.is_met[other], count = other, True, count + 1
            outside = _sector(ax, ay, dx, dy, 0.0, enters) + _sector(ax, ay, dx, dy, leaves, 1.0)
            twice += (leaves - enters) * (ax * dy - ay * dx) + RADIUS**2 * outside
        cells.overlaps[done], done = max(twice / 2, 0.0), done + 1
    for number in range(count):
        cells.is_met[cells.met[number]] = False
    return count


@compiled_bare
def mean_at(cells: Cells, density: Floats, cell: int, x: float, y: float) -> float:
    """The mean of `density` in the disc round (x, y), which lies in `cell`."""
    people = area = 0.0
    for number in range(cover(cells, cell, x, y)):
        people += cells.overlaps[number] * density[cells.met[number]]
        area += cells.overlaps[number]
    return people / area


@compiled_bare
def _walk(cells: Cells, cell: int, x: float, y: float) -> tuple[int, float, float]:
    """From `cell` towards (x, y): that point and its cell, or the nearest on a wall in the way."""
    for _ in range(len(cells.triangles)):
        way, farthest = -1, 0.0
        for side in range(3):
            ax, ay, dx, dy = _side(cells, cell, side, x, y)
            outside = (ay * dx - ax * dy) / math.sqrt(dx * dx + dy * dy)
            if outside > farthest:
                way, farthest = side, outside
        if farthest < 1e-9:
            return cell, x, y
        if beyond(cells, cell, way) < 0:
            break
        cell = beyond(cells, cell, way)
    ax, ay, dx, dy = _side(cells, cell, way, x, y)
    along = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return cell, x + ax + along * dx, y + ay + along * dy


@compiled_bare
def climb(
    cells: Cells, density: Floats, cell: int, x: float, y: float, stride: float, finest: float
) -> tuple[float, float, float, int]:
    """Move a disc uphill by compass search. Returns its mean, its centre and the cell of that."""
    best, angle, failures = mean_at(cells, density, cell, x, y), 0.0, 0
    while stride >= finest:
        there = _walk(cells, cell, x + stride * math.cos(angle), y + stride * math.sin(angle))
        mean = mean_at(cells, density, there[0], there[1], there[2])
        if mean > best * (1 + 1e-4):
            (cell, x, y), best, failures = there, mean, 0
        elif failures < 3:
            angle, failures = angle + math.pi / 2, failures + 1
        else:
            angle, failures, stride = angle + math.pi / 4, 0, stride / 2
    return best, x, y, cell
