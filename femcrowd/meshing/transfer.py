"""Moves a density from one mesh to another, and loses nobody."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.errors import InputError
from femcrowd.meshing.levels import side_by_side
from femcrowd.meshing.mesh import Mesh, facets_of, rooms_of

_BULGE = 0.15  # how far a round wall may lie from a mesh edge, as a share of the edge's length


def transfer_density(density: ArrayLike, source: Mesh, target: Mesh) -> Floats:
    """Cell means on `target`, in people/m², with the head count of `density` on `source`.

    Each cell hands out its people by the areas of overlap, which on one floor is the L2 projection.
    Where round walls make the floors differ, people step to the nearest cells that have room. So
    the answer keeps within the range of `density`, unless the head count itself forbids that; and
    floor that `source` lacks altogether stays empty.

    In a building, people stay on their level or stair.
    """
    if not isinstance(source, Mesh) or not isinstance(target, Mesh):
        raise InputError("transfer_density takes a density, its mesh, and the mesh to move it to")
    values = cell_values(density, "the density", len(source.triangles))
    origin = source.points[0]  # areas lose digits far from zero
    old, new = (
        shapely.polygons((mesh.points - origin)[mesh.triangles] + shifts[:, None])
        for mesh, shifts in zip((source, target), side_by_side(source, target), strict=True)
    )
    givers, takers = shapely.STRtree(new).query(old, predicate="intersects")
    overlaps = shapely.area(shapely.intersection(old[givers], new[takers]))
    real = overlaps > 1e-12 * np.minimum(source.areas[givers], target.areas[takers])
    givers, takers, overlaps = givers[real], takers[real], overlaps[real]

    covered = np.bincount(givers, overlaps, len(old))
    outside = np.flatnonzero((covered < (1 - 1e-6) * shapely.area(old)) & (values > 0))
    nearest, strays = _nearest(source, old, outside, target, new)
    for cell in strays[:1]:
        raise InputError(
            f"people stand at {checks.place(source.centroids[cell])}, where the new mesh has no "
            "floor; mesh the same plan, or set the density there to zero"
        )
    people, lost = values * source.areas, covered[outside] == 0
    moved = np.zeros(len(new))
    np.add.at(moved, takers, people[givers] * overlaps / covered[givers])
    np.add.at(moved, nearest[lost], people[outside[lost]])

    bare = np.flatnonzero(np.bincount(takers, overlaps, len(new)) < (1 - 1e-6) * shapely.area(new))
    lowest = 0.0 if len(_nearest(target, new, bare, source, old)[1]) else values.min()
    capped = _spill(target, moved / target.areas, values.max())
    return 0.0 - _spill(target, -capped, -lowest)


def cell_values(values: ArrayLike, what: str, count: int) -> Floats:
    """`values` as one finite number, zero or more, for each of `count` triangles."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of numbers, one for each triangle") from None
    if array.shape != (count,):
        raise InputError(
            f"{what} has shape {array.shape}; give one value for each of the {count} triangles"
        )
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{what} must be finite and not negative in every triangle")
    return array


def _nearest(
    mesh: Mesh, own_shapes: Any, cells: Indices, other: Mesh, shapes: Any
) -> tuple[Indices, Indices]:
    """The cell of `other` nearest to each of `cells`, and those of them that are too far off."""
    corners = shapely.get_coordinates(own_shapes[cells]).reshape(-1, 4, 2)[:, :3]
    probes = np.concatenate([corners.mean(axis=1, keepdims=True), corners], 1)
    (_, found), gaps = shapely.STRtree(shapes).query_nearest(
        shapely.points(probes.reshape(-1, 2)), all_matches=False, return_distance=True
    )
    found, gaps = found.reshape(-1, 4), gaps.reshape(-1, 4)
    own, others = (facets_of(m).lengths[facets_of(m).of_cell].max(axis=1) for m in (mesh, other))
    too_far = gaps > _BULGE * np.maximum(own[cells, None], others[found])
    return found[:, 0], cells[too_far.any(axis=1)]


def _spill(mesh: Mesh, values: Floats, limit: float) -> Floats:
    """`values` with all that is above `limit` moved to the nearest cells of the same room."""
    if values.max() <= limit:
        return values
    links = facets_of(mesh).cells[facets_of(mesh).cells[:, 1] >= 0].T
    lengths = norm(mesh.centroids[links[0]] - mesh.centroids[links[1]])
    graph = csr_array((lengths, tuple(links)), (len(values), len(values)))
    over, rooms, spilt = np.flatnonzero(values > limit), rooms_of(mesh), values.copy()
    order = np.argsort(dijkstra(graph, directed=False, indices=over, min_only=True))
    for room in np.unique(rooms[over]):
        cells = order[rooms[order] == room]
        areas, own = mesh.areas[cells], values[cells]
        excess, space = np.maximum(own - limit, 0) @ areas, np.maximum(limit - own, 0) * areas
        taken = np.clip(excess - (np.cumsum(space) - space), 0, space)
        no_room = max(excess - space.sum(), 0)
        spilt[cells] = np.minimum(own + taken / areas, limit) + no_room / areas.sum()
    return spilt
