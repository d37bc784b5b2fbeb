"""How a group chooses its routes, and what it chooses among. All of it is free of mesh numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError, located
from femcrowd.model.routes import built

MOST_ROUTES = 20
_CONSTANTS = {"logit": ("sensitivity", 0.2), "probit": ("variance", 1.0)}


@dataclass(frozen=True)
class RouteChoice:
    """People pick a route as they set off, and take the quickest path within it.

    Args:
        sections: inner lines that run from wall to wall; by default the gaps between obstacles.
        routes: how many of the shortest routes are offered in each sub-area.
        rule: "logit" gives route r the share exp(−θC_r)/Σexp(−θC). With "probit", each leg's cost
            is misjudged by a normal error, so routes that overlap are judged alike.
        sensitivity: θ for the logit rule, in 1/s; 0.2.
        variance: of the probit rule's error, in s² for each second of free walking; 1.
        costs: with "mean", C_r is the mean over all who set off in that sub-area at that moment.
            With "local", each person takes it from where they stand.
        penalties: seconds added to the routes through a sub-area, a section or a zone.
    """

    sections: Sequence[str] | None = None
    _: KW_ONLY
    routes: int = 3
    rule: str = "logit"
    sensitivity: float | None = None
    variance: float | None = None
    costs: str = "mean"
    penalties: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if self.sections is not None:
            given = self.sections if checks.is_list(self.sections) else [self.sections]
            names = tuple(dict.fromkeys(checks.name(name, "each section") for name in given))
            object.__setattr__(self, "sections", names)
        if checks.whole_number(self.routes, "routes") > MOST_ROUTES:
            raise InputError(f"routes is {self.routes}, and the limit is {MOST_ROUTES}")
        checks.known(self.rule, _CONSTANTS, "rule")
        for rule, (key, _) in _CONSTANTS.items():
            if getattr(self, key) is not None and rule != self.rule:
                raise InputError(f"{key} belongs to the {rule} rule; set rule to {rule!r}")
        if self.sensitivity is not None:
            checks.non_negative(self.sensitivity, "sensitivity")
        if self.variance is not None:
            checks.positive(self.variance, "variance")
        checks.known(self.costs, ("mean", "local"), "costs")
        if self.penalties is not None:
            penalties = {
                name: checks.finite(seconds, f"the penalty of {name!r}")
                for name, seconds in checks.named(self.penalties, "penalties").items()
            }
            object.__setattr__(self, "penalties", penalties)


@dataclass(frozen=True)
class Route:
    """A series of sub-areas from a place of departure to a goal.

    Attributes:
        name: as in the results.
        sub_areas: in order, and `sections` those between them.
        free_time: the mean seconds from its place of departure over an empty floor.
        penalty: in seconds.
        path: the (x, y) points of one short path within it, to draw.
        cells: a triangle at each of those points, which tells its level.
    """

    name: str
    sub_areas: tuple[str, ...]
    sections: tuple[str, ...]
    goal: str
    free_time: float
    penalty: float
    path: tuple[tuple[float, float], ...] = ()
    cells: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"<Route {self.name}: {self.free_time:.1f} s>"


@dataclass(frozen=True)
class Course:
    """The floor that is open to a route. Numbers are those of `partition_of(mesh, given)`.

    Attributes:
        areas: in the order in which people come to them.
        sections: those that they may cross.
    """

    given: tuple[str, ...] | None
    areas: tuple[int, ...]
    sections: tuple[int, ...]
    goal: str


@dataclass(frozen=True)
class Offer:
    """The routes from one sub-area.

    Attributes:
        routes: their places among the fork's.
        overlaps: for each two, the seconds of free walking on the legs that they share.
    """

    area: int
    routes: tuple[int, ...]
    overlaps: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Fork:
    """All that decides the shares at one stage. `constant` is that of the `rule`."""

    rule: str
    constant: float
    by_mean_costs: bool
    speed_factor: float
    routes: tuple[Route, ...]
    courses: tuple[Course, ...]
    offers: tuple[Offer, ...]


def checked_choice(value: Any) -> RouteChoice | None:
    """A group's `choice`. A table is converted."""
    if value is None or isinstance(value, RouteChoice):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"choice must be a table such as {{ routes = 3 }}, not {value!r}")
    with located("choice"):
        return built(RouteChoice, value)


def constant_of(choice: RouteChoice) -> float:
    """The sensitivity or the variance, whichever the rule takes."""
    key, default = _CONSTANTS[choice.rule]
    return default if getattr(choice, key) is None else float(getattr(choice, key))
