"""`min_gap`. Most cases stop at the layout, which decides everything before gmsh starts."""

import json

import numpy as np
import pytest
import shapely
from floors import box, slow

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.errors import collected_notes
from femcrowd.plans.layout import lay_out
from femcrowd.plans.sizing import Sizing

HALL = box(0, 0, 10, 6)
SLIT = """
[plan]
wkt = "POLYGON ((0 0, 10 0, 10 30, 0 30, 0 0), (4.9 0.1, 5.1 0.1, 5.1 28, 4.9 28, 4.9 0.1))"
mesh_size = 1.0
[lines]
door = [[10, 0.5], [10, 2]]
[zones]
seats = [[1, 1], [4, 1], [4, 4], [1, 4]]
[[groups]]
name = "few"
route = ["door"]
start = [{ zone = "seats", people = 3 }]
[run]
until = 200
"""
poses = pytest.mark.parametrize("pose", [(0, 0), (0.4, 0), (2.2, 4e6)], ids=str)


def posed(pose, outline=HALL, **parts):
    """A plan, turned by an angle and moved by a distance."""
    angle, shift = pose
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def moved(shape):
        if isinstance(shape, fc.Circle):
            return fc.Circle(tuple(shape.center @ turn + shift), shape.radius)
        return shape @ turn + shift

    return fc.Plan(
        moved(outline),
        **{
            key: {name: moved(shape) for name, shape in part.items()}
            if isinstance(part, dict)
            else [*map(moved, part)]
            for key, part in parts.items()
        },
    )


def laid_out(plan, size=0.5, min_gap=None):
    with collected_notes() as notes:
        layout = lay_out(plan, Sizing(plan, size, None, 0.25), min_gap)
    return layout, [text for text in notes if "min_gap" in text]


def without_walls(floor, walls, clearance):
    """The pieces of `floor` that are further than `clearance` from every wall."""
    solid = shapely.union_all([floor.boundary, *walls]).buffer(clearance, quad_segs=32)
    return shapely.get_parts(floor.difference(solid))


def islands(layout):
    """For each connected piece of floor, how many obstacles one can walk round."""
    points = layout.points - layout.points[0]
    faces = [[points[ring] for ring in face.rings] for face in layout.faces]
    floor = shapely.union_all([shapely.Polygon(rings[0], rings[1:]) for rings in faces])
    walls = [shapely.LineString(points[list(edge)]) for edge in layout.thin_walls]
    return [len(piece.interiors) for piece in without_walls(floor, walls, 1e-5)]


def assert_unchanged(plan, layout, size=0.5):
    plain = laid_out(plan, size, 0)[0]
    assert np.array_equal(layout.points, plain.points)
    assert (layout.faces, layout.thin_walls) == (plain.faces, plain.thin_walls)


# Each has one gap of width w, and the floor that closing it takes is this length × w.
KINDS = {
    "short": (lambda w: {"holes": [box(4, w, 4.2, 4)]}, 0.2),
    "long": (lambda w: {"holes": [box(2, w, 8, 4)]}, 6),
    "blocks": (lambda w: {"holes": [box(2, 1, 4, 4), box(4 + w, 2, 6, 5)]}, 2),
    "corners": (lambda w: {"holes": [box(2, 1, 4, 3), box(4 + 0.6 * w, 3 + 0.8 * w, 6, 5)]}, 0),
    "tip": (lambda w: {"holes": [[(5, w), (6, 3), (4, 3)]]}, 0),
    "pillar": (lambda w: {"pillars": {"p": fc.Circle((5, 0.7 + w), 0.7)}}, 0),
    "pillars": (lambda w: {"holes": [fc.Circle((3, 3), 1), fc.Circle((4.5 + w, 3), 0.5)]}, 0),
    "pillar, corner": (lambda w: {"holes": [fc.Circle((3, 3), 1), [(4 + w, 3), *HALL[1:3]]]}, 0),
    "round room": (lambda w: {"outline": fc.Circle((0, 0), 3), "walls": [[(0, 0), (3 - w, 0)]]}, 0),
    "both round": (
        lambda w: {"outline": fc.Circle((0, 0), 3), "holes": [fc.Circle((0, 2 - w), 1)]},
        0,
    ),
    "free end": (lambda w: {"walls": [[(5, w), (5, 4)]]}, 0),
    "two ends": (lambda w: {"walls": [[(5, 1), (5, 3)], [(5, 3 + w), (5, 5)]]}, 0),
    "end, wall": (lambda w: {"walls": [[(2, 3), (5, 3)], [(5 + w, 1), (5 + w, 5)]]}, 0),
    "thin walls": (lambda w: {"walls": [[(2, 3), (6, 3)], [(3, 3 + w), (8, 3 + w)]]}, 3),
}


