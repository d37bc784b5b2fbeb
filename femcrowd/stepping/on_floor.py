"""What every solver on the floor's mesh shares: goals, stages, counters and the fields shown."""

import functools
import operator
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.model.problem import Problem
from femcrowd.stepping.route_choice.fork import choosers_of
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.stages import Stages
from femcrowd.stepping.state import State
from femcrowd.stepping.totals import Moved, Totals
from femcrowd.transport.directions import cell_directions
from femcrowd.transport.floor import Floor
from femcrowd.transport.hindrances import OUT_OF_REACH
from femcrowd.transport.tables import NOBODY


class FloorSolver(Solver):
    """Its state holds each stream's mean density in each cell."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._floor = floor = Floor(problem)
        self._grid, self._law, self._pace = floor.grid, floor.law, floor.pace
        self._goals, self._goal_numbers = floor.goals, floor.goal_numbers
        self._choosers = choosers_of(floor)
        self._stages = Stages(floor.streams, floor.stream_goals, floor.grid.areas, self._choosers)
        outlets = [goal.outlets for goal in floor.stream_goals]
        self._totals = Totals(problem, floor.streams, outlets, self.entrances)
        self._counted_facets = self._totals.facets

    def set_doors(self, time: float) -> None:
        self._floor.set_time(time)

    def memory(self) -> dict[str, np.ndarray]:
        own = {"dwelling": self._stages.memory()}
        return super().memory() | own | self._floor.potentials.memory()

    def recall(self, memory: Mapping[str, np.ndarray], time: float) -> None:
        super().recall(memory, time)
        self._stages.recall(memory["dwelling"])
        self._floor.potentials.recall(memory)

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        self._stages.make_room(state.density)
        potentials = self._potentials(state)
        return self._shown(potentials), self._mean_velocity(state, potentials)

    def _mean_velocity(self, state: State, potentials: Mapping[int, Floats]) -> Floats:
        per_person = 1 / np.where(state.total > NOBODY, state.total, np.inf)

        def share_of(number: int) -> Floats:
            factors = self._factors * (self._goal_numbers == number)
            velocity = self._velocity(state, number, self._cell_directions(number, potentials))
            return np.multiply(velocity, (factors @ state.density * per_person)[:, None], velocity)

        return functools.reduce(operator.iadd, map(share_of, potentials))

    def _cell_directions(self, number: int, potentials: Mapping[int, Floats]) -> Floats:
        goal = self._goals[number]
        return cell_directions(goal.domain.grid, potentials[number], goal.walls)

    def costs_to_go(self, state: State) -> dict[int, Floats]:
        fitting = 1 / np.maximum(state.total / self._law.jam, 1)  # particles may pass the jam
        self._stages.make_room(state.density)
        potentials = self._potentials(
            replace(state, density=state.density * fitting, total=state.total * fitting)
        )
        costs = {
            n: own[self._goals[n].domain.grid.triangles].mean(1) for n, own in potentials.items()
        }
        return {stream: costs[n] for stream, n in enumerate(self._goal_numbers) if n in costs}

    def _potentials(self, state: State) -> dict[int, Floats]:
        """φ of each goal that people walk to. Later steps are not affected."""
        return self._floor.potentials.solve(
            self._floor.view(state.density, state.total, state.time)
        )

    def _velocity(self, state: State, number: int, directions: Floats) -> Floats:
        """v/β of those who head for one goal, shape (cells, 2). It may overwrite `directions`."""
        speed = self._pace * self._problem.law.speed(state.total)
        directions *= (speed * self._speed_ratios(state, number, directions))[:, None]
        return directions

    def _speed_ratios(self, state: State, number: int, directions: Floats) -> Floats | float:
        hindrances = self._floor.hindrances
        return (
            hindrances.terrain.speed_ratios(number, directions, state.total) if hindrances else 1.0
        )

    def _shown(self, potentials: Mapping[int, Floats]) -> list[Floats]:
        """Each group's first potential, in its own seconds."""
        shown = []
        for stream in self._walking_from(self._first_streams):
            number = self._goal_numbers[stream]
            potential = potentials[number][self._goals[number].domain.home] / self._factors[stream]
            if (costs := self._floor.potentials.costs.get(number)) and costs.barred is not None:
                one_cell = costs.cost[self._grid.triangles] * costs.factors[:-1].reshape(-1, 3)
                potential[potential > 1e-3 * one_cell.max() * self._grid.thickness.mean()] = np.inf
            if self._floor.hindrances:
                potential[potential > OUT_OF_REACH] = np.inf
            shown.append(potential)
        return shown

    def _walking_from(self, streams: Indices) -> Indices:
        """For each of `streams`, the first from there on whose people walk."""
        walking = np.flatnonzero([goal.moves for goal in self._floor.stream_goals])
        return walking[np.searchsorted(walking, streams)]

    def _advance(self, state: State, end: float, moved: Moved, values: Floats) -> State:
        """The state at `end`, once the scheme has made `values` of its unknowns by `moved`."""
        step = end - state.time
        went_on, gone = self._stages.move_on(values, state.time, end)
        crossed, backward, left, entered = self._totals.sums(moved, step)
        density, unknowns = self._cell_means(values)
        return State(
            end,
            density,
            density.sum(axis=0) if len(density) > 1 else density[0],
            state.entered + entered,
            state.left + sum(left.tolist(), float(gone)),
            sum(self.entrances.waiting.tolist(), 0.0),
            state.crossings + crossed,
            state.passed + went_on + left + step * moved.handed_over,
            unknowns,
            backward=state.backward + backward,
        )

    def _starting_state(self, values: Floats) -> State:
        """The state with unknowns `values`."""
        count, (density, unknowns) = len(values), self._cell_means(values)
        crossings, passed = np.zeros((count, len(self._problem.mesh.lines))), np.zeros(count)
        total = density.sum(axis=0)
        return State(
            0.0, density, total, 0.0, 0.0, 0.0, crossings, passed, unknowns, backward=crossings
        )

    def _cell_means(self, values: Floats) -> tuple[Floats, Floats | None]:
        """Each stream's mean in each cell, and what the state must keep beside it."""
        return values, None
