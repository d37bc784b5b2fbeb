"""The raw linework of formats that know of stairs or crowds, and what their readers share."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from femcrowd import files
from femcrowd.errors import InputError, note
from femcrowd.plans.readers.drawing import Drawing, Layer, Source, with_role
from femcrowd.plans.stairways import Stairway

LARGEST_JSON = 100_000_000  # bytes; parsed, it takes ten times as much


class Crowd(NamedTuple):
    """`people` who appear in a zone between two `times` in seconds, and walk a `route`."""

    zone: str
    route: list[str]
    people: float
    times: tuple[float, float]


@dataclass
class Site(Drawing):
    """A drawing with `stairways` between its levels, and the `crowds` of another simulator.

    Attributes:
        unwalked: levels that are read only when asked for, such as a roof.
        has_heights: whether the elevations are the file's own, and no guess.
    """

    stairways: list[Stairway] = field(default_factory=list)
    crowds: list[Crowd] = field(default_factory=list)
    unwalked: list[str] = field(default_factory=list)
    has_heights: bool = False

    def __post_init__(self) -> None:
        layers = [way.layer for way in self.stairways]
        for layer, name in zip(layers, numbered([layer.name for layer in layers]), strict=True):
            layer.name = name
        self.layers += layers


def parse_json(data: bytes) -> Any:
    """The value in a JSON file."""
    if len(data) > LARGEST_JSON:
        raise InputError(f"the limit for JSON is {LARGEST_JSON // 10**6} MB; keep only the site")
    text = files.decode(data)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); mend it, or export it again") from None


def require_own_units(source: Source) -> None:
    """Refuse `units` for a format that always has its own."""
    if source.unit not in (None, 1):
        raise InputError("this format states its own unit; remove units")


def numbered(names: Sequence[str]) -> list[str]:
    """`names`, with NAME-1, NAME-2, … for one that comes more than once."""
    counts, seen = Counter(names), Counter[str]()
    taken, own = set(names), []
    for name in names:
        new = name
        while counts[name] > 1 and new in taken:
            seen[name] += 1
            new = f"{name}-{seen[name]}"
        taken.add(new)
        own.append(new)
    return own


def as_name(value: Any) -> str:
    """A text or whole number of a file as a name; empty if it is neither."""
    text = str(value) if type(value) in (str, int) else ""
    return " ".join(
        "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in text).split()
    )


def mend_polygons(layers: Iterable[Layer]) -> None:
    """Replace each polygon that crosses itself by the area that it encloses."""
    broken = []
    for layer in layers:
        shapes = []
        for shape in layer.shapes:
            if shape.geom_type != "Polygon" or shape.is_valid:
                shapes.append(shape)
                continue
            whole = shapely.make_valid(shape, method="structure", keep_collapsed=False)
            shapes += [part for part in shapely.get_parts(whole) if part.area]
            broken += [layer.name] * (layer.role != "ignore")
        layer.shapes = shapes
    if broken:
        note(f"mended polygons that cross themselves: {len(broken)}, the first of {broken[0]!r}")


def close_seams(layers: Iterable[Layer], reach: float) -> None:
    """Give the floor polygons of a level each other's corners, where those are within `reach`.

    Rounding parts a corner from the side that it lies on, and the hairline would be a wall.
    """
    levels: dict[str | None, list[tuple[Layer, int]]] = {}
    for layer in with_role(layers, "floor", "rooms"):
        layer.shapes = list(layer.shapes)
        levels.setdefault(layer.level, []).extend((layer, n) for n in range(len(layer.shapes)))
    for members in levels.values():
        shapes = np.array([layer.shapes[n] for layer, n in members], object)
        tree = shapely.STRtree(shapes)
        for own, (layer, n) in enumerate(members):
            near = tree.query(shapes[own], "dwithin", reach)
            corners = shapely.multipoints(shapely.get_coordinates(shapes[near[near != own]]))
            if (snapped := shapely.snap(shapes[own], corners, reach)).is_valid and snapped.area:
                layer.shapes[n] = shapes[own] = snapped
