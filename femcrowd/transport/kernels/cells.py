"""What the density makes of each cell: its demand, its supply and the speed of its waves."""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.compiled.jit import compiled_bare
from femcrowd.compiled.simd import WIDTH, bits, highest, least, most, spread
from femcrowd.compiled.simd_memory import (
    gather_rows,
    load,
    new_table,
    places_from,
    rounded_down,
    scatter_rows,
)
from femcrowd.transport.flux import TRACE, demand_and_supply, of_walkers
from femcrowd.transport.tables import FEEDBACK_MARGIN, INTERVALS, LawTable


def law_rows(law: LawTable) -> Floats:
    """By interval: f at both ends, `backward`, and the speed that limits the step."""
    rows, ends = new_table(INTERVALS), (law.speed[:-1], law.speed[1:])
    rows[:] = np.column_stack(
        [*ends, law.backward, np.maximum(FEEDBACK_MARGIN * law.feedback, law.forward)]
    )
    return rows


@compiled_bare
def find_flows(
    law: LawTable,
    rows: Floats,
    paces: Floats,
    heights: Floats,
    least_height: float,
    total: Floats,
    walking: Floats,
    flows: Floats,
    start: int,
    end: int,
) -> float:
    """Fill `flows` for cells `start` to `end`. Returns the fastest feedback for β = 1, in 1/s.

    A row holds the demand and supply in people/(m·s), one over the `walking` density, and the speed
    of waves that run upstream. A cell below `least_height` takes steps of its own.
    """
    fastest = zero = spread(0.0)
    for cell in range(start, end, WIDTH):
        density, pace = load(total, cell), load(paces, cell)
        if bits(density > TRACE):
            position = least(most(density * (INTERVALS / law.jam), 0.0), INTERVALS)
            places, row = rounded_down(least(position, INTERVALS - 1))
            (low, high, backward, feedback), along = gather_rows(rows, places), position - row
            demand, supply = demand_and_supply(law, density, low * (1 - along) + high * along)
            demand, per_person = of_walkers(demand, density, load(walking, cell))
        else:
            demand, supply, per_person = zero, spread(law.capacity), zero
            backward, feedback = spread(rows[0, 2]), spread(rows[0, 3])
        row_of_flows = pace * demand, pace * supply, per_person, pace * backward
        scatter_rows(flows, places_from(cell), row_of_flows)
        fastest = most(2 * pace * feedback / most(load(heights, cell), least_height), fastest)
    return highest(fastest)
