"""Local steps, skipped floor and threads save work, and leave the answers as they are."""

import functools
import os
import subprocess
import sys

import numpy as np
import pytest
from floors import UNIT_LAW, assert_sound, box, flow_between, lattice, room, room_problem
from hypothesis import given, settings
from numba.core import event
from test_properties import check_counterflow, laws, seeds

import femcrowd as fc
from femcrowd.compiled.simd_memory import new_table
from femcrowd.pictures.raster import rasterised
from femcrowd.scenario.simulation import start_run
from femcrowd.stepping import accelerated
from femcrowd.transport.grid import grid_of
from femcrowd.transport.kernels import directions
from femcrowd.transport.kernels.tiles import TILE, spans_of, tiles_of

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")
LAW = fc.Greenshields()


def squeezed(thin, at):
    """A corridor 6 m by 2 m, whose column of cells from x = `at` is only `thin` m long."""
    even = lattice(6, 2, 12, 4)
    x, y = even.points.T
    points = np.column_stack([np.where(np.isclose(x, at + 0.5), at + thin, x), y])
    return fc.Mesh(points, even.triangles, even.lines)


@functools.cache
def fine_door():
    lines, zones = {"door": [(10, 2.5), (10, 3.5)]}, {"stalls": box(1, 1, 5, 5)}
    return fc.make_mesh(
        fc.Plan(box(0, 0, 10, 6), lines=lines, zones=zones), 0.3, refine={"door": 0.05}
    )


def queue_in(mesh, **options):
    crowd = fc.Group("crowd", ["door"], start=fc.Start("stalls", density=0.5))
    return fc.Problem(mesh, UNIT_LAW, [crowd], **options)


def roughness(mesh, density):
    """The root mean square gap between the cells of a queue and the mean round their corners."""
    corners = mesh.triangles.ravel()
    means = np.bincount(corners, density.repeat(3)) / np.bincount(corners)
    inside = np.hypot(*(mesh.centroids - (10, 3)).T) < 1.3
    return np.sqrt(np.mean((density - means[mesh.triangles].mean(axis=1))[inside] ** 2))


@settings(max_examples=15)
@given(seed=seeds, law=laws)
def test_cells_of_all_sizes_conserve_people_and_keep_bounds(seed, law):
    random = np.random.default_rng(seed)
    even = lattice(8, 5, 8, 5)
    even = fc.add_names(even, lines={"a": [(0, 1), (0, 2)], "b": [(6, 5), (8, 5), (8, 4)]})
    gaps = np.where(random.random((9, 2)) < 0.3, 10 ** random.uniform(-2.5, 0, (9, 2)), 1)
    points = np.take_along_axis(gaps.cumsum(axis=0), even.points.round().astype(int), axis=0)
    lines = {name: even.lines[name] for name in "ab"}
    mesh = fc.Mesh(points, even.triangles, lines, {"slow": np.arange(10)})
    check_counterflow(mesh, law, random, "dg0")


@pytest.mark.parametrize("at", [0, 3])
@pytest.mark.parametrize("rate", [2, 9])
@pytest.mark.slow
def test_hairline_cells_neither_set_the_pace_nor_hold_anyone_up(at, rate):
    group = fc.Group("crowd", ["east"], inflow=fc.Inflow("west", rate))
    even, hairline = (
        fc.run(fc.Problem(squeezed(thin, at), LAW, [group]), 60, 1) for thin in (0.5, 0.001)
    )
    assert hairline.summary["steps"] < 1.5 * even.summary["steps"]
    expected = min(rate, 2 * LAW.capacity)
    assert flow_between(hairline, "east", 50, 60) == pytest.approx(expected, rel=0.01)


def test_a_sliver_shortens_the_step_and_does_not_make_it_endless():
    group = fc.Group("crowd", ["east"], start=fc.Start(density=1))
    frames = fc.simulate(problem := fc.Problem(squeezed(1e-10, 3), LAW, [group]), 1)
    _, second = next(frames), next(frames)
    assert second.time < 1e4 * 1e-10 / LAW.free_speed
    assert_sound(second, problem)


@pytest.mark.slow
def test_a_change_of_stage_in_hairline_cells_holds_nobody_up():
    mesh = fc.add_names(squeezed(0.02, 3), lines={"gate": [(3.02, 0), (3.02, 2)]})
    group = fc.Group("crowd", ["gate", "east"], inflow=fc.Inflow("west", 3.5))
    result = fc.run(fc.Problem(mesh, LAW, [group]), 30, 1)
    assert flow_between(result, "east", 25, 30) == pytest.approx(3.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [None, 0.15])
