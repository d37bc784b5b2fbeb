"""The shapes of single DXF entities, in the coordinates of their block."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from femcrowd.arrays import Floats, norm
from femcrowd.plans.readers.curves import arc_angles

_SPLINE_FRAME = 16  # the flag of a vertex that only steers a fitted curve
_PATCHES = ("SOLID", "TRACE", "3DFACE")


class Curves(NamedTuple):
    """Polylines, each of shape (n, 3). They bound a hatch, or are drawn with a `width`."""

    points: list[Floats]
    is_hatch: bool = False
    width: float = 0.0


def curves_of(entity: Any, sagitta: float) -> Curves | None:
    """The entity as chords within `sagitta` of it, or None if it is not linework."""
    from ezdxf import path

    kind, dxf, width = entity.dxftype(), entity.dxf, 0.0
    if kind == "LINE":
        curves = [np.array([dxf.start.xyz, dxf.end.xyz])]
    elif kind in ("CIRCLE", "ARC"):
        start, end = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
        rim = _arc(dxf.center.xyz[:2], abs(dxf.radius), start, end, sagitta)
        curves = [_lifted(rim, entity, dxf.center.z)]
    elif kind == "ELLIPSE":
        curves = [_ellipse(entity.construction_tool(), sagitta)]
    elif kind == "SPLINE":
        curves = [_spline(entity.construction_tool(), sagitta)]
    elif kind == "LWPOLYLINE":
        rows = np.array(entity.get_points("xybse"), float).reshape(-1, 5)
        curves = [_lifted(_bulged(rows, entity.closed, sagitta), entity, dxf.elevation)]
        width = dxf.const_width or rows[:, 3:].max(initial=0)
    elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        curves = [_polyline(entity, sagitta)]
        widths = [max(v.dxf.start_width, v.dxf.end_width) for v in entity.vertices]
        width = max([dxf.default_start_width, dxf.default_end_width, *widths])
    elif kind in ("HATCH", "MPOLYGON"):
        curves = [_lifted(_ring(rim, sagitta), entity, dxf.elevation.z) for rim in entity.paths]
    elif kind in _PATCHES:
        curves = [np.array([point.xyz for point in path.make_path(entity).control_vertices()])]
    else:
        return None
    if not all((abs(points) < 1e15).all() for points in [*curves, np.array(width)]):
        raise ValueError("a coordinate is not a finite number")
    curves = [_sealed(points) for points in curves if len(points) > 1]
    return Curves(curves, kind in ("HATCH", "MPOLYGON"), width)


def _sealed(points: Floats) -> Floats:
    """A curve that returns to its start but for rounding does so exactly."""
    if abs(points[-1] - points[0]).max() <= 1e-9 * np.ptp(points, axis=0).max():
        points[-1] = points[0]
    return points


def _lifted(points: Floats, entity: Any, height: float) -> Floats:
    """From the entity's own plane, which may be upside down."""
    plane = entity.ocs()
    points = np.column_stack([points, np.full(len(points), height)])
    if not plane.transform:
        return points
    return points @ np.array([plane.ux.xyz, plane.uy.xyz, plane.uz.xyz])


def _arc(center: Any, radius: float, start: float, end: float, sagitta: float) -> Floats:
    from ezdxf.math import arc_angle_span_deg

    sweep = math.radians(arc_angle_span_deg(start, end))
    if not radius or not sweep:
        return np.empty((0, 2))
    angles = arc_angles(math.radians(start), sweep, radius, sagitta)
    return center + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _ellipse(ellipse: Any, sagitta: float) -> Floats:
    radius = max(ellipse.major_axis.magnitude, ellipse.minor_axis.magnitude)
    angles = arc_angles(ellipse.start_param, ellipse.param_span, radius, sagitta)[:, None]
    axes = np.cos(angles) * ellipse.major_axis.xyz + np.sin(angles) * ellipse.minor_axis.xyz
    return ellipse.center.xyz + axes


