"""The openings of a floor that are no plain passage: short ones, and the stems of T-junctions.

Each is measured on the walls alone, so it does not depend on the triangles or on how the plan is
turned. In an opening's own frame, x runs across it from jamb to jamb and y runs through it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, cells_within, facets_of, line_facets
from femcrowd.meshing.sheets import Sheets, sheets_of
from femcrowd.meshing.walls import narrowings

_SHORT, _LONG = 1.1, 2.0  # m; a passage is short up to the first length, and long from the second
_SHOULDER = 2.0  # widths; floor beyond that, on either hand, adds nothing
_ROOM = 1.5  # m for which the floor must stay wide, unlike the gaps between rows of seats
_PILLAR = 0.75  # m; an obstacle within this radius is no wall, and is overlooked
_HALLWAY, _HALL = 1.5, 3.0  # widths from a passage's mouth to the wall that faces it
_STEP = 0.05  # m between the sections at which the floor's width is taken
_COUNT = round(_LONG / _STEP)
_SECTIONS = np.arange(_STEP / 2, _LONG + _ROOM, _STEP)  # their distances from the opening
_FLUSH = 0.225  # m; a wall this near to the line of an opening lies in it
_TOUCH = 1e-6  # m
_LEAST = 0.1  # less contraction or merging counts as none


class Opening(NamedTuple):
    """A short opening, or else the mouth of a junction's stem.

    Attributes:
        width: from jamb to jamb, in metres.
        contraction: 1 − its width over the floor's, on the side where the floor is narrower. It is
            at most 0.8, and fades to 0 as the passage lengthens from 1.1 to 2 m.
        merging: 1 for a long passage that is entered from both hands, since a wall faces it. It
            fades to 0 as that wall recedes from 1.5 to 3 widths.
        throat: the rectangle of a short opening, or the second half metre of a stem.
        jamb: the vertex at one side, which tells the level.
    """

    width: float
    contraction: float
    merging: float
    throat: shapely.Polygon
    jamb: int


class _Side(NamedTuple):
    """The floor before one face of an opening.

    Attributes:
        shoulders: (2, sections) the floor beside each jamb, in widths of the opening.
        depth: the widths to the wall straight ahead; infinite if a door comes first.
    """

    shoulders: Floats
    depth: float

    @property
    def contractions(self) -> Floats:
        return 1 - 1 / (1 + np.maximum(self.shoulders.sum(axis=0), 0))


def openings_of(mesh: Mesh, doors: Iterable[str], widest: float) -> Iterator[Opening]:
    """The openings under `widest` metres. Open ground lies beyond the lines `doors` on the rim."""
    facets = facets_of(mesh)
    rim = np.flatnonzero(facets.cells[:, 1] < 0)
    rim = rim[~_on_pillars(mesh.points, facets.vertices[rim])]
    on_doors = [line_facets(mesh, name)[0] for name in doors if name in mesh.lines]
    walls, is_open = facets.vertices[rim], np.isin(rim, np.concatenate([rim[:0], *on_doors]))
    segments = mesh.points[walls]
    tree = shapely.STRtree(shapely.linestrings(segments))
    sheets = sheets_of(mesh)

    def walls_at(jamb: int, shape: shapely.Geometry, predicate: str | None = None) -> Indices:
        near = tree.query(shape, predicate)
        return near[sheets.has_walls(jamb, walls[near])] if sheets else near

    for jamb, jambs in _jambs(mesh.points, walls, is_open, widest, sheets):
        middle, width = jambs.mean(axis=0), float(norm(jambs[1] - jambs[0]))
        across = (jambs[1] - jambs[0]) / width
        chord = shapely.LineString(middle + 0.99 * (jambs - middle))
        if not is_open[walls_at(jamb, chord, "intersects")].all():
            continue  # it passes through a wall
        axes = np.array([across, [-across[1], across[0]]])
        reach = max(_LONG + _ROOM, _HALL * width)
        near = walls_at(jamb, _rectangle(middle, axes, (1 + 4 * _SHOULDER) * width, -reach, reach))
        local = (segments[near] - middle) @ axes.T
        ahead, behind = (_side(way * local, is_open[near], width) for way in (1, -1))
        if (contraction := _short_part(ahead, behind)) > _LEAST:
            front, back = (
                _SECTIONS[(side.contractions >= contraction - 1e-9).argmax()]
                for side in (ahead, behind)
            )
            throat = _rectangle(middle, axes, width, -back, front)
            yield Opening(width, contraction, 0.0, throat, jamb)
        for way, stem, hallway in (1, ahead, behind), (-1, behind, ahead):
            if (merging := _merging(stem, hallway)) > _LEAST:
                throat = _rectangle(middle, way * axes, width, 0.5, 1)
                yield Opening(width, 0.0, merging, throat, jamb)


def cells_near(mesh: Mesh, opening: Opening, distance: float) -> Indices:
    """The cells that come within `distance` of the throat, on its level and not behind a wall."""
    near, facets = cells_within(mesh, opening.throat, distance), facets_of(mesh)
    if sheets := sheets_of(mesh):
        near = near[sheets.cells_at(opening.jamb, mesh.centroids[near]) == near]
    if not len(near):  # it lies outside a bent wall
        return near
    pairs = facets.cells[facets.of_cell[near].ravel()]
    links = near.searchsorted(pairs[np.isin(pairs, near).all(axis=1)])
    pieces = topology.label_components(len(near), links)
    cells = shapely.polygons(mesh.points[mesh.triangles[near]])
    return near[pieces == pieces[shapely.distance(cells, opening.throat.centroid).argmin()]]


def _on_pillars(points: Floats, walls: Indices) -> Mask:
    """Which of `walls` belong to a small obstacle that stands free."""
    loops = np.unique(
        topology.label_components(len(points), walls)[walls[:, 0]], return_inverse=True
    )[1]
    order = np.argsort(loops)
    radii = shapely.minimum_bounding_radius(
        shapely.multipoints(points[walls[order, 0]], indices=loops[order])
    )
    return ((radii <= _PILLAR) & (radii < radii.max()))[loops]


def _jambs(
    points: Floats, walls: Indices, is_open: Mask, widest: float, sheets: Sheets | None
) -> list[tuple[int, Floats]]:
    """A vertex and the ends of each straight door and of each narrowing, once each."""
    found = []
    for chain in topology.chains(walls[is_open]):
        ends = points[[chain[0, 0], chain[-1, 1]]]
        if norm(ends[1] - ends[0]) > 0.95 * norm(np.diff(points[chain], axis=1)).sum():
            found.append((chain[0, 0], ends, chain[-1, 1]))
    for corner, target, chord in narrowings(points, walls, widest, sheets=sheets):
        found.append((corner, points[corner] + np.outer([0, 1], chord), target))
    distinct = {}
    for first, ends, second in found:
        if _TOUCH < norm(ends[1] - ends[0]) < widest:
            storey = frozenset((first, second)) if sheets else None
            distinct[frozenset(map(tuple, ends.round(6).tolist())), storey] = int(first), ends
    return list(distinct.values())


def _side(segments: Floats, is_open: Mask, width: float) -> _Side:
    """The floor at y > 0, between `segments` of the rim in the opening's frame."""
    # The floor lies on a segment's left, so only one that runs towards −x ends the way ahead.
    ahead = _crossings(segments[..., ::-1], np.zeros(1))[0]
    ahead = np.where((segments[:, 0, 0] > segments[:, 1, 0]) & (ahead > -_TOUCH), ahead, np.inf)
    is_door, past = is_open[ahead.argmin()], ahead.min() < _SECTIONS
    sideways = _crossings(segments, _SECTIONS)
    shoulders = []
    for hand in -1, 1:
        free = np.where(hand * sideways > 0, hand * sideways, np.inf).min(axis=1) - width / 2
        free[past] = np.inf
        free = sliding_window_view(free, len(_SECTIONS) - _COUNT + 1).min(axis=1)
        if not is_door:
            free[past[:_COUNT]] = -width / 2
        # The next opening, beyond a pier, draws on the other half of it.
        pier = np.inf if past[0] else _pier(segments * [hand, 1], is_open, hand, width / 2)
        most = min(pier / 2, _SHOULDER * width)
        shoulders.append(np.minimum(free, most) / width)
    return _Side(np.array(shoulders), np.inf if is_door else ahead.min() / width)


