"""The result that users get: a time series that can also draw itself."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from femcrowd.results.folder import read_folder
from femcrowd.results.series import TimeSeries

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(TimeSeries):
    """The frames of a run. Get one from `run` or `load_result`.

    The fields are `density`, `velocity`, `peak_density` and `density_<group>` on cells, and
    `potential_<group>` on vertices. The pressure model adds `pressure` and `peak_pressure` on
    cells. A `time` picks the nearest frame, and None the last.

    Attributes:
        mesh: the mesh.
        frames: each `Frame`, in order of time.
        summary: the content of summary.json.
        folder: where the result is stored, or None.
    """

    def plot(
        self,
        field: str | None = None,
        time: float | None = None,
        ax: "Axes | None" = None,
        *,
        threshold: float | None = None,
        facility: str | None = None,
        lines: str | Sequence[str] | None = None,
        level: str | None = None,
    ) -> "Axes":
        """Draw with matplotlib: by default the density at `time`, or the run's peak.

        Args:
            field: a field; the map "time_above", "clearing_time" or "level_of_service", with the
                arguments of that method; or the curves "people", "count" or "flow", and of a
                building "levels" or "stairs"; or the "walkers" of the particle model at `time`.
            lines: whose count or flow to draw; by default all, or the busiest twelve.
            level: the one level or stair that a map shows; by default each level has a panel.
        """
        from femcrowd.pictures import charts  # slow to import

        if field is None:
            field = "peak_density" if time is None else "density"
        options = {"time": time, "threshold": threshold, "facility": facility, "lines": lines}
        options["level"] = level
        return charts.draw(self, field, ax, {k: v for k, v in options.items() if v is not None})


def load_result(folder: str | Path) -> Result:
    """The result in `folder`, with every frame that was finished. Frames are read on demand."""
    folder = Path(folder).absolute()
    return Result(*read_folder(folder), folder)
