"""The result folder. Whenever the run stops, every file in it is whole."""

import json
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, overload

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.results import exports, summary, xdmf
from femcrowd.results.fields import fields_of, in_space
from femcrowd.results.records import Record, write_record
from femcrowd.solvers.frame import Frame

SUMMARY, INDEX, HISTORY, PICTURE = "summary.json", "flow.xdmf", "history.csv", "peak_density.png"
FLOW_NET, REPORT = "flow_net.png", "report.html"
_DATA, _MESH = "data", "data/mesh.bin"
_OWN_DATA = re.compile(r"(mesh|frame_\d+)\.bin(\.partial)?")
_ARRAYS = ("densities", "potentials", "velocity", "peak_density")
_ALWAYS_INDEXED = 500  # frames; after these, rewriting the index may take a tenth of the time


def _frame_file(number: int) -> str:
    return f"{_DATA}/frame_{number:06d}.bin"


class FolderWriter:
    """Saves frames as they come. It replaces an earlier result, and removes nothing else."""

    def __init__(self, folder: Path, mesh: Mesh, head: Mapping[str, Any]) -> None:
        self._folder, self._head = folder, head
        _claim(folder)
        self._write_summary({**head, "stop_reason": None})
        (folder / _DATA).mkdir(exist_ok=True)
        arrays = {"points": in_space(mesh.points), "triangles": mesh.triangles}
        arrays |= {f"line {name}": edges for name, edges in mesh.lines.items()}
        arrays |= {f"zone {name}": cells for name, cells in mesh.zones.items()}
        self._mesh_xml = xdmf.mesh_xml(
            _MESH, write_record(folder / _MESH, head["run_id"], arrays, {})
        )
        self._grids: list[str] = []
        self._history = [summary.history_header(mesh.lines)]
        self._unlisted: Frame | None = None
        self._next_index = 0.0

    def add(self, frame: Frame) -> None:
        """Save one frame."""
        file = _frame_file(len(self._grids))
        arrays = {name: in_space(array) for name, array in fields_of(frame).items()}
        facts = {f.name: getattr(frame, f.name) for f in fields(frame) if f.name not in _ARRAYS}
        entries = write_record(self._folder / file, self._head["run_id"], arrays, facts)
        self._grids.append(xdmf.frame_xml(frame.time, self._mesh_xml, file, entries))
        self._history.append(summary.history_row(frame))
        self._unlisted = frame
        if len(self._grids) <= _ALWAYS_INDEXED or time.monotonic() >= self._next_index:
            self.flush()

    def flush(self) -> None:
        """Bring the index, the history and the summary up to the latest frame."""
        if self._unlisted is not None:
            began = time.monotonic()
            files.replace_file(self._folder / INDEX, xdmf.series_xml(self._grids))
            files.replace_file(self._folder / HISTORY, "".join(self._history))
            self._write_summary(summary.summary_at(self._head, self._unlisted))
            self._unlisted = None
            self._next_index = began + 10 * (time.monotonic() - began)

    def _write_summary(self, content: Mapping[str, Any]) -> None:
        text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
        files.replace_file(self._folder / SUMMARY, text + "\n")


def check_output(folder: Path) -> None:
    """Refuse a folder that holds files but no earlier result."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output folder {folder} is a file; choose another name")
    if folder.is_dir() and _own_summary(folder) is None:
        ignored = (SUMMARY + files.PARTIAL_SUFFIX, ".DS_Store")
        for other in sorted(path.name for path in folder.iterdir() if path.name not in ignored):
            raise InputError(
                f"the output folder {folder} holds other files, such as {other!r}, and was left "
                "as it is; choose a new or empty folder"
            )


def _claim(folder: Path) -> None:
    check_output(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the output folder {folder}: {error.strerror}; choose another"
        ) from None
    data = [path for path in (folder / _DATA).glob("*") if _OWN_DATA.fullmatch(path.name)]
    named = [folder / name for name in (INDEX, HISTORY, PICTURE, FLOW_NET)]
    named += filter(exports.is_own, [folder / REPORT])
    for path in (*named, *sorted(data, reverse=True)):
        path.unlink(missing_ok=True)


def _own_summary(folder: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(files.read_text(folder / SUMMARY))
    except ValueError:
        return None
    is_own = isinstance(content, dict) and content.get("generator") == summary.GENERATOR
    return content if is_own else None


class StoredFrames(Sequence[Frame]):
    """The finished frames of a folder, each read when it is asked for."""

    def __init__(self, folder: Path, run_id: str) -> None:
        self._folder, self._run_id = folder, run_id
        names = [path.stem for path in (folder / _DATA).glob("frame_*.bin")]
        self._count = 1 + max((int(name[6:]) for name in names if name[6:].isdigit()), default=-1)

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> list[Frame]: ...
    def __getitem__(self, index: int | slice) -> Frame | list[Frame]:
        if isinstance(index, slice):
            return [self[number] for number in range(self._count)[index]]
        record = self.record(range(self._count)[index])
        groups = list(record.facts["group_crossings"])
        return Frame(
            densities={group: record[f"density_{group}"] for group in groups},
            potentials={group: record[f"potential_{group}"] for group in groups},
            velocity=record["velocity"][:, :2],
            peak_density=record["peak_density"],
            **record.facts,
        )

    def record(self, number: int) -> Record:
        """The file of one frame."""
        return Record(self._folder / _frame_file(number), self._run_id)


def read_folder(folder: Path) -> tuple[Mesh, StoredFrames, dict[str, Any]]:
    """The mesh, frames and summary of a result folder."""
    head = _own_summary(folder)
    if head is None:
        raise InputError(f"{folder} is not a femcrowd result: it has no readable {SUMMARY}")
    if head.get("format") != summary.FORMAT:
        raise InputError(
            f"{folder} has result format {head.get('format')}, and this release reads format "
            f"{summary.FORMAT}; upgrade femcrowd"
        )
    frames = StoredFrames(folder, head["run_id"])
    if not frames:
        raise InputError(f"{folder} holds no frames: its run stopped before the first one")
    record = Record(folder / _MESH, head["run_id"])
    lines, zones = (
        {name.removeprefix(kind): record[name] for name in record.entries if name.startswith(kind)}
        for kind in ("line ", "zone ")
    )
    return Mesh(record["points"][:, :2], record["triangles"], lines, zones), frames, head
