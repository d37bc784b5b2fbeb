"""summary.json and history.csv: the numbers of a run, for people and scripts."""

import contextlib
import csv
import hashlib
import io
import math
import platform
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from importlib import metadata
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.errors import InputError, collected_notes
from femcrowd.meshing.mesh import Mesh, parts_of, points_in_space
from femcrowd.meshing.stair_ends import ends_of_stairs
from femcrowd.model.laws import LAWS
from femcrowd.model.problem import Problem
from femcrowd.stepping.frame import UP_DOWN, Frame, each_way
from femcrowd.version import __version__

FORMAT = 1
BUILDING_FORMAT = 2  # a release that knows only the first would lay the levels on one floor
GENERATOR = "femcrowd"
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-fem", "shapely", "meshio", "gmsh", "pygmsh")
_OWN_COLUMNS = ("time", "inside")


def heading(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The part of the summary that is known before the run. `settings` are scenario tables."""
    mesh, law = problem.mesh, problem.law
    law_name = next((name for name, kind in LAWS.items() if type(law) is kind), type(law).__name__)
    speed = {
        "law": law_name,
        **(_plain(law) if is_dataclass(law) else {}),
        "factors": problem.speed_factors,
        "discomfort": problem.discomfort,
        "smoothing": problem.smoothing,
        "two_way": law.two_way if problem.two_way is None else problem.two_way,
    }
    stairs = dict(settings.get("stairs") or {})
    for name, own in _by_name(problem.stair_laws).items():
        stairs[name] = {**stairs.get(name, {}), **own}
    limits = {
        "gates": _by_name(problem.gates),
        "closures": _by_name(problem.closures),
        "stairs": stairs,
    }
    tables = {"speed": speed, "exits": _by_name(problem.exits), "groups": problem.groups}
    tables |= {key: table for key, table in limits.items() if table}
    points = points_in_space(mesh) if mesh.levels else mesh.points
    return {
        "format": BUILDING_FORMAT if mesh.levels else FORMAT,
        "generator": GENERATOR,
        "run_id": uuid.uuid4().hex,
        "triangles": len(mesh.triangles),
        "vertices": len(mesh.points),
        "area": mesh.area,
        **(_parts(mesh) if mesh.levels else {}),
        "jam_density": law.jam_density,
        "law": {"name": law_name, "capacity": law.capacity},
        "warnings": [],
        "mesh_sha256": hashlib.sha256(points.tobytes() + mesh.triangles.tobytes()).hexdigest(),
        "versions": _versions(),
        "settings": _plain({**settings, **tables}),
    }


def _by_name(entries: Iterable[Any]) -> dict[str, Any]:
    """A table for each name, or a list of them where it comes several times."""
    tables: dict[str, list[Any]] = {}
    for entry in entries:
        tables.setdefault(entry.name, []).append(_plain(entry) | {"name": None})
    return {name: own if len(own) > 1 else own[0] for name, own in tables.items()}


def _parts(mesh: Mesh) -> dict[str, Any]:
    """What is known of the `levels` and `stairs` before the run."""
    common = {
        name: {"number": number, "area": float(mesh.areas[mesh.zones[name]].sum())}
        for number, name in enumerate(parts_of(mesh)[0])
    }
    return {
        "levels": {name: common[name] | {"elevation": z} for name, z in mesh.levels.items()},
        "stairs": {
            name: common[name]
            | {"kind": mesh.stairs[name].kind, "lower": low.level, "upper": high.level}
            for name, (low, high) in ends_of_stairs(mesh).items()
        },
    }


def summary_at(head: Mapping[str, Any], frame: Frame) -> dict[str, Any]:
    """The summary of a run whose latest frame is `frame`."""
    times = frame.group_evacuation_times or dict.fromkeys(
        frame.densities, frame.evacuation_time if len(frame.densities) == 1 else None
    )
    outcome = {
        "stop_reason": frame.stop_reason,
        "warnings": [dict(warning) for warning in frame.warnings or ()],
        "law": head.get("law") or _law_of(head.get("settings", {}).get("speed", {})),
        "steps": frame.steps,
        "time": frame.time,
        "people": dict(frame.people),
        "evacuation_time": frame.evacuation_time,
        "last_person_time": frame.last_person_time,
        "groups": {name: {"evacuation_time": time} for name, time in times.items()},
        "density": {
            "min": frame.lowest_density,
            "max": float(frame.peak_density.max()),
            "peak": frame.peak_mean_density,
        },
        "peak_place": frame.peak_place,
        "crossings": frame.crossings,
        "crossings_each_way": _each_way(frame),
        "stages": frame.stages,
        **({"routes": frame.routes} if frame.routes else {}),
        "solve_cpu_seconds": frame.solve_cpu_seconds,
    }
    if frame.levels:
        outcome["peak_level"] = frame.peak_level
        for key, parts in ("levels", frame.levels), ("stairs", frame.stairs or {}):
            outcome[key] = {name: head[key][name] | own for name, own in parts.items()}
    return {"format": head["format"], **outcome, **head, **outcome}


def _law_of(speed: Mapping[str, Any]) -> dict[str, Any]:
    """For a folder that recorded only the law's settings. A user's law cannot be made again."""
    name, capacity = speed.get("law"), None
    if name in LAWS:
        kind: Any = LAWS[name]
        with contextlib.suppress(InputError, TypeError), collected_notes():
            capacity = kind(
                **{f.name: speed[f.name] for f in fields(kind) if f.name in speed}
            ).capacity
    return {"name": name, "capacity": capacity}


def _each_way(frame: Frame) -> dict[str, dict[str, float]] | None:
    if frame.group_backward is None:
        return None
    return {
        line: each_way(net, sum(counts[line] for counts in frame.group_backward.values()))
        for line, net in frame.crossings.items()
    }


def history_header(mesh: Mesh) -> str:
    """The first row of history.csv. No name can pass for a formula or for another column."""
    names = [f"{name} (line)" if name in _OWN_COLUMNS else name for name in mesh.lines]
    names += [f"{name} (people)" for name in mesh.levels]
    names += [f"{name} ({key})" for name in mesh.stairs for key in ("people", *UP_DOWN)]
    return csv_row([*_OWN_COLUMNS, *names])


def history_row(facts: Mapping[str, Any]) -> str:
    """One row of history.csv, from the numbers of a frame."""
    counts = list(facts["group_crossings"].values())
    crossings = [sum(count[line] for count in counts) for line in counts[0]]
    levels = [own["people"] for own in (facts.get("levels") or {}).values()]
    stairs = [
        own[key] for own in (facts.get("stairs") or {}).values() for key in ("people", *UP_DOWN)
    ]
    return csv_row([facts["time"], facts["people"]["inside"], *crossings, *levels, *stairs])


def csv_row(cells: Iterable[Any]) -> str:
    """A row of CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
        for cell in cells
    )
    return text.getvalue()


def _versions() -> dict[str, str]:
    versions = {"femcrowd": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return versions


def _plain(value: Any) -> Any:
    """`value` in JSON's types. A function is recorded by name, and infinity as "inf"."""
    if is_dataclass(value) and not callable(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if checks.is_list(value):
        return [_plain(entry) for entry in value]
    if callable(value):
        return f"<function {getattr(value, '__qualname__', type(value).__name__)}>"
    if isinstance(value, str | bool | int):
        return value
    if isinstance(value, np.integer):
        return int(value)
    return "inf" if value == math.inf else float(value)
