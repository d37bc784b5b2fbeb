"""Keeps the signposts up to date: the goals' potentials, and which sides are open."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from femcrowd.alternatives.agents.floor import SIGHT
from femcrowd.alternatives.agents.intents import Signposts
from femcrowd.alternatives.agents.tracing import CROSSING, ENTRANCE, EXIT, OPEN, WALL
from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.paths import banks_of
from femcrowd.model.problem import Problem, pace_of
from femcrowd.model.streams import Stream, after_fork
from femcrowd.stepping.entrances import Entrances
from femcrowd.transport.directions import cell_directions
from femcrowd.transport.goals.exits import ExitGoal
from femcrowd.transport.goals.goal import Goal


class DirectionFields:
    """The `Signposts` of all goals.

    Attributes:
        known: a mask of the goals whose potentials are posted.
    """

    def __init__(
        self,
        problem: Problem,
        streams: Sequence[Stream],
        goals: Sequence[Goal],
        goal_numbers: Indices,
        entrances: Entrances,
    ) -> None:
        self._mesh, self._goals, self._entrances = problem.mesh, goals, entrances
        self._aims = {goal: stream.aim for stream, goal in zip(streams, goal_numbers, strict=True)}
        ends = np.cumsum([0, *(len(goal.domain.mesh.points) for goal in goals)])
        self._spans = [slice(*ends[number : number + 2]) for number in range(len(goals))]
        vertices = [goal.domain.mesh.triangles + ends[number] for number, goal in enumerate(goals)]
        spacings = np.zeros(len(streams))
        for number, stream in enumerate(streams):
            if stream.aim.kind == "dwell":  # the next stream stands, as if on a triangular lattice
                density = stream.aim.density or problem.law.critical_density
                spacings[number + 1] = np.sqrt(2 / np.sqrt(3) / density)
        # People may come in at a fork, and go on at once by one of its routes.
        self._entering = np.zeros((len(goals), len(entrances.facets)), bool)
        for first in np.unique(entrances.streams).tolist():
            fork = streams[first].aim.fork
            own = goal_numbers[[first, *(after_fork(first, fork) if fork else ())]]
            self._entering[own] |= entrances.streams == first
        self.posts = Signposts(
            goal_numbers.astype(np.int64),
            np.array([stream.speed_factor for stream in streams], float),
            np.minimum(spacings, SIGHT),
            pace_of(problem),
            np.array(vertices, np.int32),
            np.empty((len(goals), *problem.mesh.triangles.shape), np.int8),
            np.zeros(ends[-1]),
            np.zeros((ends[-1], 2)),
        )
        self.known = np.zeros(len(goals), bool)
        self.set_gates()

    def set_gates(self) -> None:
        """Follow the doors of the goals, and forget the potentials."""
        facets = facets_of(self._mesh)
        self.known[:] = False
        for number, (goal, gates) in enumerate(zip(self._goals, self.posts.gates, strict=True)):
            gates[:] = np.where(goal.passable[facets.of_cell], OPEN, WALL)
            inlets = self._entrances.facets[self._entering[number]]
            inlets = inlets[facets.cells[inlets, 1] < 0]
            gates[facets.cells[inlets, 0], self._sides(facets.cells[inlets, 0], inlets)] = ENTRANCE
            if isinstance(goal, ExitGoal):
                aimed = goal.outlets[goal.aimed & (goal.outlets.facets >= 0)]
                gates[aimed.cells, self._sides(aimed.cells, aimed.facets)] = EXIT
            if self._aims[number].kind == "cross":
                name = self._aims[number].names[0]
                right = banks_of(self._mesh, name)[0]
                gates[right, self._sides(right, line_facets(self._mesh, name)[0])] = CROSSING

    def _sides(self, cells: Indices, facets: Indices) -> Indices:
        return (facets_of(self._mesh).of_cell[cells] == facets[:, None]).argmax(axis=1)

    def post(self, potentials: Mapping[int, Floats], numbers: Iterable[int]) -> None:
        """Take up the `potentials` of the goals `numbers`, and forget the others."""
        self.known[:] = False
        for number in numbers:
            goal, span = self._goals[number], self._spans[number]
            self.known[number] = True
            if goal.moves:
                mesh, potential = goal.domain.mesh, potentials[number]
                in_cells = cell_directions(goal.domain.grid, potential, goal.walls)
                corners, areas = mesh.triangles.ravel(), mesh.areas.repeat(3)
                around = np.bincount(corners, areas)
                for axis in range(2):
                    sums = np.bincount(corners, areas * in_cells[:, axis].repeat(3))
                    self.posts.directions[span, axis] = sums / around
                self.posts.potential[span] = np.where(np.isfinite(potential), potential, 0)

    def heights(self, streams: Indices, cells: Indices) -> Floats:
        """The mean potential of `streams` in `cells`."""
        posts = self.posts
        return posts.potential[posts.vertices[posts.goals[streams], cells]].mean(axis=-1)

    def memory(self) -> dict[str, Floats]:
        """What is posted."""
        posted = np.column_stack([self.posts.potential, self.posts.directions])
        return {"posted": posted, "known": self.known.astype(float)}

    def recall(self, memory: Mapping[str, Floats]) -> None:
        """Take up what `memory` gave."""
        self.posts.potential[:] = memory["posted"][:, 0]
        self.posts.directions[:] = memory["posted"][:, 1:]
        self.known[:] = memory["known"] > 0
