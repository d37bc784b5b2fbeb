"""Turns each stage that offers a choice into a fork, with a stream for each of its routes."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.errors import InputError, located, note
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.model.groups import Group
from femcrowd.model.paths import cells_at
from femcrowd.model.route_choice.choice import Course, Fork, Offer, Route, constant_of
from femcrowd.model.route_choice.network import Found, Network
from femcrowd.model.route_choice.partition import Partition, partition_of
from femcrowd.model.streams import Aim, Stream

_MOST_STREAMS = 120


def with_forks(
    mesh: Mesh,
    groups: Sequence[Group],
    streams: Sequence[Stream],
    begins: Sequence[Indices],
    slowness: Floats,
) -> tuple[list[Stream], list[int]]:
    """The streams with their forks, and the new number of each old stream.

    A fork takes its stream's place. After it come those who follow no route, and then the routes.

    Args:
        begins: the cells in which each stream's people can begin.
        slowness: of the empty floor in s/m, for each cell.
    """
    families = [[stream] for stream in streams]
    for number, group in enumerate(groups):
        if group.choice is None:
            continue
        with located(f"group {group.name!r}: choice"):
            own = [
                index
                for index, stream in enumerate(streams)
                if stream.group == number and stream.aim.kind in ("leave", "reach")
            ]
            if not own:
                raise InputError("stages that cross or dwell offer none; add a goal to the route")
            for factor in dict.fromkeys(streams[index].speed_factor for index in own):
                chooser = _Chooser(mesh, group, slowness / factor)
                for index in (index for index in own if streams[index].speed_factor == factor):
                    families[index] = chooser.family(streams[index], begins[index])
            chooser.note_idle_settings()
    places = np.cumsum([0, *map(len, families)]).tolist()
    forked = [
        replace(stream, then=[(share, places[later]) for share, later in stream.then])
        for family in families
        for stream in family
    ]
    return forked, places[:-1]


class _Chooser:
    """Lists the routes of one group."""

    def __init__(self, mesh: Mesh, group: Group, slowness: Floats) -> None:
        assert group.choice is not None
        self._mesh, self._group, self._choice = mesh, group, group.choice
        self._given = None if group.choice.sections is None else tuple(group.choice.sections)
        self._partition = partition_of(mesh, self._given)
        self._network = Network(mesh, self._partition, slowness)
        self._penalties = dict(group.choice.penalties or {})
        self._marks = {name: _marked(mesh, self._partition, name) for name in self._penalties}
        self._idle_penalties, self._is_idle = list(self._penalties), True

    def family(self, stream: Stream, cells: Indices) -> list[Stream]:
        """The streams that stand for `stream`, whose people begin in `cells`."""
        mesh, choice, area_of = self._mesh, self._choice, self._partition.area_of
        if not stream.is_first:  # a scheme may end the stage before a cell further out
            cells = np.flatnonzero(np.isin(mesh.triangles, mesh.triangles[cells]).any(axis=1))
        found: list[Found] = []
        offers = []
        for area in np.unique(area_of[cells]).tolist():
            own = cells[area_of[cells] == area]
            routes = self._network.shortest(own, stream.aim.names, choice.routes)
            if routes:
                numbers = tuple(range(len(found), len(found) + len(routes)))
                offers.append(Offer(area, numbers, _overlaps(routes)))
                self._watch(routes)
            found += routes
            if len(found) > _MOST_STREAMS:
                raise InputError(
                    f"there are more than {_MOST_STREAMS} routes from all places of departure; "
                    "lower routes, or name fewer sections"
                )
        if not found:
            return [stream]
        stage = stream.label.split()[0]
        fork = Fork(
            choice.rule,
            constant_of(choice),
            choice.costs == "mean",
            stream.speed_factor,
            tuple(self._described(stage, route) for route in found),
            tuple(self._course(route, found) for route in found),
            tuple(offers),
        )
        walkers = replace(stream, starts=[], is_first=False, route=f"{stage} by no route")
        return [
            replace(stream, aim=Aim("choose", stream.aim.names, fork=fork), label="", then=[]),
            walkers,
            *(
                replace(walkers, aim=replace(stream.aim, course=course), route=route.name)
                for route, course in zip(fork.routes, fork.courses, strict=True)
            ),
        ]

    def note_idle_settings(self) -> None:
        """Say so if the choice, or a penalty, changes nothing."""
        name = self._group.name
        if self._is_idle and self._choice.routes > 1:
            note(
                f"group {name!r} has no two routes to choose between; "
                "routes differ by the sections that they cross, or by their goal"
            )
        for place in () if self._is_idle else self._idle_penalties:
            note(
                f"the penalty of {place!r} changes nothing for group {name!r}, as all its routes "
                "pay it or none does; see them with `femcrowd routes`"
            )

    def _watch(self, routes: Sequence[Found]) -> None:
        self._is_idle &= len(routes) == 1
        self._idle_penalties = [
            name
            for name in self._idle_penalties
            if len({self._pays(route, name) for route in routes}) == 1
        ]

    def _pays(self, route: Found, name: str) -> bool:
        areas, sections = self._marks[name]
        return bool(areas & {*route.areas} or sections & {*route.sections})

    def _described(self, stage: str, route: Found) -> Route:
        areas = tuple(self._partition.area_names[area] for area in route.areas)
        sections = tuple(self._partition.names[section] for section in route.sections)
        by = f" by {', '.join(sections)}" if sections else ""
        if self._given is None and len(sections) > 1 and not self._mesh.stairs:
            by = f" by sections {', '.join(str(section + 1) for section in route.sections)}"
        name = f"{stage} from {areas[0]}{by} to {route.goal}"
        penalty = sum(cost for place, cost in self._penalties.items() if self._pays(route, place))
        path = tuple(map(tuple, route.path.tolist()))
        cells = tuple(route.cells.tolist())
        return Route(name, areas, sections, route.goal, route.time, float(penalty), path, cells)

    def _course(self, route: Found, routes: Sequence[Found]) -> Course:
        """That of the longest route which ends like this one, so that they share one solve."""
        alike = [
            other
            for other in routes
            if (other.goal, other.areas[-1]) == (route.goal, route.areas[-1])
            and other.sections[::-1][: len(route.sections)] == route.sections[::-1]
        ]
        longest = max(alike, key=lambda other: len(other.sections))
        areas, sections = longest.areas + route.last_areas, longest.sections + route.last_sections
        bays = self._bays(areas, route.goal) if self._given is None else {}
        return Course(self._given, (*areas, *bays), (*sections, *bays.values()), route.goal)

    def _bays(self, areas: tuple[int, ...], goal: str) -> dict[int, int]:
        """The sub-areas beside a route, each with the widest section that leads into it.

        A found section may run along the flow, where it should not hem a queue in. With only one
        way in, a bay lets the queue spread and opens no other route.
        """
        partition, points = self._partition, self._mesh.points
        shunned = {*areas, *partition.area_of[cells_at(self._mesh, goal)].tolist()}
        shunned = shunned.union(*(marked for marked, _ in self._marks.values()))
        widths = np.array([norm(points[own[0]] - points[own[-1]]) for own in partition.chains])
        bays: dict[int, int] = {}
        for section in np.argsort(-widths.round(6), kind="stable").tolist():
            for near, far in itertools.permutations(partition.sides[section].tolist()):
                if near in areas and far not in shunned:
                    bays.setdefault(far, section)
        return bays


def _overlaps(routes: Sequence[Found]) -> tuple[tuple[float, ...], ...]:
    return tuple(
        tuple(sum(time for leg, time in one.legs.items() if leg in other.legs) for other in routes)
        for one in routes
    )


def _marked(mesh: Mesh, partition: Partition, name: str) -> tuple[set[int], set[int]]:
    """The sub-areas and the sections to which a penalty applies."""
    checks.known(name, [*mesh.zones, *partition.names, *partition.area_names], "place of a penalty")
    if name not in mesh.zones:
        if name in partition.names:
            return set(), {partition.names.index(name)}
        return {partition.area_names.index(name)}, set()
    facets, inside = facets_of(mesh), np.isin(np.arange(len(mesh.areas)), mesh.zones[name])
    covered = np.bincount(partition.area_of, mesh.areas * inside)
    areas = set(np.flatnonzero(covered > np.bincount(partition.area_of, mesh.areas) / 2).tolist())
    sections = {
        number
        for number, own in enumerate(partition.facets)
        if np.average(inside[facets.cells[own]].any(axis=1), weights=facets.lengths[own]) > 0.5
    }
    return (areas, sections) if areas or sections else ({int(covered.round(6).argmax())}, set())
