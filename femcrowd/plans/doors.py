"""Opens the walls at doors, and gives each door its line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from femcrowd.arrays import Floats, norm
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, is_area
from femcrowd.plans.segments import Segments, direction, left_of, strip

THICKEST_WALL = 0.7  # m
DOOR_WIDTH = 0.9  # m; of a door that states none
_OVERLAP = 1e-4  # m; so that a passage and its rooms surely join
_RAYS = np.array([0.5, 0.02, 0.25, 0.75, 0.98])  # along a door


@dataclass(eq=False)
class Door:
    """A `shape` that is a point with a `width`, a line from jamb to jamb, or a polygon.

    Attributes:
        slack: how far it may be from a thin wall that it opens, in metres.
        line: where people are counted, once it is open; None if it is by no floor.
        is_outer: whether it has the outside on one side.
    """

    shape: shapely.Geometry
    name: str = ""
    width: float | None = None
    slack: float = 2 * JOIN_DISTANCE
    line: shapely.Geometry | None = None
    is_outer: bool = False


def open_doors(
    doors: Sequence[Door], outline: shapely.Geometry, solids: Shapes, walls: Shapes
) -> tuple[shapely.Geometry, shapely.Geometry, Shapes]:
    """The outline with a passage at each door, those passages, and what is left of thin `walls`."""
    floor = outline.difference(shapely.union_all(solids))
    site = _Site(floor, walls)
    frames = {door: ends for door in doors if (ends := site.jambs(door)) is not None}
    depths = {door: site.depths(ends) for door, ends in frames.items()}
    frames = {door: ends for door, ends in frames.items() if not np.isnan(depths[door]).all()}
    passages = []
    for door, ends in frames.items():
        back, front = np.nan_to_num(depths[door], nan=-_OVERLAP) + _OVERLAP
        if np.nanmax(depths[door]) > _OVERLAP:
            passages.append(strip(ends, back, front))
        site.cut(ends, back + door.slack, front + door.slack)
    opened = shapely.union_all(passages)
    # A door's line must not follow a hairline of floor, which the mesh will not have.
    core = floor.union(opened).buffer(-JOIN_DISTANCE / 2, join_style="mitre")
    rim = Segments([core.buffer(JOIN_DISTANCE / 2, join_style="mitre")])
    outline = outline.union(opened)
    built_up = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(_polygons(outline))))
    shapely.prepare(built_up)
    for door, ends in frames.items():
        door.line, door.is_outer = shapely.LineString(ends), False
        if (blind := np.isnan(depths[door])).any():
            sides = (THICKEST_WALL * blind + JOIN_DISTANCE).tolist()
            if (along := rim.along(ends, *sides)).length > door.line.length / 2:
                door.line = along
            beyond = ends.mean(axis=0) + THICKEST_WALL * left_of(direction(ends)) * (
                1 if blind[1] else -1
            )
            door.is_outer = not built_up.intersects(shapely.Point(beyond))
    return outline, opened, site.walls()


class _Site:
    """The floor and its thin walls, while doors are cut into them."""

    def __init__(self, floor: shapely.Geometry, walls: Shapes) -> None:
        self._floor, self._thin, self._rim = floor, Segments(walls), Segments([floor])
        self._every = Segments([floor, *walls])
        self._left = self._thin.lines.copy()
        shapely.prepare(floor)

    def jambs(self, door: Door) -> Floats | None:
        """The two ends of a door, or None if it is by no wall."""
        if is_area(door.shape):
            corners = shapely.get_coordinates(shapely.oriented_envelope(door.shape))
            if len(corners) < 5:
                return None
            middles = (corners[:-1] + corners[1:]) / 2
            axes = sorted([middles[::2], middles[1::2]], key=lambda ends: -norm(ends[1] - ends[0]))
            return min(axes, key=self._open_ends)
        if door.shape.length:
            ends = shapely.get_coordinates(door.shape)[[0, -1]]
            return ends if norm(ends[1] - ends[0]) > JOIN_DISTANCE else None
        return self._on_wall(door.shape, door.width or DOOR_WIDTH)

    def _open_ends(self, ends: Floats) -> int:
        """How many of `ends` have floor just beyond them, where a door has its jambs."""
        beyond = ends + np.outer([-1, 1], 2 * JOIN_DISTANCE * direction(ends))
        return int(shapely.intersects_xy(self._floor, *beyond.T).sum())

    def _on_wall(self, point: shapely.Point, width: float) -> Floats | None:
        """A door stays within the straight stretch of wall that is nearest, if it fits there."""
        nearest, gaps = self._every.tree.query_nearest(point, THICKEST_WALL, return_distance=True)
        if not len(nearest):
            return None
        near = self._every.tree.query(point, "dwithin", gaps[0] + JOIN_DISTANCE)
        wall = self._every.ends[near[shapely.length(self._every.lines[near]).argmax()]]
        along = direction(wall)
        middle = wall[0] + along * ((point.coords[0] - wall[0]) @ along)
        reach = middle + np.outer([-width, width], along)
        stretch = self._every.along(reach, JOIN_DISTANCE, JOIN_DISTANCE)
        spots = (shapely.get_coordinates(stretch) - middle) @ along
        low, high = spots.min(initial=0), spots.max(initial=0)
        shift = np.clip(0, low + width / 2, high - width / 2) if high - low > width else 0
        return middle + np.outer([shift - width / 2, shift + width / 2], along)

    def depths(self, ends: Floats) -> Floats:
        """How far behind and in front of a door the room begins; NaN where there is none."""
        starts = ends[0] + np.outer(_RAYS, ends[1] - ends[0])
        depths, normal = np.full(2, np.nan), left_of(direction(ends))
        for side, way in enumerate([-normal, normal]):
            found = np.array([self._depth(start, way) for start in starts])
            if not np.isnan(found[0]):
                depths[side] = np.nanmax(found[abs(found - found[0]) < THICKEST_WALL / 4])
        return depths

    def _depth(self, start: Floats, way: Floats) -> float:
        """Where a ray meets floor to stand on. The floor of a doorway to the outside is none."""
        ray = shapely.LineString([start, start + 2 * THICKEST_WALL * way])
        walls = self._rim.lines[self._rim.tree.query(ray, "intersects")]
        hits = (shapely.get_coordinates(shapely.intersection(walls, ray)) - start) @ way
        stops = np.unique(np.concatenate([[0], hits, [2 * THICKEST_WALL]]))
        middles = start + np.outer((stops[:-1] + stops[1:]) / 2, way)
        is_room = shapely.intersects_xy(self._floor, *middles.T)
        is_room &= (np.diff(stops) > THICKEST_WALL / 2) & (stops[:-1] <= THICKEST_WALL)
        return float(stops[:-1][is_room][0]) if is_room.any() else np.nan

    def cut(self, ends: Floats, back: float, front: float) -> None:
        """Remove the thin walls that run along a door."""
        area = strip(ends, back, front)
        near = self._thin.parallel(ends, area)
        self._left[near] = shapely.difference(self._left[near], area)

    def walls(self) -> Shapes:
        """The thin walls that are left."""
        parts = shapely.get_parts(self._left)
        parts = parts[shapely.length(parts) > _OVERLAP]
        return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(parts)))))


def _polygons(shape: shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(shape)
    return parts[shapely.area(parts) > 0]
