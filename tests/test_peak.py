"""The peak density: the highest mean over the floor within a disc of 1 m²."""

import functools

import numpy as np
import pytest
import shapely
from floors import box, lattice, slow

import femcrowd as fc
from femcrowd.stepping import peak, renumbered, watch
from femcrowd.stepping.peak import peak_of

RADIUS = np.pi**-0.5
LAW = fc.Greenshields()


def moved(mesh, angle=0.0, shift=(0, 0), **changes):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return fc.Mesh(mesh.points @ turn + shift, mesh.triangles, mesh.lines, **changes)


def within(mesh, left, bottom, right, top):
    x, y = mesh.centroids.T
    return 1.0 * ((left < x) & (x < right) & (bottom < y) & (y < top))


def clipped_mean(mesh, density, centre):
    """By shapely, on a floor without walls to see through."""
    disc = shapely.Point(centre).buffer(RADIUS, quad_segs=256)
    areas = shapely.area(shapely.intersection(shapely.polygons(mesh.points[mesh.triangles]), disc))
    return areas @ density / areas.sum()


@functools.cache
def opening(size):
    """A thin stream through a wide opening, whose corners jam single cells."""
    south = [(0, 0), (10, 0), (10, 1.75), (10.4, 1.75), (10.4, 0), (16, 0)]
    lines = {"west": [(0, 0), (0, 8)], "east": [(16, 0), (16, 8)]}
    mesh = fc.make_mesh(fc.Plan(south + [(x, 8 - y) for x, y in south[::-1]], lines=lines), size)
    return fc.Problem(mesh, LAW, [fc.Group("all", ["east"], inflow=fc.Inflow("west", 5))])


@pytest.mark.parametrize("columns", [8, 16, 48])
@pytest.mark.parametrize(("angle", "shift"), [(0, (0, 0)), (0.7, (5e5, 4e6))])
def test_exact_integrals(columns, angle, shift):
    plain = lattice(4, 4, columns, columns)
    mesh, half = moved(plain, angle, shift), 0.25 / RADIUS
    strip = 2 / np.pi * (np.arcsin(half) + half * np.sqrt(1 - half**2))
    cases = {
        (1.5, 2, 2, 2.5): 0.25,  # a square within the disc
        (1.5, 0, 2, 4): strip,  # as much of a half disc at the wall as of a whole one
        (0, 0, 4, 0.5): 2 / np.pi * (np.arcsin(2 * half) + 2 * half * np.sqrt(1 - 4 * half**2)),
        (1, 1, 3, 3): 1.0,
    }
    for corners, share in cases.items():
        assert peak_of(mesh, 4 * within(plain, *corners))[0] == pytest.approx(4 * share, rel=2e-3)


def test_a_half_disc_at_a_wall_and_a_quarter_in_a_corner():
    mesh = lattice(4, 4, 16, 16)
    assert peak_of(mesh, within(mesh, 2, 0, 2.25, 0.25))[0] == pytest.approx(2 / 16, rel=2e-3)
    mean, *centre = peak_of(mesh, within(mesh, 0, 0, 0.25, 0.25))
    assert [mean, *centre] == pytest.approx([4 / 16, 0, 0], abs=2e-3)


@pytest.mark.parametrize("side", [0.1, 0.7, 30])
def test_floors_far_smaller_and_cells_far_larger_than_the_disc(side):
    mesh = lattice(side, side, 2, 2)
    density = np.arange(8.0)
    mean, *centre = peak_of(mesh, density)
    assert mean == pytest.approx(clipped_mean(mesh, density, centre), rel=1e-4)
    assert mean == pytest.approx({0.1: 3.5, 30: 7}.get(side, mean))


def test_the_disc_does_not_see_through_a_wall():
    plain = lattice(4, 4, 16, 16)
    column = np.flatnonzero(plain.points[:, 0] == 2)
    column = column[np.argsort(plain.points[column, 1])][:-2]
    walled = moved(plain, walls=np.column_stack([column[:-1], column[1:]]))
    beside, across = within(plain, 1.75, 1, 2, 1.25), within(plain, 1.75, 1, 2.25, 1.25)
    assert peak_of(plain, beside)[0] == pytest.approx(1 / 16, rel=2e-3)
    for density in (beside, across):
        assert peak_of(walled, density)[0] == pytest.approx(2 / 16, rel=2e-3)


