"""A floor plan with its named lines and zones."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import shapely

from femcrowd import checks
from femcrowd.errors import InputError, showing
from femcrowd.plans.shapes import Circle, as_polylines, as_region, outline_of, require_overlap


class Plan:
    """Where people can walk, in metres.

    A region is a list of corners, a `Circle` or shapely polygons. A polyline is a list of points
    or shapely lines.

    Args:
        outline: the region of the floor.
        holes: regions cut out of it. They may touch or cross the outline and each other.
        pillars: named regions cut out of it. Each rim is also a line of that name.
        walls: polylines of no thickness that nobody crosses.
        lines: named polylines, along a wall (doors) or inside (counting lines).
        zones: named regions. Only the part on the floor counts, and zones may overlap.
        exits: which of the lines and zones lead out. It is only a hint for a scenario's routes.
    """

    def __init__(
        self,
        outline: Any,
        *,
        holes: Sequence[Any] = (),
        pillars: Mapping[str, Any] | None = None,
        walls: Sequence[Any] = (),
        lines: Mapping[str, Any] | None = None,
        zones: Mapping[str, Any] | None = None,
        exits: Sequence[str] = (),
    ) -> None:
        for what, value in (("holes", holes), ("walls", walls), ("exits", exits)):
            if not checks.is_list(value):
                raise InputError(f"{what} must be a list, not {value!r}")
        self.outline = as_region(outline, "the outline")
        self.holes = [as_region(hole, f"hole {n}") for n, hole in enumerate(holes, 1)]
        self.walls = [as_polylines(wall, f"wall {n}") for n, wall in enumerate(walls, 1)]
        self.pillars = {
            name: as_region(pillar, f"pillar {name!r}")
            for name, pillar in checks.named(pillars, "pillars").items()
        }
        self.lines = {
            name: as_polylines(line, f"line {name!r}")
            for name, line in checks.named(lines, "lines").items()
        }
        self.zones = {
            name: as_region(zone, f"zone {name!r}")
            for name, zone in checks.named(zones, "zones").items()
        }
        self.exits = [checks.known(name, self.lines | self.zones, "exit") for name in exits]
        self._check_names()
        with showing(self.shapes):
            self._check_places()

    @property
    def floor(self) -> shapely.Geometry:
        """The walkable area as shapely polygons, with circles drawn finely."""
        cut_out = [outline_of(region) for region in (*self.holes, *self.pillars.values())]
        return outline_of(self.outline).difference(shapely.union_all(cut_out))

    @property
    def circles(self) -> list[Circle]:
        """Every circle that the plan is drawn with."""
        regions = (self.outline, *self.holes, *self.pillars.values(), *self.zones.values())
        return list(dict.fromkeys(region for region in regions if isinstance(region, Circle)))

    @property
    def shapes(self) -> list[shapely.Geometry]:
        """All that is drawn, as shapely geometries."""
        regions = (self.outline, *self.holes, *self.pillars.values(), *self.zones.values())
        return [*map(outline_of, regions), *self.walls, *self.lines.values()]

    def _check_names(self) -> None:
        for name, count in Counter([*self.pillars, *self.lines, *self.zones]).items():
            if count > 1:
                raise InputError(f"the name {name!r} is used twice; rename one of them")

    def _check_places(self) -> None:
        outline = outline_of(self.outline)
        shapely.prepare(outline)
        for number, hole in enumerate(self.holes, 1):
            require_overlap(outline_of(hole), outline, f"hole {number}")
        for name, pillar in self.pillars.items():
            require_overlap(outline_of(pillar), outline, f"pillar {name!r}")
        floor = self.floor
        if floor.area == 0:
            where = checks.place(shapely.get_coordinates(outline)[0])
            raise InputError(f"the holes cover the whole outline, at {where}; no floor is left")
        shapely.prepare(floor)
        for number, wall in enumerate(self.walls, 1):
            if not outline.intersects(wall):
                where = checks.place(shapely.get_coordinates(wall)[0])
                raise InputError(
                    f"wall {number} lies outside the plan, at {where}; move or remove it"
                )
        for name, zone in self.zones.items():
            require_overlap(outline_of(zone), floor, f"zone {name!r}")
