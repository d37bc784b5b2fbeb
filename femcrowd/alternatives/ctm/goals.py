"""Which passages people take: the quickest path over the cells (Asano et al., section 3-3)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from femcrowd.alternatives.ctm.lattice import Lattice
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.errors import InputError
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets
from femcrowd.model.streams import Aim
from femcrowd.transport.goals.exits import ExitGoal
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.goals.places import DwellGoal, StandingRoom
from femcrowd.transport.tables import MOST_COST_WHILE_WAITING

_NEAR_TIE = 0.2  # a link that loses less than this share of its own time gets some of the people


class Turns(NamedTuple):
    """The `passages` in use, the `shares` of their cells' people that take them, and `widths`."""

    passages: Indices
    shares: Floats
    widths: Floats


class CellGoal:
    """The counterpart on the cells of a `goal` on the mesh, from which it takes doors and fences.

    Attributes:
        outlet_of: the goal's outlet for each of the lattice's `pieces` that it may leave by.
        hands_over: a mask of the passages at which people join their next stream.
        cells, density: see `stages.Spots`.
        waits: what `DoorQueues` adds at each vertex of the mesh, if any door is slow.
    """

    def __init__(
        self, mesh: Mesh, lattice: Lattice, aim: Aim, goal: Goal, free_speed: float
    ) -> None:
        self._patient_cost = MOST_COST_WHILE_WAITING / free_speed
        self.goal, self._lattice, self._mesh = goal, lattice, mesh
        cells, links, count = lattice.cells, lattice.links, len(lattice.pace)
        self._order = np.argsort(links.takers, kind="stable")
        starts = np.searchsorted(links.takers[self._order], np.arange(count + 1))
        columns = np.append(links.senders[self._order], np.arange(count)).astype(np.int32)
        self._pattern = columns, np.append(starts, len(columns)).astype(np.int32)
        own = np.isin(lattice.leaving.outlets.keys, goal.outlets.keys)
        self.pieces: Indices = lattice.outlets[own]
        ranking = np.argsort(goal.outlets.keys)
        self.outlet_of = ranking[
            np.searchsorted(goal.outlets.keys[ranking], lattice.leaving.outlets.keys[own])
        ]
        self.hands_over = np.zeros(len(lattice.widths), bool)
        self.cells = self._targets = np.empty(0, np.int64)
        self.density = goal.density
        self.waits: Floats | None = None
        if aim.kind == "cross":
            self._find_crossing(aim.names[0])
        if aim.kind in ("reach", "dwell"):
            self.cells = self._targets = self._at((aim.course.goal,) if aim.course else aim.names)
        self.set_doors()
        if isinstance(goal, DwellGoal):
            distance = self.potential(np.ones(count), 0.0, np.zeros(count))
            rooms = topology.label_components(count, np.column_stack([links.senders, links.takers]))
            self._room = StandingRoom(distance, cells.areas, rooms, len(self.cells), goal.density)

    def _at(self, names: tuple[str, ...]) -> Indices:
        mesh, cells = self._mesh, self._lattice.cells
        rims, parts = cells.fragments.rims, []
        for name in names:
            if name in mesh.lines:
                parts.append(rims.fragments[np.isin(rims.facets, line_facets(mesh, name)[0])])
            else:
                parts.append(np.flatnonzero(np.isin(cells.fragments.triangles, mesh.zones[name])))
        return np.unique(cells.of_fragment[np.concatenate(parts)])

    def _find_crossing(self, name: str) -> None:
        lattice, signs = self._lattice, np.zeros(len(self.goal.passable) + 1)
        facets, own = line_facets(self._mesh, name)
        signs[facets] = own
        leftwards = lattice.links.through @ signs[lattice.cells.fragments.contacts.facets] > 1e-9
        if not leftwards.any():
            raise InputError(f"line {name!r} lies within one cell; lower cell_size to cross it")
        self.hands_over[: len(leftwards)] = leftwards

    def set_doors(self) -> None:
        """Follow the doors of the goal on the mesh."""
        lattice, goal, cells = self._lattice, self.goal, self._lattice.cells
        self._blocked = lattice.along(~goal.passable)
        seats = self._mesh.triangles[cells.fragments.triangles[cells.seats], 0]
        waiting = False if goal.waiting is None else goal.waiting[seats]
        self._cost_limit = np.where(waiting, self._patient_cost, np.inf) / lattice.pace
        self._aimed = self._open = self.pieces
        if isinstance(goal, ExitGoal):
            self._aimed = self.pieces[goal.aimed[self.outlet_of]]
            self._open = self.pieces[goal.is_open[self.outlet_of]]

    def make_room(self, people: float, standing: Floats) -> None:
        """See `DwellWay.make_room`."""
        self.cells, self._targets = self._room.spots(people, standing)

    def potential(self, cost: Floats, time: float, beyond: Floats) -> Floats:
        """The seconds from each cell, at `cost` in s/m, when `beyond` remain after the stage."""
        return self._solve(cost, time, beyond)[0]

    def turns(
        self, cost: Floats, time: float, beyond: Floats, peopled: Mask
    ) -> tuple[Floats, Turns]:
        """The potential, and how the people of the `peopled` cells divide among their passages."""
        lattice, links, count = self._lattice, self._lattice.links, len(cost)
        potential, times, at_doors = self._solve(cost, time, beyond)
        is_leaving = np.isfinite(at_doors) & (at_doors <= potential + 1e-9 * (1 + abs(potential)))
        used = np.flatnonzero((peopled & ~is_leaving)[links.senders])
        crosses, takers = self.hands_over[used], links.takers[used]
        here = potential[links.senders[used]]
        ahead = np.where(crosses, beyond[takers], potential[takers])
        onward = np.where(crosses, np.isfinite(ahead), ~self._blocked[used] & (ahead < here))
        used, here, ahead = used[onward], here[onward], ahead[onward]
        weights = 1 - (times[used] + ahead - here) / (_NEAR_TIE * times[used])
        used, weights = used[weights > 0], weights[weights > 0]
        doors = self._open[is_leaving[lattice.senders[self._open]]]
        passages, weights = np.append(used, doors), np.append(weights, lattice.widths[doors])
        senders = lattice.senders[passages]
        sums = np.bincount(senders, weights, count)[senders]
        # A cell at a door offers its whole width, however little of the door is its own.
        breadths = links.breadths[lattice.senders[doors], lattice.directions[doors]]
        widths = np.append(links.widths[used], np.maximum(breadths, sums[len(used) :]))
        return potential, Turns(passages, weights / sums, widths)

    def _solve(self, cost: Floats, time: float, beyond: Floats) -> tuple[Floats, Floats, Floats]:
        """By Dijkstra's algorithm. Also gives each link's time, and that by a cell's own door."""
        lattice, links, count = self._lattice, self._lattice.links, len(cost)
        cost = np.minimum(cost, self._cost_limit)
        times = links.lengths * (cost[links.senders] + cost[links.takers]) / 2
        at_doors, cells = np.full(count, np.inf), lattice.senders[self._aimed]
        distances = lattice.leaving.distances[self._aimed - len(times)]
        np.minimum.at(at_doors, cells, cost[cells] * distances + self._after_doors(time))
        seeds, crossing = at_doors.copy(), np.flatnonzero(self.hands_over)
        seeds[self._targets] = beyond[self._targets]
        ends = times[crossing] + beyond[links.takers[crossing]]
        np.minimum.at(seeds, links.senders[crossing], ends)
        lowest = min(seeds.min(), 0)
        weights = np.append(np.where(self._blocked, np.inf, times)[self._order], seeds - lowest)
        graph = csr_array((weights, *self._pattern), (count + 1, count + 1))
        return dijkstra(graph, indices=count)[:count] + lowest, times, at_doors

    def _after_doors(self, time: float) -> Floats | float:
        """The exits' own potentials and waits, at the pieces aimed for."""
        if not isinstance(self.goal, ExitGoal) or (
            self.waits is None and not self.goal.onward_costs
        ):
            return 0.0
        waits = np.zeros(len(self._mesh.points)) if self.waits is None else self.waits
        mesh, doors = self._mesh, self._lattice.leaving.outlets[self._aimed - len(self._order)]
        seeds = ExitGoal.seeds(self.goal, time, waits)  # on the whole floor, not a cut one
        on_facets = seeds[facets_of(mesh).vertices[doors.facets]].mean(axis=1)
        return np.where(
            doors.facets >= 0, on_facets, seeds[mesh.triangles[doors.cells]].mean(axis=1)
        )
