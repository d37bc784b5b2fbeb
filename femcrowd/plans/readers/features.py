"""The features of a GeoJSON file: shapes with tags."""

import re
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located, note
from femcrowd.plans.readers.drawing import Layer
from femcrowd.plans.readers.site import as_name

MOST_FEATURES, MOST_LEVELS, DEEPEST_NESTING = 200_000, 200, 10
DEGREES = "OGC:CRS84"
_NAME_KEYS = ("name", "label", "title", "ref")
_KIND_KEYS = ("role", "kind", "type", "layer", "indoor")
_METRES_PER_DEGREE = 111_200
_TYPES = ("Point", "LineString", "Polygon")


@dataclass(eq=False)
class Feature:
    """Single points, polylines and polygons. The keys of its `tags` are in lower case."""

    number: int
    shapes: list[shapely.Geometry]
    tags: dict[str, Any]

    def __getitem__(self, key: str) -> str:
        """A tag in lower case; empty if it is missing or "no"."""
        value = self.tags.get(key)
        text = "yes" if value is True else as_name(str(value) if type(value) is float else value)
        return "" if text.lower() == "no" else text.lower()

    @property
    def name(self) -> str:
        """Its own name, or nothing."""
        return self._first(_NAME_KEYS)

    @property
    def levels(self) -> list[str]:
        """The levels that it is on, from tags such as "1", "0;1" and "-1-3"."""
        levels: list[str] = []
        for key in ("level", "repeat_on"):
            value = self.tags.get(key)
            text = ";".join(map(str, value)) if type(value) is list else self[key] and str(value)
            for part in filter(None, map(as_name, text.replace("−", "-").split(";"))):
                if span := re.fullmatch(r"(-?\d{1,3}) ?[-–] ?(-?\d{1,3})", part):
                    low, high = sorted(map(int, span.groups()))
                    levels += map(str, range(low, high + 1))
                else:
                    levels.append(part if (n := number_in(part)) is None else f"{n + 0:g}")
        if len(levels) > MOST_LEVELS:
            raise InputError(f"feature {self.number} is on over {MOST_LEVELS} levels; mend its tag")
        return list(dict.fromkeys(levels))

    def layer(self) -> Layer:
        """Its lines and areas, under its name or else its kind, with no role yet."""
        kind = self._first(_KIND_KEYS)
        name = self.name or kind or self._first(("id",))
        shapes = [shape for shape in self.shapes if shape.geom_type != "Point"]
        return Layer(name or f"feature-{self.number}", shapes, kind, anonymous=not name)

    def _first(self, keys: tuple[str, ...]) -> str:
        for key in keys:
            text = as_name(self.tags.get(key))
            # OpenStreetMap's "layer" is a height, and its "multipolygon" only a way of drawing.
            is_number = text.lstrip("-").isdigit() and key != "name"
            if text and not is_number and (key, text.lower()) != ("type", "multipolygon"):
                return text
        return ""


def number_in(text: str) -> float | None:
    """The number that `text` is, with a decimal point or comma."""
    is_number = re.fullmatch(r"[+-]?\d{1,6}([.,]\d{1,20})?", text)
    return float(text.replace(",", ".")) if is_number else None


def rough_scale(features: list[Feature], unit: float | None) -> Floats:
    """The metres in a step of x and of y, to a percent, before the map is projected."""
    points = shapely.get_coordinates([shape for feature in features for shape in feature.shapes])
    may_be_degrees = unit is None or (unit == 1 and np.ptp(points, axis=0).max() < 0.5)
    if may_be_degrees and (abs(points[0]) <= (360, 89)).all():
        return _METRES_PER_DEGREE * np.array([np.cos(np.radians(points[0, 1])), 1])
    return np.full(2, unit or 1.0)


def scaled(shapes: Any, scale: Floats) -> Any:
    """`shapes`, stretched along x and y."""
    return shapely.transform(shapes, lambda points: points * scale)


def stated_crs(document: dict[str, Any]) -> Any:
    """The coordinate system of a GeoJSON file."""
    crs = document.get("crs") or DEGREES
    if isinstance(crs, dict) and isinstance(details := crs.get("properties"), dict):
        return details.get("name") or details.get("code") or str(crs)
    return str(crs)


def features_in(document: Any) -> list[Feature]:
    """The features that have a shape."""
    if not isinstance(document, dict) or "type" not in document:
        raise InputError('not GeoJSON: expected an object with a "type"; export it as GeoJSON')
    entries = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(entries, list):
        raise InputError('the collection has no list of "features"; export it again')
    if len(entries) > MOST_FEATURES:
        raise InputError(f"the limit is {MOST_FEATURES:,} features; keep only the site")
    features = []
    for number, entry in enumerate(entries, 1):
        with located(f"feature {number}"):
            if not isinstance(entry, dict):
                raise InputError(f"expected an object, not {reprlib.repr(entry)}")
            is_wrapped = "geometry" in entry or entry.get("type") == "Feature"
            shapes = list(_shapes(entry.get("geometry") if is_wrapped else entry, 0))
        tags = {"id": entry.get("id")}
        if type(given := entry.get("properties")) is dict:
            inner = given.get("tags")  # as osmtogeojson and Overpass nest them
            given = given | {"type": None} | inner if type(inner) is dict else given
            tags |= {key.strip().lower(): value for key, value in given.items()}
        features.append(Feature(number, shapes, tags))
    if empty := [feature.layer().name for feature in features if not feature.shapes]:
        note(f"left out features with no coordinates: {len(empty)}, the first {empty[0]!r}")
    return [feature for feature in features if feature.shapes]


def _shapes(geometry: Any, depth: int) -> Iterator[shapely.Geometry]:
    if geometry is None:
        return
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        if depth == DEEPEST_NESTING:
            raise InputError(f"collections are nested over {DEEPEST_NESTING} deep; flatten them")
        for member in geometry["geometries"]:
            yield from _shapes(member, depth + 1)
        return
    if not isinstance(kind, str) or (single := kind.removeprefix("Multi")) not in _TYPES:
        raise InputError(
            f"{reprlib.repr(kind)} is not a GeoJSON geometry; use Polygon or LineString"
        )
    try:
        for part in [geometry["coordinates"]] if kind == single else geometry["coordinates"]:
            if part in ([], [[]], None):  # RFC 7946, section 3.1
                continue
            if single == "Polygon":
                holes = [_points(ring) for ring in part[1:] if ring != []]
                yield shapely.Polygon(_points(part[0]), holes)
            elif single == "LineString":
                yield shapely.LineString(_points(part))
            else:
                yield shapely.Point(_points([part])[0])
    except (LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        raise InputError(
            f"its coordinates are not those of a {kind}; give lists of [x, y] numbers"
        ) from None


def _points(rows: Any) -> np.ndarray:
    if not rows or not all(type(row) is list and len(row) in (2, 3, 4) for row in rows):
        raise ValueError
    points = np.array([row[:2] for row in rows], float)
    if points.ndim != 2 or not (abs(points) < 1e15).all():
        raise ValueError
    return points
