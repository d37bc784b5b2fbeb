import subprocess
import sys
import threading

import numpy as np
import pytest
import shapely
from floors import box, slow

import femcrowd as fc


def edge_lengths(mesh):
    corners = mesh.points[mesh.triangles]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1)


def test_mesh_follows_holes_doors_inner_lines_and_overlapping_zones():
    plan = fc.Plan(
        box(0, 0, 10, 6),
        holes=[box(6, 1, 7, 2)],
        lines={"door": [(10, 2.4), (10, 3.7)], "loose": [(2, 2), (5, 2), (5, 5.5)]},
        zones={"a": box(1, 1, 4, 4), "b": box(3, 0, 8, 3), "beyond": box(9, 5, 12, 9)},
    )
    mesh = fc.make_mesh(plan, 0.5)
    facts = mesh.describe()
    assert facts["area"] == pytest.approx(59, rel=1e-12)
    assert facts["holes"] == 1
    assert facts["lines"] == pytest.approx({"door": 1.3, "loose": 6.5}, rel=1e-12)
    assert facts["zones"] == pytest.approx({"a": 9, "b": 14, "beyond": 1}, rel=1e-12)
    assert shapely.contains_xy(shapely.box(1, 1, 4, 4), *mesh.centroids[mesh.zones["a"]].T).all()
    travel = np.diff(mesh.points[mesh.lines["loose"]], axis=1).sum(axis=(0, 1))
    assert travel == pytest.approx([3, 3.5])


def test_pillar_has_its_corners_on_the_circle_and_its_area_converges():
    plan = fc.Plan(box(-3, -3, 3, 3), pillars={"pillar": fc.Circle((0, 0), 1)})
    errors = []
    for size in (0.4, 0.2):
        mesh = fc.make_mesh(plan, size)
        assert np.linalg.norm(mesh.points[mesh.lines["pillar"]], axis=2) == pytest.approx(1)
        errors.append(mesh.area - (36 - np.pi))
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


def test_line_drawn_up_to_a_round_rim_touches_the_meshed_rim():
    start = 2 * np.array([np.cos(0.3), np.sin(0.3)])
    plan = fc.Plan(
        fc.Circle((0, 0), 5),
        pillars={"pillar": fc.Circle((0, 0), 2)},
        lines={"spoke": [start, 2.5 * start]},
    )
    mesh = fc.make_mesh(plan, 1.0)
    assert len(np.intersect1d(mesh.lines["spoke"], mesh.lines["pillar"])) == 1
    assert mesh.describe()["lines"]["spoke"] == pytest.approx(3)


def test_sizes_are_graded_away_from_refined_names():
    plan = fc.Plan(
        box(0, 0, 20, 8), lines={"door": [(0, 2), (0, 6)]}, zones={"end": box(16, 2, 20, 6)}
    )
    mesh = fc.make_mesh(plan, 1.0, refine={"door": 0.1, "end": 0.25}, growth=0.2)
    lengths, (x, y) = edge_lengths(mesh), mesh.centroids.T
    axis = abs(y - 4) < 1.5
    assert lengths[axis & (x < 0.1)].mean() == pytest.approx(0.1, rel=0.2)
    assert lengths[axis & (abs(x - 2) < 0.3)].mean() == pytest.approx(0.5, rel=0.2)
    assert lengths[abs(x - 9) < 2].mean() == pytest.approx(1.0, rel=0.2)
    assert lengths[mesh.zones["end"]].mean() == pytest.approx(0.25, rel=0.2)


def test_holes_may_cross_the_wall_and_each_other():
    plan = fc.Plan(box(0, 0, 6, 4), holes=[box(-1, 1, 2, 2), box(1, 1.5, 3, 3)])
    assert fc.make_mesh(plan, 0.5).area == pytest.approx(24 - 2 - 3 + 0.5)


def test_door_on_a_slanted_wall_far_from_the_origin():
    corner = np.array([500_000.0, 4_000_000.0])
    along, up = np.array([np.cos(0.4), np.sin(0.4)]), np.array([-np.sin(0.4), np.cos(0.4)])
    outline = [corner + a * along + b * up for a, b in box(0, 0, 8, 5)]
    door = [corner + along / 3, corner + 7 / 3 * along]
    mesh = fc.make_mesh(fc.Plan(outline, lines={"door": door}), 0.5)
    assert mesh.area == pytest.approx(40)
    assert mesh.describe()["lines"]["door"] == pytest.approx(2)
    assert mesh.areas.min() > 0.02


@pytest.mark.parametrize("x", [slow(5.99), 6.01])
def test_door_a_centimetre_off_its_wall_snaps_to_it(x):
    with pytest.warns(fc.FemcrowdWarning, match="moved line 'door' by up to 10 mm"):
        mesh = fc.make_mesh(fc.Plan(box(0, 0, 6, 4), lines={"door": [(x, 1), (x, 2)]}), 0.5)
    assert (mesh.points[mesh.lines["door"]][..., 0] == 6).all()


