"""The stabilised Galerkin eikonal solver."""

import functools

import numpy as np
import pytest
from floors import box, corridor
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.studies.verification import eikonal

DEGREES = pytest.mark.parametrize("degree", [1, 2])


def round_pillar(x, y):
    radius = np.maximum(np.hypot(x, y), 1)
    creeping = np.arctan2(x, abs(y)) - np.arccos(1 / radius) + np.sqrt(radius**2 - 1)
    return 3 + np.where((x > 0) & (abs(y) < 1), creeping, x)


def to_doors(x, y):
    return np.minimum(np.hypot(x + 3, y - y.clip(-1, 0)), np.hypot(x - 3, y - y.clip(0, 1)))


WEST = {"goal": [(-3, -2), (-3, 2)]}
DOORS = {"goal": [(-3, -1), (-3, 0)], "other": [(3, 0), (3, 1)]}
KINKED = {
    "corner": (
        {"holes": [box(-4, 0, 0, 3)], "lines": {"goal": [(-3, -2), (-3, 0)]}},
        lambda x, y: 3 + np.where(y > 1e-9, np.hypot(x, y), x),
    ),
    "pillar": ({"holes": [fc.Circle((0, 0), 1)], "lines": WEST}, round_pillar),
    "ridge": ({"lines": DOORS}, to_doors),
}


@functools.cache
def kinked(name):
    return fc.make_mesh(fc.Plan(box(-3, -2, 3, 2), **KINKED[name][0]), 0.25)


@pytest.mark.parametrize(("degree", "order"), [(1, 1.8), (2, 2.5)])
def test_order_under_a_varying_cost(degree, order):
    def solve(mesh):
        return fc.solve_eikonal_galerkin(mesh, "goal", lambda x, y: 1 / y, degree)

    meshes = [eikonal.floor(size) for size in (0.4, 0.2, 0.1)]
    assert fc.study_convergence(solve, meshes, eikonal.potential).order["L2"] >= order


@DEGREES
@pytest.mark.parametrize("name", KINKED)
@pytest.mark.slow
def test_closer_than_marching_round_corners_and_on_ridges(name, degree):
    mesh, truth = kinked(name), KINKED[name][1]
    potential = fc.solve_eikonal_galerkin(mesh, list(mesh.lines), degree=degree)[1]
    wanted = truth(*mesh.points.T)
    error = abs(potential[: len(wanted)] - wanted)
    assert error.mean() < abs(fc.solve_eikonal(mesh, list(mesh.lines)) - wanted).mean()
    assert error.max() < 0.25 / 2


@DEGREES
def test_exact_across_a_jump_in_cost_and_from_inner_goals(degree):
    mesh = corridor(0.5)
    cost = np.where(mesh.centroids[:, 0] < 5, 1.0, 50.0)
    for goal, truth in (
        ("west", lambda x: np.minimum(x, 5) + 50 * np.maximum(x - 5, 0)),
        ("middle", lambda x: np.maximum(5 - x, 50 * (x - 5))),
        ("right", lambda x: np.maximum(5 - x, 0)),
        (["left", "right"], np.zeros_like),
    ):
        basis, potential = fc.solve_eikonal_galerkin(mesh, goal, cost, degree)
        assert potential == pytest.approx(truth(basis.doflocs[0]), abs=1e-7)


@given(st.floats(-3, 3), st.floats(-2, 2), st.floats(0, 3), st.sampled_from([1, 2]))
@pytest.mark.slow
def test_converges_round_a_jam_and_keeps_to_the_bounds(x, y, decades, degree):
    mesh = kinked("ridge")
    cost = np.where(np.hypot(*(mesh.centroids - [x, y]).T) < 1, 10**decades, 1.0)
    basis, potential = fc.solve_eikonal_galerkin(mesh, list(DOORS), cost, degree)
    distance = to_doors(*basis.doflocs)
    assert (potential >= 0.9 * distance).all()
    assert (potential <= 1.5 * cost.max() * distance + 1e-12).all()


def test_a_room_without_the_goal_is_infinitely_far():
    mesh = fc.make_mesh(fc.Plan(box(-3, -2, 3, 2), holes=[box(0, -3, 1, 3)], lines=WEST), 0.7)
    basis, potential = fc.solve_eikonal_galerkin(mesh, "goal", 2)
    x = basis.doflocs[0]
    assert potential == pytest.approx(np.where(x < 0.5, 2 * (x + 3), np.inf))


def test_says_so_if_it_does_not_converge_or_the_input_is_bad():
    mesh = kinked("pillar")
    with pytest.raises(fc.FemcrowdError, match="did not converge"):
        fc.solve_eikonal_galerkin(mesh, "goal", max_iterations=1)
    for options, message in (({"degree": 3}, "1 or 2"), ({"cost": -1}, "positive")):
        with pytest.raises(fc.InputError, match=message):
            fc.solve_eikonal_galerkin(mesh, "goal", **options)
