"""Finds the areas that drawn lines enclose."""

from collections.abc import Sequence

import numpy as np
import scipy  # its parts load on use
import shapely

from femcrowd import checks
from femcrowd.arrays import norm
from femcrowd.errors import InputError, note
from femcrowd.plans.noding import node_segments
from femcrowd.plans.shapes import as_region, overlaps, segments_of

JOIN_DISTANCE = 0.02  # m; loose ends this close are meant to meet
_TOUCHING = 0.002  # m

Shapes = list[shapely.Geometry]


def enclosed(
    shapes: Sequence[shapely.Geometry], what: str, is_floor: bool = False
) -> tuple[Shapes, Shapes]:
    """The areas among `shapes` or inside their lines, and the lines that are not their rims.

    On a floor, a loop of lines is an area of its own even if partitions tie it to the outline.
    """
    areas, loose, specks = [], [], []
    for shape in shapes:
        if np.ptp(shapely.get_coordinates(shape), axis=0).max() < JOIN_DISTANCE / 2 and (
            shape.length == 0 or shape.geom_type == "Polygon" or shape.is_closed
        ):
            specks.append(shape)
        elif shape.geom_type == "Polygon":
            areas.append(as_region(shape, f"a shape of {what}"))
        elif shape.is_closed and shape.convex_hull.area > _TOUCHING * shape.length / 2:
            areas.append(as_region(shapely.Polygon(shape.coords), f"a shape of {what}"))
        else:
            loose.append(shape)
    rest: Shapes = []
    if loose:
        filled, rest = _close_up(loose, what, is_floor)
        areas += filled
        specks += [line for line in rest if line.length < JOIN_DISTANCE]
        rest = [line for line in rest if line.length >= JOIN_DISTANCE]
    if specks:
        note(f"left out {counted(specks, 'speck')} of {what}, under 2 cm across, {first(specks)}")
    return areas, rest


def nested(areas: Shapes, what: str, may_overlap: bool) -> shapely.Geometry:
    """The floor inside outlines: one inside another is a hole, and one inside that an island."""
    rings = [shapely.Polygon(ring) for ring in shapely.get_rings(shapely.get_parts(areas))]
    rings.sort(key=lambda ring: -ring.area)
    tree = shapely.STRtree(rings)
    depths: dict[int, int] = {}
    crossings = []
    for number, ring in enumerate(rings):
        depth, slack = 0, min(_TOUCHING * ring.length, ring.area / 10)
        for other in sorted(set(tree.query(ring).tolist()) & depths.keys()):
            shared = ring.intersection(rings[other])
            if rings[other].area - shared.area <= slack:
                break  # drawn twice
            if ring.area - shared.area <= slack:
                depth = max(depth, depths[other] + 1)
            elif shared.area > slack and not depths[other] % 2:
                crossings.append(shared)
        else:
            depths[number] = depth
    if crossings and not may_overlap:
        raise InputError(
            f"outlines of {what} cross {first(crossings)}, and may be rooms or obstacles; "
            "put obstacles on a layer of their own, and name the floor's layer"
        )
    if crossings:
        note(f"outlines of {what} overlap {first(crossings)}, and were joined into one floor")
    floor = shapely.Polygon()
    for depth in range(max(depths.values()) + 1):
        level = [rings[number] for number in depths if depths[number] == depth]
        floor = (floor.difference if depth % 2 else floor.union)(shapely.union_all(level))
        if depth == 1:
            note(f"cut out {sized(level, 'shape')}, inside the outline of {what}", important=True)
    return floor


def require_closed(lines: Shapes, floor: shapely.Geometry, what: str) -> None:
    """Refuse lines that nearly enclose more than `floor`: an outline with a gap."""
    if not lines:
        return
    shells = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(floor)))
    outside = shapely.union_all(lines).difference(shapely.union_all(shells).buffer(JOIN_DISTANCE))
    if floor.is_empty:
        gaping = [outside]
    else:
        pieces = shapely.get_parts(outside.buffer(JOIN_DISTANCE))
        gaping = [p for p in pieces if p.convex_hull.area - p.area > floor.area / 200]
        gaping += [outside] if outside.length > floor.length / 4 else []
    for piece in gaping[:1]:
        ends = shapely.get_coordinates(shapely.union_all(lines).boundary)
        ends = ends[shapely.dwithin(shapely.points(ends), piece, 2 * JOIN_DISTANCE)]
        places = " and ".join(map(checks.place, ends[:2])) or checks.place(
            shapely.get_coordinates(piece)[0]
        )
        raise InputError(
            f"the outline of {what} is not closed: it has loose ends at {places}; close it, "
            "also across the doors"
        )


