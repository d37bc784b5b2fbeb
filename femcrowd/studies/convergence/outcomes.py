"""Solves whatever the user built on a mesh, and takes from it the quantity to be studied."""

import numbers
from collections import deque
from collections.abc import Callable
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.problem import Problem
from femcrowd.pictures.result import Result
from femcrowd.results.bases import function_of
from femcrowd.scenario.simulation import simulate
from femcrowd.steady.flow import SteadyFlow
from femcrowd.steady.solve import solve_steady
from femcrowd.stepping.frame import Frame
from femcrowd.studies.convergence.fields import Field, as_field, quadrature_on
from femcrowd.studies.holes import HoleFrame, HoleProblem
from femcrowd.transport.schemes import Scheme

Quantity = str | Callable[[Any], Any]
_PEAKS = ("peak_mean_density", "peak_density")
UNITS = {
    "evacuation_time": "s",
    "peak_density": "people/m²",
    "peak_mean_density": "people/m²",
    "void_area": "m²",
}


def outcome_of(
    built: Any,
    until: float | None = None,
    scheme: str | Scheme = "dg0",
    regime: str | None = None,
    degree: int = 2,
) -> Any:
    """The last frame or the steady flow of a problem. Anything else is already an outcome."""
    if not isinstance(built, Problem | HoleProblem):
        if until is not None or regime is not None:
            raise InputError("until and regime apply to problems, but the function returned none")
        return built.frames[-1] if isinstance(built, Result) else built
    if (until is None) == (regime is None):
        raise InputError("give until to march the problem in time, or regime for its steady flow")
    if until is not None:
        if isinstance(built, HoleProblem):
            return deque(built.simulate(until, until, scheme=scheme), 1)[0]
        return deque(simulate(built, until, until, scheme=scheme), 1)[0]
    if isinstance(built, HoleProblem):
        raise InputError('a HoleProblem runs in time; solve a Problem in the regime "subcritical"')
    return solve_steady(built, str(regime), degree)


def measure(mesh: Mesh, outcome: Any, quantity: Quantity) -> Field | float:
    """`quantity` of an outcome on `mesh`: a field or a number."""
    if callable(quantity):
        found = quantity(outcome)
    elif isinstance(outcome, Frame):
        found = _of_frame(mesh, outcome, quantity)
    elif isinstance(outcome, SteadyFlow):
        found = _of_steady_flow(outcome, quantity)
    elif isinstance(outcome, HoleFrame):
        found = getattr(outcome, checks.known(quantity, ("density", "potential"), "quantity"))
    else:
        found = outcome
    if found is None:
        raise InputError("the function returned None; return a problem, a field or a number")
    if isinstance(found, numbers.Real):
        return checks.finite(found, "the quantity")
    return found if isinstance(found, Field) else as_field(mesh, found)


def _of_steady_flow(flow: SteadyFlow, quantity: str) -> Any:
    checks.known(quantity, ("density", "potential", "void_area", *_PEAKS), "quantity")
    if quantity == "density":
        basis = quadrature_on(flow.basis)
        return Field(flow.mesh, basis, flow.density_at(basis), flow.degree)
    return (flow.basis, flow.potential) if quantity == "potential" else getattr(flow, quantity)


def _of_frame(mesh: Mesh, frame: Frame, quantity: str) -> Any:
    checks.known(quantity, ("density", "potential", "evacuation_time", *_PEAKS), "quantity")
    if quantity == "density" and frame.coefficients:
        return function_of(mesh, frame, quantity)
    if quantity == "potential":
        if len(frame.potentials) > 1:
            raise InputError(
                "each group has its own potential; "
                "choose one with quantity=lambda frame: frame.potentials[name]"
            )
        return next(iter(frame.potentials.values()))
    if quantity == "evacuation_time" and frame.evacuation_time is None:
        raise InputError(f"the floor is not evacuated after {frame.time:g} s; raise until")
    return frame.peak_density.max() if quantity == "peak_density" else getattr(frame, quantity)
