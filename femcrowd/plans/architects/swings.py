"""The arcs that door leaves sweep, found among polylines by their shape."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from femcrowd.arrays import Floats, cross, norm
from femcrowd.plans.linework import Shapes
from femcrowd.plans.segments import Segments, curves_of

LEAF_WIDTHS = (0.45, 1.6)  # m
_ROUNDNESS = 0.04  # of the radius
_NEAR = 0.13  # of the radius; how far a leaf may be from the hinge and from the arc's end


@dataclass(eq=False)
class Swing:
    """An `arc` of points about a `hinge`.

    Attributes:
        leaves: for each end of the arc, whether a leaf is drawn from the hinge to it.
    """

    hinge: Floats
    radius: float
    angle: float
    arc: Floats
    leaves: tuple[bool, bool] = (False, False)

    @property
    def positions(self) -> list[tuple[Floats, bool]]:
        """Where the door may be when shut, from hinge to latch, and whether a leaf is there."""
        latches = list(zip(self.arc[[0, -1]], self.leaves, strict=True))
        if self.angle > math.radians(150):  # it may swing both ways
            middle = shapely.linestrings(self.arc).interpolate(0.5, normalized=True)
            latches.append((np.array(middle.coords[0]), False))
        return [(np.array([self.hinge, latch]), has_leaf) for latch, has_leaf in latches]


def find_swings(
    shapes: Sequence[shapely.Geometry], need_leaf: bool, radii: tuple[float, float] = LEAF_WIDTHS
) -> list[Swing]:
    """The arcs with the radius of a door. Where other things are drawn too, they `need_leaf`."""
    curves = curves_of(shapes)
    is_piece = shapely.get_num_points(curves) == 2
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(curves[is_piece])))
    arcs = (_as_swing(run) for run in _bends([*curves[~is_piece], *joined], radii[0] / 4))
    swings = [arc for arc in arcs if arc and radii[0] <= arc.radius <= radii[1]]
    segments = Segments(list(curves) if swings else [])
    for swing in swings:
        first, last = (len(_leaf(segments, swing, end)) > 0 for end in swing.arc[[0, -1]])
        swing.leaves = first, last
    return [s for s in swings if not need_leaf or (any(s.leaves) and s.angle > math.radians(40))]


def without_swings(shapes: Shapes, swings: Sequence[Swing]) -> Shapes:
    """The linework of `shapes` less the arcs and their leaves. Polygons are kept whole."""
    if not swings:
        return shapes
    segments = Segments([shape for shape in shapes if not shape.area])
    is_kept = np.ones(len(segments.lines), bool)
    for swing in swings:
        arc = shapely.linestrings(swing.arc).buffer(1e-4 * swing.radius, quad_segs=1)
        is_kept[segments.tree.query(arc, "covers")] = False
        for end in swing.arc[[0, -1]]:
            is_kept[_leaf(segments, swing, end)] = False
    return [*segments.lines[is_kept], *(shape for shape in shapes if shape.area)]


def _bends(curves: Shapes, shortest: float) -> list[Floats]:
    """The stretches of three or more like chords that turn gently one way."""
    if not curves:
        return []
    points, owner = shapely.get_coordinates(
        shapely.remove_repeated_points(curves), return_index=True
    )
    steps = np.diff(points, axis=0)
    before, after = steps[:-1], steps[1:]
    turns = np.arctan2(cross(before, after), (before * after).sum(axis=1))
    is_even = (norm(before) < 2.5 * norm(after)) & (norm(after) < 2.5 * norm(before))
    is_bent = (owner[:-2] == owner[2:]) & is_even & (abs(turns) > 1e-3) & (abs(turns) < 0.56)
    signs = np.concatenate([[0], np.sign(turns) * is_bent, [0]])
    changes = np.flatnonzero(np.diff(signs))
    starts, stops = changes[:-1], changes[1:]
    is_run = (signs[starts + 1] != 0) & (stops - starts > 1)
    starts, stops = starts[is_run], stops[is_run]
    is_long = norm(points[stops + 1] - points[starts]) >= shortest
    return [points[a : b + 2] for a, b in zip(starts[is_long], stops[is_long], strict=True)]


def _as_swing(points: Floats) -> Swing | None:
    """The circle through the ends and the middle, if the rest is on it."""
    middle, last = points[[len(points) // 2, -1]] - points[0]
    if not (turn := 2 * cross(middle, last)):
        return None
    offset = (last * (middle @ middle) - middle * (last @ last))[::-1] * [1, -1] / turn
    hinge, radius = points[0] + offset, float(norm(offset))
    angle = float(norm(np.diff(points, axis=0)).sum()) / radius
    is_round = abs(norm(points - hinge) - radius).max() < _ROUNDNESS * radius
    return Swing(hinge, radius, angle, points) if is_round and 0.25 < angle < 3.3 else None


def _leaf(segments: Segments, swing: Swing, end: Floats) -> np.ndarray:
    """The numbers of the segments that run from the hinge to `end`."""
    reach = shapely.linestrings([swing.hinge, end]).buffer(_NEAR * swing.radius, quad_segs=2)
    near = segments.tree.query(reach, "covers")
    near = near[segments.lengths[near] > (1 - 2 * _NEAR) * swing.radius]
    if not len(near):
        return near
    # A leaf's two sides are alike, and a short wall that it opens against is not.
    misses = norm(segments.ends[near].mean(axis=1) - (swing.hinge + end) / 2)
    return near[abs(segments.lengths[near] / segments.lengths[near[misses.argmin()]] - 1) < 0.005]
