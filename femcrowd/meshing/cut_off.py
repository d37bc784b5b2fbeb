"""Tells which floor of a mesh has no way out."""

from collections.abc import Sequence

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Mask
from femcrowd.errors import note
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rooms_of

_MOST_NAMED = 5


def cut_off(mesh: Mesh, goals: Sequence[str]) -> Mask:
    """The triangles from which no path leads to any of the lines and zones `goals`."""
    pieces, is_goal = rooms_of(mesh), np.zeros(len(mesh.triangles), bool)
    for name in goals:
        if name in mesh.zones:
            is_goal[mesh.zones[name]] = True
        else:
            cells = facets_of(mesh).cells[line_facets(mesh, name)[0]]
            is_goal[cells[cells >= 0]] = True
    return ~np.isin(pieces, pieces[is_goal])


def note_cut_off(mesh: Mesh, exits: Sequence[str]) -> None:
    """Tell of the floor that reaches no exit, or without any, not the largest piece."""
    pieces = rooms_of(mesh)
    areas = np.bincount(pieces, mesh.areas)
    is_lost = cut_off(mesh, exits) if exits else pieces != areas.argmax()
    if not is_lost.any():
        return
    lost = np.unique(pieces[is_lost])
    where = checks.place(mesh.centroids[(pieces == lost[areas[lost].argmax()]).argmax()])
    text = (
        f"{_area(mesh.areas[is_lost].sum())} cannot be reached from "
        f"{'the exits of the file' if exits else 'the largest part of the floor'}, for lack of "
        f"doors or stairs: {f'{len(lost)} pieces, the largest' if len(lost) > 1 else 'one piece'}"
        f" at {where}"
    )
    shares = {name: mesh.areas[own][is_lost[own]].sum() for name, own in mesh.zones.items()}
    for level in filter(shares.get, mesh.levels):
        share = "all" if is_lost[mesh.zones[level]].all() else _area(shares[level])
        text += f"; {share} of level {level!r}"
    parts = {*mesh.levels, *mesh.stairs}
    zones = [name for name, own in mesh.zones.items() if name not in parts and is_lost[own].all()]
    if zones:
        named = ", ".join(map(repr, sorted(zones, key=lambda name: -shares[name])[:_MOST_NAMED]))
        more = len(zones) - _MOST_NAMED
        text += f"; among them {named}" + f" and {more} more zones" * (more > 0)
    note(text, important=True)


def _area(value: float) -> str:
    return f"{value:,.0f} m²" if value >= 100 else f"{value:.3g} m²"
