"""Lets whole people in where there is room for them, and keeps the queues outside."""

from collections.abc import Mapping

import numpy as np

from femcrowd.alternatives.agents.direction_fields import DirectionFields
from femcrowd.alternatives.agents.floor import Floor
from femcrowd.alternatives.agents.people import ARRIVING, ENTERING, PERSON, Population
from femcrowd.alternatives.agents.placing import whole
from femcrowd.alternatives.agents.tracing import CROSSING, LONGEST_PATH, outward, trace
from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled
from femcrowd.meshing.mesh import facets_of
from femcrowd.model.problem import Problem
from femcrowd.stepping.entrances import Entrances

_TRIES = 6  # spots for each person in each step
_LEAST_ROOM, _AMPLE_ROOM = 0.25, 1.0  # m between bodies: to come in, and to do so at full speed
_PARTY_WIDTH = 1.0  # m to either side of the leader


class Queues(Entrances):
    """The n-th person of an inflow arrives when its running total passes n − ½.

    `waiting` of the base class stays zero, so that `offer` gives the new arrivals alone.
    """

    def __init__(self, problem: Problem, floor: Floor, population: Population) -> None:
        super().__init__(problem)
        self._floor, self._population = floor, population
        self._groups = [n for n, group in enumerate(problem.groups) for _ in group.inflow]
        self._inlets = [np.flatnonzero(self._queues == q) for q in range(len(self._groups))]
        self._cells = np.where(self._sides < 0, self._sides[:, :1], self._sides)
        of_cell = facets_of(problem.mesh).of_cell
        self._cell_sides = (of_cell[self._cells] == self.facets[:, None, None]).argmax(axis=2)
        self._weights = self._shares.copy()  # of each inlet among the latest arrivals
        # For each queue: who is due, who has come in, and the id and place of the latest leader.
        self._tallies = np.zeros((4, len(self._groups)))

    def total(self) -> float:
        if self.end == np.inf:
            return np.inf
        return float(sum(whole(each.between(0, each.end)) for each in self._arrivals.values()))

    def outside(self) -> float:
        """The people who have arrived, and are not yet in."""
        return float((whole(self._tallies[0]) - self._tallies[1]).sum())

    def admit(
        self, directions: DirectionFields, people: np.ndarray, next_id: int, time: float, end: float
    ) -> tuple[np.ndarray, Floats]:
        """`people` with those who come in by `end`, and how many did so at each inlet."""
        due, admitted = self._tallies[:2]
        offered, entering = self.offer(time, end - time).sum(axis=1), np.zeros(len(self.facets))
        new = np.bincount(self._queues, offered)
        due += new
        np.copyto(self._weights, offered, where=new[self._queues] > 0)
        waiting = np.flatnonzero(whole(due) > admitted)
        if not len(waiting):
            return people, entering
        chance = self._population.chance(ENTERING, round(end * 1e6))
        waiting = chance.permutation(waiting).tolist()
        while waiting:  # in turns, as queues may share a line
            queue = waiting.pop(0)
            size, ready = self._population.party_sizes[self._groups[queue]], whole(due[queue])
            if queue not in self._arrivals or end < self._arrivals[queue].end:
                ready -= ready % size  # a party waits until it is complete
            if admitted[queue] < ready and (
                found := self._enter(directions, people, queue, chance)
            ):
                person, inlet = found
                if not admitted[queue] % size:
                    self._tallies[2, queue] = next_id
                person["id"], person["leader"] = next_id, self._tallies[2, queue]
                people, next_id = np.concatenate([people, person], dtype=PERSON), next_id + 1
                admitted[queue] += 1
                entering[inlet] += 1
                waiting.append(queue)
        return people, entering

    def _enter(
        self,
        directions: DirectionFields,
        people: np.ndarray,
        queue: int,
        chance: np.random.Generator,
    ) -> tuple[np.ndarray, int] | None:
        """The next person of a queue on the floor, and their inlet; or None if there is no room."""
        group, inlets, population = self._groups[queue], self._inlets[queue], self._population
        size, stream = population.party_sizes[group], self.streams[inlets[0]]
        party, member = divmod(int(self._tallies[1, queue]), size)
        person = population.draw(population.chance(ARRIVING, queue, party), group, size, party)
        person = person[member : member + 1]
        person["stream"] = stream
        places = chance.random(_TRIES)
        if member:
            width = min(_PARTY_WIDTH / self._lengths[inlets].sum(), 1.0)
            middle = self._tallies[3, queue]
            places = np.interp(places, [0, 1], [max(middle - width, 0), min(middle + width, 1)])
        running = self._weights[inlets].cumsum()
        tried = inlets[running.searchsorted(places * running[-1]).clip(max=len(inlets) - 1)]
        cells, sides = self._cells[tried], self._cell_sides[tried]
        # On an inner line they come in on its downhill side, which is the left if they cross it.
        gates = directions.posts.gates[directions.posts.goals[stream]]
        heights = np.where(
            gates[cells, sides] == CROSSING, np.inf, directions.heights(stream, cells)
        )
        sides = (3 * cells + sides)[np.arange(_TRIES), heights.argmin(axis=1)]
        shares = chance.uniform(0.02, 0.98, _TRIES)
        best = _step_in(self._floor, gates, people, sides, shares, person)
        if best < 0:
            return None
        person["vx"] *= self._factors[inlets[0]] * directions.posts.pace[person["cell"]]
        person["vy"] *= self._factors[inlets[0]] * directions.posts.pace[person["cell"]]
        if not member:
            self._tallies[3, queue] = places[best]
        return person, tried[best]

    def memory(self) -> dict[str, Floats]:
        """All that later arrivals depend on."""
        return {"tallies": self._tallies.copy(), "weights": self._weights.copy()}

    def recall(self, memory: Mapping[str, Floats]) -> None:
        """Take up what `memory` gave."""
        self._tallies, self._weights = memory["tallies"].copy(), memory["weights"].copy()

    def compile(self, directions: DirectionFields, people: np.ndarray) -> None:
        """Run the compiled loop on nothing."""
        nowhere, person = np.empty(0, np.int64), np.zeros(1, PERSON)
        _step_in(self._floor, directions.posts.gates[0], people, nowhere, np.empty(0), person)


