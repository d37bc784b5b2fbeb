"""One run of a sweep, in the worker."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from femcrowd.errors import InputError, collected_notes, note
from femcrowd.pictures.result import Result
from femcrowd.results.folder import own_summary
from femcrowd.scenario.running import warnings_unlogged
from femcrowd.scenario.scenario import Scenario
from femcrowd.studies.sweeps.store import is_open_here
from femcrowd.version import __version__

_running: list[threading.Event] = []  # the runs in this process; set once one has had company
_joining = threading.Lock()


@dataclass(frozen=True)
class Keep:
    """Where a run's result belongs. `token` tells whether the worker sees the caller's folder."""

    sweep: Path
    token: str
    folder: str
    resume: bool


def run_case(scenario: Scenario, keep: Keep | None) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The run's numbers, and the files of its result if the worker cannot put them in place."""
    began, parcel = time.monotonic(), {}
    with _company() as had_company, warnings_unlogged():
        if keep is None:
            summary = replace(scenario, save_every=scenario.until or 0).run().summary
        elif is_open_here(keep.sweep, keep.token):
            summary = _run_into(scenario, keep.sweep / keep.folder, keep.resume).summary
        else:
            with tempfile.TemporaryDirectory(prefix="femcrowd-") as scratch:
                summary = scenario.run(scratch).summary
                written = (path for path in Path(scratch).rglob("*") if path.is_file())
                parcel = {p.relative_to(scratch).as_posix(): p.read_bytes() for p in written}
    groups, warnings = summary["groups"], summary["warnings"]
    numbers = {
        "evacuation_time": summary["evacuation_time"],
        "last_person_time": summary["last_person_time"],
        "peak_mean_density": summary["density"]["peak"],
        "peak_density": summary["density"]["max"],
        **{
            f"evacuation_time_{name}": own["evacuation_time"]
            for name, own in groups.items()
            if len(groups) > 1
        },
        **{f"people_{kind}": count for kind, count in summary["people"].items()},
        **{f"crossings_{line}": count for line, count in summary["crossings"].items()},
        **{
            f"backward_{line}": ways["backward"]
            for line, ways in (summary["crossings_each_way"] or {}).items()
        },
        "warnings": " | ".join(f"{w['kind']}: {w['message']}" for w in warnings) or None,
        **{key: summary[key] for key in ("time", "stop_reason", "triangles", "steps")},
        # The clock is the whole process's, and would count the other threads' runs too.
        "solve_cpu_seconds": None if had_company.is_set() else summary["solve_cpu_seconds"],
        "wall_seconds": time.monotonic() - began,
    }
    return numbers, parcel


def _run_into(scenario: Scenario, folder: Path, resume: bool) -> Result:
    """Go on from the folder's checkpoint, unless that is outdated."""
    earlier = own_summary(folder) if resume else None
    if earlier and earlier["versions"]["femcrowd"] == __version__:
        with contextlib.suppress(InputError):
            with collected_notes() as notes:
                result = scenario.run(folder, resume=True)
            for message in notes:
                note(message)
            return result
    return scenario.run(folder)


@contextlib.contextmanager
def _company() -> Iterator[threading.Event]:
    own = threading.Event()
    with _joining:
        _running.append(own)
        for run in _running if len(_running) > 1 else ():
            run.set()
    try:
        yield own
    finally:
        with _joining:
            _running.remove(own)
