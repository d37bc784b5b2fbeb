"""The goal of crossing a one-way line."""

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rooms_of
from femcrowd.model.paths import banks_of
from femcrowd.model.problem import Problem
from femcrowd.transport.goals.goal import Domain, Goal

_LEAST_SLANT = 0.25  # of e·n, so that those who graze the line get over it


class CrossGoal(Goal):
    """The potential is solved on the floor cut open along the line. Its right bank is the goal."""

    moves = circles = True

    def __init__(self, problem: Problem, floor: Domain, name: str) -> None:
        super().__init__(problem, floor)
        mesh = floor.mesh
        cut = Mesh(mesh.points, mesh.triangles, walls=mesh.lines[name])
        self._facets, self._signs = line_facets(mesh, name)
        self._right = banks_of(mesh, name)[0]
        own_sides = facets_of(mesh).of_cell[self._right] == self._facets[:, None]
        bank = facets_of(cut).of_cell[self._right][own_sides]
        self._targets = np.unique(facets_of(cut).vertices[bank])

        origin: Indices = np.empty(len(cut.points), np.int64)
        origin[cut.triangles] = mesh.triangles
        home: Indices = np.empty(len(mesh.points), np.int64)
        home[origin] = np.arange(len(origin))
        others = np.setdiff1d(np.arange(len(origin)), self._targets)
        home[origin[others]] = others
        self.domain = Domain(cut, floor.gated, origin, home)

        self.walls = np.setdiff1d(np.flatnonzero(facets_of(cut).cells[:, 1] < 0), bank)
        self.passable[self._facets], self.hands_over[self._facets] = False, True
        room = rooms_of(cut)
        lost = np.flatnonzero(~np.isin(room, room[self._right]))
        self.drains = np.union1d(self._right, lost)

    def seeds(self, time: float, beyond: Floats) -> Floats:
        potential = np.full(len(self.domain.mesh.points), np.inf)
        potential[self._targets] = beyond[self.domain.origin][self._targets]
        return potential

    def open_crossing(self, directions: Floats, widths: Floats) -> None:
        lengths = self.floor.lengths[self._facets]
        if self.onward:
            across = (directions[self._right] * self.floor.normals[self._facets]).sum(axis=1)
            lengths = np.maximum(self._signs * across, _LEAST_SLANT * lengths)
        widths[self._facets] = self._signs * lengths
