"""Runs a problem to its end, with observers that save frames and show progress."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from femcrowd.model.problem import Problem
from femcrowd.results.folder import PICTURE, FolderWriter
from femcrowd.results.result import Result, load_result
from femcrowd.results.summary import heading
from femcrowd.solvers.frame import Frame
from femcrowd.solvers.stepping import simulate

_BAR = "{percentage:3.0f}%|{bar}| {n:.0f} of {total:.0f} s{postfix} [{elapsed}]"


def run(
    problem: Problem,
    until: float,
    save_every: float | None = 1.0,
    *,
    scheme: str = "dg0",
    out: str | Path | None = None,
    progress: bool = False,
) -> Result:
    """Solve `problem` up to `until` seconds, or until everyone has left.

    Args:
        save_every: seconds between frames; None saves every step.
        out: a folder for the result. Without one, the frames are kept in memory.
        progress: show a progress bar.
    """
    settings = {"run": {"until": until, "save_every": save_every, "scheme": scheme}}
    return run_with_settings(problem, settings, out, progress)


def run_with_settings(
    problem: Problem, settings: Mapping[str, Any], out: str | Path | None, progress: bool
) -> Result:
    """`run`, given scenario tables: those of the plan are only recorded."""
    frames: Iterable[Frame] = simulate(problem, **settings["run"])
    head = heading(problem, settings)
    if progress:
        frames = _with_progress_bar(frames, settings["run"]["until"])
    if out is None:
        return Result(problem.mesh, list(frames), head, None)
    return save(problem, frames, head, Path(out))


def save(problem: Problem, frames: Iterable[Frame], head: Mapping[str, Any], out: Path) -> Result:
    """Write a result folder, with its picture."""
    from femcrowd.results import plotting  # slow to import

    writer = FolderWriter(out, problem.mesh, head)
    try:
        for frame in frames:
            writer.add(frame)
    except BaseException:
        with contextlib.suppress(OSError):
            writer.flush()
        raise
    writer.flush()
    result = load_result(out)
    plotting.save_picture(result.plot(ax=plotting.new_axes(result.mesh)), out / PICTURE)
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
