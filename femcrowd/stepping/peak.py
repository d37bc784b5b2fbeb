"""The peak density: the highest mean within a disc of 1 m², wherever on the floor its centre is.

Discs on a fixed net of centres are compared first, and the best is then moved uphill. A disc can
beat the record only if one of its cells does, so most of the floor is skipped.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare, int64, uint32
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.stepping.discs import RADIUS, Cells, beyond, climb, cover

_SPACING = RADIUS / 3  # m, at least, between centres
_HIGHER = 1.02  # times the record: a cell that calls for a search round it
_PROMISING = 0.7  # of the record: a disc that may beat it when moved
_CHANGED = 0.005  # a disc whose mean has changed by less is not moved again
_KEPT = 1_000_000  # overlaps, of discs that were needed before
# A search may sum this many overlaps, and a share of the cells for each time step since the last.
_EFFORT, _EFFORT_OF_A_CELL = 300_000, 0.03
_THOROUGH_CLIMBS = 8


class _Net(NamedTuple):
    """The centres. Each bears the number of the cell in which it lies.

    Attributes:
        centre_of: a centre near each cell.
        first: where a centre's overlaps begin in `members` and `shares`, or 0 if they are not kept.
            There `members` has their number. Its entry 0 tells how much is in use.
        marks: 1 for a centre that is `listed` in this search, and 2 once those round it are too.
    """

    centre_of: Indices
    first: Indices
    members: Indices
    shares: Floats
    marks: Mask
    listed: Indices
    means: Floats


class Peak:
    """Keeps the record of the densities on `mesh` that it is shown.

    Attributes:
        record: people/m², and the x and y of that disc's centre. It is replaced, never changed.
        cell: the one in which that centre lies.
    """

    def __init__(self, mesh: Mesh) -> None:
        facets, count = facets_of(mesh), len(mesh.triangles)
        # Of the empty arrays, only the part that gets used takes up memory.
        work = np.zeros(count, bool), np.empty(count, np.int32), np.empty(count)
        self._cells = Cells(
            mesh.points, mesh.z, mesh.triangles, facets.of_cell, facets.cells, *work
        )
        self._net = _Net(
            np.full(count, -1, np.int32),
            np.zeros(count, np.int32),
            np.zeros(_KEPT + count, np.int32),
            np.empty(_KEPT + count, np.float32),
            np.zeros(count, np.int8),
            np.empty(count, np.int32),
            np.empty(count),
        )
        _spread_centres(self._cells, self._net.centre_of)
        self.record, self.cell = (0.0, *mesh.points[0].tolist()), 0
        self._resume_at, self._climbed_from = 0, 0.0

    def watch(self, density: Floats, steps: int | None = None) -> None:
        """Search `density`, with an effort in step with the time `steps` since the last search.

        What that leaves out comes first in the next search. With None, it is thorough.
        """
        densest = int(density.argmax())
        highest, net = float(density[densest]), self._net
        if not highest > self.record[0] * (1 + 1e-9):
            return
        effort = np.inf if steps is None else _EFFORT + _EFFORT_OF_A_CELL * steps * len(density)
        count, self._resume_at = _search(
            self._cells, net, density, densest, self.record[0], self._resume_at, effort
        )
        means = net.means[:count]
        for best in np.argsort(-means)[:_THOROUGH_CLIMBS] if steps is None else [means.argmax()]:
            mean, centre = float(means[best]), int(net.listed[best])
            found = (mean, *_place(self._cells, centre), centre)
            is_new = steps is None or abs(mean - self._climbed_from) > _CHANGED * mean
            if is_new and _PROMISING * self.record[0] < mean < highest * (1 - 1e-9):
                self._climbed_from, finest = mean, _SPACING / (32 if steps is None else 8)
                found = climb(self._cells, density, centre, *found[1:3], _SPACING, finest)
            if found[0] > self.record[0]:
                self.record, self.cell = (min(found[0], highest), *found[1:3]), found[3]

    def compile(self) -> None:
        """Run the compiled loops, to no effect."""
        nobody = np.zeros(len(self._net.first))
        _search(self._cells, self._net, nobody, 0, 1.0, 0, 0.0)
        climb(self._cells, nobody, 0, *_place(self._cells, 0), 0.0, 1.0)

    def memory(self) -> Floats:
        """All that later searches depend on."""
        return np.array([*self.record, self._resume_at, self._climbed_from])

    def recall(self, memory: Floats) -> None:
        """Take up what `memory` gave."""
        mean, x, y, resume_at, self._climbed_from = memory.tolist()
        self.record, self._resume_at = (mean, x, y), int(resume_at)


def peak_of(mesh: Mesh, density: Floats) -> tuple[float, ...]:
    """The highest mean of one `density` within a disc, and the x and y of its centre."""
    peak = Peak(mesh)
    peak.watch(density)
    return peak.record


@compiled_bare
def _place(cells: Cells, cell: int) -> tuple[float, float]:
    """The middle of a side on a wall, where a disc has less floor; or else the centroid."""
    points, corners = cells.points, cells.triangles
    x = y = 0.0
    for side in range(3):
        start, end = corners[cell, side], corners[cell, (side + 1) % 3]
        if beyond(cells, cell, side) < 0:
            return (points[start, 0] + points[end, 0]) / 2, (points[start, 1] + points[end, 1]) / 2
        x, y = x + points[start, 0] / 3, y + points[start, 1] / 3
    return x, y


@compiled_bare
def _spread_centres(cells: Cells, centre_of: Indices) -> None:
    """Make a centre of each cell that has none near it, along the walls first."""
    for at_walls in (True, False):
        for cell in range(len(centre_of)):
            if centre_of[cell] >= 0:
                continue
            least = min(beyond(cells, cell, 0), beyond(cells, cell, 1), beyond(cells, cell, 2))
            if at_walls and least >= 0:
                continue
            x, y = _place(cells, cell)
            cells.met[0], centre_of[cell], count, done = cell, cell, 1, 0
            while done < count:
                for side in range(3):
                    other = beyond(cells, int64(cells.met[done]), side)
                    if other >= 0 and centre_of[other] < 0:
                        there = _place(cells, other)
                        if (there[0] - x) ** 2 + (there[1] - y) ** 2 < _SPACING**2:
                            cells.met[count], centre_of[other], count = other, cell, count + 1
                done += 1


@compiled_bare
def _overlaps(cells: Cells, net: _Net, centre: int) -> tuple[int, int]:
    """Where those of a centre's disc are kept, from now on if not before."""
    if not net.first[centre]:
        x, y = _place(cells, centre)
        count = cover(cells, centre, x, y)
        if net.members[0] + count + 2 > len(net.members):
            net.members[0] = 0
            for other in range(len(net.first)):
                net.first[other] = 0
        first = net.first[centre] = net.members[0] + 1
        net.members[0], net.members[first] = first + count, count
        for number in range(count):
            net.members[first + 1 + number] = cells.met[number]
            net.shares[first + 1 + number] = cells.overlaps[number]
    first = net.first[centre]
    return first + 1, first + 1 + net.members[first]


