"""Makes sure that nobody is enclosed by the walking directions.

Where two routes tie, or a cell lies between two doors, discrete directions can leave no way out.
"""

import heapq
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.solvers.compiled import compiled, inlined
from femcrowd.solvers.grid import Grid

_LEAST_OUTLET = 0.25  # of a node's size; a narrower way out does not count as one
_LONGEST_LOOK = 64  # nodes


class Network(NamedTuple):
    """Nodes that hold people, joined by links. Node i has `links[first[i] : first[i + 1]]`.

    Attributes:
        nodes: (k, 2) the nodes that a link joins; a positive width leads to the second.
        vertices: (k, 2) mesh vertices whose potential ranks a link.
        lengths: (k,) the largest width of each link.
        sizes: for each node, the width of an ample way out.
        corners: for each node, three mesh vertices whose potential ranks it.
    """

    first: Indices
    links: Indices
    nodes: Indices
    vertices: Indices
    lengths: Floats
    sizes: Floats
    corners: Indices


def cell_network(grid: Grid) -> Network:
    """Cells joined by facets."""
    first = 3 * np.arange(len(grid.areas) + 1, dtype=np.int32)
    links = grid.cell_facets.ravel()
    return Network(
        first,
        links,
        grid.facet_cells,
        grid.facet_vertices,
        grid.lengths,
        grid.thickness,
        grid.triangles,
    )


@inlined
def _all_descend(network: Network, ranks: Floats, passable: Mask, widths: Floats) -> bool:
    """A quick proof that all is well: from every node a short way leads lower, or to a drain."""
    first, links, nodes, _, _, sizes, _ = network
    descends = np.isinf(ranks)
    for link in range(len(widths)):
        backwards = int(widths[link] < 0)
        sender, taker = nodes[link, backwards], nodes[link, 1 - backwards]
        ample = passable[link] & (abs(widths[link]) >= _LEAST_OUTLET * sizes[sender])
        descends[sender] |= ample & (ranks[taker] < ranks[sender])
    reached = np.empty(_LONGEST_LOOK, np.int64)
    for start in range(len(sizes)):
        reached[0], head, tail = start, 0, 1
        while not descends[start]:
            if head == tail:
                return False
            node = reached[head]
            head += 1
            for row in range(first[node], first[node + 1]):
                link = links[row]
                towards = widths[link] if node == nodes[link, 0] else -widths[link]
                if (
                    passable[link]
                    and towards >= _LEAST_OUTLET * sizes[node]
                    and tail < len(reached)
                ):
                    reached[tail] = nodes[link, 0] + nodes[link, 1] - node
                    descends[start] |= ranks[reached[tail]] < ranks[start]
                    tail += 1
    return True


@compiled
def open_dead_ends(
    network: Network, potential: Floats, passable: Mask, drains: Indices, widths: Floats
) -> None:
    """Change `widths` so that a way leads from every node to one of `drains`.

    Nodes are flooded upstream from the drains. What stays dry is opened at its lowest link.
    Nodes beyond the solved part of `potential` hold nobody, and are left out.
    """
    first, links, nodes, vertices, lengths, sizes, corners = network
    ranks = np.empty(len(sizes))
    for node in range(len(sizes)):
        ranks[node] = potential[corners[node, 0]] + potential[corners[node, 1]]
        ranks[node] += potential[corners[node, 2]]
    for node in drains:
        ranks[node] = -np.inf
    if _all_descend(network, ranks, passable, widths):
        return
    drained = np.isinf(ranks)
    queue = np.empty(len(sizes), np.int32)
    head = tail = 0
    for node in drains:
        queue[tail] = node
        tail += 1
    shore = [(0.0, links[0]) for _ in range(0)]
    scanned = -1
    while head < tail:
        while head < tail:
            node = queue[head]
            head += 1
            for row in range(first[node], first[node + 1]):
                link = links[row]
                other = nodes[link, 0] + nodes[link, 1] - node
                if passable[link] and not drained[other]:
                    towards = widths[link] if other == nodes[link, 0] else -widths[link]
                    if towards >= _LEAST_OUTLET * sizes[other]:
                        drained[other], queue[tail] = True, other
                        tail += 1
        fresh = np.flatnonzero(~drained).astype(np.int32) if scanned < 0 else queue[scanned:tail]
        scanned = tail
        for node in fresh:
            for link in links[first[node] : first[node + 1]]:
                if passable[link] and drained[nodes[link, 0]] != drained[nodes[link, 1]]:
                    level = potential[vertices[link, 0]] + potential[vertices[link, 1]]
                    heapq.heappush(shore, (level, link))
        while len(shore) and head == tail:
            lowest = heapq.heappop(shore)[1]
            if drained[nodes[lowest, 0]] != drained[nodes[lowest, 1]]:
                sign = -1.0 if drained[nodes[lowest, 0]] else 1.0
                node = nodes[lowest, 0 if sign > 0 else 1]
                widths[lowest] = sign * min(lengths[lowest], sizes[node])
                drained[node], queue[tail] = True, node
                tail += 1
