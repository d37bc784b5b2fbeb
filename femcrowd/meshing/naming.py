"""Adds lines and zones, given by coordinates, to a mesh that is already made."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Indices
from femcrowd.errors import InputError
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of, parts_of, points_in_space, walls_of
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import (
    as_polylines,
    as_region,
    outline_of,
    require_overlap,
    segments_of,
)

_TOLERANCE = 1e-4  # m


class NotFollowedError(InputError):
    """A line or zone cuts through triangles."""


def add_names(
    mesh: Mesh,
    *,
    lines: Mapping[str, Any] | None = None,
    zones: Mapping[str, Any] | None = None,
    level: str | None = None,
) -> Mesh:
    """`mesh` with more lines and zones, given as for `Plan`. They must follow its edges.

    Args:
        level: in a building, the level or stair that they are on; needed where several overlap.
    """
    lines, zones = checks.named(lines, "lines"), checks.named(zones, "zones")
    for name in (lines.keys() | zones.keys()) & (mesh.lines.keys() | mesh.zones.keys()):
        raise InputError(f"the mesh already has the name {name!r}; choose another")
    if not lines and not zones:
        return mesh
    names, numbers = parts_of(mesh)
    if level is not None:
        checks.known(level, [*mesh.levels, *mesh.stairs], "level")
    cells = {n: np.flatnonzero(numbers == k) for k, n in enumerate(names) if level in (None, n)}
    floors = {name: _region(mesh, own) for name, own in cells.items()}
    edges, members = {}, {}
    for name, value in lines.items():
        line = as_polylines(value, f"line {name!r}")
        part = _part_under(floors, line, f"line {name!r}")
        edges[name] = _edges_along(mesh, cells[part], floors[part], name, line)
    for name, value in zones.items():
        zone = outline_of(as_region(value, f"zone {name!r}"))
        part = _part_under(floors, zone, f"zone {name!r}")
        members[name] = _cells_inside(mesh, cells[part], floors[part], name, zone)
    return _with_names(mesh, edges, members)


def with_wholes(mesh: Mesh, wholes: Mapping[str, list[str]]) -> Mesh:
    """`mesh` with more zones, each made up of some that it has."""
    zones = {name: np.concatenate([mesh.zones[n] for n in own]) for name, own in wholes.items()}
    return _with_names(mesh, {}, zones) if zones else mesh


def _with_names(mesh: Mesh, lines: dict[str, Indices], zones: dict[str, Indices]) -> Mesh:
    return Mesh(
        points_in_space(mesh),
        mesh.triangles,
        mesh.lines | lines,
        mesh.zones | zones,
        circles=mesh.circles,
        levels=mesh.levels,
        stairs=mesh.stairs,
    )


def plan_of(mesh: Mesh, *, lines: Mapping[str, Any], zones: Mapping[str, Any]) -> Plan:
    """The plan that `mesh` covers, with its own names and more, for meshing anew."""
    rim = shapely.linestrings(mesh.points[walls_of(mesh)])
    floor = _region(mesh, np.arange(len(mesh.triangles)))
    inside = shapely.distance(shapely.centroid(rim), floor.boundary) > _TOLERANCE
    walls = [_plain(shapely.line_merge(shapely.union_all(rim[inside])))] if inside.any() else []
    own_lines = {}
    for name, edges in mesh.lines.items():
        paths = [mesh.points[[*chain[:, 0], chain[-1, 1]]] for chain in topology.chains(edges)]
        own_lines[name] = _plain(shapely.MultiLineString(paths))
    own_zones = {name: _region(mesh, cells) for name, cells in mesh.zones.items()}
    return Plan(floor, walls=walls, lines={**own_lines, **lines}, zones={**own_zones, **zones})


def _plain(geometry: shapely.Geometry) -> shapely.Geometry:
    """`geometry` without the mesh's points along its straight stretches."""
    return geometry.simplify(1e-8)


def _region(mesh: Mesh, cells: Indices) -> shapely.Geometry:
    return _plain(shapely.union_all(shapely.polygons(mesh.points[mesh.triangles[cells]])))


def _part_under(floors: Mapping[str, shapely.Geometry], shape: shapely.Geometry, what: str) -> str:
    """The only one of `floors` that `shape` lies on, or any if it lies on none."""
    if len(floors) == 1:
        return next(iter(floors))
    if shape.area:
        met = [n for n, floor in floors.items() if (shape & floor).area > _TOLERANCE * shape.length]
    else:
        near = {n: shape & floor.buffer(_TOLERANCE) for n, floor in floors.items()}
        met = [name for name, part in near.items() if part.length > 10 * _TOLERANCE]
    if len(met) > 1:
        raise InputError(
            f"{what} lies on {' and '.join(map(repr, met))}; name it in the mesh file, "
            "or say which with the level of add_names"
        )
    return [*met, *floors][0]


def _edges_along(
    mesh: Mesh, cells: Indices, floor: shapely.Geometry, name: str, line: shapely.Geometry
) -> Indices:
    on_floor = line.intersection(floor.buffer(_TOLERANCE))
    if on_floor.length <= 2 * _TOLERANCE:
        raise InputError(f"line {name!r} is not on the plan; put its points on a wall or inside")
    vertices = facets_of(mesh).vertices[np.unique(facets_of(mesh).of_cell[cells])]
    points = shapely.points(mesh.points)
    found = []
    for start, end in segments_of(line):
        on_piece = shapely.dwithin(points, shapely.LineString([start, end]), _TOLERANCE)
        edges = vertices[on_piece[vertices].all(axis=1)]
        forward = np.diff(mesh.points[edges], axis=1)[:, 0] @ (end - start) > 0
        found.append(np.where(forward[:, None], edges, edges[:, ::-1]))
    edges = np.concatenate(found)
    followed = shapely.multilinestrings(mesh.points[edges]).buffer(10 * _TOLERANCE)
    missed = on_floor.difference(followed) if len(edges) else on_floor
    if not missed.is_empty:
        where = checks.place(missed.representative_point().coords[0])
        raise NotFollowedError(f"line {name!r} does not follow the mesh's edges near {where}")
    if floor.boundary.buffer(20 * _TOLERANCE).covers(on_floor) and not followed.covers(line):
        raise InputError(
            f"part of line {name!r} is not on the plan; a door must follow its wall from end to end"
        )
    return edges


def _cells_inside(
    mesh: Mesh, cells: Indices, floor: shapely.Geometry, name: str, zone: shapely.Geometry
) -> Indices:
    require_overlap(zone, floor, f"zone {name!r}")
    cells = cells[shapely.contains_xy(zone, *mesh.centroids[cells].T)]
    mismatch = zone.intersection(floor).symmetric_difference(_region(mesh, cells))
    if not len(cells) or mismatch.area > _TOLERANCE * zone.length:
        raise NotFollowedError(f"zone {name!r} does not follow the mesh's edges")
    return cells
