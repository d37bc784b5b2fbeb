"""Finds a door or neck that cannot pass the demand, by the max-flow min-cut theorem.

The finite elements alone would miss some: they spread a narrow gap over the cells beside it. So
the cut is sought along mesh edges and then pulled straight, which gives the gap's true width.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask, cross, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import facets_of
from femcrowd.steady.space import Space

_ZIGZAG = 0.8  # a straight cut is seldom shorter than this share of the edges along it
_ROUNDS = 8
_WHOLE_DEMAND = 2**29  # the max-flow routine counts in 32-bit integers


class Neck(NamedTuple):
    """A cut, in words, with the people/s who must cross it and the most who can."""

    place: str
    demand: float
    most: float


def overloaded_neck(space: Space, capacity: float) -> Neck | None:
    """A cut that cannot pass the arrivals behind it at `capacity` people/(m·s), if one is found."""
    mesh, facets = space.mesh, facets_of(space.mesh)
    pace = np.zeros(len(mesh.triangles) + 1)  # the last entry serves cell −1
    pace[space.cells] = space.pace[space.cells]
    sides = capacity * facets.lengths[:, None] * pace[facets.cells]
    across = sides.min(axis=1) * ~space.at_goal
    assumed = _ZIGZAG * across
    for _ in range(_ROUNDS):
        behind, inlets = _behind_cut(space, sides, assumed)
        if not len(inlets):
            break
        inner = np.flatnonzero((behind[facets.cells].sum(axis=1) == 1) & (across > 0))
        passes = np.zeros(len(across))
        for chain in topology.chains(facets.vertices[inner]):
            edges = np.sort(facets.vertices[inner], axis=1)
            own = inner[topology.find_edges(edges, np.sort(chain, axis=1))]
            passes[own] = _pulled_straight(space, capacity, chain, across[own])
        assumed[inner] = passes[inner]
        passes += (sides * behind[facets.cells]).sum(axis=1) * space.at_goal
        passes[inlets] += (sides * ~behind[facets.cells])[inlets].sum(axis=1)
        demand = space.arrivals[inlets].sum()
        if demand > passes.sum() * (1 + 1e-9):
            return Neck(_describe(space, np.flatnonzero(passes)), demand, passes.sum())
    return None


def _behind_cut(space: Space, sides: Floats, across: Floats) -> tuple[Mask, Indices]:
    """The cells and the inflow facets on the near side of the least cut; none if all can pass."""
    cells, count = facets_of(space.mesh).cells, len(space.mesh.triangles)
    inlets, outlets = np.flatnonzero(space.arrivals), np.flatnonzero(space.at_goal)
    nodes = count + 1 + np.arange(len(inlets))
    source, sink = nodes[-1] + 1, nodes[-1] + 2
    links = [(np.full(len(nodes), source), nodes, space.arrivals[inlets])]
    for side in (0, 1):
        links.append((cells[:, side], cells[:, 1 - side], across))
        links.append((nodes, cells[inlets, side], sides[inlets, side]))
        links.append((cells[outlets, side], np.full(len(outlets), sink), sides[outlets, side]))
    tails, heads, limits = map(np.concatenate, zip(*links, strict=True))
    real = limits > 0
    graph = csr_array((limits[real], (tails[real], heads[real])), (sink + 1, sink + 1))
    shares = np.minimum(graph.data / space.arrivals.sum(), 2)
    graph.data = np.ceil(shares * (_WHOLE_DEMAND - 1)).astype(np.int32)
    spare = (graph - maximum_flow(graph, source, sink).flow) > 0
    behind = np.zeros(sink + 1, bool)
    behind[breadth_first_order(spare, source, return_predecessors=False)] = True
    return behind[: count + 1], inlets[behind[nodes]]


def _pulled_straight(space: Space, capacity: float, chain: Indices, passes: Floats) -> Floats:
    """What each edge of a chain passes, scaled down to what the chord of the chain passes."""
    if len(chain) == 1:
        return passes
    mesh = space.mesh
    path = mesh.points[np.append(chain[:, 0], chain[-1, 1])]
    span = path[-1] - path[0]
    rounding = 1e-6 * norm(np.diff(path, axis=0)).min()
    swept = shapely.make_valid(shapely.Polygon(path)).buffer(-rounding)
    doors = mesh.points[facets_of(mesh).vertices[space.at_goal | (space.arrivals > 0)]]
    if span.any() and not swept.intersects(shapely.multilinestrings(doors)):
        along = path[0] + np.linspace(1e-3, 1 - 1e-3, 8 * len(chain))[:, None] * span
        met = mesh._tree.query(shapely.points(along), "dwithin", rounding)[1]
        pace = space.pace[met].max() if len(met) else space.pace.max()
        if np.ptp(passes / norm(np.diff(path, axis=0))) <= 1e-9 * capacity:  # one pace
            return passes * min(1, capacity * pace * norm(span) / passes.sum())
    offsets = abs(cross(path[1:-1] - path[0], span)) if span.any() else norm(path[1:-1] - path[0])
    middle = 1 + int(offsets.argmax())
    halves = (slice(middle), slice(middle, None))
    return np.concatenate([_pulled_straight(space, capacity, chain[h], passes[h]) for h in halves])


def _describe(space: Space, cut: Indices) -> str:
    mesh = space.mesh
    gaps = []
    for chain in topology.chains(facets_of(mesh).vertices[cut]):
        tips = [chain[0, 0], chain[-1, 1]]
        start, end = mesh.points[tips]
        closed = tips[0] == tips[1]
        ends = f"from {checks.place(start)} to {checks.place(end)}"
        names = [name for name, edges in mesh.lines.items() if np.isin(tips, edges).all()]
        where = f"the ring through {checks.place(start)}" if closed else f"the gap {ends}"
        gaps.append(f"{where} on {names[0]!r}" if names else where)
    return " and ".join(gaps[:3]) + (f" and {len(gaps) - 3} more" if len(gaps) > 3 else "")
