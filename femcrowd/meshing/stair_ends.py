"""Where each stair meets its two levels."""

from typing import NamedTuple

import numpy as np

from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, parts_of


class End(NamedTuple):
    """One end of a stair.

    Attributes:
        level: what lies beyond the `line`; empty if the mesh ends there.
        off: +1 if those who step off the stair cross the line from its right to its left, else −1.
    """

    line: str
    level: str
    off: int


def ends_of_stairs(mesh: Mesh) -> dict[str, list[End]]:
    """The lower and the upper end of each. A level ramp counts as rising from its first line."""
    (names, parts), found = parts_of(mesh), {}
    for name, stair in mesh.stairs.items():
        ends = []
        for line in sorted(stair.between, key=lambda n: mesh.z[mesh.lines[n]].mean().round(6)):
            facets, signs = line_facets(mesh, line)
            sides = facets_of(mesh).cells[facets]
            on_stair = np.isin(sides, mesh.zones[name])
            edge = on_stair.any(axis=1).argmax()
            is_first = on_stair[edge, 0]
            beyond = sides[edge, int(is_first)]
            level = names[parts[beyond]] if beyond >= 0 else ""
            ends.append(End(line, level, int(signs[edge] if is_first else -signs[edge])))
        found[name] = ends
    return found
