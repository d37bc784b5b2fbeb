"""The curved passage with its free edge, marched in time."""

from functools import cache, partial

from femcrowd.exact import CurvedPassage
from femcrowd.meshing.generate import make_mesh
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.groups import Group, Inflow, Start
from femcrowd.model.laws import Greenshields, SpeedLaw
from femcrowd.model.problem import Problem
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import Circle
from femcrowd.studies.verification.case import Case, Target
from femcrowd.studies.verification.floors import steady_flux

LAW = Greenshields()


@cache
def flow() -> CurvedPassage:
    """Two people a second, between radii of 2 and 4.5 m. The free edge lies at 3.62 m."""
    return CurvedPassage(LAW, 2, 4.5, 2.0)


@cache
def floor(size: float) -> Mesh:
    """A quarter of the ring."""
    rest = [[0, 0], [0, 7], [-7, 7], [-7, -7], [7, -7], [7, 0]]
    lines = {"in": [[2, 0], [4.5, 0]], "out": [[0, 2], [0, 4.5]]}
    return make_mesh(Plan(Circle((0, 0), 4.5), holes=[Circle((0, 0), 2), rest], lines=lines), size)


def problem(law: SpeedLaw, mesh: Mesh) -> Problem:
    """The passage starts evenly filled, so the free edge has to form."""
    inflow = Inflow("in", flux=steady_flux(flow()))
    return Problem(
        mesh, law, [Group("crowd", ["out"], start=[Start(density=0.5)], inflow=[inflow])]
    )


CASES = [
    Case(
        "passage",
        "the curved passage (3.6), with a free edge",
        floor,
        (0.2, 0.1, 0.05),
        partial(problem, LAW),
        [Target("density", flow, "L1", 0.8, 0.01)],
        until=18,
    )
]
