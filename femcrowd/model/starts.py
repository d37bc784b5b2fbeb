"""Lays the starting crowds on the mesh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.errors import InputError, grouped_notes, located, note
from femcrowd.meshing.cut_off import cut_off
from femcrowd.meshing.mesh import Mesh, rooms_of
from femcrowd.meshing.transfer import cell_values
from femcrowd.model.groups import Group, Start
from femcrowd.model.streams import STAND, Stream

REACHABLE = "reachable"  # as a start's zone: all the floor that leads to the group's first goal
_POCKET = 10.0  # m²; a sealed piece of floor under this size is a shaft, and no room
_SPECK = 0.005  # of the floor; on a large site, so is a piece under this share that has no name
_MOST_LEFT_OUT = 0.1  # of a start's people
_ROUNDING = 1e-12
_BATCH = 50_000  # cells; a basis takes a kilobyte for each


@dataclass(frozen=True, kw_only=True)
class _Confined(Start):
    """A start that keeps to the floor from which one of `goals` can be reached."""

    goals: tuple[str, ...]


def starting_density(
    mesh: Mesh, groups: Sequence[Group], streams: Sequence[Stream], jam_density: float
) -> Floats:
    """Each stream's mean density in each cell: (streams, cells). Refuses overfull cells.

    A start that covers sealed pockets is replaced in its stream by one that leaves them out.
    """
    density = np.zeros((len(streams), len(mesh.triangles)))
    with grouped_notes():  # the speed classes of a group share its starts
        for stream in streams:
            with located(who := f"group {groups[stream.group].name!r}"):
                goals = _first_goals(streams, stream)
                stream.starts = [_confined(mesh, start, goals, who) for start in stream.starts]
    for row, stream in zip(density, streams, strict=True):
        with located(f"group {groups[stream.group].name!r}"):
            for start in stream.starts:
                cells, values = _lay(mesh, start)
                _require_room(mesh, start, cells, values, jam_density)
                row[cells] += stream.share * values
    total = density.sum(axis=0)
    if total.max() > jam_density * (1 + _ROUNDING):
        where = checks.place(mesh.centroids[total.argmax()])
        raise InputError(
            f"more people than fit: starts overlap at {where}"
            f" and add up to {total.max():.4g} people/m², above the jam density of "
            f"{jam_density:g} people/m²; use fewer people or separate zones"
        )
    # A zone that is exactly full can come out a few last digits too dense.
    density[:, total > jam_density] *= (1 - 1e-15) * jam_density / total[total > jam_density]
    return density


def starting_variation(
    mesh: Mesh, stream: Stream, project: Callable[[Indices, Any], tuple[Floats, Floats]]
) -> Iterator[tuple[Indices, Floats]]:
    """For each start that is a function: its cells, and how far it lies above their means.

    `project` takes cells and a function to its coefficients there, and to their means.
    """
    for start in stream.starts:
        if callable(start.density):
            cells, means = _lay(mesh, start)
            coefficients, shape = project(cells, start.density)
            if shape.any():
                scale = stream.share * means.sum() / shape.sum()
                yield cells, (coefficients - shape[:, None]) * scale


def _first_goals(streams: Sequence[Stream], stream: Stream) -> tuple[str, ...]:
    """The places that a stream's people first walk to."""
    if stream.aim != STAND:
        return stream.aim.names
    later = (name for _, number in stream.then for name in _first_goals(streams, streams[number]))
    return tuple(dict.fromkeys(later))


