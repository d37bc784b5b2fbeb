"""Building models in IFC: spaces, doors, storeys and stairs, through ifcopenshell."""

import json
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femcrowd import files
from femcrowd.arrays import Floats, norm
from femcrowd.errors import InputError, note
from femcrowd.plans.child import ChildError, run_child
from femcrowd.plans.linework import JOIN_DISTANCE, counted
from femcrowd.plans.readers import ifc_worker
from femcrowd.plans.readers.drawing import Layer, Source
from femcrowd.plans.readers.site import Site, as_name, close_seams, numbered, require_own_units
from femcrowd.plans.treads import stairways_of, treads_of

_STEP, _HEAD = 0.45, 1.8  # m over a floor; what lies between them is in the way
_SECONDS, _SECONDS_PER_MB = 40, 5


@dataclass(eq=False)
class _Element:
    """Its `triangles` have shape (m, 3, 3), and face outwards."""

    kind: str
    name: str
    title: str
    storey: str
    axis: Floats
    triangles: Floats

    @property
    def span(self) -> tuple[float, float]:
        return self.triangles[..., 2].min(), self.triangles[..., 2].max()

    def footprint(self, below: float = np.inf) -> shapely.Geometry:
        """Its shadow, of the faces that reach under a height."""
        faces = self.triangles[self.triangles[..., 2].min(axis=1) < below, :, :2]
        polygons = shapely.polygons(faces)
        return shapely.union_all(polygons[shapely.area(polygons) > 1e-8], grid_size=1e-5)

    def jambs(self) -> shapely.LineString:
        points = self.triangles[..., :2].reshape(-1, 2)
        frame = np.array([self.axis, self.axis[::-1] * [-1, 1]]) / norm(self.axis)
        (left, back), (right, front) = np.quantile(points @ frame.T, [0, 1], axis=0)
        return shapely.LineString([[left, (back + front) / 2], [right, (back + front) / 2]] @ frame)


def read_ifc(source: Source) -> Site:
    """The floor of a storey is its spaces, or in a model without any, its slabs."""
    require_own_units(source)
    storeys, elements = _model(source.data)
    if not storeys:
        raise InputError("the model has no IfcBuildingStorey; export it with its storeys")
    floors: dict[str, list[_Element]] = {}
    has_spaces = any(element.kind == "space" for element in elements)
    for element in _of(elements, "space" if has_spaces else "slab"):
        height = element.span[not has_spaces]
        nearest = min(storeys, key=lambda key: abs(storeys[key][1] - height))
        floors.setdefault(element.storey if element.storey in storeys else nearest, []).append(
            element
        )
    if not floors:
        raise InputError("the model has no spaces and no slabs; export it with its rooms")
    if not has_spaces:
        note("the model has no spaces, so the floor is its slabs, less walls and columns")
    keys = sorted(floors, key=lambda key: storeys[key][1])
    names = numbered([as_name(storeys[key][0]) or "storey" for key in keys])
    layers, elevations = [], {}
    for key, level in zip(keys, names, strict=True):
        height = np.median([element.span[not has_spaces] for element in floors[key]])
        stated = storeys[key][1]
        elevations[level] = round(float(stated if abs(stated - height) < 0.1 else height), 4)
        layers += _layers(level, elevations[level], floors[key], elements)
    close_seams(layers, JOIN_DISTANCE / 2)
    if ramps := _of(elements, "ramp"):
        note(f"left out {counted(ramps, 'ramp')}; add those that join levels", important=True)
    stairs = _of(elements, "stair")
    # Revit's names hold a family, a type and a number.
    treads = [t for e in stairs for t in treads_of(e.triangles, "" if ":" in e.name else e.name)]
    used = {layer.level for layer in layers if layer.role == "doors"}
    for low, high in (stair.span for stair in stairs):
        used |= {name for name, z in elevations.items() if low - _STEP < z < high + _STEP}
    return Site(
        layers,
        unit=1.0,
        elevations=elevations,
        stairways=stairways_of(treads, elevations),
        unwalked=[level for level in elevations if used and level not in used],
        has_heights=True,
    )


def _model(data: bytes) -> tuple[dict[str, Any], list[_Element]]:
    text = files.decode(data, errors="replace").strip()
    if "ISO-10303-21" not in text[:10_000]:
        raise InputError("not an IFC file in STEP's text; unpack it, or export it as .ifc")
    if "END-ISO-10303-21" not in text[-10_000:]:
        raise InputError("the IFC file is cut short; export it again")
    try:
        answer = run_child(ifc_worker, {"text": text}, _SECONDS + _SECONDS_PER_MB * len(data) / 1e6)
    except ChildError as error:
        if error.code == ifc_worker.CANNOT_LOAD:
            raise InputError(
                f"IFC needs ifcopenshell, which cannot load ({error}); install it with "
                "pip install 'femcrowd[ifc]'"
            ) from None
        raise InputError(
            f"ifcopenshell cannot read it ({str(error)[:200]}); export it again, as IFC2X3 or IFC4"
        ) from None
    facts, triangles = json.loads(str(answer["facts"])), answer["triangles"]
    heights = np.array([height for _, height in facts["storeys"].values()], float)
    if not ((abs(triangles) < 1e8).all() and (abs(heights) < 1e8).all()):
        raise InputError("the model has a coordinate that is no place; export it again")
    for kind, count in Counter(facts["failed"]).items():
        note(f"left out elements with no solid shape, of the kind {kind}: {count}", important=True)
    stops = np.cumsum([entry["count"] for entry in facts["elements"]], dtype=int)
    return facts["storeys"], [
        _Element(
            e["kind"],
            as_name(e["name"]),
            as_name(e["title"]),
            str(e["storey"]),
            np.array(e["axis"]),
            own,
        )
        for e, own in zip(facts["elements"], np.split(triangles, stops), strict=False)
    ]


def _of(elements: list[_Element], kind: str) -> list[_Element]:
    return [element for element in elements if element.kind == kind]


def _layers(level: str, z: float, floors: list[_Element], elements: list[_Element]) -> list[Layer]:
    layers = []

    def add(
        name: str, kind: str, role: str, shape: shapely.Geometry, is_bare: bool = False
    ) -> None:
        if shapes := [part for part in shapely.get_parts(shape) if part.length]:
            layers.append(Layer(name, shapes, kind, anonymous=is_bare, role=role, level=level))

    areas = [element.footprint(element.span[0] + _STEP) for element in floors]
    for element, area in zip(floors, areas, strict=True):
        name = " ".join(dict.fromkeys(filter(None, (element.name, element.title))))
        is_bare = not name or element.kind == "slab"
        add(f"unnamed {element.kind}" if is_bare else name, element.kind, "floor", area, is_bare)
    inside = shapely.union_all(areas).buffer(-JOIN_DISTANCE)
    shapely.prepare(inside)
    for element in elements:
        low, high = element.span
        if element.kind == "door" and abs(low - z) < _STEP and high > z + 1 and element.axis.any():
            add("door", "door", "doors", element.jambs(), is_bare=True)
        is_solid = element.kind in ("wall", "column") and low < z + _HEAD and high > z + _STEP
        is_void = element.kind == "void" and low < z - 1e-3 and high > z - _STEP
        if (is_solid or is_void) and inside.intersects(area := element.footprint(z + _HEAD)):
            add(element.kind, element.kind, "holes", area)
    return layers
