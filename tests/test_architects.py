"""Floors that are found from walls alone."""

import math

import ezdxf
import numpy as np
import pytest
from blueprints import DOORS, WALLS, Storey, save
from floors import box
from test_plan_files import Drawing, read, sizes

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.pictures.refusal_picture import draw_refusal
from femcrowd.plans.architects.vocabulary import meaning


def check(plan, storey, walls):
    assert plan.floor.geom_type == "Polygon"
    assert plan.floor.area == pytest.approx(storey.area(walls), rel=3e-3)
    doors = [name for name in plan.lines if name.startswith("door-")]
    for names, drawn in ((doors, storey.doors), (plan.exits, storey.exits)):
        widths = sorted(np.linalg.norm(np.diff(drawn, axis=1), axis=2).ravel())
        assert sorted(plan.lines[name].length for name in names) == pytest.approx(widths, abs=0.02)


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(n, marks=pytest.mark.slow) for n in range(5, 150))]
)
def test_any_way_of_drawing_a_storey_gives_its_floor_and_its_doors(tmp_path, seed):
    storey, walls = Storey(seed), WALLS[seed % 5]
    path = save(storey.draw(walls, DOORS[seed % 3]), tmp_path / "a.dxf", seed, 1, (seed * 1e4, 0))
    check(read(path)[0], storey, walls)


def test_one_layer_may_hold_it_all(tmp_path):
    storey = Storey(7)
    storey.exits, storey.windows = storey.exits + storey.windows, []
    check(read(save(storey.draw(names="000"), tmp_path / "a.dxf", 1))[0], storey, "faces")


@pytest.mark.parametrize(
    ("doors", "stated", "scale"), [("arcs", 4, 1 / 0.0254), ("blocks", 6, 100), ("gaps", 0, 1000)]
)
def test_doors_or_walls_show_a_wrong_unit(tmp_path, doors, stated, scale):
    storey = Storey(3)
    plan, notes = read(save(storey.draw(doors=doors, units=stated), tmp_path / "a.dxf", 0, scale))
    check(plan, storey, "faces")
    assert ("walls would be" if doors == "gaps" else "doors would be") in notes.splitlines()[0]


def two_faces(drawing, layer="Wände"):
    """A hall of 20 m by 10 m, with a doorway of 2 m in its east wall."""
    for t in (0, 0.3):
        corners = [(20 + t, -t), (-t, -t), (-t, 10 + t), (20 + t, 10 + t)]
        drawing.lines(layer, [(20 + t, 4), *corners, (20 + t, 6)])
    return drawing


def test_a_wall_that_could_be_in_two_units_is_refused(tmp_path):
    path = save(two_faces(Drawing(tmp_path, 4)).document, tmp_path / "a.dxf", 0, 50)
    with pytest.raises(fc.InputError, match=r'0.015 m thick.*"cm" or "in"'):
        fc.read_plan(path)


def test_furniture_dimensions_and_hidden_walls_leave_the_floor_alone(tmp_path):
    drawing = two_faces(Drawing(tmp_path)).ring("x|A-FURN", box(2, 2, 4, 3))
    drawing.lines("A-WALL-DIMS", [(-1, 5), (25, 5)]).lines("old walls", [(9, 0), (9, 10)])
    drawing.ring("Stützen", box(6, 6, 7, 7)).ring("foyer", box(15, 0, 20, 10))
    for x in np.arange(1, 3.1, 0.25):
        drawing.lines("A-FLOR-STRS", [(x, 8), (x, 10)])
    drawing.document.layers.add("old walls").off()
    plan, notes = read(drawing.save())
    assert (plan.floor.area, plan.walls, plan.exits) == (pytest.approx(199), [], ["exit"])
    assert sizes(plan) == pytest.approx({"exit": 2, "foyer": 50, "A-FLOR-STRS": 4}, rel=0.01)
    assert "hidden on 'old walls'" in notes
    assert "furniture of 'x|A-FURN'" in notes
    assert read(drawing.path, layers={"holes": "*FURN"})[0].floor.area == pytest.approx(197)


@pytest.mark.parametrize(
    ("layer", "exits"),
    [("A-GLAZ", []), ("A-OPENING", []), ("A-DOOR", ["exit"]), ("exits", ["exits"])],
)
def test_what_is_drawn_in_an_outer_gap_tells_a_door_from_a_window(tmp_path, layer, exits):
    plan, _ = read(two_faces(Drawing(tmp_path)).lines(layer, [(20.1, 4), (20.1, 6)]).save())
    assert (plan.floor.area, plan.exits) == (pytest.approx(200), exits)


def test_a_swing_opens_a_wall_that_is_drawn_through(tmp_path):
    drawing = two_faces(Drawing(tmp_path)).ring("Wände", box(8, 0, 8.2, 10))
    drawing.space.add_arc((8.2, 3), 0.9, 0, 90, dxfattribs={"layer": "Türen"})
    plan, _ = read(drawing.lines("Türen", [(8.2, 3), (9.1, 3)]).save())
    assert plan.floor.geom_type == "Polygon"
    assert (plan.floor.area, sizes(plan)["door"]) == pytest.approx((198.18, 0.9), abs=0.01)


def test_a_doorway_in_a_round_wall(tmp_path):
    drawing = Drawing(tmp_path)
    for radius in (10, 10.3):
        drawing.space.add_arc((0, 0), radius, 5, 355, dxfattribs={"layer": "muros"})
    plan, _ = read(drawing.save())
    assert plan.floor.area == pytest.approx(100 * math.pi, rel=1e-3)
    assert sizes(plan) == pytest.approx({"exit": 20 * math.sin(math.radians(5))}, rel=0.02)


