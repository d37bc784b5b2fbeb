"""The time loop."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.errors import FemcrowdError
from femcrowd.model.problem import Problem, changes_of
from femcrowd.stepping.evacuation import Evacuation
from femcrowd.stepping.frame import Frame, shown
from femcrowd.stepping.interrupts import interrupts_held
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.state import State
from femcrowd.stepping.watch import Watch

_GONE = 1e-6  # of everyone, and at most a thousandth of a person


class Run:
    """Steps a solver, and watches for the peak density and the end of the evacuation."""

    # All that the run carries from step to step, beside its state and its scheme's memory.
    _CARRIED = ("peak", "lowest", "steps", "cpu_seconds", "saved", "spent")

    def __init__(
        self,
        problem: Problem,
        until: float,
        save_every: float | None,
        solver: Solver,
    ) -> None:
        self._problem, self._solver, self._until = problem, solver, float(until)
        self._save_every, self.arrivals_end = save_every, solver.entrances.end
        self._state = solver.start()
        self._initial = self._inside(self._state)
        self._everyone = self._initial + solver.entrances.total()
        self._peak = self._state.total.copy()
        self._lowest = float(self._peak.min())
        self._evacuation = Evacuation(solver, self._state, self._initial)
        self._watch = Watch(solver, self._until)
        self._steps, self._cpu_seconds = 0, 0.0
        self._saved = 0  # the frames that have fallen due, from the one at time zero
        self._spent = np.zeros(2)  # person-seconds inside and waiting
        self._present = self._count(self._state)
        self._is_compiled = False

    @property
    def time(self) -> float:
        """The end of the latest step, in seconds."""
        return self._state.time

    def frames(self, between_steps: Callable[[], None] = lambda: None) -> Iterator[Frame]:
        """The frames from here on. A snapshot may be taken in `between_steps`, and at the end."""
        doors = changes_of(self._problem)
        changes = doors | self._solver.stops
        stops = sorted({t for t in changes if self.time < t < self._until} | {self._until})
        self._compile()
        if not self._saved:
            self._watch.begin(self._state)
            yield self._frame(self._state, self._state, None)
            self._saved = 1
        reason, save_every = self._stop_reason() if self._steps else None, self._save_every
        while not reason:
            between_steps()
            before = self._state
            with interrupts_held():
                clock = time.process_time()
                self._state = self._solver.step(before, stops[0])
                self._cpu_seconds += time.process_time() - clock
            self._steps += 1
            self._evacuation.watch(before, self._state)
            # A frame due within rounding of this step's end is left to the next step, or the last.
            while save_every and self._saved * save_every < self.time * (1 - 1e-12):
                due = float(f"{self._saved * save_every:.15g}")
                yield self._frame(before, before.towards(self._state, max(due, before.time)), None)
                self._saved += 1
            self._watch_density()
            self._spent, self._present = self._tally(before, self._state)
            reason = self._stop_reason()
            with interrupts_held():
                self._watch.see(self._state, self._steps, bool(reason))
            if reason or save_every is None:
                yield self._frame(self._state, self._state, reason)
            if not reason and self.time == stops[0] and stops.pop(0) in doors:
                self._solver.set_doors(self.time)

    def snapshot(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to go on with the same numbers."""
        parts: dict[str, Mapping[str, Any]] = {
            "run": {name: getattr(self, f"_{name}") for name in self._CARRIED}
            | {"times": self._evacuation.times},
            "watch": self._watch.memory(),
            "state": {field.name: getattr(self._state, field.name) for field in fields(State)},
            "scheme": self._solver.memory(),
        }
        return {
            f"{part}.{name}": np.array(value)
            for part, values in parts.items()
            for name, value in values.items()
            if value is not None
        }

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        """Take up a snapshot of the same problem. What it lacks stays as it is at time zero."""
        self._compile()
        parts: dict[str, dict[str, Any]] = {"run": {}, "watch": {}, "state": {}, "scheme": {}}
        for key, array in snapshot.items():
            part, _, name = key.partition(".")
            parts[part][name] = array.copy() if array.ndim or part == "scheme" else array.item()
        for name in parts["run"].keys() & self._CARRIED:
            setattr(self, f"_{name}", parts["run"][name])
        self._evacuation.times[0] = parts["run"].get("evacuation_time", np.nan)
        self._evacuation.times = parts["run"].get("times", self._evacuation.times)
        if (
            "backward" not in parts["state"] and self._steps
        ):  # an earlier release did not count them
            parts["state"]["backward"] = np.full_like(self._state.backward, np.nan)
        self._state = self._solver.adopted(replace(self._state, **parts["state"]))
        self._watch.recall(parts["watch"], self._state, self._steps)
        self._present = self._count(self._state)
        self._solver.recall(self._solver.memory() | parts["scheme"], self.time)

    def _compile(self) -> None:
        if not self._is_compiled:
            self._solver.step(self._state, 0.0)  # off the clock
            self._watch.compile()
            self._is_compiled = True

    def _count(self, state: State) -> Floats:
        return np.array([self._inside(state), state.waiting])

    def _tally(self, before: State, state: State) -> tuple[Floats, Floats]:
        """The person-seconds up to `state`, and the people then, when they stand at `before`."""
        present = self._count(state)
        return self._spent + (state.time - before.time) * (self._present + present) / 2, present

    def _inside(self, state: State) -> float:
        if state.walkers is not None:
            return float(len(state.walkers))
        return float(np.einsum("i,i", state.total, self._problem.mesh.areas))

    def _watch_density(self) -> None:
        np.maximum(self._peak, self._state.total, out=self._peak)
        lowest = float(self._state.total.min())
        if not lowest >= 0:
            raise FemcrowdError(
                f"the solver failed at {self._state.time:g} s with a density of {lowest}; "
                "this is a fault in femcrowd"
            )
        self._lowest = min(self._lowest, lowest)

    def _stop_reason(self) -> str | None:
        state = self._state
        remaining = self._present.sum()
        all_came = state.time >= self._solver.entrances.end
        if all_came and remaining <= min(_GONE * self._everyone, 1e-3):
            return "everyone left"
        return "time is up" if state.time >= self._until else None

    def _frame(self, before: State, state: State, stop_reason: str | None) -> Frame:
        spent, present = (counts.tolist() for counts in self._tally(before, state))
        names = [group.name for group in self._problem.groups]
        with interrupts_held():
            potentials, velocity = self._solver.fields(state)
            peak = np.maximum(self._peak, state.total)
            pressure, peak_pressure = map(self._solver.pressure, (state.total, peak))
        evacuation_time, last_person_time, *of_groups = self._evacuation.up_to(state.time)
        peak_mean_density, peak_place = self._watch.peak()
        coefficients = self._solver.coefficients(state)
        return Frame(
            time=state.time,
            densities=dict(zip(names, self._solver.by_group(state.density), strict=True)),
            potentials={
                name: np.where(np.isfinite(potential), potential, np.nan)
                for name, potential in zip(names, potentials, strict=True)
            },
            velocity=velocity,
            peak_density=peak,
            pressure=pressure,
            peak_pressure=peak_pressure,
            lowest_density=min(self._lowest, float(state.total.min())),
            people={
                "initial": self._initial,
                "entered": state.entered,
                "left": state.left,
                "inside": present[0],
                "waiting": state.waiting,
            },
            group_crossings=self._by_name(state.crossings),
            evacuation_time=evacuation_time,
            steps=self._steps,
            solve_cpu_seconds=self._cpu_seconds,
            stop_reason=stop_reason,
            time_spent={"inside": spent[0], "waiting": spent[1]},
            stages=dict(zip(names, self._solver.stage_counts(state), strict=True)),
            walkers=shown(state.walkers),
            routes=self._solver.route_counts(state),
            coefficients=None
            if coefficients is None
            else dict(zip(names, self._solver.by_group(coefficients), strict=True)),
            peak_mean_density=peak_mean_density,
            peak_place=peak_place,
            group_evacuation_times=dict(zip(names, of_groups, strict=True)),
            last_person_time=last_person_time,
            group_backward=None
            if np.isnan(state.backward).any()
            else self._by_name(state.backward),
            warnings=self._watch.cautions(state, peak, stop_reason == "time is up")
            if stop_reason
            else [],
            **self._watch.by_level(state),
        )

    def _by_name(self, counts: Floats) -> dict[str, dict[str, float]]:
        """The `counts` of streams and lines, for each group."""
        return {
            group.name: dict(zip(self._problem.mesh.lines, own.tolist(), strict=True))
            for group, own in zip(self._problem.groups, self._solver.by_group(counts), strict=True)
        }
