"""Maps in GeoJSON. Features that share a name are one layer."""

import json
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from femcrowd import files
from femcrowd.errors import InputError, located, note
from femcrowd.plans.readers.drawing import Drawing, Layer, Source, listed

_NAME_KEYS = ("name", "label", "title", "ref", "id")
_KIND_KEYS = ("role", "kind", "type", "layer", "indoor")
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 0, "MultiPolygon": 1}


def read_geojson(source: Source) -> Drawing:
    """The features of a map."""
    document = _parse(files.decode(source.data))
    return Drawing(_layers(document), crs=_stated_crs(document))


def _parse(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); mend it, or export it again") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError('not GeoJSON: expected an object with a "type"; export it as GeoJSON')
    return document


def _stated_crs(document: dict[str, Any]) -> Any:
    crs = document.get("crs") or "OGC:CRS84"
    if isinstance(crs, dict) and isinstance(details := crs.get("properties"), dict):
        return details.get("name") or details.get("code") or str(crs)
    return str(crs)


def _layers(document: dict[str, Any]) -> list[Layer]:
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError('the collection has no list of "features"; export it again')
    layers: dict[tuple[str, str | None], Layer] = {}
    bare = []
    for number, feature in enumerate(features, 1):
        with located(f"feature {number}"):
            if not isinstance(feature, dict):
                raise InputError(f"expected an object, not {reprlib.repr(feature)}")
            is_wrapped = "geometry" in feature or feature.get("type") == "Feature"
            shapes = list(_shapes(feature.get("geometry") if is_wrapped else feature))
            given = feature.get("properties")
            tags = {k.strip().lower(): v for k, v in given.items()} if type(given) is dict else {}
            kind = _first_text(tags, _KIND_KEYS)
            own_name = _first_text({"id": feature.get("id")} | tags, _NAME_KEYS[:-1]) or (
                "" if kind else _first_text({"id": feature.get("id")} | tags, _NAME_KEYS[-1:])
            )
            name = own_name or kind or f"feature-{number}"
            if not shapes:
                bare.append(Layer(name))
                continue
            level = None if tags.get("level") is None else str(tags["level"])
            new = Layer(name, kind=kind, anonymous=not own_name + kind, level=level)
            layer = layers.setdefault((name, level), new)
            if layer.kind != kind:
                raise InputError(f"{name!r} is both {layer.kind!r} and {kind!r}; rename one")
            layer.shapes += shapes
    if bare:
        note(f"left out {listed(bare)}: a point is neither a line nor an area")
    return list(layers.values())


def _first_text(tags: dict[str, Any], keys: tuple[str, ...]) -> str:
    for key in keys:
        value = tags.get(key)
        text = " ".join(str(value).split()) if type(value) in (str, int) else ""
        # OpenStreetMap's "layer" is a height, and a bare number is no name unless it is the name.
        if text and (key == "name" or not text.lstrip("-").isdigit()):
            return text
    return ""


def _shapes(geometry: Any) -> Iterator[shapely.Geometry]:
    if geometry is None:
        return
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:
            yield from _shapes(member)
    elif isinstance(kind, str) and kind in _DEPTHS:
        try:
            for part in geometry["coordinates"] if _DEPTHS[kind] else [geometry["coordinates"]]:
                if kind.endswith("Polygon"):
                    yield shapely.Polygon(_points(part[0]), [_points(ring) for ring in part[1:]])
                else:
                    yield shapely.LineString(_points(part))
        except (LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
            raise InputError(
                f"its coordinates are not those of a {kind}; give lists of [x, y] numbers"
            ) from None
    elif kind not in ("Point", "MultiPoint"):
        raise InputError(f"{kind!r} is not a GeoJSON geometry; use Polygon or LineString")


def _points(rows: Any) -> np.ndarray:
    if not all(type(row) is list and len(row) in (2, 3, 4) for row in rows):
        raise ValueError
    points = np.array([row[:2] for row in rows], float)
    if len(points) < 2 or not (abs(points) < 1e15).all():
        raise ValueError
    return points
