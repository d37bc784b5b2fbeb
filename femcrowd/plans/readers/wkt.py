"""Outlines in well-known text."""

import re

import numpy as np
import shapely

from femcrowd import files
from femcrowd.errors import InputError, note
from femcrowd.plans.linework import counted, first
from femcrowd.plans.readers.drawing import Drawing, Layer, Source
from femcrowd.plans.shapes import as_region


def read_wkt(source: Source) -> Drawing:
    """The polygons of a WKT file, which are the floor."""
    text = " ".join(files.decode(source.data).split()).strip("\"' ").replace("\u2212", "-")
    crs = None
    if stated := re.match(r"SRID=(\d{1,9}) ?;", text, re.IGNORECASE):
        text = text[stated.end() :]
        crs = f"EPSG:{stated[1]}" if int(stated[1]) else None
    geometry = _parse(text)
    if not (abs(shapely.get_coordinates(geometry)) < 1e15).all():
        raise InputError("the outline has a NaN, infinite or absurd coordinate; mend it")
    members = _members(geometry)
    polygons = [member for member in members if member.geom_type == "Polygon"]
    if not polygons:
        as_region(geometry, "the outline")  # refuses it, and says what it holds
    for member in members:
        if member.geom_type.startswith("Line"):
            raise InputError(
                f"the collection holds a LineString {first([member])}, which may be a wall or a "
                "door; move it to the plan's walls or lines"
            )
    if marks := [member for member in members if member.geom_type == "Point"]:
        note(f"left out {counted(marks, 'point')} of the collection, {first(marks)}")
    parts = np.array(polygons)[shapely.is_valid(polygons)]
    inner, outer = shapely.STRtree(parts).query(parts, "within")
    for number in inner[~shapely.equals(parts[inner], parts[outer])][:1]:
        raise InputError(
            f"the polygon {first([parts[number]])} lies inside another, and may be an obstacle or "
            "a zone; make it an inner ring of that polygon, or remove it"
        )
    return Drawing([Layer("", polygons, anonymous=True, role="floor")], crs=crs)


def _parse(text: str) -> shapely.Geometry:
    depths = np.cumsum([1 if mark == "(" else -1 for mark in re.findall(r"[()]", text)])
    try:
        if depths.max(initial=0) > 50:
            raise NotImplementedError("its brackets are nested too deeply")
        with np.errstate(invalid="ignore", over="ignore"):
            return shapely.force_2d(shapely.from_wkt(text))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(
            f"not valid WKT ({str(error).strip()}); "
            "expected one closed shape such as POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0))"
        ) from None


def _members(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in _members(member)]
    return [] if geometry.is_empty else [geometry]
