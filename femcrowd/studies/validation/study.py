"""Compares a law's predictions with measured runs, and fits its constants to them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import fields, is_dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from tqdm import tqdm

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.model.laws import LAWS, SpeedLaw, TabulatedLaw
from femcrowd.studies.parallel.executors import Where, opened
from femcrowd.studies.parallel.ordered import in_order
from femcrowd.studies.validation.prediction import meshes_of, predict
from femcrowd.studies.validation.selection import Runs, select
from femcrowd.studies.validation.table import CLOSE, Validation
from femcrowd.transport.schemes import Scheme

_PROBE = 0.01  # the share by which a constant is moved for its slope
_LOCKED = 2.0  # the logarithm of the error that a locked run counts as
_SCATTER = 0.05  # between repeats of one run; no fit counts as surer than this allows
_DOUBT = 1.25  # a constant is undetermined if its standard error is this factor or more
_MOST_STEPS = 15


def validate(
    runs: Runs = None,
    law: str | SpeedLaw = "juelich",
    *,
    size: float = 0.3,
    scheme: str | Scheme = "dg0",
    executor: Where = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Validation:
    """Simulate measured runs, with nothing set but the law, and compare.

    Args:
        runs: names, kinds or patterns of the shipped Jülich runs, "fitted" or "held-out"; or your
            own, as JSON files, folders of them or dicts. By default all shipped ones.
        law: a law, or its name in a scenario.
        size: of the meshes, in metres.
        executor, jobs: as for `sweep`, but with neither the runs are made in this process.
    """
    law = _law_of(law)
    with _trials(runs, size, scheme, executor, jobs, progress) as trial:
        return trial(law)


def calibrate(
    runs: Runs,
    law: str | SpeedLaw,
    constants: str | Sequence[str],
    *,
    density_weight: float = 0.0,
    size: float = 0.3,
    scheme: str | Scheme = "dg0",
    executor: Where = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Validation:
    """Fit `constants` of `law` to `runs`, from their present values. The result has the `law`.

    It is least squares on the logarithms of predicted over measured, in which errors beyond 10 %
    count only linearly. Warns of what the runs leave open. Other arguments are as for `validate`.

    Args:
        density_weight: how much an error in a run's density counts, beside one in its flow or time.
    """
    first: Any = _law_of(law)
    names = _free_constants(first, constants)
    weight = checks.non_negative(density_weight, "density_weight")

    def law_at(logs: Sequence[float]) -> SpeedLaw:
        moved = zip(names, np.exp(logs).tolist(), strict=True)
        return replace(first, **{name: _given(first, name) * by for name, by in moved})

    with _trials(runs, size, scheme, executor, jobs, progress) as trial:
        table_at = cache(lambda logs: trial(law_at(logs)))
        count = len(_errors(table_at((0.0,) * len(names)), weight))

        def errors(logs: Floats) -> Floats:
            try:
                return _errors(table_at(tuple(logs)), weight)
            except InputError:  # no such law, or a start that it cannot hold: the step is shortened
                return np.full(count, np.inf)

        def slopes(logs: Floats) -> Floats:
            def along(step: Floats) -> Floats:
                ways = (
                    (errors(logs + way * step) - errors(logs)) / way for way in (_PROBE, -_PROBE)
                )
                return next((own for own in ways if np.isfinite(own).all()), np.zeros(count))

            return np.transpose([along(step) for step in np.eye(len(names))])

        options = {"x_scale": 0.2, "ftol": 2e-3, "xtol": 1e-2, "max_nfev": _MOST_STEPS}
        fit = least_squares(
            errors, np.zeros(len(names)), slopes, loss="soft_l1", f_scale=CLOSE, **options
        )
        _doubt(names, fit.fun, slopes(fit.x), fit.success)
        return table_at(tuple(fit.x))


@contextmanager
def _trials(
    runs: Runs, size: float, scheme: str | Scheme, executor: Where, jobs: int | None, progress: bool
) -> Iterator[Callable[[SpeedLaw], Validation]]:
    """A function that tries a law on all runs, on the same meshes and processes each time."""
    experiments = select(runs)
    checks.positive(size, "the mesh size")
    is_here = executor is None and jobs is None
    with nullcontext() if is_here else opened(executor, jobs) as pool:
        meshes = meshes_of(experiments, size)

        def trial(law: SpeedLaw) -> Validation:
            pairs = zip(experiments, meshes, strict=True)
            tasks = [partial(predict, run, mesh, law, scheme) for run, mesh in pairs]
            with closing(in_order(tasks, pool, None)) as answers:
                bar = tqdm(
                    answers,
                    total=len(tasks),
                    unit="run",
                    leave=False,
                    disable=None if progress else True,
                )
                return Validation(law, experiments, list(bar))

        yield trial


def _law_of(law: Any) -> SpeedLaw:
    if isinstance(law, SpeedLaw):
        return law
    if not isinstance(law, str):
        raise InputError(f"give a law such as Juelich(), or its name, not {law!r}")
    names = [name for name, kind in LAWS.items() if kind is not TabulatedLaw]
    return LAWS[checks.known(law.strip().lower().replace("_", "-"), names, "law")]()


def _given(law: SpeedLaw, name: str) -> Any:
    """A constant as it was passed: a subclass's formula may have corrected the attribute."""
    return getattr(vars(law).get("_as_made", law), name)


def _free_constants(law: Any, constants: Any) -> list[str]:
    own = [field.name for field in fields(law)] if is_dataclass(law) else []
    own = [name for name in own if isinstance(_given(law, name), int | float)]
    given = constants if checks.is_list(constants) else [constants]
    names = [checks.known(name, own, f"constant of {type(law).__name__}") for name in given]
    if not names:
        raise InputError(f"name the constants to fit, among {', '.join(own)}")
    for name in names:
        checks.positive(_given(law, name), f"{name}, where the fit begins,")
    return list(dict.fromkeys(names))


def _errors(table: Validation, density_weight: float) -> Floats:
    def log_ratio(predicted: float | None, measured: float) -> float:
        return float(np.log(predicted / measured)) if predicted else _LOCKED

    errors = [log_ratio(row["predicted"], row["measured"]) for row in table.rows]
    for row in table.rows:
        if density_weight and row["measured_density"]:
            errors.append(
                density_weight * log_ratio(row["predicted_density"], row["measured_density"])
            )
    return np.array(errors)


def _doubt(names: Sequence[str], errors: Floats, slopes: Floats, has_settled: bool) -> None:
    spare = len(errors) - len(names)
    variance = max(errors @ errors / spare if spare > 0 else 0, _SCATTER**2)
    covariance = variance * np.linalg.inv(slopes.T @ slopes + 1e-10 * np.eye(len(names)))
    doubtful = np.diag(covariance) >= np.log(_DOUBT) ** 2
    if doubtful.any():
        note(
            f"the runs do not determine {', '.join(np.compress(doubtful, names))}: other values "
            "fit as well; fit fewer constants, or add runs of other kinds"
        )
    if spare <= 0:
        note("there are no more measurements than free constants, so the errors test nothing")
    if not has_settled:
        note(f"the fit had not settled after {_MOST_STEPS} steps; fit again from its law")
