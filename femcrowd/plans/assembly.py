"""From the levels and stairs of a file to a `Building`, whatever the format."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from femcrowd import checks
from femcrowd.errors import InputError, collected_notes, grouped_notes, located, note
from femcrowd.plans.building import Building, Level, Stair
from femcrowd.plans.plan import Plan
from femcrowd.plans.readers.drawing import Drawing, with_role
from femcrowd.plans.readers.features import number_in
from femcrowd.plans.readers.site import Site
from femcrowd.plans.reading import plan_of, read_drawing
from femcrowd.plans.shapes import Circle, outline_of
from femcrowd.plans.stair_ends import Cut, attached
from femcrowd.plans.stairways import STOREY_HEIGHT, Well

_KINDS = ("pillars", "lines", "zones")


def read_building(
    path: str | Path,
    *,
    layers: Mapping[str, Any] | None = None,
    units: str | float | None = None,
    crs: str | None = None,
    levels: Mapping[str, Mapping[str, Any]] | None = None,
    stairs: Mapping[str, Stair] | None = None,
) -> Building:
    """The levels and stairs of an IFC model, an indoor map or a JPScore geometry.

    A name that is on several levels becomes "NAME (LEVEL)".

    Args:
        layers, units, crs: as for `read_plan`.
        levels: for any of the file's levels, its `elevation` in metres, and more of `Plan`'s
            keywords, such as `lines`.
        stairs: more stairs, between such lines.
    """
    with located(path), grouped_notes():
        return building_of(read_drawing(Path(path), layers, units, crs), levels, stairs)


def building_of(drawing: Drawing, additions: Any = None, own_stairs: Any = None) -> Building:
    """The building in `drawing`, with the user's additions; see `read_building`."""
    site = drawing if isinstance(drawing, Site) else Site(**vars(drawing))
    if not site.levels:
        raise InputError("the file has no levels; read it as a single plan")
    additions = {
        checks.known(name, site.levels, "level"): checks.named(keys, f"level {name!r}")
        for name, keys in checks.named(additions, "levels").items()
    }
    own_stairs = checks.named(own_stairs, "stairs")
    levels = _with_unique_names(_with_ways_out(_levels(site, additions), site), additions)
    stairs = _attach_stairs(site, levels, set(own_stairs))
    for name in stairs.keys() & own_stairs.keys():
        raise InputError(f"the file already has a stair {name!r}; choose another name")
    building = Building(levels, stairs | own_stairs)
    joined = {building.level_of[n] for stair in building.stairs.values() for n in stair.between}
    if len(levels) > 1 and (apart := [repr(name) for name in levels if name not in joined]):
        note(
            f"no stair leads to level {', '.join(apart)}; add one, or take a single level",
            important=True,
        )
    return building


def _levels(site: Site, additions: dict[str, dict[str, Any]]) -> dict[str, Level]:
    """Each level that is walked on, lowest first."""
    levels, guessed = {}, False
    for number, name in enumerate(site.levels):
        details = additions.get(name, {}).copy()
        stated = number_in(name)
        elevation = site.elevations.get(
            name, STOREY_HEIGHT * (number if stated is None else stated)
        )
        guessed |= not site.has_heights and "elevation" not in details and number > 0
        elevation = details.pop("elevation", elevation)
        with located(f"level {name!r}"), collected_notes() as notes:
            level = Level(plan_of(site, name, **details), elevation)
        if name in site.unwalked and name not in additions:
            note(
                f"left out level {name!r}, of {level.plan.floor.area:,.4g} m², which has neither "
                "a door nor a stair",
                important=True,
            )
            continue
        levels[name] = level
        for message in notes:
            if not (site.stairways and "separate pieces" in message):  # stairs may join them
                note(type(message)(f"level {name!r}: {message}"))
    if guessed:
        note(f"the file gives no heights, so its levels are {STOREY_HEIGHT:g} m apart")
    return dict(sorted(levels.items(), key=lambda entry: entry[1].elevation))


