"""The short openings of a floor: doorways, short passages, and doors in its outer walls.

Each is measured on the walls alone, so it does not depend on the triangles or on how the plan is
turned. In an opening's own frame, x runs across it from jamb to jamb and y runs through it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets
from femcrowd.meshing.walls import narrowings

SHORT, LONG = 1.1, 2.0  # m; passages up to the first length count in full, from the second not
_SHOULDER = 2.0  # widths; wall beyond that, on either side, adds nothing
_STEP = 0.05  # m between the sections at which the floor's width is taken
_COUNT = round(LONG / _STEP)
_SECTIONS = _STEP * (np.arange(-_COUNT, _COUNT) + 0.5)  # their y; none lies on the opening itself
_TOUCH = 1e-6  # m


class Opening(NamedTuple):
    """A short opening.

    Attributes:
        jambs: (2, 2) the ends of its narrowest section.
        contraction: 1 − its width over the floor's, on the side where the floor is narrower. It is
            at most 0.8, and fades to 0 as the passage lengthens from `SHORT` to `LONG`.
        throat: the rectangle of the passage, from where the floor narrows to where it widens.
    """

    jambs: Floats
    contraction: float
    throat: shapely.Polygon

    @property
    def width(self) -> float:
        """In metres."""
        return float(norm(self.jambs[1] - self.jambs[0]))


def openings_of(mesh: Mesh, doors: Iterable[str], widest: float) -> Iterator[Opening]:
    """The openings under `widest` metres. Open ground lies beyond the lines `doors` on the rim."""
    facets = facets_of(mesh)
    rim = np.flatnonzero(facets.cells[:, 1] < 0)
    on_doors = [line_facets(mesh, name)[0] for name in doors if name in mesh.lines]
    walls, is_open = facets.vertices[rim], np.isin(rim, np.concatenate([rim[:0], *on_doors]))
    segments = mesh.points[walls]
    tree = shapely.STRtree(shapely.linestrings(segments))
    for jambs in _sections(mesh.points, walls, is_open, widest):
        width = float(norm(jambs[1] - jambs[0]))
        across = (jambs[1] - jambs[0]) / width
        axes = np.array([across, [-across[1], across[0]]])
        window = _rectangle(-_SHOULDER * 2 * width, (1 + _SHOULDER * 2) * width, -LONG, LONG)
        near = tree.query(shapely.polygons(jambs[0] + window @ axes))
        widths = _floor_widths((segments[near] - jambs[0]) @ axes.T, is_open[near], width)
        contractions = np.maximum(1 - width / np.maximum(widths, _TOUCH), 0)
        if (contraction := _short_part(contractions)) > 0.01:
            wide = _SECTIONS[contractions >= contraction * (1 - 1e-9)]
            throat = _rectangle(0, width, wide[wide < 0].max(), wide[wide > 0].min())
            yield Opening(jambs, contraction, shapely.polygons(jambs[0] + throat @ axes))


def cells_near(mesh: Mesh, opening: Opening, distance: float) -> Indices:
    """The cells that come within `distance` of the throat, but for those behind a wall."""
    near = np.sort(mesh._tree.query(opening.throat, "dwithin", distance))
    facets = facets_of(mesh)
    pairs = facets.cells[facets.of_cell[near].ravel()]
    links = near.searchsorted(pairs[np.isin(pairs, near).all(axis=1)])
    pieces = topology.label_components(len(near), links)
    middle = shapely.points(opening.jambs.mean(axis=0))
    return near[pieces == pieces[shapely.distance(mesh._tree.geometries[near], middle).argmin()]]


def _sections(points: Floats, walls: Indices, is_open: Mask, widest: float) -> list[Floats]:
    """The ends of each door and of each narrowing, once each."""
    found = [points[[chain[0, 0], chain[-1, 1]]] for chain in topology.chains(walls[is_open])]
    found += [
        points[corner] + np.outer([0, 1], chord)
        for corner, _, chord in narrowings(points, walls, widest)
    ]
    distinct = {frozenset(map(tuple, ends.round(6).tolist())): ends for ends in found}
    return [ends for ends in distinct.values() if _TOUCH < norm(ends[1] - ends[0]) < widest]


def _floor_widths(segments: Floats, is_open: Mask, width: float) -> Floats:
    """The width of the floor that leads to the opening, at each of `_SECTIONS`.

    It is zero behind a wall, and as wide as may count beyond a door.
    """
    ahead = _crossings(segments[..., ::-1], np.array([width / 2]))[0]
    sideways = _crossings(segments, _SECTIONS) - width / 2
    free = (
        np.array(
            [np.where(side * sideways > 0, side * sideways, np.inf).min(axis=1) for side in (-1, 1)]
        )
        - width / 2
    )
    beyond = np.zeros(len(_SECTIONS), bool)
    # Walls have the floor on their left, so the way along +y ends at one that runs along −x.
    runs = np.sign(segments[:, 0, 0] - segments[:, 1, 0])
    for way in (-1, 1):
        reach = np.where((runs == way) & (way * ahead > -_TOUCH), way * ahead, np.inf)
        past = way * _SECTIONS > max(reach.min(), 0)
        free[:, past] = np.inf if is_open[reach.argmin()] else -width / 2
        beyond |= past
    shut = segments[
        ~is_open & (segments[..., 1].min(axis=1) < LONG) & (segments[..., 1].max(axis=1) > -LONG),
        :,
        0,
    ]
    for own, spans in zip(free, (-shut, shut - width), strict=True):
        pier = _blocked(np.sort(spans, axis=1))
        # Where the floor goes on round a pier, the opening beyond it draws on the other half.
        if (own[~beyond] > pier + _TOUCH).any():
            np.minimum(own, pier / 2, out=own)
    return width + np.minimum(free, _SHOULDER * width).sum(axis=0)


def _crossings(segments: Floats, heights: Floats) -> Floats:
    """The x at which each segment passes each y of `heights`, or NaN: (heights, segments)."""
    (x0, y0), (x1, y1) = segments.transpose(1, 2, 0)
    passes = (y0 <= heights[:, None]) != (y1 <= heights[:, None])
    return x0 + (x1 - x0) * (heights[:, None] - y0) / np.where(passes, y1 - y0, np.nan)


def _blocked(spans: Floats) -> float:
    """How far from zero the intervals `spans` cover the line without a break."""
    starts, ends = spans[np.argsort(spans[:, 0])].T
    covered = np.maximum.accumulate(np.append(0, ends))
    return float(covered[np.append(starts > covered[:-1] + _TOUCH, True).argmax()])


def _short_part(contractions: Floats) -> float:
    """The contraction on both sides of a stretch round the opening, as a mean over its lengths."""
    both_sides = [
        np.minimum(
            contractions[_COUNT - steps : _COUNT], contractions[_COUNT : _COUNT + steps]
        ).max()
        for steps in range(round(SHORT / _STEP) + 1, _COUNT + 1)
    ]
    return float(np.mean(both_sides))


def _rectangle(left: float, right: float, bottom: float, top: float) -> Floats:
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
