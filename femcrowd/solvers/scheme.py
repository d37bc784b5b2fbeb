"""What every scheme shares: ways, entrances, exits and counters."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.model.groups import goal_of
from femcrowd.model.problem import Problem, pace_of
from femcrowd.solvers import fluxes, steering
from femcrowd.solvers.counters import Counters
from femcrowd.solvers.entrances import Entrances
from femcrowd.solvers.grid import grid_of
from femcrowd.solvers.perception import Perception
from femcrowd.solvers.state import State
from femcrowd.solvers.stencils import stencils_of
from femcrowd.solvers.tables import tabulate
from femcrowd.solvers.ways import Way


class Scheme(ABC):
    """A discretisation in space and time. It picks its own step."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._grid, self._stencils = grid_of(problem.mesh), stencils_of(problem.mesh)
        self._law, self._pace = tabulate(problem), pace_of(problem)
        self._perception = Perception(problem)
        self._factors = np.array([group.speed_factor for group in problem.groups], float)
        own_goals = [tuple(sorted(goal_of(group))) for group in problem.groups]
        goals = list(dict.fromkeys(own_goals))
        self._ways = [Way(problem, self._grid, goal) for goal in goals]
        self._way_of = np.array([goals.index(goal) for goal in own_goals])
        self.entrances = Entrances(problem)
        counters = Counters(problem)
        self._counted_facets = counters.facets
        self._count_entering = counters.entering(self.entrances.facets)
        self._count_passing = [counters.passing(goal) for goal in goals]
        self._count_leaving = [
            counters.leaving(way.outlets, goal) for goal, way in zip(goals, self._ways, strict=True)
        ]

    @abstractmethod
    def start(self) -> State:
        """The state at time zero."""

    @abstractmethod
    def step(self, state: State, stop: float) -> State:
        """The state one stable step later, or at `stop` if that comes first."""

    @abstractmethod
    def _potentials(self, state: State) -> list[Floats]:
        """Each way's φ for a speed factor of 1. Changes nothing."""

    def set_doors(self, time: float) -> None:
        """Open and shut the doors as they are from `time` on."""
        for way in self._ways:
            way.set_doors(time)

    def memory(self) -> dict[str, Floats]:
        """All that the next step needs beside the state. A checkpoint stores it."""
        return {"waiting": self.entrances.waiting.copy()}

    def recall(self, memory: Mapping[str, Floats], time: float) -> None:
        """Go on at `time` from what `memory` gave then."""
        self.set_doors(time)
        self.entrances.waiting = memory["waiting"].copy()

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        """Each group's potential, and the crowd's mean velocity. Changes nothing."""
        potentials = self._potentials(state)
        directions = [
            steering.cell_directions(self._grid, potential, way.walls)
            for way, potential in zip(self._ways, potentials, strict=True)
        ]
        speed = self._pace * self._problem.law.speed(state.total)
        shares = state.density * fluxes.cell_flows(self._law, state.total, self._pace).per_person
        velocity = np.zeros((len(speed), 2))
        for way, factor, share in zip(self._way_of, self._factors, shares, strict=True):
            velocity += (factor * speed * share)[:, None] * directions[way]
        own = zip(self._way_of, self._factors, strict=True)
        return [potentials[way] / factor for way, factor in own], velocity

    def _hold_to_capacity(self, leaving: list[Floats]) -> None:
        """Scale down the groups' outflows alike at each exit that they would overrun."""
        for number, door in enumerate(self._problem.exits):
            if door.capacity:
                members = [self._ways[way].limits[number] for way in self._way_of]
                wanted = sum(flux[own].sum() for flux, own in zip(leaving, members, strict=True))
                for flux, own in zip(leaving, members, strict=True):
                    flux[own] *= door.capacity / max(wanted, door.capacity)

    def _crossings(self, passing: Floats, leaving: list[Floats], entering: Floats) -> Floats:
        """(groups, lines) counts of what moved over counted facets, outlets and inlets."""
        counts = []
        for group, way in enumerate(self._way_of):
            count = (
                self._count_passing[way] @ passing[group]
                + self._count_leaving[way] @ leaving[group]
            )
            if len(entering):
                count += self._count_entering @ (entering * (self.entrances.groups == group))
            counts.append(count)
        return np.array(counts)
