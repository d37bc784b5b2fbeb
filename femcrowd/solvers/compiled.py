"""The one place that says how loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}  # no fast-math: bounds rely on exact rounding


def compiled(function: Function) -> Function:
    """Compile on first use, and cache on disk."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A helper of compiled loops. It is pasted into them, as a call would count references."""
    return numba.njit(inline="always", **_OPTIONS)(function)
