"""The eikonal equation |∇φ| = c on triangles, with φ piecewise linear and c piecewise constant.

A vertex takes the least time over all straight paths to the far sides of its triangles (the
Hopf–Lax update). Vertices are settled in rising order, as in fast marching. At an obtuse corner a
later vertex can still improve a settled one, which is then queued again. So the answer is the
scheme's fixed point on any mesh, and no path ever leaves the floor.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.solvers.compiled import compiled, inlined

_UNSEEN, _SETTLED = -1, -2  # otherwise a vertex's slot in the heap
_WORTH_REDOING = 1e-13


class Stars(NamedTuple):
    """The triangles round each vertex v: rows `first[v]` to `first[v + 1]` of `ring`.

    A row of `ring` holds the triangle's two other vertices, then its number.
    """

    points: Floats
    first: Indices
    ring: Indices


def stars_of(mesh: Mesh) -> Stars:
    """The stars of all vertices of `mesh`."""
    order = np.argsort(mesh.triangles.ravel(), kind="stable")
    cell, corner = np.divmod(order, 3)
    others = [mesh.triangles[cell, (corner + turn) % 3] for turn in (1, 2)]
    first = np.append(0, np.cumsum(np.bincount(mesh.triangles.ravel())))
    ring = np.column_stack([*others, cell])
    return Stars(mesh.points.copy(), first.astype(np.int32), ring.astype(np.int32))


def solve_eikonal(
    mesh: Mesh,
    goal: str | Sequence[str],
    cost: float | ArrayLike | Callable[[Any, Any], ArrayLike] = 1.0,
) -> Floats:
    """The least total cost from each vertex to `goal`; infinite where no path leads there.

    Args:
        goal: the name of a line or zone, or a list of names.
        cost: in s/m, as a number, one value for each triangle, or a function of x and y.
    """
    if callable(cost):
        cost = checks.sample(cost, "cost", *mesh.centroids.T)
    costs = np.asarray(cost, dtype=float)
    if costs.shape not in ((), mesh.areas.shape):
        raise InputError(f"cost needs one value for each of the {len(mesh.areas)} triangles")
    if not (np.isfinite(costs) & (costs > 0)).all():
        raise InputError("cost must be positive and finite everywhere")
    potential = np.full(len(mesh.points), np.inf)
    for name in checks.items(goal, str, "goal"):
        checks.known(name, [*mesh.lines, *mesh.zones], "goal")
        potential[mesh.lines[name] if name in mesh.lines else mesh.triangles[mesh.zones[name]]] = 0
    march(stars_of(mesh), np.broadcast_to(costs, mesh.areas.shape).copy(), potential)
    return potential


@compiled
def march(stars: Stars, cost: Floats, potential: Floats) -> None:
    """Fill `potential` in place. On entry it is finite on the goal and infinite elsewhere."""
    points, first, ring = stars
    count = len(potential)
    heap, keys = np.empty(count, np.int32), np.empty(count)
    slot = np.full(count, _UNSEEN, np.int32)
    size = 0
    for vertex in range(count):
        if potential[vertex] < np.inf:
            _sift_up(heap, keys, slot, size, vertex, potential[vertex])
            size += 1
    while size:
        vertex = heap[0]
        size -= 1
        _sift_down(heap, keys, slot, size)
        slot[vertex] = _SETTLED
        here = potential[vertex]
        for row in range(first[vertex], first[vertex + 1]):
            for side in range(2):
                target, other = ring[row, side], ring[row, 1 - side]
                known = slot[other] == _SETTLED
                if potential[target] <= here and not (
                    known and potential[other] < potential[target]
                ):
                    continue
                value = here + _least_time(
                    points[target, 0] - points[vertex, 0],
                    points[target, 1] - points[vertex, 1],
                    points[other, 0] - points[vertex, 0],
                    points[other, 1] - points[vertex, 1],
                    potential[other] - here if known else np.inf,
                    cost[ring[row, 2]],
                )
                if slot[target] >= 0:
                    if value < potential[target]:
                        potential[target] = value
                        _sift_up(heap, keys, slot, slot[target], target, value)
                elif value + _WORTH_REDOING * abs(value) < potential[target]:
                    potential[target] = value
                    _sift_up(heap, keys, slot, size, target, value)
                    size += 1


@inlined
def _least_time(
    x: float, y: float, side_x: float, side_y: float, rise: float, cost: float
) -> float:
    """The time at (x, y), from a side that starts at the origin and whose potential gains `rise`.

    The path to the side's far end is left out: that vertex offers it when it is settled.
    """
    length_squared = side_x * side_x + side_y * side_y
    across_squared = cost * cost * length_squared - rise * rise
    if across_squared > 0:
        across = np.sqrt(across_squared)
        along, height = x * side_x + y * side_y, abs(x * side_y - y * side_x)
        foot = along * across - height * rise
        if 0 < foot < length_squared * across:
            return (rise * along + height * across) / length_squared
    return cost * np.sqrt(x * x + y * y)


@inlined
def _sift_up(heap: Indices, keys: Floats, slot: Indices, at: int, vertex: int, key: float) -> None:
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        heap[at], keys[at] = heap[parent], keys[parent]
        slot[heap[at]] = at
        at = parent
    heap[at], keys[at], slot[vertex] = vertex, key, at


@inlined
def _sift_down(heap: Indices, keys: Floats, slot: Indices, size: int) -> None:
    """Fill the root with the entry just past the heap's end."""
    vertex, key = heap[size], keys[size]
    at, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        heap[at], keys[at] = heap[child], keys[child]
        slot[heap[at]] = at
        at, child = child, 2 * child + 1
    heap[at], keys[at], slot[vertex] = vertex, key, at
