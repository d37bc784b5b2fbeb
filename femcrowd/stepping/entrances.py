"""Lets arrivals in as fast as the floor takes them, and keeps the queues outside."""

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.arrivals import arrivals_of
from femcrowd.model.problem import Problem, speed_factors_of, streams_in
from femcrowd.transport.grid import gauss_rule

_MOMENTS = gauss_rule(2)[0]


class Entrances:
    """All inflows of a problem. An inlet is one facet of one inflow, for one speed class.

    Attributes:
        streams, facets: the stream and facet of each inlet.
        waiting: the people queueing at each inflow, by speed class.
        end: the time after which nobody arrives; infinite if that is unknown.
        jumps: the times at which a rate jumps.
    """

    def __init__(self, problem: Problem) -> None:
        streams = streams_in(problem)
        fed = [(n, problem.groups[own.group]) for n, own in enumerate(streams) if own.is_first]
        inflows = [(n, inflow) for n, group in fed for inflow in group.inflow]
        self._class_shares = np.array([streams[n].share for n, _ in inflows])
        facets = [line_facets(problem.mesh, inflow.line)[0] for _, inflow in inflows]
        self._arrivals = {
            queue: arrivals_of(inflow.rate, inflow.interpolation)
            for queue, (_, inflow) in enumerate(inflows)
            if inflow.flux is None
        }
        self._queues = np.repeat(np.arange(len(inflows)), [len(part) for part in facets])
        self.facets: Indices = np.concatenate([np.empty(0, np.int64), *facets])
        self.streams: Indices = np.array([n for n, _ in inflows], np.int64)[self._queues]
        self._sides = facets_of(problem.mesh).cells[self.facets]
        self._lengths = facets_of(problem.mesh).lengths[self.facets]
        self._shares = self._lengths / np.bincount(self._queues, self._lengths)[self._queues]
        self._factors = speed_factors_of(problem)[self.streams]
        self._shared_facet = np.unique(self.facets, return_inverse=True)[1]
        self._are_shared = len(np.unique(self.facets)) < len(self.facets)
        self.waiting: Floats = np.zeros(len(inflows))
        lines = np.array([inflow.line for _, inflow in inflows], object)[self._queues]
        self._gates = [(gate, lines == gate.name) for gate in problem.gates if gate.name in lines]
        self._held_back: Floats | float = 0.0  # at each inlet, by a gate in this step
        self._fluxes = [
            (inflow.flux, np.flatnonzero(self._queues == queue))
            for queue, (_, inflow) in enumerate(inflows)
            if inflow.flux is not None
        ]
        self._ends = problem.mesh.points[facets_of(problem.mesh).vertices[self.facets]]
        self.use_points(2)
        self.jumps = {time for arrivals in self._arrivals.values() for time in arrivals.jumps}
        ends_of_rates = [arrivals.end for arrivals in self._arrivals.values()]
        self.end = np.inf if self._fluxes else max(ends_of_rates, default=0.0)

    def use_points(self, count: int) -> None:
        """Let people in at `count` Gauss points of each inlet."""
        along, self._point_shares = gauss_rule(count)
        self._point_lengths = self._lengths[:, None] * self._point_shares
        self._places = np.einsum("eg,fex->xfg", np.array([1 - along, along]), self._ends)

    def total(self) -> float:
        """The number of people who will ever arrive; infinite if the arrivals never end."""
        if self.end == np.inf:
            return np.inf
        everyone = {queue: own.between(0, self.end) for queue, own in self._arrivals.items()}
        return sum(float(self._class_shares[queue]) * people for queue, people in everyone.items())

    def widths(self, cell_count: int) -> Floats:
        """For each cell, the most width × speed factor through which people can enter it."""
        widest = np.zeros(len(self.facets))
        np.maximum.at(widest, self._shared_facet, self._lengths * self._factors)
        sides = self._sides[np.unique(self.facets, return_index=True)[1]]
        facet, side = np.nonzero(sides >= 0)
        return np.bincount(sides[facet, side], widest[facet], cell_count).astype(float)

    def receivers(self, onward: Floats) -> Indices:
        """The cell behind each inlet. On an inner line, `onward` > 0 picks the facet's second."""
        first, second = self._sides.T
        return np.where((onward > 0) & (second >= 0), second, first)

    def offer(self, time: float, step: float) -> Floats:
        """The people who want to come in during a step, at the points of each inlet."""
        offered = self._arriving(time, time + step, time + step / 2, self.waiting)
        return offered * self._through_gates(offered, time, step)

    def offer_over_time(self, time: float, step: float) -> tuple[Floats, Floats]:
        """`offer` to fourth order, and its rise from the step's start to its end."""
        middle, (first, second) = time + step / 2, time + step * _MOMENTS
        early = self._arriving(time, middle, first, self.waiting / 2)
        late = self._arriving(middle, time + step, second, self.waiting / 2)
        offered, slopes = early + late, np.full((len(early), 1), 4.0)
        for _, inlets in self._fluxes:
            slopes[inlets] = 2 / (_MOMENTS[1] - _MOMENTS[0])
        rise = np.clip(slopes * (late - early), -2 * offered, 2 * offered)
        shares = self._through_gates(offered, time, step)
        return shares * offered, shares * rise

    def _through_gates(self, offered: Floats, time: float, step: float) -> Floats | float:
        """The share of those `offered` that a gate on their entrance lets through."""
        if not self._gates:
            return 1.0
        shares = np.ones((len(offered), 1))
        for gate, inlets in self._gates:
            most = 0.0 if gate.wait_at(time) else step * gate.capacity if gate.capacity else np.inf
            if (wanted := offered[inlets].sum()) > most:
                shares[inlets] = most / wanted
        self._held_back = ((1 - shares) * offered).sum(axis=1)
        return shares

    def _arriving(self, start: float, end: float, moment: float, queueing: Floats) -> Floats:
        """Those who are `queueing` or come between two times. A flux is taken at one `moment`."""
        queues = queueing.copy()
        for queue, arrivals in self._arrivals.items():
            queues[queue] += self._class_shares[queue] * arrivals.between(start, end)
        offered = np.outer(queues[self._queues] * self._shares, self._point_shares)
        for flux, inlets in self._fluxes:
            x, y = self._places[:, inlets]
            values = checks.sample(flux, "the inflow's flux", x, y, np.full_like(x, moment))
            values = values * self._class_shares[self._queues[inlets], None]
            offered[inlets] += values * self._point_lengths[inlets] * (end - start)
        return offered

    def accept(self, offered: Floats, supply: Floats, step: float) -> Floats:
        """Those of `offered` who fit, given the supply behind each point of each inlet."""
        needed = self.supply_needed(offered, step)
        return offered * np.divide(supply, needed, out=np.ones_like(needed), where=needed > supply)

    def supply_needed(self, offered: Floats, step: float) -> Floats:
        """The people/(m·s) that the floor must take behind each point for all to fit."""
        # Groups on one facet share it by their effective flow, Hughes' (4.7).
        wanted = offered / self._factors[:, None]
        if self._are_shared:
            sums = np.zeros_like(offered)
            np.add.at(sums, self._shared_facet, wanted)
            wanted = sums[self._shared_facet]
        return wanted / (self._point_lengths * step)

    def keep_waiting(self, refused: Floats) -> None:
        """End a step: those `refused` at the inlets form the queues."""
        self.waiting = np.bincount(self._queues, refused.sum(axis=1) + self._held_back).astype(
            float
        )
