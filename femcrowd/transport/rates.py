"""The step limit of the plain schemes, as the fastest rate at which anything changes in a cell."""

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled, uint32
from femcrowd.transport.dg import DiscontinuousGalerkin, Motion
from femcrowd.transport.flux import TRACE, flows_at, share_of
from femcrowd.transport.grid import Grid
from femcrowd.transport.mixed_points import Crowd, exchange_at
from femcrowd.transport.mixture import FORTH, Mixture
from femcrowd.transport.tables import FEEDBACK_MARGIN, LawTable, interval_of


def fastest_rate(form: DiscontinuousGalerkin, u: Floats, motion: Motion, entries: Floats) -> float:
    """In 1/s, as for DG(0). `entries` is each cell's width of inlets, times their speed factor.

    A cell may send no more than it holds, and fill no more than its room. The potential's feedback
    must not outrun its height either.
    """
    floor, space = form.floor, form.space
    widths = motion.widths.reshape(len(floor.goals), len(floor.grid.lengths), -1)
    at_outlets = [
        np.bincount(outlets.cells, own, len(entries))
        for outlets, own in zip(form.outlets, motion.outlet_widths, strict=True)
    ]
    means = space.means(u)
    return _fastest(
        floor.grid,
        floor.law,
        floor.mixture,
        (floor.goal_numbers, floor.factors),
        floor.crowd(means, means.sum(axis=0), floor.pace),
        motion.total.reshape(len(entries), -1),
        widths @ np.ones(widths.shape[2]),
        form.widths.passable,
        np.array(at_outlets, float),
        entries,
    )


@compiled
def _fastest(
    grid: Grid,
    law: LawTable,
    mixture: Mixture | None,
    streams: tuple[Indices, Floats],
    crowd: Crowd,
    traces: Floats,
    widths: Floats,
    passable: Mask,
    at_outlets: Floats,
    entries: Floats,
) -> float:
    (goal_numbers, factors), (means, total, walking, pace), fastest = streams, crowd, 0.0
    # For each cell: the share of each stream that it sends in a second, and its width of ways in.
    sending, taking, quickest = np.zeros_like(means), entries.copy(), factors.max()
    speeds = np.empty(len(total))
    for cell in range(len(total)):
        demand, _, per_person = flows_at(law, total[cell])
        speeds[cell] = pace[cell] * demand * per_person
    for facet in range(len(grid.lengths)):
        sides = uint32(grid.facet_cells[facet, 0]), uint32(max(grid.facet_cells[facet, 1], 0))
        if mixture is not None and grid.facet_cells[facet, 1] >= 0:
            rows, filling = exchange_at(
                law, mixture, crowd, sides, widths, passable, (facet, facet)
            )
            for side, cell in enumerate(sides):
                taking[cell] += filling[side]
                for row in range(rows):
                    sent = mixture.work[row, FORTH + side] / max(walking[cell], TRACE)
                    sending[mixture.rows[row], cell] += sent
            if rows:
                continue
        for stream, goal in enumerate(goal_numbers):
            width = factors[stream] * widths[goal, facet]
            sender, taker = sides if width > 0 else (sides[1], sides[0])
            sending[stream, sender] += abs(width) * speeds[sender]
            per_person = 1 / max(walking[sender], TRACE)
            taking[taker] += abs(width) * share_of(means[stream, sender], per_person)
    for cell in range(len(total)):
        densest = total[cell]
        for point in range(traces.shape[1]):
            densest = max(densest, traces[cell, point])
        row, _ = interval_of(law, densest)
        rate = pace[cell] * taking[cell] * law.backward[row]
        for stream, goal in enumerate(goal_numbers):
            if means[stream, cell] > TRACE:
                leaving = factors[stream] * at_outlets[goal, cell] * speeds[cell]
                rate = max(rate, sending[stream, cell] + leaving)
        feedback = (
            2
            * quickest
            * max(law.forward, FEEDBACK_MARGIN * law.feedback[row])
            / grid.thickness[cell]
        )
        fastest = max(fastest, rate / grid.areas[cell], pace[cell] * feedback)
    return fastest
