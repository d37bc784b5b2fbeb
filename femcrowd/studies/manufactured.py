"""Manufactured solutions: the source, cost and boundary data that make given fields exact.

    source = ρ*_t + div(q(ρ*) e*),    cost = |∇φ*| f(ρ*)/f(ρ),    e* = −∇φ*/|∇φ*|

The cost depends on the computed density ρ as the default does, so its errors bend the paths.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats, Mask
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.model.features import refuse_building
from femcrowd.model.groups import Exit, Group, Inflow, Start
from femcrowd.model.laws import SpeedLaw
from femcrowd.model.problem import Problem
from femcrowd.model.terms import At
from femcrowd.studies.convergence.study import size_of, study_convergence
from femcrowd.studies.convergence.table import Convergence
from femcrowd.studies.parallel.executors import Where
from femcrowd.transport.schemes import Scheme

# Central differences of fourth order.
_OFFSETS = np.array([[-2.0], [-1.0], [1.0], [2.0]])
_FIRST, _SECOND = np.array([1, -8, 8, -1]) / 12, np.array([-1, 16, 16, -1]) / 12
_SPACING = 0.01  # of the mesh size, so that their error stays far below any scheme's
_FLAT = 1e-8  # of the free cost; a smaller gradient is rounding
_TANGENT = 1e-6  # the largest |e·n| of a wall


@dataclass(frozen=True)
class ManufacturedSolution:
    """A density and a potential of your choice, made exact by a source, a cost and boundary data.

    Both must be smooth, also just beyond the floor and just before time zero.

    Args:
        density: people/m² as a function of x, y and time. Where people enter or leave, it must be
            below the law's critical density.
        potential: seconds as a function of x, y and time. People walk down it.
    """

    law: SpeedLaw
    density: Callable[[Any, Any, Any], ArrayLike]
    potential: Callable[[Any, Any, Any], ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.law, SpeedLaw):
            raise InputError(f"expected a law such as Greenshields(), not {self.law!r}")
        for name in ("density", "potential"):
            if not callable(getattr(self, name)):
                raise InputError(f"the exact {name} must be a function of x, y and time")

    def problem(self, mesh: Mesh) -> Problem:
        """The problem on the triangles of `mesh`, whose rim gets the lines "in" and "out".

        The mesh's own lines and zones are left out.
        """
        if not isinstance(mesh, Mesh):
            raise InputError(f"a problem takes a Mesh, not {mesh!r}; see make_mesh")
        refuse_building(mesh, "a manufactured solution")
        fields = _Fields(self, _SPACING * size_of(mesh))
        rim = _Rim(fields, mesh)

        def source(at: At) -> Floats:
            rim.check(at.t)
            return fields.source(at.x, at.y, at.t)

        crowd = Group(
            "crowd",
            ["out"],
            start=[Start(density=lambda x, y: fields.density(x, y, 0.0))],
            inflow=[Inflow("in", flux=rim.inflow)] if "in" in rim.lines else [],
            cost=fields.cost,
            source=source,
        )
        named = Mesh(mesh.points, mesh.triangles, rim.lines, circles=mesh.circles)
        return Problem(named, self.law, [crowd], exits=[Exit("out", potential=self.potential)])

    def study(
        self,
        meshes: Sequence[Mesh],
        *,
        until: float,
        scheme: str | Scheme = "dg0",
        quantity: str = "density",
        executor: Where = None,
        jobs: int | None = None,
    ) -> Convergence:
        """The errors and orders of the "density" or the "potential" after `until` seconds."""
        exact = getattr(self, checks.known(quantity, ("density", "potential"), "quantity"))
        checks.positive(until, "until")
        return study_convergence(
            self.problem,
            meshes,
            lambda x, y: _sampled(exact, quantity, x, y, until),
            quantity=quantity,
            until=until,
            scheme=scheme,
            executor=executor,
            jobs=jobs,
        )


class _Fields:
    """The exact fields at n points, and their derivatives by differences over `spacing` metres."""

    def __init__(self, solution: ManufacturedSolution, spacing: float) -> None:
        self.law, self._solution, self._spacing = solution.law, solution, spacing

    def density(self, x: Floats, y: Floats, t: Any) -> Floats:
        values, jam = self._density(x, y, t), self.law.jam_density
        _refuse(
            (values < 0) | (values >= jam),
            (x, y, t),
            "the exact density is outside the law's range",
            f"keep it from 0 to below {jam:g} people/m²",
        )
        return values

    def descent(self, x: Floats, y: Floats, t: Any) -> tuple[Floats, Floats]:
        """e*, shape (2, n), and |∇φ*|."""
        shifts = self._spacing * _OFFSETS
        stencils = self._potential(x + shifts, y, t), self._potential(x, y + shifts, t)
        gradient = _FIRST @ np.array(stencils) / self._spacing
        slope = np.hypot(*gradient)
        _refuse_flat(slope * self.law.free_speed <= _FLAT, (x, y, t))
        return -gradient / slope, slope

    def cost(self, at: At) -> Floats:
        exact_speed = self.law.speed(self.density(at.x, at.y, at.t))
        return self.descent(at.x, at.y, at.t)[1] * exact_speed / at.speed

    def source(self, x: Floats, y: Floats, t: float) -> Floats:
        """ρ_t + e·∇q + q div e, where div e = −φ_ττ/|∇φ| with τ across the stream."""
        law, spacing, ((ex, ey), slope) = self.law, self._spacing, self.descent(x, y, t)
        shifts, lapse = spacing * _OFFSETS, spacing / law.free_speed
        growth = _FIRST @ self._density(x, y, t + lapse * _OFFSETS) / lapse
        along = self._density(x + shifts * ex, y + shifts * ey, t)
        across = self._potential(x - shifts * ey, y + shifts * ex, t) - self._potential(x, y, t)
        spreading = -(_SECOND @ across) / spacing**2 / slope
        steepening = _FIRST @ law.flow(np.maximum(along, 0)) / spacing
        return growth + steepening + law.flow(self.density(x, y, t)) * spreading

    def _density(self, *where: Any) -> Floats:
        return _sampled(self._solution.density, "density", *where)

    def _potential(self, *where: Any) -> Floats:
        return _sampled(self._solution.potential, "potential", *where)


class _Rim:
    """The facets on the rim, sorted by e·n at time zero into the `lines` "in" and "out", and walls.

    A facet at whose ends e·n has both signs is a wall: a chord of a curved streamline is such.
    """

    def __init__(self, fields: _Fields, mesh: Mesh) -> None:
        facets = facets_of(mesh)
        on_rim = facets.cells[:, 1] < 0
        self._fields, self._points, self._edges = fields, mesh.points, facets.vertices
        self._ends = facets.vertices[on_rim]
        self._normals = (facets.normals[on_rim] / facets.lengths[on_rim, None]).T
        enters, leaves = self._crossing(0.0)
        self._in, self._out = enters & ~leaves, leaves & ~enters
        if not self._out.any():
            raise InputError(
                "the exact potential leads nobody over the rim at 0 s; let it fall towards a side"
            )
        kinds = {"in": self._in, "out": self._out}
        self.lines = {name: self._ends[kind] for name, kind in kinds.items() if kind.any()}
        self.check(0.0)

    def check(self, t: float) -> None:
        """Refuse fields that the boundary conditions cannot hold at time `t`."""
        x, y = self._points.T
        density, law = self._fields.density(x, y, t), self._fields.law
        enters, leaves = self._crossing(t)
        is_open, middles = self._in | self._out, self._points[self._ends].mean(axis=1).T
        _refuse(
            (self._in & leaves) | (self._out & enters) | (~is_open & (enters != leaves)),
            (*middles, t),
            "the rim changes between inflow, outflow and wall",
            "each facet must keep the sign that e·n has at 0 s",
        )
        _refuse(
            is_open & (density[self._ends].max(axis=1) > law.critical_density),
            (*middles, t),
            "the exact density is congested on the rim",
            f"entrances and exits hold at most the critical {law.critical_density:.4g} people/m²",
        )

    def inflow(self, x: Floats, y: Floats, t: Floats) -> Floats:
        """−q e·n at points on the line "in", in people/(m·s)."""
        where = [np.ravel(values) for values in (x, y, t)]
        first, last = (self._points @ [1, 1j])[self._ends[self._in].T]
        places = (where[0] + 1j * where[1])[:, None]
        facet = (abs(places - first) + abs(places - last) - abs(last - first)).argmin(axis=1)
        outwards = (self._fields.descent(*where)[0] * self._normals[:, self._in][:, facet]).sum(0)
        flow = self._fields.law.flow(self._fields.density(*where))
        return (flow * np.maximum(-outwards, 0)).reshape(np.shape(x))

    def _crossing(self, t: float) -> tuple[Mask, Mask]:
        """Whether people enter, and whether they leave, at either end of each facet."""
        x, y = self._points.T
        direction = self._fields.descent(x, y, t)[0]
        # Round a zero of the gradient that lies between the vertices, the direction reverses.
        reverses = direction[:, self._edges].prod(axis=2).sum(axis=0) < 0
        _refuse_flat(reverses, (*self._points[self._edges[:, 0]].T, t))
        outwards = (direction[:, self._ends] * self._normals[..., None]).sum(axis=0)
        return outwards.min(axis=1) < -_TANGENT, outwards.max(axis=1) > _TANGENT


def _sampled(function: Callable[..., ArrayLike], name: str, *where: Any) -> Floats:
    return checks.sample(function, f"the exact {name}", *np.broadcast_arrays(*where), signed=True)


def _refuse_flat(is_flat: Mask, where: tuple[Any, ...]) -> None:
    fault = "the gradient of the exact potential vanishes or reverses"
    _refuse(is_flat, where, fault, "people need a direction everywhere")


def _refuse(is_wrong: Mask, where: tuple[Any, ...], fault: str, mend: str) -> None:
    for index in np.flatnonzero(is_wrong)[:1]:
        x, y, t = (values.flat[index] for values in np.broadcast_arrays(*where))
        raise InputError(f"{fault} at {t:.6g} s at {checks.place((x, y))}; {mend}")
