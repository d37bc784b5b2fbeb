"""What a CAD program shows of a drawing, and the small faults of drawings for a simulator."""

import math

import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip
from floors import box
from hypothesis import given
from hypothesis import strategies as st
from test_plan_files import Drawing, read, sizes

import femcrowd as fc
from femcrowd.plans.noding import node_segments
from femcrowd.plans.shapes import segments_of


@pytest.fixture
def hall(tmp_path):
    return Drawing(tmp_path).ring("floor", box(0, 0, 12, 8))


def test_a_closed_wall_with_a_door_is_a_room_and_one_without_is_told(hall):
    hall.ring("walls", box(1, 1, 4, 4)).lines("Tür", [(4, 2), (4, 3)])
    plan, notes = read(hall.lines("walls", box(6, 1, 10, 5), close=True).save())
    assert plan.floor.area == 96 - 16
    assert sum(wall.length for wall in plan.walls) == pytest.approx(11)
    assert notes.startswith("made solid 1 closed wall with 16 m²")


@pytest.mark.parametrize(("is_inverted", "area"), [(False, 1.5), (True, 2.5)])
def test_a_clipped_block_counts_as_far_as_it_shows(hall, is_inverted, area):
    row = hall.document.blocks.new("row")
    for x in (0, 2, 4, 6):
        row.add_lwpolyline(box(x, 0, x + 1, 1), close=True)
    clip = XClip(hall.document.blocks.new("outer").add_blockref("row", (0, 1)))
    clip.set_block_clipping_path(
        [(1.5, -0.5), (4.5, 1.5)] if not is_inverted else box(1.5, -0.5, 4.5, 1.5)
    )
    if is_inverted:
        clip.invert_clipping_path([(-2, -2), (9, 3)], ignore_acad_compatibility=True)
    hall.space.add_blockref("outer", (2, 1), dxfattribs={"layer": "holes", "rotation": 20})
    assert read(hall.save())[0].floor.area == pytest.approx(96 - area)


def test_hidden_things_are_left_out_until_they_are_named(hall):
    hall.document.blocks.new("b").add_lwpolyline(
        box(0, 0, 1, 1), close=True, dxfattribs={"layer": "holes"}
    )
    for x, layer in ((1, "frozen"), (3, "off")):  # only freezing hides a block's other layers
        hall.space.add_blockref("b", (x, 1), dxfattribs={"layer": layer})
    hall.space.add_blockref("b", (5, 1), dxfattribs={"invisible": 1})
    hall.ring("obstacles", box(7, 1, 9, 3))
    hall.document.layers.add("frozen").freeze()
    for name in ("off", "obstacles"):
        hall.document.layers.add(name).off()
    plan, notes = read(hall.save())
    assert plan.floor.area == 95
    assert "hidden on 'holes', 'obstacles', 3 in all" in notes
    assert read(hall.path, layers={"holes": ["holes", "obstacles"]})[0].floor.area == 91


def test_an_outline_may_double_back_by_a_hair(tmp_path):
    corners = [(0, 0), (6, 0), (5.998, 0.001), (6, -0.001), (12, 0), (12, 8), (0, 8)]
    plan, notes = read(Drawing(tmp_path).ring("floor", corners).save())
    assert plan.floor.area == pytest.approx(96, abs=0.01)
    assert "doubles back" in notes
    with pytest.raises(fc.InputError, match="crosses itself"):  # this spike may be meant as a wall
        fc.Plan([(0, 0), (6, 0), (6, 3), (6, 0), (12, 0), (12, 8), (0, 8)])


@given(st.integers(0, 10**6))
def test_any_tangle_is_resolved_where_it_is(seed):
    knot = np.random.default_rng(seed).uniform(-0.006, 0.006, (6, 2))
    segments = segments_of(shapely.LineString([(-5, -2), *knot, (4, -1)]))
    graph = node_segments(segments, np.zeros(len(segments), int), 0.005)
    lines = shapely.multilinestrings(graph.points[graph.segments])
    assert shapely.hausdorff_distance(lines, shapely.LineString([(-5, -2), (0, 0), (4, -1)])) < 0.03


def test_a_pier_on_partitions_is_cut_out(tmp_path):
    drawing = Drawing(tmp_path).lines("floor", box(0, 0, 12, 8), close=True)
    drawing.lines("floor", box(5, 3, 8, 5), close=True)
    plan, notes = read(
        drawing.lines("floor", [(6, 0), (6, 8)]).lines("floor", [(0, 4), (12, 4)]).save()
    )
    assert plan.floor.area == pytest.approx(90)
    assert "cut out 1 shape with 6 m²" in notes


