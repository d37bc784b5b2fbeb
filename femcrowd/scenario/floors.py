"""The mesh that a scenario's [plan], [pillars], [lines] and [zones] describe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import InputError, located, note
from femcrowd.meshing.generate import make_mesh
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.naming import NotFollowedError, add_names, plan_of
from femcrowd.meshing.open_gaps import note_gaps
from femcrowd.meshing.reading import read_mesh
from femcrowd.plans.gaps import checked_min_gap
from femcrowd.plans.plan import Plan
from femcrowd.plans.reading import READERS, plan_from_wkt, read_plan
from femcrowd.plans.shapes import Circle
from femcrowd.scenario.tables import build, table

FLOOR_TABLES = ("plan", "pillars", "lines", "zones")
STAIR_LAW_KEYS = ("speed", "flow", "capacity")  # of [stairs.NAME]; they do not shape the mesh
_READING_KEYS = ("layers", "units", "crs")
_MESHING_KEYS = ("refine", "growth", "min_gap")
_PLAN_KEYS = ("file", "wkt", "mesh_size", *_MESHING_KEYS, "holes", "walls", *_READING_KEYS)
_DEFAULT_SQUARES = 2000  # of the floor's area; about 5,000 triangles


def mesh_from_tables(
    tables: Mapping[str, Any], folder: Path, guess_size: bool = False, allow_commands: bool = False
) -> Mesh:
    """Read or make the mesh. Files are looked for in `folder`.

    `allow_commands` is no key of the tables, or a scenario from a stranger could allow itself.
    """
    with located("[plan]"):
        options = table(tables["plan"], _PLAN_KEYS)
        if ("file" in options) == ("wkt" in options):
            raise InputError("give either file or wkt, and not both")
        if "mesh_size" in options:
            checks.positive(options["mesh_size"], "mesh_size")
        if "min_gap" in options:
            checked_min_gap(options["min_gap"])
        path = (
            files.beside(folder, checks.name(options["file"], "file"))
            if "file" in options
            else None
        )
    names: dict[str, Any] = {
        "lines": checks.named(tables.get("lines"), "[lines]"),
        "zones": _regions(tables.get("zones"), "zones"),
    }
    details: dict[str, Any] = {key: options[key] for key in ("holes", "walls") if key in options}
    if isinstance(details.get("holes"), list):
        details["holes"] = [_region(hole, "[plan] holes") for hole in details["holes"]]
    if "pillars" in tables:
        details["pillars"] = _regions(tables["pillars"], "pillars")

    reading = {key: options[key] for key in _READING_KEYS if key in options}
    if path is None:
        with located("[plan]"):
            plan = plan_from_wkt(options["wkt"], **reading, **details, **names)
        return _meshed(plan, options, guess_size)
    if path.suffix.lower() in READERS:
        return _meshed(read_plan(path, **reading, **details, **names), options, guess_size)
    is_script = path.suffix.lower() == ".geo"
    changes = [*details, *sorted(options.keys() & {"refine", "growth", "layers", "crs"})]
    for key in changes + ["min_gap"] * bool(options.get("min_gap")):
        kind = "a .geo script" if is_script else "a ready mesh"
        raise InputError(f"{key} cannot change {kind}; remove it, or give a plan")
    size = options.get("mesh_size") if is_script else None
    mesh = read_mesh(path, **reading, size=size, allow_commands=allow_commands)
    return _ready_mesh(mesh, names, options, is_script)


def _meshed(plan: Plan, options: Mapping[str, Any], guess_size: bool) -> Mesh:
    if "mesh_size" in options:
        size = options["mesh_size"]
    elif guess_size:
        size = float(f"{(plan.floor.area / _DEFAULT_SQUARES) ** 0.5:.2g}")
        note(f"no mesh size was given, so it is {size:g} m")
    else:
        raise InputError("[plan]: the key 'mesh_size' is missing; give the edge length in metres")
    return make_mesh(plan, size, **{key: options[key] for key in _MESHING_KEYS if key in options})


def _ready_mesh(
    mesh: Mesh, names: dict[str, Any], options: Mapping[str, Any], is_sized: bool
) -> Mesh:
    try:
        named = add_names(mesh, **names)
    except NotFollowedError as error:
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
    entries = checks.named(value, f"[{what}]")
    return {name: _region(region, f"[{what}] {name}") for name, region in entries.items()}


def _region(value: Any, place: str) -> Any:
    with located(place):
        return build(Circle, value) if isinstance(value, dict) else value
