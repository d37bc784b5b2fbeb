"""Holds the flow through each neck to capacity × width.

With densities at the vertices, the people at a door post stand on both sides of the door, which
would make it seem wider by about one cell. A gate is the shortest way from a corner across to
another wall.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import csr_array

from femcrowd.arrays import Floats, Indices, Mask, cross, norm
from femcrowd.meshing import topology
from femcrowd.solvers.compiled import compiled
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.second_order.fans import Gauges, facet_gauges

_WIDEST = 40  # wall edges; at a wider neck the error is small
_GATES_OF_A_CORNER = 3
_BUSY = 0.9  # of a gate's capacity


class Gates:
    """The gates of a floor. `capacity` is the law's, and `pace` each cell's speed factor."""

    def __init__(self, grid: Grid, points: Floats, pace: Floats, capacity: float) -> None:
        edges = np.concatenate([grid.facet_vertices, grid.facet_vertices[:, ::-1]])
        neighbours = csr_array((np.ones(len(edges), bool), edges.T))
        steps = [np.empty((0, 3), int)]
        widths: list[float] = []
        for corner, target, width in _crossings(grid, points):
            path = _walk(neighbours, points, corner, target)
            if path is not None:
                steps.append(
                    np.column_stack([path[:-1], path[1:], [len(widths)] * (len(path) - 1)])
                )
                widths.append(width)
        table = np.concatenate(steps)
        backwards, facets = np.divmod(topology.find_edges(edges, table[:, :2]), len(grid.lengths))
        used, columns = np.unique(facets, return_inverse=True)
        sums = csr_array((1.0 - 2 * backwards, (table[:, 2], columns)), (len(widths), len(used)))
        self._gauges = Gauges(*((sums @ matrix).tocsr() for matrix in facet_gauges(grid, used)))
        sides, lengths = grid.facet_cells[used], grid.lengths[used]
        paces = pace[np.where(sides < 0, sides[:, :1], sides)].max(axis=1)
        self._capacities = (
            capacity * np.array(widths) * (abs(sums) @ (paces * lengths)) / (abs(sums) @ lengths)
        )

    def hold(self, fluxes: Floats, load: Floats, factors: Floats) -> Mask:
        """Scale down each stream's `fluxes` at overrun gates. Returns the links at busy gates."""
        matrix = self._gauges.of_links
        given = self._gauges.of_load @ ((1 / factors) @ load)
        return _hold(
            matrix.indptr, matrix.indices, matrix.data, given, self._capacities, factors, fluxes
        )


def _crossings(grid: Grid, points: Floats) -> Iterator[tuple[int, int, float]]:
    """Each corner that juts into the floor, a vertex across a neck from it, and that width."""
    walls = grid.facet_vertices[grid.facet_cells[:, 1] < 0]
    before, after = np.zeros((2, len(points)), int)
    before[walls[:, 1]], after[walls[:, 0]] = walls[:, 0], walls[:, 1]
    starts, spans = points[walls[:, 0]], points[walls[:, 1]] - points[walls[:, 0]]
    backs = points[before[walls[:, 0]]] - starts
    turns = cross(backs, spans) / (norm(backs) * norm(spans))
    is_tip = (abs(turns) <= 1e-6) & ((backs * spans).sum(axis=1) > 0)
    tree = shapely.STRtree(shapely.linestrings(points[walls]))
    for wall in np.flatnonzero((turns > 1e-6) | is_tip):
        here, arms = starts[wall], np.array([backs[wall], spans[wall]])
        near = tree.query(shapely.Point(here).buffer(_WIDEST * norm(arms).max(), quad_segs=1))
        along = ((here - starts[near]) * spans[near]).sum(axis=1) / norm(spans[near]) ** 2
        chords = starts[near] + np.clip(along, 0, 1)[:, None] * spans[near] - here
        targets, widths = walls[near, (along > 0.5).astype(int)], norm(chords)
        # A chord is shortest at its far end if the wall there comes no nearer on either side.
        beside = norm(
            points[[before[targets], after[targets]]] * 1e-3 + points[targets] * 0.999 - here
        )
        shortest = ((along > 0) & (along < 1)) | (beside >= widths * (1 - 1e-9)).all(axis=0)
        ahead = (chords @ (arms.T / norm(arms)) <= 1e-6 * widths[:, None]).all(axis=1)
        chosen = np.flatnonzero(shortest & ahead & (widths > 1e-9) & (targets != walls[wall, 0]))
        chosen = chosen[np.argsort(widths[chosen])]
        distinct = np.sort(np.unique(targets[chosen], return_index=True)[1])
        for index in chosen[distinct[:_GATES_OF_A_CORNER]]:
            yield walls[wall, 0], targets[index], widths[index]


def _walk(neighbours: csr_array, points: Floats, start: int, end: int) -> Indices | None:
    """The vertices along the straight way from `start` to `end`; None if a wall is in that way."""
    chord, path = points[end] - points[start], [start]
    while path[-1] != end:
        options = neighbours.indices[neighbours.indptr[path[-1]] : neighbours.indptr[path[-1] + 1]]
        options = options[
            norm(points[options] - points[end]) < norm(points[path[-1]] - points[end])
        ]
        if not len(options):
            return None
        offsets = abs(cross(points[options] - points[start], chord)) / norm(chord)
        best = offsets.argmin()
        if offsets[best] > norm(points[options[best]] - points[path[-1]]):
            return None
        path.append(options[best])
    return np.array(path)


@compiled
def _hold(
    first: Indices,
    links: Indices,
    weights: Floats,
    given: Floats,
    capacities: Floats,
    factors: Floats,
    fluxes: Floats,
) -> Mask:
    busy = np.zeros(fluxes.shape[1], np.bool_)
    for _ in range(20):  # gates can share links
        overrun = False
        for gate in range(len(capacities)):
            forth = back = 0.0
            for row in range(first[gate], first[gate + 1]):
                for stream in range(len(factors)):
                    part = weights[row] * fluxes[stream, links[row]] / factors[stream]
                    forth, back = forth + max(part, 0.0), back + max(-part, 0.0)
            flow = given[gate] + forth - back
            if abs(flow) < _BUSY * capacities[gate]:
                continue
            excess = abs(flow) - (1 - 1e-12) * capacities[gate]
            overrun |= abs(flow) > capacities[gate]
            kept = min(max(1 - excess / ((forth if flow > 0 else back) + 1e-300), 0.0), 1.0)
            for row in range(first[gate], first[gate + 1]):
                busy[links[row]] = True
                for stream in range(len(factors)):
                    if weights[row] * fluxes[stream, links[row]] * flow > 0:
                        fluxes[stream, links[row]] *= kept
        if not overrun:
            break
    return busy
