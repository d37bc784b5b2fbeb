"""Solves one problem on several meshes, and measures how the error falls."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.exact import Flow
from femcrowd.meshing.mesh import Mesh
from femcrowd.studies.convergence import richardson
from femcrowd.studies.convergence.fields import Field
from femcrowd.studies.convergence.outcomes import UNITS, Quantity
from femcrowd.studies.convergence.solving import located_on, solve_each, solve_on
from femcrowd.studies.convergence.table import VALUE, Convergence
from femcrowd.studies.parallel.executors import Where
from femcrowd.transport.schemes import Scheme, scheme_of

_LEAST_RATIO = 1.1
_ROUNDING = 1e-12


def study_convergence(
    build: Callable[[Mesh], Any],
    meshes: Sequence[Mesh],
    exact: Flow | Callable[[Any, Any], Any] | float | None = None,
    *,
    quantity: Quantity | None = None,
    until: float | None = None,
    scheme: str | Scheme = "dg0",
    regime: str | None = None,
    degree: int = 2,
    highest_order: float | None = None,
    title: str | None = None,
    executor: Where = None,
    jobs: int | None = None,
) -> Convergence:
    """The errors and orders of `quantity` on a sequence of meshes.

    Args:
        build: takes a mesh. It returns a problem, which is marched to `until` seconds by `scheme`,
            or solved for its steady flow in `regime` with elements of `degree`. Or it returns its
            own answer: a number, one value for each cell or vertex, or a pair (basis, dofs).
        meshes: at least two of one floor, or three without `exact`. Their sizes are measured.
        exact: a flow of `femcrowd.exact`, a function of x and y, or a number. With None, the
            error is estimated by Richardson extrapolation.
        quantity: "density" (the default), "potential", "peak_mean_density" (over 1 m²),
            "peak_density" (of any cell), "evacuation_time" or "void_area";
            or a function of the last frame or the steady flow. The density is the
            scheme's polynomial; `lambda frame: frame.density` studies its cell means.
        highest_order: the most that extrapolation may assume, since an order that is high by
            luck hides the error. By default one more than the degree of a run's scheme, and
            otherwise what the elements allow.
        title: heads the table and the plot.
        executor, jobs: where the meshes are solved, as in `sweep`. With neither, they are solved
            in this process, one after another.
    """
    if not callable(build):
        raise InputError("build must be a function that takes a mesh and returns a problem")
    ordered = sorted(checks.items(meshes, Mesh, "meshes"), key=size_of, reverse=True)
    sizes = np.array([size_of(mesh) for mesh in ordered])
    _check_sizes(sizes, 3 if exact is None else 2)
    if highest_order is not None:
        checks.positive(highest_order, "highest_order")
    wanted = "density" if quantity is None else quantity
    solve = partial(solve_on, build, wanted, (until, scheme, regime, degree))
    solved = solve_each(solve, ordered, executor, jobs)
    found, references = [], []
    for mesh, one in zip(ordered, solved, strict=True):
        answer = one.answer
        if exact is not None:
            with located_on(mesh):
                answer, reference = _with_reference(answer, exact, wanted, one.time)
            references.append(reference)
        found.append(answer)
    if len({getattr(answer, "is_means", None) for answer in found}) > 1:
        raise InputError("the quantity is of different kinds on different meshes; keep to one")
    if highest_order is None and until is not None:
        highest_order = scheme_of(scheme).degree + 1
    elif highest_order is None:
        highest_order = getattr(answer, "best_order", one.degree)
    name = wanted if isinstance(wanted, str) and (quantity or one.has_density) else ""
    study = (
        _against(references, found, sizes) if references else _alone(found, sizes, highest_order)
    )
    if not references and study["extrapolated"] is None:
        note(
            "the last three meshes do not settle towards a limit, so no error can be estimated; "
            "use finer meshes, or sizes further apart"
        )
    return Convergence(
        title=name.replace("_", " ") if title is None else checks.name(title, "title"),
        unit=UNITS.get(name, ""),
        sizes=sizes,
        triangles=tuple(len(mesh.triangles) for mesh in ordered),
        values=None if isinstance(found[0], Field) else np.array(found),
        **study,
    )


def size_of(mesh: Mesh) -> float:
    """The side of an equilateral triangle of the mesh's mean area, in metres."""
    return math.sqrt(4 / math.sqrt(3) * mesh.area / len(mesh.triangles))


