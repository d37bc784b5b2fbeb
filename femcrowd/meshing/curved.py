"""Round walls: which mesh edges stand for arcs, and quadratic triangles that follow them."""

from dataclasses import replace

import numpy as np
import skfem

from femcrowd.arrays import Floats, Mask, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.meshing.scikit_fem import skfem_in_plan

_LONGEST_CHORD = 0.8  # radii, a little over an eighth of the circle
_DEEPEST_BULGE = 0.75  # share of a triangle's corner that an arc may take; all of it would fold it


def true_midpoints(mesh: Mesh) -> Floats:
    """The middle of each facet, shape (f, 2): on the arc, where the facet is a circle's chord."""
    facets = facets_of(mesh)
    ends = mesh.points[facets.vertices]
    middles = ends.mean(axis=1)
    outlines = _outlines(mesh)
    rounding = 1e-13 * abs(mesh.points).max()
    for circle in mesh.circles:
        off_rim = abs(norm(ends - circle.center) - circle.radius).max(axis=1)
        short = facets.lengths <= _LONGEST_CHORD * circle.radius
        chords = np.flatnonzero(outlines & short & (off_rim <= 1e-6 * circle.radius + rounding))
        spokes = middles[chords] - circle.center
        bulges = spokes * (circle.radius / norm(spokes) - 1)[:, None]
        entered = facets.cells[chords, ((bulges * facets.normals[chords]).sum(axis=1) > 0) * 1]
        apexes = 3 * mesh.centroids[entered] - ends[chords].sum(axis=1)
        heights = 2 * mesh.areas[entered] / facets.lengths[chords]
        sharpest = np.arcsin(
            heights / norm(apexes[:, None] - ends[chords]).max(axis=1).clip(heights)
        )
        bend = np.arctan(4 * norm(bulges) / facets.lengths[chords])
        safe = (entered < 0) | (bend <= _DEEPEST_BULGE * sharpest)
        middles[chords[safe]] += bulges[safe]
    return middles


def lagrange_basis(mesh: Mesh, degree: int, intorder: int | None = None) -> skfem.CellBasis:
    """Continuous P1 on straight triangles, or P2 on triangles curved to `mesh.circles`.

    Vertices come first among the degrees of freedom, numbered as in `mesh`.
    """
    plain = skfem_in_plan(mesh)
    if degree == 1:
        return skfem.Basis(plain, skfem.ElementTriP1(), intorder=intorder)
    if mesh.circles:
        order = topology.find_edges(np.sort(facets_of(mesh).vertices, axis=1), plain.facets.T)
        nodes = np.vstack([mesh.points, true_midpoints(mesh)[order]]).T.copy()
        curved = replace(skfem.MeshTri2.from_mesh(plain), doflocs=nodes)
        plain = curved.with_boundaries(plain.boundaries).with_subdomains(plain.subdomains)
    return skfem.Basis(plain, skfem.ElementTriP2(), intorder=intorder)


def _outlines(mesh: Mesh) -> Mask:
    """The facets on a wall or on the rim of a zone."""
    sides = facets_of(mesh).cells
    outlines = sides[:, 1] < 0
    for cells in mesh.zones.values():
        outlines |= np.isin(sides, cells).sum(axis=1) == 1
    return outlines
