"""The shapes that plans are drawn with, and their checks."""

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note, showing

WELD_DISTANCE = 0.005  # m; anything closer than this is one place


@dataclass(frozen=True)
class Circle:
    """A disc with `center` (x, y) and `radius` in metres: a pillar, a hole, a zone or an outline.

    It becomes a polygon only when it is meshed, with corners on the circle at the local mesh size.
    """

    center: tuple[float, float]
    radius: float

    def __post_init__(self) -> None:
        if not checks.is_list(self.center) or len(self.center) != 2:
            raise InputError(f"a circle's center must be [x, y], not {self.center!r}")
        center = tuple(checks.finite(value, "a circle's center") for value in self.center)
        object.__setattr__(self, "center", center)
        object.__setattr__(self, "radius", checks.positive(self.radius, "a circle's radius"))

    def at(self, angles: Floats) -> Floats:
        """The rim's points at `angles` (radians), shape (n, 2)."""
        return self.center + self.radius * np.column_stack([np.cos(angles), np.sin(angles)])


Region: TypeAlias = Circle | shapely.Geometry


def as_region(value: Any, what: str) -> Region:
    """A circle or valid polygons, from a `Circle`, a list of corners or a shapely geometry."""
    if isinstance(value, Circle):
        return value
    if not isinstance(value, shapely.Geometry):
        value = shapely.Polygon(checks.pairs(value, what, least=3))
    parts = _parts(value, "Polygon", what)
    return shapely.union_all([_valid_polygon(part, what) for part in parts])


def as_polylines(value: Any, what: str) -> shapely.MultiLineString:
    """Directed polylines, from a list of points or a shapely geometry."""
    if not isinstance(value, shapely.Geometry):
        value = shapely.LineString(checks.pairs(value, what, least=2))
    polylines = shapely.MultiLineString(_parts(value, "LineString", what))
    if polylines.length == 0:
        where = checks.place(shapely.get_coordinates(polylines)[0])
        raise InputError(f"{what} has no length, at {where}; give two different points")
    return polylines


def outline_of(region: Region) -> shapely.Geometry:
    """`region` as polygons, a circle being drawn finely."""
    if isinstance(region, Circle):
        return shapely.Point(region.center).buffer(region.radius, quad_segs=64)
    return region


def segments_of(geometry: shapely.Geometry) -> Floats:
    """The straight pieces of polylines, or of the rims of polygons, shape (n, 2 ends, 2)."""
    curves = geometry.boundary if shapely.get_dimensions(geometry) == 2 else geometry
    points, owner = shapely.get_coordinates(shapely.get_parts(curves), return_index=True)
    pieces = np.stack([points[:-1], points[1:]], axis=1)[owner[:-1] == owner[1:]]
    return pieces[(pieces[:, 0] != pieces[:, 1]).any(axis=1)]


def _parts(geometry: shapely.Geometry, kind: str, what: str) -> list[shapely.Geometry]:
    if geometry.is_empty:
        raise InputError(f"{what} is empty")
    if hasattr(geometry, "geoms"):
        members = (member for member in geometry.geoms if not member.is_empty)
        return [part for member in members for part in _parts(member, kind, what)]
    if not isinstance(geometry, getattr(shapely, kind)):
        raise InputError(f"{what} holds a {geometry.geom_type}; it takes only {kind}s")
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{what} has a NaN or infinite coordinate; give finite numbers")
    return [shapely.force_2d(geometry)]


def _valid_polygon(polygon: shapely.Polygon, what: str) -> shapely.Geometry:
    """`polygon` with its holes cut out one by one, so that they may touch or cross anything."""
    if polygon.is_valid:
        return polygon
    shell = _filled_ring(polygon.exterior, what)
    holes = [_filled_ring(ring, f"a hole of {what}") for ring in polygon.interiors]
    for hole in holes:
        require_overlap(hole, shell, f"a hole of {what}")
    return shell.difference(shapely.union_all(holes))


def _filled_ring(ring: shapely.LinearRing, what: str) -> shapely.Polygon:
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    with showing([ring]):
        if polygon.convex_hull.area == 0:
            where = checks.place(ring.coords[0])
            raise InputError(f"{what}, at {where}, has no area; its corners lie on one line")
        where = checks.place(re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))[0])
        pieces = shapely.get_parts(shapely.make_valid(polygon, method="structure"))
        main = max(pieces, key=lambda piece: piece.area)
        slack = min(WELD_DISTANCE, main.area**0.5 / 100)
        if not main.area or not main.boundary.buffer(slack).covers(ring):
            raise InputError(
                f"{what} crosses itself (self-intersection) at {where}; "
                "list its corners in order round the edge"
            )
    note(f"straightened {what}, which doubles back by under {1000 * slack:.2g} mm at {where}")
    return main


def overlaps(shape: shapely.Geometry, floor: shapely.Geometry) -> bool:
    """Whether they share any area. It is quick if `floor` is prepared."""
    return bool(floor.contains(shape.representative_point()) or shape.intersection(floor).area)


def require_overlap(shape: shapely.Geometry, floor: shapely.Geometry, what: str) -> None:
    """Refuse a shape that shares no area with `floor`."""
    if not overlaps(shape, floor):
        where = checks.place(shape.representative_point().coords[0])
        raise InputError(f"{what}, near {where}, lies outside the plan; move or remove it")
