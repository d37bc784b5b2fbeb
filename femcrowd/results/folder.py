"""The layout of a result folder, and how it is read."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.results import summary
from femcrowd.results.fields import OPTIONAL, in_plan
from femcrowd.results.meshes import read_mesh_record
from femcrowd.results.polynomials import NODAL
from femcrowd.results.records import Record
from femcrowd.results.walkers import read_walkers
from femcrowd.stepping.frame import Frame

SUMMARY, INDEX, HISTORY, PICTURE = "summary.json", "flow.xdmf", "history.csv", "peak_density.png"
FLOW_NET, REPORT, WALKERS = "flow_net.png", "report.html", "walkers.xdmf"
DATA, MESH, CHECKPOINT = "data", "data/mesh.bin", "data/checkpoint.npz"
NODAL_INDEX, NODES = "nodal.xdmf", "data/nodes.bin"
_FRAME = re.compile(r"frame_([0-9]{6,})\.bin")


def frame_file(number: int) -> str:
    """A frame's path within the folder."""
    return f"{DATA}/frame_{number:06d}.bin"


def own_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, if femcrowd wrote it."""
    content = files.read_json(folder / SUMMARY)
    return content if content.get("generator") == summary.GENERATOR else None


class StoredFrames(Sequence[Frame]):
    """The finished frames of a folder, each read when it is asked for."""

    def __init__(self, folder: Path, run_id: str) -> None:
        self._folder, self._run_id = folder, run_id
        self._count = 0
        if (folder / DATA).is_dir():
            with os.scandir(folder / DATA) as entries:
                found = (_FRAME.fullmatch(entry.name) for entry in entries)
                self._count = 1 + max((int(name[1]) for name in found if name), default=-1)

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
        optional: dict[str, Any] = {key: record[key] for key in OPTIONAL if key in record.entries}
        if NODAL + "density" in record.entries:
            shape = (record.entries["density"].shape[0], -1)
            optional["coefficients"] = {
                group: record[f"{NODAL}density_{group}"].reshape(shape) for group in groups
            }
        return Frame(
            densities={group: record[f"density_{group}"] for group in groups},
            potentials={group: record[f"potential_{group}"] for group in groups},
            velocity=in_plan(record["velocity"]),
            peak_density=record["peak_density"],
            walkers=read_walkers(record),
            **optional,
            **record.facts,
        )

    def record(self, number: int) -> Record:
        """The file of one frame."""
        return Record(self._folder / frame_file(number), self._run_id)


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a result folder of a format that this release reads."""
    head = own_summary(folder)
    if head is None:
        raise InputError(f"{folder} is not a femcrowd result: it has no readable {SUMMARY}")
    if head.get("format") not in (summary.FORMAT, summary.BUILDING_FORMAT):
        raise InputError(
            f"{folder} has result format {head.get('format')}, and this release reads formats "
            f"{summary.FORMAT} and {summary.BUILDING_FORMAT}; upgrade femcrowd"
        )
    return head


def read_folder(folder: Path) -> tuple[Mesh, StoredFrames, dict[str, Any]]:
    """The mesh, frames and summary of a result folder."""
    head = read_summary(folder)
    frames = StoredFrames(folder, head["run_id"])
    if not frames:
        raise InputError(f"{folder} holds no frames: its run stopped before the first one")
    return read_mesh_record(folder / MESH, head["run_id"]), frames, head
