"""The goals of reaching a place from which people go on, at once or after dwelling."""

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.eikonal.marching import solve_eikonal
from femcrowd.meshing.mesh import rooms_of
from femcrowd.model.paths import cells_at
from femcrowd.model.problem import Problem
from femcrowd.model.streams import Aim
from femcrowd.transport.goals.goal import Domain, Goal

_FILLED = 0.6  # the standing room grows so that no more of it than this is taken
_FULL = 0.9  # people pass by a spot that is filled further than this
_SERVING = 0.4  # stands for both at a counter; under a half, as a queue may be on one side only


class ReachGoal(Goal):
    """People have reached a place once they are in a cell of it, or beside it."""

    moves = True

    def __init__(self, problem: Problem, floor: Domain, names: tuple[str, ...]) -> None:
        super().__init__(problem, floor)
        mesh, room = floor.mesh, rooms_of(floor.mesh)
        cells = np.unique(np.concatenate([cells_at(mesh, name) for name in names]))
        parts = [mesh.lines[n] if n in mesh.lines else mesh.triangles[mesh.zones[n]] for n in names]
        self._targets = np.unique(np.concatenate([part.ravel() for part in parts]))
        self._lost = np.flatnonzero(~np.isin(room, room[cells]))
        self.cells, self.drains = cells, np.union1d(cells, self._lost)

    def seeds(self, time: float, beyond: Floats) -> Floats:
        potential = np.full(len(beyond), np.inf)
        potential[self._targets] = beyond[self._targets]
        return potential


class StandingRoom:
    """The place itself, grown round it with the number who stand, so its size is not the mesh's.

    Args:
        distance, areas, rooms: of each cell; `rooms` numbers the connected pieces of floor.
        smallest: how many of the nearest cells make up the place.
        density: how closely people stand.
    """

    def __init__(
        self, distance: Floats, areas: Floats, rooms: Indices, smallest: int, density: float
    ) -> None:
        self._nearest = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
        self._room = density * np.cumsum(areas[self._nearest])
        self._rooms, self._smallest, self._density = rooms, smallest, density

    def spots(self, people: float, standing: Floats) -> tuple[Indices, Indices]:
        """Its cells and the free ones, when `people` dwell and cells have density `standing`."""
        count = max(self._smallest, int(self._room.searchsorted(people / _FILLED)) + 1)
        cells = self._nearest[:count]
        is_free, rooms = standing[cells] < _FULL * self._density, self._rooms[cells]
        return cells, cells[is_free | ~np.isin(rooms, rooms[is_free])]


class DwellGoal(ReachGoal):
    """People head for the nearest spot with standing room, which `make_room` finds."""

    def __init__(
        self, problem: Problem, floor: Domain, names: tuple[str, ...], density: float
    ) -> None:
        super().__init__(problem, floor, names)
        self.density, mesh = density, floor.mesh
        at_corners = solve_eikonal(mesh, names)[mesh.triangles]
        self._innermost = at_corners == at_corners.min(axis=1, keepdims=True)
        distance = at_corners.mean(axis=1)
        distance[self.cells] = -1
        self._room = StandingRoom(distance, mesh.areas, rooms_of(mesh), len(self.cells), density)

    def make_room(self, people: float, standing: Floats) -> None:
        self.cells, free = self._room.spots(people, standing)
        self._aim_at(free)

    def _aim_at(self, free: Indices) -> None:
        self._targets = self.floor.triangles[free][self._innermost[free]]
        self.drains = np.concatenate([free, self._lost])


class CounterGoal(DwellGoal):
    """A place that serves a limited number at a time, while the rest queue.

    The queue heads for the place itself, and so fills the standing room round it with people who
    can be served the moment that a place is free. As at a shut door, it does not shun its own jam.
    """

    def __init__(
        self, problem: Problem, floor: Domain, names: tuple[str, ...], density: float
    ) -> None:
        super().__init__(problem, floor, names, density)
        self._own, self._rooms = self.cells, rooms_of(floor.mesh)[self.cells]
        self.waiting = np.ones(len(floor.mesh.points), bool)

    def make_room(self, people: float, standing: Floats) -> None:
        self.cells, _ = self._room.spots(people * _FILLED / _SERVING, standing)
        there = standing[self._own]
        is_free = there <= max(_SERVING * self.density, float(np.median(there)))
        self._aim_at(self._own[is_free | ~np.isin(self._rooms, self._rooms[is_free])])


def dwell_goal(problem: Problem, floor: Domain, aim: Aim) -> Goal:
    """The goal of those who come to dwell."""
    kind = CounterGoal if aim.places else DwellGoal
    return kind(problem, floor, aim.names, aim.density or problem.law.critical_density)
