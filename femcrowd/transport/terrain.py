"""Cells whose fundamental diagram is not the law's: flights, and zones that are slow for a time.

The schemes know one law. Here its flux across a facet is turned into that of the cells' own
diagrams, by scaling the facet's width with

    min(D′ upwind, S′ downwind) / min(D upwind, S downwind)

and likewise its speed and its cost. So the widths still show how fast cells empty and fill, and
every bound holds. A goal's people take the diagram for going up wherever their direction climbs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.compiled.jit import compiled, compiled_bare, helper, uint32
from femcrowd.meshing.mesh import rises_of
from femcrowd.model.newels import lane_factors
from femcrowd.model.problem import Problem, flights_in
from femcrowd.model.stairs import flows_on
from femcrowd.transport.grid import FacetPoints, Grid
from femcrowd.transport.tables import INTERVALS, LawTable

FLOW, DEMAND, SUPPLY = range(3)
_INSIDE = 1e-6  # of the table's interval; ratios are taken this far from no crowd, and from the jam


class Ground(NamedTuple):
    """The diagrams as one goal's people meet them. Diagram 0 is the law's.

    Attributes:
        tables: (3, diagrams, densities) the flow, demand and supply, spaced as in a `LawTable`.
        diagrams, factors: each cell's diagram, and the speed factor of its closures.
        scales: of each diagram. An escalator's is 1/β, as it carries everyone alike.
    """

    tables: Floats
    jam: float
    diagrams: Indices
    factors: Floats
    scales: Floats


class Terrain:
    """For goals whose people have the `speed_factors` β. `pace` is each cell's factor k.

    Attributes:
        steps: a mask of the facets at which the diagram changes, now or at any time.
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        law: LawTable,
        pace: Floats,
        speed_factors: Sequence[float],
    ) -> None:
        self._grid, self._pace, self._zones = grid, pace, problem.mesh.zones
        self._closures = [closure for closure in problem.closures if closure.speed_factor]
        density = np.linspace(0, law.jam, INTERVALS + 1)
        flows, carries = [density * law.speed], [False]
        self._down = np.zeros(len(pace), np.int32)  # the diagram for going up is the next
        for cells, diagrams in flights_in(problem).values():
            self._down[cells] = len(flows)
            flows += [flows_on(diagram, problem.law, density, flows[0]) for diagram in diagrams]
            carries += [diagram.kind == "escalator" for diagram in diagrams]
        supplies = np.maximum.accumulate(np.fliplr(flows), axis=1)
        tables = np.array([flows, np.maximum.accumulate(flows, axis=1), np.fliplr(supplies)])
        self._factors = np.ones(len(pace))
        self._grounds = [
            Ground(tables, law.jam, self._down.copy(), self._factors, np.where(carries, 1 / own, 1))
            for own in speed_factors
        ]

        self._flights, self._rises = np.flatnonzero(self._down), rises_of(problem.mesh)
        lanes = lane_factors(problem.mesh, flights_in(problem).values())
        self._detours = lanes * (grid.areas / grid.plan_areas)[:, None]
        kinds = self._down.astype(float)
        for closure in self._closures:
            kinds[self._zones[closure.name]] += 0.5 + kinds.max()
        first, second = kinds[grid.facet_cells.T]
        is_inner = grid.facet_cells[:, 1] >= 0
        self._cells = np.flatnonzero(kinds)
        self.steps: Mask = is_inner & (first != second)
        self._facets = np.flatnonzero(is_inner & (first + second > 0))
        on_flights = self._down[grid.facet_cells] > 0
        ends = np.flatnonzero(is_inner & (on_flights[:, 0] != on_flights[:, 1]))
        self._ends = ends, grid.facet_cells[ends][on_flights[ends]]
        # The vertices that have only flights round them, and a cell at each.
        vertices, corners = np.unique(grid.triangles[self._flights], return_index=True)
        within = ~np.isin(vertices, grid.triangles[self._down == 0])
        self._vertices, self._at_vertices = vertices[within], self._flights[corners[within] // 3]
        self._plain = self._grounds[0]._replace(diagrams=self._down, factors=np.ones(len(pace)))
        self._when_empty = _ratios(self._plain, FLOW, self._at_vertices, np.zeros(within.sum()))

    def set_time(self, time: float) -> None:
        """Slow the zones as they are from `time` on."""
        self._factors.fill(1)
        for closure in self._closures:
            if closure.holds_at(time):
                self._factors[self._zones[closure.name]] *= closure.speed_factor

    def slowness(self, number: int) -> Floats:
        """The factor on a goal's cost in each cell, from each of its corners, when nobody is there.

        A metre in plan is longer on a slope. A way from a corner climbs if its bisector does.
        """
        grid, ground, cells = self._grid, self._grounds[number], self._flights
        corners = grid.points[grid.triangles[cells]]
        arms = [np.roll(corners, turn, axis=1) - corners for turn in (1, 2)]
        bisectors = arms[0] / norm(arms[0])[..., None] + arms[1] / norm(arms[1])[..., None]
        diagrams = self._down[cells, None] + ((bisectors * self._rises[cells, None]).sum(2) > 0)
        slowness = self._detours / self._factors[:, None]
        free_flows = ground.tables[FLOW, :, 1] * ground.scales
        slowness[cells] *= free_flows[0] / free_flows[diagrams]
        return slowness

    def crowd_in(self, cost: Floats, seen: Floats) -> None:
        """Make a `cost` at the vertices rise with the density `seen` as each flight's does."""
        ratios = _ratios(self._plain, FLOW, self._at_vertices, seen[self._vertices])
        cost[self._vertices] *= self._when_empty / ratios

    def steer(self, number: int, directions: Floats, passable: Mask, widths: Floats) -> None:
        """Choose a goal's diagrams for its `directions` in all cells, and set the flights' ends.

        A queue bends the directions there, so an end is crossed at right angles, as an exit is.
        """
        _choose(self._flights, self._down, self._rises, directions, self._grounds[number].diagrams)
        ends, cells = self._ends
        across = (directions[cells] * self._grid.normals[ends]).sum(axis=1)
        whole = np.copysign(self._grid.lengths[ends], across)
        widths[ends] = np.where(passable[ends] & (across * widths[ends] > 0), whole, widths[ends])

    def scale_widths(self, number: int, points: FacetPoints, total: Floats, widths: Floats) -> None:
        """Change a goal's `widths` at `points`, for the `total` density that they refer to."""
        sides = self._facets, self._grid.facet_cells
        _scale(self._grounds[number], *sides, self._pace, points, total, widths)

    def scale_velocity(
        self, number: int, streams: Indices, total: Floats, velocity: Floats
    ) -> None:
        """Change the `velocity` (2, streams, cells, q) of `streams`; `total` is (cells, q)."""
        there = total[self._cells]
        ratios = self.ratios(number, FLOW, self._cells.repeat(there.shape[1]), there.ravel())
        for stream in streams:
            velocity[:, stream, self._cells] *= ratios.reshape(there.shape)

    def ratios(self, number: int, table: int, cells: Indices, density: Floats) -> Floats:
        """A goal's `FLOW` or `DEMAND` over the law's, at each `density` in `cells`."""
        return _ratios(self._grounds[number], table, cells, density)

    def speed_ratios(self, number: int, directions: Floats, density: Floats) -> Floats:
        """The speed over the law's in all cells, for other `directions` than those of a step."""
        ground = self._grounds[number]._replace(diagrams=self._down.copy())
        _choose(self._flights, self._down, self._rises, directions, ground.diagrams)
        return _ratios(ground, FLOW, np.arange(len(density)), density)


@helper
def _looked_up(ground: Ground, table: int, cell: int, density: float) -> tuple[float, float]:
    """A cell's own value, and the law's."""
    position = min(max(density * (INTERVALS / ground.jam), _INSIDE), INTERVALS - _INSIDE)
    row, diagram, tables = uint32(position), uint32(ground.diagrams[cell]), ground.tables
    along = position - row
    own = tables[table, diagram, row] * (1 - along) + tables[table, diagram, row + 1] * along
    plain = tables[table, 0, row] * (1 - along) + tables[table, 0, row + 1] * along
    return own * ground.scales[diagram] * ground.factors[cell], plain


@compiled
def _ratios(ground: Ground, table: int, cells: Indices, density: Floats) -> Floats:
    ratios = np.empty(len(cells))
    for number, cell in enumerate(cells):
        own, plain = _looked_up(ground, table, cell, density[number])
        ratios[number] = own / plain if plain > 0 else 1.0
    return ratios


@compiled_bare
def _choose(
    flights: Indices, down: Indices, rises: Floats, directions: Floats, diagrams: Indices
) -> None:
    for cell in flights:
        rise = directions[cell, 0] * rises[cell, 0] + directions[cell, 1] * rises[cell, 1]
        diagrams[cell] = down[cell] + (rise > 0)


@compiled_bare
def _scale(
    ground: Ground,
    facets: Indices,
    facet_cells: Indices,
    pace: Floats,
    points: FacetPoints,
    total: Floats,
    widths: Floats,
) -> None:
    count = len(points.weights)
    for facet in facets:
        for point in range(facet * count, (facet + 1) * count):
            if widths[point]:
                sender, taker = facet_cells[facet, 0], facet_cells[facet, 1]
                here, there = total[points.left[point]], total[points.right[point]]
                if widths[point] < 0:
                    sender, taker, here, there = taker, sender, there, here
                demand, plain_demand = _looked_up(ground, DEMAND, sender, here)
                supply, plain_supply = _looked_up(ground, SUPPLY, taker, there)
                plain = min(pace[sender] * plain_demand, pace[taker] * plain_supply)
                if plain > 0:
                    widths[point] *= min(pace[sender] * demand, pace[taker] * supply) / plain
