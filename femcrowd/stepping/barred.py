"""Where exits, gates and closures cut people off from their goal."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from femcrowd.arrays import Mask
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.barriers import Closure, Gate
from femcrowd.model.paths import cells_at
from femcrowd.model.problem import Problem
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
    mesh, sides = problem.mesh, facets_of(problem.mesh).cells
    gates, zones = shut_gates(problem, time, for_good), closed_zones(problem, time, for_good)
    shut = {gate.name for gate in gates if aim.kind != "reach"}
    for door in problem.exits if aim.kind == "leave" else ():
        if not door.is_open(time) and not (for_good and door.opens_after(time)):
            shut.add(door.name)
    if not (gates or zones or shut.intersection(aim.names)):
        return np.zeros(len(mesh.areas), bool)
    may_pass = np.tile(sides[:, 1:] >= 0, 2)  # into the first cell of a facet, and into the second
    for gate in problem.gates:
        facets, to_left = line_facets(mesh, gate.name)
        if gate in gates:
            may_pass[facets] = False
        elif gate.one_way:
            may_pass[facets, ((to_left > 0) == (gate.one_way == "reversed")).astype(int)] = False
    closed = np.isin(sides, np.concatenate([sides[:0, 0], *(mesh.zones[c.name] for c in zones)]))
    may_pass &= ~closed | closed[:, ::-1]
    into, out_of = sides[may_pass], sides[:, ::-1][may_pass]
    backwards = csr_array((np.ones(len(into)), (into, out_of)), (len(mesh.areas),) * 2)
    goals = [cells_at(mesh, name) for name in aim.names if name not in shut]
    if not goals:
        return np.ones(len(mesh.areas), bool)
    return np.isinf(dijkstra(backwards, indices=np.unique(np.concatenate(goals)), min_only=True))
