"""Indoor maps, IFC models, and the geometry of Vadere and JPScore."""

import json
import re
import tomllib
from functools import partial
from itertools import pairwise

import building_files as made
import numpy as np
import pytest
import shapely
from building_files import MALL, SAMPLES, STEPS, geojson, wrld
from floors import box, slow
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd import read_building
from femcrowd.errors import collected_notes
from femcrowd.meshing.mesh import rooms_of
from femcrowd.plans.layout import lay_out
from femcrowd.plans.sizing import Sizing
from femcrowd.plans.treads import Tread, stairways_of
from femcrowd.scenario.floors import mesh_from_tables

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")


@pytest.fixture
def saved(tmp_path):
    return partial(made.save, tmp_path)


def told(read, *arguments, **keys):
    with collected_notes() as notes:
        return read(*arguments, **keys), "\n".join(notes)


def areas(building):
    return {name: level.plan.floor.area for name, level in building.levels.items()}


def slope_of(stair):
    """Its area in plan, and its lowest and highest point."""
    heights = [corner[2] for surface in stair.surfaces for corner in surface]
    return sum(shapely.Polygon(own).area for own in stair.surfaces), min(heights), max(heights)


@pytest.mark.parametrize(
    ("text", "name"),
    [(geojson(MALL), "a.geojson"), (geojson(MALL, 37), "a.json"), (made.osm_xml(MALL), "a.osm")],
    ids=["geojson", "turned", "osm"],
)
def test_an_indoor_map_has_levels_walls_doors_and_stairs(saved, text, name):
    building, notes = told(read_building, saved(text, name))
    # Half of the flight is within 1.5 m of each level.
    assert areas(building) == pytest.approx({"0": 240 - 6, "1": 120 - 6}, rel=1e-4)
    ground = building.levels["0"].plan
    assert sum(wall.length for wall in ground.walls) == pytest.approx(8 - 1.2, abs=1e-3)
    assert {n: ground.lines[n].length for n in ground.exits} == pytest.approx(
        {"entrance": 2.5}, 1e-3
    )
    assert slope_of(building.stairs["stair"]) == pytest.approx((12, 0, 3), rel=1e-4)
    assert "gave way to stairs: 6 m² of level '0', 6 m² of level '1'" in notes
    assert "passed over 1 feature" in notes


def test_levels_are_never_merged(saved):
    counter = (box(15, 0, 16, 5), {"role": "obstacle", "name": "counter", "level": "1"})
    kiosk = (box(2, 2, 4, 5), {"indoor": "room", "name": "kiosk"})
    path = saved(geojson([*MALL, counter, kiosk]))
    with pytest.raises(fc.InputError, match="levels 0, 1"):
        fc.read_plan(path)
    plans = [told(fc.read_plan, path, level=level) for level in (0, "1")]
    assert [plan.floor.area for plan, _ in plans] == pytest.approx([240, 115], rel=1e-4)
    assert "1 feature with no level, of 6 m² in all: 'kiosk'" in plans[0][1]


@pytest.mark.parametrize(
    ("tags", "levels"),
    [
        ({"level": "-1-1"}, ["-1", "0", "1"]),
        ({"level": "2; 0"}, ["0", "2"]),
        ({"level": 0, "repeat_on": "1;2"}, ["0", "1", "2"]),
        ({"level": "+1.0;1,5"}, ["1", "1.5"]),
    ],
)
def test_a_room_is_on_each_level_that_it_names(saved, tags, levels):
    room = (box(0, 0, 6, 4), {"indoor": "room", "name": "hall", **tags})
    building, notes = told(read_building, saved(geojson([room])))
    assert {n: own.elevation for n, own in building.levels.items()} == {
        n: 3 * float(n) for n in levels
    }
    assert list(building.level_of) == [f"hall ({level})" for level in levels]
    assert "no stair leads to level" in notes


