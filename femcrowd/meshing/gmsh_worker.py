"""Meshes one layout with pygmsh: `python gmsh_worker.py JOB.json ANSWER.npz`.

It runs as a child process, because gmsh can hang, resets signal handlers, fails off the main thread
and finalises any gmsh session that the caller has. It imports nothing from femcrowd.
"""

import json
import math
import signal
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

CANNOT_LOAD = 3  # exit code
_FRONTAL_DELAUNAY = 6


def _draw(geometry: Any, job: dict[str, Any]) -> tuple[list[Any], list[Any], list[Any]]:
    """One gmsh point for each coordinate, one line for each edge, one surface for each face."""
    points = [geometry.add_point([x, y, 0.0]) for x, y in job["points"]]
    lines = [geometry.add_line(points[start], points[end]) for start, end in job["edges"]]
    directed = {}
    for (start, end), line in zip(job["edges"], lines, strict=True):
        directed[start, end], directed[end, start] = line, -line
    surfaces = []
    for face in job["faces"]:
        outer, *holes = (
            geometry.add_curve_loop(
                [directed[edge] for edge in zip(ring, ring[1:] + ring[:1], strict=True)]
            )
            for ring in face["rings"]
        )
        surfaces.append(geometry.add_plane_surface(outer, holes))
        for start, end in face["loose_edges"]:
            geometry.in_surface(directed[start, end], surfaces[-1])
    return points, lines, surfaces


def _set_sizes(gmsh: Any, job: dict[str, Any], lines: list[Any], surfaces: list[Any]) -> None:
    field = gmsh.model.mesh.field
    sizes: list[int] = []
    scoped: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for source in job["refinements"]:
        growth = source.get("growth", job["growth"])
        distance, graded = field.add("Distance"), field.add("Threshold")
        field.setNumbers(distance, "CurvesList", [lines[edge]._id for edge in source["edges"]])
        field.setNumber(distance, "Sampling", math.ceil(2 * source["longest"] / source["size"]) + 3)
        field.setNumber(graded, "InField", distance)
        field.setNumber(graded, "SizeMin", source["size"])
        field.setNumber(graded, "SizeMax", job["size"])
        field.setNumber(graded, "DistMin", source["size"] / 2)
        reach = source["size"] / 2 + (job["size"] - source["size"]) / growth
        field.setNumber(graded, "DistMax", reach)
        (scoped[*source["within"]] if "within" in source else sizes).append(graded)
        if source["faces"]:
            inside = field.add("Constant")
            field.setNumbers(inside, "SurfacesList", [surfaces[n]._id for n in source["faces"]])
            field.setNumber(inside, "VIn", source["size"])
            sizes.append(inside)
    for faces, own in scoped.items():  # distances are in plan, and would reach the other levels
        least, restricted = field.add("Min"), field.add("Restrict")
        field.setNumbers(least, "FieldsList", own)
        field.setNumber(restricted, "InField", least)
        field.setNumbers(restricted, "SurfacesList", [surfaces[n]._id for n in faces])
        sizes.append(restricted)
    if scoped:  # a building has many fields, and gmsh samples all of them along every wall
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-3)
    if sizes:
        smallest = field.add("Min")
        field.setNumbers(smallest, "FieldsList", sizes)
        field.setAsBackgroundMesh(smallest)
    gmsh.option.setNumber("Mesh.MeshSizeMax", job["size"])
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)


def _elements(gmsh: Any, entities: list[Any], corners: int) -> tuple[np.ndarray, np.ndarray]:
    """Node tags of the elements of `entities`, and the entity of each.

    They are read from gmsh, since pygmsh's cell sets hold element tags in place of indices.
    """
    element_type = {2: 1, 3: 2}[corners]
    blocks = [
        gmsh.model.mesh.getElementsByType(element_type, entity._id)[1].reshape(-1, corners)
        for entity in entities
    ]
    owners = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    return np.concatenate(blocks).astype(np.int64), owners


def main(job_path: str, answer_path: str) -> int:
    """Mesh the job and save the arrays."""
    job = json.loads(Path(job_path).read_text())
    try:
        import gmsh
        import pygmsh
    except (ImportError, OSError) as error:
        print(error, file=sys.stderr)
        return CANNOT_LOAD
    if hasattr(signal, "alarm"):  # ends a hung gmsh even if the parent was killed
        signal.alarm(math.ceil(job["time_limit"]) + 5)
    gmsh.initialize(readConfigFiles=False)  # pygmsh would obey the user's .gmsh-options
    with pygmsh.geo.Geometry() as geometry:
        _, lines, surfaces = _draw(geometry, job)
        geometry.synchronize()
        _set_sizes(gmsh, job, lines, surfaces)
        geometry.generate_mesh(dim=2, algorithm=_FRONTAL_DELAUNAY)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        points = np.zeros((int(tags.max()) + 1, 2))
        points[tags] = coordinates.reshape(-1, 3)[:, :2]
        triangles, faces = _elements(gmsh, surfaces, 3)
        pieces, edges = _elements(gmsh, lines, 2)
    np.savez(
        answer_path, points=points, triangles=triangles, faces=faces, pieces=pieces, edges=edges
    )
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
