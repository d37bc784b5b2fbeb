"""Gives the layers of a drawing their roles, and makes the parts of a plan from them."""

import fnmatch
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import shapely

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.plans import linework
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, counted, first

ROLES = ("floor", "holes", "pillars", "walls", "lines", "zones", "ignore")
NAMED = "named"  # lines or zones, by their shape
_MOST_NUMBERED = 30  # parts of a layer that get names of their own
_MOST_GUESSED = 200  # shapes of a layer that becomes a name unasked

# JuPedSim's and hughes2d's layers, and plain words.
_CONVENTIONS = {
    "floor": ("*walkablearea*", "walkable", "walkable?area", "domain", "floor", "outline"),
    "holes": ("*obstacles", "obstacle", "obstacle[ _0-9-]*", "hole", "holes"),
    "pillars": ("pillar", "pillars", "column", "columns"),
    "walls": ("innerwalls", "wall", "walls"),
    "zones": ("zone", "zones", "zone_*", "jps-distributions", "distributions", "jps-waypoints"),
    NAMED: ("exit", "exits", "jps-exits", "door", "doors", "entrance", "entrances", "line"),
    "ignore": ("jps-journeys", "defpoints"),
}


@dataclass
class Layer:
    """The polylines and polygons that share a name in a file.

    Attributes:
        kind: what the file calls them besides their name, such as "obstacle".
        anonymous: whether the name is only a number or a default.
    """

    name: str
    shapes: Shapes = field(default_factory=list)
    kind: str = ""
    hidden: bool = False
    anonymous: bool = False
    role: str | None = None

    def __str__(self) -> str:
        return f"layer {self.name!r}"

    def move(self, function: Callable[[Floats], Floats]) -> None:
        """Apply `function` to every point."""
        self.shapes = [shapely.transform(shape, function) for shape in self.shapes]


def listed(layers: Iterable[Layer]) -> str:
    """The names of `layers`, for a message."""
    names = [repr(layer.name) for layer in layers]
    return ", ".join(names[:40]) + (f" and {len(names) - 40} more" if len(names) > 40 else "")


def assign_roles(layers: list[Layer], choice: Any) -> None:
    """Set the roles that `choice` gives, {role: names or patterns}, then those of convention."""
    choice = checks.named(choice, "layers")
    exact = set()
    for role, names in choice.items():
        checks.known(role, ROLES, "role of a layer")
        for name in names if checks.is_list(names) else [names]:
            checks.name(name, f"each layer for {role}")
            same = [layer for layer in layers if name.casefold() == layer.name.casefold()]
            matches = same or [layer for layer in layers if _matches(layer, [name])]
            if not matches:
                checks.known(name, [layer.name for layer in layers], "layer")
            for layer in matches:
                if same and layer.name in exact and layer.role != role:
                    raise InputError(f"{layer} is given as {layer.role} and as {role}; choose one")
                if same or layer.role is None:
                    layer.role = role
            exact |= {layer.name for layer in same}
    for layer in layers:
        for role, patterns in _CONVENTIONS.items():
            overruled = role == "floor" and "floor" in choice
            if layer.role is None and not overruled and _matches(layer, patterns):
                layer.role = role


def _matches(layer: Layer, patterns: Iterable[str]) -> bool:
    return any(
        fnmatch.fnmatchcase(label.strip().casefold(), pattern.casefold())
        for label in (layer.name, layer.kind)
        for pattern in patterns
        if label
    )


