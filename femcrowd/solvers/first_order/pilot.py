"""Steers the streams of one way: from the costs to its potential and the widths of the facets."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.solvers import steering
from femcrowd.solvers.crew import Crew
from femcrowd.solvers.dead_ends import Network, search_of
from femcrowd.solvers.first_order import routing
from femcrowd.solvers.first_order.tiles import Tiles, by_threes, spans_of
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.lane_memory import new_table
from femcrowd.solvers.necks import Necks, narrow
from femcrowd.solvers.sweeping.mending import Given
from femcrowd.solvers.sweeping.rings import Rings
from femcrowd.solvers.sweeping.sweeper import Sweeper
from femcrowd.solvers.sweeping.update import WALL
from femcrowd.solvers.tables import LawTable
from femcrowd.solvers.ways.way import Way


class Site(NamedTuple):
    """What all pilots read."""

    grid: Grid
    tiles: Tiles
    network: Network
    necks: Necks
    law: LawTable


class Pilot:
    """One way's arrays. Pilots share nothing that they write, so each can have its own thread."""

    def __init__(
        self, way: Way, rings: Rings, site: Site, widths: Floats, outlet_widths: Floats
    ) -> None:
        self.sweeper = Sweeper(way.chart.mesh.points, rings)
        self._way, self._site, self._search = way, site, search_of(site.network)
        self._widths, self._outlet_widths = widths, outlet_widths
        is_cut = way.chart.grid is not site.grid
        self._corners = by_threes(way.chart.grid.triangles) if is_cut else site.tiles.corners
        self._headings = new_table(len(site.grid.areas))
        self._descends = np.zeros(len(self._headings) + 1, np.int8)
        self._was_busy = np.ones(len(site.tiles.first_facet) - 1, bool)

    def solve(
        self,
        seeds: Floats,
        blend: Floats,
        cost: Floats,
        pace: Floats,
        needed: Indices,
        most_wear: float | None,
    ) -> None:
        """See `Sweeper.solve`. `blend` is given on the floor, and `pace` is the zones' factor."""
        way = self._way
        if way.is_waiting:
            limit = way.cost_limit[self._site.grid.triangles[:, 0]] / pace
            cost = np.append(np.minimum(cost[:-1], limit), WALL)
        self.sweeper.solve(Given(seeds, blend[way.chart.origin], cost), needed, most_wear)

    def steer(self, crew: Crew, busy: Mask, total: Floats) -> None:
        """Set the widths of the facets on the `busy` tiles, and those of the outlets."""
        grid, tiles, network, necks, law = self._site
        way, headings, widths, descends = self._way, self._headings, self._widths, self._descends
        ranks, was_busy, self._was_busy = headings[:, routing.RANK], self._was_busy, busy
        nodes, passable = self.sweeper.nodes, way.passable
        spans = spans_of(len(total), crew.size)
        for_cells = self._corners, grid.thickness, nodes, busy, was_busy, headings
        crew.map(lambda span: routing.find_headings(*for_cells, *span), spans)
        steering.turn_along_walls(way.chart.grid, way.walls, headings)
        ranks[way.drains] = -np.inf
        descends.fill(0)
        for_facets = tiles, headings, passable.view(np.int8), busy, widths, descends
        crew.map(lambda span: routing.find_widths(*for_facets, *span), spans)
        turning = steering.corner_turning(grid, headings)
        steering.widen(grid.wall_facets, network, turning, total, law.critical, way.hugging, widths)
        routing.drain_doubtful(network, self._search, ranks, passable, total, descends, widths)
        way.open_crossing(headings[:, :2], widths)
        if len(necks.widths):
            narrow(necks, law, grid, total.reshape(-1, 1), widths)
        slanted = headings[way.outlets.cells[way.slanted], :2] if len(way.slanted) else headings[:0]
        self._outlet_widths[:] = way.outlet_widths(slanted)
