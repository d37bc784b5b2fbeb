"""Checks that every stream can get from where it begins to where it aims."""

import functools
from collections.abc import Sequence

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.errors import InputError, note
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, parts_of, rooms_of
from femcrowd.model.barriers import GateLine, banks_at
from femcrowd.model.groups import Group
from femcrowd.model.streams import STAND, Aim, Stream


def cells_at(mesh: Mesh, name: str) -> Indices:
    """The cells of a zone, or those on either side of a line."""
    if name in mesh.zones:
        return mesh.zones[name]
    cells = facets_of(mesh).cells[line_facets(mesh, name)[0]]
    return cells[cells >= 0]


def banks_of(mesh: Mesh, name: str) -> tuple[Indices, Indices]:
    """The cell on the right of each facet of an inner line, and the cell on its left."""
    return banks_at(mesh, *line_facets(mesh, name))


def check_names(mesh: Mesh, aim: Aim) -> None:
    """Refuse an aim whose places are unknown, or cannot serve it."""
    for name in aim.names:
        if aim.kind != "cross":
            checks.known(name, [*mesh.lines, *mesh.zones], "goal")
            continue
        facets = line_facets(mesh, checks.known(name, mesh.lines, "line to cross"))[0]
        sides = facets_of(mesh).cells
        if (sides[facets] < 0).any():
            raise InputError(f"line {name!r} runs along a wall, so nobody can cross it")
        on_walls = facets_of(mesh).vertices[sides[:, 1] < 0]
        for chain in topology.chains(mesh.lines[name]):
            if len(chain) == 1 and not np.isin(chain, on_walls).any():
                raise InputError(f"line {name!r} is one edge long; refine the mesh to cross it")


def check_paths(
    mesh: Mesh,
    groups: Sequence[Group],
    streams: Sequence[Stream],
    start: Floats,
    gates: Sequence[GateLine],
) -> list[Indices]:
    """Follow each stream from its starting cells, given `start` densities (streams, cells).

    Returns the cells in which each stream's people can begin.
    """
    begins = [[np.flatnonzero(density)] for density in start]
    ways = functools.cache(lambda avoid, crossed: Ways(mesh, gates, avoid, crossed))
    for stream, parts in zip(streams, begins, strict=True):
        group, aim = groups[stream.group], stream.aim
        for inflow in group.inflow if stream.is_first else ():
            crosses_it = aim.kind == "cross" and inflow.line in aim.names
            parts.append(
                banks_of(mesh, inflow.line)[1] if crosses_it else cells_at(mesh, inflow.line)
            )
        cells = np.concatenate(parts)
        if aim != STAND:
            crossed = aim.names[0] if aim.kind == "cross" else None
            cells = _arrivals(mesh, group, aim, cells, ways(group.avoid, crossed))
        for _, later in stream.then:
            begins[later].append(cells)
    return [np.unique(np.concatenate(parts)) for parts in begins]


def note_sealed_levels(mesh: Mesh, goals: Sequence[str], gates: Sequence[GateLine]) -> None:
    """Tell of the levels from which no way leads to any of the `goals`."""
    if len(mesh.levels) > 1 and goals:
        leads_out = Ways(mesh, gates).leading_to(np.concatenate([cells_at(mesh, n) for n in goals]))
        sealed = [name for name in mesh.levels if not leads_out[mesh.zones[name]].any()]
        if sealed:
            note(
                f"nobody could leave level {' or '.join(map(repr, sealed))}: no stair leads from "
                "there to a goal; nobody is there in this run"
            )


class Ways:
    """The rooms into which one-way gates, zones to `avoid` and a `crossed` line part the floor."""

    def __init__(
        self,
        mesh: Mesh,
        gates: Sequence[GateLine],
        avoid: Sequence[str] = (),
        crossed: str | None = None,
    ) -> None:
        sides, is_barred = facets_of(mesh).cells, np.zeros(len(mesh.areas), bool)
        for zone in avoid:
            is_barred[mesh.zones[zone]] = True
        first, second = is_barred[sides.T]
        is_inner = sides[:, 1] >= 0
        if crossed:
            is_inner[line_facets(mesh, crossed)[0]] = False
        forth, back = is_inner & (first >= second), is_inner & (second >= first)
        for gate, facets, signs in gates:
            if gate.one_way:
                forth[facets[signs < 0]] = back[facets[signs > 0]] = False
        self.has_rules = bool((is_inner & ~(forth & back)).any())
        self._room = topology.label_components(len(is_barred), sides[forth & back])
        steps = self._room[np.concatenate([sides[forth & ~back], sides[back & ~forth, ::-1]])]
        self._steps = np.unique(steps, axis=0)

    def leading_to(self, cells: Indices) -> Mask:
        """The cells from which a way leads to any of `cells`."""
        return self._spread(cells, self._steps[:, ::-1])

    def reached_from(self, cells: Indices) -> Mask:
        """The cells to which a way leads from any of `cells`."""
        return self._spread(cells, self._steps)

    def _spread(self, cells: Indices, steps: Indices) -> Mask:
        reached = np.isin(np.arange(self._room.max() + 1), self._room[cells])
        while len(new := steps[reached[steps[:, 0]] & ~reached[steps[:, 1]], 1]):
            reached[new] = True
        return reached[self._room]


def _arrivals(mesh: Mesh, group: Group, aim: Aim, cells: Indices, ways: Ways) -> Indices:
    """Where those who begin in `cells` can be when they have met `aim`."""
    targets = beyond = np.concatenate([cells_at(mesh, name) for name in aim.names])
    goal = f"reach its goal {' or '.join(map(repr, aim.names))}"
    if aim.kind == "cross":
        targets, beyond = banks_of(mesh, aim.names[0])
        goal = f"reach the right side of {aim.names[0]!r} (seen from its first point)"
    for cell in cells[~ways.leading_to(targets)[cells]][:1]:
        names, parts = parts_of(mesh)
        level = f" on {names[parts[cell]]!r}" if mesh.levels else ""
        cause = "no path joins them"
        if ways.has_rules and np.isin(rooms_of(mesh)[cell], rooms_of(mesh)[targets]):
            cause = "every path runs against an escalator or a one-way gate"
            cause += f", or into {' or '.join(map(repr, group.avoid))}" * bool(group.avoid)
        raise InputError(
            f"group {group.name!r} cannot {goal} from {checks.place(mesh.centroids[cell])}{level}: "
            f"{cause}; open a way, or move the crowd"
        )
    return beyond[ways.reached_from(cells)[targets]]
