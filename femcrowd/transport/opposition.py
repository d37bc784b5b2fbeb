"""How far each goal's people would walk against the crowd, which sets the speed that they expect.

That speed is f s + max(f, Q/ρ)(1 − s), where s = m·e is held between 0 and 1, and m is the mean
direction of the crowd. With f for all, a jam between two streams would cost without bound, though
both get through it. With Q/ρ where that is slower, the streams would part into lanes of the mesh's
scale, though Q is measured with the lanes in it.
"""

from collections.abc import Callable

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled_loosely, uint32
from femcrowd.transport.flux import TRACE
from femcrowd.transport.grid import Grid

_BATCH = 256  # cells; they are skipped together where the crowd is thin


class Opposition:
    """For `goals` goals, and streams that have the `goal_numbers`.

    Attributes:
        threshold: the density up to which s does not matter.
        directions: (goals, 2, cells) e in the step before, to be kept by the scheme while
            `is_needed`. Whoever has none counts as agreeing.
    """

    def __init__(self, grid: Grid, goals: int, goal_numbers: Indices, threshold: float) -> None:
        self._grid, self._goal_numbers, self.threshold = grid, goal_numbers, threshold
        self.directions, self.is_needed = np.zeros((goals, 2, len(grid.areas))), False
        nobody = np.zeros(len(grid.points))  # to compile the loops off the clock
        _opposing(grid, self.directions, goal_numbers, np.zeros((0, 0)), nobody > 0)
        _share(nobody, nobody)

    def shares(
        self, streams: Floats, seen: Floats, smooth: Callable[[Floats], Floats], learn: bool
    ) -> dict[int, Floats]:
        """1 − s at the vertices, for the goals that anyone opposes where it matters.

        Args:
            streams: each stream's density in each cell.
            seen: the total at the vertices, to which `smooth` has been applied.
            learn: whether this is for a step, and not for an observer.
        """
        is_needed = bool(seen.max() > self.threshold)
        if learn:
            if self.is_needed and not is_needed:
                self.directions.fill(0)
            self.is_needed = is_needed
        if not is_needed:
            return {}
        given = self.directions, self._goal_numbers, streams, seen > self.threshold
        opposing, is_opposed = _opposing(self._grid, *given)
        return {n: _share(smooth(opposing[n]), seen) for n in np.flatnonzero(is_opposed).tolist()}


@compiled_loosely
def _opposing(
    grid: Grid, directions: Floats, goal_numbers: Indices, density: Floats, matters: np.ndarray
) -> tuple[Floats, np.ndarray]:
    """ρ (1 − m·e) for each goal, as means round the vertices that matter; and if there is any."""
    opposing = np.zeros((len(directions), len(matters)))
    is_opposed, (x, y, people, against) = np.zeros(len(directions), np.bool_), np.empty((4, _BATCH))
    for first in range(0, len(grid.areas), _BATCH):
        batch = slice(first, first + _BATCH)
        corners, areas = grid.triangles[batch].ravel(), grid.areas[batch]
        for vertex in corners:
            if matters[uint32(vertex)]:
                break
        else:
            continue
        x[:] = y[:] = people[:] = 0.0
        for stream, goal in enumerate(goal_numbers):
            row, ex, ey = (
                density[stream, batch],
                directions[goal, 0, batch],
                directions[goal, 1, batch],
            )
            for cell in range(len(areas)):
                x[cell] += row[cell] * ex[cell]
                y[cell] += row[cell] * ey[cell]
                people[cell] += row[cell] * (ex[cell] * ex[cell] + ey[cell] * ey[cell])
        for goal in range(len(directions)):
            ex, ey, sums, count = (
                directions[goal, 0, batch],
                directions[goal, 1, batch],
                opposing[goal],
                0,
            )
            for cell in range(len(areas)):
                own = people[cell] * (ex[cell] * ex[cell] + ey[cell] * ey[cell])
                own -= x[cell] * ex[cell] + y[cell] * ey[cell]
                is_more_than_rounding = own > 1e-12 * people[cell] + TRACE
                against[cell] = own * areas[cell] * is_more_than_rounding
                count += is_more_than_rounding
            is_opposed[goal] |= count > 0
            for cell in range(len(areas) if count else 0):
                for corner in range(3):
                    sums[uint32(corners[uint32(3 * cell + corner)])] += against[cell]
    for goal in range(len(opposing)):
        sums = opposing[goal]
        for place in range(len(sums) if is_opposed[goal] else 0):
            sums[place] *= grid.vertex_share[place] * matters[place]
    return opposing, is_opposed


@compiled_loosely
def _share(opposing: Floats, seen: Floats) -> Floats:
    for vertex in range(len(seen)):
        opposing[vertex] = min(opposing[vertex] / max(seen[vertex], TRACE), 1.0)
    return opposing
