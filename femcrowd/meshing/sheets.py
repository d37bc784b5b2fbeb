"""Tells apart the sheets of a floor that overlaps itself in plan, as storeys and spirals do.

From a vertex, a place in plan means the sheet on which the walk to it is shortest. No height is
used, since sheets may overlap at one elevation.
"""

from weakref import WeakKeyDictionary

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh

_DETOUR = 3.0  # times the distance in plan; a longer walk along edges leads to another sheet
_INSIDE = 1e-4  # of a wall's length, from its middle onto its floor


class Sheets:
    """For the `points` in plan and the `triangles` of a building."""

    def __init__(self, points: Floats, triangles: Indices) -> None:
        self._points, self._triangles = points, triangles
        sides = topology.half_edges(triangles)
        edges = np.unique(np.concatenate([sides, sides[:, ::-1]]), axis=0).astype(np.int32)
        lengths = norm(points[edges[:, 1]] - points[edges[:, 0]])
        self._graph, self._longest = csr_array((lengths, edges.T)), float(lengths.max())
        self._tree = shapely.STRtree(shapely.polygons(points[triangles]))

    def cells_at(self, vertex: int, places: Floats) -> Indices:
        """The triangle at each of `places` on the sheet of `vertex`, or −1 if it has none there."""
        farthest = norm(places - self._points[vertex]).max(initial=0) + self._longest
        walks = dijkstra(self._graph, indices=vertex, limit=_DETOUR * farthest)
        rows, cells = self._tree.query(shapely.points(places), "dwithin", 1e-7 * self._longest)
        corners = self._triangles[cells]
        last_steps = norm(self._points[corners] - places[rows, None])
        lengths = (walks[corners] + last_steps).min(axis=1)
        straight = norm(places[rows] - self._points[vertex])
        order = np.argsort(-lengths)
        order = order[(lengths <= _DETOUR * (straight + last_steps.min(axis=1)))[order]]
        found = np.full(len(places), -1)
        found[rows[order]] = cells[order]  # the shortest walk is written last
        return found

    def has_walls(self, vertex: int, walls: Indices) -> Mask:
        """Which of `walls`, with the floor on their left, lie on the sheet of `vertex`."""
        starts, ends = self._points[walls.T]
        inside = (starts + ends) / 2 + _INSIDE * (ends - starts)[:, ::-1] * [-1, 1]
        cells = self.cells_at(vertex, inside)
        shared = (self._triangles[cells, None] == walls[..., None]).any(axis=2)
        return np.asarray((cells >= 0) & shared.any(axis=1))


_KNOWN: WeakKeyDictionary[Mesh, Sheets] = WeakKeyDictionary()


def sheets_of(mesh: Mesh) -> Sheets | None:
    """Those of a building, made once; None for a single floor."""
    if mesh.levels and mesh not in _KNOWN:
        _KNOWN[mesh] = Sheets(mesh.points, mesh.triangles)
    return _KNOWN.get(mesh)
