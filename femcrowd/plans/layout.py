"""Cuts a plan into faces and edges that a mesher can follow exactly."""

from dataclasses import dataclass

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.errors import InputError, note, showing
from femcrowd.plans import gaps
from femcrowd.plans.noding import SegmentGraph, node_segments
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import WELD_DISTANCE, Circle, Region, outline_of, segments_of
from femcrowd.plans.sizing import Sizing

SNAP_DISTANCE = 0.02  # m; a line or zone drawn this close to a wall is meant to be on it
_WALL, _ZONE_RIM = -1, -2  # labels of segments; named lines count from 0

Edge = tuple[int, int]


@dataclass
class Face:
    """A piece of floor: its outer ring then its holes, and the edges that end inside it."""

    rings: list[list[int]]
    loose_edges: list[Edge]


@dataclass
class Layout:
    """A plan as a planar graph. Edges are pairs of point numbers.

    Attributes:
        lines: each name's directed edges.
        zones: each name's faces.
        thin_walls: edges of wall that have floor on both sides.
    """

    points: Floats
    faces: list[Face]
    lines: dict[str, list[Edge]]
    zones: dict[str, list[int]]
    thin_walls: list[Edge]
    area: float


def undirected(edge: Edge) -> Edge:
    """The key of an edge, the same in both directions."""
    return (edge[0], edge[1]) if edge[0] < edge[1] else (edge[1], edge[0])


def lay_out(plan: Plan, sizing: Sizing, min_gap: float | None) -> Layout:
    """The faces and named edges of `plan`; see `make_mesh`. Repairs are reported as warnings."""
    with showing(plan.shapes):
        return _lay_out(plan, sizing, min_gap)


def _lay_out(plan: Plan, sizing: Sizing, min_gap: float | None) -> Layout:
    scale = min(sizing.finest, np.sqrt(plan.floor.area) / 10)
    weld, snap = min(WELD_DISTANCE, scale / 20), min(SNAP_DISTANCE, scale / 2)
    drawing = _Drawing(plan, sizing, snap)
    graph = node_segments(*drawing.labelled_segments(), weld)
    if graph.repairs:
        note(
            f"closed gaps and edges under {1000 * weld:.2g} mm in the plan, "
            f"the first near {checks.place(graph.repairs[0])}"
        )
    if closed := _gaps_to_close(plan, drawing, graph, min_gap, weld):
        mouths = np.concatenate([gap.mouths for gap in closed])
        segments = np.concatenate([graph.points[graph.segments], mouths])
        graph = node_segments(segments, np.append(graph.labels, [_WALL] * len(mouths)), weld)
        drawing.walls.append(shapely.multilinestrings(mouths))
    _split_lone_walls(graph)
    polygons = _floor_polygons(graph, drawing.floor, weld)
    if pockets := [gap.pockets for gap in closed if gap.pockets.area]:
        polygons = polygons[~_lie_in(polygons, shapely.union_all(pockets), weld)]
    faces, sides = _faces(graph, polygons)
    lines = {
        name: _edges_on_floor(name, _labelled(graph, label), sides, graph.points, plan)
        for label, name in enumerate(drawing.lines)
    }
    zones = {
        name: np.flatnonzero(_lie_in(polygons, zone, weld)).tolist()
        for name, zone in drawing.zones.items()
    }
    for name, members in zones.items():
        if not members:
            where = checks.place(shapely.get_coordinates(drawing.zones[name])[0])
            raise InputError(f"zone {name!r} is too thin to mesh, at {where}; widen it")
    walls = {undirected(edge) for edge in _labelled(graph, _WALL)}
    thin_walls = sorted(edge for edge in walls if sides.get(edge) == 2)
    if hairlines := _off_drawn_walls(thin_walls, graph.points, drawing.walls[1:], 3 * weld):
        note(
            f"kept obstacles under {1000 * weld:.2g} mm thick as walls that nobody crosses, "
            f"the first near {checks.place(hairlines[0])}"
        )
    return Layout(graph.points, faces, lines, zones, thin_walls, shapely.area(polygons).sum())


