"""One eikonal solve on triangles, beside potpourri3d and fim-python. It has no target.

Each finds the distance to the door of the empty reference room, on the same mesh and one thread.
The speed is constant, as potpourri3d takes no other. Each is timed once from a bare mesh to
the distances, so setting up is included; within a run, femcrowd sets up only once. Compiling is
left out. The error is the largest at any vertex, against the straight way to the door.
"""

import argparse
import time

import numpy as np
from peers import run_peer
from reference_room import room

import femcrowd as fc


def main(size: float) -> None:
    """Print a row for each solver."""
    fc.solve_eikonal(room(1.0).mesh, "door")
    made = room(size).mesh
    mesh = fc.Mesh(made.points, made.triangles, made.lines)  # with nothing cached
    began = time.process_time()
    distances = fc.solve_eikonal(mesh, "door")
    own = time.process_time() - began
    peers = run_peer(
        "mesh_march.py",
        points=mesh.points.tolist(),
        triangles=mesh.triangles.tolist(),
        goal=np.unique(mesh.lines["door"]).tolist(),
    )
    x, y = mesh.points.T
    exact = np.hypot(10 - x, y - y.clip(2.5, 3.5))
    print(f"The distance to a door, {len(x):,} vertices, setting up included")
    print("solver       ns a vertex  times femcrowd's  largest error, m")
    for name, (seconds, found) in {"femcrowd": (own, distances), **peers}.items():
        error = abs(np.array(found) - exact).max()
        print(f"{name:<11}{1e9 * seconds / len(x):13,.0f}{seconds / own:18.1f}{error:18.4f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=0.038, help="of the mesh, in metres")
    main(**vars(parser.parse_args()))
