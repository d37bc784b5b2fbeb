"""A bottleneck and a crossing, each as one Problem under the continuum, cells and particles.

Run it as `python examples/three_models.py [PICTURE]`. It prints the tables of docs/models.md.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import shapely

import femcrowd as fc

LAW = fc.Weidmann()
COLOURS = {"continuum": "#0072b2", "ctm": "#d55e00", "agents": "#009e73"}
NECK, WIDTH, ARM = 2.0, 4.0, 8.0  # m: the passage; a corridor, and its length to the crossing
DEMANDS, DURATION = (0.5, 1.0), 60.0  # people/(m·s) at each entrance, for so many seconds


def bottleneck(size: float, people: int = 200) -> fc.Problem:
    """A room of 10 × 10 m empties through a passage 2 m long, into a hall with an open end."""
    south, north = 5 - NECK / 2, 5 + NECK / 2
    plan = fc.Plan(
        shapely.box(0, 0, 10, 10) | shapely.box(10, south, 12, north) | shapely.box(12, 0, 16, 10),
        lines={"neck": [(11, north), (11, south)], "end": [(16, 0), (16, 10)]},
        zones={"room": [(0, 0), (10, 0), (10, 10), (0, 10)]},
    )
    crowd = fc.Group("crowd", ["end"], start=[fc.Start("room", people=people)])
    return fc.Problem(fc.make_mesh(plan, size), LAW, [crowd])


def crossing(size: float, demand: float, duration: float = DURATION) -> fc.Problem:
    """An eastward and a northward stream, in corridors that cross at a right angle."""
    near, far, end = ARM, ARM + WIDTH, 2 * ARM + WIDTH
    plan = fc.Plan(
        shapely.box(0, near, end, far) | shapely.box(near, 0, far, end),
        lines={
            "west": [(0, near), (0, far)],
            "east": [(end, near), (end, far)],
            "south": [(near, 0), (far, 0)],
            "north": [(near, end), (far, end)],
        },
    )
    rate = [(0, demand * WIDTH), (duration, 0)]
    groups = [
        fc.Group(goal, [goal], inflow=[fc.Inflow(gate, rate, interpolation="step")])
        for gate, goal in (("west", "east"), ("south", "north"))
    ]
    return fc.Problem(fc.make_mesh(plan, size), LAW, groups)


def under_each_model(problem: fc.Problem, until: float = 240) -> dict[str, fc.Result]:
    return {model: fc.run(problem, until, model=model) for model in COLOURS}


def neck_flow(result: fc.Result) -> float:
    """People/(m·s) through the passage, while the middle 60 % of the crowd pass."""
    marks = np.array([0.2, 0.8]) * result.people["initial"][0]
    seconds = np.interp(marks, result.count("neck"), result.times)
    return float(np.diff(marks)[0] / np.diff(seconds)[0] / NECK)


def outcome(result: fc.Result) -> str:
    out, people = result.evacuation_time, result.summary["people"]
    stuck = people["inside"] + people["waiting"]
    end = f"99 % out after {out:.0f} s" if out else f"{stuck:.0f} people are not out"
    return f"peak {result.peak_mean_density:.1f} people/m², {end}"


def draw(path: str, cases: dict[str, dict[str, fc.Result]], moment: float = 50) -> None:
    """A row for each case: its maps at `moment`, all on one colour scale, and its counts."""
    figure, rows = plt.subplots(len(cases), 4, figsize=(14, 9.5), layout="constrained")
    highest = max(r.at(moment).density.max() for runs in cases.values() for r in runs.values())
    for (*maps, chart), (case, results) in zip(rows, cases.items(), strict=True):
        for axes, (model, result) in zip(maps, results.items(), strict=True):
            mesh, density = result.mesh, result.at(moment).density
            image = axes.tripcolor(
                *mesh.points.T, mesh.triangles, density, cmap="YlOrRd", vmin=0, vmax=highest
            )
            axes.set(aspect="equal", facecolor="0.8", xlabel="x (m)", ylabel="y (m)")
            axes.set_title(f"{model}, at {moment:g} s")
            chart.plot(result.times, result.people["left"], color=COLOURS[model], label=model)
        chart.set(title=case, xlabel="time (s)", ylabel="people who have left")
        chart.legend()
    figure.colorbar(image, ax=rows[:, :3], label="people/m²", location="left", shrink=0.6, pad=0.02)
    figure.savefig(path, dpi=80)


def main(path: str, size: float = 0.4) -> None:
    cases = {"Bottleneck": under_each_model(bottleneck(size))}
    print(f"The law's capacity is {LAW.capacity:.3f} people/(m·s).")
    for model, result in cases["Bottleneck"].items():
        print(f"Bottleneck, {model}: {neck_flow(result):.3f} people/(m·s), {outcome(result)}")
    for demand in DEMANDS:
        case = f"Crossing at {demand} people/(m·s)"
        cases[case] = under_each_model(crossing(size, demand))
        for model, result in cases[case].items():
            print(f"{case}, {model}: {outcome(result)}")
    draw(path, cases)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "three-models.png")
