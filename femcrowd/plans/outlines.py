"""Which layers outline the floor, and the outline that they give."""

import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans import linework
from femcrowd.plans.gaps import MIN_GAP
from femcrowd.plans.linework import Shapes, is_area
from femcrowd.plans.readers.drawing import Drawing, Layer, listed, shapes_of, with_role
from femcrowd.plans.shapes import as_region


def choose_floors(drawing: Drawing) -> None:
    """On each level of a map that names no floor, give that role to the outermost polygons."""
    levels = dict.fromkeys(layer.level for layer in drawing.layers if layer.level is not None)
    for layers in [drawing.on(level) for level in levels] or [drawing.layers]:
        if not with_role(layers, "floor"):
            for layer in _outermost(layers):
                layer.role = "floor"
    if not with_role(drawing.layers, "floor", "rooms"):
        free = with_role(drawing.layers, None)
        for layer in free:
            if any(shape.length and (shape.is_closed or len(free) == 1) for shape in layer.shapes):
                layer.role = "floor"
    if not with_role(drawing.layers, "floor", "rooms"):
        raise InputError(
            "no polygon outlines the floor; add one, or name its features with "
            f'layers = {{ floor = "NAME" }} (there are {listed(drawing.layers) or "none"})'
        )


def _outermost(layers: list[Layer]) -> list[Layer]:
    """The layers whose polygons reach out of all larger ones."""
    spans = {
        layer: shapely.union_all(shapely.make_valid([*filter(is_area, layer.shapes)]))
        for layer in with_role(layers, None, "rooms")
    }
    ranked = sorted((layer for layer in spans if spans[layer].area), key=lambda k: -spans[k].area)
    tree = shapely.STRtree([spans[layer] for layer in ranked])
    floors = []
    for number, layer in enumerate(ranked):
        if layer.role is None:
            span, near = spans[layer], tree.query(spans[layer])
            beyond = span.difference(shapely.union_all(tree.geometries[near[near < number]]))
            if beyond.area <= span.area / 2 and layer.anonymous:
                raise InputError(
                    f"{layer.name} lies on another polygon, and may be an obstacle or a zone; give "
                    f'it a name, or a role as in layers = {{ holes = "{layer.name}" }}'
                )
            if beyond.area > span.area / 2 or _is_wide(beyond, span):
                floors.append(layer)
    return floors


def _is_wide(part: shapely.Geometry, whole: shapely.Geometry) -> bool:
    """Whether `part` is more than sloppy drawing. The unit is not known yet."""
    return not part.buffer(-MIN_GAP / 20 * whole.area**0.5).is_empty


def mapped_outline(floors: list[Layer]) -> tuple[shapely.Geometry, Shapes]:
    """The union of polygons and of what lines enclose, and the lines that are left."""
    what = f"layer {listed(floors)}" if len(floors) != 1 else str(floors[0])
    polygons = [
        as_region(shape, str(layer)) for layer in floors for shape in layer.shapes if is_area(shape)
    ]
    lines = [shape for shape in shapes_of(floors) if not is_area(shape)]
    rings, strays = linework.enclosed(lines, what, is_floor=True)
    outline = shapely.union_all([*polygons, linework.nested(rings, what, True) if rings else None])
    linework.require_closed(strays, outline, what)
    if shapely.area(polygons).sum() > 1.001 * outline.area:
        note(f"the polygons of {what} overlap, and were joined into one floor")
    return outline, strays
