"""Where walls jut into the floor, and the shortest ways from there across to other walls.

`walls` are the vertices of the edges on the floor's rim, shape (k, 2), with the floor on the left.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from femcrowd.arrays import Floats, Indices, cross, norm
from femcrowd.meshing.sheets import Sheets

_OF_A_CORNER = 3  # narrowings, the shortest first


def turns_of(points: Floats, walls: Indices) -> Floats:
    """The angle by which the wall turns at each vertex: positive where it juts into the floor."""
    before, turns = np.zeros(len(points), int), np.zeros(len(points))
    before[walls[:, 1]] = walls[:, 0]
    back, ahead = (
        points[ends] - points[walls[:, 0]] for ends in (before[walls[:, 0]], walls[:, 1])
    )
    inner = np.arctan2(cross(ahead, back), (ahead * back).sum(axis=1)) % (2 * np.pi)
    turns[walls[:, 0]] = np.where(inner > 0, inner, 2 * np.pi) - np.pi  # a thin wall's tip has 0
    return turns


def narrowings(
    points: Floats, walls: Indices, widest: float, edges: int = 0, sheets: Sheets | None = None
) -> Iterator[tuple[int, int, Floats]]:
    """Each corner that juts into the floor, a vertex across from it, and the chord to that wall.

    Chords reach `widest` metres, or as far as `edges` of the corner's own edges if that is more.
    They may pass through other walls. A building needs its `sheets`, or they would also end on
    the walls of other levels.
    """
    before, after = np.zeros((2, len(points)), int)
    before[walls[:, 1]], after[walls[:, 0]] = walls[:, 0], walls[:, 1]
    starts, spans = points[walls[:, 0]], points[walls[:, 1]] - points[walls[:, 0]]
    backs = points[before[walls[:, 0]]] - starts
    tree = shapely.STRtree(shapely.linestrings(points[walls]))
    for wall in np.flatnonzero(turns_of(points, walls)[walls[:, 0]] > 1e-6):
        here, arms = starts[wall], np.array([backs[wall], spans[wall]])
        reach = max(widest, edges * norm(arms).max())
        near = tree.query(shapely.Point(here).buffer(reach, quad_segs=1))
        along = ((here - starts[near]) * spans[near]).sum(axis=1) / norm(spans[near]) ** 2
        chords = starts[near] + np.clip(along, 0, 1)[:, None] * spans[near] - here
        targets, widths = walls[near, (along > 0.5).astype(int)], norm(chords)
        # A chord is shortest at its far end if the wall there comes no nearer on either side.
        beside = norm(
            points[[before[targets], after[targets]]] * 1e-3 + points[targets] * 0.999 - here
        )
        shortest = ((along > 0) & (along < 1)) | (beside >= widths * (1 - 1e-9)).all(axis=0)
        ahead = (chords @ (arms.T / norm(arms)) <= 1e-6 * widths[:, None]).all(axis=1)
        chosen = np.flatnonzero(shortest & ahead & (widths > 1e-9) & (targets != walls[wall, 0]))
        chosen = chosen[np.argsort(widths[chosen])]
        if sheets:
            chosen = chosen[
                _nearest_on(sheets, walls[wall, 0], walls[near[chosen]], targets[chosen])
            ]
        distinct = np.sort(np.unique(targets[chosen], return_index=True)[1])
        for index in chosen[distinct[:_OF_A_CORNER]]:
            yield walls[wall, 0], targets[index], chords[index]


def _nearest_on(sheets: Sheets, corner: int, walls: Indices, targets: Indices) -> Indices:
    """Enough of `walls`, which are sorted by distance, on a corner's sheet. Far ones are dear."""
    count = _OF_A_CORNER
    while True:
        count *= 4
        own = np.flatnonzero(sheets.has_walls(corner, walls[:count]))
        if count >= len(walls) or len(set(targets[own])) >= _OF_A_CORNER:
            return own
