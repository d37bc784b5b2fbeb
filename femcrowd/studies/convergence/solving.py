"""Solves on each mesh of a study, in this process or in others."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from femcrowd.errors import InputError, located
from femcrowd.meshing.mesh import Mesh
from femcrowd.studies.convergence.fields import Field
from femcrowd.studies.convergence.outcomes import Quantity, measure, outcome_of
from femcrowd.studies.parallel.executors import Where
from femcrowd.studies.parallel.ordered import in_order


@dataclass(frozen=True)
class Solved:
    """The quantity on one mesh, and the little else that a study needs to know of the solve."""

    answer: Field | float
    time: float
    degree: float
    has_density: bool


def located_on(mesh: Mesh) -> AbstractContextManager[None]:
    """Name the mesh in any `InputError`."""
    return located(f"on the mesh of {len(mesh.triangles):,} triangles")


def solve_on(
    build: Callable[[Mesh], Any], quantity: Quantity, how: tuple[Any, ...], mesh: Mesh
) -> Solved:
    """Build, solve and measure. `how` holds the further arguments of `outcome_of`."""
    with located_on(mesh):
        built = build(mesh)
        if not _same_triangles(getattr(built, "mesh", mesh), mesh):
            raise InputError("the problem is on another mesh; build it on the one given")
        outcome = outcome_of(built, *how)
        return Solved(
            measure(mesh, outcome, quantity),
            getattr(outcome, "time", 0.0),
            getattr(outcome, "degree", math.inf),
            hasattr(outcome, "density"),
        )


def _same_triangles(one: Any, other: Mesh) -> bool:
    """Whether two meshes differ at most in their names."""
    return isinstance(one, Mesh) and all(
        np.array_equal(getattr(one, name), getattr(other, name))
        for name in ("points", "z", "triangles")
    )


def solve_each(
    solve: Callable[[Mesh], Solved], meshes: Sequence[Mesh], executor: Where, jobs: int | None
) -> Iterable[Solved]:
    """`solve` on `meshes`, which go from coarse to fine. The first failure ends them all."""
    if executor is None and jobs is None:
        return map(solve, meshes)
    tasks = [partial(solve, mesh) for mesh in reversed(meshes)]  # the longest starts first
    return reversed(list(in_order(tasks, executor, jobs)))
