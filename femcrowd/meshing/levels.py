"""The levels of a building's mesh, taken apart."""

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, parts_of, points_in_space


def level_of(mesh: Mesh, name: str, with_stairs: bool = False) -> Mesh:
    """The level `name`, with what lies on it of each line and zone, and its triangles in order."""
    if not mesh.levels:
        raise InputError(f"the plan is a single floor, with no level {name!r}; leave the level out")
    cells = mesh.zones[checks.known(name, mesh.levels, "level")]
    stairs = {
        own: stair
        for own, stair in mesh.stairs.items()
        if with_stairs and any(len(_edges_on(mesh, line, cells)) for line in stair.between)
    }
    cells = np.concatenate([cells, *(mesh.zones[own] for own in stairs)])
    lines = {line: _edges_on(mesh, line, cells) for line in mesh.lines}
    zones = {zone: np.flatnonzero(np.isin(cells, own)) for zone, own in mesh.zones.items()}
    return Mesh(
        points_in_space(mesh),
        mesh.triangles[cells],
        {line: edges for line, edges in lines.items() if len(edges)},
        {zone: own for zone, own in zones.items() if len(own)},
        circles=mesh.circles,
        levels=[name],
        stairs=stairs,
    )


def _edges_on(mesh: Mesh, line: str, cells: Indices) -> Indices:
    sides = facets_of(mesh).cells[line_facets(mesh, line)[0]]
    return mesh.lines[line][np.isin(sides, cells).any(axis=1)]


def side_by_side(first: Mesh, second: Mesh) -> tuple[Floats, Floats]:
    """For two meshes of one building, a shift of each triangle that parts its levels and stairs.

    Two shifted triangles overlap in plan only if they are the same piece of floor.
    """
    (names, own), (others, theirs) = parts_of(first), parts_of(second)
    for name in sorted((set(names) ^ set(others)) - {""}):
        raise InputError(
            f"only one of the meshes has the level or stair {name!r}; mesh one building"
        )
    for mesh in (first, second):
        for name in mesh.stairs:
            shapes = shapely.polygons(
                mesh.points[mesh.triangles[mesh.zones[name]]] - mesh.points[0]
            )
            if shapely.union_all(shapes).area < (1 - 1e-6) * shapely.area(shapes).sum():
                raise InputError(
                    f"stair {name!r} passes over itself, so two meshes of it cannot be compared; "
                    "make one of its landings a level"
                )
    step = np.array([3 * np.ptp(np.vstack([first.points, second.points]), axis=0).max(), 0])
    places = np.array([names.index(name) for name in others])
    return own[:, None] * step, places[theirs, None] * step
