"""Looks at the crowd every few steps, for the peak density and for the run's warnings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import parts_of
from femcrowd.model.problem import pace_of, speed_factors_of
from femcrowd.stepping.by_level import ByLevel
from femcrowd.stepping.cautions import Caution, stride_of
from femcrowd.stepping.passages import busy_densities, coarse_passages
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.standstill import Standstills, watch_begins
from femcrowd.stepping.state import State

_BETWEEN_LOOKS = 0.3  # strides that the fastest can walk; about half a disc's radius
_COMPARED = ("time", "density", "left", "passed", "crossings", "walkers")


class Watch:
    """Its looks follow from the steps alone, so neither frames nor resuming change what it sees."""

    def __init__(self, solver: Solver, until: float) -> None:
        from femcrowd.stepping.peak import Peak  # numba is slow to import

        self._solver, problem = solver, solver.native.problem
        factor = speed_factors_of(problem).max() * pace_of(problem).max()
        self._interval = _BETWEEN_LOOKS * stride_of(problem) / (factor * problem.law.free_speed)
        self._peak, self._has_seen_all = Peak(problem.mesh), True
        self._latest = (0.0, 0)  # the time and the steps at the latest look
        self._busy_between = busy_densities(problem.law)
        self._busy = np.zeros(len(problem.mesh.areas), np.float32)  # s, in the native order
        self._compares_from = watch_begins(problem, until)
        self._earlier: State | None = None
        self._by_level = ByLevel(solver) if problem.mesh.levels else None

    def compile(self) -> None:
        """Run the compiled loops, to no effect."""
        self._peak.compile()

    def begin(self, state: State) -> None:
        """Look at the state at time zero."""
        self._peak.watch(self._solver.in_native(state).total)
        if self._by_level:
            self._by_level.see(state)

    def see(self, state: State, steps: int, is_last: bool) -> None:
        """Take note of the `state` after so many `steps`."""
        if self._earlier is None and state.time >= self._compares_from:
            self._earlier = state
        if self._by_level:
            self._by_level.see(state)
        time, counted = self._latest
        if is_last or state.time // self._interval > time // self._interval:
            total = self._solver.in_native(state).total
            self._peak.watch(total, None if is_last else steps - counted)
            low, high = self._busy_between
            self._busy[(low < total) & (total < high)] += state.time - time
            self._latest = state.time, steps

    def peak(self) -> tuple[float | None, list[float] | None]:
        """The peak density so far and its place, where they are known."""
        mean, *place = self._peak.record
        return (mean, place if mean else None) if self._has_seen_all else (None, None)

    def by_level(self, state: State) -> dict[str, Any]:
        """What a building adds to the `Frame` of `state`."""
        if not self._by_level:
            return {}
        names, parts = parts_of(self._solver.native.problem.mesh)
        peak_level = names[parts[self._peak.cell]] if self._peak.record[0] else None
        return {"peak_level": peak_level, **self._by_level.facts(state)}

    def cautions(self, state: State, highest: Floats, is_time_up: bool) -> list[Caution]:
        """The warnings of a run that ends with `state`, and the `highest` density of each cell."""
        found, solver = [], self._solver.native
        if is_time_up:
            compared = map(self._solver.in_native, (self._earlier or state, state))
            found += Standstills(solver, *compared).cautions()
        if solver.cell_size != 0:
            highest = highest[self._solver.native_cells]
            found += coarse_passages(solver.problem, self._busy, highest, solver.cell_size)
        return found

    def memory(self) -> dict[str, Any]:
        """All that later looks depend on."""
        earlier = {key: getattr(self._earlier, key) for key in _COMPARED if self._earlier}
        own = {"peak": self._peak.memory(), "has_seen_all": self._has_seen_all}
        if self._by_level:
            own |= {"peak_cell": self._peak.cell, "departures": self._by_level.memory()}
        busy = np.empty_like(self._busy)
        busy[self._solver.native_cells] = self._busy
        return earlier | own | {"latest": self._latest, "busy": busy}

    def recall(self, memory: Mapping[str, Any], state: State, steps: int) -> None:
        """Go on from `state` with what `memory` gave. That of an earlier release is empty."""
        if not memory:
            self._has_seen_all, self._latest = not steps, (state.time, steps)
            self.begin(state)
            return
        self._peak.recall(memory["peak"])
        self._has_seen_all, self._latest = memory["has_seen_all"], tuple(memory["latest"].tolist())
        self._busy = memory["busy"][self._solver.native_cells]
        if self._by_level:
            self._peak.cell = memory["peak_cell"]
            self._by_level.recall(memory["departures"])
        if "time" in memory:
            self._earlier = replace(state, **{k: memory[k] for k in _COMPARED if k in memory})
