"""A floor in the making: its outline, then its obstacles and walls, then its doors."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans import linework
from femcrowd.plans.architects.vocabulary import meaning_of
from femcrowd.plans.doors import THICKEST_WALL, Door, open_doors
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, counted, first, sized
from femcrowd.plans.readers.drawing import Layer, listed, shapes_of, with_role
from femcrowd.plans.roles import NAMED, SOLID


@dataclass
class Floor:
    """The parts of a plan that have no names, and the `layers` that are still to give it those."""

    outline: shapely.Geometry
    layers: list[Layer]
    holes: Shapes = field(default_factory=list)
    pillars: dict[str, shapely.Geometry] = field(default_factory=dict)
    walls: Shapes = field(default_factory=list)
    doors: list[Door] = field(default_factory=list)

    @property
    def solids(self) -> Shapes:
        """The holes and the pillars."""
        return [*self.holes, *self.pillars.values()]

    def walkable(self) -> shapely.Geometry:
        """The outline less the solids."""
        return self.outline.difference(shapely.union_all(self.solids))

    def add_solids(self, strays: Shapes) -> None:
        """Cut out the closed shapes of obstacles and walls. Open lines and `strays` are walls."""
        open_lines, thick = [("the floor", strays, True)], []
        doors = shapely.STRtree([*self._door_lines(), *shapes_of(with_role(self.layers, "doors"))])
        for layer in with_role(self.layers, *SOLID, "windows"):
            areas, lines = linework.enclosed(layer.shapes, str(layer))
            areas = linework.on_floor(areas, self.outline, str(layer))
            is_wall = layer.role in ("walls", "windows")
            if is_wall:
                is_room = [_is_room(area, doors) for area in areas]
                lines += [a.boundary for a, room in zip(areas, is_room, strict=True) if room]
                areas = [a for a, room in zip(areas, is_room, strict=True) if not room]
                thick += areas
            if layer.role == "pillars" and areas:
                self.pillars[layer.name] = shapely.union_all(areas)
            else:
                self.holes += areas
            open_lines.append((str(layer), lines, not is_wall))
        walkable = self.walkable()
        if walkable.area == 0:
            raise InputError(
                f"the closed shapes of {listed(with_role(self.layers, *SOLID))} cover the floor, "
                f"{first(self.solids)}; give them another role"
            )
        if thick:
            wide = [area for area in thick if not area.buffer(-THICKEST_WALL).is_empty]
            mend = "; a line on a layer named doors makes one a room" * bool(wide)
            note(f"made solid {sized(wide or thick, 'closed wall')}{mend}", important=bool(wide))
        inland = walkable.buffer(-JOIN_DISTANCE)
        shapely.prepare(inland)
        for what, lines, is_surprise in open_lines:
            walls = [line for line in lines if inland.intersects(line)]
            self.walls += walls
            if walls and is_surprise:
                note(f"took {counted(walls, 'open line')} of {what} as thin walls, {first(walls)}")
            if lost := [line for line in lines if not inland.intersects(line)]:
                note(
                    f"left out {counted(lost, 'line')} of {what} on or behind walls, {first(lost)}"
                )
        self._open_at_named_doors()

    def _door_lines(self) -> Shapes:
        free = [layer for layer in with_role(self.layers, NAMED, None) if not layer.hidden]
        shapes = shapes_of(layer for layer in free if meaning_of(layer) == "doors")
        return [
            shape for shape in shapes if shape.length and not shape.area and not shape.is_closed
        ]

    def _open_at_named_doors(self) -> None:
        """A line that is called a door opens the thin wall that it lies on."""
        lines = self._door_lines()
        reach = shapely.buffer(np.array(lines, object), JOIN_DISTANCE, cap_style="flat")
        for number, door in (
            shapely.STRtree(reach).query(np.array(self.walls, object), "intersects").T
        ):
            wall = self.walls[number]
            if (wall & reach[door]).length > lines[door].length / 2:
                self.walls[number] = shapely.line_merge(wall - reach[door])
        self.walls = [wall for wall in self.walls if wall.length]

    def open_doors(self, rims: Shapes) -> None:
        """Make the `rims` of rooms into thin walls, and open all walls at the doors."""
        walls = [*self.walls, *shapely.get_parts(shapely.union_all(rims))]
        self.outline, passages, walls = open_doors(self.doors, self.outline, self.solids, walls)
        shapely.prepare(passages)
        holes = [hole - passages if passages.intersects(hole) else hole for hole in self.holes]
        self.holes = [hole for hole in holes if hole.area]
        self.walls = linework.inland(walls, self.walkable())


def _is_room(area: shapely.Geometry, doors: shapely.STRtree) -> bool:
    """Whether a closed wall has space inside, and a door along it."""
    near = doors.geometries[doors.query(area, "dwithin", JOIN_DISTANCE)]
    if not len(near) or area.buffer(-THICKEST_WALL / 2).is_empty:
        return False
    return bool(shapely.covers(area.boundary.buffer(JOIN_DISTANCE), near).any())
