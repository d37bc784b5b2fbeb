"""The density within each cell, under a scheme of degree 1 or 2.

It is given by its values at the cell's Lagrange nodes, in the order of `Frame.coefficients`.
"""

from collections.abc import Mapping

import numpy as np

from femcrowd.arrays import Floats, Indices, cross
from femcrowd.meshing.mesh import Mesh, points_in_space
from femcrowd.stepping.frame import Frame

NODAL = "nodal_"  # before a field's name, where it stands beside the cell means


def polynomials_of(frame: Frame) -> dict[str, Floats]:
    """`density` and each `density_<group>` at the nodes; empty if the frame has only means."""
    return _with_total(frame.coefficients) if frame.coefficients else {}


def nodal_fields(frame: Frame) -> dict[str, Floats]:
    """The densities at the points of `separate_cells`. Means alone count as constants."""
    constants = {group: np.tile(means[:, None], 3) for group, means in frame.densities.items()}
    fields = polynomials_of(frame) or _with_total(constants)
    return {NODAL + name: values.ravel() for name, values in fields.items()}


def separate_cells(mesh: Mesh, nodes: int) -> tuple[Floats, Indices]:
    """Points in space and triangles, with 3 or 6 `nodes` for each cell, so fields may jump."""
    corners = points_in_space(mesh)[mesh.triangles]
    middles = (corners + np.roll(corners, -1, axis=1)) / 2
    points = np.concatenate([corners, middles], axis=1)[:, :nodes].reshape(-1, 3)
    return points, np.arange(len(points)).reshape(-1, nodes)


def barycentric(mesh: Mesh, cells: Indices, points: Floats) -> Floats:
    """The weight λ of each corner of `cells` at `points`, shape (k, 3)."""
    spokes = mesh.points[mesh.triangles[cells]] - points[:, None]
    weights = cross(np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1))
    return weights / weights.sum(axis=1, keepdims=True)


def evaluate(values: Floats, weights: Floats) -> Floats:
    """Polynomials with nodal `values`, (k, 3) or (k, 6), each at its `barycentric` weights."""
    if values.shape[1] == 6:
        weights = np.hstack([weights * (2 * weights - 1), 4 * weights * np.roll(weights, -1, 1)])
    return (values * weights).sum(axis=1)


def _with_total(groups: Mapping[str, Floats]) -> dict[str, Floats]:
    total = np.sum(list(groups.values()), axis=0)
    return {"density": total, **{f"density_{group}": own for group, own in groups.items()}}
