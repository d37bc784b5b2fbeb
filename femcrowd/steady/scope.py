"""What a steady flow makes of each part of a problem, and what it must refuse."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError, note
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import facets_of, line_facets
from femcrowd.model.features import refuse_features
from femcrowd.model.groups import Exit, Inflow, goal_of
from femcrowd.model.problem import Problem
from femcrowd.model.routes import is_exit

_IN_TIME = "or run the problem in time"
_LATER = (0.7, 13.0, 290.0, 4100.0)  # s; when a function is looked at for changes


def check_scope(problem: Problem) -> None:
    """Refuse what has no steady state here, and say what plays no part in one."""
    if not isinstance(problem, Problem):
        raise InputError(f"a steady solve takes a Problem, not a {type(problem).__name__}")
    refuse_features(problem, "the steady solver")
    if len(problem.groups) > 1:
        raise InputError(
            f"there are {len(problem.groups)} groups, and the steady solver takes one; "
            f"merge them, {_IN_TIME}"
        )
    if problem.smoothing:
        raise InputError(f"the steady solver takes no smoothing length; set it to 0, {_IN_TIME}")
    for door in problem.exits:
        _is_always_open(door)
    group = problem.groups[0]
    if len(group.route) > 1 or not is_exit(group.route[0]):
        raise InputError(
            f"the steady solver takes a route with one plain goal; give one, {_IN_TIME}"
        )
    if group.choice:
        raise InputError(f"the steady solver has no route choice; remove the choice, {_IN_TIME}")
    if group.start and group.inflow:
        note(f"the starting crowd of group {group.name!r} plays no part in a steady flow")


def constant_rate(inflow: Inflow) -> float:
    """The people/s of an inflow whose rate never changes."""
    if not callable(inflow.rate):
        rates = np.asarray(inflow.rate, float)
        rates = np.unique(rates[:, 1] if rates.ndim else rates)
        if len(rates) == 1:
            return float(rates[0])
    raise InputError(
        f"the rate at {inflow.line!r} depends on time, and a steady flow needs a constant one; "
        f"give one number of people/s, {_IN_TIME}"
    )


def sample_steady(
    function: Callable[..., Any], what: str, x: Floats, y: Floats, signed: bool = False
) -> Floats:
    """A function of x, y and time, at time zero. Says so if it is seen to change later."""
    values = checks.sample(function, what, x, y, np.zeros_like(x), signed=signed)
    for time in _LATER:
        try:
            later = checks.sample(function, what, x, y, np.full_like(x, time), signed=signed)
        except InputError:
            later = np.full_like(x, np.inf)
        if abs(later - values).max() > 1e-9 * abs(values).max():
            note(f"{what} changes with time; the steady flow takes its value at time 0")
            break
    return values


def open_goals(problem: Problem, arrivals: Floats) -> tuple[dict[str, Indices], Indices]:
    """The facets of each open goal, and the cells outside goal zones that arrivals can reach.

    Args:
        arrivals: the people/s who come in at each facet.
    """
    mesh, group = problem.mesh, problem.groups[0]
    if not arrivals.any():
        raise InputError(
            f"nobody of group {group.name!r} arrives, so the steady floor is empty; "
            f"give it an inflow with a rate above zero, {_IN_TIME}"
        )
    shut = [door.name for door in problem.exits if not _is_always_open(door)]
    names = [name for name in goal_of(group) if name not in shut]
    sides = facets_of(mesh).cells
    walked = np.append(np.ones(len(mesh.triangles), bool), False)  # the last entry serves cell −1
    for name in mesh.zones.keys() & names:
        walked[mesh.zones[name]] = False
    goals = {
        name: line_facets(mesh, name)[0]
        if name in mesh.lines
        else np.flatnonzero(np.isin(sides, mesh.zones[name]).sum(axis=1) == 1)
        for name in names
    }
    at_goal = np.zeros(len(sides), bool)
    for facets in goals.values():
        at_goal[facets] = True
    room = topology.label_components(len(walked), sides[walked[sides].all(axis=1)])
    served = walked & np.isin(room, room[sides[at_goal]])
    for facet in np.flatnonzero((arrivals > 0) & (at_goal | ~served[sides].any(axis=1)))[:1]:
        where = checks.place(mesh.points[facets_of(mesh).vertices[facet]].mean(axis=0))
        if at_goal[facet] or not walked[sides[facet]].any():
            raise InputError(f"people arrive on their goal at {where}; move the inflow off it")
        raise InputError(f"people who arrive at {where} can reach no open exit; open one")
    used = served & np.isin(room, room[sides[arrivals > 0]])
    return goals, np.flatnonzero(used)


def _is_always_open(door: Exit) -> bool:
    """True if it is, and False if it is always shut. Refuses a door that opens or shuts."""
    changes = {0.0, *(time for span in door.open for time in span if time < math.inf)}
    if len({door.is_open(time) for time in changes}) > 1:
        raise InputError(
            f"exit {door.name!r} opens or shuts as time goes on, and a steady flow needs it always "
            f"open or always shut; remove its opening times, {_IN_TIME}"
        )
    return door.is_open(0.0)
