"""People keep their lanes where one flight turns into the next.

By time alone the inner lane would have to jam before anyone took the outer one, and a dog-leg would
pass a sixth less than its flights. So round the newel the cost, but not the speed, is multiplied by

    (θ w/2 + b) / (θ r + b)

at a distance r of up to the flights' width w from it. θ is the turn, and b the newel's length.
Every lane then costs what the middle one does.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from femcrowd.arrays import Floats, Mask, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.model.stairs import Flights

_SAME_HEIGHT = 1e-3  # m
# In flights' widths: the longest newel, the least r, and where the factor fades out.
_WIDEST_WELL, _INNERMOST, _FADING = 2.0, 0.05, (1.0, 2.0)


class _End(NamedTuple):
    """Where a flight meets flat floor. `outward` is the unit vector off the flight."""

    jambs: Floats
    outward: Floats
    height: float
    is_top: bool


def lane_factors(mesh: Mesh, flights: Iterable[Flights]) -> Floats:
    """The factor on the cost at the corners of each cell, shape (cells, 3)."""
    factors, is_flight = np.ones(mesh.triangles.shape), np.zeros(len(mesh.areas), bool)
    for own in flights:
        is_flight[own.cells] = True
    if not is_flight.any():
        return factors
    ends, heights = _ends(mesh, is_flight), mesh.z[mesh.triangles].mean(axis=1)
    tops, feet = ([end for end in ends if end.is_top == is_top] for is_top in (True, False))
    for top, foot in itertools.product(tops, feet):
        if abs(top.height - foot.height) > _SAME_HEIGHT:
            continue
        newel = min(itertools.product(top.jambs, foot.jambs), key=lambda ab: norm(ab[0] - ab[1]))
        length = float(norm(newel[0] - newel[1]))
        width = min(float(norm(end.jambs[0] - end.jambs[1])) for end in (top, foot))
        turn = np.arccos(np.clip(-top.outward @ foot.outward, -1, 1))
        if length <= _WIDEST_WELL * width and turn > 1e-6:
            cells = np.flatnonzero(~is_flight & (abs(heights - top.height) < _SAME_HEIGHT))
            corners = shapely.points(mesh.points[mesh.triangles[cells]])
            lanes = shapely.distance(corners, shapely.LineString(newel)) / width
            equal = (turn / 2 + length / width) / (
                turn * lanes.clip(_INNERMOST, 1) + length / width
            )
            factors[cells] *= 1 + (equal - 1) * np.interp(lanes, _FADING, [1, 0])
    return factors


def _ends(mesh: Mesh, is_flight: Mask) -> list[_End]:
    facets = facets_of(mesh)
    first, second = is_flight[facets.cells.T]
    rim = np.flatnonzero((first != second) & (facets.cells[:, 1] >= 0))
    edges = np.where(first[rim, None], facets.vertices[rim], facets.vertices[rim, ::-1])
    on_flight = facets.cells[rim, second[rim].astype(int)]
    ends = []
    for chain in topology.chains(edges):  # each has its flight on the left
        jambs, height = mesh.points[[chain[0, 0], chain[-1, 1]]], float(mesh.z[chain].mean())
        (x, y), width = jambs[1] - jambs[0], float(norm(jambs[1] - jambs[0]))
        beside = on_flight[np.isin(edges[:, 0], chain[:, 0])]
        if width:
            is_top = mesh.z[mesh.triangles[beside]].mean() < height
            ends.append(_End(jambs, np.array([y, -x]) / width, height, bool(is_top)))
    return ends
