"""The shape of a stair: its flights and landings, as polygons with a height at each corner.

A side is a pair of points in plan that has its level or landing on the left.
"""

from itertools import pairwise, product

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, cross, norm
from femcrowd.errors import InputError
from femcrowd.plans.building import Stair

STEEPEST = 45.0  # degrees
_ROUNDING = 1e-6


def surfaces_of(stair: Stair, first: Floats, last: Floats, reach: float) -> list[Floats]:
    """The polygons of `stair`, each anticlockwise with shape (k, 3).

    Args:
        first, last: the sides of the two levels at which it ends, shape (2, 3).
        reach: the distance in metres within which two places are one.
    """
    if stair.surfaces:
        surfaces = [_anticlockwise(np.array(corners)) for corners in stair.surfaces]
    else:
        surfaces = _drawn(stair, first, last, reach)
    for corners in surfaces:
        _require_walkable(corners)
    return surfaces


def degrees_of(slope: float) -> float:
    """The angle of a slope that is given as rise over run."""
    return float(np.degrees(np.arctan(slope)))


def _drawn(stair: Stair, first: Floats, last: Floats, reach: float) -> list[Floats]:
    landings = [_anticlockwise(np.array(corners)) for corners in stair.landings]
    ends = [first[:, :2], last[:, :2]]
    flights = [(ends[0], ends[1])]
    if landings:
        sides = [_sides(landing, reach) for landing in landings]
        flights = [
            (ends[0], _side_ahead(ends[0], sides[0], stair.between[0], reach)),
            *(_facing_sides(*pair, n, reach) for n, pair in enumerate(pairwise(sides), 1)),
            (_side_ahead(ends[1], sides[-1], stair.between[1], reach), ends[1]),
        ]
    for start, end in flights:
        _require_untwisted(start, end, stair, reach)
    runs = np.cumsum([0, *(norm((end - start).mean(axis=0)) for start, end in flights)])
    heights = np.interp(runs, runs[[0, -1]], [first[0, 2], last[0, 2]])
    return [
        *(
            np.column_stack([[*start[::-1], *end[::-1]], np.repeat(heights[n : n + 2], 2)])
            for n, (start, end) in enumerate(flights)
        ),
        *(
            np.column_stack([landing, np.full(len(landing), height)])
            for landing, height in zip(landings, heights[1:], strict=False)
        ),
    ]


def _anticlockwise(corners: Floats) -> Floats:
    return corners if shapely.LinearRing(corners[:, :2]).is_ccw else corners[::-1]


def _sides(landing: Floats, reach: float) -> Floats:
    ring = shapely.Polygon(landing).simplify(reach / 10).exterior
    return np.array([*pairwise(ring.coords)])


def _seen_from(side: Floats, other: Floats, reach: float) -> tuple[Floats, Floats] | None:
    """The parts of two sides that a flight at a right angle to the first would join."""
    width = norm(side[1] - side[0])
    along = (side[1] - side[0]) / width
    high, low = (other - side[0]) @ along
    span = np.clip([low, high], 0, width)
    if span[1] - span[0] <= reach:
        return None
    seen = other[1] + ((span[::-1] - low) / (high - low))[:, None] * (other[0] - other[1])
    if (cross(seen - side[0], along) <= reach).any():
        return None
    return side[0] + span[:, None] * along, seen


def _side_ahead(line: Floats, sides: Floats, name: str, reach: float) -> Floats:
    """Where a flight that leaves `line` at a right angle meets a landing."""
    views = filter(None, (_seen_from(line, side, reach) for side in sides))
    whole = [seen for part, seen in views if norm(part - line).max() <= reach]
    if not whole:
        raise InputError(
            f"no side of the landing near {checks.place(sides.mean(axis=(0, 1)))} lies straight "
            f"ahead of the whole of line {name!r}, at {checks.place(line.mean(axis=0))}; move or "
            "widen the landing, and list landings in order from the first line"
        )
    return min(whole, key=lambda seen: float(norm((seen - line).mean(axis=0))))


def _facing_sides(
    before: Floats, after: Floats, number: int, reach: float
) -> tuple[Floats, Floats]:
    """The widest flight from one landing to the next."""
    views = [*filter(None, (_seen_from(*pair, reach) for pair in product(before, after)))]
    if not views:
        raise InputError(
            f"landing {number}, near {checks.place(before.mean(axis=(0, 1)))}, has no side that "
            f"faces landing {number + 1}; move them, or give the stair's surfaces"
        )
    return max(views, key=lambda view: float(norm(view[0][1] - view[0][0])))


def _require_untwisted(start: Floats, end: Floats, stair: Stair, reach: float) -> None:
    """Each end of a flight must lie wholly ahead of the other."""
    lines = f"lines {stair.between[0]!r} and {stair.between[1]!r}"
    places = " to ".join(checks.place(side.mean(axis=0)) for side in (start, end))
    ahead = np.array(
        [
            cross(other - side[0], side[1] - side[0]) / norm(side[1] - side[0])
            for side, other in ((start, end), (end, start))
        ]
    )
    if abs(ahead).max() <= reach:
        raise InputError(
            f"the flight from {places} has no length in plan, as {lines} are in line with each "
            f"other; move them apart to slope by {STEEPEST:g}° at most, or add landings for a turn"
        )
    if ahead.min() < -_ROUNDING:
        raise InputError(
            f"the flight from {places} is twisted: its sides cross, or it runs back over the floor "
            f"that it leaves; put {lines} on rims that face each other, or add landings for a turn"
        )


def _require_walkable(corners: Floats) -> None:
    """Refuses a polygon whose plane, or one of whose sides, is too steep."""
    middle = corners.mean(axis=0)
    plane = np.linalg.lstsq((corners - middle)[:, :2], (corners - middle)[:, 2], rcond=None)[0]
    steps = np.roll(corners, -1, axis=0) - corners
    sides = np.degrees(np.arctan2(abs(steps[:, 2]), norm(steps[:, :2])))
    angles = np.append(degrees_of(float(norm(plane))), sides)
    places = np.vstack([middle, corners + steps / 2])
    for steep in np.flatnonzero(angles > STEEPEST + _ROUNDING)[:1]:
        raise InputError(
            f"the flight at {checks.place(places[steep, :2])} slopes by {angles[steep]:.1f}°, "
            f"which is steeper than {STEEPEST:g}°; lengthen it, or check the levels' elevations"
        )


def heights_in(corners: Floats, points: Floats) -> Floats:
    """The heights at `points` strictly inside a polygon, by mean value coordinates (Floater 2003).

    They are exact on a plane, and on a warped polygon they join its straight sides smoothly.
    """
    spokes = corners[None, :, :2] - points[:, None]
    lengths, following = norm(spokes), np.roll(spokes, -1, axis=1)
    tangents = np.tan(np.arctan2(cross(spokes, following), (spokes * following).sum(axis=2)) / 2)
    weights = (tangents + np.roll(tangents, 1, axis=1)) / lengths
    return corners[0, 2] + weights @ (corners[:, 2] - corners[0, 2]) / weights.sum(axis=1)
