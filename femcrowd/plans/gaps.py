"""Gaps that are too narrow for a person: which there are, and which of them are closed.

Chords across the narrow places cut the floor into rooms, and pockets in which nobody could stand.
A gap is a connected set of chords and pockets. To close it, its mouths become walls.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on use
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.errors import InputError, note
from femcrowd.plans.chords import Chords, chords_under
from femcrowd.plans.noding import node_segments
from femcrowd.plans.shapes import Circle, segments_of

MIN_GAP = 0.3  # m; nobody passes less
SCALED_MODEL = 5.0  # m; a floor that is less across is not in people's size
_ROUNDING = 1e-3  # of min_gap; a doorway that falls short by less is wide enough
_LEAST_ROOM = 9  # squares of min_gap; less floor behind a gap is a pocket
_LEAST_LEFT = 0.1  # of a zone or a pillar's rim, after the pockets are dropped
_MOST_LISTED = 5

Shapes = Mapping[str, shapely.Geometry]


@dataclass(eq=False)
class Gap:
    """A passage or a slot, with its least `width` in metres and the `place` of that.

    Attributes:
        rooms: the numbers of the rooms that it opens onto.
        mouths: (n, 2, 2) the segments at which it does so.
        pockets: the floor between them, which may be empty.
    """

    width: float
    place: Floats
    rooms: Indices
    mouths: Floats
    pockets: shapely.Geometry

    def __str__(self) -> str:
        return f"{self.width:.3g} m wide at {checks.place(self.place.round(2) + 0.0)}"


def checked_min_gap(value: object, what: str = "min_gap") -> float:
    """`value` as a width in metres, from 0 up."""
    if (width := checks.finite(value, what)) < 0:
        raise InputError(f"{what} is {width:g}; give a width in metres, or 0 to keep every gap")
    return width


def is_scaled_model(floor: shapely.Geometry) -> bool:
    """Whether the least rectangle round `floor` is too short for a floor in people's size."""
    hull = shapely.transform(floor.convex_hull, lambda points: points - points[0])
    sides = segments_of(shapely.oriented_envelope(hull))
    return bool(norm(sides[:, 1] - sides[:, 0]).max() < SCALED_MODEL - 1e-6)


def find_gaps(
    min_gap: float,
    walls: Floats,
    floor: shapely.Geometry,
    circles: Mapping[Circle, shapely.Polygon],
    lines: Shapes,
    weld: float,
) -> list[Gap]:
    """The gaps narrower than `min_gap`, the widest first. See `chords_under` for the arguments.

    One of `lines` that spans a gap beside its narrowest place counts as a part of it.
    """
    width = min_gap * (1 - _ROUNDING)
    chords = chords_under(width, walls, floor, circles)
    if not chords.narrowest.any():
        return []
    chords = _with_short_lines(chords, lines, floor, width)
    count = len(chords.ends)
    labels = np.append(np.full(len(walls), -1), np.arange(count))
    graph = node_segments(np.concatenate([walls, chords.ends]), labels, weld)
    edges, edge_of = np.unique(np.sort(graph.segments, axis=1), axis=0, return_inverse=True)
    pieces = shapely.get_parts(shapely.polygonize(shapely.linestrings(graph.points[edges])))
    is_room = shapely.area(pieces) >= _LEAST_ROOM * min_gap**2
    is_room[is_room] = ~shapely.is_empty(shapely.buffer(pieces[is_room], -width / 2))

    across = ~np.isin(edge_of, edge_of[graph.labels < 0])
    edge, chord = edge_of[across], graph.labels[across]
    segments = graph.points[edges[edge]]
    row, piece = _beside(segments, pieces, weld / 100)
    inner = ~is_room[piece]
    # The nodes are the chords, then the edges, then the pieces.
    first_piece = count + len(edges)
    links = np.append(chord, first_piece + piece[inner]), count + np.append(edge, edge[row[inner]])
    gap_of = _components(first_piece + len(pieces), *links)
    gaps = []
    for number in np.unique(gap_of[:count][chords.narrowest]):
        opening = ~inner & (gap_of[chord[row]] == number)
        if opening.any():  # otherwise the whole of this floor is narrow
            own = np.flatnonzero((gap_of[:count] == number) & chords.narrowest)
            least = own[chords.widths[own].round(6).argmin()]
            gaps.append(
                Gap(
                    float(chords.widths[least]),
                    chords.ends[least].mean(axis=0),
                    np.unique(piece[opening]),
                    segments[np.unique(row[opening])],
                    shapely.union_all(pieces[gap_of[first_piece:] == number]),
                )
            )
    return sorted(gaps, key=lambda gap: -round(gap.width, 6))


