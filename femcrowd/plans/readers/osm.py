"""OpenStreetMap's Simple Indoor Tagging, from features of GeoJSON or of its own XML."""

import re
from dataclasses import replace
from typing import Any

import shapely

from femcrowd.arrays import Floats
from femcrowd.errors import note
from femcrowd.plans.doors import THICKEST_WALL
from femcrowd.plans.linework import JOIN_DISTANCE, counted, is_area
from femcrowd.plans.readers.drawing import Layer, listed, shapes_of, with_role
from femcrowd.plans.readers.features import Feature, number_in, rough_scale, scaled
from femcrowd.plans.readers.site import Site, as_name, close_seams, mend_polygons
from femcrowd.plans.stairways import STOREY_HEIGHT, Stairway, Steps, stacked_wells, stair_layer

ENTRANCE_WIDTH = 1.8  # m; of a main entrance that states none
_WIDTHS = {"stair": 1.5, "ramp": 1.5, "escalator": 1.0}  # m; of those that state none
_ROLES = {
    "room": "rooms",
    "corridor": "floor",
    "area": "floor",
    "wall": "walls",
    "column": "pillars",
}
_BARRIERS = ("wall", "fence", "handrail", "railing", "guard_rail")
# Any of these keys shows that a feature is the map's own, and was not added by the user.
_MAP_KEYS = {
    *("@id", "osm_id", "amenity", "barrier", "building", "building:part", "highway", "indoor"),
    *("landuse", "leisure", "natural", "public_transport", "railway", "route", "shop"),
}


def is_indoor(features: list[Feature]) -> bool:
    """Whether `features` are an indoor map."""
    return any(feature["indoor"] in ("room", "corridor", "area", "level") for feature in features)


def site_of(features: list[Feature], crs: Any, unit: float | None) -> Site:
    """The rooms, doors and stairs among `features`. Streets and the like are ignored."""
    scale = rough_scale(features, unit)
    layers = [_layer(feature) for feature in features]
    mend_polygons(layers)
    _outline_bare_levels(features, layers)
    floored = (f for f, k in zip(features, layers, strict=True) if k.role in ("floor", "rooms"))
    levels = list(dict.fromkeys(level for feature in floored for level in feature.levels))
    heights = {level: STOREY_HEIGHT * n for level in levels if (n := number_in(level)) is not None}
    levels.sort(key=lambda level: heights.get(level, 0))
    placed, adrift = [], []
    for feature, layer in zip(features, layers, strict=True):
        if layer.role == "ignore" or not levels:
            placed += [replace(layer, level=level) for level in feature.levels or (None,)]
        elif feature.levels:
            placed += [replace(layer, level=level) for level in feature.levels]
        elif layer.shapes:
            adrift.append(layer)
    placed.sort(key=lambda layer: heights.get(layer.level or "", 0))
    floors = {
        level: shapely.union_all(
            shapes_of(k for k in with_role(placed, "floor", "rooms") if k.level == level)
        )
        for level in levels
    }
    _tell_ignored(layers, scale)
    placed += _given_a_level(adrift, floors, heights, scale)
    close_seams(placed, JOIN_DISTANCE / scale.max())
    stairways = _steps(features, floors, scale)
    wells = [
        layer
        for layer in placed
        if layer.kind == "stairs"
        and not any(s.intersects(way.layer.shapes[0]) for s in layer.shapes for way in stairways)
    ]
    stairways += stacked_wells(wells, levels)
    return Site([k for k in placed if k.shapes], crs=crs, elevations=heights, stairways=stairways)


