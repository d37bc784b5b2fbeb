"""Builds and checks every run of a sweep, before any begins."""

import hashlib
import inspect
import json
import re
import reprlib
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from femcrowd import checks
from femcrowd.errors import FemcrowdError, InputError, collected_notes, located, note
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.problem import Problem
from femcrowd.results import fingerprints
from femcrowd.scenario.floors import mesh_from_tables, shaping_tables
from femcrowd.scenario.models import scheme_settings, settings_of
from femcrowd.scenario.scenario import Scenario, find_scenario, read_tables, scenario_from_tables
from femcrowd.studies.parallel.dispatch import describe
from femcrowd.studies.sweeps import keys
from femcrowd.studies.sweeps.values import Values, as_text, plain, shown
from femcrowd.transport.schemes import scheme_of
from femcrowd.version import __version__

Source = str | Path | Callable[..., Problem | Scenario]


@dataclass
class Case:
    """One run of a sweep.

    Attributes:
        name: of its files. It follows from its values, so it stays when the sweep grows.
        values: as the table shows them.
        scenario: None if the values are invalid, which `error` then explains.
        digest: of all that decides its numbers.
    """

    name: str
    values: Values
    scenario: Scenario | None = None
    digest: str = ""
    error: str | None = None
    notes: list[str] = field(default_factory=list)


def plan(source: Source, runs: list[Values], until: float | None, skip_invalid: bool) -> list[Case]:
    """A case for each set of values."""
    varied = list(dict.fromkeys(key for values in runs for key in values))
    if until is not None:
        checks.positive(until, "until")
        if "run.until" in varied:
            raise InputError("until is both given and varied; keep one")
    maker = _Function(source, varied) if callable(source) else _File(source)
    unset = {key: maker.default(key) for key in varied}
    cases, errors, seen = [], [], Counter[str]()
    for number, values in enumerate(runs, 1):
        name = _name(shown(values))
        seen[name] += 1
        case = Case(name if seen[name] == 1 else f"{name}-{seen[name]}", shown(unset | values))
        listing = ", ".join(f"{key} = {as_text(shown(v))[:60]}" for key, v in values.items())
        try:
            with collected_notes() as case.notes:
                case.scenario = _ready(maker.build(values), until)
                case.digest = _digest(case.scenario)
        except InputError as error:
            case.scenario, case.error = None, describe(error)
            errors.append(error)
            if not skip_invalid or len(errors) == len(runs):
                raise InputError(f"{maker.place}run {number} ({listing}): {error}") from error
        cases.append(case)
    if callable(source):
        _refuse_altered(cases)
    for message in dict.fromkeys(message for case in cases for message in case.notes):
        note(message)
    _note_twins(cases)
    return cases


class _File:
    """Scenarios from a file, whose tables the values change. Each floor is meshed once."""

    def __init__(self, source: Any) -> None:
        if not isinstance(source, str | Path):
            raise InputError(
                "a sweep takes a scenario's file, an example's name, or a function that builds a "
                f"Problem from keyword values, not {type(source).__name__}"
            )
        self._path = find_scenario(source)
        self.place = f"{source}: "
        with located(self._path):
            self._tables = read_tables(self._path)
        self._meshes: dict[str, tuple[Mesh | InputError, list[str]]] = {}

    def default(self, key: str) -> Any:
        with located(self._path):
            return keys.value_at(self._tables, key)

    def build(self, values: Values) -> Scenario:
        tables = keys.with_values(self._tables, plain(values))
        if tables.get("format") != self._tables.get("format"):
            raise InputError("the format of the file cannot be varied")
        return scenario_from_tables(tables, self._path.parent, self._mesh)

    def _mesh(self, tables: Mapping[str, Any], folder: Path) -> Mesh:
        floor = repr(shaping_tables(tables))
        if floor not in self._meshes:
            with collected_notes() as notes:
                try:
                    self._meshes[floor] = mesh_from_tables(tables, folder), notes
                except InputError as error:
                    self._meshes[floor] = error, notes
        mesh, notes = self._meshes[floor]
        for message in notes:
            note(message)
        if isinstance(mesh, InputError):
            raise mesh
        return mesh


class _Function:
    """Problems or scenarios from the user's function of keyword values."""

    place = ""

    def __init__(self, function: Callable[..., Any], varied: list[str]) -> None:
        self._function = function
        self._parameters = inspect.signature(function).parameters
        if all(p.kind is not p.VAR_KEYWORD for p in self._parameters.values()):
            for key in varied:
                checks.known(key, self._parameters, "argument of the function")

    def default(self, key: str) -> Any:
        default = getattr(self._parameters.get(key), "default", None)
        return None if default is inspect.Parameter.empty else default

    def build(self, values: Values) -> Scenario:
        try:
            built = self._function(**values)
        except FemcrowdError:
            raise
        except Exception as error:
            raise InputError(f"the function raised {describe(error)}") from error
        if isinstance(built, Problem):
            return Scenario(built)
        if not isinstance(built, Scenario) or not isinstance(built.problem, Problem):
            raise InputError(
                f"the function must return a Problem or a Scenario, not {reprlib.repr(built)}"
            )
        return built


def _ready(scenario: Scenario, until: float | None) -> Scenario:
    scenario = scenario if until is None else replace(scenario, until=until)
    if scenario.until is None:
        raise InputError("the longest time is missing; give until, in [run] or as an argument")
    checks.positive(scenario.until, "until")
    scheme_of(scenario.scheme)
    if scenario.save_every is not None:
        checks.positive(scenario.save_every, "save_every")
    return scenario


def _digest(scenario: Scenario) -> str:
    """Changes with the mesh, the problem, the options of the run and the release."""
    names = {entry.name for entry in fields(scenario) if not entry.name.startswith("_")}
    options = {name: getattr(scenario, name) for name in names - {"problem", "model"}}
    options |= scheme_settings(scenario.scheme)
    settings: dict[str, Any] = {"run": options}
    model = scenario.model
    if other := settings_of(
        scenario._models.get(model, model) if isinstance(model, str) else model
    ):
        options |= {"model": other.name, "scheme": None}
        options = settings["run"] = {k: v for k, v in options.items() if not callable(v)}
        settings[other.name] = vars(other)
    # `until` is often lavish, so functions of time are sampled more closely towards the start.
    timed = [
        fingerprints.of_functions(scenario.problem, options["until"] / n) for n in (1, 30, 900)
    ]
    return _hash([fingerprints.of_inputs(scenario.problem, settings), timed, __version__])[:16]


def _name(values: Values) -> str:
    words = re.findall(r"[A-Za-z0-9.]+", " ".join(as_text(values[key]) for key in sorted(values)))
    return f"{'_'.join(words)[:40]}-{_hash(values)[:8]}".lstrip(".-")


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _refuse_altered(cases: list[Case]) -> None:
    """All runs are built first, so those that share a changing object would see its last state."""
    for number, case in enumerate(cases, 1):
        if case.scenario and _digest(case.scenario) != case.digest:
            raise InputError(
                f"the problem of run {number} changed while later ones were built; let the "
                "function make new objects for each run, and alter no shared ones"
            )


def _note_twins(cases: list[Case]) -> None:
    """A key that changes nothing would otherwise read as a value that does not matter."""
    first: dict[str, int] = {}
    for number, case in enumerate(cases):
        twin = first.setdefault(case.digest, number)
        differing = [key for key, value in cases[twin].values.items() if case.values[key] != value]
        if case.digest and differing:
            note(
                f"runs {twin + 1} and {number + 1} solve the very same problem, although they "
                f"differ in {', '.join(differing)}"
            )
            return