def test_a_finely_meshed_door_passes_its_capacity_in_a_smooth_queue(capacity):
    problem = queue_in(fine_door(), exits=[fc.Exit("door", capacity=capacity)])
    result = fc.run(problem, 70, 5)
    assert flow_between(result, "door", 15, 25) == pytest.approx(capacity or 0.25, rel=0.005)
    assert (
        result.summary["steps"]
        < 2 * fc.run(queue_in(room(0.3), exits=problem.exits), 70, 70).summary["steps"]
    )
    assert roughness(problem.mesh, result.frames[4].density) < 0.025
    assert_sound(result.frames[-1], problem)
    if not capacity:
        assert result.evacuation_time == pytest.approx(37.3, rel=0.01)


def test_small_cells_in_which_people_dwell_set_the_step():
    """Free spots are found once a step. With longer steps, too many would press into each."""
    mesh = fc.add_names(squeezed(0.02, 3), lines={"gate": [(3.02, 0), (3.02, 2)]})
    group = fc.Group("crowd", [fc.Reach("gate", dwell=1), "east"], start=fc.Start(density=1))
    times = [frame.time for frame in fc.simulate(fc.Problem(mesh, LAW, [group]), 0.1)]
    assert np.diff(times).max() <= 0.9 * 0.02 / (2 * LAW.free_speed)


@pytest.mark.slow
def test_a_wide_fine_patch_keeps_its_potential_fresh():
    """The room has fewer cells than a coarse floor beside it, so all of them are small."""
    fine, coarse = room(0.125), lattice(200, 200, 90, 90)
    triangles = [*fine.triangles, *(coarse.triangles + len(fine.points))]
    mesh = fc.Mesh([*fine.points, *(coarse.points + 20)], triangles, fine.lines, fine.zones)
    result = fc.run(queue_in(mesh), 60, 5)
    assert result.evacuation_time == pytest.approx(37.3, rel=0.01)
    assert roughness(result.mesh, result.frames[4].density) < 0.025


def test_skipping_empty_floor_changes_nothing():
    """Once the cells are shuffled, every tile holds someone."""
    mesh = room(0.25)
    order = np.random.default_rng(0).permutation(len(mesh.areas))
    zones = {"stalls": order.argsort()[mesh.zones["stalls"]]}
    shuffled = fc.Mesh(mesh.points, mesh.triangles[order], mesh.lines, zones)
    first, second = (fc.run(queue_in(each), 45, 5) for each in (mesh, shuffled))
    for one, other in zip(first.frames, second.frames, strict=True):
        assert one.density[order] == pytest.approx(other.density, abs=1e-6)


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_give_the_same_numbers(monkeypatch, threads):
    monkeypatch.setattr(accelerated, "CELLS_FOR_A_THREAD", 100)
    mesh = fc.add_names(fine_door(), lines={"west": [(0, 0), (0, 6)]})
    groups = [
        fc.Group("out", ["stalls", "door"], inflow=fc.Inflow("west", 0.5), outlook="global"),
        fc.Group("back", ["west"], start=fc.Start(density=0.2), speed_factor=0.8),
    ]
    problem = fc.Problem(mesh, UNIT_LAW, groups)
    runs = [fc.simulate(problem, 6, 2, threads=count) for count in (1, threads)]
    for one, other in zip(*runs, strict=True):
        assert (one.steps, one.people, one.crossings) == (
            other.steps,
            other.people,
            other.crossings,
        )
        for name in one.densities:
            assert one.densities[name].tobytes() == other.densities[name].tobytes()
            assert one.potentials[name].tobytes() == other.potentials[name].tobytes()


