"""Views through pyvista. Without OpenGL it crashes its process, so a child process tries first."""

import functools
import io
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from PIL import Image, PngImagePlugin
from vtkmodules.vtkCommonCore import vtkObject

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import FemcrowdError, note
from femcrowd.meshing.mesh import points_in_space, walls_of
from femcrowd.pictures import animation, plotting
from femcrowd.pictures.panels import check_level, panels_of
from femcrowd.pictures.result import Result
from femcrowd.results import exports
from femcrowd.results.fields import (
    fields_in_space,
    fields_of,
    grid_of,
    in_space,
    is_on_points,
    unit_of,
)
from femcrowd.results.series import checked

_TRIAL = """
try:
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
except ImportError:
    pass
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=(32, 32))
plotter.add_mesh(pyvista.Plane(), color="red")
if plotter.screenshot(return_img=True).std() > 0:
    print(plotter.render_window.GetClassName())
"""
_SLANT = (0.35, -1.0, 0.4)  # from a building towards the eye
_TRIAL_SECONDS = 120
_SCREENLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
_NO_GL = "this machine has no working OpenGL (on Debian or Ubuntu, install libegl1 or libosmesa6)"


def view_result(
    result: Result,
    field: str | None = None,
    time: float | None = None,
    *,
    out: str | Path | None = None,
    level: str | None = None,
) -> None:
    """Show a field in a pyvista window with a time slider, or save that view as the PNG file `out`.

    By default it shows the density at `time`, or the run's peak. Without OpenGL, matplotlib draws
    the picture, and asking for a window raises `FemcrowdError`. A building is seen at a slant,
    with its true heights; `level` shows one level with its stairs from above.
    """
    if field is None:
        field = "peak_density" if time is None else "density"
    checks.known(field, fields_of(checked(result).at(time)), "field")
    check_level(result.mesh, level)
    if out is None:
        _open_window(result, field, time, level)
        return
    path = exports.destination(out, ".png")
    if not _window_class():
        note(f"{_NO_GL}, so matplotlib drew the picture")
        axes = result.plot(field, time, plotting.new_axes(result.mesh, level), level=level)
        exports.write(path, plotting.png_of(axes))
        return
    warns = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()  # it complains of a missing screen, and needs none
    plotter = pyvista.Plotter(off_screen=True, window_size=(1300, 800))
    try:
        _build_scene(plotter, result, field, time, level)
        pixels = plotter.screenshot(return_img=True)
    finally:
        plotter.close()
        vtkObject.SetGlobalWarningDisplay(warns)
    content, facts = io.BytesIO(), PngImagePlugin.PngInfo()
    facts.add_text("Comment", exports.MARK)
    Image.fromarray(np.asarray(pixels)).save(content, "PNG", pnginfo=facts)
    exports.write(path, content.getvalue())


def _open_window(result: Result, field: str, time: float | None, level: str | None) -> None:
    if _window_class() in ("", *_SCREENLESS):
        cause = "this machine has no screen" if _window_class() else _NO_GL
        raise FemcrowdError(
            f"cannot open a window: {cause}; save a picture with --out FILE.png (out= in Python), "
            "or write a report"
        )
    plotter = pyvista.Plotter(title="femcrowd")
    show = _build_scene(plotter, result, field, time, level)
    if len(result.frames) > 1:
        _add_slider(plotter, show, result.at(time).time, result.times[-1])
    plotter.show()


def _add_slider(
    plotter: pyvista.Plotter, show: Callable[[float], None], start: float, end: float
) -> Any:
    look = {"pointa": (0.3, 0.93), "pointb": (0.9, 0.93), "style": "modern", "fmt": ""}
    return plotter.add_slider_widget(
        show, (0, end), value=start, interaction_event="always", **look
    )


def _build_scene(
    plotter: pyvista.Plotter,
    result: Result,
    field: str,
    time: float | None,
    level: str | None = None,
) -> Callable[[float | None], None]:
    """Add the floor, walls and lines. Returns a function that shows another time."""
    mesh, grid = result.mesh, grid_of(result.mesh, result.at(time))
    # GL works in single precision, which far-away coordinates would use up.
    grid.points = points = points_in_space(mesh) - points_in_space(mesh).mean(axis=0)
    top = animation.top_of_scale(result, field, animation.spaced(len(result.frames), 50))
    top = max(top, np.fmax.reduce(np.linalg.norm(np.c_[grid[field]], axis=1), initial=0))
    cells: Indices | slice = slice(None)
    vertices = np.arange(len(points))
    if level is not None:
        grid = grid.extract_cells(
            cells := np.unique(np.arange(grid.n_cells)[panels_of(mesh, level).cells])
        )
        vertices = grid["vtkOriginalPointIds"]
    # A group's name stays out of the title, where VTK would read it as a formula.
    kind = field if field == "peak_density" else field.partition("_")[0]
    title = f"{kind.replace('_', ' ')} ({unit_of(field)})\n"
    plotter.add_mesh(
        grid,
        scalars=field,
        cmap=plotting.colours_of(field),
        clim=(0, top),
        lighting=False,
        scalar_bar_args={"title": title, "position_x": 0.2, "fmt": "%.3g"},
    )
    named = [(edges, plotting.LINE_COLOUR, 4) for edges in mesh.lines.values()]
    for edges, colour, width in [(walls_of(mesh), "black", 2), *named]:
        if len(shown := edges[np.isin(edges, vertices).all(axis=1)]):
            segments = pyvista.line_segments_from_points(points[shown.ravel()])
            plotter.add_mesh(segments, color=colour, line_width=width, lighting=False)
    _aim_camera(plotter, points[vertices], is_slanted=len(mesh.levels) > 1 and level is None)

    def show(moment: float | None) -> None:
        frame = result.at(moment)
        data = grid.point_data if is_on_points(field) else grid.cell_data
        values = in_space(fields_in_space(mesh, frame)[field])
        data[field][:] = values[vertices if is_on_points(field) else cells]
        clock = f"{'up to' if field == 'peak_density' else 'at'} {frame.time:.6g} s"
        if field == "peak_density" and frame.peak_mean_density:
            clock += f"; peak {frame.peak_mean_density:.2f} people/m² over 1 m²"
            if frame.peak_level:  # VTK reads $ as a formula and | as a table
                clock += " on " + re.sub("[$|]", " ", frame.peak_level)
        plotter.add_text("steady" if result._steady else clock, name="clock", font_size=12)

    show(time)
    return show


def _aim_camera(plotter: pyvista.Plotter, points: Floats, is_slanted: bool) -> None:
    plotter.enable_parallel_projection()
    if is_slanted:
        plotter.view_vector(_SLANT, (0, 0, 1))
    else:
        plotter.view_xy()
    across = np.cross(plotter.camera.direction, plotter.camera.up)
    screen = np.array([across, np.cross(across, plotter.camera.direction)]) / np.linalg.norm(across)
    half_width, half_height = np.ptp(points @ screen.T, axis=0) / 2
    columns, rows = plotter.window_size
    plotter.camera.parallel_scale = max(1.5 * half_height, 1.1 * half_width * rows / columns)


@functools.cache
def _window_class() -> str:
    """The kind of window that VTK can draw in; empty if it can draw in none."""
    command = [sys.executable, "-P", "-c", _TRIAL]
    try:
        trial = subprocess.run(command, capture_output=True, timeout=_TRIAL_SECONDS, check=True)
    except (subprocess.SubprocessError, OSError):
        return ""
    return "".join(trial.stdout.decode(errors="replace").split()[-1:])
