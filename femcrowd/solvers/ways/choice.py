"""Makes one way for each distinct aim."""

from collections.abc import Iterable

from femcrowd.model.problem import Problem
from femcrowd.model.streams import Aim, after_fork
from femcrowd.solvers.route_choice.courses import CourseToExit, CourseToPlace
from femcrowd.solvers.route_choice.fork import MeshChooser
from femcrowd.solvers.ways.crossing import CrossWay
from femcrowd.solvers.ways.exits import ExitWay
from femcrowd.solvers.ways.places import DwellWay, ReachWay
from femcrowd.solvers.ways.way import Chart, Way


def ways_of(
    problem: Problem, floor: Chart, aims: Iterable[Aim], on_vertices: bool
) -> dict[Aim, Way]:
    """The ways for the `aims` of all streams, each after those whose potentials it needs."""
    ways: dict[Aim, Way] = {}
    aims = list(aims)
    for number, aim in reversed(list(enumerate(aims))):
        if aim not in ways:
            way = _way(problem, floor, aim, on_vertices)
            way.onward = [(share, list(ways).index(later)) for share, later in aim.onward]
            if aim.fork:
                free, *routes = (ways[aims[later]] for later in after_fork(number, aim.fork))
                way.chooser = MeshChooser(problem, floor, aim.fork, free, routes, on_vertices)
            ways[aim] = way
    return ways


def _way(problem: Problem, floor: Chart, aim: Aim, on_vertices: bool) -> Way:
    if aim.course and aim.kind == "leave":
        return CourseToExit(problem, floor, aim.course)
    if aim.course:
        return CourseToPlace(problem, floor, aim.course, on_vertices)
    if aim.kind == "leave":
        return ExitWay(problem, floor, aim.names)
    if aim.kind == "cross":
        return CrossWay(problem, floor, aim.names[0])
    if aim.kind == "reach":
        return ReachWay(problem, floor, aim.names, on_vertices)
    if aim.kind == "dwell":
        density = aim.density or problem.law.critical_density
        return DwellWay(problem, floor, aim.names, on_vertices, density)
    return Way(problem, floor)
