"""Gives the elements of an IFC model as triangles: `python ifc_worker.py JOB.json ANSWER.npz`.

It runs as a child process, because ifcopenshell is native code that a broken file can crash or
hang. It imports nothing from femcrowd.
"""

import json
import math
import os
import signal
import sys
from pathlib import Path
from typing import Any

import numpy as np

CANNOT_LOAD = 3  # exit code


def _kind(element: Any) -> str | None:
    """What an element means to those who walk."""
    if element.is_a("IfcOpeningElement"):
        hosts = [relation.RelatingBuildingElement for relation in element.VoidsElements]
        fillings = [relation.RelatedBuildingElement for relation in element.HasFillings]
        if any(host.is_a("IfcSlab") for host in hosts):
            return "void"
        is_open = all(filling.is_a("IfcDoor") for filling in fillings)
        return "door" if is_open and any(host.is_a("IfcWall") for host in hosts) else None
    if element.is_a("IfcDoor"):
        openings = (relation.RelatingOpeningElement for relation in element.FillsVoids)
        return None if any(o.Representation and _kind(o) == "door" for o in openings) else "door"
    if element.is_a("IfcSlab"):
        is_landing = element.PredefinedType == "LANDING" or _whole(element).is_a("IfcStair")
        return "stair" if is_landing else None if element.PredefinedType == "ROOF" else "slab"
    kinds = {"IfcSpace": "space", "IfcWall": "wall", "IfcColumn": "column", "IfcStair": "stair"}
    kinds |= {"IfcStairFlight": "stair", "IfcRamp": "ramp", "IfcRampFlight": "ramp"}
    return next((kind for name, kind in kinds.items() if element.is_a(name)), None)


def _whole(element: Any) -> Any:
    return next((relation.RelatingObject for relation in element.Decomposes), element)


def _read(ifcopenshell: Any, path: Path) -> dict[str, Any]:
    model = ifcopenshell.open(path)
    metres = ifcopenshell.util.unit.calculate_unit_scale(model)

    def placement(element: Any) -> np.ndarray:
        return ifcopenshell.util.placement.get_local_placement(element.ObjectPlacement)

    storeys = {
        storey.id(): (
            storey.Name or storey.LongName,
            metres * (placement(storey)[2, 3] if storey.ObjectPlacement else storey.Elevation or 0),
        )
        for storey in model.by_type("IfcBuildingStorey")
    }
    kinds = {e: _kind(e) for e in model.by_type("IfcProduct") if e.Representation}
    wanted = [element for element, kind in kinds.items() if kind]
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    settings.set("disable-opening-subtractions", True)
    shapes = ifcopenshell.geom.iterate(settings, model, include=wanted) if wanted else []
    elements, triangles = [], [np.empty((0, 3, 3))]
    for shape in shapes:
        element = model.by_id(shape.id)
        corners = np.reshape(shape.geometry.verts, (-1, 3))
        if not len(own := corners[np.reshape(shape.geometry.faces, (-1, 3)).astype(int)]):
            continue
        kind = kinds.pop(element, None)
        # A door runs along the x axis of its own placement, and a bare opening along its wall's.
        guides = [r.RelatedBuildingElement for r in getattr(element, "HasFillings", ())]
        guides += [r.RelatingBuildingElement for r in getattr(element, "VoidsElements", ())]
        triangles.append(own)
        elements.append(
            {
                "kind": kind,
                "name": (_whole(element) if kind == "stair" else element).Name,
                "title": getattr(element, "LongName", None),
                "storey": _whole(element).id(),
                "axis": placement([*guides, element][0])[:2, 0].tolist() if kind == "door" else [],
                "count": len(own),
            }
        )
    failed = [kind for kind in kinds.values() if kind]
    facts = {"storeys": storeys, "elements": elements, "failed": failed}
    return {"facts": json.dumps(facts, default=str), "triangles": np.concatenate(triangles)}


def main(job_path: str, answer_path: str) -> int:
    """Read the model, and save its triangles in metres."""
    job = json.loads(Path(job_path).read_text())
    try:
        import ifcopenshell.geom
        import ifcopenshell.util.placement
        import ifcopenshell.util.unit
    except (ImportError, OSError) as error:
        print(error, file=sys.stderr)
        return CANNOT_LOAD
    if hasattr(signal, "alarm"):  # ends it even if the parent was killed
        signal.alarm(math.ceil(job["time_limit"]) + 5)
    if sys.platform == "linux":
        import resource

        half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        if resource.getrlimit(resource.RLIMIT_DATA)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (half, half))
    path = Path(answer_path).with_name("model.ifc")
    path.write_text(job.pop("text"), encoding="utf-8")
    np.savez(answer_path, **_read(ifcopenshell, path))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
