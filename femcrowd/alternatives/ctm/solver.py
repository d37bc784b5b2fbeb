"""The time step of the cell transmission model."""

from collections.abc import Mapping

import numpy as np

from femcrowd.alternatives.ctm.flows import Crowding, Flows, Moves
from femcrowd.alternatives.ctm.gates import exit_gates, let_through, share_within, width_gates
from femcrowd.alternatives.ctm.lattice import OUTSIDE, Lattice
from femcrowd.alternatives.ctm.ledger import Ledger
from femcrowd.alternatives.ctm.links import UNITS
from femcrowd.alternatives.ctm.settings import Settings
from femcrowd.alternatives.ctm.steering import Steering
from femcrowd.alternatives.ctm.stretches import Stretches
from femcrowd.alternatives.ctm.tallies import Tallies
from femcrowd.arrays import Floats, Indices
from femcrowd.model.problem import Problem, start_of
from femcrowd.stepping.on_floor import FloorSolver
from femcrowd.stepping.stages import Stages
from femcrowd.stepping.state import State
from femcrowd.transport.necks import necks_of
from femcrowd.transport.tables import NOBODY

_FULL = 1 - 2e-13  # a margin of a few digits, so that no mean of cells rounds past the jam


class CellSolver(FloorSolver):
    """Its unknowns are each stream's densities in the square cells."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem)
        law, size, inlets = problem.law, settings.cell_size, self.entrances.facets
        necks, self.cell_size = necks_of(self._grid, (), size), size
        self._lattice = lattice = Lattice(problem, size, necks, self._goals, inlets)
        interval = size / (law.free_speed * self._factors.max() * lattice.pace.max())
        self._ledger = Ledger(lattice, len(self._streams), interval, _FULL * law.jam_density)
        goal_lists = [stream.aim.names for stream in self._streams]
        self._flows = Flows(law, lattice, settings.conversion, [*map(goal_lists.index, goal_lists)])
        self._reroutes = settings.reroute
        self._widths = width_gates(problem, lattice, necks)
        self._stretches = Stretches(problem, lattice)
        self._exits = exit_gates(problem, lattice)
        self._steering = Steering(
            problem,
            self._grid,
            lattice,
            self._goals,
            self._goal_numbers,
            lambda: self._ledger.felt.sum(axis=0),
        )
        goals = [self._steering.goals[goal] for goal in self._goal_numbers]
        self._cell_stages = Stages(
            self._streams, goals, lattice.cells.areas, self._steering.choosers
        )
        self._hands_over = np.array([goal.hands_over for goal in goals])
        self._tallies = Tallies(problem, lattice, goals, inlets)
        self._first_walkers = self._walking_from(self.entrances.streams)  # of each inlet

    def start(self) -> State:
        ledger, on_mesh = self._ledger, start_of(self._problem) * _FULL
        ledger.staying = on_mesh @ self._lattice.cells.means.T
        self._cell_stages.make_room(ledger.staying)
        passed, left = self._cell_stages.move_on(ledger.staying, 0.0, 0.0)
        crossed, backward = self._tallies.of_start(on_mesh)
        return self._state(0.0, 0.0, left, crossed, backward, passed)

    def step(self, state: State, stop: float) -> State:
        if stop <= state.time:
            return state
        ledger, lattice = self._ledger, self._lattice
        end = min(ledger.next_beat(state.time), stop)
        step = end - state.time
        moves, crowding, potentials = self._wishes(ledger.felt, state.time)
        possible = self._flows.possible(crowding, moves)
        wanted = step * possible * self._factors[moves.streams]
        possible *= ledger.able(moves.streams, moves.passages, wanted)

        offered = self.entrances.offer(state.time, step)
        pieces, arriving = self._arrivals(offered, step, potentials)
        streams = np.append(moves.streams, self.entrances.streams[lattice.inlet_of[pieces]])
        passages = np.append(moves.passages, lattice.inlets[pieces])
        possible = np.append(possible, arriving / self._factors[streams[len(possible) :]])
        people = step * self._actual(crowding, streams, passages, possible)
        people *= ledger.fitting(passages, people)
        admitted = people[len(moves.streams) :]
        if len(offered):
            came = np.bincount(lattice.inlet_of[pieces], admitted, len(offered))
            refused: Floats = 1 - share_within(came, offered.sum(axis=1))
            self.entrances.keep_waiting(offered * refused[:, None])

        crosses, leaves = self._hands_over[streams, passages], lattice.takers[passages] == OUTSIDE
        ledger.book(streams, streams + crosses, passages, people)
        ledger.land(state.time, end)
        went_on, gone = self._cell_stages.move_on(ledger.staying, state.time, end)
        crossed, backward = self._tallies.of_moves(streams, passages, people)
        return self._state(
            end,
            state.entered + float(admitted.sum()),
            state.left + float(people[leaves].sum() + gone),
            state.crossings + crossed,
            state.backward + backward,
            state.passed
            + went_on
            + np.bincount(streams, people * (crosses | leaves), len(went_on)),
        )

    def _wishes(self, density: Floats, time: float) -> tuple[Moves, Crowding, dict[int, Floats]]:
        """The moves that people want, the crowding, and the potentials."""
        total = density.sum(axis=0)
        self._cell_stages.make_room(density)
        cost = self._steering.cost(total * self._reroutes)
        moves, potentials = self._steering.moves(density, cost, time, self._first_walkers)
        return moves, self._flows.crowding(density, moves), potentials

    def _actual(
        self, crowding: Crowding, streams: Indices, passages: Indices, possible: Floats
    ) -> Floats:
        """People/s. Groups share room by their effective flows, Hughes' (4.7)."""
        flows, count = self._flows.merged(crowding, passages, possible), len(self._lattice.widths)
        flows *= let_through(self._widths, count, passages, flows)
        flows *= self._stretches.let_through(streams, passages, flows) * self._factors[streams]
        return flows * let_through(self._exits, count, passages, flows)

    def _arrivals(
        self, offered: Floats, step: float, potentials: Mapping[int, Floats]
    ) -> tuple[Indices, Floats]:
        """The pieces of inlets on the side where people walk on, and the people/s at each."""
        lattice, count = self._lattice, len(offered)
        inlet, sides = lattice.inlet_of, lattice.entering.sides
        cells, lengths = lattice.takers[lattice.inlets], lattice.widths[lattice.inlets]
        goals, ahead = self._goal_numbers[self._first_walkers], np.full((count, 2), np.inf)
        for goal in np.unique(goals).tolist():
            own = goals[inlet] == goal
            # Those who come in at the line that they must cross have all of the way before them.
            on_line = self._goals[goal].hands_over[self.entrances.facets[inlet[own]]]
            values = np.nan_to_num(potentials[goal][cells[own]]) * np.where(on_line, -1, 1)
            np.minimum.at(ahead, (inlet[own], sides[own]), values)
        pieces = np.flatnonzero(sides == ahead.argmin(axis=1)[inlet])
        inlet, lengths = inlet[pieces], lengths[pieces]
        pace = np.zeros((count, 1))
        np.maximum.at(pace[:, 0], inlet, lattice.door_pace[cells[pieces]])
        rates = self.entrances.accept(offered, self._law.capacity * pace, step).sum(axis=1) / step
        return pieces, rates[inlet] * lengths / np.bincount(inlet, lengths)[inlet]

    def _state(
        self, time: float, entered: float, left: float, net: Floats, back: Floats, passed: Floats
    ) -> State:
        shown, waiting = self._ledger.shown, float(self.entrances.waiting.sum())
        density = np.ascontiguousarray((self._lattice.cells.onto_mesh @ shown.T).T)
        total = density.sum(axis=0)
        return State(
            time, density, total, entered, left, waiting, net, passed, shown, backward=back
        )

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        assert state.unknowns is not None
        lattice = self._lattice
        moves, crowding, _ = self._wishes(state.unknowns, state.time)
        possible = self._flows.possible(crowding, moves)
        flows = self._actual(crowding, moves.streams, moves.passages, possible) / moves.widths
        in_cells = np.zeros((len(lattice.pace), 2))
        vectors = flows[:, None] * UNITS[lattice.directions[moves.passages]]
        np.add.at(in_cells, lattice.senders[moves.passages], vectors)
        total = np.where(state.total > NOBODY, state.total, np.inf)
        return super().fields(state)[0], lattice.cells.onto_mesh @ in_cells / total[:, None]

    def set_doors(self, time: float) -> None:
        super().set_doors(time)
        for goal in self._steering.goals:
            goal.set_doors()

    def memory(self) -> dict[str, Floats]:
        return super().memory() | self._ledger.memory() | {"standing": self._cell_stages.memory()}

    def recall(self, memory: Mapping[str, Floats], time: float) -> None:
        super().recall(memory, time)
        self._ledger.recall(memory)
        self._cell_stages.recall(memory["standing"])
