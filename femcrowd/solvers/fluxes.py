"""The compiled loops of the DG(0) scheme.

Across a facet, flux = width × min(demand upwind, supply downwind) on total density, shared among
groups by ρᵢ/ρ.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.solvers.compiled import compiled
from femcrowd.solvers.grid import Grid
from femcrowd.solvers.tables import LawTable, demand_and_supply, interval_of

NOBODY = 1e-30  # people/m²; less stays where it is, which spares the work of moving it
COURANT = 0.9


class CellFlows(NamedTuple):
    """For each cell: what it can send and take in people/(m·s), and one over its density."""

    demand: Floats
    supply: Floats
    per_person: Floats


@compiled
def cell_flows(law: LawTable, total: Floats, pace: Floats) -> CellFlows:
    """Demand and supply for the `total` density, scaled by the zones' speed factor."""
    demand, supply, per_person = np.empty(len(total)), np.empty(len(total)), np.empty(len(total))
    for cell in range(len(total)):
        sends, takes = demand_and_supply(law, total[cell])
        demand[cell], supply[cell] = pace[cell] * sends, pace[cell] * takes
        per_person[cell] = 1 / total[cell] if total[cell] > NOBODY else 0.0
    return CellFlows(demand, supply, per_person)


@compiled
def mark_occupied(triangles: Indices, density: Floats, vertices: Mask) -> None:
    """Mark the `vertices` of the cells in which there is anyone to move."""
    for cell in range(len(density)):
        if density[cell] > NOBODY:
            for corner in range(3):
                vertices[triangles[cell, corner]] = True


class Traffic(NamedTuple):
    """For each facet of one way: who sends and takes, and factors on the sender's density.

    Times that density, `rates` give people/s along the normal, and `used` the width in use.
    """

    senders: Indices
    takers: Indices
    rates: Floats
    used: Floats


@compiled
def traffic_of(
    grid: Grid,
    widths: Floats,
    flows: CellFlows,
    outlets: Indices,
    outlet_widths: Floats,
    factor: float,
    sending: Floats,
) -> Traffic:
    """What the streams of one way share. Raises `sending` to each cell's way out × `factor`."""
    cells, count = grid.facet_cells, len(widths)
    demand, supply, per_person = flows
    senders, takers = np.empty(count, np.int32), np.empty(count, np.int32)
    rates, used, ways_out = np.empty(count), np.empty(count), np.zeros(len(sending))
    for facet in range(count):
        backwards = int(widths[facet] < 0)
        sender, taker = cells[facet, backwards], max(cells[facet, 1 - backwards], 0)
        senders[facet], takers[facet] = sender, taker
        used[facet] = abs(widths[facet]) * per_person[sender]
        rates[facet] = widths[facet] * per_person[sender] * min(demand[sender], supply[taker])
        ways_out[sender] += abs(widths[facet])
    for outlet in range(len(outlets)):
        ways_out[outlets[outlet]] += outlet_widths[outlet]
    for cell in range(len(sending)):
        sending[cell] = max(sending[cell], factor * ways_out[cell])
    return Traffic(senders, takers, rates, used)


@compiled
def add_transport(
    traffic: Traffic,
    hands_over: Mask,
    counted: Indices,
    density: Floats,
    factor: float,
    taking: Floats,
    gain: Floats,
) -> tuple[Floats, float]:
    """One stream's people/s over the facets `counted`, and over those that hand over.

    Adds each cell's net inflow to row 0 of `gain`, or to row 1 for those handed over. Adds to
    `taking` the widths through which a cell takes, times this stream's speed factor and share.
    """
    senders, takers, rates, used = traffic
    handed_over, kept = 0.0, gain[0]
    for facet in range(len(rates)):
        if density[senders[facet]] > NOBODY:
            people = factor * density[senders[facet]]
            flux = people * abs(rates[facet])
            kept[senders[facet]] -= flux
            taking[takers[facet]] += people * used[facet]
            if hands_over[facet]:
                gain[1, takers[facet]] += flux
                handed_over += flux
            else:
                kept[takers[facet]] += flux
    passing = np.empty(len(counted))
    for row, facet in enumerate(counted):
        passing[row] = factor * density[senders[facet]] * rates[facet]
    return passing, handed_over


@compiled
def stable_step(
    grid: Grid, law: LawTable, total: Floats, pace: Floats, sending: Floats, taking: Floats
) -> float:
    """The step in which no cell sends more than it holds, or takes more than it has room for.

    It also keeps the sideways feedback of the potential within a cell for each step.
    """
    fastest = 0.0
    for cell in range(len(total)):
        row, _ = interval_of(law, total[cell])
        # Ways widened at a corner count at the speed of the people who use them.
        longest_side = 2 * grid.areas[cell] / grid.thickness[cell]
        speed = law.speed[row] if total[cell] <= law.critical else law.capacity / total[cell]
        rate = max(
            longest_side * max(law.forward, law.feedback[row]),
            sending[cell] * speed,
            taking[cell] * law.backward[row],
        )
        fastest = max(fastest, rate * pace[cell] / grid.areas[cell])
    return COURANT / fastest


@compiled
def advanced(areas: Floats, density: Floats, gain: Floats, step: float) -> Floats:
    """Each stream's density after a forward Euler step."""
    after = np.empty_like(density)
    for stream in range(len(density)):
        for cell in range(len(areas)):
            after[stream, cell] = density[stream, cell] + step * gain[stream, cell] / areas[cell]
    return after
