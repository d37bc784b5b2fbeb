"""Turns the lines and hatches of walls into solid walls and thin ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.plans.doors import THICKEST_WALL
from femcrowd.plans.linework import Shapes
from femcrowd.plans.segments import Segments, curves_of, left_of

GRID = 1e-4  # m; what coordinates are rounded to
SLACK = 0.05  # m; lines that miss each other by less are meant to meet
SMALLEST_ROOM = 1.5  # m across; a smaller space with no way in is a shaft or a pier
_SLENDER = 80  # perimeter² / area; a strip 18 times as long as it is wide
_PARALLEL = 0.94


class Masonry(NamedTuple):
    """The `solid` walls, the `thin` ones, and the `shafts`: sealed spaces that were made solid."""

    solid: shapely.Geometry
    thin: Shapes
    shafts: Shapes


def masonry(shapes: Shapes, standing: Sequence[shapely.Geometry] = ()) -> Masonry:
    """Hatches are solid, and so is what lines enclose, unless it has room for people.

    Args:
        standing: points where people are known to stand, such as by a door.
    """
    hatches = [shape for shape in shapes if shape.area]
    span = shapely.GeometryCollection(shapes).convex_hull.area
    # A fill over most of the plan is a room that was drawn with a colour.
    hatches = [h for h in hatches if h.area < span / 2 or not holds(h, SMALLEST_ROOM)]
    drawn = noded(curves_of(shapes))
    joints = _joints(drawn)
    faces = shapely.get_parts(shapely.polygonize(noded([*drawn, *joints, *_caps(drawn)])))
    is_wall = ~holds(faces, THICKEST_WALL)
    is_used = np.zeros(len(faces), bool)
    is_used[shapely.STRtree(faces).query(np.array(standing, object), "within")[1]] = True
    areas, lengths = shapely.area(faces), shapely.length(faces)
    is_strip = (lengths**2 > _SLENDER * areas) & (2 * areas < SMALLEST_ROOM * lengths)
    is_shaft = ~is_wall & ~is_used & (is_strip | ~holds(faces, SMALLEST_ROOM))
    solid = united([*faces[is_wall | is_shaft], *hatches])
    shafts = faces[is_shaft]
    hatched = shapely.STRtree(hatches).query(shapely.point_on_surface(shafts), "within")[0]
    return Masonry(
        solid, outside(noded([*drawn, *joints]), solid), list(np.delete(shafts, hatched))
    )


def footprints(shapes: Shapes) -> Masonry:
    """All that lines enclose is solid, as with columns and furniture."""
    drawn = noded(curves_of([shape for shape in shapes if not shape.area]))
    drawn = noded([*drawn, *_joints(drawn)])
    solid = united([*shapely.get_parts(shapely.polygonize(drawn)), *(s for s in shapes if s.area)])
    return Masonry(solid, outside(drawn, solid), [])


def noded(lines: Sequence[shapely.Geometry] | np.ndarray) -> np.ndarray:
    """`lines`, cut wherever they meet and without doubles."""
    whole = shapely.multilinestrings(np.array(lines, object)) if len(lines) else None
    return curves_of([shapely.union_all([whole], grid_size=GRID)])


def united(areas: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The union of `areas` on the grid, as polygons."""
    valid = shapely.make_valid(np.array(areas, object), method="structure", keep_collapsed=False)
    return polygons_of(shapely.union_all(valid, grid_size=GRID))


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    """The parts of `shape` that have an area."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def outside(lines: np.ndarray, solid: shapely.Geometry) -> Shapes:
    """The segments of `lines` whose middles are clear of `solid`, joined again."""
    segments = Segments(list(lines))
    near = solid.buffer(10 * GRID, join_style="bevel")
    shapely.prepare(near)
    kept = segments.lines[~shapely.intersects_xy(near, *segments.ends.mean(axis=1).T)]
    return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(kept)))))


def free_ends(segments: Segments) -> tuple[Floats, Floats, Indices]:
    """The ends that meet nothing, the direction out of each, and the number of its segment."""
    points = segments.ends.reshape(-1, 2)
    _, own, uses = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    free = np.flatnonzero(uses[own.ravel()] == 1)
    return points[free], segments.directions[free // 2] * (2 * (free % 2) - 1)[:, None], free // 2


def spacings(shapes: Shapes, reach: float) -> Floats:
    """From points spread evenly along the lines, how far a parallel one is: the nearer side first.

    The shape is (n, 2), with infinity where there is none within `reach`.
    """
    segments = Segments(shapes)
    if not len(segments.lines):
        return np.full((1, 2), np.inf)
    ends = np.cumsum(segments.lengths)
    spots = (np.arange(400) + 0.5) / 400 * ends[-1]
    own = np.searchsorted(ends, spots)
    along = segments.directions[own]
    starts = segments.ends[own, 1] - (ends[own] - spots)[:, None] * along
    sides = [_to_parallel(segments, starts, along, side, reach)[0] for side in (1, -1)]
    return np.sort(np.column_stack(sides), axis=1)


def _to_parallel(
    segments: Segments, starts: Floats, along: Floats, side: int, reach: float
) -> tuple[Floats, Indices]:
    distances, hits = segments.cast(starts, side * left_of(along), reach, 1e-4 * reach)
    is_parallel = abs((segments.directions[hits] * along).sum(axis=1)) > _PARALLEL
    return np.where(is_parallel, distances, np.inf), hits


def holds(areas: np.ndarray, width: float) -> Mask:
    """Whether a disc of that `width` fits."""
    large = np.where(shapely.area(areas) > np.pi / 4 * width**2, areas, shapely.Polygon())
    return ~shapely.is_empty(shapely.buffer(large, -width / 2, quad_segs=2))


def _joints(lines: np.ndarray) -> np.ndarray:
    """Links from loose ends to the lines that they fall just short of."""
    segments = Segments(list(lines))
    points, outward, own = free_ends(segments)
    end, near = segments.tree.query(shapely.points(points), "dwithin", SLACK)
    links = shapely.shortest_line(shapely.points(points[end]), segments.lines[near])
    steps = shapely.get_coordinates(links)[1::2] - points[end]
    is_link = (near != own[end]) & ((steps * outward[end]).sum(axis=1) > -0.8 * norm(steps))
    end, steps = end[is_link], steps[is_link]
    order = np.lexsort((norm(steps), end))
    nearest = order[np.unique(end[order], return_index=True)[1]]
    return _reaching(points[end[nearest]], steps[nearest])


def _reaching(starts: Floats, steps: Floats) -> np.ndarray:
    """Segments that go a little beyond `steps`, so that rounding cannot leave a gap."""
    starts, steps = starts[norm(steps) > 0], steps[norm(steps) > 0]
    ends = starts + steps * (1 + 2 * GRID / norm(steps))[:, None]
    return shapely.linestrings(np.stack([starts, ends], axis=1))


def _caps(lines: np.ndarray) -> np.ndarray:
    """Lines across the open ends of walls that are drawn as two faces."""
    segments = Segments(list(lines))
    points, outward, _ = free_ends(segments)
    if not len(points):
        return np.empty(0, object)
    usual = np.median(spacings(list(lines), SMALLEST_ROOM)[:, 0])
    reach = max(THICKEST_WALL, 1.25 * usual) if usual < 1 else THICKEST_WALL
    starts = points - SLACK / 5 * outward
    found = [_to_parallel(segments, starts, outward, side, reach) for side in (1, -1)]
    gaps, hits = (np.column_stack(column) for column in zip(*found, strict=True))
    # A wall of several leaves has a line on both sides.
    end, side = np.nonzero(np.isfinite(gaps) & (gaps <= gaps.min(axis=1, keepdims=True).clip(0.35)))
    links = shapely.shortest_line(shapely.points(points[end]), segments.lines[hits[end, side]])
    return _reaching(points[end], shapely.get_coordinates(links)[1::2] - points[end])
