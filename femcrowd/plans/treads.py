"""Finds the flights and landings of stairs that are modelled step by step."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, norm
from femcrowd.errors import InputError, note
from femcrowd.plans.shapes import segments_of
from femcrowd.plans.stairways import HEADROOM, Built, Stairway, shape_of, stair_layer

_HIGHEST_RISER = 0.3  # m
_SHORTEST_LANDING = 0.7  # m
_TOUCHING = 0.06  # m; the thickness of a riser
_STEEPEST = 0.98  # rise over run


@dataclass(eq=False)
class Tread:
    """A flat `area` at a height `z`, of the stair with a `name`."""

    area: shapely.Polygon
    z: float
    name: str

    @property
    def is_landing(self) -> bool:
        """Whether one can take a stride on it in any direction."""
        return not self.area.buffer(-_SHORTEST_LANDING / 2).is_empty


def treads_of(triangles: Floats, name: str) -> list[Tread]:
    """The flat tops of a solid, whose `triangles` have shape (m, 3, 3)."""
    is_flat = np.ptp(triangles[..., 2], axis=1) < 1e-3
    faces = shapely.polygons(triangles[is_flat, :, :2])
    heights = triangles[is_flat, 0, 2].round(3)
    is_top = shapely.is_ccw(shapely.get_exterior_ring(faces)) & (shapely.area(faces) > 1e-8)
    return [
        Tread(part, z, name)
        for z in np.unique(heights[is_top]).tolist()
        for part in shapely.get_parts(
            shapely.union_all(faces[is_top & (heights == z)], grid_size=1e-5)
        )
        if part.area
    ]


def stairways_of(treads: list[Tread], elevations: dict[str, float]) -> list[Stairway]:
    """The stairs that `treads` make between the levels at `elevations`."""
    ways: list[Stairway] = []
    for chain in _chains(_exposed(treads)):
        stops = [
            min(near, key=lambda level: abs(elevations[level] - tread.z))
            for tread in chain
            if tread in (chain[0], chain[-1]) or tread.is_landing
            if (
                near := [
                    n for n, z in elevations.items() if abs(z - tread.z) < 1.5 * _HIGHEST_RISER
                ]
            )
        ]
        try:
            if len(stops := list(dict.fromkeys(stops))) < 2:
                raise InputError("they do not lead from one storey to another")
            for first, second in pairwise(stops):
                low, high = elevations[first], elevations[second]
                own = [tread for tread in chain if low + 0.08 < tread.z < high - 0.08]
                if len(own) < 2:
                    raise InputError("they are too few to follow")
                shape = shape_of(*_flights(own, low, high), HEADROOM)
                layer = stair_layer(own[0].name, "stair")
                ways.append(Built(layer, (first, second), "stair", shape, (low, high)))
        except InputError as error:
            note(
                f"left out the steps at {checks.place(chain[0].area.centroid.coords[0])}, from "
                f"{chain[0].z:.3g} m to {chain[-1].z:.3g} m high, with "
                f"{sum(tread.area.area for tread in chain):.3g} m²: {error}",
                important=len(chain) > 3,
            )
    return ways


def _exposed(treads: list[Tread]) -> list[Tread]:
    """What a foot can stand on: not what is under a nosing, or the top of a riser."""
    tree, kept = shapely.STRtree([tread.area for tread in treads]), []
    for tread in treads:
        near = (treads[n] for n in tree.query(tread.area))
        above = [other.area for other in near if 0 < other.z - tread.z < 2 * _HIGHEST_RISER]
        free = (tread.area - shapely.union_all(above)).buffer(-_TOUCHING, join_style="mitre")
        for part in shapely.get_parts(free.buffer(_TOUCHING, join_style="mitre") & tread.area):
            if part.area:
                kept.append(
                    Tread(shapely.Polygon(part.exterior).simplify(2e-3), tread.z, tread.name)
                )
    return sorted(kept, key=lambda tread: (round(tread.z, 1), tread.area.bounds))


def _chains(treads: list[Tread]) -> list[list[Tread]]:
    """Each tread is followed by the higher one that it shares the longest edge with."""
    tree, left = shapely.STRtree([tread.area for tread in treads]), dict.fromkeys(treads)
    chains = []
    for start in filter(left.__contains__, treads):
        chains.append(chain := [start])
        del left[start]
        while True:
            reach = chain[-1].area.buffer(_TOUCHING)
            shares = {
                other: (other.area.boundary & reach).length
                for other in (treads[n] for n in tree.query(reach, "intersects"))
                if other in left and 0 < other.z - chain[-1].z <= _HIGHEST_RISER
            }
            if max(shares.values(), default=0) < _SHORTEST_LANDING / 2:
                break
            chain.append(max(shares, key=shares.__getitem__))
            del left[chain[-1]]
    return chains


def _flights(
    treads: list[Tread], low: float, high: float
) -> tuple[list[Floats], list[shapely.Polygon], Floats]:
    """The arguments of `shape_of`. Winders may be as deep as a landing, but come in a row."""
    risers = [_riser(*pair) for pair in pairwise(treads)]
    risers = [_far_side(treads[0], risers[0]), *risers, _far_side(treads[-1], risers[-1])]
    # Every line runs from the left to the right of someone who climbs.
    for n, line in enumerate(risers):
        inner = shapely.get_coordinates(treads[min(n, len(treads) - 1)].area.centroid)[0]
        is_left = shapely.LinearRing([*line, inner]).is_ccw
        risers[n] = line if is_left == (n < len(treads)) else line[::-1]
    is_wide = [tread.is_landing for tread in treads]
    rests = [n for n in range(1, len(treads) - 1) if is_wide[n - 1 : n + 2] == [False, True, False]]
    heights = np.array([low, *(treads[n].z for n in rests), high])
    flights = [
        _walkable(np.array(risers[start + 1 : stop + 1]), rise)
        for (start, stop), rise in zip(
            pairwise([-1, *rests, len(treads)]), np.diff(heights), strict=True
        )
    ]
    landings = []
    for n, (before, after) in zip(rests, pairwise(flights), strict=True):
        area = treads[n].area
        for line in (before[-1], after[0][::-1]):  # the landing is on the left
            outer, inner = (
                shapely.LineString(line).buffer(side * 2 * _TOUCHING, single_sided=True)
                for side in (-1, 1)
            )
            area = (area | inner) - outer
        landings.append(max(shapely.get_parts(area), key=shapely.area))
    return flights, landings, heights


def _riser(lower: Tread, upper: Tread) -> Floats:
    """The edge of the smaller tread along which the two meet."""
    small, large = sorted((lower.area, upper.area), key=shapely.area)
    sides = segments_of(small)
    shared = shapely.intersection(shapely.linestrings(sides), large.buffer(_TOUCHING))
    return sides[shapely.length(shared).argmax()]


def _far_side(tread: Tread, riser: Floats) -> Floats:
    sides = segments_of(tread.area)
    lengths = norm(sides[:, 1] - sides[:, 0])
    sides = sides[lengths >= min(lengths.max(), 0.7 * norm(riser[1] - riser[0]))]
    return sides[norm(sides.mean(axis=1) - riser.mean(axis=0)).argmax()]


def _walkable(lines: Floats, rise: float) -> Floats:
    """A flight without the narrow ends of its winders, which are too steep."""
    shares = np.linspace(0, 1, 41)[:, None, None]
    paths = (1 - shares) * lines[:, 0] + shares * lines[:, 1]
    along = (lines[:, 1] - lines[:, 0]) / norm(lines[:, 1] - lines[:, 0])[:, None]
    steps = np.diff(paths, axis=1)
    goings = norm(steps - (steps * along[1:]).sum(axis=2)[..., None] * along[1:]).min(axis=1)
    good = np.flatnonzero(_STEEPEST * goings >= rise / (len(lines) - 1))
    if len(good) < 2:
        raise InputError("they are steeper than 45°")
    return paths[good[[0, -1]]].transpose(1, 0, 2)
