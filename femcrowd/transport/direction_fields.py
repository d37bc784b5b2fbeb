"""From the density to each goal's direction field, at the quadrature points of a `Space`."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled
from femcrowd.eikonal.marching import Eikonal
from femcrowd.transport import limiters, perception
from femcrowd.transport.deferred_correction import DeferredCorrection
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.grid import Grid
from femcrowd.transport.perception import View
from femcrowd.transport.potentials import Potentials
from femcrowd.transport.recovery import recovery_of, vertex_fit
from femcrowd.transport.space import Space
from femcrowd.transport.tables import LawTable
from femcrowd.transport.widths import Widths

_DENSE = (1.2, 1.5)  # critical densities; beyond them a fit would let stripes grow


class DirectionField(NamedTuple):
    """Where one goal's people walk during a step.

    Attributes:
        corners: (2, cells, 3) e at the corners of each cell, and `inside` at its inner points.
        widths: e·n times the length that each of the facets' points stands for.
        trust: (vertices,) from 0 where e is of first order to 1 where it is of the space's.
    """

    corners: Floats
    inside: Floats
    widths: Floats
    trust: Floats


class DirectionFields:
    """Above degree 0, e is recovered from a corrected φ wherever that is smooth.

    At corners, ridges and the rims of queues, each cell's own gradient is used.

    Attributes:
        corrections: that of each goal's potential; none at degree 0.
    """

    def __init__(
        self,
        space: Space,
        goals: Sequence[Goal],
        potentials: Potentials,
        widths: Widths,
        law: LawTable,
    ) -> None:
        self._space, self._goals, self._law = space, goals, law
        self._potentials, self._widths = potentials, widths
        self.corrections: dict[int, DeferredCorrection] = {}
        if space.degree:
            self._vertex_fit = vertex_fit(space.grid, space.degree)
            recovery = functools.cache(lambda domain: recovery_of(domain.grid, space.degree + 1))
            for number in potentials.sweepers:
                domain = goals[number].domain
                self.corrections[number] = DeferredCorrection(domain, recovery(domain))
            self._most_trust = {
                number: self._limit_of(goals[number]) for number in self.corrections
            }

    def at_vertices(self, coefficients: Floats) -> Floats:
        """The sum of the streams given, as people see it. A fit would overshoot at a jump."""
        space, total = self._space, coefficients.sum(axis=0, keepdims=True)
        grid, means = space.grid, space.means(total[0])
        filtered = perception.filtered(grid, means, self._law.critical)
        if not space.degree:
            return filtered
        # From the means, since nothing holds the slopes across a stream.
        jumps = limiters.jumps_at_vertices(grid.triangles, total, self._law.jam, len(filtered))[0]
        return _calmed(grid, jumps, self._vertex_fit @ means, filtered, self._law)

    def solve(
        self, view: View, means: Floats, wanted: Indices, learn: bool, rate: float
    ) -> dict[int, DirectionField]:
        """The fields of the goals `wanted`, for cell `means` of the total density."""
        solved = self.potentials(view, wanted, learn)
        fields = {n: self._field(n, solved[n], means, learn, rate * learn) for n in solved}
        if learn and (opposition := self._potentials.opposition) and opposition.is_due:
            opposition.renew()
        return fields

    def potentials(self, view: View, wanted: Indices | None, learn: bool) -> dict[int, Floats]:
        """See `Potentials.solve`."""
        amend: Callable[[int, Eikonal], Eikonal] | None = None
        if self.corrections:
            amend = lambda number, eikonal: self.corrections[number].amend(eikonal)  # noqa: E731
        return self._potentials.solve(
            view, None if wanted is None else wanted.tolist(), learn, amend
        )

    def _limit_of(self, goal: Goal) -> Floats:
        """The most trust at each vertex.

        There is none at sharp corners, along a wall that a circuit hugs, on a cut, or at a gate.
        """
        copies, turns = (
            np.bincount(np.arange(len(goal.floor.points))[goal.domain.origin]),
            self._widths.corners.weights,
        )
        if goal.domain.gated is not None:
            copies[goal.floor.triangles[goal.domain.gated.any(axis=1)]] = 0
        return (copies == 1) * (turns == 0 if goal.circles else np.clip(2 - 2 * turns, 0, 1))

    def _field(
        self, number: int, potential: Floats, means: Floats, learn: bool, rate: float
    ) -> DirectionField:
        space, goal = self._space, self._goals[number]
        grid, barred = space.grid, self._potentials.barred[number]
        in_cells, plain = self._widths.of_cells(number, potential, means, barred)
        if learn and (opposition := self._potentials.opposition) and opposition.is_due:
            opposition.directions[number] = in_cells.T
        at_vertices, trust = np.zeros((len(grid.points), 2)), np.zeros(len(grid.points))
        if space.degree:
            at_vertices, trust = self.corrections[number].directions(potential, rate)
            at_vertices, trust = at_vertices[goal.domain.home], trust[goal.domain.home]
            trust = np.minimum(trust, self._most_trust[number])
            if barred is not None:
                trust[grid.triangles[barred]] = 0
        corners, points = (
            _mixed(grid, in_cells, at_vertices, trust),
            (space.on_sides, space.points.weights),
        )
        widths = _sharpened(grid, at_vertices, trust, goal.passable, plain, *points)
        return DirectionField(corners, corners @ space.inside.T, widths.ravel(), trust)


@compiled
def _calmed(grid: Grid, jumps: Floats, fitted: Floats, filtered: Floats, law: LawTable) -> Floats:
    """`fitted`, but `filtered` in a dense queue, and as far as the density jumps nearby."""
    trouble = np.empty(len(fitted))
    for vertex in range(len(fitted)):
        share = (filtered[vertex] / law.critical - _DENSE[0]) / (_DENSE[1] - _DENSE[0])
        trouble[vertex] = min(max(share, 0.0), 1.0)
    for cell in range(len(grid.areas)):
        a, b, c = grid.triangles[cell, 0], grid.triangles[cell, 1], grid.triangles[cell, 2]
        worst = max(jumps[np.uint32(a), 2], jumps[np.uint32(b), 2], jumps[np.uint32(c), 2])
        if worst:
            for vertex in (a, b, c):
                trouble[vertex] = max(trouble[vertex], worst)
    for vertex in range(len(fitted)):
        mixed = fitted[vertex] + trouble[vertex] * (filtered[vertex] - fitted[vertex])
        fitted[vertex] = min(max(mixed, 0.0), law.jam)
    return fitted


@compiled
def _mixed(grid: Grid, in_cells: Floats, at_vertices: Floats, trust: Floats) -> Floats:
    mixed = np.empty((2, len(in_cells), 3))
    for cell in range(len(in_cells)):
        for corner in range(3):
            vertex = np.uint32(grid.triangles[cell, corner])
            for axis in range(2):
                lean = at_vertices[vertex, axis] - in_cells[cell, axis]
                mixed[axis, cell, corner] = in_cells[cell, axis] + trust[vertex] * lean
    return mixed


@compiled
def _sharpened(
    grid: Grid,
    directions: Floats,
    trust: Floats,
    passable: np.ndarray,
    plain: Floats,
    on_sides: Floats,
    shares: Floats,
) -> Floats:
    """Widths (facets, g), from the `directions` at a facet's ends as far as they are trusted."""
    widths = np.zeros((len(plain), len(shares)))
    for facet in range(len(plain)):
        start, end = (
            np.uint32(grid.facet_vertices[facet, 0]),
            np.uint32(grid.facet_vertices[facet, 1]),
        )
        x, y = grid.normals[facet, 0], grid.normals[facet, 1]
        share = min(trust[start], trust[end]) * passable[facet]
        first = directions[start, 0] * x + directions[start, 1] * y
        last = directions[end, 0] * x + directions[end, 1] * y
        for point in range(len(shares)):
            sharp = on_sides[point, 0] * first + on_sides[point, 1] * last
            widths[facet, point] = shares[point] * (plain[facet] + share * (sharp - plain[facet]))
    return widths