def _spline(spline: Any, sagitta: float) -> Floats:
    """Each span between knots is halved until its chords are near enough, or a thousand."""
    knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
    pieces: list[Floats] = []
    for start, end in pairwise(knots):
        for count in 2 ** np.arange(2, 11):
            points = np.array(
                [p.xyz for p in spline.points(np.linspace(start, end, 2 * count + 1))]
            )
            middles = (points[:-2:2] + points[2::2]) / 2
            if not np.linalg.norm(points[1::2] - middles, axis=1).max() > sagitta:
                break
        pieces.append(points[2 if pieces else 0 :: 2])
    return np.concatenate(pieces)


def _bulged(rows: Floats, is_closed: bool, sagitta: float) -> Floats:
    """Rows of x, y and bulge, which is the tangent of a quarter of the arc to the next corner."""
    rows = np.concatenate([rows, rows[: int(is_closed)]])
    if not rows[:-1, 2].any():
        return rows[:, :2]
    pieces = [rows[:1, :2]]
    for (*start, bulge), end in zip(rows[:-1, :3], rows[1:, :2], strict=True):
        chord = end - start
        if abs(bulge) > 1e-9 and chord.any():
            center = end - chord / 2 + chord[::-1] * [-1, 1] * (1 - bulge**2) / (4 * bulge)
            (x, y), radius = start - center, float(norm(end - center))
            angles = arc_angles(math.atan2(y, x), 4 * math.atan(bulge), radius, sagitta)[1:-1]
            pieces.append(center + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
        pieces.append(end[None])
    return np.concatenate(pieces)


def _polyline(entity: Any, sagitta: float) -> Floats:
    vertices = [v.dxf for v in entity.vertices if not v.dxf.flags & _SPLINE_FRAME]
    if entity.vertices and not vertices:
        raise ValueError("a spline has only its frame")
    rows = np.array([(*v.location.xyz, v.bulge) for v in vertices], float).reshape(-1, 4)
    if entity.is_3d_polyline:
        return np.concatenate([rows, rows[: int(entity.is_closed)]])[:, :3]
    flat = _bulged(rows[:, [0, 1, 3]], entity.is_closed, sagitta)
    return _lifted(flat, entity, entity.dxf.elevation.z or rows[:1, 2].sum())


def _ring(rim: Any, sagitta: float) -> Floats:
    """The boundary of a hatch. Its edges come in order, but each in either direction."""
    if hasattr(rim, "vertices"):
        return _bulged(np.array(rim.vertices, float).reshape(-1, 3), True, sagitta)
    edges = [points for edge in rim.edges if len(points := _edge(edge, sagitta))]
    if (
        len(edges) > 1
        and norm(edges[0][[0, -1], None] - edges[1][[0, -1]]).min(axis=1).argmin() == 0
    ):
        edges[0] = edges[0][::-1] if len(edges) > 2 else edges[0]
    for number in range(1, len(edges)):
        if norm(edges[number][[0, -1]] - edges[number - 1][-1]).argmin():
            edges[number] = edges[number][::-1]
    ring = np.concatenate([np.empty((0, 2)), *edges])
    drawn = sum(norm(np.diff(edge, axis=0)).sum() for edge in edges)
    # Edges that lie far apart bound nothing.
    return ring if norm(ring - np.roll(ring, 1, axis=0)).sum() < 2 * drawn else ring[:0]


def _edge(edge: Any, sagitta: float) -> Floats:
    if hasattr(edge, "radius") and not hasattr(edge, "major_axis"):
        return _arc(tuple(edge.center), abs(edge.radius), edge.start_angle, edge.end_angle, sagitta)
    if hasattr(edge, "major_axis"):
        return _ellipse(edge.construction_tool(), sagitta)[:, :2]
    if hasattr(edge, "control_points"):
        return _spline(edge.construction_tool(), sagitta)[:, :2]
    return np.array([tuple(edge.start), tuple(edge.end)])
