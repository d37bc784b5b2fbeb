"""`femcrowd mesh`."""

import argparse
import json
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import InputError, located
from femcrowd.meshing.levels import level_of
from femcrowd.meshing.msh import write_mesh
from femcrowd.plans.gaps import checked_min_gap
from femcrowd.scenario.floors import Floor, floor_from_tables, rough_size
from femcrowd.scenario.scenario import find_scenario, read_tables


def execute(options: argparse.Namespace) -> int:
    """Mesh the plan, save the mesh and describe it."""
    source, out = find_scenario(options.plan), options.out
    check_target("--out", out, source, (".msh",))
    check_target("--picture", options.picture, source, (".png", ".svg", ".pdf"))
    try:
        floor = _floor(source, plan_keys(options), options.allow_commands)
    except InputError as error:
        if error.linework and options.picture is not None:
            from femcrowd.pictures.refusal_picture import save_refusal_picture  # slow to import

            with files.writing(options.picture):
                save_refusal_picture(error, options.picture)
        raise
    mesh = floor.mesh
    if options.level is not None and mesh.levels:
        with located(f"{source}: --level"):
            mesh = level_of(mesh, options.level)
    if out is not None:
        with files.writing(out):
            write_mesh(mesh, out)
    if options.picture is not None:
        from femcrowd.pictures.plan_picture import save_plan_picture  # slow to import

        with files.writing(options.picture):
            save_plan_picture(mesh, options.picture)
    facts = mesh.describe()
    facts.setdefault("levels", {floor.level: facts["area"]} if floor.level else {})
    if options.json:
        print(json.dumps(facts, indent=2))
        return 0
    print(f"{facts['area']:,.2f} m², {facts['holes']} holes, {facts['triangles']:,} triangles")
    for name, elevation in mesh.levels.items():
        print(f"level {name}: {facts['levels'][name]:,.2f} m², at {elevation:g} m")
    for name, stair in mesh.stairs.items():
        ends = " to ".join(stair.between)
        print(f"{stair.kind} {name}: {facts['stairs'][name]:,.2f} m², from {ends}")
    for name, length in facts["lines"].items():
        print(f"line {name}: {length:,.2f} m")
    for name, area in facts["zones"].items():
        print(f"zone {name}: {area:,.2f} m²")
    for path in filter(None, (out, options.picture)):
        print(f"Saved as {path}")
    return 0


def check_target(flag: str, path: Path | None, source: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse an output file of the wrong kind, or one that is the input."""
    if path is not None and path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path} must end in {' or '.join(suffixes)}")
    if path is not None and path.resolve() == source.resolve():
        raise InputError(f"{flag} {path} is the input itself; choose another name")


def plan_keys(options: argparse.Namespace) -> dict[str, Any]:
    """The keys of [plan] that the options stand for."""
    keys: dict[str, Any] = {}
    if options.size is not None:
        keys["mesh_size"] = checks.positive(options.size, "--size")
    if options.min_gap is not None:
        keys["min_gap"] = checked_min_gap(options.min_gap, "--min-gap")
    if options.level is not None:
        keys["level"] = options.level
    if options.crs is not None:
        keys["crs"] = options.crs
    if options.units is not None:
        try:
            keys["units"] = float(options.units)
        except ValueError:
            keys["units"] = options.units
    for entry in options.layer or []:
        role, _, name = entry.partition("=")
        if not name:
            raise InputError(f"--layer {entry} must be ROLE=NAME, such as floor=Outline")
        keys.setdefault("layers", {}).setdefault(role, []).append(name)
    return keys


def _floor(source: Path, keys: dict[str, Any], allow_commands: bool) -> Floor:
    if source.suffix.lower() != ".toml":
        tables: dict[str, Any] = {"plan": {"file": str(source), **keys}}
        return floor_from_tables(tables, Path(), rough_size, allow_commands)
    with located(source):
        tables = read_tables(source)
        own = checks.named(tables.get("plan"), "[plan]")
        if "levels" in tables:  # the level is taken from the whole mesh
            keys.pop("level", None)
        tables["plan"] = own | keys
        if "layers" in own and "layers" in keys:
            tables["plan"]["layers"] = checks.named(own["layers"], "layers") | keys["layers"]
        return floor_from_tables(tables, source.parent, rough_size, allow_commands)
