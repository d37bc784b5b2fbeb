"""A reader for each format. Each only parses: it takes a `Source`, and gives a `Drawing`."""

from collections.abc import Callable

from femcrowd.plans.readers.drawing import Drawing, Source
from femcrowd.plans.readers.dxf import read_dxf
from femcrowd.plans.readers.geojson import read_geojson
from femcrowd.plans.readers.wkt import read_wkt

# Where formats share a suffix, its entry is a function that tells them apart by their content.
READERS: dict[str, Callable[[Source], Drawing]] = {
    ".wkt": read_wkt,
    ".dxf": read_dxf,
    ".geojson": read_geojson,
    ".json": read_geojson,
}