def _confined(mesh: Mesh, start: Start, goals: tuple[str, ...], who: str) -> Start:
    """`start` without the sealed pockets that it covers. Refuses sealed rooms and levels."""
    if not goals or not (is_sealed := cut_off(mesh, goals)).any():
        return start
    cells, values = _lay(mesh, start)
    lost = cells[is_sealed[cells] & (values > 0)]
    if not len(lost):
        return start
    pieces = rooms_of(mesh)
    areas = np.bincount(pieces, mesh.areas).astype(float)
    worst = lost[areas[pieces[lost]].argmax()]
    count = len(np.unique(pieces[lost]))
    goal, where = " or ".join(map(repr, goals)), checks.place(mesh.centroids[worst])
    if len(goals) > 4:
        goal = f"{goals[0]!r} or {len(goals) - 1} others"
    told = f"{mesh.areas[lost].sum():,.5g} m² in " + (
        f"{count} sealed pieces, the largest at {where}" if count > 1 else f"one piece at {where}"
    )
    people = values * mesh.areas[cells]
    is_few = people[is_sealed[cells]].sum() <= _MOST_LEFT_OUT * people.sum()
    is_asked = start.zone == REACHABLE and REACHABLE not in mesh.zones
    if not is_asked and not (is_few and _are_pockets(mesh, pieces, areas)[pieces[lost]].all()):
        raise InputError(
            f"part of its start cannot reach its goal {goal}: no path leads from {told}; open a "
            f'way, move the crowd, or start in zone = "{REACHABLE}", which leaves out such floor'
        )
    note(f"{who}: nobody starts on the floor that has no way to {goal}: {told}")
    return _Confined(**vars(start), goals=goals)


def _are_pockets(mesh: Mesh, pieces: Indices, areas: Floats) -> Mask:
    """For each piece of floor, whether it is too small to be a room. No level is a pocket."""
    is_pocket = areas < max(_POCKET, _SPECK * mesh.area)
    for name, cells in mesh.zones.items():
        if np.ptp(pieces[cells]) == 0:
            piece = pieces[cells[0]]
            is_pocket[piece] &= areas[piece] < _POCKET and name not in mesh.levels
    return is_pocket


def _lay(mesh: Mesh, start: Start) -> tuple[Indices, Floats]:
    cells: Indices = np.arange(len(mesh.triangles))
    if start.zone is not None:
        cells = mesh.zones.get(checks.known(start.zone, [*mesh.zones, REACHABLE], "zone"), cells)
    if isinstance(start, _Confined):
        cells = cells[~cut_off(mesh, start.goals)[cells]]
    if callable(start.density):
        values = _means(mesh, cells, start.density)
    elif start.density is not None and checks.is_list(start.density):
        values = cell_values(start.density, "the starting density", len(mesh.triangles))[cells]
    else:
        values = np.full(len(cells), 1.0 if start.density is None else start.density, float)
    if start.people is not None:
        if not values.any():
            raise InputError("the starting density is zero everywhere, so it cannot hold people")
        values *= start.people / (values @ mesh.areas[cells])
    return cells, values


def _means(mesh: Mesh, cells: Indices, function: Callable[[Any, Any], Any]) -> Floats:
    """The mean of `function` over each of the `cells`."""
    from femcrowd.meshing.scikit_fem import basis_on  # slow to import

    parts = []
    for batch in np.array_split(cells, len(cells) // _BATCH + 1):
        used, triangles = np.unique(mesh.triangles[batch], return_inverse=True)
        basis = basis_on(mesh.points[used], triangles.reshape(-1, 3), intorder=4)
        x, y = np.asarray(basis.global_coordinates())
        values = checks.sample(function, "the starting density", x, y)
        parts.append((values * basis.dx).sum(axis=1) / mesh.areas[batch])
    return np.concatenate(parts)


def _require_room(mesh: Mesh, start: Start, cells: Indices, values: Floats, jam: float) -> None:
    if values.max() > jam * (1 + _ROUNDING):
        where = "the floor" if start.zone is None else f"zone {start.zone!r}"
        area = mesh.areas[cells].sum()
        raise InputError(
            f"more people than fit: the start in {where} reaches {values.max():.4g} people/m², "
            f"above the jam density of {jam:g} people/m²; its {area:.4g} m² hold at most "
            f"{jam * area:.6g} people"
        )
