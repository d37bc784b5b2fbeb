"""Local refinement that keeps names and round walls, and leaves no hanging vertex."""

import numpy as np
from numpy.typing import ArrayLike

from femcrowd.arrays import Indices, Mask
from femcrowd.errors import InputError
from femcrowd.meshing.curved import true_midpoints
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, points_in_space


def refine_mesh(mesh: Mesh, cells: ArrayLike | None = None) -> Mesh:
    """`mesh` with each of `cells` cut in four, and their neighbours cut to fit.

    A triangle that is cut at all is cut on its longest side, so angles stay above half the smallest
    in `mesh`. New vertices on the chords of `mesh.circles` move onto the circle.

    Args:
        cells: triangle numbers, or one truth value for each triangle. By default all.
    """
    if not isinstance(mesh, Mesh):
        raise InputError(f"refine_mesh takes a Mesh, not a {type(mesh).__name__}")
    split = _split_facets(mesh, _chosen(mesh, cells))
    middle = np.where(split, len(mesh.points) + np.cumsum(split) - 1, -1)
    turned = (_longest_sides(mesh)[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(mesh.triangles, turned, axis=1).T
    ab, bc, ca = middle[np.take_along_axis(facets_of(mesh).of_cell, turned, axis=1)].T
    children = [
        (ab < 0, (a, b, c)),
        ((ab >= 0) & (ca < 0), (a, ab, c)),
        ((ab >= 0) & (bc < 0), (ab, b, c)),
        (ca >= 0, (a, ab, ca)),
        (bc >= 0, (ab, b, bc)),
        ((ca >= 0) & (bc < 0), (ca, ab, c)),
        ((bc >= 0) & (ca < 0), (ab, bc, c)),
        ((bc >= 0) & (ca >= 0), (ab, bc, ca)),
        ((bc >= 0) & (ca >= 0), (ca, bc, c)),
    ]
    parents = np.concatenate([np.flatnonzero(when) for when, _ in children])
    triangles = np.concatenate([np.column_stack(corners)[when] for when, corners in children])
    order = np.argsort(parents, kind="stable")

    lines = {}
    for name, edges in mesh.lines.items():
        halfway = middle[line_facets(mesh, name)[0]]
        first = np.column_stack([edges[:, 0], np.where(halfway < 0, edges[:, 1], halfway)])
        halves = np.stack([first, np.column_stack([halfway, edges[:, 1]])], axis=1).reshape(-1, 2)
        lines[name] = halves[halves[:, 0] >= 0]
    heights = mesh.z[facets_of(mesh).vertices].mean(axis=1)
    return Mesh(
        np.vstack([points_in_space(mesh), np.column_stack([true_midpoints(mesh), heights])[split]]),
        triangles[order],
        lines,
        {name: np.flatnonzero(np.isin(parents[order], own)) for name, own in mesh.zones.items()},
        circles=mesh.circles,
        levels=mesh.levels,
        stairs=mesh.stairs,
    )


def triangles_after(mesh: Mesh, cells: Indices) -> int:
    """How many triangles `refine_mesh` would give."""
    return len(mesh.triangles) + int(_split_facets(mesh, cells)[facets_of(mesh).of_cell].sum())


def _chosen(mesh: Mesh, cells: ArrayLike | None) -> Indices:
    count = len(mesh.triangles)
    given = np.arange(count) if cells is None else np.asarray(cells)
    if given.dtype == bool and given.shape == (count,):
        return np.flatnonzero(given)
    is_numbers = given.dtype.kind in "iu" and ((given >= 0) & (given < count)).all()
    if given.ndim != 1 or (given.size and not is_numbers):
        raise InputError(
            f"cells must list triangle numbers from 0 to {count - 1}, "
            f"or hold one truth value for each of the {count} triangles"
        )
    return given.astype(np.int64)


def _longest_sides(mesh: Mesh) -> Indices:
    facets = facets_of(mesh)
    return facets.lengths[facets.of_cell].argmax(axis=1)


def _split_facets(mesh: Mesh, cells: Indices) -> Mask:
    """The sides of `cells`, and the longest side of every triangle that has a split side."""
    facets = facets_of(mesh)
    longest = facets.of_cell[np.arange(len(mesh.triangles)), _longest_sides(mesh)]
    split = np.zeros(len(facets.cells), bool)
    fresh = facets.of_cell[cells].ravel()
    while len(fresh):
        split[fresh] = True
        neighbours = facets.cells[fresh]
        fresh = np.unique(longest[neighbours[neighbours >= 0]])
        fresh = fresh[~split[fresh]]
    return split
