"""From the density to the cost of walking, as people see it."""

from collections.abc import Callable

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.problem import Problem, pace_of
from femcrowd.solvers.compiled import compiled
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.tables import LawTable, cost_at


class Perception:
    """Gives each cell's cost in s/m, for a group whose speed factor is 1.

    The density that sets it is half the cell's own and half the mean at its corners. With its own
    alone, paths slip along the edges of dense cells and stripes grow. With a smoothing length ℓ it
    is instead ρ̃, where ρ̃ − ℓ²Δρ̃ = ρ, which does not see through walls.
    """

    def __init__(self, problem: Problem, grid: Grid, law: LawTable) -> None:
        self._grid, self._law = grid, law
        self._slowness = 1 / pace_of(problem)
        self._smooth = _smoother(problem.mesh, problem.smoothing) if problem.smoothing else None

    def cost(self, density: Floats) -> Floats:
        """The cost for a total `density`, both of shape (cells,)."""
        at_vertices = _vertex_means(self._grid, density)
        if self._smooth is None:
            return _cell_costs(self._grid, self._law, density, at_vertices, 0.5, self._slowness)
        smooth = self._smooth(at_vertices)
        return _cell_costs(self._grid, self._law, density, smooth, 0.0, self._slowness)


def _smoother(mesh: Mesh, length: float) -> Callable[[Floats], Floats]:
    import skfem  # slow to import
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu
    from skfem.models import laplace, unit_load

    from femcrowd.meshing.scikit_fem import to_skfem

    basis = skfem.Basis(to_skfem(mesh), skfem.ElementTriP1())
    mass = unit_load.assemble(basis)
    matrix = (diags_array(mass) + length**2 * laplace.assemble(basis)).tocsc()
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A")
    return lambda values: factors.solve(mass * values)


@compiled
def _vertex_means(grid: Grid, density: Floats) -> Floats:
    triangles, areas = grid.triangles, grid.areas
    means = np.zeros(len(grid.vertex_share))
    for cell in range(len(density)):
        for corner in range(3):
            means[triangles[cell, corner]] += density[cell] * areas[cell]
    for vertex in range(len(means)):
        means[vertex] *= grid.vertex_share[vertex]
    return means


@compiled
def _cell_costs(
    grid: Grid, law: LawTable, density: Floats, at_vertices: Floats, own: float, slowness: Floats
) -> Floats:
    triangles = grid.triangles
    cost = np.empty(len(density))
    for cell in range(len(density)):
        around = 0.0
        for corner in range(3):
            around += at_vertices[triangles[cell, corner]]
        cost[cell] = slowness[cell] * cost_at(law, own * density[cell] + (1 - own) / 3 * around)
    return cost
