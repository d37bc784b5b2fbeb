import math

import numpy as np
import pytest
from floors import corridor, flow_between, room

import femcrowd as fc

LAWS = [fc.Greenshields(), fc.Hughes(), fc.Weidmann(), fc.PredtechenskiiMilinskii()]


def test_greenshields():
    law = fc.Greenshields()
    assert law.speed([0, 2, 5.6, 9]) == pytest.approx([1.4, 0.9, 0, 0])
    assert (law.critical_density, law.capacity) == pytest.approx((2.8, 1.96))


def test_hughes_three_branches():
    law, c, k = fc.Hughes(), 1.4 * math.sqrt(0.8), 1.4 * math.sqrt(0.8 * 2.8 / 2.2)
    assert law.speed([0, 0.5, 2, 4, 5]) == pytest.approx([1.4, 1.4, c / math.sqrt(2), k / 4, 0])
    assert law.capacity == pytest.approx(c * math.sqrt(2.8))


def test_weidmann_has_its_published_capacity():
    law = fc.Weidmann()
    assert law.speed(0) == 1.34
    assert law.capacity == pytest.approx(1.225, abs=5e-4)
    assert law.critical_density == pytest.approx(1.75, abs=5e-3)


def test_predtechenskii_milinskii_in_metres_a_minute():
    law = fc.PredtechenskiiMilinskii()
    assert 60 * law.speed([0, 5, 8, 9.2]) == pytest.approx([57, 16.5, 12.4752, 0])


@pytest.mark.parametrize("law", [*LAWS, fc.Juelich(), fc.IMO()], ids=repr)
def test_laws_meet_the_conditions_set_for_custom_ones(law):
    copy = fc.CustomLaw(law.speed, law.jam_density)
    assert copy.capacity == pytest.approx(law.capacity, rel=1e-8)


@pytest.mark.parametrize(
    "law", [*LAWS, fc.CustomLaw(lambda rho: math.cos(rho) if rho > 0 else 1, math.pi / 2)]
)
def test_a_jammed_corridor_discharges_at_the_capacity_of_its_law(law):
    crowd = fc.Group("crowd", ["east"], start=[fc.Start(density=law.jam_density)])
    result = fc.run(fc.Problem(corridor(), law, [crowd]), 3)
    assert flow_between(result, "east", 0, 3) == pytest.approx(2 * law.capacity, rel=1e-3)


def test_a_function_gives_the_run_of_the_law_that_it_copies():
    crowd = fc.Group("crowd", ["east"], start=[fc.Start("left", density=2)])
    laws = fc.Greenshields(), fc.CustomLaw(lambda rho: 1.4 - 0.25 * rho, 5.6)
    first, second = (fc.run(fc.Problem(corridor(), law, [crowd]), 5) for law in laws)
    assert first.count("east") == pytest.approx(second.count("east"), abs=1e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fc.Greenshields(-1), "free_speed must be positive"),
        (lambda: fc.Weidmann(jam_density=math.nan), "jam_density must be a finite"),
        (lambda: fc.Hughes(critical_density=6), "critical_density < jam_density"),
        (lambda: fc.CustomLaw(lambda rho: 1.4, 5), "must be zero"),
        (lambda: fc.CustomLaw(lambda rho: 1 - rho, 5), "not negative"),
        (lambda: fc.CustomLaw(lambda rho: (1 + rho) * (5 - rho), 5), "rises"),
        (lambda: fc.CustomLaw(lambda rho: max(1 - rho, 0), 5), "make that the jam density"),
        (lambda: fc.CustomLaw(lambda rho: rho.nonsense, 5), "raised AttributeError"),
        (lambda: fc.CustomLaw(lambda r: np.interp(r, [1, 1.5, 4, 5], [1, 0.3, 0.3, 0]), 5), "peak"),
        (lambda: fc.CustomLaw(lambda rho: (5 - rho) / np.sqrt(rho), 5), "unbounded"),
        (lambda: fc.Greenshields().speed(-1), "negative"),
    ],
)
def test_bad_laws_are_refused(make, cause):
    with pytest.raises(fc.InputError, match=cause):
        make()


def test_imo_passes_through_its_table():
    law = fc.IMO()
    assert law.speed([0, 0.5, 3.2, 3.5, 3.8]) == pytest.approx([1.2, 1.2, 0.2, 0.1, 0])
    assert law.flow(1.9) == pytest.approx(1.3) == law.flow(np.linspace(0, 3.8, 9999)).max()


def test_a_door_has_the_capacity_of_imo():
    crowd = fc.Group("crowd", ["door"], start=[fc.Start(density=3)])
    result = fc.run(fc.Problem(room(0.5), fc.IMO(), [crowd]), 4)
    assert flow_between(result, "door", 0, 4) == pytest.approx(1.3, rel=1e-3)


@pytest.mark.parametrize("constants", [(1.5, 1.8, 2.4, 6), (1.0, 1.4, 1.6, 4), (2, 1.5, 2, 9)])
def test_the_constants_of_juelich_mean_what_they_say(constants):
    law = fc.Juelich(*constants, two_way=0.7, two_way_speed=0.8)
    found = fc.CustomLaw(law.speed, law.jam_density)
    named = found.free_speed, found.capacity, found.critical_density, found.jam_density
    assert named == pytest.approx(constants, rel=1e-3)
    densities = np.linspace(0, law.jam_density, 1001)
    for given, ratio in (None, 0.7), (0.3, 0.3):
        flows = law.two_way_flow(densities, given)
        assert flows[-1] == pytest.approx(ratio * law.capacity)
        assert np.diff(flows).min() >= -1e-12  # or the equations are not hyperbolic
        assert (flows <= law.flow(np.minimum(densities, law.critical_density))).all()


def test_counterflow_reaches_its_capacity_at_the_two_way_speed():
    law = fc.Juelich(1.5, 1.8, 2.0, two_way=2 / 3, two_way_speed=0.8)
    assert law.two_way_flow(1.2 / 0.8) == pytest.approx(1.2)
    assert law.two_way_flow(0.9 * 1.2 / 0.8) < 1.195


@pytest.mark.parametrize(
    ("constants", "cause"),
    [
        ({"capacity": 4}, "must be below the free_speed"),
        ({"two_way_speed": 2}, "two_way_speed is 2 m/s"),
        ({"jam_density": 2}, "critical_density < jam_density"),
        ({"two_way": 1.1}, "at most 1"),
        ({"door_gain": -0.1}, "door_gain must not be negative"),
        ({"merge_loss": 12}, "merge_loss is a share"),
        ({"capacity": "1.8"}, "capacity must be a number"),
    ],
)
def test_juelich_refuses_constants_that_make_no_law(constants, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.Juelich(**constants)
