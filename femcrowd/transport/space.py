"""Polynomials of one degree in each cell, on scikit-fem's Lagrange elements.

Coefficients have the shape (streams, cells, nodes). The cells are affine, so each integral is a
matrix of the reference cell, and each is worked out for all cells by one matrix product.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import skfem
from skfem.quadrature import get_quadrature

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.transport.grid import Grid, gauss_rule, side_points

_ELEMENTS = (skfem.ElementTriP0, skfem.ElementTriP1, skfem.ElementTriP2)
_CORNERS = np.array([[0.0, 0], [1, 0], [0, 1]])
_PROJECTION_ORDER = 8


class Space:
    """Polynomials of `degree` on `grid`, with q quadrature points in a cell and g on a side.

    Attributes:
        basis: scikit-fem's. Its dofs are the coefficients of one stream, flattened.
        inside, on_sides: the barycentric coordinates of those points, (q, 3) and (3g, 3).
        weights: (q,) each inner point's share of its cell, and `node_weights` each node's.
        points: the facets' points, as places in what `traces` gives.
        inside_to_sides: (q, 3g) takes values at the inner points to those on the sides.
    """

    def __init__(self, grid: Grid, degree: int) -> None:
        self.grid, self.degree, self._element = grid, degree, _ELEMENTS[degree]()
        mesh = skfem.MeshTri(grid.points.T.copy(), grid.triangles.T.copy(), sort_t=False)
        centroid = np.full((2, 1), 1 / 3), np.array([0.5])
        rule = get_quadrature(self._element, 2 * degree) if degree else centroid
        self.basis = skfem.Basis(mesh, skfem.ElementDG(self._element), quadrature=rule)
        along, gauss_weights = gauss_rule(degree + 1)
        sides = _CORNERS[:, None] + along[:, None] * (np.roll(_CORNERS, -1, 0) - _CORNERS)[:, None]
        sides = sides.reshape(-1, 2).T
        self.inside, self.on_sides = _barycentric(rule[0]), _barycentric(sides)

        self._values, gradients = self._shapes(rule[0])
        self._traces = self._shapes(sides)[0]
        self.weights = rule[1] / rule[1].sum()
        self.node_weights = (self._values @ self.weights).round(14)
        self.node_weights /= self.node_weights.sum()
        self._mass = (self._values * self.weights) @ self._values.T  # of a cell of unit area
        inverse = np.linalg.inv(self._mass)
        self._projection = (self._values * self.weights).T @ inverse
        self._lift = self._traces.T @ inverse
        self._stiffness = (gradients * self.weights).transpose(1, 2, 0) @ inverse
        self.inside_to_sides = self._projection @ self._traces
        cosines = (grid.plan_areas / grid.areas)[:, None]  # a step along a slope is shorter in plan
        self._to_reference = np.ascontiguousarray(self.basis.mapping.invDF(rule[0]) * cosines)
        self._per_area = np.repeat(1 / grid.areas[:, None], len(inverse), axis=1)
        self.points = side_points(grid, gauss_weights)

    def values(self, coefficients: Floats) -> Floats:
        """At the inner points, shape (streams, cells, q)."""
        return coefficients @ self._values

    def traces(self, coefficients: Floats) -> Floats:
        """At the points on the sides, shape (streams, cells × 3g)."""
        return (coefficients @ self._traces).reshape(len(coefficients), -1)

    def means(self, coefficients: Floats) -> Floats:
        """Over each cell."""
        return coefficients @ self.node_weights

    def projected(self, values: Floats) -> Floats:
        """M⁻¹ ∫ s v, for s at the inner points."""
        return values @ self._projection

    def against_gradients(self, vectors: Floats) -> Floats:
        """M⁻¹ ∫ F·∇v, for F at the inner points, shape (2, streams, cells, q)."""
        parts = np.einsum("ijcq,jscq->iscq", self._to_reference, vectors)
        return parts[0] @ self._stiffness[0] + parts[1] @ self._stiffness[1]

    def lifted(self, gains: Floats) -> Floats:
        """M⁻¹ Σ gain × v, for the people/s that come in at each point of `traces`."""
        return (gains.reshape(len(gains), len(self._per_area), -1) @ self._lift) * self._per_area

    def solve_mass(self, loads: Floats) -> Floats:
        """M⁻¹ `loads`, of the coefficients' shape."""
        return (loads @ np.linalg.inv(self._mass)) * self._per_area

    def project(self, cells: Indices, function: Callable[..., Any]) -> tuple[Floats, Floats]:
        """The L2 projection of a density ρ(x, y) in `cells`, and its means."""
        places, weights = get_quadrature(self._element, _PROJECTION_ORDER)
        x, y = self.grid.points.T[:, self.grid.triangles[cells]] @ _barycentric(places).T
        values = checks.sample(function, "the starting density", x, y) * (weights / weights.sum())
        coefficients = values @ self._shapes(places)[0].T @ np.linalg.inv(self._mass)
        return coefficients, self.means(coefficients)

    def places_of(self, cells: Indices, facets: Indices) -> Indices:
        """The places in `traces` of the points of `facets` as seen from `cells`, shape (k, g)."""
        count = len(self.points.weights)
        numbers = facets[:, None] * count + np.arange(count)
        is_first = (self.grid.facet_cells[facets, 0] == cells)[:, None]
        return np.where(is_first, self.points.left[numbers], self.points.right[numbers])

    def _shapes(self, places: Floats) -> tuple[Floats, Floats]:
        """The shape functions at reference `places`, (nodes, k), and gradients, (nodes, 2, k)."""
        shapes = [self._element.lbasis(places, n) for n in range(len(self._element.doflocs))]
        return np.array([value for value, _ in shapes]), np.array([slope for _, slope in shapes])


def _barycentric(places: Floats) -> Floats:
    return np.column_stack([1 - places.sum(axis=0), *places])
