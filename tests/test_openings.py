"""Short openings pass more than long passages, and the stems of T-junctions less."""

import functools

import numpy as np
import pytest
import shapely
import skfem
from shapely import affinity, box

import femcrowd as fc
from femcrowd.meshing.openings import openings_of
from femcrowd.model.problem import pace_of, reordered_problem

LAW = fc.Juelich(capacity=1.8, door_gain=0.4, merge_loss=0.1)
HALL = box(-3, -3, 0, 3)


def squares(floor, out, turn=0.0, size=0.5, walls=()):
    """A ready mesh of right triangles, with the line "out" between two points. It needs no gmsh."""
    left, bottom, right, top = floor.bounds
    x, y = (np.linspace(a, b, round((b - a) / size) + 1) for a, b in ((left, right), (bottom, top)))
    grid = skfem.MeshTri.init_tensor(x, y)
    points, edges = grid.p.T, grid.facets.T
    kept = grid.t.T[shapely.contains_xy(floor, *points[grid.t.T].mean(axis=1).T)]

    def along(lines):
        near = shapely.MultiLineString(lines).buffer(1e-6)
        return edges[shapely.covers(near, shapely.linestrings(points[edges]))]

    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    moved = points @ rotation + 1000 * turn
    return fc.Mesh(moved, kept, {"out": along([out])}, walls=along(walls) if walls else ())


def passage(length, width=1.0):
    """From the hall, ending in the exit."""
    half = width / 2
    return HALL | box(0, -half, length, half), [(length, -half), (length, half)]


def through(length):
    """From the hall to another."""
    return passage(length)[0] | box(length, -3, length + 3, 3), [(length + 3, -3), (length + 3, 3)]


def junction(depth):
    return box(-depth, -4, 0, 4) | box(0, -1, 3, 1), [(3, -1), (3, 1)]


# The floor, its exit, and the largest contraction and merging.
FLOORS = {
    "a door in a wide wall": (HALL, [(0, -0.5), (0, 0.5)], 0.8, 0),
    "a door across half a corridor": (box(-6, -1, 0, 1), [(0, -0.5), (0, 0.5)], 0.5, 0),
    "a door in a corner": (box(-6, 0, 0, 1.5), [(0, 0), (0, 1)], 1 / 3, 0),
    "the open end of a corridor": (box(-6, -1, 0, 1), [(0, -1), (0, 1)], 0, 0),
    "a passage of 1 m": (*passage(1), 0.8, 0),
    "a passage of 1.5 m": (*passage(1.5), 0.8 * (2 - 1.5) / (2 - 1.1), 0),
    "a passage of 2 m": (*passage(2), 0, 0),
    "a thick wall": (*through(0.5), 0.8, 0),
    "a long passage between halls": (*through(2.5), 0, 0),
    "a corridor that narrows": (box(-4, -1.5, 0, 1.5) | box(0, -1, 4, 1), [(4, -1), (4, 1)], 0, 0),
    "a bend": (box(-5, 0, 2, 2) | box(0, 0, 2, 6), [(0, 6), (2, 6)], 0, 0),
    "pillars along a corridor": (
        box(-4, 0, 4, 3.5) - box(-2, 1.5, -1.5, 2) - box(0, 1.5, 0.5, 2),
        [(4, 0), (4, 3.5)],
        0,
        0,
    ),
    "a doorway with a mullion": (
        box(-4, -5, 4, 5) - box(0, -5, 0.5, -1) - box(0, 1.5, 0.5, 5) - box(0, 0, 0.5, 0.5),
        [(4, -5), (4, 5)],
        0.75,
        0,
    ),
    "a pier between two doorways": (box(-4, 0, 4, 4) - box(0, 1, 0.5, 3), [(4, 0), (4, 4)], 0.5, 0),
    "an aisle between rows of seats": (
        box(-4, 0, 7, 4) - shapely.union_all([box(x, 1, x + 0.5, 4) for x in range(4)]),
        [(7, 0), (7, 4)],
        0,
        2 / 3,  # each row is a stem, two of its widths from the wall
    ),
    "a T-junction": (*junction(2), 0, 1),
    "a passage from a lobby": (*junction(4.5), 0, 0.5),
    "a passage from a hall": (*junction(6), 0, 0),
    "a crossing": (box(-5, -1, 5, 1) | box(-1, -5, 1, 5), [(5, -1), (5, 1)], 0, 0),
}


