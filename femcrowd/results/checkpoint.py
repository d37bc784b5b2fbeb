"""The checkpoint of a result folder: a run between two steps, as a NumPy .npz file."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.results.folder import CHECKPOINT

FORMAT = 1
_FACTS = "facts"


class Checkpoint(NamedTuple):
    """What a run goes on from.

    Attributes:
        frames: how many had been saved by then.
        functions: digests of what the user's functions of time gave up to then.
        arrays: the run's snapshot.
    """

    time: float
    frames: int
    functions: Mapping[str, str]
    arrays: Mapping[str, np.ndarray]


def write_checkpoint(folder: Path, run_id: str, checkpoint: Checkpoint) -> None:
    """Replace the folder's checkpoint, whole or not at all."""
    facts = {"format": FORMAT, "run_id": run_id, **checkpoint._asdict()}
    arrays = facts.pop("arrays")
    content = io.BytesIO()
    np.savez(content, **{**arrays, _FACTS: json.dumps(facts)})
    files.replace_file(folder / CHECKPOINT, content.getvalue())


def read_checkpoint(folder: Path, run_id: str) -> Checkpoint | None:
    """The folder's checkpoint, if it has one. The archive's checksums reveal any damage."""
    path, mend = folder / CHECKPOINT, "remove it, and resuming will compute from time zero"
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        facts = json.loads(arrays.pop(_FACTS).item())
        version, owner = facts["format"], facts["run_id"]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged; {mend}") from None
    if version != FORMAT:
        raise InputError(
            f"{path} has checkpoint format {version}, and this release reads format {FORMAT}; "
            "upgrade femcrowd"
        )
    if owner != run_id:
        raise InputError(f"{path} belongs to another run; {mend}")
    return Checkpoint(facts["time"], facts["frames"], facts["functions"], arrays)
