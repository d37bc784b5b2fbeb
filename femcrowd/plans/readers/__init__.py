"""A reader for each format. Each only parses: it takes a `Source`, and gives a `Drawing`."""

from collections.abc import Callable

from femcrowd.errors import InputError
from femcrowd.plans.readers.drawing import Drawing, Source
from femcrowd.plans.readers.dxf import read_dxf
from femcrowd.plans.readers.geojson import read_geojson
from femcrowd.plans.readers.ifc import read_ifc
from femcrowd.plans.readers.jpscore import read_jpscore
from femcrowd.plans.readers.osm_xml import read_osm
from femcrowd.plans.readers.safe_xml import parse_xml
from femcrowd.plans.readers.site import parse_json
from femcrowd.plans.readers.svg import read_svg
from femcrowd.plans.readers.vadere import read_vadere, topography_in
from femcrowd.plans.readers.wkt import read_wkt
from femcrowd.plans.readers.wrld import read_index


def _read_json(source: Source) -> Drawing:
    document = parse_json(source.data)
    if topography := topography_in(document):
        return read_vadere(topography, source)
    if source.path.suffix.lower() == ".scenario":
        raise InputError("not a Vadere scenario: it has no topography; save it again from Vadere")
    if isinstance(document, dict) and "levels" in document and "type" not in document:
        return read_index(document, source)
    return read_geojson(document, source)


def _read_xml(source: Source) -> Drawing:
    root = parse_xml(source.data)
    if root.tag not in ("geometry", "osm"):
        raise InputError(
            f"its root is <{root.tag[:40]}>; give the <geometry> file of JPScore, or the <osm> "
            "of OpenStreetMap"
        )
    return (read_osm if root.tag == "osm" else read_jpscore)(root, source)


READERS: dict[str, Callable[[Source], Drawing]] = {
    ".wkt": read_wkt,
    ".dxf": read_dxf,
    ".svg": read_svg,
    ".geojson": _read_json,
    ".json": _read_json,
    ".scenario": _read_json,
    ".ifc": read_ifc,
    ".osm": _read_xml,
    ".xml": _read_xml,
}