def _layer(feature: Feature) -> Layer:
    """A feature with its role. Its kind lets the user give all rooms, say, another role."""
    kind, own = feature["indoor"], feature.layer()
    name = feature.name or as_name(feature.tags.get("ref"))
    areas = [shapely.Polygon(s) if _is_ring(s) else s for s in own.shapes]
    areas = [*filter(is_area, areas)]
    is_well = feature["stairs"] or {feature["room"], feature["highway"], kind} & {"stairs", "steps"}
    if feature["role"]:
        return own
    if (feature["door"] or feature["entrance"] or kind == "door") and kind not in _ROLES:
        return _door(feature)
    if feature.tags.get("door") == "no" and not own.shapes:  # an opening with no leaf
        return _door(feature)
    if areas and is_well and (kind or feature.levels):
        role = "rooms" if kind == "room" else "floor"
        return Layer(name or "stairs", areas, "stairs", role=role)
    if kind in ("wall", "column") or (feature["barrier"] in _BARRIERS and feature.levels):
        kind = kind if kind in _ROLES else "wall"
        return Layer(name or kind, own.shapes, kind, role=_ROLES[kind])
    if areas and kind in _ROLES:
        return Layer(name or f"unnamed {kind}", areas, kind, anonymous=not name, role=_ROLES[kind])
    if _MAP_KEYS & feature.tags.keys() or re.match("(node|way|relation)/", feature["id"]):
        kind = "level" if kind == "level" else feature["railway"] or feature["highway"] or own.kind
        return Layer(name or f"unnamed {kind}", own.shapes, kind, anonymous=not name, role="ignore")
    return own


def _is_ring(shape: shapely.Geometry) -> bool:
    return shape.geom_type == "LineString" and shape.is_closed and len(shape.coords) > 3


def _door(feature: Feature) -> Layer:
    kind = "entrance" if feature["entrance"] else "door"
    width = _length(feature["width"] or feature["door:width"] or feature["est_width"])
    if width is None:
        width = ENTRANCE_WIDTH if feature["entrance"] == "main" else None
        note("doors with no width are taken as 0.9 m wide, and main entrances as 1.8 m")
    name = feature.name or "entrance" * (kind == "entrance")
    return Layer(name or kind, feature.shapes, kind, anonymous=not name, role="doors", width=width)


def _length(text: str) -> float | None:
    """A tag such as "1.2", "1,2 m", "90 cm" or "3'6\\"", in metres."""
    if feet := re.fullmatch(r"(\d{1,3}) ?' ?(?:(\d{1,2}) ?\")?", text):
        return 0.3048 * int(feet[1]) + 0.0254 * int(feet[2] or 0) or None
    for unit, metres in {"mm": 0.001, "cm": 0.01, "ft": 0.3048, "m": 1.0, "": 1.0}.items():
        if text.endswith(unit) and (number := number_in(text.removesuffix(unit).strip())):
            if 0.2 <= number * metres <= 30:
                return number * metres
            break
    if text:
        note(f"the width {text!r} is not between 0.2 m and 30 m, and was passed over")
    return None


def _outline_bare_levels(features: list[Feature], layers: list[Layer]) -> None:
    """Where no corridor is mapped, the outline of the level is the floor between the rooms."""
    pairs = list(zip(features, layers, strict=True))
    open_floor = [feature for feature, layer in pairs if layer.kind in ("corridor", "area")]
    served = {level for feature in open_floor for level in [*feature.levels] or [""]}
    is_flat = not any(feature.levels for feature in features)
    for feature, layer in pairs:
        is_outline = layer.kind == "level" or (is_flat and feature["building"])
        if is_outline and layer.role == "ignore" and served.isdisjoint(feature.levels or [""]):
            layer.role = "floor"


def _given_a_level(
    adrift: list[Layer], floors: dict[str, Any], heights: dict[str, float], scale: Floats
) -> list[Layer]:
    """Doors and lines with no level go to the floor that they touch, nearest to the ground."""
    near = {level: scaled(floors[level], scale) for level in floors}
    shapely.prepare(list(near.values()))
    lost = []
    for layer in adrift:
        shapes = scaled(layer.shapes, scale)
        touched = [n for n in near if shapely.dwithin(near[n], shapes, THICKEST_WALL).any()]
        if len(floors) == 1 or (touched and not shapely.area(shapes).any()):
            layer.level = min(touched or floors, key=lambda level: abs(heights.get(level, 0)))
            note(f"{layer.name!r} has no level, and was put on level {layer.level!r}")
        else:
            layer.role = "ignore"
            lost.append(layer)
    if lost:
        area = scaled(shapely.union_all(shapes_of(lost)), scale).area
        size = f", of {area:,.0f} m² in all" * bool(area)
        note(
            f"left out {counted(lost, 'feature')} with no level{size}: "
            f"{listed(lost)}; tag them with their level",
            important=area > 0,
        )
    return adrift


