"""What every scheme shares: ways, stages, entrances, exits and counters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.model.problem import Problem, pace_of
from femcrowd.solvers import fluxes, perception, steering
from femcrowd.solvers.counters import Counters
from femcrowd.solvers.eikonal import march
from femcrowd.solvers.grid import grid_of
from femcrowd.solvers.necks import necks_of
from femcrowd.solvers.perception import Perception
from femcrowd.solvers.solver import Solver
from femcrowd.solvers.stages import Stages
from femcrowd.solvers.state import State
from femcrowd.solvers.stencils import stencils_of
from femcrowd.solvers.tables import tabulate
from femcrowd.solvers.ways.choice import ways_of
from femcrowd.solvers.ways.way import Chart, Way


class Moved(NamedTuple):
    """People/s in a step: each stream's over the counted facets, through its outlets and to its
    next stream; and through each inlet."""

    passing: Floats
    leaving: list[Floats]
    handed_over: Floats
    entering: Floats


class Scheme(Solver):
    """A discretisation of the continuum model in space and time.

    It carries one density for each stream, on the cells or, with `_on_vertices`, on the vertices.
    """

    _on_vertices = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        streams = self._streams
        self._grid, self._stencils = grid_of(problem.mesh), stencils_of(problem.mesh)
        self._law, self._pace = tabulate(problem), pace_of(problem)
        self._necks = necks_of(self._grid, problem.mesh.points)
        self._perception = Perception(problem)
        self._everywhere = np.ones(len(problem.mesh.points), bool)
        floor = Chart(problem.mesh, self._grid, self._stencils)
        ways = ways_of(problem, floor, [stream.aim for stream in streams], self._on_vertices)
        self._ways = list(ways.values())
        self._way_of = np.array([list(ways).index(stream.aim) for stream in streams])
        areas = 1 / (3 * self._grid.vertex_share) if self._on_vertices else self._grid.areas
        self._stages = Stages(streams, [ways[stream.aim] for stream in streams], areas)

        counters = Counters(problem)
        goals = [aim.names if aim.kind == "leave" else () for aim in ways]
        self._counted_facets = counters.facets
        self._count_entering = counters.entering(self.entrances.facets)
        self._count_passing = [counters.passing(goal) for goal in goals]
        self._count_leaving = [
            counters.leaving(way.outlets, goal) for goal, way in zip(goals, self._ways, strict=True)
        ]

    def set_doors(self, time: float) -> None:
        for way in self._ways:
            way.set_doors(time)

    def memory(self) -> dict[str, Floats]:
        return super().memory() | {"dwelling": self._stages.memory()}

    def recall(self, memory: Mapping[str, Floats], time: float) -> None:
        super().recall(memory, time)
        self._stages.recall(memory["dwelling"])

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        potentials = self._potentials(state)
        directions = [
            steering.cell_directions(way.chart.grid, potential, way.walls)
            for way, potential in zip(self._ways, potentials, strict=True)
        ]
        speed = self._pace * self._problem.law.speed(state.total)
        shares = state.density * fluxes.cell_flows(self._law, state.total, self._pace).per_person
        velocity = np.zeros((len(speed), 2))
        for way, factor, share in zip(self._way_of, self._factors, shares, strict=True):
            velocity += (factor * speed * share)[:, None] * directions[way]
        shown = []
        for stream in self._first_streams.tolist():
            while not self._ways[self._way_of[stream]].moves:
                stream += 1
            way = self._way_of[stream]
            shown.append(potentials[way][self._ways[way].chart.home] / self._factors[stream])
        return shown, velocity

    def _potentials(self, state: State) -> list[Floats]:
        """Each way's φ for a speed factor of 1. Changes nothing."""
        return self._marched(state, dict.fromkeys(range(len(self._ways)), self._everywhere))

    def _marched(self, state: State, needed: dict[int, Mask]) -> list[Floats]:
        """The potentials, as far as they are `needed`."""
        grid, law, own = self._grid, self._law, self._perception.own_share
        seen = self._perception.seen(perception.vertex_means(grid, state.total))
        blend = perception.blends(law, seen)
        self._stages.make_room(state.density)
        potentials: list[Floats] = []
        for number, way in enumerate(self._ways):
            potentials.append(self._seeds(way, state.time, potentials))
            if way.moves and number in needed:
                cost = perception.cell_costs(
                    grid, law, state.total, seen, own, way.cost_limit, self._pace
                )
                origin = way.chart.origin
                march(
                    way.chart.stencils, cost, blend[origin], needed[number][origin], potentials[-1]
                )
        return potentials

    def _seeds(self, way: Way, time: float, earlier: Sequence[Floats]) -> Floats:
        """The given values of a way's φ, from the potentials of the ways before it in the list."""
        beyond = np.zeros(len(self._stencils.points))
        for share, number in way.onward:
            beyond += share * earlier[number][self._ways[number].chart.home]
        return way.seeds(time, beyond)

    def _advance(self, state: State, end: float, moved: Moved, values: Floats) -> State:
        """The state at `end`, once the scheme has made `values` of its unknowns by `moved`."""
        step = end - state.time
        went_on, gone = self._stages.move_on(values, state.time, end)
        left = step * np.array([flux.sum() for flux in moved.leaving])
        density, unknowns = self._cell_means(values)
        return State(
            end,
            density,
            density.sum(axis=0),
            state.entered + step * float(moved.entering.sum()),
            state.left + float(left.sum() + gone),
            float(self.entrances.waiting.sum()),
            state.crossings + step * self._crossings(moved),
            state.passed + went_on + left + step * moved.handed_over,
            unknowns,
        )

    def _starting_state(
        self, values: Floats, passing: Floats | None = None, passed: Floats | None = None
    ) -> State:
        """The state with unknowns `values`, whose making may have moved people over facets."""
        count = len(values)
        crossings = np.zeros((count, len(self._problem.mesh.lines)))
        if passing is not None:
            crossings += [
                self._count_passing[way] @ row
                for way, row in zip(self._way_of, passing, strict=True)
            ]
        density, unknowns = self._cell_means(values)
        passed = np.zeros(count) if passed is None else passed
        return State(0.0, density, density.sum(axis=0), 0.0, 0.0, 0.0, crossings, passed, unknowns)

    def _cell_means(self, values: Floats) -> tuple[Floats, Floats | None]:
        """Each stream's mean in each cell, and what the state must keep beside it."""
        return values, None

    def _hold_to_capacity(self, leaving: list[Floats]) -> None:
        """Scale down the streams' outflows alike at each exit that they would overrun."""
        for number, door in enumerate(self._problem.exits):
            if door.capacity:
                members = [self._ways[way].limits[number] for way in self._way_of]
                wanted = sum(flux[own].sum() for flux, own in zip(leaving, members, strict=True))
                for flux, own in zip(leaving, members, strict=True):
                    flux[own] *= door.capacity / max(wanted, door.capacity)

    def _crossings(self, moved: Moved) -> Floats:
        """(streams, lines) people/s."""
        counts = np.empty((len(self._way_of), len(self._problem.mesh.lines)))
        for stream, way in enumerate(self._way_of):
            counts[stream] = self._count_passing[way] @ moved.passing[stream]
            if len(moved.leaving[stream]):
                counts[stream] += self._count_leaving[way] @ moved.leaving[stream]
        for stream in self._first_streams.tolist() if len(moved.entering) else ():
            counts[stream] += self._count_entering @ (
                moved.entering * (self.entrances.streams == stream)
            )
        return counts
