"""The steady solver against exact flows, and the laws that every flow obeys."""

import functools
import warnings

import numpy as np
import pytest
import skfem
from floors import box, corridor
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import femcrowd as fc
from femcrowd import exact
from femcrowd.studies.verification import floors, separation, steady

LAWS = [
    fc.Greenshields(),
    fc.Hughes(),
    fc.Weidmann(),
    fc.PredtechenskiiMilinskii(),
    fc.CustomLaw(lambda rho: np.interp(rho, [0, 0.55, 1.5, 5], [1.3, 1.3, 1, 0]), 5),
]
LAW_NAMES = [type(law).__name__ for law in LAWS]


def eastwards(mesh, law, rate, goal="east", speed_factor=1, **options):
    group = fc.Group("crowd", [goal], inflow=[fc.Inflow("west", rate)], speed_factor=speed_factor)
    return fc.Problem(mesh, law, [group], **options)


def thin_root(law, flow):
    return brentq(lambda rho: law.flow(rho) - flow, 0, law.critical_density, xtol=1e-13)


@functools.cache
def hall():
    plan = fc.Plan(
        box(0, 0, 10, 6),
        pillars={"pillar": fc.Circle((4, 2.5), 1)},
        lines={
            "west": [(0, 0), (0, 6)],
            "east": [(10, 1), (10, 5)],
            "below": [(4, 1.5), (4, 0)],
            "above": [(4, 6), (4, 3.5)],
            "turnstile": [(7, 3), (7, 5)],
        },
        zones={"stairs": box(7.5, 1, 9, 2.5)},
    )
    return fc.make_mesh(plan, 0.5)


