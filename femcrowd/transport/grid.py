"""A mesh as the flat arrays that compiled loops read."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import Mesh, facets_of, slants_of
from femcrowd.meshing.walls import turns_of


class Grid(NamedTuple):
    """Geometry for m cells and f facets; the facets are those of `facets_of`.

    Attributes:
        thickness: (m,) the smallest height of each cell.
        vertex_share: (n,) one over the area of the cells round each vertex.
        plan_areas: (m,) `areas` as seen from above. Points, normals and lengths are in plan too.
    """

    points: Floats
    triangles: Indices
    areas: Floats
    thickness: Floats
    cell_facets: Indices
    facet_cells: Indices
    facet_vertices: Indices
    normals: Floats
    lengths: Floats
    vertex_share: Floats
    plan_areas: Floats


class FacetPoints(NamedTuple):
    """g Gauss points on every facet. Point j of facet f has the number f × g + j.

    Attributes:
        left, right: where a scheme keeps each point's density on the facet's first and second side.
            At a wall both are the first.
        weights: (g,) each point's share of its facet.
    """

    left: Indices
    right: Indices
    weights: Floats


def grid_of(mesh: Mesh) -> Grid:
    """The arrays of `mesh`."""
    facets = facets_of(mesh)
    return Grid(
        points=mesh.points,
        triangles=mesh.triangles,
        areas=mesh.areas,
        thickness=2 * mesh.areas / facets.lengths[facets.of_cell].max(axis=1),
        cell_facets=facets.of_cell,
        facet_cells=facets.cells,
        facet_vertices=facets.vertices,
        normals=facets.normals,
        lengths=facets.lengths,
        vertex_share=1 / np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas, 3)),
        plan_areas=mesh.areas / slants_of(mesh) if mesh.stairs else mesh.areas,
    )


def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """The places and weights of `count` Gauss points between 0 and 1."""
    places, weights = np.polynomial.legendre.leggauss(count)
    return (places + 1) / 2, weights / 2


def facet_middles(grid: Grid) -> FacetPoints:
    """One point on each facet, for densities that are kept by cell."""
    first, second = grid.facet_cells.T
    return FacetPoints(first.copy(), np.where(second < 0, first, second), np.ones(1))


def wall_turns(grid: Grid) -> Floats:
    """The angle by which the wall turns at each vertex: positive where it juts into the floor."""
    return turns_of(grid.points, grid.facet_vertices[grid.facet_cells[:, 1] < 0])


def side_points(grid: Grid, weights: Floats) -> FacetPoints:
    """Points with `weights` on each facet, for densities that are kept by cell, side and point.

    A facet runs along a side of its first cell, and against one of its second.
    """
    count, facets = len(weights), np.arange(len(grid.lengths))
    sides = (grid.cell_facets[grid.facet_cells] == facets[:, None, None]).argmax(axis=2)
    first, second = (count * (3 * grid.facet_cells.astype(np.int64) + sides)).T[..., None]
    left, right = first + np.arange(count), second + np.arange(count)[::-1]
    return FacetPoints(
        left.ravel(), np.where(grid.facet_cells[:, 1:] < 0, left, right).ravel(), weights
    )
