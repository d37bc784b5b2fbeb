"""The binary files of a result: raw little-endian arrays, then a JSON index, then its length.

ParaView reads the arrays in place, by their offsets.
"""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.results.fields import in_space

_LENGTH_BYTES = 8
_ROWS_AT_ONCE = 100_000


class Entry(NamedTuple):
    """Where an array lies in a record."""

    dtype: str
    shape: tuple[int, ...]
    offset: int


def write_record(
    path: Path, run_id: str, arrays: Mapping[str, np.ndarray], facts: Mapping[str, Any]
) -> dict[str, Entry]:
    """Write `arrays` and `facts` atomically, and return where each array lies.

    Plane vectors get a zero third component, as VTK wants them.
    """
    entries, offset = {}, 0
    for name, array in arrays.items():
        dtype = np.dtype("<f8" if array.dtype.kind == "f" else "<i4")
        shape = (len(array), 3) if _is_plane(array) else array.shape
        entries[name] = Entry(dtype.str, shape, offset)
        offset += dtype.itemsize * math.prod(shape)
    index = json.dumps({"run_id": run_id, "arrays": entries, "facts": facts}).encode()

    def parts() -> Iterator[bytes]:
        for name, array in arrays.items():
            for start in range(0, len(array), _ROWS_AT_ONCE):
                rows = array[start : start + _ROWS_AT_ONCE]
                rows = in_space(rows) if _is_plane(rows) else rows
                yield rows.astype(entries[name].dtype).tobytes()
        yield index + len(index).to_bytes(_LENGTH_BYTES, "little")

    files.replace_file(path, parts())
    return entries


def _is_plane(array: np.ndarray) -> bool:
    return array.dtype.kind == "f" and array.shape[1:] == (2,)


class Record:
    """A record on disk. `facts` are read at once, and arrays when they are asked for."""

    def __init__(self, path: Path, run_id: str) -> None:
        self._path = path
        try:
            with path.open("rb") as file:
                file.seek(-_LENGTH_BYTES, os.SEEK_END)
                length = int.from_bytes(file.read(), "little")
                file.seek(-_LENGTH_BYTES - length, os.SEEK_END)
                index = json.loads(file.read(length))
            self.entries = {name: Entry(*entry) for name, entry in index["arrays"].items()}
            self.facts: dict[str, Any] = index["facts"]
        except (OSError, ValueError, KeyError, TypeError, OverflowError):
            raise InputError(f"{path} is missing or damaged; copy the whole folder again") from None
        if index["run_id"] != run_id:
            raise InputError(f"{path} now belongs to another run; load the result again")

    def __getitem__(self, name: str) -> np.ndarray:
        dtype, shape, offset = self.entries[name]
        return np.fromfile(self._path, dtype, int(np.prod(shape)), offset=offset).reshape(shape)
