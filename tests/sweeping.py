"""A tiny corridor for sweeps. Below its capacity, rate × time people have entered it."""

import numpy as np
import skfem

import femcrowd as fc

_ENDS = {"gate": lambda x: x[0] == 0, "door": lambda x: x[0] == 4}
MESH = fc.from_skfem(skfem.MeshTri.init_tensor(np.arange(5.0), [0, 1.0]).with_boundaries(_ENDS))
GATE = "groups.crowd.inflow.gate"
RATE = f"{GATE}.rate"
SCENARIO = """
[plan]
file = "way.msh"

[[groups]]
name = "crowd"
route = ["door"]
inflow = [{ line = "gate", rate = 0.5 }]

[run]
until = 2
"""


def corridor(rate):
    crowd = fc.Group("crowd", ["door"], inflow=[fc.Inflow("gate", rate)])
    return fc.Problem(MESH, fc.Greenshields(), [crowd])


def write_corridor(folder):
    fc.write_mesh(MESH, folder / "way.msh")
    (folder / "way.toml").write_text(SCENARIO)
    return folder / "way.toml"
