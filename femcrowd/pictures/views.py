"""Views through pyvista. Without OpenGL it crashes its process, so a child process tries first."""

import functools
import io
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
from femcrowd.errors import FemcrowdError, note
from femcrowd.meshing.mesh import walls_of
from femcrowd.pictures import animation, plotting
from femcrowd.pictures.result import Result
from femcrowd.results import exports
from femcrowd.results.fields import fields_of, grid_of, in_space, is_on_points, unit_of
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
_TRIAL_SECONDS = 120
_SCREENLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
_NO_GL = "this machine has no working OpenGL (on Debian or Ubuntu, install libegl1 or libosmesa6)"


def view_result(
    result: Result,
    field: str | None = None,
    time: float | None = None,
    *,
    out: str | Path | None = None,
) -> None:
    """Show a field in a pyvista window with a time slider, or save that view as the PNG file `out`.

    By default it shows the density at `time`, or the run's peak. Without OpenGL, matplotlib draws
    the picture, and asking for a window raises `FemcrowdError`.
    """
    if field is None:
        field = "peak_density" if time is None else "density"
    checks.known(field, fields_of(checked(result).at(time)), "field")
    if out is None:
        _open_window(result, field, time)
        return
    path = exports.destination(out, ".png")
    if not _window_class():
        note(f"{_NO_GL}, so matplotlib drew the picture")
        exports.write(
            path, plotting.png_of(result.plot(field, time, plotting.new_axes(result.mesh)))
        )
        return
    warns = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()  # it complains of a missing screen, and needs none
    plotter = pyvista.Plotter(off_screen=True, window_size=(1300, 800))
    try:
        _build_scene(plotter, result, field, time)
        pixels = plotter.screenshot(return_img=True)
    finally:
        plotter.close()
        vtkObject.SetGlobalWarningDisplay(warns)
    content, facts = io.BytesIO(), PngImagePlugin.PngInfo()
    facts.add_text("Comment", exports.MARK)
    Image.fromarray(np.asarray(pixels)).save(content, "PNG", pnginfo=facts)
    exports.write(path, content.getvalue())


def _open_window(result: Result, field: str, time: float | None) -> None:
    if _window_class() in ("", *_SCREENLESS):
        cause = "this machine has no screen" if _window_class() else _NO_GL
        raise FemcrowdError(
            f"cannot open a window: {cause}; save a picture with --out FILE.png (out= in Python), "
            "or write a report"
        )
    plotter = pyvista.Plotter(title="femcrowd")
    show = _build_scene(plotter, result, field, time)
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
    plotter: pyvista.Plotter, result: Result, field: str, time: float | None
) -> Callable[[float | None], None]:
    """Add the floor, walls and lines. Returns a function that shows another time."""
    mesh, grid = result.mesh, grid_of(result.mesh, result.at(time))
    # GL works in single precision, which far-away coordinates would use up.
    grid.points = points = in_space(mesh.points - mesh.points.mean(axis=0))
    top = animation.top_of_scale(result, field, animation.spaced(len(result.frames), 50))
    top = max(top, np.fmax.reduce(np.linalg.norm(np.c_[grid[field]], axis=1), initial=0))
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
        segments = pyvista.line_segments_from_points(points[edges.ravel()])
        plotter.add_mesh(segments, color=colour, line_width=width, lighting=False)
    plotter.enable_parallel_projection()
    plotter.view_xy()
    half_width, half_height = np.ptp(mesh.points, axis=0) / 2
    columns, rows = plotter.window_size
    plotter.camera.parallel_scale = max(1.5 * half_height, 1.1 * half_width * rows / columns)

    def show(moment: float | None) -> None:
        frame = result.at(moment)
        data = grid.point_data if is_on_points(field) else grid.cell_data
        data[field][:] = in_space(fields_of(frame)[field])
        clock = f"{'up to' if field == 'peak_density' else 'at'} {frame.time:.6g} s"
        if field == "peak_density" and frame.peak_mean_density:
            clock += f"; peak {frame.peak_mean_density:.2f} people/m² over 1 m²"
        plotter.add_text("steady" if result._steady else clock, name="clock", font_size=12)

    show(time)
    return show


@functools.cache
def _window_class() -> str:
    """The kind of window that VTK can draw in; empty if it can draw in none."""
    command = [sys.executable, "-P", "-c", _TRIAL]
    try:
        trial = subprocess.run(command, capture_output=True, timeout=_TRIAL_SECONDS, check=True)
    except (subprocess.SubprocessError, OSError):
        return ""
    return "".join(trial.stdout.decode(errors="replace").split()[-1:])
