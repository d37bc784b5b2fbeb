"""10,000 people in a hall of 100 m by 100 m, beside JuPedSim. That is another model.

People start evenly spread and leave by a door 4 m wide in the middle of a wall. JuPedSim moves each
by its collision-free speed model, with its default constants and time step. femcrowd runs its
continuum and its own agents, both with their defaults and on a 1 m mesh. So the rows compare what
an answer costs, and not two solvers of one equation; the people who left are printed beside it.

All are timed over the same first simulated seconds, in CPU time on one thread, without setting up,
compiling or writing. femcrowd's figures are medians of some runs.
"""

import argparse
import statistics
import warnings

from peers import run_peer

import femcrowd as fc

DOOR, MESH_SIZE, REPEATS = 4.0, 1.0, 3
TARGETS = {"continuum": 50, "agents": 2}
_ROW = "{:<21}{:>19.4g}{:>12.0f}"


def hall(side: float, people: int) -> fc.Problem:
    """The square hall, with everyone on its floor."""
    door = [(side, (side - DOOR) / 2), (side, (side + DOOR) / 2)]
    plan = fc.Plan([(0, 0), (side, 0), (side, side), (0, side)], lines={"door": door})
    crowd = fc.Group("crowd", ["door"], start=[fc.Start(people=people)])
    return fc.Problem(fc.make_mesh(plan, MESH_SIZE), fc.Greenshields(), [crowd])


def main(side: float, span: float) -> None:
    """Print a row for JuPedSim, and one for each of femcrowd's models."""
    people = round(side**2)
    problem = hall(side, people)
    print(
        f"{people:,} people in a hall of {side:g} m by {side:g} m, "
        f"{len(problem.mesh.triangles):,} triangles, the first {span:g} s\n"
        "JuPedSim is another model: this compares costs, and not solvers of one equation\n"
        "model                CPU s a simulated s  people out  times as fast  target",
        flush=True,
    )
    peer = run_peer("agent_hall.py", side=side, door=DOOR, people=people, span=span)
    print(_ROW.format("JuPedSim", peer["seconds"] / span, peer["left"]), flush=True)
    for model, target in TARGETS.items():
        runs = [fc.run(problem, span, span, model=model).summary for _ in range(REPEATS)]
        cost = statistics.median(run["solve_cpu_seconds"] / run["time"] for run in runs)
        ratio = peer["seconds"] / span / cost
        row = _ROW.format(f"femcrowd, {model}", cost, runs[0]["people"]["left"])
        print(f"{row}{ratio:15.1f}{target:8}  {'met' if ratio >= target else 'MISSED'}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fc.FemcrowdWarning)  # the particles pass the jam density
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=float, default=100, help="in metres, at 1 person/m²")
    parser.add_argument("--span", type=float, default=20, help="the simulated seconds")
    main(**vars(parser.parse_args()))