def test_porches_and_shafts_are_told_with_their_area(tmp_path):
    drawing = two_faces(Drawing(tmp_path)).lines(
        "Wände", [(20.3, 3), (23.3, 3), (23.3, 7), (20.3, 7)]
    )
    plan, notes = read(drawing.ring("Wände", box(5, 5, 6.2, 6)).save())
    assert (plan.floor.area, plan.exits) == (pytest.approx(198.8), ["exit"])
    assert "left out 1 space with 12 m²" in notes
    assert "made solid 1 narrow space with 1.2 m²" in notes


def test_outlines_of_rooms_are_joined_through_their_doorways(tmp_path):
    storey = Storey(11)
    document = storey.draw("outlines")
    rooms = storey.shell - storey.axes.buffer(storey.thickness / 2, join_style="mitre")
    for room in rooms.geoms:
        document.modelspace().add_lwpolyline(room.exterior.coords, dxfattribs={"layer": "floor"})
    check(read(save(document, tmp_path / "a.dxf", 2))[0], storey, "outlines")


def test_unknown_layers_are_listed_with_the_flags_that_settle_them(tmp_path):
    storey = Storey(2)
    path = save(storey.draw(names=("L 1", "L2", "L3")), tmp_path / "a.dxf")
    with pytest.raises(fc.InputError) as refusal:
        fc.read_plan(path)
    rows = {row.split(":")[0].strip(): row for row in str(refusal.value).splitlines()}
    assert rows["'L 1'"].endswith("like walls; try --layer 'walls=L 1'")
    assert rows["'L2'"].endswith("door swings; try --layer doors=L2")
    check(read(path, layers={"walls": "L 1"})[0], storey, "faces")


def test_walls_that_enclose_nothing_are_refused_and_the_picture_marks_where(tmp_path):
    drawing = Drawing(tmp_path).lines("walls", [(3, 0), (9, 0), (9, 9), (0, 9), (0, 3)])
    with pytest.raises(fc.InputError, match="enclose no floor") as refusal:
        read(drawing.save())
    marks = draw_refusal(refusal.value).axes[0].lines[0].get_xydata()
    assert sorted(marks.tolist()) == [[0, 3], [3, 0]]


@pytest.mark.slow
def test_from_the_drawing_to_an_empty_building(tmp_path):
    save(Storey(5).draw(units=ezdxf.units.MM), tmp_path / "a.dxf", 0.3, 1000)
    assert main(["mesh", str(tmp_path / "a.dxf"), "--out", str(tmp_path / "a.msh")]) == 0
    mesh = fc.read_mesh(tmp_path / "a.msh")
    group = fc.Group("all", ["exit"], start=[fc.Start(people=20)])
    assert fc.run(fc.Problem(mesh, fc.Greenshields(), [group]), until=90).people["left"][-1] > 19.8


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        ("walls", "A-WALL,plan$0$A-WALL-FULL,door plan|I-WALL,Außenwände,MURS,Paredes,стены,墙体"),
        ("walls", "A-21----E-,A-G251-M,A-EF_25_10-M,ExteriorWalls,Indoor walls"),
        ("doors", "A-DOOR,Innentüren,PORTE,puertas,A-32----E-,A-WALL-DOOR"),
        ("windows", "A-GLAZ,Fenêtres,ventanas"),
        ("openings", "A-31----E-,Doors and windows"),
        ("pillars", "S-COLS,Stützen,poteaux"),
        ("furniture", "A-FURN,Möbel,wall cabinets"),
        ("annotation", "A-WALL-DIMS,A-DOOR-IDEN,S-FNDN-WALL,A-21----T-,Bemaßung"),
        (None, "0,Layer 12,wallet,Architektur,A-FLOR,2024-plan,Outdoor"),
    ],
)
def test_names_of_layers(expected, names):
    assert {name: meaning(name) for name in names.split(",")} == dict.fromkeys(
        names.split(","), expected
    )


def test_a_room_in_an_unnamed_hall_is_not_taken_for_the_building(tmp_path):
    drawing = Drawing(tmp_path).ring("Hall", box(0, 0, 20, 10)).ring("walls", box(2, 2, 6, 6))
    with pytest.raises(fc.InputError, match=r"enclose 16 m².*200 m².*--layer floor=Hall"):
        read(drawing.save())


@pytest.mark.parametrize(
    ("margin", "area", "names"), [(0.3, 200, ["exit"]), (5, 600 - 17.76, ["exit", "door"])]
)
def test_two_faces_are_solid_within_a_given_outline(tmp_path, margin, area, names):
    drawing = two_faces(Drawing(tmp_path), "walls")
    drawing.ring("floor", box(-margin, -margin, 20 + margin, 10 + margin))
    plan, _ = read(drawing.lines("exit", [(20 + margin, 4), (20 + margin, 6)]).save())
    assert (plan.floor.area, list(plan.lines)) == (pytest.approx(area, abs=0.01), names)
    assert plan.exits == ["exit"]


def test_arrows_on_a_layer_named_like_exits_lead_nowhere(tmp_path):
    drawing = two_faces(Drawing(tmp_path)).lines("Notausgang", [(20, 4), (20, 6)])
    plan, _ = read(drawing.lines("Notausgang", [(10, 5), (15, 5)]).save())
    assert [plan.lines[name].length for name in plan.exits] == pytest.approx([2])
