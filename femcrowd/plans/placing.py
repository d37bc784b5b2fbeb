"""Turns the coordinates of a drawing into metres."""

from typing import Any

import numpy as np
import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans.architects.vocabulary import meaning_of
from femcrowd.plans.readers.drawing import Drawing, Layer, shapes_of, with_role
from femcrowd.plans.units import LONGEST_LIKELY, Projection, doubt_metres

_SMALLEST_PLAN = 0.05  # m; a site in degrees is smaller


def into_metres(drawing: Drawing, unit: float | None, crs: Any) -> None:
    """Scale or project every layer. The user's `unit` or `crs` overrules the drawing's."""
    if drawing.drafted and crs is not None:
        raise InputError("a drawing takes units, and no crs; remove it")
    shown = [layer for layer in drawing.layers if not layer.hidden]
    free = with_role(shown, "walls", None)
    walls = [layer for layer in free if layer.role or meaning_of(layer) == "walls"]
    floors = with_role(shown, "floor", "rooms") or (free if _are_inner(walls) else walls)
    points = shapely.get_coordinates(shapes_of(floors))
    crs = drawing.crs if crs is None else crs
    if unit is None and len(points):
        if crs is not None:
            drawing.projection = Projection(crs, points)
        elif drawing.drafted:
            _check_size(np.ptp(points, axis=0), drawing.unit)
        elif drawing.unit is None:
            _check_metres(points)
    scale = unit or drawing.unit or 1.0
    for layer in drawing.layers:
        if layer.role != "ignore":
            layer.move(drawing.projection or (lambda xy: scale * xy))


def _are_inner(walls: list[Layer]) -> bool:
    return all(layer.name.casefold() == "innerwalls" for layer in walls)


def _check_metres(points: np.ndarray) -> None:
    if (width := np.ptp(points, axis=0).max()) < _SMALLEST_PLAN:
        raise InputError(
            f"the plan is {width:.2g} m across; give its units, or "
            'crs = "EPSG:4326" if it is in longitude and latitude'
        )
    doubt_metres(points)


def _check_size(extent: np.ndarray, stated: float | None) -> None:
    """CAD programs state a unit by default, often not the one that the author drew in."""
    width, height = extent * (stated or 1)
    unit = f"its unit of {stated:g} m" if stated else "metres, as it states no unit"
    size = f"read in {unit}, the drawing is {width:.5g} m by {height:.5g} m"
    longest = max(width, height)
    if longest > LONGEST_LIKELY / (1 if stated else 3) or (longest < 3 and stated not in (None, 1)):
        raise InputError(f'{size}; say which unit it is drawn in, such as units = "mm" or "m"')
    if stated != 1:
        note(f"{size}; if that is wrong, give units")
