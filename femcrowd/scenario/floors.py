"""The mesh that the tables [plan], [pillars], [lines], [zones], [levels] and [stairs] describe."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import InputError, grouped_notes, located, note
from femcrowd.meshing.buildings import mesh_building, told_of
from femcrowd.meshing.generate import GROWTH, make_mesh
from femcrowd.meshing.levels import level_of
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.naming import NotFollowedError, add_names, plan_of, with_wholes
from femcrowd.meshing.open_gaps import note_gaps
from femcrowd.meshing.reading import read_mesh
from femcrowd.plans.building import Building, Level, Stair
from femcrowd.plans.gaps import checked_min_gap
from femcrowd.plans.plan import Plan
from femcrowd.plans.reading import READERS, plan_from_wkt, read_plan
from femcrowd.plans.shapes import Circle
from femcrowd.scenario.level_plans import LevelPlans
from femcrowd.scenario.storeys import elevations_of, stair_tables, storey
from femcrowd.scenario.tables import build, table

_NAME_TABLES = ("pillars", "lines", "zones")
FLOOR_TABLES = ("plan", *_NAME_TABLES, "levels", "stairs")
_STAIR_KEYS = ("between", "kind", "landings", "surfaces")
STAIR_LAW_KEYS = ("speed", "flow", "capacity")  # of [stairs.NAME]; they do not shape the mesh
_READING_KEYS = ("layers", "units", "crs")
_MESHING_KEYS = ("refine", "growth", "min_gap")
_PLAN_KEYS = ("file", "wkt", "level", "mesh_size", *_MESHING_KEYS, "holes", "walls", *_READING_KEYS)
_DEFAULT_SQUARES = 2000  # of the floor's area; about 5,000 triangles


def mesh_from_tables(
    tables: Mapping[str, Any], folder: Path, guess_size: bool = False, allow_commands: bool = False
) -> Mesh:
    """Read or make the mesh. Files are looked for in `folder`.

    `allow_commands` is no key of the tables, or a scenario from a stranger could allow itself.
    """
    with grouped_notes():
        if "levels" in tables:
            return _mesh_of_levels(tables, folder, guess_size)
        return _mesh_of_plan(tables, folder, guess_size, allow_commands)


def _mesh_of_plan(
    tables: Mapping[str, Any], folder: Path, guess_size: bool, allow_commands: bool
) -> Mesh:
    for name, entry in checks.named(tables.get("stairs"), "[stairs]").items():
        with located(f"[stairs.{name}]"):
            for key in table(entry, (*_STAIR_KEYS, *STAIR_LAW_KEYS)).keys() & _STAIR_KEYS:
                raise InputError(f"{key} needs levels; give the floors as tables [levels.NAME]")
    with located("[plan]"):
        options = _options(tables["plan"], _PLAN_KEYS)
        path = _path(options, folder)
    names, details = _names(tables, "[{}]"), _details(options, tables, "[plan] holes", "[pillars]")
    reading = _some(options, _READING_KEYS)
    if path is None:
        with located("[plan]"):
            if "level" in options:
                raise InputError("wkt has no levels to choose from; remove level")
            plan = plan_from_wkt(options["wkt"], **reading, **details, **names)
        return _meshed(plan, options, guess_size)
    if path.suffix.lower() in READERS:
        plan = read_plan(path, level=options.get("level"), **reading, **details, **names)
        return _meshed(plan, options, guess_size)
    is_script = path.suffix.lower() == ".geo"
    changes = [*details, *sorted(options.keys() & {"refine", "growth", "layers", "crs"})]
    for key in changes + ["min_gap"] * bool(options.get("min_gap")):
        kind = "a .geo script" if is_script else "a ready mesh"
        raise InputError(f"{key} cannot change {kind}; remove it, or give a plan")
    size = options.get("mesh_size") if is_script else None
    mesh = read_mesh(path, **reading, size=size, allow_commands=allow_commands)
    if "level" in options:
        with located("[plan]"):
            mesh = level_of(mesh, options["level"])
    return _ready_mesh(mesh, names, options, is_script)


def shaping_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """All of `tables` that the mesh depends on."""
    stairs = {
        name: {key: value for key, value in entry.items() if key not in STAIR_LAW_KEYS}
        if isinstance(entry, dict)
        else entry
        for name, entry in checks.named(tables.get("stairs"), "[stairs]").items()
    }
    return _some(tables, FLOOR_TABLES) | {"stairs": stairs}


def _mesh_of_levels(tables: Mapping[str, Any], folder: Path, guess_size: bool) -> Mesh:
    """[plan] holds what is common to the levels, and a level's own keys overrule it."""
    with located("[plan]"):
        common = _options(tables.get("plan", {}), _PLAN_KEYS)
    strays = [
        f"[plan] {key}" for key in ("file", "wkt", "level", "holes", "walls") if key in common
    ]
    for stray in strays + [f"[{key}]" for key in _NAME_TABLES if key in tables]:
        raise InputError(f"{stray} does not say which level it is on; move it into [levels.NAME]")
    plans = LevelPlans()
    levels: dict[str, Level] = {}
    options: dict[str, dict[str, Any]] = {}
    copies: dict[str, list[str]] = {}  # of the names in repeated levels
    refine = checks.named(common.get("refine"), "[plan] refine")
    for name, entry in checks.named(tables["levels"], "[levels]").items():
        with told_of(f"[levels.{name}]"):
            own = _options(entry, ("elevation", *_PLAN_KEYS, *_NAME_TABLES))
            details = _names(own, "{}") | _details(own, own, "holes", "pillars")
            plan = plans.read(_path(own, folder), common | own, details)
            for copy, level in _levels(name, plan, own.get("elevation", 0), copies).items():
                if levels.setdefault(copy, level) is not level:
                    raise InputError(f"the name {copy!r} is used twice; rename one of them")
                options[copy] = common | own
            refine |= checks.named(own.get("refine"), "refine")
            if "mesh_size" in own:
                refine.setdefault(name, own["mesh_size"])
    stairs = {}
    for name, entry in stair_tables(tables).items():
        if (whole := name.rpartition("-")[0]) and name not in tables["stairs"]:
            copies.setdefault(whole, []).append(name)
        with located(f"[stairs.{name if name in tables['stairs'] else whole}]"):
            keys = table(entry, (*_STAIR_KEYS, *STAIR_LAW_KEYS))
            stairs[name] = build(Stair, _some(keys, _STAIR_KEYS))
    building = Building(levels, stairs)
    for name in copies.keys() & {*levels, *stairs, *building.level_of}:
        raise InputError(f"the name {name!r} is used twice; rename one of them")
    if all("mesh_size" in own for own in options.values()):
        common.setdefault("mesh_size", max(own["mesh_size"] for own in options.values()))
    mesh = mesh_building(
        building,
        _size(common, building, guess_size),
        {copy: size for name, size in refine.items() for copy in copies.get(name, [name])},
        {name: own.get("growth", GROWTH) for name, own in options.items()},
        {name: own.get("min_gap") for name, own in options.items()},
        None,
    )
    wholes = {name: parts for name, parts in copies.items() if parts[0] in mesh.zones}
    return with_wholes(mesh, wholes)


