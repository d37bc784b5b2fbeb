"""Turns the counts at a building's lines into people who went up or down, or came onto a level.

A person counts on stepping off the far end of a stair. But a line that is their goal, or an
entrance, does not count those who pass; then they count on stepping onto the near end.
"""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import facets_of, line_facets, parts_of
from femcrowd.meshing.stair_ends import ends_of_stairs
from femcrowd.model.problem import Problem, streams_in
from femcrowd.stepping.counters import Counters
from femcrowd.stepping.state import State


class StairCounts:
    """Each count is a weighted sum of every stream's forward and backward count at every line."""

    def __init__(self, problem: Problem) -> None:
        mesh, streams, counters = problem.mesh, streams_in(problem), Counters(problem)
        lines, levels = list(mesh.lines), list(mesh.levels)
        goals = [stream.aim.names if stream.aim.kind == "leave" else () for stream in streams]
        passes = np.array([counters.counts_passers(goal) for goal in goals])
        leaves = np.array([[line in goal for line in lines] for goal in goals], bool)
        shape = (2, len(streams), len(lines))
        self._ways = np.zeros((len(mesh.stairs), 2, *shape))
        arrivals = np.zeros((len(levels), *shape))
        for ways, (lower, upper) in zip(self._ways, ends_of_stairs(mesh).values(), strict=True):
            for weights, near, far in zip(ways, (lower, upper), (upper, lower), strict=True):
                first, last = lines.index(near.line), lines.index(far.line)
                weights[int(far.off < 0), :, last] = passes[:, last]
                weights[int(near.off > 0), :, first] = passes[:, first] & ~passes[:, last]
                weights[0, :, last] += leaves[:, last] & ~passes[:, first]
                if far.level in levels:
                    arrivals[levels.index(far.level), int(far.off < 0), :, last] = passes[:, last]
        parts, is_entrance = parts_of(mesh)[1], ~counters.counts_passers(())
        for name in {inflow.line for group in problem.groups for inflow in group.inflow}:
            line, sides = lines.index(name), facets_of(mesh).cells[line_facets(mesh, name)[0]]
            level = parts[sides[sides >= 0]].min()
            if level < len(levels) and (is_entrance[line] or (sides < 0).any()):
                arrivals[level, int(not is_entrance[line]), :, line] = 1
        self._arrivals = arrivals.reshape(len(levels), -1)
        self._used = np.flatnonzero(self._arrivals.any(axis=0))
        self._arrivals = self._arrivals[:, self._used]

    def up_and_down(self, state: State) -> Floats:
        """The people who have gone up and down so far, shape (streams, stairs, 2)."""
        return np.einsum("awdsl,dsl->saw", self._ways, _each_way(state))

    def arrivals(self, state: State) -> Floats:
        """The people who have come onto each level so far, by a stair or an entrance."""
        return self._arrivals @ _each_way(state).take(self._used)


def _each_way(state: State) -> Floats:
    return np.array([np.maximum(state.crossings + state.backward, 0), state.backward])
