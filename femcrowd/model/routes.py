"""Routes: the stages that a group goes through, in order."""

import inspect
import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from femcrowd import checks
from femcrowd.errors import InputError, located

Names = str | tuple[str, ...]
_MOST_CROSSINGS = 100


@dataclass(frozen=True)
class Reach:
    """Walk to a line, a zone or a pillar's rim, and stay there for a while.

    Args:
        reach: its name, or a list of names meaning "any of these".
        dwell: how long each person stands, in seconds. They take up room meanwhile.
        density: how closely they stand, in people/m²; by default the law's critical density.
        places: how many are served at a time, of all groups together. The rest queue.
    """

    reach: str | Sequence[str]
    _: KW_ONLY
    dwell: float = 0.0
    density: float | None = None
    places: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "reach", _checked_names(self.reach))
        checks.non_negative(self.dwell, "dwell")
        if self.density is not None:
            checks.positive(self.density, "density")
            if not self.dwell:
                raise InputError("density is that of people who dwell; give dwell too")
        if self.places is not None:
            checks.whole_number(self.places, "places")
            if not self.dwell:
                raise InputError("places needs the time for which each is served; give dwell too")
            if len(names_of(self)) > 1:
                raise InputError(
                    f"places takes one line or zone, not the list {list(self.reach)}; share people "
                    "among them with a split, or draw them as one with all their places"
                )


@dataclass(frozen=True)
class Cross:
    """Cross the inner line `cross` from right to left, as seen from its first point, `times` times.

    From its left the line is a wall during this stage.
    """

    cross: str
    _: KW_ONLY
    times: int = 1

    def __post_init__(self) -> None:
        checks.name(self.cross, "cross")
        if checks.whole_number(self.times, "times") > _MOST_CROSSINGS:
            raise InputError(f"times is {self.times}, and the limit is {_MOST_CROSSINGS}")


@dataclass(frozen=True)
class Branch:
    """One way on from a `Split`."""

    share: float
    route: Sequence[Any]

    def __post_init__(self) -> None:
        checks.positive(self.share, "share")
        object.__setattr__(self, "route", checked_route(self.route))


@dataclass(frozen=True)
class Split:
    """The last stage of a route that forks: a list of (share, route), whose shares add up to 1."""

    split: Sequence[Any]

    def __post_init__(self) -> None:
        if not checks.is_list(self.split):
            raise InputError(f"split must be a list of shares and routes, not {self.split!r}")
        branches = tuple(_branch(entry) for entry in self.split)
        total = math.fsum(branch.share for branch in branches)
        if abs(total - 1) > 1e-6:
            raise InputError(f"the shares of a split add up to {total:g}; they must add up to 1")
        object.__setattr__(self, "split", branches)


Stage = Names | Reach | Cross | Split


class Ends(NamedTuple):
    """The names that a route uses: of the places where it leaves, and of the lines it crosses."""

    goals: tuple[str, ...]
    crossed: tuple[str, ...]


def checked_route(route: Any) -> tuple[Stage, ...]:
    """A route whose stages are names, tuples of names or stage objects. Tables are converted."""
    entries = list(route) if checks.is_list(route) else [route]
    if not entries:
        raise InputError("route is empty; name the place where the group leaves")
    stages = []
    for number, entry in enumerate(entries, 1):
        with located(f"stage {number} of route"):
            stages.append(_stage(entry))
            if isinstance(stages[-1], Split) and number < len(entries):
                raise InputError("a split must come last; put later stages in its routes")
    return tuple(stages)


def names_of(stage: Names | Reach) -> tuple[str, ...]:
    """The places of a stage, sorted."""
    names = stage.reach if isinstance(stage, Reach) else stage
    return (names,) if isinstance(names, str) else tuple(sorted(set(names)))


def is_exit(stage: Stage) -> bool:
    """Whether people leave through `stage` as through a door, if it comes last."""
    return isinstance(stage, str | tuple) or (isinstance(stage, Reach) and not stage.dwell)


def ends_of(route: Sequence[Any]) -> Ends:
    """The goals and crossed lines of a checked route, over all its branches."""
    goals: list[str] = []
    crossed = []
    for stages in _unbranched(route):
        crossed += [stage.cross for stage in stages if isinstance(stage, Cross)]
        goals += names_of(stages[-1]) if is_exit(stages[-1]) else ()
    return Ends(tuple(dict.fromkeys(goals)), tuple(dict.fromkeys(crossed)))


def _unbranched(route: Sequence[Any]) -> Iterator[Sequence[Any]]:
    yield route
    if isinstance(route[-1], Split):
        for branch in route[-1].split:
            yield from _unbranched(branch.route)


def _stage(entry: Any) -> Stage:
    if isinstance(entry, Reach | Cross | Split):
        return entry
    if not isinstance(entry, Mapping):
        return _checked_names(entry)
    kinds = {"reach": Reach, "cross": Cross, "split": Split}
    for key, kind in kinds.items():
        if key in entry:
            return built(kind, entry)
    raise InputError(f"a table needs the key reach, cross or split, but has {list(entry)}")


def _branch(entry: Any) -> Branch:
    if isinstance(entry, Mapping):
        return built(Branch, entry)
    if checks.is_list(entry) and len(entry) == 2:
        return Branch(*entry)
    if not isinstance(entry, Branch):
        raise InputError(f"each part of a split is a share and a route, not {reprlib.repr(entry)}")
    return entry


def built(kind: Any, table: Mapping[str, Any]) -> Any:
    """`kind` made from a table whose keys are its parameters."""
    parameters = inspect.signature(kind).parameters
    for key in table:
        checks.known(key, parameters, "key")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in table:
            raise InputError(f"the key {key!r} is missing; add it")
    return kind(**table)


def _checked_names(value: Any) -> Names:
    if checks.is_list(value) and len(value):
        return tuple(checks.name(name, "each goal") for name in value)
    return checks.name(value, "the goal")
