"""Checks of single input values, with messages that name the value and the mend."""

import difflib
import math
import numbers
import reprlib
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from femcrowd.arrays import Floats
from femcrowd.errors import InputError

Item = TypeVar("Item")


def finite(value: Any, what: str) -> float:
    """`value` as a float. Refuses text, booleans, NaN and infinities."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a number, not {reprlib.repr(value)}")
    if not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{what} must be a finite number, not {reprlib.repr(value)}")
    return float(value)


def positive(value: Any, what: str) -> float:
    """`value` as a finite float above zero."""
    if finite(value, what) <= 0:
        raise InputError(f"{what} must be positive, not {value}")
    return float(value)


def non_negative(value: Any, what: str) -> float:
    """`value` as a finite float, zero or more."""
    if finite(value, what) < 0:
        raise InputError(f"{what} must not be negative, but is {value}")
    return float(value)


def whole_number(value: Any, what: str) -> int:
    """`value` if it is 1, 2, 3 and so on."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"{what} must be a whole number from 1 up, not {reprlib.repr(value)}")
    return int(value)


def is_list(value: Any) -> bool:
    """Whether `value` is a list, tuple or array, as opposed to text or a single value."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def pairs(value: Any, what: str, shape: str = "[x, y]", least: int = 1) -> Floats:
    """A list of at least `least` pairs of finite numbers, as an array of shape (n, 2)."""
    if not is_list(value) or not all(is_list(row) and len(row) == 2 for row in value):
        raise InputError(f"{what} must be a list of {shape} pairs, not {reprlib.repr(value)}")
    if len(value) < least:
        raise InputError(f"{what} needs at least {least} {shape} pairs, but has {len(value)}")
    return np.array([[finite(entry, f"each entry of {what}") for entry in row] for row in value])


def items(value: Any, kind: type[Item], what: str) -> tuple[Item, ...]:
    """One `kind`, or a list of them, as a tuple."""
    values = tuple(value) if is_list(value) else (value,)
    for entry in values:
        if not isinstance(entry, kind):
            raise InputError(f"{what} takes {kind.__name__} objects, not {reprlib.repr(entry)}")
    return values


def name(value: Any, what: str) -> str:
    """A name in any script. Control characters are refused: XML and gmsh files cannot hold them."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be a name in quotes, not {reprlib.repr(value)}")
    if any(unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff" for char in value):
        raise InputError(f"{what} {value!r} holds a control character; remove it")
    return value


def named(value: Any, what: str) -> dict[str, Any]:
    """A mapping whose keys are names; None is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of names and values, not {reprlib.repr(value)}")
    return {name(key, f"each key of {what}"): entry for key, entry in value.items()}


def known(value: Any, choices: Iterable[str], what: str) -> str:
    """`value` if it is one of `choices`; otherwise an error that lists them."""
    options = list(choices)
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value).lower(), options, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    listing = ", ".join(map(repr, options))
    mend = f"choose from {listing}" if options else "none is defined"
    raise InputError(f"unknown {what} {value!r}{hint}; {mend}")


def sample(
    function: Callable[..., ArrayLike], what: str, *arguments: Floats, signed: bool = False
) -> Floats:
    """A user's function at many points, whether it is written for arrays or for single numbers."""
    with np.errstate(all="ignore"):
        try:
            answer = np.asarray(function(*(array.copy() for array in arguments)), dtype=float)
        except Exception:
            answer = np.empty(0)
        if answer.shape != arguments[0].shape:
            try:
                answer = np.vectorize(lambda *point: function(*point), otypes=[float])(*arguments)
            except Exception as error:
                raise InputError(f"{what} raised {type(error).__name__}: {error}") from error
    for index in np.flatnonzero(~np.isfinite(answer) | ((answer < 0) & (not signed)))[:1]:
        where = ", ".join(f"{array.flat[index]:.6g}" for array in arguments)
        found = "NaN" if math.isnan(answer.flat[index]) else f"{answer.flat[index]:.6g}"
        wanted = "finite" if signed else "finite and not negative"
        raise InputError(f"{what} is {found} at ({where}); it must be {wanted}")
    return answer


def place(point: ArrayLike) -> str:
    """A position, as messages print it."""
    x, y = np.round(np.asarray(point, dtype=float), 3) + 0.0
    return f"({x:.10g}, {y:.10g}) m"
