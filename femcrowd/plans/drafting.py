"""The floor of a drawing from CAD or SVG: inside an outline, or else between its walls."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.errors import InputError, collected_notes, note, retell
from femcrowd.plans import linework
from femcrowd.plans.architects.enclosure import Enclosure, enclose
from femcrowd.plans.architects.masonry import footprints, spacings
from femcrowd.plans.architects.parts import sort_parts
from femcrowd.plans.architects.survey import survey
from femcrowd.plans.architects.swings import find_swings
from femcrowd.plans.architects.vocabulary import meaning, meaning_of
from femcrowd.plans.doors import THICKEST_WALL
from femcrowd.plans.floors import Floor
from femcrowd.plans.gaps import is_scaled_model
from femcrowd.plans.linework import JOIN_DISTANCE, Shapes, counted, first, sized
from femcrowd.plans.readers.drawing import Layer, listed, merged, shapes_of, with_role
from femcrowd.plans.roles import NAMED, SOLID, tell_unread
from femcrowd.plans.segments import Segments, left_of
from femcrowd.plans.units import WIDEST_SITE

_MOST_POINTS = 500_000  # of walls
_NARROWEST_LANE = 0.39  # m
_MOST_GUESSED = 30  # shapes of an unknown layer that becomes a name among an architect's

Attempt = tuple[Floor | InputError, list[str]]


def drafted_floor(layers: list[Layer]) -> Floor:
    """A plan that is drawn for a simulator is read by its outline, and any other by its walls."""
    if not layers:
        raise InputError("the drawing's model space is empty; draw the plan there")
    built = _with_meanings([layer for layer in layers if not layer.hidden])
    walls = with_role(built, "walls")
    has_swings = bool(
        find_swings(shapes_of(with_role(built, "doors", "openings")), False)
        or find_swings(shapes_of(walls or _candidates(built)), True)
    )
    if with_role(layers, "floor"):
        is_plain = len(walls) <= len(with_role(layers, "walls"))
        is_plain &= not (has_swings or with_role(layers, "windows") or _are_faces(walls))
        return _by_outline(layers) if is_plain else _by_walls(built)
    walled = _attempt(_by_walls, built) if has_swings else None
    if walled and isinstance(walled[0], Floor):
        return _taken(walled)
    outlined = _attempt(_by_outline, layers)
    plain = outlined[0] if isinstance(outlined[0], Floor) else None
    if plain and not _has_two_faces(plain):
        return _taken(outlined)
    walled = walled or _attempt(_by_walls, built)
    if isinstance(found := walled[0], Floor):
        is_sure = bool(walls) or any(door.is_outer or door.name for door in found.doors)
        is_sure &= not plain or found.outline.area > plain.outline.area / 2
    else:
        is_sure = bool(walls) and not plain
    return _taken(walled if is_sure else outlined)


def _attempt(read: Callable[[list[Layer]], Floor], layers: list[Layer]) -> Attempt:
    with collected_notes() as notes:
        try:
            return read(layers), notes
        except InputError as error:
            return error, notes


def _taken(attempt: Attempt) -> Floor:
    floor, notes = attempt
    retell(notes)
    if isinstance(floor, InputError):
        raise floor
    return floor


def _with_meanings(layers: list[Layer]) -> list[Layer]:
    """Copies in which the names of layers and blocks settle what the user has not."""
    copies = []
    for layer in layers:
        role, meant = layer.role, meaning_of(layer)
        is_fitting = meaning(layer.block) in ("doors", "windows")
        if role is None or (role == NAMED and meant) or (is_fitting and role in ("walls", "doors")):
            role = meant
        # The doors of "A-DOOR" are numbered, and those of a plain "door" or "exit" keep its name.
        is_nameless = role in ("doors", "openings") and (layer.role != NAMED or is_fitting)
        if role == "exits" and layer.role is None:  # it may hold signs and arrows too
            role = "doors"
        copies.append(replace(layer, role=role, anonymous=layer.anonymous or is_nameless))
    return copies


def _candidates(layers: list[Layer]) -> list[Layer]:
    """The layers that could hold the whole plan, where no name says which does."""
    free = [k for k in with_role(layers, None, "walls") if not k.hidden]
    free = merged([k for k in free if k.name.casefold() != "innerwalls"])
    wide = [k for k in free if shapely.GeometryCollection(k.shapes).convex_hull.area > 1e-3]
    likely = [k for k in wide if k.role or meaning(k.name) in (None, "walls")]
    return likely or wide


def _the_one(layers: list[Layer], role: str) -> list[Layer]:
    """`layers`, with `role` given to the only one that could have it."""
    if len(names := {layer.name for layer in _candidates(layers)}) != 1:
        raise InputError(
            "cannot tell which layer outlines the floor or holds the walls; name one of "
            f"{listed(_candidates(layers) or layers)} with --layer floor=NAME or --layer "
            f'walls=NAME, or in a scenario with layers = {{ floor = "NAME" }}. {survey(layers)}'
        )
    note(f"took layer {min(names)!r} as the {role}")
    return [
        replace(k, role=role)
        if k.name in names and k.role in (None, "walls") and not k.hidden
        else k
        for k in layers
    ]


def _by_outline(layers: list[Layer]) -> Floor:
    is_named = bool(with_role(layers, "floor"))
    layers = merged(layers if is_named else _the_one(layers, "floor"))
    for layer in with_role(layers, None):
        if not layer.hidden and meaning(layer.name) == "pillars":
            layer.role = "holes"
            note(f"took {layer} as columns")
    tell_unread(layers)
    for layer in with_role(layers, "holes", "pillars", "walls"):
        if layer.bands:
            note(
                f"took {counted(layer.bands, 'wide polyline')} of {layer} by the centre line, "
                f"{first(layer.bands)}; draw the outline of a thick wall"
            )
    floors = with_role(layers, "floor")
    what = f"layer {listed(floors)}"
    areas, strays = linework.enclosed(shapes_of(floors), what, is_floor=True)
    outline = linework.nested(areas, what, is_named) if areas else shapely.Polygon()
    linework.require_closed(strays, outline, what)
    if outline.is_empty:
        raise InputError(f"{what} holds no closed outline. {survey(layers)}")
    has_holes = shapely.get_num_interior_rings(shapely.get_parts(outline)).any()
    width = 2 * outline.area / outline.length
    if not is_named and width < THICKEST_WALL and (has_holes or _is_hollow(outline)):
        flag = f"={floors[0].name}"
        raise InputError(
            f"the outlines of {what} enclose a strip {width:.2g} m wide, {first([outline])}, which "
            f"may be a wall; say which with --layer walls{flag} or --layer floor{flag}"
        )
    floor = Floor(outline, layers)
    floor.add_solids(strays)
    return floor


def _is_hollow(outline: shapely.Geometry) -> bool:
    """Whether a strip runs round a space that is far larger than itself."""
    return bool(outline.convex_hull.area > max(4 * outline.area, 25))


def _has_two_faces(floor: Floor) -> bool:
    """Whether a second line runs just inside most of the outline, as the inner face of a wall."""
    shells = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(floor.outline)))
    rim = Segments(list(shapely.orient_polygons(shells)))
    lines = Segments(shapes_of(with_role(floor.layers, "floor")))
    inward = left_of(rim.directions)
    gaps, _ = lines.cast(rim.ends.mean(axis=1), inward, 1.5 * THICKEST_WALL, JOIN_DISTANCE)
    return bool(rim.lengths[np.isfinite(gaps)].sum() > rim.lengths.sum() / 2)


def _are_faces(walls: list[Layer]) -> bool:
    """Whether most open lines of `walls` come in pairs that nobody could walk between."""
    lines = [shape for shape in shapes_of(walls) if not shape.area]
    if not lines or is_scaled_model(shapely.GeometryCollection(lines)):
        return False
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))
    gaps = spacings(list(chains[~shapely.is_closed(chains)]), THICKEST_WALL)[:, 0]
    return bool(np.median(gaps) < _NARROWEST_LANE)


def _doubt_outlines(layers: list[Layer], found: Enclosure) -> None:
    """The walls may be those of a room in a hall that an unknown layer outlines."""
    for layer in with_role(layers, None):
        rings = [s if s.area else s.convex_hull for s in layer.shapes if s.area or s.is_closed]
        wide = [ring for ring in rings if ring.area > 2 * found.floor.area]
        if wide := [ring for ring in wide if ring.covers(found.floor)]:
            doubt = (
                f"the walls enclose {found.floor.area:.4g} m², but round them {layer} has "
                f"{sized(wide, 'outline')}; say which is meant with --layer floor={layer.name} "
                f"or --layer ignore={layer.name}"
            )
            if not found.doors:
                raise InputError(doubt)
            note(doubt, important=True)


def _by_walls(layers: list[Layer]) -> Floor:
    floors = with_role(layers, "floor")
    if not floors and not with_role(layers, "walls"):
        layers = _the_one(layers, "walls")
    layers = merged(layers)
    tell_unread([layer for layer in layers if layer.role not in ("annotation", "furniture")])
    _require_one_storey(layers)
    _tell_roles(layers)
    parts = sort_parts(layers)
    try:
        found = enclose(parts, _given_outline(floors), any(layer.is_chosen for layer in floors))
    except InputError as error:
        raise InputError(
            f"{error}, or name more layers with --layer walls=NAME. {survey(layers)}"
        ) from None
    if not floors:
        _doubt_outlines(layers, found)
    floor = Floor(found.floor, [], walls=found.thin, doors=found.doors)
    for layer in with_role(layers, "holes"):
        solid, thin, _ = footprints(layer.shapes)
        floor.holes += linework.on_floor(list(shapely.get_parts(solid)), found.floor, str(layer))
        floor.walls += thin
    floor.walls = linework.inland(floor.walls, floor.walkable())
    strays = {id(door.shape) for door in parts.strays}
    placed = {id(door.shape) for door in parts.doors} - strays
    near = found.floor.buffer(JOIN_DISTANCE)
    shapely.prepare(near)
    for layer in layers:
        rest = [shape for shape in layer.shapes if id(shape) not in placed]
        if layer.role in ("lines", "zones", NAMED):
            floor.layers.append(layer)
        elif layer.role == "exits":
            if lost := [shape for shape in rest if not near.intersects(shape)]:
                note(
                    f"left out {counted(lost, 'exit')} of {layer} off the floor, {first(lost)}",
                    important=True,
                )
            floor.layers.append(replace(layer, shapes=[s for s in rest if near.intersects(s)]))
        elif layer.role == "doors" and (rest := [s for s in rest if id(s) in strays]):
            floor.layers.append(replace(layer, shapes=rest, role=None))
        elif layer.role == "stairs" and (treads := _stairs(layer.shapes, near)):
            floor.layers.append(replace(layer, shapes=treads))
        elif layer.role is None:
            is_name = len(rest) <= _MOST_GUESSED and shapely.covers(near, rest).all()
            # An architect's stray line along a wall must not pass for an exit.
            is_name &= not parts.swings or all(shape.area or shape.is_closed for shape in rest)
            floor.layers.append(replace(layer, anonymous=layer.anonymous or not is_name))
    return floor


def _require_one_storey(layers: list[Layer]) -> None:
    if (
        count := shapely.get_num_coordinates(shapes_of(with_role(layers, "walls"))).sum()
    ) > _MOST_POINTS:
        raise InputError(
            f"the walls have {count:,} points, and the limit is {_MOST_POINTS:,}; export one storey"
        )
    built = [layer for layer in with_role(layers, *SOLID, "windows") if layer.shapes]
    if not (walls := shapes_of(with_role(built, "walls") or with_role(layers, "floor"))):
        return
    middle = np.median(shapely.get_coordinates(walls), axis=0)
    for layer in built:
        points = shapely.get_coordinates(layer.shapes)
        for point in points[abs(points - middle).max(axis=1) > WIDEST_SITE][:1]:
            raise InputError(
                f"{layer} reaches {checks.place(point)}, over {WIDEST_SITE // 1000} km from the "
                "walls; remove what is there"
            )


def _stairs(lines: Shapes, floor: shapely.Geometry) -> Shapes:
    """The area that each run of treads covers."""
    if not lines:
        return []
    reach = THICKEST_WALL / 3
    joined = shapely.union_all(shapely.buffer(lines, reach, cap_style="square", join_style="mitre"))
    shells = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(joined)))
    runs = shapely.get_parts(shapely.buffer(shells, -reach - 1e-3, join_style="mitre"))
    return [run.simplify(JOIN_DISTANCE) for run in runs if (run & floor).area > THICKEST_WALL]


def _given_outline(floors: list[Layer]) -> shapely.Geometry | None:
    """Where each room has an outline, one inside another is an area too, and no hole."""
    if not floors:
        return None
    what = f"layer {listed(floors)}"
    try:
        areas, strays = linework.enclosed(shapes_of(floors), what, is_floor=True)
        outline = shapely.union_all(areas)
        linework.require_closed(strays, outline, what)
    except InputError as error:
        if any(layer.is_chosen for layer in floors):
            raise
        note(f"left out {what}, since {error}")
        return None
    if not areas or max(area.area for area in areas) > 0.95 * outline.area:
        return linework.nested(areas, what, True) if areas else None
    inner, outer = shapely.STRtree(areas).query(np.array(areas), "within")
    sizes = shapely.area(areas)
    # The hatch of a room may leave out what its outline takes in.
    is_held = sizes[inner] < sizes[outer] / 2
    if held := [areas[number] for number in np.unique(inner[is_held])]:
        held = list(shapely.get_parts(shapely.union_all(held)))
        held.sort(key=lambda area: -area.area)
        note(
            f"took as floor {sized(held, 'outline')}, inside others of {what}; if one is a void, "
            "put it on a layer named holes",
            important=True,
        )
    return outline


def _tell_roles(layers: list[Layer]) -> None:
    roles = ("walls", "pillars", "doors", "openings", "windows")
    taken = [f"{listed(own)} as {role}" for role in roles if (own := with_role(layers, role))]
    if taken:
        note(f"read the drawing by its walls, with {'; '.join(taken)}")
    if furniture := with_role(layers, "furniture"):
        note(
            f"left out the furniture of {listed(furniture)}, so people walk through it; "
            "the role holes makes a layer solid"
        )
    if annotation := with_role(layers, "annotation"):
        note(f"left out {listed(annotation)}, which are named like no part of this floor")
