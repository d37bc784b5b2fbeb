"""Two streams cross at 90° and at 45° (Asano et al., section 5), by cells and by finite elements.

Run it as `python examples/cell_crossings.py [PICTURE]`.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import shapely

import femcrowd as fc

# The paper's figures of the law and of the demand are missing, so these values are our own.
SPEED, WAVE, CAPACITY, JAM = 1.25, 0.5, 1.5, 5.0  # m/s, m/s, people/(m·s), people/m²
DEMAND, DURATION = 0.9, 30.0  # people/(m·s) at each entrance, and for how many seconds
CELL, WIDTH, LENGTH = 2.0, 6.0, 42.0  # m
LAW = fc.CustomLaw(lambda d: np.minimum(SPEED, np.minimum(CAPACITY, WAVE * (JAM - d)) / d), JAM)
MODELS = {"Cells": fc.CellTransmission(CELL, reroute=False), "Finite elements": "continuum"}
SOUTH, MIDDLE = 18.0, 21.0  # the y of the eastward stream's right side, and of its middle


def crossing(angle: int, size: float) -> fc.Problem:
    """An eastward stream, and one that crosses it from the south at `angle` degrees."""
    # From the middle to its end and to its side, which lie on corners of cells.
    reach, across = np.array({90: [(0, 21), (-3, 0)], 45: [(19, 19), (-2, 2)]}[angle])
    width = 2 * np.hypot(*across)
    first, last = ([end - across, end + across] for end in (MIDDLE - reach, MIDDLE + reach))
    floor = shapely.box(0, SOUTH, LENGTH, SOUTH + WIDTH) | shapely.Polygon([*first, *last[::-1]])
    lines = {
        "west": [(0, SOUTH), (0, SOUTH + WIDTH)],
        "east": [(LENGTH, SOUTH), (LENGTH, SOUTH + WIDTH)],
        "south": first,
        "north": last,
    }
    groups = [
        fc.Group(goal, [goal], inflow=[fc.Inflow(gate, rows, interpolation="step")])
        for gate, goal, metres in (("west", "east", WIDTH), ("south", "north", width))
        for rows in [[(0, DEMAND * metres), (DURATION, 0)]]
    ]
    return fc.Problem(fc.make_mesh(fc.Plan(floor, lines=lines), size), LAW, groups)


def lane(result: fc.Result, y: float) -> np.ndarray:
    """The density along the eastward stream at `y`, shape (frames, places)."""
    return result.probe([(x, y) for x in np.arange(0.25, LENGTH, 0.5)])


def draw(path: str) -> None:
    figure, rows = plt.subplots(4, 3, figsize=(12, 13), layout="constrained")
    style = {"cmap": "YlOrRd", "vmin": 0, "vmax": JAM}
    cases = [(a, problem, m) for a in (90, 45) for problem in [crossing(a, 0.7)] for m in MODELS]
    for (plan, *lanes), (angle, problem, name) in zip(rows, cases, strict=True):
        result, mesh = fc.run(problem, until=150, model=MODELS[name]), problem.mesh
        flow = np.diff(np.interp([40, 60], result.times, result.people["left"]))[0] / 20
        peak, left = result.peak_mean_density, result.people["left"]
        everyone = result.people["entered"][-1]
        out = (
            result.times[np.argmax(left >= 0.95 * everyone)]
            if left[-1] >= 0.95 * everyone
            else np.inf
        )
        print(
            f"{angle}°, {name}: {flow:.2f} people/s, peak {peak:.2f} /m², 95 % out {out:.0f} s, "
            f"{everyone - left[-1]:.1f} of {everyone:.0f} people stay"
        )
        image = plan.tripcolor(*mesh.points.T, mesh.triangles, result.at(40).density, **style)
        plan.set(aspect="equal", title=f"{name}, {angle}°, at 40 s", xlabel="x (m)", ylabel="y (m)")
        for axes, label, y in zip(lanes, "AB", (SOUTH + 1, SOUTH + WIDTH - 1), strict=True):
            plan.axhline(y, color="0.3", linewidth=0.6, linestyle=":")
            plan.annotate(label, (0.5, y), va="center", size=8)
            extent = (0, result.times[-1], 0, LENGTH)
            axes.imshow(lane(result, y).T, origin="lower", aspect="auto", extent=extent, **style)
            axes.set(title=f"Line {label}", xlabel="time (s)", ylabel="x (m)", xlim=(0, 110))
    figure.colorbar(image, ax=rows, label="people/m²", shrink=0.4)
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else "cell-crossings.png")
