"""Finds people who have stopped for good, from two states some time apart.

A stream is idle if hardly any of its people have finished their stage, and its foremost have come
no nearer to that. Idle people are at a standstill unless they queue with others who get on, or wait
for a door, a gate or a closed zone to open, or for the end of someone's delay or dwelling.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import facets_of
from femcrowd.model.groups import terms_of
from femcrowd.model.paths import cells_at
from femcrowd.model.problem import (
    Problem,
    flights_in,
    gates_in,
    slowness_of,
    speed_factors_of,
    streams_in,
)
from femcrowd.stepping.barred import closed_zones, cut_off, shut_gates
from femcrowd.stepping.cautions import (
    MOST,
    Caution,
    caution,
    listed,
    stride_of,
    whereabouts,
    widened,
)
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.state import State

_WATCHED, _BRIEFEST = 40, 10  # times the time for a stride at the free speed
_TRICKLE = 0.02  # of the capacity of a passage one stride wide
_FEW = 0.05  # of the people in question, and of the way that they might have gone


def watch_begins(problem: Problem, until: float) -> float:
    """The time of the earlier state, for a run that ends at `until`."""
    return max(until - _WATCHED * stride_of(problem) / problem.law.free_speed, until / 2)


class Standstills:
    """Compares the states `before` and `after`."""

    def __init__(self, solver: Solver, before: State, after: State) -> None:
        problem = solver.problem
        self._solver, self._problem, self._before, self._after = solver, problem, before, after
        self._mesh, self._streams = problem.mesh, streams_in(problem)
        self._span, stride = after.time - before.time, stride_of(problem)
        slowest = speed_factors_of(problem).min() / (
            problem.law.free_speed * slowness_of(problem).max()
        )
        for flights in flights_in(problem).values():
            slowest = min(
                slowest, *(way.capacity / problem.law.capacity for way in flights.diagrams)
            )
        slowest *= min((own.speed_factor or 1 for own in problem.closures), default=1)
        strides = self._span * problem.law.free_speed / stride
        self._is_long_enough = strides >= max(_BRIEFEST, 1 / slowest)
        self._trickle = _TRICKLE * problem.law.capacity * stride * slowest * self._span
        self._people = after.density @ self._mesh.areas
        self._somebody = min(0.5, 0.01 * (self._people.sum() + after.left))
        sides = facets_of(self._mesh).cells
        self._pairs = sides[sides[:, 1] >= 0]

    def cautions(self) -> list[Caution]:
        """One for each place, the fullest first."""
        found = sorted(self._places(), key=lambda place: -place[0])
        return [caution("standstill", message) for _, message in found[:MOST]]

    def _places(self) -> Iterator[tuple[float, str]]:
        density, areas = self._after.density, self._mesh.areas
        walking = [
            number
            for number, stream in enumerate(self._streams)
            if stream.aim.names and self._people[number] > 0.1 * self._somebody
        ]
        stopped = {n: density[n] * rooms for n in walking if (rooms := self._shut_in(n)).any()}
        shut_in = dict(stopped)
        stopped |= {n: density[n] for n in walking if self._is_idle(n)}
        if not stopped:
            return
        queues = widened(self._mesh, self._after.total > self._problem.law.critical_density)
        held = np.any([own > 1e-3 * own.max() for own in stopped.values()], axis=0) | queues
        labels = topology.label_components(len(areas), self._pairs[held[self._pairs].all(axis=1)])
        people = np.bincount(labels, sum(stopped.values()) * areas * held)
        for label in np.flatnonzero(people >= self._somebody):
            here = labels == label
            streams = [n for n, own in stopped.items() if self._are_some(own, here)]
            trapped = [n for n in shut_in if self._are_some(shut_in[n], here)]
            others = sum(density[n, here] @ areas[here] for n in walking if n not in stopped)
            is_in_moving_queue = others > people[label] / 10 and queues[here].any()
            if trapped or (streams and not is_in_moving_queue and not self._may_go_on(here)):
                cause, cell = self._cause(streams, trapped, here)
                place = whereabouts(self._mesh, self._mesh.centroids[cell], cell)
                count = f"{people[label]:,.0f}" if people[label] >= 10 else f"{people[label]:.2g}"
                state = "cannot get out" if trapped else "have stopped for good"
                yield (
                    people[label],
                    f"{count} people of {self._groups(streams)} {state} {place}: {cause}",
                )

    def _are_some(self, density: Floats, cells: Mask) -> bool:
        return bool(density[cells] @ self._mesh.areas[cells] > 0.1 * self._somebody)

    def _shut_in(self, number: int) -> Mask:
        """The cells from which every way to a stream's goal is shut, and stays so."""
        return cut_off(self._problem, self._streams[number].aim, self._after.time, for_good=True)

    def _is_idle(self, number: int) -> bool:
        """Whether a stream's foremost people stand. Those behind may well mill about."""
        before, after, areas = self._before, self._after, self._mesh.areas
        few = min(self._trickle, _FEW * self._people[number])
        finished = after.passed[number] - before.passed[number]
        if finished > few or not self._is_long_enough:
            return False
        order = np.argsort(self._to_go[number])
        to_go = self._to_go[number][order]
        then, now = ((state.density[number] * areas)[order].cumsum() for state in (before, after))
        foremost = slice(then.searchsorted(3 * few) + 1)
        factor = self._streams[number].speed_factor
        further_on = to_go.searchsorted(to_go[foremost] - _FEW * factor * self._span)
        return finished + (np.append(0, now)[further_on] - then[foremost]).max() <= few

    @cached_property
    def _to_go(self) -> dict[int, Floats]:
        return self._solver.costs_to_go(self._after)

    def _may_go_on(self, here: Mask) -> bool:
        """Whether the people `here` wait for something that will come."""
        near, before, after = widened(self._mesh, here), self._before, self._after
        for number, stream in enumerate(self._streams):
            own = np.maximum(before.density[number], after.density[number])
            if (stream.delay or stream.dwell) and self._are_some(own, near):
                return True
            if not stream.aim.names or not self._are_some(own, here):
                continue
            if self._is_held_up(number, own * here, near):
                return True
            if stream.aim.kind != "leave":
                continue
            for door in (door for door in self._problem.exits if door.name in stream.aim.names):
                if door.opens_after(before.time):
                    return True
                if door.capacity and door.is_open(after.time):
                    is_busy = after.left - before.left >= np.floor(door.capacity * self._span / 2)
                    if is_busy and near[cells_at(self._mesh, door.name)].any():
                        return True
        return False

    def _is_held_up(self, number: int, density: Floats, near: Mask) -> bool:
        """Whether a gate or a closure that keeps back `density` lets people on, now or later."""
        problem, before, after = self._problem, self._before, self._after
        for time in (before.time, after.time) if problem.gates or problem.closures else ():
            waiting = cut_off(problem, self._streams[number].aim, time, for_good=False)
            if self._are_some(density, waiting & ~self._shut_in(number)):
                return True
        passed = abs(after.crossings - before.crossings).sum(axis=0)
        for gate, *_ in gates_in(problem):
            if near[cells_at(self._mesh, gate.name)].any() and gate.capacity != 0:
                least = np.floor((gate.capacity or np.inf) * self._span / 2)
                is_busy = passed[list(self._mesh.lines).index(gate.name)] >= least
                will_open = any(opens > before.time for opens, _ in gate.open)
                if will_open or (is_busy and not gate.wait_at(after.time)):
                    return True
        return False

    def _cause(self, streams: list[int], trapped: list[int], here: Mask) -> tuple[str, int]:
        """The likely cause with its mend, and the cell in which it acts."""
        problem, density = self._problem, self._after.density * here
        densest = int(density[trapped or streams].sum(axis=0).argmax())
        if trapped:
            names = dict.fromkeys(name for n in trapped for name in self._streams[n].aim.names)
            doors = [door.name for door in problem.exits if door.name in names]
            now = self._after.time
            gates, zones = shut_gates(problem, now, True), closed_zones(problem, now, True)
            if gates or zones:
                doors = [d.name for d in problem.exits if d.name in doors and not d.is_open(now)]
                barriers = dict.fromkeys(
                    [*(g.name for g in gates), *(z.name for z in zones), *doors]
                )
                return (
                    f"every way to their goal is barred for good, by {listed(barriers, 'or')}; "
                    "change `open`, `capacity` or `during`, or give them another way"
                ), densest
            return (
                f"every exit that they can reach ({listed(doors)}) is shut and never opens again; "
                "change `open` or `capacity`, or add another exit to their route"
            ), densest
        groups = [problem.groups[self._streams[number].group] for number in streams]
        if terms := sorted({term for group in groups for term in terms_of(group)} - {"source"}):
            return (
                f"nobody there has got on in the last {self._span:.0f} s, probably as their own "
                f"{' or '.join(terms)} bars the way to their goal; check it, or raise until if it "
                "lets them go later"
            ), densest
        aims = [self._streams[number].aim for number in streams]
        by_aim = [density[streams][[aim == own for own in aims]].sum(axis=0) for aim in set(aims)]
        if len(by_aim) == 1:
            return (
                f"nobody there has got on in the last {self._span:.0f} s, so their goal "
                f"{listed(aims[0].names, 'or')} seems out of reach; look for a gap that is too "
                "narrow for them or for the cells, or for others who stand in the way"
            ), densest
        mend = "keep them apart, or run the continuum model with its mixture flux"
        if problem.two_way == "hughes":
            mend = (
                'that is a flaw of two_way = "hughes" and rare in real crowds; remove that setting'
            )
        goals = dict.fromkeys(name for aim in aims for name in aim.names)
        return f"those who head for {listed(goals)} block each other; {mend}", self._front(by_aim)

    def _front(self, densities: list[Floats]) -> int:
        """The cell at which two of `densities` are most mixed."""
        around = np.sort([own[self._pairs].sum(axis=1) for own in densities], axis=0)
        return int(self._pairs[around[-2].argmax(), 0])

    def _groups(self, streams: list[int]) -> str:
        groups = self._problem.groups
        return listed(dict.fromkeys(groups[self._streams[n].group].name for n in streams))