def plan_parts(layers: list[Layer], outline: shapely.Geometry, strays: Shapes) -> dict[str, Any]:
    """`Plan`'s keywords from the layers that are not the floor. `strays` are the floor's lines."""
    parts: dict[str, Any] = {"holes": [], "pillars": {}, "walls": [], "lines": {}, "zones": {}}
    open_lines = [("the floor", strays, True)]
    for layer in layers:
        if layer.role in ("holes", "pillars", "walls"):
            areas, lines = linework.enclosed(layer.shapes, str(layer))
            areas = _on_floor(areas, outline, str(layer))
            if layer.role == "pillars" and areas:
                parts["pillars"][layer.name] = shapely.union_all(areas)
            else:
                parts["holes"] += areas
            open_lines.append((str(layer), lines, layer.role != "walls"))
    floor = outline.difference(shapely.union_all([*parts["holes"], *parts["pillars"].values()]))
    if floor.area == 0:
        solid = listed(layer for layer in layers if layer.role in ("holes", "pillars", "walls"))
        raise InputError(f"the closed shapes of {solid} cover the floor; give them another role")
    inland = floor.buffer(-JOIN_DISTANCE)
    for what, lines, is_surprise in open_lines:
        walls = [line for line in lines if line.intersects(inland)]
        parts["walls"] += walls
        if walls and is_surprise:
            note(f"took {counted(walls, 'open line')} of {what} as thin walls, {first(walls)}")
        if lost := [line for line in lines if not line.intersects(inland)]:
            note(f"left out {counted(lost, 'line')} of {what} on or behind walls, {first(lost)}")
    unused = []
    for layer in layers:
        if layer.role in ("lines", "zones", NAMED):
            _add_names(parts, layer, floor)
        elif layer.role is None and layer.shapes:
            if _may_be_a_name(layer, floor):
                _add_names(parts, layer, floor)
            else:
                unused.append(layer)
    if guessed := [layer for layer in layers if layer.role is None and layer.shapes]:
        mend = "give obstacles and walls their role with the option layers"
        if taken := [layer for layer in guessed if layer not in unused]:
            note(f"took {listed(taken)} as lines and zones, which people walk over; {mend}")
        if unused:
            note(f"left out {listed(unused)}; {mend}")
    return parts


def _may_be_a_name(layer: Layer, floor: shapely.Geometry) -> bool:
    if layer.hidden or layer.anonymous or len(layer.shapes) > _MOST_GUESSED:
        return False
    fits = shapely.dwithin(layer.shapes, floor, JOIN_DISTANCE) & shapely.is_simple(layer.shapes)
    return bool(fits.all())


def _add_names(parts: dict[str, Any], layer: Layer, floor: shapely.Geometry) -> None:
    areas: Shapes = []
    lines = [shape.boundary if shape.area else shape for shape in layer.shapes if shape.length]
    if layer.role != "lines":
        areas, rest = linework.enclosed(layer.shapes, str(layer))
        if layer.role == "zones" and not areas:
            linework.require_closed(rest, shapely.Polygon(), str(layer))
        if areas or not rest:  # otherwise the lines keep the direction that they were drawn in
            lines = rest
        if layer.role == "zones" and lines:
            note(f"left out {counted(lines, 'open line')} of {layer}, {first(lines)}")
            lines = []
    zones = _on_floor(areas, floor, str(layer))
    _number(parts["zones"], f"{layer.name}-zone" if lines else layer.name, zones, shapely.union_all)
    if lines:
        drawn = shapely.multilinestrings(shapely.get_parts(lines))
        chains = list(shapely.get_parts(shapely.line_merge(drawn, directed=True)))
        chains.sort(key=lambda chain: int(shapely.distance(chain.centroid, lines).argmin()))
        for chain in chains:
            if not chain.dwithin(floor, JOIN_DISTANCE):
                raise InputError(
                    f"a line of {layer}, {first([chain])}, is {chain.distance(floor):.3g} m off "
                    "the floor; move it onto its wall, or ignore the layer"
                )
        _number(parts["lines"], layer.name, chains, shapely.multilinestrings)


def _number(names: dict[str, Any], name: str, shapes: Shapes, join: Callable[..., Any]) -> None:
    """Name the shapes together, and each by its number."""
    if shapes:
        names[name] = join(shapes)
    if 1 < len(shapes) <= _MOST_NUMBERED:
        for number, shape in enumerate(shapes, 1):
            names.setdefault(f"{name}-{number}", shape)


def _on_floor(areas: Shapes, floor: shapely.Geometry, what: str) -> Shapes:
    shares = shapely.area(shapely.intersection(areas, floor)) if areas else []
    if lost := [area for area, share in zip(areas, shares, strict=True) if share == 0]:
        note(f"left out {counted(lost, 'shape')} of {what} outside the floor, {first(lost)}")
    return [area for area, share in zip(areas, shares, strict=True) if share > 0]
