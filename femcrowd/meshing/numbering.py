"""Numbers vertices and cells so that neighbours on the floor are neighbours in memory."""

import numpy as np
import scipy  # its parts load on use

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import Mesh, points_in_space

_RUN = 64  # cells. A compact run has about 50 vertices, a strip 66, and gmsh's own order 170.
_MOST_VERTICES = 100


def local_order(points: Floats, triangles: Indices) -> tuple[Indices, Indices]:
    """The old number of each new vertex, and of each new cell."""
    vertices = scipy.spatial.KDTree(points).indices
    return vertices, np.argsort(np.argsort(vertices)[triangles].min(axis=1), kind="stable")


def is_scattered(mesh: Mesh) -> bool:
    """Whether cells with close numbers seldom share vertices."""
    runs = np.sort(mesh.triangles[: len(mesh.triangles) // _RUN * _RUN].reshape(-1, 3 * _RUN))
    return bool(np.count_nonzero(np.diff(runs)) > _MOST_VERTICES * len(runs))


def reordered(mesh: Mesh, vertices: Indices, cells: Indices) -> Mesh:
    """`mesh` with the old `vertices` and `cells` in these orders."""
    new_vertex, new_cell = np.argsort(vertices), np.argsort(cells)
    return Mesh(
        points_in_space(mesh)[vertices],
        new_vertex[mesh.triangles[cells]],
        {name: new_vertex[edges] for name, edges in mesh.lines.items()},
        {name: new_cell[members] for name, members in mesh.zones.items()},
        circles=mesh.circles,
        levels=mesh.levels,
        stairs=mesh.stairs,
    )
