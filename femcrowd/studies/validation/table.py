"""The table of predicted against measured."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from femcrowd import checks
from femcrowd.model.laws import Juelich, SpeedLaw
from femcrowd.results.summary import csv_row
from femcrowd.studies.validation.experiments import FLOW, TRAVEL_TIME, Experiment
from femcrowd.studies.validation.prediction import Prediction
from femcrowd.studies.validation.selection import CREDIT, FITTED, HELD_OUT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLOSE, FAR = 0.10, 0.25
_UNITS = {FLOW: "people/s", TRAVEL_TIME: "s"}


class Validation:
    """A row for each run. Get one from `validate` or `calibrate`, and print it.

    `table["error"]` is a column, and `pandas.DataFrame(table.rows)` a data frame.

    Attributes:
        law: the law that predicted.
        rows: dicts of `run`, `kind`, `half`, `quantity`, `unit`, `measured`, `predicted`, `error`
            (predicted ÷ measured − 1), `locked`, and `measured_density` and `predicted_density`
            in people/m². What a run lacks is None. Only the unchanged `Juelich()` has halves.
    """

    def __init__(
        self, law: SpeedLaw, experiments: Sequence[Experiment], predictions: Sequence[Prediction]
    ) -> None:
        self.law = law
        self._caption = (
            f"Law {type(law).__name__}: free speed {law.free_speed:.2f} m/s, "
            f"capacity {law.capacity:.2f} people/(m·s)"
        ) + f"\n{CREDIT}" * any(run.half for run in experiments)
        self.rows: list[dict[str, Any]] = [
            {
                "run": run.name,
                "kind": run.kind,
                "half": run.half if law == Juelich() else None,
                "quantity": run.quantity,
                "unit": _UNITS[run.quantity],
                "measured": run.measured,
                "predicted": value,
                "error": None if value is None else value / run.measured - 1,
                "locked": value is None,
                "measured_density": run.density,
                "predicted_density": density,
            }
            for run, (value, density) in zip(experiments, predictions, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        checks.known(column, self.rows[0], "column")
        return [row[column] for row in self.rows]

    def __repr__(self) -> str:
        return f"<Validation of {self.law} on {len(self)} run{'s' * (len(self) > 1)}>"

    def __str__(self) -> str:
        runs = [["run", "kind", "half", "judged on", "measured", "predicted", "error"]]
        runs[0] += ["people/m² measured", "predicted"]
        runs += map(_line, self.rows)
        tallies = [["", "runs", f"within {100 * CLOSE:g} %", f"beyond {100 * FAR:g} %", "locked"]]
        tallies[0] += ["mean error", "worst", "mean error of density"]
        for key, labels in ("kind", dict.fromkeys(self["kind"])), ("half", (FITTED, HELD_OUT)):
            for label in labels:
                if 0 < self[key].count(label) < len(self):
                    tallies.append(_tally(label, [row for row in self.rows if row[key] == label]))
        tallies.append(_tally("all", self.rows))
        return "\n\n".join([_aligned(runs, 4), _aligned(tallies, 1), self._caption])

    def plot(self) -> "Figure":
        """Predicted against measured flows, travel times and densities, on a new figure."""
        from matplotlib import pyplot

        return draw(self, pyplot.figure())


def draw(table: Validation, figure: "Figure") -> "Figure":
    """`figure`, with the picture of `table` on it."""
    from femcrowd.pictures.agreement import Point, draw_agreement  # matplotlib is slow to import

    panels: dict[str, list[Point]] = {}
    for row in sorted(table.rows, key=lambda row: row["quantity"]):
        point = Point(row["kind"], row["half"] == FITTED, row["measured"], row["predicted"])
        panels.setdefault(f"{row['quantity']} ({row['unit']})", []).append(point)
    for row in filter(_has_densities, table.rows):
        point = Point(
            row["kind"], row["half"] == FITTED, row["measured_density"], row["predicted_density"]
        )
        panels.setdefault("density (people/m²)", []).append(point)
    draw_agreement(figure, panels, (CLOSE, FAR), table._caption)
    return figure


def as_csv(table: Validation) -> str:
    """Numbers in full, and nothing for None."""
    return "".join(map(csv_row, [table.rows[0], *(row.values() for row in table.rows)]))


def _has_densities(row: dict[str, Any]) -> bool:
    return bool(row["measured_density"] and row["predicted_density"])


def _line(row: dict[str, Any]) -> list[str]:
    densities = row["measured_density"], row["predicted_density"]
    return [
        *(row[key] or "-" for key in ("run", "kind", "half")),
        f"{row['quantity']}, {row['unit']}",
        f"{row['measured']:.2f}",
        "locked" if row["locked"] else f"{row['predicted']:.2f}",
        _per_cent(row["error"]),
        *("-" if density is None else f"{density:.2f}" for density in densities),
    ]


def _tally(label: str, rows: list[dict[str, Any]]) -> list[str]:
    errors = np.array([row["error"] for row in rows if not row["locked"]])
    ratios = [
        row["predicted_density"] / row["measured_density"] for row in filter(_has_densities, rows)
    ]
    counts = len(rows), sum(abs(errors) <= CLOSE), sum(abs(errors) > FAR), len(rows) - len(errors)
    return [
        label,
        *map(str, counts),
        _per_cent(errors.mean() if len(errors) else None),
        _per_cent(max(errors, key=abs, default=None)),
        _per_cent(np.mean(ratios) - 1 if ratios else None),
    ]


def _per_cent(share: Any) -> str:
    return "-" if share is None else f"{100 * share:+z.1f} %"


def _aligned(lines: list[list[str]], texts: int) -> str:
    """The first `texts` columns stand on the left, and the numbers on the right."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < texts else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in lines
    )
