"""Levels that may overlap in plan, and the stairs that join them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from femcrowd import checks
from femcrowd.errors import InputError
from femcrowd.plans.plan import Plan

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
    """A way from one level to another.

    Args:
        between: the names of two lines, each on the rim of a level.
        kind: "stair", "ramp", or "escalator", which runs from the first line to the second.
    """

    between: Sequence[str]
    _: KW_ONLY
    kind: str = "stair"

    def __post_init__(self) -> None:
        if not checks.is_list(self.between) or len(self.between) != 2:
            raise InputError(f"between must name two lines, not {self.between!r}")
        object.__setattr__(self, "between", tuple(checks.name(n, "a line") for n in self.between))
        checks.known(self.kind, KINDS, "kind")


class Building:
    """Named `levels` and `stairs`. Names are unique across them, and across all their plans."""

    def __init__(
        self, levels: Mapping[str, Level], stairs: Mapping[str, Stair] | None = None
    ) -> None:
        self.levels: dict[str, Level] = checks.named(levels, "levels")
        self.stairs: dict[str, Stair] = checks.named(stairs, "stairs")
