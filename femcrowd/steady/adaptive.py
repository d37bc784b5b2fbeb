"""Steady flow on a mesh that is refined where the error is."""

import warnings
from dataclasses import replace

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import FemcrowdWarning, InputError
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.meshing.refine import refine_mesh, triangles_after
from femcrowd.model.problem import Problem
from femcrowd.steady.flow import SteadyFlow
from femcrowd.steady.solve import MOST_ITERATIONS, note_range, solve_quietly

_GROWTH = 1.6  # triangles after a round ÷ triangles before it, at most
_SIDE_MIDDLES = np.array([[0.5, 0.5, 0], [0, 0.5, 0.5]])  # in scikit-fem's order of sides


def solve_adaptively(
    problem: Problem, triangles: int, regime: str = "supercritical", degree: int = 2
) -> SteadyFlow:
    """`solve_steady`, on a mesh refined round by round to at most `triangles` triangles.

    Start from a coarse mesh. The answer's `mesh` and `problem` are the refined ones.
    """
    budget = checks.whole_number(triangles, "triangles")
    if isinstance(problem, Problem) and budget < len(problem.mesh.triangles):
        raise InputError(
            f"the mesh already has {len(problem.mesh.triangles):,} triangles, more than the "
            f"{budget:,} allowed; start from a coarser mesh, or allow more"
        )
    flow = solve_quietly(problem, regime, degree, MOST_ITERATIONS)
    rounds = int(np.ceil(np.log(budget / len(problem.mesh.triangles)) / np.log(_GROWTH)))
    for goal in np.geomspace(len(problem.mesh.triangles), budget, rounds + 1)[1:]:
        cells = _worst_cells(flow.mesh, error_indicator(flow), round(goal))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FemcrowdWarning)  # the first round gave the same notes
            finer = _on_mesh(problem, refine_mesh(flow.mesh, cells))
            flow = solve_quietly(finer, regime, degree, MOST_ITERATIONS)
    note_range(flow)
    return flow


def error_indicator(flow: SteadyFlow) -> Floats:
    """For each cell, its area × the mean jump of the flux over its sides, in people·m/s.

    This follows the cell's share of the L1 error. At doors and where the pace changes, the true
    flux jumps too, so those sides do not count.
    """
    space, skeleton = flow._space, flow.basis.mesh
    flux = flow._at(flow._flux, _SIDE_MIDDLES)
    sides = skeleton.t2f.T
    signs = np.where(skeleton.f2t[0, sides] == np.arange(len(sides))[:, None], 1, -1)
    jumps = np.hypot(*(np.bincount(sides.ravel(), (part * signs).ravel()) for part in flux))
    facets = facets_of(flow.mesh)
    smooth = (facets.cells[:, 1] >= 0) & (np.ptp(space.pace[facets.cells], axis=1) == 0)
    smooth &= ~space.at_goal & (space.arrivals == 0)
    counted = smooth[facets.of_cell]
    total = (jumps[space.skfem_facets][facets.of_cell] * counted).sum(axis=1)
    return flow.mesh.areas * total / counted.sum(axis=1).clip(1)


def _worst_cells(mesh: Mesh, errors: Floats, triangles: int) -> Indices:
    """As many of the worst cells as can be refined within a number of triangles."""
    worst = np.argsort(-errors, kind="stable")
    fits, too_many = 0, len(worst) + 1
    while too_many - fits > 1:
        count = (fits + too_many) // 2
        if triangles_after(mesh, worst[:count]) <= triangles:
            fits = count
        else:
            too_many = count
    return worst[:fits]


def _on_mesh(problem: Problem, mesh: Mesh) -> Problem:
    """`problem` on another mesh, without the starting crowd, which a steady flow does not use."""
    return Problem(
        mesh,
        problem.law,
        [replace(group, start=()) for group in problem.groups],
        exits=problem.exits,
        speed_factors=problem.speed_factors,
        discomfort=problem.discomfort,
    )
