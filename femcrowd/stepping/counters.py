"""Counts the people who cross each named line.

A goal counts those who leave through it, and an entrance that is nobody's goal those who come in.
Otherwise a line on a wall counts outwards, and an inner line from its right to its left, as seen
from its first point. People who go the other way are subtracted, and counted as backward.

A stream that walks along a line, or over one that zigzags, crosses single facets both ways. So its
direction is judged on stretches of the line, whose weights are overlapping hats that sum to one.
"""

import numpy as np
from scipy.sparse import csr_array

from femcrowd.arrays import Indices, Mask
from femcrowd.meshing.mesh import facets_of, line_facets, walls_of
from femcrowd.model.groups import goal_of
from femcrowd.model.problem import Problem
from femcrowd.model.routes import ends_of
from femcrowd.transport.goals.goal import Outlets

_STRETCH = 4  # facets from the top of a hat to its foot


class Counters:
    """Matrices with a row for each line, which turn people moved into counts.

    Attributes:
        facets: the facets that lie on any line.
    """

    def __init__(self, problem: Problem) -> None:
        mesh = problem.mesh
        self._mesh, self._names = mesh, list(mesh.lines)
        self._sides = facets_of(mesh).cells
        self._lines = [line_facets(mesh, name) for name in self._names]
        goals = {name for group in problem.groups for name in goal_of(group)}
        self._entrances = {flow.line for group in problem.groups for flow in group.inflow} - goals
        self._entrances -= {
            name for group in problem.groups for name in ends_of(group.route).crossed
        }
        every = [facets for facets, _ in self._lines]
        self.facets: Indices = np.unique(np.concatenate([np.empty(0, np.int64), *every]))

    def counts_passers(self, goal: tuple[str, ...]) -> Mask:
        """The lines that count those who pass on their way to `goal`."""
        return np.array([n not in goal and n not in self._entrances for n in self._names], bool)

    def passing(self, goal: tuple[str, ...]) -> csr_array:
        """For people on their way to `goal` who cross `facets` along their normals."""
        return csr_array(self._signs(self.facets) * self.counts_passers(goal)[:, None])

    def stretches(self, shortest: float = 0.0) -> tuple[csr_array, Indices]:
        """`passing` with a row for each stretch, of `shortest` metres or more; and their lines."""
        lengths, on_walls = facets_of(self._mesh).lengths, walls_of(self._mesh)
        lines: list[int] = []
        entries = [np.empty((3, 0))]
        for line, (facets, signs) in enumerate(self._lines):
            edges = self._mesh.lines[self._names[line]]
            # People who pass on either side of a wall do not cancel.
            ends = (edges[1:, 0] != edges[:-1, 1]) | np.isin(edges[1:, 0], on_walls)
            for part in np.split(np.arange(len(facets)), 1 + np.flatnonzero(ends)):
                if self._sides[facets[part[0]], 1] < 0:
                    continue
                widths = np.minimum(1 / _STRETCH, lengths[facets[part]] / max(shortest, 1e-300))
                hats = int(widths.sum() + 1e-9)
                along = (widths.cumsum() - widths / 2) * hats / widths.sum()
                top, onward = np.divmod(along, 1)
                columns = self.facets.searchsorted(facets[part])
                for row, weights in ((top, 1 - onward), (np.minimum(top + 1, hats), onward)):
                    entries.append(np.array([len(lines) + row, columns, weights * signs[part]]))
                lines += [line] * (hats + 1)
        rows, columns, weights = np.hstack(entries)
        places, shape = (rows.astype(int), columns.astype(int)), (len(lines), len(self.facets))
        return csr_array((weights, places), shape), np.array(lines, np.int64)

    def leaving(self, outlets: Outlets, goal: tuple[str, ...]) -> csr_array:
        """For people who leave by `outlets`, on their way to `goal`."""
        signs = self._signs(outlets.facets)
        along_normal = self._sides[outlets.facets, 0] == outlets.cells
        counts = np.where(along_normal, signs, -signs)
        for row, name in enumerate(self._names):
            on_wall = self._sides[outlets.facets, 1] < 0
            outwards = -1 if name in self._entrances else 1
            counts[row, on_wall] = outwards * abs(signs[row, on_wall])
            if name in goal:
                counts[row] = abs(signs[row])
        return csr_array(counts)

    def entering(self, facets: Indices) -> csr_array:
        """For people who come in at `facets`."""
        on_wall = self._sides[facets, 1] < 0
        counts = abs(self._signs(facets))
        for row, name in enumerate(self._names):
            if name not in self._entrances:
                counts[row] *= -1.0 * on_wall
        return csr_array(counts)

    def _signs(self, facets: Indices) -> np.ndarray:
        """For each line and each of `facets`, ±1 as in `line_facets`, or 0 off the line."""
        signs = np.zeros((len(self._lines), len(facets)))
        for row, (own, own_signs) in enumerate(self._lines):
            of_facet = np.zeros(len(self._sides) + 1)  # the last entry serves facet −1
            of_facet[own] = own_signs
            signs[row] = of_facet[facets]
        return signs
