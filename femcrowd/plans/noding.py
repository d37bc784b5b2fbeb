"""Joins loose segments into a clean planar graph.

gmsh hangs, or returns no triangles, on crossing segments and hairline gaps. After `node_segments`
segments meet only at their ends, and no point is within the tolerance of another point or segment.
"""

import numpy as np
import scipy  # its parts load on use
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, cross, norm
from femcrowd.errors import InputError

_PATIENCE, _MOST_ROUNDS = 10, 50


class SegmentGraph:
    """Directed, labelled segments between shared points. Earlier points win when two are welded.

    Attributes:
        points: (n, 2) coordinates.
        segments: (m, 2) point numbers. The same piece appears once for each label that it has.
        labels: (m,) the label of the input segment that each piece came from.
        repairs: places where something moved by more than rounding.
        unsettled: the points at which segments were split last.
    """

    def __init__(self, segments: Floats, labels: Indices, tolerance: float) -> None:
        self.points = segments.reshape(-1, 2).copy()
        self.segments: Indices = np.arange(len(self.points)).reshape(-1, 2)
        self.labels = labels
        self.repairs: list[Floats] = []
        self.unsettled = np.empty((0, 2))
        self._tolerance = tolerance

    def weld_points(self) -> None:
        """Merge points that are closer than the tolerance, and drop collapsed segments."""
        survivor = np.arange(len(self.points))
        close = scipy.spatial.KDTree(self.points).query_pairs(
            self._tolerance, output_type="ndarray"
        )
        for first, second in close[np.lexsort(close.T[::-1])].tolist():
            if survivor[first] == first and survivor[second] == second:
                survivor[second] = first
        self._record(self.points, norm(self.points - self.points[survivor]))
        rows = np.column_stack([survivor[self.segments], self.labels])
        rows = np.unique(rows[rows[:, 0] != rows[:, 1]], axis=0)
        used, numbers = np.unique(rows[:, :2], return_inverse=True)
        self.points, self.labels = self.points[used], rows[:, 2]
        self.segments = numbers.reshape(-1, 2)

    def collapse(self, reach: float) -> None:
        """Draw the points within `reach` of each unsettled place into one."""
        tree = scipy.spatial.KDTree(self.points)
        is_moved = np.zeros(len(self.points), bool)
        for place, near in zip(
            self.unsettled, tree.query_ball_point(self.unsettled, reach), strict=True
        ):
            if len(near := np.array(near, int)[~is_moved[near]]) > 1:
                self.points[near], is_moved[near] = self.points[near.min()], True
                self.repairs.append(place)

    def split_at_near_points(self) -> bool:
        """Route each segment through the points that nearly touch it. True if there were any."""
        lines, points = self._lines(), shapely.points(self.points)
        point, segment = shapely.STRtree(lines).query(points, "dwithin", self._tolerance)
        start, end = self.points[self.segments[segment]].transpose(1, 0, 2)
        along = ((self.points[point] - start) * (end - start)).sum(axis=1) / norm(end - start) ** 2
        foreign = (self.segments[segment] != point[:, None]).all(axis=1)
        between = foreign & (along > 0) & (along < 1)
        point, segment = point[between], segment[between]
        self._record(self.points[point], shapely.distance(points[point], lines[segment]))
        self.split(segment, point)
        return bool(between.any())

    def split_at_crossings(self) -> bool:
        """Give crossing segments a shared point. True if there were any."""
        lines = self._lines()
        first, second = shapely.STRtree(lines).query(lines, "crosses")
        first, second = first[first < second], second[first < second]
        start, end = self.points[self.segments[first]].transpose(1, 0, 2)
        other_start, other_end = self.points[self.segments[second]].transpose(1, 0, 2)
        other = other_end - other_start
        along = cross(other_start - start, other) / cross(end - start, other)
        added = self.add_points(start + along[:, None] * (end - start))
        self.split(np.concatenate([first, second]), np.concatenate([added, added]))
        return len(added) > 0

    def add_points(self, points: Floats) -> Indices:
        """Append points and return their numbers."""
        self.points = np.concatenate([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def split(self, segment: Indices, point: Indices) -> None:
        """Route `segment[i]` through `point[i]`, keeping its direction and label."""
        self.unsettled = self.points[np.unique(point)]
        every = np.arange(len(self.segments))
        offset = norm(self.points[point] - self.points[self.segments[segment, 0]])
        owner = np.concatenate([every, segment, every])
        stops = np.concatenate([self.segments[:, 0], point, self.segments[:, 1]])
        position = np.concatenate([np.full(len(every), -1.0), offset, np.full(len(every), np.inf)])
        order = np.lexsort((position, owner))
        owner, stops = owner[order], stops[order]
        joined = owner[:-1] == owner[1:]
        self.segments = np.column_stack([stops[:-1], stops[1:]])[joined]
        self.labels = self.labels[owner[:-1][joined]]

    def _lines(self) -> np.ndarray:
        return shapely.linestrings(self.points[self.segments])

    def _record(self, places: Floats, distances: Floats) -> None:
        self.repairs.extend(places[distances > 1e-4 * self._tolerance])


def node_segments(segments: Floats, labels: Indices, tolerance: float) -> SegmentGraph:
    """The planar graph of `segments`, shape (m, 2 ends, 2), with `tolerance` in metres."""
    graph = SegmentGraph(segments, labels, tolerance)
    for number in range(_MOST_ROUNDS):
        if number >= _PATIENCE:  # the splits go round in a circle
            graph.collapse(tolerance * (1 + number / _PATIENCE))
        graph.weld_points()
        if not len(graph.segments):
            where = checks.place(segments[0, 0])
            raise InputError(
                f"the plan is too small to mesh, at {where}; coordinates are in metres"
            )
        if not (graph.split_at_near_points() or graph.split_at_crossings()):
            return graph
    raise InputError(
        f"the plan has a tangle of edges closer than {tolerance:.2g} m at "
        f"{checks.place(graph.unsettled[0])}; simplify the drawing there"
    )