@compiled
def _step_in(
    floor: Floor,
    gates: Indices,
    people: np.ndarray,
    sides: Indices,
    shares: Floats,
    new: np.ndarray,
) -> int:
    """Put `new[0]` just inside one of `sides`, at its share along it. Returns which, or −1.

    They take the first spot with ample room, or else the roomiest, and walk in at right angles.
    """
    corners, beyond, person = floor.corners, floor.beyond, new[0]
    path = np.empty(LONGEST_PATH, np.int64)
    best, most = -1, _LEAST_ROOM
    for number in range(len(sides)):
        cell, side = sides[number] // 3, sides[number] % 3
        share, other = shares[number], (side + 1) % 3
        x = (1 - share) * corners[cell, side, 0] + share * corners[cell, other, 0]
        y = (1 - share) * corners[cell, side, 1] + share * corners[cell, other, 1]
        x, y = x + 1e-3 * (floor.centres[cell, 0] - x), y + 1e-3 * (floor.centres[cell, 1] - y)
        room = _AMPLE_ROOM
        for row in range(len(people)):
            line = (x, y, people[row].x - x, people[row].y - y)
            bodies = person.radius + people[row].radius
            is_near = line[2] ** 2 + line[3] ** 2 < (room + bodies) ** 2
            if is_near and trace(corners, beyond, gates, cell, line, path)[2] < 0:
                room = np.sqrt(line[2] ** 2 + line[3] ** 2) - bodies
        if room > most:
            best, most = number, room
            out_x, out_y = outward(corners, cell, side)
            person.x, person.y, person.cell = x, y, cell
            speed = person.speed * room / _AMPLE_ROOM
            person.vx, person.vy = -speed * out_x, -speed * out_y
    return best
