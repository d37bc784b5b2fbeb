"""A user's subclass of a law runs as its formula says, or is refused."""

import inspect
import math
import pickle
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pytest
from floors import lattice

import femcrowd as fc

# f = 1.2 (1 − (ρ/5)²) has its largest flow at ρ = 5/√3, where f = 0.8.
CRITICAL = 5 / math.sqrt(3)
CAPACITY = 0.8 * CRITICAL


def parabola(density):
    return 1.2 * (1 - (density / 5) ** 2)


def subclass(base=fc.SpeedLaw, **members):
    return type("Mine", (base,), {"speed": lambda self, density: parabola(density)} | members)


class Bare(fc.SpeedLaw):
    def speed(self, density):
        return parabola(density)


class Private(fc.SpeedLaw):
    def _speed(self, density):
        return parabola(density)


class ForNumbers(fc.SpeedLaw):
    def __init__(self, pace):
        self.pace, self.jam_density = pace, 5

    def speed(self, rho):
        return self.pace * (1 - math.pow(rho / 5, 2)) if rho < 5 else 0


@dataclass(frozen=True)
class Frozen(fc.SpeedLaw):
    free_speed: float
    jam_density: float = 5

    def speed(self, density):
        return self.free_speed * (1 - (density / self.jam_density) ** 2)


@dataclass
class Stated(Private):
    free_speed: float = 1.2
    jam_density: float = 5
    critical_density: float = CRITICAL


class Curved(fc.Greenshields):
    def speed(self, density):
        return super().speed(density) * (1 + density / self.jam_density)


class Slowed(Curved):
    def speed(self, density):
        return 0.8 * super().speed(density)


PARABOLAS = [
    Bare(),
    Private(),
    ForNumbers(1.2),
    Frozen(1.2),
    Stated(),
    Curved(1.2, 5),
    Slowed(1.5, 5),
    subclass(fc.Hughes)(),
    subclass(free_speed=property(lambda self: 1.2), flow=lambda self, rho: rho * parabola(rho))(),
]


def evacuation_time(law):
    """Of a corridor 20 m long, jammed at 5 people/m², which lets out its capacity to the end."""
    crowd = fc.Group("crowd", ["east"], start=fc.Start(density=5))
    return fc.run(fc.Problem(lattice(20, 1, 80, 2), law, [crowd]), 300, 300).evacuation_time


@pytest.mark.parametrize("law", PARABOLAS, ids=lambda law: type(law).__name__)
def test_constants_and_runs_follow_the_formula(law):
    for copy in (law, pickle.loads(cloudpickle.dumps(law))):
        constants = copy.free_speed, copy.jam_density, copy.critical_density, copy.capacity
        assert constants == pytest.approx((1.2, 5, CRITICAL, CAPACITY))
        assert copy.speed([[0, 2.5], [5, 9]]) == pytest.approx(np.array([[1.2, 0.9], [0, 0]]))
        assert copy.flow(2.5) == pytest.approx(2.25)
    assert evacuation_time(law) == pytest.approx(0.99 * 100 / CAPACITY, rel=0.01)


@pytest.mark.parametrize("name", ["free_speed", "critical_density", "capacity"])
@pytest.mark.slow
def test_a_misstated_constant_is_corrected(name):
    with pytest.warns(fc.FemcrowdWarning, match=f"Mine states a {name} of 0.7"):
        law = subclass(**{name: 0.7})()
    assert getattr(law, name) == pytest.approx(getattr(Bare(), name))
    assert evacuation_time(law) == pytest.approx(0.99 * 100 / CAPACITY, rel=0.01)


def test_a_law_follows_a_change_of_its_constants():
    law = ForNumbers(1.2)
    law.pace = 0.6
    assert (law.speed(2.5), law.capacity) == pytest.approx((0.45, CAPACITY / 2))


def test_constructors_show_their_own_parameters():
    assert list(inspect.signature(ForNumbers).parameters) == ["pace"]


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        (type("Mine", (fc.SpeedLaw,), {"jam_density": 5}), "no formula"),
        (subclass(jam_density=4), "must be zero there"),
        (subclass(jam_density=6), "not negative"),
        (subclass(jam_density="5"), "jam_density must be a number"),
        (subclass(speed=lambda self, rho: np.exp(-rho)), "no jam_density"),
        (subclass(speed=lambda self, rho: 1 - rho / self.jam_density), "no jam_density"),
        (subclass(speed=lambda self, rho: (1 + rho) * (5 - rho)), "rises"),
        (subclass(speed=lambda self, rho: self.typo, jam_density=5), "AttributeError"),
        (subclass(flow=lambda self, rho: rho), "not density × speed"),
        (subclass(critical_density=property(lambda self: 1)), "critical_density is 1, but"),
        (subclass(fc.Greenshields, jam_density=5), "overwrites jam_density = 5"),
    ],
)
def test_what_cannot_work_is_refused(kind, cause):
    with pytest.raises(fc.InputError, match=f"the law Mine: .*{cause}"):
        kind()


def test_closed_forms_are_not_used_for_another_formula():
    law, mesh = subclass(fc.Hughes)(), lattice(4, 1, 4, 1)
    with pytest.raises(fc.InputError, match="only for the law Hughes"):
        fc.exact.Pillar(law, 0.5, 1)
    with pytest.raises(fc.InputError, match="only for the law Hughes"):
        fc.HoleProblem(mesh, law, entrance="west", exit="east", density=4, rate=1)
    crowd = fc.Group("crowd", ["east"], inflow=fc.Inflow("west", 1))
    with pytest.raises(fc.InputError, match="his law alone"):
        fc.solve_steady(fc.Problem(mesh, law, [crowd]), "subcritical")
    own, wrapped = (
        fc.exact.CurvedPassage(law, 4, 6, 2).density(0, 5)
        for law in (Curved(1.2, 5), fc.CustomLaw(parabola, 5))
    )
    assert own == pytest.approx(wrapped)
