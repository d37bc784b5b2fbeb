"""Continuous linear elements. For each stream i and hat function v:

    d/dt ∫ ρᵢ v + s(ρᵢ, v) = ∫ ρᵢ vᵢ·∇v − ∫_doors Fᵢ v

A hat function is a sum of the shape functions of DG(1), whose fluxes between cells then cancel. So
this is DG(1) with the stabilisation s, projected onto continuous functions. With a lumped mass
matrix, that projection is the mean of the cells' values at each vertex.

Where the density should jump, or people must be counted or held on a facet, the values at a vertex
are left apart, and the numerical flux couples the cells.
"""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_array
from skfem.helpers import dot, grad, jump

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled
from femcrowd.errors import InputError
from femcrowd.transport.dg import DiscontinuousGalerkin, Fields, Motion
from femcrowd.transport.floor import Floor
from femcrowd.transport.grid import Grid
from femcrowd.transport.own_parts import call_part
from femcrowd.transport.schemes import Galerkin

_PENALTY = 0.01
_MASS_ITERATIONS = 2
_THIN = 1e-10  # people/m²; in a thinner cell, the rounding of a slope could make the mean negative


def interior_penalty(basis: skfem.CellBasis, speed: float) -> Any:
    """The default stabilisation: s = γ speed Σ h² ∫ [∂ρ/∂n][∂v/∂n] over inner facets."""

    @skfem.BilinearForm
    def form(u: Any, v: Any, w: Any) -> Any:
        of_u, of_v = jump(w, dot(grad(u), w.n), dot(grad(v), w.n))
        return _PENALTY * speed * w.h**2 * of_u * of_v

    if not (basis.mesh.f2t[1] >= 0).any():
        return csr_array((basis.N, basis.N))
    sides = [skfem.InteriorFacetBasis(basis.mesh, basis.elem, side=n, intorder=1) for n in (0, 1)]
    return skfem.asm(form, sides, sides)


class ContinuousGalerkin(DiscontinuousGalerkin):
    """`counted` are the facets on which people are counted."""

    def __init__(self, floor: Floor, scheme: Galerkin, counted: Indices) -> None:
        super().__init__(floor, scheme)
        grid, basis = floor.grid, self.space.basis
        if scheme.stabilisation:
            matrix = call_part(
                scheme, "stabilisation", (basis.N, basis.N), basis, floor.law.forward
            )
        else:
            matrix = interior_penalty(basis, floor.law.forward)
        self._stabilisation = _checked(csr_array(matrix))
        self._scales = floor.factors[:, None, None] * floor.pace[:, None]
        self._scales[[not goal.moves for goal in floor.stream_goals]] = 0
        self._standing = np.flatnonzero([not goal.moves for goal in floor.stream_goals])

        is_seam = floor.steps.copy()
        is_seam[counted] = True
        for goal in floor.goals:
            is_seam |= ~goal.passable
            is_seam[goal.outlets.facets[goal.outlets.facets >= 0]] = True
        self._may_join = np.ones(len(grid.points), bool)
        self._may_join[grid.facet_vertices[is_seam & (grid.facet_cells[:, 1] >= 0)]] = False
        sums = abs(self._stabilisation).sum(axis=1).reshape(-1, 3) * self._scales.max(axis=0)
        self._stiffest = float(
            (np.bincount(grid.triangles.ravel(), sums.ravel()) * 3 * grid.vertex_share).max()
        )

    def rate(self, u: Floats, motion: Motion, gains: Floats) -> Floats:
        loads = (self._stabilisation @ u.reshape(len(u), -1).T).T.reshape(u.shape)
        rate = super().rate(u, motion, gains)
        return _consistent(self.floor.grid, u, rate, self.space.solve_mass(self._scales * loads))

    def limit(self, u: Floats, fields: Fields, held: Indices) -> Floats:
        grid, (jumps, trust) = self.floor.grid, self._limit(u, fields)
        joined = self._may_join & (trust == 1) & ~jumps[..., 2].any(axis=0)
        joined[grid.facet_vertices[held]] = False
        for stream in self._standing:  # they keep their places
            joined[grid.triangles[u[stream].any(axis=1)]] = False
        for own in u:
            _join(grid, joined, own)
        return u

    def own_rate(self) -> float:
        return self._stiffest


def _checked(matrix: csr_array) -> csr_array:
    """The three rows of a cell must add up to zero, or people would pass the counters unseen."""
    sums, sizes = matrix[::3] + matrix[1::3] + matrix[2::3], abs(matrix).max()
    if not abs(sums).max() <= 1e-9 * sizes:
        raise InputError(
            "the stabilisation is not finite, or does not conserve people; "
            "let the test function enter only by its gradient"
        )
    return matrix


@compiled
def _join(grid: Grid, joined: Mask, values: Floats) -> None:
    """Give the corners at each `joined` vertex their mean. It keeps head count and bounds."""
    triangles, means = grid.triangles, np.zeros(len(joined))
    for cell in range(len(values)):
        for corner in range(3):
            means[np.uint32(triangles[cell, corner])] += grid.areas[cell] * values[cell, corner]
    for cell in range(len(values)):
        for corner in range(3):
            vertex = np.uint32(triangles[cell, corner])
            if joined[vertex]:
                values[cell, corner] = means[vertex] * grid.vertex_share[vertex]


@compiled
def _consistent(grid: Grid, u: Floats, rate: Floats, damping: Floats) -> Floats:
    """`rate` less `damping`, with slopes such that joining it solves with the consistent mass.

    The mass matrix weighs a cell's slope by a quarter of what the lumped one does. So joining the
    means, plus a quarter of these slopes, plus three quarters of the answer's, gives the answer.
    Cells at a vertex where `u` jumps stay as they are.
    """
    triangles, count = grid.triangles, len(grid.points)
    for stream in range(len(u)):
        latest, joined, own = np.empty(count), np.ones(count, np.bool_), rate[stream]
        for cell in range(len(own)):
            for corner in range(3):
                latest[np.uint32(triangles[cell, corner])] = u[stream, cell, corner]
        for cell in range(len(own)):
            for corner in range(3):
                vertex = np.uint32(triangles[cell, corner])
                joined[vertex] &= latest[vertex] == u[stream, cell, corner]
        smooth = np.empty(len(own), np.bool_)
        for cell in range(len(own)):
            a, b, c = triangles[cell, 0], triangles[cell, 1], triangles[cell, 2]
            smooth[cell] = joined[np.uint32(a)] & joined[np.uint32(b)] & joined[np.uint32(c)]
            smooth[cell] &= u[stream, cell, 0] + u[stream, cell, 1] + u[stream, cell, 2] > _THIN
            for corner in range(3 * smooth[cell]):
                own[cell, corner] -= damping[stream, cell, corner]
        given = own.copy()
        for _ in range(_MASS_ITERATIONS):
            _join(grid, joined, own)
            for cell in range(len(own)):
                mean = (given[cell, 0] + given[cell, 1] + given[cell, 2]) / 3
                answer = (own[cell, 0] + own[cell, 1] + own[cell, 2]) / 3
                for corner in range(3):
                    slope = own[cell, corner] - answer - (given[cell, corner] - mean)
                    own[cell, corner] = given[cell, corner] + 0.75 * slope * smooth[cell]
    return rate
