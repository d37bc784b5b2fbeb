"""The cost of one whole time step, beside one scikit-fmm solve on a grid with as many points."""

import numpy as np
from peers import run_peer

import femcrowd as fc

REPEATS = 5
RUNS = (("reference", 0.12, 60), ("reference", 0.08, 60), ("full", 0.12, 3), ("full", 0.038, 1))
CROWDS = {
    "reference": fc.Start("stalls", density=0.5),
    "full": fc.Start(density=lambda x, y: 0.4 + 0.2 * np.sin(x) * np.cos(y)),
}


def room(size: float, crowd: str) -> fc.Problem:
    """The reference room, with its own crowd or filled from wall to wall."""
    plan = fc.Plan(
        [(0, 0), (10, 0), (10, 6), (0, 6)],
        lines={"door": [(10, 2.5), (10, 3.5)]},
        zones={"stalls": [(1, 1), (5, 1), (5, 5), (1, 5)]},
    )
    group = fc.Group("crowd", ["door"], start=[CROWDS[crowd]])
    return fc.Problem(fc.make_mesh(plan, size), fc.Greenshields(1, 1), [group])


def step_seconds(problem: fc.Problem, until: float) -> float:
    """The mean over a run."""
    *_, last = fc.simulate(problem, until, until)
    return last.solve_cpu_seconds / last.steps


def peer_seconds(points: int) -> float:
    """One first-order solve on the same room, with the same speeds."""
    return run_peer("grid_march.py", points=points, repeats=REPEATS)


if __name__ == "__main__":
    print("crowd      triangles  ns a triangle  ns a vertex  scikit-fmm, ns a point  ratio")
    for crowd, size, until in RUNS:
        problem = room(size, crowd)
        cells, vertices = len(problem.mesh.triangles), len(problem.mesh.points)
        own, peer = 1e9 * step_seconds(problem, until), 1e9 * peer_seconds(vertices)
        print(
            f"{crowd:9}  {cells:9,}  {own / cells:13.0f}  {own / vertices:11.0f}  "
            f"{peer / vertices:22.0f}  {own / peer:5.2f}"
        )
