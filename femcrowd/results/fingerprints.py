"""Digests of all that decides a run, so that resuming can tell what has changed.

They are taken from the problem and not from its files: a changed file shows, and a moved one does
not. A function is known by its values. Keys at their defaults are left out, so that a new option
does not disown older checkpoints.
"""

import hashlib
import inspect
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.model.groups import Group
from femcrowd.model.laws import SpeedLaw
from femcrowd.model.problem import Problem, discomfort_at, start_of
from femcrowd.model.terms import TERMS
from femcrowd.results import samples

_SAMPLES = 4096
_SHARES = (np.arange(_SAMPLES) + (5**0.5 - 1) / 2) / _SAMPLES  # of a range; none is a round number

# The arguments that may be functions, by name. A function of time is asked only about the past.
TIMELESS: dict[str, Callable[[Problem], Floats]] = {
    "density": start_of,
    "discomfort": lambda problem: discomfort_at(problem, _SHARES * problem.law.jam_density),
    "function": lambda problem: problem.law.speed(_SHARES * problem.law.jam_density),
}
TIMED = {"rate": None, "flux": "line", "potential": "name"}  # with the field that names the place


def of_inputs(problem: Problem, settings: Mapping[str, Any]) -> dict[str, str]:
    """A digest for each part of the problem and each option of the run, under its dotted key."""
    digests = {
        f"{name}.{key}": _digest(
            _rounded(samples.of_part(problem, settings["run"]["scheme"], key, value))
            if name == "run" and callable(value)
            else value
        )
        for name in ("run", settings["run"].get("model"))
        for key, value in settings.get(name, {}).items()
    }
    for key, value, _ in _parts("", problem):
        if isinstance(value, SpeedLaw):
            value = _rounded(TIMELESS["function"](problem))
        elif callable(value):
            values = TIMELESS.get(key.rpartition(".")[2])
            value = _rounded(values(problem)) if values else "function"
        digests[key] = _digest(value)
    return digests


def of_functions(problem: Problem, time: float) -> dict[str, str]:
    """A digest for each function of time, from its values between zero and `time`."""
    digests = {}
    for key, function, owner in _parts("", problem):
        name = key.rpartition(".")[2]
        if name in TERMS and isinstance(owner, Group):
            digests[key] = _digest(_rounded(samples.of_term(problem, owner, name, time)))
        elif callable(function) and name in TIMED:
            field = TIMED[name]
            place = _points_on(problem.mesh, getattr(owner, field)) if field else ()
            try:
                values = checks.sample(function, key, *place, _SHARES * time, signed=True)
            except InputError:  # at a point that the run itself never asked about
                values = np.empty(0)
            digests[key] = _digest(_rounded(values))
    return digests


def changed(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The keys whose digests differ."""
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]


def _parts(key: str, value: Any, owner: Any = None) -> Iterator[tuple[str, Any, Any]]:
    """Each leaf of a description, with its key and the object that holds it."""
    if isinstance(value, Mesh):
        names = [sorted(value.zones.items()), list(value.lines.items()), repr(value.circles)]
        yield key, [value.points, value.triangles, *names], owner
        if value.levels:
            yield "elevations", value.z, owner
            yield "levels", list(value.levels), owner
        for name, stair in value.stairs.items():
            yield f"stairs[{name!r}]", [stair.between, stair.kind], owner
    elif isinstance(owner, Group) and callable(value):  # a term, even if it is a dataclass
        yield key, value, owner
    elif isinstance(value, Problem) or is_dataclass(value) or isinstance(value, SpeedLaw):
        if isinstance(value, SpeedLaw):
            yield key, value, owner
        for name, entry in _arguments(value).items():
            yield from _parts(f"{key}.{name}".lstrip("."), entry, value)
    elif isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _parts(f"{key}[{name!r}]", entry, owner)
    elif isinstance(value, list | tuple) and any(map(_has_parts, value)):
        for number, entry in enumerate(value, 1):
            yield from _parts(f"{key}[{number}]", entry, owner)
    else:
        yield key, value, owner


def _has_parts(value: Any) -> bool:
    return is_dataclass(value) or isinstance(value, Mapping)


def _arguments(value: Any) -> dict[str, Any]:
    """What an object was made from, less what is at its default."""
    if is_dataclass(value):
        defaults = {field.name: field.default for field in fields(value)}
    elif isinstance(value, Problem):
        defaults = {name: p.default for name, p in inspect.signature(Problem).parameters.items()}
    else:
        return {}
    given = {name: getattr(value, name) for name in defaults}
    plain = (str, numbers.Real, tuple, type(None))
    return {
        name: entry
        for name, entry in given.items()
        if not (isinstance(entry, plain) and _digest(entry) == _digest(defaults[name]))
    }


def _points_on(mesh: Mesh, name: str) -> Floats:
    """x and y of points along a line or round a zone, in an order that mixes them over time."""
    if name in mesh.lines:
        edges = mesh.lines[name]
    else:
        facets = facets_of(mesh)
        edges = facets.vertices[np.isin(facets.cells, mesh.zones[name]).sum(axis=1) == 1]
    number, share = np.divmod(np.arange(_SAMPLES) * 2**0.5 % 1 * len(edges), 1)
    first, second = mesh.points[edges[number.astype(int)].T]
    return (first + share[:, None] * (second - first)).T


def _rounded(values: Floats) -> np.ndarray:
    """Computed values to seven digits, since their last bits differ between processors."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _digest(value: Any) -> str:
    """Equal for equal numbers, whatever their types."""
    digest = hashlib.sha256()
    for chunk in _chunks(value):
        digest.update(chunk)
    return digest.hexdigest()[:16]


def _chunks(value: Any) -> Iterator[bytes]:
    if isinstance(value, numbers.Real | list | tuple | np.ndarray):
        try:
            array = np.asarray(value)
        except ValueError:  # rows of unequal length
            array = np.empty(0, object)
        if array.dtype.kind in "biuf":
            yield repr(array.shape).encode() + (array.astype("<f8") + 0.0).tobytes()
            return
    if checks.is_list(value):
        yield f"[{len(value)}]".encode()
        for entry in value:
            yield from _chunks(entry)
    else:
        yield repr(value).encode()
