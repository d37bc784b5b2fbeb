"""From the densities in the cells to each stream's moves, and to the costs of routes."""

from collections.abc import Callable, Sequence

import numpy as np

from femcrowd.alternatives.ctm.flows import Moves
from femcrowd.alternatives.ctm.goals import CellGoal, Turns
from femcrowd.alternatives.ctm.lattice import Lattice
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.model.problem import Problem, pace_of, streams_in
from femcrowd.model.route_choice.choice import Fork
from femcrowd.model.route_choice.partition import partition_of
from femcrowd.model.streams import after_fork
from femcrowd.stepping.route_choice.choosing import Chooser
from femcrowd.transport import perception
from femcrowd.transport.door_queues import door_queues_of
from femcrowd.transport.goals.goal import Goal, with_onward
from femcrowd.transport.grid import Grid
from femcrowd.transport.tables import NOBODY, tabulate


class Steering:
    """The goals of a problem on a lattice.

    Args:
        goals: those on the mesh, each after those that it needs.
        goal_numbers: that of each stream.
        total: gives the present total density of each cell.

    Attributes:
        goals: their counterparts on the cells.
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        lattice: Lattice,
        goals: Sequence[Goal],
        goal_numbers: Indices,
        total: Callable[[], Floats],
    ) -> None:
        mesh, streams, cells = problem.mesh, streams_in(problem), lattice.cells
        self._grid, self._lattice, self._goal_numbers = grid, lattice, goal_numbers
        self._smooth, self._length = perception.Smoother(mesh), problem.smoothing
        law = tabulate(problem)
        self._densities = np.linspace(0, law.jam, len(law.speed))
        self._ease, self._queues = law.ease, door_queues_of(problem, goals, law, pace_of(problem))
        aims = dict(zip(goal_numbers.tolist(), (stream.aim for stream in streams), strict=True))
        self.goals = [
            CellGoal(mesh, lattice, aims[number], goal, law.forward)
            for number, goal in enumerate(goals)
        ]
        self.choosers: dict[int, Chooser] = {}
        for number, stream in enumerate(streams):
            if fork := stream.aim.fork:
                area_of = partition_of(mesh, fork.courses[0].given).area_of
                self.choosers[number] = _CellChooser(
                    fork,
                    area_of[cells.fragments.triangles[cells.seats]],
                    [self.goals[goal_numbers[later]] for later in after_fork(number, fork)],
                    lambda: self.cost(total()),
                )

    def cost(self, total: Floats) -> Floats:
        """g(ρ)/(k f(ρ)) of each cell in s/m, for the density that people see.

        It also tells the goals the waits at their doors.
        """
        cells, grid = self._lattice.cells, self._grid
        if self._queues:
            view = perception.View(0.0, perception.vertex_means(grid, cells.onto_mesh @ total))
            cost = 1 / np.interp(view.density, self._densities, self._ease)
            for number, queues in self._queues.items():
                self.goals[number].waits = queues.waits(view, cost)
        if self._length:
            seen = self._smooth(
                perception.vertex_means(grid, cells.onto_mesh @ total), self._length
            )
            total = cells.means @ seen[grid.triangles].mean(axis=1)
        return 1 / (np.interp(total, self._densities, self._ease) * self._lattice.pace)

    def moves(
        self, density: Floats, cost: Floats, time: float, watched: Indices
    ) -> tuple[Moves, dict[int, Floats]]:
        """Where the people of `density` (streams, cells) want to go.

        Also gives the potentials of the goals in use, and of those of the streams `watched`.
        """
        present = density > NOBODY
        peopled = np.flatnonzero(present.any(axis=1))
        wanted = self._goal_numbers[np.append(peopled, watched)].tolist()
        needed = with_onward([goal.goal for goal in self.goals], wanted)
        potentials: dict[int, Floats] = {}
        turns: dict[int, Turns] = {}
        for number in sorted(needed):
            goal, beyond = self.goals[number], np.zeros(len(cost))
            for share, later in goal.goal.onward:
                beyond += share * potentials[later]
            if goal.goal.moves:
                cells = present[self._goal_numbers == number].any(axis=0)
                potentials[number], turns[number] = goal.turns(cost, time, beyond, cells)
        parts = [Moves(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))]
        for stream in peopled.tolist():
            if own := turns.get(self._goal_numbers[stream]):
                wanting = own.shares * density[stream, self._lattice.senders[own.passages]]
                real = np.flatnonzero(wanting > NOBODY)
                streams = np.full(len(real), stream)
                parts.append(Moves(streams, own.passages[real], wanting[real], own.widths[real]))
        return Moves(*map(np.concatenate, zip(*parts, strict=True))), potentials


class _CellChooser(Chooser):
    """A route costs the time of the quickest path over its cells, at the present `cost`."""

    def __init__(
        self, fork: Fork, area_of: Indices, goals: Sequence[CellGoal], cost: Callable[[], Floats]
    ) -> None:
        super().__init__(fork, area_of, goals[0].goal, [goal.goal for goal in goals[1:]])
        self._routes, self._cost = goals[1:], cost

    def _costs(self, density: Floats, time: float, nodes: Indices, wanted: Mask) -> Floats:
        cost, nothing = self._cost(), np.zeros(density.shape[1])
        used = {goal for goal, own in zip(self._routes, wanted, strict=True) if own.any()}
        costs = {goal: goal.potential(cost, time, nothing)[nodes] for goal in used}
        return np.array([costs.get(goal, nothing[nodes]) for goal in self._routes])
