"""From the density to the cost of walking, as people see it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.problem import Problem, pace_of
from femcrowd.solvers.compiled import compiled
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.tables import LawTable, cost_at, interval_of

_OWN_SHARE = 0.2
_BLEND_GAIN, _MOST_BLEND = 1.5, 0.5


class View(NamedTuple):
    """What the eikonal solver needs: a cost for each cell, and a blend for each vertex."""

    cost: Floats
    blend: Floats


class Perception:
    """Gives each cell's cost in s/m, for a group whose speed factor is 1.

    The density that sets it is mostly the mean at the cell's corners. With the cell's own alone,
    paths slip along the edges of dense cells and stripes grow. With a smoothing length ℓ it
    is instead ρ̃, where ρ̃ − ℓ²Δρ̃ = ρ, which does not see through walls.
    """

    def __init__(self, problem: Problem, grid: Grid, law: LawTable) -> None:
        self._grid, self._law = grid, law
        self._slowness = 1 / pace_of(problem)
        self._smooth = _smoother(problem.mesh, problem.smoothing) if problem.smoothing else None

    def view(self, density: Floats) -> View:
        """The view of a total `density`, shape (cells,)."""
        at_vertices = _vertex_means(self._grid, density)
        own = _OWN_SHARE
        if self._smooth is not None:
            at_vertices, own = self._smooth(at_vertices), 0.0
        cost = _cell_costs(self._grid, self._law, density, at_vertices, own, self._slowness)
        return View(cost, _blends(self._law, at_vertices))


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


@compiled
def _blends(law: LawTable, density: Floats) -> Floats:
    """Crosswind diffusion in proportion to the feedback to be damped; none without people."""
    blend = np.empty(len(density))
    for vertex in range(len(density)):
        row, _ = interval_of(law, density[vertex])
        blend[vertex] = (
            min(_BLEND_GAIN * law.feedback[row] / law.forward, _MOST_BLEND) if row else 0.0
        )
    return blend