class _Drawing:
    """A plan with circles turned into polygons, and with lines and zones snapped to the walls."""

    def __init__(self, plan: Plan, sizing: Sizing, snap: float) -> None:
        shapes = [plan.outline, *plan.holes, *plan.walls, *plan.pillars.values()]
        shapes += [*plan.lines.values(), *plan.zones.values()]
        straight = [segments_of(shape) for shape in shapes if not isinstance(shape, Circle)]
        neighbours = np.concatenate([np.empty((0, 2, 2)), *straight])
        circles = {circle: sizing.polygon(circle, neighbours, snap) for circle in plan.circles}

        def polygon(region: Region) -> shapely.Geometry:
            return circles[region] if isinstance(region, Circle) else region

        solids = (*plan.holes, *plan.pillars.values())
        self.round_walls = {c: circles[c] for c in (plan.outline, *solids) if isinstance(c, Circle)}
        cut_out = [polygon(region) for region in solids]
        self.floor = polygon(plan.outline).difference(shapely.union_all(cut_out))
        self._snap = snap
        self._rim = self.floor.boundary
        self.walls = [self.floor]
        self.walls += [self._snapped(wall, f"wall {n}") for n, wall in enumerate(plan.walls, 1)]
        self.lines = {name: polygon(pillar) for name, pillar in plan.pillars.items()}
        for name, line in plan.lines.items():
            self.lines[name] = self._snapped(line, f"line {name!r}")
        self.zones = {
            name: circles[zone]
            if isinstance(zone, Circle)
            else self._snapped(zone, f"zone {name!r}")
            for name, zone in plan.zones.items()
        }

    def labelled_segments(self) -> tuple[Floats, Indices]:
        """Every segment with its label, walls first so that they stay put."""
        shapes = [(_WALL, wall) for wall in self.walls]
        shapes += enumerate(self.lines.values())
        shapes += [(_ZONE_RIM, zone) for zone in self.zones.values()]
        segments = [segments_of(shape) for _, shape in shapes]
        labels = np.repeat([label for label, _ in shapes], [len(part) for part in segments])
        return np.concatenate(segments), labels

    def _snapped(self, shape: shapely.Geometry, what: str) -> shapely.Geometry:
        points = shapely.get_coordinates(shape)
        links = shapely.shortest_line(shapely.points(points), self._rim)
        nearest = shapely.get_coordinates(links)[1::2]
        gaps = norm(nearest - points)
        moved = gaps <= self._snap
        if (gaps[moved] > 1e-6).any():
            note(f"moved {what} by up to {1000 * gaps[moved].max():.2g} mm, onto the wall")
        return shapely.transform(shape, lambda _: np.where(moved[:, None], nearest, points))


def _gaps_to_close(
    plan: Plan, drawing: _Drawing, graph: SegmentGraph, min_gap: float | None, weld: float
) -> list[gaps.Gap]:
    is_scaled = gaps.is_scaled_model(plan.floor)
    if min_gap is None:
        min_gap = 0 if is_scaled else gaps.MIN_GAP
    if not min_gap:
        return []
    floor, lines = drawing.floor, {name: drawing.lines[name] for name in plan.lines}
    walls = graph.points[graph.segments[graph.labels == _WALL]]
    if not (found := gaps.find_gaps(min_gap, walls, floor, drawing.round_walls, lines, weld)):
        return []
    if is_scaled:
        note(
            f"kept open {gaps.narrower(found, min_gap)}, as a floor under "
            f"{gaps.SCALED_MODEL:g} m across is a scaled model: {gaps.listed(found)}"
        )
        return []
    near_floor = floor.buffer(weld / 20)
    others = {name: drawing.lines[name].boundary & near_floor for name in plan.pillars}
    others |= {name: shapely.make_valid(zone) & floor for name, zone in drawing.zones.items()}
    return gaps.gaps_to_close(found, min_gap, lines, others, weld)


def _off_drawn_walls(
    edges: list[Edge], points: Floats, walls: list[shapely.Geometry], reach: float
) -> list[Floats]:
    """The middles of those edges that follow none of `walls`."""
    middles = points[np.array(edges, int).reshape(-1, 2)].mean(axis=1)
    drawn = shapely.STRtree(walls).query(shapely.points(middles), "dwithin", reach)[0]
    return list(np.delete(middles, drawn, axis=0))


def _labelled(graph: SegmentGraph, label: int) -> list[Edge]:
    return [(start, end) for start, end in graph.segments[graph.labels == label].tolist()]


