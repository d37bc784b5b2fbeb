"""The wanted mesh size across a plan, and circles drawn as polygons to match it."""

from collections.abc import Mapping

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, norm
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import Circle, outline_of

FEWEST_CIRCLE_SIDES = 12
_EQUILATERAL_AREA = np.sqrt(3) / 4


class Sizing:
    """Edge length `size` (m), but `refine[name]` on named features, rising by `growth` a metre."""

    def __init__(
        self, plan: Plan, size: float, refine: Mapping[str, float] | None, growth: float
    ) -> None:
        self.size = checks.positive(size, "the mesh size")
        self.growth = checks.positive(growth, "growth")
        features = {
            **{name: outline_of(pillar).boundary for name, pillar in plan.pillars.items()},
            **plan.lines,
            **{name: outline_of(zone) for name, zone in plan.zones.items()},
        }
        self.refine = {
            checks.known(name, features, "name to refine"): checks.positive(
                fine, f"the refined size of {name!r}"
            )
            for name, fine in checks.named(refine, "refine").items()
        }
        self._features = {name: features[name] for name in self.refine}

    @property
    def finest(self) -> float:
        """The smallest size asked for, in metres."""
        return min([self.size, *self.refine.values()])

    def at(self, points: Floats) -> Floats:
        """The size wanted at `points`, shape (n, 2)."""
        sizes = np.full(len(points), self.size)
        for name, fine in self.refine.items():
            distance = shapely.distance(shapely.points(points), self._features[name])
            sizes = np.minimum(sizes, fine + self.growth * distance)
        return sizes

    def estimate_triangles(self, floor: shapely.Geometry) -> float:
        """Roughly how many triangles `floor` needs."""
        squares = (floor.area / self.size + floor.length / 4) / self.size
        for name, fine in self.refine.items():
            feature = self._features[name].intersection(floor.envelope)
            squares += (feature.area / fine + 2 * feature.length / self.growth) / fine
        return squares / _EQUILATERAL_AREA

    def polygon(self, circle: Circle, neighbours: Floats, reach: float) -> shapely.Polygon:
        """`circle` as a polygon with a corner wherever a segment of `neighbours` meets the rim.

        Without those corners a line drawn up to the rim would end short of the polygon's side.
        """
        anchors = _meeting_angles(circle, neighbours, reach)
        longest_side = 2 * np.pi * circle.radius / FEWEST_CIRCLE_SIDES
        corners = []
        for start, end in zip(anchors, [*anchors[1:], anchors[0] + 2 * np.pi], strict=True):
            angles = np.linspace(start, end, 257)
            sizes = np.minimum(self.at(circle.at((angles[:-1] + angles[1:]) / 2)), longest_side)
            sides = np.concatenate([[0], np.cumsum(circle.radius * np.diff(angles) / sizes)])
            steps = np.linspace(0, sides[-1], max(1, int(np.ceil(sides[-1] - 1e-6))), False)
            corners.append(circle.at(np.interp(steps, sides, angles)))
        return shapely.Polygon(np.concatenate(corners))


def _meeting_angles(circle: Circle, segments: Floats, reach: float) -> list[float]:
    """The sorted angles at which segments cross the rim or end within `reach` of it."""
    ends = segments - circle.center
    start, step = ends[:, 0], ends[:, 1] - ends[:, 0]
    nearest = -(start * step).sum(axis=1) / norm(step) ** 2
    half_chord_squared = circle.radius**2 - norm(start + nearest[:, None] * step) ** 2
    meetings = [ends[abs(norm(ends) - circle.radius) <= reach]]
    for sign in (-1, 1):
        along = nearest + sign * np.sqrt(np.maximum(half_chord_squared, 0)) / norm(step)
        crossing = (half_chord_squared >= 0) & (along >= 0) & (along <= 1)
        meetings.append((start + along[:, None] * step)[crossing])
    x, y = np.concatenate(meetings).T
    angles = np.sort(np.arctan2(y, x))
    apart = np.diff(angles, append=angles[:1] + 2 * np.pi) * circle.radius > reach / 4
    return angles[apart].tolist() or [0.0]
