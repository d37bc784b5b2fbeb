"""One level of a building's mesh, as a mesh of its own."""

import numpy as np

from femcrowd import checks
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, points_in_space


def level_of(mesh: Mesh, name: str) -> Mesh:
    """The level `name`, with what lies on it of each line and zone, and its triangles in order."""
    if not mesh.levels:
        raise InputError(f"the plan is a single floor, with no level {name!r}; leave the level out")
    cells = mesh.zones[checks.known(name, mesh.levels, "level")]
    lines = {
        line: edges[np.isin(facets_of(mesh).cells[line_facets(mesh, line)[0]], cells).any(axis=1)]
        for line, edges in mesh.lines.items()
    }
    zones = {zone: np.flatnonzero(np.isin(cells, own)) for zone, own in mesh.zones.items()}
    return Mesh(
        points_in_space(mesh),
        mesh.triangles[cells],
        {line: edges for line, edges in lines.items() if len(edges)},
        {zone: own for zone, own in zones.items() if len(own)},
        circles=mesh.circles,
        levels=[name],
    )
