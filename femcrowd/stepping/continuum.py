"""What the plain and the accelerated solver of the continuum share: terms and step limits."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.model.problem import Problem, start_of
from femcrowd.model.terms import At
from femcrowd.stepping.on_floor import FloorSolver
from femcrowd.stepping.sources import Sources
from femcrowd.stepping.state import State
from femcrowd.stepping.two_way_doors import TwoWayDoors
from femcrowd.transport import perception, velocities
from femcrowd.transport.mixed_points import mix_velocities
from femcrowd.transport.sites import CENTROID, Sites, sites_in_cells
from femcrowd.transport.tables import COURANT, FEEDBACK_MARGIN

MOST_SHORTENING = 1e4  # of the step, by a term; a run with shorter steps would never end


class Continuum(FloorSolver):
    """A solver of Hughes' equations with every term."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._floor.use_mixture()
        self._two_way_doors = TwoWayDoors(self._floor, self.entrances)
        self._sources = Sources(self._floor)
        if self._sources.groups:
            self.entrances.end = np.inf
        self._least_height = 0.0  # a thinner cell takes steps of its own
        self._fastest = float(self._factors.max())

    def _starting_means(self) -> Floats:
        """Trading keeps a total only to rounding, so a full cell starts a hair below the jam."""
        means, full = start_of(self._problem), (1 - 1e-12) * self._law.jam
        if self._floor.mixture is not None:
            means *= full / np.maximum(means.sum(axis=0), full)
        return means

    def memory(self) -> dict[str, np.ndarray]:
        return super().memory() | {"sources": self._sources.waiting.copy()}

    def recall(self, memory: Mapping[str, np.ndarray], time: float) -> None:
        super().recall(memory, time)
        self._sources.waiting = memory["sources"].copy()

    def _mean_velocity(self, state: State, potentials: Mapping[int, Floats]) -> Floats:
        mean, mixture = super()._mean_velocity(state, potentials), self._floor.mixture
        if mixture is None or state.total.max() <= self._law.parting:
            return mean
        cells = np.flatnonzero(state.total > self._law.parting)
        own, pace = state.density.take(cells, axis=1), self._pace[cells]
        speed = pace * self._problem.law.speed(state.total[cells])
        headings, plain = np.zeros((2, 2, *own.shape))
        for number in potentials:
            directions, streams = (
                self._cell_directions(number, potentials),
                self._goal_numbers == number,
            )
            heading = directions[cells].T
            velocity = self._velocity(state, number, directions)[cells].T
            headings[:, streams] = np.divide(velocity, speed, out=heading, where=speed > 0)[:, None]
            plain[:, streams] = velocity[:, None] * self._factors[streams, None]
        crowd = self._floor.crowd(own, state.total[cells], pace)
        mix_velocities(self._law, mixture, crowd, headings, plain)
        mean[cells] = (plain * own).sum(axis=1).T / crowd.total[:, None]
        return mean

    def _velocity(self, state: State, number: int, directions: Floats) -> Floats:
        group = self._goals[number].group
        if group is None or not self._problem.groups[group].velocity:
            return super()._velocity(state, number, directions)
        factor = self._floor.factor_of(number)
        at = self._at_centroids(state, group, factor, lambda: directions)
        parts = velocities.split_velocity(self._problem.groups[group], factor, self._law, at)
        speed = self._pace * self._problem.law.speed(state.total)
        ratios = self._speed_ratios(state, number, directions)
        return (velocities.whole_velocity(parts, speed) * ratios).T.copy()

    @functools.cached_property
    def _centroids(self) -> Sites:
        return sites_in_cells(
            self._grid, self._law, self._floor.potentials.smooth, self._pace, CENTROID
        )

    def _at_centroids(
        self, state: State, group: int, factor: float, directions: Callable[[], Floats]
    ) -> At:
        """What a term sees of the cell means for β = `factor`. `directions` gives (cells, 2)."""
        return self._centroids.at(
            state.time,
            lambda: state.total,
            lambda: state.density[self._group_of == group].sum(axis=0),
            lambda: directions().T,
            functools.cache(
                lambda: perception.filtered(self._grid, state.total, self._law.critical)
            ),
            factor,
        )

    def _median_factor(self, group: int) -> float:
        """The β that a group's source sees."""
        return float(self._factors[self._first_streams[group]])

    def _first_goal(self, group: int) -> int:
        """The number of the first goal that a group walks to."""
        return int(self._goal_numbers[self._walking_from(self._first_streams)[group]])

    def _stable_step(self, time: float, rate: float, order: float = 1.0) -> float:
        """The step for the fastest `rate` of transport in 1/s, and for the terms' own rates.

        `order` is how many times shorter than that of DG(0) the scheme's step must be.
        """
        rate *= order
        for name, group, rates, place in self._term_rates(order):
            worst = int(rates.argmax())
            if rates[worst] > MOST_SHORTENING * self._free_rate * order:
                raise InputError(
                    f"the {name} of group {self._problem.groups[group].name!r} changes so steeply "
                    f"with the density at {time:.6g} s at {checks.place(place[worst])} that a step "
                    f"could last only {COURANT / rates[worst]:.2g} s; make it gentler"
                )
            rate = max(rate, rates[worst])
        if rate > MOST_SHORTENING * self._free_rate * order and self._steerers:
            raise InputError(
                f"the velocity of group {self._steerers[0]!r} is so high at {time:.6g} s that a "
                f"step could last only {COURANT / rate:.2g} s; check that it is in m/s"
            )
        return COURANT / rate

    def _term_rates(self, order: float) -> list[tuple[str, int, Floats, Floats]]:
        """Each term's name, its group, its rates in 1/s, and their places."""
        rates = [
            ("source", group, 2 * own, self._problem.mesh.centroids)
            for group, own in self._sources.stiffness.items()
        ]
        for number, costs in self._floor.potentials.costs.items():
            group = self._goals[number].group
            assert group is not None and costs.feedback is not None
            scale = 2 * FEEDBACK_MARGIN * order * self._floor.factor_of(number)
            rates.append(("cost", group, scale * costs.feedback / self._heights, self._grid.points))
        return rates

    @functools.cached_property
    def _steerers(self) -> list[str]:
        return [group.name for group in self._problem.groups if group.velocity]

    @functools.cached_property
    def _heights(self) -> Floats:
        """At each vertex, that of the thinnest cell that sets the step."""
        heights = np.full(len(self._grid.points), np.inf)
        np.minimum.at(heights, self._grid.triangles, self._grid.thickness[:, None])
        return np.maximum(heights, self._least_height)

    @functools.cached_property
    def _free_rate(self) -> float:
        """The rate of transport on the empty floor, in 1/s."""
        heights = np.maximum(self._grid.thickness, self._least_height)
        return 2 * self._fastest * self._law.forward * float((self._pace / heights).max())

    def _with_sources(self, state: State, entered: float, left: float) -> State:
        """`state`, counting those whom the sources have added, taken, and keep waiting."""
        if not self._sources.groups:
            return state
        waiting = state.waiting + float(self._sources.waiting.sum())
        return replace(
            state, entered=state.entered + entered, left=state.left + left, waiting=waiting
        )
