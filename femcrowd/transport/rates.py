"""The step limit of the plain schemes, as the fastest rate at which anything changes in a cell."""

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled
from femcrowd.transport.dg import DiscontinuousGalerkin, Motion
from femcrowd.transport.flux import TRACE, flows_at, share_of
from femcrowd.transport.grid import Grid, facet_middles
from femcrowd.transport.mixture import Exchange
from femcrowd.transport.tables import FEEDBACK_MARGIN, LawTable, interval_of


def fastest_rate(form: DiscontinuousGalerkin, u: Floats, motion: Motion, entries: Floats) -> float:
    """In 1/s, as for DG(0). `entries` is each cell's width of inlets, times their speed factor.

    A cell may send no more than it holds, and fill no more than its room. The potential's feedback
    must not outrun its height either.
    """
    floor, space = form.floor, form.space
    widths = motion.widths.reshape(len(floor.goals), len(floor.grid.lengths), -1)
    widths, means = widths @ np.ones(widths.shape[2]), space.means(u)
    mixed = Exchange(np.zeros(0, np.int64), *np.zeros((3, 2, 0)))
    if floor.mixture:
        left, right, _ = facet_middles(floor.grid)
        paces = floor.pace[left], floor.pace[right]
        sides = floor.trace(means[:, left], paces[0]), floor.trace(means[:, right], paces[1])
        mixed = form.exchange(sides, paces, widths)
    at_outlets = [
        np.bincount(outlets.cells, own, len(entries))
        for outlets, own in zip(form.outlets, motion.outlet_widths, strict=True)
    ]
    return _fastest(
        floor.grid,
        floor.law,
        floor.pace,
        (floor.goal_numbers, floor.factors),
        (means, floor.walking(means, means.sum(axis=0))),
        motion.total.reshape(len(entries), -1),
        widths,
        mixed,
        np.array(at_outlets, float),
        entries,
    )


@compiled
def _fastest(
    grid: Grid,
    law: LawTable,
    pace: Floats,
    streams: tuple[Indices, Floats],
    crowd: tuple[Floats, Floats],
    traces: Floats,
    widths: Floats,
    mixed: Exchange,
    at_outlets: Floats,
    entries: Floats,
) -> float:
    (goal_numbers, factors), (means, walking), fastest = streams, crowd, 0.0
    total, quickest, mixed_at = means.sum(axis=0), factors.max(), np.full(len(grid.lengths), -1)
    for number, facet in enumerate(mixed.points):
        mixed_at[facet] = number
    for cell in range(len(total)):
        densest = total[cell]
        for point in range(traces.shape[1]):
            densest = max(densest, traces[cell, point])
        (row, _), (demand, _, per_person) = interval_of(law, densest), flows_at(law, total[cell])
        sending, taking = 0.0, entries[cell]
        for stream, goal in enumerate(goal_numbers):
            ways_out, exchanged = at_outlets[goal, cell], 0.0
            for side in range(3):
                facet = np.uint32(grid.cell_facets[cell, side])
                first, second = grid.facet_cells[facet, 0], grid.facet_cells[facet, 1]
                if mixed_at[facet] >= 0:
                    at = mixed_at[facet]
                    exchanged += (
                        mixed.forth[stream, at] if first == cell else mixed.back[stream, at]
                    )
                    taking += mixed.filling[int(first != cell), at] / len(means)
                    continue
                width = widths[goal, facet] if first == cell else -widths[goal, facet]
                other = np.uint32(max(first + second - cell, 0))
                share = share_of(means[stream, other], 1 / max(walking[other], TRACE))
                ways_out += max(width, 0.0)
                taking += factors[stream] * max(-width, 0.0) * share
            if means[stream, cell] > TRACE:
                exchanged /= pace[cell] * max(walking[cell], TRACE)
                sending = max(sending, factors[stream] * ways_out * demand * per_person + exchanged)
        rate = max(sending, taking * law.backward[row]) / grid.areas[cell]
        feedback = (
            2
            * quickest
            * max(law.forward, FEEDBACK_MARGIN * law.feedback[row])
            / grid.thickness[cell]
        )
        fastest = max(fastest, pace[cell] * max(rate, feedback))
    return fastest
