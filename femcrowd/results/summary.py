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
from femcrowd.model.laws import LAWS
from femcrowd.model.problem import Problem
from femcrowd.stepping.frame import Frame, each_way
from femcrowd.version import __version__

FORMAT = 1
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
    exits = {door.name: _plain(door) | {"name": None} for door in problem.exits}
    return {
        "format": FORMAT,
        "generator": GENERATOR,
        "run_id": uuid.uuid4().hex,
        "triangles": len(mesh.triangles),
        "vertices": len(mesh.points),
        "area": mesh.area,
        "jam_density": law.jam_density,
        "law": {"name": law_name, "capacity": law.capacity},
        "warnings": [],
        "mesh_sha256": hashlib.sha256(mesh.points.tobytes() + mesh.triangles.tobytes()).hexdigest(),
        "versions": _versions(),
        "settings": _plain({**settings, "speed": speed, "exits": exits, "groups": problem.groups}),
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


def history_header(lines: Iterable[str]) -> str:
    """The first row of history.csv. No name can pass for a formula or for another column."""
    names = [f"{name} (line)" if name in _OWN_COLUMNS else name for name in lines]
    return csv_row([*_OWN_COLUMNS, *names])


def history_row(facts: Mapping[str, Any]) -> str:
    """One row of history.csv, from the numbers of a frame."""
    counts = list(facts["group_crossings"].values())
    crossings = [sum(count[line] for count in counts) for line in counts[0]]
    return csv_row([facts["time"], facts["people"]["inside"], *crossings])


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
