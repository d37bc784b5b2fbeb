"""Reads a plan from a file of any kind, and adds what the user draws on it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import shapely

from femcrowd import checks, files
from femcrowd.errors import InputError, grouped_notes, located, note, showing
from femcrowd.plans import readers
from femcrowd.plans.architects.scale import shown_unit
from femcrowd.plans.linework import first
from femcrowd.plans.outlines import choose_floors
from femcrowd.plans.placing import into_metres
from femcrowd.plans.plan import Plan
from femcrowd.plans.readers import unreadable
from femcrowd.plans.readers.drawing import Drawing, Source, listed, shapes_of
from femcrowd.plans.repair import plan_parts
from femcrowd.plans.roles import assign_roles
from femcrowd.plans.shapes import as_polylines, as_region
from femcrowd.plans.units import metres_per_unit, onto_walls

READERS = readers.READERS | dict.fromkeys(unreadable.ADVICE, unreadable.refuse)


def read_plan(
    path: str | Path,
    *,
    layers: Mapping[str, str | Sequence[str]] | None = None,
    units: str | float | None = None,
    crs: str | None = None,
    level: str | int | None = None,
    **details: Any,
) -> Plan:
    """The plan in a drawing, a map or a WKT file, in metres, with the file's own names.

    Args:
        layers: for any role, such as "floor", "walls", "holes", "doors" or "ignore", the names of
            layers or features. `*` stands for any text.
        units: the file's unit of length: "m", "cm", "mm", "km", "in", "ft", or its size in metres.
        crs: the coordinate system of a map, such as "EPSG:4326". It overrules the file's own.
        level: which level to read, of a file that has several.
        details: more of `Plan`'s keywords, such as `lines`. They are in metres.
    """
    with located(path), grouped_notes():
        drawing = read_drawing(Path(path), layers, units, crs, one_level=level is None)
        if level is not None:
            return plan_of(drawing, checks.known(str(level), drawing.levels, "level"), **details)
        return plan_of(drawing, next(iter(drawing.levels), None), **details)


def plan_from_wkt(
    text: str, *, layers: Any = None, units: Any = None, crs: Any = None, **details: Any
) -> Plan:
    """The plan that a WKT text outlines; see `read_plan`."""
    with grouped_notes():
        return plan_of(wkt_drawing(text, layers, units, crs), None, **details)


def read_drawing(
    path: Path, layers: Any = None, units: Any = None, crs: Any = None, one_level: bool = False
) -> Drawing:
    """The linework of a file, in metres and with its roles; see `read_plan`."""
    if path.suffix.lower() not in READERS:
        raise InputError(
            f"cannot read a plan of type {path.suffix!r}; give one of "
            f"{', '.join(readers.READERS)}, or use read_mesh for a .geo script or a ready mesh"
        )
    return _drawing(files.read_bytes(path, files.LARGEST_PLAN), path, layers, units, crs, one_level)


def wkt_drawing(text: str, layers: Any = None, units: Any = None, crs: Any = None) -> Drawing:
    """As `read_drawing`, for a WKT text."""
    if not isinstance(text, str):
        raise InputError(f"wkt must be text in quotes, not {text!r}")
    return _drawing(text.encode(errors="replace"), Path("text.wkt"), layers, units, crs, True)


def _drawing(
    data: bytes, path: Path, layers: Any, units: Any, crs: Any, one_level: bool
) -> Drawing:
    if units is not None and crs is not None:
        raise InputError("a crs has its own units; give either units or crs")
    unreadable.refuse_disguised(data)
    unit = None if units is None else metres_per_unit(units)
    drawing = READERS[path.suffix.lower()](Source(data, path, unit))
    assign_roles(drawing.layers, layers)
    if not drawing.drafted:
        choose_floors(drawing)
    elif unit is None and crs is None and (shown := shown_unit(drawing.layers, drawing.unit)):
        if shown > (drawing.unit or 1):  # its curves were followed too coarsely
            return _drawing(data, path, layers, shown, crs, one_level)
        unit = shown
    levels = drawing.levels
    if one_level and len(levels) > 1:
        raise InputError(
            f"the floor lies on levels {', '.join(levels)}; choose one, as in level = {levels[0]!r}"
        )
    into_metres(drawing, unit, crs)
    if adrift := [
        k for k in drawing.layers if k.level not in (None, *levels) and k.role != "ignore"
    ]:
        note(f"left out {listed(adrift)}, on levels that have no floor")
    return drawing


def plan_of(drawing: Drawing, level: str | None, **details: Any) -> Plan:
    """The plan of one level of `drawing`, with the user's `details`; see `read_plan`."""
    with showing(shapes_of(k for k in drawing.on(level) if k.role != "ignore")):
        try:
            return _plan(plan_parts(drawing, level), drawing, details)
        except shapely.errors.GEOSException as error:
            spot = re.search(r"(-?\d[\d.e+-]*) (-?\d[\d.e+-]*\d)", str(error))
            where = f" at {checks.place(spot.groups())}" if spot else ""
            raise InputError(
                f"the lines are too tangled{where} ({error}); simplify them"
            ) from error


def _plan(own: dict[str, Any], drawing: Drawing, details: dict[str, Any]) -> Plan:
    outline, projection = own["outline"], drawing.projection

    def placed(key: str, value: Any, what: str) -> Any:
        if projection is None:
            return value
        is_line = key in ("walls", "lines")
        shape = (as_polylines if is_line else as_region)(value, what)
        moved = projection.placed(shape, what)
        return onto_walls(moved, outline, what) if is_line and moved is not shape else moved

    parts = dict(own)
    taken = {name for key in ("pillars", "lines", "zones") for name in own.get(key, {})}
    for key, given in details.items():
        noun = checks.known(key, ("holes", "pillars", "walls", "lines", "zones"), "keyword")[:-1]
        if key in ("holes", "walls"):
            if not checks.is_list(given):
                raise InputError(f"{key} must be a list, not {given!r}")
            added = [placed(key, value, f"{noun} {n}") for n, value in enumerate(given, 1)]
            parts[key] = [*added, *own.get(key, [])]
            continue
        named = checks.named(given, key)
        for name in taken & named.keys():
            raise InputError(f"the file already has the name {name!r}; choose another")
        parts[key] = own.get(key, {}) | {
            name: placed(key, value, f"{noun} {name!r}") for name, value in named.items()
        }
    plan = Plan(**parts)
    pieces = sorted(shapely.get_parts(plan.floor), key=lambda piece: piece.area)
    pieces = [piece for piece in pieces if piece.area > 1e-4 * piece.length]  # not mere rounding
    if len(pieces) > 1:
        note(
            f"the floor is drawn in {len(pieces)} separate pieces; the smallest, "
            f"{first(pieces[:1])}, has {pieces[0].area:.3g} m²"
        )
    return plan
