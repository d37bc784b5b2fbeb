"""Diverging and merging: Asano et al.'s equations (7) to (10), as rates in people/s.

With a trapezoidal law, a link's width × demand × interval is P of (1), and likewise S of (2). Any
other law gives its own demand q(min(ρ, ρ_crit)) and supply q(max(ρ, ρ_crit)).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femcrowd.alternatives.ctm.gates import share_within
from femcrowd.alternatives.ctm.lattice import OUTSIDE, Lattice
from femcrowd.alternatives.ctm.links import NO_DIRECTION
from femcrowd.arrays import Floats, Indices
from femcrowd.model.laws import SpeedLaw

_EASING = 2**0.5
_PRESSING = 0.8  # of the critical density, from where the easing sets in
_MIXED = 0.02  # the share of people with other goals at which it is gone


class Moves(NamedTuple):
    """For each stream and passage in use: the people/m² of the sender that want it; its width."""

    streams: Indices
    passages: Indices
    densities: Floats
    widths: Floats


class Crowding(NamedTuple):
    """How the crowd in each cell bears on its flows.

    Attributes:
        converted: (cells, 9) Σ_α F(ρ_α, β) for each direction β. Those who stand count once.
        slack: from 0 to 1, how far the cell's limits are eased; see `Flows`.
    """

    converted: Floats
    slack: Floats


class Flows:
    """The rules of flow on one lattice. `conversion` is as in `Settings`.

    A queue that squeezes into a passage in eight directions would lose up to 30 % of its capacity.
    So at a narrow neck, whose gate holds the true limit, a cell may pass √2 times its breadth in
    any direction. That is only for a pressing crowd with one goal: streams that cross get nothing.
    Likewise a cell at a door may pass what the door's own speed factor allows.

    Args:
        goals: for each stream, a number that it shares with those that have the same goal.
    """

    def __init__(
        self, law: SpeedLaw, lattice: Lattice, conversion: Sequence[float], goals: Sequence[int]
    ) -> None:
        self._law, self._lattice = law, lattice
        turns = abs((np.arange(8)[:, None] - np.arange(8) + 4) % 8 - 4)
        self._excess = np.pad(np.array([1, *conversion])[turns] - 1, (0, 1))
        self._by_goal = 1.0 * (np.unique(goals)[:, None] == np.array(goals))
        easing = np.where(lattice.at_necks, _EASING, 1) * lattice.door_pace / lattice.pace
        self._eased, self._is_eased = easing * lattice.breadths, easing > 1 + 1e-9

    def crowding(self, density: Floats, moves: Moves) -> Crowding:
        """For a `density` of shape (streams, cells)."""
        total = density.sum(axis=0)
        others = total - (self._by_goal @ density).max(axis=0)
        slack = self._is_eased * (1 - share_within(others, _MIXED * total) * (others > 0))
        return Crowding(self._converted(total, moves), slack)

    def _converted(self, total: Floats, moves: Moves) -> Floats:
        lattice, shape = self._lattice, (len(total), NO_DIRECTION + 1)
        if not self._excess.any():
            return np.broadcast_to(total[:, None], shape)
        slots = lattice.senders[moves.passages] * shape[1] + lattice.directions[moves.passages]
        heading = np.bincount(slots, moves.densities, shape[0] * shape[1]).reshape(shape)
        return np.maximum(total[:, None] + heading @ self._excess, heading)

    def possible(self, crowding: Crowding, moves: Moves) -> Floats:
        """P_ij of (7), for a speed factor of 1: a direction's part of its cell's demand."""
        lattice, critical = self._lattice, self._law.critical_density
        senders = lattice.senders[moves.passages]
        seen = crowding.converted[senders, lattice.directions[moves.passages]]
        speed = self._law.speed(np.minimum(seen, critical)) * critical / np.maximum(seen, critical)
        pressing = np.clip((seen / critical - _PRESSING) / (1 - _PRESSING), 0, 1)
        widths = _towards(moves.widths, self._eased[senders], pressing * crowding.slack[senders])
        return moves.densities * speed * widths * lattice.pace[senders]

    def merged(self, crowding: Crowding, passages: Indices, possible: Floats) -> Floats:
        """y_ij of (10). If a cell cannot take all, each gets the ratio (9) of its supply (8)."""
        lattice, law = self._lattice, self._law
        inner = np.flatnonzero((lattice.takers[passages] != OUTSIDE) & (possible > 0))
        used, passage = np.unique(passages[inner], return_inverse=True)
        takers, directions = lattice.takers[used], lattice.directions[used]
        seen = np.maximum(crowding.converted[takers, directions], law.critical_density)
        supply = law.flow(seen) * lattice.pace[takers]
        abreast = _towards(
            lattice.links.breadths[takers, directions], self._eased[takers], crowding.slack[takers]
        )
        abreast[lattice.senders[used] == OUTSIDE] = 0
        breadths = _towards(lattice.breadths, self._eased, crowding.slack)
        wanted = np.bincount(passage, possible[inner], len(used))
        offered = np.minimum(wanted, supply * np.maximum(lattice.widths[used], abreast))
        taken = np.divide(offered, supply, out=np.zeros(len(used)), where=offered > 0)
        loads = np.bincount(takers, taken, len(lattice.pace)) / breadths
        flows = possible.copy()
        flows[inner] *= (offered / wanted / np.maximum(loads[takers], 1))[passage]
        return flows


def _towards(widths: Floats, eased: Floats, share: Floats) -> Floats:
    return widths + share * np.maximum(eased - widths, 0)
