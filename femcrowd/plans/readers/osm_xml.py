"""OpenStreetMap's own XML, as JOSM and the site's export save it."""

from xml.etree.ElementTree import Element

import shapely

from femcrowd.errors import InputError, note
from femcrowd.plans.readers import osm
from femcrowd.plans.readers.drawing import Drawing, Source
from femcrowd.plans.readers.features import DEGREES, Feature

MOST_POINTS = 5_000_000  # of all relations together, which may use one way many times


def read_osm(root: Element, source: Source) -> Drawing:
    """The indoor map in the tagged nodes, ways and multipolygons."""
    live = [e for e in root if e.get("action") != "delete" and e.get("visible") != "false"]
    places = {node.get("id"): _place(node) for node in live if node.tag == "node"}
    paths = {
        way.get("id"): [places.get(stop.get("ref")) for stop in way.iter("nd")]
        for way in live
        if way.tag == "way"
    }
    ways = {n: shapely.LineString(p) for n, p in paths.items() if len(p) > 1 and all(p)}
    features, broken, points = [], 0, 0
    for number, element in enumerate(live, 1):
        tags = {tag.get("k", "").lower(): tag.get("v") for tag in element.iter("tag")}
        shapes = []
        if element.tag == "node":
            shapes = [shapely.Point(places[element.get("id")])]
        elif element.tag == "way" and (line := ways.get(element.get("id"))):
            is_area = line.is_closed and len(line.coords) > 3 and tags.get("area") != "no"
            is_wall = tags.get("area") != "yes" and "barrier" in tags
            shapes = [shapely.Polygon(line) if is_area and not is_wall else line]
        elif element.tag == "relation" and tags.get("type") == "multipolygon":
            members = {m.get("ref") for m in element.iter("member") if m.get("type") == "way"}
            if members <= ways.keys():
                rings = [ways[member] for member in sorted(members, key=str)]
                if (points := points + shapely.get_num_points(rings).sum()) > MOST_POINTS:
                    raise InputError(f"the limit is {MOST_POINTS:,} points; keep only the site")
                shapes = [*shapely.get_parts(shapely.build_area(shapely.union_all(rings)))]
        if tags and shapes:
            features.append(Feature(number, shapes, tags | _identity(element)))
        broken += "indoor" in tags and not shapes
    if broken:
        note(f"left out indoor features whose parts are not in the file: {broken}", important=True)
    if not osm.is_indoor(features):
        raise InputError(
            "nothing is tagged indoor=room, corridor or area; for an open place, export its "
            "polygons as GeoJSON"
        )
    return osm.site_of(features, DEGREES, source.unit)


def _identity(element: Element) -> dict[str, str]:
    """What the user has added in an editor has a negative id."""
    number = element.get("id", "")
    return {} if number.startswith("-") else {"@id": f"{element.tag}/{number}"}


def _place(node: Element) -> tuple[float, float]:
    try:
        longitude, latitude = float(node.attrib["lon"]), float(node.attrib["lat"])
    except (KeyError, ValueError):
        longitude = latitude = float("nan")
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        raise InputError(f"node {node.get('id')} has no valid lon and lat; export the map again")
    return longitude, latitude
