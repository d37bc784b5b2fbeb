"""Levels and stairs, meshed into one surface."""

import functools
import math
import tomllib

import pytest

import femcrowd as fc
from femcrowd.meshing.mesh import facets_of, line_facets, rises_of, rooms_of
from femcrowd.scenario.floors import mesh_from_tables

HALL = """
[plan]
mesh_size = 1
refine = { desk = 0.3 }

[levels.ground]
elevation = 0
wkt = "POLYGON ((0 0, 20 0, 20 10, 0 10, 0 0))"
lines = { door = [[0, 4], [0, 6]], foot = [[20, 1], [20, 3]], check = [[5, 0], [5, 10]] }
zones = { desk = [[8, 6], [12, 6], [12, 9], [8, 9]], lane = [[18, 2.2], [20, 2.2], [20, 4]] }

[levels.gallery]
elevation = 3.5
wkt = "POLYGON ((0 5, 26 5, 26 0, 29 0, 29 10, 0 10, 0 5))"
lines = { head = [[26, 1], [26, 3]] }
pillars = { column = { center = [22, 7.5], radius = 0.5 } }

[stairs.east]
between = ["foot", "head"]
"""
TOWER = """
[plan]
mesh_size = 1.5

[levels.floor]
elevation = [0, 3, 6, 9]
wkt = "POLYGON ((0 0, 8 0, 8 6, 0 6, 0 0))"
lines = { up = [[8, 0], [8, 1.2]], down = [[8, 1.2], [8, 2.4]] }
zones = { office = [[0, 0], [4, 0], [4, 6], [0, 6]] }

[stairs.core]
between = ["up", "down"]
landings = [[[10.5, 0], [11.7, 0], [11.7, 2.4], [10.5, 2.4]]]
"""


@functools.cache
def meshed(text):
    return mesh_from_tables(tomllib.loads(text), None)


def test_the_flight_joins_both_levels_along_its_lines():
    mesh = meshed(HALL)
    facts = mesh.describe()
    assert rooms_of(mesh).max() == 0
    assert mesh.levels == {"ground": 0, "gallery": 3.5}
    assert facts["levels"] == pytest.approx({"ground": 200, "gallery": 160 - 0.75})
    assert facts["stairs"] == pytest.approx({"east": 2 * math.hypot(6, 3.5)})
    assert list(facts["zones"]) == ["desk", "lane"]
    assert abs(rises_of(mesh)[mesh.zones["east"]] - [3.5 / 6, 0]).max() < 1e-12
    for line in ("foot", "head"):
        assert len(mesh.lines[line]) >= 4
        assert (facets_of(mesh).cells[line_facets(mesh, line)[0]] >= 0).all()


def test_refinement_stays_on_its_level():
    mesh = meshed(HALL)
    below, above = (mesh.areas[mesh.locate([(10, 7.5)], level)] for level in mesh.levels)
    assert below < 0.06
    assert above > 0.3


def test_a_point_on_two_levels_needs_its_level():
    mesh = meshed(HALL)
    with pytest.raises(fc.InputError, match=r"\(3, 7\) m lies on 'ground' and 'gallery'"):
        mesh.locate([(3, 1), (3, 7)])
    with pytest.raises(fc.InputError, match="not on 'gallery', but on 'east'"):
        mesh.locate([(23, 2)], level="gallery")
    with pytest.raises(fc.InputError, match="unknown level 'attic'"):
        mesh.locate([(3, 1)], level="attic")
    with pytest.raises(fc.InputError, match="not on the floor"):
        mesh.locate([(23, 4)])
    assert mesh.locate([(3, 7)], level="gallery")[0] in mesh.zones["gallery"]
    cells = mesh.locate([(3, 1), (23, 2), (20, 2), (27, 1)])  # the third is on the joint
    for cell, part in zip(cells, ["ground", "east", "ground", "gallery"], strict=True):
        assert cell in mesh.zones[part]


def test_a_tower_repeats_its_floor_and_its_dog_leg():
    mesh = meshed(TOWER)
    facts = mesh.describe()
    assert mesh.levels == {f"floor-{n + 1}": 3 * n for n in range(4)}
    assert mesh.stairs["core-2"].between == ("up-2", "down-3")
    each = 2 * 1.2 * math.hypot(2.5, 1.5) + 1.2 * 2.4
    assert facts["stairs"] == pytest.approx({f"core-{n}": each for n in (1, 2, 3)})
    assert facts["zones"]["office"] == pytest.approx(4 * 24)
    assert rooms_of(mesh).max() == 0 == facts["holes"]
    assert mesh.z[mesh.triangles[mesh.locate([(11, 1)], "core-2")]].tolist() == [[4.5] * 3]
