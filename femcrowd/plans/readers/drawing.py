"""What every reader is given, and the raw linework that it makes of that."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from femcrowd.arrays import Floats
from femcrowd.plans.units import Projection


class Source(NamedTuple):
    """A file's `data`. `unit` is the user's, in metres, and tells how finely to follow curves."""

    data: bytes
    path: Path
    unit: float | None = None


@dataclass(eq=False)
class Layer:
    """Single points, polylines and polygons that share a name, in the file's coordinates.

    Attributes:
        kind: what the file calls them besides their name, such as "obstacle".
        anonymous: whether the name is only a number or a default.
        role: one of `roles.ROLES`, if the format knows it. The user's choice overrules it.
        level: None is on every level.
        width: of doors that are given as points, in metres.
        is_part: whether `kind` is the name of a layer that holds this one.
        block: the name of the block that they are drawn in, which may say what they are.
        bands: the areas that its wide polylines cover.
        is_chosen: whether the role is the user's.
        unread: how many things of each kind the reader could make nothing of.
        remarks: notes that matter only if the layer shapes the floor.
    """

    name: str
    shapes: list[shapely.Geometry] = field(default_factory=list)
    kind: str = ""
    hidden: bool = False
    anonymous: bool = False
    role: str | None = None
    level: str | None = None
    width: float | None = None
    is_part: bool = False
    block: str = ""
    bands: list[shapely.Geometry] = field(default_factory=list)
    is_chosen: bool = False
    unread: Counter[str] = field(default_factory=Counter)
    remarks: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"layer {self.name!r}" if self.name else "the outline"

    def move(self, function: Callable[[Floats], Floats]) -> None:
        """Apply `function` to every point."""
        self.shapes = list(shapely.transform(self.shapes, function)) if self.shapes else []
        self.bands = list(shapely.transform(self.bands, function)) if self.bands else []


@dataclass
class Drawing:
    """The raw linework of a file.

    Attributes:
        unit: the length in metres of the unit that the file states.
        crs: the coordinate system, if the file is a map.
        elevations: of those levels that have one, in metres.
        drafted: whether it is drawn for the eye, as in CAD. Then an outline inside another is a
            hole, and the unit is doubted.
        traced: whether it may be traced over a picture, so that doors miss their walls a little.
        projection: set once a map has been turned into metres.
    """

    layers: list[Layer]
    unit: float | None = None
    crs: Any = None
    elevations: dict[str, float] = field(default_factory=dict)
    drafted: bool = False
    projection: Projection | None = None
    traced: bool = False

    def on(self, level: str | None) -> list[Layer]:
        """The layers of one level."""
        return [layer for layer in self.layers if layer.level in (None, level)]

    @property
    def levels(self) -> list[str]:
        """The levels that have any floor, once roles are set, in the order of the file."""
        named = dict.fromkeys(layer.level for layer in self.layers if layer.level is not None)
        floored = {layer.level for layer in with_role(self.layers, "floor", "rooms")}
        return [level for level in named if floored & {None, level}]


def with_role(layers: Iterable[Layer], *roles: str | None) -> list[Layer]:
    """Those of `layers` that have one of `roles`."""
    return [layer for layer in layers if layer.role in roles]


def shapes_of(layers: Iterable[Layer]) -> list[shapely.Geometry]:
    """The shapes of all `layers`."""
    return [shape for layer in layers for shape in layer.shapes]


def merged(layers: Iterable[Layer]) -> list[Layer]:
    """Copies of `layers`, with those of one name and role as one."""
    wholes: dict[tuple[Any, ...], Layer] = {}
    for layer in layers:
        key = (layer.name, layer.role, layer.width, layer.hidden)
        if key not in wholes:
            wholes[key] = replace(
                layer, shapes=[], bands=[], unread=Counter(), remarks=[], block=""
            )
        whole = wholes[key]
        whole.shapes += layer.shapes
        whole.bands += layer.bands
        whole.unread += layer.unread
        whole.remarks += layer.remarks
    return list(wholes.values())


def listed(layers: Iterable[Layer]) -> str:
    """The names of `layers`, for a message."""
    names = list(dict.fromkeys(repr(layer.name) for layer in layers))
    return ", ".join(names[:40]) + (f" and {len(names) - 40} more" if len(names) > 40 else "")
