"""Makes one goal for each distinct aim."""

from collections.abc import Sequence

from femcrowd.model.problem import Problem
from femcrowd.model.streams import Aim
from femcrowd.transport.goals.courses import CourseToExit, CourseToPlace
from femcrowd.transport.goals.crossing import CrossGoal
from femcrowd.transport.goals.exits import ExitGoal
from femcrowd.transport.goals.goal import Domain, Goal
from femcrowd.transport.goals.places import ReachGoal, dwell_goal


def goals_of(problem: Problem, floor: Domain, aims: Sequence[Aim]) -> dict[Aim, Goal]:
    """The goals for the `aims` of all streams, each after those whose potentials it needs."""
    goals: dict[Aim, Goal] = {}
    for aim in dict.fromkeys(reversed(aims)):
        goal = _goal(problem, floor, aim)
        goal.group, goal.speed_factor = aim.group, aim.speed_factor
        goal.names, goal.avoid = aim.names, aim.avoid
        goal.onward = [(share, list(goals).index(later)) for share, later in aim.onward]
        goals[aim] = goal
    return goals


def _goal(problem: Problem, floor: Domain, aim: Aim) -> Goal:
    if aim.course:
        return (CourseToExit if aim.kind == "leave" else CourseToPlace)(problem, floor, aim.course)
    if aim.kind == "leave":
        return ExitGoal(problem, floor, aim.names)
    if aim.kind == "cross":
        return CrossGoal(problem, floor, aim.names[0])
    if aim.kind == "reach":
        return ReachGoal(problem, floor, aim.names)
    if aim.kind == "dwell":
        return dwell_goal(problem, floor, aim)
    return Goal(problem, floor)
