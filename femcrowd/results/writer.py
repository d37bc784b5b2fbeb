"""Writes the result folder. Whenever the run stops, every file in it is whole."""

import contextlib
import json
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from femcrowd import files
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.meshing.mesh import Mesh, points_in_space
from femcrowd.results import exports, summary, walkers, xdmf
from femcrowd.results import folder as layout
from femcrowd.results.fields import OPTIONAL, fields_in_space, is_on_points
from femcrowd.results.folder import StoredFrames, frame_file
from femcrowd.results.listing import Listing
from femcrowd.results.meshes import write_mesh_record
from femcrowd.results.polynomials import NODAL, nodal_fields, separate_cells
from femcrowd.results.records import Record, write_record
from femcrowd.stepping.frame import OF_BUILDINGS, Frame

_OWN_DATA = re.compile(r"((mesh|nodes|frame_\d+)\.bin|checkpoint\.npz)(\.partial)?")
_ARRAYS = (
    "densities",
    "potentials",
    "velocity",
    "peak_density",
    "walkers",
    "coefficients",
    *OPTIONAL,
)
_ALWAYS_INDEXED = 500  # frames; after these, copying the index may take a tenth of the time


class FolderWriter:
    """Adds frames to a folder that `start_folder` has made, after the first `kept` of its own.

    Attributes:
        count: the frames that the folder holds.
    """

    def __init__(self, folder: Path, mesh: Mesh, head: Mapping[str, Any], kept: int = 0) -> None:
        self._folder, self._head, self.count = folder, head, kept
        self._stored = StoredFrames(folder, head["run_id"])
        for number in reversed(range(kept, len(self._stored))):
            (folder / frame_file(number)).unlink(missing_ok=True)
        entries = Record(folder / layout.MESH, head["run_id"]).entries
        self._mesh_xml = xdmf.mesh_xml(layout.MESH, entries)
        self._level_xml = xdmf.level_xml(layout.MESH, entries)
        self._mesh_xml += self._level_xml
        self._mesh, self._nodes_xml = mesh, ""
        self._listings = (
            Listing(folder / layout.INDEX, xdmf.HEAD, self._index_entry, xdmf.TAIL),
            Listing(folder / layout.HISTORY, summary.history_header(mesh), self._history_row),
        )
        self._walkers = Listing(folder / layout.WALKERS, xdmf.HEAD, self._walkers_entry, xdmf.TAIL)
        self._nodal = Listing(folder / layout.NODAL_INDEX, xdmf.HEAD, self._nodal_entry, xdmf.TAIL)
        self._unlisted = self._stored[kept - 1] if kept else None
        self._next_index, self._spot = 0.0, points_in_space(mesh)[0]
        self._held: set[str] = set()

    def add(self, frame: Frame) -> None:
        """Save one frame."""
        arrays = fields_in_space(self._mesh, frame) | walkers.arrays_of(frame.walkers, self._spot)
        if frame.coefficients:
            arrays |= nodal_fields(frame)
        left_out = _ARRAYS if self._mesh.levels else (*_ARRAYS, *OF_BUILDINGS)
        facts = {f.name: getattr(frame, f.name) for f in fields(frame) if f.name not in left_out}
        write_record(self._folder / frame_file(self.count), self._head["run_id"], arrays, facts)
        self.count, self._unlisted = self.count + 1, frame
        is_cheap = self.count <= _ALWAYS_INDEXED and not self._held
        if is_cheap or time.monotonic() >= self._next_index:
            self.flush()

    def flush(self) -> None:
        """Bring the indexes, the history and the summary up to the latest frame."""
        if (frame := self._unlisted) is None:
            return
        began = time.monotonic()
        listings = [*self._listings, *([] if frame.walkers is None else [self._walkers])]
        if frame.coefficients:
            listings.append(self._nodal)
            if not self._nodes_xml:
                self._write_nodes(frame.coefficients)
        for listing in listings:
            with self._unless_held(listing.path.name):
                listing.extend(self.count)
        with self._unless_held(layout.SUMMARY):
            _write_summary(self._folder, summary.summary_at(self._head, frame))
        self._unlisted = frame if self._held else None
        self._next_index = began + 10 * (time.monotonic() - began)

    @contextlib.contextmanager
    def _unless_held(self, name: str) -> Iterator[None]:
        """A file that a reader holds, as on Windows, lags behind and does not end the run."""
        try:
            yield
            self._held.discard(name)
        except PermissionError:
            if name not in self._held:
                note(
                    f"cannot replace {self._folder / name}, which another program may hold open; "
                    "close it, and it catches up in this run or with --resume (resume= in Python)"
                )
            self._held.add(name)

    def _write_nodes(self, coefficients: Mapping[str, Floats]) -> None:
        points, triangles = separate_cells(self._mesh, next(iter(coefficients.values())).shape[1])
        arrays = {"points": points, "triangles": triangles}
        entries = write_record(self._folder / layout.NODES, self._head["run_id"], arrays, {})
        self._nodes_xml = xdmf.mesh_xml(layout.NODES, entries) + self._level_xml

    def _index_entry(self, number: int) -> str:
        record = self._stored.record(number)
        entries = walkers.parted(record.entries)[0]
        shown = {name: entry for name, entry in entries.items() if not name.startswith(NODAL)}
        return xdmf.frame_xml(record.facts["time"], self._mesh_xml, frame_file(number), shown)

    def _nodal_entry(self, number: int) -> str:
        record = self._stored.record(number)
        if NODAL + "density" not in record.entries:  # saved by a release that kept only means
            return ""
        shown = {
            name: entry
            for name, entry in record.entries.items()
            if name.startswith(NODAL) or not is_on_points(name)
        }
        return xdmf.frame_xml(record.facts["time"], self._nodes_xml, frame_file(number), shown)

    def _walkers_entry(self, number: int) -> str:
        record = self._stored.record(number)
        moment, entries = record.facts["time"], walkers.parted(record.entries)[1]
        return xdmf.walkers_xml(moment, frame_file(number), entries)

    def _history_row(self, number: int) -> str:
        return summary.history_row(self._stored.record(number).facts)


