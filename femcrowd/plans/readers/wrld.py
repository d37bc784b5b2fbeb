"""WRLD's indoor maps: a GeoJSON file of polygons for each floor, and an index of them."""

from dataclasses import replace
from typing import Any

import shapely

from femcrowd import checks, files
from femcrowd.errors import InputError, located
from femcrowd.plans.readers.drawing import Layer, Source, shapes_of
from femcrowd.plans.readers.features import (
    MOST_LEVELS,
    Feature,
    features_in,
    rough_scale,
    scaled,
    stated_crs,
)
from femcrowd.plans.readers.site import Site, as_name, mend_polygons, numbered, parse_json
from femcrowd.plans.stairways import STOREY_HEIGHT, stacked_wells

_ROLES = {
    "building_outline": "floor",
    "wall": "holes",
    "window": "holes",
    "floor_opening": "holes",
    "inaccessible_space": "holes",
    "door": "doors",
    "stairs": "stairs",
    "highlight": "ignore",
}  # every other type is a zone


def is_floor(features: list[Feature]) -> bool:
    """Whether `features` are one floor of such a map."""
    return any(feature["type"] == "building_outline" for feature in features)


def layers_of(features: list[Feature], level: str | None, unit: float | None) -> list[Layer]:
    """One layer for each feature."""
    layers = []
    for feature in features:
        own = feature.layer()
        role = _ROLES.get(feature["type"], "zones" if all(s.area for s in own.shapes) else None)
        is_bare = role in ("floor", "doors") and not feature.name
        layers.append(replace(own, role=role, level=level, anonymous=own.anonymous or is_bare))
    mend_polygons(layers)
    for kind in ("floor_opening", "inaccessible_space"):
        if own_kind := [layer for layer in layers if layer.kind.lower() == kind]:
            area = scaled(shapely.union_all(shapes_of(own_kind)), rough_scale(features, unit)).area
            for layer in own_kind:
                layer.remarks = [f"made solid {area:.3g} m² of {kind}; the role zones keeps it"]
    return [layer for layer in layers if layer.shapes]


def read_index(document: dict[str, Any], source: Source) -> Site:
    """All floors that a main.json names. Stairs join the wells that lie over each other."""
    entries = document["levels"]
    if not isinstance(entries, list) or not 0 < len(entries) <= MOST_LEVELS:
        raise InputError(f'"levels" must list from 1 to {MOST_LEVELS} floors')
    floors = []
    for number, entry in enumerate(entries):
        with located(f"level {number + 1}"):
            entry = checks.named(entry, "it")
            name = as_name(entry.get("name")) or as_name(entry.get("id")) or str(number)
            order = checks.finite(entry.get("z_order", number), "z_order")
            floors.append((order, name, checks.name(entry.get("filename"), "filename")))
    orders, names, paths = zip(*sorted(floors), strict=True)
    levels, layers, systems = numbered(names), [], []
    left = files.LARGEST_PLAN
    for level, name in zip(levels, paths, strict=True):
        with located(name):
            path = files.beside(source.path.parent, name)
            if not path.resolve().is_relative_to(source.path.parent.resolve()):
                raise InputError("a floor's file must be in the folder of the index; move it there")
            left -= len(data := files.read_bytes(path, left))
            layers += layers_of(features_in(floor := parse_json(data)), level, source.unit)
            systems.append(stated_crs(floor))
    wells = [layer for layer in layers if layer.kind.lower() in ("stairs", "escalator")]
    # The ground floor is the one that the map opens on.
    entrance = document.get("entrance_level", 0)
    ground = entrance if type(entrance) is int and 0 <= entrance < len(orders) else 0
    heights = [STOREY_HEIGHT * (order - orders[ground]) for order in orders]
    return Site(
        layers,
        crs=systems[0],
        elevations=dict(zip(levels, heights, strict=True)),
        stairways=[*stacked_wells(wells, levels)],
    )