def _check_sizes(sizes: Floats, fewest: int) -> None:
    if len(sizes) < fewest:
        raise InputError(
            f"the study needs at least {fewest} meshes, but has {len(sizes)}; "
            "it takes two with an exact solution, and three without"
        )
    for coarse, fine in pairwise(sizes):
        if coarse < _LEAST_RATIO * fine:
            raise InputError(
                f"meshes of size {coarse:.3g} m and {fine:.3g} m are too alike to give an order; "
                "let each be at least 1.1 times as fine as the last, and better 1.5 times"
            )


def _with_reference(answer: Any, exact: Any, quantity: Quantity, time: float) -> tuple[Any, Any]:
    """The answer and the exact solution, in the same form."""
    is_field = isinstance(answer, Field)
    if not isinstance(exact, Flow):
        if is_field and callable(exact):
            return answer, answer.sampling(exact)
        value = checks.finite(exact, "the exact value")
        return answer, answer.holding(np.array(value)) if is_field else value
    known = getattr(exact, quantity, None) if isinstance(quantity, str) else None
    if known is None or callable(known) != is_field:
        raise InputError(
            f"{type(exact).__name__} does not give this quantity; "
            "pass its exact value, or a function of x and y"
        )
    if not is_field:
        return answer, known
    reference = answer.sampling(lambda x, y: known(x, y, time))
    if quantity == "potential":  # a flow fixes it only up to a constant
        return answer.centred(), reference.centred()
    return answer, reference


def _distances(answer: Any, reference: Any, scale: Any) -> dict[str, float]:
    """The norms of answer − reference over those of `scale`; between numbers, with its sign."""
    if isinstance(answer, Field):
        gaps, scales = answer.norms(answer.values - reference.values), answer.norms(scale.values)
    else:
        gaps, scales = {VALUE: answer - reference}, {VALUE: abs(scale)}
    if not all(scales.values()):
        raise InputError("the solution is zero, so it has no relative error; add a constant to it")
    return {norm: gap / scales[norm] for norm, gap in gaps.items()}


def _by_norm(rows: list[dict[str, float]]) -> dict[str, Floats]:
    return {norm: np.array([row[norm] for row in rows]) for norm in rows[0]}


def _against(references: list[Any], found: list[Any], sizes: Floats) -> dict[str, Any]:
    rows = _by_norm([_distances(a, r, r) for a, r in zip(found, references, strict=True)])
    errors = {norm: abs(row) for norm, row in rows.items()}
    logs = {norm: np.log(np.where(row > _ROUNDING, row, np.nan)) for norm, row in errors.items()}
    spread = np.log(sizes) - np.log(sizes).mean()
    return {
        "errors": errors,
        "orders": {n: np.append(np.nan, np.diff(row) / np.diff(spread)) for n, row in logs.items()},
        "order": {norm: float(spread @ row / (spread @ spread)) for norm, row in logs.items()},
        "gci": None,
        "extrapolated": None,
    }


def _alone(found: list[Any], sizes: Floats, highest_order: float) -> dict[str, Any]:
    is_field = isinstance(found[0], Field)
    seen = [answer.seen_from(found[0]) for answer in found] if is_field else found
    changes = _by_norm([_distances(fine, coarse, seen[-1]) for coarse, fine in pairwise(seen)])
    orders = {norm: np.full(len(sizes), np.nan) for norm in changes}
    remainders, gci = {}, {}
    for norm, row in changes.items():
        row[abs(row) <= _ROUNDING] = 0
        for n in range(2, len(sizes)):
            orders[norm][n] = richardson.observed_order(sizes[n - 2 : n + 1], *row[n - 2 : n])
        assumed = np.minimum(orders[norm][-1], highest_order)
        remainders[norm] = richardson.remainder(sizes, assumed) if row[-2:].any() else 0.0
        safety = richardson.safety_factor(orders[norm][-1], highest_order)
        gci[norm] = float(safety * abs(row[-1]) * remainders[norm])
    before, last = (answer.means if is_field else answer for answer in seen[-2:])
    to_come = remainders["L1" if is_field else VALUE]
    return {
        "errors": {norm: np.append(np.nan, abs(row)) for norm, row in changes.items()},
        "orders": orders,
        "order": {norm: float(row[-1]) for norm, row in orders.items()},
        "gci": gci,
        "extrapolated": None if math.isnan(to_come) else last + to_come * (last - before),
    }
