"""The necks of a floor: the shortest ways from a jutting corner across to another wall.

No more than capacity × width may pass one, although the facets across it zigzag and are longer.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, kron

from femcrowd.arrays import Floats, Indices, cross, norm
from femcrowd.compiled.jit import compiled
from femcrowd.meshing import topology
from femcrowd.meshing.sheets import Sheets
from femcrowd.meshing.walls import narrowings
from femcrowd.plans.shapes import Circle
from femcrowd.transport.constraints import Constraints, constraints_of, hold
from femcrowd.transport.flux import TRACE, flows_at, godunov, share_of
from femcrowd.transport.grid import FacetPoints, Grid
from femcrowd.transport.tables import LawTable

_WIDEST = 40  # wall edges; at a wider neck the error is small


class Necks(NamedTuple):
    """Neck i is `widths[i]` wide, and runs along `facets[first[i] : first[i + 1]]`.

    `signs` turn the normals of one neck's facets the same way.
    """

    first: Indices
    facets: Indices
    signs: Floats
    widths: Floats


class NeckLimits(NamedTuple):
    """Passage 2i leads along the normal of `facets[i]`, and passage 2i + 1 against it."""

    facets: Indices
    constraints: Constraints


def necks_of(
    grid: Grid, circles: Sequence[Circle], cell_size: float = 0.0, sheets: Sheets | None = None
) -> Necks:
    """The necks up to 40 edges wide, or 40 times `cell_size` in metres if that is more."""
    points, edges = grid.points, np.concatenate([grid.facet_vertices, grid.facet_vertices[:, ::-1]])
    neighbours = csr_array((np.ones(len(edges), bool), edges.T))
    steps, widths = [np.empty((0, 2), np.int64)], []
    centres, radii = (
        np.reshape([c.center for c in circles], (-1, 2)),
        np.array([c.radius for c in circles]),
    )
    walls = grid.facet_vertices[grid.facet_cells[:, 1] < 0]
    for corner, target, chord in narrowings(points, walls, _WIDEST * cell_size, _WIDEST, sheets):
        path = _walk(neighbours, points, corner, target)
        if path is not None:
            steps.append(np.column_stack([path[:-1], path[1:]]))
            widths.append(_true_width(points[corner], chord, points[target], centres, radii))
    rows = topology.find_edges(edges, np.concatenate(steps))
    backwards, facets = np.divmod(rows, len(grid.lengths))
    first = np.cumsum([len(part) for part in steps])
    return Necks(first, facets, 1.0 - 2 * backwards, np.array(widths, float))


def limits_of(necks: Necks, capacity: float) -> NeckLimits:
    """Two constraints for each neck, one either way, at `capacity` people/(m·s)."""
    facets, columns = np.unique(necks.facets, return_inverse=True)
    signs = csr_array((necks.signs, columns, necks.first), (len(necks.widths), len(facets)))
    either_way = kron(signs, np.array([[1, -1], [-1, 1]]), "csr")
    return NeckLimits(facets, constraints_of(either_way, capacity * necks.widths.repeat(2)))


@compiled
def narrow(
    limits: NeckLimits,
    law: LawTable,
    points: FacetPoints,
    own: Floats,
    total: Floats,
    goal_numbers: Indices,
    widths: Floats,
) -> Indices:
    """Scale down the goals' `widths` across each neck that the streams would overrun.

    Speed factors are left out, since they raise flow and capacity alike. Returns the facets held.
    """
    count, (flows, shares) = len(points.weights), np.zeros((2, 2 * len(limits.facets)))
    for number, facet in enumerate(limits.facets):
        for point in range(facet * count, (facet + 1) * count):
            left, right = np.uint32(points.left[point]), np.uint32(points.right[point])
            if total[left] + total[right] > TRACE:
                here, there = flows_at(law, total[left]), flows_at(law, total[right])
                for stream, goal in enumerate(goal_numbers):
                    flux = godunov(
                        widths[goal, point],
                        (share_of(own[stream, left], here[2]), here[0], here[1]),
                        (share_of(own[stream, right], there[2]), there[0], there[1]),
                    )
                    flows[2 * number + (flux < 0)] += abs(flux)
    hold(limits.constraints, flows, shares)
    held, size = np.empty_like(limits.facets), 0
    for number, facet in enumerate(limits.facets):
        if shares[2 * number] < 1 or shares[2 * number + 1] < 1:
            held[size], size = facet, size + 1
            for point in range(facet * count, (facet + 1) * count):
                for goal in range(len(widths)):
                    widths[goal, point] *= shares[2 * number + (widths[goal, point] < 0)]
    return held[:size]


def _true_width(
    start: Floats, chord: Floats, beside: Floats, centres: Floats, radii: Floats
) -> float:
    """The chord's length; or the gap between round pillars, if it stands for that.

    Their polygons lie within them. `beside` is a vertex at the chord's far end.
    """
    ends, rims, length = [start, start + chord], 0.0, float(norm(chord))
    for end, (vertex, outwards) in enumerate([(start, chord), (beside, -chord)]):
        spokes = vertex - centres
        for circle in np.flatnonzero(
            (abs(norm(spokes) - radii) < 1e-6 * radii) & (spokes @ outwards > 0)
        )[:1]:
            ends[end], rims = centres[circle], rims + radii[circle]
    gap = float(norm(ends[1] - ends[0]) - rims)
    return gap if 0.9 * length < gap < length else length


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
