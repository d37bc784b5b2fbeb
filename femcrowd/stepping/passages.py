"""Finds the necks and exits that carry a crowd on too few cells.

Such a passage still passes its capacity. But the queue before it is spread over cells that are too
large, so the peak density comes out low and the queue's end late.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, walls_of
from femcrowd.meshing.sheets import sheets_of
from femcrowd.meshing.walls import narrowings, turns_of
from femcrowd.model.groups import goal_of
from femcrowd.model.laws import SpeedLaw
from femcrowd.model.problem import Problem, flights_in
from femcrowd.stepping.cautions import MOST, Caution, caution, stride_of, whereabouts, widened

_FEWEST, _ENOUGH = 2.75, 4  # cells across; docs/results.md has the errors


class _Passage(NamedTuple):
    people: float
    middle: Floats
    width: float
    cell_size: float
    cell: int


def busy_densities(law: SpeedLaw) -> tuple[float, float]:
    """Those between which a passage's width matters: from half of capacity to a third of it."""
    densities = np.linspace(0, law.jam_density, 1001)
    shares = law.flow(densities) / law.capacity
    return float(densities[shares >= 1 / 2][0]), float(densities[shares >= 1 / 3][-1])


def coarse_passages(
    problem: Problem, busy: np.ndarray, highest: Floats, cell_size: float | None
) -> list[Caution]:
    """One warning for each, the busiest first.

    Args:
        busy: the seconds that each cell of the mesh spent at `busy_densities`.
        highest: the highest density of each.
        cell_size: in metres, if the solver has square cells of its own.
    """
    distinct: list[_Passage] = []
    for one in sorted(
        _coarse(problem, busy, highest, cell_size), key=lambda passage: -passage.people
    ):
        if not any(_is_beside(problem.mesh, one, other) for other in distinct):
            distinct.append(one)
    messages = [_message(problem.mesh, one, cell_size is None) for one in distinct[:MOST]]
    if rest := distinct[MOST:]:
        size = _size_for(min(one.width for one in rest))
        messages[-1] += f". The same holds for {len(rest)} more, which need cells down to {size} m"
    return [caution("coarse-mesh", message) for message in messages]


def _is_beside(mesh: Mesh, one: _Passage, other: _Passage) -> bool:
    if norm(one.middle - other.middle) > 2.5 * other.width:
        return False
    return bool(_on_sheet(mesh, mesh.triangles[one.cell, 0], np.array([other.cell]))[0])


def _on_sheet(mesh: Mesh, vertex: int, cells: Indices) -> Mask:
    """Which of `cells` lie neither above nor below the floor round `vertex`."""
    if sheets := sheets_of(mesh):
        return np.asarray(sheets.cells_at(vertex, mesh.centroids[cells]) == cells)
    return np.ones(len(cells), bool)


