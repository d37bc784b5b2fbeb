"""Four laboratory runs, measured beside predicted, with the default laws and with fitted ones.

The experiments are Forschungszentrum Jülich's (https://ped.fz-juelich.de/database). The flows and
densities below are means over the middle 60 % of each run, from PedPy's copy of the trajectories.

Usage: python examples/juelich.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from shapely import box, union_all

import femcrowd as fc

SIZE = 0.5  # m
WIDTH = 1.8  # m, of the corridor


def corridor(entrance, door):
    """A hall of 4 m leads to 8 m of corridor. The doors are taken to be central."""
    return fc.Plan(
        union_all([box(-8, -1.9, -4, 1.9), box(-4, -WIDTH / 2, 4, WIDTH / 2)]),
        lines={
            "in": [(-8, -entrance / 2), (-8, entrance / 2)],
            "count": [(0, WIDTH / 2), (0, -WIDTH / 2)],
            "out": [(4, -door / 2), (4, door / 2)],
        },
        zones={"measured": box(0, -WIDTH / 2, 2, WIDTH / 2)},
    )


def bottleneck(width, length):
    return fc.Plan(
        union_all([box(-4, -3.125, 0, 3.125), box(0, -width / 2, length, width / 2)]),
        lines={
            "in": [(-4, -3.125), (-4, 3.125)],
            "count": [(length / 2, width / 2), (length / 2, -width / 2)],
            "out": [(length, -width / 2), (length, width / 2)],
        },
        zones={"measured": box(0, -width / 2, length, width / 2)},
    )


# The plan, the people, and the measured flow (people/s) and density (people/m²).
RUNS = {
    "uo-050-180-180": (corridor(0.5, 1.8), 61, 1.19, 0.50),
    "uo-180-180-180": (corridor(1.8, 1.8), 220, 2.89, 1.63),
    "uo-180-180-070": (corridor(1.8, 0.7), 148, 1.72, 2.88),
    "AO 300": (bottleneck(3.0, 1.06), 348, 7.18, np.nan),
}
MEASURED = np.array([run[2:] for run in RUNS.values()])
SPEEDS = np.array([[density, flow / WIDTH / density] for flow, density in MEASURED[:3]])


def predict(mesh, people, law):
    """The flow and density while the middle 60 % pass. Everyone waits outside at the start."""
    arrivals = fc.Inflow("in", [[0, people], [1, 0]], interpolation="step")
    result = fc.run(fc.Problem(mesh, law, [fc.Group("all", ["out"], inflow=[arrivals])]), 600, 0.5)
    start, stop = np.interp([0.2 * people, 0.8 * people], result.count("count"), result.times)
    cells, during = mesh.zones["measured"], (start <= result.times) & (result.times <= stop)
    density = result.array("density")[during][:, cells].mean(axis=0)
    return 0.6 * people / (stop - start), np.average(density, weights=mesh.areas[cells])


def laws():
    """Each law as it comes, and fitted to the three corridor runs with two constants free."""
    held = {
        fc.Greenshields: {},
        fc.Hughes: {"jam_density": 5.0, "transition_density": 0.8},
        fc.Weidmann: {"jam_density": 5.4},
        fc.PredtechenskiiMilinskii: {},
    }
    for kind, fixed in held.items():
        fit = fc.fit_law(kind, SPEEDS, **fixed)
        print(fit)
        yield kind.__name__, {"default": kind(), "fitted": fit.law}


def main(folder):
    meshes = [(fc.make_mesh(plan, SIZE), people) for plan, people, *_ in RUNS.values()]
    figure, (curves, flows, densities) = plt.subplots(1, 3, figsize=(12, 4.4), layout="constrained")
    rows, places, grid = {"measured": MEASURED}, np.arange(len(RUNS)), np.linspace(0, 5.6, 200)
    for number, (name, pair) in enumerate(laws()):
        for (how, law), dashes, fill in zip(
            pair.items(), (":", "-"), ("none", "full"), strict=True
        ):
            label, colour = f"{name}, {how}", f"C{number}"
            rows[label] = np.array([predict(*run, law) for run in meshes])
            curves.plot(grid, law.speed(grid), dashes, color=colour)
            style = {"color": colour, "marker": "o", "fillstyle": fill, "ls": ""}
            flows.plot(places + 0.16 * (number - 1.5), rows[label][:, 0], label=label, **style)
            densities.plot(places[:3] + 0.16 * (number - 1.5), rows[label][:3, 1], **style)

    print("people/s, and in brackets people/m²:", *RUNS, sep=" | ")
    for label, values in rows.items():
        cells = (f"{flow:.2f} ({density:.2f})" for flow, density in values[:3])
        print(label, *cells, f"{values[3, 0]:.2f}", sep=" | ")

    curves.plot(*SPEEDS.T, "ks")
    curves.set(
        xlabel="density (people/m²)", ylabel="speed (m/s)", title="dotted: default; solid: fitted"
    )
    flows.hlines(MEASURED[:, 0], places - 0.4, places + 0.4, "k", label="measured")
    densities.hlines(MEASURED[:3, 1], places[:3] - 0.4, places[:3] + 0.4, "k")
    for ax, label, count in ((flows, "flow (people/s)", 4), (densities, "density (people/m²)", 3)):
        ax.set_xticks(places[:count], list(RUNS)[:count], size=8, rotation=15)
        ax.set(ylabel=label, ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    figure.suptitle("Measurements: Forschungszentrum Jülich", size=10)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "juelich.png", dpi=75)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images"))
