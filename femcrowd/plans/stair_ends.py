"""Cuts the ends of a file's stair into its two levels, so that each lies on a rim."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, norm
from femcrowd.errors import InputError, collected_notes
from femcrowd.plans.building import Building, Level, Stair
from femcrowd.plans.doors import THICKEST_WALL
from femcrowd.plans.joining import JoinedLayout
from femcrowd.plans.layout import lay_out
from femcrowd.plans.linework import JOIN_DISTANCE, inland
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import outline_of
from femcrowd.plans.sizing import Sizing
from femcrowd.plans.stairways import Shape

_APRON = 0.35  # m; the least floor before a stair, which is more than a gap that gets closed
_ON_RIM = JOIN_DISTANCE / 2


@dataclass(frozen=True)
class Cut:
    """A `level` while stairs are cut into it. Its plan is made anew only once, at the end.

    Attributes:
        aprons, footprints: the floor that is cleared before stairs, and that gives way to them.
        ends: the stairs' lines.
    """

    level: Level
    floor: shapely.Geometry
    aprons: tuple[shapely.Geometry, ...] = ()
    footprints: tuple[shapely.Geometry, ...] = ()
    ends: dict[str, shapely.Geometry] = field(default_factory=dict)

    def opened(self, name: str, ends: Floats, back: Floats, footprint: shapely.Geometry) -> "Cut":
        """With one more stair, whose level lies `back` from its line `ends`."""
        cut, line = self, shapely.LineString(ends)
        if not _follows(line, self.floor.boundary) or self.floor.intersects(
            footprint.buffer(-_ON_RIM)
        ):
            apron = _strip(ends, (_gap(self.floor, ends, back) + _APRON) * back)
            footprint -= apron
            floor = (self.floor - footprint) | apron
            cut = Cut(self.level, floor, (*self.aprons, apron), (*self.footprints, footprint))
        own = line.buffer(_ON_RIM, cap_style="flat")
        reach = footprint.buffer(2 * THICKEST_WALL + _APRON)
        near = [other for other in self.ends.values() if reach.intersects(other)]
        pillars = map(outline_of, self.level.plan.pillars.values())
        if (
            any((other & own).length > _ON_RIM / 5 for other in near)
            or not all(_follows(each, cut.floor.boundary) for each in (line, *near))
            or any(map(own.intersects, pillars))
        ):
            raise InputError(f"something else is in its way at {checks.place(ends.mean(axis=0))}")
        return replace(cut, ends=self.ends | {name: line})

    def finished(self) -> Level:
        """The level with the stairs' lines, and without what lay on the floor that gave way."""
        plan, floor = self.level.plan, self.floor
        outline, holes, walls = plan.outline, plan.holes, plan.walls
        lines, zones, pillars = plan.lines, plan.zones, plan.pillars
        if self.aprons:
            outline = outline_of(outline)
            for apron, footprint in zip(self.aprons, self.footprints, strict=True):
                outline = (outline - footprint) | apron
            # What is left of the floor beside a stair may be a hairline.
            outline = shapely.union_all([p for p in shapely.get_parts(outline) if p.area > 0.01])
            aprons, taken = shapely.union_all(self.aprons), shapely.union_all(self.footprints)
            cleared, inside = aprons | taken, taken.buffer(-1e-3)
            shapely.prepare([cleared, inside, floor])
            holes = [
                outline_of(h) - aprons if aprons.intersects(outline_of(h)) else h for h in holes
            ]
            holes = [hole for hole in holes if (outline_of(hole) & outline).area]
            pillars = {n: own for n, own in pillars.items() if (outline_of(own) & outline).area}
            walls = [wall - cleared if cleared.intersects(wall) else wall for wall in walls]
            walls = inland([wall for wall in walls if wall.length], floor)
            lines = {n: k - taken if inside.intersects(k) else k for n, k in lines.items()}
            lines = {
                n: k for n, k in lines.items() if k.length > _ON_RIM and floor.dwithin(k, _ON_RIM)
            }
            zones = {
                n: zone
                for n, zone in zones.items()
                if not inside.intersects(outline_of(zone))
                or not (outline_of(zone) & floor).buffer(-JOIN_DISTANCE).is_empty
            }
        exits = [name for name in plan.exits if name in lines or name in zones]
        names: dict[str, Any] = {"pillars": pillars, "lines": lines | self.ends, "zones": zones}
        return replace(
            self.level, plan=Plan(outline, holes=holes, walls=walls, exits=exits, **names)
        )


