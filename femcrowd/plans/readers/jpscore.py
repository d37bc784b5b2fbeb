"""The geometry of JPScore (JuPedSim up to 0.9): subrooms that lie in planes, joined by doors."""

from collections import Counter
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, norm
from femcrowd.errors import InputError, located, note
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, inland
from femcrowd.plans.noding import node_segments
from femcrowd.plans.readers.drawing import Layer, Source
from femcrowd.plans.readers.site import Site, as_name, numbered, require_own_units
from femcrowd.plans.shapes import segments_of
from femcrowd.plans.stairways import Built, Shape, Stairway, stair_layer
from femcrowd.plans.units import metres_per_unit

_FLAT = 0.05  # m; heights this close are one
_LARGEST_LANDING = 25.0  # m²
_DOORSTEP = 0.5  # m; the floor that is added where a flight ends in an exit
_FARTHEST = 1e9  # m


@dataclass(eq=False)
class _Subroom:
    """Its height is `plane` @ (x, y, 1). `level` stays None on a stair."""

    room: str
    caption: str
    kind: str
    plane: Floats
    area: shapely.Geometry = field(default_factory=shapely.Polygon)
    walls: Shapes = field(default_factory=list)
    doors: list["_Door"] = field(default_factory=list)
    level: str | None = None

    def heights(self, points: Floats) -> Floats:
        return points @ self.plane[:2] + self.plane[2]

    @property
    def is_flat(self) -> bool:
        return bool(np.ptp(self.heights(shapely.get_coordinates(self.area))) <= _FLAT)

    @property
    def elevation(self) -> float:
        return round(float(self.heights(shapely.get_coordinates(self.area)).mean()), 6)

    @property
    def is_landing(self) -> bool:
        """Whether it is small, and only leads from one flight to the next."""
        beyond = [side for door in self.doors for side in door.sides if side is not self]
        is_between = len(beyond) == len(self.doors) == 2 and not any(s.is_flat for s in beyond)
        return is_between and self.area.area < _LARGEST_LANDING


@dataclass(eq=False)
class _Door:
    """A crossing, which has no name, or a transition. An exit has one side."""

    name: str
    ends: Floats
    sides: list[_Subroom]


def read_jpscore(root: Element, source: Source) -> Site:
    """Flat subrooms at one height are a level. Sloping ones, with their landings, are stairs."""
    require_own_units(source)
    scale = metres_per_unit(root.get("unit", "m"))
    elements, subrooms = {}, {}
    rooms = root.findall("rooms/room")
    captions = [as_name(room.get("caption")) or f"room-{as_name(room.get('id'))}" for room in rooms]
    for room, caption in zip(rooms, numbered(captions), strict=True):
        for element in room.findall("subroom"):
            key = (room.get("id", "").strip(), element.get("id", "").strip())
            with located(f"room {key[0]}, subroom {key[1]}"):
                if key in elements:
                    raise InputError("its id is used twice; number it anew")
                plane = np.array([_number(element, n, "0") for n in ("A_x", "B_y", "C_z")])
            elements[key] = element
            own, kind = as_name(element.get("caption")), element.get("class", "").lower()
            subrooms[key] = _Subroom(caption, own, kind, plane * [1, 1, scale])
    if not subrooms:
        raise InputError("the geometry has no <subroom> in <rooms>; draw the floor")
    if root.find("transitions/file") is not None:
        raise InputError("its transitions are in another file; paste them into <transitions>")
    doors = _doors(root, subrooms, scale)
    for key, subroom in subrooms.items():
        with located(f"room {key[0]}, subroom {key[1]}"):
            _outline(subroom, elements[key], scale)
    parts = [*subrooms.values(), *_doorsteps(doors)]
    elevations = _name_levels([part for part in parts if part.is_flat and not part.is_landing])
    if not elevations:
        raise InputError("every subroom slopes; add a flat one at each end of the slope")
    layers = [layer for level in elevations for layer in _layers(level, parts, doors)]
    stairways = _stairways([part for part in parts if part.level is None], elevations)
    return Site(layers, unit=1.0, elevations=elevations, stairways=stairways, has_heights=True)


def _number(element: Element, key: str, default: str = "") -> float:
    try:
        value = float(text := element.get(key, default))
    except ValueError:
        value = np.nan
    if not abs(value) < _FARTHEST:
        raise InputError(f"{key} of <{element.tag}> is {text[:40]!r}; give a number")
    return value


def _vertices(element: Element, scale: float) -> Floats:
    points = [(_number(v, "px"), _number(v, "py")) for v in element.findall("vertex")]
    if len(set(points)) < 2:
        raise InputError(f"a <{element.tag}> needs two different vertices; add them")
    return scale * np.array(points)


