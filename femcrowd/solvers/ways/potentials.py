"""The ways' first-order potentials by fast marching, for one view of the crowd."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.solvers.eikonal import march
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.perception import cell_costs
from femcrowd.solvers.tables import LawTable
from femcrowd.solvers.ways.way import Way, seeds_of


@dataclass(frozen=True)
class View:
    """The crowd as people judge it. Potentials are in seconds, for a speed factor of 1.

    Attributes:
        pace, density: of each cell; `own_share` is how much the latter counts beside `seen`.
        seen, blend: the density and the crosswind diffusion at each vertex.
    """

    grid: Grid
    law: LawTable
    pace: Floats
    density: Floats
    own_share: float
    seen: Floats
    blend: Floats | None = None

    def fill(self, way: Way, potential: Floats, needed: Mask | None = None) -> None:
        """Complete the seeds in `potential`, at least at the chart's vertices `needed`."""
        chart, count = way.chart, len(potential)
        cost = cell_costs(
            self.grid, self.law, self.density, self.seen, self.own_share, way.cost_limit, self.pace
        )
        blend = np.zeros(count) if self.blend is None else self.blend[chart.origin]
        needed = np.ones(count, bool) if needed is None else needed
        march(chart.stencils, cost, blend, needed, potential)

    def potentials(self, ways: Sequence[Way], time: float, wanted: Collection[int]) -> list[Floats]:
        """Each way's φ. Only those `wanted`, and those that they lead on to, are solved."""
        solved = with_onward(ways, wanted)
        potentials: list[Floats] = []
        for number, way in enumerate(ways):
            potentials.append(seeds_of(way, ways, time, potentials))
            if way.moves and number in solved:
                self.fill(way, potentials[-1])
        return potentials


def with_onward(ways: Sequence[Way], wanted: Collection[int]) -> set[int]:
    """The numbers of the ways `wanted`, and of all whose potentials they need."""
    needed = set(wanted)
    for number, way in reversed(list(enumerate(ways))):
        if number in needed:
            needed |= {later for _, later in way.onward}
    return needed