def attached(
    name: str, kind: str, shape: Shape, cuts: dict[str, Cut]
) -> tuple[Stair, dict[str, Cut]]:
    """A stair, and its two levels as they meet it."""
    first, second = (cut.level.elevation for cut in cuts.values())
    lines = [f"{name} {word}" for word in ("foot", "head")[:: 1 if first <= second else -1]]
    stair = Stair(lines, kind=kind, surfaces=[surface.tolist() for surface in shape.surfaces])
    changed, stubs = {}, {}
    for (level, cut), line, ends in zip(cuts.items(), lines, shape.ends, strict=True):
        footprint = _footprint(shape, cut.level.elevation)
        back = _away_from(footprint, ends)
        stub = Plan(_strip(ends, _APRON * back), lines={line: ends})
        stubs[f"{line} level"] = Level(stub, cut.level.elevation)
        changed[level] = cut.opened(line, ends, back, footprint)
    with collected_notes():  # a trial on its own, so that one bad stair does not cost the building
        layouts = {n: lay_out(k.plan, Sizing(k.plan, 1.0, None, 1.0), 0) for n, k in stubs.items()}
        JoinedLayout(Building(stubs, {name: stair}), layouts)
    return stair, changed


def _follows(line: shapely.Geometry, rim: shapely.Geometry) -> bool:
    return bool((rim & line.buffer(2 * _ON_RIM)).buffer(_ON_RIM).covers(line))


def _footprint(shape: Shape, elevation: float) -> shapely.Geometry:
    """Where the stair is within its headroom of a level."""
    parts = []
    for corners in shape.surfaces:
        for sign in (1, -1):
            corners = _clipped(corners, shape.headroom - sign * (corners[:, 2] - elevation))
        if len(corners) > 2:
            parts.append(shapely.Polygon(corners[:, :2]).buffer(0))
    # Rounding leaves hairlines between the parts.
    whole = shapely.union_all(shapely.buffer(parts, 1e-4, join_style="mitre"))
    return whole.buffer(-1e-4, join_style="mitre")


def _clipped(corners: Floats, values: Floats) -> Floats:
    """The part of a polygon where `values`, given at its corners, are positive."""
    kept = []
    for n in range(len(corners)):
        if (values[n - 1] > 0) != (values[n] > 0):
            share = values[n - 1] / (values[n - 1] - values[n])
            kept.append(corners[n - 1] + share * (corners[n] - corners[n - 1]))
        if values[n] > 0:
            kept.append(corners[n])
    return np.reshape(kept, (-1, 3))


def _away_from(footprint: shapely.Geometry, ends: Floats) -> Floats:
    """The unit vector that leads from a stair's end onto its level."""
    if (width := norm(ends[1] - ends[0])) < _APRON:
        raise InputError(f"it is {width:.2g} m wide at {checks.place(ends.mean(axis=0))}")
    normal = (ends[1] - ends[0])[::-1] * [1, -1] / width
    ahead, behind = ((footprint & _strip(ends, 0.05 * side)).area for side in (normal, -normal))
    return -normal if ahead > behind else normal


def _strip(ends: Floats, step: Floats) -> shapely.Polygon:
    return shapely.Polygon([*ends, *(ends[::-1] + step)])


def _gap(floor: shapely.Geometry, ends: Floats, back: Floats) -> float:
    """How far the middle of a stair's end is from the floor that it leads to."""
    start = ends.mean(axis=0) + _ON_RIM * back
    ray = shapely.LineString([start, start + 2 * THICKEST_WALL * back])
    if not ray.intersects(floor):
        raise InputError(f"it meets no floor at {checks.place(start)}")
    return (ray & floor).distance(shapely.Point(start))
