"""Tables that stand for several storeys: a level with a list of elevations, and its stairs.

The copies and their names are numbered NAME-1, NAME-2, … in the order of the list.
"""

from collections.abc import Mapping
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError, located
from femcrowd.plans.building import Level
from femcrowd.plans.plan import Plan


def elevations_of(value: Any) -> list[float]:
    """The elevations that a level's table gives: one, or a list."""
    if not checks.is_list(value):
        return [checks.finite(value, "elevation")]
    elevations = [checks.finite(each, "each elevation") for each in value]
    if not elevations or len(set(elevations)) < len(elevations):
        raise InputError(f"elevation is {value}; give a different height for each storey")
    return elevations


def storey(plan: Plan, number: int, elevation: float) -> Level:
    """One copy of `plan`, with numbered names."""
    names: dict[str, Any] = {
        kind: {f"{name}-{number}": shape for name, shape in getattr(plan, kind).items()}
        for kind in ("pillars", "lines", "zones")
    }
    names["exits"] = [f"{name}-{number}" for name in plan.exits]
    return Level(Plan(plan.outline, holes=plan.holes, walls=plan.walls, **names), elevation)


def stair_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The tables [stairs.NAME], one for each stair.

    One between two lines of a repeated level stands for the stairs from each storey to the next.
    """
    repeated = {
        line: (name, len(level["elevation"]))
        for name, level in checks.named(tables.get("levels"), "[levels]").items()
        if isinstance(level, dict) and checks.is_list(level.get("elevation"))
        for line in checks.named(level.get("lines"), f"[levels.{name}] lines")
    }
    stairs: dict[str, Any] = {}
    for name, entry in checks.named(tables.get("stairs"), "[stairs]").items():
        with located(f"[stairs.{name}]"):
            for own, copy in _copies(name, entry, repeated).items():
                if stairs.setdefault(own, copy) is not copy:
                    raise InputError(f"the name {own!r} is used twice; rename one of them")
    return stairs


def _copies(name: str, entry: Any, repeated: Mapping[str, tuple[str, int]]) -> dict[str, Any]:
    between = entry.get("between") if isinstance(entry, dict) else None
    if not isinstance(between, list) or len(between) != 2:
        return {name: entry}
    first, second = (checks.name(line, "a line") for line in between)
    if first not in repeated or repeated.get(second) != repeated[first]:
        return {name: entry}
    if "surfaces" in entry:
        raise InputError("surfaces have heights, so they cannot be repeated; give landings")
    return {
        f"{name}-{n}": entry | {"between": [f"{first}-{n}", f"{second}-{n + 1}"]}
        for n in range(1, repeated[first][1])
    }
