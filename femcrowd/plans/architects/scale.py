"""The unit of a drawing, as its door swings or the thickness of its walls show it."""

import math

import numpy as np
import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans.architects.masonry import spacings
from femcrowd.plans.architects.swings import LEAF_WIDTHS, find_swings
from femcrowd.plans.architects.vocabulary import meaning_of
from femcrowd.plans.linework import Shapes
from femcrowd.plans.readers.drawing import Layer, shapes_of, with_role
from femcrowd.plans.units import METRES

_UNITS = ("mm", "cm", "in", "ft", "m")
_USUAL_LEAF, _USUAL_WALL = (0.6, 1.2), (0.07, 0.6)  # m
_THINNEST_WALL, _NARROWEST_ROOM, _THICKEST_EVER = 0.05, 1.2, 2.0  # m


def shown_unit(layers: list[Layer], stated: float | None) -> float | None:
    """The unit in metres, if the drawing shows that it is not the `stated` one."""
    layers = [k for k in layers if not k.hidden and k.role not in ("ignore", "zones", "lines")]
    walls = [k for k in layers if k.role == "walls" or (not k.role and meaning_of(k) == "walls")]
    unnamed = [k for k in with_role(layers, None) if not meaning_of(k)]
    built = shapes_of(with_role(layers, "floor") or walls or unnamed)
    if not built or not (extent := np.ptp(shapely.get_coordinates(built), axis=0).max()):
        return None
    doors = [k for k in layers if k.role == "doors" or meaning_of(k) in ("doors", "openings")]
    unit = stated or 1.0
    if leaf := _leaf(shapes_of(doors), extent, 1) or _leaf(shapes_of(walls + unnamed), extent, 3):
        if LEAF_WIDTHS[0] <= leaf * unit <= LEAF_WIDTHS[1]:
            return None
        return _fitting(leaf, _USUAL_LEAF, stated, "doors would be {:.2g} m wide")
    if walls and not with_role(layers, "floor") and (wall := _odd_wall(built, extent, unit)):
        return _fitting(wall, _USUAL_WALL, stated, "walls would be {:.2g} m thick")
    return None


def _leaf(shapes: Shapes, extent: float, least: int) -> float | None:
    """The usual radius of the quarter circles, if there are at `least` so many."""
    swings = find_swings(shapes, least > 1, (extent / 1000, extent / 4))
    swings = [swing for swing in swings if abs(swing.angle - math.pi / 2) < 0.3]
    radii = np.array([s.radius for s in swings if any(s.leaves)] or [s.radius for s in swings])
    if len(radii) < least:
        return None
    # Handles and hinges have small arcs, so the large ones weigh more.
    return float(np.quantile(radii, 0.5, weights=radii**2, method="inverted_cdf"))


def _odd_wall(walls: Shapes, extent: float, unit: float) -> float | None:
    """The thickness of walls that are drawn as two lines, if no wall could have it."""
    near, far = spacings(walls, extent).T
    thickness = float(np.median(near))
    rooms = far[np.isfinite(far)]
    if not len(rooms) or not thickness < (room := np.quantile(rooms, 0.75)) / 8:
        return None
    is_plastered = ((far * unit > _THINNEST_WALL) & (far * unit < _USUAL_WALL[1])).mean() > 0.3
    is_thin = thickness * unit < _THINNEST_WALL and (
        room * unit < _NARROWEST_ROOM or not is_plastered
    )
    return thickness if is_thin or thickness * unit > _THICKEST_EVER else None


def _fitting(size: float, usual: tuple[float, float], stated: float | None, sign: str) -> float:
    names = [name for name in _UNITS if usual[0] <= size * METRES[name] <= usual[1]]
    unit = f"its unit of {stated:g} m" if stated else "metres, as it states no unit"
    problem = f"read in {unit}, the drawing's {sign.format(size * (stated or 1))}"
    if len(names) != 1:
        choices = " or ".join(f'"{name}"' for name in names or ("mm", "m"))
        raise InputError(f"{problem}; say which unit it is drawn in, such as units = {choices}")
    note(
        f"{problem}, so units = {names[0]!r} was taken; if that is wrong, give units",
        important=True,
    )
    return METRES[names[0]]
