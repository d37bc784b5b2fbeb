"""Mesh files of other programs, read through meshio."""

import json
from pathlib import Path

import numpy as np

from femcrowd import files
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.meshing import meshio_worker
from femcrowd.meshing.cells import Block, scikit_fem_names
from femcrowd.plans.child import ChildError, run_child
from femcrowd.plans.reading import READERS

_CORNERS = {"line": 2, "triangle": 3, "quad": 4}


def read_with_meshio(path: Path) -> tuple[Floats, list[Block]]:
    """The points and cells of a file, by its suffix."""
    import meshio  # slow to import

    formats = meshio.extension_to_filetypes
    found = formats.get(path.suffix.lower()) or formats.get("".join(path.suffixes[-2:]).lower())
    if (
        not found
        or found == ["tetgen"]
        or not hasattr(getattr(meshio, found[0].split("-")[0], None), "read")
    ):
        raise InputError(
            f"cannot read a file of type {path.suffix!r}; give a plan ({', '.join(READERS)}), "
            "a .geo script, a .msh mesh, or a mesh that meshio reads"
        )
    time_limit = 20 + files.size_of(path, files.LARGEST_MESH) / 1e6
    try:
        answer = run_child(
            meshio_worker, {"path": str(path.resolve()), "format": found[0]}, time_limit
        )
    except ChildError as error:
        mend = "install that module" if "No module" in str(error) else "save it again, or as .msh"
        raise InputError(f"meshio cannot read it as {found[0]} ({error}); {mend}") from None
    index = json.loads(str(answer["index"]))
    arrays = {key: answer[f"arr_{number}"] for number, key in enumerate(index["keys"])}
    blocks = []
    for number, (kind, dim) in enumerate(index["blocks"]):
        if dim == 0:
            continue
        corners = _CORNERS.get(kind.rstrip("0123456789"))
        if corners is None:
            cells = "volume" if dim == 3 else kind
            raise InputError(f"the mesh has {cells} cells; give a flat mesh of triangles or quads")
        block = Block(arrays[f"{number}/cells"][:, :corners].astype(np.int64))
        blocks.append(block)
        for key, values in arrays.items():
            owner, role, name = [*key.split("/", 2), "", ""][:3]
            if owner != str(number):
                continue
            if role == "tags":
                block.group_by(values.ravel(), {t: n for n, t, d in index["names"] if d == dim})
            elif role == "set":
                block.groups[name] = values.astype(np.int64)
            elif role == "skfem" and dim == 2:
                blocks += scikit_fem_names(block, name, values)
    if index["point_sets"]:
        names = ", ".join(map(repr, index["point_sets"]))
        note(f"left out the sets of points {names}; make them sets of edges, or add lines")
    return arrays["points"].astype(float), blocks
