"""One description of a problem, for every solver."""

import copy
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError, located, note
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, slants_of
from femcrowd.meshing.numbering import reordered
from femcrowd.model.barriers import Closure, Gate, GateLine, gate_lines_of
from femcrowd.model.groups import Exit, Group, goal_of
from femcrowd.model.laws import SpeedLaw
from femcrowd.model.openings import opening_factors
from femcrowd.model.paths import check_names, check_paths, note_sealed_levels
from femcrowd.model.stairs import Flights, StairLaw, flights_of
from femcrowd.model.starts import starting_density
from femcrowd.model.streams import Stream, at_speed, keep_apart, streams_of


class Problem:
    """A mesh, a speed law and the groups that walk there. It is checked in full when it is made.

    For each group i, with total density ρ (Hughes' equations (4.2) and (4.3)):

        ∂ρᵢ/∂t + div(ρᵢ βᵢ k f(ρ) eᵢ) = 0,   eᵢ = −∇φᵢ/|∇φᵢ|,   |∇φᵢ| = g(ρ)/(βᵢ k f(ρ))

    Args:
        exits: capacities and opening times of goals.
        speed_factors: k for each named zone, such as stairs. Where zones overlap they multiply.
        discomfort: g ≥ 1, as a function of density or as [density, factor] rows joined by
            straight lines. It steers people round dense places and does not slow them.
        smoothing: a length in metres over which people average the density when choosing a way.
        two_way: the capacity of balanced counterflow over that of one stream, above 0 and at most
            1; by default the law's own. Groups that differ in direction then drift through each
            other by the mixture flux. "hughes" keeps the equations above, in which they can lock.
        gates: capacities, opening times and one-way rules of lines.
        closures: zones that are closed or slow at given times.
        stair_laws: speeds and capacities of the mesh's stairs, where not those of their kind.
    """

    def __init__(
        self,
        mesh: Mesh,
        law: SpeedLaw,
        groups: Sequence[Group],
        *,
        exits: Sequence[Exit] = (),
        speed_factors: Mapping[str, float] | None = None,
        discomfort: Callable[[Any], ArrayLike] | ArrayLike | None = None,
        smoothing: float = 0.0,
        two_way: float | Literal["hughes"] | None = None,
        gates: Sequence[Gate] = (),
        closures: Sequence[Closure] = (),
        stair_laws: Sequence[StairLaw] = (),
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"a problem takes a Mesh, not {mesh!r}; see make_mesh and from_skfem")
        if not isinstance(law, SpeedLaw):
            raise InputError(
                f"a problem takes a law such as Greenshields(), not {law!r}; "
                "wrap a function as CustomLaw(function, jam_density)"
            )
        self.mesh, self.law = mesh, law
        self.groups = checks.items(groups, Group, "groups")
        self.exits = checks.items(exits, Exit, "exits")
        self.gates = checks.items(gates, Gate, "gates")
        self.closures = checks.items(closures, Closure, "closures")
        self.stair_laws = checks.items(stair_laws, StairLaw, "stair_laws")
        self.speed_factors = {
            checks.known(zone, mesh.zones, "zone in speed factors"): checks.positive(
                factor, f"the speed factor of {zone!r}"
            )
            for zone, factor in checks.named(speed_factors, "speed factors").items()
        }
        self.discomfort = discomfort
        self.smoothing = checks.non_negative(smoothing, "smoothing")
        self.two_way = _checked_two_way(two_way)
        self._streams = streams_of(self.groups, law.free_speed)
        self._check_names()
        self._check_discomfort()
        self._start = starting_density(mesh, self.groups, self._streams, law.jam_density)
        self._flights = flights_of(mesh, law, self.stair_laws)
        gate_lines = gates_in(self)
        begins = check_paths(mesh, self.groups, self._streams, self._start, gate_lines)
        goals = [name for stream in self._streams if not stream.then for name in stream.aim.names]
        note_sealed_levels(mesh, goals, gate_lines)
        self._add_gated_exits(gate_lines)
        self._pace = self._find_pace()
        self._check_exits()
        if any(group.choice for group in self.groups):
            self._add_forks(begins)
        has_escalators = any(stair.kind == "escalator" for stair in mesh.stairs.values())
        for stream in self._streams:
            if has_escalators:  # they carry everyone at one speed
                stream.aim = at_speed(stream.aim, stream.speed_factor)
            if self.groups[stream.group].cost or self.groups[stream.group].velocity:
                stream.aim = at_speed(keep_apart(stream.aim, stream.group), stream.speed_factor)

    def _find_pace(self) -> Floats:
        doors = [name for group in self.groups for name in goal_of(group)]
        doors += [inflow.line for group in self.groups for inflow in group.inflow]
        pace = opening_factors(self.mesh, self.law, doors)
        for flights in self._flights.values():
            pace[flights.cells] = 1
        for zone, factor in self.speed_factors.items():
            pace[self.mesh.zones[zone]] *= factor
        return pace

    def _add_gated_exits(self, gate_lines: Sequence[GateLine]) -> None:
        """A gate on a line by which people leave is an exit."""
        goals = {name for group in self.groups for name in goal_of(group)}
        entrances = {inflow.line for group in self.groups for inflow in group.inflow}
        for gate in self.gates:
            if gate.name not in goals:
                continue
            is_inner = any(line.gate is gate for line in gate_lines)
            if (gate.one_way and is_inner) or (gate.name in entrances and gate.capacity):
                rule = "one way" if gate.one_way and is_inner else "a capacity for both ways"
                raise InputError(
                    f"gate {gate.name!r} cannot have {rule}, since people leave the floor there; "
                    "put it on a line of its own, a little before"
                )
            door = Exit(gate.name, capacity=gate.capacity, open=gate.open)
            if any(other.name == door.name and other != door for other in self.exits):
                raise InputError(f"{gate.name!r} has limits as an exit and as a gate; keep one")
            self.exits += (door,) * (door not in self.exits)

    def _add_forks(self, begins: Sequence[Indices]) -> None:
        from femcrowd.model.route_choice.forks import with_forks  # networkx is slow to import

        self._streams, places = with_forks(
            self.mesh, self.groups, self._streams, begins, slowness_of(self)
        )
        start, self._start = self._start, np.zeros((len(self._streams), len(self.mesh.areas)))
        self._start[places] = start

    def _check_names(self) -> None:
        if not self.groups:
            raise InputError("there are no groups; add at least one")
        named: dict[str, Sequence[Any]] = {"group": self.groups, "exit": self.exits}
        named |= {"gate": self.gates, "stair law": self.stair_laws}
        for what, members in named.items():
            names = [member.name for member in members]
            for name in names:
                if names.count(name) > 1:
                    raise InputError(f"there is more than one {what} named {name!r}; keep one")
        for closure in self.closures:
            checks.known(closure.name, self.mesh.zones, "zone of a closure")
        for group in self.groups:
            with located(f"group {group.name!r}"):
                for zone in group.avoid:
                    checks.known(zone, self.mesh.zones, "zone to avoid")
        for stream in self._streams:
            group, aim = self.groups[stream.group], stream.aim
            with located(f"group {group.name!r}"):
                check_names(self.mesh, aim)
                if (aim.density or 0) >= self.law.jam_density:
                    raise InputError("the density of those who dwell must be below the jam density")
                for inflow in group.inflow if stream.is_first else ():
                    checks.known(inflow.line, self.mesh.lines, "inflow line")
                    if aim.kind == "leave" and inflow.line in aim.names:
                        raise InputError(f"{inflow.line!r} is both its entrance and its goal")

    def _check_discomfort(self) -> None:
        densities = np.linspace(0, self.law.jam_density, 1001)
        factors = discomfort_at(self, densities)
        for low in densities[factors < 1][:1]:
            raise InputError(f"discomfort is below 1 at {low:.3g} people/m²; it must be 1 or more")
        for fall in densities[:-1][np.diff(factors) < -1e-9][:1]:
            raise InputError(
                f"discomfort falls at {fall:.3g} people/m²; it must never fall, "
                "or crowds attract people and the equations are ill-posed"
            )

    def _check_exits(self) -> None:
        goals = dict.fromkeys(name for group in self.groups for name in goal_of(group))
        facets = facets_of(self.mesh)
        fastest = speed_factors_of(self).max() * self.law.capacity
        for door in self.exits:
            with located("an exit must be the last stage of some route"):
                checks.known(door.name, goals, "exit")
            if door.capacity is None or door.name not in self.mesh.lines:
                continue
            on_line = line_facets(self.mesh, door.name)[0]
            sides = facets.cells[on_line]
            most = fastest * facets.lengths[on_line] @ (pace_of(self)[sides] * (sides >= 0)).sum(1)
            if door.capacity > most * (1 + 1e-6):
                note(
                    f"exit {door.name!r} has a capacity of {door.capacity:g} people/s, but the "
                    f"speed law lets only {most:.3g} people/s through it; to pass more, give a "
                    "zone before it a speed factor above 1"
                )


