"""Whole commands, by the wall clock and by their peak memory: starting up, and a very large run.

They are timed beside a Python that only imports numba and matplotlib, as every run must. It needs
Linux or macOS.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from step_cost import room

import femcrowd as fc

REPEATS = 5
SCENARIO = """
[plan]
file = "room.msh"
[speed]
free_speed = {speed}
[[groups]]
name = "crowd"
route = ["door"]
start = [{{ density = 1 }}]
[run]
until = {until}
save_every = {every}
"""


def measured(folder: Path, *arguments: str) -> tuple[float, float, bool]:
    """The seconds and peak gigabytes of a Python command, and whether it said that it compiled."""
    began, environment = (
        time.perf_counter(),
        os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
    )
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    child = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, **pipes)
    said = child.stderr.read().decode()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(said)
    peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return time.perf_counter() - began, peak, "compiling" in said


def show(
    label: str, target: str, folder: Path, *arguments: str, repeats: int = 1, cold: bool = False
) -> None:
    """Print the quickest of some runs. If `cold`, each starts with nothing compiled."""
    runs = []
    for _ in range(repeats):
        if cold:
            shutil.rmtree(folder / "cache", ignore_errors=True)
        runs.append(measured(folder, *arguments))
    seconds, peak, compiled = min(runs)
    print(f"{label:32}  {seconds:7.2f}  {peak:5.2f}  {'yes' if compiled else 'no':8}  {target}")


def run_of(folder: Path, speed: float, until: float) -> tuple[str, ...]:
    """Write the scenario, and return the command that runs it."""
    (folder / "room.toml").write_text(SCENARIO.format(speed=speed, until=until, every=until / 5))
    return "-m", "femcrowd", "run", "room.toml", "--out", "out"


def mesh_into(folder: Path, size: float) -> None:
    """In a process of its own: a child's peak memory is never below its parent's at the fork."""
    subprocess.run([sys.executable, __file__, str(size), folder / "room.msh"], check=True)


if __name__ == "__main__" and sys.argv[1:]:
    fc.write_mesh(room(float(sys.argv[1])), sys.argv[2])
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        here = Path(name)
        mesh_into(here, 0.5)
        print("command                           seconds     GB  compiled  target")
        show(
            "import numba, matplotlib",
            "",
            here,
            "-c",
            "import numba, matplotlib.figure",
            repeats=REPEATS,
        )
        show("femcrowd --help", "0.3 s", here, "-m", "femcrowd", "--help", repeats=REPEATS)
        show(
            "a tiny run, the first",
            "20 s to compile",
            here,
            *run_of(here, 1.4, 5),
            repeats=3,
            cold=True,
        )
        show("with a new law constant", "no compiling", here, *run_of(here, 1.3, 5))
        show("a tiny run", "2.5 s", here, *run_of(here, 1.4, 5), repeats=REPEATS)
        mesh_into(here, 0.0083)
        show("two million triangles", "1.5 GB", here, *run_of(here, 1.4, 0.05))