@poses
@pytest.mark.parametrize("kind", KINDS)
def test_a_gap_is_closed_and_a_doorway_of_min_gap_is_not(kind, pose):
    parts, length = KINDS[kind]
    for size, width in ((0.9, 0.295), (0.3, 0.1)):
        plan = posed(pose, **parts(width))
        before, (layout, notes) = laid_out(plan, size, 0)[0], laid_out(plan, size)
        assert islands(layout) == [islands(before)[0] - 1]
        if not plan.circles:
            assert before.area - layout.area == pytest.approx(length * width, abs=1e-6)
        assert len(notes) == 1
        assert notes[0].startswith("closed a gap")
        assert f" {width} m wide" in notes[0]
    plan = posed(pose, **parts(0.3))
    layout, notes = laid_out(plan, 0.9)
    assert not notes
    assert_unchanged(plan, layout, 0.9)


@poses
def test_corners_curves_and_thin_obstacles_are_no_gaps(pose):
    spike = [(10, 2), (13, 2), (16, 2), (13, 2.1), (10, 2.2)]
    bay = [(5 + np.cos(a), 6 + np.sin(a)) for a in np.linspace(0, np.pi, 100)]
    plan = posed(
        pose,
        [(0, 0), (10, 0), *spike, (10, 6), *bay, (0, 6)],
        holes=[box(2, 2, 2.05, 4), fc.Circle((4, 2), 0.05), fc.Circle((7, 0.5), 0.6)],
        walls=[[(0, 5), (2, 5.2)], [(6, 3), (8, 3), (6, 3.2)]],
        lines={"narrow door": [(0, 1), (0, 1.2)]},
    )
    layout, notes = laid_out(plan)
    assert not notes
    assert_unchanged(plan, layout)


@poses
def test_slots_bends_tapers_and_nooks_lose_their_floor(pose):
    for parts, lost in [
        ({"holes": [box(2, 0, 4, 3), box(4.1, 0, 6, 3)]}, 0.3),
        ({"holes": [box(0.2, 0.2, 3, 3)]}, 9 - 2.8**2),
        ({"holes": [[(2, 0.1), (7, 0.2), (7, 3), (2, 3)]]}, 0.75),
        ({"walls": [[(0.1, 0.6), (0.6, 0.6), (0.6, 0.1)]]}, 0.36),
    ]:
        plan = posed(pose, **parts)
        layout, notes = laid_out(plan)
        assert plan.floor.area - layout.area == pytest.approx(lost, abs=1e-3)
        assert islands(layout) == [0]
        assert notes[0].startswith("closed a gap")


def fence(top):
    """Posts with gaps of 0.2 m, from the south wall up to `top`."""
    return [box(5, y + 0.2, 5.2, y + 0.6) for y in np.arange(0, top - 0.1, 0.6)]


@poses
def test_a_row_of_gaps_stays_open_only_if_there_is_no_way_round(pose):
    plan = posed(pose, holes=fence(6))
    layout, (warning,) = laid_out(plan)
    assert_unchanged(plan, layout)
    assert "kept open 10 gaps" in warning
    assert "only way" in warning
    assert "and 5 more" in warning
    layout, (told,) = laid_out(posed(pose, holes=fence(4.8)))
    assert islands(layout) == [0]
    assert "closed 8 gaps" in told


def test_the_only_way_does_not_keep_other_gaps_open():
    layout, notes = laid_out(fc.Plan(HALL, holes=[box(5, 0.2, 5.2, 6), box(7, 0.1, 8, 3)]))
    assert layout.area == pytest.approx(60 - 0.2 * 5.8 - 3)
    assert [text.split(" a gap")[0] for text in notes] == ["closed", "kept open"]


@poses
@pytest.mark.parametrize(
    ("parts", "is_kept"),
    [
        ({"lines": {"name": [(4.5, 0), (4.5, 0.2)]}}, True),
        ({"lines": {"name": [(4, 0), (4, 0.2)]}}, True),
        ({"lines": {"name": [(3, 0), (6, 0)]}}, True),
        ({"lines": {"name": [(4.5, -1), (4.5, 7)]}}, True),
        ({"lines": {"name": [(4.3, 0), (4.3, 0.26)]}, "holes": [fc.Circle((4, 1.2), 1)]}, True),
        ({"zones": {"name": box(4, 0, 5, 0.2)}}, True),
        ({"lines": {"name": [(2, 0), (4, 0)]}}, False),
        ({"zones": {"name": box(3, 0, 6, 1)}}, False),
    ],
)
def test_names_keep_a_gap_open_or_survive_its_closing(parts, is_kept, pose):
    plan = posed(pose, **{"holes": [box(4, 0.2, 5, 3)], **parts})
    layout, (told,) = laid_out(plan)
    assert islands(layout) == [is_kept]
    assert ("kept open" in told and "'name'" in told) == is_kept
    assert (layout.lines | layout.zones)["name"]


