"""Which vertices update which in the eikonal solver.

A vertex is updated from the far sides of its triangles. At an obtuse corner one end of that side
can be reached later than the vertex, so the corner is split into acute ones by vertices that lie
beyond the side (Kimmel and Sethian's unfolding). The search stops at walls: no path crosses one.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.meshing.mesh import Mesh, facets_of

_DEEPEST_SEARCH = 100  # triangles
WHOLE = 100  # a cosine of 1
ALWAYS = -WHOLE


class Stencils(NamedTuple):
    """Vertex v has rows `first[v]` to `first[v + 1]` of `members`, `corners` and `cosines`.

    Attributes:
        members: the vertices round v, anticlockwise. Each two in turn span an acute wedge.
        corners: the corner 3 × cell + k at v whose cost counts in the wedge that ends at a member;
            across a wall, the number of corners.
        cosines: v counts for a member only if it lies lower by this share of the cost between them.
            They are in hundredths, and `ALWAYS` beside an obtuse corner that could not be split.
        flanks: the vertices with which v is blended, and they with it, from `first_flank[v]` on.
        watchers: those with v in their ring that are not in v's, from `first_watcher[v]` on.
        sizes: the shortest edge at each vertex.
    """

    first: np.ndarray
    members: np.ndarray
    corners: np.ndarray
    cosines: np.ndarray
    first_flank: np.ndarray
    flanks: np.ndarray
    first_watcher: np.ndarray
    watchers: np.ndarray
    sizes: Floats


def stencils_of(mesh: Mesh, with_flanks: bool = True, gated: Mask | None = None) -> Stencils:
    """The stencils of all vertices of `mesh`. Flanks are needed only for blending.

    No wedge reaches over the sides of cells that are `gated`, shape (cells, 3).
    """
    count, points = len(mesh.points), mesh.points
    tips, members, corners = _rows(mesh, gated)
    first = _starts(tips, count)
    previous = np.arange(-1, len(tips) - 1, dtype=np.int32)
    previous[first[:-1]] = first[1:] - 1
    arms = points.take(members, axis=0) - points.take(tips, axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->i", arms, arms))
    arms /= lengths[:, None]
    sizes = np.minimum.reduceat(lengths, first[:-1].astype(np.int64))
    ending = np.floor(
        WHOLE * np.einsum("ij,ij->i", arms, arms.take(previous, axis=0)) + 1e-4
    ).astype(np.int8)
    del arms, lengths
    ending[ending < 0], ending[corners == mesh.triangles.size] = ALWAYS, WHOLE
    own = ending.copy()
    own[previous] = np.minimum(ending[previous], ending)

    # The angles that matter are those at the member, so each row takes its twin's.
    keys = (np.minimum(tips, members).astype(np.int64) << 32) + np.maximum(tips, members)
    order, twins = np.argsort(keys), np.full(len(keys), -1, np.int32)
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    twins[order[pairs]], twins[order[pairs + 1]] = order[pairs + 1], order[pairs]
    is_mutual = twins >= 0
    del keys, order, pairs
    cosines = np.where(is_mutual, own[twins], np.int8(0))
    watched, watchers = members[~is_mutual], tips[~is_mutual]

    flanks, flank_tips = np.empty((0, 2), np.int32), np.empty(0, np.int64)
    if with_flanks:
        order = np.argsort(mesh.triangles.ravel(), kind="stable")
        flanks, flank_tips = _flanks(mesh)[order], mesh.triangles.ravel()[order]
    is_flank = flanks != flank_tips[:, None]
    return Stencils(
        first,
        members.view(np.uint32),
        corners.view(np.uint32),
        cosines,
        _starts(flank_tips, count, is_flank.sum(axis=1, dtype=np.int8)),
        flanks[is_flank].view(np.uint32),
        _starts(watched, count),
        watchers[np.argsort(watched, kind="stable")].view(np.uint32),
        sizes,
    )


def _rows(mesh: Mesh, gated: Mask | None) -> tuple[Indices, Indices, Indices]:
    """Each row's vertex, member and corner, in order."""
    tips, starts, ends, corners = _acute_wedges(mesh, gated)
    # Wedges close a ring, unless a wall parts them. Then one starts where none ends.
    unmatched = np.bincount(tips, starts) - np.bincount(tips, ends)
    lone = np.flatnonzero(unmatched[tips])
    keys = tips[lone].astype(np.int64) << 32
    lone = lone[~np.isin(keys + starts[lone], keys + ends[lone])]
    tips, members = np.concatenate([tips, tips[lone]]), np.concatenate([ends, starts[lone]])
    corners = np.concatenate([corners, np.full(len(lone), mesh.triangles.size, np.int32)])
    x, y = (own.take(members) - own.take(tips) for own in mesh.points.T.copy())
    # At the tip of a thin wall two members coincide, and the one across the wall comes second.
    is_across = corners == mesh.triangles.size
    turns = 2 * ((np.arctan2(y + 0.0, x) + 4) * 2.0**33).astype(np.int64) + is_across
    order = np.argsort((tips.astype(np.int64) << 37) + turns)
    return tips[order], members[order], corners[order]


