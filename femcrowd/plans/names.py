"""Turns layers and doors into the named lines and zones of a plan."""

from collections.abc import Callable, Sequence
from typing import Any

import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans import linework
from femcrowd.plans.architects.vocabulary import meaning_of
from femcrowd.plans.doors import Door
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, counted, first, sized
from femcrowd.plans.readers.drawing import Layer

_MOST_NUMBERED = 30  # parts of a layer that get names of their own
_MOST_DOORS = 300  # the same for inner doors; a run counts people at every line
_MOST_GUESSED = 200  # shapes of a layer that becomes a name unasked


class Names:
    """The `lines`, `zones` and `exits` on a `floor`. A name that is taken gets a number."""

    def __init__(self, floor: shapely.Geometry, taken: Sequence[str]) -> None:
        self.lines: dict[str, shapely.Geometry] = {}
        self.zones: dict[str, shapely.Geometry] = {}
        self.exits: list[str] = []
        self._floor, self._taken = floor, set(taken)
        outer = shapely.get_exterior_ring(shapely.get_parts(floor))
        self._by_rim = shapely.buffer(
            shapely.multilinestrings(outer), 1.5 * JOIN_DISTANCE, quad_segs=2
        )
        self._span = shapely.union_all(shapely.polygons(outer))
        shapely.prepare([floor, self._by_rim, self._span])

    def may_take(self, layer: Layer) -> bool:
        """Whether a layer without a role could be meant as lines or zones."""
        if layer.hidden or layer.anonymous or len(layer.shapes) > _MOST_GUESSED:
            return False
        fits = shapely.dwithin(self._floor, layer.shapes, JOIN_DISTANCE)
        return bool((fits & shapely.is_simple(layer.shapes)).all())

    def add_layer(self, layer: Layer) -> None:
        """Its areas become zones, and its other lines become lines, as far as its role allows."""
        areas: Shapes = []
        lines = [shape.boundary if shape.area else shape for shape in layer.shapes if shape.length]
        if layer.role != "lines":
            areas, rest = linework.enclosed(layer.shapes, str(layer))
            if layer.role == "zones" and not areas:
                linework.require_closed(rest, shapely.Polygon(), str(layer))
            if areas or not rest:  # otherwise the lines keep the direction that they were drawn in
                lines = rest
            if layer.role in ("zones", "stairs") and lines:
                note(f"left out {counted(lines, 'open line')} of {layer}, {first(lines)}")
                lines = []
        areas = linework.on_floor(areas, self._floor, str(layer))
        if layer.role is None and (beyond := self._beyond(areas)):
            note(f"dropped {sized(beyond, 'part')}, of {layer}, outside the floor", important=True)
        names = self.add_zones(f"{layer.name}-zone" if lines else layer.name, areas)
        names += self._add(self.lines, layer.name, self._chains(lines, layer), _joined)
        may_lead_out = layer.role is not None or meaning_of(layer) in (None, "doors", "exits")
        self.exits += [
            name
            for name in names
            if layer.role == "exits" or (may_lead_out and self._by_rim.covers(self.lines.get(name)))
        ]

    def add_zones(self, name: str, areas: Shapes) -> list[str]:
        """Name `areas`, and return the names of the parts."""
        return self._add(self.zones, name, areas, shapely.union_all)

    def add_doors(self, doors: Sequence[Door]) -> None:
        """Doors without a name are `door-1`, `door-2`, … and the outer ones `exit-1`, …"""
        groups: dict[tuple[bool, str], list[Door]] = {}
        for door in doors:
            if door.line is not None:
                name = door.name or ("exit" if door.is_outer else "door")
                groups.setdefault((not door.name, name), []).append(door)
        for (_, name), own in sorted(groups.items(), key=lambda group: group[0][0]):
            most = len(own) if any(door.is_outer for door in own) else _MOST_DOORS
            names = self._add(self.lines, name, [door.line for door in own], _joined, most)
            self.exits += [name for name, door in zip(names, own, strict=False) if door.is_outer]
        if lost := [door.shape for door in doors if door.line is None]:
            note(f"left out {counted(lost, 'door')} by no wall of the floor, {first(lost)}")

    def _beyond(self, areas: Shapes) -> Shapes:
        parts = shapely.get_parts(
            [area - self._span for area in areas if not self._span.covers(area)]
        )
        return [part for part in parts if not part.buffer(-JOIN_DISTANCE).is_empty]

    def _chains(self, lines: Shapes, layer: Layer) -> Shapes:
        if not lines:
            return []
        chains = list(shapely.get_parts(shapely.line_merge(_joined(lines), directed=True)))
        tree = shapely.STRtree(lines)
        chains.sort(key=lambda chain: tree.query_nearest(chain.centroid).min())
        for chain in chains:
            if not self._floor.dwithin(chain, JOIN_DISTANCE):
                raise InputError(
                    f"a line of {layer}, {first([chain])}, is {chain.distance(self._floor):.3g} m "
                    "off the floor; move it onto its wall, or ignore the layer"
                )
        return chains

    def _add(
        self,
        names: dict[str, Any],
        name: str,
        shapes: Shapes,
        join: Callable[..., Any],
        most: int = _MOST_NUMBERED,
    ) -> list[str]:
        """Name the shapes together, and each by its number. Returns the names of the parts."""
        if not shapes:
            return []
        name = self._free(name)
        names[name] = join(shapes)
        if not 1 < len(shapes) <= most:
            return [name]
        parts = [self._free(f"{name}-{number}") for number in range(1, len(shapes) + 1)]
        names.update(zip(parts, shapes, strict=True))
        return parts

    def _free(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted} ({number})"
        self._taken.add(name)
        return name


def _joined(lines: Shapes) -> shapely.Geometry:
    return shapely.multilinestrings(shapely.get_parts(lines))
