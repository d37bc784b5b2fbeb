"""hughes2d: some steps in the reference room, on a given mesh. It is only run, by its manual."""

import json
import sys
import time

from hughes2d import CellValueMap, Mesh, NonConvexDomain, PedestrianSolver

OPTIONS = {
    "model": "hughes",
    "save": False,
    "verbose": False,
    # The manual's settings, with its shortcut for a concave flux.
    "lwrSolver": {"convexFlux": True, "method": "midVector", "ApproximationThreshold": 1e-4},
}


def measure(points: list, triangles: list, density: list, steps: int) -> dict[str, float]:
    """The time step, the CPU seconds of one step, and the people who remain."""
    room = NonConvexDomain([[0, 0], [10, 0], [10, 6], [0, 6]])
    room.add_exit([[10, 2.5], [10, 3.5]])
    mesh = Mesh()
    mesh.import_from_lists(points, triangles, room)
    start = CellValueMap(mesh)
    for cell, value in enumerate(density):
        start[cell] = value
    # The longest step that the manual allows; the flux ρ(1 − ρ) has a slope of at most 1.
    step = float(min(mesh.cell_areas) / (3 * max(mesh.edge_length)))
    solver = PedestrianSolver(
        mesh,
        step,
        initial_density=start,
        speed_function=lambda rho: 1 - rho,
        cost_function=lambda rho: 1 / max(1 - rho, 1e-6),
        options=OPTIONS,
    )
    solver.compute_step()
    began = time.process_time()
    solver.compute_steps(steps)
    seconds = time.process_time() - began
    cells = zip(solver.lwr_solver.densityt1, mesh.cell_areas, strict=True)
    return {"step": step, "seconds": seconds / steps, "inside": float(sum(d * a for d, a in cells))}


if __name__ == "__main__":
    print(json.dumps(measure(**json.load(sys.stdin))))
