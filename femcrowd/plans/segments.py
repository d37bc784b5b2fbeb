"""Straight pieces of linework, which can be looked up by place and hit by rays."""

from collections.abc import Sequence

import numpy as np
import shapely

from femcrowd.arrays import Floats, Indices, cross, norm

_PARALLEL = 0.7  # the least cosine between a door and its wall
_LEAST = 1e-4  # m


class Segments:
    """The `ends`, shape (n, 2, 2), `lines` and unit `directions` of polylines and of rims."""

    def __init__(self, shapes: Sequence[shapely.Geometry]) -> None:
        points, owner = shapely.get_coordinates(curves_of(shapes), return_index=True)
        ends = np.stack([points[:-1], points[1:]], axis=1)[owner[:-1] == owner[1:]]
        self.ends = ends[norm(ends[:, 1] - ends[:, 0]) > 0]
        self.lengths = norm(self.ends[:, 1] - self.ends[:, 0])
        self.directions = direction(self.ends)
        self.lines = shapely.linestrings(self.ends)
        self.tree = shapely.STRtree(self.lines)

    def parallel(self, ends: Floats, area: shapely.Geometry) -> Indices:
        """The numbers of those in `area` that run along the segment with `ends`."""
        near = self.tree.query(area, "intersects")
        return near[abs(self.directions[near] @ direction(ends)) > _PARALLEL]

    def along(self, ends: Floats, back: float, front: float) -> shapely.Geometry:
        """Their parts that face a segment within its `strip`, joined and in its direction."""
        area = strip(ends, back, front)
        near = self.parallel(ends, area)
        parts = shapely.intersection(self.lines[near], area)
        parts = parts[shapely.length(parts) > _LEAST]
        is_against = [np.diff(part.coords, axis=0)[0] @ direction(ends) < 0 for part in parts]
        parts = np.where(is_against, shapely.reverse(parts), parts)
        return shapely.line_merge(shapely.MultiLineString(list(parts)), directed=True)

    def cast(
        self, starts: Floats, directions: Floats, reach: float, least: float = _LEAST
    ) -> tuple[Floats, Indices]:
        """How far each ray goes, at `least`, and the segment that it hits; or infinity and -1."""
        rays = np.stack([starts + least * directions, starts + reach * directions], axis=1)
        ray, hit = self.tree.query(shapely.linestrings(rays), "intersects")
        slant = cross(directions[ray], self.directions[hit])
        offsets = self.ends[hit] - starts[ray, None]
        head_on = (offsets * directions[ray, None]).sum(axis=2).min(axis=1)
        is_across = abs(slant) > 1e-6
        across = cross(offsets[:, 0], self.directions[hit]) / np.where(is_across, slant, 1)
        found = np.where(is_across, across, head_on).clip(least)
        order = np.lexsort((found, ray))
        nearest = order[np.unique(ray[order], return_index=True)[1]]
        distances, numbers = np.full(len(starts), np.inf), np.full(len(starts), -1)
        distances[ray[nearest]], numbers[ray[nearest]] = found[nearest], hit[nearest]
        return distances, numbers


def curves_of(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """The single polylines and rings of any shapes."""
    parts = shapely.get_parts(shapely.get_parts(np.array(shapes, object)))
    return np.concatenate([parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(parts)])


def direction(ends: Floats) -> Floats:
    """The unit vector along segments, shape (…, 2 ends, 2)."""
    steps = ends[..., 1, :] - ends[..., 0, :]
    return steps / norm(steps)[..., None]


def left_of(vectors: Floats) -> Floats:
    """`vectors` turned a quarter to the left."""
    return vectors[..., ::-1] * [-1, 1]


def strip(ends: Floats, back: float, front: float) -> shapely.Polygon:
    """The rectangle that a segment sweeps, from `back` on its right to `front` on its left."""
    normal = left_of(direction(ends))
    return shapely.Polygon([*(ends - back * normal), *(ends[::-1] + front * normal)])