def _coarse(
    problem: Problem, busy: Floats, highest: Floats, cell_size: float | None
) -> Iterator[_Passage]:
    mesh, law, walls = problem.mesh, problem.law, walls_of(problem.mesh)
    if not busy.any():
        return
    turns = turns_of(mesh.points, walls)
    exits, ends = list(_narrowing_exits(problem, turns)), turns > 1e-6
    ends[[vertex for path in exits for vertex in path]] = True
    near: Mask = np.asarray(ends[mesh.triangles].any(axis=1)) | bool(cell_size)
    for _ in range(_ENOUGH):
        near = widened(mesh, near)
    cells = np.flatnonzero(near)
    if not busy[cells].any():
        return
    triangles = shapely.polygons(mesh.points[mesh.triangles[cells]])
    tree, sizes = shapely.STRtree(triangles), np.sqrt(4 / math.sqrt(3) * mesh.areas[cells])
    reach = _FEWEST * (cell_size or sizes[busy[cells] > 0].max())
    some = busy_densities(law)[0] / 2

    capacities = np.full(len(mesh.areas), law.capacity)
    for flights in flights_in(problem).values():
        capacities[flights.cells] = max(diagram.capacity for diagram in flights.diagrams)

    def is_passed(vertex: int, ends: Floats) -> bool:
        """Not so the mouth of an alcove, beside which the crowd walks."""
        aside = ends.mean(axis=0) + np.outer([0.5, -0.5], (ends[1] - ends[0])[::-1] * [1, -1])
        met = cells[tree.query(shapely.points(aside), "intersects")[1]]
        return bool((highest[met[_on_sheet(mesh, vertex, met)]] > some).all())

    paths = [(path[0], mesh.points[path], False) for path in exits]
    for vertex, path, is_neck in [*paths, *((*neck, True) for neck in _necks(problem, reach))]:
        line = shapely.LineString(path)
        points = shapely.line_interpolate_point(line, np.linspace(0.05, 0.95, 10), normalized=True)
        found, met = tree.query(points, "dwithin", 1e-6 * line.length)
        found, met = np.array([found, met])[:, _on_sheet(mesh, vertex, cells[met])]
        if len(np.unique(found)) < len(points):  # it is wide, or leads through a wall
            continue
        size = cell_size or float(sizes[met].mean())
        people = float(busy[cells[met]].mean() * capacities[cells[met]].min()) * line.length
        is_crowd = people >= law.jam_density * stride_of(problem) ** 2
        if is_crowd and line.length < _FEWEST * size and (not is_neck or is_passed(vertex, path)):
            middle = shapely.get_coordinates(line.interpolate(0.5, normalized=True))[0]
            yield _Passage(people, middle, line.length, size, cells[met[len(met) // 2]])


def _necks(problem: Problem, widest: float) -> Iterator[tuple[int, Floats]]:
    """The corner and the ends of each. The way to a door is none, as no wall is there."""
    mesh = problem.mesh
    names = {name for group in problem.groups for name in goal_of(group)} & mesh.lines.keys()
    names |= {inflow.line for group in problem.groups for inflow in group.inflow}
    edges = np.array([edge for name in names for edge in mesh.lines[name]], int).reshape(-1, 2)
    sheets = sheets_of(mesh)
    for corner, target, chord in narrowings(mesh.points, walls_of(mesh), widest, sheets=sheets):
        ends = mesh.points[corner] + np.outer([0, 1], chord)
        own = edges[np.isin(edges, (corner, target)).any(axis=1)] if sheets else edges
        doors = shapely.MultiLineString(list(mesh.points[own]))
        on_doors = shapely.dwithin(shapely.points(ends), doors, 1e-6 * norm(chord))
        if on_doors[0] or not on_doors[1]:
            yield corner, ends


def _narrowing_exits(problem: Problem, turns: Floats) -> Iterator[list[int]]:
    """The vertices of each exit that is narrower than the floor, and limited by its width."""
    mesh = problem.mesh
    names = {name for group in problem.groups for name in goal_of(group)} & mesh.lines.keys()
    for door in problem.exits:
        if door.name in names and door.capacity is not None:
            width = norm(np.diff(mesh.points[mesh.lines[door.name]], axis=1)).sum()
            if door.capacity < problem.law.capacity * width / 2:
                names.remove(door.name)
    if not names:
        return
    edges = np.unique(np.sort(np.concatenate([mesh.lines[name] for name in names])), axis=0)
    walls = walls_of(mesh)
    for chain in topology.chains(edges):
        ends = np.array([chain[0, 0], chain[-1, 1]])
        is_inner = topology.find_edges(np.sort(walls), np.sort(chain[:1]))[0] < 0
        is_flush = np.isin(ends, walls) if is_inner else turns[ends] < -math.pi / 4
        if not is_flush.all():
            yield [*chain[:, 0], ends[1]]


def _size_for(width: float) -> str:
    return f"{width / _ENOUGH:.2g}"


def _message(mesh: Mesh, passage: _Passage, is_on_mesh: bool) -> str:
    size, across = _size_for(passage.width), passage.width / passage.cell_size
    place = whereabouts(mesh, passage.middle, passage.cell)
    mend = f"set cell_size = {size} in [ctm]"
    if is_on_mesh:
        mend = (
            f"set mesh_size = {size} in [plan], or give a line across it that size in `refine` "
            "(size= and refine= of make_mesh)"
        )
    return (
        f"the passage of {passage.width:.2g} m {place} carries a crowd "
        f"on only {across:.1f} cells across, so the peak density before it may be far too low, and "
        f"the times too long; {mend}"
    )
