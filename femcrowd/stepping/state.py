"""What a scheme carries from one step to the next."""

from dataclasses import dataclass, field, replace

import numpy as np

from femcrowd.arrays import Floats


@dataclass(frozen=True)
class State:
    """The crowd at one time. Its arrays are never changed, so observers may keep them.

    Attributes:
        density: (streams, cells) in people/m², and `total` its sum over the streams.
        entered, left, waiting: people, over all groups.
        crossings: (streams, lines) net people so far.
        passed: (streams,) the people who have gone on from each stream so far.
        unknowns: the scheme's own values, if they are not `density`.
        walkers: under the particle model, a record of each person, in rising order of `id`.
        backward: (streams, lines) the people so far who were subtracted from `crossings`.
    """

    time: float
    density: Floats
    total: Floats
    entered: float
    left: float
    waiting: float
    crossings: Floats
    passed: Floats
    unknowns: Floats | None = None
    walkers: np.ndarray | None = None
    backward: Floats = field(kw_only=True)

    def towards(self, later: "State", time: float) -> "State":
        """The state at a `time` within the step that led to `later`."""
        if time >= later.time:
            return later
        share = (time - self.time) / (later.time - self.time)
        if self.walkers is not None and later.walkers is not None:
            # People stay whole: who is on the floor, and every count, change at the step's end.
            return replace(self, time=time, walkers=_between(self.walkers, later.walkers, share))
        density = self.density + share * (later.density - self.density)
        unknowns = None
        if self.unknowns is not None and later.unknowns is not None:
            unknowns = self.unknowns + share * (later.unknowns - self.unknowns)
        return State(
            time,
            density,
            density.sum(axis=0),
            self.entered + share * (later.entered - self.entered),
            self.left + share * (later.left - self.left),
            self.waiting + share * (later.waiting - self.waiting),
            self.crossings + share * (later.crossings - self.crossings),
            self.passed + share * (later.passed - self.passed),
            unknowns,
            backward=self.backward + share * (later.backward - self.backward),
        )


def _between(before: np.ndarray, after: np.ndarray, share: float) -> np.ndarray:
    """The people `before` a step, when they have made `share` of their straight move."""
    walkers = before.copy()
    _, rows, later = np.intersect1d(before["id"], after["id"], True, return_indices=True)
    for key in ("x", "y", "vx", "vy"):
        walkers[key][rows] += share * (after[key][later] - before[key][rows])
    return walkers