def _short_part(ahead: _Side, behind: _Side) -> float:
    """The contraction at both ends of a stretch round the opening, as a mean over its lengths."""
    front, back = ahead.contractions, behind.contractions
    lengths = range(round(_SHORT / _STEP) + 1, _COUNT + 1)
    mean = np.mean([np.minimum(front[:n], back[:n][::-1]).max() for n in lengths])
    # With a wall half a width ahead, the ways round that are no wider than the opening.
    return float(mean * np.interp(min(ahead.depth, behind.depth), [0.5, 0.75], [0, 1]))


def _merging(stem: _Side, hallway: _Side) -> float:
    if abs(stem.shoulders.sum(axis=0)).max() > 0.25:  # it is no passage of even width
        return 0.0
    arms = np.interp(hallway.shoulders.min(axis=0).max(), [0.25, 0.5], [0, 1])
    return float(arms * np.interp(hallway.depth, [_HALLWAY, _HALL], [1, 0]))


def _crossings(segments: Floats, heights: Floats) -> Floats:
    """The x at which each segment passes each y of `heights`, or NaN: (heights, segments)."""
    (x0, y0), (x1, y1) = segments.transpose(1, 2, 0)
    passes = (y0 <= heights[:, None]) != (y1 <= heights[:, None])
    return x0 + (x1 - x0) * (heights[:, None] - y0) / np.where(passes, y1 - y0, np.nan)


def _pier(segments: Floats, is_open: Mask, hand: int, jamb: float) -> float:
    """How far the wall runs on from x = `jamb`, in line with the opening, to its next gap."""
    rises = hand * (segments[:, 1, 1] - segments[:, 0, 1])  # above 0 where the floor ends
    passes = _crossings(segments, _SECTIONS[:1])[0]
    into, out = (np.sort(passes[(way * rises > 0) & (passes > 0)]) for way in (1, -1))
    solid = np.column_stack([into, np.append(out, np.inf)[out.searchsorted(into - _TOUCH)]])
    faces = shapely.clip_by_rect(
        shapely.linestrings(segments[~is_open]), -1e9, -_FLUSH, 1e9, _FLUSH
    )
    spans = np.concatenate([solid, shapely.bounds(faces[~shapely.is_empty(faces)])[:, ::2]])
    starts, ends = spans[np.argsort(spans[:, 0])].T
    covered = np.maximum.accumulate(np.append(jamb, ends))
    return float(covered[np.append(starts > covered[:-1] + _TOUCH, True).argmax()]) - jamb


def _rectangle(
    middle: Floats, axes: Floats, width: float, low: float, high: float
) -> shapely.Polygon:
    half = width / 2
    return shapely.Polygon(
        middle + np.array([[-half, low], [half, low], [half, high], [-half, high]]) @ axes
    )
