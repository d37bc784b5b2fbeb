"""A problem on its mesh: all that every scheme works out before the first step."""

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.meshing.mesh import facets_of
from femcrowd.model.problem import Problem, gates_in, pace_of, speed_factors_of, streams_in
from femcrowd.transport import perception
from femcrowd.transport.constraints import allowed_shares, constraints_of
from femcrowd.transport.flux import Trace, trace_of
from femcrowd.transport.goals.goal import Domain
from femcrowd.transport.goals.making import goals_of
from femcrowd.transport.hindrances import Hindrances, has_hindrances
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
        hindrances: None on a flat, open floor.
        steps: a mask of the facets at which the fundamental diagram changes.
        mixture: None until `use_mixture`, and wherever all streams share one goal.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.streams = problem, streams_in(problem)
        self.group_numbers = np.array([stream.group for stream in self.streams])
        self.factors = speed_factors_of(problem)
        domain, aims = Domain(problem.mesh, _gated(problem)), [own.aim for own in self.streams]
        self.grid, self.law, self.pace = domain.grid, tabulate(problem), pace_of(problem)
        goals = goals_of(problem, domain, aims)
        self.goals = list(goals.values())
        self.goal_numbers = np.array([list(goals).index(aim) for aim in aims])
        self.stream_goals = [goals[aim] for aim in aims]
        given = problem, self.grid, self.law, self.pace, self.goals
        means = np.bincount(self.goal_numbers, self.factors) / np.bincount(self.goal_numbers)
        self.hindrances = Hindrances(*given, means.tolist()) if has_hindrances(problem) else None
        self.potentials = Potentials(*given, hindrances=self.hindrances)
        first, second = self.grid.facet_cells.T
        self.steps: Mask = (self.pace[first] != self.pace[second]) & (second >= 0)
        if self.hindrances:
            self.steps |= self.hindrances.terrain.steps

        self.first_outlet = np.cumsum([0, *(len(goal.outlets.cells) for goal in self.goals)])
        limited = [number for number, door in enumerate(problem.exits) if door.capacity]
        members = [np.concatenate([goal.limits[n] for goal in self.goals]) for n in limited]
        self.exits = constraints_of(
            np.reshape(members, (len(limited), self.first_outlet[-1])),
            np.array([problem.exits[number].capacity for number in limited]),
        )
        self.mixture: Mixture | None = None
        self._standing = [n for n, goal in enumerate(self.stream_goals) if not goal.moves]

    def set_time(self, time: float) -> None:
        """Open and shut doors, gates and zones as they are from `time` on."""
        for goal in self.goals:
            goal.set_doors(time)
        if self.hindrances:
            self.hindrances.set_time(time)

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


def _gated(problem: Problem) -> Mask | None:
    facets = [line.facets for line in gates_in(problem)]
    return np.isin(facets_of(problem.mesh).of_cell, np.concatenate(facets)) if facets else None
