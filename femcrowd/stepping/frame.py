"""The crowd at one moment, as users and observers see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femcrowd.arrays import Floats

# One person of the particle model: `group` counts from 0, and someone alone is their own `leader`.
WALKER = np.dtype(
    [(name, "i4") for name in ("id", "group", "leader")]
    + [(name, "f8") for name in ("x", "y", "vx", "vy", "radius")]
)
UP_DOWN = ("up", "down")
OF_BUILDINGS = ("peak_level", "levels", "stairs", "group_stairs")


@dataclass(frozen=True, eq=False)
class Frame:
    """One moment of a run. Its arrays are its own: changing them does not change the run.

    Attributes:
        time: in seconds.
        densities: for each group, the mean people/m² in each cell.
        potentials: for each group, the cost in seconds from each vertex to its first goal; NaN
            where no path leads there.
        velocity: (cells, 2), the mean of the people in each cell, in m/s; zero in an empty cell.
            On a flight it has the direction in plan and the speed along the slope.
        peak_density: the highest total density of each cell over every step so far.
        lowest_density: the lowest total density of any cell over every step so far.
        people: `initial`, `entered`, `left`, `inside`, and `waiting` outside.
        group_crossings: for each group, the net people over each line so far.
        evacuation_time: when 99 % of everyone, later arrivals included, had left; or None.
        steps, solve_cpu_seconds: the time steps so far, and the processor time that they took.
        stop_reason: on the last frame "everyone left" or "time is up"; None before it.
        stages: for each group, the people who have completed each stage of its route so far.
        routes: for each group with a choice, the people who have taken each route; or None.
        time_spent: the person-seconds `inside` and `waiting` so far, summed over every step; None
            in a steady flow, and in a folder that did not record them.
        walkers: under the particle model, a record of each person on the floor, with the fields
            `id`, `group`, `leader`, `x`, `y`, `vx`, `vy` and `radius`; otherwise None.
        pressure, peak_pressure: p(ρ) − p(0) in people/s², of `density` and of `peak_density`;
            None in a model that has no pressure.
        coefficients: under a scheme of degree 1 or 2, each group's density at the Lagrange nodes
            of each cell, shape (cells, 3) or (cells, 6): its corners in order, then the middles
            of the sides that begin at them. Otherwise None.
        peak_mean_density, peak_place: the peak density so far, which is the highest mean within a
            disc of 1 m²; and the x and y of that disc's centre.
        group_evacuation_times: for each group, when 99 % of it had left; or None.
        last_person_time: when less than half a person was left or still to come; or None.
        group_backward: for each group, the people whom `group_crossings` has subtracted.
        warnings: each with a `kind` and a `message`. They are given in the last frame.
        peak_level: the level or stair of `peak_place`.
        levels: for each level, its `people` and its `clear_time`; see `Result.clear_times`.
        stairs: for each stair, its `people`, and those who have gone `up` and `down` so far.
        group_stairs: for each group and stair, those who have gone `up` and `down`.

    The last four are None on a single floor, and the six before them in the frames of a release
    that did not record them.
    """

    time: float
    densities: dict[str, Floats]
    potentials: dict[str, Floats]
    velocity: Floats
    peak_density: Floats
    lowest_density: float
    people: dict[str, float]
    group_crossings: dict[str, dict[str, float]]
    evacuation_time: float | None
    steps: int
    solve_cpu_seconds: float
    stop_reason: str | None
    time_spent: dict[str, float] | None = None
    stages: dict[str, dict[str, float]] | None = None
    walkers: np.ndarray | None = None
    pressure: Floats | None = None
    peak_pressure: Floats | None = None
    routes: dict[str, dict[str, float]] | None = None
    coefficients: dict[str, Floats] | None = None
    peak_mean_density: float | None = None
    peak_place: list[float] | None = None
    group_evacuation_times: dict[str, float | None] | None = None
    last_person_time: float | None = None
    group_backward: dict[str, dict[str, float]] | None = None
    warnings: list[dict[str, str]] | None = None
    peak_level: str | None = None
    levels: dict[str, dict[str, Any]] | None = None
    stairs: dict[str, dict[str, float]] | None = None
    group_stairs: dict[str, dict[str, dict[str, float]]] | None = None

    def __repr__(self) -> str:
        return f"<Frame at {self.time:g} s, {self.people['inside']:.6g} people inside>"

    @cached_property
    def density(self) -> Floats:
        """The total density of each cell, in people/m²."""
        return np.sum(list(self.densities.values()), axis=0)

    @property
    def crossings(self) -> dict[str, float]:
        """The net people over each line so far, of all groups."""
        counts = list(self.group_crossings.values())
        return {line: sum(count[line] for count in counts) for line in counts[0]}


def each_way(net: float, backward: float) -> dict[str, float]:
    """A count or a flow in each direction."""
    return {"forward": max(net + backward, 0.0), "backward": backward}


def shown(walkers: np.ndarray | None) -> np.ndarray | None:
    """A copy of a solver's records of people, with the fields of `WALKER` alone."""
    return None if walkers is None else walkers[list(WALKER.names or ())].astype(WALKER)
