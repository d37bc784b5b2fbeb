"""Where the doors of a drawing are when they are shut."""

from collections.abc import Sequence

import numpy as np
import shapely

from femcrowd.arrays import Floats, norm
from femcrowd.plans.architects.masonry import SLACK
from femcrowd.plans.architects.openings import Opening
from femcrowd.plans.architects.parts import Parts
from femcrowd.plans.architects.swings import Swing
from femcrowd.plans.doors import Door
from femcrowd.plans.segments import Segments, direction

FRAME = 0.15  # m; how far a door may be drawn from its wall


class Gaps:
    """Openings, which can be looked up by the door that fills them."""

    def __init__(self, openings: Sequence[Opening]) -> None:
        self._openings = openings
        self._tree = shapely.STRtree([opening.area for opening in openings])

    def holding(self, ends: Floats) -> Opening | None:
        """The narrowest one that a door with `ends` lies along."""
        near = self._tree.query(shapely.points(ends.mean(axis=0)), "dwithin", FRAME)
        found = [self._openings[number] for number in near]
        found = [gap for gap in found if abs(direction(gap.ends) @ direction(ends)) > 0.9]
        width = np.linalg.norm(ends[1] - ends[0])
        return min((g for g in found if g.width > width / 2), key=lambda g: g.width, default=None)


def placed_doors(
    parts: Parts, gaps: Gaps, walls: Segments
) -> tuple[dict[Opening, list[Door]], list[Door]]:
    """The doors that stand in each gap, and those that are drawn over a whole wall."""
    doors = [
        Door(shapely.linestrings(ends), slack=FRAME)
        for ends in _shut_doors(parts.swings, gaps, walls)
    ]
    for ends in _shut_doors(parts.doubtful_swings, gaps, walls):
        if gaps.holding(ends):
            doors.append(Door(shapely.linestrings(ends), slack=FRAME))
    named = []
    for door in parts.doors:
        ends = axis_of(door.shape)
        jambs = walls.tree.query(shapely.points(ends), "dwithin", 2 * FRAME)[0]
        if gaps.holding(ends) or len(set(jambs)) == 2:
            named.append(Door(shapely.linestrings(ends), door.name, slack=FRAME))
        else:
            parts.strays.append(door)
    doubles = shapely.STRtree([door.shape for door in named])
    doors = [d for d in doors if not len(doubles.query(d.shape.centroid, "dwithin", 2 * FRAME))]
    placed: dict[Opening, list[Door]] = {}
    loose: list[Door] = []
    for door in named + doors:
        gap = gaps.holding(axis_of(door.shape))
        (placed.setdefault(gap, []) if gap else loose).append(door)
    return placed, loose


def axis_of(shape: shapely.Geometry) -> Floats:
    """The two ends of a line, or of the long axis of a closed shape."""
    if not shape.area and not shape.is_closed:
        return shapely.get_coordinates(shape)[[0, -1]]
    corners = shapely.get_coordinates(shapely.oriented_envelope(shape))
    if len(corners) < 5:
        return corners[[0, -1]]
    middles = (corners[:-1] + corners[1:]) / 2
    return max(middles[::2], middles[1::2], key=lambda ends: norm(ends[1] - ends[0]))


def _shut_doors(swings: Sequence[Swing], gaps: Gaps, walls: Segments) -> list[Floats]:
    """The line of each doorway. Two leaves that meet are one door."""
    tips = shapely.STRtree([shapely.multipoints(swing.arc[[0, -1]]) for swing in swings])
    doors = []
    for swing in swings:
        choices = []
        for ends, has_leaf in swing.positions:
            hinge, latch = shapely.points(ends)
            is_held = len(walls.tree.query(hinge, "dwithin", 2 * FRAME)) > 0
            near = walls.tree.query_nearest(latch, 2 * FRAME, return_distance=True)[1]
            is_met = len(tips.query(latch, "dwithin", 2 * SLACK)) > 1
            gap = gaps.holding(ends)
            is_likely = not has_leaf or all(swing.leaves)
            if gap or (is_likely and is_held and (len(near) or is_met)):
                widest = 2 * (swing.radius + FRAME)
                is_sure = gap and gap.is_paired and gap.is_in_wall and gap.width < widest
                choices.append(((not is_sure, has_leaf, gap is None, near.min(initial=1)), ends))
        if choices:
            doors.append(_aligned(min(choices, key=lambda choice: choice[0])[1], walls))
    return _joined(doors)


def _aligned(ends: Floats, walls: Segments) -> Floats:
    """A swing may stop a few degrees short of its wall."""
    near = walls.tree.query(shapely.linestrings(ends), "dwithin", FRAME)
    near = near[abs(walls.directions[near] @ direction(ends)) > 0.97]
    if not len(near):
        return ends
    along, middle = walls.directions[near[walls.lengths[near].argmax()]], ends.mean(axis=0)
    return middle + np.outer((ends - middle) @ along, along)


def _joined(doors: list[Floats]) -> list[Floats]:
    """Lines that overlap, or meet at their latches, become one."""
    lines = shapely.linestrings(np.reshape(doors, (-1, 2, 2)))
    tree, joined, is_taken = shapely.STRtree(lines), [], np.zeros(len(doors), bool)
    for number, ends in enumerate(doors):
        if is_taken[number]:
            continue
        along = direction(ends)
        inner = shapely.linestrings([ends.mean(axis=0), ends[1]])
        near = [k for k in tree.query(inner, "dwithin", 2 * SLACK) if not is_taken[k]]
        same = [k for k in near if abs(direction(doors[k]) @ along) > 0.95]
        is_taken[same] = True
        spots = (np.concatenate([doors[k] for k in same]) - ends[0]) @ along
        joined.append(ends[0] + np.outer([spots.min(), spots.max()], along))
    return joined