def test_a_broad_crowd_is_found_among_many_denser_cells(monkeypatch):
    monkeypatch.setattr(peak, "_EFFORT", 2000)
    monkeypatch.setattr(peak, "_KEPT", 0)
    mesh = lattice(12, 12, 48, 48)
    density = 2 * within(mesh, 9, 9, 11, 11)
    density[: len(density) // 3 : 37] = 5
    record, looks = peak.Peak(mesh), 0
    while record.record[0] < 2 - 1e-6:
        record.watch(density, 1)
        looks += 1
        assert looks < 200
    assert looks > 1  # the effort was limited


@pytest.mark.parametrize("model", ["continuum", *map(slow, ["ctm", "pressure", "agents"])])
def test_a_run_finds_the_peak_between_its_frames(model):
    """Two platoons pass through each other, long before the last frame."""
    mesh = lattice(8, 2, 20, 5)
    groups = [
        fc.Group(goal, [goal], start=fc.Start(density=1.5 * within(mesh, x, 0, x + 2, 2)))
        for goal, x in (("east", 0), ("west", 6))
    ]
    problem = fc.Problem(mesh, LAW, groups)
    rare, every = (fc.run(problem, 8, gap, model=model) for gap in (8, None))
    assert rare.summary["density"] == every.summary["density"]
    highest = max(peak_of(mesh, frame.density)[0] for frame in every.frames)
    assert rare.peak_mean_density == pytest.approx(highest, rel=0.05 if model == "agents" else 0.01)
    assert rare.peak_mean_density <= rare.summary["density"]["max"]
    if model == "continuum":
        assert highest > 1.1 * max(peak_of(mesh, frame.density)[0] for frame in rare.frames)


@pytest.mark.slow
def test_a_renumbered_mesh_gives_the_same_peak_and_warnings(monkeypatch):
    plan = fc.Plan(box(0, 0, 12, 12), lines={"door": [(12, 2), (12, 3)]})
    crowd = fc.Group("all", ["door"], start=fc.Start(people=60))
    problem = fc.Problem(fc.make_mesh(plan, 0.5), LAW, [crowd])
    plain = fc.run(problem, 8, 8)
    monkeypatch.setattr(renumbered, "FEWEST_CELLS", 0)
    monkeypatch.setattr(renumbered, "is_scattered", lambda _: True)
    other = fc.run(problem, 8, 8)
    assert other.peak_mean_density == pytest.approx(plain.peak_mean_density, rel=0.01)
    assert other.warnings == plain.warnings != []


@pytest.mark.slow
def test_the_peak_at_a_corner_stays_as_the_mesh_is_refined():
    runs = [fc.run(opening(size), 25, 25).summary["density"] for size in (0.5, 0.25, 0.1)]
    peaks = [density["peak"] for density in runs]
    assert max(peaks) < 1.2 * min(peaks)
    assert runs[-1]["max"] > 1.5 * runs[0]["max"]


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 0.5, 0.2])
def test_no_disc_at_any_step_is_much_denser(size, monkeypatch):
    problem = opening(size)
    result = fc.run(problem, 15, 15)
    monkeypatch.setattr(watch, "_BETWEEN_LOOKS", 1e-6)
    monkeypatch.setattr(peak, "_HIGHER", 1.0)
    monkeypatch.setattr(peak, "_CHANGED", 0.0)
    assert result.peak_mean_density == pytest.approx(
        fc.run(problem, 15, 15).peak_mean_density, 0.01
    )
    mesh, density = problem.mesh, result.at().density
    corners = np.array([(x, y) for x in (10, 10.4) for y in (1.75, 6.25)])
    near = np.linalg.norm(mesh.points[:, None] - corners, axis=2).min(axis=1) < 0.5
    assert (
        max(clipped_mean(mesh, density, p) for p in mesh.points[near])
        < 1.01 * result.peak_mean_density
    )
