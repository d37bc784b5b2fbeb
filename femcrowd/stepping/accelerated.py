"""DG(0) by SIMD kernels, on the tiles that hold people, and with local steps for small cells."""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.simd_memory import new_table
from femcrowd.compiled.threads import Threads
from femcrowd.eikonal.sweeper import EVERYWHERE
from femcrowd.model.problem import Problem
from femcrowd.stepping.accelerated_mixture import AcceleratedMixture
from femcrowd.stepping.continuum import Continuum
from femcrowd.stepping.local_steps import moves
from femcrowd.stepping.local_steps.crossing import Arrivals, Tally, take_local_steps
from femcrowd.stepping.local_steps.links import links_of
from femcrowd.stepping.local_steps.small_cells import pace_setting_height
from femcrowd.stepping.state import State
from femcrowd.stepping.totals import Moved
from femcrowd.transport import velocities
from femcrowd.transport.directions import cell_directions
from femcrowd.transport.flux import TRACE
from femcrowd.transport.goals.goal import with_onward
from femcrowd.transport.grid import facet_middles
from femcrowd.transport.kernels import cells, fluxes
from femcrowd.transport.kernels.direction_field import TiledField
from femcrowd.transport.kernels.tiles import (
    TileVertices,
    mark_active,
    spans_of,
    tiles_above,
    tiles_of,
)
from femcrowd.transport.widths import Widths

CELLS_FOR_A_THREAD = 10_000  # with fewer, waking a thread costs more than it saves
_MEAN = np.ones(1)


class _Task(NamedTuple):
    """A goal, the vertices that need its potential, and its busy tiles if anyone heads for it."""

    number: int
    needed: Indices
    busy: Mask | None


class _Work(NamedTuple):
    """What follows from each stream's `active` tiles.

    Attributes:
        fastest: each goal's highest speed factor, or 0 if nobody heads for it.
        rounds: the tasks, in rounds that each need only those before.
    """

    active: Mask
    fastest: Floats
    rounds: list[list[_Task]]


