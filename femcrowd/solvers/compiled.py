"""The one place that says how loops are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}  # no fast-math: bounds rely on exact rounding
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py")))))


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, and cache on disk."""
    # numba watches only the function's own file, and would serve stale helpers after an upgrade.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # no folder can be written
        return numba.njit(**_OPTIONS, **options)(function)


def compiled_loosely(function: Function) -> Function:
    """`compiled`, with freedom to round differently. For loops that steer, and that see no NaN."""
    return compiled(function, fastmath={"reassoc", "contract", "arcp", "nsz", "nnan"})


def inlined(function: Function) -> Function:
    """A helper of compiled loops. It is pasted into them, as a call would count references."""
    return numba.njit(inline="always", **_OPTIONS)(function)
