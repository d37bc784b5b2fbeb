"""The compiled loops of the DG(0) scheme.

Across a facet, flux = width × min(demand upwind, supply downwind) on total density, shared among
groups by ρᵢ/ρ.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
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
    flows: CellFlows,
    density: Floats,
    factor: float,
    gain: Floats,
    sending: Floats,
    taking: Floats,
) -> Floats:
    """The flux of one group over each facet, in people/s.

    Adds each cell's net inflow to `gain`. Adds the widths through which it sends to `sending`, and
    those through which it takes, times this group's speed factor and share, to `taking`.
    """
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
            gain[sender] -= flux
            gain[taker] += flux
            sending[sender] += width
            taking[taker] += used
            fluxes[facet] = flux * (1 - 2 * backwards)
    return fluxes


@compiled
def outlet_fluxes(
    cells: Indices,
    widths: Floats,
    flows: CellFlows,
    density: Floats,
    factor: float,
    sending: Floats,
) -> Floats:
    """The people/s of one group who want to leave by each outlet. Adds to `sending`."""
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
        for group in range(len(sending)):
            sends = max(sends, sending[group, cell])
        rate = max(sends * max(law.forward, law.feedback[row]), taking[cell] * law.backward[row])
        fastest = max(fastest, rate * pace[cell] / grid.areas[cell])
    return COURANT / fastest


@compiled
def advanced(areas: Floats, density: Floats, gain: Floats, step: float) -> tuple[Floats, Floats]:
    """Each group's density after a forward Euler step, and the total."""
    after, total = np.empty_like(density), np.zeros(len(areas))
    for group in range(len(density)):
        for cell in range(len(areas)):
            after[group, cell] = density[group, cell] + step * gain[group, cell] / areas[cell]
            total[cell] += after[group, cell]
    return after, total
