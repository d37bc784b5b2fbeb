"""The people on each level and stair of a building, and the time since which a level is clear.

A level is clear from the time at which less than half a person is on it or still comes onto it.
So one person who passes through, however thinly spread, puts that time off. With A(t) arrivals and
N(t) people present, it is the last time at which the departures A − N were at most A(now) − ½.
"""

from collections import deque
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import parts_of
from femcrowd.stepping.evacuation import LAST_PERSON
from femcrowd.stepping.frame import UP_DOWN
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.stair_counts import StairCounts
from femcrowd.stepping.state import State

_FINEST = 1e-3  # people; steps in which fewer depart are merged


class ByLevel:
    """Must see the state after every step."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._mesh = solver, solver.problem.mesh
        self._names, parts = parts_of(self._mesh)
        self._areas = csr_array((self._mesh.areas, (parts, np.arange(len(parts)))))
        self._counts = StairCounts(solver.problem)
        # For each level, times with their departures, from the last at which it was not clear.
        self._departures: list[deque[tuple[float, float]]] = [deque() for _ in self._mesh.levels]

    def see(self, state: State) -> None:
        """Take note of the start, or of a step's end."""
        arrivals, present = self._counts.arrivals(state), self._areas @ state.total
        for marks, came, here in zip(
            self._departures, arrivals.tolist(), present.tolist(), strict=False
        ):
            gone = came - here
            if here >= LAST_PERSON:
                marks.clear()
            elif len(marks) > 1 and abs(gone - marks[-2][1]) < _FINEST:
                marks.pop()
            marks.append((state.time, gone))
            while len(marks) > 1 and marks[1][1] <= came - LAST_PERSON:
                marks.popleft()

    def facts(self, state: State) -> dict[str, Any]:
        """The `levels`, `stairs` and `group_stairs` of the `Frame` of `state`."""
        people = dict(zip(self._names, (self._areas @ state.total).tolist(), strict=True))
        arrivals, stairs = self._counts.arrivals(state).tolist(), self._mesh.stairs
        counts = self._solver.by_group(self._counts.up_and_down(state))

        def named(ways: Floats) -> dict[str, dict[str, float]]:
            rows = zip(stairs, ways.tolist(), strict=True)
            return {name: dict(zip(UP_DOWN, own, strict=True)) for name, own in rows}

        levels = {}
        for name, marks, came in zip(self._mesh.levels, self._departures, arrivals, strict=True):
            history = [*marks, (state.time, came - people[name])]
            levels[name] = {"people": people[name], "clear_time": _clear_time(history, came)}
        groups = zip(self._solver.problem.groups, counts, strict=True)
        return {
            "levels": levels,
            "stairs": {n: {"people": people[n], **own} for n, own in named(counts.sum(0)).items()},
            "group_stairs": {group.name: named(own) for group, own in groups},
        }

    def memory(self) -> Floats:
        """Rows of a level's number, a time and the departures."""
        return np.array([(n, *mark) for n, marks in enumerate(self._departures) for mark in marks])

    def recall(self, memory: Floats) -> None:
        """Take up what `memory` gave."""
        self._departures = [
            deque(map(tuple, memory[memory[:, 0] == number, 1:].tolist()))
            for number in range(len(self._departures))
        ]


def _clear_time(history: list[tuple[float, float]], arrivals: float) -> float | None:
    """0 if the level never held half a person, and None if it does now."""
    times, gone = np.transpose(history)
    for last in np.flatnonzero(gone <= arrivals - LAST_PERSON)[-1:]:
        if last == len(times) - 1:
            return None
        step = slice(last, last + 2)
        return float(np.interp(arrivals - LAST_PERSON, gone[step], times[step]))
    return 0.0
