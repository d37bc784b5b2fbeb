"""Refinement of a mesh, and steady flow on meshes that follow the error."""

import functools

import numpy as np
import pytest
import skfem
from floors import box, corridor
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.meshing.curved import lagrange_basis
from femcrowd.meshing.mesh import facets_of
from femcrowd.studies.verification import adaptive, separation, steady


@functools.cache
def floor(round_walls):
    plan = fc.Plan(
        box(0, 0, 8, 5),
        pillars={"pillar": fc.Circle((2, 2), 1) if round_walls else box(1, 1, 3, 3)},
        walls=[[(4, 0), (4, 3)]],
        lines={"door": [(8, 3), (8, 1)], "count": [(5, 5), (5, 1), (6, 0.5)]},
        zones={"stairs": fc.Circle((6.5, 3), 1) if round_walls else box(6, 2, 7, 4)},
    )
    return fc.make_mesh(plan, 0.9)


def smallest_angle(mesh):
    sides = np.sort(facets_of(mesh).lengths[facets_of(mesh).of_cell])
    return np.arcsin(2 * mesh.areas / (sides[:, 1] * sides[:, 2])).min()


def wall_length(mesh):
    return facets_of(mesh).lengths[facets_of(mesh).cells[:, 1] < 0].sum()


@given(st.integers(0, 1000))
def test_refinement_keeps_the_floor_its_names_and_its_angles(seed):
    before = after = floor(False)
    random = np.random.default_rng(seed)
    for _ in range(4):
        after = fc.refine_mesh(after, random.random(len(after.triangles)) < 0.1)
    assert len(after.triangles) > len(before.triangles)
    for key in ("area", "holes", "lines", "zones"):
        assert after.describe()[key] == pytest.approx(before.describe()[key])
    assert wall_length(after) == pytest.approx(wall_length(before))  # a hanging vertex adds wall
    assert smallest_angle(after) >= smallest_angle(before) / 2
    for name in ("door", "count"):
        spans = [np.diff(m.points[m.lines[name]], axis=1).sum(axis=0) for m in (before, after)]
        assert spans[1] == pytest.approx(spans[0])


def test_new_vertices_land_on_round_walls_and_zones():
    mesh = fc.refine_mesh(fc.refine_mesh(floor(True)))
    assert len(mesh.triangles) == 16 * len(floor(True).triangles)
    assert np.hypot(*(mesh.points[mesh.lines["pillar"]] - 2).T) == pytest.approx(1)
    sides = len(mesh.lines["pillar"])
    assert mesh.describe()["zones"]["stairs"] == pytest.approx(
        sides / 2 * np.sin(2 * np.pi / sides)
    )


def test_quadratic_triangles_cover_the_true_floor():
    assert lagrange_basis(floor(True), 2).dx.sum() == pytest.approx(40 - np.pi, abs=1e-3)
    assert floor(True).area > 40 - np.pi + 0.1


@pytest.mark.parametrize("cells", [[-1], [10**6], [0.5], [True], [[0, 1]], "all"])
def test_bad_cells_are_refused(cells):
    with pytest.raises(fc.InputError, match="cells must"):
        fc.refine_mesh(floor(False), cells)


@pytest.mark.slow
def test_a_quarter_of_the_triangles_reach_the_error_of_a_uniform_mesh():
    truth = adaptive.FLOW()

    def error(flow):
        basis = skfem.Basis(flow.basis.mesh, skfem.ElementTriP0(), intorder=5)
        wanted = truth.density(*np.asarray(basis.global_coordinates()))
        return (abs(flow.density_at(basis) - wanted) * basis.dx).sum()

    uniform = fc.solve_steady(steady.problem(separation.LAW, truth, adaptive.floor(0.1)))
    budget = len(uniform.density) // 4
    coarse = steady.problem(separation.LAW, truth, adaptive.floor(adaptive.COARSE))
    refined = fc.solve_adaptively(coarse, budget)
    assert 0.95 * budget <= len(refined.mesh.triangles) <= budget
    assert error(refined) <= error(uniform)


def test_refined_problem_keeps_its_physics():
    group = fc.Group("crowd", ["east"], inflow=[fc.Inflow("west", 1)], speed_factor=0.8)
    door = fc.Exit("east", potential=lambda x, y, t: 2 + 0 * x)
    options = {"exits": [door], "speed_factors": {"left": 0.6}, "discomfort": [[0, 1], [2, 3]]}
    problem = fc.Problem(corridor(0.5), fc.Weidmann(), [group], **options)
    coarse, fine = fc.solve_steady(problem), fc.solve_adaptively(problem, 500)
    assert (fine.people, fine.potential.max()) == pytest.approx(
        (coarse.people, coarse.potential.max())
    )
    with pytest.raises(fc.InputError, match="coarser mesh"):
        fc.solve_adaptively(problem, 10)
