"""Reads one file with meshio: `python meshio_worker.py JOB.json ANSWER.npz`.

It runs as a child process, because meshio prints, exits, and loops for ever on some files that are
cut short. It imports nothing from femcrowd.
"""

import json
import math
import signal
import sys
from pathlib import Path
from typing import Any

import numpy as np

# Cell data in which formats and converters keep the number of a cell's group.
_TAG_KEYS = (
    *("gmsh:physical", "medit:ref", "netgen:index", "nastran:ref", "su2:tag", "ugrid:ref"),
    *("avsucd:material", "cell_tags", "CellEntityIds", "name_to_read"),
)


def _only_tags(source: Any) -> str | None:
    """The one array of cell data that holds a few whole numbers, under any other name."""
    keys = [
        key
        for key, blocks in source.cell_data.items()
        if ":" not in key
        and all(block.dtype.kind in "iu" and block.size == len(block) for block in blocks)
        and len(np.unique(np.concatenate([block.ravel() for block in blocks]))) <= 100
    ]
    return keys[0] if len(keys) == 1 else None


def main(job_path: str, answer_path: str) -> int:
    """Save the points, and each block's cells, tags, sets and scikit-fem names."""
    import meshio

    job = json.loads(Path(job_path).read_text())
    if hasattr(signal, "alarm"):  # ends a hung reader even if the parent was killed
        signal.alarm(math.ceil(job["time_limit"]) + 5)
    source = getattr(meshio, job["format"].split("-")[0]).read(job["path"])
    arrays: dict[str, Any] = {"points": source.points}
    tag_key = next((key for key in _TAG_KEYS if key in source.cell_data), _only_tags(source))
    for number, block in enumerate(source.cells):
        arrays[f"{number}/cells"] = block.data if block.dim < 3 else []
        if tag_key:
            arrays[f"{number}/tags"] = source.cell_data[tag_key][number]
        for name, members in source.cell_sets.items():
            if not name.startswith("gmsh:") and number < len(members):
                rows = members[number]
                arrays[f"{number}/set/{name}"] = [] if rows is None else rows
        for name, values in source.cell_data.items():
            if name.startswith(("skfem:s:", "skfem:b:")):
                arrays[f"{number}/skfem/{name}"] = values[number]
    index = {
        "keys": list(arrays),
        "blocks": [(block.type, block.dim) for block in source.cells],
        "names": [
            (name, *map(int, value))
            for name, value in source.field_data.items()
            if np.shape(value) == (2,)
        ],
        "point_sets": list(source.point_sets),
    }
    np.savez(answer_path, *arrays.values(), index=json.dumps(index))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
