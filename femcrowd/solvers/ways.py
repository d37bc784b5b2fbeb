"""The way to one goal: which of its doors people head for now."""

from dataclasses import dataclass

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rooms_of
from femcrowd.model.problem import Problem
from femcrowd.solvers.grid import Grid

# In free-walking costs. A jam at a shut door costs without bound, and people would mill round it.
_MOST_COST_WHILE_WAITING = 5.0


@dataclass(frozen=True)
class Outlets:
    """Where people leave: out of `cells[i]` through `facets[i]`, or −1 from inside a goal zone."""

    cells: Indices
    facets: Indices

    @property
    def keys(self) -> Indices:
        """One integer for each outlet."""
        return (self.cells.astype(np.int64) << 32) + self.facets + 1

    def __getitem__(self, chosen: Mask | Indices) -> "Outlets":
        return Outlets(self.cells[chosen], self.facets[chosen])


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


class Way:
    """Groups with the same goal share one way, and so one eikonal solve.

    People head for the goal's open doors. In a piece of floor that has none, they wait at the doors
    that will open, or failing that at any.

    Attributes:
        outlets: every outlet of the goal.
        limits: for each of the problem's exits, which outlets belong to it.
        slanted: the outlets with a potential of their own. Elsewhere people leave at right angles.
        passable, walls: a mask of the facets that people cross, and the facets that turn them.
        drains, drain_vertices: where a journey ends, or has no goal in reach.
        cost_limit: the most that walking can seem to cost at each vertex, in s/m.
    """

    def __init__(self, problem: Problem, grid: Grid, goal: tuple[str, ...]) -> None:
        self._grid, self._points, self._exits = grid, problem.mesh.points, problem.exits
        self._patient_cost = _MOST_COST_WHILE_WAITING / problem.law.free_speed
        self._rooms = rooms_of(problem.mesh)
        self.outlets = outlets_at(problem.mesh, goal)
        self.limits = [
            np.isin(self.outlets.keys, outlets_at(problem.mesh, (door.name,)).keys)
            for door in problem.exits
        ]
        sloping = [
            own for door, own in zip(self._exits, self.limits, strict=True) if door.potential
        ]
        self.slanted = np.flatnonzero(np.any(sloping, axis=0) & (self.outlets.facets >= 0))
        self.set_doors(0.0)

    def set_doors(self, time: float) -> None:
        """Open and shut the doors as they are from `time` on."""
        grid, outlets = self._grid, self.outlets
        is_open, appeal = np.ones(len(outlets.cells), bool), np.full(len(outlets.cells), 2)
        for door, members in zip(self._exits, self.limits, strict=True):
            if not door.is_open(time):
                is_open[members] = False
                appeal[members] = np.minimum(appeal[members], door.opens_after(time))
        best = np.full(self._rooms.max() + 1, -1)
        np.maximum.at(best, self._rooms[outlets.cells], appeal)
        aimed = appeal == best[self._rooms[outlets.cells]]
        aims = outlets[aimed]
        aimed_facets = aims.facets[aims.facets >= 0]

        widths = np.where(
            outlets.facets >= 0, grid.lengths[outlets.facets], grid.thickness[outlets.cells]
        )
        self._open_widths = widths * is_open
        self._seeds = np.full(len(self._points), np.inf)
        self._seeds[self._vertices_of(aims)] = 0
        self._onward_costs = [
            (door.name, door.potential, self._vertices_of(outlets[members & aimed]))
            for door, members in zip(self._exits, self.limits, strict=True)
            if door.potential is not None and (members & aimed).any()
        ]
        self.passable = grid.facet_cells[:, 1] >= 0
        self.walls = np.setdiff1d(np.flatnonzero(~self.passable), aimed_facets)
        self.passable[aimed_facets] = False
        self.cost_limit = np.full(len(self._points), np.inf)
        self.cost_limit[grid.triangles[best[self._rooms] < 2]] = self._patient_cost
        self.drain_vertices = np.union1d(
            self._vertices_of(aims), grid.triangles[best[self._rooms] < 0]
        )
        self.drains = np.union1d(aims.cells, np.flatnonzero(best[self._rooms] < 0))

    def _vertices_of(self, outlets: Outlets) -> Indices:
        on_facets = self._grid.facet_vertices[outlets.facets[outlets.facets >= 0]]
        return np.union1d(on_facets, self._grid.triangles[outlets.cells[outlets.facets < 0]])

    def seeds(self, time: float) -> Floats:
        """φ on the doors that people head for, and infinity at all other vertices."""
        potential = self._seeds.copy()
        for name, onward, vertices in self._onward_costs:
            where = (*self._points[vertices].T, np.full(len(vertices), time))
            what = f"the potential of exit {name!r}"
            potential[vertices] = checks.sample(onward, what, *where, signed=True)
        return potential

    def outlet_widths(self, directions: Floats) -> Floats:
        """The width of each outlet, given the `directions` at the `slanted` ones; 0 while shut."""
        if not len(self.slanted):
            return self._open_widths
        outlets, widths = self.outlets[self.slanted], self._open_widths.copy()
        across = (directions * self._grid.normals[outlets.facets]).sum(axis=1)
        across *= np.where(self._grid.facet_cells[outlets.facets, 0] == outlets.cells, 1, -1)
        widths[self.slanted] = np.clip(across, 0, widths[self.slanted])
        return widths
