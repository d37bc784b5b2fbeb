"""Stairs as files give them (built, as a line, or as a well), and the surfaces that they become."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from femcrowd.arrays import Floats, cross, norm
from femcrowd.errors import InputError
from femcrowd.plans.building import Level
from femcrowd.plans.readers.drawing import Layer

STOREY_HEIGHT = 3.0  # m; where a file gives none
HEADROOM = 1.5  # m; floor that is closer than this above or below a stair is no floor
_USUAL_SLOPE, _STEEP_SLOPE = 0.6, 0.9  # rise over run: 31° and 42°
_STRAIGHT = 0.1  # m; a line of steps that strays no further has no bend
_NOTCH = 0.05  # m of rise; the floor that gives way to a guessed stair


class Shape(NamedTuple):
    """The two `ends` of a stair in plan, shape (2, 2, 2), and its `surfaces`, each (k, 3)."""

    ends: Floats
    surfaces: list[Floats]
    headroom: float


@dataclass(eq=False)
class Stairway:
    """A way between two `levels`. An escalator runs from the first to the second.

    Its `layer` has its name, and is among the drawing's, so that the user can ignore it.
    """

    layer: Layer
    levels: tuple[str, str]
    kind: str

    def shape(self, first: Level, second: Level) -> Shape:
        """In metres, between its two levels."""
        raise NotImplementedError


@dataclass(eq=False)
class Built(Stairway):
    """A stair whose shape the file has. It is stretched if its levels are moved."""

    own: Shape
    heights: tuple[float, float]

    def shape(self, first: Level, second: Level) -> Shape:
        rise = self.heights[1] - self.heights[0]
        stretch = (second.elevation - first.elevation) / rise if rise else 1.0
        shift = [0, 0, first.elevation - stretch * self.heights[0]]
        return self.own._replace(surfaces=[s * [1, 1, stretch] + shift for s in self.own.surfaces])


@dataclass(eq=False)
class Steps(Stairway):
    """A stair whose layer holds its centre line, from the first level on. Bends are landings."""

    width: float

    def shape(self, first: Level, second: Level) -> Shape:
        points = shapely.get_coordinates(self.layer.shapes[0].simplify(_STRAIGHT))
        steps = np.diff(points, axis=0)
        if norm(steps).min() < _STRAIGHT:
            raise InputError("its line has no length")
        along = steps / norm(steps)[:, None]
        turns = np.arctan2(abs(cross(along[:-1], along[1:])), (along[:-1] * along[1:]).sum(axis=1))
        margins = np.pad(self.width / 2 * np.tan(turns / 2) + _STRAIGHT, 1)
        runs = norm(steps) - margins[:-1] - margins[1:]
        # The levels' heights are mostly a guess, so a line that is too short is drawn on.
        lack = abs(second.elevation - first.elevation) / _STEEP_SLOPE - runs[runs > _STRAIGHT].sum()
        for end, sign in ((0, -1), (-1, 1)):
            extra = max(lack / 2, 0, 2 * _STRAIGHT - runs[end])
            points[end] += sign * (extra + max(0, -runs[end])) * along[end]
        path = shapely.LineString(points)
        stops = np.cumsum([0, *norm(np.diff(points, axis=0))])
        spans = np.column_stack([stops[:-1] + margins[:-1], stops[1:] - margins[1:]])
        is_flight = np.diff(spans)[:, 0] > _STRAIGHT
        flights = [
            shapely.get_coordinates(shapely.line_interpolate_point(path, span))[:, None]
            + np.outer([1, -1], self.width / 2 * direction[::-1] * [-1, 1])
            for span, direction in zip(spans[is_flight], along[is_flight], strict=True)
        ]
        landings = [
            substring(path, before[1], after[0]).buffer(
                self.width / 2, cap_style="flat", join_style="mitre"
            )
            for before, after in pairwise(spans[is_flight])
        ]
        heights = np.cumsum([0, *np.diff(spans[is_flight])[:, 0]])
        heights = np.interp(heights, heights[[0, -1]], [first.elevation, second.elevation])
        return shape_of(flights, landings, heights, HEADROOM)


@dataclass(eq=False)
class Well(Stairway):
    """A stair of which only the well is known: the polygon in its layer.

    The well stays floor on both levels. Two flights, each half as wide, leave it by its most
    closed side, where they cannot block a door.
    """

    def shape(self, first: Level, second: Level) -> Shape:
        box = shapely.orient_polygons(shapely.oriented_envelope(self.layer.shapes[0]))
        sides = np.array([*pairwise(shapely.get_coordinates(box))])
        across = norm(sides[:, 1] - sides[:, 0]).min()
        if len(sides) != 4 or across < 1.2:
            raise InputError("its well is too narrow for two flights")
        near = box.buffer(1.0)
        floors = [level.plan.floor & near for level in (first, second)]
        walls = [
            shapely.union_all([floor.boundary, *filter(near.intersects, level.plan.walls)])
            for floor, level in zip(floors, (first, second), strict=True)
        ]
        choices = []
        for start, end in sides:
            along = (end - start) / norm(end - start)
            out = along[::-1] * [1, -1]
            middle = (start + end) / 2 - 2 * _STRAIGHT * out
            marks = middle + np.outer(np.linspace(-0.5, 0.5, 21)[1:-1], across * along)
            open_marks = [~shapely.dwithin(w, shapely.points(marks), 0.35) for w in walls]
            is_off = [~shapely.intersects_xy(f, *(marks - 0.3 * out).T) for f in floors]
            choices.append(((np.sum([open_marks, is_off]), norm(end - start)), middle, along, out))
        _, middle, along, out = min(choices, key=lambda choice: choice[0])
        width, rise = across / 2 - 1.5 * _STRAIGHT, second.elevation - first.elevation
        run = max(abs(rise) / 2 / _USUAL_SLOPE, 1.0)

        def at(*places: tuple[float, float]) -> Floats:
            return middle + np.array(places) @ np.array([along, out])

        inner, far = _STRAIGHT / 2, _STRAIGHT / 2 + width
        up = at((inner, 0), (far, 0), (inner, run), (far, run)).reshape(2, 2, 2)
        on = at((-inner, run), (-far, run), (-inner, 0), (-far, 0)).reshape(2, 2, 2)
        landing = shapely.Polygon(
            at((far, run), (far, run + width), (-far, run + width), (-far, run))
        )
        return shape_of([up, on], [landing], first.elevation + rise * np.arange(3) / 2, _NOTCH)


def shape_of(
    flights: Sequence[Floats], landings: Sequence[shapely.Polygon], heights: Floats, headroom: float
) -> Shape:
    """Flights with the landings between them, and the `heights` at which they begin and end.

    A flight is the lines across it at equal rises, shape (n, 2 ends, 2), all in one direction.
    """
    surfaces = []
    for lines, (low, high) in zip(flights, pairwise(heights), strict=True):
        z = np.linspace(low, high, len(lines))
        if norm(lines - np.linspace(lines[0], lines[-1], len(lines))).max() < _STRAIGHT / 2:
            lines, z = lines[[0, -1]], z[[0, -1]]
        for n in range(len(lines) - 1):
            corners = [*lines[n], *lines[n + 1, ::-1]]
            surfaces.append(np.column_stack([corners, np.repeat(z[n : n + 2], 2)]))
    for landing, height in zip(landings, heights[1:-1], strict=True):
        if landing.geom_type != "Polygon" or landing.is_empty:
            raise InputError("one of its landings is not in one piece")
        rim = np.array(landing.simplify(1e-3).exterior.coords[:-1])
        surfaces.append(np.column_stack([rim, np.full(len(rim), height)]))
    return Shape(np.array([flights[0][0], flights[-1][-1]]), surfaces, headroom)


def stacked_wells(wells: Sequence[Layer], levels: Sequence[str]) -> list[Well]:
    """A stair wherever polygons of `wells` lie over each other on consecutive `levels`."""
    found = []
    for pair in pairwise(levels):
        below, above = (
            shapely.get_parts([s for well in wells if well.level == level for s in well.shapes])
            for level in pair
        )
        if not len(below) or not len(above):
            continue
        for lower, upper in shapely.STRtree(above).query(below, "intersects").T:
            shared = below[lower] & above[upper]
            if shared.area > min(below[lower].area, above[upper].area) / 2:
                found.append(Well(stair_layer("", "stair", [shared]), pair, "stair"))
    return found


def stair_layer(name: str, kind: str, shapes: Sequence[shapely.Geometry] = ()) -> Layer:
    """The layer of a `Stairway`. Its role is of no use to a single plan."""
    return Layer(name or kind, list(shapes), kind, anonymous=not name, role="stairway")
