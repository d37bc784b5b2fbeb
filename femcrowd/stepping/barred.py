"""Where exits, gates and closures cut people off from their goal."""

from dataclasses import replace

import numpy as np

from femcrowd.arrays import Mask
from femcrowd.model.barriers import Closure, Gate, GateLine
from femcrowd.model.paths import Ways, cells_at
from femcrowd.model.problem import Problem, gates_in
from femcrowd.model.streams import Aim


def shut_gates(problem: Problem, time: float, for_good: bool) -> list[Gate]:
    """Those that are shut at `time`, and if `for_good` ever after."""
    return [g for g in problem.gates if g.wait_at(time) > (np.finfo(float).max if for_good else 0)]


def closed_zones(problem: Problem, time: float, for_good: bool) -> list[Closure]:
    """The closures that let nobody in at `time`, and if `for_good` ever after."""
    closed = [own for own in problem.closures if own.speed_factor == 0]

    def ends(name: str) -> float:
        end = time
        for begins, until in sorted((a, b) for c in closed if c.name == name for a, b in c.during):
            end = max(end, until) if begins <= end else end
        return end

    return [c for c in closed if c.holds_at(time) and (not for_good or ends(c.name) == np.inf)]


def cut_off(problem: Problem, aim: Aim, time: float, for_good: bool) -> Mask:
    """The cells with no way to `aim` at `time`, and if `for_good` ever after.

    Where nothing is shut there are none, since the problem has checked its paths.
    """
    mesh = problem.mesh
    gates, zones = shut_gates(problem, time, for_good), closed_zones(problem, time, for_good)
    shut = {gate.name for gate in gates if aim.kind == "cross"}
    for door in problem.exits if aim.kind == "leave" else ():
        if not door.is_open(time) and not (for_good and door.opens_after(time)):
            shut.add(door.name)
    if not (gates or zones or shut.intersection(aim.names)):
        return np.zeros(len(mesh.areas), bool)
    lines = gates_in(problem)
    # A gate is shut if it lets people through one way only, and also the other way only.
    lines += [
        GateLine(replace(gate, one_way=True), facets, way * signs)
        for gate, facets, signs in lines
        if gate in gates
        for way in (1, -1)
    ]
    ways = Ways(mesh, lines, [*aim.avoid, *(zone.name for zone in zones)])
    goals = [cells_at(mesh, name) for name in aim.names if name not in shut]
    return ~ways.leading_to(np.concatenate([np.empty(0, int), *goals]))
