"""A door's queue counts in the choice of doors."""

import pytest
from floors import box, dg0_first, slow

import femcrowd as fc

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")
LAW = fc.Greenshields()


def hall_time(size, width=2.0, capacity=None, scheme="dg0", model="continuum", **options):
    """180 people, with a door of 2 m at one end and a slow one at the other."""
    lines = {"door": [(20, 4), (20, 6)]}
    if width:
        lines["slow"] = [(0, 5 - width / 2), (0, 5 + width / 2)]
    crowd = fc.Group("crowd", [list(lines)], start=fc.Start(people=180), **options)
    exits = [fc.Exit("slow", capacity=capacity)] if capacity else []
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 20, 10), lines=lines), size)
    problem = fc.Problem(mesh, LAW, [crowd], exits=exits)
    return fc.run(problem, 120, 120, scheme=scheme, model=model).evacuation_time or 120


ALONE = 0.99 * 180 / (2 * LAW.capacity)  # the wide door's time at capacity


def check_turnstile():
    assert hall_time(0.8, capacity=0.2) < 1.1 * ALONE


@dg0_first
@pytest.mark.parametrize(
    ("size", "width", "capacity"),
    [(0.8, 2, 0.05), (0.8, 2, 0.6), (0.8, 0.3, None), slow(0.4, 2, 0.2), slow(0.25, 2, 0.2)],
)
def test_a_slow_extra_exit_costs_little_or_nothing(size, width, capacity, scheme):
    both = 0.99 * 180 / (2 * LAW.capacity + (capacity or width * LAW.capacity))
    assert 0.999 * both < hall_time(size, width, capacity, scheme) < 1.1 * ALONE


def test_slow_walkers_weigh_the_wait_in_their_own_time():
    assert hall_time(0.8, capacity=0.2, speed_factor=0.5) < 1.1 * ALONE / 0.5


def test_turnstiles_side_by_side_are_all_kept_busy():
    capacities = {"a": 0.2, "b": 0.5, "c": 1.0}
    lines = {name: [(8, 1 + 1.5 * n), (8, 2 + 1.5 * n)] for n, name in enumerate(capacities)}
    crowd = fc.Group("crowd", [list(lines)], start=fc.Start(people=80))
    exits = [fc.Exit(name, capacity=capacity) for name, capacity in capacities.items()]
    mesh = fc.make_mesh(fc.Plan(box(0, 0, 8, 6), lines=lines), 0.5)
    result = fc.run(fc.Problem(mesh, LAW, [crowd], exits=exits), 200, 200)
    assert result.evacuation_time == pytest.approx(0.99 * 80 / 1.7, rel=0.05)


@pytest.mark.parametrize("model", ["ctm", slow("pressure"), slow("agents")])
@pytest.mark.slow
def test_the_other_models_heed_the_queue_too(model):
    assert hall_time(0.5, capacity=0.2, model=model) < 1.1 * hall_time(0.5, None, model=model)
