"""Moves people on from one stream to the next where they stand, so the total does not change."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.model.streams import STAND, Stream, after_fork
from femcrowd.stepping.route_choice.choosing import Chooser

_EVERYWHERE = slice(None)
_ROUNDING = 1e-9  # people


class Spots(Protocol):
    """What a change of stage needs of a goal, on the mesh or on square cells.

    Attributes:
        cells: where people have reached its place, and `density` how closely they dwell there.
    """

    cells: Indices
    density: float

    def make_room(self, people: float, standing: Floats) -> None:
        """Aim at the free spots, when `people` dwell here and each cell has density `standing`."""


class Stages:
    """The changes of stage between steps. Crossings are made by the schemes, within a step.

    Densities have the shape (streams, cells), or (streams, cells, nodes) for polynomials.

    Args:
        goals: the goal of each stream.
        areas: of each cell.
        choosers: for each stream that is a fork, what shares its people out among the routes.

    Attributes:
        node_weights: each node's share in a cell's mean.
    """

    def __init__(
        self,
        streams: Sequence[Stream],
        goals: Sequence[Spots],
        areas: Floats,
        choosers: Mapping[int, Chooser],
    ) -> None:
        self._streams, self._goals, self._areas, self._choosers = streams, goals, areas, choosers
        self.node_weights = np.ones(1)
        # For each stream that dwells: when each batch is due to go on, its cells and its density.
        self._batches: dict[int, deque[tuple[float, Indices, Floats]]] = {
            number: deque() for number, stream in enumerate(streams) if stream.dwell
        }
        # For each place that serves a limited number: the streams that come to it.
        self._queues: dict[tuple[str, ...], list[int]] = {}
        for number, stream in enumerate(streams):
            if stream.aim.places:
                self._queues.setdefault(stream.aim.names, []).append(number)
        # For each of those streams: the places freed in this step, and the sum of their times.
        self._freed = np.zeros((len(streams), 2))

    def make_room(self, density: Floats) -> None:
        """Show those who come to dwell where there is room."""
        if self._batches:
            standing = {number: self._means(density[number]) for number in self._batches}
            total = sum(standing.values(), np.zeros(len(self._areas)))
            for goal, first in {self._goals[n - 1]: n - 1 for n in standing}.items():
                coming = self._queues.get(self._streams[first].aim.names) or [
                    number - 1 for number in standing if self._goals[number - 1] is goal
                ]
                own = [standing[number + 1] for number in coming]
                goal.make_room(float(sum(values @ self._areas for values in own)), total)

    def move_on(self, density: Floats, start: float, end: float) -> tuple[Floats, float]:
        """Change `density` after a step. Returns who went on from each stream, and who left."""
        moved, gone = np.zeros(len(density)), 0.0
        for number, stream in enumerate(self._streams):
            if stream.aim.fork:
                self._choose(number, after_fork(number, stream.aim.fork), density, end)
                continue
            due = None if stream.aim.places else self._due(number, density, start, end)
            if due is None:
                continue
            cells, shares = due
            amounts = self._hand_on(number, density, cells, shares)
            moved[number] = amounts @ self._areas[cells]
            gone += 0.0 if stream.then else moved[number]
            if stream.aim.kind == "dwell" and moved[number] > 0:
                due_time = end + self._streams[number + 1].dwell
                self._batches[number + 1].append((due_time, np.asarray(cells), amounts))
        for queue in self._queues.values():
            moved[queue] = self._serve(queue, density, start, end)
        return moved, gone

    def pass_waypoints(self, density: Floats) -> Floats:
        """Move on those who walk straight on, within a step. Returns who did, from each stream."""
        moved = np.zeros(len(density))
        for number, stream in enumerate(self._streams):
            if stream.aim.kind == "reach" and stream.then:
                cells = self._goals[number].cells
                moved[number] = self._hand_on(number, density, cells, 1.0) @ self._areas[cells]
        return moved

    def _serve(self, queue: list[int], density: Floats, start: float, end: float) -> Floats:
        """Give the free places to those of the streams `queue` who are there. Returns how many.

        A place that is taken again at once is taken from the moment when it fell free, and not
        from the step's end. So a busy one serves exactly one person in each dwell.
        """
        areas, moved = self._areas, np.zeros(len(queue))
        (freed, times), self._freed[queue] = self._freed[queue].sum(axis=0), 0
        served = sum(self._means(density[number + 1]) @ areas for number in queue)
        free = (self._streams[queue[0]].aim.places or 0) - served
        if free < _ROUNDING:
            return moved
        present = np.zeros((len(queue), len(areas)))
        for row, number in enumerate(queue):
            cells = self._goals[number].cells
            present[row, cells] = self._means(density[number, cells])
        standing = np.sum([self._means(density[other]) for other in self._batches], 0)
        room = np.array([self._goals[number].density for number in queue])[:, None] - standing
        shares = _share(room, np.broadcast_to(present.sum(axis=0), room.shape)) * (present > 0)
        ready = float((shares * present).sum(axis=0) @ areas)
        if not ready:
            return moved
        shares *= min(free / ready, 1.0)
        begins = max(end + (times - freed * end) / max(min(free, ready), freed), start)
        for row, number in enumerate(queue):
            if len(cells := np.flatnonzero(shares[row])):
                amounts = self._hand_on(number, density, cells, shares[row, cells])
                due_time = begins + self._streams[number + 1].dwell
                self._batches[number + 1].append((due_time, cells, amounts))
                moved[row] = amounts @ areas[cells]
        return moved

    def _hand_on(
        self, number: int, density: Floats, cells: Indices | slice, shares: Floats | float
    ) -> Floats:
        """Give `shares` of a stream's people in `cells` to the next. Returns their density."""
        going = (density[number, cells].T * shares).T
        density[number, cells] -= going
        for share, later in self._streams[number].then:
            density[later, cells] += share * going
        return self._means(going)

    def _choose(self, number: int, onward: range, density: Floats, time: float) -> None:
        """Empty a fork into the streams `onward`, and the routes to shut doors into the first."""
        chooser, people = self._choosers[number], self._means(density[number]) * self._areas
        cells = np.flatnonzero(people)
        if len(cells):
            shares = chooser.shares(
                np.array([*map(self._means, density)]), time, cells, people[cells]
            )
            going, density[number, cells] = density[number, cells], 0
            for later, share in zip(onward, shares, strict=True):
                density[later, cells] += (going.T * share).T
        for route in np.flatnonzero(chooser.given_up()):
            density[onward[0]] += density[onward[1 + route]]
            density[onward[1 + route]] = 0

    def _due(
        self, number: int, density: Floats, start: float, end: float
    ) -> tuple[Indices | slice, Floats | float] | None:
        """The cells at which people of one stream go on now, and the share of them that does."""
        stream, goal = self._streams[number], self._goals[number]
        if stream.aim.kind == "dwell":
            standing = np.sum(
                [self._means(density[other, goal.cells]) for other in self._batches], 0
            )
            return goal.cells, _share(
                goal.density - standing, self._means(density[number, goal.cells])
            )
        if stream.aim.kind == "reach":
            return goal.cells, 1.0
        if stream.aim != STAND:
            return None
        if stream.delay:
            before = stream.delay.share_above(start) if start else 1.0
            after = stream.delay.share_above(end)
            return (_EVERYWHERE, 1 - after / before) if start < end and after < before else None
        if stream.dwell:
            batches, leaving = self._batches[number], np.zeros(len(self._areas))
            while batches and batches[0][0] <= end + (end - start) / 2:
                time, cells, amounts = batches.popleft()
                leaving[cells] += amounts
                if self._streams[number - 1].aim.places:
                    self._freed[number - 1] += amounts @ self._areas[cells] * np.array([1, time])
            cells = np.flatnonzero(leaving)
            return cells, _share(leaving[cells], self._means(density[number, cells]))
        return _EVERYWHERE, 1.0

    def _means(self, density: Floats) -> Floats:
        return density if density.ndim == 1 else density @ self.node_weights

    def memory(self) -> Floats:
        """The batches, as rows of stream, time, cell and density."""
        rows = [
            np.column_stack([np.full((len(cells), 2), (number, time)), cells, amounts])
            for number, batches in self._batches.items()
            for time, cells, amounts in batches
        ]
        return np.concatenate([np.empty((0, 4)), *rows])

    def recall(self, rows: Floats) -> None:
        """Take up what `memory` gave."""
        for batches in self._batches.values():
            batches.clear()
        for batch in np.split(rows, np.flatnonzero(np.diff(rows[:, :2], axis=0).any(axis=1)) + 1):
            if len(batch):
                self._batches[int(batch[0, 0])].append(
                    (batch[0, 1], batch[:, 2].astype(int), batch[:, 3])
                )


def _share(wanted: Floats, present: Floats) -> Floats:
    return np.divide(
        np.maximum(wanted, 0),
        present,
        out=np.ones_like(present),
        where=present > np.maximum(wanted, 0),
    )
