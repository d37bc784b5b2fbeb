"""From the raw linework of one level to the parts of a plan, whatever the format."""

from dataclasses import dataclass, field, replace
from typing import Any

import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans import linework, outlines
from femcrowd.plans.doors import Door, open_doors
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, counted, first, is_area
from femcrowd.plans.names import Names
from femcrowd.plans.readers.drawing import Drawing, Layer, listed, with_role
from femcrowd.plans.roles import NAMED, SOLID
from femcrowd.plans.units import onto_walls

_MEND = "give obstacles and walls their role with the option layers"


@dataclass
class _Floor:
    """A floor in the making."""

    outline: shapely.Geometry
    holes: Shapes = field(default_factory=list)
    pillars: dict[str, shapely.Geometry] = field(default_factory=dict)
    walls: Shapes = field(default_factory=list)
    doors: list[Door] = field(default_factory=list)

    @property
    def solids(self) -> Shapes:
        return [*self.holes, *self.pillars.values()]

    def walkable(self) -> shapely.Geometry:
        return self.outline.difference(shapely.union_all(self.solids))


def plan_parts(drawing: Drawing, level: str | None = None) -> dict[str, Any]:
    """`Plan`'s arguments, by name, for one level of a drawing that has its roles and metres."""
    layers = _merged(drawing.on(level))
    if drawing.drafted and not with_role(layers, "rooms"):
        _tell_unread(with_role(layers, "floor"))
        outline, strays = outlines.drafted_outline(layers)
    else:
        outline, strays = outlines.mapped_outline(with_role(layers, "floor"))
    _tell_unread(layers)
    rooms = {
        layer: linework.enclosed(layer.shapes, str(layer))[0]
        for layer in with_role(layers, "rooms")
    }
    areas = [area for own in rooms.values() for area in own]
    floor = _Floor(shapely.union_all([outline, *areas]) if areas else outline)
    if floor.outline.is_empty:
        raise InputError("the floor has no area; check the coordinates and their units")
    if drawing.projection:
        for layer in with_role(layers, *SOLID, "exits", "lines", NAMED, None):
            layer.shapes = [
                shape
                if is_area(shape)
                else onto_walls(shape, floor.outline, f"line {layer.name!r}")
                for shape in layer.shapes
            ]
    _add_solids(floor, layers, strays)
    _add_doors(floor, layers, [area.boundary for area in areas])
    names = _names(floor, layers, rooms, drawing.drafted)
    return {
        "outline": floor.outline,
        "holes": floor.holes,
        "pillars": floor.pillars,
        "walls": floor.walls,
        "lines": names.lines,
        "zones": names.zones,
        "exits": names.exits,
    }


def _merged(layers: list[Layer]) -> list[Layer]:
    """Copies of the layers that count, with those of one name and role as one."""
    merged: dict[tuple[Any, ...], Layer] = {}
    for layer in layers:
        if layer.role != "ignore":
            key = (layer.name, layer.role, layer.width, layer.hidden)
            merged.setdefault(key, replace(layer, shapes=[])).shapes += layer.shapes
    return list(merged.values())


def _tell_unread(layers: list[Layer]) -> None:
    for layer in layers:
        shapes_floor = layer.role in ("floor", "rooms", *SOLID)
        if kinds := ", ".join(f"{count} {kind}" for kind, count in layer.unread.items()):
            if shapes_floor:
                raise InputError(
                    f"{layer} holds {kinds}, which cannot be read; explode or move them"
                )
            note(f"left out {kinds} of {layer}, which cannot be read")
        for remark in layer.remarks if shapes_floor else []:
            note(remark)


def _add_solids(floor: _Floor, layers: list[Layer], strays: Shapes) -> None:
    """Cut out the closed shapes of obstacles and walls. Their open lines are thin walls."""
    open_lines = [("the floor", strays, True)]
    for layer in with_role(layers, *SOLID):
        areas, lines = linework.enclosed(layer.shapes, str(layer))
        areas = linework.on_floor(areas, floor.outline, str(layer))
        if layer.role == "pillars" and areas:
            floor.pillars[layer.name] = shapely.union_all(areas)
        else:
            floor.holes += areas
        open_lines.append((str(layer), lines, layer.role != "walls"))
    walkable = floor.walkable()
    if walkable.area == 0:
        solid = listed(with_role(layers, *SOLID))
        raise InputError(f"the closed shapes of {solid} cover the floor; give them another role")
    inland = walkable.buffer(-JOIN_DISTANCE)
    shapely.prepare(inland)
    for what, lines, is_surprise in open_lines:
        walls = [line for line in lines if inland.intersects(line)]
        floor.walls += walls
        if walls and is_surprise:
            note(f"took {counted(walls, 'open line')} of {what} as thin walls, {first(walls)}")
        if lost := [line for line in lines if not inland.intersects(line)]:
            note(f"left out {counted(lost, 'line')} of {what} on or behind walls, {first(lost)}")


def _add_doors(floor: _Floor, layers: list[Layer], rims: Shapes) -> None:
    """Make the `rims` of rooms into thin walls, and open all walls at the doors."""
    floor.doors += [
        Door(shape, "" if layer.anonymous else layer.name, layer.width)
        for layer in with_role(layers, "doors")
        for shape in layer.shapes
    ]
    if not floor.doors and not rims:
        return
    walls = [*floor.walls, *shapely.get_parts(shapely.union_all(rims))]
    floor.outline, passages, walls = open_doors(floor.doors, floor.outline, floor.solids, walls)
    shapely.prepare(passages)
    holes = [hole - passages if passages.intersects(hole) else hole for hole in floor.holes]
    floor.holes = [hole for hole in holes if hole.area]
    floor.walls = linework.inland(walls, floor.walkable())


def _names(floor: _Floor, layers: list[Layer], rooms: dict[Layer, Shapes], drafted: bool) -> Names:
    walkable = floor.walkable()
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
            is_whole = len(floors) == 1 and not rooms
            area = floor.outline if is_whole else outlines.mapped_outline([layer])[0]
            names.add_zones(layer.name, linework.on_floor([area], walkable, str(layer)))
    if taken:
        note(f"took {listed(taken)} as lines and zones, which people walk over; {_MEND}")
    if unused := [layer for layer in free if layer not in taken]:
        note(f"left out {listed(unused)}; {_MEND}")
    return names
