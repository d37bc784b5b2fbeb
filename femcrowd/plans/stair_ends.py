"""Cuts the ends of a file's stair into its two levels, so that each lies on a rim."""

from collections.abc import Sequence
from dataclasses import replace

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


def attached(
    name: str, kind: str, shape: Shape, levels: dict[str, Level], served: Sequence[str]
) -> tuple[Stair, dict[str, Level]]:
    """A stair and its two levels, changed to meet it. The lines `served` by others stay whole."""
    first, second = levels.values()
    words = ("foot", "head") if first.elevation <= second.elevation else ("head", "foot")
    lines = [f"{name} {word}" for word in words]
    stair = Stair(lines, kind=kind, surfaces=[surface.tolist() for surface in shape.surfaces])
    changed, stubs = {}, {}
    for (own, level), line, ends in zip(levels.items(), lines, shape.ends, strict=True):
        footprint = _footprint(shape, level.elevation)
        back = _away_from(footprint, ends)
        stub = Plan(_strip(ends, _APRON * back), lines={line: ends})
        stubs[f"{line} level"] = Level(stub, level.elevation)
        others = [level.plan.lines[other] for other in served if other in level.plan.lines]
        plan = _opened(level.plan, line, ends, back, footprint)
        new, rim = plan.lines[line].buffer(_ON_RIM, cap_style="flat"), plan.floor.boundary
        is_shared = any((other & new).length > _ON_RIM / 5 for other in others)
        if is_shared or not all(_follows(k, rim) for k in (plan.lines[line], *others)):
            raise InputError(f"something else is in its way at {checks.place(ends.mean(axis=0))}")
        changed[own] = replace(level, plan=plan)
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


def _opened(plan: Plan, name: str, ends: Floats, back: Floats, footprint: shapely.Geometry) -> Plan:
    """`plan` without the stair's `footprint`, and with clear floor before the line `ends`."""
    floor, line = plan.floor, shapely.LineString(ends)
    outline, holes, walls = outline_of(plan.outline), plan.holes, plan.walls
    lines, zones = plan.lines, plan.zones
    if not _follows(line, floor.boundary) or floor.intersects(footprint.buffer(-_ON_RIM)):
        apron = _strip(ends, (_gap(floor, ends, back) + _APRON) * back)
        footprint -= apron
        outline = shapely.union_all([outline - footprint, apron])
        # What is left of the floor beside a stair may be a hairline.
        outline = shapely.union_all([p for p in shapely.get_parts(outline) if p.area > 0.01])
        holes = [outline_of(h) - apron if outline_of(h).intersects(apron) else h for h in holes]
        holes = [hole for hole in holes if (outline_of(hole) & outline).area]
        floor = Plan(outline, holes=holes, pillars=plan.pillars).floor
        cleared = apron | footprint
        walls = inland(
            [part for wall in walls for part in shapely.get_parts(wall - cleared)], floor
        )
        inside = footprint.buffer(-1e-3)
        lines = {n: k - footprint if k.intersects(inside) else k for n, k in lines.items()}
        lines = {n: k for n, k in lines.items() if k.length > _ON_RIM and k.dwithin(floor, _ON_RIM)}
        zones = {
            n: zone
            for n, zone in zones.items()
            if not outline_of(zone).intersects(inside)
            or not (outline_of(zone) & floor).buffer(-JOIN_DISTANCE).is_empty
        }
    return Plan(
        outline,
        holes=holes,
        pillars=plan.pillars,
        walls=walls,
        lines=lines | {name: line},
        zones=zones,
        exits=[n for n in plan.exits if n in lines or n in zones],
    )


def _gap(floor: shapely.Geometry, ends: Floats, back: Floats) -> float:
    """How far the middle of a stair's end is from the floor that it leads to."""
    start = ends.mean(axis=0) + _ON_RIM * back
    ray = shapely.LineString([start, start + 2 * THICKEST_WALL * back])
    if not ray.intersects(floor):
        raise InputError(f"it meets no floor at {checks.place(start)}")
    return (ray & floor).distance(shapely.Point(start))
