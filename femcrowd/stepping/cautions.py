"""What the checks behind a run's warnings share."""

from collections.abc import Iterable

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Mask, norm
from femcrowd.meshing.mesh import Mesh, parts_of
from femcrowd.model.problem import Problem
from femcrowd.plans.gaps import SCALED_MODEL

Caution = dict[str, str]
MOST = 3  # of one kind


def caution(kind: str, message: str) -> Caution:
    """An entry of the summary's `warnings`."""
    return {"kind": kind, "message": message}


def stride_of(problem: Problem) -> float:
    """A length that counts as a move: 1 m, and less in a scaled model."""
    return min(float(np.ptp(problem.mesh.points, axis=0).max()) / SCALED_MODEL, 1.0)


def widened(mesh: Mesh, cells: Mask) -> Mask:
    """`cells`, and all that share a vertex with them."""
    vertices = np.zeros(len(mesh.points), bool)
    vertices[mesh.triangles[cells]] = True
    return np.asarray(vertices[mesh.triangles].any(axis=1))


def listed(names: Iterable[str], word: str = "and") -> str:
    """Such as "'a', 'b' and 'c'"."""
    *first, last = map(repr, names)
    return f"{', '.join(first)} {word} {last}" if first else last


def whereabouts(mesh: Mesh, point: Floats, cell: int) -> str:
    """Such as "at (3, 4) (2 m from line 'door')", by the nearest named line or zone.

    In a building it names the level or stair of `cell`, and only lines and zones on that.
    """
    (names, parts), spot = parts_of(mesh), shapely.Point(point)
    is_here = parts == parts[cell]
    vertices, gaps = mesh.triangles[is_here], {}
    for name, edges in mesh.lines.items():
        if len(own := edges[np.isin(edges, vertices).all(axis=1)]):
            gaps[f"line {name!r}"] = shapely.multilinestrings(mesh.points[own]).distance(spot)
    for name, cells in mesh.zones.items():
        if name not in names and len(own := cells[is_here[cells]]):
            nearest = own[np.argsort(norm(mesh.centroids[own] - point))[:16]]
            triangles = shapely.polygons(mesh.points[mesh.triangles[nearest]])
            gaps[f"zone {name!r}"] = shapely.distance(triangles, spot).min()
    digits = 1 if np.ptp(mesh.points, axis=0).max() >= SCALED_MODEL else 2
    place = f"at {checks.place(point.round(digits))}{on_level(mesh, names[parts[cell]])}"
    if not gaps:
        return place
    name = min(gaps, key=gaps.__getitem__)
    gap = round(gaps[name], digits)
    near = f"{gap:g} m from" if gap else "on" if name.startswith("line") else "in"
    return f"{place} ({near} {name})"


def on_level(mesh: Mesh, name: str | None) -> str:
    """Such as " on level 'ground'" or " on ramp 'east'"; nothing on a single floor."""
    if not name:
        return ""
    return f" on {mesh.stairs[name].kind if name in mesh.stairs else 'level'} {name!r}"
