"""The terms of the equations that a user may write: `cost`, `velocity` and `source`.

    ∂ρᵢ/∂t + div(ρᵢ velocityᵢ) = sourceᵢ,    |∇φᵢ| = costᵢ

A term is a function of one `At`, written for NumPy arrays.
"""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError

TERMS = ("cost", "velocity", "source")
_ALLOWED = {
    "cost": "positive, or infinite where nobody may go",
    "velocity": "finite",
    "source": "finite",
}


@dataclass(frozen=True, eq=False, repr=False)
class At:
    """The crowd at n points, as a term sees it. Its arrays are read-only, and of shape (n,).

    Attributes:
        x, y: in metres.
        t: in seconds, one number.
    """

    x: Floats
    y: Floats
    t: float
    _density: Callable[[], Floats]
    _own: Callable[[], Floats]
    _speed: Callable[[Floats], Floats]
    _direction: Callable[[], Floats]
    _smoothed: Callable[[float], Floats]
    _gradient: Callable[[float], Floats]
    _level: Callable[[], NDArray[np.str_]] | None = None
    _lengths: list[float] = field(default_factory=list, init=False)

    @cached_property
    def level(self) -> NDArray[np.str_]:
        """The name of each point's level, or of its stair. That of a single floor is empty."""
        return np.broadcast_to(self._level() if self._level else "", self.x.shape)

    @cached_property
    def density(self) -> Floats:
        """The total density ρ, in people/m²."""
        return read_only(self._density())

    @cached_property
    def own(self) -> Floats:
        """This group's density, in people/m²."""
        return read_only(self._own())

    @cached_property
    def speed(self) -> Floats:
        """β k f(ρ) in m/s: the law's speed, with the group's and the zone's factors."""
        return read_only(self._speed(self.density))

    @cached_property
    def direction(self) -> Floats:
        """e = −∇φ/|∇φ|, shape (2, n). In a cost it is that of the step before."""
        return read_only(self._direction())

    def smoothed(self, length: float) -> Floats:
        """ρ̃ in people/m², where ρ̃ − `length`² Δρ̃ = ρ. It does not see through walls."""
        self._lengths.append(checks.positive(length, "the length to smooth over"))
        return self._smoothed(length)

    def gradient(self, length: float) -> Floats:
        """The gradient of `smoothed(length)` in people/m³, shape (2, n)."""
        return self._gradient(checks.positive(length, "the length to smooth over"))


Term = Callable[[At], ArrayLike]


def read_only(values: Floats) -> Floats:
    """A view that a term cannot change."""
    view = values.view()
    view.flags.writeable = False
    return view


def has_read_density(at: At) -> bool:
    """Whether a term that was given `at` has looked at any density."""
    return bool(at._lengths) or "density" in vars(at) or "own" in vars(at)


def with_density(at: At, density: Floats) -> At:
    """`at` with another density on the spot. The surroundings stay as they are."""
    return replace(at, _density=lambda: density, _own=lambda: at.own + (density - at.density))


def denser(at: At, more: float) -> At:
    """`at` with `more` people/m² of the group everywhere."""
    on_the_spot = with_density(at, at.density + more)
    return replace(on_the_spot, _smoothed=lambda length: at._smoothed(length) + more)


def probe(term: Term, name: str, group: str, at: At) -> Floats:
    """A term's values, of shape (n,) or (2, n). They may be NaN."""
    shape = (2, len(at.x)) if name == "velocity" else at.x.shape
    try:
        with np.errstate(all="ignore"):
            answer: Any = term(at)
    except InputError as error:
        raise InputError(f"the {name} of group {group!r} at {at.t:.6g} s: {error}") from error
    except Exception as error:
        raise InputError(
            f"the {name} of group {group!r} raised {type(error).__name__} at {at.t:.6g} s: "
            f"{error}; a term takes one argument, whose attributes are read-only NumPy arrays"
        ) from error
    try:
        if name == "velocity" and isinstance(answer, list | tuple):
            answer = np.broadcast_arrays(*answer)
        values = np.asarray(answer)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if name == "velocity" and values.shape == (2,):
        values = values[:, None]
    constant = (2, 1) if name == "velocity" else ()
    if values.dtype.kind not in "biuf" or values.shape not in (shape, constant):
        is_array = values.dtype.kind in "biuf"
        found = f"an array of shape {np.shape(answer)}" if is_array else reprlib.repr(answer)
        raise InputError(
            f"the {name} of group {group!r} is {found} {_when(at, 0)} and the other points; it "
            f"must be real numbers of shape {shape}, as "
            f"{'at.direction' if name == 'velocity' else 'at.x'} has"
        )
    return np.broadcast_to(values.astype(float, copy=False), shape)


def evaluate(term: Term, name: str, group: str, at: At) -> Floats:
    """`probe`, but a value that the term may not take is refused."""
    values = probe(term, name, group, at)
    if not (values.min() > 0 if name == "cost" else np.isfinite(values).all()):
        first = np.argmin(values > 0 if name == "cost" else np.isfinite(values))
        found = "NaN" if np.isnan(values.flat[first]) else f"{values.flat[first]:.6g}"
        raise InputError(
            f"the {name} of group {group!r} is {found} {_when(at, int(first) % len(at.x))}; "
            f"it must be {_ALLOWED[name]}"
        )
    return values


def _when(at: At, point: int) -> str:
    level = f" on {str(at.level[point])!r}" if at.level[point] else ""
    return f"at {at.t:.6g} s at {checks.place((at.x[point], at.y[point]))}{level}"