def _with_ways_out(levels: dict[str, Level], site: Site) -> dict[str, Level]:
    """Above the ground, a door in the outer wall is more likely a balcony's than an exit."""
    with_exits = [level.elevation for level in levels.values() if level.plan.exits]
    ground = min(with_exits, key=abs, default=0) + STOREY_HEIGHT / 2
    for name, level in levels.items():
        doors = [k for k in with_role(site.on(name), "doors") if k.kind != "entrance"]
        plain = {"exit" if layer.anonymous else layer.name for layer in doors}
        doubtful = [n for n in level.plan.exits if {n, re.sub(r"-\d+$", "", n)} & plain]
        if doubtful and level.elevation > ground:
            level.plan.exits = [n for n in level.plan.exits if n not in doubtful]
            note(f"level {name!r}: its outer doors are above the ground, and count as no exits")
    return levels


def _with_unique_names(levels: dict[str, Level], additions: dict[str, Any]) -> dict[str, Level]:
    """The file's names give way to those of levels and to the user's."""
    own = {
        level: [name for kind in _KINDS for name in getattr(each.plan, kind)]
        for level, each in levels.items()
    }
    counts = Counter([*levels, *(name for names in own.values() for name in names)])
    # A name and its numbered parts stay alike.
    wholes = {re.sub(r"-\d+$", "", name) for name, count in counts.items() if count > 1}
    renamed = {}
    for level, each in levels.items():
        users = {name for kind in _KINDS for name in additions.get(level, {}).get(kind) or ()}
        new = {
            name: f"{name} ({level})"
            if name not in users and re.sub(r"-\d+$", "", name) in wholes
            else name
            for name in own[level]
        }
        plan = each.plan
        names = {kind: {new[n]: s for n, s in getattr(plan, kind).items()} for kind in _KINDS}
        exits = [new[name] for name in plan.exits]
        # The holes are cut out once, and not again for each stair.
        holes = [hole for hole in plan.holes if isinstance(hole, Circle)]
        solid = shapely.union_all([hole for hole in plan.holes if not isinstance(hole, Circle)])
        plan = Plan(
            outline_of(plan.outline) - solid, holes=holes, walls=plan.walls, exits=exits, **names
        )
        renamed[level] = replace(each, plan=plan)
    return renamed


def _attach_stairs(site: Site, levels: dict[str, Level], taken: set[str]) -> dict[str, Stair]:
    """The stairs that fit. Their ends are cut into `levels`."""
    taken = taken | {*levels}
    taken |= {n for each in levels.values() for kind in _KINDS for n in getattr(each.plan, kind)}
    stairs: dict[str, Stair] = {}
    ways = [way for way in site.stairways if way.layer.role == "stairway"]
    cuts, guessed = {name: Cut(level, level.plan.floor) for name, level in levels.items()}, 0
    for way in ways:
        name = way.layer.name
        while taken & {name, f"{name} foot", f"{name} head"}:
            name += f" ({way.kind})"
        try:
            if not levels.keys() >= {*way.levels}:
                raise InputError("one of its levels has no floor")
            shape = way.shape(*(levels[level] for level in way.levels))
            pair = {level: cuts[level] for level in way.levels}
            stairs[name], changed = attached(name, way.kind, shape, pair)
        except InputError as error:
            reason = str(error).partition("; ")[0]
            reason += "; a scenario may give its levels other elevations" * ("steeper" in reason)
            note(
                f"left out the {way.kind} {name!r} from level {way.levels[0]!r} to "
                f"{way.levels[1]!r}: {reason}",
                important=True,
            )
            continue
        cuts |= changed
        taken |= {name, *stairs[name].between}
        guessed += isinstance(way, Well)
    if guessed:
        note(
            f"the file shows only the wells of {guessed} stairs, so each is a guess: two flights, "
            "half as wide as the well, behind its back wall",
            important=True,
        )
    losses = {name: (cut.level.plan.floor - cut.floor).area for name, cut in cuts.items()}
    levels |= {name: cut.finished() for name, cut in cuts.items() if cut.ends}
    if lost := [f"{area:.3g} m² of level {n!r}" for n, area in losses.items() if area > 0.05]:
        note(f"floor gave way to stairs: {', '.join(lost)}", important=True)
    return stairs
