"""Repair of raw linework, whatever its format: rooms, doors, levels and notes. And safe XML."""

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Point, affinity, box

import femcrowd as fc
from femcrowd.errors import collected_notes, grouped_notes, note
from femcrowd.plans.readers.drawing import Drawing, Layer
from femcrowd.plans.readers.safe_xml import parse_xml
from femcrowd.plans.reading import READERS, plan_of

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")


def doors(*shapes, width=None):
    return Layer("doors", list(shapes), anonymous=True, role="doors", width=width)


def turned_plan(layers, angle):
    for layer in layers:
        layer.shapes = [affinity.rotate(shape, angle, (0, 0)) for shape in layer.shapes]
    return plan_of(Drawing(layers), None)


@given(st.floats(0, 360), st.sampled_from(["point", "line", "polygon"]))
def test_doors_join_rooms_across_the_thickness_of_a_wall(angle, form):
    inner, outer = {
        "point": (Point(5.1, 2), Point(-0.1, 2)),
        "line": (LineString([(5, 1.5), (5, 2.5)]), LineString([(-0.1, 1.5), (-0.1, 2.5)])),
        "polygon": (box(5, 1.5, 5.3, 2.5), box(-0.2, 1.5, 0, 2.5)),
    }[form]
    rooms = Layer("room", [box(0, 0, 5, 4), box(5.3, 0, 9.3, 4)], role="rooms")
    plan = turned_plan([rooms, doors(inner, outer, width=1)], angle)
    assert plan.floor.geom_type == "Polygon"
    assert plan.floor.area == pytest.approx(36.3 + 0.1 * (form != "point"), abs=1e-3)
    assert (plan.exits, plan.walls) == (["exit"], [])
    assert [plan.lines[name].length for name in ("door", "exit")] == pytest.approx([1, 1])
    assert plan.floor.boundary.buffer(1e-6).covers(plan.lines["exit"])


@given(st.floats(0, 360))
def test_the_rim_of_a_room_is_a_wall_but_for_its_door(angle):
    hall = Layer("hall", [box(0, 0, 10, 6)], role="floor")
    shop = Layer("shop", [box(0, 0, 4, 3)], role="rooms")
    plan = turned_plan([hall, shop, doors(Point(4, 2.8), width=1.2)], angle)
    assert sum(wall.length for wall in plan.walls) == pytest.approx(7 - 1.2)
    assert (plan.floor.area, plan.zones["shop"].area) == pytest.approx((60, 12))
    assert plan.exits == []


def test_a_door_in_a_gap_of_a_solid_outer_wall_moves_to_the_rim():
    wall = box(0, 0, 10, 6) - box(0.3, 0.3, 9.7, 5.7) - box(4, 0, 5, 1)
    layers = [Layer("", [box(0, 0, 10, 6)], anonymous=True, role="floor"), doors(box(4, 0, 5, 0.3))]
    plan = plan_of(Drawing([*layers, Layer("w", [wall], role="walls")]), None)
    assert plan.exits == ["exit"]
    assert shapely.equals(plan.lines["exit"], LineString([(4, 0), (5, 0)]))


def test_levels_are_kept_apart(tmp_path, monkeypatch):
    def read(_):
        halls = [Layer("hall", [box(0, 0, 5 + n, 4)], role="floor", level=str(n)) for n in (0, 1)]
        return Drawing([*halls, Layer("desk", [box(1, 1, 2, 2)], role="holes", level="1")], 1.0)

    monkeypatch.setitem(READERS, ".two", read)
    (path := tmp_path / "a.two").touch()
    assert [fc.read_plan(path, level=n).floor.area for n in (0, "1")] == [20, 23]
    with pytest.raises(fc.InputError, match="levels 0, 1; choose one"):
        fc.read_plan(path)


def test_notes_are_counted_and_the_important_come_first():
    with collected_notes() as notes, grouped_notes():
        for number in range(5):
            note(f"moved line 'door-{number}' by {number}.5 mm")
        note("dropped 3 m²", important=True)
    assert notes == ["dropped 3 m²", "moved line 'door-0' by 0.5 mm (and 4 more notes like this)"]


def test_xml_expands_no_entities_and_reads_no_other_file(tmp_path):
    (tmp_path / "other.txt").write_text("elsewhere")
    subset = (
        f'<!ENTITY a "]>x"><!-- it\'s --><!ENTITY b SYSTEM "{(tmp_path / "other.txt").as_uri()}">'
    )
    text = f'<?xml version="1.0" encoding="latin-1"?><!DOCTYPE s [{subset}]>'
    with collected_notes() as notes:
        root = parse_xml(f'{text}<n:s x:k="&a;é">&b;&lt;</n:s>'.encode("latin-1"))
    assert (root.tag, root.attrib, root.text) == ("s", {"x:k": "&a;é"}, "&b;<")
    assert "not expanded" in notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("<a>" * 101, "nested 100 deep"), ("<a><b></a>", "line 1"), ("<!DOCTYPE a [<a/>", "DOCTYPE")],
)
def test_bad_xml_is_refused(text, cause):
    with pytest.raises(fc.InputError, match=cause):
        parse_xml(text.encode())
