"""From a layout and its sizes to gmsh's triangles."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, cross, norm
from femcrowd.errors import FemcrowdError, InputError
from femcrowd.meshing.cells import MOST_TRIANGLES
from femcrowd.meshing.gmsh_process import run_gmsh
from femcrowd.meshing.numbering import local_order
from femcrowd.plans.joining import sides_of
from femcrowd.plans.layout import Edge, Layout, undirected

MOST_CORNERS = 1_000_000


@dataclass
class Refinement:
    """An edge length of `size` on some `edges` and `faces` of a layout, graded away from the edges.

    Attributes:
        scope: in a building, the faces `within` which it acts, and its own `growth`.
    """

    size: float
    edges: list[Edge]
    faces: list[int] = field(default_factory=list)
    scope: dict[str, Any] = field(default_factory=dict)


def edges_of(layout: Layout, faces: Iterable[int]) -> list[Edge]:
    """The edges round and within each of `faces` in turn."""
    return [
        undirected(edge)
        for face in (layout.faces[number] for number in faces)
        for edges in (*map(sides_of, face.rings), face.loose_edges)
        for edge in edges
    ]


def refinements_of(
    layout: Layout, faces: Iterable[int], size: float, refine: Mapping[str, float]
) -> list[Refinement]:
    """Where the mesh of `faces` is finer than `size`: on named features, and round short edges."""
    found = []
    for name, fine in refine.items():
        inside = layout.zones.get(name, [])
        found.append(Refinement(fine, layout.lines.get(name) or edges_of(layout, inside), inside))
    edges = sorted(set(edges_of(layout, faces)))
    lengths = _lengths(layout, edges)
    # Two levels spare short edges the worst slivers, at a bounded cost in triangles.
    for fine in (size / 2, size / 4):
        found.append(Refinement(fine, [edges[n] for n in np.flatnonzero(lengths < 0.75 * fine)]))
    return [each for each in found if each.edges and each.size < size]


def time_limit_for(corners: int, triangles: float, finest: float, given: float | None) -> float:
    """The seconds that gmsh is allowed. Refuses a job that is too large."""
    if corners > MOST_CORNERS:
        raise InputError(
            f"the plan has {corners:,} corners, and the limit is {MOST_CORNERS:,}; simplify it"
        )
    if triangles > MOST_TRIANGLES:
        raise InputError(
            f"a mesh size of {finest:g} m needs about {triangles:.2g} triangles, and the "
            f"limit is {MOST_TRIANGLES:,}; use a larger size, and check that the plan is in metres"
        )
    return 60 + triangles / 5000 if given is None else checks.positive(given, "time_limit")


class Triangulation:
    """gmsh's mesh of a layout.

    Attributes:
        points: (n, 2).
        triangles: (m, 3).
        faces: (m,) the face of the layout that holds each triangle.
    """

    def __init__(
        self,
        layout: Layout,
        size: float,
        growth: float,
        refinements: Sequence[Refinement],
        time_limit: float,
    ) -> None:
        self._layout = layout
        edges = sorted(set(edges_of(layout, range(len(layout.faces)))))
        self._numbers = {edge: number for number, edge in enumerate(edges)}
        origin = np.floor(layout.points[edges].min(axis=(0, 1)))  # gmsh loses digits far from 0
        job = {
            "points": (layout.points - origin).tolist(),
            "edges": edges,
            "faces": [asdict(face) for face in layout.faces],
            "size": size,
            "growth": growth,
            "refinements": [self._source(each) for each in refinements if each.size < size],
        }
        answer = run_gmsh(job, time_limit)
        self.points: Floats = answer["points"] + origin
        self.triangles: Indices = answer["triangles"]
        self.faces: Indices = answer["faces"]
        self._pieces = np.split(answer["pieces"], np.flatnonzero(np.diff(answer["edges"])) + 1)
        first, second, third = self.points[self.triangles.T]
        area = abs(cross(second - first, third - first)).sum() / 2
        if abs(area - layout.area) > 1e-6 * layout.area:
            raise FemcrowdError(
                f"gmsh covered {area:.6g} m² of the plan's {layout.area:.6g} m²; "
                "try another mesh size"
            )

    def along(self, edges: Iterable[Edge]) -> Indices:
        """The mesh's edges that make up some of the layout's, directed alike."""
        parts = [
            self._pieces[self._numbers[undirected((a, b))]][:, :: 1 if a < b else -1]
            for a, b in edges
        ]
        return np.concatenate([np.empty((0, 2), np.int64), *parts])

    def mesh_arguments(self, points: Floats) -> dict[str, Any]:
        """What `Mesh` takes, with the vertices at `points`, and neighbours close in memory."""
        point_order, cell_order = local_order(points, self.triangles)
        renumbered, faces, layout = np.argsort(point_order), self.faces[cell_order], self._layout
        return {
            "points": points[point_order],
            "triangles": renumbered[self.triangles[cell_order]],
            "lines": {name: renumbered[self.along(own)] for name, own in layout.lines.items()},
            "zones": {n: np.flatnonzero(np.isin(faces, own)) for n, own in layout.zones.items()},
            "walls": renumbered[self.along(layout.thin_walls)],
        }

    def _source(self, refinement: Refinement) -> dict[str, Any]:
        return {
            "size": refinement.size,
            "edges": [self._numbers[undirected(edge)] for edge in refinement.edges],
            "faces": refinement.faces,
            "longest": _lengths(self._layout, refinement.edges).max(),
            **refinement.scope,
        }


def _lengths(layout: Layout, edges: list[Edge]) -> Floats:
    return norm(np.diff(layout.points[edges], axis=1))[:, 0]
