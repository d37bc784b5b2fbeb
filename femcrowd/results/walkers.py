"""The people of the particle model in a frame's file, laid out as ParaView reads them."""

from collections.abc import Mapping

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.results.records import Entry, Record
from femcrowd.stepping.frame import WALKER, Frame

_PREFIX = "walker "
_SCALARS = ("id", "group", "leader", "radius")
_VECTORS = {"position": ("x", "y"), "velocity": ("vx", "vy")}


def walkers_of(frame: Frame) -> np.ndarray:
    """The people in `frame`, which must come from the particle model."""
    if frame.walkers is None:
        raise InputError(
            "this result has densities but no single people; run it with --model agents "
            '(model="agents" in Python)'
        )
    return frame.walkers


def arrays_of(walkers: np.ndarray | None, spot: Floats) -> dict[str, np.ndarray]:
    """The arrays to store. `vertex` numbers the people, as XDMF wants a list of cells.

    VTK cannot read an empty array. So for nobody there is a row at `spot`, with id −1 and no cell.
    Everyone stands at its height.
    """
    if walkers is None:
        return {}
    arrays: dict[str, np.ndarray] = {"vertex": np.arange(len(walkers))}
    if not len(walkers):
        walkers = np.zeros(1, WALKER)
        walkers["id"], walkers["leader"], walkers["x"], walkers["y"] = -1, -1, *spot[:2]
    arrays |= {name: walkers[name] for name in _SCALARS}
    for name, (x, y) in _VECTORS.items():
        arrays[name] = np.column_stack([walkers[x], walkers[y]])
    arrays["position"] = np.column_stack([arrays["position"], np.full(len(walkers), spot[2])])
    return {_PREFIX + name: array for name, array in arrays.items()}


def parted(entries: Mapping[str, Entry]) -> tuple[dict[str, Entry], dict[str, Entry]]:
    """A frame's entries for the mesh, and those for the people."""
    own = {name: entry for name, entry in entries.items() if name.startswith(_PREFIX)}
    fields = {name: entry for name, entry in entries.items() if name not in own}
    return fields, {name.removeprefix(_PREFIX): entry for name, entry in own.items()}


def read_walkers(record: Record) -> np.ndarray | None:
    """The people in a frame's file, if it has any."""
    if _PREFIX + "id" not in record.entries:
        return None
    walkers = np.empty(record.entries[_PREFIX + "id"].shape, WALKER)
    for name in _SCALARS:
        walkers[name] = record[_PREFIX + name]
    for name, (x, y) in _VECTORS.items():
        walkers[x], walkers[y], _ = record[_PREFIX + name].T
    return walkers[walkers["id"] >= 0]
