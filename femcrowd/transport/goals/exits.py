"""The goal of leaving the floor: which of its doors people head for now."""

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rooms_of
from femcrowd.model.problem import Problem
from femcrowd.transport.goals.goal import Domain, Goal, Outlets


def outlets_at(mesh: Mesh, names: tuple[str, ...]) -> Outlets:
    """The outlets of lines and zones, once each. An inner line takes people from both sides."""
    sides = facets_of(mesh).cells
    rows = []
    for name in names:
        if name in mesh.lines:
            facets = line_facets(mesh, name)[0]
            rows += [np.column_stack([sides[facets, side], facets]) for side in (0, 1)]
        else:
            inside = np.isin(sides, mesh.zones[name])
            facets, side = np.nonzero(inside[:, ::-1] & ~inside)
            rows.append(np.column_stack([sides[facets, side], facets]))
            rows.append(np.column_stack([mesh.zones[name], np.full(len(mesh.zones[name]), -1)]))
    table = np.unique(np.concatenate(rows), axis=0)
    return Outlets(*table[table[:, 0] >= 0].T.copy())


class ExitGoal(Goal):
    """People head for the goal's open doors.

    In a room that has none, they wait at the doors that will open, or failing that at any.

    Attributes:
        usable, aimed, is_open: masks of the outlets that it may use, heads for, and can pass now.
        onward_costs: for each exit with a potential: its name, that function and its vertices.
        doors: for each of its names, a mask of the outlets.
        open_door_of: for each vertex, the number of the open door that it lies on, or −1.
        has_alternatives: whether people weigh one door against another.
    """

    moves = True

    def __init__(self, problem: Problem, floor: Domain, goal_names: tuple[str, ...]) -> None:
        super().__init__(problem, floor)
        self._points, self._exits = problem.mesh.points, problem.exits
        self._rooms = rooms_of(problem.mesh)
        self.outlets = outlets_at(problem.mesh, goal_names)
        self.limits = [
            np.isin(self.outlets.keys, outlets_at(problem.mesh, (door.name,)).keys)
            for door in problem.exits
        ]
        sloping = [
            own for door, own in zip(self._exits, self.limits, strict=True) if door.potential
        ]
        self.slanted = np.flatnonzero(np.any(sloping, axis=0) & (self.outlets.facets >= 0))
        self.doors = {
            name: np.isin(self.outlets.keys, outlets_at(problem.mesh, (name,)).keys)
            for name in goal_names
        }
        self.has_alternatives = len(goal_names) > 1
        self.usable = self._usable()
        self.set_doors(0.0)

    def _usable(self) -> Mask:
        return np.ones(len(self.outlets.cells), bool)

    def set_doors(self, time: float) -> None:
        grid, outlets = self.floor, self.outlets
        is_open, appeal = self.usable.copy(), np.where(self.usable, 2, -1)
        for door, members in zip(self._exits, self.limits, strict=True):
            if not door.is_open(time):
                is_open[members] = False
                appeal[members] = np.minimum(appeal[members], door.opens_after(time))
        best = np.full(self._rooms.max() + 1, -1)
        np.maximum.at(best, self._rooms[outlets.cells], appeal)
        self.aimed = aimed = self.usable & (appeal == best[self._rooms[outlets.cells]])
        aims = outlets[aimed]
        aimed_facets = aims.facets[aims.facets >= 0]

        widths = np.where(
            outlets.facets >= 0, grid.lengths[outlets.facets], grid.thickness[outlets.cells]
        )
        self.is_open, self.open_widths = is_open, widths * is_open
        self._seeds = np.full(len(self._points), np.inf)
        self._seeds[self._vertices_of(aims)] = 0
        self.open_door_of = np.full(len(self._points), -1, np.int32)
        for number, members in enumerate(self.doors.values()):
            self.open_door_of[self._vertices_of(outlets[members & is_open])] = number
        self.onward_costs = [
            (door.name, door.potential, self._vertices_of(outlets[members & aimed]))
            for door, members in zip(self._exits, self.limits, strict=True)
            if door.potential is not None and (members & aimed).any()
        ]
        self.passable = grid.facet_cells[:, 1] >= 0
        self.walls = np.setdiff1d(np.flatnonzero(~self.passable), aimed_facets)
        self.passable[aimed_facets] = False
        self.waiting = None
        if (best < 2).any():
            self.waiting = np.zeros(len(self._points), bool)
            self.waiting[grid.triangles[best[self._rooms] < 2]] = True
        self.drains = np.union1d(aims.cells, np.flatnonzero(best[self._rooms] < 0))

    def _vertices_of(self, outlets: Outlets) -> Indices:
        on_facets = self.floor.facet_vertices[outlets.facets[outlets.facets >= 0]]
        return np.union1d(on_facets, self.floor.triangles[outlets.cells[outlets.facets < 0]])

    def seeds(self, time: float, beyond: Floats) -> Floats:
        potential = self._seeds.copy()
        for name, onward, vertices in self.onward_costs:
            where = (*self._points[vertices].T, np.full(len(vertices), time))
            what = f"the potential of exit {name!r}"
            potential[vertices] = checks.sample(onward, what, *where, signed=True)
        return potential + beyond

    def outlet_widths(self, directions: Floats) -> Floats:
        if not len(self.slanted):
            return self.open_widths
        outlets, widths = self.outlets[self.slanted], self.open_widths.copy()
        across = (directions * self.floor.normals[outlets.facets]).sum(axis=1)
        across *= np.where(self.floor.facet_cells[outlets.facets, 0] == outlets.cells, 1, -1)
        widths[self.slanted] = np.clip(across, 0, widths[self.slanted])
        return widths
