"""Limits at the edges of slow stretches, such as stairs, which may be shorter than a cell.

A cell's own speed factor is a mean that keeps the time to cross it. But no more pass a stretch than
the law's capacity × its factor × its width, however short it is.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array

from femcrowd.alternatives.ctm.gates import share_within
from femcrowd.alternatives.ctm.lattice import Lattice
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of, walls_of
from femcrowd.model.problem import Problem, pace_of

_BEND = 0.25  # of a cell; an edge that strays less from a straight line is one side
_FREE_END = 0.5  # of a cell; so much of the floor beside a side may count as crossing it


class Stretches:
    """A gate along each side of the floor that is slower than its surroundings."""

    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        mesh, facets = problem.mesh, facets_of(problem.mesh)
        inner = np.flatnonzero(facets.cells[:, 1] >= 0)
        paces = pace_of(problem)[facets.cells[inner]]
        changes = paces[:, 0] != paces[:, 1]
        rim, paces = inner[changes], paces[changes]
        slow, fast, ends = paces.min(axis=1), paces.max(axis=1), facets.vertices[rim]
        on_wall = np.isin(np.arange(len(mesh.points)), walls_of(mesh))
        widths: dict[tuple[int, ...], float] = {}
        for level in np.unique(slow):
            contour = ends[(slow <= level) & (level < fast)]
            for side in _sides(mesh, contour, on_wall, _BEND * lattice.size):
                own = np.maximum(*(topology.find_edges(ends, e) for e in (side, side[:, ::-1])))
                free = ~on_wall[[side[0, 0], side[-1, 1]]] @ fast[own[[0, -1]]]
                width = slow[own] @ facets.lengths[rim[own]] + _FREE_END * lattice.size * free
                widths[tuple(np.sort(own).tolist())] = width
        rows = np.array([row for own in widths for row in own], np.int64)
        gates = np.repeat(np.arange(len(widths)), [len(own) for own in widths])
        signs = np.sign(paces[rows, 0] - paces[rows, 1])
        shape = len(facets.cells), len(widths)
        self._crossings = lattice.crossings(csr_array((signs, (rim[rows], gates)), shape))
        self._capacities = problem.law.capacity * np.array([*widths.values()])

    def let_through(self, streams: Indices, passages: Indices, flows: Floats) -> Floats:
        """The share of each of the `flows` that the gates allow.

        Streams share a gate whichever way they go. What zigzags back over it is not counted.
        """
        shares, count = np.ones(len(flows)), len(self._capacities)
        if not count:
            return shares
        crossing = self._crossings[passages].tocoo()
        move, gate, over = crossing.row, crossing.col, crossing.data * flows[crossing.row]
        slots = streams[move] * count + gate
        onward = over * np.bincount(slots, over)[slots] > 0
        wanted, back = (np.bincount(gate, abs(over) * own, count) for own in (onward, ~onward))
        allowed = share_within(self._capacities + back, wanted)
        onward &= abs(crossing.data) > 1e-9
        np.minimum.at(shares, move[onward], allowed[gate[onward]])
        return shares


def _sides(mesh: Mesh, edges: Indices, on_wall: Mask, bend: float) -> Iterator[Indices]:
    """Chains of `edges`: each from wall to wall, and each that is nearly straight."""
    for chain in topology.chains(edges):
        for part in np.split(chain, np.flatnonzero(on_wall[chain[1:, 0]]) + 1):
            yield part
            points = mesh.points[np.append(part[:, 0], part[-1, 1])]
            kept = shapely.get_coordinates(shapely.LineString(points).simplify(bend))
            corners = np.flatnonzero(np.isin(points @ [1, 1j], kept @ [1, 1j]))
            for start, end in pairwise(np.union1d(corners, [0, len(part)])):
                yield part[start:end]
