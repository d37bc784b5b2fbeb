"""Writes a first scenario for a floor: its exits, and a crowd to edit."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.errors import InputError, note
from femcrowd.meshing.cut_off import cut_off
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rooms_of
from femcrowd.model.starts import REACHABLE
from femcrowd.plans.readers.site import Crowd
from femcrowd.plans.shapes import segments_of
from femcrowd.scenario.floors import Floor

_DENSITY, _MOST_PEOPLE = 0.2, 2000  # people/m², and people
_FULLEST_SOURCE = 4.0  # people/m²
_STAND_IN, _STAND_IN_WIDTH = "made-up exit", 2.0  # m
_MOST_LISTED = 40
_MEANINGS = {
    "file": "a relative path starts at this file",
    "level": "without it, all levels are read",
    "mesh_size": "m; halve it to see how far the results depend on it",
    "min_gap": "m; narrower gaps are closed",
}


def working_size(area: float) -> float:
    """A mesh size that puts three cells across a door, unless the floor is very large or small."""
    return float(f"{max(min(0.3, (area / 500) ** 0.5), (area / 15_000) ** 0.5):.2g}")


def scenario_text(floor: Floor, keys: Mapping[str, Any]) -> tuple[str, str]:
    """The scenario for `floor`, which was read with the `keys` of [plan], and a line about it."""
    mesh, exits = floor.mesh, [*floor.exits] if floor.size else _exits_by_name(floor.mesh)
    keys = {**keys} | ({"mesh_size": floor.size} if floor.size else {})
    level = min(mesh.levels, key=lambda name: abs(mesh.levels[name]), default=None)
    lines: dict[str, Any] = {}
    groups, people = _source_groups(floor, lines)
    remark = "Add exits and counting lines here, in the metres of the picture's axes."
    if not groups:
        is_lost = cut_off(mesh, exits)
        if not exits and mesh.levels and not floor.size:
            raise InputError('the mesh has no exit; give it a line on a wall that is named "exit"')
        if not exits:
            exits, (lines[_STAND_IN], cell) = [_STAND_IN], _stand_in(mesh, level)
            is_lost = rooms_of(mesh) != rooms_of(mesh)[cell]
            keys.setdefault("mesh_size", working_size(mesh.area))  # a ready mesh is made anew
            remark = "NO EXIT WAS FOUND. Replace this line by the real ones, each along a wall."
            note(
                f"no exit was found, so {_STAND_IN!r} stands in at "
                f"{checks.place(np.mean(lines[_STAND_IN], axis=0))}; replace it in the scenario by "
                "the real ones, as NAME = [[x1, y1], [x2, y2]], or give their layer with "
                "--layer exits=NAME",
                important=True,
            )
        area = mesh.areas[~is_lost].sum()
        people = float(f"{min(_DENSITY * area, _MOST_PEOPLE):.2g}")
        people = round(people) if people >= 1 else people
        groups = _evacuees(exits, people, mesh.areas[is_lost].sum())
    rows = [
        "# Written by femcrowd new. Lengths are in metres, and times in seconds.",
        "# To see the plan with its names:  femcrowd mesh THIS-FILE --picture plan.png",
        "",
        "[plan]",
        *(_entry(key, value, _MEANINGS.get(key)) for key, value in keys.items()),
        "",
        *_listing("Levels", mesh.levels),
        *_listing("Stairs", mesh.stairs),
        *_listing("Zones", (name for name in mesh.zones if name not in mesh.levels | mesh.stairs)),
        *_listing("Lines", mesh.lines),
        "",
        f"# {remark}",
        *_line_table(lines, level),
        "",
        "[speed]",
        _entry("law", "juelich", 'fitted to measured crowds; "imo" is a design curve'),
        "",
        *groups,
        "[run]",
        _entry("until", _until(floor), "it stops sooner, once everyone has left"),
        _entry("save_every", 1 if mesh.area < 2000 else 5),
    ]
    count = (
        f"{len(exits)} exit{'s' * (len(exits) != 1)}" if exits != [_STAND_IN] else "no real exit"
    )
    return "\n".join(rows) + "\n", f"{mesh.area:,.0f} m², {count}, {people:,g} people"


def _until(floor: Floor) -> int:
    return 3600 + round(max((crowd.times[1] for crowd in floor.crowds), default=0))


def _exits_by_name(mesh: Mesh) -> list[str]:
    """A ready mesh says nothing of its lines, so those on a wall are judged by their names."""
    return [
        name
        for name in mesh.lines
        if re.search(r"exit|door|outlet|outflow|^out$", name, re.IGNORECASE)
        and (facets_of(mesh).cells[line_facets(mesh, name)[0], 1] < 0).all()
    ]


def _evacuees(exits: list[str], people: float, lost: float) -> list[str]:
    start = {"zone": REACHABLE, "people": people} if lost else {"people": people}
    return [
        "[[groups]]",
        _entry("name", "crowd"),
        "# Everyone takes the quickest of these exits. Remove those that are none.",
        _entry("route", [exits]),
        "# The number is a guess. For a part of the floor, give its zone. Starts add up.",
        *[f'# "{REACHABLE}" leaves out the {lost:,.1f} m² that have no way to an exit.']
        * bool(lost),
        _entry("start", [start]),
        "",
    ]


def _source_groups(floor: Floor, lines: dict[str, Any]) -> tuple[list[str], float]:
    """A group for each source of another simulator. Its people come in over a line across it."""
    mesh, rows, total = floor.mesh, [], 0.0
    for number, crowd in enumerate(floor.crowds, 1):
        if not _can_walk(mesh, crowd):
            note(f"the crowd of {crowd.zone!r} could not be carried over; add it to the scenario")
            continue
        cells, (first, last) = mesh.zones[crowd.zone], crowd.times
        name = (
            crowd.zone
            if [c.zone for c in floor.crowds].count(crowd.zone) == 1
            else f"group-{number}"
        )
        rows += ["[[groups]]", _entry("name", name), _entry("route", crowd.route)]
        if first == last and crowd.people <= _FULLEST_SOURCE * mesh.areas[cells].sum():
            start = {"zone": crowd.zone, "people": crowd.people} | (
                {"delay": first} if first else {}
            )
            rows.append(_entry("start", [start]))
        else:
            lines[f"{name} line"] = _across(mesh, cells)
            last = max(last, first + 1)
            rate = [[first, crowd.people / (last - first)], [last, 0]]
            inflow = {"line": f"{name} line", "rate": rate, "interpolation": "step"}
            rows.append(_entry("inflow", [inflow], "[time, people/s]"))
        rows.append("")
        total += crowd.people
    return rows, total


def _can_walk(mesh: Mesh, crowd: Crowd) -> bool:
    if not (crowd.people and crowd.route and {crowd.zone, *crowd.route} <= mesh.zones.keys()):
        return False
    return not any(cut_off(mesh, [name])[mesh.zones[crowd.zone]].any() for name in crowd.route)


def _area_of(mesh: Mesh, cells: Indices) -> shapely.Geometry:
    return shapely.union_all(shapely.polygons(mesh.points[mesh.triangles[cells]]))


def _across(mesh: Mesh, cells: Indices) -> list[list[float]]:
    """A long line through the middle of a zone."""
    zone = max(shapely.get_parts(_area_of(mesh, cells)), key=shapely.area)
    sides = segments_of(shapely.oriented_envelope(zone))
    step = max(sides[:, 1] - sides[:, 0], key=norm)
    middle = zone.centroid if zone.contains(zone.centroid) else zone.point_on_surface()
    chord = shapely.LineString(shapely.get_coordinates(middle) + np.outer([-1, 1], step)) & zone
    return _part_of(
        shapely.get_coordinates(max(shapely.get_parts(chord), key=shapely.length)), np.inf
    )


def _stand_in(mesh: Mesh, level: str | None) -> tuple[list[list[float]], int]:
    """A line in the longest outer wall of a level's largest piece, and a triangle of that piece."""
    cells = np.arange(len(mesh.triangles)) if level is None else mesh.zones[level]
    pieces, facets = rooms_of(mesh), facets_of(mesh)
    own = cells[pieces[cells] == np.bincount(pieces[cells], mesh.areas[cells]).argmax()]
    is_wall = (facets.cells[:, 1] < 0) & np.isin(facets.cells[:, 0], own)
    walls = shapely.multilinestrings(mesh.points[facets.vertices[is_wall]])
    sides = segments_of(shapely.line_merge(walls, directed=True).simplify(1e-6))
    rim = shapely.multilinestrings(
        shapely.get_exterior_ring(shapely.get_parts(_area_of(mesh, cells)))
    )
    is_outer = shapely.dwithin(rim, shapely.points(sides.mean(axis=1)), 1e-6)
    longest = sides[np.lexsort([norm(sides[:, 1] - sides[:, 0]), is_outer])[-1]]
    return _part_of(longest, _STAND_IN_WIDTH), int(own[0])


