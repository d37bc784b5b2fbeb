"""A picture of a plan that was refused, with the places that the message names."""

import io
import textwrap
from pathlib import Path

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from femcrowd import files
from femcrowd.errors import InputError
from femcrowd.pictures import plotting


def save_refusal_picture(error: InputError, path: Path) -> None:
    """Save `draw_refusal` in the format of the path's suffix. The error must have linework."""
    picture = io.BytesIO()
    with plotting.any_script():
        draw_refusal(error).savefig(picture, format=path.suffix[1:], dpi=150, bbox_inches="tight")
    files.replace_file(path, picture.getvalue())


def draw_refusal(error: InputError) -> Figure:
    """The error's linework in grey, and a red ring round each of its places."""
    shapes = shapely.get_parts(error.linework)
    curves = [*shapely.get_rings(shapes), *shapes[shapely.get_dimensions(shapes) == 1]]
    figure = Figure(figsize=(11, 8))
    axes = figure.add_subplot()
    lines = [shapely.get_coordinates(curve) for curve in curves]
    axes.add_collection(LineCollection(lines, colors="0.3", lw=0.6))
    axes.plot(*np.reshape(error.places, (-1, 2)).T, "o", ms=18, mfc="none", mec="red", mew=2)
    axes.autoscale_view()
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    title = textwrap.fill(str(error), 130, max_lines=4, placeholder=" …")
    axes.set_title(title, size=9, loc="left", parse_math=False)
    return figure
