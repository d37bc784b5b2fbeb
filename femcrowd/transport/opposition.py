"""How far each goal's people would walk against the crowd, which sets the speed that they expect.

That speed is f s + (Q/ρ)(1 − s), where s = m·e is held between 0 and 1, and m is the mean direction
of the crowd. With one speed for all, a jam between two streams would cost without bound, though
both get through it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled, uint32
from femcrowd.transport.flux import TRACE
from femcrowd.transport.goals.goal import Goal
from femcrowd.transport.grid import Grid
from femcrowd.transport.tables import LawTable


class Opposition:
    """Directions are those of the step before. `goal_numbers` are the streams' places in `goals`.

    Attributes:
        potentials: the latest φ of each goal that people walk to; infinite where it is not known.
    """

    def __init__(self, goals: Sequence[Goal], goal_numbers: Indices, law: LawTable) -> None:
        self._numbers = [number for number, goal in enumerate(goals) if goal.moves]
        self._grid, self._parting = goals[0].floor, law.parting
        rows = {number: row for row, number in enumerate(self._numbers)}
        self._rows = np.array([rows.get(number, -1) for number in goal_numbers.tolist()])
        own = [goals[number].domain for number in self._numbers]
        domains = list(dict.fromkeys(own))
        self._corners = (
            np.array([domain.grid.triangles for domain in domains]),
            np.array([domains.index(domain) for domain in own]),
        )
        self.potentials = np.full((len(own), max(len(d.grid.points) for d in domains)), np.inf)

    def remember(self, number: int, potential: Floats) -> None:
        """Keep a goal's φ for the next step."""
        self.potentials[self._numbers.index(number), : len(potential)] = potential

    def shares(
        self, streams: Floats, seen: Floats, smooth: Callable[[Floats], Floats] | None
    ) -> dict[int, Floats]:
        """1 − s at the vertices, for the goals that anyone opposes where it matters.

        Args:
            streams: each stream's density in each cell.
            seen: the total at the vertices, to which `smooth` has been applied.
        """
        if seen.max() <= self._parting:
            return {}
        given = self.potentials, self._corners, self._rows, streams, seen
        found = _opposing(self._grid, *given, -1.0 if smooth else self._parting)
        found *= self._grid.vertex_share
        per_person = (seen > self._parting) / np.maximum(seen, TRACE)
        return {
            number: np.minimum((smooth(own) if smooth else own) * per_person, 1)
            for number, own in zip(self._numbers, found, strict=True)
            if own.any()
        }


@compiled
def _opposing(
    grid: Grid,
    potentials: Floats,
    corners: tuple[Indices, Indices],
    rows: Indices,
    density: Floats,
    seen: Floats,
    parting: float,
) -> Floats:
    """The people round each vertex, times 1 − m·e. Whoever has no direction counts as agreeing."""
    (domains, domain_of), points, goals = corners, grid.points, len(potentials)
    opposing, work = np.zeros((goals, len(seen))), np.empty((goals, 3))
    for cell in range(len(grid.areas)):
        a, b = uint32(grid.triangles[cell, 0]), uint32(grid.triangles[cell, 1])
        c = uint32(grid.triangles[cell, 2])
        if max(seen[a], seen[b], seen[c]) <= parting:
            continue
        x1, y1 = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        x2, y2 = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
        for goal in range(goals):
            domain = uint32(domain_of[goal])
            base = potentials[goal, uint32(domains[domain, cell, 0])]
            first = potentials[goal, uint32(domains[domain, cell, 1])] - base
            second = potentials[goal, uint32(domains[domain, cell, 2])] - base
            x, y = first * y2 - second * y1, second * x1 - first * x2
            square = x * x + y * y
            if 0 < square < np.inf:
                scale = 1 / np.sqrt(square)
                work[goal, 0], work[goal, 1], work[goal, 2] = x * scale, y * scale, 1.0
            else:
                work[goal, 0] = work[goal, 1] = work[goal, 2] = 0.0
        x = y = people = 0.0
        for stream in range(len(rows)):
            if rows[stream] >= 0:
                goal, own = uint32(rows[stream]), density[stream, cell]
                x, y = x + own * work[goal, 0], y + own * work[goal, 1]
                people += own * work[goal, 2]
        for goal in range(goals):
            against = people * work[goal, 2] - x * work[goal, 0] - y * work[goal, 1]
            if against > 1e-12 * people:
                against *= grid.areas[cell]
                opposing[goal, a] += against
                opposing[goal, b] += against
                opposing[goal, c] += against
    return opposing
