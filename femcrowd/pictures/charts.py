"""Pictures of a result's fields and measures: maps of the floor, and curves over time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import FixedFormatter, FixedLocator

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.pictures import plotting
from femcrowd.pictures.panels import places_of
from femcrowd.results import measures
from femcrowd.results.fields import fields_of
from femcrowd.results.series import TimeSeries
from femcrowd.results.walkers import walkers_of
from femcrowd.stepping.frame import UP_DOWN

CURVE_SIZE = (10, 4)  # inches
_SERVICE_COLOURS = ("#4575b4", "#91bfdb", "#e0f3f8", "#fee090", "#fc8d59", "#b2182b")
_NEVER, _STILL = "#e6e6e6", "#d55e00"
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_MOST_CURVES = 12
_TWO_WAY = 0.05  # the lesser direction's count over the greater's
_DISC = np.pi**-0.5  # m, the radius of 1 m²


def draw(result: TimeSeries, name: str, axes: Axes | None, options: Mapping[str, Any]) -> Axes:
    """Draw a field or a measure. `options` are the arguments of `Result.plot` that were given."""
    checks.known(name, [*fields_of(result.at()), *_CHARTS], "field or measure")
    chart, takes = _CHARTS.get(name, (None, ("time", "level")))
    for extra in options.keys() - takes:
        raise InputError(f"a plot of {name} takes no {extra}; leave it out")
    if name == "time_above" and "threshold" not in options:
        raise InputError("a plot of time_above needs a threshold in people/m²; give one")
    level = options.get("level")
    if axes is None:
        size = CURVE_SIZE if name in _CURVES else plotting.figure_size(result.mesh, level)
        axes = plotting.pyplot_axes(size)
    if chart is None:
        frame = result.at(options.get("time"))
        title = f"{'up to' if name.startswith('peak_') else 'at'} {frame.time:.6g} s"
        title = "steady" if result._steady else title
        is_peak = name == "peak_density" or (result._steady and name == "density")
        if is_peak and frame.peak_mean_density and frame.peak_place:
            rings = places_of(result.mesh, level, frame.peak_place, frame.peak_level)
            title += f"; peak {frame.peak_mean_density:.2f} people/m² over 1 m²"
            title += f" on {frame.peak_level}" if frame.peak_level else ""
            title += " (ringed)" if rings else ""
            for x, y in rings:
                axes.add_artist(Circle((x, y), _DISC, fill=False, lw=1.2, zorder=3))
        plotting.draw_field(axes, result.mesh, name, fields_of(frame)[name], title, level)
    else:
        chart(axes, result, **options)
    return axes


def _time_above(axes: Axes, result: TimeSeries, threshold: float, level: str | None = None) -> None:
    seconds = result.time_above(threshold)
    seconds[result.at().peak_density <= threshold] = np.nan
    label = f"time above {threshold:g} people/m² (s)"
    _draw_seconds(axes, result, seconds, label, "plasma_r", level)


def _clearing_time(
    axes: Axes, result: TimeSeries, threshold: float = measures.CLEAR, level: str | None = None
) -> None:
    label = f"time of the last fall to {threshold:g} people/m² (s)"
    _draw_seconds(axes, result, result.clearing_time(threshold), label, "viridis", level)


def _draw_seconds(
    axes: Axes, result: TimeSeries, seconds: Floats, label: str, colours: str, level: str | None
) -> None:
    """A map of times, where NaN is grey and infinity is marked as not yet clear."""
    longest = seconds[np.isfinite(seconds)].max(initial=0) or 1.0
    image = plotting.draw_cells(axes, result.mesh, np.minimum(seconds, 2 * longest), colours, level)
    image.set_cmap(image.get_cmap().with_extremes(bad=_NEVER, over=_STILL))
    image.set_clim(0, longest)
    title = f"up to {result.summary['time']:.6g} s"
    plotting.finish_map(axes, result.mesh, image, title, label, level)
    marks = (("never above", _NEVER, np.isnan), ("still above at the end", _STILL, np.isinf))
    keys = [Patch(color=colour, label=text) for text, colour, test in marks if test(seconds).any()]
    if keys:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(handles=keys, frameon=False, fontsize=8, **place)


def _walkers(axes: Axes, result: TimeSeries, time: float | None = None) -> None:
    """Each person as a disc of their own size, in the colour of their group."""
    frame = result.at(time)
    people, names = walkers_of(frame), list(frame.densities)
    colours = [f"C{group}" for group in people["group"]]
    sizes, places = 2 * people["radius"], np.column_stack([people["x"], people["y"]])
    where: dict[str, Any] = {"units": "xy", "offsets": places, "offset_transform": axes.transData}
    discs = EllipseCollection(sizes, sizes, 0, facecolors=colours, **where)
    axes.add_collection(discs, autolim=False)
    plotting.draw_plan(axes, result.mesh)
    axes.set_title(f"at {frame.time:.6g} s")
    if 1 < len(names) <= _MOST_CURVES:
        keys = [Patch(color=f"C{group}") for group in range(len(names))]
        plotting.add_legend(axes, keys, names, frameon=False, fontsize=8)


def _level_of_service(
    axes: Axes,
    result: TimeSeries,
    facility: str = "walkway",
    time: float | None = None,
    level: str | None = None,
) -> None:
    frame = result.at(time)
    density = frame.peak_density if time is None else frame.density
    grades = measures.service_levels(density, facility).astype(float)
    image = plotting.draw_cells(axes, result.mesh, grades, ListedColormap(_SERVICE_COLOURS), level)
    image.set_clim(-0.5, 5.5)
    title = f"{'the worst up to' if time is None else 'at'} {frame.time:.6g} s"
    label = f"level of service, {facility} (people/m²)"
    bar = plotting.finish_map(
        axes, result.mesh, image, "" if result._steady else title, label, level
    )
    bounds = measures.SERVICE_BOUNDS[facility]
    ranges = [*(f"≤ {bound:g}" for bound in bounds), f"> {bounds[-1]:g}"]
    bar.locator = FixedLocator(range(6))
    bar.formatter = FixedFormatter(
        [f"{grade} {text}" for grade, text in zip(measures.LEVELS, ranges, strict=True)]
    )


def _count(axes: Axes, result: TimeSeries, lines: str | Sequence[str] | None = None) -> None:
    counts = _each_way(result, result.count, lines)
    _draw_curves(axes, result, counts, "people over the line")


def _flow(axes: Axes, result: TimeSeries, lines: str | Sequence[str] | None = None) -> None:
    _draw_flows(axes, result, _each_way(result, result.flow, lines))


def _draw_flows(axes: Axes, result: TimeSeries, flows: Mapping[str, Floats]) -> None:
    steps = {line: np.append(flow, flow[-1:]) for line, flow in flows.items()}
    _draw_curves(axes, result, steps, "flow (people/s)", drawstyle="steps-post")


def _people(axes: Axes, result: TimeSeries) -> None:
    people = {key: values for key, values in result.people.items() if key != "initial"}
    _draw_curves(axes, result, people, "people")


def _levels(axes: Axes, result: TimeSeries) -> None:
    if not result.mesh.levels:
        raise InputError('this is a single floor, without levels; plot "people"')
    people = {name: result.people_on(name) for name in reversed(result.mesh.levels)}
    if result.mesh.stairs:
        people["all stairs"] = np.sum([result.people_on(n) for n in result.mesh.stairs], axis=0)
    _draw_curves(axes, result, people, "people on the level")


def _stairs(axes: Axes, result: TimeSeries) -> None:
    """The flows of the busiest stairs, in each direction that matters."""
    if not result.mesh.stairs:
        raise InputError('this result has no stairs; plot "flow" for its lines')
    counts = {
        (name, way): own[way]
        for name, own in result.summary["stairs"].items()
        for way in UP_DOWN
        if own[way] > _TWO_WAY * max(own["up"], own["down"])
    }
    busiest = sorted(counts, key=lambda key: -counts[key])[:_MOST_CURVES]
    flows = {
        f"{n}, {way}": result.flow(n, direction=way) for n, way in counts if (n, way) in busiest
    }
    _draw_flows(axes, result, flows)


def _each_way(
    result: TimeSeries, measure: Callable[..., Floats], lines: str | Sequence[str] | None
) -> dict[str, Floats]:
    """The net `measure` of each line; but both directions where the net would hide a crowd."""
    curves: dict[str, Floats] = {}
    for line in _chosen(result, lines):
        ways = (result.summary["crossings_each_way"] or {}).get(line)
        if result._has_directions and ways and min(ways.values()) > _TWO_WAY * max(ways.values()):
            curves |= {f"{line}, {way}": measure(line, direction=way) for way in ways}
        else:
            curves[line] = measure(line)
    return curves


def _chosen(result: TimeSeries, lines: str | Sequence[str] | None) -> Sequence[str]:
    """The lines asked for; by default all, or the busiest if there are too many to tell apart."""
    if lines is not None:
        return checks.items(lines, str, "lines")
    names = list(result.mesh.lines)
    if len(names) > _MOST_CURVES:
        ways = result.summary["crossings_each_way"]
        names.sort(key=lambda n: -(sum(ways[n].values()) if ways else abs(result.count(n)).max()))
    return names[:_MOST_CURVES]


def _draw_curves(
    axes: Axes, result: TimeSeries, curves: Mapping[str, Floats], label: str, **style: Any
) -> None:
    times = result.times
    if len(times) < 2:
        raise InputError("a curve needs two frames or more, and this result has one; plot a map")
    # Dashes keep curves apart that lie on each other.
    drawn = [
        axes.plot(times, values, linestyle=_DASHES[number % len(_DASHES)], **style)[0]
        for number, values in enumerate(curves.values())
    ]
    axes.set(xlabel="time (s)", ylabel=label, xlim=(0, times[-1]))
    axes.grid(alpha=0.3)
    if drawn:
        plotting.add_legend(axes, drawn, list(curves))


_CURVES = ("count", "flow", "people", "levels", "stairs")
_CHARTS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "time_above": (_time_above, ("threshold", "level")),
    "clearing_time": (_clearing_time, ("threshold", "level")),
    "walkers": (_walkers, ("time",)),
    "level_of_service": (_level_of_service, ("facility", "time", "level")),
    "count": (_count, ("lines",)),
    "flow": (_flow, ("lines",)),
    "people": (_people, ()),
    "levels": (_levels, ()),
    "stairs": (_stairs, ()),
}