def on_floor(areas: Shapes, floor: shapely.Geometry, what: str) -> Shapes:
    """Those of `areas` that share any with `floor`. A note tells of the rest."""
    shapely.prepare(floor)
    is_on = [floor.intersects(area) and overlaps(area, floor) for area in areas]
    if lost := [area for area, kept in zip(areas, is_on, strict=True) if not kept]:
        note(f"left out {sized(lost, 'shape')}, of {what}, outside the floor")
    return [area for area, kept in zip(areas, is_on, strict=True) if kept]


def inland(lines: Shapes, floor: shapely.Geometry) -> Shapes:
    """`lines` without the segments that keep to the rim of `floor`, or lie off it."""
    inside = floor.buffer(-JOIN_DISTANCE)
    shapely.prepare(inside)
    pieces = shapely.linestrings(np.concatenate([np.empty((0, 2, 2)), *map(segments_of, lines)]))
    kept = shapely.MultiLineString(list(pieces[shapely.intersects(inside, pieces)]))
    return list(shapely.get_parts(shapely.line_merge(kept)))


def is_area(shape: shapely.Geometry) -> bool:
    """Whether `shape` is a polygon, even a broken one."""
    return bool(shapely.get_dimensions(shape) == 2)


def counted(shapes: Sequence[object], noun: str) -> str:
    """Such as "3 lines"."""
    return f"{len(shapes)} {noun}{'' if len(shapes) == 1 else 's'}"


def sized(areas: Shapes, noun: str) -> str:
    """Such as "2 rooms with 14 m², the first at (1, 2) m"."""
    total = float(f"{shapely.area(areas).sum():.4g}")
    return f"{counted(areas, noun)} with {total:,g} m², {first(areas)}"


def first(shapes: Shapes) -> str:
    """Where the first of `shapes` is, for a message."""
    where = checks.place(shapely.get_coordinates(shapes[0])[0])
    return f"at {where}" if len(shapes) == 1 else f"the first at {where}"


def _close_up(lines: Shapes, what: str, is_floor: bool) -> tuple[Shapes, Shapes]:
    segments = np.concatenate([segments_of(line) for line in lines])
    segments = segments[norm(segments[:, 1] - segments[:, 0]) > 0]
    if np.ptp(segments.reshape(-1, 2), axis=0).max() < JOIN_DISTANCE:
        return [], lines
    graph = node_segments(segments, np.zeros(len(segments), int), _TOUCHING)
    edges = np.unique(np.sort(graph.segments, axis=1), axis=0)
    points, gaps = graph.points.copy(), list(graph.repairs)
    degrees = np.bincount(edges.ravel())
    is_short = norm(points[edges[:, 0]] - points[edges[:, 1]]) < JOIN_DISTANCE
    overshoots = is_short & (degrees[edges].min(axis=1) == 1) & (degrees[edges].max(axis=1) > 2)
    edges = edges[~overshoots]
    ends = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    pairs = ends[
        scipy.spatial.KDTree(points[ends]).query_pairs(JOIN_DISTANCE, output_type="ndarray")
    ]
    joined = set(map(tuple, edges.tolist()))
    for one, other in pairs.tolist():
        if (one, other) not in joined:
            points[other] = points[one]
            gaps.append(points[one])
    if gaps:
        note(f"joined lines of {what} across gaps under 2 cm, {first(list(shapely.points(gaps)))}")
    network = shapely.union_all(shapely.linestrings(points[edges]))
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    faces = faces[shapely.area(faces) > _TOUCHING * shapely.length(faces) / 2]
    # Faces that share an edge are one area. An area inside another stays apart.
    filled = [shapely.Polygon(face.exterior) for face in faces]
    inner, outer = shapely.STRtree(filled).query(np.array(filled, object), "within")
    depths = np.bincount(inner[inner != outer], minlength=len(filled))
    areas = [
        area
        for depth in np.unique(depths)
        for area in shapely.get_parts(shapely.union_all(np.array(filled)[depths == depth]))
    ]
    if is_floor:
        areas += _islands(faces, areas)
    rest = network.difference(shapely.union_all(shapely.boundary(areas)))
    return areas, [line for line in shapely.get_parts(shapely.line_merge(rest)) if line.length]


def _islands(faces: np.ndarray, areas: Shapes) -> Shapes:
    """The small groups of `faces` that touch the rim of none of `areas`."""
    on_rim = shapely.STRtree(faces).query(shapely.boundary(np.array(areas, object)), "intersects")[
        1
    ]
    islands = shapely.get_parts(shapely.union_all(np.delete(faces, on_rim)))
    return list(islands[shapely.area(islands) < shapely.area(areas).sum() / 2])
