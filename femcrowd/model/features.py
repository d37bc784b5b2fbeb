"""The features that only some solvers have. The others refuse them by name."""

from collections.abc import Collection, Iterator

from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.distributions import Distribution
from femcrowd.model.groups import terms_of
from femcrowd.model.problem import Problem, streams_in

_INSTEAD = "or run the continuum model in time"


def refuse_features(problem: Problem, solver: str, has: Collection[str] = ()) -> None:
    """Refuse every feature of `problem` but those that the `solver` `has`."""
    if isinstance(problem.two_way, float) and len(streams_in(problem)) > 1:
        raise InputError(
            f"{solver} has no mixture flux, and cannot take two_way = {problem.two_way:g}; remove "
            f"that, {_INSTEAD}"
        )
    refuse_building(problem.mesh, solver)
    for feature, what, mend in _features_of(problem):
        if feature not in has:
            raise InputError(f"{solver} cannot take {what}; {mend}, {_INSTEAD}")


def refuse_building(mesh: Mesh, solver: str) -> None:
    """Refuse a mesh that is not one flat floor. Stair laws need stairs, so they go with it."""
    parts = {"levels": mesh.levels if len(mesh.levels) > 1 else (), "stairs": mesh.stairs}
    if found := [f"the {key} {', '.join(map(repr, own))}" for key, own in parts.items() if own]:
        raise InputError(
            f"{solver} knows one flat floor, and cannot take {' and '.join(found)}; give it one "
            f"level, {_INSTEAD}"
        )


def _features_of(problem: Problem) -> Iterator[tuple[str, str, str]]:
    """Each use of a feature: its name, its description, and how to do without it."""
    for gate in problem.gates:
        yield "gates", f"the gate {gate.name!r}", "remove it"
    for closure in problem.closures:
        yield "closures", f"the closure of {closure.name!r}", "remove it"
    for group in problem.groups:
        of_group = f"of group {group.name!r}"
        for name in terms_of(group):
            yield "terms", f"the {name} {of_group}", "remove that term"
        if group.avoid:
            yield "avoid", f"the key avoid {of_group}", "remove it"
        for key in ("speed", "speed_factor"):
            if isinstance(getattr(group, key), Distribution):
                yield "speeds", f"the distribution of {key} {of_group}", "give one number"
    for stream in streams_in(problem):
        if stream.aim.places:
            yield "places", f"the places at {stream.aim.names[0]!r}", "remove that key"