def _levels(
    name: str, plan: Plan, elevation: Any, copies: dict[str, list[str]]
) -> dict[str, Level]:
    """The level of a table, or its storeys. What their names are copied as joins `copies`."""
    elevations = elevations_of(elevation)
    if not checks.is_list(elevation):
        return {name: Level(plan, elevations[0])}
    for whole in (name, *plan.pillars, *plan.lines, *plan.zones):
        copies[whole] = [f"{whole}-{n}" for n in range(1, len(elevations) + 1)]
    return {f"{name}-{n}": storey(plan, n, height) for n, height in enumerate(elevations, 1)}


def _options(value: Any, keys: Iterable[str]) -> dict[str, Any]:
    options = table(value, keys)
    for key in options.keys() & {"mesh_size", "growth"}:
        checks.positive(options[key], key)
    if "min_gap" in options:
        checked_min_gap(options["min_gap"])
    return options


def _some(options: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: options[key] for key in keys if key in options}


def _path(options: Mapping[str, Any], folder: Path) -> Path | None:
    if ("file" in options) == ("wkt" in options):
        raise InputError("give either file or wkt, and not both")
    return files.beside(folder, checks.name(options["file"], "file")) if "file" in options else None


def _names(tables: Mapping[str, Any], title: str) -> dict[str, Any]:
    return {
        "lines": checks.named(tables.get("lines"), title.format("lines")),
        "zones": _regions(tables.get("zones"), title.format("zones")),
    }


def _details(
    options: Mapping[str, Any], tables: Mapping[str, Any], holes: str, pillars: str
) -> dict[str, Any]:
    """The holes, walls and pillars to add. `holes` and `pillars` are their places in messages."""
    details = _some(options, ("holes", "walls"))
    if isinstance(details.get("holes"), list):
        details["holes"] = [_region(hole, holes) for hole in details["holes"]]
    if "pillars" in tables:
        details["pillars"] = _regions(tables["pillars"], pillars)
    return details


def _size(options: Mapping[str, Any], plan: Plan | Building, guess_size: bool) -> float:
    if "mesh_size" in options:
        return options["mesh_size"]
    if not guess_size:
        raise InputError("[plan]: the key 'mesh_size' is missing; give the edge length in metres")
    plans = [each.plan for each in plan.levels.values()] if isinstance(plan, Building) else [plan]
    area = sum(each.floor.area for each in plans)
    size = float(f"{(area / _DEFAULT_SQUARES) ** 0.5:.2g}")
    note(f"no mesh size was given, so it is {size:g} m")
    return size


def _meshed(plan: Plan | Building, options: Mapping[str, Any], guess_size: bool) -> Mesh:
    size = _size(options, plan, guess_size)
    return make_mesh(plan, size, **_some(options, _MESHING_KEYS))


def _ready_mesh(
    mesh: Mesh, names: dict[str, Any], options: Mapping[str, Any], is_sized: bool
) -> Mesh:
    try:
        named = add_names(mesh, **names)
    except NotFollowedError as error:
        if mesh.stairs or len(mesh.levels) > 1:
            raise InputError(f"{error}; move it onto them, or draw it in the mesh") from None
        if "mesh_size" not in options:
            raise InputError(
                f"{error}; move it onto them, or give mesh_size to have the floor meshed anew"
            ) from None
        note(f"{error}, so the floor is meshed anew")
        return _meshed(plan_of(mesh, **names), options, False)
    if "mesh_size" in options and not is_sized:
        note("the ready mesh is used as it is, whatever the mesh size")
    if "min_gap" not in options:
        note_gaps(named)
    return named


def _regions(value: Any, what: str) -> dict[str, Any]:
    entries = checks.named(value, what)
    return {name: _region(region, f"{what} {name}") for name, region in entries.items()}


def _region(value: Any, place: str) -> Any:
    with located(place):
        return build(Circle, value) if isinstance(value, dict) else value
