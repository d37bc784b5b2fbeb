"""Finds cross-sections: the narrowest gaps between neighbouring obstacles.

An obstacle is one closed run of wall, the outer one included. Each vertex belongs to its nearest
obstacle, so an edge whose ends differ lies on the ridge between two, and measures a gap there.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from femcrowd.arrays import Floats, Indices, Mask, cross, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of

_ALIKE = np.cos(np.radians(75))  # gaps that point the same way to within this are one passage,
_WIDENING = 1.5  # unless the floor widens by this factor between them
_SHARED = 1.15  # in half widths; a third obstacle this near its middle has a part in a gap


def find_gaps(mesh: Mesh, taken: Indices) -> list[Indices]:
    """The vertices along each section. Two sections share no edge, and no vertex off the walls.

    None runs over the vertices `taken`, though it may end on one.
    """
    order, is_building = _by_place(mesh), bool(mesh.levels)
    triangles = np.sort(np.argsort(order)[mesh.triangles], axis=1)
    mesh = Mesh(mesh.points[order], np.unique(triangles, axis=0))  # so that ties fall alike
    facets = facets_of(mesh)
    is_free = ~np.isin(order, taken)
    is_free[facets.vertices[facets.cells[:, 1] < 0]] = False
    edges, paths = facets.vertices[facets.cells[:, 1] >= 0], {}
    for start, end in _narrowest(mesh, is_building):
        path = _straightest(mesh.points, edges, is_free, start, end)
        if path is not None:
            is_free[path] = False
            paths[tuple(mesh.points[[start, end]].mean(axis=0).round(6)), start, end] = path
    return [order[paths[key]] for key in sorted(paths)]


def _by_place(mesh: Mesh) -> Indices:
    """The vertices from west to east. The two sides of a thin wall go by the cells at them."""
    corners = mesh.triangles.ravel()
    around = [
        np.bincount(corners, np.repeat(x, 3)) / np.bincount(corners) for x in mesh.centroids.T
    ]
    return np.lexsort([*np.round(around, 6), mesh.z, *mesh.points.T[::-1]])


def _narrowest(mesh: Mesh, is_building: bool) -> Iterator[tuple[int, int]]:
    """The wall vertices at the ends of each gap, from the narrowest up."""
    facets, count = facets_of(mesh), len(mesh.points)
    walls = facets.vertices[facets.cells[:, 1] < 0]
    obstacle = topology.label_components(count, walls)
    graph = csr_array((facets.lengths, tuple(facets.vertices.T.astype(np.int32))), (count, count))
    nearest = dijkstra(graph, False, np.unique(walls), return_predecessors=True, min_only=True)[2]
    ends = nearest[facets.vertices]
    ends = np.where(obstacle[ends[:, :1]] < obstacle[ends[:, 1:]], ends, ends[:, ::-1])
    ridge = np.flatnonzero(obstacle[ends[:, 0]] != obstacle[ends[:, 1]])
    chords = mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]
    widths = norm(chords).round(6)
    ridge = ridge[np.argsort(widths[ridge], kind="stable")]
    lasting = _lasting_minima(mesh, ridge, widths, obstacle[ends])
    taken: dict[tuple[int, int], list[Floats]] = defaultdict(list)
    sections, on_walls = np.zeros(count, int), np.unique(walls)
    for facet in ridge.tolist():
        start, end = ends[facet].tolist()
        direction = chords[facet] / max(widths[facet], 1e-9)
        others = taken[obstacle[start], obstacle[end]]
        if facet in lasting or all(direction @ other < _ALIKE for other in others):
            others.append(direction)
            pair, middle = obstacle[[start, end]], mesh.points[[start, end]].mean(axis=0)
            third = on_walls[~np.isin(obstacle[on_walls], pair)]
            if is_building:  # and not on another level
                third = third[
                    dijkstra(graph, False, start, limit=2 * widths[facet])[third] < np.inf
                ]
            # As on the diagonal of four pillars, whose sides divide the floor well enough.
            is_shared = (norm(mesh.points[third] - middle) < _SHARED * widths[facet] / 2).any()
            if not is_shared or sections[pair].min() < 3:
                sections[pair] += 1
                yield start, end


def _lasting_minima(mesh: Mesh, ridge: Indices, widths: Floats, between: Indices) -> set[int]:
    """The facets of `ridge`, sorted by width, from which every way along it widens markedly."""
    facets = facets_of(mesh)
    narrower: dict[int, int] = {}
    lasting = set()

    def narrowest(facet: int) -> int:
        while narrower[facet] != facet:
            narrower[facet] = narrower[narrower[facet]]
            facet = narrower[facet]
        return facet

    for facet in ridge.tolist():
        beside = facets.of_cell[facets.cells[facet]].ravel().tolist()
        alike = [f for f in beside if f in narrower and (between[f] == between[facet]).all()]
        roots = sorted({narrowest(other) for other in alike}, key=lambda f: (widths[f], f))
        narrower[facet] = roots[0] if roots else facet
        if not roots:
            lasting.add(facet)
        for root in roots[1:]:
            narrower[root] = roots[0]
            if widths[facet] < _WIDENING * widths[root] + facets.lengths[facet]:
                lasting.remove(root)
    return lasting


def _straightest(
    points: Floats, edges: Indices, is_free: Mask, start: int, end: int
) -> Indices | None:
    """The path along `edges` and over free vertices that keeps closest to the straight line."""
    usable = is_free.copy()
    usable[[start, end]] = True
    edges = edges[usable[edges].all(axis=1)]
    chord = points[end] - points[start]
    offsets = abs(cross(points[edges] - points[start], chord)).mean(axis=1) / norm(chord)
    weights = norm(points[edges[:, 1]] - points[edges[:, 0]]) + offsets
    graph = csr_array((weights, tuple(edges.T.astype(np.int32))), (len(points), len(points)))
    before = dijkstra(graph, False, end, return_predecessors=True)[1]
    path = [start]
    while path[-1] != end:
        if before[path[-1]] < 0:
            return None
        path.append(before[path[-1]])
    return np.array(path)
