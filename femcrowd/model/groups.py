"""Who walks where: groups with their starting crowds and inflows, and the exits they use."""

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.errors import InputError, located
from femcrowd.model.arrivals import arrivals_of
from femcrowd.model.barriers import ALWAYS, Spans, checked_spans
from femcrowd.model.distributions import Distribution, Uniform, from_table
from femcrowd.model.route_choice.choice import RouteChoice, checked_choice
from femcrowd.model.routes import checked_route, ends_of
from femcrowd.model.speed_classes import MOST_CLASSES, USUAL_CLASSES, check_speeds, classes_of
from femcrowd.model.terms import TERMS, Term


@dataclass(frozen=True)
class Start:
    """People who are on the floor at time zero. Starts that overlap add up.

    Args:
        zone: where they stand; by default the whole floor.
        people: their exact number, spread evenly.
        density: instead, people/m² as a number, a function of x and y, or one value for each
            triangle of the mesh. Given with `people`, the last two set only the shape.
        delay: they stand until this time in seconds, set off evenly between [first, last], or
            at times that have a `Distribution`.
    """

    zone: str | None = None
    _: KW_ONLY
    people: float | None = None
    density: float | ArrayLike | Callable[[Any, Any], ArrayLike] | None = None
    delay: float | Sequence[float] | Distribution = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "delay", from_table(self.delay, "delay"))
        delay_of(self)
        if self.zone is not None:
            checks.name(self.zone, "zone")
        if self.people is not None:
            checks.non_negative(self.people, "people")
        if callable(self.density) or checks.is_list(self.density):
            return
        if (self.people is None) == (self.density is None):
            raise InputError("a start takes either people or density; give exactly one")
        if self.density is not None:
            checks.non_negative(self.density, "density")


@dataclass(frozen=True)
class Inflow:
    """People who arrive at a line. Those who cannot get in queue outside, and are counted.

    Args:
        line: where they come in.
        rate: people/s over the whole line: a number, a function of time, or [time, rate] rows.
            Nobody comes before the first row, and the last row's rate goes on.
        interpolation: "linear" joins the rows by straight lines, where a repeated time makes a
            jump. "step" holds each rate until the next row.
        flux: instead of `rate`, people/(m·s) as a function of x, y and time.
    """

    line: str
    rate: float | ArrayLike | Callable[[float], float] | None = None
    _: KW_ONLY
    interpolation: str = "linear"
    flux: Callable[[Any, Any, Any], ArrayLike] | None = None

    def __post_init__(self) -> None:
        checks.name(self.line, "line")
        if (self.rate is None) == (self.flux is None):
            raise InputError("an inflow needs a rate in people/s, or else a flux; give exactly one")
        if self.flux is None:
            arrivals_of(self.rate, self.interpolation)
        elif not callable(self.flux):
            raise InputError("flux must be a function of x, y and time; for a number use rate")


@dataclass(frozen=True)
class Exit:
    """Limits on a goal. A goal without one is always open, and passes all that the law allows.

    Args:
        name: the line or zone.
        capacity: the most people/s over the whole exit, all groups together.
        open: [from, until] times in seconds; `until` may be infinite. By default always.
        potential: the seconds still to go beyond each point of the exit, as a function of x, y
            and time, for a speed factor of 1. By default zero.
    """

    name: str
    _: KW_ONLY
    capacity: float | None = None
    open: Spans = ALWAYS
    potential: Callable[[Any, Any, Any], ArrayLike] | None = None

    def __post_init__(self) -> None:
        checks.name(self.name, "an exit's name")
        if self.capacity is not None:
            checks.non_negative(self.capacity, "capacity")
        if self.potential is not None and not callable(self.potential):
            raise InputError("an exit's potential must be a function of x, y and time")
        object.__setattr__(self, "open", checked_spans(self.open, "open"))

    def is_open(self, time: float) -> bool:
        """Whether anyone can pass at `time`."""
        return self.capacity != 0 and any(opens <= time < closes for opens, closes in self.open)

    def opens_after(self, time: float) -> bool:
        """Whether it will open at some later time."""
        return self.capacity != 0 and any(opens > time for opens, _ in self.open)


