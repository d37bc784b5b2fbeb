"""Lays the starting crowds on the mesh."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError, located
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.transfer import cell_values
from femcrowd.model.groups import Group, Start
from femcrowd.model.streams import Stream

_ROUNDING = 1e-12
_BATCH = 50_000  # cells; a basis takes a kilobyte for each


def starting_density(
    mesh: Mesh, groups: Sequence[Group], streams: Sequence[Stream], jam_density: float
) -> Floats:
    """Each stream's mean density in each cell: (streams, cells). Refuses overfull cells."""
    density = np.zeros((len(streams), len(mesh.triangles)))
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


def _lay(mesh: Mesh, start: Start) -> tuple[Indices, Floats]:
    cells: Indices = np.arange(len(mesh.triangles))
    if start.zone is not None:
        cells = mesh.zones[checks.known(start.zone, mesh.zones, "zone")]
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
