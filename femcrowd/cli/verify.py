"""`femcrowd verify`."""

import argparse
import time

from femcrowd import checks
from femcrowd.studies.verification.case import Case, Verdict
from femcrowd.studies.verification.registry import CASES

_ROW = "{:<24}{:<15}{:<7}{:>9}{:>7}{:>8}{:>11}{:>9}  {:<8}{}"
_HEADINGS = (
    "case",
    "quantity",
    "norm",
    "triangles",
    "order",
    "least",
    "rel. error",
    "most",
    "",
    "value",
)


def execute(options: argparse.Namespace) -> int:
    """Run the cases and print a row for each target. Returns 1 if any is missed."""
    names = [checks.known(name, CASES, "case") for name in dict.fromkeys(options.cases or CASES)]
    if options.list:
        print("\n".join(f"{name:<24}{CASES[name].about}" for name in names))
        return 0
    clock, missed = time.process_time(), []
    print(_ROW.format(*_HEADINGS).rstrip())
    for name in names:
        for verdict in CASES[name].judge():
            print(_row(CASES[name], verdict), flush=True)
            if options.tables or not verdict.passed:
                print(f"\n{verdict.study}\n", flush=True)
            if not verdict.passed:
                missed.append(name)
    outcome = f"Missed: {', '.join(dict.fromkeys(missed))}" if missed else "Every target is met"
    print(f"{outcome} ({time.process_time() - clock:.0f} s of CPU)")
    return 1 if missed else 0


def _row(case: Case, verdict: Verdict) -> str:
    target, values = verdict.target, verdict.study.values
    return _ROW.format(
        case.name,
        target.label.replace("_", " "),
        target.norm,
        f"{verdict.study.triangles[-1]:,}",
        "-" if target.order is None else f"{verdict.order:.2f}",
        "-" if target.order is None else f"{target.order:.2f}",
        f"{100 * verdict.error:#.2g} %",
        f"{100 * target.error:.3g} %",
        "ok" if verdict.passed else "MISSED",
        "" if values is None else f"{values[-1]:#.4g} {target.unit or verdict.study.unit}",
    ).rstrip()
