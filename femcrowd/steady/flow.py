"""A steady flow, as users see it."""

from functools import cached_property

import numpy as np
import skfem

from femcrowd.arrays import Floats, Mask
from femcrowd.eikonal.marching import least_times
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import facets_of
from femcrowd.steady import stream, voids
from femcrowd.steady.branch import Branch
from femcrowd.steady.interior import Outcome
from femcrowd.steady.space import Space
from femcrowd.stepping.frame import each_way
from femcrowd.stepping.peak import peak_of

# Below this d ln c/d ln q the cost hardly fixes the flow, and the elements scatter it.
_FLAT = {1: 0.1, 2: 0.01}
# Two Gauss points on each side of the reference cell, in scikit-fem's order of sides.
_NEAR, _FAR = 0.5 - 12**-0.5, 0.5 + 12**-0.5
_ON_SIDES = np.array([[_NEAR, _FAR, _FAR, _NEAR, 0, 0], [0, 0, _NEAR, _FAR, _NEAR, _FAR]])


class SteadyFlow:
    """The steady state of a problem. Get one from `solve_steady`.

    Attributes:
        problem, mesh, regime, degree: what was solved, and how.
        basis: the scikit-fem basis of `potential`. Its cells are numbered as in `mesh`.
        density: the mean people/m² of each cell.
        flux: (cells, 2), the mean people/(m·s) of each cell.
        choked_area: the m² on which the flow is held at capacity. There the solution has left the
            regime's range, and is given the critical density.
        residual: the largest of three relative errors: people lost or made, the mismatch with the
            speed law, and the cost that people could still save by another way.
        iterations: the linear systems that were factorised.
        warnings: those of `solve_steady`, each with a `kind` and a `message`.
    """

    def __init__(self, space: Space, branch: Branch, regime: str, outcome: Outcome) -> None:
        self.problem, self.mesh, self.basis = space.problem, space.mesh, space.basis
        self.regime, self.degree = regime, space.degree
        self.warnings: list[dict[str, str]] = []
        self.residual, self.iterations = outcome.residual, outcome.iterations
        self._space, self._branch, self._state = space, branch, outcome.state
        state, points = outcome.state, len(space.weights)
        self._weights = space.rule.dx / space.rule.dx.sum(axis=1, keepdims=True)
        self._flux = self._spread(state.flow[1:]) * space.pace[:, None]

        # Of two factors whose product has gone to zero, the relatively smaller one is zero.
        flow = np.hypot(*state.flow[1:])
        typical = flow**2 @ space.weights / (flow @ space.weights)
        too_flat = 1 - np.hypot(*state.cost[1:]) / state.cost[0]
        empty = (flow / typical < np.minimum(too_flat, 1e-3)) & (branch.free_cost > 0)
        delay = state.price[:points] / state.cost[0]
        choked = delay > np.maximum(state.slack[:points] / branch.capacity, 1e-3)
        self.choked_area = float(choked @ space.weights)
        self._delay = self._spread(delay * choked).max(axis=1)

        self._used = np.isin(np.arange(len(space.pace)), space.cells)
        self._raw_flow = self._spread(flow * ~empty)
        self._flow = self._unscattered(self._spread(state.flow[1:] * ~empty))
        self.density: Floats = (self._density_of(self._flow) * self._weights).sum(axis=1)
        self.flux: Floats = (self._flow * self._weights).sum(axis=2).T * space.pace[:, None]

    def __repr__(self) -> str:
        return f"<SteadyFlow, {self.regime}, P{self.degree}, {self.people:.6g} people inside>"

    @property
    def people(self) -> float:
        """The number of people on the floor."""
        return float(self.density @ self._space.rule.dx.sum(axis=1))

    def density_at(self, basis: skfem.CellBasis) -> Floats:
        """People/m² at the quadrature points of a basis on `self.basis.mesh`: (cells, points)."""
        own = self.basis.mesh
        if not isinstance(basis, skfem.CellBasis) or not np.array_equal(basis.mesh.t, own.t):
            raise InputError("density_at takes a cell basis on the mesh of the flow's own basis")
        density = self._density_of(self._at(self._flow, basis.X))
        return density if basis.tind is None else density[basis.tind]

    @cached_property
    def peak_density(self) -> float:
        """The highest density in people/m². At a sharp corner it grows as the mesh is refined."""
        return float(self._branch.density(self._sampled_flow).max())

    @property
    def peak_mean_density(self) -> float:
        """The highest mean of `density` over the floor within a disc of 1 m², in people/m²."""
        return self._densest_disc[0]

    @cached_property
    def _densest_disc(self) -> tuple[float, ...]:
        return peak_of(self.mesh, self.density)

    @cached_property
    def void_area(self) -> float:
        """The m² on which nobody walks, goal zones apart."""
        areas = self._space.rule.dx.sum(axis=1)
        for name in self._space.goals.keys() & self.mesh.zones.keys():
            areas[self.mesh.zones[name]] = 0
        return float(np.where(self._used, self._void_shares, 1) @ areas)

    @cached_property
    def free_streamlines(self) -> list[Floats]:
        """The edges of the voids that are not walls, as curves (k, 2) that run with the flow."""
        return voids.free_streamlines(self._space, self._void_shares, self.flux)

    @cached_property
    def stream_function(self) -> Floats:
        """ψ in people/s at the corners of each cell, shape (cells, 3): q = (∂ψ/∂y, −∂ψ/∂x).

        It is constant along walls and pillars, and NaN where no arrival can go. It jumps across an
        inner door, and along one streamline from any door that people can walk round.
        """
        return stream.stream_function(self._space, self._flux)

    @cached_property
    def flows(self) -> dict[str, float]:
        """People/s over each line and into each goal zone, signed as the counts of a run are."""
        return {name: net for name, (net, _) in self._flows.items()}

    @property
    def flows_each_way(self) -> dict[str, dict[str, float]]:
        """The people/s `forward` and `backward`, whose difference is `flows`."""
        return {name: each_way(*flows) for name, flows in self._flows.items()}

    @cached_property
    def _flows(self) -> dict[str, tuple[float, float]]:
        space, outflow = self._space, np.zeros(self.basis.N)
        outflow[space.dofs[space.exits]] = self._state.price[-len(space.exits) :]
        return stream.line_flows(space, self.stream_function, outflow)

    @cached_property
    def potential(self) -> Floats:
        """φ in seconds at each degree of freedom, vertices first; NaN where no path leads out.

        The equations leave φ open in a void. It is the time that a lone walker would need there.
        """
        space, mesh, count = self._space, self.mesh, len(self.mesh.points)
        potential = space.onward.copy()
        potential[space.dofs] = self._state.potential + space.exit_potential.min()
        deserted = ~voids.touched(mesh, self._walked)
        if deserted.any():
            cost = np.full(len(mesh.triangles), self._branch.free_cost)
            cost[~self._used] = self._branch.free_cost or 1 / self.problem.law.free_speed
            cost = np.maximum(cost, self._spread(self._state.cost[0]).mean(axis=1)) / space.pace
            marched = np.where(deserted, space.onward[:count], potential[:count])
            marched = least_times(mesh, marched, cost)
            potential[:count][deserted] = marched[deserted]
            edges = space.facet_dofs[deserted[facets_of(mesh).vertices].any(axis=1)]
            middles = potential[edges[:, :2]].mean(axis=1, keepdims=True)
            potential[edges[:, 2:]] = np.minimum(middles, space.onward[edges[:, 2:]])
        return np.where(np.isfinite(potential), potential, np.nan)

    @cached_property
    def _sampled_flow(self) -> Floats:
        """|q|/βk at the solver's points, and along the walls, where it often peaks."""
        skeleton = self.basis.mesh
        at_wall = (skeleton.f2t[1] < 0)[skeleton.t2f.T] & self._raw_flow.all(axis=1, keepdims=True)
        on_walls = np.hypot(*self._at(self._flow, _ON_SIDES))[np.repeat(at_wall, 2, axis=1)]
        return np.append(np.hypot(*self._flow)[self._used], on_walls)

    @cached_property
    def _walked(self) -> Mask:
        return self._raw_flow.max(axis=1) > 0

    @cached_property
    def _void_shares(self) -> Floats:
        if not self._branch.free_cost:
            return np.zeros(len(self._used))
        return voids.void_shares(self._space, self._raw_flow, self._branch.edge_flow)

    def _spread(self, values: np.ndarray) -> Floats:
        """Values at the solver's points as (..., cells, points), with zeros in the other cells."""
        full = np.zeros((*values.shape[:-1], *self._weights.shape))
        full[..., self._space.cells, :] = values.reshape(*full.shape[:-2], -1, full.shape[-1])
        return full

    def _unscattered(self, flow: Floats) -> Floats:
        """q/βk, averaged round each cell where the cost is flat. No mean reaches into a void."""
        mesh, pace = self.mesh, self._space.pace
        own = np.array(
            [(values * self._weights).sum(axis=1) for values in (np.hypot(*flow), *flow)]
        )
        if self.degree == 1:
            inside = voids.touched(mesh, self._walked)[mesh.triangles].all(axis=1)
        else:  # P2 draws the edge of a void well, so the cells there keep their own means
            inside = ~voids.touched(mesh, self._void_shares > 0)[mesh.triangles].any(axis=1)
        areas = mesh.areas * (inside & self._used)
        around = np.array([voids.vertex_means(mesh, values * pace, areas) for values in own])
        size, *heading = np.where(areas > 0, around[:, mesh.triangles].mean(axis=2) / pace, own)
        cost, slope = self._branch.cost(size)
        length = np.hypot(*heading)
        flat = (size * slope < _FLAT[self.degree] * cost) & (length > 0)
        flow[:, flat] = (size[flat] * np.array(heading)[:, flat] / length[flat])[:, :, None]
        return flow

    def _at(self, flow: Floats, points: Floats) -> Floats:
        """A flow at points (2, k) of the reference cell: constant for P1, and linear for P2."""
        if self.degree == 1:
            return np.repeat(flow, points.shape[1], axis=2)
        own, wanted = (np.vstack([np.ones(x.shape[1]), x]) for x in (self._space.rule.X, points))
        return flow @ np.linalg.solve(own, wanted)

    def _density_of(self, flow: Floats) -> Floats:
        return self._branch.density(np.hypot(*flow)) * self._used[:, None]
