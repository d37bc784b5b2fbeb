"""The plain solver of every scheme: strong-stability-preserving Runge–Kutta steps (Shu and Osher).

Each stage is a mean of forward Euler steps that keep the bounds, so it keeps them too. All stages
share one direction field. Above degree 0, it is solved for the density that the last step's trend
predicts for the middle of this one.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import FemcrowdError, InputError
from femcrowd.model.problem import Problem
from femcrowd.model.starts import starting_variation
from femcrowd.model.terms import At
from femcrowd.stepping.continuum import MOST_SHORTENING, Continuum
from femcrowd.stepping.state import State
from femcrowd.stepping.totals import Moved
from femcrowd.transport import limiters, perception
from femcrowd.transport.deferred_correction import FOLLOW_RATE
from femcrowd.transport.dg import DiscontinuousGalerkin, Fields, Motion
from femcrowd.transport.flux import trace_of
from femcrowd.transport.galerkin import ContinuousGalerkin
from femcrowd.transport.perception import View
from femcrowd.transport.rates import fastest_rate
from femcrowd.transport.schemes import Galerkin, Scheme


class Stage(NamedTuple):
    """The share `kept` of the step's start, the `moment` within the step, and the flux's weight."""

    kept: float
    moment: float
    weight: float


METHODS = (
    (Stage(0, 0, 1),),
    (Stage(0, 0, 1 / 2), Stage(1 / 2, 1, 1 / 2)),
    (Stage(0, 0, 1 / 6), Stage(3 / 4, 1, 1 / 6), Stage(1 / 3, 1 / 2, 2 / 3)),
)
_SETTLING_SOLVES = 12  # for the deferred correction, at the start and when a door changes
_MOST_HALVINGS = 12


class _Tally(NamedTuple):
    """What a stage has moved: as in `Moved`; who was `refused` at inlets; and as in `Added`."""

    passing: Floats
    leaving: Floats
    handed_over: Floats
    admitted: Floats
    refused: Floats
    entered: float
    left: float
    kept_waiting: Floats


class _OutOfBounds(Exception):
    def __init__(self, cell: int) -> None:
        self.cell = cell


class RungeKutta(Continuum):
    """Of order degree + 1. The state's `unknowns` are the coefficients, unless the degree is 0."""

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        super().__init__(problem)
        self._scheme, self._method, degree = scheme, METHODS[scheme.degree], scheme.degree
        if isinstance(scheme, Galerkin):
            self._form: DiscontinuousGalerkin = ContinuousGalerkin(
                self._floor, scheme, self._counted_facets
            )
        else:
            self._form = DiscontinuousGalerkin(self._floor, scheme)
        self._space = space = self._form.space
        self._stages.node_weights = space.node_weights
        # The linear stability limit of DG on triangles, relative to that of degree 0.
        self._order = (2 * degree + 1) * (1 + 4 / (degree + 2) ** 2) / 2
        if self._form.own_rate() > MOST_SHORTENING * self._free_rate * self._order:
            raise InputError("the stabilisation is so strong that a run would never end; weaken it")

        self.entrances.use_points(max(degree + 1, 2))
        inlets, self._entries = self.entrances.facets, self.entrances.widths(len(self._pace))
        self._inlet_points = [
            space.places_of(self.entrances.receivers(np.full(len(inlets), side)), inlets).repeat(
                1 if degree else 2, axis=1
            )
            for side in (0, 1)
        ]
        self._is_fed = np.isin(
            np.arange(len(self._streams)),
            [*self.entrances.streams, *self._sources.streams],
        )
        self._trend, self._stable = np.zeros(len(self._grid.points)), 0.0
        self._is_settled = not degree

    def start(self) -> State:
        means = self._starting_means()
        if not self._space.degree:
            return self._starting_state(means[..., None])
        # A margin of a few digits, so that rounding a mean of nodes never passes the jam.
        u = np.repeat(means[..., None] * (1 - 2e-13), len(self._space.node_weights), axis=2)
        for own, stream in zip(u, self._streams, strict=True):
            for cells, variation in starting_variation(
                self._problem.mesh, stream, self._space.project
            ):
                own[cells] += variation
        limiters.keep_in_bounds(u, self._law.jam)
        return self._starting_state(u)

    def step(self, state: State, stop: float) -> State:
        form, time, u = self._form, state.time, self._coefficients(state)
        self._stages.make_room(state.density)
        at_vertices = form.fields.at_vertices(u)
        fields = self._direction_fields(state, at_vertices, stop)
        motion = form.motion(u, fields, time)
        rates = self._source_rates(u, fields, time, probing=True)
        rate = fastest_rate(form, u, motion, self._entries)
        stable = self._stable_step(time, max(rate, form.own_rate() / self._order), self._order)
        if stop <= time:  # only to compile the loops
            self._within_bounds(u, fields, motion, rates, time, stable)
            return state

        step, u, tally = self._within_bounds(
            u, fields, motion, rates, time, min(stable, stop - time)
        )
        if self._space.degree:
            change = self._space.means(u).sum(axis=0) - state.total
            self._trend, self._stable = perception.vertex_means(self._grid, change / step), stable
        if len(tally.refused):
            self.entrances.keep_waiting(tally.refused)
        self._sources.waiting = tally.kept_waiting
        moved = Moved(tally.passing, [tally.leaving], tally.handed_over, tally.admitted / step)
        after = self._advance(state, time + step if step < stop - time else stop, moved, u)
        return self._with_sources(after, tally.entered, tally.left)

    def coefficients(self, state: State) -> Floats | None:
        return state.unknowns

    def set_doors(self, time: float) -> None:
        super().set_doors(time)
        self._is_settled = not self._space.degree

    def memory(self) -> dict[str, np.ndarray]:
        corrections = self._form.fields.corrections
        lagging = {f"lagging{number}": own.lagging.copy() for number, own in corrections.items()}
        own = {"trend": self._trend.copy(), "progress": np.array([self._stable, self._is_settled])}
        return super().memory() | lagging | own

    def recall(self, memory: Mapping[str, np.ndarray], time: float) -> None:
        is_older = "curvatures" in memory  # as release 0.2.0 kept them
        if is_older and isinstance(self._scheme, Galerkin):
            memory = {**memory, "dwelling": self._batches_in_cells(memory["dwelling"])}
        super().recall(memory, time)
        for number, correction in self._form.fields.corrections.items():
            correction.lagging[:] = memory[f"lagging{number}"]
        self._trend, self._stable = memory["trend"].copy(), float(memory["progress"][0])
        self._is_settled = bool(memory["progress"][1]) and not is_older

    def adopted(self, state: State) -> State:
        """Release 0.2.0 kept Galerkin's densities at the vertices."""
        if state.unknowns is None or state.unknowns.ndim == 3:
            return state
        return replace(state, unknowns=state.unknowns.take(self._grid.triangles, axis=1))

    def _batches_in_cells(self, rows: Floats) -> Floats:
        """See `Stages.memory`. Release 0.2.0 kept Galerkin's at the vertices."""
        batches = [np.empty((0, 4))]
        for due in np.unique(rows[:, :2], axis=0):
            own = rows[(rows[:, :2] == due).all(axis=1)]
            at_vertices = np.bincount(own[:, 2].astype(int), own[:, 3], len(self._grid.points))
            cells = np.flatnonzero(means := at_vertices[self._grid.triangles].mean(axis=1))
            batches.append(np.column_stack([np.tile(due, (len(cells), 1)), cells, means[cells]]))
        return np.concatenate(batches)

    def _coefficients(self, state: State) -> Floats:
        return state.density[..., None] if state.unknowns is None else state.unknowns

    def _cell_means(self, values: Floats) -> tuple[Floats, Floats | None]:
        return (self._space.means(values), values) if self._space.degree else (values[..., 0], None)

    def _view(self, u: Floats, time: float, total: Floats) -> View:
        def own(group: int) -> Floats:
            return self._form.fields.at_vertices(u[self._group_of == group])

        return View(time, total, own, self._space.means(u))

    def _potentials(self, state: State) -> dict[int, Floats]:
        u, fields = self._coefficients(state), self._form.fields
        return fields.potentials(self._view(u, state.time, fields.at_vertices(u)), None, False)

    def _direction_fields(self, state: State, at_vertices: Floats, stop: float) -> Fields:
        u, solve = self._coefficients(state), self._form.fields.solve
        wanted = self._goal_numbers[self._is_fed | state.density.any(axis=1)]
        wanted = np.append(wanted, self._goal_numbers[self._walking_from(self._first_streams)])
        if not self._is_settled:
            for _ in range(_SETTLING_SOLVES):
                solve(self._view(u, state.time, at_vertices), state.total, wanted, True, 1.0)
            self._is_settled = True
        ahead = max(min(self._stable, stop - state.time), 0.0) / 2
        predicted = np.clip(at_vertices + ahead * self._trend, 0, self._law.jam)
        view = self._view(u, state.time + ahead, predicted if ahead else at_vertices)
        return solve(view, state.total, wanted, stop > state.time, FOLLOW_RATE)

    def _source_rates(self, u: Floats, fields: Fields, time: float, probing: bool) -> list[Floats]:
        def at_of(group: int) -> At:
            number, factor = self._first_goal(group), self._median_factor(group)
            return self._form.at(u, group, factor, time, fields[number].inside.view)

        return [self._space.projected(rate) for rate in self._sources.rates(at_of, probing)]

    def _within_bounds(
        self,
        u: Floats,
        fields: Fields,
        motion: Motion,
        rates: list[Floats],
        time: float,
        step: float,
    ) -> tuple[float, Floats, _Tally]:
        """The step, halved until the means stay within bounds; what it makes of `u`; the tally."""
        for _ in range(_MOST_HALVINGS):
            try:
                return step, *self._stages_of(u, fields, motion, rates, time, step)
            except _OutOfBounds as error:
                step, cell = step / 2, error.cell
        where = f"at {time:.6g} s at {checks.place(self._problem.mesh.centroids[cell])}"
        if self._scheme.flux:
            raise InputError(
                f"the flux takes more people from a cell than it holds, or fills it past the jam, "
                f"{where}, however short the step; give it more upwinding"
            )
        raise FemcrowdError(f"the density leaves its bounds {where}; this is a fault in femcrowd")

    def _stages_of(
        self,
        start: Floats,
        fields: Fields,
        motion: Motion,
        rates: list[Floats],
        time: float,
        step: float,
    ) -> tuple[Floats, _Tally]:
        form, space, u, parts = self._form, self._space, start, []
        if space.degree:
            offered, tilt = self.entrances.offer_over_time(time, step)
        else:
            offered, tilt = self.entrances.offer(time, step), np.zeros(1)
        for number, stage in enumerate(self._method):
            now = time + stage.moment * step
            if number:
                motion = form.motion(u, fields, now)
                rates = self._source_rates(u, fields, now, probing=False)
            arriving = offered + (stage.moment - 0.5) * tilt
            may_enter, motion = self._share_doors(u, motion, arriving, step)
            fluxes = form.fluxes(motion, now)
            admitted = self._let_in(motion, arriving, may_enter, step, fluxes.gains)
            u = u + step * form.rate(u, motion, fluxes.gains)
            self._check_bounds(u)
            added = self._sources.add(u, rates, step, space.node_weights)
            handed_over = fluxes.handed_over
            if space.degree and step:  # or they would stand in the way during the next stage
                handed_over = handed_over + self._stages.pass_waypoints(u) / step
            if stage.kept:
                u *= 1 - stage.kept
                u += stage.kept * start
            u = form.limit(u, fields, motion.held)
            across = fluxes.across.reshape(len(u), len(self._grid.lengths), -1)
            passing = across[:, self._counted_facets].sum(axis=2)
            moved = (
                passing,
                np.concatenate(fluxes.leaving),
                handed_over,
                admitted.sum(axis=1),
            )
            parts.append([stage.weight * own for own in (*moved, arriving - admitted, *added)])
        return u, _Tally._make(map(sum, zip(*parts, strict=True)))

    def _share_doors(
        self, u: Floats, motion: Motion, offered: Floats, step: float
    ) -> tuple[Floats, Motion]:
        """The share of those who fit that may come in, and `motion` with narrower two-way doors."""
        if not self._two_way_doors.exist:
            return np.ones(1), motion
        needed = self.entrances.supply_needed(offered, step)
        may_enter, may_leave = self._two_way_doors.shares(self._space.means(u), needed)
        ways = motion.outlet_widths, self._floor.first_outlet[:-1], self._form.outlets
        widths = [own * may_leave[first + at.owners] for own, first, at in zip(*ways, strict=True)]
        return may_enter, motion._replace(outlet_widths=widths)

    def _let_in(
        self, motion: Motion, offered: Floats, shares: Floats, step: float, gains: Floats
    ) -> Floats:
        """Add to `gains` those of `offered` who fit, on the side where they walk on."""
        entrances = self.entrances
        if not len(offered):
            return offered
        widths = motion.widths.reshape(len(self._goals), len(self._grid.lengths), -1)
        onward = widths[self._goal_numbers[entrances.streams], entrances.facets].sum(axis=1)
        points = np.where(onward[:, None] > 0, *self._inlet_points[::-1])
        behind = trace_of(
            self._law, motion.total[None, points.ravel()], self._form.side_pace[points.ravel()]
        )
        admitted = shares * entrances.accept(offered, behind.supply.reshape(points.shape), step)
        np.add.at(gains, (entrances.streams[:, None], points), admitted / step)
        return admitted

    def _check_bounds(self, u: Floats) -> None:
        means = self._space.means(u)
        total = means.sum(axis=0)
        if not (means.min() >= 0 and total.max() <= self._law.jam):
            raise _OutOfBounds(int(np.argmin((means >= 0).all(axis=0) & (total <= self._law.jam))))