def test_hairline_gap_is_closed():
    plan = fc.Plan(box(0, 0, 6, 4), holes=[box(2, 3e-9, 3, 1), box(4, 0.001, 5, 1)])
    with pytest.warns(fc.FemcrowdWarning, match="closed gaps"):
        mesh = fc.make_mesh(plan, 0.5)
    assert mesh.describe()["holes"] == 0
    assert mesh.area == pytest.approx(22, rel=1e-3)


def test_hairline_obstacle_stays_a_wall():
    plan = fc.Plan(box(0, 0, 6, 4), holes=[box(3, 0, 3 + 1e-6, 4)])
    with pytest.warns(fc.FemcrowdWarning, match=r"closed gaps|as walls.*\(3, 2\)") as notes:
        mesh = fc.make_mesh(plan, 1)
    assert "as walls" in str(notes[-1].message)
    west = mesh.centroids[:, 0] < 3
    assert not set(mesh.triangles[west].ravel()) & set(mesh.triangles[~west].ravel())


def test_counting_line_may_overshoot_the_walls():
    with pytest.warns(fc.FemcrowdWarning, match="2 m of line 'count' is not on the plan"):
        mesh = fc.make_mesh(fc.Plan(box(0, 0, 6, 4), lines={"count": [(3, -1), (3, 5)]}), 1)
    assert mesh.describe()["lines"]["count"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({"outline": [(0, 0), (4, 4), (4, 0), (0, 4)]}, r"crosses itself.*\(2, 2\)"),
        ({"outline": [(0, 0), (1, 1), (2, 2)]}, "no area"),
        ({"outline": [(0, 0), (1, float("nan")), (2, 0)]}, "finite"),
        ({"holes": [box(7, 7, 8, 8)]}, "hole 1.*outside"),
        ({"holes": [box(-1, -1, 9, 9)]}, "no floor"),
        ({"zones": {"far": box(7, 7, 8, 8)}}, "zone 'far'.*outside"),
        ({"lines": {"door": [(7, 1), (7, 2)]}}, r"'door' is not on the plan.*\(6, 1.5\)"),
        ({"lines": {"door": [(6, 3), (6, 5)]}}, "1 m of line 'door' is not on the plan"),
        ({"lines": {"door": [(6, 3), (6, 3)]}}, "no length"),
        ({"lines": {"a": [(6, 1), (6, 2)]}, "zones": {"a": box(1, 1, 2, 2)}}, "used twice"),
        ({"lines": {"a\nb": [(6, 1), (6, 2)]}}, "control character"),
    ],
)
def test_bad_plans_are_refused(details, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.make_mesh(fc.Plan(**{"outline": box(0, 0, 6, 4), **details}), 1)


def test_absurd_size_is_refused_at_once():
    with pytest.raises(fc.InputError, match=r"triangles.*metres"):
        fc.make_mesh(fc.Plan(box(0, 0, 60_000, 40_000)), 0.25)


def test_gmsh_is_stopped_at_its_time_limit():
    with pytest.raises(fc.InputError, match="did not finish"):
        fc.make_mesh(fc.Plan(box(0, 0, 100, 100)), 0.1, time_limit=0.3)


def test_meshing_works_off_the_main_thread():
    areas = []
    thread = threading.Thread(
        target=lambda: areas.append(fc.make_mesh(fc.Plan(box(0, 0, 2, 1)), 0.5).area)
    )
    thread.start()
    thread.join()
    assert areas == [pytest.approx(2)]


def test_import_and_help_load_no_heavy_library():
    code = (
        "import sys, contextlib, femcrowd.cli.main as cli\n"
        "with contextlib.suppress(SystemExit): cli.main(['--help'])\n"
        "assert not {'gmsh', 'vtkmodules', 'matplotlib', 'numba', 'numpy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_every_public_name_loads():
    assert all(getattr(fc, name) is not None for name in fc.__all__)


def test_rooms_that_touch_at_a_point_share_no_vertex():
    mesh = fc.Mesh([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (9, 9)], [(0, 1, 2), (2, 4, 3)])
    assert len(mesh.points) == 6
    assert not set(mesh.triangles[0]) & set(mesh.triangles[1])
    assert mesh.areas.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("triangles", "lines", "cause"),
    [
        ([(0, 1, 2), (0, 1, 3)], None, "overlap"),
        ([(0, 1, 4)], None, "no area"),
        ([(0, 1, 7)], None, "from 0 to 4"),
        ([(0, 1, 2), (0, 2, 3)], {"door": [(1, 3)]}, "does not follow"),
    ],
)
def test_bad_meshes_are_refused(triangles, lines, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.Mesh([(0, 0), (1, 0), (1, 1), (0, 1), (2, 0)], triangles, lines)