def _checked_two_way(value: Any) -> float | Literal["hughes"] | None:
    if value is None:
        return None
    if isinstance(value, str) and value.strip().lower() == "hughes":
        return "hughes"
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) <= 1:
        raise InputError(
            f"two_way is {value!r}; give the two-way capacity over the one-way capacity, above 0 "
            'and at most 1, or "hughes"'
        )
    return float(value)


def streams_in(problem: Problem) -> list[Stream]:
    """The streams of all groups, with those of their chosen routes."""
    return problem._streams


def speed_factors_of(problem: Problem) -> Floats:
    """Each stream's β."""
    return np.array([stream.speed_factor for stream in problem._streams], float)


def first_streams_of(problem: Problem) -> Indices:
    """For each group, the first stream of the speed class that holds its median walker."""
    fed = [(n, own.group, own.share) for n, own in enumerate(problem._streams) if own.is_first]
    numbers, groups, shares = map(np.array, zip(*fed, strict=True))
    return numbers[shares.cumsum().searchsorted(np.unique(groups) + 0.5 - 1e-9)]


def start_of(problem: Problem) -> Floats:
    """Each stream's mean density in each cell at time zero, shape (streams, cells)."""
    return problem._start.copy()


def reordered_problem(problem: Problem, vertices: Indices, cells: Indices) -> Problem:
    """`problem`, on its mesh with the old `vertices` and `cells` in these orders."""
    other = copy.copy(problem)
    other.mesh = reordered(problem.mesh, vertices, cells)
    other._start = problem._start.take(cells, axis=1)
    other._pace = problem._pace[cells]
    new_cell = np.argsort(cells)
    other._flights = {
        name: own._replace(cells=new_cell[own.cells]) for name, own in problem._flights.items()
    }
    return other


