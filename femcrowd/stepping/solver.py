"""What the time loop asks of a solver, whatever its model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.model.arrivals import arrivals_of
from femcrowd.model.groups import Inflow
from femcrowd.model.problem import Problem, first_streams_of, speed_factors_of, streams_in
from femcrowd.stepping.entrances import Entrances
from femcrowd.stepping.state import State


class Solver(ABC):
    """Takes a `State` from step to step. It picks its own step.

    Attributes:
        stops: times at which a step must end.
        cell_size: in metres, if it has square cells of its own; 0 if it has none and is not
            limited by the mesh's; otherwise None.
        native_cells: the user's number of each cell of `native`.
    """

    cell_size: float | None = None

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.native_cells: Indices | slice = slice(None)
        self._streams = streams = streams_in(problem)
        self._group_of = np.array([stream.group for stream in streams])
        self._factors = speed_factors_of(problem)
        self._first_streams = first_streams_of(problem)
        self._ends_route = np.array([not (s.then or s.aim.fork) for s in streams])
        self.entrances = Entrances(problem)
        delays = [stream.delay for stream in streams if stream.delay]
        self.stops = self.entrances.jumps | {time for delay in delays for time in delay.breaks()}

    @property
    def problem(self) -> Problem:
        """What it solves."""
        return self._problem

    @property
    def native(self) -> "Solver":
        """The solver that does the work: this one, or one on a renumbered mesh."""
        return self

    @abstractmethod
    def start(self) -> State:
        """The state at time zero."""

    @abstractmethod
    def step(self, state: State, stop: float) -> State:
        """The state one stable step later, or at `stop` if that comes first.

        If `stop` is not after the state's time, it changes nothing, but runs its compiled loops.
        """

    @abstractmethod
    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        """Each group's first potential, and the crowd's mean velocity. Changes nothing."""

    @abstractmethod
    def set_doors(self, time: float) -> None:
        """Open and shut the doors as they are from `time` on."""

    @abstractmethod
    def costs_to_go(self, state: State) -> dict[int, Floats]:
        """For each stream that walks, φ in each cell for a speed factor of 1. Changes nothing."""

    def pressure(self, density: Floats) -> Floats | None:
        """The pressure at each total `density`; None in a model that has none."""
        return None

    def coefficients(self, state: State) -> Floats | None:
        """Each stream's `Frame.coefficients`; None where cell means are all that there is."""
        return None

    def adopted(self, state: State) -> State:
        """A state from a checkpoint, which an earlier release may have written."""
        return state

    def in_native(self, state: State) -> State:
        """`state` on the mesh of `native`."""
        return state

    def use_threads(self, count: int) -> None:  # noqa: B027
        """Work on up to `count` threads, if this solver can. The numbers stay the same."""

    def memory(self) -> dict[str, Floats]:
        """All that the next step needs beside the state. A checkpoint stores it."""
        return {"waiting": self.entrances.waiting.copy()}

    def recall(self, memory: Mapping[str, Floats], time: float) -> None:
        """Go on at `time` from what `memory` gave then."""
        self.set_doors(time)
        self.entrances.waiting = memory["waiting"].copy()

    def by_group(self, values: Floats) -> Floats:
        """The sums over each group's streams, of `values` with a row for each stream."""
        return np.add.reduceat(values, np.unique(self._group_of, return_index=True)[1])

    def people(self, state: State) -> Floats:
        """Each stream's people on the floor."""
        if state.walkers is not None:
            return np.bincount(state.walkers["stream"], minlength=len(self._streams)).astype(float)
        return state.density @ self._problem.mesh.areas

    def departed(self, state: State) -> Floats:
        """Each group's people who have left at the end of their route."""
        return np.bincount(self._group_of, state.passed * self._ends_route).astype(float)

    def arriving(self) -> Floats:
        """Each group's people who will ever arrive; infinite if that has no known end."""
        groups = self._problem.groups
        return np.array([np.inf if g.source else sum(map(self._brings, g.inflow)) for g in groups])

    def _brings(self, inflow: Inflow) -> float:
        if inflow.flux is not None:
            return np.inf
        arrivals = arrivals_of(inflow.rate, inflow.interpolation)
        return arrivals.between(0, arrivals.end) if arrivals.end < np.inf else np.inf

    def stage_counts(self, state: State) -> list[dict[str, float]]:
        """For each group, the people who have completed each stage."""
        counts: list[dict[str, float]] = [{} for _ in self._first_streams]
        for stream, people in zip(self._streams, state.passed.tolist(), strict=True):
            if stream.label:
                own = counts[stream.group]
                own[stream.label] = own.get(stream.label, 0.0) + people
        return counts

    def route_counts(self, state: State) -> dict[str, dict[str, float]] | None:
        """For each group that chooses, the people who are on each route or have finished it."""
        counts: dict[str, dict[str, float]] = {}
        for stream, density, passed in zip(self._streams, state.density, state.passed, strict=True):
            if stream.route:
                own = counts.setdefault(self._problem.groups[stream.group].name, {})
                people = float(passed + density @ self._problem.mesh.areas)
                own[stream.route] = own.get(stream.route, 0.0) + people
        return counts or None


class Model(ABC):
    """The settings of a model other than the continuum, as a frozen dataclass.

    Its fields are the keys of the scenario table that bears its `name`.
    """

    name: ClassVar[str]
    extra_fields: ClassVar[int] = 0  # arrays on the cells that its frames add to the usual ones

    @abstractmethod
    def solver(self, problem: Problem) -> Solver:
        """A solver of `problem` under this model."""
