"""The table of a sweep."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from femcrowd import checks
from femcrowd.results.summary import csv_row
from femcrowd.studies.sweeps.values import Values, as_text

OK, FAILED, INVALID, PENDING = "ok", "failed", "invalid", "pending"
_PEOPLE = [f"people_{kind}" for kind in ("initial", "entered", "left", "inside", "waiting")]
_FIRST = [
    "status",
    "evacuation_time",
    "peak_density",
    *_PEOPLE,
    "peak_mean_density",
    "last_person_time",
]
_COST = ["triangles", "steps", "solve_cpu_seconds", "wall_seconds"]
_LAST = ["time", "stop_reason", *_COST, "folder", "warnings", "notes", "error"]
_PRINTED = {
    "evacuation_time": ("99 % out, s", ".1f"),
    "last_person_time": ("last out, s", ".1f"),
    "peak_mean_density": ("peak, people/m²", ".2f"),
    "peak_density": ("densest cell, people/m²", ".2f"),
    "people_left": ("people out", ",.1f"),
    "solve_cpu_seconds": ("CPU, s", ".2f"),
}


class Sweep:
    """One row for each run, in the order asked for. Get one from `sweep` or `load_sweep`.

    `table["evacuation_time"]` is a column, and `pandas.DataFrame(table.rows)` a data frame.

    Attributes:
        rows: a dict for each run, with every column. What a run lacks is None.
        columns: their names.
        folder: where the sweep is stored, or None.
    """

    def __init__(
        self, values: Sequence[Values], outcomes: Sequence[Mapping[str, Any]], folder: Path | None
    ) -> None:
        found = dict.fromkeys(key for outcome in outcomes for key in outcome)
        own = [*_FIRST, *(key for key in found if key not in (*_FIRST, *_LAST)), *_LAST]
        names = {key: f"{key} (varied)" if key in ("run", *own) else key for key in values[0]}
        self._varied, self.folder = list(names.values()), folder
        self.columns = ["run", *self._varied, *own]
        self.rows: list[dict[str, Any]] = [
            {"run": number}
            | {name: given[key] for key, name in names.items()}
            | {key: outcome.get(key) for key in own}
            for number, (given, outcome) in enumerate(zip(values, outcomes, strict=True), 1)
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        checks.known(column, self.columns, "column")
        return [row[column] for row in self.rows]

    def __repr__(self) -> str:
        return f"<Sweep of {tally(self)}>"

    def __str__(self) -> str:
        lines = [["run", *self._varied, "status", *(label for label, _ in _PRINTED.values())]]
        for row in self.rows:
            given = [_short(row[key]) for key in ("run", *self._varied, "status")]
            numbers = [
                "-" if row[key] is None else format(row[key], style)
                for key, (_, style) in _PRINTED.items()
            ]
            lines.append(given + numbers)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ["  ".join(map(str.rjust, line, widths)) for line in lines]
        errors = [f"run {row['run']}: {row['error']}" for row in self.rows if row["error"]]
        warned: dict[str, list[str]] = {}
        for row in self.rows:
            if row["warnings"]:
                warned.setdefault(row["warnings"], []).append(str(row["run"]))
        warnings = [f"run {', '.join(runs)}: warning: {said}" for said, runs in warned.items()]
        return "\n".join(text + warnings + errors)


def tally(table: Sweep) -> str:
    """Such as "4 runs: 3 ok, 1 failed"."""
    counts = ", ".join(f"{count:,} {status}" for status, count in Counter(table["status"]).items())
    return f"{len(table):,} run{'s' * (len(table) > 1)}: {counts}"


def as_csv(table: Sweep) -> str:
    """Numbers in full, lists and tables as JSON, and nothing for None."""
    cells = [
        [as_text(cell) if isinstance(cell, list | dict) else cell for cell in row.values()]
        for row in table.rows
    ]
    return "".join(map(csv_row, [table.columns, *cells]))


def _short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = "-" if value is None else as_text(value)
    return text if len(text) <= 40 else text[:39] + "…"
