"""Surface meshes with heights, read as buildings and written again."""

import math

import meshio
import numpy as np
import pytest
from buildings import gallery

import femcrowd as fc
from femcrowd.meshing.cells import Block, assemble
from femcrowd.meshing.mesh import points_in_space, rooms_of

pytestmark = pytest.mark.filterwarnings("ignore:read the mesh as a building")

SCRIPT = """
Point(1) = {0, 0, 0}; Point(2) = {4, 0, 0}; Point(3) = {4, 2, 0}; Point(4) = {0, 2, 0};
Point(5) = {8, 0, 3}; Point(6) = {8, 2, 3}; Point(7) = {10, 0, 3}; Point(8) = {10, 2, 3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {2, 5}; Line(6) = {5, 6}; Line(7) = {6, 3};
Line(8) = {5, 7}; Line(9) = {7, 8}; Line(10) = {8, 6};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Curve Loop(2) = {2, -7, -6, -5}; Plane Surface(2) = {2};
Curve Loop(3) = {8, 9, 10, -6}; Plane Surface(3) = {3};
Physical Surface("hall") = {1}; Physical Surface("way") = {2}; Physical Surface("top") = {3};
Physical Curve("door") = {4}; Physical Curve("foot") = {2};
"""


def strip(profile, **groups):
    """A walk 2 m wide along (x, z) points. Each group lists the stretches that it holds."""
    points = np.array([(x, y, z) for x, z in profile for y in (0, 2)], float)
    quads = 2 * np.arange(len(profile) - 1)[:, None] + [0, 2, 3, 1]
    return assemble(points, [Block(quads, {n: np.array(own) for n, own in groups.items()})], 1)


WITH_LANDING = [(0, 0), (2, 0), (4, 1), (5, 1), (7, 2), (9, 2)]


@pytest.mark.parametrize(("rise", "kind"), [(3, "escalator"), (0, "ramp")])
def test_a_building_is_written_whole(tmp_path, rise, kind):
    mesh = gallery(1.0, rise, kind)
    fc.write_mesh(mesh, tmp_path / "a.msh")
    back = fc.read_mesh(tmp_path / "a.msh")
    assert np.array_equal(points_in_space(back), points_in_space(mesh))
    assert (back.levels, back.stairs) == (mesh.levels, mesh.stairs)
    assert back.describe()["levels"] == mesh.describe()["levels"]
    assert all(np.array_equal(back.lines[name], own) for name, own in mesh.lines.items())
    assert meshio.read(tmp_path / "a.msh").points[:, 2].max() == rise


def test_without_its_list_of_parts_the_file_gives_the_same_building(tmp_path):
    fc.write_mesh(gallery(1.0), path := tmp_path / "a.msh")
    path.write_text(path.read_text().partition("$FemcrowdBuilding")[0])
    with pytest.warns(fc.FemcrowdWarning, match="stair 'east' from 'foot' to 'head'"):
        back = fc.read_mesh(path)
    assert (back.levels, back.stairs) == (gallery().levels, gallery().stairs)


def test_unnamed_flats_are_levels_and_slopes_go_by_their_angle():
    mesh = strip([(0, 0), (2, 0), (12, 1), (13, 1), (15, 2), (17, 2)], all=range(5))
    assert mesh.levels == {"level-1": 0, "level-2": 1, "level-3": 2}
    assert mesh.stairs == {
        "ramp-1": fc.Stair(("ramp-1-foot", "ramp-1-head"), kind="ramp"),
        "stair-1": fc.Stair(("stair-1-foot", "stair-1-head")),
    }
    assert mesh.z[mesh.lines["stair-1-head"]].tolist() == [[2, 2]]
    assert mesh.describe()["zones"] == pytest.approx({"all": 10 + 2 * (101**0.5 + 5**0.5)})


def test_a_group_names_a_stair_with_its_landing_and_tells_its_kind():
    mesh = strip(WITH_LANDING, hall=[0], Escalator_down=[1, 2, 3], top=[4])
    assert mesh.levels == {"hall": 0, "top": 2}
    assert mesh.stairs["Escalator_down"].kind == "escalator"
    assert mesh.stairs["Escalator_down"].between[0] == "Escalator_down-head"


def test_one_group_of_two_flights_is_two_stairs():
    mesh = strip(WITH_LANDING, ramps=[1, 3])
    assert {n: s.kind for n, s in mesh.stairs.items()} == {"ramps-1": "ramp", "ramps-2": "ramp"}


def test_a_flight_may_end_on_the_rim():
    mesh = strip([(0, 0), (2, 0), (6, -2)])
    assert mesh.z[mesh.lines["stair-1-foot"]].tolist() == [[-2, -2]]


def test_a_flat_mesh_at_any_height_is_a_single_floor():
    mesh = strip([(0, 7), (2, 7), (4, 7)])
    assert not mesh.levels
    assert not mesh.z.any()


@pytest.mark.parametrize(
    ("profile", "told"),
    [
        ([(0, 0), (2, 0), (2, 1), (4, 1)], r"vertical face at \(2, "),
        ([(0, 0), (2, 0), (3, 2), (4, 2)], "slopes by 63.4° at"),
        ([(0, 0), (4, 0), (1, 1), (0, 1)], r"folds at \(4, 1\) m, 0 m high"),
        ([(0, 0), (4, 1)], "not flat anywhere"),
    ],
)
def test_what_nobody_can_walk_on_is_refused(profile, told):
    with pytest.raises(fc.InputError, match=told):
        strip(profile)


def test_a_flight_that_only_touches_its_floor_is_refused():
    profile = [(0, 0), (2, 0), (2, 0), (6, 2), (8, 2)]
    points = np.array([(x, y, z) for x, z in profile for y in (0, 2)], float)
    with pytest.raises(fc.InputError, match=r"\(2, 1\) m, 0 m high touches a floor without"):
        assemble(points, [Block(2 * np.array([[0], [2], [3]]) + [0, 2, 3, 1])], 1)


@pytest.mark.slow
def test_a_script_and_a_foreign_file_give_the_building(tmp_path):
    (tmp_path / "a.geo").write_text(SCRIPT)
    mesh = fc.read_mesh(tmp_path / "a.geo", size=0.5)
    assert mesh.levels == pytest.approx({"hall": 0, "top": 3})
    assert mesh.stairs == {"way": fc.Stair(("foot", "way-head"))}
    assert rooms_of(mesh).max() == 0
    points = (1000 * points_in_space(mesh)).astype(np.float32)
    meshio.write_points_cells(tmp_path / "a.vtu", points, [("triangle", mesh.triangles)])
    foreign = fc.read_mesh(tmp_path / "a.vtu", units="mm")
    assert foreign.describe()["stairs"] == pytest.approx({"stair-1": 2 * math.hypot(4, 3)})
