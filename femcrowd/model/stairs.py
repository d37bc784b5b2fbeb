"""How fast people go on stairs, ramps and escalators, and how many pass."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from femcrowd import checks
from femcrowd.errors import InputError, located

WAYS = ("up", "down")


@dataclass(frozen=True)
class StairLaw:
    """Other figures for one stair, ramp or escalator than those of its kind.

    Each is one number, or a table with `up`, `down` or both.

    Args:
        name: the stair.
        speed: the free speed along the slope, in m/s.
        flow: the capacity in people/(m·s).
        capacity: instead, in people/s over its narrowest width.
    """

    name: str
    _: KW_ONLY
    speed: float | Mapping[str, float] | None = None
    flow: float | Mapping[str, float] | None = None
    capacity: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        checks.name(self.name, "a stair's name")
        given = {key: self.figures(key) for key in ("speed", "flow", "capacity")}
        if given["flow"].keys() & given["capacity"].keys():
            raise InputError("give either flow in people/(m·s) or capacity in people/s, not both")

    def figures(self, key: str) -> dict[str, float]:
        """The values of `key` that are given, for "up" and "down"."""
        value = getattr(self, key)
        if not isinstance(value, Mapping):
            return {} if value is None else dict.fromkeys(WAYS, checks.positive(value, key))
        with located(key):
            return {checks.known(w, WAYS, "key"): checks.positive(v, w) for w, v in value.items()}
