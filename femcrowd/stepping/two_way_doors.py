"""A door in a wall by which people both come and go passes no more than the two-way diagram allows.

With X coming in and Y going out, that is Q + (capacity − Q) ((X − Y)/(X + Y))² for each metre.
Otherwise the entrance would give the supply and the exit take the demand, each on the whole width.
"""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import line_facets
from femcrowd.stepping.entrances import Entrances
from femcrowd.transport.constraints import allowed_shares
from femcrowd.transport.floor import Floor


class TwoWayDoors:
    """Each is the part of an inflow's line that lies on a wall and is some goal's outlet too.

    Attributes:
        exist: whether there is any, and the mixture flux holds.
    """

    def __init__(self, floor: Floor, entrances: Entrances) -> None:
        self._floor, grid, problem = floor, floor.grid, floor.problem
        outlets = np.concatenate([goal.outlets.facets for goal in floor.goals])
        lines = list(dict.fromkeys(own.line for group in problem.groups for own in group.inflow))
        # The last door stands for none, and the last facet for the inside of a goal zone.
        door_of = np.full(len(grid.lengths) + 1, len(lines))
        for number, line in enumerate(lines):
            both = np.intersect1d(line_facets(problem.mesh, line)[0], outlets)
            door_of[both[grid.facet_cells[both, 1] < 0]] = number
        facets = np.flatnonzero(door_of < len(lines))
        self.exist = floor.mixture is not None and bool(len(facets))
        self._cells = grid.facet_cells[facets, 0]
        widths = floor.pace[self._cells] * grid.lengths[facets]
        self._capacities = floor.law.capacity * np.bincount(door_of[facets], widths, len(lines) + 1)
        self._capacities[-1] = np.inf
        self._ratio = floor.law.two_way_capacity / floor.law.capacity
        self._of_inlets, self._of_outlets = door_of[entrances.facets], door_of[outlets]
        self._inlet_places = facets.searchsorted(entrances.facets).clip(max=len(facets) - 1)
        self._outlet_places = facets.searchsorted(outlets).clip(max=len(facets) - 1)
        self._inlet_widths = (
            grid.lengths[entrances.facets] / np.bincount(entrances.facets)[entrances.facets]
        )
        goals = np.repeat(np.arange(len(floor.goals)), np.diff(floor.first_outlet))
        self._leaves_by = floor.goal_numbers[:, None] == goals

    def shares(self, density: Floats, needed: Floats) -> tuple[Floats, Floats]:
        """How much of what would pass may do so, at each inlet and at each of all goals' outlets.

        Args:
            density: each stream's in each cell.
            needed: as `Entrances.supply_needed` gives it.
        """
        floor, count, places = self._floor, len(self._capacities), self._outlet_places
        there = floor.trace(density.take(self._cells, axis=1), floor.pace[self._cells])
        entering = np.minimum(needed.mean(axis=1), there.supply[self._inlet_places])
        coming = np.bincount(self._of_inlets, entering * self._inlet_widths, count)
        widths = np.concatenate([goal.open_widths for goal in floor.goals])
        leaving = widths * there.demand[places] * (there.share[:, places] * self._leaves_by).sum(0)
        if len(floor.exits.capacities):
            leaving *= allowed_shares(floor.exits, leaving * (self._of_outlets < count - 1))
        going = np.bincount(self._of_outlets, leaving, count)
        both = np.maximum(coming + going, 1e-300)
        most = self._capacities * (self._ratio + (1 - self._ratio) * ((coming - going) / both) ** 2)
        shares = np.divide(most, both, out=np.ones(count), where=both > most * (1 + 1e-12))
        return shares[self._of_inlets, None], shares[self._of_outlets]
