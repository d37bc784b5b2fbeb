"""What a scheme carries from one step to the next."""

from dataclasses import dataclass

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

    def towards(self, later: "State", time: float) -> "State":
        """The state at a `time` within the step that led to `later`."""
        if time >= later.time:
            return later
        share = (time - self.time) / (later.time - self.time)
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
        )