@pytest.mark.parametrize("threads", [1, 3])
@settings(max_examples=20)
@given(seed=seeds)
def test_only_facets_that_get_a_width_count_as_ways_out(threads, seed):
    """The last elements of a stretch of facets reach into a tile that may be idle."""
    random, even = np.random.default_rng(seed), lattice(15, 13, 15, 13)
    grid = grid_of(fc.Mesh(even.points, random.permutation(even.triangles)))
    count, tiles = len(grid.areas), tiles_of(grid, np.empty(0, int))
    busy = random.random(len(tiles.first_facet) - 1) < 0.6
    table = new_table(count)
    table[:count] = random.uniform((-1, -1, 0, 0.1), (1, 1, 9, 0.2), (count, 4))
    table[:count][~busy[np.arange(count) // TILE]] = 0, 0, -np.inf, 0
    passable = (grid.facet_cells[:, 1] >= 0).view(np.int8)
    widths, descends = np.ones(len(passable)), np.zeros(len(table) + 1, np.int8)
    for span in spans_of(count, threads):
        directions.find_widths(tiles, table, passable, busy, widths, descends, *span)
    sender, taker = np.where(widths > 0, grid.facet_cells.T, grid.facet_cells.T[::-1])
    ranks, ample = table[:, 2:].T
    is_way = (widths != 0) & (abs(widths) >= ample[sender]) & (ranks[taker] < ranks[sender])
    assert np.flatnonzero(descends[:count]).tolist() == np.unique(sender[is_way]).tolist()


@pytest.mark.slow
def test_local_steps_resume_exactly_on_other_threads_whatever_frames_were_saved(monkeypatch):
    """An inlet, a line to cross and a door that shuts all lie in hairline cells."""
    monkeypatch.setattr(accelerated, "CELLS_FOR_A_THREAD", 20)
    even = lattice(8, 3, 16, 6)
    columns = np.where(np.isin(np.arange(17), (1, 8, 16)), 0.005, 0.5).cumsum()
    x = columns[(2 * even.points[:, 0]).round().astype(int)]
    mesh = fc.Mesh(np.column_stack([x, even.points[:, 1]]), even.triangles, even.lines)
    gate = [(columns[8], 3), (columns[8], 0)]
    shrine = box(columns[10], 1, columns[12], 2)
    mesh = fc.add_names(mesh, lines={"gate": gate}, zones={"shrine": shrine})
    route = [fc.Cross("gate"), fc.Reach("shrine", dwell=0.5), "east"]
    groups = [
        fc.Group("out", route, inflow=fc.Inflow("west", 9), speed_factor=2),
        fc.Group("back", [["west", "east"]], start=fc.Start(density=1)),
    ]
    exits = [fc.Exit("east", open=[[0, 1], [2, 9]], capacity=1)]
    problem = fc.Problem(mesh, fc.Hughes(), groups, exits=exits)
    whole, snapshots = start_run(problem, 4, 4), []
    *_, end = whole.frames(lambda: snapshots.append(whole.snapshot()))
    resumed = start_run(problem, 4, 0.3, threads=3)
    resumed.restore(snapshots[len(snapshots) // 3])
    *_, other = resumed.frames()
    assert_sound(end, problem)
    assert end.stages["out"]["2 dwell"] > 0
    assert (end.steps, end.people, end.crossings) == (other.steps, other.people, other.crossings)
    assert end.density.tobytes() == other.density.tobytes()


@pytest.mark.parametrize("threads", [0, 1.5, "two", True])
def test_bad_threads_are_refused(threads):
    with pytest.raises(fc.InputError, match="threads must be a whole number"):
        fc.run(room_problem(0.5), 1, threads=threads)


def test_a_floor_of_one_triangle_empties():
    mesh = fc.Mesh([(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], {"door": [(0, 1)]})
    group = fc.Group("crowd", ["door"], start=fc.Start(people=1))
    assert fc.run(fc.Problem(mesh, LAW, [group]), 30).summary["stop_reason"] == "everyone left"


def test_new_laws_compile_nothing():
    fc.run(room_problem(0.5), 0.1)
    group = fc.Group("crowd", ["door"], start=fc.Start(density=1), speed_factor=2)
    with event.install_recorder("numba:compile") as seen:
        for law in (fc.Greenshields(1, 4), fc.Weidmann(), fc.CustomLaw(lambda d: 1 - d / 3, 3)):
            fc.run(fc.Problem(room(0.4), law, [group], discomfort=[(0, 1), (2, 3)]), 1)
    assert not seen.buffer


@pytest.mark.slow
def test_compiling_is_announced_once_and_a_cached_loop_is_not(tmp_path):
    script = (
        "import numpy as np; from femcrowd.transport.kernels.fluxes import advance\n"
        "for kind in (np.float64, np.int8):\n"
        "    row = np.ones((1, 1))\n"
        "    advance(np.ones(1, kind), row, row > 0, 1.0, row, 0, 1)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for count in (1, 0):
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
        assert (done.returncode, done.stderr.count(b"compiling")) == (0, count)


def test_the_image_of_a_large_mesh_covers_the_floor_and_hides_no_peak():
    mesh = fine_door()
    values = mesh.centroids[:, 1].copy()
    values[mesh.areas.argmin()] = 99
    image, extent = rasterised(mesh, values, 200)
    assert extent == pytest.approx((0, 10, 0, 6))
    assert image.shape == (120, 200)
    assert image.max() == 99
    heights = np.linspace(0, 6, 120)[:, None]
    assert abs(image - heights)[image < 99].max() < 0.3
