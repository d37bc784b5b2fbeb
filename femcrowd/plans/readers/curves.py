"""Curves as chords, for the readers of drawings."""

import math

import numpy as np
import shapely

from femcrowd.arrays import Floats, norm
from femcrowd.errors import InputError

SAGITTA = 0.001  # m; how far a chord may stray from its curve
MOST_SHAPES, MOST_POINTS, DEEPEST_BLOCKS = 1_000_000, 10_000_000, 50  # with all copies made
_FINEST = 1e-6  # of a curve's size, whatever its unit


def arc_angles(start: float, sweep: float, radius: float, sagitta: float) -> Floats:
    """The angles of the chords' ends. Even a small arc gets enough of them to be known as one."""
    step = min(math.pi / 8, math.sqrt(8 * max(sagitta / radius, _FINEST)))
    return start + np.linspace(0, sweep, max(1, math.ceil(abs(sweep) / step - 1e-9)) + 1)


def bezier(controls: Floats, sagitta: float) -> Floats:
    """Points on the Bézier curve with `controls`, shape (degree + 1, 2)."""
    degree = len(controls) - 1
    bend = degree * (degree - 1) * norm(np.diff(controls, 2, axis=0)).max()
    tolerance = max(sagitta, _FINEST * bend)
    count = max(4, math.ceil(math.sqrt(bend / 8 / tolerance))) if bend else 1
    t, k = np.linspace(0, 1, count + 1)[:, None], np.arange(degree + 1)
    return ([math.comb(degree, n) for n in k] * t**k * (1 - t) ** (degree - k)) @ controls


def filled(rings: list[Floats]) -> list[shapely.Geometry]:
    """The polygons inside an odd number of `rings`."""
    closed = [shapely.linearrings(ring[:, :2]) for ring in rings if len(ring) > 2]
    parts = shapely.get_parts(shapely.build_area(shapely.union_all(closed)))
    return list(parts[shapely.area(parts) > 0])


def require_within(count: float, limit: int, what: str) -> None:
    """Refuse a drawing whose blocks or clones multiply past a limit."""
    if count > limit:
        raise InputError(
            f"with its blocks expanded the drawing has over {limit:,} {what}, which is the limit; "
            "export only the layers of the plan"
        )
