"""The gaps that walls leave for doors and windows, found from the ends of the walls."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on use
import shapely

from femcrowd.arrays import Floats, Indices, Mask, cross, norm
from femcrowd.plans.architects.masonry import SLACK, Masonry, free_ends
from femcrowd.plans.segments import Segments, direction, left_of, strip

WIDEST_OPENING = 12.0  # m between two jambs that face each other
_WIDEST_BY_A_WALL = 6.0  # m from a jamb to the face of another wall
_WIDEST_IN_A_CURVE = 4.0  # m
_LONGEST_JAMB = 1.3  # m
_LONGEST_TICK = 0.2  # m; a stroke that marks the end of a thin wall


@dataclass(eq=False)
class Opening:
    """A gap with the `ends` of its centre line, in a wall of some `thickness`.

    Attributes:
        is_paired: whether it has a jamb at both ends, and not the face of a wall at one.
        is_in_wall: whether it continues a wall, and does not only lie between columns.
        is_crosswise: whether it starts from what is more likely the face of a short wall.
    """

    ends: Floats
    thickness: float
    is_paired: bool
    is_in_wall: bool
    is_crosswise: bool

    @property
    def width(self) -> float:
        """From jamb to jamb."""
        return float(norm(self.ends[1] - self.ends[0]))

    @cached_property
    def area(self) -> shapely.Polygon:
        """The wall that would close it, reaching a little into the jambs."""
        half = max(self.thickness / 2, 1e-3)
        return strip(self.ends + np.outer([-1, 1], SLACK / 5 * direction(self.ends)), half, half)

    def face(self, side: int, beyond: float = 0.0) -> Floats:
        """The ends of the face on its left (1) or right (-1), or of a line `beyond` that."""
        return self.ends + side * (self.thickness / 2 + beyond) * left_of(direction(self.ends))

    def is_spanned(self, marks: Segments, overshoot: float = np.inf) -> bool:
        """Whether `marks` run along most of it, which are not longer by more than `overshoot`."""
        area = strip(self.ends, *[self.thickness / 2 + 2 * SLACK] * 2)
        near = marks.parallel(self.ends, area)
        near = near[marks.lengths[near] < self.width + overshoot]
        parts = shapely.intersection(marks.lines[near], area)
        points, part = shapely.get_coordinates(parts, return_index=True)
        spots = (points - self.ends[0]) @ direction(self.ends) / self.width
        spans = np.sort(np.column_stack([spots[:-1], spots[1:]])[part[:-1] == part[1:]], axis=1)
        tests = np.linspace(0.05, 0.95, 10)
        return bool(((spans[:, :1] <= tests) & (tests <= spans[:, 1:])).any(axis=0).mean() > 0.55)


class Jambs(NamedTuple):
    """The ends of walls.

    Attributes:
        piers: the number of the lone block that each belongs to, or -1.
        are_faces: whether a shorter jamb is just round the corner.
    """

    middles: Floats
    outward: Floats
    thicknesses: Floats
    piers: Indices
    are_faces: Mask


def jambs_of(walls: Masonry) -> Jambs:
    """Short sides between two convex corners, and the loose ends of thin walls."""
    found = []
    plain = shapely.orient_polygons(shapely.simplify(shapely.get_parts(walls.solid), SLACK / 10))
    for number, polygon in enumerate(plain):
        radius = shapely.minimum_bounding_radius(polygon)
        is_pier = radius < _LONGEST_JAMB * 0.75 and polygon.area > radius**2  # squat, and no L
        for ring in shapely.get_rings(polygon):
            corners = shapely.get_coordinates(ring)
            sides = np.stack([corners[:-1], corners[1:]], axis=1)
            along, lengths = direction(sides), norm(np.diff(corners, axis=0))
            is_convex = cross(np.roll(along, 1, axis=0), along) > 0.7
            ends = is_convex & np.roll(is_convex, -1) & (lengths <= _LONGEST_JAMB)
            piers = np.full(ends.sum(), number if is_pier else -1)
            short = np.where(ends, lengths, np.inf)
            faces = np.minimum(np.roll(short, 1), np.roll(short, -1)) < 0.9 * lengths
            outward = -left_of(along[ends])
            found.append((sides[ends].mean(axis=1), outward, lengths[ends], piers, faces[ends]))
    thin = Segments([line.simplify(SLACK / 5) for line in walls.thin if line.length > 2 * SLACK])
    tips, tips_outward, own = free_ends(thin)
    is_tick = thin.lengths[own] < _LONGEST_TICK  # or a stub of wall, so it keeps its end
    points, outward, _ = free_ends(Segments(list(np.delete(thin.lines, own[is_tick]))))
    points, outward = (
        np.vstack([points, tips[is_tick]]),
        np.vstack([outward, tips_outward[is_tick]]),
    )
    is_clear = ~shapely.dwithin(walls.solid, shapely.points(points), SLACK)
    none = np.zeros(is_clear.sum(), int)
    found.append((points[is_clear], outward[is_clear], 0.0 * none, none - 1, none > 0))
    return Jambs(*map(np.concatenate, zip(*found, strict=True)))


def find_openings(walls: Masonry, others: Masonry | None = None) -> list[Opening]:
    """Each wall is continued to the jamb that faces it, or else to the next wall or to `others`."""
    shapely.prepare(walls.solid)
    jambs = jambs_of(walls)
    if not len(jambs.middles):
        return []
    every = [walls] if others is None else [walls, others]
    barriers = Segments([shape for part in every for shape in (part.solid, *part.thin)])
    partners = _partners(jambs, barriers)
    in_wall = _in_wall(jambs, partners)
    reach, _ = barriers.cast(jambs.middles, jambs.outward, _WIDEST_BY_A_WALL, SLACK / 5)
    openings = []
    for own, other in enumerate(partners.tolist()):
        start, outward, thickness = (column[own] for column in jambs[:3])
        if other < 0 and np.isfinite(reach[own]):
            ends = np.array([start, start + reach[own] * outward])
            openings.append(Opening(ends, thickness, False, in_wall[own], jambs.are_faces[own]))
        elif other >= 0 and (partners[other] != own or own < other):
            signs = in_wall[[own, other]].any(), jambs.are_faces[[own, other]].all()
            openings.append(Opening(*_between(jambs, own, other), True, *map(bool, signs)))
    return _clear(openings, every)


def _clear(openings: list[Opening], walls: list[Masonry]) -> list[Opening]:
    """Those that run neither inside a wall nor along one, by their middle and their two faces."""
    lines = [(gap.ends, gap.face(1, SLACK / 5), gap.face(-1, SLACK / 5)) for gap in openings]
    ends = np.reshape(lines, (-1, 3, 2, 2))
    shares = np.linspace(0.15, 0.85, 5)[:, None, None, None]
    points = shapely.points((1 - shares) * ends[:, :, 0] + shares * ends[:, :, 1])
    is_blocked = np.zeros(points.size, bool)
    for part in walls:
        shapely.prepare(part.solid)
        is_blocked |= shapely.contains(part.solid, points.ravel())
        is_blocked[Segments(part.thin).tree.query(points.ravel(), "dwithin", SLACK / 2)[0]] = True
    is_clear = (is_blocked.reshape(points.shape).sum(axis=0) < (2, 4, 4)).all(axis=1)
    return [gap for gap, kept in zip(openings, is_clear, strict=True) if kept]


def _between(jambs: Jambs, *pair: int) -> tuple[Floats, float]:
    """In a straight wall, the opening lies before the thinner of its jambs."""
    thin, thick = sorted(pair, key=lambda jamb: jambs.thicknesses[jamb])
    start, end, outward = jambs.middles[thin], jambs.middles[thick], jambs.outward[thin]
    if abs(cross(outward, end - start)) <= jambs.thicknesses[thick] / 2:
        end = start + (end - start) @ outward * outward
    return np.array([start, end]), float(jambs.thicknesses[thin])


def _partners(jambs: Jambs, barriers: Segments) -> Indices:
    """The nearest jamb that each one faces with nothing in between, or -1."""
    pairs = scipy.spatial.KDTree(jambs.middles).query_pairs(WIDEST_OPENING, output_type="ndarray")
    steps = jambs.middles[pairs[:, 1]] - jambs.middles[pairs[:, 0]]
    is_facing = (steps * jambs.outward[pairs[:, 0]]).sum(axis=1) > 0.9 * norm(steps) + 1e-3
    is_facing &= (steps * jambs.outward[pairs[:, 1]]).sum(axis=1) < -0.9 * norm(steps)
    own, other = np.concatenate([pairs[is_facing], pairs[is_facing, ::-1]]).T
    steps = jambs.middles[other] - jambs.middles[own]
    gaps = norm(steps)
    along = steps / gaps[:, None]
    turn, other_turn = cross(jambs.outward[own], along), cross(jambs.outward[other], along)
    thickest = np.maximum(jambs.thicknesses[own], jambs.thicknesses[other])
    is_straight = np.minimum(abs(turn), abs(other_turn)) * gaps < thickest / 2 + 2 * SLACK
    is_straight &= abs(turn + other_turn) < 0.2
    is_curved = (abs(turn - other_turn) < 0.1) & (gaps < _WIDEST_IN_A_CURVE)
    order = np.flatnonzero(is_straight | is_curved)
    order = order[np.lexsort((gaps[order], own[order]))]
    nearest = order[np.unique(own[order], return_index=True)[1]]
    free, _ = barriers.cast(jambs.middles[own[nearest]], along[nearest], WIDEST_OPENING, SLACK / 5)
    nearest = nearest[free > gaps[nearest] - SLACK]
    partners = np.full(len(jambs.middles), -1)
    partners[own[nearest]] = other[nearest]
    return partners


def _in_wall(jambs: Jambs, partners: Indices) -> Mask:
    """Which jambs belong to a wall, or to a row of piers that continues one."""
    count = len(partners)
    links = [(own, other) for own, other in enumerate(partners.tolist()) if other >= 0]
    sides: dict[int, list[int]] = {}
    for own in np.flatnonzero((jambs.piers >= 0) & (partners >= 0)).tolist():
        earlier = sides.setdefault(jambs.piers[own], [])
        links += [(own, k) for k in earlier if jambs.outward[own] @ jambs.outward[k] < -0.9]
        earlier.append(own)
    first, second = np.array(links, int).reshape(-1, 2).T
    graph = scipy.sparse.coo_array((np.ones(len(first)), (first, second)), (count, count))
    rows = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    return np.isin(rows, rows[jambs.piers < 0])
