"""From the crowd to the right side of the eikonal equation, for a speed factor of 1."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.jit import compiled_loosely, helper
from femcrowd.eikonal.marching import split_cost
from femcrowd.eikonal.update import WALL
from femcrowd.model import terms
from femcrowd.model.groups import Group
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.grid import Grid
from femcrowd.transport.perception import Smoother, View, vertex_means
from femcrowd.transport.sites import Sites, sites_in_cells
from femcrowd.transport.tables import (
    INTERVALS,
    NUDGE,
    SLOWEST_PERCEIVED,
    LawTable,
    cost_at,
    interval_of,
    opposed_cost_at,
    speed_at,
)

BARRED = 1e7  # times the highest finite cost stands for an infinite one, so those in it walk out
_BLEND_GAIN = 3.0  # the blend is whole where the feedback is a third of the free speed
_STIFF = 2.0  # free speeds; blending alone cannot damp a feedback much above this
_THIN_ROWS = INTERVALS // 200  # of the law's table; a crowd this thin needs no blending
_INSET = 1e-9  # of a cell; its corners are moved in, so that a cost may jump at its sides


class Costs(NamedTuple):
    """`cost`, `factors`, `blend` and `is_uniform` as in `Eikonal`, on the floor's vertices.

    Attributes:
        barred: for a term, a mask of the cells where it is infinite, if there are any.
        feedback: for a term, k a in m/s at each vertex where it passes the `LawTable`'s, else 0.
    """

    cost: Floats
    factors: Floats
    blend: Floats
    is_uniform: bool = False
    barred: Mask | None = None
    feedback: Floats | None = None


class DefaultCost:
    """The default term, read from the law's table. `pace` is each cell's factor k."""

    def __init__(self, grid: Grid, law: LawTable, pace: Floats, blends: bool) -> None:
        self._law = law if blends else law._replace(feedback=np.zeros_like(law.feedback))
        self._slowness, self._factors = split_cost(grid.triangles, 1 / pace.repeat(3))
        self._is_uniform = bool(pace.min() == pace.max())

    def __call__(self, seen: Floats) -> Costs:
        """For the density `seen` at the vertices."""
        cost, blend = _tabulated(self._law, seen, self._slowness)
        return Costs(cost, self._factors, blend, self._is_uniform)

    def against(self, costs: Costs, seen: Floats, opposed: Floats) -> Costs:
        """Its `costs` for `seen`, when people are `opposed`, from 0 to 1 at each vertex."""
        return costs._replace(cost=_against(self._law, seen, opposed, self._slowness, costs.cost))


class TermCost:
    """A group's own term, taken at the corners of every cell."""

    def __init__(
        self, grid: Grid, law: LawTable, smooth: Smoother, pace: Floats, group: Group, goal: Goal
    ) -> None:
        assert goal.group is not None and goal.speed_factor is not None
        self._grid, self._law, self._group = grid, law, group
        self._number, self._factor = goal.group, goal.speed_factor
        inset = (1 - 3 * _INSET) * np.eye(3) + _INSET
        corners, vertices = sites_in_cells(grid, law, smooth, pace, inset), grid.triangles.ravel()
        self._corners = replace(corners, of_vertices=lambda values: values.take(vertices))
        self._chosen = chosen = np.unique(vertices, return_index=True)[1]  # a corner of each vertex
        self._vertices = replace(
            corners,
            x=corners.x[chosen],
            y=corners.y[chosen],
            pace=corners.pace[chosen],
            of_vertices=lambda values: values,
            of_cells=lambda vectors: vectors[chosen // 3].T,
        )

    def __call__(
        self, view: View, seen: Floats, opposed: Floats | None, directions: Callable[[], Floats]
    ) -> Costs:
        """For the density `seen` and the share `opposed`, and the cells' latest `directions`."""
        group, law, directions = self._group, self._law, functools.cache(directions)
        assert group.cost is not None and view.own is not None
        own = functools.cache(functools.partial(view.own, self._number))

        def at(sites: Sites) -> terms.At:
            return sites.at(
                view.time,
                lambda: sites.of_vertices(seen),
                lambda: sites.of_vertices(own()),
                lambda: sites.of_cells(directions()),
                lambda: view.density,
                self._factor,
                SLOWEST_PERCEIVED * law.forward,
                opposed,
            )

        values = terms.evaluate(group.cost, "cost", group.name, at(self._corners))
        nudged = terms.denser(at(self._vertices), NUDGE * law.jam)
        rise = terms.probe(group.cost, "cost", group.name, nudged)
        with np.errstate(all="ignore"):
            rise = rise / values[self._chosen]
        feedback, blend = _steering(law, seen, np.where(np.isfinite(rise), rise, 1.0))
        if feedback.max() > _STIFF * law.forward:  # filter once more, as in a queue
            wider = vertex_means(self._grid, seen[self._grid.triangles].mean(axis=1))
            seen = seen + np.clip(feedback / (_STIFF * law.forward) - 1, 0, 1) * (wider - seen)
            values = terms.evaluate(group.cost, "cost", group.name, at(self._corners))
        values, barred = self._factor * values, None
        if values.max() == np.inf:
            is_infinite = np.isinf(values)
            barred = is_infinite[::3] | is_infinite[1::3] | is_infinite[2::3]
            values[barred.repeat(3)] = BARRED * values.max(where=~is_infinite, initial=1.0)
        cost, factors = split_cost(self._grid.triangles, values)
        return Costs(cost, factors, blend, False, barred, feedback * self._vertices.pace)


@helper
def _blend(law: LawTable, row: int, feedback: float) -> float:
    """Crosswind diffusion in proportion to the feedback that it must damp."""
    return min(_BLEND_GAIN * feedback / law.forward, 1.0) if row > _THIN_ROWS else 0.0


@compiled_loosely
def _tabulated(law: LawTable, density: Floats, slowness: Floats) -> tuple[Floats, Floats]:
    cost, blend, empty = np.empty(len(slowness)), np.zeros(len(density)), cost_at(law, 0.0)
    for vertex in range(len(density)):
        if density[vertex]:
            row, _ = interval_of(law, density[vertex])
            cost[vertex] = slowness[vertex] * cost_at(law, density[vertex])
            blend[vertex] = _blend(law, row, law.feedback[row])
        else:
            cost[vertex] = slowness[vertex] * empty
    cost[-1] = WALL
    return cost, blend


@compiled_loosely
def _against(
    law: LawTable, density: Floats, opposed: Floats, slowness: Floats, cost: Floats
) -> Floats:
    cost = cost.copy()
    for vertex in range(len(density)):
        if opposed[vertex]:
            cost[vertex] = slowness[vertex] * opposed_cost_at(law, density[vertex], opposed[vertex])
    return cost


@compiled_loosely
def _steering(law: LawTable, density: Floats, rise: Floats) -> tuple[Floats, Floats]:
    """The feedback and blend of a cost that grows by the factor `rise` when the crowd is nudged."""
    feedback, blend, nudge = np.empty(len(density)), np.empty(len(density)), NUDGE * law.jam
    for vertex in range(len(density)):
        here = density[vertex]
        row, _ = interval_of(law, here)
        beyond_default = rise[vertex] * cost_at(law, here) / cost_at(law, here + nudge) - 1
        added = here * speed_at(law, here) * max(beyond_default, 0.0) / nudge
        whole = law.feedback[row] + added
        feedback[vertex] = whole if added > 1e-3 * law.forward else 0.0
        blend[vertex] = _blend(law, row, whole)
    return feedback, blend
