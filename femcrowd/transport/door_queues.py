"""The wait at each of a goal's doors, as far as the potential cannot see it.

A queue at a slow door is a thin layer near the jam, whose cost no mesh resolves. But whoever has N
people ahead needs N/C seconds at a door that passes C people/s. So φ on that door is raised by

    max(N/C − T, 0)

where N counts its queue, and T is the time through that queue which the cost itself gives.
A door is slow if it has a capacity, or if it is coarsely meshed and under half as wide as another.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.heap import SETTLED, UNSEEN, lower, refill
from femcrowd.compiled.jit import compiled, int64
from femcrowd.model.problem import Problem, streams_in
from femcrowd.transport.goals.exits import ExitGoal
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.grid import Grid
from femcrowd.transport.perception import View, vertex_means
from femcrowd.transport.tables import LawTable

_QUEUEING = (0.7, 1.0)  # critical densities, between which a crowd comes to belong to the queue
_NEAR = 1.0  # m from the door, or a tenth of a small floor; within it everyone belongs to the queue
_FEWEST_EDGES = 4  # across a door, for the cost to resolve the queue of one without a capacity


class Queues:
    """Measures the queues at doors or gates.

    It searches along the facets and then against them, as far as those are marked `is_followed`.
    """

    def __init__(self, grid: Grid, law: LawTable, is_followed: Mask | slice = slice(None)) -> None:
        self._grid = grid
        self._bounds = law.critical, min(_NEAR, float(np.ptp(grid.points, axis=0).max()) / 10)
        edges = np.concatenate([grid.facet_vertices, grid.facet_vertices[:, ::-1]])[is_followed]
        shape = (len(grid.points),) * 2
        lengths = csr_array((np.tile(grid.lengths, 2)[is_followed], edges.T), shape)
        self._edges = lengths.indptr, lengths.indices, lengths.data

    def measure(
        self, door_of: Indices, doors: int, density: Floats, cost: Floats
    ) -> tuple[Floats, Floats]:
        """N and T of each door. `door_of` is its number at its vertices, and elsewhere −1."""
        return _measure(self._grid, self._edges, door_of, doors, density, cost, *self._bounds)


class DoorQueues:
    """The queues of one goal.

    Args:
        rivals: the streams that leave by any of its doors.
        capacities: of each door, in people a second of φ; infinite where the cost sees the queue.
    """

    def __init__(self, goal: ExitGoal, rivals: Indices, capacities: Floats, law: LawTable) -> None:
        self._goal, self._rivals, self._capacities = goal, rivals, capacities
        self._queues = Queues(goal.floor, law)

    def waits(self, view: View, cost: Floats) -> Floats:
        """What is added to φ at each vertex of the floor, which has `cost` s/m."""
        grid, density = self._goal.floor, view.density
        if view.streams is not None:
            density = vertex_means(grid, view.streams[self._rivals].sum(axis=0))
        door_of = self._goal.open_door_of
        ahead, through = self._queues.measure(door_of, len(self._capacities), density, cost)
        waits = np.maximum(ahead / self._capacities - through, 0.0)
        return np.append(waits, 0.0)[door_of]


def door_queues_of(
    problem: Problem, goals: Sequence[Goal], law: LawTable, pace: Floats
) -> dict[int, DoorQueues]:
    """By number, for the goals whose people choose among doors of which any is slow."""
    streams, found = streams_in(problem), {}
    for number, goal in enumerate(goals):
        if not (isinstance(goal, ExitGoal) and goal.has_alternatives):
            continue
        aims = [(n, own) for n, own in enumerate(streams) if own.aim.kind == "leave"]
        rivals = {n: own for n, own in aims if goal.doors.keys() & own.aim.names}
        shares = [own.share for own in rivals.values()]
        factor = np.average([own.speed_factor for own in rivals.values()], weights=shares)
        limits = {door.name: door.capacity / factor for door in problem.exits if door.capacity}
        cells, facets = goal.outlets.cells, goal.outlets.facets
        most = np.where(
            facets >= 0, law.capacity * pace[cells] * goal.floor.lengths[facets], np.inf
        )
        flows = {name: most[members].sum() for name, members in goal.doors.items()}
        capacities = np.full(len(flows), np.inf)
        for door, (name, flow) in enumerate(flows.items()):
            is_narrow = goal.doors[name].sum() < _FEWEST_EDGES and 2 * flow < max(flows.values())
            if name in limits or is_narrow:
                capacities[door] = min(limits.get(name, np.inf), flow)
        if np.isfinite(capacities).any():
            found[number] = DoorQueues(goal, np.array([*rivals]), capacities, law)
    return found


@compiled
def _measure(
    grid: Grid,
    edges: tuple[Indices, Indices, Floats],
    door_of: Indices,
    door_count: int,
    density: Floats,
    cost: Floats,
    critical: float,
    near: float,
) -> tuple[Floats, Floats]:
    """Dijkstra's search from all doors at once, as far as their queues reach."""
    (first, ends, lengths), count = edges, len(density)
    heap, keys, slot = (
        np.empty(count + 1, np.int32),
        np.empty(count + 1),
        np.full(count, UNSEEN, np.int32),
    )
    doors, belonging, size = door_of.copy(), np.ones(count), int64(0)
    for seed in np.flatnonzero(door_of >= 0):
        size = lower(heap, keys, slot, size, int64(seed), 0.0)
    walked = np.zeros(count)
    ahead, outside = np.zeros(door_count), np.full(door_count, np.inf)
    while size:
        vertex, time, size = int64(heap[0]), keys[0], size - 1
        refill(heap, keys, slot, size)
        slot[vertex], door = SETTLED, doors[vertex]
        ahead[door] += belonging[vertex] * density[vertex] / (3 * grid.vertex_share[vertex])
        onward = (density[vertex] / critical - _QUEUEING[0]) / (_QUEUEING[1] - _QUEUEING[0])
        if onward <= 0 and time:
            outside[door] = min(outside[door], time)
        onward = min(onward, belonging[vertex]) if walked[vertex] >= near else 1.0
        for edge in range(first[vertex], first[vertex + 1] if onward > 0 else 0):
            other = int64(ends[edge])
            key = time + lengths[edge] * (cost[vertex] + cost[other]) / 2
            if slot[other] == UNSEEN or (slot[other] != SETTLED and key < keys[slot[other]]):
                size = lower(heap, keys, slot, size, other, key)
                doors[other], belonging[other] = door, onward
                walked[other] = walked[vertex] + lengths[edge]
    return ahead, np.where(outside < np.inf, outside, 0.0)
