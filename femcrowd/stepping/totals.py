"""Sums up what has moved in a step, with one matrix product."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, block_diag, csr_array, hstack, vstack

from femcrowd.arrays import Floats
from femcrowd.model.problem import Problem
from femcrowd.model.streams import Stream
from femcrowd.stepping.counters import Counters
from femcrowd.stepping.entrances import Entrances
from femcrowd.transport.goals.goal import Outlets

_MOST_DENSE = 20_000  # entries; up to here a sparse product's overhead outweighs its saving


class Moved(NamedTuple):
    """People/s in a step: each stream's over the counted facets, through its outlets and to its
    next stream; and through each inlet. `leaving` is read end to end."""

    passing: Floats
    leaving: list[Floats]
    handed_over: Floats
    entering: Floats


class Totals:
    """For `streams` that leave by their `outlets`.

    Attributes:
        facets: those that are counted.
    """

    def __init__(
        self,
        problem: Problem,
        streams: Sequence[Stream],
        outlets: Sequence[Outlets],
        entrances: Entrances,
    ) -> None:
        counters = Counters(problem)
        self.facets, self._shape = counters.facets, (len(streams), len(problem.mesh.lines))
        goal_lists = [stream.aim.names if stream.aim.kind == "leave" else () for stream in streams]
        passing = block_diag([counters.passing(goal_names) for goal_names in goal_lists])
        leaving = block_diag(list(map(counters.leaving, outlets, goal_lists)))
        inlets = counters.entering(entrances.facets)
        entering = vstack([inlets * (entrances.streams == n) for n in range(len(streams))])
        left = block_diag([csr_array(np.ones((1, len(own.cells)))) for own in outlets])
        entered = csr_array(np.ones((1, len(entrances.facets))))
        stretches, lines = counters.stretches()
        against = block_diag(
            [-stretches * counters.counts_passers(g)[lines, None] for g in goal_lists]
        )
        # Each row of the last two kinds belongs to a stream and a line, and counts if positive.
        doors = -csr_array(hstack([leaving, entering])).minimum(0)
        owners = np.flatnonzero(doors.sum(axis=1))
        rows = [
            [passing, leaving, entering],
            [None, left, None],
            [None, None, entered],
            [against, None, None],
            [None, doors[owners][:, : leaving.shape[1]], doors[owners][:, leaving.shape[1] :]],
        ]
        first_lines = self._shape[1] * np.arange(len(streams))
        self._owners = np.append(np.add.outer(first_lines, lines), owners)
        matrix = block_array(rows, format="csr")
        self._matrix = matrix.toarray() if np.prod(matrix.shape) <= _MOST_DENSE else matrix

    def sums(self, moved: Moved, step: float = 1.0) -> tuple[Floats, Floats, Floats, float]:
        """The people over (streams, lines), net and backward; each stream's who left; who came."""
        flows = np.concatenate([moved.passing.ravel(), *moved.leaving, moved.entering])
        people, shape = step * self._matrix.dot(flows), self._shape
        size = shape[0] * shape[1]
        came = size + shape[0]
        backward: np.ndarray = np.bincount(self._owners, np.maximum(people[came + 1 :], 0), size)
        net, left = people[:size].reshape(shape), people[size:came]
        return net, backward.reshape(shape), left, float(people[came])
