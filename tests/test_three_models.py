"""examples/three_models.py at a small size, against what mathematics says of it."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from femcrowd.scenario.models import CONTINUUM, MODELS

ROOT = Path(__file__).parents[1]
EXAMPLE = runpy.run_path(str(ROOT / "examples" / "three_models.py"))
FLOW_MODELS = ("continuum", "ctm")
DENSITIES = np.linspace(0.01, 5.4, 5000)
CAPACITY = max(DENSITIES * 1.34 * (1 - np.exp(-1.913 * (1 / DENSITIES - 1 / 5.4))))  # Weidmann's


@pytest.fixture(scope="module")
def bottleneck():
    return EXAMPLE["under_each_model"](EXAMPLE["bottleneck"](0.5, people=80))


@pytest.fixture(scope="module")
def crossing():
    return EXAMPLE["under_each_model"](EXAMPLE["crossing"](1.0, demand=0.25, duration=8))


def assert_conserved(result):
    people = result.people
    on_floor = result.array("density") @ result.mesh.areas
    assert on_floor == pytest.approx(
        people["initial"] + people["entered"] - people["left"], abs=1e-8
    )
    assert result.summary["stop_reason"] == "everyone left"


@pytest.mark.slow
def test_everyone_passes_the_neck_once(bottleneck):
    assert list(bottleneck) == [*FLOW_MODELS, "agents"]
    for result in bottleneck.values():
        assert_conserved(result)
        assert result.summary["crossings"] == pytest.approx({"neck": 80, "end": 80}, abs=1e-3)


@pytest.mark.parametrize("model", FLOW_MODELS)
def test_the_neck_passes_its_capacity(bottleneck, model):
    assert 0.97 <= EXAMPLE["neck_flow"](bottleneck[model]) / CAPACITY <= 1 + 1e-6


@pytest.mark.slow
def test_each_stream_reaches_its_own_exit(crossing):
    each = 0.25 * 4 * 8
    for result in crossing.values():
        assert_conserved(result)
        for goal, other in (("east", "north"), ("north", "east")):
            assert result.count(goal, group=goal)[-1] == pytest.approx(each, abs=1e-3)
            assert result.count(other, group=goal)[-1] == 0


@pytest.mark.slow
def test_maps_share_one_colour_scale(bottleneck, crossing, tmp_path):
    EXAMPLE["draw"](tmp_path / "models.png", {"neck": bottleneck, "crossing": crossing}, moment=15)
    maps = [axes.collections[0] for axes in plt.gcf().axes if axes.get_xlabel() == "x (m)"]
    plt.close("all")
    assert len(maps) == 6
    assert {image.get_clim() for image in maps} == {(0, max(i.get_array().max() for i in maps))}


def test_the_manual_compares_every_model():
    header = re.search(r"^\| Feature .*", (ROOT / "docs/models.md").read_text("utf-8"), re.M)[0]
    assert sorted(re.findall(r"`(\w+)`", header)) == sorted([CONTINUUM, *MODELS])
