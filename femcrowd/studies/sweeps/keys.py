"""Dotted keys, such as groups.audience.start.1.people, into the tables of a scenario."""

import copy
import re
from collections.abc import Mapping
from itertools import permutations
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError, located

Steps = tuple[str | int, ...]
_PART = re.compile(r'"[^"]+"|[^."]+')
_KEY = re.compile(rf"({_PART.pattern})(\.({_PART.pattern}))*")
_LISTS = ("groups", "start", "inflow")  # where one table alone stands for a list of one
_NAMING_KEYS = ("name", "zone", "line")
# Any name is valid in these tables, so a mistyped one would add something and change nothing.
_NAMED = ("lines", "zones", "pillars", "levels")


def steps_to(tables: Mapping[str, Any], key: str) -> Steps:
    """The keys and list positions that lead to `key`. Only keys of tables may be new."""
    with located(f"the key {key!r}"):
        if not _KEY.fullmatch(key):
            raise InputError('join its parts by single dots, and put a name with a dot in "quotes"')
        steps: list[str | int] = []
        here: Any = tables
        for part in (found.strip().strip('"') for found in _PART.findall(key)):
            is_list = bool(steps) and steps[-1] in _LISTS and steps[0] == "groups"
            if is_list and isinstance(here, dict) and part in {"1", *_names(here)} - here.keys():
                continue
            if isinstance(here, list):
                steps.append(position := _position(here, part))
                here = here[position]
            elif isinstance(here, dict):
                within = steps[2:] if steps[:1] == ["levels"] and len(steps) > 1 else steps
                if len(within) == 1 and within[0] in _NAMED:
                    checks.known(part, here, f"name in [{'.'.join(map(str, steps))}]")
                steps.append(part)
                here = here.get(part, [] if steps[0] == "groups" and part in _LISTS else {})
            else:
                raise InputError(f"it reaches {here!r}, which has no part {part!r}; shorten it")
        return tuple(steps)


def value_at(tables: Mapping[str, Any], key: str) -> Any:
    """The scenario's own value, or None."""
    here: Any = tables
    for step in steps_to(tables, key):
        if isinstance(step, str) and step not in here:
            return None
        here = here[step]
    return here


def with_values(tables: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `tables` with each key set to its value. None removes the key."""
    paths = {key: steps_to(tables, key) for key in values}
    for one, other in permutations(paths, 2):
        if paths[other][: len(paths[one])] == paths[one]:
            raise InputError(f"the keys {one!r} and {other!r} set the same value; keep one")
    changed = copy.deepcopy(dict(tables))
    # From the back, so that a removed entry moves none that is still to be set.
    for key in sorted(paths, key=paths.__getitem__, reverse=True):
        *way, last = paths[key]
        if values[key] is None and value_at(tables, key) is None:
            continue
        here: Any = changed
        for step in way:
            here = here[step] if isinstance(step, int) else here.setdefault(step, {})
        if values[key] is None:
            del here[last]
        else:
            here[last] = values[key]
    return changed


def _position(entries: list[Any], part: str) -> int:
    """Of the entry that has the name `part`, or else the number, counted from 1."""
    named = [n for n, entry in enumerate(entries) if part in _names(entry)]
    if len(named) > 1:
        raise InputError(f"more than one entry has the name {part!r}; choose one by its number")
    if named:
        return named[0]
    names = dict.fromkeys(name for entry in entries for name in _names(entry))
    numbers = [str(number) for number in range(1, len(entries) + 1)]
    return int(checks.known(part, [*names, *numbers], "entry")) - 1


def _names(entry: Any) -> list[str]:
    names = [entry.get(key) for key in _NAMING_KEYS] if isinstance(entry, dict) else []
    return [name for name in names if isinstance(name, str)]
