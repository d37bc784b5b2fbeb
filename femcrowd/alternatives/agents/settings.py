"""The settings of the particle model."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from femcrowd import checks
from femcrowd.errors import InputError
from femcrowd.stepping.solver import Model

_RANGES = {
    "radius": (0.05, 0.5, " m"),
    "relaxation_time": (0.05, 5.0, " s"),
    "speed_spread": (0.0, 0.9, ", as a share of the mean"),
    "radius_spread": (0.0, 0.5, ", as a share of the mean"),
    "relaxation_spread": (0.0, 0.9, ", as a share of the mean"),
    "repulsion": (0.0, 40.0, " m/s²"),
    "time_gap": (0.01, 10.0, " s"),
    "footprint": (0.25, 10.0, " m"),
    "time_step": (0.001, 0.05, " s"),
}
_LARGEST_PARTY = 100


@dataclass(frozen=True, kw_only=True)
class Settings(Model):
    """The fields of `Agents`, which describes them."""

    name: ClassVar[str] = "agents"

    seed: int = 0
    follow_law: bool = True
    radius: float = 0.178
    relaxation_time: float = 0.5
    speed_spread: float = 0.167
    radius_spread: float = 0.112
    relaxation_spread: float = 0.2
    repulsion: float = 4.0
    time_gap: float = 0.25
    party_size: int | Mapping[str, int] = 1
    footprint: float = 1.0
    time_step: float = 0.05

    def __post_init__(self) -> None:
        seed = self.seed
        if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
            raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
        if not isinstance(self.follow_law, bool):
            raise InputError(f"follow_law must be true or false, not {self.follow_law!r}")
        for key, (least, most, unit) in _RANGES.items():
            value = checks.finite(getattr(self, key), key)
            if not least <= value <= most:
                raise InputError(f"{key} is {value:g}; choose from {least:g} to {most:g}{unit}")
            object.__setattr__(self, key, value)
        sizes = self.party_size
        for size in sizes.values() if isinstance(sizes, Mapping) else [sizes]:
            if checks.whole_number(size, "party_size") > _LARGEST_PARTY:
                raise InputError(f"party_size is {size}; choose from 1 to {_LARGEST_PARTY}")
