"""Reads a mesh from a file of any kind."""

import re
from pathlib import Path

import numpy as np

from femcrowd import files
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located
from femcrowd.meshing.cells import Block, assemble, require_few_enough
from femcrowd.meshing.foreign import read_with_meshio
from femcrowd.meshing.geo import mesh_script
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.msh import written_parts
from femcrowd.meshing.msh_parser import parse_msh
from femcrowd.plans.units import doubt_metres, metres_per_unit


def read_mesh(
    path: str | Path,
    *,
    units: str | float | None = None,
    size: float | None = None,
    allow_commands: bool = False,
) -> Mesh:
    """The mesh in a gmsh or FreeFem file, in any that meshio reads, or made by a .geo script.

    Groups of edges become lines and groups of cells zones; one without a name goes by its number.
    Quadrilaterals are split in two, and cells of higher order keep their corners.
    A surface with heights is a building: flat regions are levels, and slopes are stairs or ramps.

    Args:
        units: the file's unit of length, as for `read_plan`; by default the metre.
        size: for a script, the longest edge in metres. Its own finer sizes stay.
        allow_commands: let a script run shell commands and write files. Only for one you trust.
    """
    path, parts = Path(path), None
    with located(path):
        scale = metres_per_unit(units)
        if not isinstance(allow_commands, bool):
            raise InputError(f"allow_commands must be True or False, not {allow_commands!r}")
        if path.suffix.lower() == ".geo":
            points, blocks = parse_msh(mesh_script(path, size, scale, allow_commands))
        elif size is not None:
            raise InputError("size is for a .geo script, and a ready mesh has its own; remove it")
        elif path.suffix.lower() == ".msh":
            data = files.read_bytes(path, files.LARGEST_MESH)
            (points, blocks), parts = _read_msh(path, data), written_parts(data)
        else:
            points, blocks = read_with_meshio(path)
        mesh = assemble(points, blocks, scale, parts)
    if units is None:
        doubt_metres(mesh.points)
    return mesh


def _read_msh(path: Path, data: bytes) -> tuple[Floats, list[Block]]:
    """gmsh, FreeFem and ANSYS all use the suffix."""
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:4096]):  # not binary
        if data.lstrip().startswith(b"("):
            return read_with_meshio(path)
        data = files.decode(data).encode()
    data = data.lstrip()
    if data.startswith((b"$MeshFormat", b"$Comments")):
        return parse_msh(data)
    if re.match(rb"\d+\s+\d+\s+\d+\s", data):
        return _parse_freefem(data)
    raise InputError(
        "not a gmsh mesh, which begins with $MeshFormat, nor one of FreeFem; "
        "if it is a gmsh script, name it .geo"
    )


def _parse_freefem(data: bytes) -> tuple[Floats, list[Block]]:
    """Three counts, then points, triangles and edges, each with a label."""
    try:
        numbers = np.fromstring(data, sep=" ")
    except ValueError:
        raise InputError("the FreeFem mesh holds text among its numbers; save it again") from None
    require_few_enough(numbers[:3].max())
    stops = 3 + np.cumsum(numbers[:3].astype(int) * (3, 4, 3))
    if stops[-1] != len(numbers) or not np.isfinite(numbers).all():
        raise InputError(
            f"a flat FreeFem mesh with these counts has {stops[-1]} finite numbers, and the file "
            f"has {np.isfinite(numbers).sum()}; save it again with savemesh"
        )
    blocks = []
    for start, stop, width in zip(stops[:2], stops[1:], (4, 3), strict=True):
        table = numbers[start:stop].astype(np.int64).reshape(-1, width)
        block = Block(table[:, :-1] - 1).group_by(table[:, -1], {})
        if width == 4 and block.groups:  # FreeFem numbers regions from 0
            block.groups["0"] = np.flatnonzero(table[:, -1] == 0)
        blocks.append(block)
    return numbers[3 : stops[0]].reshape(-1, 3)[:, :2], blocks
