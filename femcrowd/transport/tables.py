"""Speed laws as tables, so that one compiled loop serves every law and every constant."""

from typing import Any, NamedTuple

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.compiled.jit import compiled, helper
from femcrowd.errors import InputError
from femcrowd.model.problem import Problem, discomfort_at

INTERVALS = 4096
SLOWEST_PERCEIVED = 1e-3  # share of the free speed; keeps the cost of a jam finite
COURANT = 0.9
NOBODY = 1e-30  # people/m²; less stays where it is, which spares the work of moving it
# The feedback counts this many times in a step, as it is stronger where a stream meets a queue.
FEEDBACK_MARGIN = 1.5
NUDGE = 0.01  # of the jam density; by so much a term is probed for its slope
# In free-walking costs. A jam at a shut door costs without bound, and people would mill round it.
MOST_COST_WHILE_WAITING = 5.0


class LawTable(NamedTuple):
    """A law at equally spaced densities from zero to the jam.

    Attributes:
        speed: f(ρ) in m/s.
        ease: one over the default cost, f(ρ)/g(ρ) in m/s.
        backward: a bound on the speed of waves that run upstream, up to each density.
        feedback: a = q c′/c, how strongly density steers the flow sideways, up to each density.
        forward: a bound on the speed of people and of waves that run downstream.
        patient: the density at which the cost is `MOST_COST_WHILE_WAITING`.
        two_way: Q(ρ) in people/(m·s), but the capacity where Q is the demand.
        two_way_capacity: the highest Q.
        against, ease_against: `speed` and `ease` as people expect them in counterflow: max(f, Q/ρ).
        parting: the density up to which Q = q, so that directions do not count.
        drifting: the density up to which Q ≤ q, so that nobody trades places.
        carried: a bound on the speed of those who go with the rest, (D − Q)/ρ in m/s.
    """

    speed: Floats
    ease: Floats
    backward: Floats
    feedback: Floats
    forward: float
    jam: float
    critical: float
    capacity: float
    patient: float
    two_way: Floats
    two_way_capacity: float
    against: Floats
    ease_against: Floats
    parting: float
    drifting: float
    carried: float


def tabulate(problem: Problem) -> LawTable:
    """The table of a problem's law and discomfort.

    The flow of Hughes' law meets the jam with infinite slope, which no explicit step can follow.
    So that slope is capped at twice the chord of the last 4 % of the range. This changes Hughes'
    law within 1 % of the jam density, and laws with a finite slope not at all.
    """
    law = problem.law
    density = np.linspace(0, law.jam_density, INTERVALS + 1)
    room = law.jam_density - density
    near_jam = max(0.96 * law.jam_density, law.critical_density)
    steepest = 2 * law.flow(near_jam) / (law.jam_density - near_jam)
    speed = law.speed(density)
    last = density > near_jam
    speed[last] = np.minimum(speed[last], steepest * room[last] / density[last])
    flow, discomfort = density * speed, discomfort_at(problem, density)

    spacing = density[1]
    supply = np.where(density < law.critical_density, law.capacity, flow)
    backward = np.maximum(-np.diff(flow) / spacing, supply[:-1] / room[:-1])
    middle = (density[:-1] + density[1:]) / 2
    feedback = (flow[:-1] * np.diff(np.log(discomfort)) - middle * np.diff(speed)) / spacing
    ease = np.maximum(speed, SLOWEST_PERCEIVED * law.free_speed) / discomfort
    demand = np.where(density < law.critical_density, flow, law.capacity)
    two_way = np.minimum(_two_way_diagram(problem, density), demand)
    is_less = two_way < demand * (1 - 1e-12)
    against = np.maximum(speed, two_way / np.maximum(density, spacing))
    return LawTable(
        speed,
        ease,
        np.maximum.accumulate(backward),
        np.maximum.accumulate(feedback),
        float(law.free_speed),
        float(law.jam_density),
        float(law.critical_density),
        float(law.capacity),
        float(np.interp(-law.free_speed / MOST_COST_WHILE_WAITING, -ease, density)),
        np.where(is_less | np.append(is_less[1:], False), two_way, law.capacity),
        float(two_way.max()),
        against,
        np.maximum(against, SLOWEST_PERCEIVED * law.free_speed) / discomfort,
        float(density[(is_less | (density >= law.critical_density)).argmax() - 1]),
        float(density[(two_way > flow * (1 + 1e-12)).argmax() - 1]),
        float((is_less * (demand - two_way) / np.maximum(density - spacing, spacing)).max()),
    )


def _two_way_diagram(problem: Problem, density: Floats) -> Floats:
    """Q(ρ) of the law, with the problem's `two_way`."""
    law, ratio = problem.law, problem.two_way if isinstance(problem.two_way, float) else None
    what = f"the two-way flow of the law {type(law).__name__}"
    flows = checks.sample(lambda values: law.two_way_flow(values, ratio), what, density[1:])
    for stop in density[1:][flows <= 0][:1]:
        raise InputError(f"{what} is zero at {stop:.3g} people/m², so crowds would lock; raise it")
    return np.append(0.0, flows)


@helper
def interval_of(law: LawTable, density: float) -> tuple[Any, float]:
    """The table's interval that holds `density`, and how far along it lies."""
    position = min(max(density * (INTERVALS / law.jam), 0.0), float(INTERVALS))
    row = np.uint32(min(position, INTERVALS - 1))
    return row, position - row


@helper
def speed_at(law: LawTable, density: float) -> float:
    """f(ρ) in m/s."""
    row, share = interval_of(law, density)
    return law.speed[row] * (1 - share) + law.speed[row + 1] * share


@helper
def cost_at(law: LawTable, density: float) -> float:
    """c = g(ρ)/f(ρ) in s/m."""
    row, share = interval_of(law, density)
    return 1 / (law.ease[row] * (1 - share) + law.ease[row + 1] * share)


@helper
def opposed_cost_at(law: LawTable, density: float, opposed: float) -> float:
    """`cost_at`; but as far as people are `opposed`, from 0 to 1, f becomes max(f, Q/ρ)."""
    row, share = interval_of(law, density)
    ease = law.ease[row] * (1 - share) + law.ease[row + 1] * share
    against = law.ease_against[row] * (1 - share) + law.ease_against[row + 1] * share
    return 1 / (ease + opposed * (against - ease))


@compiled
def speeds_at(law: LawTable, density: Floats, pace: Floats, factor: float, least: float) -> Floats:
    """β k f(ρ) in m/s, where f counts as at least `least`."""
    speeds = np.empty(len(density))
    for point in range(len(density)):
        speeds[point] = factor * pace[point] * max(speed_at(law, density[point]), least)
    return speeds


@compiled
def opposed_speeds(law: LawTable, density: Floats, opposed: Floats, least: float) -> Floats:
    """f(ρ) in m/s and at least `least`; but max(f, Q/ρ) as far as people are `opposed`."""
    speeds = np.empty(len(density))
    for point in range(len(density)):
        row, share = interval_of(law, density[point])
        speed = max(speed_at(law, density[point]), least)
        against = law.against[row] * (1 - share) + law.against[row + 1] * share
        speeds[point] = speed + opposed[point] * (max(against, least) - speed)
    return speeds
