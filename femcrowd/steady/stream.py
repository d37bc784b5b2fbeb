"""The stream function, q = (∂ψ/∂y, −∂ψ/∂x), and the flow over each named line."""

import numpy as np
import skfem
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.groups import goal_of
from femcrowd.steady.space import Space
from femcrowd.stepping.counters import Counters


def stream_function(space: Space, flux: Floats) -> Floats:
    """ψ at the corners of each cell, shape (m, 3), from `flux` of shape (2, m, points).

    The Galerkin equations make ψ exactly continuous at the middles of edges, so it is summed from
    cell to cell, and needs no condition on the rim of a hole. Round a door that stands free it
    cannot close, and jumps across a cut that is laid along the streamlines.
    """
    mesh, facets = space.mesh, facets_of(space.mesh)
    linear = space.rule.with_element(skfem.ElementTriP1())
    pulls = np.array(
        [(shape[0].grad * flux * linear.dx).sum(axis=(0, 2)) for shape in linear.basis]
    )
    pulls = np.einsum("ic,ick->ck", pulls, linear.element_dofs[:, :, None] == mesh.triangles)
    corners = np.column_stack([0 * pulls[:, 0], -2 * pulls[:, 2], 2 * pulls[:, 1]])

    used = np.isin(facets.cells, space.cells)
    is_door = space.at_goal | (space.arrivals > 0)
    inner = np.flatnonzero(used.all(axis=1) & ~is_door)
    ends = [_at_ends(space, corners, inner, side) for side in (0, 1)]
    jumps = (ends[0] - ends[1]).mean(axis=1)
    strength = abs(ends[0][:, 1] - ends[0][:, 0]) / facets.lengths[inner]
    offsets = _offsets(len(corners), facets.cells[inner], jumps, strength)
    corners += offsets[:, None]
    mismatch = jumps - np.diff(offsets[facets.cells[inner]], axis=1)[:, 0]
    joined = inner[abs(mismatch) <= 1e-5 * space.arrivals.sum()]

    cuts = np.delete(facets.vertices, joined, axis=0)
    fans = topology.separate_vertices(mesh.triangles, cuts)[0]
    weights = np.repeat(mesh.areas, 3)
    smooth = np.bincount(fans.ravel(), corners.ravel() * weights) / np.bincount(
        fans.ravel(), weights
    )
    walls = np.flatnonzero((facets.cells[:, 1] < 0) & ~is_door)
    smooth[_at_ends(space, fans, walls, 0)] = _at_ends(space, corners, walls, 0).mean(1)[:, None]
    stream = np.full(corners.shape, np.nan)
    stream[space.cells] = smooth[fans[space.cells]]
    on_walls = _at_ends(space, stream, walls[used[walls, 0]], 0)
    return stream - np.nanmin(on_walls if on_walls.size else stream)


def line_flows(space: Space, stream: Floats, outflow: Floats) -> dict[str, tuple[float, float]]:
    """People/s over each line and into each goal zone, net and backward, as a run counts them.

    Args:
        outflow: the people/s who leave at each degree of freedom.
    """
    mesh, facets, group = space.mesh, facets_of(space.mesh), space.problem.groups[0]
    widths = facets.lengths * space.at_goal
    around = np.bincount(space.facet_dofs.ravel(), np.repeat(widths, space.degree + 1))
    leaving = widths * (outflow / np.where(around, around, 1))[space.facet_dofs].sum(axis=1)
    flows, backward, counters = {}, {}, Counters(space.problem)
    stretches, lines = counters.stretches()
    for number, name in enumerate(mesh.lines):
        own, signs = line_facets(mesh, name)
        if name in goal_of(group):
            flows[name] = leaving[own].sum()
        elif name in [inflow.line for inflow in group.inflow]:
            flows[name] = (space.arrivals - leaving)[own].sum()
        else:
            first, second = (
                np.nan_to_num(np.diff(_at_ends(space, stream, own, side))[:, 0]) for side in (0, 1)
            )
            inside = signs * (first + second * space.at_goal[own]) * (space.arrivals[own] == 0)
            on_wall = facets.cells[own, 1] < 0
            flows[name] = np.where(on_wall, (leaving - space.arrivals)[own], inside).sum()
            along_normals = np.zeros(len(counters.facets))
            along_normals[counters.facets.searchsorted(own)] = signs * inside
            against = np.maximum(-(stretches @ along_normals)[lines == number], 0)
            backward[name] = against.sum() + space.arrivals[own] @ on_wall
    flows |= {name: leaving[own].sum() for name, own in space.goals.items() if name in mesh.zones}
    return {name: (float(flow), float(backward.get(name, 0))) for name, flow in flows.items()}


def _at_ends(space: Space, corners: np.ndarray, chosen: Indices, side: int) -> np.ndarray:
    """The corner values of the cell on one `side` of each chosen facet, at its two ends."""
    facets = facets_of(space.mesh)
    cells = facets.cells[chosen, side]
    match = space.mesh.triangles[cells][:, None, :] == facets.vertices[chosen][:, :, None]
    return corners[cells[:, None], match.argmax(axis=2)]


def _offsets(count: int, links: Indices, jumps: Floats, strength: Floats) -> Floats:
    """Constants that differ by `jumps` along the tree of the strongest `links` between cells."""
    rank = np.argsort(np.argsort(-strength)) + 1.0
    roots = np.unique(topology.label_components(count, links), return_index=True)[1]
    tails, heads = np.append(links[:, 0], np.full(len(roots), count)), np.append(links[:, 1], roots)
    graph = csr_array((np.append(rank, np.ones(len(roots))), (tails, heads)), (count + 1,) * 2)
    order, parents = breadth_first_order(minimum_spanning_tree(graph), count, directed=False)
    rises = csr_array((jumps, tuple(links.T)), graph.shape)
    steps = (rises - rises.T)[parents[order[1:]], order[1:]]
    offsets = np.zeros(count + 1)
    for cell, step in zip(order[1:].tolist(), steps.tolist(), strict=True):
        offsets[cell] = offsets[parents[cell]] + step
    return offsets[:count]
