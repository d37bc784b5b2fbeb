"""The topography of a Vadere scenario, with the crowds of its sources."""

import math
from typing import Any

import shapely

from femcrowd import checks
from femcrowd.errors import InputError, located, note
from femcrowd.plans.readers.drawing import Layer, Source
from femcrowd.plans.readers.features import MOST_FEATURES
from femcrowd.plans.readers.site import Crowd, Site, as_name, mend_polygons, require_own_units

_LISTS = {
    "obstacles": ("obstacle", "holes"),
    "targets": ("target", "exits"),
    "absorbingAreas": ("absorbing-area", "exits"),
    "sources": ("source", "zones"),
    "measurementAreas": ("measurement-area", "zones"),
    "stairs": ("stairs", "zones"),
}
_UNREAD = ("targetChangers", "dynamicElements", "teleporter")
_FARTHEST = 1e9  # m


def topography_in(document: Any) -> Any:
    """The topography, if `document` is a scenario or only that part of one."""
    for key in ("scenario", "vadere", "topography"):
        if isinstance(document, dict) and key in document:
            document = document[key]
    is_one = isinstance(document, dict) and {"attributes", "obstacles"} <= document.keys()
    return document if is_one else None


def read_vadere(topography: dict[str, Any], source: Source) -> Site:
    """The floor is the bounds, less their border and the obstacles. Names end in Vadere's ids."""
    require_own_units(source)
    with located("attributes"):
        attributes = checks.named(topography["attributes"], "it")
        bounds = _shape(checks.named(attributes.get("bounds"), "bounds") | {"type": "RECTANGLE"})
        if attributes.get("bounded", True):
            border = checks.non_negative(
                attributes.get("boundingBoxWidth", 0.5), "boundingBoxWidth"
            )
            whole, bounds = bounds, bounds.buffer(-min(border, _FARTHEST), join_style="mitre")
            if border:
                note(
                    f"left out the border of {border:g} m, with {whole.area - bounds.area:,.4g} m²"
                )
    layers, crowds = [Layer("bounds", [bounds], anonymous=True, role="floor")], []
    for key, (kind, role) in _LISTS.items():
        entries = topography.get(key) or []
        if not isinstance(entries, list) or len(entries) > MOST_FEATURES:
            raise InputError(f"{key} must be a list of at most {MOST_FEATURES:,} shapes")
        for number, entry in enumerate(entries, 1):
            with located(f"{key}, entry {number}"):
                entry = checks.named(entry, "it")
                # Obstacles need no names, and an id of -1 is none.
                own = "" if role == "holes" else as_name(entry.get("id")).replace("-1", "")
                name = f"{kind}-{own}" if own else kind
                stays = not _table(entry, "absorber").get("enabled", entry.get("absorbing", True))
                shapes = [_shape(checks.named(entry.get("shape"), "shape"))]
                layers.append(Layer(name, shapes, kind, role="zones" if stays else role))
                if key == "sources":
                    crowds.append(_crowd(name, entry))
    if topography.get("stairs"):
        note("Vadere's stairs are flat zones here; slow them with factors in [speed]")
    if unread := [key for key in _UNREAD if topography.get(key)]:
        note(f"passed over the scenario's {' and '.join(unread)}")
    mend_polygons(layers)
    return Site(layers, unit=1.0, crowds=crowds)


def _table(entry: dict[str, Any], key: str) -> dict[str, Any]:
    return value if isinstance(value := entry.get(key), dict) else {}


def _shape(shape: dict[str, Any]) -> shapely.Geometry:
    def number(entry: Any, key: str) -> float:
        if abs(value := checks.finite(checks.named(entry, "a point").get(key), key)) > _FARTHEST:
            raise InputError(f"{key} is {value:g} m; give a place on the site")
        return value

    kind = checks.known(shape.get("type"), ("POLYGON", "RECTANGLE", "CIRCLE"), "type of shape")
    if kind == "POLYGON":
        if not isinstance(points := shape.get("points"), list) or len(points) < 3:
            raise InputError("a polygon needs a list of three or more points")
        return shapely.Polygon([(number(point, "x"), number(point, "y")) for point in points])
    if kind == "CIRCLE":
        centre, radius = (
            shape.get("center", shape),
            checks.positive(number(shape, "radius"), "radius"),
        )
        sides = min(64, max(4, math.ceil(12 * radius**0.5)))  # of a quarter; within 2 mm
        return shapely.Point(number(centre, "x"), number(centre, "y")).buffer(radius, sides)
    x, y, width, height = (number(shape, key) for key in ("x", "y", "width", "height"))
    return shapely.box(x, y, x + width, y + height)


def _crowd(zone: str, entry: dict[str, Any]) -> Crowd:
    """Whom a source spawns, in the keys of Vadere 2.4 and later, or in the older ones."""
    spawner = _table(entry, "spawner")
    timing = _table(spawner, "distribution") or _table(entry, "distributionParameters")

    def number(*values: Any) -> float:
        return next(float(v) for v in values if type(v) in (int, float) and abs(v) < _FARTHEST)

    start = max(0, number(spawner.get("constraintsTimeStart"), entry.get("startTime"), 0))
    stop = max(start, number(spawner.get("constraintsTimeEnd"), entry.get("endTime"), 0))
    each = number(spawner.get("eventElementCount"), entry.get("spawnNumber"), 1)
    most = number(spawner.get("constraintsElementsMax"), entry.get("maxSpawnNumberTotal"), -1)
    listed = entry.get("distributionParameters")
    pause = number(timing.get("updateFrequency"), *(listed if type(listed) is list else []), 0)
    rate = number(timing.get("numberPedsPerSecond"), 1 / pause if pause > 1e-6 else 0)
    people = max(0, each) * (1 + math.floor((stop - start) * max(0, rate) + 1e-9))
    if stop > start and rate <= 0:
        people = 0  # another distribution, which the user must restate
    if 0 <= most < people:
        people, stop = most, start + max(0, most / each - 1) / max(rate, 1e-9)
    targets = entry.get("targetIds")
    route = [f"target-{as_name(n)}" for n in targets] if type(targets) is list else []
    return Crowd(zone, route, people, (start, stop))
