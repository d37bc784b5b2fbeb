"""The `source` terms: people who appear on the floor, or vanish from it.

A source adds to the first stage of its group's route. Those who do not fit wait, as at an entrance.
A sink takes from all stages alike, and never more people than there are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.model import terms
from femcrowd.transport.floor import Floor
from femcrowd.transport.tables import NUDGE

_NEARLY_ALL = 1 - 1e-12


class Added(NamedTuple):
    """The people who `entered` and `left`, and those `refused` in each cell by each source."""

    entered: float
    left: float
    refused: Floats


class Sources:
    """All sources of a problem.

    Attributes:
        groups: the numbers of the groups that have one.
        streams: those that they feed.
        waiting: (sources, cells) people.
        stiffness: by group, |∂source/∂ρ| in each cell in 1/s, where it depends on the density.
    """

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.groups = [n for n, group in enumerate(floor.problem.groups) if group.source]
        self.streams = [
            n for n, own in enumerate(floor.streams) if own.is_first and own.group in self.groups
        ]
        self.waiting = np.zeros((len(self.groups), len(floor.pace)))
        self.stiffness: dict[int, Floats] = {}

    def rates(self, at_of: Callable[[int], terms.At], probing: bool = True) -> list[Floats]:
        """Each source in people/(m²·s), shape (cells, points). `probing` renews `stiffness`."""
        found, nudge = [], NUDGE * self._floor.law.jam
        for number in self.groups:
            group, at = self._floor.problem.groups[number], at_of(number)
            assert group.source is not None
            values = terms.evaluate(group.source, "source", group.name, at)
            found.append(values.reshape(len(self._floor.pace), -1))
            if probing and terms.has_read_density(at):
                slopes = abs(
                    terms.probe(group.source, "source", group.name, terms.denser(at, nudge))
                    - values
                )
                slopes[~np.isfinite(slopes)] = 0
                self.stiffness[number] = slopes.reshape(found[-1].shape).max(axis=1) / nudge
        return found

    def add(self, u: Floats, rates: list[Floats], step: float, weights: Floats) -> Added:
        """Add a step of `rates` to the coefficients `u`, whose nodes have `weights` in a mean."""
        floor, entered, left = self._floor, 0.0, 0.0
        areas, refused = floor.grid.areas, np.zeros_like(self.waiting)
        for row, (group, rate) in enumerate(zip(self.groups, rates, strict=True)):
            change = step * rate + (self.waiting[row] / areas)[:, None]
            wanted, means = _means(change, weights), _means(u, weights)
            gain, loss = np.maximum(wanted, 0), np.maximum(-wanted, 0)
            room = np.maximum(_NEARLY_ALL * floor.law.jam - means.sum(axis=0), 0)
            shares = np.divide(room, gain, out=(wanted >= 0) * 1.0, where=gain > room)
            for number in self.streams:
                if floor.streams[number].group == group:
                    u[number] += floor.streams[number].share * shares[:, None] * change
            entered += float((shares * gain) @ areas)
            refused[row] = (1 - shares) * gain * areas
            if loss.any():
                streams = np.flatnonzero(floor.group_numbers == group)
                present = means[streams].sum(axis=0)
                per_person = (loss > 0) / np.maximum(
                    np.maximum(present, loss / _NEARLY_ALL), 1e-300
                )
                u[streams] += (means[streams] * per_person)[..., None] * change
                left += float((present * per_person * loss) @ areas)
        return Added(entered, left, refused)


def _means(coefficients: Floats, weights: Floats) -> Floats:
    return coefficients @ weights if len(weights) > 1 else coefficients[..., 0]
