"""The cells of a problem, with every passage by which people enter or leave one."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from femcrowd.alternatives.ctm.cells import Cells
from femcrowd.alternatives.ctm.links import NO_DIRECTION, Links
from femcrowd.alternatives.ctm.pieces import Pieces, pieces_of
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.problem import Problem, pace_of, streams_in
from femcrowd.model.route_choice.partition import partition_of
from femcrowd.transport.goals.goal import Goal, Outlets
from femcrowd.transport.necks import Necks

OUTSIDE = -1
_NARROW = 8  # cells; a wider neck loses little at its corners


class Lattice:
    """Passages are the links, then the pieces of all outlets, then the pieces of all inlets.

    Attributes:
        senders, takers: the cells at either end of each passage, or `OUTSIDE`.
        directions, widths: of each passage; the width of a piece is its length.
        outlets, inlets: the numbers of those passages.
        leaving, entering: their `Pieces`, and `inlet_of` the inlet of each of the latter.
        breadths: the width in metres over which each cell takes people in all.
        at_necks: a mask of the cells on a narrow neck, or next to those.
        pace: each cell's speed factor, which keeps the mean time to cross it.
        door_pace: the factor at a cell's doors, where that is higher.
    """

    def __init__(
        self, problem: Problem, size: float, necks: Necks, goals: Sequence[Goal], inlets: Indices
    ) -> None:
        mesh, facets = problem.mesh, facets_of(problem.mesh)
        narrow = np.repeat(necks.widths < size * (1 + 1e-9), np.diff(necks.first))
        self.size, dividing = size, _dividing(problem)
        self.cells = cells = Cells(mesh, size, dividing, necks.facets[narrow])
        self.links = links = Links(cells)
        pace = pace_of(problem)
        self.pace: Floats = 1 / (cells.means @ (1 / pace))
        self.door_pace = self.pace.copy()

        rims, seats = cells.fragments.rims, cells.seats
        tight = necks.facets[np.repeat(necks.widths < _NARROW * size, np.diff(necks.first))]
        on_necks = cells.of_fragment[rims.fragments[np.isin(rims.facets, tight)]]
        beside = links.takers[np.isin(links.senders, on_necks)]
        self.at_necks: Mask = np.isin(np.arange(len(seats)), np.append(on_necks, beside))

        barred = self.along(np.isin(np.arange(len(facets.cells)), dividing))
        outlets = np.concatenate([goal.outlets.keys for goal in goals])
        both_sides = Outlets(facets.cells[inlets].ravel(), np.repeat(inlets, 2)).keys
        self.leaving = out = pieces_of(mesh, cells, links, barred, outlets)
        into = pieces_of(mesh, cells, links, barred, both_sides)
        self.breadths: Floats = links.breadths[:, :NO_DIRECTION].max(axis=1)
        np.maximum.at(self.breadths, links.senders, links.widths)
        for own in (out, into):
            np.maximum.at(self.door_pace, own.cells, pace[own.outlets.cells])
            spans = np.zeros(links.breadths.shape)
            np.add.at(spans, (own.cells, own.outwards), own.lengths)
            self.breadths = np.maximum(self.breadths, spans[:, :NO_DIRECTION].max(axis=1))
        self.inlet_of, rows = np.nonzero(inlets[:, None] == into.outlets.facets)
        self.entering = into = Pieces(*(part[rows] for part in into))  # type: ignore[arg-type]

        self.senders = np.concatenate([links.senders, out.cells, np.full(len(rows), OUTSIDE)])
        self.takers = np.concatenate([links.takers, np.full(len(out.cells), OUTSIDE), into.cells])
        self.directions = np.concatenate([links.directions, out.outwards, (into.outwards + 4) % 8])
        self.widths: Floats = np.concatenate([links.widths, out.lengths, into.lengths])
        self.outlets: Indices = np.flatnonzero(self.takers == OUTSIDE)
        self.inlets: Indices = np.flatnonzero(self.senders == OUTSIDE)

    def crossings(self, signs: csr_array) -> csr_array:
        """(passages, lines) how often each passage crosses each line; see `Links.crossings`."""
        of_links, offsets = self.links.crossings(signs)
        return self._of_passages(of_links, offsets)

    def _of_passages(self, of_links: csr_array, to_fragments: csr_array) -> csr_array:
        leaving, entering = (
            to_fragments[own.fragments] - own.aside @ of_links
            for own in (self.leaving, self.entering)
        )
        return vstack([of_links, leaving, -entering], format="csr")

    def counts(self, signs: csr_array) -> tuple[csr_array, csr_array]:
        """`crossings` for people who are spread evenly over each cell, as on the mesh.

        Also gives (triangles, lines) the count of spreading a unit density of each triangle so.
        """
        cells, fragments = self.cells, self.cells.fragments
        of_links, offsets = self.links.crossings(signs)
        numbers = np.arange(len(fragments.areas))
        shares = fragments.areas / cells.areas[cells.of_fragment]
        means = csr_array((shares, (cells.of_fragment, numbers))) @ offsets
        beyond = offsets - means[cells.of_fragment]
        of_links = of_links + means[self.links.takers] - means[self.links.senders]
        passages = self._of_passages(of_links, beyond)
        return passages, -csr_array((fragments.areas, (fragments.triangles, numbers))) @ beyond

    def along(self, facets: Mask) -> Mask:
        """The links that lead over any of `facets`."""
        contacts = self.cells.fragments.contacts
        return abs(self.links.through) @ np.append(facets, False)[contacts.facets] > 0


def _dividing(problem: Problem) -> Indices:
    """The facets of the lines that decide where people go. Those that only count are not."""
    mesh, streams = problem.mesh, streams_in(problem)
    names = {inflow.line for group in problem.groups for inflow in group.inflow}
    names |= {name for s in streams if s.aim.kind in ("leave", "cross") for name in s.aim.names}
    parts = [line_facets(mesh, name)[0] for name in names & mesh.lines.keys()]
    for given in {stream.aim.course.given for stream in streams if stream.aim.course}:
        parts.append(partition_of(mesh, given).facets_without())
    return np.concatenate([np.empty(0, np.int64), *parts])
