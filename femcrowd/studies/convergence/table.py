"""The result of a convergence study, as numbers, tables and a plot."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from femcrowd.arrays import Floats
from femcrowd.results.summary import csv_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VALUE = "value"
_LATEX = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "²": r"\textsuperscript{2}",
    }
)


@dataclass(frozen=True, eq=False)
class Convergence:
    """A study's result. Arrays run from the coarsest mesh to the finest; NaN means "not known".

    The dictionaries have the keys "L1", "L2" and "max" for a field, and "value" for a number.

    Attributes:
        title, unit: what was studied, and in which unit.
        triangles: how many each mesh has.
        sizes: h in metres: the side of an equilateral triangle of each mesh's mean area.
        values: the quantity on each mesh in `unit`, or None for a field.
        errors: relative to the same norm of the exact solution. Without one, the change from the
            mesh before, relative to the finest solution.
        orders: from each mesh and the one before it; without an exact solution, the two before.
        order: the slope fitted to all meshes; without an exact solution, the last of `orders`.
        gci: without an exact solution, the grid convergence index 1.25 × change/(rᵖ − 1), where r
            is the last ratio of sizes: a band for the relative error on the finest mesh. The
            factor is 3 if the order is well above the study's `highest_order`.
        extrapolated: without an exact solution, the limit as h → 0, or None if there is no sign
            of one. For a field, its means over the cells of the coarsest mesh.
    """

    title: str
    unit: str
    sizes: Floats
    triangles: tuple[int, ...]
    values: Floats | None
    errors: dict[str, Floats]
    orders: dict[str, Floats]
    order: dict[str, float]
    gci: dict[str, float] | None
    extrapolated: float | Floats | None

    def __str__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
        return "\n".join(filter(None, [self.title, *lines, self._conclusion()]))

    def to_csv(self) -> str:
        """One row for each mesh, with all digits."""
        columns = self._columns()
        rows = zip(*(values for _, values, _ in columns), strict=True)
        body = (["" if math.isnan(cell) else cell for cell in row] for row in rows)
        return "".join(map(csv_row, [[heading for heading, _, _ in columns], *body]))

    def to_latex(self) -> str:
        """A `tabular` that needs no package."""
        heading, *body = (
            " & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in self._cells()
        )
        count = len(self._columns())
        title, conclusion = (
            [rf"\multicolumn{{{count}}}{{l}}{{{text.translate(_LATEX)}}} \\"] if text else []
            for text in (self.title, self._conclusion())
        )
        rule = r"\hline"
        lines = [*title, rule, heading, rule, *body, rule, *conclusion]
        return "\n".join([rf"\begin{{tabular}}{{{'r' * count}}}", *lines, r"\end{tabular}", ""])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Errors against mesh size on logarithmic axes, on `ax` or a new pyplot figure."""
        if ax is None:
            import matplotlib.pyplot as plt  # slow to import

            ax = plt.subplots(layout="constrained")[1]
        for (norm, errors), marker in zip(self.errors.items(), "os^", strict=False):
            shown = errors > 0
            label = f"{norm}, order {_text(self.order[norm], '.2f')}"
            ax.loglog(self.sizes[shown], errors[shown], marker=marker, label=label)
        ax.set_xticks(self.sizes, [f"{size:.3g}" for size in self.sizes])
        ax.set_xticks([], minor=True)
        ax.set(xlabel="mesh size h (m)", ylabel=f"relative {self._kind}")
        ax.set_title(self.title, parse_math=False)
        ax.grid(which="both", alpha=0.3)
        ax.legend()
        return ax

    @property
    def _kind(self) -> str:
        return "error" if self.gci is None else "change"

    def _columns(self) -> list[tuple[str, list[Any], str]]:
        """The heading, values and format of each column."""
        columns = [("h (m)", self.sizes.tolist(), "#.3g"), ("triangles", [*self.triangles], "d")]
        if self.values is not None:
            heading = f"value ({self.unit})" if self.unit else "value"
            columns.append((heading, self.values.tolist(), "#.6g"))
        for norm, errors in self.errors.items():
            prefix = "" if norm == VALUE else f"{norm} "
            columns.append((f"{prefix}rel. {self._kind}", errors.tolist(), ".2e"))
            columns.append((f"{prefix}order", self.orders[norm].tolist(), ".2f"))
        return columns

    def _cells(self) -> list[tuple[str, ...]]:
        columns = [
            [heading, *(_text(value, form) for value in values)]
            for heading, values, form in self._columns()
        ]
        return list(zip(*columns, strict=True))

    def _conclusion(self) -> str:
        if self.gci is None:
            return f"Fitted order: {_listed(self.order, '.2f')}"
        if self.extrapolated is None:
            return "No limit in sight: the error cannot be estimated from these meshes"
        index = f"Grid convergence index: {_listed(self.gci, '.2%')}"
        if self.values is None:
            return index
        return f"{index}; extrapolated value {self.extrapolated:#.6g} {self.unit}".rstrip()


def _text(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form).replace("%", " %")


def _listed(values: dict[str, float], form: str) -> str:
    return ", ".join(
        _text(value, form) + ("" if norm == VALUE else f" ({norm})")
        for norm, value in values.items()
    )
