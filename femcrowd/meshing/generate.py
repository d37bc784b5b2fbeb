"""From a plan to a mesh."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Indices, norm
from femcrowd.errors import FemcrowdError, InputError
from femcrowd.meshing.cells import MOST_TRIANGLES
from femcrowd.meshing.gmsh_process import run_gmsh
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.numbering import local_order
from femcrowd.plans.gaps import checked_min_gap
from femcrowd.plans.layout import Edge, Face, Layout, lay_out, undirected
from femcrowd.plans.plan import Plan
from femcrowd.plans.sizing import Sizing

MOST_CORNERS = 1_000_000


def make_mesh(
    plan: Plan,
    size: float,
    *,
    refine: Mapping[str, float] | None = None,
    growth: float = 0.25,
    min_gap: float | None = None,
    time_limit: float | None = None,
) -> Mesh:
    """Mesh `plan` with gmsh. The triangles follow every wall, line and zone.

    Args:
        size: the edge length in metres.
        refine: a smaller edge length on any named line, pillar or zone.
        growth: how fast edges lengthen away from those, in metres per metre.
        min_gap: narrower gaps are closed, with a note; by default 0.3 m, and 0 keeps them. A gap
            with a named line stays open, as do the only way through and a floor under 5 m across.
        time_limit: seconds before gmsh is stopped; by default 60, plus 1 for 5,000 triangles.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"make_mesh takes a Plan, not a {type(plan).__name__}")
    sizing = Sizing(plan, size, refine, growth)
    if min_gap is not None:
        min_gap = checked_min_gap(min_gap)
    floor = plan.floor
    if (corners := shapely.get_num_coordinates(floor)) > MOST_CORNERS:
        raise InputError(
            f"the plan has {corners:,} corners, and the limit is {MOST_CORNERS:,}; simplify it"
        )
    expected = sizing.estimate_triangles(floor)
    if expected > MOST_TRIANGLES:
        raise InputError(
            f"a mesh size of {sizing.finest:g} m needs about {expected:.2g} triangles, and the "
            f"limit is {MOST_TRIANGLES:,}; use a larger size, and check that the plan is in metres"
        )
    if time_limit is None:
        time_limit = 60 + expected / 5000
    layout = lay_out(plan, sizing, min_gap)
    every_edge = sorted({edge for face in layout.faces for edge in _edges_of(face)})
    numbers = {edge: number for number, edge in enumerate(every_edge)}
    origin = np.floor(layout.points[every_edge].min(axis=(0, 1)))  # gmsh loses digits far from 0
    job = {
        "points": (layout.points - origin).tolist(),
        "edges": every_edge,
        "faces": [asdict(face) for face in layout.faces],
        "size": sizing.size,
        "growth": sizing.growth,
        "refinements": _refinements(layout, sizing, numbers),
    }
    answer = run_gmsh(job, checks.positive(time_limit, "time_limit"))
    answer["points"] += origin
    mesh = _assemble(answer, layout, numbers, plan)
    if abs(mesh.area - layout.area) > 1e-6 * layout.area:
        raise FemcrowdError(
            f"gmsh covered {mesh.area:.6g} m² of the plan's {layout.area:.6g} m²; "
            "try another mesh size"
        )
    return mesh


def _edges_of(face: Face) -> list[Edge]:
    rims = [zip(ring, ring[1:] + ring[:1], strict=True) for ring in face.rings]
    return [undirected(edge) for edges in (*rims, face.loose_edges) for edge in edges]


def _refinements(layout: Layout, sizing: Sizing, numbers: dict[Edge, int]) -> list[dict[str, Any]]:
    """Where the mesh is finer: on named features, and round short edges of the plan."""
    lengths = norm(np.diff(layout.points[list(numbers)], axis=1))[:, 0]
    sources: list[tuple[float, list[int], list[int]]] = []
    for name, fine in sizing.refine.items():
        faces = layout.zones.get(name, [])
        edges = layout.lines.get(name) or [e for n in faces for e in _edges_of(layout.faces[n])]
        sources.append((fine, [numbers[undirected(edge)] for edge in edges], faces))
    # Two levels spare short edges the worst slivers, at a bounded cost in triangles.
    for fine in (sizing.size / 2, sizing.size / 4):
        sources.append((fine, np.flatnonzero(lengths < 0.75 * fine).tolist(), []))
    return [
        {"size": fine, "edges": edges, "faces": faces, "longest": lengths[edges].max()}
        for fine, edges, faces in sources
        if edges and fine < sizing.size
    ]


def _assemble(
    answer: dict[str, np.ndarray], layout: Layout, numbers: dict[Edge, int], plan: Plan
) -> Mesh:
    """The named mesh, numbered so that neighbours on the floor are neighbours in memory."""
    point_order, cell_order = local_order(answer["points"], answer["triangles"])
    points, renumbered = answer["points"][point_order], np.argsort(point_order)
    triangles = renumbered[answer["triangles"]]
    faces = answer["faces"][cell_order]
    pieces = np.split(renumbered[answer["pieces"]], np.flatnonzero(np.diff(answer["edges"])) + 1)

    def meshed(edges: Iterable[Edge]) -> Indices:
        parts = [pieces[numbers[undirected((a, b))]][:, :: 1 if a < b else -1] for a, b in edges]
        return np.concatenate([np.empty((0, 2), np.int64), *parts])

    return Mesh(
        points,
        triangles[cell_order],
        {name: meshed(edges) for name, edges in layout.lines.items()},
        {name: np.flatnonzero(np.isin(faces, members)) for name, members in layout.zones.items()},
        walls=meshed(layout.thin_walls),
        circles=plan.circles,
    )
