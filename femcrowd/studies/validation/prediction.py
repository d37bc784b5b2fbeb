"""Runs an experiment as a plain problem, and measures it as the real crowd was measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from femcrowd.arrays import Floats, norm
from femcrowd.errors import located
from femcrowd.meshing.generate import make_mesh
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.groups import Group, Inflow, Start
from femcrowd.model.laws import SpeedLaw
from femcrowd.model.problem import Problem
from femcrowd.scenario.simulation import simulate
from femcrowd.studies.validation.experiments import FLOW, INTERVAL, Experiment
from femcrowd.transport.schemes import Scheme

_EVERY = 0.5  # s between readings
_PATIENCE = 60.0  # s without half a person leaving, beyond the time for a walk round all walls
_SPREADS = 0.5 * 1.2 ** np.arange(30)  # m over which single people are spread, the least that fits


class Prediction(NamedTuple):
    """The `value` that a run is judged on, None if it locked; and the density in its area."""

    value: float | None
    density: float | None


def meshes_of(experiments: Sequence[Experiment], size: float) -> list[Mesh]:
    """A mesh for each. Runs on the same floor share one."""
    made: dict[object, Mesh] = {}
    keys = [(run.plan.outline, *run.plan.lines.items()) for run in experiments]
    for key, run in zip(keys, experiments, strict=True):
        if key not in made:
            with located(f"run {run.name!r}"):
                made[key] = make_mesh(run.plan, size)
    return [made[key] for key in keys]


def problem_of(run: Experiment, mesh: Mesh, law: SpeedLaw) -> Problem:
    """One group for each exit. Nothing is set but the floor, the people and the law."""
    starts: dict[str, list[Start]] = {stream.exit: [] for stream in run.streams}
    inflows: dict[str, list[Inflow]] = {name: [] for name in starts}
    for stream, present in zip(run.streams, _present(run, mesh, law), strict=True):
        if stream.standing:
            covered = _overlaps(mesh, run.start) / mesh.areas
            starts[stream.exit].append(Start(people=stream.standing, density=covered))
        if present.any():
            starts[stream.exit].append(Start(density=present))
        if stream.counts.any():
            rates = np.append(stream.counts, 0) / INTERVAL
            rows = np.column_stack([INTERVAL * np.arange(len(rates)), rates])
            inflows[stream.exit].append(Inflow(stream.entry, rows, interpolation="step"))
    groups = [
        Group(f"to {name}", [name], start=starts[name], inflow=inflows[name])
        for name in starts
        if starts[name] or inflows[name]
    ]
    return Problem(mesh, law, groups)


def predict(run: Experiment, mesh: Mesh, law: SpeedLaw, scheme: str | Scheme) -> Prediction:
    """Simulate until everyone has left, the excerpt ends, or the crowd has locked."""
    with located(f"run {run.name!r}"):
        problem = problem_of(run, mesh, law)
    weights = _overlaps(mesh, run.measuring_area or run.plan.floor)
    everyone = sum(stream.people for stream in run.streams)
    patience = _PATIENCE + run.plan.floor.length / law.free_speed
    readings, moved, gone = [], 0.0, 0.0
    for frame in simulate(problem, run.window[1] if run.window else 1e9, _EVERY, scheme=scheme):
        people = frame.people
        density = frame.density @ weights / weights.sum()
        readings.append([frame.time, people["entered"], people["left"], density])
        if people["left"] > gone + 0.5 or people["inside"] + people["waiting"] < 0.01:
            moved, gone = frame.time, people["left"]
        if frame.time > moved + patience:
            break
    times, entered, left, densities = np.transpose(readings)
    if not run.window and left[-1] < 0.99 * everyone:
        return Prediction(None, None)
    begin, end = run.window or np.interp([0.2 * everyone, 0.8 * everyone], left, times)
    if run.quantity == FLOW:
        value = float(np.ptp(np.interp([begin, end], times, left)) / (end - begin))
    else:
        value = sum((frame.time_spent or {}).values()) / everyone
    if not run.window and entered[-1] > 0.9 * everyone:  # a floor that is emptying does not count
        end = np.clip(np.interp(0.9 * everyone, entered, times), begin, end)
    mean = np.interp(np.linspace(begin, end, 500), times, densities).mean()
    return Prediction(float(value) or None, None if run.measuring_area is None else float(mean))


def _overlaps(mesh: Mesh, region: shapely.Geometry) -> Floats:
    """The m² of each cell that lie in `region`."""
    return shapely.area(shapely.intersection(shapely.polygons(mesh.points[mesh.triangles]), region))


def _present(run: Experiment, mesh: Mesh, law: SpeedLaw) -> Floats:
    """Each stream's density from the places of single people, shape (streams, cells)."""
    distances = [norm(stream.present[:, None] - mesh.centroids) for stream in run.streams]
    for spread in _SPREADS:
        bells = [
            np.exp((own.min(axis=1)[:, None] ** 2 - own**2) / spread**2 / 2) for own in distances
        ]
        densities = np.array([(bell / (bell @ mesh.areas)[:, None]).sum(axis=0) for bell in bells])
        if densities.sum(axis=0).max() < law.jam_density:
            break
    return densities
