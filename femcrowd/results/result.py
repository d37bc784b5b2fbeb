"""A finished or interrupted run, in memory or in its folder."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats, cross
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.results.fields import fields_of, in_space, is_on_points
from femcrowd.results.folder import StoredFrames, read_folder
from femcrowd.results.summary import summary_at
from femcrowd.solvers.frame import Frame

if TYPE_CHECKING:
    import pyvista
    from matplotlib.axes import Axes


class Result:
    """The frames of a run. Get one from `run` or `load_result`.

    The fields are `density`, `velocity`, `peak_density` and `density_<group>` on cells, and
    `potential_<group>` on vertices. A `time` picks the nearest frame, and None the last.

    Attributes:
        mesh: the mesh.
        frames: each `Frame`, in order of time.
        summary: the content of summary.json.
        folder: where the result is stored, or None.
    """

    def __init__(
        self, mesh: Mesh, frames: Sequence[Frame], head: Mapping[str, Any], folder: Path | None
    ) -> None:
        self.mesh, self.frames, self.folder = mesh, frames, folder
        last = frames[-1]
        self.summary = summary_at(head, last)
        self._field_names = list(fields_of(last))

    def __repr__(self) -> str:
        return f"<Result of {len(self.frames)} frames, up to {self.summary['time']:.6g} s>"

    @cached_property
    def _facts(self) -> list[dict[str, Any]]:
        if isinstance(self.frames, StoredFrames):
            return [self.frames.record(number).facts for number in range(len(self.frames))]
        return [vars(frame) for frame in self.frames]

    @property
    def times(self) -> Floats:
        """The time of each frame, in seconds."""
        return np.array([facts["time"] for facts in self._facts])

    @property
    def evacuation_time(self) -> float | None:
        """When 99 % of everyone had left, in seconds; None if that did not happen."""
        return self.summary["evacuation_time"]

    @property
    def people(self) -> dict[str, Floats]:
        """`initial`, `entered`, `left`, `inside` and `waiting`, with a value for each frame."""
        keys = self.summary["people"]
        return {key: np.array([facts["people"][key] for facts in self._facts]) for key in keys}

    def count(self, line: str, group: str | None = None) -> Floats:
        """The net people over `line` up to each frame, of one group or of all."""
        checks.known(line, self.mesh.lines, "line")
        groups = list(self._facts[0]["group_crossings"])
        if group is not None:
            groups = [checks.known(group, groups, "group")]
        counts = [facts["group_crossings"] for facts in self._facts]
        return np.array([sum(count[name][line] for name in groups) for count in counts])

    def at(self, time: float | None = None) -> Frame:
        """The frame nearest to `time`."""
        if time is None:
            return self.frames[-1]
        times = self.times
        past_end = checks.non_negative(time, "time") > times[-1] * (1 + 1e-9)
        if past_end and self.summary["stop_reason"] != "everyone left":
            raise InputError(f"there is no frame at {time:g} s; the run ends at {times[-1]:g} s")
        return self.frames[int(abs(times - time).argmin())]

    def array(self, field: str = "density") -> Floats:
        """A field in every frame: (frames, cells), (frames, cells, 2) or (frames, vertices)."""
        checks.known(field, self._field_names, "field")
        return np.array([fields_of(frame)[field] for frame in self.frames])

    def probe(self, points: ArrayLike, field: str = "density") -> Floats:
        """A field at points (k, 2), shape (frames, k); or at one point (x, y), shape (frames,).

        Velocity has a last axis of length 2.
        """
        checks.known(field, self._field_names, "field")
        if np.shape(points) == (2,):
            return self.probe(np.array([points]), field)[:, 0]
        cells = self.mesh.locate(points)
        if not is_on_points(field):
            return np.array([fields_of(frame)[field][cells] for frame in self.frames])
        corners = self.mesh.triangles[cells]
        spokes = self.mesh.points[corners] - np.asarray(points, float)[:, None]
        weights = cross(np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1))
        weights /= weights.sum(axis=1, keepdims=True)
        return np.array([(fields_of(f)[field][corners] * weights).sum(1) for f in self.frames])

    def to_pyvista(self, time: float | None = None) -> "pyvista.UnstructuredGrid":
        """One frame with all its fields. Making it needs no GL."""
        import pyvista

        frame = self.at(time)
        cells = {pyvista.CellType.TRIANGLE: self.mesh.triangles.copy()}
        grid = pyvista.UnstructuredGrid(cells, in_space(self.mesh.points))
        for name, values in fields_of(frame).items():
            data = grid.point_data if is_on_points(name) else grid.cell_data
            data[name] = in_space(values).copy()
        grid.field_data["time"] = [frame.time]
        grid.set_active_scalars("density")
        return grid

    def plot(
        self, field: str | None = None, time: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a field with matplotlib: by default the density at `time`, or the run's peak."""
        from femcrowd.results import plotting

        if field is None:
            field = "peak_density" if time is None else "density"
        checks.known(field, self._field_names, "field")
        frame = self.at(time)
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=plotting.figure_size(self.mesh), layout="compressed")[1]
        title = f"{'up to' if field == 'peak_density' else 'at'} {frame.time:.4g} s"
        plotting.draw_field(ax, self.mesh, field, fields_of(frame)[field], title)
        return ax


def load_result(folder: str | Path) -> Result:
    """The result in `folder`, with every frame that was finished. Frames are read on demand."""
    folder = Path(folder).absolute()
    return Result(*read_folder(folder), folder)
