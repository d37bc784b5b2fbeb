"""Scenario files: TOML that builds the same objects as a script does."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import InputError, located
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.barriers import Closure, Gate
from femcrowd.model.groups import Exit, Group, Inflow, Start
from femcrowd.model.laws import LAWS
from femcrowd.model.problem import Problem
from femcrowd.model.stairs import StairLaw
from femcrowd.model.terms import TERMS
from femcrowd.pictures.result import Result
from femcrowd.scenario.floors import FLOOR_TABLES, STAIR_LAW_KEYS, mesh_from_tables
from femcrowd.scenario.measured import read_inflow, read_speeds, rows_of
from femcrowd.scenario.models import CONTINUUM, MODELS, Model, settings_class, settings_of
from femcrowd.scenario.running import run_with_settings
from femcrowd.scenario.storeys import stair_tables
from femcrowd.scenario.tables import build, each, table
from femcrowd.transport.schemes import SCHEMES, Scheme

FORMAT = 1
_TABLES = ("format", *FLOOR_TABLES, "speed", "exits", "gates", "closures", "groups", "run", *MODELS)
_PROBLEM_KEYS = {
    "factors": "speed_factors",
    "discomfort": "discomfort",
    "smoothing": "smoothing",
    "two_way": "two_way",
}


@dataclass(frozen=True)
class Scenario:
    """A problem, and how long to run it. Get one from `read_scenario`."""

    problem: Problem
    until: float | None = None
    save_every: float = 1.0
    scheme: str | Scheme = "dg0"
    _floor_tables: Mapping[str, Any] = field(default_factory=dict, repr=False)
    model: str | Model = CONTINUUM
    threads: int = 1
    _models: Mapping[str, Model] = field(default_factory=dict, repr=False)

    def run(
        self,
        out: str | Path | None = None,
        *,
        model: str | Model | None = None,
        progress: bool = False,
        resume: bool = False,
        max_output: float | None = None,
    ) -> Result:
        """Solve it; see `femcrowd.run`. A `model` given by name takes its table in the file."""
        if self.until is None:
            raise InputError("[run]: the key 'until' is missing; give the longest time in seconds")
        options = {"until": self.until, "save_every": self.save_every, "scheme": self.scheme}
        settings = {"format": FORMAT, **self._floor_tables, "run": options}
        model = self.model if model is None else model
        if isinstance(model, str):
            model = self._models.get(model, model)
        return run_with_settings(
            self.problem, settings, model, self.threads, out, progress, resume, max_output
        )


def read_scenario(source: str | Path) -> Scenario:
    """The scenario in a TOML file, or a shipped example by its name. The plan is meshed now."""
    path = find_scenario(source)
    with located(path):
        return scenario_from_tables(read_tables(path), path.parent)


def examples() -> dict[str, Path]:
    """The shipped scenarios. A wheel holds them inside the package, and a checkout in meshes/."""
    package = Path(__file__).parents[1]
    folder = package / "shipped" if (package / "shipped").is_dir() else package.parent / "meshes"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_scenario(source: str | Path) -> Path:
    """The file that `source` names. A file of that name wins over an example."""
    path = Path(source)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    with located(f"there is no file {str(source)!r}"):
        return examples()[checks.known(str(source), examples(), "example")]


def read_tables(path: Path) -> dict[str, Any]:
    """The tables of a scenario file of a format that this release reads."""
    text = files.read_text(path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        row = text.split("\n")[int(number[1]) - 1].strip()[:80] if number else ""
        raise InputError(f"not valid TOML: {error}" + (f"; mend {row!r}" if row else "")) from None
    if checks.whole_number(tables.get("format", FORMAT), "format") != FORMAT:
        raise InputError(
            f"it has scenario format {tables['format']!r}, and this release reads format {FORMAT}; "
            "upgrade femcrowd"
        )
    return table(tables, _TABLES, required=[] if "levels" in tables else ["plan"])


def scenario_from_tables(
    tables: Mapping[str, Any],
    folder: Path,
    mesh_of: Callable[[Mapping[str, Any], Path], Mesh] = mesh_from_tables,
) -> Scenario:
    """Build a scenario. All that is quick to check is checked before the plan is meshed."""
    table(tables, _TABLES, required=["levels" if "levels" in tables else "plan", "groups"])
    groups = each(tables["groups"], "[[groups]]", lambda value: _group(value, folder))
    rules: dict[str, Any] = {
        "exits": _by_name(Exit, tables.get("exits"), "exits"),
        "gates": _by_name(Gate, tables.get("gates"), "gates"),
        "closures": _by_name(Closure, tables.get("closures"), "closures"),
        "stair_laws": _by_name(StairLaw, _stair_laws(stair_tables(tables)), "stairs"),
    }
    with located("[speed]"):
        physics = _physics(tables.get("speed", {}), folder)
    with located("[run]"):
        options = table(
            tables.get("run", {}), ("until", "save_every", "scheme", "model", "threads")
        )
        for key in options.keys() & {"until", "save_every"}:
            checks.positive(options[key], key)
        checks.whole_number(options.get("threads", 1), "threads")
        checks.known(options.get("scheme", "dg0"), SCHEMES, "scheme")
        settings_of(options.get("model", CONTINUUM))
    models = {}
    for name in filter(tables.__contains__, MODELS):
        with located(f"[{name}]"):
            models[name] = build(settings_class(name), tables[name])
    problem = Problem(mesh_of(tables, folder), groups=groups, **rules, **physics)
    floor_tables = {key: tables[key] for key in FLOOR_TABLES if key in tables}
    return Scenario(problem, **options, _floor_tables=floor_tables, _models=models)


def _by_name(kind: Any, value: Any, title: str) -> list[Any]:
    """The objects of the tables [title.NAME]. A zone may have several closures."""
    made = []
    for name, entry in checks.named(value, f"[{title}]").items():
        with located(f"[{title}.{name}]"):
            rows = entry if kind is Closure and isinstance(entry, list) else [entry]
            made += [build(kind, row, name=name) for row in rows]
    return made


def _stair_laws(stairs: Mapping[str, Any]) -> dict[str, Any]:
    """What the tables [stairs.NAME] say beside the stairs' shapes."""
    laws = {
        name: {key: entry[key] for key in STAIR_LAW_KEYS if key in entry}
        for name, entry in stairs.items()
        if isinstance(entry, dict)
    }
    return {name: law for name, law in laws.items() if law}


