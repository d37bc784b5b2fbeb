"""A problem on scikit-fem: the gradient operator, the arrivals and the exits."""

from collections.abc import Callable

import numpy as np
import skfem
from scipy.sparse import csr_array

from femcrowd.arrays import Floats, Indices, norm
from femcrowd.meshing import topology
from femcrowd.meshing.curved import lagrange_basis
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.groups import Inflow
from femcrowd.model.problem import Problem, pace_of, speed_factors_of
from femcrowd.steady.matrices import Pattern
from femcrowd.steady.scope import constant_rate, open_goals, sample_steady

# The fewest points that keep the order. The flux has one free value at each.
_RULES = {
    1: (np.full((2, 1), 1 / 3), np.array([1 / 2])),
    2: (np.array([[1, 4, 1], [1, 1, 4]]) / 6, np.full(3, 1 / 6)),
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_ALONG = (_NODES + 1) / 2
# The shape functions of a facet's two ends and middle, at its Gauss points, and their slopes.
_SHAPES = {
    1: np.array([1 - _ALONG, _ALONG]),
    2: np.array([(_ALONG - 1) * _NODES, _ALONG * _NODES, 1 - _NODES**2]),
}
_SLOPES = {
    1: np.outer([-1, 1], np.ones(4)),
    2: np.array([2 * _NODES - 1, 2 * _NODES + 1, -4 * _NODES]),
}


class Space:
    """The discrete problem. It covers `cells`: the floor that arrivals can reach, less goal zones.

    Attributes:
        basis: the potential's basis on the whole mesh.
        rule: the same, at the quadrature points where the flux lives.
        pace: βk in every cell of the mesh.
        dofs: the degrees of freedom of `cells`. Unknowns are numbered by their place in it.
        weights: (p,) the area that each quadrature point stands for.
        gradient: (2p, unknowns), from φ to βk ∂φ/∂x at all points, then βk ∂φ/∂y.
        skfem_facets: scikit-fem's number for each facet of the mesh.
        facet_dofs: (f, degree + 1) the degrees of freedom of each facet of the mesh.
        arrivals: people/s at each facet of the mesh, and `load` at each unknown.
        goals: the facets of each open goal, and `at_goal` whether a facet is among them.
        onward: the seconds still to go at each degree of freedom on an open goal; else infinite.
        exits: the unknowns on goals, and `exit_potential` the same seconds there.
        exit_widths: the metres of goal that each of them stands for.
    """

    def __init__(self, problem: Problem, degree: int) -> None:
        mesh, group = problem.mesh, problem.groups[0]
        self.problem, self.mesh, self.degree = problem, mesh, degree
        self.basis = lagrange_basis(mesh, degree)
        self.rule = skfem.Basis(self.basis.mesh, self.basis.elem, quadrature=_RULES[degree])
        self.pace = speed_factors_of(problem)[0] * pace_of(problem)
        facets = facets_of(mesh)
        self.facet_dofs = facets.vertices
        self.skfem_facets = topology.find_edges(self.basis.mesh.facets.T, np.sort(facets.vertices))
        if degree == 2:
            middles = self.basis.facet_dofs[0, self.skfem_facets]
            self.facet_dofs = np.column_stack([facets.vertices, middles])

        load, self.arrivals = np.zeros(self.basis.N), np.zeros(len(facets.cells))
        for inflow in group.inflow:
            on_line = line_facets(mesh, inflow.line)[0]
            shares = self._arrivals(inflow, on_line)
            np.add.at(load, self.facet_dofs[on_line], shares)
            self.arrivals[on_line] += shares.sum(axis=1)
        self.goals, self.cells = open_goals(problem, self.arrivals)
        self.at_goal = np.isin(np.arange(len(facets.cells)), np.concatenate([*self.goals.values()]))

        self.dofs, local = np.unique(self.basis.element_dofs[:, self.cells], return_inverse=True)
        self.load = load[self.dofs]
        local = local.reshape(-1, len(self.cells))
        self._lay_exits()
        self.weights = self.rule.dx[self.cells].ravel()
        slopes = np.array([shape[0].grad[:, self.cells] for shape in self.rule.basis])
        slopes *= self.pace[self.cells, None]
        rows = np.arange(2 * len(self.weights)).reshape(slopes.shape[1:])
        rows, columns = np.broadcast_arrays(rows, local[:, None, :, None])
        self.gradient = csr_array((slopes.ravel(), (rows.ravel(), columns.ravel())))
        self._slopes = slopes.transpose(0, 1, 3, 2).copy()  # (shape function, axis, point, cell)
        self._pattern = Pattern(local, mesh.centroids[self.cells])

    def outflow(self, flow: Floats) -> Floats:
        """∫ q·∇v plus the arrivals: the people/s who vanish at each unknown. `flow` is q/βk."""
        return self.load + self.gradient.T @ (flow * self.weights).ravel()

    def _arrivals(self, inflow: Inflow, facets: Indices) -> Floats:
        """∫ flux × v along each facet, for each of its shape functions v."""
        nodes = self.basis.doflocs.T[self.facet_dofs[facets]]
        lengths = norm(np.einsum("fnx,ng->fgx", nodes, _SLOPES[self.degree])) * _WEIGHTS / 2
        if inflow.flux is None:
            people = lengths * constant_rate(inflow) / lengths.sum()
        else:
            x, y = np.einsum("fnx,ng->xfg", nodes, _SHAPES[self.degree])
            people = lengths * sample_steady(inflow.flux, f"the flux at {inflow.line!r}", x, y)
        return people @ _SHAPES[self.degree].T

    def _lay_exits(self) -> None:
        self.onward = np.full(self.basis.N, np.inf)
        functions = {door.name: door.potential for door in self.problem.exits}
        for name, facets in self.goals.items():
            dofs, values = np.unique(self.facet_dofs[facets]), np.zeros(1)
            if name in self.mesh.zones:
                dofs = np.unique(self.basis.element_dofs[:, self.mesh.zones[name]])
            if (function := functions.get(name)) is not None:
                x, y = self.basis.doflocs[:, dofs]
                what = f"the potential of exit {name!r}"
                values = sample_steady(function, what, x, y, signed=True)
            self.onward[dofs] = np.minimum(self.onward[dofs], values)
        self.onward /= speed_factors_of(self.problem)[0]
        self.exits = np.flatnonzero(np.isfinite(self.onward[self.dofs]))
        self.exit_potential = self.onward[self.dofs[self.exits]]
        lengths = facets_of(self.mesh).lengths * self.at_goal
        widths = np.outer(lengths, _SHAPES[self.degree] @ _WEIGHTS / 2)
        self.exit_widths = np.bincount(self.facet_dofs.ravel(), widths.ravel())[
            self.dofs[self.exits]
        ]

    def solver(
        self, even: Floats, extra: Floats, axis: Floats, at_exits: Floats
    ) -> Callable[[Floats], Floats]:
        """Solves with the matrix of ∫ ∇v·(`even` I + `extra` a aᵀ)∇φ, plus a diagonal at exits."""
        tensor = (np.eye(2)[:, :, None] * even + extra * axis * axis[:, None]) * self.weights
        tensor = tensor.reshape(2, 2, len(self.cells), -1).transpose(0, 1, 3, 2).copy()
        fluxes = np.einsum("xypc,jypc->jxpc", tensor, self._slopes)
        diagonal = np.zeros(len(self.dofs))
        diagonal[self.exits] = at_exits
        return self._pattern.solver(np.einsum("ixpc,jxpc->ijc", self._slopes, fluxes), diagonal)
