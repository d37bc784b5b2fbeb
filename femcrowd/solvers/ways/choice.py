"""Makes one way for each distinct aim."""

from collections.abc import Iterable

from femcrowd.model.problem import Problem
from femcrowd.model.streams import Aim
from femcrowd.solvers.ways.crossing import CrossWay
from femcrowd.solvers.ways.exits import ExitWay
from femcrowd.solvers.ways.places import DwellWay, ReachWay
from femcrowd.solvers.ways.way import Chart, Way


def ways_of(
    problem: Problem, floor: Chart, aims: Iterable[Aim], on_vertices: bool
) -> dict[Aim, Way]:
    """The ways, each after those whose potentials it needs."""
    ways: dict[Aim, Way] = {}
    for aim in reversed(list(aims)):
        if aim not in ways:
            way = _way(problem, floor, aim, on_vertices)
            way.onward = [(share, list(ways).index(later)) for share, later in aim.onward]
            ways[aim] = way
    return ways


def _way(problem: Problem, floor: Chart, aim: Aim, on_vertices: bool) -> Way:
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
