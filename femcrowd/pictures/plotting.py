"""Pictures of fields on the floor, drawn with matplotlib so that they need no GL."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from femcrowd import files
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.meshing.mesh import Mesh, walls_of
from femcrowd.meshing.stair_ends import ends_of_stairs
from femcrowd.pictures.panels import PAGE, Panel, Panels, line_in, panels_of, walls_in
from femcrowd.pictures.raster import rasterised
from femcrowd.results.exports import MARK
from femcrowd.results.fields import is_on_points, label_of

LINE_COLOUR = "#0072b2"
_MOST_LABELS = 30
LABEL_BOX = {"facecolor": "white", "alpha": 0.75, "edgecolor": "none", "pad": 1}
_MOST_DRAWN_CELLS = 200_000  # more become an image
_PIXELS_AN_INCH = 130
_TITLE = 0.25  # inches


def figure_size(mesh: Mesh, level: str | None = None) -> tuple[float, float]:
    """Inches that suit the floor's shape."""
    drawn = panels_of(mesh, level)
    width, height = _extent(drawn)
    if _is_long(drawn):
        return 14, 1.9 + 13 * height / width
    if len(drawn.panels) > 1:
        scale = min(PAGE / (width, height))
        return max(scale * width + 1.8, 7), scale * height + 1.2
    return 10, min(9, 1 + 8 * height / width)


def colours_of(field: str) -> str:
    """The name of a field's colour map."""
    return "viridis" if is_on_points(field) else "YlOrRd"


def draw_field(
    axes: Axes, mesh: Mesh, field: str, values: Floats, title: str, level: str | None = None
) -> None:
    """Colour the floor by `values`, with walls, named lines and a colour bar for all levels."""
    shown, drawn = norm(values) if values.ndim == 2 else values, panels_of(mesh, level)
    image: Collection | AxesImage
    if len(drawn.triangles) > _MOST_DRAWN_CELLS:
        cells = shown[mesh.triangles].mean(axis=1) if is_on_points(field) else shown
        across = round(_PIXELS_AN_INCH * figure_size(mesh, level)[0])
        pixels, extent = rasterised(drawn, cells[drawn.cells], across)
        image = axes.imshow(pixels, colours_of(field), origin="lower", extent=extent)
        image.sticky_edges.x[:] = image.sticky_edges.y[:] = []
    elif is_on_points(field):
        triangles, own = _triangulation(drawn), shown[drawn.vertices]
        triangles.set_mask(np.isnan(own[drawn.triangles]).any(axis=1))
        image = axes.tripcolor(triangles, own, shading="gouraud", cmap=colours_of(field))
    else:
        image = draw_cells(axes, mesh, shown, colours_of(field), level)
    image.set_clim(0, max(np.nanmax(shown), 1e-3))
    finish_map(axes, mesh, image, title, label_of(field), level)


def draw_cells(
    axes: Axes, mesh: Mesh, values: Floats, colours: str | Colormap, level: str | None = None
) -> Collection:
    """Give each cell the colour of its value."""
    drawn = panels_of(mesh, level)
    return axes.tripcolor(
        _triangulation(drawn), facecolors=values[drawn.cells], cmap=colours, rasterized=True
    )


def finish_map(
    axes: Axes, mesh: Mesh, image: ScalarMappable, title: str, label: str, level: str | None = None
) -> Colorbar:
    """Add the plan, a title, and the colour bar of `image`."""
    draw_plan(axes, mesh, level)
    axes.set_title(title, parse_math=False)
    is_long = _is_long(panels_of(mesh, level))
    layout = {"location": "bottom", "shrink": 0.5, "aspect": 40} if is_long else {}
    bar = axes.figure.colorbar(image, ax=axes, **layout)  # type: ignore[arg-type]
    bar.set_label(label, parse_math=False)
    return bar


