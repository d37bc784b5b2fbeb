"""What every speed law has, and the checks on a user's own. Equation numbers are Hughes' (2002)."""

import copy
import inspect
import math
from abc import ABCMeta
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located, note

Law = TypeVar("Law", bound="SpeedLaw")
_DENSEST = 50.0  # people/m², up to which a missing jam density is looked for
_AGREEMENT = 1e-6  # relative, between what a subclass states and what its formula gives


def _is_built_in(kind: type) -> bool:
    return kind.__module__.rpartition(".")[0] == __package__


class _Completing(ABCMeta):
    """Completes a user's law after its constructor, which need not call any of ours."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        law = super().__call__(*arguments, **keywords)
        if not _is_built_in(cls):
            _complete(law, copy.copy(law))
        return law

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        """That of the constructor, which `__call__` would hide."""
        parameters = list(inspect.signature(cls.__init__).parameters.values())
        return inspect.Signature([] if cls.__init__ is object.__init__ else parameters[1:])


class SpeedLaw(metaclass=_Completing):
    """A speed f(ρ) in m/s that falls to zero at the jam density, with one peak in the flow ρf(ρ).

    A subclass defines `speed`, for arrays or for numbers. Each instance is checked as a
    `CustomLaw` is, and gets the attributes below from that formula.

    Attributes:
        free_speed: f(0), in m/s.
        jam_density: in people/m².
        critical_density: where the flow peaks, in people/m².
        two_way: the capacity of balanced counterflow over that of one stream; 1 by default.
        door_gain: the share by which a door in a wide wall passes more than a long passage of its
            width; 0 by default.
        merge_loss: the share by which the stem of a T-junction passes less; 0 by default.
    """

    free_speed: float
    jam_density: float
    critical_density: float
    two_way: float = 1.0
    door_gain: float = 0.0
    merge_loss: float = 0.0

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
        if "_as_made" in vars(self):  # a user's law follows a change of its constants
            changed = copy.copy(vars(self)["_as_made"])
            object.__setattr__(changed, name, value)
            _complete(self, changed)

    def _speed(self, density: Floats) -> Floats:
        """f(ρ) for 0 ≤ ρ ≤ jam density."""
        raise NotImplementedError("a law needs a method speed(self, density); define it")

    def speed(self, density: ArrayLike) -> Floats:
        """f(ρ) in m/s, for densities of any shape; zero beyond the jam density."""
        values = np.asarray(density, dtype=float)
        if not (values >= 0).all():
            raise InputError("a density must not be negative or NaN")
        with np.errstate(divide="ignore", over="ignore"):
            return self._speed(np.minimum(values, self.jam_density)) * (values < self.jam_density)

    def flow(self, density: ArrayLike) -> Floats:
        """q(ρ) = ρf(ρ) in people/(m·s), equation (3.1)."""
        return np.asarray(density, dtype=float) * self.speed(density)

    def two_way_flow(self, density: ArrayLike, two_way: float | None = None) -> Floats:
        """Q(ρ) in people/(m·s): what balanced counterflow carries in all.

        It is the demand q(min(ρ, ρ_crit)), up to `two_way` × capacity. A subclass may give its
        own, which is cut to the demand. The equations are hyperbolic if it never falls.
        """
        most = (self.two_way if two_way is None else two_way) * self.capacity
        return np.minimum(self.flow(np.minimum(density, self.critical_density)), most)

    @cached_property
    def capacity(self) -> float:
        """The largest flow, in people/(m·s)."""
        return float(self.flow(self.critical_density))

    def _check_constants(self: Any) -> None:
        for field in fields(self):
            self._set(field.name, checks.positive(getattr(self, field.name), field.name))

    def _set(self, name: str, value: float) -> None:
        object.__setattr__(self, name, value)

    def _find_critical_density(self) -> None:
        low, high = 0.0, self.jam_density
        for _ in range(5):
            densities = np.linspace(low, high, 201)
            best = int(self.flow(densities).argmax())
            low, high = densities[max(best - 1, 0)], densities[min(best + 1, 200)]
        self._set("critical_density", float(densities[best]))


@dataclass(frozen=True)
class CustomLaw(SpeedLaw):
    """Any Python `function` from density (people/m²) to speed (m/s), for arrays or numbers."""

    function: Callable[[Any], ArrayLike]
    jam_density: float

    def __post_init__(self) -> None:
        self._set("jam_density", checks.positive(self.jam_density, "jam_density"))
        densities = np.linspace(0, self.jam_density, 2001)
        speeds = self._speed(densities)
        self._set("free_speed", checks.positive(speeds[0], "the speed at density 0"))
        if self.free_speed > 100 * speeds[1]:
            raise InputError("the speed is unbounded at density 0; cap it, as in min(1.4, …)")
        rounding = 1e-6 * self.free_speed
        if speeds[-1] > rounding:
            raise InputError(
                f"the speed at the jam density is {speeds[-1]:.3g} m/s; it must be zero there"
            )
        for rise in densities[:-1][np.diff(speeds) > rounding][:1]:
            raise InputError(f"the speed rises at {rise:.3g} people/m²; it must never rise")
        for stop in densities[:-1][speeds[:-1] == 0][:1]:
            raise InputError(
                f"the speed is zero at {stop:.3g} people/m²; make that the jam density"
            )
        flows = densities * speeds
        hull = np.minimum(np.maximum.accumulate(flows), np.maximum.accumulate(flows[::-1])[::-1])
        for dip in densities[hull - flows > 1e-4 * flows.max()][:1]:
            raise InputError(
                f"the flow (density × speed) dips at {dip:.3g} people/m² and rises again; "
                "it must have a single peak"
            )
        self._find_critical_density()

    def _speed(self, density: Floats) -> Floats:
        # Sampled just inside the range, where formulas such as 1/ρ and √(ρ_max − ρ) are defined.
        inside = np.clip(density, 1e-12 * self.jam_density, (1 - 1e-15) * self.jam_density)
        return checks.sample(self.function, "the speed law", inside.ravel()).reshape(density.shape)


def has_formula_of(law: Any, kind: type[Law]) -> TypeGuard[Law]:
    """Whether closed forms for `kind` hold for `law`: not for a subclass with its own speed."""
    own = type(law)
    return issubclass(own, kind) and own.speed is kind.speed and own._speed is kind._speed


def check_opening_constants(law: SpeedLaw) -> None:
    """Refuse a `door_gain` or a `merge_loss` that is no share."""
    for name in ("door_gain", "merge_loss"):
        if checks.non_negative(getattr(law, name), name) >= 1:
            raise InputError(f"{name} is a share below 1, such as 0.2, not {getattr(law, name):g}")


def _complete(law: SpeedLaw, as_made: SpeedLaw) -> None:
    """Give a user's law the checked speed and the constants of its formula.

    The formula runs on the copy `as_made`, because it may use a constant that is corrected here:
    0.8 × Greenshields' speed has a free speed of 0.8 A, and must go on reading A.
    """
    kind = type(law)
    vars(law).update(_as_made=as_made)
    with located(f"the law {kind.__name__}"):
        if has_formula_of(law, SpeedLaw) and "speed" not in vars(as_made):
            raise InputError("it has no formula; define the method speed(self, density)")
        _refuse_hidden_constants(as_made)
        check_opening_constants(as_made)
        if getattr(as_made, "jam_density", None) is None:
            as_made = copy.copy(as_made)
            as_made._set("jam_density", _jam_density_of(as_made))
        checked = CustomLaw(as_made.speed, as_made.jam_density)
        vars(law).update(speed=checked.speed)
        if kind.flow is not SpeedLaw.flow:
            densities = np.linspace(0, checked.jam_density, 101)[1:-1]
            flows = checks.sample(as_made.flow, "its flow", densities)
            if not np.allclose(flows, checked.flow(densities), rtol=_AGREEMENT):
                raise InputError("its flow is not density × speed; define speed alone")
            vars(law).update(flow=checked.flow)
        for name in ("jam_density", "free_speed", "critical_density", "capacity"):
            _settle(law, as_made, checked, name)


def _settle(law: SpeedLaw, as_made: SpeedLaw, checked: CustomLaw, name: str) -> None:
    """Set a constant to what the subclass states, if its formula agrees, or else correct it."""
    kind, value = type(law), getattr(checked, name)
    declared = inspect.getattr_static(as_made, name, None)
    stated = None if declared is vars(SpeedLaw)["capacity"] else getattr(as_made, name, None)
    if stated is not None:
        stated = checks.positive(stated, name)
        # The flow's peak may be flat, and any density on it will do.
        seen = checked.flow if name == "critical_density" else float
        if math.isclose(seen(stated), seen(value), rel_tol=_AGREEMENT):
            value = stated
        elif isinstance(declared, property):
            raise InputError(
                f"its {name} is {stated:.6g}, but its speed gives {value:.6g}; mend it"
            )
        elif next(filter(_is_built_in, kind.__mro__)) is SpeedLaw:  # else it had to inherit them
            note(
                f"the law {kind.__name__} states a {name} of {stated:.6g}, but its speed gives "
                f"{value:.6g}, which is used; leave it out"
            )
    if not isinstance(declared, property):
        object.__setattr__(law, name, value)


def _refuse_hidden_constants(law: Any) -> None:
    """A dataclass's constructor would silently overwrite a subclass's plain `jam_density = 4`."""
    for field in fields(law) if is_dataclass(law) else ():
        value = getattr(type(law), field.name, None)
        if isinstance(value, int | float) and value != field.default == getattr(law, field.name):
            raise InputError(
                f"its base class overwrites {field.name} = {value:g}; pass that as an argument, "
                f"or write `{field.name}: float = {value:g}` under @dataclass(frozen=True)"
            )


def _jam_density_of(law: SpeedLaw) -> float:
    """The first density at which the speed is no longer positive."""
    formula = law._speed if type(law).speed is SpeedLaw.speed else law.speed

    def walks(density: float) -> bool:
        try:
            return bool(checks.sample(formula, "the speed", np.array([density]))[0] > 0)
        except InputError:  # past the jam, a formula may be negative or undefined
            return False

    grid = np.linspace(0, _DENSEST, 501)[1:].tolist()
    low, high = 0.0, next((density for density in grid if not walks(density)), math.inf)
    if not grid[0] < high <= _DENSEST:
        raise InputError(
            "it has no jam_density, and none can be found from its speed; give it that attribute, "
            "in people/m², and let the speed be zero there"
        )
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if walks(middle) else (low, middle)
    return high
