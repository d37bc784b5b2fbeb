"""From the names, files and folders that a user gives to experiments."""

import fnmatch
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import InputError, located
from femcrowd.studies.validation.experiments import Experiment, experiment_of

SHIPPED = Path(__file__).with_name("juelich.json")
CREDIT = (
    "Measurements: Pedestrian Dynamics Data Archive, Forschungszentrum Jülich "
    "(doi:10.34735/ped.da), CC BY 4.0; reduced from trajectories"
)
FITTED, HELD_OUT = "fitted", "held-out"

Source = str | Path | Mapping[str, Any] | Experiment
Runs = Source | Sequence[Source] | None


def select(runs: Runs) -> list[Experiment]:
    """The experiments that `runs` name, once each; by default all the shipped ones."""
    if runs is None:
        return list(shipped())
    sources: Any = runs if checks.is_list(runs) else [runs]
    if not len(sources):
        raise InputError("the list of runs is empty; name some, or leave it out for all")
    read: dict[Path, Experiment] = {}
    found = [run for n, source in enumerate(sources, 1) for run in _find(source, n, read)]
    return list(dict.fromkeys(found))


@cache
def shipped() -> tuple[Experiment, ...]:
    """The Jülich runs."""
    records = json.loads(SHIPPED.read_bytes())["runs"]
    return tuple(replace(experiment_of(run, run["name"]), half=run["half"]) for run in records)


def read_record(path: Path) -> dict[str, Any]:
    """The JSON object in a run's file."""
    try:
        record = json.loads(files.read_text(path), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        near = " ".join(error.doc[max(error.pos - 30, 0) : error.pos + 30].split())
        mend = f"mend {near!r}" if near else "the file is empty"
        raise InputError(
            f"not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}; {mend}"
        ) from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply for a run") from None
    if not isinstance(record, dict):
        raise InputError("a run is one JSON object, in curly brackets; give each its own file")
    return record


def _find(source: Any, number: int, read: dict[Path, Experiment]) -> list[Experiment]:
    if isinstance(source, Experiment):
        return [source]
    if isinstance(source, Mapping):
        with located(f"run {number}"):
            return [experiment_of(source, f"run {number}")]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a run is a name, a path or a dict, not a {type(source).__name__}")
    labels = {run: (run.half or "", run.kind, run.name) for run in shipped()}
    if isinstance(source, str) and (
        named := [run for run, own in labels.items() if fnmatch.filter(own, source.strip().lower())]
    ):
        return named
    path = Path(source)
    if not (path.suffix or len(path.parts) > 1 or (source and path.exists())):
        every = dict.fromkeys(
            label for column in zip(*labels.values(), strict=True) for label in column
        )
        with located(f"there is no file {str(source)!r}"):
            checks.known(source, every, "run")
    paths = [path]
    if path.is_dir():
        inside = (own for own in path.iterdir() if not own.name.startswith("."))
        if not (paths := sorted(own for own in inside if own.suffix.lower() == ".json")):
            raise InputError(f"the folder {path} holds no .json file; name one that has runs")
    for own in paths:
        if own.resolve() not in read:
            with located(own):
                read[own.resolve()] = experiment_of(read_record(own), own.stem)
    return [read[own.resolve()] for own in paths]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"the key {key!r} is given twice in one object; keep one")
        entries[key] = value
    return entries
