"""How far each goal's people would walk against the crowd, which sets the speed that they expect.

That speed is f s + max(f, Q/ρ)(1 − s), where s = m·e is held between 0 and 1, and m is the mean
direction of the crowd. With f for all, a jam between two streams would cost without bound, though
both get through it. With Q/ρ where that is slower, the streams would part into lanes of the mesh's
scale, though Q is measured with the lanes in it.
"""

from collections.abc import Callable, Mapping

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled_loosely, uint32
from femcrowd.transport.flux import TRACE
from femcrowd.transport.grid import Grid

_KEPT_STEPS = 8  # s is renewed so often; at every step, routes through a jam would flip to and fro
_BATCH = 256  # cells; they are skipped together where the crowd is thin


class Opposition:
    """For `goals` goals, and streams that have the `goal_numbers`.

    Args:
        smooth: what is done to the density that people see.

    Attributes:
        threshold: the density up to which s does not matter.
        shares: 1 − s at the vertices, for the goals that anyone opposes where it matters.
        is_due: whether this step must fill `directions`, shape (goals, 2, cells), and `renew`.
            Whoever has no direction counts as agreeing.
    """

    def __init__(
        self,
        grid: Grid,
        goals: int,
        goal_numbers: Indices,
        threshold: float,
        smooth: Callable[[Floats], Floats],
    ) -> None:
        self._grid, self._goal_numbers, self._smooth = grid, goal_numbers, smooth
        self.threshold, self.directions = threshold, np.zeros((goals, 2, len(grid.areas)))
        self.shares: dict[int, Floats] = {}
        self.is_due, self._steps = False, 0  # since the crowd became dense
        self._crowd = np.zeros((0, 0)), np.zeros(len(grid.points))
        self.renew()  # to compile the loops off the clock
        _share(self._crowd[1], self._crowd[1])

    def begin_step(self, streams: Floats, seen: Floats) -> None:
        """For each of the `streams`' density in each cell, and the total `seen` at the vertices."""
        if seen.max() > self.threshold:
            self.is_due, self._steps = not self._steps % _KEPT_STEPS, self._steps + 1
            self._crowd = streams, seen
            if self.is_due:
                self.directions.fill(0)
        else:
            self.is_due, self._steps, self.shares = False, 0, {}

    def renew(self) -> None:
        """Work out the `shares` for the next steps."""
        streams, seen = self._crowd
        given = self.directions, self._goal_numbers, streams, seen > self.threshold
        opposing, is_opposed = _opposing(self._grid, *given)
        numbers = np.flatnonzero(is_opposed).tolist()
        self.shares = {n: _share(self._smooth(opposing[n]), seen) for n in numbers}

    def memory(self) -> dict[str, np.ndarray]:
        """What `recall` needs."""
        rows = np.zeros((len(self.directions), len(self._grid.points)))
        for number, own in self.shares.items():
            rows[number] = own
        return {"opposed": rows, "opposed_steps": np.array(self._steps)}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Take up what `memory` gave."""
        self.shares = {n: own.copy() for n, own in enumerate(memory["opposed"]) if own.any()}
        self._steps = int(memory["opposed_steps"])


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
