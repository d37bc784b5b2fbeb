"""The one place that says how loops are compiled."""

import functools
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}  # no fast-math: bounds rely on exact rounding
_FOLDER = Path(__file__).parent
_IMPORT = re.compile(r"^from femcrowd\.solvers([\w.]*) import ([\w, ]*)", re.M)


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, and cache on disk."""
    # numba watches only the function's own file, and would serve stale helpers after an upgrade.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):08x}"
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


@functools.cache
def _checksum(source: Path) -> int:
    """Of a file, and of all files of this folder that it imports, however indirectly."""
    text = source.read_bytes()
    checksum = zlib.crc32(text)
    for module, names in _IMPORT.findall(text.decode()):
        path = _FOLDER.joinpath(*module.split("."))
        for each in [path / name.strip() for name in names.split(",")] if path.is_dir() else [path]:
            if each.with_suffix(".py").is_file():
                checksum = zlib.crc32(b"%d" % _checksum(each.with_suffix(".py")), checksum)
    return checksum
