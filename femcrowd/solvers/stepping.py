"""The time loop."""

import importlib
import time
from collections.abc import Iterator

import numpy as np

from femcrowd import checks
from femcrowd.errors import FemcrowdError, InputError
from femcrowd.model.problem import Problem
from femcrowd.solvers.frame import Frame
from femcrowd.solvers.scheme import Scheme
from femcrowd.solvers.state import State

# Each scheme's module and class. They load on use, as those of second order import scikit-fem.
SCHEMES = {
    "dg0": ("dg0", "Dg0"),
    "dg1": ("second_order.dg1", "Dg1"),
    "galerkin": ("second_order.galerkin", "Galerkin"),
}
EVACUATED = 0.99
_GONE = 1e-6  # of everyone, and at most a thousandth of a person


def simulate(
    problem: Problem, until: float, save_every: float | None = None, *, scheme: str = "dg0"
) -> Iterator[Frame]:
    """Solve `problem` step by step, up to `until` seconds or until everyone has left.

    Yields a frame at time zero, every `save_every` seconds (by default after every step), and at
    the end. Frames are interpolated within a step, so asking for them never changes the solution.
    `scheme` is "dg0" (first order), "dg1" or "galerkin" (second order).
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {problem!r}")
    checks.positive(until, "until")
    if save_every is not None:
        save_every = checks.positive(save_every, "save_every")
    module, name = SCHEMES[checks.known(scheme, SCHEMES, "scheme")]
    solver = getattr(importlib.import_module(f"femcrowd.solvers.{module}"), name)(problem)
    return _Run(problem, solver, float(until)).frames(save_every)


class _Run:
    """Steps a scheme, and watches for the peak density and the end of the evacuation."""

    def __init__(self, problem: Problem, solver: Scheme, until: float) -> None:
        self._problem, self._solver, self._until = problem, solver, until
        self._state = solver.start()
        self._initial = self._inside(self._state)
        self._everyone = self._initial + solver.entrances.total()
        self._peak = self._state.total.copy()
        self._lowest = float(self._peak.min())
        self._evacuation_time: float | None = None
        self._steps, self._cpu_seconds = 0, 0.0

    def frames(self, save_every: float | None) -> Iterator[Frame]:
        doors = {moment for door in self._problem.exits for span in door.open for moment in span}
        changes = doors | self._solver.entrances.jumps
        stops = sorted({moment for moment in changes if 0 < moment < self._until} | {self._until})
        self._solver.step(self._state, 0.0)  # compiles, off the clock
        yield self._frame(self._state, None)
        saved = 1
        while True:
            before, clock = self._state, time.process_time()
            self._state = self._solver.step(before, stops[0])
            self._steps += 1
            self._cpu_seconds += time.process_time() - clock
            self._watch_evacuation(before)
            reason = self._stop_reason()
            # A frame due within rounding of this step's end is left to the next step, or the last.
            while save_every and saved * save_every < self._state.time * (1 - 1e-12):
                due = float(f"{saved * save_every:.15g}")
                yield self._frame(before.towards(self._state, max(due, before.time)), None)
                saved += 1
            self._watch_density()
            if reason or save_every is None:
                yield self._frame(self._state, reason)
            if reason:
                return
            if self._state.time == stops[0] and stops.pop(0) in doors:
                self._solver.set_doors(self._state.time)

    def _inside(self, state: State) -> float:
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

    def _watch_evacuation(self, before: State) -> None:
        after, target = self._state, EVACUATED * self._everyone
        if before.left < target <= after.left:
            share = (target - before.left) / (after.left - before.left)
            self._evacuation_time = before.time + share * (after.time - before.time)

    def _stop_reason(self) -> str | None:
        state = self._state
        remaining = self._inside(state) + state.waiting
        all_came = state.time >= self._solver.entrances.end
        if all_came and remaining <= min(_GONE * self._everyone, 1e-3):
            return "everyone left"
        return "time is up" if state.time >= self._until else None

    def _frame(self, state: State, stop_reason: str | None) -> Frame:
        names = [group.name for group in self._problem.groups]
        potentials, velocity = self._solver.fields(state)
        evacuated = self._evacuation_time is not None and self._evacuation_time <= state.time
        return Frame(
            time=state.time,
            densities=dict(zip(names, state.density.copy(), strict=True)),
            potentials={
                name: np.where(np.isfinite(potential), potential, np.nan)
                for name, potential in zip(names, potentials, strict=True)
            },
            velocity=velocity,
            peak_density=np.maximum(self._peak, state.total),
            lowest_density=min(self._lowest, float(state.total.min())),
            people={
                "initial": self._initial,
                "entered": state.entered,
                "left": state.left,
                "inside": self._inside(state),
                "waiting": state.waiting,
            },
            group_crossings={
                name: dict(zip(self._problem.mesh.lines, counts.tolist(), strict=True))
                for name, counts in zip(names, state.crossings, strict=True)
            },
            evacuation_time=self._evacuation_time if evacuated else None,
            steps=self._steps,
            solve_cpu_seconds=self._cpu_seconds,
            stop_reason=stop_reason,
        )
