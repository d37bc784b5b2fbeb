"""The peak memory of a run into a folder, as the number of frames grows."""

import resource
import subprocess
import sys
import tempfile
import time

import femcrowd as fc


def measure(frames: int) -> None:
    """A small room with a steady inflow, so that anything kept for each frame stands out."""
    lines = {"gate": [(0, 2), (0, 4)], "door": [(10, 2), (10, 4)]}
    mesh = fc.make_mesh(fc.Plan([(0, 0), (10, 0), (10, 6), (0, 6)], lines=lines), 1.0)
    crowd = fc.Group("crowd", ["door"], inflow=[fc.Inflow("gate", 1.0)])
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        fc.run(fc.Problem(mesh, fc.Greenshields(), [crowd]), 100, 100 / frames, out=folder)
        seconds = time.perf_counter() - began
        # Read now: removing the folder lists all its files.
        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"{frames:6,}  {peak / 1e6:15.1f}  {seconds:7.1f}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(int(sys.argv[1]))
    else:
        print("frames  peak memory, MB  seconds", flush=True)
        for count in (100, 20_000, 60_000):
            subprocess.run([sys.executable, __file__, str(count)], check=True)
