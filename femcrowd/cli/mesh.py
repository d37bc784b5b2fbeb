"""`femcrowd mesh`."""

import argparse
import json
from pathlib import Path

from femcrowd import checks
from femcrowd.errors import InputError, located
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.msh import write_mesh
from femcrowd.studies.floors import mesh_from_tables
from femcrowd.studies.scenario import find_scenario, read_tables


def execute(options: argparse.Namespace) -> int:
    """Mesh the plan, save the mesh and describe it."""
    source, out = find_scenario(options.plan), options.out
    if out is not None and out.suffix.lower() != ".msh":
        raise InputError(f"--out {out} must end in .msh")
    if out is not None and out.resolve() == source.resolve():
        raise InputError(f"--out {out} is the input itself; choose another name")
    size = {} if options.size is None else {"mesh_size": checks.positive(options.size, "--size")}
    mesh = _mesh(source, size)
    if out is not None:
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            write_mesh(mesh, out)
        except OSError as error:
            raise InputError(f"cannot write {out}: {error.strerror}; choose another") from None
    facts = mesh.describe()
    if options.json:
        print(json.dumps(facts, indent=2))
        return 0
    print(f"{facts['area']:,.2f} m², {facts['holes']} holes, {facts['triangles']:,} triangles")
    for name, length in facts["lines"].items():
        print(f"line {name}: {length:,.2f} m")
    for name, area in facts["zones"].items():
        print(f"zone {name}: {area:,.2f} m²")
    if out is not None:
        print(f"Saved as {out}")
    return 0


def _mesh(source: Path, size: dict[str, float]) -> Mesh:
    if source.suffix.lower() != ".toml":
        return mesh_from_tables({"plan": {"file": str(source), **size}}, Path(), guess_size=True)
    with located(source):
        tables = read_tables(source)
        tables["plan"] = checks.named(tables["plan"], "[plan]") | size
        return mesh_from_tables(tables, source.parent, guess_size=True)