@compiled_bare
def _search(
    cells: Cells, net: _Net, density: Floats, cell: int, record: float, turn: int, effort: float
) -> tuple[int, int]:
    """Find the `means` of the discs round `cell`, and round each cell that is above the record.

    It begins with the cell `turn`. Returns how many discs are `listed`, and whose turn is next.
    """
    count = done = 0
    left = len(density)
    while True:
        if net.marks[net.centre_of[cell]] < 2:
            start, end = _overlaps(cells, net, int64(net.centre_of[cell]))
            for entry in range(start, end):
                centre = net.centre_of[net.members[entry]]
                if not net.marks[centre]:
                    net.marks[centre], net.listed[count], count = 1, centre, count + 1
            net.marks[net.centre_of[cell]], effort = 2, effort - (end - start)
        while done < count:
            start, end = _overlaps(cells, net, int64(net.listed[done]))
            people = area = 0.0
            for entry in range(start, end):
                share = net.shares[uint32(entry)]
                people += share * density[uint32(net.members[uint32(entry)])]
                area += share
            net.means[done], record = people / area, max(record, people / area)
            done, effort = done + 1, effort - (end - start)
        bar, cell = _HIGHER * record, -1
        while left and cell < 0 and effort > 0:
            if density[turn] > bar:
                cell = turn
            turn, left = turn + 1 if turn + 1 < len(density) else 0, left - 1
        if cell < 0:
            for number in range(count):
                net.marks[net.listed[number]] = 0
            return count, turn
