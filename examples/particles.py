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

LAW = fc.PredtechenskiiMilinskii(free_speed=raised_ring.FREE_SPEED)
LAWS = {
    "Greenshields": fc.Greenshields(),
    "Weidmann": fc.Weidmann(),
    "Hughes": fc.Hughes(),
    "Jülich": fc.Juelich(),
    "Predtechenskii–Milinskii": LAW,
}
DENSITIES = (0.5, 1, 1.5, 2, 3, 4)
DOORS = [(0.6, 0), (1, 0), (3, 0), (1, 1), (3, 1)]  # width and depth, in metres
RING_ROWS = (2.0, 2.5, 3.0)


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def corridor(length, width=4):
    ends = {"west": [(0, 0), (0, width)], "east": [(length, 0), (length, width)]}
    return fc.make_mesh(fc.Plan(box(0, 0, length, width), lines=ends), 1.0)


def from_rest(mesh):
    """The times and speeds of one person with v_d = 1.2 m/s and τ = 0.5 s."""
    one = fc.Group(
        "one", ["east"], start=fc.Start(people=1, density=lambda x, y: 1.0 * (x < 5) * (x > 4))
    )
    model = fc.Agents(speed_spread=0, relaxation_spread=0)
    path = fc.run(fc.Problem(mesh, LAW, [one]), 3, 0.1, model=model).trajectories()
    return path["time"], np.hypot(path["vx"], path["vy"])


def speed_at(mesh, density, law, follow_law=True):
    """Density and speed from 6 to 12 s, in the middle of a corridor that starts full."""
    crowd = fc.Group("crowd", ["east"], start=fc.Start(density=density))
    model = fc.Agents(follow_law=follow_law)
    paths = fc.run(fc.Problem(mesh, law, [crowd]), 12, model=model).trajectories()
    seen = paths[(paths["time"] >= 6) & (abs(paths["x"] - 20) < 5)]
    return len(seen) / 7 / (10 * np.ptp(mesh.points[:, 1])), seen["vx"].mean()


def room(width, depth):
    """10 × 10 m. Without a `depth`, people are gone at the door; with one, a hall lies beyond."""
    low, high, far = 5 - width / 2, 5 + width / 2, 14 if depth else 10
    jambs = [box(10, 0, 10 + depth, low), box(10, high, 10 + depth, 10)] if depth else []
    lines = {"door": [(10, high), (10, low)]} | ({"out": [(14, 0), (14, 10)]} if depth else {})
    plan = fc.Plan(box(0, 0, far, 10), holes=jambs, lines=lines, zones={"room": box(0, 0, 10, 10)})
    return fc.make_mesh(plan, 0.4)


def door_flow(mesh, width, people, seed=0, follow_law=True):
    """People/(m·s) while the middle 60 % pass, and the result."""
    goal = "out" if "out" in mesh.lines else "door"
    crowd = fc.Group("crowd", [goal], start=fc.Start("room", people=people))
    model = fc.Agents(seed=seed, follow_law=follow_law)
    result = fc.run(fc.Problem(mesh, LAW, [crowd]), 600, model=model)
    first, last = np.interp([0.2 * people, 0.8 * people], result.count("door"), result.times)
    return 0.6 * people / (last - first) / width, result


def counterflow(mesh):
    ends = [("east", "west"), ("west", "east")]
    groups = [fc.Group(f"{to}ward", [to], inflow=fc.Inflow(source, 1.5)) for to, source in ends]
    return fc.run(fc.Problem(mesh, LAW, groups), 90, model="agents")


def ring_influx(mesh, people, until=150, follow_law=True):
    """The influx that a closed ring of `people` would carry, every 5 s: circuits/s ÷ 7."""
    pilgrims = fc.Group("pilgrims", [fc.Cross("start", times=3)], start=fc.Start(people=people))
    influxes, model = [], fc.Agents(follow_law=follow_law)
    for frame in fc.simulate(fc.Problem(mesh, LAW, [pilgrims]), until, 5, model=model):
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

    print("width (m) | law | particles' speed ÷ the law's, at", *DENSITIES, "people/m²")
    densities, theirs = np.arange(0.1, 6.1, 0.1), fc.PredtechenskiiMilinskii()
    for width in (2, 4):
        floor = corridor(36, width)
        for name, law in LAWS.items():
            curve = np.array([speed_at(floor, each, law) for each in DENSITIES]).T
            print(width, name, *np.round(curve[1] / law.speed(curve[0]), 2), sep=" | ", flush=True)
            if width == 4:
                (line,) = axes["speed"].plot(densities, law.speed(densities), lw=1, label=name)
                axes["speed"].plot(*curve, "o", ms=4, color=line.get_color())
    curve = np.array([speed_at(mesh, each, LAW, False) for each in (*DENSITIES, 5, 6)])
    print("forces alone: density (/m²) | m/s | Predtechenskii–Milinskii | Weidmann")
    for density, speed in curve:
        row = density, speed, theirs.speed(density), fc.Weidmann().speed(density)
        print(*(f"{value:.2f}" for value in row), sep=" | ")
    axes["speed"].plot(*curve.T, "kx:", ms=4, label="forces alone")
    axes["speed"].set(xlabel="density (people/m²)", ylabel="speed (m/s)", title="in a corridor")

    print("width (m) | depth (m) | follow_law | people/(m·s), for three seeds | densest cell (/m²)")
    for width, depth in DOORS:
        floor = room(width, depth)
        for follow_law in (False, True):
            runs = [door_flow(floor, width, 150, seed, follow_law) for seed in range(3)]
            flows, results = zip(*runs, strict=True)
            peak = max(result.summary["density"]["max"] for result in results)
            print(
                width, depth, follow_law, np.round(flows, 2), f"{peak:.1f}", sep=" | ", flush=True
            )
    results[0].plot("walkers", 10, axes["door"])
    counterflow(corridor(20)).plot("walkers", None, axes["counter"])

    print(
        "follow_law | people | influx (/s): paper | particles, 100 to 150 s | gap | densest (/m²)"
    )
    mesh = raised_ring.ring(1.5)
    for follow_law, style, label in ((True, "o-", "by the law"), (False, "kx:", "forces alone")):
        carried = []
        for influx in RING_ROWS:
            people = raised_ring.TABLE_1[influx]
            influxes, last = ring_influx(mesh, people, follow_law=follow_law)
            carried.append((people, late := influxes[21:].mean()))
            print(
                f"{follow_law} | {people} | {influx} | {late:.2f} | {late / influx - 1:+.0%} | "
                f"{last.density.max():.1f}",
                flush=True,
            )
        axes["ring"].plot(*np.transpose(carried), style, ms=4, label=label)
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
