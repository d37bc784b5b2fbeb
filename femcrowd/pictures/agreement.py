"""Predicted against measured, on logarithmic axes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

_MARKERS = "osD^vP<>"
_SHADES = "0.8", "0.92"


class Point(NamedTuple):
    """One run. It has no `predicted` value if it locked."""

    kind: str
    is_fitted: bool
    measured: float
    predicted: float | None


def draw_agreement(
    figure: Figure, panels: Mapping[str, Sequence[Point]], bands: tuple[float, float], title: str
) -> None:
    """A panel for each quantity, with `bands` of relative error. Locked runs lie at its top."""
    every = [point for points in panels.values() for point in points]
    styles: dict[str, dict[str, Any]] = {
        kind: {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)], "ls": ""}
        for number, kind in enumerate(sorted({point.kind for point in every}))
    }
    figure.set_layout_engine("constrained")
    figure.set_size_inches(max(4 * len(panels), 9), 5.4)
    for number, (quantity, points) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), number)
        values = [value for point in points for value in point[2:] if value]
        span = np.array([min(values) / 1.35, max(values) * 1.35])
        _frame(axes, quantity, span, bands)
        for point in points:
            style = styles[point.kind].copy()
            style["fillstyle"] = "none" if point.is_fitted else "full"
            style |= {} if point.predicted else {"marker": "x", "clip_on": False}
            axes.plot(point.measured, point.predicted or span[1], markersize=5, **style)
    keys: dict[str, Any] = {kind: Line2D([], [], **style) for kind, style in styles.items()}
    if any(point.is_fitted for point in every):
        keys["hollow: fitted half"] = Line2D([], [], color="k", ls="", marker="o", fillstyle="none")
    if not all(point.predicted for point in every):
        keys["locked"] = Line2D([], [], color="k", ls="", marker="x")
    for band, shade in zip(bands, _SHADES, strict=True):
        keys[f"within {100 * band:g} %"] = Patch(color=shade)
    legend = figure.legend(keys.values(), keys, loc="outside lower center", ncols=6, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.suptitle(title, size=9)


def _frame(axes: Axes, quantity: str, span: Any, bands: tuple[float, float]) -> None:
    for band, shade in zip(bands[::-1], _SHADES[::-1], strict=True):
        axes.fill_between(span, span * (1 - band), span * (1 + band), color=shade, linewidth=0)
    axes.plot(span, span, color="0.4", linewidth=0.6)
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal")
    axes.set(xlabel=f"measured {quantity}", ylabel=f"predicted {quantity}")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5))
            if span[1] > 10 * span[0]
            else MaxNLocator(6, steps=[1, 2, 5])
        )
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
