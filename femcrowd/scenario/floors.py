"""The mesh that the tables [plan], [pillars], [lines], [zones], [levels] and [stairs] describe."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from femcrowd import checks, files
from femcrowd.errors import InputError, grouped_notes, located, note
from femcrowd.meshing.buildings import mesh_building, told_of
from femcrowd.meshing.cut_off import note_cut_off
from femcrowd.meshing.generate import GROWTH, make_mesh
from femcrowd.meshing.levels import level_of
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.naming import NotFollowedError, add_names, plan_of, with_wholes
from femcrowd.meshing.open_gaps import note_gaps
from femcrowd.meshing.reading import read_mesh
from femcrowd.plans.assembly import building_of
from femcrowd.plans.building import Building, Level, Stair
from femcrowd.plans.gaps import checked_min_gap
from femcrowd.plans.plan import Plan
from femcrowd.plans.readers.drawing import Drawing, Layer
from femcrowd.plans.readers.site import Crowd, Site
from femcrowd.plans.reading import READERS, read_drawing, wkt_drawing
from femcrowd.plans.reading import plan_of as plan_from
from femcrowd.plans.shapes import Circle, as_polylines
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

Guess = Callable[[float], float]  # a mesh size, from the area of the floor


class Floor(NamedTuple):
    """A `mesh`, and what its file says besides.

    Attributes:
        size: the mesh size, if a plan was meshed.
        exits: the lines and zones that lead out.
        level: the level of the file that a single floor is.
    """

    mesh: Mesh
    size: float | None = None
    exits: Sequence[str] = ()
    crowds: Sequence[Crowd] = ()
    level: str | None = None


def mesh_from_tables(
    tables: Mapping[str, Any], folder: Path, guess_size: bool = False, allow_commands: bool = False
) -> Mesh:
    """The mesh of `floor_from_tables`."""
    return floor_from_tables(
        tables, folder, rough_size if guess_size else None, allow_commands
    ).mesh


def floor_from_tables(
    tables: Mapping[str, Any], folder: Path, guess: Guess | None, allow_commands: bool = False
) -> Floor:
    """Read or make the mesh. Files are looked for in `folder`.

    `allow_commands` is no key of the tables, or a scenario from a stranger could allow itself.
    """
    with grouped_notes():
        if "levels" in tables and "file" not in checks.named(tables.get("plan"), "[plan]"):
            return Floor(_mesh_of_levels(tables, folder, guess))
        return _floor_of_plan(tables, folder, guess, allow_commands)


def rough_size(area: float) -> float:
    """The mesh size for a first look at a floor."""
    size = float(f"{(area / _DEFAULT_SQUARES) ** 0.5:.2g}")
    note(f"no mesh size was given, so it is {size:g} m")
    return size


def _floor_of_plan(
    tables: Mapping[str, Any], folder: Path, guess: Guess | None, allow_commands: bool
) -> Floor:
    with located("[plan]"):
        options = _options(tables["plan"], (*_PLAN_KEYS, "doors"))
        path = _path(options, folder)
    names, details = _names(tables, "[{}]"), _details(options, tables, "[plan] holes", "[pillars]")
    reading = _some(options, _READING_KEYS)
    if path is not None and not _is_plan(path):
        _require_one_level(tables)
        return Floor(_mesh_in_file(path, options, names, details, allow_commands))
    with located(path or "[plan]"):
        if path is None and "level" in options:
            raise InputError("wkt has no levels to choose from; remove level")
        drawing = read_drawing(path, **reading) if path else wkt_drawing(options["wkt"], **reading)
        level = next(iter(drawing.levels), None)
        if "level" in options:
            level = checks.known(str(options["level"]), drawing.levels, "level")
        if (
            "level" in options
            or not drawing.levels
            or (len(drawing.levels) < 2 and "levels" not in tables)
        ):
            _require_one_level(tables)
            _add_doors(drawing, level, options.get("doors"))
            made: Plan | Building = plan_from(drawing, level, **details, **names)
        else:
            made, level = _building_in(drawing, tables, options), None
    size = _size(options, made, guess)
    mesh = make_mesh(made, size, **_some(options, _MESHING_KEYS))
    exits = [name for plan in _plans(made) for name in plan.exits]
    if isinstance(drawing, Site):
        note_cut_off(mesh, exits)
    return Floor(mesh, size, exits, drawing.crowds if isinstance(drawing, Site) else (), level)


def _is_plan(path: Path) -> bool:
    """Whether a file is a plan, and no mesh. FEniCS saves its meshes as .xml."""
    if path.suffix.lower() != ".xml":
        return path.suffix.lower() in READERS
    with located(path):
        files.size_of(path, files.LARGEST_MESH)
    with path.open("rb") as file:
        return b"<dolfin" not in file.read(4096)


def _require_one_level(tables: Mapping[str, Any]) -> None:
    if "levels" in tables:
        raise InputError(
            "[plan] gives a single floor, and [levels] several; give each of those its own file, "
            "and remove the one in [plan]"
        )
    for name, entry in checks.named(tables.get("stairs"), "[stairs]").items():
        with located(f"[stairs.{name}]"):
            for key in table(entry, (*_STAIR_KEYS, *STAIR_LAW_KEYS)).keys() & _STAIR_KEYS:
                raise InputError(f"{key} needs levels; give the floors as tables [levels.NAME]")


def _building_in(drawing: Drawing, tables: Mapping[str, Any], options: dict[str, Any]) -> Building:
    """A file's building, with what [levels.NAME] and [stairs.NAME] add to it."""
    strays = [f"[plan] {key}" for key in ("holes", "walls", "doors") if key in options]
    for stray in strays + [f"[{key}]" for key in _NAME_TABLES if key in tables]:
        raise InputError(
            f"it has the levels {', '.join(map(repr, drawing.levels))}, and {stray} does not say "
            f'which it is on; move that into [levels."{drawing.levels[0]}"] or another, or take '
            f'one level with level = "{drawing.levels[0]}" in [plan]'
        )
    additions, stairs = {}, {}
    for name, entry in checks.named(tables.get("levels"), "[levels]").items():
        with located(f"[levels.{name}]"):
            own = table(entry, ("elevation", "holes", "walls", "doors", *_NAME_TABLES))
            additions[name] = _names(own, "{}") | _details(own, own, "holes", "pillars")
            additions[name] |= _some(own, ["elevation"])
            _add_doors(drawing, checks.known(name, drawing.levels, "level"), own.get("doors"))
    for name, entry in checks.named(tables.get("stairs"), "[stairs]").items():
        with located(f"[stairs.{name}]"):
            if keys := _some(table(entry, (*_STAIR_KEYS, *STAIR_LAW_KEYS)), _STAIR_KEYS):
                stairs[name] = build(Stair, keys)
    return building_of(drawing, additions, stairs)


