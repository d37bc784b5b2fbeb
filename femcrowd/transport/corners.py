"""Sidestepping where the direction has no single value: at jutting corners and door jambs.

The cells at a corner point at it rather than past it, and would jam. Likewise, those along the edge
of a slow zone point askew, and would pass too few. So on the facets near either, though not on that
edge itself, people also step from the denser side to the thinner:

    e·n  +=  weight × (ρ_left − ρ_right)/ρ_crit

ρ counts only those who walk, or nobody could step into a standing crowd there.

This is an artificial viscosity on a patch that shrinks with the mesh. The weight is the turn
nearby over a right angle, and at most 1, so it vanishes along a finely meshed round wall.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare
from femcrowd.transport.grid import FacetPoints, Grid, wall_turns


class Corners(NamedTuple):
    """The `facets` near corners, with weight × length for each; and each vertex's `weights`."""

    facets: Indices
    widths: Floats
    weights: Floats


def corners_of(grid: Grid, is_step: Mask, doors: Indices, least_height: float) -> Corners:
    """For a floor on which people leave by the facets `doors`, and the speed jumps at `is_step`.

    A cell under `least_height` takes several steps with the same widths, and so bears less.
    """
    turns = np.maximum(wall_turns(grid), 0)
    on_walls = doors[grid.facet_cells[doors, 1] < 0]
    jambs = np.bincount(grid.facet_vertices[on_walls].ravel(), minlength=len(turns)) == 1
    turns[jambs] += np.maximum(wall_turns(grid)[jambs] + np.pi / 2, 0)
    turns[grid.facet_vertices[is_step]] += np.pi / 2
    near = grid.facet_vertices[(turns > 1e-6)[grid.facet_vertices].any(axis=1)]
    turns += np.bincount(near.ravel(), turns[near[:, ::-1].ravel()], len(turns))
    weights = np.where(turns > 1e-6, np.minimum(turns / (np.pi / 2), 1), 0)
    facets = np.flatnonzero((weights > 0)[grid.facet_vertices].any(axis=1))
    facets = facets[(grid.facet_cells[facets, 1] >= 0) & ~is_step[facets]]
    widths = weights[grid.facet_vertices[facets]].max(axis=1) * grid.lengths[facets]
    widths *= np.minimum(grid.thickness[grid.facet_cells[facets]].min(axis=1) / least_height, 1)
    return Corners(facets, widths, weights)


@compiled_bare
def sidestep(
    corners: Corners,
    points: FacetPoints,
    critical: float,
    density: Floats,
    passable: Mask,
    widths: Floats,
) -> None:
    """Add to one goal's `widths` at the `points`, where the walkers' density is `density`."""
    left, right, count = points.left, points.right, len(points.weights)
    for number, facet in enumerate(corners.facets):
        if passable[facet]:
            for place in range(count):
                point = np.uint32(facet * count + place)
                jump = density[np.uint32(left[point])] - density[np.uint32(right[point])]
                widths[point] += corners.widths[number] * points.weights[place] * jump / critical
