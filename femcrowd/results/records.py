"""The binary files of a result: raw little-endian arrays, then a JSON index, then its length.

ParaView reads the arrays in place, by their offsets.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femcrowd import files
from femcrowd.errors import InputError

_LENGTH_BYTES = 8


class Entry(NamedTuple):
    """Where an array lies in a record."""

    dtype: str
    shape: tuple[int, ...]
    offset: int


def write_record(
    path: Path, run_id: str, arrays: Mapping[str, np.ndarray], facts: Mapping[str, Any]
) -> dict[str, Entry]:
    """Write `arrays` and `facts` atomically, and return where each array lies."""
    entries, chunks, offset = {}, [], 0
    for name, array in arrays.items():
        dtype = "<f8" if array.dtype.kind == "f" else "<i4"
        chunks.append(np.ascontiguousarray(array, dtype).data)
        entries[name] = Entry(dtype, array.shape, offset)
        offset += chunks[-1].nbytes
    index = json.dumps({"run_id": run_id, "arrays": entries, "facts": facts}).encode()
    files.replace_file(path, *chunks, index, len(index).to_bytes(_LENGTH_BYTES, "little"))
    return entries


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
