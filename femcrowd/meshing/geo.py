"""gmsh's .geo scripts."""

import re
from pathlib import Path
from typing import Any

from femcrowd import checks, files
from femcrowd.errors import FemcrowdError, InputError, note
from femcrowd.meshing import geo_worker
from femcrowd.meshing.cells import MOST_TRIANGLES
from femcrowd.meshing.geo_guard import MARK, drawing_only
from femcrowd.meshing.gmsh_process import cannot_load_message
from femcrowd.plans.child import ChildError, run_child

TIME_LIMIT = 120.0  # s


def mesh_script(path: Path, size: float | None, scale: float, allow_commands: bool) -> bytes:
    """The .msh file that a script makes, with edges of at most `size` m; its unit is `scale` m."""
    longest = None if size is None else checks.positive(size, "the mesh size") / scale
    job: dict[str, Any] = {"size": longest, "most": MOST_TRIANGLES}
    origins = []
    if allow_commands:
        files.size_of(path, files.LARGEST_TEXT)
        job["path"] = str(path.resolve())
    else:
        script = drawing_only(path)
        job["text"], origins = script.text, script.origins

    def origin(found: re.Match[str]) -> str:
        return origins[min(int(found[1]), len(origins)) - 1] if origins else found[0]

    def plain(message: object) -> str:
        return re.sub(r"'[^']*script\.geo', line (\d+) ?", origin, str(message)).replace(MARK, "")

    try:
        answer = run_child(geo_worker, job, TIME_LIMIT)
    except ChildError as error:
        if error.code == geo_worker.CANNOT_LOAD:
            raise FemcrowdError(cannot_load_message(str(error))) from None
        raise InputError(
            f"gmsh cannot mesh the script: {plain(error)}; mend it, or use a larger mesh size"
        ) from None
    for warning in answer["warnings"]:
        note(f"gmsh warns of the script: {plain(warning)}")
    names, end, rest = answer["msh"].tobytes().partition(b"$EndPhysicalNames")
    return (names.replace(MARK.encode(), b"") if end else names) + end + rest
