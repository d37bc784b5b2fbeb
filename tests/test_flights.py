"""The shapes of stairs: flights, landings and turns."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.affinity import rotate, scale, translate

import femcrowd as fc
from femcrowd.meshing.mesh import rises_of, rooms_of
from femcrowd.plans.flights import heights_in
from femcrowd.plans.joining import JoinedLayout
from femcrowd.plans.layout import lay_out
from femcrowd.plans.sizing import Sizing


def two_levels(foot, head, rise=2.0, upper=None, hole=None, **stair):
    """A square of 10 m with a line "foot", and a level with the line "head"."""
    lower = fc.Plan(shapely.box(-10, 0, 0, 10), lines={"foot": foot}, holes=[hole] if hole else [])
    return fc.Building(
        {"low": fc.Level(lower), "high": fc.Level(fc.Plan(upper, lines={"head": head}), rise)},
        {"way": fc.Stair(("foot", "head"), **stair)},
    )


SHAPES = {
    "straight with a landing": (
        two_levels(
            [(0, 1), (0, 3)],
            [(8, 3), (8, 1)],
            3,
            shapely.box(8, 0, 10, 4),
            landings=[shapely.box(2, 1, 4, 3)],
        ),
        4 + 2 * math.hypot(6, 3),
    ),
    "quarter turn, downwards": (
        two_levels(
            [(0, 3), (0, 1)],
            [(3, 6), (5, 6)],
            -3,
            shapely.box(-4, 6, 6, 9),
            landings=[shapely.box(3, 1, 5, 3)],
        ),
        4 + 2 * math.hypot(6, 3),
    ),
    "three flights round a well": (
        two_levels(
            [(0, 1), (0, 2)],
            [(0, 5), (0, 6)],
            4,
            shapely.box(-10, 0, 0, 10),
            landings=[shapely.box(2, 1, 3, 2), shapely.box(2, 5, 3, 6)],
        ),
        2 + math.hypot(7, 4),
    ),
    "out of a hole, widening": (
        two_levels(
            [(-8, 4), (-8, 5)],
            [(-4, 3), (-4, 6)],
            3,
            shapely.box(-4, 0, 0, 10),
            hole=shapely.box(-8, 3, -4, 6),
        ),
        2 * 5,
    ),
    "level, and back over the floor": (
        two_levels(
            [(0, 1), (0, 3)],
            [(4, 1), (4, 3)],
            0,
            shapely.box(4, 0, 6, 8) | shapely.box(-10, 5, 6, 8),
            kind="ramp",
        ),
        8,
    ),
    "given surfaces": (
        two_levels(
            [(0, 1), (0, 3)],
            [(6, 1), (6, 3)],
            3,
            shapely.box(6, 0, 8, 4),
            surfaces=[
                [(4, 0, 3), (4, 4, 3), (6, 4, 3), (6, 0, 3)],
                [(0.005, 1, 0), (4, 1, 3), (4, 3, 3), (0, 3, 0.004)],
            ],
        ),
        2 * 5 + 8,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_stairs_of_each_shape_have_their_area_and_join_the_levels(shape):
    building, area = SHAPES[shape]
    mesh = fc.make_mesh(building, 1)
    assert mesh.describe()["stairs"] == pytest.approx({"way": area}, rel=1e-9)
    assert rooms_of(mesh).max() == 0
    for name, level in building.levels.items():
        assert mesh.describe()["levels"][name] == pytest.approx(level.plan.floor.area)


@pytest.mark.slow
def test_a_flight_between_askew_lines_rises_steadily():
    upper = shapely.Polygon([(5, 0), (9, 0), (9, 6), (7, 6)])
    mesh = fc.make_mesh(two_levels([(0, 1), (0, 3)], [(6, 3), (5, 0)], 2, upper), 0.5)
    rises = rises_of(mesh)[mesh.zones["way"]]
    assert 0.3 < rises[:, 0].min() < rises[:, 0].max() < 0.45
    assert (mesh.z.min(), mesh.z.max()) == (0, 2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    angle=st.floats(0, 7),
    far=st.sampled_from([0, 5e5]),
    mirror=st.sampled_from([1, -1]),
    order=st.sampled_from([1, -1]),
    well=st.sampled_from([0, 0.01, 0.3]),
)
def test_a_dog_leg_is_the_same_however_it_is_placed_and_drawn(angle, far, mirror, order, well):
    def placed(shape):
        return translate(rotate(scale(shape, mirror, origin=(0, 0)), angle, (0, 0), True), far, far)

    def level(line, ends, elevation):
        lines = {line: placed(shapely.LineString(ends))}
        return fc.Level(fc.Plan(placed(shapely.box(-6, 0, 0, 6)), lines=lines), elevation)

    levels = {
        "low": level("foot", [(0, 0), (0, 1)][::order], 0),
        "high": level("head", [(0, 1 + well), (0, 2 + well)], 3),
    }
    stair = fc.Stair(("foot", "head")[::order], landings=[placed(shapely.box(2, 0, 3, 2 + well))])
    layouts = {n: lay_out(v.plan, Sizing(v.plan, 1, None, 1), 0) for n, v in levels.items()}
    joined = JoinedLayout(fc.Building(levels, {"way": stair}), layouts)
    assert joined.layout.area == pytest.approx(72 + 4 + 2 + well, abs=0.011)
    heights = [joined.heights[joined.layout.faces[n].rings[0]] for n in joined.layout.zones["way"]]
    assert sorted(round(own.mean(), 6) for own in heights) == [0.75, 1.5, 2.25]


def test_heights_are_exact_on_a_plane_of_any_outline():
    corners = np.array([(0, 0), (2, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)], float)
    points, slope = np.array([(0.5, 2.5), (3, 0.5), (0.5, 1), (1, 0.5)]), np.array([0.3, -0.2])
    found = heights_in(np.column_stack([corners, 1 + corners @ slope]), points)
    assert found == pytest.approx(1 + points @ slope, abs=1e-12)
