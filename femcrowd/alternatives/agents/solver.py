"""One step of the particle model, and what it shares with the continuum."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from femcrowd import checks
from femcrowd.alternatives.agents import corners, crowding, forces, intents
from femcrowd.alternatives.agents.direction_fields import DirectionFields
from femcrowd.alternatives.agents.floor import SIGHT, floor_of, in_gaps
from femcrowd.alternatives.agents.itinerary import Itinerary
from femcrowd.alternatives.agents.laying import lay
from femcrowd.alternatives.agents.people import Population
from femcrowd.alternatives.agents.placing import starting_crowd, whole
from femcrowd.alternatives.agents.queues import Queues
from femcrowd.alternatives.agents.settings import Settings
from femcrowd.alternatives.agents.tracing import move
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import note
from femcrowd.meshing.mesh import facets_of
from femcrowd.model.groups import Inflow
from femcrowd.model.problem import Problem, start_of
from femcrowd.stepping.on_floor import FloorSolver
from femcrowd.stepping.state import State
from femcrowd.stepping.totals import Moved
from femcrowd.transport import perception
from femcrowd.transport.directions import cell_directions
from femcrowd.transport.perception import View
from femcrowd.transport.potentials import Potentials

_REFRESH = 0.5  # s between solves of the potentials
_SLOWEST_SEEN = 0.2  # of the free speed; no crowd seems slower when choosing a way
_GAP_COST = 200.0  # the factor on the cost of a gap that is narrower than a body
_FASTEST, _HASTIEST = 2.5, 1.25  # m/s, and a speed factor; any greater divide the time step


class Particles(FloorSolver):
    """People as discs, steered by the potentials of the continuum's goals."""

    entrances: Queues
    cell_size = 0.0

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem)
        mesh, law, streams = problem.mesh, problem.law, self._streams
        self._settings, self._walls = settings, floor_of(mesh)
        self._speeds = crowding.speed_table(law if settings.follow_law else None)
        self._population = Population(problem, settings)
        self.entrances = Queues(problem, self._walls, self._population)
        self._directions = DirectionFields(
            problem, streams, self._goals, self._goal_numbers, self.entrances
        )
        goals = [self._goals[goal] for goal in self._goal_numbers]
        ease = self._pace / np.where(
            in_gaps(mesh, self._walls, 2 * settings.radius), _GAP_COST, 1.0
        )
        self._steering = Potentials(problem, self._grid, self._law, ease, self._goals, blends=False)
        densities = np.linspace(0, law.jam_density, 1001)
        self._densest_seen = densities[law.speed(densities) >= _SLOWEST_SEEN * law.free_speed][-1]
        self._itinerary = Itinerary(
            problem, streams, goals, self._choosers, self._population, self._densest_seen
        )
        tempo = self._factors.max() * self._pace.max()
        parts = math.ceil(max(law.free_speed * tempo / _FASTEST, tempo / _HASTIEST))
        self._step = settings.time_step / parts
        self._initial, self._is_past_jam = 0, False

        facets = facets_of(mesh)
        columns = np.zeros(len(facets.cells), np.int64)
        columns[self._counted_facets] = 1 + np.arange(len(self._counted_facets))
        is_first = facets.cells[facets.of_cell, 0] == np.arange(len(mesh.triangles))[:, None]
        self._counted = (np.where(is_first, 1, -1) * columns[facets.of_cell]).ravel()

    def start(self) -> State:
        streams = self._streams
        people = starting_crowd(self._walls, self._population, streams, start_of(self._problem))
        self._initial = len(people)
        return replace(self._starting_state(self._densities(people)), walkers=people)

    def _brings(self, inflow: Inflow) -> float:
        return float(whole(super()._brings(inflow)))

    def step(self, state: State, stop: float) -> State:
        assert state.walkers is not None
        time, people, queues = state.time, state.walkers.copy(), self.entrances
        if stop <= time:
            self.fields(state)
            goal = self._goals[0]
            cell_directions(goal.domain.grid, np.zeros(len(goal.domain.mesh.points)), goal.walls)
            self._walk(people[:0], 0.0)
            queues.compile(self._directions, people)
            return state
        # Steps end on multiples of their length, so that frames can fall on their ends.
        end = float(f"{(math.floor(time / self._step + 1e-6) + 1) * self._step:.15g}")
        end = stop if end > stop - 1e-9 else end
        self._stages.make_room(state.density)
        self._refresh(state, people)
        outcomes, passing = self._walk(people, end - time)
        gone, leaving = self._itinerary.let_out(people, outcomes, time, end)
        passed = self._itinerary.move_on(people, outcomes, state.density, end, gone)
        left, entering = int(gone.sum()), np.zeros(len(queues.facets))
        if left:
            people = people[~gone]
        if len(queues.facets):
            next_id = self._initial + round(state.entered)
            people, entering = queues.admit(self._directions, people, next_id, time, end)
        crossings, backward = state.crossings, state.backward
        if left or passing.any() or entering.any():
            net, back, *_ = self._totals.sums(Moved(passing, leaving, passed, entering))
            crossings, backward = crossings + net, backward + back.round()  # people stay whole
        density = self._densities(people)
        self._watch_jam(total := density.sum(axis=0), end)
        return State(
            end,
            density,
            total,
            state.entered + float(entering.sum()),
            state.left + left,
            queues.outside(),
            crossings,
            state.passed + passed,
            walkers=people,
            backward=backward,
        )

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        people, radius = state.walkers, self._settings.footprint
        assert people is not None
        flux = np.column_stack([self._laid(people, radius, people[key]) for key in ("vx", "vy")])
        density = self._laid(people, radius, np.ones(len(people)))
        velocity = flux / np.where((density > 0) & (state.total > 0), density, np.inf)[:, None]
        shown = self._walking_from(self._first_streams)
        self._stages.make_room(state.density)
        potentials = self._solve(people, state, self._goal_numbers[shown].tolist())
        return self._shown(potentials), velocity

    def route_counts(self, state: State) -> dict[str, dict[str, float]] | None:
        counts = super().route_counts(state)  # from densities, so whole only up to rounding
        return counts and {
            group: {route: float(round(people)) for route, people in own.items()}
            for group, own in counts.items()
        }

    def set_doors(self, time: float) -> None:
        super().set_doors(time)
        self._directions.set_gates()

    def memory(self) -> dict[str, Floats]:
        own = {"turns": self._itinerary.turns.copy()}
        return (
            super().memory()
            | self._steering.memory()
            | self._directions.memory()
            | self.entrances.memory()
            | own
        )

    def recall(self, memory: Mapping[str, Floats], time: float) -> None:
        super().recall(memory, time)
        self._steering.recall(memory)
        self._directions.recall(memory)
        self.entrances.recall(memory)
        self._itinerary.turns = memory["turns"].copy()

    def _walk(self, people: np.ndarray, step: float) -> tuple[Indices, Floats]:
        """Move `people`. Returns the outcomes of `move`, and who crossed the counted facets."""
        floor, posts, settings = self._walls, self._directions.posts, self._settings
        wishes = np.empty(len(people), intents.INTENT)
        intents.head(floor, posts, people, wishes)
        if max(self._population.party_sizes) > 1:
            leaders = people["id"].searchsorted(people["leader"])
            intents.follow(floor, posts.gates, people, leaders, wishes)
        corners.skirt(floor, posts, people, wishes)
        if not step or people["stalled"].max(initial=0) > intents.THINNEST_AFTER:
            corners.grope(floor, posts, people, wishes)
        crowding.look_ahead(floor, posts.gates, people, wishes)
        constants = (settings.repulsion, settings.time_gap)
        grid = forces.neighbour_grid(people)
        steps = forces.accelerate(floor, grid, wishes, constants, self._speeds, step, people)
        passing = np.zeros((len(self._streams), len(self._counted_facets)))
        pace = self._pace[people["cell"]]
        outcomes = move(floor, posts.gates, posts.goals, self._counted, steps, people, passing)
        change = self._pace[people["cell"]] / pace  # a zone's speed factor acts at once
        people["vx"] *= change
        people["vy"] *= change
        return outcomes, passing

    def _refresh(self, state: State, people: np.ndarray) -> None:
        """Post new potentials if they are due, or if someone heads for a goal that has none."""
        wanted = np.zeros(len(self._goals), bool)
        wanted[self._goal_numbers[people["stream"]]] = True
        wanted[self._goal_numbers[self.entrances.streams]] = True
        is_due = (state.time + 1e-9) % _REFRESH < self._step
        if is_due or (wanted & ~self._directions.known).any():
            numbers = np.flatnonzero(wanted if is_due else wanted | self._directions.known).tolist()
            self._directions.post(self._solve(people, state, numbers), numbers)

    def _solve(self, people: np.ndarray, state: State, wanted: list[int]) -> dict[int, Floats]:
        """Each goal's φ, solved for the `wanted` ones. People judge what they can see."""
        grid = self._grid
        density = self._laid(people, SIGHT, np.ones(len(people)))
        length = crowding.STEERING_LENGTH * self._settings.follow_law
        seen = self._steering.smooth(perception.vertex_means(grid, density), length)
        seen = np.clip(seen, 0, self._densest_seen)
        return self._steering.solve(View(state.time, seen, streams=state.density), wanted)

    def _watch_jam(self, total: Floats, time: float) -> None:
        jam = self._problem.law.jam_density
        if not self._is_past_jam and total.max() > jam:
            self._is_past_jam = True
            note(
                f"at {time:.3g} s the particles pass the law's jam density of {jam:g} people/m² at "
                f"{checks.place(self._problem.mesh.centroids[total.argmax()])}; their bodies set "
                "the limit, so their queues are denser and shorter than those of the other models"
            )

    def _densities(self, people: np.ndarray) -> Floats:
        rows, ones = people["stream"].astype(np.int64), np.ones(len(people))
        return lay(self._walls, people, self._settings.footprint, rows, ones, len(self._streams))

    def _laid(self, people: np.ndarray, radius: float, amounts: Floats) -> Floats:
        rows = np.zeros(len(people), np.int64)
        return lay(self._walls, people, radius, rows, amounts.copy(), 1)[0]
