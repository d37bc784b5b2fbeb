"""Levels that may overlap in plan, and the stairs that join them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import shapely

from femcrowd import checks
from femcrowd.errors import InputError, located
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import as_region

KINDS = ("stair", "ramp", "escalator")


@dataclass(frozen=True)
class Level:
    """A flat `plan` at an `elevation` in metres."""

    plan: Plan
    elevation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.plan, Plan):
            raise InputError(f"a level takes a Plan, not a {type(self.plan).__name__}")
        checks.finite(self.elevation, "elevation")


@dataclass(frozen=True)
class Stair:
    """A way from one level to another: by default one straight flight.

    Args:
        between: the names of two straight lines, each on the rim of a level.
        kind: "stair", "ramp", or "escalator", which runs from the first line to the second.
        landings: their outlines in plan, in order from the first line. A flight leaves each line at
            a right angle, one joins two landings where they face each other, and all slope alike.
        surfaces: in place of `landings`, every flight and landing as a list of corners (x, y, z) in
            metres. They join each other, and the two lines, where their sides meet.
    """

    between: Sequence[str]
    _: KW_ONLY
    kind: str = "stair"
    landings: Sequence[Any] = ()
    surfaces: Sequence[Any] = ()

    def __post_init__(self) -> None:
        if not checks.is_list(self.between) or len(self.between) != 2:
            raise InputError(f"between must name two lines, not {self.between!r}")
        object.__setattr__(self, "between", tuple(checks.name(n, "a line") for n in self.between))
        checks.known(self.kind, KINDS, "kind")
        for key, corners_of in (("landings", _landing), ("surfaces", _surface)):
            if not checks.is_list(given := getattr(self, key)):
                raise InputError(f"{key} must be a list of polygons, not {given!r}")
            polygons = (corners_of(each, f"{key[:-1]} {n}") for n, each in enumerate(given, 1))
            object.__setattr__(self, key, tuple(polygons))
        if self.landings and self.surfaces:
            raise InputError("give either landings or surfaces, and not both")


class Building:
    """Named `levels` and `stairs`. Names are unique across them, and across all their plans.

    Attributes:
        level_of: the level of each line, pillar and zone.
    """

    def __init__(
        self, levels: Mapping[str, Level], stairs: Mapping[str, Stair] | None = None
    ) -> None:
        self.levels: dict[str, Level] = checks.named(levels, "levels")
        self.stairs: dict[str, Stair] = checks.named(stairs, "stairs")
        if not self.levels:
            raise InputError("a building needs at least one level")
        for what, kind, parts in (("level", Level, self.levels), ("stair", Stair, self.stairs)):
            for name, part in parts.items():
                if not isinstance(part, kind):
                    given = type(part).__name__
                    raise InputError(f"{what} {name!r} must be a {kind.__name__}, not a {given}")
        self.level_of: dict[str, str] = {}
        self._check_names()
        self._check_ends()

    def __repr__(self) -> str:
        return f"<Building of levels {list(self.levels)} and stairs {list(self.stairs)}>"

    def _check_names(self) -> None:
        uses = [(name, "a level") for name in self.levels]
        uses += [(name, "a stair") for name in self.stairs]
        for level, each in self.levels.items():
            for kind in ("pillars", "lines", "zones"):
                for name in getattr(each.plan, kind):
                    uses.append((name, f"a {kind[:-1]} of level {level!r}"))
                    self.level_of[name] = level
        first: dict[str, str] = {}
        for name, use in uses:
            if first.setdefault(name, use) != use:
                raise InputError(
                    f"the name {name!r} is used twice, for {first[name]} and {use}; "
                    "rename one of them"
                )

    def _check_ends(self) -> None:
        lines = [name for level in self.levels.values() for name in level.plan.lines]
        served: dict[str, str] = {}
        for name, stair in self.stairs.items():
            with located(f"stair {name!r}"):
                first, second = (checks.known(line, lines, "line") for line in stair.between)
                if self.level_of[first] == self.level_of[second]:
                    raise InputError(
                        f"lines {first!r} and {second!r} are both on level "
                        f"{self.level_of[first]!r}; name a line on each of two levels"
                    )
                for line in stair.between:
                    if served.setdefault(line, name) != name:
                        raise InputError(
                            f"line {line!r} already serves stair {served[line]!r}; "
                            "give each stair lines of its own"
                        )


def _landing(value: Any, what: str) -> tuple[tuple[float, ...], ...]:
    region = as_region(value, what)
    if not isinstance(region, shapely.Polygon) or region.interiors:
        raise InputError(f"{what} must be one polygon without holes; else make it a level")
    return tuple(region.exterior.coords[:-1])


def _surface(value: Any, what: str) -> tuple[tuple[float, ...], ...]:
    if not checks.is_list(value) or not all(checks.is_list(c) and len(c) == 3 for c in value):
        raise InputError(f"{what} must be a list of corners [x, y, z]")
    corners = [tuple(checks.finite(n, f"each entry of {what}") for n in row) for row in value]
    as_region([corner[:2] for corner in corners], f"{what}, seen from above,")
    return tuple(corners)
