"""Writes gmsh's .msh files without gmsh."""

from pathlib import Path
from typing import Any

import numpy as np

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.meshing.cells import WHOLE_FLOOR
from femcrowd.meshing.mesh import Mesh

_LONGEST_NAME = 127  # bytes that gmsh keeps


def write_mesh(mesh: Mesh, path: str | Path) -> None:
    """Save `mesh` in gmsh's text format 4.1, with lines and zones as physical groups.

    Triangles are grouped by zone, so they may come back in another order.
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

    rows: list[Any] = ["$MeshFormat", "4.1 0 8", "$EndMeshFormat", "$PhysicalNames", len(groups)]
    rows += [f'{dim} {tag} "{name}"' for tag, (dim, name) in enumerate(groups, 1)]
    rows += ["$EndPhysicalNames", "$Entities", f"0 {len(mesh.lines)} {len(mixes)} 0"]
    for _, number, tags, cells in entities:
        corners = mesh.points[cells.ravel()]
        box = [*corners.min(axis=0), 0, *corners.max(axis=0), 0]
        rows.append(" ".join(map(str, [number, *box, len(tags), *tags, 0])))
    nodes, elements = len(mesh.points), sum(len(cells) for *_, cells in entities)
    rows += ["$EndEntities", "$Nodes", f"1 {nodes} 1 {nodes}", f"2 1 0 {nodes}"]
    rows += [*range(1, nodes + 1), *(f"{x!r} {y!r} 0" for x, y in mesh.points.tolist())]
    rows += ["$EndNodes", "$Elements", f"{len(entities)} {elements} 1 {elements}"]
    written = 0
    for dim, number, _, cells in entities:
        rows.append(f"{dim} {number} {dim} {len(cells)}")  # element types 1 and 2: line, triangle
        table = np.column_stack([written + np.arange(len(cells)), cells]) + 1
        rows += [" ".join(map(str, row)) for row in table.tolist()]
        written += len(cells)
    files.replace_file(Path(path), "\n".join(map(str, [*rows, "$EndElements\n"])))
