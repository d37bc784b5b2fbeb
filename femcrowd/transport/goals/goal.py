"""What all goals have in common: the boundary data of a potential, and where people leave."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.eikonal.stencils import Stencils, stencils_of
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.problem import Problem
from femcrowd.transport.grid import Grid, grid_of

_SAME = slice(None)


@dataclass(frozen=True)
class Outlets:
    """Where people leave: out of `cells[i]` through `facets[i]`, or −1 from inside a goal zone."""

    cells: Indices
    facets: Indices

    @property
    def keys(self) -> Indices:
        """One integer for each outlet."""
        return (self.cells.astype(np.int64) << 32) + self.facets + 1

    def __getitem__(self, chosen: Mask | Indices) -> "Outlets":
        return Outlets(self.cells[chosen], self.facets[chosen])


class Domain:
    """The mesh on which a potential is solved: the floor's own, or one cut open along a line.

    Attributes:
        gated: (cells, 3) the sides that lie on a gate, if there is any.
        origin: takes values at the floor's vertices to the domain's.
        home: takes values at the domain's vertices to the floor's, on the left of the cut.
    """

    def __init__(
        self,
        mesh: Mesh,
        gated: Mask | None = None,
        origin: Indices | slice = _SAME,
        home: Indices | slice = _SAME,
    ) -> None:
        self.mesh, self.gated, self.origin, self.home = mesh, gated, origin, home
        self.grid: Grid = grid_of(mesh)

    @cached_property
    def stencils(self) -> Stencils:
        """For the eikonal solver."""
        return stencils_of(self.mesh, gated=self.gated)


class Goal:
    """Streams with the same aim share one goal, and so one potential. This one's people stand.

    Attributes:
        group: the number of the only group that it serves, if that has terms of its own.
        speed_factor: the β of its people, where their way depends on it, as it does with terms.
        names, avoid: those of its places, and of the zones that its people never enter.
        onward: under the global outlook, the goals that follow, with their shares.
        walls: the domain's facets that turn people.
        passable: a mask of the floor's facets that people cross freely.
        drains: the cells where people have arrived, or from which it is out of reach.
        waiting: a mask of the vertices whose doors are all shut, if there are any.
        outlets: where people leave the floor.
        limits: for each of the problem's exits, which outlets belong to it.
        open_widths: the whole width of each outlet; 0 while it is shut.
        slanted: the outlets with a potential of their own. Elsewhere people leave at right angles.
        hands_over: a mask of the facets at which people join their next stream.
        cells, density: the cells of a place to reach, and how closely people dwell there.
    """

    moves = False
    circles = False  # whether its people may walk round and round
    density = 0.0

    def __init__(self, problem: Problem, floor: Domain) -> None:
        nothing = np.empty(0, np.int64)
        self.domain, self.floor = floor, floor.grid
        self.group: int | None = None
        self.names: tuple[str, ...] = ()
        self.avoid: tuple[str, ...] = ()
        self.speed_factor: float | None = None
        self.onward: list[tuple[float, int]] = []
        self.passable: Mask = floor.grid.facet_cells[:, 1] >= 0
        self.walls: Indices = np.flatnonzero(~self.passable)
        self.drains: Indices = nothing
        self.waiting: Mask | None = None
        self.outlets = Outlets(nothing, nothing)
        self.limits = [np.empty(0, bool) for _ in problem.exits]
        self.open_widths: Floats = np.empty(0)
        self.slanted: Indices = nothing
        self.hands_over: Mask = np.zeros(len(self.passable), bool)
        self.cells: Indices = nothing

    def set_doors(self, time: float) -> None:
        """Open and shut the doors as they are from `time` on."""

    def make_room(self, people: float, standing: Floats) -> None:
        """Aim at the free spots, when `people` dwell here and each cell has density `standing`."""

    def seeds(self, time: float, beyond: Floats) -> Floats:
        """φ at the domain's vertices: given on the goal, and infinite elsewhere.

        `beyond` is the cost of the rest of the route from each of the floor's vertices.
        """
        return np.zeros(len(beyond))

    def outlet_widths(self, directions: Floats) -> Floats:
        """The width of each outlet, given the `directions` at the `slanted` ones; 0 while shut."""
        return np.empty(0)

    def open_crossing(self, directions: Floats, widths: Floats) -> None:
        """Set the `widths` of the facets that hand people over, given each cell's direction."""


def with_onward(goals: Sequence[Goal], wanted: Collection[int]) -> set[int]:
    """The numbers of the goals `wanted`, and of all whose potentials they need."""
    needed = set(wanted)
    for number, goal in reversed(list(enumerate(goals))):
        if number in needed:
            needed |= {later for _, later in goal.onward}
    return needed
