"""From a problem to its steady flow, or to the reason why it has none."""

import numpy as np

from femcrowd import checks
from femcrowd.errors import FemcrowdError, InputError, note
from femcrowd.model.problem import Problem
from femcrowd.steady.branch import REGIMES, Subcritical, Supercritical
from femcrowd.steady.flow import SteadyFlow
from femcrowd.steady.interior import minimise
from femcrowd.steady.necks import overloaded_neck
from femcrowd.steady.scope import check_scope
from femcrowd.steady.space import Space
from femcrowd.stepping.cautions import caution

MOST_ITERATIONS = 150
_AIM, _ACCEPTED = 1e-8, 1e-6  # residuals; rounding can stop the iteration between the two
_MARGIN = 0.1  # share by which the density in a gap may be missed without a note
_MEND = "so a queue grows and there is no steady flow; lower the inflow, or run the problem in time"


def solve_steady(
    problem: Problem,
    regime: str = "supercritical",
    degree: int = 2,
    *,
    max_iterations: int = MOST_ITERATIONS,
) -> SteadyFlow:
    """The steady flow of one group with constant inflows: Hughes' (4.2) and (4.3) without ∂ρ/∂t.

        div q = 0,    q = −βk ρf(ρ) ∇φ/|∇φ|,    |∇φ| = c(ρ)/βk,  or less where nobody walks

    Args:
        regime: "supercritical" is the thin, fast flow of any law, with its voids. "subcritical" is
            the dense, slow flow of the law (6.2), as the holes of Hughes' section 10.
        degree: 1 or 2, of the potential's elements. With 2 they follow `Mesh.circles`.

    Raises:
        InputError: if the demand is past capacity, or the problem has no steady meaning.
        FemcrowdError: if the iteration does not converge.

    A `FemcrowdWarning` says where the solution leaves the range of the regime, or hides a neck.
    """
    flow = solve_quietly(problem, regime, degree, max_iterations)
    note_range(flow)
    return flow


def solve_quietly(problem: Problem, regime: str, degree: int, max_iterations: int) -> SteadyFlow:
    """`solve_steady`, without the note on the range."""
    checks.known(regime, REGIMES, "regime")
    if checks.whole_number(degree, "degree") > 2:
        raise InputError(f"degree must be 1 or 2, not {degree}")
    checks.whole_number(max_iterations, "max_iterations")
    check_scope(problem)
    branch = (Supercritical if regime == "supercritical" else Subcritical)(problem)
    space = Space(problem, degree)
    if neck := overloaded_neck(space, branch.capacity):
        raise InputError(
            f"the demand is past capacity: {neck.demand:.4g} people/s must pass {neck.place}, "
            f"where the speed law allows at most {neck.most:.4g} people/s, {_MEND}"
        )
    outcome = minimise(space, branch, _AIM, max_iterations)
    if outcome.overload > 1:
        steepest = np.hypot(*outcome.state.cost[1:]).reshape(len(space.cells), -1).max(axis=1)
        where = checks.place(problem.mesh.centroids[space.cells[steepest.argmax()]])
        raise InputError(f"the demand is past capacity near {where}, {_MEND}")
    if not outcome.residual <= _ACCEPTED:
        raise FemcrowdError(
            f"the steady solver did not converge: the residual is {outcome.residual:.2g} after "
            f"{outcome.iterations} iterations, and must be below {_ACCEPTED:g}; try another mesh "
            "size or degree, or a demand further from capacity"
        )
    flow = SteadyFlow(space, branch, regime, outcome)
    for door in problem.exits:
        if door.capacity and flow.flows.get(door.name, 0) > door.capacity * (1 + 10 * _ACCEPTED):
            raise InputError(
                f"the demand is past capacity: {flow.flows[door.name]:.4g} people/s choose exit "
                f"{door.name!r}, which passes {door.capacity:g} people/s, so a queue forms there "
                "that this solver cannot hold; lower the inflow, or run the problem in time"
            )
    return flow


def _warn(flow: SteadyFlow, kind: str, message: str) -> None:
    flow.warnings.append(caution(kind, message))
    note(message)


def note_range(flow: SteadyFlow) -> None:
    """Say so if the flow is held at capacity anywhere, or a gap must carry more than it shows."""
    if flow.choked_area:
        where = checks.place(flow.mesh.centroids[flow._delay.argmax()])
        truth = (
            "a queue forms there, denser than"
            if flow.regime == "supercritical"
            else "the flow of holes does not hold there, and is cut off at"
        )
        _warn(
            flow,
            "out-of-range",
            f"the flow leaves the {flow.regime} range on {flow.choked_area:.3g} m², most of all at "
            f"{where}: {truth} the critical density of {flow.problem.law.critical_density:.3g} "
            "people/m² that is reported; run the problem in time to see it",
        )
    else:
        _note_hidden_neck(flow)


def _note_hidden_neck(flow: SteadyFlow) -> None:
    """Say so if the arrivals cannot pass some gap at any density near those of the solution."""
    branch = flow._branch
    stronger = np.linspace(flow._sampled_flow.max(), branch.capacity, 20_000)
    densities = branch.density(stronger)
    limit = stronger[abs(densities / densities[0] - 1) <= _MARGIN][-1]
    if limit < branch.capacity and (neck := overloaded_neck(flow._space, limit)):
        density = branch.density(np.array(limit * neck.demand / neck.most))
        _warn(
            flow,
            "coarse-mesh",
            f"the mesh is too coarse for {neck.place}: to pass {neck.demand:.4g} people/s the "
            f"density there must reach {density:.3g} people/m², which the solution does not show; "
            "refine the mesh there",
        )
