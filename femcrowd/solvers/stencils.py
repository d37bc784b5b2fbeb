"""Which vertices update which in the eikonal solver.

A vertex is updated from the far sides of its triangles. At an obtuse corner one end of that side
can be reached later than the vertex, so the corner is split into acute ones by vertices that lie
beyond the side (Kimmel and Sethian's unfolding). The search stops at walls: no path crosses one.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import Mesh, facets_of

_DEEPEST_SEARCH = 100  # triangles


class Stencils(NamedTuple):
    """For each vertex v, rows `first[v]` to `first[v + 1]` of `updates`, and likewise of `flanks`.

    Attributes:
        updates: a vertex that v updates, the other end of the side, and the cell whose cost counts.
        flanks: for each triangle at v, its next vertex and the one beyond its far side, or v.
        cells: for each row of `flanks`, that triangle.

    The numbers are unsigned, which spares the compiled loops a test for negative indices.
    """

    points: Floats
    first: np.ndarray
    updates: np.ndarray
    first_flank: np.ndarray
    flanks: np.ndarray
    cells: Indices


def stencils_of(mesh: Mesh) -> Stencils:
    """The stencils of all vertices of `mesh`."""
    facets, triangles = facets_of(mesh), mesh.triangles
    cell = np.repeat(np.arange(len(triangles)), 3)
    tip, right, left = (np.roll(triangles, -turn, axis=1).ravel() for turn in range(3))
    across = facets.cells[np.roll(facets.of_cell, -1, axis=1).ravel()].sum(axis=1) - cell
    beyond = np.where(across < 0, tip, triangles.sum(axis=1)[across] - right - left)

    sides = facets.cells[facets.of_cell.ravel(), 1]
    inner_right = np.where(sides < 0, tip, right)  # along a wall neither neighbour is a flank

    arms = mesh.points[right] - mesh.points[tip], mesh.points[left] - mesh.points[tip]
    obtuse = (arms[0] * arms[1]).sum(axis=1) < -1e-6 * mesh.areas[cell]
    corners = np.column_stack([tip, right, left, cell]).astype(np.int32)
    pieces = [piece for corner in corners[obtuse].tolist() for piece in _split(mesh, *corner)]
    corners = np.concatenate([corners[~obtuse], np.array(pieces, np.int32).reshape(-1, 4)])
    rows = np.concatenate([corners[:, [1, 0, 2, 3]], corners[:, [2, 0, 1, 3]]])
    first, order = _grouped(rows[:, 0])
    first_flank, flank_order = _grouped(tip)
    return Stencils(
        mesh.points.copy(),
        first,
        np.ascontiguousarray(rows[order, 1:], np.uint32),
        first_flank,
        np.column_stack([inner_right, beyond]).astype(np.uint32)[flank_order],
        cell.astype(np.int32)[flank_order],
    )


def _grouped(vertices: Indices) -> tuple[np.ndarray, Indices]:
    first = np.append(0, np.cumsum(np.bincount(vertices))).astype(np.uint32)
    return first, np.argsort(vertices, kind="stable")


def _split(mesh: Mesh, tip: int, right: int, left: int, cell: int) -> list[tuple[int, ...]]:
    """The acute wedges, as (tip, right, left, cell), that fill an obtuse corner."""
    facets, points = facets_of(mesh), mesh.points

    def arm(vertex: int) -> complex:
        return complex(*(points[vertex] - points[tip]))

    wedges: list[tuple[int, ...]] = []
    # A wedge, then the side across it that the search has reached, and the cell before that side.
    unfinished = [(right, left, right, left, cell, 0)]
    while unfinished:
        start, end, side_start, side_end, behind, depth = unfinished.pop()
        corners = mesh.triangles[behind].tolist()
        ahead = int(facets.cells[facets.of_cell[behind, corners.index(side_start)]].sum()) - behind
        if (arm(end) / arm(start)).real >= 0 or ahead < 0 or depth == _DEEPEST_SEARCH:
            wedges.append((tip, start, end, cell))
            continue
        found = int(mesh.triangles[ahead].sum()) - side_start - side_end
        if (arm(found) / arm(start)).imag <= 1e-9:
            unfinished.append((start, end, found, side_end, ahead, depth + 1))
        elif (arm(end) / arm(found)).imag <= 1e-9:
            unfinished.append((start, end, side_start, found, ahead, depth + 1))
        else:
            unfinished.append((start, found, side_start, found, ahead, depth + 1))
            unfinished.append((found, end, found, side_end, ahead, depth + 1))
    return wedges
