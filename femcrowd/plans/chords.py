"""Finds where walls face each other across less than a given width.

A chord from wall to wall spans a narrowest place if the disc on it holds no other wall. No corner
has such a chord, however acute, and a body that is wider than the chord cannot cross it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.plans.shapes import Circle, segments_of

_PARALLEL, _TAPERING = np.radians([0.5, 10])  # between two walls, at most
_SLIDE = 0.25  # of a chord's length; an end this near a corner moves there, to leave no short edge
_BATCH = 10_000  # corners


class Chords(NamedTuple):
    """Their `ends` (n, 2, 2), the `widths` that they span, and which are at a `narrowest` place.

    The others span a passage that tapers towards one.
    """

    ends: Floats
    widths: Floats
    narrowest: Mask


def chords_under(
    width: float,
    walls: Floats,
    floor: shapely.Geometry,
    circles: Mapping[Circle, shapely.Polygon],
) -> Chords:
    """The chords over `floor` where it is narrower than `width`.

    Args:
        walls: (n, 2, 2) segments that meet only at their ends.
        circles: the polygons among the walls that stand for circles.
    """
    rims = _Rims(circles)
    tree = shapely.STRtree(shapely.linestrings(walls))
    ends, facing = _facing(walls, tree, width + rims.error)
    middles, lengths = ends.mean(axis=1), norm(ends[:, 1] - ends[:, 0])
    clear = tree.query_nearest(shapely.points(middles), return_distance=True, all_matches=False)[1]
    narrowest = 2 * clear >= np.cos(_PARALLEL) * lengths
    widths, is_round = rims.true_widths(ends, walls[facing])
    kept = narrowest | (~is_round & (2 * clear >= np.cos(_TAPERING) * lengths))
    kept &= (widths < width) & shapely.contains_xy(floor, *middles.T)
    return Chords(_slid(ends[kept], walls[facing[kept]], tree), widths[kept], narrowest[kept])


def _facing(walls: Floats, tree: shapely.STRtree, reach: float) -> tuple[Floats, Indices]:
    """The shortest lines from corners to the walls within `reach`, and those walls' numbers.

    Most of them run along the corner's own wall, and are left out.
    """
    corners, numbers = np.unique(walls.reshape(-1, 2), axis=0, return_inverse=True)
    along = (walls[:, ::-1] - walls).reshape(-1, 2)
    along /= norm(along)[:, None]
    own = np.empty((len(corners), 2, 2))  # the directions of two of each corner's walls
    own[numbers, 0], own[numbers[::-1], 1] = along, along[::-1]
    lines, facing = [], []
    for first in range(0, len(corners), _BATCH):
        corner, wall = tree.query(shapely.points(corners[first : first + _BATCH]), "dwithin", reach)
        corner += first
        start, step = walls[wall, 0], walls[wall, 1] - walls[wall, 0]
        share = ((corners[corner] - start) * step).sum(axis=1) / norm(step) ** 2
        feet = np.where(share[:, None] < 1, start + share.clip(0)[:, None] * step, walls[wall, 1])
        across = feet - corners[corner]
        kept = (own[corner] * across[:, None]).sum(axis=2).max(axis=1) < norm(across) / 2
        kept &= (walls[wall] != corners[corner, None]).any(axis=2).all(axis=1)
        lines.append(np.stack([corners[corner], feet], axis=1)[kept])
        facing.append(wall[kept])
    return np.concatenate(lines), np.concatenate(facing)


def _slid(ends: Floats, facing: Floats, walls: shapely.STRtree) -> Floats:
    """`ends`, with each foot moved to a corner of the wall `facing`, if that is near and free."""
    offsets = norm(facing - ends[:, 1:])
    slid = np.stack([ends[:, 0], facing[np.arange(len(ends)), offsets.argmin(axis=1)]], axis=1)
    moves = offsets.min(axis=1) < _SLIDE * norm(ends[:, 1] - ends[:, 0])
    moves[walls.query(shapely.linestrings(slid), "crosses")[0]] = False
    return np.where(moves[:, None, None], slid, ends)


class _Rims:
    """Measures to the circles themselves, so that no width depends on the mesh size.

    Attributes:
        error: the most by which their polygons can change a width, in metres.
    """

    def __init__(self, circles: Mapping[Circle, shapely.Polygon]) -> None:
        self._tree = shapely.STRtree([polygon.exterior for polygon in circles.values()])
        self._centres = np.reshape([circle.center for circle in circles], (-1, 2))
        self._radii = np.array([circle.radius for circle in circles])
        self._sags = np.array(
            [
                circle.radius - norm(segments_of(polygon).mean(axis=1) - circle.center).min()
                for circle, polygon in circles.items()
            ]
        )
        self.error = 2 * float(self._sags.max(initial=0))

    def true_widths(self, ends: Floats, facing: Floats) -> tuple[Floats, Mask]:
        """The widths at chords from corners to the walls `facing`, and which end on a circle."""
        points = ends.reshape(-1, 2)
        end, circle = self._tree.query(shapely.points(points), "dwithin", 1e-6)
        cores, radii, sags = points.copy(), np.zeros(len(points)), np.zeros(len(points))
        cores[end], sags[end] = self._centres[circle], self._sags[circle]
        inside = ((points[end ^ 1] - points[end]) * (cores[end] - points[end])).sum(axis=1) > 0
        radii[end] = np.where(inside, -1, 1) * self._radii[circle]
        near, far = shapely.points(cores).reshape(-1, 2).T
        first, second = radii[::2], radii[1::2]  # negative for a round room, 0 for a straight wall
        far = np.where((first > 0) & (second == 0), shapely.linestrings(facing), far)
        apart = np.where((first < 0) | (second < 0), -1, 1) * shapely.distance(near, far)
        lengths, sag = norm(ends[:, 1] - ends[:, 0]), sags[::2] + sags[1::2]
        return np.clip(apart - first - second, lengths - sag, lengths + sag).clip(0), sag > 0
