"""The mesh that a scenario's [plan], [pillars], [lines] and [zones] describe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError, located, note
from femcrowd.meshing.generate import make_mesh
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.msh import read_mesh
from femcrowd.meshing.naming import NotFollowedError, add_names, plan_of
from femcrowd.plans.plan import Plan, parse_wkt, read_plan
from femcrowd.plans.shapes import Circle
from femcrowd.studies.tables import build, table

FLOOR_TABLES = ("plan", "pillars", "lines", "zones")
_PLAN_KEYS = ("file", "wkt", "mesh_size", "refine", "growth", "holes", "walls")
_DEFAULT_SQUARES = 2000  # of the floor's area; about 5,000 triangles


def mesh_from_tables(tables: Mapping[str, Any], folder: Path, guess_size: bool = False) -> Mesh:
    """Read or make the mesh. Files are looked for in `folder`."""
    with located("[plan]"):
        options = table(tables["plan"], _PLAN_KEYS)
        if ("file" in options) == ("wkt" in options):
            raise InputError("give either file or wkt, and not both")
        if "mesh_size" in options:
            checks.positive(options["mesh_size"], "mesh_size")
        path = folder / checks.name(options["file"], "file") if "file" in options else None
    names: dict[str, Any] = {
        "lines": checks.named(tables.get("lines"), "[lines]"),
        "zones": _regions(tables.get("zones"), "zones"),
    }
    details: dict[str, Any] = {key: options[key] for key in ("holes", "walls") if key in options}
    if isinstance(details.get("holes"), list):
        details["holes"] = [_region(hole, "[plan] holes") for hole in details["holes"]]
    if "pillars" in tables:
        details["pillars"] = _regions(tables["pillars"], "pillars")

    if path is None:
        with located("[plan] wkt"):
            outline = parse_wkt(options["wkt"])
        return _meshed(Plan(outline, **details, **names), options, guess_size)
    if path.suffix.lower() != ".msh":
        return _meshed(read_plan(path, **details, **names), options, guess_size)
    for key in [*details, *(options.keys() & {"refine", "growth"})]:
        raise InputError(f"{key} cannot change a ready mesh; remove it, or give a plan")
    return _ready_mesh(read_mesh(path), names, options)


def _meshed(plan: Plan, options: Mapping[str, Any], guess_size: bool) -> Mesh:
    if "mesh_size" in options:
        size = options["mesh_size"]
    elif guess_size:
        size = float(f"{(plan.floor.area / _DEFAULT_SQUARES) ** 0.5:.2g}")
        note(f"no mesh size was given, so it is {size:g} m")
    else:
        raise InputError("[plan]: the key 'mesh_size' is missing; give the edge length in metres")
    grading = {key: options[key] for key in ("refine", "growth") if key in options}
    return make_mesh(plan, size, **grading)


def _ready_mesh(mesh: Mesh, names: dict[str, Any], options: Mapping[str, Any]) -> Mesh:
    try:
        named = add_names(mesh, **names)
    except NotFollowedError as error:
        if "mesh_size" not in options:
            raise InputError(
                f"{error}; move it onto them, or give mesh_size to have the floor meshed anew"
            ) from None
        note(f"{error}, so the floor is meshed anew")
        return make_mesh(plan_of(mesh, **names), options["mesh_size"])
    if "mesh_size" in options:
        note("the ready mesh is used as it is, whatever the mesh size")
    return named


def _regions(value: Any, what: str) -> dict[str, Any]:
    entries = checks.named(value, f"[{what}]")
    return {name: _region(region, f"[{what}] {name}") for name, region in entries.items()}


def _region(value: Any, place: str) -> Any:
    with located(place):
        return build(Circle, value) if isinstance(value, dict) else value