def test_a_wall_may_lie_under_a_hole_but_not_off_the_plan():
    outline, hole = box(0, 0, 9, 9), box(2, 2, 6, 6)
    assert fc.Plan(outline, holes=[hole], walls=[[(3, 3), (5, 5)]]).floor.area == 65
    with pytest.raises(fc.InputError, match=r"wall 1 lies outside the plan, at \(13, 3\) m"):
        fc.Plan(outline, walls=[[(13, 3), (15, 5)]])


@pytest.mark.parametrize("add", ["add_polyline2d", "add_polyline3d"])
def test_the_frame_of_a_fitted_polyline_is_no_part_of_it(hall, add):
    line = getattr(hall.space, add)(box(1, 1, 7, 7), close=True, dxfattribs={"layer": "holes"})
    line.append_vertices([(4, 2), (6, 4), (4, 6), (2, 4)])
    for number, vertex in enumerate(line.vertices):
        vertex.dxf.flags |= 16 if number < 4 else 8
    assert read(hall.save())[0].floor.area == pytest.approx(88)


@pytest.mark.parametrize("form", ["circle", "bulges", "ellipse", "spline", "hatch"])
def test_large_curves_keep_to_their_circle(tmp_path, form):
    drawing, floor = Drawing(tmp_path), {"layer": "floor"}
    if form == "bulges":
        drawing.ring("floor", [(150, 0, -1), (-150, 0, -1)], "xyb")
    elif form == "hatch":
        edges = drawing.space.add_hatch(dxfattribs=floor).paths.add_edge_path()
        edges.add_arc((0, 0), 150, 0, 100, ccw=False)
        edges.add_ellipse((0, 0), (150, 0), 1, 100, 360, ccw=False)
    elif form == "ellipse":
        drawing.space.add_ellipse((0, 0), (0, 150), 1, dxfattribs=floor)
    else:
        circle = drawing.space.add_circle((0, 0), 150, dxfattribs=floor)
        if form == "spline":
            circle.to_spline()
    drawing.space.add_arc((0, 0), 150, 33, 35, dxfattribs={"layer": "exit"})
    plan, _ = read(drawing.save())
    assert np.hypot(*shapely.get_coordinates(plan.floor).T) == pytest.approx(150, abs=1e-6)
    assert 0 < 150**2 * math.pi - plan.floor.area < 2 / 3 * 0.001 * 300 * math.pi
    assert sizes(plan) == pytest.approx({"exit": 150 * math.radians(2)}, rel=1e-5)


def test_dimensions_of_every_kind_are_passed_over(hall):
    on = {"layer": "columns"}
    hall.ring("columns", box(1, 1, 2, 2))
    hall.space.add_arc_dim_cra((5, 5), 1, 0, 90, 1, dxfattribs=on).render()
    hall.space.add_xline((0, 0), (1, 1), dxfattribs=on)
    assert read(hall.save())[0].floor.area == 95


def test_a_hatch_whose_edges_lie_far_apart_bounds_nothing(hall):
    hatch = hall.space.add_hatch(dxfattribs={"layer": "holes"})
    hatch.paths.add_polyline_path(box(1, 1, 2, 2))
    edges = hatch.paths.add_edge_path()
    for x, y in ((3, 3), (10, 3), (7, 7)):
        edges.add_line((x, y), (x + 0.1, y))
    assert read(hall.save())[0].floor.area == 95


@pytest.mark.slow
def test_blocks_nested_too_deeply_or_with_too_many_points_are_refused(hall):
    hall.document.blocks.new("b0").add_lwpolyline([(x, x % 2) for x in range(2000)])
    hall.space.add_blockref("b0", (0, 0)).grid((300, 300), (1, 1))
    with pytest.raises(fc.InputError, match="over 10,000,000 points"):
        fc.read_plan(hall.save())
    for level in range(60):
        hall.document.blocks.new(f"b{level + 1}").add_blockref(f"b{level}", (0, 0))
    hall.space.add_blockref("b60", (0, 0))
    with pytest.raises(fc.InputError, match="over 50 levels of blocks"):
        fc.read_plan(hall.save())


@pytest.mark.parametrize(
    ("name", "start", "advice"),
    [
        ("a.dwg", b"AC1027", "dwg2dxf"),
        ("a.dxf", b"AC1032", "dwg2dxf"),
        ("a.pdf", b"", "Inkscape"),
        ("a.JPG", b"", "trace the walls"),
    ],
)
def test_other_kinds_of_file_get_advice(tmp_path, name, start, advice):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(fc.InputError, match=advice):
        fc.read_plan(tmp_path / name)
