"""How a walking speed or a delay is spread over the people of a group."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located
from femcrowd.model.routes import built

_STANDARD = NormalDist()
_TAIL = 1e-9  # of the people; an endless tail is cut here
_LEAST_KEPT = 1e-3  # of a bell, between its bounds
_POINTS = 4000


@dataclass(frozen=True)
class Distribution(ABC):
    """The spread of a quantity that is never negative. `distribution` names it in a scenario."""

    distribution: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        name = next(name for name, kind in KINDS.items() if isinstance(self, kind))
        object.__setattr__(self, "distribution", name)

    @abstractmethod
    def share_above(self, value: float) -> float:
        """The share of people whose value is greater."""

    @abstractmethod
    def breaks(self) -> tuple[float, ...]:
        """The least value, any at which the distribution jumps or bends, and the greatest."""

    @abstractmethod
    def points(self) -> tuple[Floats, Floats]:
        """Closely spaced values in rising order, and the share of people that each stands for."""

    def quantiles(self, shares: Floats) -> Floats:
        """The values up to which there are these `shares` of the people."""
        values, weights = self.points()
        return values[weights.cumsum()[:-1].searchsorted(shares)]


@dataclass(frozen=True)
class Uniform(Distribution):
    """Spread evenly from `min` to `max`."""

    min: float
    max: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_range(self.min, self.max)

    def share_above(self, value: float) -> float:
        return _above(value, self.min, self.max)

    def breaks(self) -> tuple[float, ...]:
        return float(self.min), float(self.max)

    def points(self) -> tuple[Floats, Floats]:
        return _evenly(self.min, self.max, 1.0)

    def quantiles(self, shares: Floats) -> Floats:
        return np.interp(shares, [0, 1], self.breaks())


@dataclass(frozen=True)
class _Bell(Distribution):
    """A rising function of a standard normal score, between bounds."""

    mean: float
    sd: float
    _: KW_ONLY
    min: float = 0.0
    max: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive(self.mean, "mean")
        checks.positive(self.sd, "sd")
        _check_range(self.min, self.min if self.max is None else self.max)
        low, high = self._kept()
        if high - low < _LEAST_KEPT:
            raise InputError(
                f"hardly anyone lies between min and max with a mean of {self.mean:g} and an sd "
                f"of {self.sd:g}; widen the bounds"
            )

    @abstractmethod
    def _score(self, value: float) -> float: ...

    @abstractmethod
    def _value(self, score: float) -> float: ...

    def _kept(self) -> tuple[float, float]:
        """The shares of the whole bell that lie below its two bounds."""
        high = 1.0 if self.max is None else _STANDARD.cdf(self._score(self.max))
        return max(_STANDARD.cdf(self._score(self.min)), _TAIL), min(high, 1 - _TAIL)

    def share_above(self, value: float) -> float:
        return _above(_STANDARD.cdf(self._score(value)), *self._kept())

    def breaks(self) -> tuple[float, ...]:
        first, last = self.quantiles(np.array([0.0, 1.0])).tolist()
        return max(first, self.min), min(last, self.max or math.inf)

    def points(self) -> tuple[Floats, Floats]:
        shares, weights = _evenly(0, 1, 1.0)
        return self.quantiles(shares), weights

    def quantiles(self, shares: Floats) -> Floats:
        of_whole = np.interp(shares, [0, 1], self._kept()).tolist()
        return np.array([self._value(_STANDARD.inv_cdf(share)) for share in of_whole])


@dataclass(frozen=True)
class Normal(_Bell):
    """A normal distribution with this `mean` and `sd`, then cut to between `min` and `max`."""

    def _score(self, value: float) -> float:
        return (value - self.mean) / self.sd

    def _value(self, score: float) -> float:
        return self.mean + self.sd * score


@dataclass(frozen=True)
class LogNormal(_Bell):
    """Like `Normal`, but the logarithm of the excess over `shift` is normal.

    `mean` and `sd` are those of the quantity itself, not of its logarithm.
    """

    _: KW_ONLY
    shift: float = 0.0

    def __post_init__(self) -> None:
        if checks.non_negative(self.shift, "shift") >= checks.positive(self.mean, "mean"):
            raise InputError(f"mean is {self.mean:g}; it includes the shift, and must be above it")
        if not 1e-6 <= checks.positive(self.sd, "sd") / (self.mean - self.shift) <= 1e3:
            raise InputError(f"sd is {self.sd:g}, out of all proportion to the mean; check it")
        super().__post_init__()

    def _of_logarithm(self) -> tuple[float, float]:
        variance = math.log1p((self.sd / (self.mean - self.shift)) ** 2)
        return math.log(self.mean - self.shift) - variance / 2, math.sqrt(variance)

    def _score(self, value: float) -> float:
        mean, sd = self._of_logarithm()
        return (math.log(value - self.shift) - mean) / sd if value > self.shift else -math.inf

    def _value(self, score: float) -> float:
        mean, sd = self._of_logarithm()
        return self.shift + math.exp(mean + sd * score)


@dataclass(frozen=True)
class Histogram(Distribution):
    """A table whose `rows` are [value, share] or [from, to, share]. The shares add up to 1.

    A range is filled evenly, and ranges may overlap.
    """

    rows: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        super().__post_init__()
        rows: Any = self.rows
        if not checks.is_list(rows) or not all(checks.is_list(r) and 1 < len(r) < 4 for r in rows):
            raise InputError(
                "rows must be a list of [value, share] or [from, to, share], "
                f"not {reprlib.repr(rows)}"
            )
        for number, row in enumerate(rows, 1):
            with located(f"row {number}"):
                _check_range(row[0], row[-2], ("from", "to") if len(row) > 2 else ("value",) * 2)
                checks.non_negative(row[-1], "share")
        if abs((total := math.fsum(row[-1] for row in rows)) - 1) > 1e-6:
            raise InputError(f"the shares of the rows add up to {total:g}; they must add up to 1")
        object.__setattr__(self, "rows", tuple(tuple(map(float, row)) for row in rows))

    def _ranges(self) -> list[tuple[float, float, float]]:
        total = math.fsum(row[-1] for row in self.rows)
        return [(row[0], row[-2], row[-1] / total) for row in self.rows if row[-1]]

    def share_above(self, value: float) -> float:
        return sum(share * _above(value, low, high) for low, high, share in self._ranges())

    def breaks(self) -> tuple[float, ...]:
        return tuple(sorted({end for own in self._ranges() for end in own[:2]}))

    def points(self) -> tuple[Floats, Floats]:
        values, weights = np.hstack([_evenly(*own) for own in self._ranges()])
        values, places = np.unique(values, return_inverse=True)
        return values, np.bincount(places, weights).astype(float)


KINDS = {"uniform": Uniform, "normal": Normal, "lognormal": LogNormal, "table": Histogram}


def from_table(value: Any, what: str) -> Any:
    """The distribution that a table describes. Any other `value` stays as it is."""
    if not isinstance(value, Mapping):
        return value
    with located(what):
        if "distribution" not in value:
            raise InputError(
                f"the key 'distribution' is missing; add one of {', '.join(map(repr, KINDS))}"
            )
        kind = KINDS[checks.known(value["distribution"], KINDS, "distribution")]
        return built(kind, {key: entry for key, entry in value.items() if key != "distribution"})


def _check_range(low: Any, high: Any, names: tuple[str, ...] = ("min", "max")) -> None:
    if checks.non_negative(low, names[0]) > checks.non_negative(high, names[1]):
        raise InputError(f"{names[0]} is {low:g} and {names[1]} is {high:g}; swap them")


def _above(value: float, low: float, high: float) -> float:
    """The share of an even spread from `low` to `high` that lies above `value`."""
    return 0.0 if value >= high else 1.0 if value <= low else (high - value) / (high - low)


def _evenly(low: float, high: float, share: float) -> tuple[Floats, Floats]:
    count = math.ceil(_POINTS * share) if high > low else 1
    return low + (high - low) * (np.arange(count) + 0.5) / count, np.full(count, share / count)
