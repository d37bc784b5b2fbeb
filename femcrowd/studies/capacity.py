"""The largest steady inflow that a site carries, found by trial runs."""

import inspect
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import FemcrowdError, FemcrowdWarning, InputError, note
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.groups import speed_classes_of, terms_of
from femcrowd.model.problem import Problem, streams_in
from femcrowd.results import samples
from femcrowd.scenario.simulation import simulate
from femcrowd.transport.schemes import Scheme

CARRIED, OUTSIDE, INSIDE, UNSETTLED = "carried", "queue outside", "queue inside", "unsettled"
_STEADY = 0.05  # the growth of a queue in two successive spells agrees to this share
_MOST_UNSETTLED = 3
_NOTHING = 1e-3  # of the first trial's rate: a site that fails at this carries nobody


@dataclass(frozen=True)
class Trial:
    """One run from an empty floor.

    Attributes:
        rate: the total inflow, in people/s.
        verdict: "carried", "queue outside", "queue inside" or "unsettled".
        time: the simulated seconds that the verdict took.
        outflow: the people/s who left in the last quarter of that time.
        peak_density: the highest density of any cell on the way, in people/m².
        peak_mean_density: the highest mean over a square metre.
    """

    rate: float
    verdict: str
    time: float
    outflow: float
    peak_density: float
    peak_mean_density: float


@dataclass(frozen=True)
class Capacity:
    """A bracket on the largest total inflow that a site carries, in people/s.

    Attributes:
        low: the highest rate that was carried; 0 if none was.
        high: the lowest rate at which a queue kept growing.
        trials: every run in the order made, with its `rate`, `verdict`, `time`, `outflow` and
            `peak_mean_density`.
    """

    low: float
    high: float
    trials: tuple[Trial, ...]

    def __str__(self) -> str:
        rows = [
            f"{trial.rate:9.4g} people/s in, {trial.outflow:9.4g} out, peak "
            f"{trial.peak_mean_density:.2f} people/m²: {trial.verdict} after {trial.time:.0f} s"
            for trial in self.trials
        ]
        return "\n".join([f"capacity between {self.low:.4g} and {self.high:.4g} people/s", *rows])


