"""The variants of the model in examples/ are short, run, and show their effects."""

import re
import runpy
from pathlib import Path

import pytest

import femcrowd as fc

EXAMPLES = Path(__file__).parents[1] / "examples"


def results_of(name, capsys):
    results = runpy.run_path(str(EXAMPLES / f"{name}.py"))["results"]
    assert [row.split(":")[0] for row in capsys.readouterr().out.splitlines()] == list(results)
    assert {result.summary["stop_reason"] for result in results.values()} == {"everyone left"}
    return results.values()


def far(result):
    return abs(result.count("far")[-1])


@pytest.mark.parametrize("name", ["density_cost", "memory_effect", "nonlocal_speed"])
def test_a_variant_is_short_and_uses_public_names(name):
    text = (EXAMPLES / f"{name}.py").read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 30
    assert re.findall(r".*femcrowd.*", text) == ["import femcrowd as fc"]
    assert set(re.findall(r"\bfc\.(\w+)", text)) <= set(fc.__all__)
    assert "._" not in text


@pytest.mark.slow
def test_a_cost_in_density_sends_more_people_to_the_far_door(capsys):
    plain, wary = results_of("density_cost", capsys)
    assert far(wary) > 1.25 * far(plain) > 0


@pytest.mark.slow
def test_memory_keeps_people_to_the_near_door_and_sidestepping_fills_it(capsys):
    plain, alone, avoiding = results_of("memory_effect", capsys)
    assert far(plain) > 8
    assert max(far(alone), far(avoiding)) < 0.5
    at_capacity = 0.99 * 80 / (2 * fc.Greenshields().capacity)
    assert plain.evacuation_time < at_capacity < avoiding.evacuation_time
    assert avoiding.evacuation_time < 0.8 * alone.evacuation_time


@pytest.mark.slow
def test_a_nonlocal_speed_breaks_the_maximum_principle(capsys):
    plain, smoothed = (r.summary["density"]["max"] for r in results_of("nonlocal_speed", capsys))
    assert plain == pytest.approx(2, rel=0.1)
    assert smoothed > 3