@dataclass(frozen=True)
class Group:
    """People who share a goal and a pace (Hughes, section 4).

    Args:
        name: names the group's fields in the results.
        route: its stages in order. A stage is the name of a line or zone to reach, a list of
            names meaning "any of these", or a `Reach`, `Cross` or `Split`. People leave the floor
            at the end.
        start: the crowd at time zero.
        inflow: arrivals.
        speed_factor: β in (4.4); the group walks at β f(ρ). A number or a `Distribution`.
        speed: instead, the free speed in m/s, which is β times the law's.
        speed_classes: how many speeds stand for a distribution; 5 by default.
        outlook: "local" takes each stage in least time, "global" the whole route (section 5).
        choice: a `RouteChoice`, to spread over several routes; by default all take the quickest.
        cost, velocity, source: terms, each a function of one `At`. They give s/m, by default
            `1 / at.speed` times the discomfort; m/s, by default `at.speed * at.direction`; and
            people/(m²·s), by default none.
        avoid: zones, levels or stairs that its people never enter. Those inside walk out.
    """

    name: str
    route: Sequence[Any]
    _: KW_ONLY
    start: Sequence[Start] = ()
    inflow: Sequence[Inflow] = ()
    speed_factor: float | Distribution = 1.0
    speed: float | Distribution | None = None
    speed_classes: int | None = None
    outlook: str = "local"
    choice: RouteChoice | None = None
    cost: Term | None = None
    velocity: Term | None = None
    source: Term | None = None
    avoid: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.name(self.name, "a group's name")
        with located(f"group {self.name!r}"):
            self._check_speed()
            checks.known(self.outlook, ("local", "global"), "outlook")
            object.__setattr__(self, "start", checks.items(self.start, Start, "start"))
            object.__setattr__(self, "inflow", checks.items(self.inflow, Inflow, "inflow"))
            object.__setattr__(self, "route", checked_route(self.route))
            object.__setattr__(self, "choice", checked_choice(self.choice))
            object.__setattr__(self, "avoid", tuple(checks.items(self.avoid, str, "avoid")))
            for name in terms_of(self):
                if not callable(getattr(self, name)):
                    raise InputError(
                        f"{name} must be a Python function of one argument, such as "
                        f"`lambda at: …`, not {reprlib.repr(getattr(self, name))}"
                    )
            if self.choice is not None and self.outlook == "global":
                raise InputError("routes are chosen stage by stage; use the local outlook")

    def _check_speed(self) -> None:
        if self.speed is not None and self.speed_factor != 1:
            raise InputError("give either speed in m/s or speed_factor, not both")
        key = "speed_factor" if self.speed is None else "speed"
        object.__setattr__(self, key, speeds := from_table(getattr(self, key), key))
        if isinstance(speeds, Distribution):
            with located(key):
                check_speeds(speeds)
        elif checks.is_list(speeds):
            raise InputError(
                f"{key} must be a number or a distribution, not {reprlib.repr(speeds)}; "
                'for a range write { distribution = "uniform", min = …, max = … }'
            )
        else:
            checks.positive(speeds, key)
        if self.speed_classes is None:
            return
        if checks.whole_number(self.speed_classes, "speed_classes") > MOST_CLASSES:
            raise InputError(
                f"speed_classes is {self.speed_classes}, and the limit is {MOST_CLASSES}"
            )
        if not isinstance(speeds, Distribution):
            raise InputError("speed_classes needs a distribution of speed; give one, or remove it")


def terms_of(group: Group) -> list[str]:
    """The names of the terms that `group` has of its own."""
    return [name for name in TERMS if getattr(group, name) is not None]


def speed_classes_of(group: Group, free_speed: float) -> list[tuple[float, float]]:
    """The β of each speed class of `group`, the slowest first, with its share of the people."""
    speeds, unit = (group.speed_factor, 1.0) if group.speed is None else (group.speed, free_speed)
    if not isinstance(speeds, Distribution):
        return [(speeds / unit, 1.0)]
    classes = classes_of(speeds, group.speed_classes or USUAL_CLASSES)
    return [(speed / unit, share) for speed, share in classes]


def goal_of(group: Group) -> tuple[str, ...]:
    """The names of the places where `group` may leave as through a door."""
    return ends_of(group.route).goals


def delay_of(start: Start) -> Distribution:
    """The times at which the people of `start` set off."""
    if isinstance(start.delay, Distribution):
        return start.delay
    times: Any = start.delay if checks.is_list(start.delay) else [start.delay] * 2
    if len(times) != 2:
        raise InputError(
            f"delay must be a time, [first, last] or a distribution, not {start.delay!r}"
        )
    first, last = (checks.non_negative(time, "delay") for time in times)
    if last < first:
        raise InputError(f"delay is [{first:g}, {last:g}]; give the earlier time first")
    return Uniform(first, last)
