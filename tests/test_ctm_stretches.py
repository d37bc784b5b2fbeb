"""Cell transmission passes the law's capacity × speed factor × width, wherever the cells lie."""

import numpy as np
import pytest
from floors import box, lattice, slow

import femcrowd as fc

LAW = fc.Greenshields()


def hall(degrees, width=2.0, lines=None, zones=None):
    """6 m long, with the lines west and east at its ends; all of it turned."""
    mesh = fc.add_names(lattice(6, width, 24, round(4 * width)), lines=lines, zones=zones)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return fc.Mesh(mesh.points @ [[cos, sin], [-sin, cos]], mesh.triangles, mesh.lines, mesh.zones)


def outflow(mesh, factors, cell_size=1.0, ways=(("west", "east"),), rate=8):
    """In metres of the law's capacity, once it is steady."""
    groups = [
        fc.Group(goal, [goal], inflow=[fc.Inflow(line, rate * LAW.capacity)]) for line, goal in ways
    ]
    problem = fc.Problem(mesh, LAW, groups, speed_factors=factors)
    result = fc.run(problem, 45, 15, model=fc.CellTransmission(cell_size))
    return np.diff(result.people["left"])[-1] / 15 / LAW.capacity


STAIRS = [
    (start, length, degrees, cell_size)
    for start in (2, 2.25, 2.5, 2.75)
    for length in (0.25, 0.5)
    for degrees in (0, 20, 45)
    for cell_size in (0.8, 1, 1.7)
]


@pytest.mark.parametrize(
    ("start", "length", "degrees", "cell_size"),
    [case if number % 25 == 1 else slow(*case) for number, case in enumerate(STAIRS)],
)
def test_a_stair_shorter_than_a_cell_sets_the_flow(start, length, degrees, cell_size):
    mesh = hall(degrees, zones={"stair": box(start, 0, start + length, 2)})
    least = 0.94 if degrees else 0.98  # cells pass less at a slant, with or without a stair
    assert least < outflow(mesh, {"stair": 0.4}, cell_size) / (0.4 * 2) < 1.01


def test_stairs_side_by_side_add_up():
    mesh = hall(0, zones={"a": box(2.25, 0, 2.5, 0.75), "b": box(2.25, 0.75, 2.5, 2)})
    expected = 0.2 * 0.75 + 0.5 * 1.25
    assert outflow(mesh, {"a": 0.2, "b": 0.5}) == pytest.approx(expected, rel=0.02)


def test_opposed_streams_share_a_short_stair():
    mesh, ways = (
        hall(0, zones={"stair": box(2.25, 0, 2.5, 2)}),
        [("west", "east"), ("east", "west")],
    )
    assert 0.9 < outflow(mesh, {"stair": 0.2}, ways=ways, rate=0.3) / (0.2 * 2) < 1.001


def test_a_patch_in_the_open_takes_no_more_than_its_own_share():
    mesh = hall(20, 4, zones={"mat": box(2.25, 1.25, 3.5, 2.75)})
    assert outflow(mesh, {"mat": 0.98}) == pytest.approx(outflow(mesh, {}), rel=0.02)


@pytest.mark.parametrize(("low", "degrees"), [(2, 0), slow(2.5, 0), slow(2, 20), slow(2.5, 45)])
def test_a_door_passes_more_by_a_factor_above_one(low, degrees):
    """The rim of the patch is 2 m long, so that it passes more than the door."""
    lines, zones = (
        {"door": [(6, low), (6, low + 1)]},
        {"patch": box(5.75, low - 0.25, 6, low + 1.25)},
    )
    flow = outflow(hall(degrees, 5, lines, zones), {"patch": 1.4}, ways=[("west", "door")])
    assert flow == pytest.approx(1.4, rel=0.03)
