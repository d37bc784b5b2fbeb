import numpy as np
import pytest
from floors import box, corridor, lattice, mean_size, order
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.meshing.numbering import reordered


def smooth_potential(x, y):
    return x + 0.3 * x * np.sin(np.pi * y / 2) ** 2 * (1 + x / 4)


def smooth_cost(x, y):
    """|∇φ| of `smooth_potential`, whose paths run along the walls y = 0 and y = 2."""
    along = 1 + 0.3 * np.sin(np.pi * y / 2) ** 2 * (1 + x / 2)
    return np.hypot(along, 0.3 * x * (1 + x / 4) * np.pi / 2 * np.sin(np.pi * y))


def sheared(columns, rows, shear):
    mesh = lattice(4, 2, columns, rows)
    return fc.Mesh(mesh.points @ [[1, 0], [shear, 1]], mesh.triangles, mesh.lines)


def test_first_order_with_varying_cost():
    meshes = [corridor(size, 2, 2) for size in (0.1, 0.05, 0.025)]
    errors = [
        fc.solve_eikonal(m, "west", smooth_cost) - smooth_potential(*m.points.T) for m in meshes
    ]
    sizes = [mean_size(mesh) for mesh in meshes]
    assert order(sizes, [np.sqrt(np.mean(error**2)) for error in errors]) >= 0.9
    assert order(sizes, [abs(error).max() for error in errors]) >= 0.9


@given(st.floats(-3, 3))
def test_plane_wave_is_exact_on_obtuse_triangles(shear):
    mesh = lattice(4, 2, 12, 12)
    x, y = mesh.points.T
    bent = np.column_stack(
        [x + shear * y * x * (4 - x) / 25, y + 0.1 * np.sin(9 * x) * y * (2 - y)]
    )
    potential = fc.solve_eikonal(fc.Mesh(bent, mesh.triangles, mesh.lines), "west", 2.0)
    assert potential == pytest.approx(2 * bent[:, 0], abs=1e-10)


@pytest.mark.slow
def test_first_order_on_triangles_with_angles_above_150_degrees():
    meshes, errors = [], []
    for columns in (8, 16, 32):
        mesh = lattice(2, 2, columns, 8 * columns)
        x, y = mesh.points.T
        x = x + (np.round(4 * columns * y) % 2) * (x > 0) * (x < 2) / columns
        meshes.append(fc.Mesh(np.column_stack([x, y]), mesh.triangles, mesh.lines))
        error = fc.solve_eikonal(meshes[-1], "west", smooth_cost) - smooth_potential(x, y)
        errors.append(abs(error).mean())
    assert order([mean_size(mesh) for mesh in meshes], errors) >= 0.9


@pytest.mark.filterwarnings("ignore:closed gaps", "ignore:kept obstacles")
@pytest.mark.parametrize(
    "wall",
    [
        {"walls": [[(2, 0), (2, 3)]]},
        *({"holes": [box(2, 0, 2 + d, 3)]} for d in (0.02, 1e-3, 1e-7)),
    ],
)
def test_paths_go_round_a_thin_wall(wall):
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 4, 4), lines={"west": [(0, 0), (0, 4)]}, **wall), 0.1)
    x, y = mesh.points.T
    behind = (x > 2.1) & (y < 2)
    exact = 2 + np.hypot(x - 2, y - 3)
    assert fc.solve_eikonal(mesh, "west")[behind] == pytest.approx(exact[behind], rel=0.03)


def test_a_short_free_standing_wall_is_not_lost():
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 4, 4), walls=[[(2, 2), (2, 2.5)]]), 1)
    assert mesh.describe()["holes"] == 1


def test_cost_by_cell_adds_up_across_zones():
    mesh = corridor()
    x = mesh.points[:, 0]
    potential = fc.solve_eikonal(mesh, "west", np.where(mesh.centroids[:, 0] < 5, 1.0, 3.0))
    assert potential == pytest.approx(np.where(x < 5, x, 5 + 3 * (x - 5)))
    assert fc.solve_eikonal(mesh, ["left", "east"]) == pytest.approx(
        np.maximum(2.5 - abs(x - 7.5), 0), abs=0.1
    )


@given(st.integers(0, 1000))
def test_a_higher_cost_never_shortens_a_journey(seed):
    mesh, random = sheared(12, 6, 1.0), np.random.default_rng(seed)
    cost = np.exp(random.normal(size=len(mesh.triangles)))
    higher = cost * (1 + random.random(len(cost)))
    low, high = (fc.solve_eikonal(mesh, "west", values) for values in (cost, higher))
    assert (high >= low - 1e-12).all()
    assert (high <= 2 * low + 1e-12).all()


@pytest.mark.parametrize("cost", [0, -1, np.nan, [1, 2]])
def test_bad_costs_are_refused(cost):
    with pytest.raises(fc.InputError, match="cost"):
        fc.solve_eikonal(corridor(), "west", cost)


@pytest.mark.parametrize("seed", range(4))
def test_times_round_the_tips_of_a_thin_wall_do_not_depend_on_the_numbering(seed):
    lines, walls = {"goal": [(3, 2.5), (3, 3)]}, [[(1.5, 1), (1.5, 2)]]
    mesh = fc.make_mesh(fc.Plan([(0, 0), (3, 0), (3, 3), (0, 3)], walls=walls, lines=lines), 0.3)
    random = np.random.default_rng(seed)
    vertices, cells = (random.permutation(len(own)) for own in (mesh.points, mesh.areas))
    times = fc.solve_eikonal(reordered(mesh, vertices, cells), "goal")
    assert times == pytest.approx(fc.solve_eikonal(mesh, "goal")[vertices], abs=1e-9)
