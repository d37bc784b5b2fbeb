"""A picture of a mesh with its names, to show what was understood of a plan."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from femcrowd import files
from femcrowd.arrays import Floats
from femcrowd.meshing.levels import level_of
from femcrowd.meshing.mesh import Mesh, facets_of, walls_of
from femcrowd.pictures import plotting

_MOST_NAMES = 40  # that are written out
_MOST_DRAWN_EDGES = 300_000
_MOST_ROWS = 6  # of panels
_TREADS = 12
_SHIFTS = (0, -24, 6, -30, 12, -36, 18, 24)  # points that a name may move up


def save_plan_picture(mesh: Mesh, path: Path) -> None:
    """Save `draw_names` in the format of the path's suffix."""
    picture = io.BytesIO()
    with plotting.any_script():
        draw_names(mesh).savefig(picture, format=path.suffix[1:], dpi=150, bbox_inches="tight")
    files.replace_file(path, picture.getvalue())


def draw_names(mesh: Mesh) -> Figure:
    """The floor in white on grey, its triangles, its zones, and its lines with their directions.

    A building has a panel for each level with its stairs, the highest first.
    """
    width, height = np.ptp(mesh.points, axis=0)
    panels = [level_of(mesh, name, with_stairs=True) for name in mesh.levels][::-1] or [mesh]
    columns = math.ceil(len(panels) / _MOST_ROWS)
    rows = math.ceil(len(panels) / columns)
    tallest = 11 if len(panels) == 1 else 5
    figure = Figure(
        figsize=(11 * columns, rows * float(np.clip(11 * height / width, 2.5, tallest)))
    )
    grid = figure.add_gridspec(rows, columns, wspace=0.6, hspace=0.3)
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(grid[number % rows, number // rows], facecolor="0.82")
        axes.update_datalim([mesh.points.min(axis=0), mesh.points.max(axis=0)])
        axes.use_sticky_edges = False
        elsewhere = set(_wholes(mesh.zones)) if mesh.stairs else set()
        for name in panel.levels:  # the far ends of its stairs
            elsewhere |= panel.lines.keys() - level_of(panel, name).lines.keys()
        _draw_floor(axes, panel, elsewhere)
    return figure


def _draw_floor(axes: Axes, mesh: Mesh, left_out: set[str]) -> None:
    facets, facts = facets_of(mesh), mesh.describe()
    for kind in ("zones", "lines"):
        facts[kind] = {name: size for name, size in facts[kind].items() if name not in left_out}
    _fill(axes, mesh.points[mesh.triangles], "white")
    colours = [c for n, c in enumerate(colormaps["tab10"](range(10))) if n != 7]  # 7 is grey
    keys: list[Any] = []
    labels: list[tuple[str, Floats, Any]] = []
    for kind, unit in (("zones", "m²"), ("lines", "m")):
        for name, parts in _wholes({n: getattr(mesh, kind)[n] for n in facts[kind]}).items():
            text = f"{kind[:-1]} {name}: {facts[kind].pop(name):,.2f} {unit}, in {parts} parts"
            keys.append(Patch(visible=False, label=text))
    # The largest names are drawn first, so that their parts show on top of them.
    for name, area in sorted(facts["zones"].items(), key=lambda item: -item[1]):
        colour, cells = colours[len(keys) % len(colours)], mesh.zones[name]
        tint = 0.65 + 0.35 * colour
        _fill(axes, mesh.points[mesh.triangles[cells]], tint)
        sides, uses = np.unique(facets.of_cell[cells], return_counts=True)
        _stroke(axes, mesh.points[facets.vertices[sides[uses == 1]]], colour, 1, 3)
        keys.append(Patch(facecolor=tint, edgecolor=colour, label=f"zone {name}: {area:,.2f} m²"))
        labels.append((name, plotting.middle_of(mesh, cells), colour))
    for name in sorted(
        mesh.stairs, key=lambda name: mesh.z[mesh.triangles[mesh.zones[name]]].min()
    ):
        colour = colours[len(keys) % len(colours)]
        keys.append(_draw_stair(axes, mesh, name, colour))
        labels.append((name, plotting.middle_of(mesh, mesh.zones[name]), colour))
    if len(facets.vertices) <= _MOST_DRAWN_EDGES:
        _stroke(axes, mesh.points[facets.vertices], (0, 0, 0, 0.18), 0.25, 2)
    _stroke(axes, mesh.points[walls_of(mesh)], "black", 1, 4)
    for name, length in sorted(facts["lines"].items(), key=lambda item: -item[1]):
        colour, edges = colours[len(keys) % len(colours)], mesh.points[mesh.lines[name]]
        _stroke(axes, edges, colour, 3, 5)
        keys.append(Line2D([], [], color=colour, lw=3, label=f"line {name}: {length:,.2f} m"))
        start, end = edges[-1]
        arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 18, "shrinkB": 0}
        axes.annotate("", end, start, arrowprops=arrow, zorder=6)
        labels.append((name, edges[len(edges) // 3, 0], colour))
    axes.autoscale_view()
    axes.ticklabel_format(useOffset=False, style="plain")
    title = f"{facts['area']:,.2f} m², {facts['holes']} holes, {facts['triangles']:,} triangles"
    for name, elevation in mesh.levels.items():
        title = (
            f"{name}, at {elevation:g} m: {facts['levels'][name]:,.2f} m², {facts['holes']} holes"
        )
    axes.set_title(title, parse_math=False)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    if keys:
        more = f"and {len(keys) - _MOST_NAMES} more" if len(keys) > _MOST_NAMES else None
        plotting.add_legend(axes, handles=keys[:_MOST_NAMES], fontsize=8, title=more)
    _write_labels(axes, labels[:_MOST_NAMES])


def _draw_stair(axes: Axes, mesh: Mesh, name: str, colour: Any) -> Patch:
    """Tint a stair, and draw its lines of equal height like treads. Returns its key."""
    triangles, tint = mesh.triangles[mesh.zones[name]], 0.65 + 0.35 * colour
    _fill(axes, mesh.points[triangles], tint)
    low, high = mesh.z[triangles].min(), mesh.z[triangles].max()
    if high > low:
        heights = low + (high - low) * (np.arange(_TREADS) + 0.37) / _TREADS  # none on a landing
        style = {"colors": [colour], "linewidths": 0.8, "linestyles": "solid"}
        axes.tricontour(
            Triangulation(mesh.points[:, 0], mesh.points[:, 1], triangles), mesh.z, heights, **style
        )
    label = f"{mesh.stairs[name].kind} {name}: {low:g} m to {high:g} m high"
    return Patch(facecolor=tint, edgecolor=colour, label=label)


def _wholes(members: dict[str, np.ndarray]) -> dict[str, int]:
    """The names that NAME-1, NAME-2, … make up and would hide, with the number of those parts."""
    wholes = {}
    for name, own in members.items():
        parts: list[np.ndarray] = []
        while (part := members.get(f"{name}-{len(parts) + 1}")) is not None:
            parts.append(part)
        if parts and np.array_equal(np.unique(np.concatenate(parts)), np.unique(own)):
            wholes[name] = len(parts)
    return wholes


def _fill(axes: Axes, triangles: Floats, colour: Any) -> None:
    style = {"facecolors": [colour], "linewidths": 0, "antialiased": False, "rasterized": True}
    axes.add_collection(PolyCollection(triangles, **style))  # type: ignore[arg-type]


def _stroke(axes: Axes, edges: Floats, colour: Any, width: float, height: int) -> None:
    axes.add_collection(LineCollection(list(edges), colors=[colour], lw=width, zorder=height))


def _write_labels(axes: Axes, labels: list[tuple[str, Floats, Any]]) -> None:
    """Each name by its place, where it is clear of the others. The key has those that are not."""
    axes.apply_aspect()
    dpi = axes.figure.dpi
    renderer = RendererAgg(1, 1, dpi)
    taken: list[Any] = []
    for name, place, colour in labels:
        text = axes.annotate(
            name,
            (place[0], place[1]),
            (0, 9),
            textcoords="offset points",
            ha="center",
            size=8,
            bbox={"facecolor": "white", "edgecolor": colour, "alpha": 0.9, "pad": 1.5},
            parse_math=False,
            zorder=7,
        )
        box = text.get_window_extent(renderer)
        for shift in _SHIFTS:
            if not (moved := box.translated(0, shift * dpi / 72)).count_overlaps(taken):
                text.xyann = (0, 9 + shift)
                taken.append(moved.padded(4))
                break
        else:
            text.remove()
