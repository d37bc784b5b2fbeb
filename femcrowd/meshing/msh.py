"""gmsh's .msh files, read and written without gmsh."""

import contextlib
import io
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from femcrowd import files
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError, located
from femcrowd.meshing.mesh import Mesh

# Every element of a file needs a physical group. This one holds all triangles and is not a zone.
_WHOLE_FLOOR = "femcrowd:floor"
_LONGEST_NAME = 127  # bytes that gmsh keeps


def read_mesh(path: str | Path) -> Mesh:
    """The mesh in a gmsh file (2.2 or 4.1), in metres.

    Physical curves become lines and physical surfaces zones; one without a name goes by its number.
    Quadrilaterals are split in two, and cells of higher order keep their corners.
    """
    path = Path(path)
    with located(path):
        source = _parse(files.read_bytes(path))
        if any(block.dim == 3 for block in source.cells):
            raise InputError("the mesh has volume cells; give a flat mesh of the floor")
        pieces: list[Indices] = []
        lines, zones = defaultdict(list), defaultdict(list)
        for number, block in enumerate(source.cells):
            if block.dim == 1:
                for name, members in _groups(source, number):
                    lines[name].append(block.data[members, :2])
            elif block.dim == 2:
                for half in _triangles(block, source.points):
                    for name, members in _groups(source, number):
                        zones[name].append(members + sum(map(len, pieces)))
                    pieces.append(half)
        if not pieces:
            raise InputError(
                "the mesh has no triangles; in gmsh, mesh in 2D and put the floor in a "
                "Physical Surface"
            )
        zones.pop(_WHOLE_FLOOR, None)
        triangles, merged = _without_repeats(np.concatenate(pieces))
        extent = np.ptp(source.points[triangles.ravel()], axis=0)
        if extent[2] > 1e-6 * extent.max():
            raise InputError("the mesh is not flat; give one level, in the x-y plane")
        return Mesh(
            source.points[:, :2],
            triangles,
            {name: np.concatenate(parts) for name, parts in lines.items()},
            {name: merged[np.concatenate(parts)] for name, parts in zones.items()},
        )


def _parse(data: bytes) -> Any:
    import meshio  # slow to import

    header = data.lstrip().split(maxsplit=3)
    if header[:1] != [b"$MeshFormat"] or header[2:3] != [b"1"]:  # not binary
        rows = (row.strip() for row in files.decode(data).split("\n"))
        data = "".join(f"{row}\n" for row in rows if row).encode()
    data = data.lstrip()
    if not data.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError("not a gmsh mesh: it does not begin with $MeshFormat")
    if b"$EndElements" not in data:
        raise InputError("the mesh is cut short: it has no $EndElements; save it again")
    # meshio.read would exit the program on a bad file. Its gmsh reader raises, but needs a path.
    with tempfile.TemporaryDirectory(prefix="femcrowd-") as folder:
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(data)
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                return meshio.gmsh.read(copy)
        except Exception as error:
            raise InputError(
                f"cannot read the mesh ({type(error).__name__}: {error}); "
                "save it from gmsh in format 4.1 or 2.2, without Mesh.SaveAll"
            ) from error


def _groups(source: Any, block: int) -> Iterator[tuple[str, Indices]]:
    """The name and members of each physical group in a block of cells."""
    dimension = source.cells[block].dim
    names = {tag: name for name, (tag, dim) in source.field_data.items() if dim == dimension}
    if "gmsh:physical" in source.cell_data:
        tags = source.cell_data["gmsh:physical"][block]
        for tag in np.unique(tags[tags != 0]):
            yield names.get(tag, str(tag)), np.flatnonzero(tags == tag)
    for name in names.values():  # format 4.1 keeps overlapping groups here
        if name in source.cell_sets and len(source.cell_sets[name][block]):
            yield name, source.cell_sets[name][block].astype(np.int64)


def _triangles(block: Any, points: Floats) -> list[Indices]:
    if block.type.startswith("triangle"):
        return [block.data[:, :3]]
    quads = block.data[:, :4]
    first, second, third, fourth = points[quads.T]
    diagonal = third - first
    sides = np.cross(diagonal, second - first)[:, 2] * np.cross(diagonal, fourth - first)[:, 2]
    quads = np.where(sides[:, None] < 0, quads, np.roll(quads, 1, axis=1))  # cut a dart inside
    return [quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]


def _without_repeats(triangles: Indices) -> tuple[Indices, Indices]:
    """Format 2.2 lists a cell once for each group. Returns each once, and the old to new map."""
    _, first, inverse = np.unique(
        np.sort(triangles, axis=1), axis=0, return_index=True, return_inverse=True
    )
    return triangles[np.sort(first)], np.argsort(np.argsort(first))[inverse.ravel()]


def write_mesh(mesh: Mesh, path: str | Path) -> None:
    """Save `mesh` in gmsh's text format 4.1, with lines and zones as physical groups.

    Triangles are grouped by zone, so they may come back in another order.
    """
    # meshio's writer cannot put a cell in two groups, and gmsh's needs gmsh to load.
    groups = [(1, name) for name in mesh.lines]
    groups += [(2, name) for name in (*mesh.zones, _WHOLE_FLOOR)]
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