class AcceleratedDG0(Continuum):
    """Gives the numbers of `RungeKutta` at degree 0, as long as no cell takes local steps."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        floor, grid, count = self._floor, self._grid, len(self._pace)
        height = pace_setting_height(grid, floor.streams, floor.stream_goals, self.entrances)
        self._least_height, entries = float(height), self.entrances.widths(count)
        self._links = links = links_of(
            floor, grid.thickness < height, self._counted_facets, entries
        )
        self._tiles, self._sets_pace = tiles_of(grid, links.facets), np.ones(count, np.int8)
        self._sets_pace[links.cells[: links.watched]] = 0
        self._tile_vertices, self._law_rows = TileVertices(grid), cells.law_rows(self._law)
        self._remedies, self._points = (
            Widths(floor, height),
            facet_middles(grid),
        )
        self._fields = {
            number: TiledField(number, floor, self._tiles, self._remedies)
            for number in floor.potentials.sweepers
        }
        self._flows, self._widths = (
            new_table(count),
            np.zeros((len(floor.goals), len(grid.lengths))),
        )
        self._outlet_widths = np.zeros(floor.first_outlet[-1])
        self._at_outlets = np.split(self._outlet_widths, floor.first_outlet[1:])

        first_outlet = np.cumsum([0, *(len(goal.outlets.cells) for goal in floor.stream_goals)])
        self._movers = moves.Streams(floor.goal_numbers, self._factors, first_outlet)
        self._room, self._threads = moves.room_for(links, self._movers), Threads(1)
        ways = self._widths, self._remedies.passable
        self._mixture = None
        if floor.mixture:
            self._mixture = AcceleratedMixture(floor, floor.mixture, self._tiles, links, ways)
        self._walkers = np.flatnonzero([goal.moves for goal in floor.stream_goals])
        self._fed = self._active_at_inlets()
        self._latest = _Work(np.zeros_like(self._fed), np.zeros(len(floor.goals)), [])

    def use_threads(self, count: int) -> None:
        self._threads = Threads(max(1, min(count, len(self._pace) // CELLS_FOR_A_THREAD)))

    def start(self) -> State:
        return self._starting_state(self._starting_means())

    def step(self, state: State, stop: float) -> State:
        return self._threads.lead(self._step, state, stop)

    def _step(self, state: State, stop: float) -> State:
        threads, density, areas, law = self._threads, state.density, self._grid.areas, self._law
        spans, flows, widths = spans_of(len(areas), threads.size), self._flows, self._widths
        in_cells = law, self._law_rows, self._pace, self._grid.thickness, self._least_height
        crowd = state.total, self._floor.walking(density, state.total)
        jobs: list[Callable[[], Any]] = [
            lambda: self._floor.view(density, state.total, state.time),
            lambda: self._work_for(density),
            *(functools.partial(cells.find_flows, *in_cells, *crowd, flows, *s) for s in spans),
        ]
        view, (active, fastest, rounds), *feedback = threads.map(lambda job: job(), jobs)
        self._stages.make_room(density)
        solve = self._floor.potentials.solver(view, learn=stop > state.time)
        directions = self._steer(state, crowd[1], solve, rounds)
        self._keep_directions(state, stop, rounds, directions)

        after, alone, mixture = np.empty_like(density), active, self._mixture
        at_links = self._outlet_widths, fastest, self._room
        rates = [moves.find_rates(self._links, law, flows, widths, *at_links)]
        if mixture:
            mixed = mixture.begin(density, state.total, active)
            if mixed.any() or stop <= state.time:
                alone, together = active & ~mixed, (flows, self._sets_pace, active & mixed, after)
                rates.append(mixture.find_gains(threads, crowd, *together))
                rates.append(mixture.widen_rates(flows, *at_links))
        given = self._tiles, flows, widths, areas, self._sets_pace, density, *self._movers[:2]
        rates += threads.map(lambda span: fluxes.find_gains(*given, alone, after, *span), spans)
        sources = self._sources.rates(
            lambda group: self._at_centroids(
                state,
                group,
                self._median_factor(group),
                lambda: self._first_directions(group, solve, directions),
            )
        )
        rate = max(self._fastest * max(feedback), *rates)
        step = max(min(self._stable_step(state.time, rate), stop - state.time), 0.0)
        threads.map(lambda span: fluxes.advance(areas, density, active, step, after, *span), spans)
        tally, offered = self._cross_links(state, active, step, after)
        if not step:
            return state
        entering, entered, left = offered[:, 0], 0.0, 0.0
        if len(offered):
            admitted = offered * tally.let_in
            self.entrances.keep_waiting(offered - admitted)
            entering = admitted.sum(axis=1) / step
        if sources:
            entered, left, self._sources.waiting = self._sources.add(
                after[..., None], sources, step, _MEAN
            )
        moved = Moved(tally.passing, [tally.leaving], tally.handed_over, entering)
        end = state.time + step if step < stop - state.time else stop
        return self._with_sources(self._advance(state, end, moved, after), entered, left)

    def _keep_directions(
        self, state: State, stop: float, rounds: list[list[_Task]], whole: dict[int, Floats]
    ) -> None:
        """Tell the next steps who opposes whom. `whole` is what `_steer` gave."""
        opposition = self._floor.potentials.opposition
        if not opposition or not (opposition.is_due or stop <= state.time):
            return
        dense = tiles_above(self._tiles, state.total, opposition.threshold / 2)
        for number, _, busy in itertools.chain(*rounds):
            into = opposition.directions[number]
            if number in whole:
                into[:] = whole[number].T
            else:
                self._fields[number].copy_directions(busy is not None, dense, into)
        if stop > state.time:
            opposition.renew()

    def _steer(
        self,
        state: State,
        walking: Floats,
        solve: Callable[[int, Indices], Floats],
        rounds: list[list[_Task]],
    ) -> dict[int, Floats]:
        """Set all widths. Returns the directions of the goals with terms or barred zones."""
        total, widths, remedies, whole = state.total, self._widths, self._remedies, {}

        def work(task: _Task) -> None:
            number, goal, potential = task.number, self._goals[task.number], solve(*task[:2])
            if task.busy is None:
                return
            barred = self._floor.potentials.barred[number]
            if goal.group is None and barred is None:
                directions = self._fields[number].steer(
                    self._threads, task.busy, total, widths[number]
                )
            else:
                directions, widths[number] = remedies.of_cells(number, potential, total, barred)
                whole[number] = directions
            remedies.turn_corners(number, self._points, walking, widths[number])
            slanted = (
                directions[goal.outlets.cells[goal.slanted], :2]
                if len(goal.slanted)
                else directions[:0]
            )
            self._at_outlets[number][:] = goal.outlet_widths(slanted)

        for tasks in rounds:
            self._threads.map(work, tasks)
        remedies.narrow_necks(self._points, state.density, total, widths)
        for number, directions in whole.items():
            self._follow_velocity(state, number, directions)
        if hindrances := self._floor.hindrances:
            steered = [task.number for task in itertools.chain(*rounds) if task.busy is not None]
            remedies.hinder(steered, self._points, (state.density, total, self._pace), widths)
            for number in steered:
                there = total[self._goals[number].outlets.cells]
                self._at_outlets[number] *= hindrances.at_outlets(number, slice(None), there)
        return whole

    def _follow_velocity(self, state: State, number: int, directions: Floats) -> None:
        goal, widths, at_outlets = (
            self._goals[number],
            self._widths[number],
            self._at_outlets[number],
        )
        if goal.group is not None and (group := self._problem.groups[goal.group]).velocity:
            factor = self._floor.factor_of(number)
            at = self._at_centroids(state, goal.group, factor, lambda: directions)
            outlets = velocities.outlet_passages(
                self._grid, goal.outlets, goal.outlets.cells, _MEAN
            )
            widths[:], at_outlets[:] = velocities.steer(
                self._law,
                self._remedies.passable[number],
                (self._passages, outlets),
                (velocities.split_velocity(group, factor, self._law, at), state.total, self._pace),
                (widths, at_outlets),
            )

    @functools.cached_property
    def _passages(self) -> velocities.Passages:
        return velocities.facet_passages(self._grid, self._points)

    def _first_directions(
        self, group: int, solve: Callable[[int, Indices], Floats], known: dict[int, Floats]
    ) -> Floats:
        """In every cell, the direction of those whom a group's source adds."""
        number = self._first_goal(group)
        if number not in known:
            for needed in sorted(with_onward(self._goals, [number])):
                potential = solve(needed, EVERYWHERE)
            goal = self._goals[number]
            known[number] = cell_directions(goal.domain.grid, potential, goal.walls)
        return known[number]

    def _active_at_inlets(self) -> Mask:
        """For each stream, the tiles at and round its inlets."""
        at_inlets = np.zeros((len(self._streams), len(self._pace)))
        for beside in self._grid.facet_cells[self.entrances.facets].T:
            at_inlets[self.entrances.streams[beside >= 0], beside[beside >= 0]] = 1
        active = np.zeros((len(at_inlets), len(self._tiles.first_facet) - 1), bool)
        mark_active(self._tiles, at_inlets, self._walkers, active, TRACE)
        return active

    def _work_for(self, density: Floats) -> _Work:
        active, goals = self._fed.copy(), self._goals
        mark_active(self._tiles, density, self._walkers, active, TRACE)
        if active.tobytes() == self._latest.active.tobytes():
            return self._latest
        fastest = np.zeros(len(goals))
        np.maximum.at(fastest, self._goal_numbers, self._factors * active.any(axis=1))
        busy = {
            n: active[self._goal_numbers == n].any(axis=0) for n in np.flatnonzero(fastest).tolist()
        }
        needed = {
            number: self._tile_vertices.of(tiles)
            if goals[number].domain.grid is self._grid and goals[number].group is None
            else EVERYWHERE
            for number, tiles in busy.items()
        }
        onward = [later for number in busy for _, later in goals[number].onward]
        needed |= dict.fromkeys(with_onward(goals, onward), EVERYWHERE)
        rounds, waiting = [], sorted(needed)
        while waiting:
            ready = [n for n in waiting if not any(m in waiting for _, m in goals[n].onward)]
            rounds.append([_Task(number, needed[number], busy.get(number)) for number in ready])
            waiting = [number for number in waiting if number not in ready]
        self._latest = _Work(active, fastest, rounds)
        return self._latest

    def _cross_links(
        self, state: State, active: Mask, step: float, after: Floats
    ) -> tuple[Tally, Floats]:
        """Add to `after` what crosses the links and doors. Also returns who wanted to come in."""
        links, entrances, count = self._links, self.entrances, len(after)
        mixing = self._mixture.mixing if self._mixture else None
        offered = needed = np.zeros((len(entrances.facets), 2))
        places, may_enter = links.place[:0], np.ones(1)
        if len(offered) and step:
            onward = self._widths[self._goal_numbers[entrances.streams], entrances.facets]
            places = links.place[entrances.receivers(onward)]
            offered = entrances.offer(state.time, step)
            needed = entrances.supply_needed(offered, step)
            if self._two_way_doors.exist:
                may_enter, may_leave = self._two_way_doors.shares(state.density, needed)
                self._outlet_widths *= may_leave
        arrivals = Arrivals(entrances.streams, places, may_enter * offered, needed)
        tally = Tally(
            np.zeros((count, links.counted)),
            np.zeros(self._movers.first_outlet[-1]),
            np.zeros(count),
            np.zeros(offered.shape),
        )
        size, finest = moves.list_moves(
            links, self._movers, active, mixing, self._widths, self._outlet_widths, step, self._room
        )
        work = self._room, size, finest, step, self._flows, state.density, after, tally
        take_local_steps(links, self._law, self._movers, mixing, arrivals, *work)
        return tally._replace(let_in=may_enter * tally.let_in), offered
