"""The mesh of a result folder, as a record."""

from pathlib import Path

from femcrowd.meshing.mesh import Mesh, parts_of, points_in_space
from femcrowd.plans.building import Stair
from femcrowd.results.fields import LEVEL
from femcrowd.results.records import Record, write_record


def write_mesh_record(path: Path, run_id: str, mesh: Mesh) -> None:
    """With all its names. Of a stair, the lines and the kind are kept."""
    arrays = {"points": points_in_space(mesh), "triangles": mesh.triangles}
    arrays |= {f"line {name}": edges for name, edges in mesh.lines.items()}
    arrays |= {f"zone {name}": cells for name, cells in mesh.zones.items()}
    facts = {}
    if mesh.levels:
        arrays[LEVEL] = parts_of(mesh)[1]
        stairs = {n: {"between": own.between, "kind": own.kind} for n, own in mesh.stairs.items()}
        facts = {"levels": list(mesh.levels), "stairs": stairs}
    write_record(path, run_id, arrays, facts)


def read_mesh_record(path: Path, run_id: str) -> Mesh:
    """What `write_mesh_record` wrote."""
    record = Record(path, run_id)
    lines, zones = (
        {name.removeprefix(kind): record[name] for name in record.entries if name.startswith(kind)}
        for kind in ("line ", "zone ")
    )
    levels = record.facts.get("levels", ())
    stairs = {name: Stair(**own) for name, own in record.facts.get("stairs", {}).items()}
    return Mesh(record["points"], record["triangles"], lines, zones, levels=levels, stairs=stairs)