def draw_plan(axes: Axes, mesh: Mesh, level: str | None = None) -> None:
    """The walls and the named lines; in a building also the names of levels and stairs."""
    drawn = panels_of(mesh, level)
    if drawn.panels:
        for panel in drawn.panels:
            _draw_panel(axes, mesh, panel, drawn.box + panel.shift)
        _draw_scales(axes, drawn)
    else:
        lines = {name: mesh.points[edges] for name, edges in mesh.lines.items()}
        _draw_edges(axes, mesh.points[walls_of(mesh)], lines, len(lines) <= _MOST_LABELS)
        axes.autoscale_view()
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def _draw_edges(axes: Axes, walls: Floats, lines: dict[str, Floats], labelled: bool) -> None:
    axes.add_collection(LineCollection(list(walls), colors="black", linewidths=0.8))
    for name, edges in lines.items():
        axes.add_collection(LineCollection(list(edges), colors=LINE_COLOUR, lw=2))
        if labelled:
            x, y = edges[len(edges) // 2, 0]
            style = {"color": LINE_COLOUR, "size": 8, "bbox": LABEL_BOX, "parse_math": False}
            axes.annotate(name, (x, y), (4, 4), textcoords="offset points", **style)  # type: ignore[arg-type]


def _draw_panel(axes: Axes, mesh: Mesh, panel: Panel, box: Floats) -> None:
    """The ends of stairs are dotted, and each stair bears its name and where it leads."""
    lines = {name: own for name in mesh.lines if len(own := line_in(mesh, panel, name))}
    text: dict[str, Any] = {"textcoords": "offset points", "parse_math": False}
    for stair, (lower, upper) in ends_of_stairs(mesh).items():
        for edges in (lines.pop(end.line) for end in (lower, upper) if end.line in lines):
            axes.add_collection(LineCollection(list(edges), colors="0.3", lw=0.8, linestyles=":"))
        if len(cells := np.intersect1d(panel.cells, mesh.zones[stair])):
            # Near the level, and so away from the turn of a dog-leg, where the crowd is densest.
            away = abs(mesh.z[mesh.triangles[cells]].mean(axis=1) - mesh.levels.get(panel.name, 0))
            x, y = middle_of(mesh, cells[away <= away.min() + 0.35 * np.ptp(away)]) + panel.shift
            way = {lower.level: " ↑", upper.level: " ↓"}.get(panel.name, "")
            if np.ptp(mesh.z[mesh.triangles[mesh.zones[stair]]]) == 0:
                way = ""
            style: dict[str, Any] = {"size": 7, "ha": "center", "va": "center", "bbox": LABEL_BOX}
            axes.annotate(stair + way, (x, y), (0, 0), **style, **text)
    _draw_edges(axes, walls_in(mesh, panel), lines, len(lines) <= _MOST_LABELS)
    (left, bottom), (right, top) = box
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, ec="0.8"))
    heights = mesh.z[mesh.triangles[panel.cells]].round(1)
    height = f"{heights.min():g} to {heights.max():g}"
    if panel.name in mesh.levels:
        height = f"{mesh.levels[panel.name]:g}"
    title = f"{panel.name[:60]}{'…' * (len(panel.name) > 60)}, at {height} m"
    axes.annotate(title, (left, top), (1, 3), size=9, weight="bold", **text)


def _draw_scales(axes: Axes, drawn: Panels) -> None:
    """Each column and row of panels has ticks of its own, in true coordinates."""
    shifts, extent = np.array([panel.shift for panel in drawn.panels]), _extent(drawn)
    for number, axis in enumerate((axes.xaxis, axes.yaxis)):
        (low, high), own = drawn.box[:, number], np.unique(shifts[:, number])
        if len(own) > 1:
            count = max(2, round(14 * (high - low) / extent.max()))
            ticks = np.array(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
            ticks = ticks[abs(2 * ticks - low - high) < 0.97 * (high - low)]
            labels = [f"{tick:.10g}".replace("-", "−") for tick in ticks]
            axis.set_ticks(np.add.outer(own, ticks).ravel(), labels * len(own))
    (left, bottom), (right, top) = drawn.box[0], drawn.box[0] + extent
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.spines[:].set_visible(False)


def add_legend(axes: Axes, *entries: Any, **style: Any) -> None:
    """A legend to the right of `axes`, in which no name is read as a formula."""
    legend = axes.legend(*entries, loc="upper left", bbox_to_anchor=(1, 1), **style)
    for text in legend.get_texts():
        text.set_parse_math(False)


def middle_of(mesh: Mesh, cells: Indices) -> Floats:
    """A place for the name of `cells`: of their centres, the nearest to their centre of area."""
    centres = mesh.centroids[cells]
    middle = np.average(centres, axis=0, weights=mesh.areas[cells])
    return centres[norm(centres - middle).argmin()]


def pyplot_axes(size: tuple[float, float]) -> Axes:
    """Axes on a new figure of pyplot's, which a script or a notebook can show."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="compressed")[1]


def new_axes(mesh: Mesh, level: str | None = None) -> Axes:
    """Axes on a figure that pyplot does not know, so that no window opens."""
    return Figure(figsize=figure_size(mesh, level), layout="compressed").add_subplot()


def save_picture(axes: Axes, path: Path) -> None:
    """Save the figure of `axes` as a PNG file."""
    files.replace_file(path, png_of(axes))


def png_of(axes: Axes) -> bytes:
    """The figure of `axes` as the content of a PNG file."""
    picture = io.BytesIO()
    with any_script():
        axes.figure.savefig(picture, format="png", dpi=_PIXELS_AN_INCH, metadata={"Comment": MARK})  # type: ignore[union-attr]
    return picture.getvalue()


@contextmanager
def any_script() -> Iterator[None]:
    """Draw without complaint names for which the font has no letters."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _triangulation(drawn: Panels) -> Triangulation:
    return Triangulation(drawn.points[:, 0], drawn.points[:, 1], drawn.triangles)


def _extent(drawn: Panels) -> Floats:
    """The width and height of the map in metres, with room for the topmost titles."""
    if not drawn.panels:
        return np.ptp(drawn.points, axis=0)
    extent = drawn.box[1] - drawn.box[0] + np.max([panel.shift for panel in drawn.panels], axis=0)
    return extent + np.array([0, _TITLE * max(extent / PAGE)])


def _is_long(drawn: Panels) -> bool:
    width, height = _extent(drawn)
    return bool(width > 3 * height)
