"""Runs gmsh in a child process under a time limit, and explains why it cannot load."""

from typing import Any

import numpy as np

from femcrowd.errors import FemcrowdError, InputError
from femcrowd.meshing import gmsh_worker
from femcrowd.plans.child import ChildError, run_child

DEBIAN_PACKAGES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 "
    "libxinerama1 libx11-6 libgomp1"
)


def cannot_load_message(reason: str) -> str:
    """What to tell a user whose `import gmsh` failed with `reason`."""
    if "No module named" in reason:
        mend = "Install it with\n    pip install gmsh pygmsh\n(Linux on ARM or musl has no wheel.)"
    else:
        mend = (
            "On Debian or Ubuntu, install its system libraries with\n"
            f"    sudo apt-get update && sudo apt-get install -y {DEBIAN_PACKAGES}"
        )
    return f"gmsh cannot load ({reason}). {mend}\nReady meshes run without it."


def run_gmsh(job: dict[str, Any], time_limit: float) -> dict[str, np.ndarray]:
    """The arrays that `gmsh_worker` makes of `job`, within `time_limit` seconds."""
    try:
        return run_child(gmsh_worker, job, time_limit)
    except ChildError as error:
        if error.code is None:
            raise InputError(
                f"gmsh did not finish in {time_limit:.3g} s; use a larger mesh size, "
                "simplify the plan, or raise time_limit"
            ) from None
        if error.code == gmsh_worker.CANNOT_LOAD:
            raise FemcrowdError(cannot_load_message(str(error))) from None
        raise FemcrowdError(
            f"gmsh could not mesh the plan ({error}); try another mesh size"
        ) from None
