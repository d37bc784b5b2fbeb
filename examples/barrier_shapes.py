"""A stream on a deck 50 m wide passes a round barrier, or one shaped as Hughes' (9.12)."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import femcrowd as fc

LAW, FAR_DENSITY, RADIUS, END = fc.Hughes(), 0.9, 8, 85
void = fc.exact.SlenderVoid(LAW, FAR_DENSITY, RADIUS)
along = np.linspace(-void.void_tip, void.void_tip, 101)
barriers = {
    "round": fc.Circle((0, 0), RADIUS),
    "(9.12)": np.column_stack([along, void.height(along)]),
}


def run(mesh: fc.Mesh, rate: float) -> fc.Result:
    crowd = fc.Group("crowd", ["out"], inflow=[fc.Inflow("in", [[0, 0], [60, rate]])])
    return fc.run(fc.Problem(mesh, LAW, [crowd]), until=480, save_every=60)


figure, column = plt.subplots(2, 1, figsize=(12, 5.5), layout="compressed")
for (name, barrier), axes in zip(barriers.items(), column, strict=True):
    # By symmetry half the deck will do.
    ends = {"in": [(-END, 0), (-END, 25)], "out": [(END, 0), (END, 25)]}
    plan = fc.Plan([(-END, 0), (END, 0), (END, 25), (-END, 25)], holes=[barrier], lines=ends)
    mesh = fc.make_mesh(plan, 1.3)
    stream, crush = run(mesh, 25 * LAW.flow(FAR_DENSITY)), run(mesh, 25 * LAW.capacity)
    throughput = 2 * np.diff(crush.count("out"))[-1] / 60
    print(
        f"{name}: peak {stream.peak_mean_density:.2f} people/m², at most {throughput:.1f} people/s"
    )
    stream.plot("density", ax=axes).set_title(name)
print(f"The gap at the barrier has a capacity of {(50 - 2 * RADIUS) * LAW.capacity:.1f} people/s")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "barrier-shapes.png", dpi=80)
