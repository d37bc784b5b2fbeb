"""The particle model against outside figures, by the methods of examples/particles.py."""

import importlib
from pathlib import Path

import pytest
from floors import flow_between, lattice, slow

import femcrowd as fc


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    return importlib.import_module("particles")


LAWS = {
    "greenshields": fc.Greenshields(),
    "weidmann": fc.Weidmann(),
    "hughes": fc.Hughes(),
    "juelich": fc.Juelich(),
    "own": fc.TabulatedLaw([(0, 0.9), (1, 0.85), (2.5, 0.7), (4.5, 0.45), (7, 0)]),
}
QUICK = [("weidmann", 3, 2), ("greenshields", 4, 2), ("own", 1, 2)]
CORRIDORS = [(law, start, width) for law in LAWS for start in (0.5, 1, 2, 3, 4) for width in (2, 4)]


@pytest.mark.parametrize(
    ("law", "start", "width"), [case if case in QUICK else slow(*case) for case in CORRIDORS]
)
def test_speed_in_a_corridor_is_the_laws(example, law, start, width):
    density, speed = example.speed_at(lattice(36, width, 36, width), start, LAWS[law])
    assert density == pytest.approx(start, rel=0.25)
    assert speed == pytest.approx(LAWS[law].speed(density), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.25, 0.5, 0.75])
@pytest.mark.parametrize("name", LAWS)
def test_a_fed_corridor_has_the_laws_speed(name, share):
    law, mesh = LAWS[name], lattice(30, 3, 30, 3)
    crowd = fc.Group("crowd", ["east"], inflow=fc.Inflow("west", share * 3 * law.capacity))
    result = fc.run(fc.Problem(mesh, law, [crowd]), 120, 5, model="agents")
    density = result.people["inside"][12:].mean() / mesh.area
    speed = flow_between(result, "east", 60, 120) / 3 / density
    assert speed == pytest.approx(law.speed(density), rel=0.15)


def test_a_queue_stands_at_the_laws_jam_density():
    crowd, law = fc.Group("crowd", ["east"], start=fc.Start(density=2)), fc.Greenshields(1.4, 4)
    shut = [fc.Exit("east", open=[(99, 100)])]
    result = fc.run(
        fc.Problem(lattice(20, 2, 20, 2), law, [crowd], exits=shut), 20, 20, model="agents"
    )
    x = result.at().walkers["x"]
    assert (abs(x - 15) < 3).sum() / 12 == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("start", [3, *map(slow, [0.5, 1, 2, 4, 5])])
def test_speed_by_forces_alone_is_near_the_range_of_two_measured_curves(example, start):
    """The curves lie up to 0.5 m/s apart. The particles are up to 0.13 m/s faster than both."""
    density, speed = example.speed_at(lattice(36, 4, 36, 4), start, example.LAW, False)
    measured = [law.speed(density) for law in (fc.PredtechenskiiMilinskii(), fc.Weidmann())]
    assert density == pytest.approx(start, rel=0.1)
    assert min(measured) < speed < max(measured) + 0.2


@pytest.mark.parametrize(
    ("width", "depth", "people"),
    [(1, 0, 60), slow(0.6, 0, 150), slow(3, 0, 150), slow(1, 1, 150), slow(3, 1, 150)],
)
def test_a_door_passes_what_was_measured(example, width, depth, people):
    mesh = example.room(width, depth)
    for follow_law in (True, False):
        assert 1.2 < example.door_flow(mesh, width, people, 0, follow_law)[0] < 2.4


@pytest.mark.slow
@pytest.mark.parametrize("influx", [2.0, 3.0])
@pytest.mark.parametrize("follow_law", [True, False])
def test_the_ring_is_within_a_quarter_of_table_1(example, follow_law, influx):
    ring = example.raised_ring
    influxes, _ = example.ring_influx(ring.ring(1.5), ring.TABLE_1[influx], 80, follow_law)
    assert influxes[-6:].mean() == pytest.approx(influx, rel=0.25)
