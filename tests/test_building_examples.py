"""The shipped buildings: today's Jamarat Bridge, and the mosque after Friday prayer."""

from dataclasses import replace

import numpy as np
import pytest

import femcrowd as fc
from femcrowd.meshing.mesh import rises_of, rooms_of

pytestmark = pytest.mark.slow


def test_the_bridge_has_the_reported_size_and_flow():
    scenario = fc.read_scenario("jamarat_today")
    mesh = scenario.problem.mesh
    assert list(mesh.levels.values()) == [0, 12, 24, 36, 48]
    assert np.ptp(mesh.points[:, 0]) == pytest.approx(950)
    assert np.ptp(mesh.points[mesh.triangles[mesh.zones["deck"]], 1]) == pytest.approx(80)
    assert mesh.describe()["holes"] == 5 * 3
    assert rooms_of(mesh).max() == 0
    assert np.hypot(*rises_of(mesh).T).max() == pytest.approx(1 / 8, rel=0.01)
    result = replace(scenario, until=240).run()
    entered = [frame.people["entered"] for frame in result.frames]
    assert 3600 * (entered[-1] - entered[-2]) / 60 == pytest.approx(300_000, rel=1e-3)
    assert result.summary["stairs"]["up-1"]["up"] > 100


def test_the_mosque_empties_through_its_racks_and_down_its_stairs():
    summary = fc.read_scenario("mosque_friday").run().summary
    assert summary["stop_reason"] == "everyone left"
    assert not summary["warnings"]
    assert summary["people"]["left"] == pytest.approx(600 + 180 + 360, abs=0.01)
    assert sum(stair["down"] for stair in summary["stairs"].values()) == pytest.approx(180)
    assert summary["levels"]["gallery"]["clear_time"] > 90 * 12 / 8  # people × dwell ÷ places