def _doors(root: Element, subrooms: dict[tuple[str, str], _Subroom], scale: float) -> list[_Door]:
    transitions = root.findall("transitions/transition")
    captions = Counter(as_name(element.get("caption")) for element in transitions)
    crossings = [(room, e) for room in root.findall("rooms/room") for e in room.iter("crossing")]
    doors = []
    for room, element in [*crossings, *((root, element) for element in transitions)]:
        number, caption = as_name(element.get("id")), as_name(element.get("caption"))
        with located(f"{element.tag} {number}"):
            keys = [
                (element.get(f"room{n}_id", room.get("id", "")), element.get(f"subroom{n}_id", ""))
                for n in (1, 2)
            ]
            keys = [(a.strip(), b.strip()) for a, b in keys if "-1" not in (a.strip(), b.strip())]
            for key in (key for key in keys if key not in subrooms):
                raise InputError(f"there is no subroom {key[1]!r} in room {key[0]!r}; mend the id")
            sides = [subrooms[key] for key in dict.fromkeys(keys)]
            name = f"{'exit' if len(keys) == 1 else 'transition'}-{number}"
            name = caption if caption and captions[caption] == 1 else name
            is_named = element.tag == "transition" or len(keys) == 1
            door = _Door(name * is_named, _vertices(element, scale)[[0, -1]], sides)
            if norm(door.ends[1] - door.ends[0]) <= 2 * JOIN_DISTANCE:
                raise InputError("it has no width; move its vertices apart")
        if len(sides) == len(keys) > 0:
            doors.append(door)
            for side in sides:
                side.doors.append(door)
    return doors


def _outline(subroom: _Subroom, element: Element, scale: float) -> None:
    """A subroom closes only with its doors, whose ends stay where they are."""
    walls = [shapely.LineString(_vertices(wall, scale)) for wall in element.findall("polygon")]
    faces, subroom.walls = _faces([door.ends for door in subroom.doors], walls)
    shells = shapely.polygons(shapely.get_exterior_ring(faces))
    islands = shapely.STRtree(shells).query(shells, "contains_properly")[1]
    area = shapely.union_all(np.delete(faces, islands))
    if area.is_empty:
        lines = [*subroom.walls, *(shapely.LineString(door.ends) for door in subroom.doors)]
        ends = shapely.get_coordinates(shapely.multilinestrings(lines).boundary) if lines else []
        where = "".join(f" at {checks.place(end)}" for end in ends[:1])
        raise InputError(f"its walls and doors do not close{where}; join them")
    for obstacle in element.findall("obstacle"):
        paths = [_vertices(part, scale) for part in obstacle.findall("polygon")]
        if len(paths) == 1 and obstacle.get("closed", "1") == "1":
            paths = [np.vstack([paths[0], paths[0][:1]])]
        solids, rims = _faces([], [shapely.LineString(path) for path in paths])
        area, subroom.walls = area - shapely.union_all(solids), [*subroom.walls, *rims]
    if area.is_empty:
        raise InputError("its obstacles cover it; remove them")
    subroom.area = area


def _faces(doors: list[Floats], walls: Shapes) -> tuple[np.ndarray, Shapes]:
    """The faces between `doors` and `walls`, and the walls as they were joined."""
    segments = np.concatenate([np.reshape(doors, (-1, 2, 2)), *map(segments_of, walls)])
    if not len(segments):
        return np.empty(0, object), []
    is_wall = np.arange(len(segments)) >= len(doors)
    graph = node_segments(segments, is_wall.astype(int), JOIN_DISTANCE / 2)
    edges = np.sort(graph.segments, axis=1)
    lines = shapely.linestrings(graph.points[np.unique(edges, axis=0)])
    open_edges = set(map(tuple, edges[graph.labels == 0].tolist()))
    kept = [graph.points[[a, b]] for a, b in edges.tolist() if (a, b) not in open_edges]
    return shapely.get_parts(shapely.polygonize(lines)), [*map(shapely.LineString, kept)]


def _doorsteps(doors: list[_Door]) -> list[_Subroom]:
    """A stair must end on a level, so an exit at its end moves onto a strip of flat floor."""
    added = []
    for door in [door for door in doors if len(door.sides) == 1 and not door.sides[0].is_flat]:
        flight, step = door.sides[0], door.ends[1] - door.ends[0]
        out = _DOORSTEP * step[::-1] * [1, -1] / norm(step)
        if shapely.intersects_xy(flight.area, *(door.ends.mean(axis=0) + out / 10)):
            out = -out
        plane = np.array([0, 0, flight.heights(door.ends).mean().round(2)])
        area = shapely.Polygon([*door.ends, *(door.ends[::-1] + out)])
        added.append(_Subroom(f"{flight.room} outside", "", "", plane, area, doors=[door]))
        doors.append(_Door(door.name, door.ends + out, [added[-1]]))
        door.name, door.sides = "", [flight, added[-1]]
    if added:
        note(
            f"exits at the end of a flight were moved {_DOORSTEP:g} m out, onto flat floor that "
            f"was added for them: {len(added)}, with {sum(a.area.area for a in added):.3g} m²"
        )
    return added