@pytest.mark.parametrize(
    ("line", "tags", "kind", "first", "x"),
    [
        ([(14, 3), (8, 3)], {"incline": "down"}, "stair", "1", 14),
        ([(8, 3), (14, 3)], {"conveying": "forward"}, "escalator", "0", 8),
        ([(8, 3), (14, 3)], {"conveying": "backward"}, "escalator", "1", 14),
        ([(8, 3), (14, 3)], {"highway": "footway"}, "ramp", "0", 8),
        ([(10, 3), (12, 3)], {}, "stair", "0", 11 - 3 / 0.9 / 2),
        ([(17, 5.5), (17, 9), (11, 9)], {"incline": None, "width": 1}, "stair", "1", 17),
    ],
)
def test_steps_follow_their_tags(saved, line, tags, kind, first, x):
    building = read_building(saved(geojson([*MALL[:5], (line, STEPS | tags)])))
    (stair,) = building.stairs.values()
    assert (stair.kind, building.level_of[stair.between[0]]) == (kind, first)
    line = building.levels[first].plan.lines[stair.between[0]]
    assert line.centroid.x == pytest.approx(x, abs=1e-3)


def test_steps_that_meet_no_floor_or_another_stair_are_left_out(saved):
    lines = [[(8, 4), (14, 4)], [(30, 3), (36, 3)]]
    features = [*MALL, *((line, STEPS | {"name": f"n{n}"}) for n, line in enumerate(lines))]
    building, notes = told(read_building, saved(geojson(features)))
    assert len(building.stairs) == 1
    assert "in its way" in notes
    assert "'n1' from level '0' to '1': it meets no floor" in notes


def test_a_map_without_doors_says_what_cannot_be_reached_and_takes_the_users(saved):
    folder = saved(geojson([MALL[n] for n in (0, 1, 3, 4)])).parent
    plan = '[plan]\nfile = "map.geojson"\nmesh_size = 3\n'
    notes = told(mesh_from_tables, tomllib.loads(plan), folder)[1]
    assert re.search(
        "160 m² cannot be reached.*40 m² of level '0'; all of level '1'.*'shop'", notes
    )
    more = """
        [levels.0]
        doors = { front = [[2, 10], [3, 10]] }
        lines = { foot = [[20, 8], [20, 10]] }
        [levels.1]
        elevation = 2
        lines = { head = [[20, 0], [20, 2]] }
        zones = { seats = [[1, 1], [3, 1], [3, 3], [1, 3]] }
        [stairs.back]
        between = ["foot", "head"]
        landings = [[[23, 0], [25, 0], [25, 10], [23, 10]]]
    """
    mesh = mesh_from_tables(tomllib.loads(plan + more), folder)
    assert (rooms_of(mesh).max(), mesh.levels) == (0, {"0": 0, "1": 2})
    assert mesh.describe()["zones"]["seats"] == pytest.approx(4)
    with pytest.raises(fc.InputError, match=r"levels '0', '1', and \[zones\] does not say"):
        mesh_from_tables(tomllib.loads(plan + "[zones]\na = [[1, 1], [2, 1], [2, 2]]"), folder)


def test_plain_maps_keep_what_sticks_out_and_what_is_tagged_twice(saved):
    features = [
        (box(0, 0, 10, 10), {"name": "yard"}),
        (box(7, 2, 12, 6), {"name": "porch"}),
        (box(1, 1, 3, 2), {"type": "multipolygon", "indoor": "column"}),
    ]
    document = json.loads(geojson(features))
    for kind, empty in (("Polygon", []), ("Polygon", [[]]), ("LineString", []), ("Point", [])):
        document["features"].append({"geometry": {"type": kind, "coordinates": empty}})
    plan, notes = told(fc.read_plan, saved(json.dumps(document)))
    assert (plan.floor.area, plan.zones["porch"].area) == pytest.approx((100 + 8 - 2, 20), rel=1e-4)
    assert "no coordinates: 4" in notes


def test_corridors_that_meet_to_within_rounding_are_one_floor(saved):
    corridors = [(rim, {"indoor": "corridor"}) for rim in (box(0, 0, 20, 3), box(8, 3.008, 11, 9))]
    floor = fc.read_plan(saved(geojson(corridors, 30))).floor
    assert (floor.geom_type, floor.area) == ("Polygon", pytest.approx(78, abs=0.15))


def test_wrld_floors_are_joined_at_their_wells(saved):
    building, notes = told(read_building, wrld(saved))
    assert areas(building) == pytest.approx({"G": 78.2, "1": 74.6}, abs=0.25)
    assert slope_of(building.stairs["stair"])[1:] == (0, 3)
    assert building.levels["G"].plan.lines["stair foot"].centroid.y == pytest.approx(7.8, abs=0.01)
    assert building.levels["G"].plan.exits == ["exit"]
    assert "each is a guess" in notes
    assert re.search(r"made solid (4|3\.9\d) m² of floor_opening", notes)
    with pytest.raises(fc.InputError, match="must be in the folder of the index"):
        read_building(wrld(saved, "../up.geojson"))