def solve_near_corners(*arguments):
    """The flow reaches capacity on the jambs of a door, or the mesh there is too coarse for it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the flow leaves the|the mesh is too coarse")
        return fc.solve_steady(*arguments)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("share", [0.05, 0.95])
@pytest.mark.parametrize("law", LAWS, ids=LAW_NAMES)
def test_corridor_carries_the_thin_root_of_any_law(law, share, degree):
    mesh, flux = corridor(0.5), share * law.capacity
    flow = fc.solve_steady(eastwards(mesh, law, 2 * flux), degree=degree)
    density = thin_root(law, flux)
    assert flow.density == pytest.approx(density, rel=1e-5)
    assert flow.people == pytest.approx(20 * density, rel=1e-5)
    assert flow.potential == pytest.approx((10 - flow.basis.doflocs[0]) * density / flux, abs=1e-5)
    assert flow.flows == pytest.approx(dict.fromkeys(mesh.lines, 2 * flux))
    assert (flow.void_area, flow.free_streamlines, flow.choked_area) == (0, [], 0)
    assert flow.residual < 1e-6


def test_speed_factors_and_discomfort_set_density_and_potential():
    mesh, law = corridor(0.5), fc.Greenshields()
    options = {"speed_factors": {"right": 0.5}, "discomfort": [[0, 1], [2, 3]]}
    door = fc.Exit("east", potential=lambda x, y, t: 4 + 0 * x)
    flow = fc.solve_steady(eastwards(mesh, law, 1, speed_factor=0.8, exits=[door], **options))
    seconds = 4 / 0.8
    for zone, pace in (("left", 0.8), ("right", 0.4)):
        density = thin_root(law, 0.5 / pace)
        assert flow.density[mesh.zones[zone]] == pytest.approx(density, rel=1e-5)
        seconds += 5 * (1 + density) / (pace * law.speed(density))
    assert flow.potential.max() == pytest.approx(seconds, rel=1e-6)


def test_subcritical_corridor_carries_the_dense_root():
    law = fc.Hughes()
    flow = fc.solve_steady(eastwards(corridor(0.5), law, 3), "subcritical")
    dense = brentq(lambda rho: law.flow(rho) - 1.5, law.critical_density, law.jam_density)
    assert flow.density == pytest.approx(dense, rel=1e-6)
    assert flow.potential.max() == pytest.approx(10 * 1.5 / (1.4**2 * 0.8), rel=1e-6)


@pytest.mark.parametrize(("degree", "orders"), [(1, (1.9, 0.9)), (2, (2.8, 1.8))])
def test_orders_round_the_pillar(degree, orders):
    solve = functools.cache(
        lambda mesh: fc.solve_steady(
            steady.problem(steady.PILLAR.law, steady.PILLAR, mesh), degree=degree
        )
    )
    meshes = [floors.box(0.28), floors.box(0.14)]
    for quantity, order in zip(("potential", "density"), orders, strict=True):
        study = fc.study_convergence(solve, meshes, steady.PILLAR, quantity=quantity)
        assert study.order["L2"] >= order


@pytest.mark.parametrize("density", [0.85, 1.0])
@pytest.mark.slow
def test_voids_round_the_pillar(density):
    truth, mesh = separation.flow(density), separation.floor(density, 0.25)
    flow = fc.solve_steady(steady.separated_problem(separation.LAW, density, mesh))
    assert 2 * flow.void_area == pytest.approx(truth.void_area, rel=0.02)
    assert flow.peak_density == pytest.approx(truth.peak_density, rel=0.01)
    assert len(flow.free_streamlines) == 2
    for x, y in (curve.T for curve in flow.free_streamlines):
        assert x[-1] > x[0]
        assert abs(y - truth.height(x)).max() < 0.25


def test_voids_on_a_strongly_graded_mesh():
    corners = [[-6, 0], [-6, 3], [0, 3], [6, 3], [6, 0]]
    names = ("left", "top left", "top right", "right")
    lines = {name: corners[n : n + 2] for n, name in enumerate(names)}
    plan = fc.Plan(corners, pillars=floors.PILLAR, lines=lines | {"spot": [(0, 1), (0, 1.01)]})
    mesh, truth = fc.make_mesh(plan, 0.4, refine={"spot": 0.001}), separation.flow(1.0)
    assert mesh.areas.max() > 1e5 * mesh.areas.min()
    flow = fc.solve_steady(steady.problem(separation.LAW, truth, mesh))
    assert 2 * flow.void_area == pytest.approx(truth.void_area, rel=0.02)
    assert flow.peak_density == pytest.approx(truth.peak_density, rel=0.01)


@pytest.mark.parametrize("degree", [1, 2])
def test_free_edge_in_a_curved_passage(degree):
    truth = exact.CurvedPassage(fc.Greenshields(), 2, 6, 2)
    plan = fc.Plan(
        fc.Circle((0, 0), 6),
        holes=[fc.Circle((0, 0), 2), box(-7, -7, 7, 0)],
        lines={"in": [(2, 0), (6, 0)], "out": [(-6, 0), (-2, 0)]},
    )
    inflow = fc.Inflow("in", flux=lambda x, y, t: truth.flux(x, y)[..., 1])
    problem = fc.Problem(fc.make_mesh(plan, 0.25), truth.law, [fc.Group("g", "out", inflow=inflow)])
    flow = fc.solve_steady(problem, degree=degree)
    (edge,) = flow.free_streamlines
    assert np.hypot(*edge.T).mean() == pytest.approx(truth.free_edge, abs=0.05)
    assert flow.void_area == pytest.approx(np.pi / 2 * (36 - truth.free_edge**2), rel=0.02)
    x, y = flow.basis.doflocs
    aside = x > 0  # from here a lone walker joins the crowd before the exit
    seconds = truth.potential(x, y) - truth.potential(-3, 0)
    assert flow.potential[aside] == pytest.approx(seconds[aside], rel=0.02)


def test_spreading_crowd_thins_out_and_leaves_no_void():
    plan = fc.Plan(
        box(-7, -7, 7, 7),
        pillars={"west": fc.Circle((0, 0), 1)},
        zones={"inside": fc.Circle((0, 0), 5)},
    )
    whole = fc.make_mesh(plan, 0.4)
    ring = fc.Mesh(whole.points, whole.triangles[whole.zones["inside"]], circles=whole.circles)
    rims = {"west": lambda x: np.hypot(*x) < 2, "east": lambda x: np.hypot(*x) > 2}
    named = fc.from_skfem(fc.to_skfem(ring).with_boundaries(rims))
    mesh = fc.Mesh(named.points, named.triangles, named.lines, circles=whole.circles)
    flow = fc.solve_steady(eastwards(mesh, fc.Hughes(), 10))
    assert flow.void_area == 0
    radius = np.hypot(*mesh.centroids.T)
    thin = 10 / (2 * np.pi * radius) / 1.4
    assert abs(flow.density / thin - 1)[radius > 2].mean() < 0.05


def test_stream_function_matches_the_pillar_flow():
    mesh, truth = floors.box(0.14), steady.PILLAR
    flow = fc.solve_steady(steady.problem(truth.law, truth, mesh))
    x, y = np.moveaxis(mesh.points[mesh.triangles], 2, 0)
    far = truth.flux(-1e6, 0)[0]
    assert flow.stream_function == pytest.approx(far * y * (1 - 1 / (x**2 + y**2)), abs=0.01)


def test_stream_function_is_constant_round_a_hole():
    mesh = hall()
    flow = fc.solve_steady(eastwards(mesh, fc.Greenshields(), 3))
    on_pillar = flow.stream_function[np.isin(mesh.triangles, mesh.lines["pillar"])]
    assert on_pillar == pytest.approx(flow.flows["below"])
    assert flow.flows["below"] + flow.flows["above"] == pytest.approx(3)
    assert flow.flows["pillar"] == 0


def test_time_marching_settles_on_the_steady_flow():
    problem = eastwards(fc.refine_mesh(hall()), fc.Greenshields(), 3)
    flow, result = fc.solve_steady(problem), fc.run(problem, 40, 10)
    assert result.frames[-1].people["inside"] == pytest.approx(flow.people, rel=0.03)
    for line, rate in flow.flows.items():
        assert np.diff(result.count(line))[-1] / 10 == pytest.approx(rate, abs=0.1)


@given(
    law=st.sampled_from(LAWS),
    share=st.floats(0.01, 0.9),
    goal=st.sets(st.sampled_from(["east", "pillar", "turnstile", "stairs"]), min_size=1),
    degree=st.sampled_from([1, 2]),
)
@pytest.mark.slow
def test_all_who_come_leave_and_density_keeps_its_range(law, share, goal, degree):
    rate = 4 * share * law.capacity
    flow = solve_near_corners(eastwards(hall(), law, rate, sorted(goal)), "supercritical", degree)
    assert sum(flow.flows[name] for name in goal) == pytest.approx(rate, rel=1e-6)
    assert min(flow.flows[name] for name in goal) >= 0
    points = flow.density_at(skfem.Basis(flow.basis.mesh, skfem.ElementTriP0(), intorder=4))
    assert 0 <= points.min() <= points.max() <= law.critical_density * (1 + 1e-12)
    assert flow.density.max() <= flow.peak_density * (1 + 1e-12)
    assert 0 <= flow.void_area < hall().area


@given(angle=st.floats(0, 6.28), mirror=st.sampled_from([1, -1]), shift=st.floats(0, 4e6))
@pytest.mark.slow
def test_turning_mirroring_and_moving_the_floor_changes_nothing(angle, mirror, shift):
    mesh = hall()
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) * [1, mirror]
    pillar = fc.Circle(tuple(np.array([4, 2.5]) @ turn + shift), 1)
    moved = fc.Mesh(mesh.points @ turn + shift, mesh.triangles, mesh.lines, circles=[pillar])
    flow = fc.solve_steady(eastwards(moved, fc.Greenshields(), 3))
    assert flow.density == pytest.approx(_unmoved().density, abs=1e-3)


@functools.cache
def _unmoved():
    return fc.solve_steady(eastwards(hall(), fc.Greenshields(), 3))
