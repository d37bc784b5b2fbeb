"""A finished or interrupted run, in memory or in its folder."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh
from femcrowd.results import measures, polynomials
from femcrowd.results.fields import fields_of, grid_of, is_on_points
from femcrowd.results.folder import StoredFrames
from femcrowd.results.summary import summary_at
from femcrowd.results.walkers import walkers_of
from femcrowd.stepping.frame import UP_DOWN, WALKER, Frame

if TYPE_CHECKING:
    import pyvista
    import skfem


class TimeSeries:
    """The frames of a run on its mesh, and their measures. Users get it as a `Result`."""

    def __init__(
        self, mesh: Mesh, frames: Sequence[Frame], head: Mapping[str, Any], folder: Path | None
    ) -> None:
        self.mesh, self.frames, self.folder = mesh, frames, folder
        last = frames[-1]
        self.summary = summary_at(head, last)
        self._field_names = list(fields_of(last))
        self._steady = last.stop_reason == "steady"

    def __repr__(self) -> str:
        kinds = ", ".join(dict.fromkeys(warning["kind"] for warning in self.warnings))
        warned = f"; see its warnings ({kinds})" if kinds else ""
        return f"<Result of {len(self.frames)} frames, up to {self.summary['time']:.6g} s{warned}>"

    @cached_property
    def _facts(self) -> list[dict[str, Any]]:
        if isinstance(self.frames, StoredFrames):
            return [self.frames.record(number).facts for number in range(len(self.frames))]
        return [vars(frame) for frame in self.frames]

    @cached_property
    def _has_directions(self) -> bool:
        """In every frame: a resumed run keeps those of the release that began it."""
        return all(facts.get("group_backward") is not None for facts in self._facts)

    @property
    def times(self) -> Floats:
        """The time of each frame, in seconds."""
        return np.array([facts["time"] for facts in self._facts])

    @property
    def evacuation_time(self) -> float | None:
        """When 99 % of everyone had left, in seconds; None if that did not happen."""
        return self.summary["evacuation_time"]

    @property
    def peak_mean_density(self) -> float | None:
        """The peak density in people/m²: the highest mean over the floor within a disc of 1 m².

        None for the results of releases that did not record it.
        """
        return self.summary["density"]["peak"]

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Why the figures may mislead. Each has a `kind` and a `message`."""
        return self.summary["warnings"]

    @property
    def people(self) -> dict[str, Floats]:
        """`initial`, `entered`, `left`, `inside` and `waiting`, with a value for each frame."""
        keys = self.summary["people"]
        return {key: np.array([facts["people"][key] for facts in self._facts]) for key in keys}

    def people_on(self, level: str) -> Floats:
        """The people on a level or a stair, or in any zone, in each frame."""
        checks.known(level, self.mesh.zones, "level, stair or zone")
        key = "levels" if level in self.mesh.levels else "stairs"
        if level in (self._facts[0].get(key) or ()):
            return np.array([facts[key][level]["people"] for facts in self._facts])
        cells = self.mesh.zones[level]
        return np.array([frame.density[cells] @ self.mesh.areas[cells] for frame in self.frames])

    @property
    def clear_times(self) -> dict[str, float | None]:
        """For each level, the time since which less than half a person has been on it.

        Those who pass through or arrive later in the run put it off. It is None for a level that
        is not clear at the end, and 0 for one that nobody used.
        """
        return {name: own.get("clear_time") for name, own in self.summary.get("levels", {}).items()}

    def count(self, line: str, group: str | None = None, *, direction: str = "net") -> Floats:
        """The people over `line` up to each frame, of one group or of all.

        Args:
            direction: "forward", "backward", or "net" for the first less the second. `line` may
                also name a stair, which takes "up", "down", or "net" for up less down.
        """
        stairs = self.mesh.stairs
        checks.known(line, [*self.mesh.lines, *stairs], "line or stair" if stairs else "line")
        ways = UP_DOWN if line in stairs else ("forward", "backward")
        checks.known(direction, ("net", *ways), "direction")
        groups = list(self._facts[0]["group_crossings"])
        if group is not None:
            groups = [checks.known(group, groups, "group")]

        if line in stairs:
            up, down = (
                np.array(
                    [
                        sum(facts["group_stairs"][g][line][way] for g in groups)
                        for facts in self._facts
                    ]
                )
                for way in UP_DOWN
            )
            return {"up": up, "down": down, "net": up - down}[direction]

        def summed(key: str) -> Floats:
            return np.array(
                [sum(facts[key][name][line] for name in groups) for facts in self._facts]
            )

        if direction == "net":
            return summed("group_crossings")
        if not self._has_directions:
            raise InputError("the release that began this run kept net counts only; run it again")
        backward = summed("group_backward")
        return (
            backward
            if direction == "backward"
            else np.maximum(summed("group_crossings") + backward, 0)
        )

    def flow(self, line: str, group: str | None = None, *, direction: str = "net") -> Floats:
        """The mean people/s over `line` from each frame to the next, shape (frames − 1,).

        A steady result gives its one value. The arguments are those of `count`.
        """
        counts = self.count(line, group, direction=direction)
        if self._steady and direction != "net":
            return np.array([self.summary["steady"]["flows_each_way"][line][direction]])
        if self._steady:
            return np.array([self.summary["steady"]["flows"][line]])
        return np.diff(counts) / np.diff(self.times)

    def mean_journey_time(self, *, waiting: bool = True) -> float | None:
        """The mean seconds from a person's arrival, or from time zero, until they leave.

        It is ∫(inside + waiting) dt ÷ everyone. It is None unless the run ended with everyone
        gone, since those who remain have the longest journeys. A steady result gives the people
        inside ÷ the inflow, by Little's law.

        Args:
            waiting: whether the time in a queue outside an entrance counts.
        """
        people = self.summary["people"]
        if self._steady:
            lines = {inflow["line"] for inflow in self.summary["settings"]["groups"][0]["inflow"]}
            return people["inside"] / float(sum(self.flow(line)[0] for line in lines))
        everyone = people["initial"] + people["entered"]
        if self.summary["stop_reason"] != "everyone left" or not everyone:
            return None
        kinds = ("inside", "waiting") if waiting else ("inside",)
        spent = self.at().time_spent or {
            kind: float(np.trapezoid(self.people[kind], self.times)) for kind in kinds
        }
        return sum(spent[kind] for kind in kinds) / everyone

    def time_above(self, threshold: float) -> Floats:
        """The seconds that each cell spent above `threshold` people/m², shape (cells,)."""
        return measures.time_above(self._frames_in_time(), self.mesh.areas, threshold)

    def clearing_time(self, threshold: float = measures.CLEAR) -> Floats:
        """When each cell last fell to `threshold` people/m², in seconds, shape (cells,).

        NaN marks a cell that was never above it, and infinity one that is above it at the end.
        """
        return measures.clearing_time(self._frames_in_time(), threshold)

    def level_of_service(
        self, facility: str = "walkway", time: float | None = None
    ) -> NDArray[np.str_]:
        """Fruin's letter, "A" to "F", for each cell at `time`; by default the worst of the run.

        Args:
            facility: "walkway", "stairs" or "queue".
        """
        frame = self.at(time)
        density = frame.peak_density if time is None else frame.density
        return np.array(list(measures.LEVELS))[measures.service_levels(density, facility)]

    def _frames_in_time(self) -> Sequence[Frame]:
        if self._steady:
            raise InputError("a steady flow has no times; use its density, or run it in time")
        return self.frames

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

    def probe(
        self, points: ArrayLike, field: str = "density", *, level: str | None = None
    ) -> Floats:
        """A field at points (k, 2), shape (frames, k); or at one point (x, y), shape (frames,).

        Densities are those of the scheme's polynomial at the point. Velocity has a last axis of
        length 2. Where levels or stairs lie over each other, `level` must name one.
        """
        checks.known(field, self._field_names, "field")
        if np.shape(points) == (2,):
            return self.probe(np.array([points]), field, level=level)[:, 0]
        cells = self.mesh.locate(points, level)
        weights = polynomials.barycentric(self.mesh, cells, np.asarray(points, float))

        def seen_in(frame: Frame) -> Floats:
            values = polynomials.polynomials_of(frame).get(field)
            if values is not None:
                return polynomials.evaluate(values[cells], weights)
            values = fields_of(frame)[field]
            if is_on_points(field):
                return polynomials.evaluate(values[self.mesh.triangles[cells]], weights)
            return values[cells]

        return np.array([seen_in(frame) for frame in self.frames])

    def trajectories(self) -> np.ndarray:
        """Under the particle model, a record for each person in each frame.

        Its fields are `frame`, `time`, and those of `Frame.walkers`.
        """
        parts = [walkers_of(frame) for frame in self.frames]
        people = np.concatenate(parts)
        table = np.empty(len(people), [("frame", "i4"), ("time", "f8"), *WALKER.descr])
        table["frame"] = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        table["time"] = self.times[table["frame"]]
        table[list(WALKER.names or ())] = people
        return table

    def to_pyvista(
        self, time: float | None = None, *, nodal: bool = False
    ) -> "pyvista.UnstructuredGrid":
        """One frame with all its fields. Making it needs no GL.

        Args:
            nodal: give each cell points of its own, which hold the scheme's polynomials as
                `nodal_density` and `nodal_density_<group>`, in place of the potentials.
        """
        return grid_of(self.mesh, self.at(time), nodal)

    def to_skfem(
        self, field: str = "density", time: float | None = None
    ) -> "tuple[skfem.CellBasis, Floats]":
        """A field as a scikit-fem basis on `to_skfem(mesh)`, and its dofs.

        Densities have the degree of their scheme, and may jump between cells. Potentials are P1,
        and the other fields P0.
        """
        from femcrowd.results.bases import function_of  # slow to import

        checks.known(field, self._field_names, "field")
        return function_of(self.mesh, self.at(time), field)


def checked(result: Any) -> TimeSeries:
    """`result` if it is one."""
    if not isinstance(result, TimeSeries):
        raise InputError(f"expected a Result, not {result!r}; open a folder with load_result")
    return result
