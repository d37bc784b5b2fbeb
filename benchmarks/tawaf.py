"""One simulated hour of the Tawaf, beside scikit-fmm solves on a grid with as many points."""

from dataclasses import replace

from step_cost import peer_seconds

import femcrowd as fc

example = fc.read_scenario("tawaf").problem
# The inflow is kept up, so that the floor is busy for the whole hour.
(pilgrims,) = example.groups
pilgrims = replace(pilgrims, inflow=[fc.Inflow(inflow.line, 1.0) for inflow in pilgrims.inflow])
summary = fc.run(fc.Problem(example.mesh, example.law, [pilgrims]), 3600, 600).summary
seconds, steps = summary["solve_cpu_seconds"], summary["steps"]
print(f"{summary['triangles']:,} triangles, {steps:,} steps, {seconds:.0f} s of CPU", flush=True)
print(f"a step costs {seconds / steps / peer_seconds(summary['vertices']):.1f} scikit-fmm solves")
