"""The Tawaf with and without the columns of the raised ring, as in Dridi's section 3."""

import runpy
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt

import femcrowd as fc

make_mataf = runpy.run_path(str(Path(__file__).parents[1] / "meshes" / "tawaf.py"))["make_mataf"]
tawaf = fc.read_scenario("tawaf").problem
(pilgrims,) = tawaf.groups
# Twice the example's inflow, so that the circling crowd reaches out to the columns.
pilgrims = replace(pilgrims, inflow=[fc.Inflow(inflow.line, 2.0) for inflow in pilgrims.inflow])

figure, row = plt.subplots(1, 2, figsize=(11, 6.5), layout="compressed")
for columns, axes in zip((False, True), row, strict=True):
    problem = fc.Problem(make_mataf(3.0, columns), tawaf.law, [pilgrims])
    result = fc.run(problem, until=1500, save_every=100)
    title = "with columns" if columns else "without columns"
    circling = (result.count("start")[-1] - result.count("start")[-2]) / 100
    print(
        f"{title}: {result.people['inside'][-1]:.0f} people inside, {circling:.1f} people/s over "
        f"the start line, peak {result.peak_mean_density:.1f} people/m²"
    )
    result.plot("density", ax=axes).set_title(title)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "tawaf-columns.png", dpi=80)
