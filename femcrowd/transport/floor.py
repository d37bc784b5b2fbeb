"""A problem on its mesh: all that every scheme works out before the first step."""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.model.problem import Problem, pace_of, speed_factors_of, streams_in
from femcrowd.transport import perception
from femcrowd.transport.constraints import allowed_shares, constraints_of
from femcrowd.transport.flux import Trace, trace_of
from femcrowd.transport.goals.goal import Domain
from femcrowd.transport.goals.making import goals_of
from femcrowd.transport.mixed_points import Crowd
from femcrowd.transport.mixture import Mixture, mixture_of
from femcrowd.transport.perception import View
from femcrowd.transport.potentials import Potentials
from femcrowd.transport.tables import tabulate


class Floor:
    """A stream is one group in one stage of its route, and has a density of its own.

    Attributes:
        pace: each cell's speed factor k.
        group_numbers, factors, goal_numbers: each stream's group, its β, and its place in `goals`.
        first_outlet: where each goal's outlets begin among those of all goals.
        exits: the capacities of exits, as constraints on all those outlets.
        mixture: None until `use_mixture`, and wherever all streams share one goal.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.streams = problem, streams_in(problem)
        self.group_numbers = np.array([stream.group for stream in self.streams])
        self.factors = speed_factors_of(problem)
        domain, aims = Domain(problem.mesh), [stream.aim for stream in self.streams]
        self.grid, self.law, self.pace = domain.grid, tabulate(problem), pace_of(problem)
        goals = goals_of(problem, domain, aims)
        self.goals = list(goals.values())
        self.goal_numbers = np.array([list(goals).index(aim) for aim in aims])
        self.stream_goals = [goals[aim] for aim in aims]
        self.potentials = Potentials(problem, self.grid, self.law, self.pace, self.goals)

        self.first_outlet = np.cumsum([0, *(len(goal.outlets.cells) for goal in self.goals)])
        limited = [number for number, door in enumerate(problem.exits) if door.capacity]
        members = [np.concatenate([goal.limits[n] for goal in self.goals]) for n in limited]
        self.exits = constraints_of(
            np.reshape(members, (len(limited), self.first_outlet[-1])),
            np.array([problem.exits[number].capacity for number in limited]),
        )
        self.mixture: Mixture | None = None
        self._standing = [n for n, goal in enumerate(self.stream_goals) if not goal.moves]

    def use_mixture(self) -> None:
        """Couple the streams by the mixture flux, unless the problem asks for Hughes' coupling."""
        if self.problem.two_way != "hughes" and len(self.goals) > 1:
            walks = np.array([goal.moves for goal in self.stream_goals])
            self.mixture = mixture_of(walks, self.goal_numbers, self.factors)
            self.potentials.heed_opposition(self.goal_numbers)

    def factor_of(self, number: int) -> float:
        """The β that the terms of goal `number` see."""
        factor = self.goals[number].speed_factor
        assert factor is not None
        return factor

    def walking(self, density: Floats, total: Floats) -> Floats:
        """The sum of each stream's `density`, less those who stand and give way."""
        if self.mixture is None or not any(density[n].any() for n in self._standing):
            return total
        return self.mixture.walks.astype(float) @ density

    def crowd(self, own: Floats, total: Floats, pace: Floats) -> Crowd:
        """At points with the speed factors `pace`."""
        return Crowd(own, total, self.walking(own, total), pace)

    def trace(self, own: Floats, pace: Floats) -> Trace:
        """Of each stream's density `own` at points with the speed factors `pace`."""
        return trace_of(self.law, own, pace, self.mixture.walks if self.mixture else None)

    def view(self, density: Floats, total: Floats, time: float) -> View:
        """What people see of each stream's cell means `density`, whose sum is `total`."""

        def own(group: int) -> Floats:
            return perception.filtered(
                self.grid, density[self.group_numbers == group].sum(axis=0), self.law.critical
            )

        return View(time, perception.filtered(self.grid, total, self.law.critical), own, density)

    def exit_shares(self, leaving: list[Floats]) -> list[Floats]:
        """The share that the exits allow of each stream's people/s through each of its outlets."""
        flows = np.zeros(self.first_outlet[-1])
        spans = [slice(*self.first_outlet[goal : goal + 2]) for goal in self.goal_numbers]
        for span, own in zip(spans, leaving, strict=True):
            flows[span] += own
        shares = allowed_shares(self.exits, flows)
        return [shares[span] for span in spans]
