"""Runs a problem to its end, with observers that save frames and show progress."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from tqdm import tqdm

from femcrowd.errors import InputError
from femcrowd.model.problem import Problem
from femcrowd.pictures.result import Result
from femcrowd.results.folder import PICTURE, StoredFrames, read_summary
from femcrowd.results.summary import heading
from femcrowd.results.writer import holding, start_folder
from femcrowd.scenario.budget import Budget
from femcrowd.scenario.models import CONTINUUM, Model, scheme_settings, settings_of
from femcrowd.scenario.recording import Recorder, explaining_a_full_disk
from femcrowd.scenario.simulation import start_run
from femcrowd.stepping.frame import Frame
from femcrowd.transport.schemes import Scheme, own_parts, scheme_of

_BAR = "{percentage:3.0f}%|{bar}| {n:.0f} of {total:.0f} s{postfix} [{elapsed}]"
_LOGS_WARNINGS = ContextVar("logs warnings", default=True)


def run(
    problem: Problem,
    until: float,
    save_every: float | None = 1.0,
    *,
    scheme: str | Scheme = "dg0",
    model: str | Model = CONTINUUM,
    threads: int = 1,
    out: str | Path | None = None,
    progress: bool = False,
    resume: bool = False,
    max_output: float | None = None,
) -> Result:
    """Solve `problem` up to `until` seconds, or until everyone has left.

    The result's `warnings` also go to the logger "femcrowd", which by default prints them.

    Args:
        save_every: seconds between frames; None saves every step.
        scheme: "dg0", "dg1", "dg2" or "galerkin"; or a `DG` or a `Galerkin`.
        model: the name or the settings of a model; `scheme` counts for the continuum alone.
        threads: the most that `dg0` works on. The numbers are the same as on one.
        out: a folder for the result. Without one, the frames are kept in memory.
        progress: show a progress bar.
        resume: go on with the interrupted run in `out`, to the numbers of an unbroken one. A
            changed problem is refused.
        max_output: the most gigabytes of frames; by default 100 in a folder, and 8 in memory.
    """
    settings = {"run": {"until": until, "save_every": save_every, "scheme": scheme}}
    return run_with_settings(problem, settings, model, threads, out, progress, resume, max_output)


def run_with_settings(
    problem: Problem,
    settings: Mapping[str, Any],
    model: str | Model,
    threads: int,
    out: str | Path | None,
    progress: bool,
    resume: bool = False,
    max_output: float | None = None,
) -> Result:
    """`run`, given scenario tables: those of the plan are only recorded."""
    if not isinstance(resume, bool) or (resume and out is None):
        raise InputError("to resume, give resume=True and the run's folder as out=")
    options = settings["run"]
    stepper = start_run(problem, **options, model=model, threads=threads)
    recorded = {**options, **scheme_settings(options["scheme"])}
    settings = {**settings, "run": recorded}
    if other := settings_of(model):
        settings = {**settings, "run": {**recorded, "model": other.name}, other.name: other}
    extra_fields, degree = (
        (other.extra_fields, 0) if other else (0, scheme_of(options["scheme"]).degree)
    )
    budget = Budget(problem, max_output, out is None, extra_fields, degree)
    budget.check_ahead(options["until"], options["save_every"], stepper.arrivals_end)
    head = heading(problem, settings)

    def watched(frames: Iterator[Frame], passed: int = 0) -> Iterator[Frame]:
        frames = budget.watch(frames, passed)
        return _with_progress_bar(frames, options["until"]) if progress else frames

    if out is None:
        return _logged(Result(problem.mesh, list(watched(stepper.frames())), head, None))
    folder = Path(out)
    with holding(folder), explaining_a_full_disk(folder):
        parts = own_parts(scheme_of(options["scheme"]))
        recorder = Recorder(problem, stepper, head, parts, folder, resume)
        recorder.record(watched(stepper.frames(recorder.between_steps), recorder.passed))
        del stepper, recorder  # drawing needs their memory
        return _logged(_with_picture(problem, folder))


def _logged(result: Result) -> Result:
    # Not through `warnings`: a program that makes errors of those would lose its finished run.
    for warning in result.warnings if _LOGS_WARNINGS.get() else ():
        logging.getLogger("femcrowd").warning("femcrowd: warning: %s", warning["message"])
    return result


@contextmanager
def warnings_unlogged() -> Iterator[None]:
    """For a caller that shows the warnings of its runs itself."""
    token = _LOGS_WARNINGS.set(False)
    try:
        yield
    finally:
        _LOGS_WARNINGS.reset(token)


def save(problem: Problem, frames: Iterable[Frame], head: Mapping[str, Any], out: Path) -> Result:
    """Write a result folder of frames that need no checkpoints, with its picture."""
    with holding(out):
        writer = start_folder(out, problem.mesh, head)
        try:
            for frame in frames:
                writer.add(frame)
        finally:
            writer.flush()
        return _with_picture(problem, out)


def _with_picture(problem: Problem, folder: Path) -> Result:
    from femcrowd.pictures import plotting  # slow to import

    folder = folder.absolute()
    head = read_summary(folder)
    result = Result(problem.mesh, StoredFrames(folder, head["run_id"]), head, folder)
    plotting.save_picture(result.plot(ax=plotting.new_axes(result.mesh)), folder / PICTURE)
    return result


def _with_progress_bar(frames: Iterable[Frame], until: float) -> Iterator[Frame]:
    # Off a terminal every refresh stays in the log, so they are rare.
    with tqdm(total=until, bar_format=_BAR, miniters=0) as bar:
        bar.mininterval = 0.1 if bar.fp.isatty() else 5
        for frame in frames:
            bar.set_postfix_str(f"{frame.people['inside']:,.0f} people inside", refresh=False)
            if frame.stop_reason:
                bar.total = frame.time
            bar.n = frame.time
            bar.update(0)
            yield frame
            del frame  # before the next is made
