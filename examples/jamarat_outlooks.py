"""The three cases of Hughes' figure 4: a light flow at one barrier of the Jamarat Bridge."""

import sys

import matplotlib.pyplot as plt

import femcrowd as fc

plan = fc.Plan(
    [(-25, -25), (25, -25), (25, 25), (-25, 25)],
    pillars={"barrier": fc.Circle((0, 0), 8)},
    lines={"in": [(-25, -25), (-25, 25)], "out": [(25, -25), (25, 25)]},
)
mesh = fc.make_mesh(plan, 1.2, refine={"barrier": 0.6}, growth=0.1)
x, y = mesh.centroids.T
near = x**2 + y**2 < 12**2
cases = {
    "(b) approaching only": (["barrier"], "local"),
    "(c) each goal in turn": (["barrier", "out"], "local"),
    "(d) the whole route": (["barrier", "out"], "global"),
}

figure, row = plt.subplots(1, 3, figsize=(14, 4.2), layout="compressed")
for (title, (route, outlook)), axes in zip(cases.items(), row, strict=True):
    pilgrims = fc.Group("pilgrims", route, inflow=[fc.Inflow("in", 10)], outlook=outlook)
    result = fc.run(fc.Problem(mesh, fc.Greenshields(), [pilgrims]), until=120, save_every=120)
    people = result.at().density * mesh.areas
    upstream = people[near & (x < 0)].sum() / people[near].sum()
    print(f"{title}: {100 * upstream:.0f} % of those within 4 m of the barrier are upstream")
    result.plot("density", ax=axes).set_title(title)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "jamarat-outlooks.png", dpi=80)