def _name_levels(flat: list[_Subroom]) -> dict[str, float]:
    """Each level is named after its largest room. Returns their elevations."""
    groups: list[list[_Subroom]] = []
    for part in sorted(flat, key=lambda part: part.elevation):
        if not groups or part.elevation - groups[-1][0].elevation > _FLAT:
            groups.append([])
        groups[-1].append(part)
    largest = []
    for group in groups:
        areas = Counter[str]()
        for part in group:
            areas[part.room] += part.area.area
        largest.append(max(areas, key=areas.__getitem__))
    for group, name in zip(groups, numbered(largest), strict=True):
        for part in group:
            part.level = name
    return {group[0].level or "": group[0].elevation for group in groups}


def _layers(level: str, parts: list[_Subroom], doors: list[_Door]) -> list[Layer]:
    own = [part for part in parts if part.level == level]
    floor = shapely.union_all([part.area for part in own])
    walls = inland([wall for part in own for wall in part.walls], floor)
    layers = [
        Layer("floor", [*shapely.get_parts(floor)], anonymous=True, role="floor"),
        Layer("walls", walls, role="walls"),
    ]
    zones: dict[str, Shapes] = {}
    captions = Counter(part.caption for part in parts)
    for part in own:
        zones.setdefault(part.room, []).append(part.area)
        if part.caption not in ("", part.room) and captions[part.caption] == 1:
            zones.setdefault(part.caption, []).append(part.area)
    for name, areas in zones.items():
        # A level is a zone already, unless it is the only one.
        if name != level or len(areas) < len(own) or len(own) == len(parts):
            layers.append(Layer(name, [*shapely.get_parts(shapely.union_all(areas))], role="zones"))
    for door in doors:
        levels = {side.level for side in door.sides}
        if door.name and levels == {level}:
            role = "exits" if len(door.sides) == 1 else "lines"
            layers.append(Layer(door.name, [shapely.LineString(door.ends)], role=role))
        elif level in levels and len(levels - {None}) == 2:
            note(
                f"the door at {checks.place(door.ends.mean(axis=0))} is closed, as it joins flat "
                "subrooms at different heights; put a sloping one between them",
                important=True,
            )
    for layer in layers:
        layer.level = level
    return [layer for layer in layers if layer.shapes]


def _stairways(parts: list[_Subroom], elevations: dict[str, float]) -> list[Stairway]:
    ways: list[Stairway] = []
    left = dict.fromkeys(parts)
    while left:
        members = [left.popitem()[0]]
        for member in members:
            for side in (side for door in member.doors for side in door.sides if side in left):
                members.append(side)
                del left[side]
        flights = [member for member in members[::-1] if not member.is_flat]
        name = min(flight.caption for flight in flights) or flights[0].room
        ends: dict[str, Shapes] = {}
        for door in (door for member in members for door in member.doors):
            for level in filter(None, (side.level for side in door.sides)):
                ends.setdefault(level, []).append(shapely.LineString(door.ends))
        levels = sorted(ends, key=elevations.__getitem__)
        lines = [shapely.line_merge(shapely.multilinestrings(ends[level])) for level in levels]
        if len(levels) != 2 or any(line.geom_type != "LineString" for line in lines):
            note(
                f"left out the slope {name!r}, of {sum(m.area.area for m in members):.4g} m², as "
                "it does not lead from one door of a level to one door of another",
                important=True,
            )
            continue
        kinds = {flight.kind for flight in flights}
        kind = "escalator" if kinds & {"escalator_up", "escalator_down"} else "stair"
        kind = kind if any("stair" in k or "escalator" in k for k in kinds) else "ramp"
        order = slice(None, None, -1 if "escalator_down" in kinds else 1)
        (first, second), ends_in_plan = levels[order], [np.array(k.coords)[[0, -1]] for k in lines]
        surfaces = [surface for member in members for surface in _surfaces(member, elevations)]
        shape = Shape(np.array(ends_in_plan[order]), surfaces, _FLAT)
        heights = (elevations[first], elevations[second])
        ways.append(Built(stair_layer(name, kind), (first, second), kind, shape, heights))
    return ways[::-1]


def _surfaces(part: _Subroom, elevations: dict[str, float]) -> list[Floats]:
    """Planes are typed to a few digits, so the corners at a door take the height beyond it."""
    pieces = shapely.get_parts(part.area)
    if shapely.get_num_interior_rings(pieces).any():
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(part.area))
    surfaces = []
    for piece in pieces:
        corners = shapely.get_coordinates(piece.exterior)[:-1]
        z = np.full(len(corners), part.elevation) if part.is_flat else part.heights(corners)
        for door in part.doors:
            at = shapely.dwithin(shapely.LineString(door.ends), shapely.points(corners), 0.01)
            if flat := [side for side in door.sides if side.is_flat]:
                z[at] = elevations.get(flat[0].level or "", flat[0].elevation)
            else:
                z[at] = np.mean([side.heights(corners[at]) for side in door.sides], axis=0)
        surfaces.append(np.column_stack([corners, z]))
    return surfaces
