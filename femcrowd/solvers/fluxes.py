"""What each cell can send and take."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.solvers.compiled import compiled
from femcrowd.solvers.tables import LawTable, demand_and_supply

NOBODY = 1e-30  # people/m²; less stays where it is, which spares the work of moving it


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