def _split_lone_walls(graph: SegmentGraph) -> None:
    """Give a free-standing wall a middle point: a mesh opens only at a wall's inner vertices."""
    walls = np.unique(np.sort(graph.segments[graph.labels == _WALL], axis=1), axis=0)
    degree = np.bincount(walls.ravel(), minlength=len(graph.points))
    for wall in walls[(degree[walls] == 1).all(axis=1)]:
        copies = np.flatnonzero((np.sort(graph.segments, axis=1) == wall).all(axis=1))
        middle = graph.add_points(graph.points[wall].mean(axis=0, keepdims=True))
        graph.split(copies, np.repeat(middle, len(copies)))


def _floor_polygons(graph: SegmentGraph, floor: shapely.Geometry, weld: float) -> np.ndarray:
    edges = np.unique(np.sort(graph.segments, axis=1), axis=0)
    polygons = shapely.get_parts(shapely.polygonize(shapely.linestrings(graph.points[edges])))
    polygons = polygons[_lie_in(polygons, floor, weld)]
    if not len(polygons):
        where = checks.place(graph.points[0])
        raise InputError(f"the plan is too thin to mesh, at {where}; coordinates are in metres")
    return polygons


def _lie_in(polygons: np.ndarray, region: shapely.Geometry, weld: float) -> Mask:
    """Which faces belong to `region`. One point tells, unless it is near a welded rim."""
    points = shapely.point_on_surface(polygons)
    inside = shapely.contains(region, points)
    doubtful = shapely.dwithin(points, region.boundary, 3 * weld)
    shared = shapely.area(shapely.intersection(polygons[doubtful], shapely.make_valid(region)))
    inside[doubtful] = shared > shapely.area(polygons[doubtful]) / 2
    return inside


def _faces(graph: SegmentGraph, polygons: np.ndarray) -> tuple[list[Face], dict[Edge, int]]:
    """The faces, and for each edge on the floor how many of its sides have floor."""
    number = {(x, y): index for index, (x, y) in enumerate(graph.points.tolist())}
    sides: dict[Edge, int] = {}
    faces = []
    for polygon in polygons:
        rings = [[number[xy] for xy in ring.coords[:-1]] for ring in shapely.get_rings(polygon)]
        faces.append(Face(rings, []))
        for ring in rings:
            for edge in map(undirected, zip(ring, ring[1:] + ring[:1], strict=True)):
                sides[edge] = sides.get(edge, 0) + 1
    others = sorted({undirected(edge) for edge in graph.segments.tolist()} - sides.keys())
    middles = shapely.points(graph.points[np.array(others, int).reshape(-1, 2)].mean(axis=1))
    for other, face in shapely.STRtree(polygons).query(middles, "within").T:
        faces[face].loose_edges.append(others[other])
        sides[others[other]] = 2
    return faces, sides


def _edges_on_floor(
    name: str, edges: list[Edge], sides: dict[Edge, int], points: Floats, plan: Plan
) -> list[Edge]:
    """A counting line may overshoot the walls. A door may not: its width would be a surprise."""
    kept = [edge for edge in edges if undirected(edge) in sides]
    lost = [edge for edge in edges if undirected(edge) not in sides]
    if not edges:
        drawn = plan.lines[name] if name in plan.lines else outline_of(plan.pillars[name])
        where = checks.place(shapely.get_coordinates(drawn)[0])
        raise InputError(f"line {name!r} is too short to mesh, at {where}; lengthen it")
    if not kept:
        middle = points[list(lost[0])].mean(axis=0)
        nearest = shapely.shortest_line(shapely.Point(middle), plan.floor).coords[1]
        raise InputError(
            f"line {name!r} is not on the plan: it passes {checks.place(middle)}, and the nearest "
            f"floor is at {checks.place(nearest)}; put its points on a wall or inside"
        )
    if lost and name in plan.lines:
        length = norm(np.diff(points[lost], axis=1)).sum()
        where = checks.place(points[list(lost[0])].mean(axis=0))
        problem = f"{length:.3g} m of line {name!r} is not on the plan, near {where}"
        if all(sides[undirected(edge)] == 1 for edge in kept):
            raise InputError(f"{problem}; a door must follow its wall from end to end")
        note(f"{problem}; only the rest is used")
    return kept
