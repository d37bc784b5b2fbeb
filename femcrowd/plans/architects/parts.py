"""Sorts the linework of a drawing into walls, windows, doors and the rest."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from femcrowd.plans.architects.masonry import footprints, united
from femcrowd.plans.architects.swings import Swing, find_swings, without_swings
from femcrowd.plans.doors import THICKEST_WALL, Door
from femcrowd.plans.linework import Shapes
from femcrowd.plans.readers.drawing import Layer, shapes_of, with_role

_SHORTEST_DOOR = 0.4  # m
_DETAIL = 0.15  # m across


@dataclass
class Parts:
    """The linework, without the swings of doors.

    Attributes:
        doubtful_swings: those on layers that may hold furniture. They count only in a wall's gap.
        doors: those that are drawn as a line or a slim shape across their doorway.
        door_marks: all on the layers of doors that have no swings.
        fittings: the rest on layers that have swings, or hold windows too.
        others: what is on unknown layers.
        strays: those `doors` that turn out to be by no wall.
    """

    walls: Shapes
    columns: shapely.Geometry
    windows: Shapes
    swings: list[Swing]
    doubtful_swings: list[Swing]
    others: Shapes
    doors: list[Door] = field(default_factory=list)
    door_marks: Shapes = field(default_factory=list)
    fittings: Shapes = field(default_factory=list)
    strays: list[Door] = field(default_factory=list)


def sort_parts(layers: list[Layer]) -> Parts:
    """The parts of layers that have their roles."""
    walls, windows = (_with_bands(with_role(layers, role)) for role in ("walls", "windows"))
    others = shapes_of(with_role(layers, None))
    in_walls, in_windows, doubtful = (find_swings(own, True) for own in (walls, windows, others))
    columns = footprints(shapes_of(with_role(layers, "pillars")))
    parts = Parts(
        [*without_swings(walls, in_walls), *columns.thin],
        united([columns.solid]),
        _without_details(without_swings(windows, in_windows)),
        in_walls,
        doubtful,
        without_swings(others, doubtful),
    )
    by_name: dict[str, list[Layer]] = {}
    for layer in with_role(layers, "doors", "openings", "exits"):
        by_name.setdefault(layer.name, []).append(layer)
    for own in by_name.values():
        _add_doors(parts, own)
    return parts


def _with_bands(layers: list[Layer]) -> Shapes:
    return [shape for layer in layers for shape in (*layer.shapes, *layer.bands)]


def _without_details(shapes: Shapes) -> Shapes:
    """The profiles of window frames have thousands of points, and stop nobody."""
    is_line = shapely.get_num_points(np.array(shapes, object)) == 2
    pieces = [shape for shape, is_piece in zip(shapes, is_line, strict=True) if is_piece]
    wholes = [shape for shape, is_piece in zip(shapes, is_line, strict=True) if not is_piece]
    wholes += list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces))))
    return [shape for shape in wholes if shapely.minimum_bounding_radius(shape) > _DETAIL / 2]


def _add_doors(parts: Parts, layers: list[Layer]) -> None:
    shapes, layer = shapes_of(layers), layers[0]
    swings = find_swings(shapes, False)
    parts.swings += swings
    if swings or layer.role == "openings":
        parts.fittings += without_swings(shapes, swings)
        return
    parts.door_marks += shapes
    slim = [shape for shape in shapes if _is_slim(shape)]
    if len(slim) == len(shapes) or layer.role == "exits":
        parts.doors += [Door(shape, "" if layer.anonymous else layer.name) for shape in slim]


def _is_slim(shape: shapely.Geometry) -> bool:
    length = 2 * shapely.minimum_bounding_radius(shape)
    return bool(length > _SHORTEST_DOOR and shape.convex_hull.area < THICKEST_WALL / 2 * length)
