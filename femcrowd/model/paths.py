"""Checks that every stream can get from where it begins to where it aims."""

from collections.abc import Sequence

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rooms_of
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
    facets, signs = line_facets(mesh, name)
    cells = facets_of(mesh).cells[facets]
    right = np.where(signs > 0, cells[:, 0], cells[:, 1])
    return right, cells.sum(axis=1) - right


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
    mesh: Mesh, groups: Sequence[Group], streams: Sequence[Stream], start: Floats
) -> list[Indices]:
    """Follow each stream from its starting cells, given `start` densities (streams, cells).

    Returns the cells in which each stream's people can begin.
    """
    begins = [[np.flatnonzero(density)] for density in start]
    whole = rooms_of(mesh)
    for stream, parts in zip(streams, begins, strict=True):
        group, aim = groups[stream.group], stream.aim
        for inflow in group.inflow if stream.is_first else ():
            crosses_it = aim.kind == "cross" and inflow.line in aim.names
            parts.append(
                banks_of(mesh, inflow.line)[1] if crosses_it else cells_at(mesh, inflow.line)
            )
        cells = np.concatenate(parts)
        if aim != STAND:
            cells = _arrivals(mesh, group.name, aim, cells, whole)
        for _, later in stream.then:
            begins[later].append(cells)
    return [np.unique(np.concatenate(parts)) for parts in begins]


def _arrivals(mesh: Mesh, group: str, aim: Aim, cells: Indices, room: Indices) -> Indices:
    """Where those who begin in `cells` can be when they have met `aim`."""
    targets = beyond = np.concatenate([cells_at(mesh, name) for name in aim.names])
    goal = f"reach its goal {' or '.join(map(repr, aim.names))}"
    if aim.kind == "cross":
        sides = np.delete(facets_of(mesh).cells, line_facets(mesh, aim.names[0])[0], axis=0)
        room = topology.label_components(len(room), sides[sides[:, 1] >= 0])
        targets, beyond = banks_of(mesh, aim.names[0])
        goal = f"reach the right side of {aim.names[0]!r} (seen from its first point)"
    for cell in cells[~np.isin(room[cells], room[targets])][:1]:
        raise InputError(
            f"group {group!r} cannot {goal} from {checks.place(mesh.centroids[cell])}: "
            "no path joins them; open a way, or move the crowd"
        )
    return beyond[np.isin(room[targets], room[cells])]
