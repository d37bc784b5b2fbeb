"""Meshes one gmsh script: `python geo_worker.py JOB.json ANSWER.npz`.

It runs as a child process, as `gmsh_worker` does, and imports nothing from femcrowd.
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


def _require_few_enough(gmsh: Any, size: float, most: int) -> None:
    boxes = np.array([gmsh.model.getBoundingBox(*entity) for entity in gmsh.model.getEntities(2)])
    area = (boxes[:, 3:5] - boxes[:, :2]).prod(axis=1).max()
    if area > most * 0.433 * size**2:
        raise ValueError(
            f"its mesh size of {size:.3g} needs about {area / 0.433 / size**2:.2g} triangles, "
            f"and the limit is {most:,}"
        )


def _mesh(gmsh: Any, job: dict[str, Any]) -> None:
    option, model = gmsh.option, gmsh.model
    gmsh.open(job["path"])
    if not model.getEntities(2):
        raise ValueError("it draws no surface, such as a Plane Surface")
    if model.getEntities(3):
        raise ValueError("it draws volumes, and floors and stairs are surfaces")
    if job["size"] is not None:
        longest = job["size"] / option.getNumber("Mesh.MeshSizeFactor")
        for name in ("Mesh.MeshSizeMax", "Mesh.MeshSizeMin"):
            option.setNumber(name, min(longest, option.getNumber(name)))
        model.mesh.clear()
    if len(model.mesh.getElementTypes(2)):
        return  # the script meshed itself, and may have refined the result
    size = option.getNumber("Mesh.MeshSizeMax")
    at_points = np.array(model.mesh.getSizes(model.getEntities(0)))
    if option.getNumber("Mesh.MeshSizeFromPoints") and len(at_points) and at_points.all():
        size = min(size, at_points.max())
    _require_few_enough(gmsh, size * option.getNumber("Mesh.MeshSizeFactor"), job["most"])
    model.mesh.generate(2)


def main(job_path: str, answer_path: str) -> int:
    """Mesh the script, and save the bytes of its .msh file."""
    job = json.loads(Path(job_path).read_text())
    try:
        import gmsh
    except (ImportError, OSError) as error:
        print(error, file=sys.stderr)
        return CANNOT_LOAD
    if hasattr(signal, "alarm"):  # ends a hung gmsh even if the parent was killed
        signal.alarm(math.ceil(job["time_limit"]) + 5)
    if sys.platform == "linux":  # a script's loops and size fields cannot be foreseen
        import resource

        half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        if resource.getrlimit(resource.RLIMIT_DATA)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (half, half))
    folder = Path(answer_path).parent
    if "text" in job:
        job["path"] = str(folder / "script.geo")
        Path(job["path"]).write_bytes(job["text"].encode() + b"\n")
        os.chdir(folder)
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.logger.start()
    try:
        _mesh(gmsh, job)
        # As in gmsh, the floor is the physical surfaces. Without any, it is every surface.
        gmsh.option.setNumber("Mesh.SaveAll", not gmsh.model.getPhysicalGroups(2))
        for name, value in {"Format": 1, "MshFileVersion": 4.1, "Binary": 1}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(folder / "mesh.msh"))
    except Exception as error:
        errors = [row for row in gmsh.logger.get() if row.startswith("Error")]
        print(" ".join((errors[0][6:] if errors else str(error)).split()), file=sys.stderr)
        return 1
    warnings = [row[8:].strip() for row in gmsh.logger.get() if row.startswith("Warning")]
    np.savez(answer_path, msh=np.fromfile(folder / "mesh.msh", np.uint8), warnings=warnings[:5])
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