def check_output(folder: Path) -> None:
    """Refuse a folder that holds files but no earlier result."""
    if (other := files.stranger_in(folder, layout.SUMMARY)) and not layout.own_summary(folder):
        raise InputError(
            f"the output folder {folder} holds other files, such as {other!r}, and was left "
            "as it is; choose a new or empty folder"
        )


def holding(folder: Path) -> contextlib.AbstractContextManager[None]:
    """`locked`, for a folder that is new, empty or an earlier result."""
    check_output(folder)
    return locked(folder)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out of it. The lock ends with the process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the output folder {folder}: {error.strerror}; choose another"
        ) from None
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)  # a fork shares the handle
            except BlockingIOError:
                raise InputError(
                    f"another run is writing to {folder}; stop it, or choose another folder"
                ) from None
            except OSError:
                pass  # some network drives have no locks
        yield


def clear_folder(folder: Path) -> None:
    """Remove an earlier result, but for its summary. Nothing else is removed."""
    if exports.is_own(folder / layout.REPORT):
        (folder / layout.REPORT).unlink()
    named = (layout.CHECKPOINT, layout.INDEX, layout.HISTORY, layout.PICTURE, layout.FLOW_NET)
    data = [path for path in (folder / layout.DATA).glob("*") if _OWN_DATA.fullmatch(path.name)]
    # The last frame goes first and the mesh last, so that what remains always opens.
    data.sort(key=lambda path: (path.name.startswith("frame"), path.name), reverse=True)
    for path in (*(folder / name for name in (*named, layout.WALKERS, layout.NODAL_INDEX)), *data):
        path.unlink(missing_ok=True)


def start_folder(folder: Path, mesh: Mesh, head: Mapping[str, Any]) -> FolderWriter:
    """Replace an earlier result by one without frames."""
    clear_folder(folder)
    _write_summary(folder, {**head, "stop_reason": None})
    (folder / layout.DATA).mkdir(exist_ok=True)
    write_mesh_record(folder / layout.MESH, head["run_id"], mesh)
    return FolderWriter(folder, mesh, head)


def _write_summary(folder: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    files.replace_file(folder / layout.SUMMARY, text + "\n")
