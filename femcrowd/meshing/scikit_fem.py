"""Meshes to and from scikit-fem, with their names."""

from typing import Any

import numpy as np
import skfem
from skfem.generic_utils import OrientedBoundary

from femcrowd.arrays import Floats, Indices, cross
from femcrowd.errors import InputError, note
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh


def to_skfem(mesh: Mesh) -> skfem.MeshTri:
    """`mesh` for scikit-fem, numbered alike. Lines become boundaries and zones subdomains.

    The normal of an inner line points to its left, the way in which crossings are counted.
    scikit-fem has no surfaces in space, so a building comes in plan, with a note.
    """
    if mesh.stairs or len(mesh.levels) > 1:
        note(
            "scikit-fem gets the building in plan, without its heights: levels may overlap, so "
            "work on their subdomains, and flights have the areas and lengths of their plan"
        )
    return skfem_in_plan(mesh)


def skfem_in_plan(mesh: Mesh) -> skfem.MeshTri:
    """`to_skfem`, for callers that allow for the levels and slopes of a building."""
    plain = skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
    boundaries = {}
    for name, edges in mesh.lines.items():
        facets = topology.find_edges(plain.facets.T, np.sort(edges, axis=1))
        inner = plain.f2t[1, facets] >= 0
        first_is_left = _is_left(mesh.points, edges, mesh.centroids[plain.f2t[0, facets]])
        boundaries[name] = OrientedBoundary(facets, (inner & first_is_left).astype(int))
    zones = {name: cells.copy() for name, cells in mesh.zones.items()}
    return plain.with_boundaries(boundaries).with_subdomains(zones)


def linear_basis(mesh: Mesh, **options: Any) -> skfem.Basis:
    """The P1 basis whose local functions follow the corners of `mesh.triangles` in order."""
    return basis_on(mesh.points, mesh.triangles, **options)


def basis_on(points: Floats, triangles: Indices, **options: Any) -> skfem.Basis:
    """`linear_basis` on bare arrays."""
    plain = skfem.MeshTri(points.T.copy(), triangles.T.copy(), sort_t=False)
    return skfem.Basis(plain, skfem.ElementTriP1(), **options)


def from_skfem(source: skfem.MeshTri) -> Mesh:
    """A scikit-fem triangle mesh, with boundaries as lines and subdomains as zones.

    A boundary with no orientation runs towards larger x or y, whichever it spans more.
    """
    if not isinstance(source, skfem.MeshTri):
        raise InputError(
            f"from_skfem takes a MeshTri, not a {type(source).__name__}; "
            "split quadrilaterals with to_meshtri()"
        )
    points = source.p.T
    lines = {}
    for name, facets in (source.boundaries or {}).items():
        edges = source.facets[:, np.asarray(facets)].T
        if getattr(facets, "ori", None) is not None:
            behind = points[source.t[:, source.f2t[facets.ori, np.asarray(facets)]]].mean(axis=0)
            edges = np.where(_is_left(points, edges, behind)[:, None], edges[:, ::-1], edges)
        elif len(edges):
            edges = np.concatenate([_rising(points, chain) for chain in topology.chains(edges)])
        lines[name] = edges
    return Mesh(points, source.t.T, lines, source.subdomains)


def _is_left(points: Floats, edges: Indices, places: Floats) -> np.ndarray:
    start, end = points[edges.T]
    return cross(end - start, places - start) > 0


def _rising(points: Floats, chain: Indices) -> Indices:
    span = points[chain[-1, 1]] - points[chain[0, 0]]
    return chain if span[abs(span).argmax()] >= 0 else chain[::-1, ::-1]
