"""Gives the layers of a drawing their roles: the user's, the format's, or those of their names."""

import fnmatch
from collections.abc import Iterable
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError, note
from femcrowd.plans.architects.vocabulary import meaning_of
from femcrowd.plans.readers.drawing import Layer, listed, with_role

ROLES = (
    "floor",
    "rooms",
    "holes",
    "pillars",
    "walls",
    "windows",
    "doors",
    "exits",
    "lines",
    "zones",
    "stairs",
    "ignore",
)
SOLID = ("holes", "pillars", "walls")
_BUILT = ("walls", "pillars", "doors", "openings", "windows", "exits")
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
            parts = [k for k in layers if k.is_part and name.casefold() == k.kind.casefold()]
            matches = same + [layer for layer in parts if layer not in exact] or [
                layer for layer in layers if _matches(layer, [name])
            ]
            matches = [layer for layer in matches if not layer.hidden] or matches
            if not matches:
                checks.known(name, dict.fromkeys(layer.name for layer in layers), "layer")
            for layer in matches:
                if same and layer in exact and chosen[layer] != role:
                    raise InputError(
                        f"{layer} is given as {chosen[layer]} and as {role}; choose one"
                    )
                if same or layer not in chosen:
                    chosen[layer] = role
            exact.update(set(same) & set(matches))
    for layer in layers:
        usual = next((role for role, names in _CONVENTIONS.items() if _matches(layer, names)), None)
        usual = None if usual == "floor" and "floor" in choice else usual
        layer.role = chosen.get(layer, layer.role or usual)
        layer.is_chosen = layer in chosen
        layer.hidden &= not layer.is_chosen
    _drop_hidden(layers)


def _drop_hidden(layers: list[Layer]) -> None:
    """What a drawing hides does not count, but for the only outline of its floor."""
    shown = [layer for layer in layers if not layer.hidden]
    if not with_role(shown, "floor"):
        for layer in with_role(layers, "floor"):
            layer.hidden = False
            note(f"took {layer} as the floor, though it is hidden")
    hidden = [k for k in layers if k.hidden and k.shapes and k.role != "ignore"]
    if meant := [layer for layer in hidden if layer.role or meaning_of(layer) in _BUILT]:
        count = sum(len(layer.shapes) for layer in meant)
        note(
            f"left out what is hidden on {listed(meant)}, {count} in all; a hidden layer is read "
            "once it is given a role with the option layers",
            important=True,
        )
    for layer in meant:
        layer.role = "ignore"


def tell_unread(layers: list[Layer]) -> None:
    """Refuse what could not be read if it may shape the floor, and tell of the rest."""
    for layer in layers:
        shapes_floor = layer.role in ("floor", "rooms", *SOLID) and not layer.hidden
        if kinds := ", ".join(f"{count} {kind}" for kind, count in layer.unread.items()):
            if shapes_floor:
                raise InputError(
                    f"{layer} holds {kinds}, which cannot be read; explode or move them"
                )
            note(f"left out {kinds} of {layer}, which cannot be read")
        for remark in layer.remarks if shapes_floor else []:
            note(remark)


def _matches(layer: Layer, patterns: Iterable[str]) -> bool:
    return any(
        fnmatch.fnmatchcase(label.strip().casefold(), pattern.casefold())
        for label in (layer.name, layer.kind)
        for pattern in patterns
        if label
    )