def find_capacity(
    problem: Problem,
    *,
    tolerance: float = 0.02,
    until: float = 7200.0,
    scheme: str | Scheme = "dg0",
) -> Capacity:
    """Bracket the largest total inflow at which no queue keeps growing, inside or outside.

    The problem's inflows must be constant, and give only the proportions. Its starting crowds are
    left out. A cost or a velocity must not change with time, and a source is refused. Warns if
    trials that did not settle leave the bracket wider than asked.

    Args:
        tolerance: the bracket's width, as a share of its upper end.
        until: the most simulated seconds for one trial.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {problem!r}")
    if not 1e-4 <= checks.finite(tolerance, "tolerance") <= 0.5:
        raise InputError(f"tolerance is a share from 0.0001 to 0.5, such as 0.02, not {tolerance}")
    _check_terms(problem, checks.positive(until, "until"))
    site = _Site(problem, tolerance, until, scheme)
    rate: float | None = site.flood
    while rate is not None:
        site.try_rate(rate)
        rate = _next_rate(site.trials, tolerance)
    low, high = _bracket(site.trials)
    if high == math.inf:
        raise FemcrowdError(
            f"the flow had not settled after {until:g} s; raise until to several journey times"
        )
    if high - low > tolerance * high:
        unsettled = any(trial.verdict == UNSETTLED for trial in site.trials)
        cause = f"trials had not settled after {until:g} s; raise until"
        note(
            f"the capacity is known only to lie between {low:.4g} and {high:.4g} people/s: "
            + (cause if unsettled else "no rate was carried; look for a blocked way")
        )
    return Capacity(low, high, tuple(site.trials))


def _bracket(trials: Sequence[Trial]) -> tuple[float, float]:
    return (
        max((t.rate for t in trials if t.verdict == CARRIED), default=0.0),
        min((t.rate for t in trials if t.verdict in (INSIDE, OUTSIDE)), default=math.inf),
    )


def _next_rate(trials: Sequence[Trial], tolerance: float) -> float | None:
    """Just either side of what the flooded site passed; failing that, halve the widest gap."""
    low, high = _bracket(trials)
    unsettled = [trial.rate for trial in trials if trial.verdict == UNSETTLED]
    if high == math.inf:
        return None if unsettled else 2 * low
    least = _NOTHING * trials[0].rate
    if high - low <= tolerance * high or len(unsettled) >= _MOST_UNSETTLED or high < least:
        return None
    passed = next(trial.outflow for trial in trials if trial.verdict != CARRIED)
    for guess in (passed * (1 - 0.45 * tolerance), passed * (1 + 0.45 * tolerance)):
        if max(low, least) < guess < high and guess not in unsettled:
            return guess
    between = [rate for rate in unsettled if low < rate < high]
    gaps = [(low, min(between, default=high)), (max(between, default=low), high)]
    return sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2


class _Site:
    """Runs trials, and judges each by the people inside and waiting over its last two quarters."""

    def __init__(
        self, problem: Problem, tolerance: float, until: float, scheme: str | Scheme
    ) -> None:
        self._problem, self._tolerance, self._until, self._scheme = (
            problem,
            tolerance,
            until,
            scheme,
        )
        rates, widths = _inflows(problem).T
        self._total = float(rates.sum())
        # Growth below this share of the inflow counts as none. The smallest stream sets it.
        self._noise = tolerance / 20 * float(rates.min()) / self._total
        # More than the busiest entrance admits, so that the floor fills as fast as it can.
        self.flood = 1.5 * problem.law.capacity * self._total * float((widths / rates).min())
        crossing = float(np.hypot(*np.ptp(problem.mesh.points, axis=0))) / problem.law.free_speed
        self._interval = min(crossing, until / 8) / 2
        self._ceiling = math.inf  # the most that left, at any length of queue, as the floor filled
        self.trials: list[Trial] = []

    def try_rate(self, rate: float) -> None:
        """Run until there is a verdict, and add it to `trials`."""
        history: list[list[float]] = []
        verdict, outflow, most = UNSETTLED, 0.0, 0.0
        for frame in simulate(self._at(rate), self._until, self._interval, scheme=self._scheme):
            history.append([frame.time, *(frame.people[n] for n in ("inside", "waiting", "left"))])
            if len(history) <= 4:
                continue
            times, *counts = np.transpose(history)
            marks = frame.time * np.array([0.5, 0.75, 1])
            inside, waiting, left = (
                np.diff(np.interp(marks, times, count)) / np.diff(marks) for count in counts
            )
            outflow, most = float(left[-1]), max(most, *left)
            verdict = self._judge(rate, frame.time, inside, waiting, outflow)
            if verdict != UNSETTLED:
                break
        if verdict == OUTSIDE and self._is_full(rate, inside, outflow):
            self._ceiling = most
        elif verdict == UNSETTLED and self._grows(waiting, rate) and inside[-1] >= 0:
            verdict = OUTSIDE  # beyond doubt, though the floor is not yet full
        self.trials.append(
            Trial(
                rate,
                verdict,
                frame.time,
                outflow,
                float(frame.peak_density.max()),
                frame.peak_mean_density or 0.0,
            )
        )

    def _judge(
        self, rate: float, time: float, inside: Floats, waiting: Floats, outflow: float
    ) -> str:
        if (abs(inside) + abs(waiting)).max() <= self._noise * rate:
            return CARRIED
        if self._is_full(rate, inside, outflow) and self._grows(waiting, rate):
            return OUTSIDE
        # A floor also gains people steadily while it first fills, and while a queue grows to the
        # length at which people turn to another door. Earlier trials must rule out both.
        filling = max((t.time for t in self.trials if t.verdict == CARRIED), default=math.inf)
        if time >= filling and rate > self._ceiling and self._grows(inside + waiting, rate):
            return INSIDE if inside[-1] > waiting[-1] else OUTSIDE
        return UNSETTLED

    def _is_full(self, rate: float, inside: Floats, outflow: float) -> bool:
        return abs(inside).max() <= max(self._tolerance * outflow, self._noise * rate) / 10

    def _grows(self, growth: Floats, rate: float) -> bool:
        return growth.min() > self._noise * rate and np.ptp(growth) <= _STEADY * growth.max()

    def _at(self, rate: float) -> Problem:
        """The problem with an empty floor and a total inflow of `rate`."""
        parts = {
            name: getattr(self._problem, name) for name in inspect.signature(Problem).parameters
        }

        def scaled(inflow: Any) -> Any:
            return replace(inflow, rate=inflow.rate * rate / self._total)

        parts["groups"] = [
            replace(group, start=(), inflow=[scaled(inflow) for inflow in group.inflow])
            for group in self._problem.groups
        ]
        with warnings.catch_warnings(action="ignore", category=FemcrowdWarning):  # already given
            return Problem(**parts)


def _check_terms(problem: Problem, until: float) -> None:
    for group in problem.groups:
        if group.source is not None:
            raise InputError(
                f"find_capacity cannot take the source of group {group.name!r}, since it weighs "
                "the inflows against the exits; remove that term"
            )
        for name in terms_of(group):
            first, *later = (
                samples.of_term(problem, group, name, t) for t in (0, until / 30, until)
            )
            if not all(np.array_equal(first, values) for values in later):
                raise InputError(
                    f"the {name} of group {group.name!r} changes with time; "
                    "a capacity needs it steady"
                )


def _inflows(problem: Problem) -> Floats:
    """The rate, and the width × speed factor, of each inflow in use. Refuses an unsteady site."""
    for door in problem.exits:
        if list(door.open) != [(0, math.inf)]:
            raise InputError(f"exit {door.name!r} opens or shuts; a capacity needs it always open")
    for aim in (stream.aim for stream in streams_in(problem) if stream.aim.places):
        raise InputError(
            f"find_capacity cannot take the places at {aim.names[0]!r}, which serve in batches and "
            "never settle; they pass places ÷ dwell people/s, so put a gate of that capacity there"
        )
    for gate in problem.gates:
        if list(gate.open) != [(0, math.inf)]:
            raise InputError(f"gate {gate.name!r} opens or shuts; a capacity needs it always open")
    for closure in problem.closures:
        if list(closure.during) != [(0, math.inf)]:
            raise InputError(
                f"the closure of {closure.name!r} begins or ends; a capacity needs it for all time"
            )
    rows = []
    for group in problem.groups:
        fastest = speed_classes_of(group, problem.law.free_speed)[-1][0]
        for inflow in group.inflow:
            rate: Any = inflow.rate
            if rate is None or callable(rate) or checks.is_list(rate):
                raise InputError(
                    f"the inflow of group {group.name!r} at {inflow.line!r} may vary; "
                    "to find a capacity, give its rate as one number"
                )
            width = facets_of(problem.mesh).lengths[line_facets(problem.mesh, inflow.line)[0]].sum()
            if rate > 0:
                rows.append([rate, width * fastest])
    if not rows:
        raise InputError("nobody arrives; give a group an inflow with a rate above 0")
    return np.array(rows, float)
