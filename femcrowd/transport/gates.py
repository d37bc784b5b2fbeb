"""Gates on inner lines: what they let through, and what they add to the potential.

A capacity is a flux constraint, like that of an exit. The wait at a gate is a toll that φ pays at
the line's vertices. At a one-way gate, those take their φ only from the far side.
"""

from collections.abc import Sequence

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.eikonal.marching import least_times
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.barriers import GateLine, banks_at
from femcrowd.transport.constraints import allowed_shares, constraints_of
from femcrowd.transport.door_queues import Queues
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.grid import Grid
from femcrowd.transport.perception import View, vertex_means
from femcrowd.transport.tables import LawTable

LONGEST_WAIT = 1e6  # s; it stands for a gate that stays shut


class Gates:
    """All `lines` of a problem. `pace` is each cell's speed factor.

    Attributes:
        facets, vertices: those on any gate.
        shut: the facets that nobody passes now, and `ruled` those with the one-way ones.
        against: the corners, 3 × cell + k, from which a way would lead against a one-way gate.
    """

    def __init__(
        self, mesh: Mesh, grid: Grid, law: LawTable, pace: Floats, lines: Sequence[GateLine]
    ) -> None:
        self._lines, self._grid, self._law = lines, grid, law
        self.facets: Indices = np.unique(np.concatenate([line.facets for line in lines]))
        self._vertices = [np.unique(grid.facet_vertices[line.facets]) for line in lines]
        self.vertices: Indices = np.unique(np.concatenate(self._vertices))
        self._banks = [banks_at(mesh, line.facets, line.signs) for line in lines]
        self._corners = self._corners_beside()
        members = np.array([np.isin(self.facets, line.facets) for line in lines])

        self._may_pass = np.ones((2, len(self.facets)), bool)  # along the normal, and against it
        against = [np.empty(0, np.int64)]
        for (gate, facets, signs), (before, _) in zip(lines, self._corners, strict=True):
            if gate.one_way:
                self._may_pass[(signs > 0).astype(int), self.facets.searchsorted(facets)] = False
                against.append(before)
        self.against = np.concatenate(against)

        limits = np.array([line.gate.capacity or np.inf for line in lines], float)
        self._limits = constraints_of(members[limits < np.inf], limits[limits < np.inf])
        widths = pace[grid.facet_cells[self.facets]].min(axis=1) * grid.lengths[self.facets]
        self._capacities, self._as_doorways = limits, law.capacity * (members @ widths)
        self._queues: dict[int, tuple[bytes, Queues, Mask]] = {}
        self.set_time(0.0)

    def set_time(self, time: float) -> None:
        """Open and shut the gates as they are from `time` on."""
        self._is_shut = np.array([line.gate.wait_at(time) > 0 for line in self._lines])
        shut = [
            line.facets for line, is_shut in zip(self._lines, self._is_shut, strict=True) if is_shut
        ]
        self.shut: Indices = np.unique(np.concatenate([self.facets[:0], *shut]))
        self._is_open = self._may_pass & ~np.isin(self.facets, self.shut)
        self.ruled: Indices = self.facets[~self._is_open.all(axis=0)]

    def face(self, number: int, goal: Goal, time: float) -> None:
        """Find the side of each gate on which a goal's people queue: that farther from the goal."""
        grid, mesh = self._grid, goal.domain.mesh
        seeds = goal.seeds(time, np.zeros(len(grid.points)))
        key = np.isfinite(seeds).tobytes()
        if number in self._queues and self._queues[number][0] == key:
            return
        distance = np.zeros(len(seeds))
        if not all(line.gate.one_way for line in self._lines):
            distance = least_times(mesh, seeds, np.ones(len(grid.areas)))
        distance = np.nan_to_num(distance, posinf=0.0)[mesh.triangles].sum(axis=1)
        ways_in, is_before = [], np.ones(len(grid.areas), bool)
        for line, banks, corners in zip(self._lines, self._banks, self._corners, strict=True):
            is_back = not line.gate.one_way and distance[banks[1]].sum() > distance[banks[0]].sum()
            before, beyond = corners[::-1] if is_back else corners
            ends = grid.triangles.flat[before.repeat(3)], grid.triangles[before // 3].ravel()
            ways_in.append(np.column_stack(ends))
            is_before[beyond // 3] = False
        edges = np.concatenate([grid.facet_vertices, grid.facet_vertices[:, ::-1]])
        leads_in = np.isin(topology.edge_keys(edges), topology.edge_keys(np.concatenate(ways_in)))
        is_followed = leads_in | ~np.isin(edges[:, 0], self.vertices)
        self._queues[number] = key, Queues(grid, self._law, is_followed), is_before

    def tolls(self, number: int, view: View, cost: Floats, factor: float) -> Floats:
        """The wait at each vertex, in the seconds of φ, for people with the speed `factor` β.

        It is that of `door_queues`, but the cost is trusted with the wait of a plain doorway.
        """
        (_, queues, is_before), seen = self._queues[number], view.density
        if view.streams is not None:
            seen = vertex_means(self._grid, view.streams.sum(axis=0) * is_before)
        gate_of, tolls = np.full(len(seen), -1, np.int32), np.zeros(len(seen))
        for place in np.flatnonzero(self._capacities < factor * self._as_doorways).tolist():
            gate_of[self._vertices[place]] = place
        ahead, through = queues.measure(gate_of, len(self._lines), seen, cost)
        felt = np.maximum(through, ahead / self._as_doorways)
        waits = np.maximum(factor * ahead / self._capacities - felt, 0.0)
        for place, (line, vertices) in enumerate(zip(self._lines, self._vertices, strict=True)):
            if self._is_shut[place]:
                waits[place] += factor * min(line.gate.wait_at(view.time), LONGEST_WAIT)
            tolls[vertices] = np.maximum(tolls[vertices], waits[place])
        return tolls

    def approach(
        self, directions: Floats, ranks: Floats, descends: np.ndarray, widths: Floats
    ) -> None:
        """Keep only the `widths` of those who head over the line. They have arrived, if it is shut.

        A toll turns everyone else away from the line, on both sides. See `dead_ends` for the rest.
        """
        facets, own = self.facets, widths[self.facets]
        ways, places = (own < 0).astype(np.int64), np.arange(len(own))
        senders = self._grid.facet_cells[facets, ways]
        heading = (directions[senders] * self._grid.normals[facets]).sum(axis=1)
        wants = (heading * own > 0) & self._may_pass[ways, places]
        widths[facets] = own * wants
        descends[senders[~wants]] = 0
        ranks[senders[wants & ~self._is_open.all(axis=0)]] = -np.inf

    def close(self, widths: Floats) -> None:
        """Clear the `widths` (goals, facets, points) through a shut gate, or against one."""
        if len(self.ruled):
            own = widths[:, self.facets]
            widths[:, self.facets] = own * np.where(own > 0, *self._is_open[..., None])

    @property
    def has_capacities(self) -> bool:
        """Whether `hold` has anything to do."""
        return bool(len(self._limits.capacities))

    def hold(self, flows: Floats, widths: Floats) -> None:
        """Scale down the `widths` where the people/s `flows` over `facets` would overrun a gate."""
        widths[:, self.facets] *= allowed_shares(self._limits, flows)[:, None]

    def _corners_beside(self) -> list[tuple[Indices, Indices]]:
        """For each line, the corners at its vertices that lie before it, and those beyond it.

        At an end in the open floor there is no such difference.
        """
        grid = self._grid
        near = np.flatnonzero(np.isin(grid.triangles, self.vertices).any(axis=1))
        fans = topology.separate_vertices(grid.triangles[near], grid.facet_vertices[self.facets])[0]
        corners, found = 3 * near[:, None] + np.arange(3), []
        for vertices, banks in zip(self._vertices, self._banks, strict=True):
            on_line: Mask = np.isin(grid.triangles[near], vertices)
            before, beyond = (
                np.isin(fans, fans[on_line & np.isin(near, bank)[:, None]]) for bank in banks
            )
            found.append((corners[before & ~beyond], corners[beyond & ~before]))
        return found
