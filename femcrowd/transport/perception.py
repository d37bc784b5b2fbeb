"""The density by which people choose their way, at the vertices."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.compiled.jit import compiled_loosely, uint32
from femcrowd.meshing.mesh import Mesh
from femcrowd.transport.grid import Grid

_QUEUE = (0.8, 1.2)  # critical densities, between which a crowd comes to count as a queue
_KEPT_LENGTHS = 8  # smoothing lengths whose matrices stay factorised


@dataclass(frozen=True)
class View:
    """The crowd at one time, at the vertices: the total `density`, and each group's `own`.

    `streams` holds each stream's mean in each cell.
    """

    time: float
    density: Floats
    own: Callable[[int], Floats] | None = None
    streams: Floats | None = None


class Smoother:
    """Solves ρ̃ − ℓ²Δρ̃ = ρ by linear elements. ρ̃ does not see through walls."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._solver = functools.lru_cache(_KEPT_LENGTHS)(self._factorised)

    def __call__(self, density: Floats, length: float) -> Floats:
        """ρ̃ for ρ at the vertices."""
        return self._solver(float(length))(density) if length else density

    def _factorised(self, length: float) -> Callable[[Floats], Floats]:
        # These are slow to import.
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu
        from skfem.models import laplace, unit_load

        from femcrowd.meshing.scikit_fem import linear_basis

        basis = linear_basis(self.mesh)
        mass = unit_load.assemble(basis)
        matrix = (diags_array(mass) + length**2 * laplace.assemble(basis)).tocsc()
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A")
        return lambda values: factors.solve(mass * values)


@compiled_loosely
def vertex_means(grid: Grid, density: Floats) -> Floats:
    """The mean of the cells round each vertex."""
    triangles, areas = grid.triangles, grid.areas
    means = np.zeros(len(grid.vertex_share))
    for cell in range(len(density)):
        if density[cell]:
            people = density[cell] * areas[cell]
            for corner in range(3):
                means[np.uint32(triangles[cell, corner])] += people
    for vertex in range(len(means)):
        means[vertex] *= grid.vertex_share[vertex]
    return means


@compiled_loosely
def filtered(grid: Grid, density: Floats, critical: float) -> Floats:
    """`vertex_means`, and in and beside a queue the mean of those once more.

    There the cost rises so steeply with density that the potential would answer a ripple of the
    mesh's scale faster than a step can follow, and the stream behind would break into stripes.
    """
    triangles, first = grid.triangles, vertex_means(grid, density)
    second, per_span = first.copy(), 1 / ((_QUEUE[1] - _QUEUE[0]) * critical)
    for cell in range(len(density)):
        i, j, k = uint32(triangles[cell, 0]), uint32(triangles[cell, 1]), uint32(triangles[cell, 2])
        above = max(first[i], first[j], first[k]) - _QUEUE[0] * critical
        if above > 0:
            weight = min(above * per_span, 1.0) * grid.areas[cell]
            mean = (first[i] + first[j] + first[k]) / 3
            for vertex in (i, j, k):
                second[vertex] += weight * (mean - first[vertex]) * grid.vertex_share[vertex]
    return second
