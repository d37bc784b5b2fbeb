"""Writes gmsh's .msh files without gmsh."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.meshing.cells import WHOLE_FLOOR
from femcrowd.meshing.mesh import Mesh, points_in_space
from femcrowd.plans.building import Stair

_LONGEST_NAME = 127  # bytes that gmsh keeps


def write_mesh(mesh: Mesh, path: str | Path) -> None:
    """Save `mesh` in gmsh's text format 4.1, with lines and zones as physical groups.

    Triangles are grouped by zone, so they may come back in another order. A building keeps its
    heights, and lists its levels and stairs in a section that gmsh skips.
    """
    # meshio's writer cannot put a cell in two groups, and gmsh's needs gmsh to load.
    groups = [(1, name) for name in mesh.lines]
    groups += [(2, name) for name in (*mesh.zones, WHOLE_FLOOR)]
    for _, name in groups:
        if set(name) & set('"\\') or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"a gmsh file cannot hold the name {name!r}; "
                f"use no double quote or backslash, and at most {_LONGEST_NAME} bytes"
            )
    member = np.zeros((len(mesh.triangles), len(mesh.zones) + 1), bool)
    member[:, -1] = True
    for column, cells in enumerate(mesh.zones.values()):
        member[cells, column] = True
    mixes, mix_of_cell = np.unique(member, axis=0, return_inverse=True)
    entities = [(1, n, [n], edges) for n, edges in enumerate(mesh.lines.values(), 1)]
    for n, mix in enumerate(mixes):
        tags = (np.flatnonzero(mix) + len(mesh.lines) + 1).tolist()
        entities.append((2, n + 1, tags, mesh.triangles[mix_of_cell.ravel() == n]))

    points = points_in_space(mesh)
    rows: list[Any] = ["$MeshFormat", "4.1 0 8", "$EndMeshFormat", "$PhysicalNames", len(groups)]
    rows += [f'{dim} {tag} "{name}"' for tag, (dim, name) in enumerate(groups, 1)]
    rows += ["$EndPhysicalNames", "$Entities", f"0 {len(mesh.lines)} {len(mixes)} 0"]
    for _, number, tags, cells in entities:
        corners = points[cells.ravel()]
        box = [*corners.min(axis=0), *corners.max(axis=0)]
        rows.append(" ".join(map(str, [number, *box, len(tags), *tags, 0])))
    nodes, elements = len(mesh.points), sum(len(cells) for *_, cells in entities)
    rows += ["$EndEntities", "$Nodes", f"1 {nodes} 1 {nodes}", f"2 1 0 {nodes}"]
    rows += [*range(1, nodes + 1), *(f"{x!r} {y!r} {z or 0!r}" for x, y, z in points.tolist())]
    rows += ["$EndNodes", "$Elements", f"{len(entities)} {elements} 1 {elements}"]
    written = 0
    for dim, number, _, cells in entities:
        rows.append(f"{dim} {number} {dim} {len(cells)}")  # element types 1 and 2: line, triangle
        table = np.column_stack([written + np.arange(len(cells)), cells]) + 1
        rows += [" ".join(map(str, row)) for row in table.tolist()]
        written += len(cells)
    rows.append("$EndElements")
    if mesh.levels:
        stairs = {name: [*stair.between, stair.kind] for name, stair in mesh.stairs.items()}
        text = json.dumps({"levels": list(mesh.levels), "stairs": stairs})
        rows += ["$FemcrowdBuilding", text.replace("$", "\\u0024"), "$EndFemcrowdBuilding"]
    files.replace_file(Path(path), "\n".join(map(str, [*rows, ""])))


def written_parts(data: bytes) -> dict[str, Any] | None:
    """The `levels` and `stairs` that `write_mesh` put in a file, if any."""
    if not (found := re.search(rb"\n\$FemcrowdBuilding\s([^$]*)", data)):
        return None
    try:
        parts = json.loads(found[1])
        stairs = {n: Stair(ends, kind=kind) for n, (*ends, kind) in parts["stairs"].items()}
        return {"levels": list(parts["levels"]), "stairs": stairs}
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError("cannot read the section $FemcrowdBuilding; remove it") from None