def test_a_scaled_model_is_left_alone_however_it_is_turned():
    parts = {"outline": box(0, 0, 4.9, 4.9), "holes": [box(2, 0.1, 3, 3)]}
    layout, notes = laid_out(posed((0.7, 0), **parts))
    assert (islands(layout), notes) == ([1], [])
    layout, (told,) = laid_out(fc.Plan(**parts), min_gap=0.2)
    assert islands(layout) == [1]
    assert "scaled model" in told
    assert islands(laid_out(posed((0.7, 0), **parts | {"outline": box(0, 0, 5, 4)}))[0]) == [0]


def cluttered(seed):
    rng = np.random.default_rng(seed)
    holes, walls = [], []
    for centre in rng.uniform((0.3, 0.3), (9.7, 5.7), (14, 2)):
        angle, size = rng.choice([0, rng.uniform(0, np.pi)]), rng.uniform(0.15, 0.7, 2)
        axes = size[:, None] * [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        if (kind := rng.integers(3)) == 0:
            holes.append(fc.Circle(tuple(centre), size[0]))
        elif kind == 1:
            holes.append(centre + box(-1, -1, 1, 1) @ axes)
        else:
            walls.append([centre, centre + 2 * axes[0]])
    return {"holes": holes, "walls": walls}, (rng.uniform(0, 6), 1e6 * (seed % 2))


@pytest.mark.parametrize("seeds", [range(8), slow(range(8, 400))], ids=["few", "many"])
def test_one_can_walk_round_just_what_a_disc_can(seeds):
    compared = 0
    for seed in seeds:
        parts, pose = cluttered(seed)
        try:
            plan = posed((0, 0), **parts)
        except fc.InputError:  # a wall within a hole
            continue
        layout, notes = laid_out(posed(pose, **parts), size=0.3 + seed % 3 / 3)
        floor = plan.floor
        free = [without_walls(floor, plan.walls, radius) for radius in (0.149, 0.151)]
        counts = {len(max(pieces, key=shapely.area).interiors) for pieces in free}
        if len(counts) == 1 and not any("kept open" in text for text in notes):
            compared += 1
            assert max(islands(layout)) == counts.pop(), seed
    assert compared > len(seeds) / 2


def test_people_walk_round_a_slit(tmp_path):
    """From the middle of the seats it is 25.6 m to the partition's end, and 26.5 m on."""
    (tmp_path / "slit.toml").write_text(SLIT)
    with pytest.warns(fc.FemcrowdWarning, match=r"closed a gap .* 0.1 m wide at \(4.9, 0.05\)"):
        scenario = fc.read_scenario(tmp_path / "slit.toml")
    assert scenario.run().mean_journey_time() * scenario.problem.law.free_speed > 25.6 + 26.5


def test_the_mesh_is_cut_at_a_gap_and_keeps_its_circle():
    plan = fc.Plan(HALL, pillars={"pillar": fc.Circle((5, 0.9), 0.5)})
    with pytest.warns(fc.FemcrowdWarning, match="min_gap = 0.5 m: 0.4 m wide"):
        mesh = fc.make_mesh(plan, 0.6, min_gap=0.5)
    assert mesh.describe()["holes"] == 0
    assert mesh.describe()["lines"]["pillar"] == pytest.approx(12 * np.sin(np.pi / 12))
    assert np.linalg.norm(mesh.points[mesh.lines["pillar"]] - (5, 0.9), axis=2) == pytest.approx(
        0.5
    )


def test_the_command_keeps_gaps_and_a_ready_mesh_cannot_lose_them(tmp_path, capsys):
    scenario, ready = tmp_path / "slit.toml", str(tmp_path / "slit.msh")
    scenario.write_text(SLIT)
    assert main(["mesh", str(scenario), "--min-gap", "0", "--json", "--out", ready]) == 0
    assert json.loads(capsys.readouterr().out)["holes"] == 1
    assert main(["mesh", ready]) == 0
    assert "which people will pass: 0.1 m wide at" in capsys.readouterr().err
    assert main(["mesh", ready, "--min-gap", "0"]) == 0
    assert not capsys.readouterr().err
    for source in (ready, "hall.geo"):
        assert main(["mesh", source, "--min-gap", "0.3"]) == 2
        assert "min_gap cannot change" in capsys.readouterr().err


@pytest.mark.parametrize("value", [-0.1, "wide", True, float("nan"), float("inf")])
def test_a_bad_min_gap_is_refused(value):
    with pytest.raises(fc.InputError, match="min_gap"):
        fc.make_mesh(fc.Plan(HALL), 1, min_gap=value)
