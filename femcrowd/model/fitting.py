"""Fits a speed law to measured densities and speeds, and finds what the data leave open."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import stdtrit

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.model.laws import (
    Greenshields,
    Hughes,
    PredtechenskiiMilinskii,
    SpeedLaw,
    Weidmann,
)

_KINDS = (Greenshields, Hughes, Weidmann, PredtechenskiiMilinskii)
_RISING = ("transition_density", "critical_density", "jam_density")
_REACH = 100.0  # constants stay within this factor of their defaults
_PULL = 1e-6  # m/s; towards the defaults, so that it only decides between equal fits
_SHIFT = 1.25  # a constant is undetermined if it fits as well when this factor larger or smaller
_LEAST_SCATTER = 0.01  # m/s


@dataclass(frozen=True, eq=False)
class LawFit:
    """A fitted law, and how far to trust it.

    Attributes:
        law: the law with the least sum of squared errors in speed.
        residuals: its speed minus the measured one, for each row, in m/s.
        undetermined: the constants that the data do not fix to within a factor of 1.25.
    """

    law: SpeedLaw
    residuals: Floats
    undetermined: tuple[str, ...]

    @property
    def misfit(self) -> float:
        """The root mean square of the residuals, in m/s."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    def __repr__(self) -> str:
        doubt = f"; undetermined: {', '.join(self.undetermined)}" if self.undetermined else ""
        return f"<LawFit {self.law}, misfit {self.misfit:.3g} m/s{doubt}>"


def fit_law(kind: type[SpeedLaw], rows: ArrayLike, /, **fixed: float) -> LawFit:
    """Fit a law's constants by least squares on the speeds. Warns of what the data leave open.

    Args:
        kind: `Greenshields`, `Hughes`, `Weidmann` or `PredtechenskiiMilinskii`.
        rows: [density (people/m²), speed (m/s)] measurements, in any order.
        fixed: constants to hold, such as `jam_density=5.4`.
    """
    if not any(kind is known for known in _KINDS):
        listing = ", ".join(known.__name__ for known in _KINDS)
        raise InputError(
            f"cannot fit {kind!r}; give one of {listing}, without brackets, or fit any law to "
            "whole runs with calibrate"
        )
    data = checks.pairs(rows, "rows", "[density, speed]")
    checks.non_negative(data.min(), "each entry of rows")
    densities, speeds = data.T
    if not speeds.any():
        raise InputError("every speed in rows is 0; add rows in which people walk")
    search = _Search(kind, densities, speeds)
    fixed = {
        checks.known(name, search.defaults, f"constant of {kind.__name__}"): checks.positive(
            value, name
        )
        for name, value in fixed.items()
    }
    if not _in_order(fixed):
        raise InputError(f"the fixed densities must rise in the order {', '.join(_RISING)}")

    law, least = search.best(fixed)
    free = [name for name in search.defaults if name not in fixed]
    spare = len(speeds) - len(free)
    # The 95 % bound of the profile likelihood. Unlike a standard error, it sees the laws' kinks.
    variance = max(least / spare if spare > 0 else 0, _LEAST_SCATTER**2)
    as_good = least + variance * (stdtrit(spare, 0.975) if spare > 0 else 1.96) ** 2

    def is_undetermined(name: str) -> bool:
        shifted = (fixed | {name: getattr(law, name) * by} for by in (_SHIFT, 1 / _SHIFT))
        return any(_in_order(held) and search.best(held, law)[1] <= as_good for held in shifted)

    fit = LawFit(law, law.speed(densities) - speeds, tuple(filter(is_undetermined, free)))
    for doubt in _doubts(fit, densities, speeds, spare):
        note(doubt)
    return fit


def _doubts(fit: LawFit, densities: Floats, speeds: Floats, spare: int) -> list[str]:
    law, doubts = fit.law, []
    if fit.undetermined:
        doubts.append(
            f"the data do not determine {', '.join(fit.undetermined)}: other values fit as well; "
            "hold a constant fixed, or add rows at other densities"
        )
    if spare <= 0:
        doubts.append("there are no more rows than free constants, so the misfit tests nothing")
    if not densities.min() <= law.critical_density <= densities.max():
        doubts.append(
            f"the capacity of {law.capacity:.3g} people/(m·s) is extrapolated: it lies at "
            f"{law.critical_density:.3g} people/m², and the data span {densities.min():.3g} to "
            f"{densities.max():.3g} people/m²"
        )
    for density in densities[(densities > law.jam_density) & (speeds > _LEAST_SCATTER)][:1]:
        doubts.append(
            f"the law jams at {law.jam_density:.3g} people/m², but people still walk at "
            f"{density:.3g} people/m²; fix a higher jam_density, or try another law"
        )
    return doubts


def _in_order(constants: dict[str, float]) -> bool:
    held = [constants[name] for name in _RISING if name in constants]
    return held == sorted(held) and held.count(constants.get("jam_density", 0)) <= 1


class _Search:
    """Least squares in the constants' logarithms, from many starts: the kinks make local minima."""

    def __init__(self, kind: Any, densities: Floats, speeds: Floats) -> None:
        self._kind, self._densities, self._speeds = kind, densities, speeds
        self.defaults: dict[str, Any] = {field.name: field.default for field in fields(kind)}

    def best(self, fixed: dict[str, float], near: SpeedLaw | None = None) -> tuple[SpeedLaw, float]:
        """The best law with the `fixed` constants, and its sum of squared errors."""
        free = [name for name in self.defaults if name not in fixed]
        usual = np.log([self.defaults[name] for name in free])

        def law_at(logs: Floats) -> SpeedLaw:
            constants = fixed | dict(zip(free, np.exp(logs).tolist(), strict=True))
            rising = [name for name in _RISING if name in constants]
            constants.update(zip(rising, sorted(constants[name] for name in rising), strict=True))
            if constants.get("critical_density") == constants["jam_density"]:
                constants["jam_density"] *= 1 + 1e-12
            return self._kind(**constants)

        def errors(logs: Floats) -> Floats:
            misses = law_at(logs).speed(self._densities) - self._speeds
            return np.append(misses, _PULL * (logs - usual))

        logs = usual
        if free:
            low, high = np.log([self._bounds(name, fixed) for name in free]).T
            low, high = low + 1e-9, np.maximum(high - 1e-9, low + 2e-9)
            scattered = usual + np.random.default_rng(0).uniform(-1.5, 1.5, (40, len(free)))
            ranked = sorted(scattered.clip(low, high), key=lambda x: np.sum(errors(x) ** 2))
            starts = [usual, *ranked[:5]]
            if near is not None:
                starts[3:] = [np.log([getattr(near, name) for name in free])]
            fits = (
                least_squares(
                    errors, x.clip(low, high), bounds=(low, high), gtol=1e-14, max_nfev=60
                )
                for x in starts
            )
            logs = min(fits, key=lambda fit: fit.cost).x
        law = law_at(logs)
        return law, float(np.sum((law.speed(self._densities) - self._speeds) ** 2))

    def _bounds(self, name: str, fixed: dict[str, float]) -> tuple[float, float]:
        """A constant's range. A density stays on its own side of each fixed one."""
        low, high = self.defaults[name] / _REACH, self.defaults[name] * _REACH
        if name not in _RISING:
            return low, high
        place = _RISING.index(name)
        floor = max((fixed[other] for other in _RISING[:place] if other in fixed), default=0)
        top = min((fixed[other] for other in _RISING[place:] if other in fixed), default=math.inf)
        return max(floor, min(low, top / _REACH)), min(top, max(high, floor * _REACH))
