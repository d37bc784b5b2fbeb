"""Groups cut into streams: the people of one group who are at the same point of their route."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from femcrowd.errors import InputError
from femcrowd.model.distributions import Distribution
from femcrowd.model.groups import Group, Start, delay_of, speed_classes_of
from femcrowd.model.route_choice.choice import Course, Fork
from femcrowd.model.routes import Cross, Reach, Split, is_exit, names_of


@dataclass(frozen=True)
class Aim:
    """All that decides a potential. Streams with equal aims share one solve.

    Attributes:
        kind: "leave" by, "reach" or "cross" the places `names`; "dwell" at them; "stand" still;
            or "choose" among the routes of `fork`.
        course: the part of the floor to which a chosen route keeps.
        density: of those who dwell; None for the law's critical density.
        places: how many may dwell at a time; None for no limit.
        onward: under the global outlook, the aims that follow, with their shares.
        group: the number of a group that steers by terms of its own.
        avoid: the zones that its people never enter, sorted.
        speed_factor: the β of all its people, where their way depends on it.
    """

    kind: Literal["leave", "reach", "cross", "dwell", "stand", "choose"]
    names: tuple[str, ...] = ()
    density: float | None = None
    onward: tuple[tuple[float, "Aim"], ...] = ()
    course: Course | None = None
    fork: Fork | None = None
    group: int | None = None
    avoid: tuple[str, ...] = ()
    speed_factor: float | None = None
    places: int | None = None


STAND = Aim("stand")


@dataclass
class Stream:
    """One density of the solver.

    Attributes:
        then: the streams that its people join next, with shares; none if they leave the floor.
        label: the stage that they complete by doing so, if any.
        dwell: for those who stand, how long each does. With no `delay` either, they go on at once.
        delay: for those who stand, the times at which they set off.
        starts: its people at time zero. `is_first` marks the streams that a group's inflows feed.
        route: after a fork, the name of the route that they took.
        speed_factor, share: the β of its speed class, and that class's share of the group.
    """

    group: int
    aim: Aim
    label: str = ""
    then: list[tuple[float, int]] = field(default_factory=list)
    dwell: float = 0.0
    delay: Distribution | None = None
    starts: list[Start] = field(default_factory=list)
    is_first: bool = False
    route: str = ""
    speed_factor: float = 1.0
    share: float = 1.0


def streams_of(groups: Sequence[Group], free_speed: float) -> list[Stream]:
    """The streams of all groups, before any choice of routes. Each leads only to later ones."""
    streams: list[Stream] = []
    for number, group in enumerate(groups):
        for factor, share in speed_classes_of(group, free_speed):
            begin = len(streams)
            _add_class(streams, number, group)
            for stream in streams[begin:]:
                stream.speed_factor, stream.share = factor, share
    _check_places([stream.aim for stream in streams if stream.aim.kind == "dwell"])
    return streams


def keep_apart(aim: Aim, group: int) -> Aim:
    """`aim`, and those that follow it, such that no other group shares their potentials."""
    return _marked(aim, group=group)


def at_speed(aim: Aim, speed_factor: float) -> Aim:
    """`aim`, and those that follow it, such that nobody of another β shares their potentials."""
    return _marked(aim, speed_factor=speed_factor)


def after_fork(number: int, fork: Fork) -> range:
    """The streams that the fork in stream `number` feeds: that of no route, then each route's."""
    return range(number + 1, number + 2 + len(fork.routes))


def _check_places(aims: Sequence[Aim]) -> None:
    limits: dict[str, int | None] = {}
    for aim in aims:
        for name in aim.names:
            if limits.setdefault(name, aim.places) != aim.places:
                one, other = (own or "no limit" for own in (limits[name], aim.places))
                raise InputError(
                    f"the stages that dwell at {name!r} share its places, but differ in them "
                    f"({one} and {other}); give all the same places"
                )


def _marked(aim: Aim, **marks: Any) -> Aim:
    if aim.kind in ("stand", "choose"):
        return aim
    onward = tuple((share, _marked(later, **marks)) for share, later in aim.onward)
    return replace(aim, onward=onward, **marks)


def _add_class(streams: list[Stream], number: int, group: Group) -> None:
    """The streams of one speed class: those who have not set off, and then each stage."""
    delays = dict.fromkeys(delay_of(start) for start in group.start)
    held = [Stream(number, STAND, delay=delay) for delay in delays if delay.breaks()[-1] > 0]
    streams += held
    first = len(streams)
    _add_route(streams, number, group.route, "")
    streams[first].is_first = True
    for stream in held:
        stream.then = [(1.0, first)]
    for start in group.start:
        next((s for s in held if s.delay == delay_of(start)), streams[first]).starts.append(start)
    for stream in reversed(streams[first:]):
        stream.aim = _marked(stream.aim, avoid=tuple(sorted(set(group.avoid))))
        if group.outlook == "global" and stream.aim != STAND:
            stream.aim = replace(stream.aim, onward=_onward(streams, stream))


def _add_route(streams: list[Stream], group: int, route: Sequence[Any], prefix: str) -> None:
    def add(aim: Aim, label: str, dwell: float = 0.0) -> None:
        streams.append(Stream(group, aim, label, [(1.0, len(streams) + 1)], dwell))

    for number, stage in enumerate(route, 1):
        place, is_last = f"{prefix}{number}", number == len(route)
        if isinstance(stage, Split):
            fork = Stream(group, STAND)
            streams.append(fork)
            whole = sum(branch.share for branch in stage.split)
            for count, branch in enumerate(stage.split, 1):
                fork.then.append((branch.share / whole, len(streams)))
                _add_route(streams, group, branch.route, f"{place}.{count}.")
            return
        if isinstance(stage, Cross):
            for count in range(1, stage.times + 1):
                add(
                    Aim("cross", (stage.cross,)),
                    f"{place} cross {stage.cross} ({count} of {stage.times})",
                )
            if is_last:
                add(STAND, "")
            continue
        names = names_of(stage)
        if isinstance(stage, Reach) and stage.dwell:
            aim = Aim("dwell", names, stage.density, places=stage.places)
            add(aim, f"{place} reach {' or '.join(names)}")
            add(STAND, f"{place} dwell", stage.dwell)
        else:
            kind: Literal["leave", "reach"] = "leave" if is_last and is_exit(stage) else "reach"
            add(
                Aim(kind, names),
                f"{place} {kind.replace('leave', 'leave by')} {' or '.join(names)}",
            )
    streams[-1].then = []


def _onward(streams: Sequence[Stream], stream: Stream) -> tuple[tuple[float, Aim], ...]:
    """The next aims that involve walking."""
    aims = []
    for share, number in stream.then:
        if streams[number].aim == STAND:
            aims += [(share * part, aim) for part, aim in _onward(streams, streams[number])]
        else:
            aims.append((share, streams[number].aim))
    return tuple(aims)