@given(st.floats(0, 360))
def test_jpscore_subrooms_become_levels_and_stairs(tmp_path_factory, degrees):
    path = tmp_path_factory.mktemp("jps") / "a.xml"
    path.write_text(made.jpscore(degrees=degrees))
    building = read_building(path)
    assert areas(building) == pytest.approx({"platform": 59, "north outside": 1}, abs=0.02)
    assert slope_of(building.stairs["north"]) == pytest.approx((20, 0, 4), abs=0.01)
    walls = building.levels["platform"].plan.walls
    assert shapely.union_all(walls).buffer(0.01).area / 0.02 == pytest.approx(4, abs=0.1)
    assert building.levels["north outside"].plan.exits == ["exit-20"]


@pytest.mark.parametrize(
    ("kind", "becomes", "first"),
    [
        ("idle_escalator", "stair", "foot"),
        ("escalator_down", "escalator", "head"),
        ("floor", "ramp", "foot"),
    ],
)
def test_jpscore_classes(saved, kind, becomes, first):
    stair = read_building(saved(made.jpscore(kind), "a.xml")).stairs["north"]
    assert (stair.kind, stair.between[0]) == (becomes, f"north {first}")


def test_entities_are_neither_fetched_nor_expanded(saved):
    secret = saved("hidden", "secret.txt")
    entities = f'<!DOCTYPE geometry [<!ENTITY a SYSTEM "{secret.as_uri()}"><!ENTITY b "big">]>'
    text = made.jpscore().replace("<geometry", entities + "<geometry")
    assert "&a;&b;" in read_building(saved(text.replace("platform", "&a;&b;"), "a.xml")).levels


def spiral():
    angles = np.radians(20 * np.arange(18))
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    return [[0.1 * a, 1.5 * a, 1.5 * b, 0.1 * b] for a, b in pairwise(rays)]


@pytest.mark.parametrize("degrees", [0, 71])
@pytest.mark.parametrize("hand", [1, -1])
def test_treads_give_flights_and_landings(degrees, hand):
    def stair(outlines):
        rims = (made.turned(np.multiply(rim, [hand, 1]), degrees) for rim in outlines)
        treads = [Tread(shapely.Polygon(rim), n / 6, "") for n, rim in enumerate(rims, 1)]
        (way,) = stairways_of(treads, {"a": 0, "b": 3})
        return way.own

    first, second, landing = stair(made.dog_leg()).surfaces
    assert [shapely.Polygon(own).area for own in (first, second, landing)] == pytest.approx(
        [2.24, 2.26, 2.226], abs=0.03
    )
    assert (first[:, 2].min(), *set(landing[:, 2]), second[:, 2].max()) == (0, 1.5, 3)
    # A riser of 3/17 m needs a going as long, which sectors of 20° have from 0.53 m outwards.
    ends = stair(spiral()).ends
    assert np.sort(np.linalg.norm(ends, axis=2)) == pytest.approx(
        np.tile([0.55, 1.5], (2, 1)), abs=0.03
    )


@pytest.mark.parametrize(
    ("schema", "degrees", "with_spaces"),
    [("IFC4", 25, True), slow("IFC2X3", 0, True), slow("IFC4", 0, False)],
)
def test_ifc_gives_spaces_doors_storeys_and_stairs(saved, schema, degrees, with_spaces):
    pytest.importorskip("ifcopenshell")
    building, notes = told(read_building, saved(made.ifc(schema, degrees, with_spaces), "a.ifc"))
    # Less the wall, the column and a flight; and with the doorways. The landing may go either way.
    plan = building.levels["ground"].plan
    assert 0 <= 45 - 1 - 0.25 - 2.24 + 0.2 + 0.15 + 0.01 - plan.floor.area <= 2.3
    assert {n: own.elevation for n, own in building.levels.items()} == {"ground": 0, "first": 3}
    assert [plan.lines[name].length for name in (*plan.exits, "door")] == pytest.approx(
        [1.5, 1], 1e-3
    )
    assert slope_of(building.stairs["main stair"]) == pytest.approx((6.72, 0, 3), abs=0.05)
    assert not building.levels["first"].plan.exits
    assert "left out level 'roof', of 45 m²" in notes


