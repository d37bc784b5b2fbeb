"""Where nobody walks, and the free streamlines round it."""

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask, cross
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.steady.space import Space

_EDGE_RINGS = 4  # the most rings of cells over which the elements spread the edge of a stream
_FAINT = 0.1  # share of the strongest flow within two rings; P2 leaves such a trace beyond an edge


def vertex_means(mesh: Mesh, values: Floats, weights: Floats) -> Floats:
    """The weighted mean of the cells round each vertex; zero where none has weight."""
    corners = mesh.triangles.ravel()
    totals = np.bincount(corners, np.repeat(weights, 3))
    return np.bincount(corners, np.repeat(values * weights, 3)) / np.where(totals, totals, 1)


def touched(mesh: Mesh, cells: Mask | np.bool_) -> Mask:
    """Whether each vertex is a corner of one of `cells`."""
    return np.bincount(mesh.triangles[cells].ravel(), minlength=len(mesh.points)) > 0


def void_shares(space: Space, flow: Floats, edge_flow: float) -> Floats:
    """The share of each cell that is void, from |q|/βk at the quadrature points, shape (m, k).

    A void holds a vertex with nobody near it; lone empty cells are noise in a thin stream. A stream
    of the law (6.2) keeps `edge_flow` right up to its edge, so there a shortfall measures the share
    of a cell that is empty, even where the void is thinner than the cells.
    """
    mesh, weights = space.mesh, space.rule.dx / space.rule.dx.sum(axis=1, keepdims=True)
    edges = facets_of(mesh).vertices
    means = (flow * weights).sum(axis=1)
    nearby = _highest_around(mesh, _highest_around(mesh, means))
    faint = flow <= _FAINT * nearby[:, None]
    deserted = ~touched(mesh, means > _FAINT * nearby)
    deserted = _joined(edges, deserted, touched(mesh, (flow == 0).any(axis=1)))
    shares = (faint * weights).sum(axis=1) * deserted[mesh.triangles].any(axis=1)
    if not edge_flow:
        return shares
    shortfall = (np.maximum(1 - flow / edge_flow, 0) * weights).sum(axis=1)
    short = touched(mesh, shortfall > 1e-3)
    near_stream = touched(mesh, shortfall <= 1e-3)
    for _ in range(_EDGE_RINGS):
        near_stream = touched(mesh, near_stream[mesh.triangles].any(axis=1))
    # A patch that is short of flow is a true thin stream if thin arrivals feed it.
    facets = facets_of(mesh)
    full = 0.99 * edge_flow * facets.lengths * space.pace[facets.cells[:, 0]]
    thin = (space.arrivals > 0) & ((space.arrivals < full) | (facets.cells[:, 1] >= 0))
    fed = _joined(edges, short, np.isin(np.arange(len(short)), edges[thin]))
    edge = near_stream & _joined(edges, short, deserted) & ~fed
    return np.where(edge[mesh.triangles].any(axis=1), shortfall, shares)


def _highest_around(mesh: Mesh, values: Floats) -> Floats:
    """The highest value among the cells that touch each cell."""
    highest = np.zeros(len(mesh.points))
    np.maximum.at(highest, mesh.triangles.ravel(), np.repeat(values, 3))
    return highest[mesh.triangles].max(axis=1)


def _joined(edges: Indices, members: Mask, seeds: Mask) -> Mask:
    """The vertices of `members` that a path through members joins to one of `seeds`."""
    patch = topology.label_components(len(members), edges[members[edges].all(axis=1)])
    return np.isin(patch, patch[seeds & members])


def free_streamlines(space: Space, shares: Floats, flux: Floats) -> list[Floats]:
    """The curves on which the void share is a half, each (k, 2) and directed with the `flux`."""
    mesh, facets = space.mesh, facets_of(space.mesh)
    weights = np.zeros(len(shares))
    weights[space.cells] = mesh.areas[space.cells]
    level = vertex_means(mesh, shares, weights)[facets.vertices] - 0.5
    crossed = (level > 0).sum(axis=1) == 1
    cells = space.cells[crossed[facets.of_cell[space.cells]].any(axis=1)]
    links = facets.of_cell[cells][crossed[facets.of_cell[cells]]].reshape(-1, 2)
    start, end = mesh.points[facets.vertices.T]
    fraction = level[:, 0] / np.where(crossed, level[:, 0] - level[:, 1], 1)
    places = start + fraction[:, None] * (end - start)
    drift = np.column_stack([vertex_means(mesh, part, weights) for part in flux.T])
    curves = []
    for chain in topology.chains(links):
        path = np.append(chain[:, 0], chain[-1, 1])
        curve, heading = places[path], drift[facets.vertices[path[1:]]].sum(axis=1)
        if path[0] == path[-1]:
            local = curve - curve[0]
            if abs(cross(local[:-1], local[1:]).sum()) < 12 * weights[facets.cells[path, 0]].mean():
                continue  # a loop round one vertex is noise
        curves.append(curve if (np.diff(curve, axis=0) * heading).sum() >= 0 else curve[::-1])
    return curves
