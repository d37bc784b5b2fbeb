"""When people have left: 99 % of everyone, 99 % of each group, and the last person."""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.state import State

EVACUATED = 0.99
LAST_PERSON = 0.5  # people who remain


class Evacuation:
    """Times them within a step, counting all who are there at the `start` or ever arrive.

    Attributes:
        times: in seconds, or NaN: of everyone, of the last person, and then of each group.
    """

    def __init__(self, solver: Solver, start: State, initial: float) -> None:
        self._solver = solver
        groups = solver.by_group(solver.people(start)) + solver.departed(start) + solver.arriving()
        everyone = initial + start.left + solver.entrances.total()
        self._targets = np.array(
            [EVACUATED * everyone, everyone - LAST_PERSON, *EVACUATED * groups]
        )
        self._targets[self._targets <= 0] = np.inf
        self.times: Floats = np.where(self._left(start) >= self._targets, 0.0, np.nan)
        self._none_before = 0.0  # so many must have left before the next target can be met

    def watch(self, before: State, after: State) -> None:
        """Take note of one step."""
        if after.left < self._none_before:
            return
        early, late = self._left(before), self._left(after)
        met = (early < self._targets) & (self._targets <= late)
        share = (self._targets - early)[met] / (late - early)[met]
        self.times[met] = before.time + share * (after.time - before.time)
        gaps = self._targets - late
        self._none_before = (after.left + gaps[gaps > 0].min(initial=np.inf)) * (1 - 1e-9)

    def up_to(self, time: float) -> list[float | None]:
        """`times`, with None for those that had not come by `time`."""
        return [moment if moment <= time else None for moment in self.times.tolist()]

    def _left(self, state: State) -> Floats:
        return np.append([state.left, state.left], self._solver.departed(state))