def _part_of(line: Floats, longest: float) -> list[list[float]]:
    share = min(0.9, longest / norm(line[-1] - line[0]))
    middle = (line[0] + line[-1]) / 2
    return (middle + share * (line[[0, -1]] - middle)).round(6).tolist()


def _line_table(lines: dict[str, Any], level: str | None) -> list[str]:
    title = "[lines]" if level is None else f"[levels.{_key(level)}.lines]"
    if not lines:
        return [f"# {title}", "# side-door = [[x1, y1], [x2, y2]]"]
    return [title, *(_entry(name, points) for name, points in lines.items())]


def _listing(title: str, names: Iterable[str]) -> list[str]:
    every = [_value(name) for name in names]
    rest = [f"and {len(every) - _MOST_LISTED} more"] * (len(every) > _MOST_LISTED)
    rows = [f"# {title}:"]
    for name in every[:_MOST_LISTED] + rest:
        rows += ["#  "] * (len(rows[-1]) + len(name) >= 100)
        rows[-1] += f" {name}"
    return rows if every else []


def _entry(key: str, value: Any, comment: str | None = None) -> str:
    return f"{_key(key)} = {_value(value)}" + (f"  # {comment}" if comment else "")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """TOML's strings and numbers are written as JSON's."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(key, entry) for key, entry in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