def _add_doors(drawing: Drawing, level: str | None, doors: Any) -> None:
    """The user's doors are lines from jamb to jamb, which open the walls as the file's do."""
    for name, points in checks.named(doors, "doors").items():
        line = as_polylines(points, what := f"door {name!r}")
        line = drawing.projection.placed(line, what) if drawing.projection else line
        drawing.layers.append(Layer(name, list(line.geoms), "entrance", role="doors", level=level))


def _mesh_in_file(
    path: Path,
    options: dict[str, Any],
    names: dict[str, Any],
    details: dict[str, Any],
    allow_commands: bool,
) -> Mesh:
    is_script = path.suffix.lower() == ".geo"
    changes = [*details, *sorted(options.keys() & {"refine", "growth", "layers", "crs", "doors"})]
    for key in changes + ["min_gap"] * bool(options.get("min_gap")):
        kind = "a .geo script" if is_script else "a ready mesh"
        raise InputError(f"{key} cannot change {kind}; remove it, or give a plan")
    size = options.get("mesh_size") if is_script else None
    mesh = read_mesh(path, units=options.get("units"), size=size, allow_commands=allow_commands)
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


def _mesh_of_levels(tables: Mapping[str, Any], folder: Path, guess: Guess | None) -> Mesh:
    """[plan] holds what is common to the levels, and a level's own keys overrule it."""
    with located("[plan]"):
        common = _options(tables.get("plan", {}), _PLAN_KEYS)
    strays = [f"[plan] {key}" for key in ("wkt", "level", "holes", "walls") if key in common]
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
        _size(common, building, guess),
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


def _size(options: Mapping[str, Any], plan: Plan | Building, guess: Guess | None) -> float:
    if "mesh_size" in options:
        return options["mesh_size"]
    if guess is None:
        raise InputError("[plan]: the key 'mesh_size' is missing; give the edge length in metres")
    return guess(sum(each.floor.area for each in _plans(plan)))


def _plans(plan: Plan | Building) -> list[Plan]:
    return [plan] if isinstance(plan, Plan) else [level.plan for level in plan.levels.values()]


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
        return make_mesh(
            plan_of(mesh, **names), options["mesh_size"], **_some(options, _MESHING_KEYS)
        )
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