def gaps_to_close(
    gaps: Sequence[Gap], min_gap: float, lines: Shapes, others: Shapes, weld: float
) -> list[Gap]:
    """Those of `gaps` that the plan can do without. Notes tell of them, and of the rest.

    Args:
        lines: the named lines, which lose nothing.
        others: the zones and the rims of pillars, as far as they are on the floor.
    """
    names = _carried(gaps, lines, weld) | _swallowed(gaps, others, weld)
    links = [(gap.rooms[0], room) for gap in names for room in gap.rooms]
    count = 1 + max(gap.rooms.max() for gap in gaps)
    joined = _components(count, *np.array(links, int).reshape(-1, 2).T)
    needed = [gap for gap in gaps if gap not in names and np.ptp(joined[gap.rooms])]
    closed = [gap for gap in gaps if gap not in names and not np.ptp(joined[gap.rooms])]
    if closed:
        area = sum(gap.pockets.area for gap in closed)
        lost = f", with {area:.2g} m² of floor" if area else ""
        note(f"closed {narrower(closed, min_gap)}{lost}: {listed(closed)}; min_gap = 0 keeps gaps")
    mend = "People pass there in the model, though no real person could; check the plan"
    if names:
        places = listed([f"{gap} for {name!r}" for gap, name in names.items()])
        note(f"kept open {narrower(list(names), min_gap)}, for a name there: {places}. {mend}")
    if needed:
        note(
            f"kept open {narrower(needed, min_gap)}, as the only way through: {listed(needed)}. "
            f"{mend}"
        )
    return closed


def narrower(gaps: Sequence[Gap], min_gap: float) -> str:
    """Such as "3 gaps narrower than min_gap = 0.3 m"."""
    counted = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
    return f"{counted} narrower than min_gap = {min_gap:g} m"


def listed(gaps: Sequence[object]) -> str:
    """The first few of `gaps`, for a message."""
    more = f" and {len(gaps) - _MOST_LISTED} more" if len(gaps) > _MOST_LISTED else ""
    return ", ".join(map(str, gaps[:_MOST_LISTED])) + more


def _with_short_lines(
    chords: Chords, lines: Shapes, floor: shapely.Geometry, width: float
) -> Chords:
    parts = shapely.get_parts(shapely.intersection(np.array([*lines.values()], object), floor))
    short = [segments_of(part) for part in parts if 0 < part.length < width]
    ends = np.concatenate([chords.ends, *short])
    added = (0, len(ends) - len(chords.ends))
    return Chords(ends, np.pad(chords.widths, added), np.pad(chords.narrowest, added))


def _beside(segments: Floats, pieces: np.ndarray, step: float) -> tuple[Indices, Indices]:
    """Pairs of a segment and a piece on either side of it."""
    along = segments[:, 1] - segments[:, 0]
    aside = step * along[:, ::-1] * [-1, 1] / norm(along)[:, None]
    points = shapely.points(np.concatenate([segments.mean(axis=1) + s * aside for s in (1, -1)]))
    piece, point = shapely.STRtree(points).query(pieces, "contains")
    return point % len(segments), piece


def _components(count: int, first: Indices, second: Indices) -> Indices:
    graph = scipy.sparse.coo_array((np.ones(len(first)), (first, second)), (count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]


def _carried(gaps: Sequence[Gap], lines: Shapes, weld: float) -> dict[Gap, str]:
    """The gaps that a line runs in, across or through. To end at a mouth is not enough."""
    mouths = shapely.STRtree([shapely.multilinestrings(gap.mouths) for gap in gaps])
    pockets = shapely.STRtree([gap.pockets.buffer(weld / 10) for gap in gaps])
    found: dict[Gap, str] = {}
    for name, line in lines.items():
        trimmed = line.difference(line.boundary.buffer(2 * weld))
        near = pockets.query(line, "intersects")
        within = shapely.length(shapely.intersection(pockets.geometries[near], line)) > weld / 2
        for number in np.union1d(mouths.query(trimmed, "dwithin", weld), near[within]):
            found.setdefault(gaps[number], name)
    return {gap: found[gap] for gap in gaps if gap in found}


def _swallowed(gaps: Sequence[Gap], shapes: Shapes, weld: float) -> dict[Gap, str]:
    """The gaps whose pockets hold nearly all of a zone or of a pillar's rim."""
    pockets = shapely.STRtree([gap.pockets.buffer(weld / 10) for gap in gaps])
    found: dict[Gap, str] = {}
    for name, shape in shapes.items():
        measure = shapely.area if shape.area else shapely.length
        near = pockets.query(shape, "intersects")
        held = measure(shapely.intersection(pockets.geometries[near], shape))
        if held.sum() > (1 - _LEAST_LEFT) * measure(shape):
            found |= {gaps[number]: name for number in near}
    return found
