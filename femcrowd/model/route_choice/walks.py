"""Times over the empty floor, by which routes are listed. The choice itself uses potentials."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from femcrowd.arrays import Floats, Indices, cross, norm
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.model.route_choice.partition import Partition


class Walks:
    """Shortest paths on the floor cut along all sections, over edges and pairs of triangles.

    They come out up to 4 % longer than straight lines.

    Args:
        slowness: in s/m, for each cell.

    Attributes:
        mesh: the cut floor, whose vertices all other members speak of.
        area_of: the sub-area of each vertex.
        cell_of: a cell at each vertex.
        banks: for a section and a sub-area beside it, the vertices along that side in order.
    """

    def __init__(self, floor: Mesh, partition: Partition, slowness: Floats) -> None:
        cuts = facets_of(floor).vertices[partition.facets_without()]
        self.mesh = mesh = Mesh(floor.points, floor.triangles, walls=cuts)
        self.cell_of: Indices = np.unique(mesh.triangles, return_index=True)[1] // 3
        self.area_of: Indices = partition.area_of[self.cell_of]
        self._floor, self._partition = floor, partition
        self._links, self._times = _links(mesh, slowness)
        self._closed = self._graph(())
        self.banks: dict[tuple[int, int], Indices] = {}
        for section, chain in enumerate(partition.chains):
            beside = facets_of(floor).cells[partition.facets[section]].ravel()
            for area in partition.sides[section].tolist():
                cells = beside[partition.area_of[beside] == area]
                twins = zip(floor.triangles[cells].flat, mesh.triangles[cells].flat, strict=True)
                self.banks[section, area] = np.array([*map(dict(twins).get, chain)])

    def vertices_of(self, name: str) -> Indices:
        """The vertices of a line, on both its sides, or of a zone."""
        floor = self._floor
        if name in floor.zones:
            return np.unique(self.mesh.triangles[floor.zones[name]])
        return np.unique(self.mesh.triangles[np.isin(floor.triangles, floor.lines[name])])

    def from_each(self, vertices: Indices) -> Floats:
        """The seconds from each of `vertices` to every vertex of its sub-area."""
        return dijkstra(self._closed, False, vertices)

    def to_nearest(self, goal: Indices, through: Iterable[int] = ()) -> tuple[Floats, Indices]:
        """The seconds to `goal` with the sections `through` open, and each next vertex."""
        graph = self._graph(through) if through else self._closed
        return dijkstra(graph, False, goal, return_predecessors=True, min_only=True)[:2]

    def _graph(self, through: Iterable[int]) -> csr_array:
        twins = [
            np.column_stack([self.banks[section, area] for area in self._partition.sides[section]])
            for section in through
        ]
        links = np.concatenate([self._links, *twins]).astype(np.int32)
        times = np.append(self._times, np.full(len(links) - len(self._times), 1e-12))
        return csr_array((times, tuple(links.T)), (len(self.area_of), len(self.area_of)))


def _links(mesh: Mesh, slowness: Floats) -> tuple[Indices, Floats]:
    """Each edge, and the other diagonal of each convex pair of triangles; with their times."""
    facets, points = facets_of(mesh), mesh.points
    inner = facets.cells[:, 1] >= 0
    sides = slowness[np.where(inner[:, None], facets.cells, facets.cells[:, :1])]
    edges = facets.vertices[inner]
    tips = mesh.triangles[facets.cells[inner]].sum(axis=2) - edges.sum(axis=1, keepdims=True)
    spans = points[tips[:, 1]] - points[tips[:, 0]]
    convex = cross(points[edges] - points[tips[:, :1]], spans[:, None]).prod(axis=1) < 0
    links = np.sort(np.concatenate([facets.vertices, tips[convex]]))
    times = np.append(
        facets.lengths * sides.min(axis=1), (norm(spans) * sides[inner].mean(axis=1))[convex]
    )
    order = np.argsort(times)
    links, first = np.unique(links[order], axis=0, return_index=True)
    return links, times[order][first]
