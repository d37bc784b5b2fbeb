"""Lays the levels of a building side by side in one plane, so that a map hides none of them.

A level's panel also holds the stairs that meet it, as far as nothing there covers them. Stairs with
a part that shows on no level get panels of their own.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh, cells_within, facets_of, line_facets
from femcrowd.meshing.stair_ends import ends_of_stairs

PAGE = np.array([11.0, 8.5])  # inches that all panels may fill
_GAPS = np.array([0.2, 0.32])  # inches beside a panel, and above it for its title
_MARGIN = 0.04  # of a panel's width and height


class Panel(NamedTuple):
    """The mesh's `cells` that it shows, from the lowest in the picture to the topmost.

    They are drawn `shift` metres from their true place.
    """

    name: str
    cells: Indices
    shift: Floats


class Panels:
    """What a map of `mesh` draws: all of it, or one `level` or stair in its true place.

    Attributes:
        points, triangles: as drawn.
        vertices, cells: pick what is drawn from values on the mesh.
        panels: empty for a single floor.
        box: the lower left and upper right corner of each panel, before its shift.
    """

    def __init__(self, mesh: Mesh, level: str | None = None) -> None:
        self.points, self.triangles = mesh.points, mesh.triangles
        self.vertices: Indices | slice = slice(None)
        self.cells: Indices | slice = slice(None)
        self.panels: list[Panel] = []
        if not mesh.levels:
            return
        shown = list(_contents(mesh, level))
        corners = mesh.points[mesh.triangles[np.concatenate([cells for _, cells in shown])]]
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        margin = np.minimum(_MARGIN * (high - low).max(), 3 * _MARGIN * (high - low))
        self.box = np.array([low - margin, high + margin])
        shifts = _shifts(len(shown), self.box[1] - self.box[0])
        self.panels = [Panel(*own, shift) for own, shift in zip(shown, shifts, strict=True)]
        self.cells = np.concatenate([panel.cells for panel in self.panels])
        owners = np.repeat(np.arange(len(shown)), [len(cells) for _, cells in shown])
        keys = owners[:, None] * len(mesh.points) + mesh.triangles[self.cells]
        keys, triangles = np.unique(keys, return_inverse=True)
        owners, self.vertices = np.divmod(keys, len(mesh.points))
        self.points = mesh.points[self.vertices] + shifts[owners]
        self.triangles = triangles.reshape(-1, 3)


_KNOWN: WeakKeyDictionary[Mesh, dict[str | None, Panels]] = WeakKeyDictionary()


def panels_of(mesh: Mesh, level: str | None = None) -> Panels:
    """`Panels`, made once."""
    check_level(mesh, level)
    known = _KNOWN.setdefault(mesh, {})
    if level not in known:
        known[level] = Panels(mesh, level)
    return known[level]


def check_level(mesh: Mesh, level: str | None) -> None:
    """Refuse a name that is none of the mesh's levels and stairs."""
    if level is not None and not mesh.levels:
        raise InputError(f"there is no level {level!r}, as this is a single floor; leave it out")
    if level is not None:
        checks.known(level, [*mesh.levels, *mesh.stairs], "level")


def walls_in(mesh: Mesh, panel: Panel) -> Floats:
    """The ends of each wall's edge as drawn, shape (k, 2, 2)."""
    facets = facets_of(mesh)
    own = facets.of_cell[panel.cells].ravel()
    return mesh.points[facets.vertices[own[facets.cells[own, 1] < 0]]] + panel.shift


def line_in(mesh: Mesh, panel: Panel, name: str) -> Floats:
    """The ends of each edge of a line that the panel shows, shape (k, 2, 2)."""
    sides = facets_of(mesh).cells[line_facets(mesh, name)[0]]
    return mesh.points[mesh.lines[name][np.isin(sides, panel.cells).any(axis=1)]] + panel.shift


def places_of(
    mesh: Mesh, level: str | None, point: Sequence[float], part: str | None
) -> list[Floats]:
    """Where the map of `level` shows a `point` of the level or stair `part`."""
    if not part:
        return [np.array(point)]
    cells = np.intersect1d(cells_within(mesh, shapely.Point(point), 1e-6), mesh.zones[part])
    panels = panels_of(mesh, level).panels
    return [panel.shift + point for panel in panels if np.isin(cells, panel.cells).any()]


def _contents(mesh: Mesh, level: str | None) -> Iterator[tuple[str, Indices]]:
    """The name and cells of each panel."""
    heights, ends = mesh.z[mesh.triangles].mean(axis=1), ends_of_stairs(mesh)
    hidden = np.ones(len(heights), bool)
    for name, elevation in mesh.levels.items():
        if level in (None, name):
            # The stairs that lead down come first, as one sees them from above.
            stairs = [s for side in (1, 0) for s in ends if ends[s][side].level == name]
            flights = [mesh.zones[stair] for stair in dict.fromkeys(stairs)]
            flights = [own[np.argsort(abs(heights[own] - elevation))] for own in flights]
            cells = _uncovered(mesh, np.concatenate([mesh.zones[name][:0], *flights]), name)
            hidden[cells] = False
            yield name, cells
    wanted = {name: mesh.zones[name] for name in ends if level in (None, name)}
    while wanted := {name: own for name, own in wanted.items() if hidden[own].any()}:
        cells = np.concatenate(list(wanted.values()))
        cells = _uncovered(mesh, cells[np.lexsort([heights[cells], ~hidden[cells]])])
        fresh = cells[hidden[cells]]
        names = [name for name, own in wanted.items() if np.isin(own, fresh).any()]
        hidden[cells] = False
        yield ", ".join(names), cells[np.isin(cells, np.concatenate([wanted[n] for n in names]))]


def _uncovered(mesh: Mesh, flights: Indices, level: str | None = None) -> Indices:
    """A level, and the `flights`' cells whose centres neither it nor an earlier one covers."""
    floor = flights[:0] if level is None else mesh.zones[level]
    cells = np.concatenate([floor, flights])
    centres = shapely.STRtree(shapely.points(mesh.centroids[flights]))
    over, under = centres.query(shapely.polygons(mesh.points[mesh.triangles[cells]]), "intersects")
    under += len(floor)
    return np.delete(cells, under[over < under])[::-1]


def _shifts(count: int, size: Floats) -> Floats:
    """Rows from the bottom up, with as many columns as make the panels largest on the page."""

    def inches_a_metre(columns: int) -> float:
        grid = np.array([columns, math.ceil(count / columns)])
        return float((np.maximum(PAGE / grid - _GAPS, PAGE / grid / 2) / size).min())

    columns = max(range(1, count + 1), key=inches_a_metre)
    rows, places = np.divmod(np.arange(count), columns)
    return np.column_stack([places, rows]) * (size + _GAPS / inches_a_metre(columns))
