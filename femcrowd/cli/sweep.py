"""`femcrowd sweep`."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from femcrowd.errors import InputError, located
from femcrowd.studies.sweeps.store import TABLE
from femcrowd.studies.sweeps.sweep import sweep
from femcrowd.studies.sweeps.table import FAILED, tally
from femcrowd.studies.sweeps.values import parse_values

_ASSIGNMENT = re.compile(r'((?:"[^"]*"|[^="])+)=(.*)', re.DOTALL)


def execute(options: argparse.Namespace) -> int:
    """Run the sweep and print its table. Returns 1 if any run failed."""
    out = options.out or Path("out", f"{Path(options.scenario).stem}-sweep")
    try:
        table = sweep(
            options.scenario,
            _grid(options.vary) if options.vary else None,
            cases=options.cases,
            out=out,
            keep=options.keep,
            resume=options.resume,
            skip_invalid=options.skip_invalid,
            executor=options.dask,
            jobs=options.jobs,
            progress=not options.quiet,
        )
    except KeyboardInterrupt:
        print("femcrowd: to go on, give the same command with --resume", file=sys.stderr)
        raise
    print(f"{table}\n{tally(table)}. The whole table is in {out / TABLE}")
    return 1 if FAILED in table["status"] else 0


def _grid(assignments: list[str]) -> dict[str, list[Any]]:
    grid = {}
    for assignment in assignments:
        with located(f"--vary {assignment}"):
            parts = _ASSIGNMENT.fullmatch(assignment)
            if not parts:
                raise InputError("write a key and its values, as in speed.free_speed=1.2,1.4")
            if (key := parts[1].strip()) in grid:
                raise InputError("the key is given twice; list all its values at once")
            grid[key] = parse_values(parts[2])
    return grid
