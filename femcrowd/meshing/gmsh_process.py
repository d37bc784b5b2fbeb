"""Runs gmsh in a child process under a time limit, and explains why it cannot load."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from femcrowd.errors import FemcrowdError, InputError
from femcrowd.meshing import gmsh_worker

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
    return f"gmsh cannot load ({reason}). {mend}\nReady meshes and the examples run without it."


def run_gmsh(job: dict[str, Any], time_limit: float) -> dict[str, np.ndarray]:
    """The arrays that `gmsh_worker` makes of `job`, within `time_limit` seconds."""
    with tempfile.TemporaryDirectory(prefix="femcrowd-") as folder:
        job_path, answer_path = Path(folder, "job.json"), Path(folder, "answer.npz")
        job_path.write_text(json.dumps({**job, "time_limit": time_limit}))
        try:
            child = subprocess.run(
                [sys.executable, "-P", gmsh_worker.__file__, job_path, answer_path],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=time_limit,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"gmsh did not finish in {time_limit:.3g} s; use a larger mesh size, "
                "simplify the plan, or raise time_limit"
            ) from None
        reason = (child.stderr.strip() or f"exit code {child.returncode}").splitlines()[-1]
        if child.returncode == gmsh_worker.CANNOT_LOAD:
            raise FemcrowdError(cannot_load_message(reason))
        if child.returncode != 0:
            raise FemcrowdError(f"gmsh could not mesh the plan ({reason}); try another mesh size")
        with np.load(answer_path) as answer:
            return dict(answer)
