"""Joins the layouts of a building's levels, by its stairs, into one graph in space."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, cross, norm
from femcrowd.errors import InputError, located
from femcrowd.plans.building import Building, Stair
from femcrowd.plans.flights import surfaces_of
from femcrowd.plans.layout import SNAP_DISTANCE, Edge, Face, Layout, undirected


def sides_of(ring: list[int]) -> list[Edge]:
    """The directed edges round a ring."""
    return list(pairwise([*ring, ring[0]]))


def require_ends_on_rims(building: Building) -> None:
    """Refuse a stair whose line is plainly off the rim, before any level is laid out."""
    for name, stair in building.stairs.items():
        for line in stair.between:
            level = building.level_of[line]
            plan = building.levels[level].plan
            off = plan.lines[line].difference(plan.floor.boundary.buffer(1.01 * SNAP_DISTANCE))
            if not off.is_empty:
                with located(f"stair {name!r}"):
                    raise _off_the_rim(line, level, off.centroid.coords[0])


class JoinedLayout:
    """The layouts of all levels and stairs, which share points only along the stairs' lines.

    Attributes:
        layout: in plan, where its faces may overlap. Each level and stair is one of its zones.
        heights: of the layout's points.
    """

    def __init__(self, building: Building, layouts: Mapping[str, Layout]) -> None:
        self.layout = Layout(np.empty((0, 2)), [], {}, {}, [], 0.0)
        self.heights: Floats = np.empty(0)
        for name, own in layouts.items():
            self._add_level(name, own, building.levels[name].elevation)
        self._rims = self._rim_edges()
        self._served: dict[Edge, str] = {}
        for name, stair in building.stairs.items():
            with located(f"stair {name!r}"):
                ends = [self._end(line, building.level_of[line]) for line in stair.between]
                self._add_stair(name, stair, ends)

    def in_space(self, numbers: list[int]) -> Floats:
        """x, y and z of some points."""
        return np.column_stack([self.layout.points[numbers], self.heights[numbers]])

    def _add_points(self, points: Floats, heights: Floats) -> int:
        first = len(self.heights)
        self.layout.points = np.vstack([self.layout.points, points])
        self.heights = np.append(self.heights, heights)
        return first

    def _add_level(self, name: str, own: Layout, elevation: float) -> None:
        whole, first_face = self.layout, len(self.layout.faces)
        first = self._add_points(own.points, np.full(len(own.points), float(elevation)))

        def moved(edges: list[Edge]) -> list[Edge]:
            return [(start + first, end + first) for start, end in edges]

        for face in own.faces:
            rings = [[point + first for point in ring] for ring in face.rings]
            whole.faces.append(Face(rings, moved(face.loose_edges)))
        whole.lines |= {line: moved(edges) for line, edges in own.lines.items()}
        for zone, faces in {name: range(len(own.faces)), **own.zones}.items():
            whole.zones[zone] = [face + first_face for face in faces]
        whole.thin_walls += moved(own.thin_walls)
        whole.area += own.area

    def _rim_edges(self) -> set[Edge]:
        """The edges with floor on their left only."""
        edges: set[Edge] = set()
        for face in self.layout.faces:
            for number, ring in enumerate(face.rings):
                is_left = shapely.LinearRing(self.layout.points[ring]).is_ccw == (number == 0)
                edges.update(sides_of(ring if is_left else ring[::-1]))
        return {edge for edge in edges if edge[::-1] not in edges}

    def _end(self, line: str, level: str) -> list[int]:
        """The points along a stair's line, in the order that has the level on the left."""
        points, following = self.layout.points, {}
        for edge in self.layout.lines[line]:
            start, end = edge if edge in self._rims else edge[::-1]
            where = points[list(edge)].mean(axis=0)
            if (start, end) not in self._rims:
                raise _off_the_rim(line, level, where)
            if self._served.setdefault(undirected(edge), line) != line:
                raise InputError(
                    f"line {line!r} overlaps line {self._served[undirected(edge)]!r} of another "
                    f"stair, at {checks.place(where)}; put the stairs side by side"
                )
            following[start] = end
        chain = sorted(following.keys() - following.values())[:1]
        while chain and chain[-1] in following:
            chain.append(following.pop(chain[-1]))
        if following:
            raise _not_straight(line, points[next(iter(following))])
        span = points[chain[-1]] - points[chain[0]]
        aside = abs(cross(points[chain] - points[chain[0]], span)) / norm(span)
        if aside.max() > _reach(norm(span)):
            raise _not_straight(line, points[chain[aside.argmax()]])
        return chain

    def _add_stair(self, name: str, stair: Stair, ends: list[list[int]]) -> None:
        first, last = (self.in_space([end[0], end[-1]]) for end in ends)
        reach = _reach(min(norm((side[1] - side[0])[:2]) for side in (first, last)))
        known = [*ends[0], *ends[1]]
        outlines = [
            list(dict.fromkeys(self._point_at(corner, known, reach) for corner in corners))
            for corners in surfaces_of(stair, first, last, reach)
        ]
        rings = [self._through_near_points(ring, known, reach) for ring in outlines]
        self._require_joined(rings, dict(zip(stair.between, ends, strict=True)))
        self.layout.zones[name] = [len(self.layout.faces) + n for n in range(len(rings))]
        self.layout.faces += [Face([ring], []) for ring in rings]
        self.layout.area += sum(shapely.Polygon(self.layout.points[ring]).area for ring in rings)

    def _point_at(self, corner: Floats, known: list[int], reach: float) -> int:
        """The stair's point at `corner`. A new one joins `known`."""
        distances = np.linalg.norm(self.in_space(known) - corner, axis=1)
        if distances.min() <= reach:
            return known[distances.argmin()]
        known.append(self._add_points(corner[:2], corner[2]))
        return known[-1]

    def _through_near_points(self, ring: list[int], known: list[int], reach: float) -> list[int]:
        """`ring` with those of the stair's other points that lie on its sides."""
        corners, stops = self.in_space(ring), [(float(n), point) for n, point in enumerate(ring)]
        if len(ring) < 3:
            raise InputError(f"the part at {checks.place(corners[0, :2])} is too thin; widen it")
        steps = np.roll(corners, -1, axis=0) - corners
        for point in set(known) - set(ring):
            offsets = self.in_space([point]) - corners
            along = ((offsets * steps).sum(axis=1) / (steps**2).sum(axis=1)).clip(0, 1)
            distances = np.linalg.norm(offsets - along[:, None] * steps, axis=1)
            side = int(distances.argmin())
            if distances[side] <= reach and 0 < along[side] < 1:
                stops.append((side + along[side], point))
        return [point for _, point in sorted(stops)]

    def _require_joined(self, rings: list[list[int]], ends: dict[str, list[int]]) -> None:
        """The stair's polygons must make one sheet, which continues both levels."""

        def place(points: Edge | list[int]) -> str:
            x, y, z = self.in_space(list(points)).mean(axis=0)
            return f"{checks.place((x, y))}, {z:.4g} m high"

        uses = Counter(edge for ring in rings for edge in sides_of(ring))
        uses.update(edge for end in ends.values() for edge in pairwise(end))
        for edge in (edge for edge, count in uses.items() if count > 1):
            raise InputError(
                f"it is twisted at {place(edge)}, where two parts leave one edge on the same side; "
                "draw each flight so that it leads on from the part before it"
            )
        for line, end in ends.items():
            for edge in (edge for edge in pairwise(end) if edge[::-1] not in uses):
                raise InputError(
                    f"no surface has a side along line {line!r} at {place(edge)}; "
                    "let one surface meet the whole line, at the elevation of its level"
                )
        reached, others = set(pairwise(next(iter(ends.values())))), list(rings)
        while joined := [r for r in others if reached & set(sides_of(r[::-1]))]:
            reached.update(edge for ring in joined for edge in sides_of(ring))
            others = [ring for ring in others if ring not in joined]
        for ring in others:
            raise InputError(
                f"the surface at {place(ring)} is not joined to the rest; "
                "let its side meet a side of the one before it, at the same height"
            )


def _reach(width: float | Floats) -> float:
    """The distance within which two places on a stair of this width are one."""
    return min(SNAP_DISTANCE, float(width) / 20)


def _off_the_rim(line: str, level: str, where: Floats | tuple[float, ...]) -> InputError:
    return InputError(
        f"line {line!r} is off the rim of level {level!r} at {checks.place(where)}; put it on the "
        "outline, or cut a hole for the stair and put it on the hole's rim"
    )


def _not_straight(line: str, where: Floats) -> InputError:
    return InputError(
        f"line {line!r} is not straight: it bends or breaks at {checks.place(where)}; "
        "draw it between two points on one wall"
    )
