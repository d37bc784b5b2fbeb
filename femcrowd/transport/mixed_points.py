"""The mixture flux at the points of the plain schemes: on the facets, and inside the cells."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled, compiled_bare, helper, uint32
from femcrowd.transport import mixture as mix
from femcrowd.transport.flux import TRACE, flows_at, godunov, of_walkers, share_of
from femcrowd.transport.grid import FacetPoints
from femcrowd.transport.mixture import Flows, Mixture, exchange, trading, two_way_at
from femcrowd.transport.tables import LawTable


class Crowd(NamedTuple):
    """At n points: each stream's `own` density, the `total`, that of those `walking`, and k."""

    own: Floats
    total: Floats
    walking: Floats
    pace: Floats


@helper
def _flows(law: LawTable, crowd: Crowd, point: int) -> tuple[Flows, float]:
    """Also gives one over the walking density."""
    total, walking, pace = crowd.total[point], crowd.walking[point], crowd.pace[point]
    demand, supply, _ = flows_at(law, total)
    demand, per_person = of_walkers(pace * demand, total, walking)
    return (demand, pace * supply, two_way_at(law, total, walking, pace, demand)), per_person


@helper
def _list_streams(law: LawTable, mixture: Mixture, crowd: Crowd, left: int, right: int) -> int:
    """Fill `mixture.rows` with those that walk at either point, unless both are too thin to mix."""
    count = 0
    if max(crowd.total[left], crowd.total[right]) > law.parting:
        for stream in range(len(crowd.own)):
            here, there = crowd.own[stream, left], crowd.own[stream, right]
            if mixture.walks[stream] and max(here, there) > TRACE:
                mixture.rows[count], count = stream, count + 1
    return count


@helper
def exchange_at(
    law: LawTable,
    mixture: Mixture,
    crowd: Crowd,
    sides: tuple[int, int],
    widths: Floats,
    passable: Mask,
    place: tuple[int, int],
) -> tuple[int, tuple[float, float]]:
    """Fill `mixture.work` between two `sides`. `place` is in each goal's `widths` and `passable`.

    Returns the number of its rows, or 0 if streams do not mix there; and what `exchange` does.
    """
    (left, right), work = sides, mixture.work
    count = _list_streams(law, mixture, crowd, left, right)
    if count < 2:
        return 0, (0.0, 0.0)
    (here, per_left), (there, per_right) = _flows(law, crowd, left), _flows(law, crowd, right)
    for row in range(count):
        stream = uint32(mixture.rows[row])
        goal = uint32(mixture.goal_numbers[stream])
        work[row, mix.FACTOR] = mixture.factors[stream]
        work[row, mix.WIDTH] = widths[goal, place[0]]
        work[row, mix.IS_OPEN] = passable[goal, place[1]]
        work[row, mix.LEFT] = share_of(crowd.own[stream, left], per_left)
        work[row, mix.RIGHT] = share_of(crowd.own[stream, right], per_right)
    return count, exchange(work, count, here, there, trading(here, there))


@compiled_bare
def mix_fluxes(
    law: LawTable,
    mixture: Mixture,
    crowd: Crowd,
    points: FacetPoints,
    widths: Floats,
    passable: Mask,
    across: Floats,
) -> None:
    """Turn Godunov's people/s `across` the `points` into the mixture's."""
    work, each = mixture.work, len(points.weights)
    for facet in range(passable.shape[1]):
        for point in range(facet * each, (facet + 1) * each):
            sides, place = (uint32(points.left[point]), uint32(points.right[point])), (point, facet)
            for row in range(exchange_at(law, mixture, crowd, sides, widths, passable, place)[0]):
                forth = work[row, mix.LEFT] * work[row, mix.FORTH]
                across[mixture.rows[row], point] = (
                    forth - work[row, mix.RIGHT] * work[row, mix.BACK]
                )


@compiled
def gross_flows(
    law: LawTable,
    mixture: Mixture | None,
    streams: tuple[Indices, Floats],
    crowd: Crowd,
    points: FacetPoints,
    ways: tuple[Floats, Mask],
    facets: Indices,
) -> Floats:
    """The people/s over `facets`, both ways together.

    `streams` holds each one's goal and β, and `ways` each goal's widths and passable facets.
    """
    (goal_numbers, factors), (widths, passable), each = streams, ways, len(points.weights)
    flows = np.zeros(len(facets))
    for number, facet in enumerate(facets):
        for point in range(facet * each, (facet + 1) * each):
            sides = left, right = uint32(points.left[point]), uint32(points.right[point])
            if mixture is not None:
                work, place = mixture.work, (point, facet)
                rows = exchange_at(law, mixture, crowd, sides, widths, passable, place)[0]
                for row in range(rows):
                    forth = work[row, mix.LEFT] * work[row, mix.FORTH]
                    flows[number] += abs(forth - work[row, mix.RIGHT] * work[row, mix.BACK])
                if rows:
                    continue
            (here, per_left), (there, per_right) = (
                _flows(law, crowd, left),
                _flows(law, crowd, right),
            )
            for stream, goal in enumerate(goal_numbers):
                on_left = share_of(crowd.own[stream, left], per_left), here[0], here[1]
                on_right = share_of(crowd.own[stream, right], per_right), there[0], there[1]
                flows[number] += factors[stream] * abs(
                    godunov(widths[goal, point], on_left, on_right)
                )
    return flows


@compiled_bare
def mix_velocities(
    law: LawTable, mixture: Mixture, crowd: Crowd, headings: Floats, velocity: Floats
) -> None:
    """Turn Hughes' `velocity` into the mixture's. Like the `headings` e, it is (2, streams, n).

    That is the flux between two equal states, through a facet that faces along x or along y.
    """
    work = mixture.work
    for point in range(len(crowd.total)):
        count = _list_streams(law, mixture, crowd, point, point)
        if count < 1 + (crowd.walking[point] == crowd.total[point]):
            continue
        flows, per_person = _flows(law, crowd, point)
        for row in range(count):
            stream = uint32(mixture.rows[row])
            work[row, mix.FACTOR], work[row, mix.IS_OPEN] = mixture.factors[stream], 1.0
            work[row, mix.LEFT] = work[row, mix.RIGHT] = crowd.own[stream, point] * per_person
        for axis in range(2):
            for row in range(count):
                work[row, mix.WIDTH] = headings[axis, uint32(mixture.rows[row]), point]
            exchange(work, count, flows, flows, trading(flows, flows))
            for row in range(count):
                net = work[row, mix.FORTH] - work[row, mix.BACK]
                velocity[axis, uint32(mixture.rows[row]), point] = net * per_person