def _group(value: Any, folder: Path) -> Group:
    for name in TERMS:
        if isinstance(value, dict) and name in value:
            raise InputError(
                f"{name} is a Python function, which a scenario file cannot hold; remove the key, "
                f"and give it in a script as femcrowd.Group(…, {name}=lambda at: …)"
            )
    entries = table(value, [entry.name for entry in fields(Group) if entry.name not in TERMS])
    entries["start"] = each(entries.get("start", []), "start", lambda row: build(Start, row))
    entries["inflow"] = each(entries.get("inflow", []), "inflow", lambda row: _inflow(row, folder))
    return build(Group, entries)


def _inflow(value: Any, folder: Path) -> Inflow:
    if isinstance(value, dict) and "rate" in value:
        value = value | {"rate": rows_of(value["rate"], folder, read_inflow)}
    return build(Inflow, value)


def _physics(value: Any, folder: Path) -> dict[str, Any]:
    """The law and the other arguments of `Problem` that [speed] holds."""
    name = checks.named(value, "it").get("law", "greenshields")
    spelled = name.lower().replace("_", "-") if isinstance(name, str) else name
    kind: Any = LAWS[checks.known(spelled, LAWS, "law")]
    constants = [entry.name for entry in fields(kind) if entry.name not in _PROBLEM_KEYS]
    entries = table(value, ["law", *constants, *_PROBLEM_KEYS])
    if "rows" in entries:
        entries["rows"] = rows_of(entries["rows"], folder, read_speeds)
    return {
        "law": build(kind, {key: entries[key] for key in constants if key in entries}),
        **{argument: entries[key] for key, argument in _PROBLEM_KEYS.items() if key in entries},
    }
