"""The floor that walls enclose, and its doors.

The gaps in the walls are closed, to tell the inside from the outside. Those that are inside stay
open. Those in the outer wall become windows or outer doors, by what is drawn in them.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.errors import InputError, note
from femcrowd.plans.architects import masonry as walling
from femcrowd.plans.architects.doorways import FRAME, Gaps, placed_doors
from femcrowd.plans.architects.masonry import GRID, SLACK, Masonry, polygons_of, united
from femcrowd.plans.architects.openings import WIDEST_OPENING, Opening, find_openings, jambs_of
from femcrowd.plans.architects.parts import Parts
from femcrowd.plans.doors import THICKEST_WALL, Door
from femcrowd.plans.linework import Shapes, counted, first, sized
from femcrowd.plans.segments import Segments, direction

_NARROWEST_DOOR = 0.55  # m
_WIDEST_DOORWAY = 2.5  # m; a wider gap is no doorway unless something says so
_WIDEST_BESIDE_A_WALL = 1.3  # m; the same, for a gap that has one jamb
_MOST = 0.75  # of an area, or of the walls


@dataclass
class Enclosure:
    """The `floor` with its outer `doors` still shut, and its `thin` walls."""

    floor: shapely.Geometry
    thin: Shapes
    doors: list[Door]


def enclose(parts: Parts, outline: shapely.Geometry | None, is_binding: bool) -> Enclosure:
    """The floor within an `outline`, or within the walls if there is none or it is too small."""
    drawn = walling.masonry([*parts.walls, *shapely.get_parts(parts.columns)], _by_doors(parts))
    glass = walling.masonry(parts.windows)
    solid, thin = united([drawn.solid, glass.solid]), [*drawn.thin, *glass.thin]
    marks = _Marks(parts)
    gaps = find_openings(drawn) + [gap for gap in find_openings(glass, drawn) if gap.is_paired]
    unglazed = Gaps([gap for gap in gaps if not gap.is_spanned(marks.windows)])
    placed, loose = placed_doors(parts, unglazed, Segments([solid, *thin]))
    gaps = [gap for gap in gaps if gap in placed or marks.confirm(gap)]
    closers = [*(gap.area for gap in gaps), *map(_lengthened, loose), glass.solid, *glass.thin]
    inside, porches = _inside(drawn, closers)
    if outline is not None and not is_binding and outline.area < (inside - solid).area / 2:
        note(f"left out the floor's layer: its {outline.area:.4g} m² are far less than the rooms'")
        outline = None
    if outline is not None:
        span = shapely.GeometryCollection([solid, *thin]).convex_hull
        if (outline & span).area > 0.9 * outline.area:  # it is the building's, and not a site's
            inside = _filled([inside, outline])
    site = _Site(inside, inside if outline is None else outline.buffer(SLACK), solid, marks)
    site.settle(gaps, placed)
    whole = united([inside if outline is None else outline, *site.passages])
    floor = _cleaned(whole, united([solid, *site.blocked]))
    if outline is None:
        _require_enclosed(floor, porches, drawn, gaps)
    if outline is None and porches:
        note(
            f"left out {sized(porches, 'space')}, which only single lines bound, like a porch",
            important=True,
        )
    near = floor.buffer(_WIDEST_BESIDE_A_WALL / 2, quad_segs=1)
    shapely.prepare(near)
    shafts = [shaft for shaft in drawn.shafts if near.intersects(shaft)]
    doors = sorted(site.doors + loose, key=lambda door: np.round(door.shape.bounds, 1).tolist())
    pieces = shapely.get_parts(floor)
    is_used = walling.holds(pieces, walling.SMALLEST_ROOM)
    entered = shapely.STRtree([door.shape for door in doors]).query(
        pieces, "dwithin", THICKEST_WALL
    )
    is_used[entered[0]] = True
    if is_used.any():
        floor, shafts = shapely.MultiPolygon(list(pieces[is_used])), [*shafts, *pieces[~is_used]]
    if shafts:
        note(f"made solid {sized(shafts, 'narrow space')}, with no way in", important=True)
    return Enclosure(floor, [line for line in thin if line.length > 2 * SLACK], doors)


class _Marks:
    """What is drawn in the gaps of the walls."""

    def __init__(self, parts: Parts) -> None:
        self.windows, self.doors = Segments(parts.windows), Segments(parts.door_marks)
        self.fittings, self.others = Segments(parts.fittings), Segments(parts.others)

    def confirm(self, gap: Opening) -> bool:
        """Whether a gap is part of a wall, by its jambs or by a door or window in it."""
        if gap.is_in_wall and (gap.is_paired or gap.width <= _WIDEST_DOORWAY):
            return True
        return gap.width < SLACK or any(
            gap.is_spanned(marks) for marks in (self.windows, self.doors, self.fittings)
        )

    def kind(self, gap: Opening) -> str:
        """Of a gap that has no swing: "window", "door", "unclear" or "bare"."""
        if gap.is_spanned(self.windows):
            return "window"
        if gap.is_spanned(self.doors):
            return "door"
        is_marked = gap.is_spanned(self.fittings) or gap.is_spanned(self.others, 4 * FRAME)
        return "unclear" if is_marked else "bare"


def _by_doors(parts: Parts) -> Shapes:
    """Points on both sides of each swing."""
    swings = parts.swings + parts.doubtful_swings
    middles = [(swing.hinge, swing.arc[len(swing.arc) // 2]) for swing in swings]
    return [shapely.Point(hinge + 0.7 * (middle - hinge)) for hinge, middle in middles]


def _lengthened(door: Door) -> shapely.Geometry:
    ends = shapely.get_coordinates(door.shape)
    return shapely.linestrings(ends + np.outer([-FRAME, FRAME], direction(ends)))


def _filled(barriers: Shapes) -> shapely.Geometry:
    """All that `barriers` shut in, with themselves, across any gaps within the slack."""
    parts = shapely.get_parts(np.array(barriers, object))
    grown = shapely.buffer(parts, SLACK, cap_style="square", join_style="mitre", mitre_limit=2)
    shells = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(united(list(grown)))))
    return united([shapely.union_all(shells).buffer(-SLACK, join_style="mitre")])


def _inside(walls: Masonry, closers: Shapes) -> tuple[shapely.Geometry, Shapes]:
    """The building, and what single lines add to one that has thick walls all round."""
    inside = _filled([walls.solid, *walls.thin, *closers])
    if walls.thin and (core := _filled([walls.solid, *closers])).area > _MOST * inside.area:
        added = shapely.get_parts(_cleaned(inside, core))
        return core, list(added[shapely.area(added) > _NARROWEST_DOOR])
    return inside, []


def _cleaned(whole: shapely.Geometry, cut: shapely.Geometry) -> shapely.Geometry:
    """`whole` less `cut`, without the slivers that sloppy lines leave."""
    rest = polygons_of(shapely.difference(whole, cut, grid_size=GRID))
    core = rest.buffer(-SLACK / 2, join_style="mitre").buffer(SLACK / 2, join_style="mitre")
    rest = polygons_of(
        shapely.intersection(rest, core.buffer(2 * GRID, join_style="mitre"), grid_size=GRID)
    )
    parts = shapely.get_parts(shapely.simplify(rest, 10 * GRID))
    return united(list(parts[~shapely.is_empty(shapely.buffer(parts, -_NARROWEST_DOOR / 3))]))


class _Site:
    """Settles which openings are floor, which are wall, and which are doors.

    Args:
        inside: the building.
        within: where there may be floor, which is more if the building stands on a given site.
    """

    def __init__(
        self,
        inside: shapely.Geometry,
        within: shapely.Geometry,
        solid: shapely.Geometry,
        marks: _Marks,
    ) -> None:
        self.passages: Shapes = []
        self.blocked: Shapes = []
        self.doors: list[Door] = []
        self._areas, self._marks = np.array([inside, within, solid], object), marks
        self._guessed: dict[str, Shapes] = {"unclear": [], "bare": []}
        shapely.prepare(self._areas)

    def settle(self, gaps: list[Opening], placed: dict[Opening, list[Door]]) -> None:
        """Of gaps that cross, the one with a door drawn in it is the doorway, or the narrower."""
        gaps = sorted(gaps, key=lambda gap: (gap not in placed, gap.is_crosswise, gap.width))
        tree, is_door = shapely.STRtree([gap.area for gap in gaps]), np.zeros(len(gaps), bool)
        for number, gap in enumerate(gaps):
            middle = gap.ends.mean(axis=0)
            crossed = tree.query(shapely.linestrings((gap.ends + 2 * middle) / 3), "dwithin", SLACK)
            is_door[number] = self._settle(gap, placed.get(gap, []), not is_door[crossed].any())
        if shut := self._guessed["unclear"]:
            note(
                f"took {counted(shut, 'opening')} in the outer wall for windows, {first(shut)}, "
                "for want of a door swing; a line across one on a layer named exits opens it",
                important=True,
            )
        if bare := self._guessed["bare"]:
            note(
                f"took {counted(bare, 'empty gap')} in the outer wall for doors, {first(bare)}; "
                "a line across one on a layer named windows shuts it",
                important=True,
            )

    def _settle(self, gap: Opening, own: list[Door], is_free: bool) -> bool:
        """Whether the gap has a door."""
        beside = shapely.points([gap.face(side, 2 * SLACK).mean(axis=0) for side in (1, -1)])
        is_inside, has_floor, is_solid = shapely.contains(self._areas[:, None], beside)
        has_floor &= ~is_solid
        kind = self._marks.kind(gap)
        is_filled = len(own) == 1 and abs(gap.width - own[0].shape.length) < 2 * FRAME
        is_open = not own and is_free and gap.width >= _NARROWEST_DOOR and has_floor.any()
        if is_inside[0] == is_inside[1]:
            if has_floor.all() and (is_filled or kind != "window"):
                self.passages.append(gap.area)
            widest = _WIDEST_DOORWAY if gap.is_paired else _WIDEST_BESIDE_A_WALL
            is_open &= is_inside[0] and has_floor.all() and kind != "window"
            is_open &= gap.width <= widest and not gap.is_crosswise
            span = gap.ends + np.outer([1, -1], SLACK / 4 * direction(gap.ends))
            is_open &= not self._areas[2].intersects(shapely.linestrings(span))
        else:
            if is_open and kind in self._guessed:
                self._guessed[kind].append(gap.area)
            is_open &= kind in ("door", "bare")
            if not (has_floor.all() and (is_filled or is_open)):
                self.blocked.append(gap.area)
        if (is_filled or is_open) and has_floor.any():
            line = gap.ends if has_floor.all() else gap.face(1 if has_floor[0] else -1)
            name, is_outer = own[0].name if own else "", is_inside[0] != is_inside[1]
            self.doors.append(Door(shapely.linestrings(line), name, is_outer=is_outer))
        else:
            self.doors += own
        return bool(own or is_open)


def _require_enclosed(
    floor: shapely.Geometry, porches: Shapes, walls: Masonry, gaps: list[Opening]
) -> None:
    """Walls far from any floor stand round a space that is open to the outside."""
    segments = Segments([walls.solid, *walls.thin])
    near = united([floor, *porches]).buffer(
        _WIDEST_BESIDE_A_WALL, join_style="mitre", mitre_limit=2
    )
    shapely.prepare(near)
    is_far = ~shapely.intersects_xy(near, *segments.ends.mean(axis=1).T)
    far = shapely.multilinestrings(segments.lines[is_far])
    if floor.is_empty or far.length > (1 - _MOST) * segments.lengths.sum():
        ends = shapely.points(jambs_of(walls).middles)
        closed = shapely.STRtree([gap.area for gap in gaps]).query(ends, "dwithin", SLACK)[0]
        ends = np.delete(ends, closed)
        ends = ends[np.argsort(shapely.distance(far.convex_hull.boundary, ends), kind="stable")]
        places = shapely.get_coordinates(ends[:4] if len(ends) else segments.lines[is_far][:1])
        raise InputError(
            f"the walls enclose {'too little' if floor.area else 'no'} floor, and are loose at "
            f"{' and '.join(map(checks.place, places)) or 'every place'}. Only gaps of up to "
            f"{WIDEST_OPENING:g} m in the run of a wall are closed; draw the rest on a layer named "
            "walls, windows or exits"
        )
    if far.length > _WIDEST_BESIDE_A_WALL:
        groups = shapely.get_parts(far.buffer(_WIDEST_BESIDE_A_WALL, quad_segs=1))
        spans = shapely.convex_hull(shapely.intersection(groups, far))
        area = (shapely.union_all(spans) - floor).area
        note(
            f"left out {far.length:.3g} m of wall lines, about {area:.3g} m² that they do not "
            f"enclose, {first(list(segments.lines[is_far]))}",
            important=area > _WIDEST_DOORWAY,
        )
