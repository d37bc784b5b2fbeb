"""Maps in GeoJSON. Features that share a name are one layer."""

from dataclasses import replace
from typing import Any

from femcrowd.errors import InputError, note
from femcrowd.plans.readers import osm, wrld
from femcrowd.plans.readers.drawing import Drawing, Layer, Source, listed
from femcrowd.plans.readers.features import features_in, stated_crs
from femcrowd.plans.readers.site import Site


def read_geojson(document: Any, source: Source) -> Drawing:
    """The features of a map: as the indoor maps of WRLD or OpenStreetMap mean them, or by name."""
    features, crs = features_in(document), stated_crs(document)
    if wrld.is_floor(features):
        return Site(wrld.layers_of(features, None, source.unit), crs=crs)
    if osm.is_indoor(features):
        return osm.site_of(features, crs, source.unit)
    layers: dict[tuple[str, str | None], Layer] = {}
    bare = []
    for feature in features:
        if not (own := feature.layer()).shapes:
            bare.append(own)
            continue
        for level in feature.levels or (None,):
            layer = layers.setdefault((own.name, level), replace(own, shapes=[], level=level))
            if layer.kind != own.kind:
                raise InputError(
                    f"feature {feature.number}: {own.name!r} is both {layer.kind!r} and "
                    f"{own.kind!r}; rename one"
                )
            layer.shapes += own.shapes
    if bare:
        note(f"left out {listed(bare)}: a point is neither a line nor an area")
    return Drawing(list(layers.values()), crs=crs)
