"""What each layer of a drawing seems to hold, for a user who must choose among them."""

import shlex

import numpy as np
import shapely

from femcrowd.plans.architects.masonry import spacings
from femcrowd.plans.architects.swings import find_swings
from femcrowd.plans.architects.vocabulary import meaning_of
from femcrowd.plans.doors import THICKEST_WALL
from femcrowd.plans.linework import Shapes, counted
from femcrowd.plans.readers.drawing import Layer, shapes_of
from femcrowd.plans.segments import Segments

_MOST_LISTED = 30


def survey(layers: list[Layer]) -> str:
    """A row for each layer, with the flag that would give it the role that it seems to have."""
    by_name: dict[tuple[str, bool], list[Layer]] = {}
    for layer in layers:
        if layer.shapes:
            by_name.setdefault((layer.name, layer.hidden), []).append(layer)
    ranked = sorted(by_name.values(), key=lambda own: -shapely.length(shapes_of(own)).sum())
    rows = [_row(own) for own in ranked[:_MOST_LISTED]]
    if len(ranked) > _MOST_LISTED:
        rows.append(f"and {len(ranked) - _MOST_LISTED} more")
    return "The layers seem to hold:" + "".join(f"\n  {row}" for row in rows)


def _row(own: list[Layer]) -> str:
    layer, shapes = min(own, key=lambda layer: layer.block), shapes_of(own)
    width, height = np.ptp(shapely.get_coordinates(shapes), axis=0)
    row = f"{layer.name!r}: {counted(shapes, 'shape')} over {width:.3g} m by {height:.3g} m"
    row += ", hidden" * layer.hidden
    if known := layer.role or meaning_of(layer):
        return f"{row}, {'taken for' if layer.role else 'named like'} {known}"
    content, role = _content(shapes)
    flag = f"; try --layer {shlex.quote(f'{role}={layer.name}')}" if role else ""
    return f"{row}, {content}{flag}"


def _content(shapes: Shapes) -> tuple[str, str | None]:
    closed = [shape for shape in shapes if shape.area or shape.is_ring]
    sizes = shapely.area(shapely.convex_hull(closed)) if closed else np.zeros(1)
    span = shapely.GeometryCollection(shapes).convex_hull.area
    segments = Segments(shapes)
    long = segments.lengths[segments.lengths > 1].sum() / max(segments.lengths.sum(), 1e-9)
    thickness = np.median(spacings(shapes, THICKEST_WALL)[:, 0])
    swings = find_swings(shapes, True)
    doors = f" with {counted(swings, 'door swing')}" if swings else ""
    if swings and segments.lengths.sum() < 12 * len(swings):
        return counted(swings, "door swing"), "doors"
    if long > 0.6 and np.isfinite(thickness):
        return f"pairs of lines {thickness:.2g} m apart{doors}, like walls", "walls"
    if sizes.max() > span / 2 and sizes.max() > 4:
        return f"a closed outline of about {sizes.max():.4g} m²", "floor"
    if len(closed) == len(shapes):
        return "closed shapes, like columns or furniture", "holes"
    if long > 0.6:
        return f"long single lines{doors}, like thin walls or a grid", "walls"
    return f"short lines and curves{doors}, like fittings or symbols", None
