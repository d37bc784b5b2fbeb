"""From the raw linework of one level to the parts of a plan, whatever the format."""

from typing import Any

import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans import linework
from femcrowd.plans.doors import Door
from femcrowd.plans.drafting import drafted_floor
from femcrowd.plans.floors import Floor
from femcrowd.plans.linework import Shapes, is_area
from femcrowd.plans.names import Names
from femcrowd.plans.outlines import mapped_outline
from femcrowd.plans.readers.drawing import Drawing, Layer, listed, merged, with_role
from femcrowd.plans.roles import NAMED, SOLID, tell_unread
from femcrowd.plans.units import onto_walls

_MEND = "give obstacles and walls their role with the option layers"


def plan_parts(drawing: Drawing, level: str | None = None) -> dict[str, Any]:
    """`Plan`'s arguments, by name, for one level of a drawing that has its roles and metres."""
    layers = [layer for layer in drawing.on(level) if layer.role != "ignore"]
    rooms = {
        layer: linework.enclosed(layer.shapes, str(layer))[0]
        for layer in merged(with_role(layers, "rooms"))
    }
    areas = [area for own in rooms.values() for area in own]
    if drawing.drafted and not rooms:
        floor = drafted_floor(layers)
        if drawing.traced:
            _move_onto_walls(with_role(floor.layers, "exits", NAMED), floor.outline)
    else:
        floor = _mapped_floor(merged(layers), areas, drawing.projection is not None)
    floor.doors += [
        Door(shape, "" if layer.anonymous else layer.name, layer.width)
        for layer in with_role(floor.layers, "doors")
        for shape in layer.shapes
    ]
    if floor.doors or areas:
        floor.open_doors([area.boundary for area in areas])
    names = _names(floor, rooms, drawing.drafted)
    return {
        "outline": floor.outline,
        "holes": floor.holes,
        "pillars": floor.pillars,
        "walls": floor.walls,
        "lines": names.lines,
        "zones": names.zones,
        "exits": names.exits,
    }


def _mapped_floor(layers: list[Layer], rooms: Shapes, is_projected: bool) -> Floor:
    tell_unread(layers)
    outline, strays = mapped_outline(with_role(layers, "floor"))
    outline = shapely.union_all([outline, *rooms]) if rooms else outline
    if outline.is_empty:
        raise InputError("the floor has no area; check the coordinates and their units")
    if is_projected:
        _move_onto_walls(with_role(layers, *SOLID, "exits", "lines", NAMED, None), outline)
    floor = Floor(outline, layers)
    floor.add_solids(strays)
    return floor


def _move_onto_walls(layers: list[Layer], outline: shapely.Geometry) -> None:
    for layer in layers:
        layer.shapes = [
            shape if is_area(shape) else onto_walls(shape, outline, f"line {layer.name!r}")
            for shape in layer.shapes
        ]


def _names(floor: Floor, rooms: dict[Layer, Shapes], drafted: bool) -> Names:
    walkable, layers = floor.walkable(), floor.layers
    names = Names(walkable, list(floor.pillars))
    free = [layer for layer in with_role(layers, None) if layer.shapes]
    taken = [layer for layer in free if names.may_take(layer)]
    for layer in layers:
        if layer.role in ("exits", "lines", "zones", "stairs", NAMED) or layer in taken:
            names.add_layer(layer)
    names.add_doors(floor.doors)
    for layer, areas in rooms.items():
        if not layer.anonymous:
            names.add_zones(layer.name, linework.on_floor(areas, walkable, str(layer)))
    floors = [] if drafted else with_role(layers, "floor")
    for layer in floors:
        if not layer.anonymous:
            area = floor.outline if len(floors) == 1 and not rooms else mapped_outline([layer])[0]
            names.add_zones(layer.name, linework.on_floor([area], walkable, str(layer)))
    if taken:
        note(f"took {listed(taken)} as lines and zones, which people walk over; {_MEND}")
    if unused := [layer for layer in free if layer not in taken]:
        note(f"left out {listed(unused)}; {_MEND}")
    return names
