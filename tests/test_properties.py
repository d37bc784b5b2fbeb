"""What must hold on any plan."""

import numpy as np
import pytest
from floors import UNIT_LAW, assert_sound, box, corridor, dg0_first, room, room_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import femcrowd as fc

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")

seeds = st.integers(0, 10**6)
laws = st.sampled_from(
    [fc.Greenshields(), fc.Hughes(), fc.Weidmann(), fc.PredtechenskiiMilinskii()]
)


def random_plan(random):
    """A star-shaped hall with two doors, a pillar, a block, a thin wall and a slow zone."""
    angles = (np.arange(8) + random.uniform(-0.3, 0.3, 8)) * np.pi / 4
    corners = random.uniform(3.5, 5.5, (8, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    doors = {
        name: [
            corners[n] + share * (corners[n + 1] - corners[n])
            for share in (0.2, random.uniform(0.4, 1))
        ]
        for name, n in (("a", 0), ("b", 4))
    }
    x, y = random.uniform(-1.5, -0.5, 2)
    return fc.Plan(
        corners,
        holes=[
            fc.Circle(random.uniform(0.8, 1.3, 2), random.uniform(0.3, 0.6)),
            box(x, y, x + 0.7, y + 0.4),
        ],
        walls=[[(0.5, -0.5), (random.uniform(1, 2), -1.5)]],
        lines=doors,
        zones={"slow": fc.Circle((-1, 1.2), 1)},
    )


def ragged_mesh(random):
    """Delaunay triangles on scattered points, many of them obtuse."""
    grid = np.stack(np.meshgrid(np.arange(9.0), np.arange(6.0)), axis=-1)
    grid[1:-1, 1:-1] += random.uniform(-0.45, 0.45, (4, 7, 2))
    points = grid.reshape(-1, 2)
    mesh = fc.Mesh(points, Delaunay(points).simplices, zones={"slow": np.arange(10)})
    return fc.add_names(mesh, lines={"a": [(0, 1), (0, 2)], "b": [(6, 5), (8, 5), (8, 4)]})


def check_counterflow(mesh, law, random, scheme):
    fill, share = random.choice([0.3, 0.8, 1.0]) * law.jam_density, random.uniform(0.1, 0.9)
    groups = [
        fc.Group(
            goal,
            [goal],
            start=fc.Start(density=part * fill),
            inflow=fc.Inflow(entrance, random.uniform(0, 5)),
            speed_factor=random.uniform(0.5, 1.5),
        )
        for goal, entrance, part in (("a", "b", share), ("b", "a", 1 - share))
    ]
    problem = fc.Problem(
        mesh,
        law,
        groups,
        exits=[fc.Exit("a", open=[[0.4, 0.8], [2, 4]]), fc.Exit("b", capacity=0.3)],
        speed_factors={"slow": random.uniform(0.3, 2)},
        smoothing=random.choice([0, 0.5]),
    )
    until = 6 if scheme == "dg0" else 1
    for frame in fc.simulate(problem, until, 0.25, scheme=scheme):
        assert_sound(frame, problem)
    people, arrived = frame.people, until * sum(group.inflow[0].rate for group in groups)
    assert people["entered"] + people["waiting"] == pytest.approx(arrived, rel=1e-10)
    for name, density in frame.densities.items():
        counts = frame.group_crossings[name]
        start = mesh.area * groups[name == "b"].start[0].density
        assert density @ mesh.areas == pytest.approx(start - counts["a"] - counts["b"], rel=1e-10)


@settings(max_examples=5)
@given(seed=seeds, law=laws)
def test_counterflow_on_random_plans_conserves_people_and_keeps_bounds(scheme, seed, law):
    random = np.random.default_rng(seed)
    check_counterflow(fc.make_mesh(random_plan(random), 0.6), law, random, scheme)


@settings(max_examples=10)
@given(seed=seeds, law=laws)
@pytest.mark.slow
def test_counterflow_on_ragged_meshes_conserves_people_and_keeps_bounds(scheme, seed, law):
    random = np.random.default_rng(seed)
    check_counterflow(ragged_mesh(random), law, random, scheme)


@pytest.mark.slow
@dg0_first
@settings(max_examples=5)
@given(seed=seeds, law=laws, ragged=st.booleans())
def test_everyone_gets_out(scheme, seed, law, ragged):
    random = np.random.default_rng(seed)
    mesh = ragged_mesh(random) if ragged else fc.make_mesh(random_plan(random), 0.6)
    crowd = fc.Group("crowd", [["a", "b"]], start=fc.Start(density=1.0))
    assert (
        fc.run(fc.Problem(mesh, law, [crowd]), 150, 150, scheme=scheme).summary["stop_reason"]
        == "everyone left"
    )


@settings(max_examples=5)
@given(st.floats(0, 6.28), st.booleans())
def test_turning_or_mirroring_the_floor_changes_nothing(angle, mirrored):
    problem, mesh = room_problem(0.4), room(0.4)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = mesh.points * (1, -1 if mirrored else 1) @ turn + (100, -30)
    moved = fc.Problem(
        fc.Mesh(points, mesh.triangles, mesh.lines, mesh.zones), UNIT_LAW, problem.groups
    )
    first, second = (fc.run(each, 4, 4).at().density for each in (problem, moved))
    assert abs(first - second).max() < 1e-6


@settings(max_examples=5)
@given(st.floats(0.05, 0.95))
def test_splitting_a_group_in_two_changes_nothing(share):
    def total(*parts):
        groups = [
            fc.Group(str(n), ["east"], start=fc.Start("left", density=0.7 * p))
            for n, p in enumerate(parts)
        ]
        return fc.run(fc.Problem(corridor(), UNIT_LAW, groups), 5, 5).at().density

    assert abs(total(1) - total(share, 1 - share)).max() < 1e-6


def test_watching_does_not_change_the_solution(scheme):
    ends = []
    for save_every in (None, 0.013, 100):
        for frame in fc.simulate(room_problem(0.4), 6, save_every, scheme=scheme):
            density = frame.density.copy()
            frame.densities["crowd"][:] = frame.peak_density[:] = 9
        ends.append((frame.steps, frame.people, density.tolist()))
    assert ends[0] == ends[1] == ends[2]