def flights_in(problem: Problem) -> dict[str, Flights]:
    """The stairs that have diagrams of their own, by name."""
    return problem._flights


def gates_in(problem: Problem) -> list[GateLine]:
    """The gates on inner lines, with those at the ends of escalators."""
    return gate_lines_of(problem.mesh, problem.gates, problem._flights)


def changes_of(problem: Problem) -> set[float]:
    """The times at which a door, a gate or a zone opens or closes."""
    spans = [*(own.open for own in problem.exits), *(own.open for own in problem.gates)]
    spans += [closure.during for closure in problem.closures]
    return {time for rows in spans for span in rows for time in span}


def pace_of(problem: Problem) -> Floats:
    """The speed factor k in each cell: that of its zones, times the law's at openings."""
    return problem._pace.copy()


def slowness_of(problem: Problem) -> Floats:
    """The s/m of each cell of the empty floor, for a group whose speed factor is 1.

    It is for a metre in plan, and on a flight the mean of going up and down.
    """
    slowness = np.full(len(problem.mesh.areas), 1 / problem.law.free_speed)
    for cells, diagrams in problem._flights.values():
        slowness[cells] = np.mean([1 / diagram.free_speed for diagram in diagrams])
    return slowness * slants_of(problem.mesh) / pace_of(problem)


def discomfort_at(problem: Problem, densities: Floats) -> Floats:
    """The factor g(ρ) on the cost of walking."""
    if problem.discomfort is None:
        return np.ones_like(densities)
    if callable(problem.discomfort):
        return checks.sample(problem.discomfort, "discomfort", densities)
    knots, factors = checks.pairs(problem.discomfort, "discomfort", "[density, factor]").T
    if knots[0] < 0 or (np.diff(knots) <= 0).any():
        raise InputError("the densities in discomfort must rise from row to row, from 0 or more")
    return np.interp(densities, knots, factors)