def _tell_ignored(layers: list[Layer], scale: Floats) -> None:
    ignored = [
        layer for layer in with_role(layers, "ignore") if layer.shapes and layer.kind != "steps"
    ]
    if ignored:
        note(f"passed over {counted(ignored, 'feature')} of the map with no indoor tag of floor")
    outdoors = [
        f"{area:,.0f} m² of {kind!r}"
        for kind in ("platform", "pedestrian", "footway")
        if (
            area := scaled(
                shapely.union_all(shapes_of(k for k in ignored if k.kind == kind)), scale
            ).area
        )
    ]
    if outdoors:
        note(
            f"{', '.join(outdoors)} are not tagged as indoor floor, and count only if given the "
            "role floor"
        )


def _steps(features: list[Feature], floors: dict[str, Any], scale: Floats) -> list[Stairway]:
    """The lines that lead from one level to another. Those that meet end to end are one."""
    groups: dict[tuple[str, str, str], list[tuple[Feature, shapely.Geometry]]] = {}
    unplaced = 0
    for feature in features:
        lines = [s for s in feature.shapes if s.geom_type == "LineString" and not s.is_closed]
        levels = sorted(feature.levels, key=lambda level: number_in(level) or 0)
        is_steps = feature["highway"] == "steps" or feature["stairs"]
        if not lines or not (is_steps or feature["highway"] in ("footway", "corridor", "path")):
            continue
        if len(levels) < 2 or not {levels[0], levels[-1]} <= floors.keys():
            unplaced += bool(is_steps)
            continue
        # A moving stair whose direction is not stated counts as stopped.
        kind = "escalator" if feature["conveying"] in ("forward", "backward") else "stair"
        groups.setdefault((levels[0], levels[-1], kind), []).extend((feature, s) for s in lines)
    if unplaced:
        note(f"left out lines of steps that are not tagged with two mapped levels: {unplaced}")
    ways: list[Stairway] = []
    for (low, high, kind), members in groups.items():
        tree = shapely.STRtree([line for _, line in members])
        for path in shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(tree.geometries))
        ):
            own = [members[n] for n in sorted(tree.query(path, "covers"))]
            if own:
                ways.append(_stairway(path, own, (low, high), kind, floors, scale))
    return ways


def _stairway(
    path: shapely.LineString,
    members: list[tuple[Feature, shapely.Geometry]],
    levels: tuple[str, str],
    kind: str,
    floors: dict[str, Any],
    scale: Floats,
) -> Steps:
    feature, line = max(members, key=lambda m: (m[0]["highway"] == "steps", bool(m[0]["incline"])))
    start, stop = shapely.line_locate_point(path, shapely.get_point(line, [0, -1]))
    path = path if start <= stop else path.reverse()
    incline = feature["incline"]
    if re.match(r"up|down|[+-]?\d", incline):
        rises = not incline.startswith(("down", "-"))
    else:
        ends = scaled(shapely.get_point(path, [0, -1]), scale)
        gaps = [shapely.distance(scaled(floors[level], scale), ends) for level in levels]
        upwards, downwards = gaps[0][0] + gaps[1][1], gaps[0][1] + gaps[1][0]
        rises = upwards <= downwards + 0.05
        if abs(upwards - downwards) < 0.05:
            note("steps with no incline that fit either way are taken to rise as they are drawn")
    levels = levels if rises else levels[::-1]
    if feature["conveying"] == "backward":
        path, levels = path.reverse(), levels[::-1]
    if kind == "stair" and feature["highway"] != "steps" and not feature["stairs"]:
        kind = "ramp"
    if (width := _length(feature["width"] or feature["est_width"])) is None:
        width = _WIDTHS[kind]
        note(f"a {kind} with no width is taken as {width:g} m wide".replace("a e", "an e"))
    return Steps(stair_layer(feature.name, kind, [path]), levels, kind, width)
