"""Numerical fields at quadrature points: their norms, and their transfer between meshes."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import skfem

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, cross
from femcrowd.errors import InputError
from femcrowd.meshing.levels import side_by_side
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.scikit_fem import skfem_in_plan

_INTORDER = 8
_POWERS = np.array([(i, j) for i in range(4) for j in range(4 - i)])


@dataclass(frozen=True)
class Field:
    """`values` at the quadrature points of `basis`, shape (cells, points).

    If `is_means`, only each cell's mean is known, and so only cell means are compared with it.
    `best_order` is the fastest that a field of its space can converge.
    """

    mesh: Mesh
    basis: skfem.Basis
    values: Floats
    best_order: int
    is_means: bool = False

    @property
    def means(self) -> Floats:
        """The mean over each cell."""
        return (self.values * self.basis.dx).sum(axis=1) / self.basis.dx.sum(axis=1)

    @property
    def points(self) -> Floats:
        """The quadrature points, shape (2, cells, points)."""
        return np.asarray(self.basis.global_coordinates())

    def holding(self, values: Floats) -> "Field":
        """A field of the same kind, from `values` that broadcast to the quadrature points."""
        field = replace(self, values=np.broadcast_to(values, self.values.shape))
        if self.is_means:
            return replace(self, values=np.broadcast_to(field.means[:, None], self.values.shape))
        return field

    def sampling(self, function: Callable[[Any, Any], Any]) -> "Field":
        """A field of the same kind, from a function of x and y."""
        x, y = self.points
        return self.holding(checks.sample(function, "the exact solution", x, y, signed=True))

    def centred(self) -> "Field":
        """The field less its mean over the floor."""
        return self.holding(self.values - np.average(self.values, weights=self.basis.dx))

    def norms(self, values: Floats) -> dict[str, float]:
        """∫|v|, √∫v² and max |v|, for `values` at the quadrature points."""
        integral = skfem.Functional(lambda w: w.integrand)
        return {
            "L1": float(integral.assemble(self.basis, integrand=abs(values))),
            "L2": float(integral.assemble(self.basis, integrand=values**2) ** 0.5),
            "max": float(abs(values).max()),
        }

    def seen_from(self, other: "Field") -> "Field":
        """This field on the mesh and quadrature points of `other`."""
        if other.mesh is self.mesh:
            return self
        shifts, other_shifts = side_by_side(self.mesh, other.mesh)
        own = _triangles(self.mesh, shifts)
        if self.is_means:
            return other.holding(self._means_over(own, other.mesh, other_shifts)[:, None])
        points = other.points.reshape(2, -1)
        shifted = points.T + np.repeat(other_shifts, other.values.shape[1], axis=0)
        (_, cells), gaps = shapely.STRtree(own).query_nearest(
            shapely.points(shifted), return_distance=True, all_matches=False
        )
        reach = np.sqrt(np.repeat(other.mesh.areas, other.values.shape[1]))
        _refuse_strays(points.T[gaps > reach])
        return other.holding(self._at(cells, points).reshape(other.values.shape))

    def _means_over(self, own: Any, mesh: Mesh, shifts: Floats) -> Floats:
        """Means over the cells of another mesh, weighted by the exact areas of overlap."""
        others = _triangles(mesh, shifts)
        target, source = shapely.STRtree(own).query(others, predicate="intersects")
        overlap = shapely.area(shapely.intersection(others[target], own[source]))
        covered = np.bincount(target, overlap, len(others))
        _refuse_strays(mesh.centroids[covered < 0.25 * mesh.areas])
        return np.bincount(target, overlap * self.means[source], len(others)) / covered

    def _at(self, cells: Indices, points: Floats) -> Floats:
        """The values at `points` (2, n), from a cubic fitted in each of their `cells`."""
        used, slot = np.unique(cells, return_inverse=True)
        known = self._monomials(used[:, None], self.points[:, used])
        cubics = np.einsum("cmq,cq->cm", np.linalg.pinv(known), self.values[used])
        return (self._monomials(cells, points) * cubics[slot]).sum(axis=-1)

    def _monomials(self, cells: Indices, points: Floats) -> Floats:
        first, second, third = np.moveaxis(self.mesh.points[self.mesh.triangles[cells]], -2, 0)
        offset = np.moveaxis(points, 0, -1) - first
        local = np.stack([cross(offset, third - first), cross(second - first, offset)], axis=-1)
        local /= cross(second - first, third - first)[..., None]
        return (local[..., None, :] ** _POWERS).prod(axis=-1)


def quadrature_on(basis: skfem.Basis) -> skfem.Basis:
    """The space of `basis`, with quadrature fine enough for its errors."""
    return skfem.Basis(basis.mesh, basis.elem, intorder=_INTORDER)


def as_field(mesh: Mesh, given: Any) -> Field:
    """A field from one value for each cell or each vertex, or from a pair (basis, dofs)."""
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], skfem.CellBasis):
        basis, dofs, is_means = quadrature_on(given[0]), _numbers(given[1]), False
        if basis.nelems != len(mesh.triangles) or dofs.shape != (basis.N,):
            raise InputError("the basis must be on the mesh given, with one value for each dof")
    else:
        dofs, cells, vertices = _numbers(given), len(mesh.triangles), len(mesh.points)
        if dofs.shape not in ((cells,), (vertices,)) or cells == vertices:
            raise InputError(
                f"values of shape {dofs.shape} do not tell a field on {cells} cells from one on "
                f"{vertices} vertices; give one value for each, or a pair (basis, dofs)"
            )
        is_means = len(dofs) == cells
        element = skfem.ElementTriP0() if is_means else skfem.ElementTriP1()
        basis = skfem.Basis(skfem_in_plan(mesh), element, intorder=_INTORDER)
    values = np.asarray(basis.interpolate(dofs))
    if values.ndim != 2:
        raise InputError("the field is a vector; study one component at a time")
    return Field(mesh, basis, values, 2 if is_means else basis.elem.maxdeg + 1, is_means)


def _numbers(given: Any) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"expected a problem, a number, an array or a pair (basis, dofs), "
            f"not {reprlib.repr(given)}"
        ) from None
    if not np.isfinite(values).all():
        raise InputError("the field holds NaN or infinite values; it must be finite everywhere")
    return values


def _refuse_strays(places: Floats) -> None:
    for place in places[:1]:
        raise InputError(
            f"the meshes do not cover the same floor at {checks.place(place)}; mesh one plan, "
            "and finely enough to follow its walls"
        )


def _triangles(mesh: Mesh, shifts: Floats) -> Any:
    return shapely.polygons(mesh.points[mesh.triangles] + shifts[:, None])
