"""Each goal's potential: |∇φ| = cost, in seconds for a speed factor of 1."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.eikonal.marching import Eikonal
from femcrowd.eikonal.sweeper import EVERYWHERE, Sweeper
from femcrowd.model.problem import Problem
from femcrowd.transport.costs import Costs, DefaultCost, TermCost
from femcrowd.transport.directions import cell_directions
from femcrowd.transport.door_queues import door_queues_of
from femcrowd.transport.goals.goal import Goal, with_onward
from femcrowd.transport.grid import Grid
from femcrowd.transport.hindrances import Hindrances
from femcrowd.transport.opposition import Opposition
from femcrowd.transport.perception import Smoother, View
from femcrowd.transport.tables import LawTable

# From a goal's number and its equation, to the equation that is solved instead.
Amendment = Callable[[int, Eikonal], Eikonal]
_WORTH_RENEWING = 0.2  # of `Sweeper.wear`, when another goal's order is due


class Potentials:
    """Solves them again and again. `pace` is each cell's speed factor.

    Without `blends`, they have no crosswind diffusion.

    Attributes:
        sweepers: the solver of each goal that people walk to, with its latest φ.
        costs: the latest costs of each such goal that has a term of its own.
        barred: for each goal, the cells that its people kept out of at the latest solve, if any.
        opposition: None unless `heed_opposition` has found several goals to walk to.
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        law: LawTable,
        pace: Floats,
        goals: Sequence[Goal],
        blends: bool = True,
        hindrances: Hindrances | None = None,
    ) -> None:
        self._goals, self._law, self._length = goals, law, problem.smoothing
        self._hindrances = hindrances
        self.smooth, self._default = Smoother(problem.mesh), DefaultCost(grid, law, pace, blends)
        self._terms = {
            number: TermCost(grid, law, self.smooth, pace, problem.groups[goal.group], goal)
            for number, goal in enumerate(goals)
            if goal.group is not None and problem.groups[goal.group].cost
        }
        self.costs: dict[int, Costs] = {}
        self.barred: dict[int, Mask | None] = {}
        self._before: dict[int, Floats] = {}  # φ of the step before, for the terms' directions
        self.opposition: Opposition | None = None
        self._queues = door_queues_of(problem, goals, law, pace)
        self.sweepers = {
            number: Sweeper(goal.domain.mesh.points, goal.domain.stencils)
            for number, goal in enumerate(goals)
            if goal.moves
        }

    def heed_opposition(self, goal_numbers: Indices) -> None:
        """Let each goal's people expect their own speed; `goal_numbers` are the streams'."""
        if len(self.sweepers) > 1:
            grid, threshold = self._goals[0].floor, 0.0 if self._length else self._law.drifting
            smooth = functools.partial(self.smooth, length=self._length)
            self.opposition = Opposition(grid, len(self._goals), goal_numbers, threshold, smooth)
            nobody = np.zeros(len(grid.points))  # to compile the loop off the clock
            self._default.against(self._default(nobody), nobody, nobody)

    def solver(
        self, view: View, learn: bool, amend: Amendment | None = None
    ) -> Callable[[int, Indices], Floats]:
        """A function that solves one goal for `view`, at least at the vertices given.

        Goals that it leads on to must be solved first. Others may be solved on other threads. What
        it returns holds until that goal's next solve. Unless `learn`, later steps are not affected.
        """
        seen = self.smooth(view.density, self._length)
        default = functools.cache(lambda: self._default(seen))
        if self.opposition and learn and view.streams is not None:
            self.opposition.begin_step(view.streams, seen)
        opposed = self.opposition.shares if self.opposition else {}
        # Orders are renewed together, so that no thread waits for another's.
        is_due = any(sweeper.wear > 1 for sweeper in self.sweepers.values())
        most_wear = (_WORTH_RENEWING if is_due else np.inf) if learn else None

        def solve(number: int, needed: Indices) -> Floats:
            goal, sweeper, own = self._goals[number], self.sweepers[number], seen
            cut_off = self._hindrances.outlooks[number].waiting if self._hindrances else None
            for waiting in (goal.waiting, cut_off):
                if waiting is not None:
                    own = np.where(waiting, np.minimum(seen, self._law.patient), own)
            if number in self._terms:
                directions = functools.partial(self._directions_before, number, view.time)
                costs = self.costs[number] = self._terms[number](
                    view, own, opposed.get(number), directions
                )
            else:
                costs = default() if own is seen else self._default(own)
                if number in opposed:
                    costs = self._default.against(costs, own, opposed[number])
            if self._hindrances:
                costs = self._hindrances.costs(number, costs, own)
            self.barred[number] = costs.barred
            if number in self._terms or costs.barred is not None:
                needed = EVERYWHERE
            eikonal = self._equation(number, view, costs, amend)
            if self.opposition and learn and self.opposition.is_due and len(needed):
                sweeper.potential[:] = np.inf  # or what an observer had solved would count
            sweeper.solve(eikonal, needed, most_wear)
            if learn and number in self._terms:
                self._before[number] = sweeper.potential.copy()
            return sweeper.potential

        return solve

    def solve(
        self,
        view: View,
        wanted: Collection[int] | None = None,
        learn: bool = False,
        amend: Amendment | None = None,
    ) -> dict[int, Floats]:
        """The whole φ of the goals `wanted` and of those that they lead on to; by default, all."""
        numbers = self.sweepers if wanted is None else with_onward(self._goals, wanted)
        solve = self.solver(view, learn, amend)
        return {n: solve(n, EVERYWHERE).copy() for n in sorted(numbers) if n in self.sweepers}

    def memory(self) -> dict[str, np.ndarray]:
        """What `recall` needs for later solves to round alike."""
        orders = {f"order{number}": sweeper.memory() for number, sweeper in self.sweepers.items()}
        opposed = self.opposition.memory() if self.opposition else {}
        return (
            orders
            | opposed
            | {f"potential{number}": before for number, before in self._before.items()}
        )

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Take up what `memory` gave."""
        if self.opposition:
            self.opposition.recall(memory)
        for number, sweeper in self.sweepers.items():
            sweeper.recall(memory[f"order{number}"])
            if f"potential{number}" in memory:
                self._before[number] = memory[f"potential{number}"]

    def _equation(
        self, number: int, view: View, costs: Costs, amend: Amendment | None = None
    ) -> Eikonal:
        goal, beyond = self._goals[number], np.zeros(len(costs.blend))
        if number in self._queues:
            beyond = self._queues[number].waits(view, costs.cost)
        if self._hindrances:
            beyond += self._hindrances.outlooks[number].beyond
        for share, later in goal.onward:
            beyond += share * self.sweepers[later].potential[self._goals[later].domain.home]
        cost, origin = costs.cost, goal.domain.origin
        if not isinstance(origin, slice):
            cost = np.append(cost[origin], cost[-1])
        seeds, blend = goal.seeds(view.time, beyond), costs.blend[origin]
        eikonal = Eikonal(seeds, cost, costs.factors, blend, is_uniform=costs.is_uniform)
        if amend:
            eikonal = amend(number, eikonal)
        if self._hindrances and self._hindrances.gates:
            tolls = self._hindrances.tolls(number, view, costs.cost)[origin]
            tolls[seeds < np.inf] = 0
            eikonal = eikonal._replace(offsets=tolls + (eikonal.offsets if amend else 0))
        return eikonal

    def _directions_before(self, number: int, time: float) -> Floats:
        """Before the first step, they are those of the empty floor."""
        goal, sweeper = self._goals[number], self.sweepers[number]
        potential = self._before.get(number)
        if potential is None:
            empty = View(time, np.zeros(len(goal.floor.points)))
            costs = self._default(empty.density)
            if self._hindrances:
                costs = self._hindrances.costs(number, costs, empty.density)
            sweeper.solve(self._equation(number, empty, costs), EVERYWHERE, None)
            potential = sweeper.potential.copy()
        return cell_directions(goal.domain.grid, potential, goal.walls)
