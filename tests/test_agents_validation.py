"""The particle model against outside figures, by the methods of examples/particles.py."""

import importlib
from pathlib import Path

import pytest
from floors import lattice, slow

import femcrowd as fc


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    return importlib.import_module("particles")


@pytest.mark.parametrize("start", [1, 3, slow(0.5), slow(2), slow(4), slow(5)])
def test_speed_is_near_the_range_of_two_measured_curves(example, start):
    """The curves lie up to 0.5 m/s apart. The particles are up to 0.13 m/s faster than both."""
    density, speed = example.speed_at(lattice(36, 4, 36, 4), start)
    measured = [law.speed(density) for law in (fc.PredtechenskiiMilinskii(), fc.Weidmann())]
    assert density == pytest.approx(start, rel=0.1)
    assert min(measured) < speed < max(measured) + 0.2


@pytest.mark.parametrize(
    ("width", "depth", "people"),
    [(1, 0, 60), slow(0.6, 0, 150), slow(3, 0, 150), slow(1, 1, 150), slow(3, 1, 150)],
)
def test_a_door_passes_what_was_measured(example, width, depth, people):
    assert 1.2 < example.door_flow(example.room(width, depth), width, people)[0] < 2.4


@pytest.mark.slow
@pytest.mark.parametrize("influx", [2.0, 3.0])
def test_the_ring_is_within_a_quarter_of_table_1(example, influx):
    ring = example.raised_ring
    influxes, _ = example.ring_influx(ring.ring(1.5), ring.TABLE_1[influx], until=80)
    assert influxes[-6:].mean() == pytest.approx(influx, rel=0.25)
