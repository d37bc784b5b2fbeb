"""Gives the layers of a drawing their roles: the user's, the format's, or those of their names."""

import fnmatch
from collections.abc import Iterable
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError
from femcrowd.plans.readers.drawing import Layer

ROLES = (
    "floor",
    "rooms",
    "holes",
    "pillars",
    "walls",
    "doors",
    "exits",
    "lines",
    "zones",
    "stairs",
    "ignore",
)
SOLID = ("holes", "pillars", "walls")
NAMED = "named"  # lines or zones, by their shape

# JuPedSim's and hughes2d's layers, and plain words.
_CONVENTIONS = {
    "floor": ("*walkablearea*", "walkable", "walkable?area", "domain", "floor", "outline"),
    "holes": ("*obstacles", "obstacle", "obstacle[ _0-9-]*", "hole", "holes"),
    "pillars": ("pillar", "pillars", "column", "columns"),
    "walls": ("innerwalls", "wall", "walls"),
    "zones": ("zone", "zones", "zone_*", "jps-distributions", "distributions", "jps-waypoints"),
    "exits": ("exit", "exits", "jps-exits"),
    NAMED: ("door", "doors", "entrance", "entrances", "line"),
    "ignore": ("jps-journeys", "defpoints"),
}


def assign_roles(layers: list[Layer], choice: Any) -> None:
    """Set the roles that `choice` gives, {role: names or patterns}, then those of convention."""
    choice = checks.named(choice, "layers")
    if choice and [layer.name for layer in layers] == [""]:
        raise InputError("the file has no layers; remove the option")
    chosen: dict[Layer, str] = {}
    exact: set[Layer] = set()
    for role, names in choice.items():
        checks.known(role, ROLES, "role of a layer")
        for name in names if checks.is_list(names) else [names]:
            checks.name(name, f"each layer for {role}")
            same = [layer for layer in layers if name.casefold() == layer.name.casefold()]
            matches = same or [layer for layer in layers if _matches(layer, [name])]
            if not matches:
                checks.known(name, dict.fromkeys(layer.name for layer in layers), "layer")
            for layer in matches:
                if same and layer in exact and chosen[layer] != role:
                    raise InputError(
                        f"{layer} is given as {chosen[layer]} and as {role}; choose one"
                    )
                if same or layer not in chosen:
                    chosen[layer] = role
            exact.update(same)
    for layer in layers:
        own = layer.role or next((r for r, p in _CONVENTIONS.items() if _matches(layer, p)), None)
        layer.role = chosen.get(layer, None if own == "floor" and "floor" in choice else own)


def _matches(layer: Layer, patterns: Iterable[str]) -> bool:
    return any(
        fnmatch.fnmatchcase(label.strip().casefold(), pattern.casefold())
        for label in (layer.name, layer.kind)
        for pattern in patterns
        if label
    )