def test_ifc_without_ifcopenshell_says_what_to_install(saved, monkeypatch):
    monkeypatch.setenv(
        "PYTHONPATH", str(saved("raise ImportError('gone')", "ifcopenshell.py").parent)
    )
    with pytest.raises(fc.InputError, match=re.escape("pip install 'femcrowd[ifc]'")):
        fc.read_plan(saved("ISO-10303-21;\nEND-ISO-10303-21;", "a.ifc"))


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("[" * 100_000, "a.json", "not valid JSON"),
        (
            '{"type": "GeometryCollection", "geometries": [' * 50 + "]}" * 50,
            "a.json",
            "nested over",
        ),
        (
            geojson([(box(0, 0, 4, 4), {"indoor": "room", "level": "0-999"})]),
            "a.json",
            "200 levels",
        ),
        ("<JuPedSim/>", "a.xml", "give the <geometry> file"),
        (
            made.jpscore().replace('py="4.0020"', 'py="4.5"'),
            "a.xml",
            r"subroom 0: .* not close at \(5, ",
        ),
        (
            made.jpscore().replace('room2_id="1"', 'room2_id="9"'),
            "a.xml",
            "no subroom '9'|in room '9'",
        ),
        ('{"scenario": {}}', "a.scenario", "no topography"),
        ("ISO-10303-21;\nHEADER;", "a.ifc", "cut short"),
    ],
    ids=range(8),
)
def test_bad_files_are_refused_with_their_cause(saved, text, name, cause):
    with pytest.raises(fc.InputError, match=f"{name}: .*({cause})"):
        read_building(saved(text, name))


def mutated(text, random):
    """`text` with a few of its words or numbers replaced, moved a little, or removed."""
    words = re.split(r'(-?\d+\.?\d*(?:[eE][+-]?\d+)?|"[^"]*"|\n)', text)
    others = [
        "",
        "0",
        "-1",
        "1e308",
        "1e-9",
        "1e7",
        "NaN",
        "null",
        "[]",
        "{}",
        '""',
        "true",
        '"1;2"',
    ]
    for n in 2 * random.integers(len(words) // 2, size=random.integers(1, 4)) + 1:
        if re.fullmatch(r"-?\d+\.\d*", words[n]) and random.random() < 0.6:
            step = 10.0 ** random.integers(-3, 1) * (1e-5 if len(words[n]) > 10 else 1)
            words[n] = repr(float(words[n]) + float(step * random.normal() * 5))
        else:
            words[n] = str(random.choice([*others, *random.choice(words[1::2], 8)]))
    return "".join(words)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *((name, 6) for name in SAMPLES if name != "a.ifc"),
        *(slow(n, 20 if n == "a.ifc" else 300) for n in SAMPLES),
    ],
)
def test_mutated_files_end_in_a_plan_or_a_clear_error(saved, name, count):
    if name == "a.ifc":
        pytest.importorskip("ifcopenshell")
    text, index, outcomes = SAMPLES[name](), wrld(saved), []
    for seed in range(count):
        path = saved(mutated(text, np.random.default_rng(seed)), name)
        try:
            if name == "a.scenario":
                plans = [fc.read_plan(path)]
            else:
                building = read_building(index if name == "up.geojson" else path)
                plans = [level.plan for level in building.levels.values()]
            for plan in plans:
                assert lay_out(plan, Sizing(plan, 1.0, None, 0.25), None).area > 0
            outcomes.append("")
        except fc.InputError as error:
            outcomes.append(str(error))
    assert count < 20 or 0 < outcomes.count("") < count


@pytest.mark.slow
def test_a_room_empties_no_faster_than_its_door_allows(saved):
    plan = fc.read_plan(saved(geojson(MALL)), level="0")
    crowd = fc.Group("crowd", plan.exits, start=[fc.Start("shop", people=100)])
    result = fc.run(fc.Problem(fc.make_mesh(plan, 0.4), fc.Greenshields(), [crowd]), until=200)
    assert 1 < result.evacuation_time / (99 / 1.2 / 1.96) < 1.35
