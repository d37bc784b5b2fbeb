"""The raised ring of the Mataf, against Tables 1 and 2 of M. H. Dridi, Simulation of High Density
Pedestrian Flow: A Microscopic Model (2015), doi:10.4236/ojmsi.2015.33009.

Usage: python examples/raised_ring.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import femcrowd as fc

# The paper's figures.
RADIUS, AREA, CIRCUITS, FREE_SPEED = 42.0, 3540.0, 7, 1.2
PATH = CIRCUITS * 2 * np.pi * RADIUS
# Table 1: influx (people/s) and head count. The paper prints 3.9 for 2.9.
TABLE_1 = {2.0: 5032, 2.1: 5338, 2.2: 5796, 2.3: 6147, 2.4: 6691, 2.5: 6955, 2.6: 7443}
TABLE_1 |= {2.7: 8106, 2.8: 8519, 2.9: 9236, 3.0: 10358}
# Table 2: the share of floor covered, speed (m/min), time (min) and Tawafs an hour, on 3,864 m².
TABLE_2 = [
    (0.05, 47.19, 39.11, 2963),
    (0.1, 38, 48.57, 4773),
    (0.15, 32.98, 55.97, 6213),
    (0.2, 30, 61.53, 7535),
    (0.3, 22, 83.90, 8289),
    (0.4, 18.19, 101.48, 9138),
    (0.72, 13.5, 136.74, 12207),
    (0.92, 9.03, 200.65, 10629),
]
TABLE_2_AREA = 3864.0

# Assumed: a plain annulus, and a law that stays on its middle branch, f = C/√ρ.
INNER, OUTER = RADIUS + np.array([-1, 1]) * AREA / (4 * np.pi * RADIUS)
DENSE_BRANCH = {"critical_density": 6.0, "jam_density": 9.2}
FITTED_ROW = 2.3
SIZE = 3.0  # m


def ring(size):
    start = [(INNER, 0), (OUTER, 0)]
    plan = fc.Plan(
        fc.Circle((0, 0), OUTER), holes=[fc.Circle((0, 0), INNER)], lines={"start": start}
    )
    return fc.make_mesh(plan, size)


def fitted_law(influx):
    """One row gives one density and, by Little's law, one speed. They fix C."""
    people = TABLE_1[influx]
    row = [people / AREA, PATH * influx / people]
    return fc.fit_law(fc.Hughes, [row], free_speed=FREE_SPEED, **DENSE_BRANCH).law


def settled(mesh, law, influx):
    """The ring, filled from empty, once its head count has kept within 0.2 % for half an hour."""
    route = [fc.Cross("start", times=CIRCUITS)]
    pilgrims = fc.Group("pilgrims", route, inflow=[fc.Inflow("start", influx)])
    counts = []
    for frame in fc.simulate(fc.Problem(mesh, law, [pilgrims]), until=8 * 3600, save_every=300):
        counts.append(frame.people["inside"] + frame.people["waiting"])
        if len(counts) > 6 and np.ptp(counts[-7:]) < 0.002 * counts[-1]:
            return frame
    raise RuntimeError(f"at {influx} people/s the ring does not settle")


def exact_count(law, influx):
    """The steady head count for f = C/√ρ, where the flux falls as 1/r."""
    c_squared = law.free_speed**2 * law.transition_density
    return 2 * np.pi * (CIRCUITS * influx) ** 2 / (c_squared * np.log(OUTER / INNER))


def table_2(covered):
    """Speed (m/min), time (min) and Tawafs an hour, by Predtechenskii and Milinskii's law."""
    density = 10 * np.asarray(covered)
    speed = 60 * fc.PredtechenskiiMilinskii().speed(density)
    with np.errstate(divide="ignore"):
        return speed, PATH / speed, 60 * TABLE_2_AREA * density * speed / PATH


def main(folder):
    mesh, law, counts = ring(SIZE), fitted_law(FITTED_ROW), []
    print(f"{law}, on {len(mesh.triangles)} triangles")
    print("influx (/s) | paper | simulated | error | formula | densest (/m²) | settled after (min)")
    for influx, people in TABLE_1.items():
        frame = settled(mesh, law, influx)
        counts.append(frame.people["inside"])
        print(
            f"{influx} | {people} | {counts[-1]:.0f} | {counts[-1] / people - 1:+.1%} | "
            f"{exact_count(law, influx):.0f} | {frame.density.max():.2f} | {frame.time / 60:.0f}",
            flush=True,
        )
    print("covered | m/min: paper, law | min: paper, law | Tawafs/h: paper, law")
    for covered, *printed in TABLE_2:
        pairs = zip(printed, table_2(covered), strict=True)
        print(covered, *(f"{theirs}, {ours:.1f}" for theirs, ours in pairs), sep=" | ")

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    shown = left.tripcolor(*mesh.points.T, mesh.triangles, frame.density, cmap="magma_r", vmin=0)
    figure.colorbar(shown, label="density (people/m²)")
    left.set(aspect=1, xlabel="x (m)", ylabel="y (m)", title=f"{influx} people/s")
    influxes, people = np.array(list(TABLE_1.items())).T
    middle.errorbar(influxes, people, 0.1 * people, fmt="ks", ms=4, lw=0.7, label="Dridi, ± 10 %")
    middle.plot(influxes, counts, "o-", ms=4, label="simulated")
    middle.plot(FITTED_ROW, TABLE_1[FITTED_ROW], "ro", ms=12, mfc="none", label="the fitted row")
    middle.set(xlabel="influx (people/s)", ylabel="people on the ring", title="Table 1")
    covered = np.linspace(0, 0.92, 185)
    right.plot(covered, table_2(covered)[2], label="the law, tapered from 0.85")
    right.plot(*np.array(TABLE_2)[:, [0, 3]].T, "ks", ms=4, label="Dridi")
    right.set(xlabel="share of floor covered", ylabel="Tawafs an hour", title="Table 2")
    middle.legend(frameon=False)
    right.legend(frameon=False)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "raised-ring.png", dpi=75)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images"))
