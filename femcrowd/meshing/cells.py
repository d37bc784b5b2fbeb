"""The cells of any mesh file, and the `Mesh` that they make."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, cross
from femcrowd.errors import InputError, note
from femcrowd.meshing.mesh import FLAT, Mesh, facets_of
from femcrowd.meshing.slopes import building_of

MOST_TRIANGLES = 20_000_000
# Every element of a gmsh file needs a physical group. This holds all triangles and is not a zone.
WHOLE_FLOOR = "femcrowd:floor"


@dataclass
class Block:
    """Cells of one shape.

    Attributes:
        corners: point numbers, shape (k, 2) for edges, and (k, 3) or (k, 4) for the floor.
        groups: for each name, its rows of `corners`.
    """

    corners: Indices
    groups: dict[str, Indices] = field(default_factory=dict)

    def group_by(self, tags: np.ndarray, names: dict[int, str]) -> "Block":
        """Add a group for each tag but 0. One that has no name goes by its number."""
        for tag in np.unique(tags[tags != 0]).tolist():
            self.groups[names.get(int(tag), str(int(tag)))] = np.flatnonzero(tags == tag)
        return self


def require_few_enough(cells: float) -> None:
    """Refuse a mesh file by the count that it states, before its cells are read."""
    if cells > MOST_TRIANGLES:
        raise InputError(
            f"the mesh has {cells:,.0f} cells or points, and the limit is {MOST_TRIANGLES:,}; "
            "make it coarser"
        )


def scikit_fem_names(block: Block, name: str, values: np.ndarray) -> list[Block]:
    """Read a subdomain of scikit-fem into `block`, or return the edges of one of its boundaries.

    It saves a boundary as a number for each cell, with one bit for each side that belongs to it.
    """
    _, kind, label = name.split(":", 2)
    if kind == "s":
        block.groups[label] = np.flatnonzero(values)
        return []
    is_triangle = block.corners.shape[1] == 3
    sides = [(0, 1), (1, 2), (0, 2)] if is_triangle else [(0, 1), (1, 2), (2, 3), (0, 3)]
    bits = values.astype(np.int64).ravel()
    edges = np.concatenate([block.corners[bits >> n & 1 > 0][:, s] for n, s in enumerate(sides)])
    return [Block(edges, {label: np.arange(len(edges))})]


def assemble(
    points: Floats, blocks: list[Block], scale: float, parts: Mapping[str, Any] | None = None
) -> Mesh:
    """The mesh of `blocks`, whose `points` have two or three columns, in units of `scale` m.

    `parts` are the `levels` and `stairs`, if the file names them. Else its slopes tell them.
    """
    pieces: list[Indices] = []
    lines, zones = defaultdict(list), defaultdict(list)
    if not np.isfinite(points).all():
        raise InputError("a point has a NaN or infinite coordinate; save the mesh again")
    for block in blocks:
        if block.corners.size and not 0 <= block.corners.min() <= block.corners.max() < len(points):
            raise InputError("a cell uses a point that the file does not have; save it again")
        groups = {name: rows for name, rows in block.groups.items() if len(rows)}
        if block.corners.shape[1] == 2:
            for name, rows in groups.items():
                lines[name].append(block.corners[rows])
        elif len(block.corners):
            for half in _triangles(block.corners, points[:, :2]):
                for name, rows in groups.items():
                    zones[name].append(rows + sum(map(len, pieces)))
                pieces.append(half)
    if not pieces:
        raise InputError(
            "the mesh has no triangles; in gmsh, mesh in 2D and put the floor in a Physical Surface"
        )
    is_own = zones.pop(WHOLE_FLOOR, None) is not None
    triangles, merged = _without_repeats(np.concatenate(pieces))
    require_few_enough(len(triangles))
    extent = np.ptp(points[np.unique(triangles)], axis=0)
    for name in sorted(lines.keys() & zones.keys()):
        other = f"{name}-zone"
        if other in zones or other in lines:
            raise InputError(f"{name!r} names both a line and a zone; rename one of them")
        zones[other] = zones.pop(name)
        note(f"{name!r} names both a line and a zone, so the zone is called {other!r}")
    edges = {name: np.concatenate(own) for name, own in lines.items()}
    cells = {name: merged[np.concatenate(own)] for name, own in zones.items()}
    if parts:
        return Mesh(scale * points, triangles, edges, cells, **parts)
    if extent[2:].sum() > max(1e-6 * extent.max(), FLAT / scale):
        mesh = building_of(scale * points, triangles, edges, cells)
        for height in set(mesh.levels.values()):
            _check_seams(Mesh(mesh.points, mesh.triangles[_flat_at(mesh, height)]))
        return mesh
    mesh = Mesh(scale * points[:, :2], triangles, edges, cells)
    if not is_own:
        _check_seams(mesh)
    return mesh


def _flat_at(mesh: Mesh, height: float) -> Indices:
    return np.concatenate([mesh.zones[name] for name, own in mesh.levels.items() if own == height])


def _triangles(corners: Indices, points: Floats) -> list[Indices]:
    if corners.shape[1] == 3:
        return [corners]
    first, second, third, fourth = points[corners.T]
    sides = cross(third - first, second - first) * cross(third - first, fourth - first)
    quads = np.where(sides[:, None] < 0, corners, np.roll(corners, 1, axis=1))  # cut a dart inside
    return [quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]


def _without_repeats(triangles: Indices) -> tuple[Indices, Indices]:
    """Format 2.2 lists a cell once for each group. Returns each once, and the old to new map."""
    _, first, inverse = np.unique(
        np.sort(triangles, axis=1), axis=0, return_index=True, return_inverse=True
    )
    return triangles[np.sort(first)], np.argsort(np.argsort(first))[inverse.ravel()]


def _check_seams(mesh: Mesh) -> None:
    """Surfaces meshed apart look like one floor, but overlap or have a wall between them."""
    facets = facets_of(mesh)
    on_rim = facets.cells[:, 1] < 0
    ends = mesh.points[facets.vertices[on_rim]] - mesh.points[0]
    rim, lengths = shapely.linestrings(ends), facets.lengths[on_rim]
    middles = shapely.points(ends.mean(axis=1))
    edge, other = shapely.STRtree(rim).query(middles, "dwithin", 1e-6 * lengths)
    seam = np.unique(edge[edge != other])
    if len(seam) > len(mesh.triangles):
        raise InputError("the triangles do not share their corners; merge duplicate points")
    start, end = ends.transpose(1, 0, 2)
    for face in shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(rim)))):
        point = np.array(face.point_on_surface().coords[0])
        passes = (start[:, 1] <= point[1]) != (end[:, 1] <= point[1])
        side = np.sign(cross(end[passes] - start[passes], point - start[passes]))
        if side.sum() > 2 and face.area > 1e-9 * mesh.area:  # twice the winding number
            raise InputError(
                f"surfaces overlap at {checks.place(point + mesh.points[0])}; "
                "cut one out of the other, and mesh them again"
            )
    if len(seam):
        note(
            f"the mesh has {lengths[seam].sum() / 2:.3g} m of seams that act as walls, the first "
            f"at {checks.place(start[seam[0]] + mesh.points[0])}; if people should cross there, "
            "merge the duplicate points (in gmsh, with Coherence)"
        )
