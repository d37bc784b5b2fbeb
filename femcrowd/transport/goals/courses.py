"""The goals within one route: the floor is cut open along every section that it may not cross."""

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.model.paths import cells_at
from femcrowd.model.problem import Problem
from femcrowd.model.route_choice.choice import Course
from femcrowd.model.route_choice.partition import partition_of
from femcrowd.transport.goals.exits import ExitGoal
from femcrowd.transport.goals.goal import Domain, Goal
from femcrowd.transport.goals.places import ReachGoal


class Fence:
    """What keeps a goal's people to its course.

    Attributes:
        inside: a mask of the course's cells.
        facets: those that may not be crossed. A vertex on them belongs to the earlier sub-area.
    """

    def __init__(self, floor: Domain, course: Course) -> None:
        mesh, partition = floor.mesh, partition_of(floor.mesh, course.given)
        ranks = np.full(len(partition.area_names), len(course.areas))
        ranks[list(course.areas)] = range(len(course.areas))
        rank, facets = ranks[partition.area_of], facets_of(mesh)
        self.inside: Mask = rank < len(course.areas)
        closed = partition.facets_without(course.sections)
        self.facets: Indices = closed[self.inside[facets.cells[closed]].any(axis=1)]
        cut = Mesh(mesh.points, mesh.triangles, walls=facets.vertices[self.facets])
        origin: Indices = np.empty(len(cut.points), np.int64)
        origin[cut.triangles] = mesh.triangles
        earliest = np.full(len(origin), len(course.areas))
        np.minimum.at(earliest, cut.triangles, rank[:, None])
        order = np.argsort(earliest, kind="stable")
        self._home = order[np.unique(origin[order], return_index=True)[1]]
        self._domain = Domain(cut, floor.gated, origin, self._home)
        at_goal = cells_at(mesh, course.goal)
        self._at_goal = np.isin(
            np.arange(len(origin)), cut.triangles[at_goal[self.inside[at_goal]]]
        )
        self._floor_facets = facets.of_cell

    def confine(self, goal: Goal) -> None:
        """Take `goal`, as it was set up for the whole floor, onto the cut one."""
        cut = self._domain.mesh
        goal.domain = self._domain
        turning = np.isin(self._floor_facets, np.union1d(goal.walls, self.facets))
        goal.walls = facets_of(cut).of_cell[turning]
        goal.passable[self.facets] = False
        goal.drains = goal.drains[self.inside[goal.drains]]

    def seeds(self, on_floor: Floats) -> Floats:
        """Seeds on the cut floor, and only on the goal's own side of each cut."""
        return np.where(self._at_goal, on_floor[self._domain.origin], np.inf)


class CourseToExit(ExitGoal):
    """Leaves the floor at the course's goal."""

    def __init__(self, problem: Problem, floor: Domain, course: Course) -> None:
        self._fence = Fence(floor, course)
        super().__init__(problem, floor, (course.goal,))
        self.has_alternatives = True

    def _usable(self) -> Mask:
        fence, outlets = self._fence, self.outlets
        return fence.inside[outlets.cells] & ~np.isin(outlets.facets, fence.facets)

    def set_doors(self, time: float) -> None:
        super().set_doors(time)
        self._fence.confine(self)

    def seeds(self, time: float, beyond: Floats) -> Floats:
        return self._fence.seeds(super().seeds(time, beyond))


class CourseToPlace(ReachGoal):
    """Reaches the course's goal, and goes on from there."""

    def __init__(self, problem: Problem, floor: Domain, course: Course) -> None:
        super().__init__(problem, floor, (course.goal,))
        self._fence = Fence(floor, course)
        self._fence.confine(self)

    def seeds(self, time: float, beyond: Floats) -> Floats:
        return self._fence.seeds(super().seeds(time, beyond))
