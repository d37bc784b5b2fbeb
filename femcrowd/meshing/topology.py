"""How triangles fit together. Half-edge 3t + k of triangle t runs from its corner k to the next."""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femcrowd.arrays import Indices


def half_edges(triangles: Indices) -> Indices:
    """The directed sides of all triangles, shape (3m, 2)."""
    return np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])


def edge_keys(edges: Indices) -> Indices:
    """One integer for each directed pair of vertices."""
    return (edges[:, 0].astype(np.int64) << 32) + edges[:, 1]


def find_edges(edges: Indices, wanted: Indices) -> Indices:
    """The row of `edges` that equals each row of `wanted`, or −1."""
    keys, wanted_keys = edge_keys(edges), edge_keys(wanted)
    order = np.argsort(keys)
    rows = order[np.minimum(np.searchsorted(keys, wanted_keys, sorter=order), len(keys) - 1)]
    return np.where(keys[rows] == wanted_keys, rows, -1)


def label_components(count: int, links: Indices) -> Indices:
    """The connected component of each of `count` nodes joined by `links`, shape (k, 2)."""
    graph = coo_array((np.ones(len(links), bool), (links[:, 0], links[:, 1])), (count, count))
    return connected_components(graph, directed=False)[1]


def separate_vertices(triangles: Indices, cuts: Indices) -> tuple[Indices, Indices]:
    """Give each unbroken fan of triangles its own vertex, opening the mesh along edges `cuts`.

    A potential would otherwise leak through a point where two rooms touch, or across a thin wall.
    Returns the new triangles, and the old number of each new vertex. Unused vertices are dropped.
    """
    edges = half_edges(triangles)
    twin = find_edges(edges, edges[:, ::-1])
    is_cut = np.isin(edge_keys(edges), edge_keys(np.concatenate([cuts, cuts[:, ::-1]])))
    joined = np.flatnonzero((twin >= 0) & ~is_cut)
    same_corner = twin[joined] - twin[joined] % 3 + (twin[joined] + 1) % 3
    fan = label_components(len(edges), np.column_stack([joined, same_corner]))
    old_number = np.empty(fan.max() + 1, np.int64)
    old_number[fan] = edges[:, 0]
    order = np.argsort(old_number, kind="stable")
    return np.argsort(order)[fan].reshape(-1, 3), old_number[order]


def chains(edges: Indices) -> list[Indices]:
    """`edges` strung into unbranched chains, each running the way that most of its edges do."""
    pairs = edges.tolist()
    touching = defaultdict(list)
    for number, pair in enumerate(pairs):
        for vertex in pair:
            touching[vertex].append(number)
    chain_ends = [vertex for vertex, numbers in touching.items() if len(numbers) != 2]
    unused = set(range(len(pairs)))
    found = []
    for origin in [*chain_ends, *touching]:
        for number in touching[origin]:
            path, agreement = [origin], 0
            while number in unused:
                unused.remove(number)
                start, end = pairs[number]
                agreement += 1 if start == path[-1] else -1
                path.append(end if start == path[-1] else start)
                if len(touching[path[-1]]) == 2:
                    number = sum(touching[path[-1]]) - number
            if len(path) > 1:
                path = path if agreement >= 0 else path[::-1]
                found.append(np.column_stack([path[:-1], path[1:]]))
    return found