def _starts(owners: Indices, count: int, sizes: np.ndarray | None = None) -> np.ndarray:
    return np.append(0, np.cumsum(np.bincount(owners, sizes, count))).astype(np.uint32)


def _acute_wedges(mesh: Mesh, gated: Mask | None) -> list[Indices]:
    """The tip, right end, left end and number of each corner, with obtuse ones split."""
    tip, right, left = _corners(mesh)
    number = np.arange(len(tip), dtype=np.int32)
    ends = ((x.take(tip), x.take(right), x.take(left)) for x in mesh.points.T.copy())
    products = sum((first - own) * (second - own) for own, first, second in ends)
    obtuse, columns = products < -1e-6 * mesh.areas[number // 3], (tip, right, left, number)
    corners = np.column_stack([column[obtuse] for column in columns]).tolist()
    pieces = np.array(
        [piece for corner in corners for piece in _split(mesh, gated, *corner)], np.int32
    )
    return [
        np.concatenate([column[~obtuse], added])
        for column, added in zip(columns, pieces.reshape(-1, 4).T, strict=True)
    ]


def _flanks(mesh: Mesh) -> Indices:
    """For each corner, its next vertex and the one beyond its far side; at a wall, its own."""
    facets, (tip, right, left) = facets_of(mesh), _corners(mesh)
    far_sides = np.roll(facets.of_cell, -1, axis=1).ravel()
    across = facets.cells.sum(axis=1)[far_sides] - np.arange(len(tip)) // 3
    flanks = np.empty((len(tip), 2), np.int32)
    flanks[:, 0] = np.where(facets.cells[facets.of_cell.ravel(), 1] < 0, tip, right)
    flanks[:, 1] = np.where(across < 0, tip, mesh.triangles.sum(axis=1)[across] - right - left)
    return flanks


def _corners(mesh: Mesh) -> list[Indices]:
    triangles = mesh.triangles.astype(np.int32)
    return [triangles.take(np.roll(range(3), -turn), axis=1).ravel() for turn in range(3)]


def _split(
    mesh: Mesh, gated: Mask | None, tip: int, right: int, left: int, corner: int
) -> list[tuple[int, ...]]:
    """The acute wedges, as (tip, right, left, corner), that fill an obtuse corner."""
    facets, points = facets_of(mesh), mesh.points

    def arm(vertex: int) -> complex:
        return complex(*(points[vertex] - points[tip]))

    wedges: list[tuple[int, ...]] = []
    # A wedge, then the side across it that the search has reached, and the cell before that side.
    unfinished = [(right, left, right, left, corner // 3, 0)]
    while unfinished:
        start, end, side_start, side_end, behind, depth = unfinished.pop()
        side = mesh.triangles[behind].tolist().index(side_start)
        ahead = int(facets.cells[facets.of_cell[behind, side]].sum()) - behind
        if gated is not None and gated[behind, side]:
            ahead = -1
        if (arm(end) / arm(start)).real >= 0 or ahead < 0 or depth == _DEEPEST_SEARCH:
            wedges.append((tip, start, end, corner))
            continue
        found = int(mesh.triangles[ahead].sum()) - side_start - side_end
        if (arm(found) / arm(start)).imag <= 1e-9:
            unfinished.append((start, end, found, side_end, ahead, depth + 1))
        elif (arm(end) / arm(found)).imag <= 1e-9:
            unfinished.append((start, end, side_start, found, ahead, depth + 1))
        else:
            unfinished.append((start, found, side_start, found, ahead, depth + 1))
            unfinished.append((found, end, found, side_end, ahead, depth + 1))
    return wedges
