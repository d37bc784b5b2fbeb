"""The reference room beside hughes2d, in CPU seconds for each simulated second.

Both solve Hughes' equations with f = 1 − ρ, on the same mesh of about 4,000 triangles and from the
same cell densities, on one thread, with a new potential in every step. Setting up, compiling and
writing are left out on both sides.

femcrowd's figure is the median of some runs, each until 99 % have left. That would take hughes2d
many minutes, so its figure comes from its first steps, less the very first. It takes the longest
time step that its manual allows, which is shorter than femcrowd's, so the ratio for one step is
printed too.
"""

import argparse
import statistics

from peers import run_peer

import femcrowd as fc

TARGET, REPEATS = 2000, 5


def room(size: float) -> fc.Problem:
    """10 m by 6 m, with a door 1 m wide and a density of 0.5 on the square [1, 5]²."""
    plan = fc.Plan(
        [(0, 0), (10, 0), (10, 6), (0, 6)],
        lines={"door": [(10, 2.5), (10, 3.5)]},
        zones={"stalls": [(1, 1), (5, 1), (5, 5), (1, 5)]},
    )
    crowd = fc.Group("crowd", ["door"], start=[fc.Start("stalls", density=0.5)])
    return fc.Problem(fc.make_mesh(plan, size), fc.Greenshields(1, 1), [crowd])


def main(size: float, steps: int) -> None:
    """Print a row for each solver, and the ratios."""
    problem = room(size)
    mesh, (first, *_, last) = problem.mesh, fc.simulate(problem, 100, 100)
    span = last.evacuation_time
    print(f"The reference room, {len(mesh.triangles):,} triangles: 99 % out after {span:.1f} s")
    runs = [list(fc.simulate(problem, span, span))[-1] for _ in range(REPEATS)]
    own_step = span / runs[0].steps
    own_seconds = statistics.median(run.solve_cpu_seconds / run.steps for run in runs)
    peer = run_peer(
        "hughes_room.py",
        points=mesh.points.tolist(),
        triangles=mesh.triangles.tolist(),
        density=first.densities["crowd"].tolist(),
        steps=steps,
    )
    print("solver    time step, s  CPU ms a step  CPU s a simulated s")
    rows = (("femcrowd", own_step, own_seconds), ("hughes2d", peer["step"], peer["seconds"]))
    for name, step, seconds in rows:
        print(f"{name}  {step:12.4f}  {1e3 * seconds:13.3f}  {seconds / step:19.4g}")
    for_a_step = peer["seconds"] / own_seconds
    ratio = for_a_step * own_step / peer["step"]
    print(
        f"femcrowd is {ratio:,.0f} times as fast (target {TARGET:,}: "
        f"{'met' if ratio >= TARGET else 'MISSED'}), and {for_a_step:,.0f} times for one step"
    )
    # Both must have solved the same problem.
    reached = (steps + 1) * peer["step"]
    inside = list(fc.simulate(problem, reached, reached))[-1].people["inside"]
    print(
        f"inside after {reached:.3g} s: {inside:.3f} people, and {peer['inside']:.3f} in hughes2d"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=0.19, help="of the mesh, in metres")
    parser.add_argument("--steps", type=int, default=50, help="of hughes2d, that are timed")
    main(**vars(parser.parse_args()))
