"""What a building adds to a flat, open floor: its terrain, its gates, and zones that are barred.

Each changes a goal's cost and its widths, and nothing else. So it serves every scheme, and holds
for a group with terms of its own too.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.eikonal.marching import split_cost
from femcrowd.meshing import topology
from femcrowd.model.problem import Problem, gates_in
from femcrowd.transport.costs import Costs
from femcrowd.transport.gates import LONGEST_WAIT, Gates
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.grid import Grid
from femcrowd.transport.perception import View
from femcrowd.transport.tables import LawTable
from femcrowd.transport.terrain import DEMAND, Terrain

# Factors on the cost. They are finite, so that those inside walk out, and others wait at the rim.
_CLOSED, _FORBIDDEN = 1e6, 1e9
OUT_OF_REACH = 5e4  # s; a higher φ leads through such a place


class _Outlook(NamedTuple):
    """What one goal's people face until a gate or a closure next changes.

    Attributes:
        cost, factors: those on its cost, split as in `Eikonal`.
        barred, waiting: masks of the cells to keep out of, and of the vertices with no open way.
        beyond: at each vertex, what is added to φ on a goal zone, where that is barred.
        is_open: the outlets that do not lead into such a zone.
    """

    cost: Floats
    factors: Floats
    barred: Mask | None
    waiting: Mask | None
    beyond: Floats
    is_open: Mask


class Hindrances:
    """For `goals` whose people have the mean `speed_factors` β. `pace` is each cell's factor k.

    Attributes:
        outlooks: by the numbers of the goals that people walk to.
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        law: LawTable,
        pace: Floats,
        goals: Sequence[Goal],
        speed_factors: Sequence[float],
    ) -> None:
        self._problem, self._grid, self._goals, self._speed_factors = (
            problem,
            grid,
            goals,
            speed_factors,
        )
        self.terrain = Terrain(problem, grid, law, pace, speed_factors)
        lines = gates_in(problem)
        self.gates = Gates(problem.mesh, grid, law, pace, lines) if lines else None
        self.outlooks: dict[int, _Outlook] = {}
        self._factors: dict[int, tuple[Floats, Floats]] = {}  # those given last, and the product
        self.set_time(0.0)

    def set_time(self, time: float) -> None:
        """Open, shut and slow all as it is from `time` on. The goals' doors must be set first."""
        self.terrain.set_time(time)
        if self.gates:
            self.gates.set_time(time)
        closures = self._problem.closures
        closed = self._cells_of(c.name for c in closures if c.holds_at(time) and not c.speed_factor)
        self._factors.clear()
        for number, goal in enumerate(self._goals):
            if goal.moves:
                self.outlooks[number] = self._outlook(number, goal, closed, time)

    def costs(self, number: int, costs: Costs, seen: Floats) -> Costs:
        """A goal's `costs` of the flat, open floor, as they are here for the density `seen`."""
        outlook = self.outlooks[number]
        if number not in self._factors or self._factors[number][0] is not costs.factors:
            self._factors[number] = (
                costs.factors,
                np.append(costs.factors[:-1] * outlook.factors[:-1], costs.factors[-1]),
            )
        cost = costs.cost.copy()
        cost[:-1] *= outlook.cost[:-1]
        self.terrain.crowd_in(cost, seen)
        barred = outlook.barred
        if costs.barred is not None:
            barred = costs.barred if barred is None else barred | costs.barred
        return costs._replace(
            cost=cost, factors=self._factors[number][1], is_uniform=False, barred=barred
        )

    def tolls(self, number: int, view: View, cost: Floats) -> Floats:
        """See `Gates.tolls`."""
        assert self.gates
        return self.gates.tolls(number, view, cost, self._speed_factors[number])

    def at_outlets(self, number: int, outlets: Indices | slice, density: Floats) -> Floats:
        """The factors on the widths of a goal's `outlets`, where the crowd has that `density`."""
        cells = self._goals[number].outlets.cells[outlets].astype(np.int64)
        ratios = self.terrain.ratios(number, DEMAND, cells, density)
        return ratios * self.outlooks[number].is_open[outlets]

    def _cells_of(self, zones: Iterable[str]) -> Mask:
        cells = np.zeros(len(self._grid.areas), bool)
        for zone in zones:
            cells[self._problem.mesh.zones[zone]] = True
        return cells

    def _outlook(self, number: int, goal: Goal, closed: Mask, time: float) -> _Outlook:
        slowness, avoided = self.terrain.slowness(number), self._cells_of(goal.avoid)
        slowness[closed], slowness[avoided] = _CLOSED, _FORBIDDEN
        shut: Indices = np.empty(0, np.int64)
        if self.gates:
            slowness.flat[self.gates.against], shut = _FORBIDDEN, self.gates.shut
            self.gates.face(number, goal, time)
        barred = closed | avoided
        waiting = self._cut_off(goal, barred, shut, time) if closed.any() or len(shut) else None
        parts = split_cost(self._grid.triangles, slowness.ravel())
        grid, outlets = self._grid, goal.outlets
        denied = barred & self._cells_of(n for n in goal.names if n in self._problem.mesh.zones)
        beyond = np.zeros(len(grid.points))
        beyond[grid.triangles[denied]] = LONGEST_WAIT
        sides = grid.facet_cells[outlets.facets]
        is_open = (outlets.facets < 0) | ~(denied[sides] & (sides >= 0)).any(axis=1)
        return _Outlook(*parts, barred if barred.any() else None, waiting, beyond, is_open)

    def _cut_off(self, goal: Goal, barred: Mask, shut: Indices, time: float) -> Mask | None:
        """The vertices that `barred` cells and `shut` facets part from the goal."""
        grid = self._grid
        sides = np.delete(grid.facet_cells, shut, axis=0)
        sides = sides[(sides[:, 1] >= 0) & ~barred[sides].any(axis=1)]
        room = topology.label_components(len(barred), sides)
        is_seed = np.isfinite(goal.seeds(time, np.zeros(len(grid.points))))
        at_goal = is_seed[goal.domain.mesh.triangles].any(axis=1)
        waiting = np.zeros(len(grid.points), bool)
        waiting[grid.triangles[~np.isin(room, room[at_goal]) & ~barred]] = True
        return waiting if waiting.any() else None


def has_hindrances(problem: Problem) -> bool:
    """Whether it is more than a flat, open floor."""
    is_avoided = any(group.avoid for group in problem.groups)
    return bool(problem.mesh.stairs or problem.closures or gates_in(problem) or is_avoided)
