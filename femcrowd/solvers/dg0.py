"""The first-order scheme: one density for each cell, and potentials solved anew at every step."""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.model.groups import goal_of
from femcrowd.model.problem import Problem, pace_of, start_of
from femcrowd.solvers import fluxes
from femcrowd.solvers.counters import Counters
from femcrowd.solvers.entrances import Entrances
from femcrowd.solvers.grid import grid_of
from femcrowd.solvers.perception import Perception
from femcrowd.solvers.state import State
from femcrowd.solvers.stencils import stencils_of
from femcrowd.solvers.tables import tabulate
from femcrowd.solvers.ways import Way


class Dg0:
    """Demand/supply transport with forward Euler steps that it picks itself."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._grid, self._law = grid_of(problem.mesh), tabulate(problem)
        self._pace = pace_of(problem)
        self._perception = Perception(problem, self._grid, self._law)
        self._factors = [float(group.speed_factor) for group in problem.groups]
        self._goals = [tuple(sorted(goal_of(group))) for group in problem.groups]
        stencils = stencils_of(problem.mesh)
        self._ways = {
            goal: Way(problem, self._grid, stencils, goal) for goal in dict.fromkeys(self._goals)
        }
        self.entrances = Entrances(problem)
        self._entry_widths = self.entrances.widths(len(self._pace))
        self._counters = Counters(problem)
        self._count_entering = self._counters.entering(self.entrances.facets)
        self._count_leaving = {
            goal: self._counters.leaving(way.outlets, goal) for goal, way in self._ways.items()
        }

    def start(self) -> State:
        """The state at time zero."""
        density = start_of(self._problem)
        crossings = np.zeros((len(density), len(self._problem.mesh.lines)))
        return State(0.0, density, density.sum(axis=0), 0.0, 0.0, 0.0, crossings)

    def set_doors(self, time: float) -> None:
        """Open and shut the doors as they are from `time` on."""
        for way in self._ways.values():
            way.set_doors(time)

    def step(self, state: State, stop: float) -> State:
        """The state one stable step later, or at `stop` if that comes first."""
        grid, entrances = self._grid, self.entrances
        view = self._perception.view(state.total)
        widths, outlet_widths = {}, {}
        for goal, way in self._ways.items():
            widths[goal], outlet_widths[goal] = way.widths(view, state.total, state.time)
        flows = fluxes.cell_flows(self._law, state.total, self._pace)
        gain, sending = np.zeros_like(state.density), np.zeros_like(state.density)
        taking = self._entry_widths.copy()
        crossing = np.empty_like(state.crossings)
        leaving = []
        for group, (goal, factor) in enumerate(zip(self._goals, self._factors, strict=True)):
            way, density = self._ways[goal], state.density[group]
            flux = fluxes.add_transport(
                grid, widths[goal], flows, density, factor, gain[group], sending[group], taking
            )
            crossing[group] = self._counters.passing @ flux[self._counters.facets]
            leaving.append(
                fluxes.outlet_fluxes(
                    way.outlets.cells, outlet_widths[goal], flows, density, factor, sending[group]
                )
            )
        self._hold_to_capacity(leaving)
        for group, goal in enumerate(self._goals):
            np.subtract.at(gain[group], self._ways[goal].outlets.cells, leaving[group])
            crossing[group] += self._count_leaving[goal] @ leaving[group]

        stable = fluxes.stable_step(grid, self._law, state.total, self._pace, sending, taking)
        step = min(stable, stop - state.time)
        entered = 0.0
        if len(entrances.facets) and step > 0:
            onward = np.array([widths[goal][entrances.facets] for goal in self._goals])
            cells = entrances.receivers(onward[entrances.groups, np.arange(onward.shape[1])])
            admitted = entrances.admit(state.time, step, flows.supply[cells])
            np.add.at(gain, (entrances.groups, cells), admitted / step)
            for group in range(len(gain)):
                own = np.where(entrances.groups == group, admitted / step, 0)
                crossing[group] += self._count_entering @ own
            entered = float(admitted.sum())
        return State(
            state.time + step if step < stop - state.time else stop,
            *fluxes.advanced(grid.areas, state.density, gain, step),
            state.entered + entered,
            state.left + step * float(sum(part.sum() for part in leaving)),
            float(entrances.waiting.sum()),
            state.crossings + step * crossing,
        )

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        """Each group's potential, and the crowd's mean velocity. Changes nothing."""
        view = self._perception.view(state.total)
        potentials = {goal: way.potential(view, state.time) for goal, way in self._ways.items()}
        directions = {goal: way.directions(potentials[goal]) for goal, way in self._ways.items()}
        flows = fluxes.cell_flows(self._law, state.total, self._pace)
        speed = self._pace * self._problem.law.speed(state.total)
        velocity = np.zeros((len(speed), 2))
        for goal, factor, density in zip(self._goals, self._factors, state.density, strict=True):
            velocity += (factor * speed * density * flows.per_person)[:, None] * directions[goal]
        own = zip(self._goals, self._factors, strict=True)
        return [potentials[goal] / factor for goal, factor in own], velocity

    def _hold_to_capacity(self, leaving: list[Floats]) -> None:
        """Scale down the groups' outflows alike at each exit that they would overrun."""
        for number, door in enumerate(self._problem.exits):
            if door.capacity:
                members = [self._ways[goal].limits[number] for goal in self._goals]
                wanted = sum(flux[own].sum() for flux, own in zip(leaving, members, strict=True))
                for flux, own in zip(leaving, members, strict=True):
                    flux[own] *= door.capacity / max(wanted, door.capacity)
