"""A mesh with scattered numbers is solved on a renumbered copy, and nobody can tell."""

import numpy as np
import pytest
from floors import UNIT_LAW, box

import femcrowd as fc
from femcrowd.meshing.numbering import is_scattered, reordered
from femcrowd.scenario.simulation import start_run
from femcrowd.stepping import accelerated, renumbered


@pytest.fixture(scope="module")
def problem():
    lines = {"west": [(0, 0), (0, 4)], "gate": [(5, 4), (5, 0)], "east": [(7, 1), (7, 3)]}
    plan = fc.Plan(
        box(0, 0, 7, 4), walls=[[(1.5, 1), (1.5, 3)]], lines=lines, zones={"stall": box(3, 1, 4, 2)}
    )
    mesh, random = fc.make_mesh(plan, 0.3), np.random.default_rng(0)
    assert not is_scattered(mesh)
    mesh = reordered(mesh, *(random.permutation(len(own)) for own in (mesh.points, mesh.areas)))
    assert is_scattered(mesh)
    route = [fc.Reach("stall", dwell=1), fc.Cross("gate"), "east"]
    start = fc.Start(density=0.1 * (mesh.centroids[:, 0] < 3))
    group = fc.Group("crowd", route, start=start, inflow=fc.Inflow("west", 0.1))
    door = fc.Exit("east", open=[(3, 99)])
    return fc.Problem(mesh, UNIT_LAW, [group], exits=[door], speed_factors={"stall": 0.8})


def assert_alike(frames, others, tolerance):
    for one, other in zip(frames, others, strict=True):
        for name in ("density", "velocity", "peak_density", "crossings", "people"):
            assert getattr(one, name) == pytest.approx(getattr(other, name), rel=0, abs=tolerance)
        assert one.potentials["crowd"] == pytest.approx(other.potentials["crowd"], abs=tolerance)


def test_frames_and_checkpoints_keep_the_users_numbers(problem, monkeypatch):
    def run_from(snapshot):
        run = start_run(problem, 6, 2)
        if snapshot:
            run.restore(snapshot)
        taken = []
        frames = list(run.frames(lambda: 2.5 < run.time < 2.8 and taken.append(run.snapshot())))
        return frames, taken[0]

    # Which floor is skipped depends on the numbers, and shows at a crowd's very front.
    monkeypatch.setattr(
        accelerated, "mark_active", lambda *given: given[3].__setitem__(given[2], True)
    )
    plain, plain_snapshot = run_from(None)
    assert len(plain_snapshot["scheme.dwelling"])
    # A checkpoint of format 1 may hold no order of the vertices, and no opposition.
    older = {k: v for k, v in plain_snapshot.items() if not ("order" in k or "opposed" in k)}
    resumed = run_from(older)[0]
    monkeypatch.setattr(renumbered, "FEWEST_CELLS", 0)
    frames, snapshot = run_from(None)
    assert_alike(frames, plain, 1e-9)
    assert_alike(run_from(snapshot)[0], frames[2:], 0)
    assert_alike(run_from(older)[0], resumed, 1e-9)