@pytest.mark.parametrize(
    ("turn", "size"), [(0, 0.5), (2.3, 0.5), pytest.param(4, 0.25, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", FLOORS)
def test_openings_are_measured_on_any_mesh(name, turn, size):
    floor, out, *expected = FLOORS[name]
    found = openings_of(squares(floor, out, turn, size), ["out"], 10)
    most = np.max([(0, 0), *((own.contraction, own.merging) for own in found)], axis=0)
    assert most == pytest.approx(expected, abs=1e-6)


def problem_on(mesh, law=LAW, **options):
    return fc.Problem(mesh, law, [fc.Group("all", ["out"], start=[fc.Start(density=1)])], **options)


@pytest.mark.parametrize("turn", [0, 1])
def test_the_gain_of_a_doorway_does_not_reach_through_walls(turn):
    walls = [[(0, -3), (0, -1)], [(0, 3), (0, 1)], [(0, 1), (2, 1)]]
    floor, out = box(-3, -3, 3, 3), [(3, -3), (3, 3)]
    x, y = squares(floor, out, 0, 0.25, walls).centroids.T
    pace = pace_of(problem_on(squares(floor, out, turn, 0.25, walls)))
    assert pace[(abs(x) < 0.25) & (abs(y) < 1)] == pytest.approx(1 + 0.4 * (1 - 2 / 4))
    assert (pace[(x > 0) & (x < 1) & (y > 1)] == 1).all()
    assert (pace[x < -1] == 1).all()


def test_only_a_line_that_people_use_is_a_door():
    mesh = squares(HALL, [(0, -0.5), (0, 0.5)])
    mesh = fc.add_names(mesh, lines={"far": [(-3, -3), (-3, 3)]})
    passing, entering = (
        fc.Group("all", ["far"], start=[fc.Start(density=1)], inflow=inflow)
        for inflow in ([], [fc.Inflow("out", 1)])
    )
    assert pace_of(fc.Problem(mesh, LAW, [passing])).max() == 1
    assert pace_of(fc.Problem(mesh, LAW, [entering])).max() == pytest.approx(1.32)


@pytest.mark.parametrize(("width", "gain"), [(5, 0.32), (7.5, 0.16), (10, 0)])
def test_the_gain_fades_beyond_the_widths_that_were_measured(width, gain):
    mesh = squares(box(-10, -25, 0, 25), [(0, 0), (0, width)], size=2.5)
    assert pace_of(problem_on(mesh)).max() == pytest.approx(1 + gain, rel=0.01)


@pytest.mark.parametrize("law", [fc.Greenshields(), fc.Weidmann(), fc.IMO()], ids=repr)
def test_other_laws_have_no_such_factors(law):
    assert (pace_of(problem_on(squares(*passage(1)), law)) == 1).all()


def test_the_factors_follow_their_cells_when_a_mesh_is_renumbered():
    problem = problem_on(squares(*passage(1)))
    vertices, cells = (
        np.arange(len(own))[::-1] for own in (problem.mesh.points, problem.mesh.areas)
    )
    other = reordered_problem(problem, vertices, cells)
    assert pace_of(other) == pytest.approx(pace_of(problem_on(other.mesh)))


def test_zones_multiply_the_factor():
    mesh = fc.add_names(squares(*passage(1)), zones={"steps": box(0, -0.5, 1, 0.5)})
    pace = pace_of(problem_on(mesh, speed_factors={"steps": 0.5}))
    assert pace[mesh.zones["steps"]] == pytest.approx(0.5 * 1.32)


def queue_flow(mesh, waiting, scheme="dg0"):
    """The people/s out of a full hall once the flow has settled: from half gone to 70 % gone."""
    crowd = fc.Group("all", ["out"], start=[fc.Start(density=4.0 * waiting)])
    marks, rows = 4.0 * mesh.areas[waiting].sum() * np.array([0.5, 0.7]), []
    for frame in fc.simulate(fc.Problem(mesh, LAW, [crowd]), 100, 1, scheme=scheme):
        rows.append((frame.people["left"], frame.time))
        if frame.people["left"] > marks[1]:
            return np.ptp(marks) / np.ptp(np.interp(marks, *np.transpose(rows)))


# The floor, its exit, and its width times the factor.
QUEUES = {
    "door": (HALL, [(0, -0.5), (0, 0.5)], 1.32),
    "door in a corridor": (box(-9, -1, 0, 1), [(0, -0.5), (0, 0.5)], 1.2),
    "short passage": (*passage(1), 1.32),
    "thick wall": (*through(0.5), 1.32),
    "doorway in a corridor": (
        box(-9, -0.75, 3, 0.75) - box(0, 0.5, 0.25, 1) - box(0, -1, 0.25, -0.5),
        [(3, -0.75), (3, 0.75)],
        1 + 0.4 / 3,
    ),
    "long passage": (*passage(2.5), 1),
    "junction": (*junction(2), 2 * 0.9),
}


@pytest.mark.parametrize("name", QUEUES)
def test_a_queue_passes_capacity_times_the_factor(name):
    floor, out, width = QUEUES[name]
    mesh = squares(floor, out, size=0.25)
    assert queue_flow(mesh, mesh.centroids[:, 0] < 0) == pytest.approx(1.8 * width, rel=0.03)


@functools.cache
def turned(name, size):
    floor, out, _ = QUEUES[name]
    floor, out, hall = (
        affinity.rotate(shape, 37, (0, 0))
        for shape in (floor, shapely.LineString(out), box(-9, -9, 0, 9))
    )
    mesh = fc.make_mesh(fc.Plan(floor, lines={"out": out}), size)
    return mesh, shapely.contains_xy(hall, *mesh.centroids.T)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "size"),
    [
        ("dg0", 0.4),
        ("dg0", 0.2),
        ("dg0", 0.1),
        ("dg1", 0.3),
        ("dg1", 0.15),
        ("dg2", 0.3),
        ("galerkin", 0.3),
    ],
)
@pytest.mark.parametrize("name", QUEUES)
def test_that_flow_holds_for_every_scheme_and_mesh(name, scheme, size):
    flow = queue_flow(*turned(name, size), scheme)
    print(f"{name}, {scheme}, {size} m: {flow / 1.8 / QUEUES[name][2]:.3f} of the exact flow")
    assert flow == pytest.approx(1.8 * QUEUES[name][2], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.4, 0.3])
def test_people_have_room_to_spread_beyond_a_doorway(size):
    floor = box(-6, -3, 0, 3) | box(0, -0.6, 0.06, 0.6) | box(0.06, -0.9, 3.5, 0.9)
    mesh = fc.make_mesh(fc.Plan(floor, lines={"out": [(3.5, -0.9), (3.5, 0.9)]}), size)
    exact = 1.8 * 1.2 * (1 + 0.4 * (1 - 1.2 / 1.8))
    assert queue_flow(mesh, mesh.centroids[:, 0] < 0) == pytest.approx(exact, rel=0.03)
