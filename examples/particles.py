"""The particle model against M. H. Dridi, Simulation of High Density Pedestrian Flow: A Microscopic
Model (2015), and against measured flows through doors.

Usage: python examples/particles.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import raised_ring

import femcrowd as fc

# The particles take their mean speed from the law. Its other speeds only weigh their routes.
LAW = fc.PredtechenskiiMilinskii(free_speed=raised_ring.FREE_SPEED)
DENSITIES = (0.5, 1, 1.5, 2, 3, 4, 5, 6)
DOORS = [(0.6, 0), (1, 0), (3, 0), (1, 1), (3, 1)]  # width and depth, in metres
RING_ROWS = (2.0, 2.5, 3.0)


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def corridor(length):
    ends = {"west": [(0, 0), (0, 4)], "east": [(length, 0), (length, 4)]}
    return fc.make_mesh(fc.Plan(box(0, 0, length, 4), lines=ends), 1.0)


def from_rest(mesh):
    """The times and speeds of one person with v_d = 1.2 m/s and τ = 0.5 s."""
    one = fc.Group(
        "one", ["east"], start=fc.Start(people=1, density=lambda x, y: 1.0 * (x < 5) * (x > 4))
    )
    model = fc.Agents(speed_spread=0, relaxation_spread=0)
    path = fc.run(fc.Problem(mesh, LAW, [one]), 3, 0.1, model=model).trajectories()
    return path["time"], np.hypot(path["vx"], path["vy"])


def speed_at(mesh, density):
    """Density and speed from 6 to 12 s, in the middle of a corridor that starts full."""
    crowd = fc.Group("crowd", ["east"], start=fc.Start(density=density))
    paths = fc.run(fc.Problem(mesh, LAW, [crowd]), 12, model="agents").trajectories()
    seen = paths[(paths["time"] >= 6) & (abs(paths["x"] - 20) < 5)]
    return len(seen) / 7 / 40, seen["vx"].mean()


def room(width, depth):
    """10 × 10 m. Without a `depth`, people are gone at the door; with one, a hall lies beyond."""
    low, high, far = 5 - width / 2, 5 + width / 2, 14 if depth else 10
    jambs = [box(10, 0, 10 + depth, low), box(10, high, 10 + depth, 10)] if depth else []
    lines = {"door": [(10, high), (10, low)]} | ({"out": [(14, 0), (14, 10)]} if depth else {})
    plan = fc.Plan(box(0, 0, far, 10), holes=jambs, lines=lines, zones={"room": box(0, 0, 10, 10)})
    return fc.make_mesh(plan, 0.4)


def door_flow(mesh, width, people, seed=0):
    """People/(m·s) while the middle 60 % pass, and the result."""
    goal = "out" if "out" in mesh.lines else "door"
    crowd = fc.Group("crowd", [goal], start=fc.Start("room", people=people))
    result = fc.run(fc.Problem(mesh, LAW, [crowd]), 600, model=fc.Agents(seed=seed))
    first, last = np.interp([0.2 * people, 0.8 * people], result.count("door"), result.times)
    return 0.6 * people / (last - first) / width, result


def counterflow(mesh):
    ends = [("east", "west"), ("west", "east")]
    groups = [fc.Group(f"{to}ward", [to], inflow=fc.Inflow(source, 1.5)) for to, source in ends]
    return fc.run(fc.Problem(mesh, LAW, groups), 90, model="agents")


def ring_influx(mesh, people, until=150):
    """The influx that a closed ring of `people` would carry, every 5 s: circuits/s ÷ 7."""
    pilgrims = fc.Group("pilgrims", [fc.Cross("start", times=3)], start=fc.Start(people=people))
    influxes = []
    for frame in fc.simulate(fc.Problem(mesh, LAW, [pilgrims]), until, 5, model="agents"):
        x, y, vx, vy = (frame.walkers[key] for key in ("x", "y", "vx", "vy"))
        turning = (x * vy - y * vx) / (x * x + y * y)
        influxes.append(turning.sum() / (2 * np.pi) / raised_ring.CIRCUITS)
    return np.array(influxes), frame


def main(folder):
    layout = [["rest", "speed", "ring"], ["door", "counter", "counter"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(13, 7.5), layout="constrained")
    mesh = corridor(36)
    times, speeds = from_rest(mesh)
    axes["rest"].plot(times, 1.2 * -np.expm1(-times / 0.5), "k", label="v_d (1 − exp(−t/τ))")
    axes["rest"].plot(times, speeds, "o", ms=4, label="particle")
    axes["rest"].set(xlabel="time (s)", ylabel="speed (m/s)", title="from rest")

    curve, densities = (
        np.array([speed_at(mesh, each) for each in DENSITIES]),
        np.arange(0.1, 7, 0.1),
    )
    theirs = fc.PredtechenskiiMilinskii()
    print("density (/m²) | particles (m/s) | Predtechenskii–Milinskii | Weidmann")
    for density, speed in curve:
        row = density, speed, theirs.speed(density), fc.Weidmann().speed(density)
        print(*(f"{value:.2f}" for value in row), sep=" | ")
    axes["speed"].plot(*curve.T, "o-", ms=4, label="particles")
    axes["speed"].plot(densities, theirs.speed(densities), "k", label="Predtechenskii–Milinskii")
    axes["speed"].plot(densities, fc.Weidmann().speed(densities), "k:", label="Weidmann")
    axes["speed"].set(xlabel="density (people/m²)", ylabel="speed (m/s)", title="in a corridor")

    print("width (m) | depth (m) | people/(m·s), for three seeds | peak (/m²)")
    for width, depth in DOORS:
        floor = room(width, depth)
        flows, results = zip(
            *(door_flow(floor, width, 150, seed) for seed in range(3)), strict=True
        )
        peak = max(result.summary["density"]["max"] for result in results)
        print(width, depth, np.round(flows, 2), f"{peak:.1f}", sep=" | ", flush=True)
    results[0].plot("walkers", 10, axes["door"])
    counterflow(corridor(20)).plot("walkers", None, axes["counter"])

    print("people | influx (/s): paper | particles, 50 to 100 s | 100 to 150 s | gap | peak (/m²)")
    mesh, carried = raised_ring.ring(1.5), []
    for influx in RING_ROWS:
        influxes, last = ring_influx(mesh, people := raised_ring.TABLE_1[influx])
        carried.append((people, late := influxes[21:].mean()))
        print(
            f"{people} | {influx} | {influxes[11:21].mean():.2f} | {late:.2f} | "
            f"{late / influx - 1:+.0%} | {last.density.max():.1f}",
            flush=True,
        )
    axes["ring"].plot(*np.transpose(carried), "o-", ms=4, label="particles")
    axes["ring"].plot(
        raised_ring.TABLE_1.values(), list(raised_ring.TABLE_1), "ks", ms=4, label="Dridi"
    )
    axes["ring"].set(
        xlabel="people on the ring", ylabel="influx (people/s)", title="Table 1", ylim=0
    )
    for name in layout[0]:
        axes[name].legend(frameon=False)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "particles.png", dpi=75)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images"))
