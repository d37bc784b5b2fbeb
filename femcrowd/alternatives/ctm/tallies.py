"""Turns the people moved along passages into the counts of the named lines."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from femcrowd.alternatives.ctm.goals import CellGoal
from femcrowd.alternatives.ctm.lattice import Lattice
from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import facets_of
from femcrowd.model.problem import Problem, streams_in
from femcrowd.stepping.counters import Counters

_STRETCH = 2  # cells, at least, of a line on which the direction is judged


class Tallies:
    """Counts by the rules of `Counters`, for each stream's goal in `goals`.

    A line through a cell counts in step with the density that is laid on the mesh.
    """

    def __init__(
        self, problem: Problem, lattice: Lattice, goals: Sequence[CellGoal], inlets: Indices
    ) -> None:
        mesh, counters = problem.mesh, Counters(problem)
        stretches, self._lines = counters.stretches(_STRETCH * lattice.size)
        signs = _picking(counters.facets, len(facets_of(mesh).cells)) @ stretches.T
        passing, self._spreading = lattice.counts(csr_array(signs))
        entering = counters.entering(inlets)[:, lattice.inlet_of]
        self._count, lines = len(mesh.lines), np.arange(len(mesh.lines))
        # A matrix has a row for each stretch, then for each line one for each way through doors.
        self._owners = np.concatenate([self._lines, lines, lines])
        self._counted, self._matrices, known = [], [], {}
        for stream, goal in zip(streams_in(problem), goals, strict=True):
            goal_names = stream.aim.names if stream.aim.kind == "leave" else ()
            self._counted.append(counters.counts_passers(goal_names)[self._lines])
            if goal not in known:
                leaving = counters.leaving(goal.goal.outlets, goal_names)[:, goal.outlet_of]
                places = _picking(np.append(goal.pieces, lattice.inlets), len(lattice.widths))
                doors = csr_array(hstack([leaving, entering]) @ places.T)
                on_the_way = passing.T * self._counted[-1][:, None]
                known[goal] = vstack([on_the_way, doors.maximum(0), doors.minimum(0)], "csr")
            self._matrices.append(known[goal])

    def of_start(self, density: Floats) -> Floats:
        """`of_moves` for spreading a `density` on the mesh over the cells."""
        over = density @ self._spreading * self._counted
        net = np.array([np.bincount(self._lines, own, self._count) for own in over], float)
        return np.array([net, np.maximum(-net, 0)])

    def of_moves(self, streams: Indices, passages: Indices, people: Floats) -> Floats:
        """(2, streams, lines) the counts of `people` along `passages`: net, and backward."""
        counts = np.zeros((2, len(self._matrices), self._count))
        for stream in np.unique(streams).tolist():
            own, matrix = streams == stream, self._matrices[stream]
            over = matrix @ np.bincount(passages[own], people[own], matrix.shape[1])
            counts[0, stream] = np.bincount(self._owners, over, self._count)
            counts[1, stream] = np.bincount(self._owners, np.maximum(-over, 0), self._count)
        return counts


def _picking(rows: Indices, count: int) -> csr_array:
    """The matrix that puts its column k into `rows[k]`."""
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (count, len(rows)))
