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

NOBODY = 1e-100  # people/m²; less stays where it is, since subnormal arithmetic is slow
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
def add_transport(
    grid: Grid,
    widths: Floats,
    hands_over: Mask,
    flows: CellFlows,
    density: Floats,
    factor: float,
    sending: Floats,
    taking: Floats,
    gain: Floats,
) -> tuple[Floats, float]:
    """The flux of one stream over each facet in people/s, and its sum over those that hand over.

    Adds each cell's net inflow to row 0 of `gain`, or to row 1 for those handed over. Adds the
    widths through which a cell sends to `sending`, and those through which it takes, times this
    stream's speed factor and share, to `taking`.
    """
    handed_over = 0.0
    cells = grid.facet_cells
    demand, supply, per_person = flows
    fluxes = np.zeros(len(widths))
    for facet in range(len(widths)):
        if widths[facet] != 0:
            backwards = int(widths[facet] < 0)
            sender, taker = cells[facet, backwards], cells[facet, 1 - backwards]
            width = factor * abs(widths[facet])
            used = width * (density[sender] * per_person[sender])
            flux = used * min(demand[sender], supply[taker])
            gain[0, sender] -= flux
            if hands_over[facet]:
                gain[1, taker] += flux
                handed_over += flux
            else:
                gain[0, taker] += flux
            sending[sender] += width
            taking[taker] += used
            fluxes[facet] = flux * (1 - 2 * backwards)
    return fluxes, handed_over


@compiled
def outlet_fluxes(
    cells: Indices,
    widths: Floats,
    flows: CellFlows,
    density: Floats,
    factor: float,
    sending: Floats,
) -> Floats:
    """The people/s of one stream who want to leave by each outlet. Adds to `sending`."""
    fluxes = np.empty(len(cells))
    for outlet, cell in enumerate(cells):
        width = factor * widths[outlet]
        fluxes[outlet] = width * (density[cell] * flows.per_person[cell]) * flows.demand[cell]
        sending[cell] += width
    return fluxes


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
        sends = 0.0
        for stream in range(len(sending)):
            sends = max(sends, sending[stream, cell])
        sends = max(sends, grid.thickness[cell])  # also where everyone stands
        rate = max(sends * max(law.forward, law.feedback[row]), taking[cell] * law.backward[row])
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
