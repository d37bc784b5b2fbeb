"""Animations. The plan is drawn once, and each frame only colours the pixels of the floor."""

import io
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps, font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.errors import InputError
from femcrowd.pictures import plotting
from femcrowd.pictures.panels import Panels, panels_of
from femcrowd.pictures.result import Result
from femcrowd.results import exports
from femcrowd.results.fields import fields_of, is_on_points, label_of
from femcrowd.results.series import checked
from femcrowd.stepping.frame import Frame

SHADES = 192  # the first colours of the palette; then black for the clock, then the plan's
_DPI = 90
_FASTEST = 50  # frames a second; browsers slow a faster GIF down
_MOST_FRAMES = 2000  # a GIF is put together in memory, at up to 1 MB a frame


def write_gif(
    result: Result,
    out: str | Path,
    field: str = "density",
    *,
    fps: float = 10,
    max_frames: int = 200,
    level: str | None = None,
) -> Path:
    """Animate a field on one colour scale, and return the file's path. It needs no GL.

    Args:
        fps: pictures a second.
        max_frames: a longer run shows every second or third frame, and so on, and its last.
        level: the one level or stair to show; by default each level has a panel.
    """
    checks.known(field, fields_of(checked(result).at()), "field")
    if not 0.01 <= checks.finite(fps, "fps") <= _FASTEST:
        raise InputError(f"fps is {fps:g}; a GIF plays from 0.01 to {_FASTEST} pictures a second")
    if not 2 <= checks.whole_number(max_frames, "max_frames") <= _MOST_FRAMES:
        raise InputError(f"max_frames is {max_frames}; choose from 2 to {_MOST_FRAMES}")
    path = exports.destination(out, ".gif")
    numbers = spaced(len(result.frames), max_frames)
    film = Film(result, field, numbers, level)
    pictures = (film.picture(result.frames[number]) for number in numbers)
    content = io.BytesIO()
    options = {"duration": 10 * round(100 / fps), "loop": 0, "comment": exports.MARK}
    next(pictures).save(content, "GIF", save_all=True, append_images=pictures, **options)
    return exports.write(path, content.getvalue())


def spaced(count: int, most: int) -> list[int]:
    """At most `most` evenly spaced numbers below `count`, with the first and the last."""
    stride = max(1, math.ceil((count - 1) / (most - 1)))
    return [*range(0, count - 1, stride), count - 1]


def top_of_scale(result: Result, field: str, numbers: Sequence[int]) -> float:
    """The highest value of a field in these frames; for the total density, in the whole run."""
    if field in ("density", "peak_density"):
        return max(result.summary["density"]["max"], 1e-3)
    values = (fields_of(result.frames[number])[field] for number in numbers)
    return max(float(np.fmax.reduce(_size(array), initial=1e-3)) for array in values)


class Film:
    """Turns frames into pictures that share a palette.

    Where several cells share a pixel it shows the highest, so that no peak is hidden.
    """

    def __init__(
        self, result: Result, field: str, numbers: Sequence[int], level: str | None = None
    ) -> None:
        self._mesh, self._field, self._timed = result.mesh, field, not result._steady
        self._top = top_of_scale(result, field, numbers)
        colours = colormaps[plotting.colours_of(field)]
        axes, self._drawn = plotting.new_axes(self._mesh, level), panels_of(self._mesh, level)
        scale = ScalarMappable(Normalize(0, self._top), colours)
        plotting.finish_map(axes, self._mesh, scale, "\N{NO-BREAK SPACE}", label_of(field), level)
        axes.patch.set_alpha(0)
        drawing = _pixels(axes)
        self._inked = drawing[..., 3] > 100
        paper = Image.new("RGBA", drawing.shape[1::-1], "white")
        plan = Image.alpha_composite(paper, Image.fromarray(drawing)).convert("RGB")
        plan = plan.quantize(255 - SHADES, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        self._plan = np.asarray(plan) + np.uint8(SHADES + 1)
        shades = colours(np.linspace(0, 1, SHADES), bytes=True)[:, :3]
        self._palette = [*shades.ravel().tolist(), 0, 0, 0, *(plan.getpalette() or ())]

        height, width = self._plan.shape
        self._cells = _cell_of_each_pixel(
            axes, self._drawn, plotting.figure_size(self._mesh, level)
        )
        centres = self._drawn.points[self._drawn.triangles].mean(axis=1)
        column, row = axes.transData.transform(centres).T
        self._centres = (height - row).astype(int) * width + column.astype(int)
        self._clock = (axes.bbox.x0, height - axes.bbox.y1 - 6)
        self._font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 15)

    def picture(self, frame: Frame) -> Image.Image:
        """The field in `frame`, with the plan, the colour bar and the time."""
        values = _size(fields_of(frame)[self._field])
        if is_on_points(self._field):
            values = values[self._mesh.triangles].mean(axis=1)
        values = values[self._drawn.cells]
        shown = np.append(values, np.nan)[self._cells]
        np.fmax.at(shown.reshape(-1), self._centres, values)
        floor = ~np.isnan(shown) & ~self._inked
        pixels = self._plan.copy()
        pixels[floor] = np.rint(np.minimum(shown[floor] / self._top, 1) * (SHADES - 1))
        picture = Image.fromarray(pixels)
        picture.putpalette(self._palette)
        if self._timed:
            clock = f"{frame.time:.6g} s"
            ImageDraw.Draw(picture).text(self._clock, clock, SHADES, self._font, anchor="ls")
        return picture


def _size(values: Floats) -> Floats:
    return norm(values) if values.ndim == 2 else values


def _pixels(axes: Axes) -> np.ndarray:
    """The figure of `axes` on a clear ground, as (rows, columns, RGBA)."""
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    figure.set_dpi(_DPI)
    figure.patch.set_alpha(0)
    canvas = FigureCanvasAgg(figure)
    with plotting.any_script():
        canvas.draw()
    return np.array(canvas.buffer_rgba())


def _cell_of_each_pixel(axes: Axes, drawn: Panels, inches: tuple[float, float]) -> Indices:
    """Found by painting each cell in the colour that spells its number; −1 off the floor."""
    blank = Figure(figsize=inches).add_axes((0, 0, 1, 1))
    blank.set_axis_off()
    digits = np.array([1, 256, 256**2])
    colours = np.arange(len(drawn.triangles))[:, None] // digits % 256 / 255
    cells = PolyCollection(
        drawn.points[drawn.triangles],  # type: ignore[arg-type]
        facecolors=colours,
        linewidths=0,
        antialiaseds=False,
        transform=axes.transData.frozen(),
    )
    blank.add_collection(cells, autolim=False)
    pixels = _pixels(blank)
    return np.where(pixels[..., 3] > 0, pixels[..., :3] @ digits, -1)
