"""The goals of reaching a place from which people go on, at once or after dwelling."""

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.eikonal.marching import solve_eikonal
from femcrowd.meshing import topology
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

    In each room it grows by itself, as people may be unable to get to another.

    Args:
        distance, areas, rooms: of each cell; `rooms` numbers the pieces of floor.
        smallest: how many of the nearest cells make up the place.
        density: how closely people stand.
    """

    def __init__(
        self, distance: Floats, areas: Floats, rooms: Indices, smallest: int, density: float
    ) -> None:
        nearest = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
        numbers, counts = np.unique(rooms[nearest[:smallest]], return_counts=True)
        cells = [nearest[rooms[nearest] == number] for number in numbers]
        self._rooms = [
            (own, density * np.cumsum(areas[own]), count)
            for own, count in zip(cells, counts.tolist(), strict=True)
        ]
        self._areas, self._density = areas, density

    def spots(
        self, people: float, standing: Floats, filled: float = _FILLED
    ) -> tuple[Indices, Indices]:
        """Its cells and the free ones, when `people` dwell and cells have density `standing`."""
        spots, free = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for nearest, holds, smallest in self._rooms:
            here = people
            if len(self._rooms) > 1:
                here = min(people, float(standing[nearest] @ self._areas[nearest]))
            spots.append(nearest[: max(smallest, int(holds.searchsorted(here / filled)) + 1)])
            is_free = standing[spots[-1]] < _FULL * self._density
            free.append(spots[-1][is_free] if is_free.any() else spots[-1])
        return np.concatenate(spots), np.concatenate(free)


class DwellGoal(ReachGoal):
    """People head for the nearest spot with standing room, which `make_room` finds."""

    def __init__(self, problem: Problem, floor: Domain, aim: Aim) -> None:
        super().__init__(problem, floor, aim.names)
        self.density, mesh = aim.density or problem.law.critical_density, floor.mesh
        self._rooms = _rooms_between_gates(floor, aim.avoid)
        at_corners = solve_eikonal(mesh, aim.names)[mesh.triangles]
        self._innermost = at_corners == at_corners.min(axis=1, keepdims=True)
        distance = at_corners.mean(axis=1)
        distance[self.cells] = -1
        self._room = StandingRoom(distance, mesh.areas, self._rooms, len(self.cells), self.density)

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

    def __init__(self, problem: Problem, floor: Domain, aim: Aim) -> None:
        super().__init__(problem, floor, aim)
        self._own, self._rooms = self.cells, self._rooms[self.cells]
        self.waiting = np.ones(len(floor.mesh.points), bool)

    def make_room(self, people: float, standing: Floats) -> None:
        self.cells, _ = self._room.spots(people, standing, _SERVING)
        there = standing[self._own]
        is_free = there <= max(_SERVING * self.density, float(np.median(there)))
        self._aim_at(self._own[is_free | ~np.isin(self._rooms, self._rooms[is_free])])


def dwell_goal(problem: Problem, floor: Domain, aim: Aim) -> Goal:
    """The goal of those who come to dwell."""
    return (CounterGoal if aim.places else DwellGoal)(problem, floor, aim)


def _rooms_between_gates(floor: Domain, avoid: tuple[str, ...]) -> Indices:
    """Numbers the pieces into which gates and the zones to `avoid` part the floor."""
    sides, is_avoided = floor.grid.facet_cells, np.zeros(len(floor.grid.areas), bool)
    for zone in avoid:
        is_avoided[floor.mesh.zones[zone]] = True
    joins = (sides[:, 1] >= 0) & (is_avoided[sides[:, 0]] == is_avoided[sides[:, 1]])
    if floor.gated is not None:
        joins[floor.grid.cell_facets[floor.gated]] = False
    return topology.label_components(len(is_avoided), sides[joins])
