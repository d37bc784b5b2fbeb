"""A mesh as the flat arrays that compiled loops read."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import Mesh, facets_of

# Each row weighs the two ends of a facet; the first point is nearer the first end.
GAUSS_POINTS = 0.5 + np.array([[0.5, -0.5], [-0.5, 0.5]]) / np.sqrt(3)


class Grid(NamedTuple):
    """Geometry for m cells and f facets; the facets are those of `facets_of`.

    Attributes:
        slopes: (m, 2, 2); times the rise from corner 0 to corners 1 and 2, it gives a gradient.
        thickness: (m,) the smallest height of each cell.
        vertex_share: (n,) one over the area of the cells round each vertex.
        wall_vertices: vertices on a wall or next to one, and `wall_facets` the facets at them.
    """

    triangles: Indices
    areas: Floats
    slopes: Floats
    thickness: Floats
    cell_facets: Indices
    facet_cells: Indices
    facet_vertices: Indices
    normals: Floats
    lengths: Floats
    vertex_share: Floats
    wall_vertices: Indices
    wall_facets: Indices


def grid_of(mesh: Mesh) -> Grid:
    """The arrays of `mesh`."""
    facets = facets_of(mesh)
    sides = mesh.points[mesh.triangles[:, 1:]] - mesh.points[mesh.triangles[:, :1]]
    near_wall = np.zeros(len(mesh.points), bool)
    near_wall[facets.vertices[facets.cells[:, 1] < 0]] = True
    near_wall[mesh.triangles[near_wall[mesh.triangles].any(axis=1)]] = True
    wall_facets = near_wall[facets.vertices].any(axis=1) & (facets.cells[:, 1] >= 0)
    return Grid(
        triangles=mesh.triangles.astype(np.int32),
        areas=mesh.areas,
        slopes=np.asarray(np.linalg.inv(sides), float),
        thickness=2 * mesh.areas / facets.lengths[facets.of_cell].max(axis=1),
        cell_facets=facets.of_cell.astype(np.int32),
        facet_cells=facets.cells.astype(np.int32),
        facet_vertices=facets.vertices.astype(np.int32),
        normals=facets.normals,
        lengths=facets.lengths,
        vertex_share=1 / np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas, 3)),
        wall_vertices=np.flatnonzero(near_wall),
        wall_facets=np.flatnonzero(wall_facets),
    )
