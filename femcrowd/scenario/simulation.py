"""Starts a run of a problem, by the model and scheme that the user names."""

from collections.abc import Iterator

from femcrowd import checks
from femcrowd.errors import InputError
from femcrowd.model.problem import Problem
from femcrowd.scenario.models import CONTINUUM, solver_of
from femcrowd.stepping.frame import Frame
from femcrowd.stepping.run import Run
from femcrowd.stepping.solver import Model
from femcrowd.transport.schemes import Scheme


def simulate(
    problem: Problem,
    until: float,
    save_every: float | None = None,
    *,
    scheme: str | Scheme = "dg0",
    model: str | Model = CONTINUUM,
    threads: int = 1,
) -> Iterator[Frame]:
    """Solve `problem` step by step, up to `until` seconds or until everyone has left.

    Yields a frame at time zero, every `save_every` seconds (by default after every step), and at
    the end. Frames are interpolated within a step, so asking for them never changes the solution.
    `scheme` is "dg0", "dg1", "dg2" or "galerkin", or a `DG` or a `Galerkin`. `model` is the name or
    the settings of another model than Hughes' continuum, which then has no use for `scheme`. `dg0`
    works on up to `threads` threads, with the same numbers as on one.
    """
    return start_run(problem, until, save_every, scheme, model, threads).frames()


def start_run(
    problem: Problem,
    until: float,
    save_every: float | None,
    scheme: str | Scheme = "dg0",
    model: str | Model = CONTINUUM,
    threads: int = 1,
) -> Run:
    """The run at time zero, once its arguments are checked."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {problem!r}")
    checks.positive(until, "until")
    if save_every is not None:
        save_every = checks.positive(save_every, "save_every")
    threads = checks.whole_number(threads, "threads")
    solver = solver_of(problem, model, scheme)
    solver.use_threads(threads)
    return Run(problem, until, save_every, solver)
