"""The dual graph of sections and sub-areas, and its shortest routes (Asano et al., section 3-2)."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.paths import cells_at
from femcrowd.model.route_choice.partition import Partition
from femcrowd.model.route_choice.walks import Walks

_SHORTLIST = 3  # times the routes wanted; mean costs overrate routes through wide sections
_MOST_TRIES = 20  # times the shortlist; a path of the graph that comes back to a sub-area is none


class Found(NamedTuple):
    """One route.

    Attributes:
        areas, sections: in order.
        last_areas, last_sections: the other sub-areas at the goal, and the sections among them.
        legs: the mean seconds of each leg, under a key that other routes on that leg share.
        time: the mean seconds of the shortest paths within it.
        path, cells: the points of one of those, and a cell at each.
    """

    areas: tuple[int, ...]
    sections: tuple[int, ...]
    goal: str
    last_areas: tuple[int, ...]
    last_sections: tuple[int, ...]
    legs: dict[Any, float]
    time: float
    path: Floats
    cells: Indices


class Network:
    """Sections are nodes, joined across each sub-area at the mean cost E[C_ij] of an empty floor.

    Attributes:
        legs: that cost in seconds, for (section i, sub-area, section j).
    """

    def __init__(self, mesh: Mesh, partition: Partition, slowness: Floats) -> None:
        self._mesh, self._partition = mesh, partition
        self._walks = walks = Walks(mesh, partition, slowness)
        self._from_bank: dict[tuple[int, int], Floats] = {}
        self.legs: dict[tuple[int, int, int], float] = {}
        for (section, area), bank in walks.banks.items():
            spots = bank[np.round(np.array([1, 3, 5]) / 6 * (len(bank) - 1)).astype(int)]
            times = walks.from_each(spots).mean(axis=0)
            self._from_bank[section, area] = times[walks.area_of == area]
            for (other, beside), far in walks.banks.items():
                if beside == area and other != section:
                    self.legs[section, area, other] = _mean(times[far])

    def shortest(self, cells: Indices, goals: Sequence[str], count: int) -> list[Found]:
        """Up to `count` routes to any of `goals`, from `cells` of one sub-area."""
        origin = int(self._partition.area_of[cells[0]])
        starts = np.unique(self._walks.mesh.triangles[cells])
        shortlist = _SHORTLIST * count
        ranked = []
        for goal in goals:
            graph = self._graph(origin, starts, goal)
            for nodes in itertools.islice(_simple_paths(graph, origin, shortlist), shortlist):
                ranked.append(self._route(graph, nodes, starts, goal))
        return sorted(ranked, key=lambda route: (route.time, route.goal, route.sections))[:count]

    def _touching(self, goal: str) -> set[int]:
        return set(self._partition.area_of[cells_at(self._mesh, goal)].tolist())

    def _graph(self, origin: int, starts: Indices, goal: str) -> nx.DiGraph:
        """A node is a section and the sub-area that it leads into. A route ends at its goal."""
        walks, sides, last = self._walks, self._partition.sides, self._touching(goal)
        to_goal = walks.to_nearest(walks.vertices_of(goal))[0]
        in_origin = np.searchsorted(np.flatnonzero(walks.area_of == origin), starts)
        graph = nx.DiGraph()
        graph.add_nodes_from([(-1, origin), "goal"])

        def join(node: tuple[int, int], section: int, time: float) -> None:
            beyond = int(sides[section].sum()) - node[1]
            if node[1] not in last and beyond != origin:
                graph.add_edge(node, (section, beyond), weight=time)

        if origin in last:
            graph.add_edge((-1, origin), "goal", weight=_mean(to_goal[starts]))
        for (section, area), bank in walks.banks.items():
            if area == origin:
                join((-1, origin), section, _mean(self._from_bank[section, area][in_origin]))
            if area in last:
                graph.add_edge((section, area), "goal", weight=_mean(to_goal[bank]))
        for (first, area, second), time in self.legs.items():
            join((first, area), second, time)
        return graph

    def _route(self, graph: nx.DiGraph, nodes: list[Any], starts: Indices, goal: str) -> Found:
        sections, areas = zip(*nodes[:-1], strict=True)
        touching, sides = self._touching(goal), self._partition.sides.tolist()
        # A section that ends on a door must not shut half of it.
        among = nx.MultiGraph([(*own, n, {}) for n, own in enumerate(sides) if {*own} <= touching])
        among.add_node(areas[-1])
        last = nx.node_connected_component(among, areas[-1])
        last_sections = tuple(sorted(key for *_, key in among.subgraph(last).edges(keys=True)))
        walks, points = self._walks, self._walks.mesh.points
        targets = walks.vertices_of(goal)
        targets = targets[np.isin(walks.area_of[targets], list(last))]
        times, onward = walks.to_nearest(targets, sections[1:] + last_sections)
        path = [starts[((points[starts] - points[starts].mean(axis=0)) ** 2).sum(axis=1).argmin()]]
        while onward[path[-1]] >= 0:
            path.append(onward[path[-1]])
        legs = {
            (one, goal if other == "goal" else other): graph[one][other]["weight"]
            for one, other in itertools.pairwise(nodes)
        }
        others = tuple(sorted(last - {areas[-1]}))
        time = _mean(times[starts])
        trail = points[path], walks.cell_of[path]
        return Found(areas, sections[1:], goal, others, last_sections, legs, time, *trail)


def _simple_paths(graph: nx.DiGraph, origin: int, wanted: int) -> Iterator[list[Any]]:
    """By Yen's algorithm, the paths that visit no sub-area twice."""
    if nx.has_path(graph, (-1, origin), "goal"):
        paths = nx.shortest_simple_paths(graph, (-1, origin), "goal", weight="weight")
        for nodes in itertools.islice(paths, _MOST_TRIES * wanted):
            if len({area for _, area in nodes[:-1]}) == len(nodes) - 1:
                yield nodes


def _mean(times: Floats) -> float:
    """Rounded, so that the order of a sum breaks no tie."""
    return round(float(times.mean()), 6)
