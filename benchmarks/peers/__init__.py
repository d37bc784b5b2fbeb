"""Other packages, run beside femcrowd in an environment of their own.

`make peers` installs them into .venv-peers, or into the folder that PEERS names. Each script here
runs there, takes its arguments as JSON on standard input, and prints JSON as its last line.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def run_peer(script: str, **arguments: Any) -> Any:
    """The answer of a script of this folder, from a child process on one thread."""
    environment = Path(os.environ.get("PEERS") or HERE.parents[1] / ".venv-peers").absolute()
    python = environment / "bin" / "python"
    if not python.exists():
        sys.exit(f"There are no peers in {environment}. Run `make peers`, or set PEERS.")
    # Some peers write files where they run.
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(
            [python, "-I", HERE / script],
            input=json.dumps(arguments),
            capture_output=True,
            text=True,
            cwd=scratch,
            env=os.environ | ONE_THREAD | {"MPLBACKEND": "Agg"},
        )
    if done.returncode:
        sys.exit(f"The peer's script {script} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
