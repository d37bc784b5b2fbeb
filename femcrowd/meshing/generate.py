"""From a plan or a building to a mesh."""

from collections.abc import Mapping

import shapely

from femcrowd.errors import InputError
from femcrowd.meshing.buildings import mesh_building
from femcrowd.meshing.jobs import Triangulation, refinements_of, time_limit_for
from femcrowd.meshing.mesh import Mesh
from femcrowd.plans.building import Building
from femcrowd.plans.gaps import checked_min_gap
from femcrowd.plans.layout import lay_out
from femcrowd.plans.plan import Plan
from femcrowd.plans.sizing import Sizing

GROWTH = 0.25


def make_mesh(
    plan: Plan | Building,
    size: float,
    *,
    refine: Mapping[str, float] | None = None,
    growth: float = GROWTH,
    min_gap: float | None = None,
    time_limit: float | None = None,
) -> Mesh:
    """Mesh `plan` with gmsh. The triangles follow every wall, line and zone.

    A `Building` becomes one surface. Its stairs are four cells wide, if a third of `size` will do.

    Args:
        size: the edge length in metres.
        refine: a smaller edge length on any named line, pillar, zone, level or stair.
        growth: how fast edges lengthen away from those, in metres per metre.
        min_gap: narrower gaps are closed, with a note; by default 0.3 m, and 0 keeps them. A gap
            with a named line stays open, as do the only way through and a floor under 5 m across.
        time_limit: seconds before gmsh is stopped; by default 60, plus 1 for 5,000 triangles.
    """
    if not isinstance(plan, Plan | Building):
        raise InputError(f"make_mesh takes a Plan or a Building, not a {type(plan).__name__}")
    if min_gap is not None:
        min_gap = checked_min_gap(min_gap)
    if isinstance(plan, Building):
        growths, min_gaps = dict.fromkeys(plan.levels, growth), dict.fromkeys(plan.levels, min_gap)
        return mesh_building(plan, size, refine, growths, min_gaps, time_limit)
    sizing, floor = Sizing(plan, size, refine, growth), plan.floor
    corners, triangles = shapely.get_num_coordinates(floor), sizing.estimate_triangles(floor)
    seconds = time_limit_for(corners, triangles, sizing.finest, time_limit)
    layout = lay_out(plan, sizing, min_gap)
    finer = refinements_of(layout, range(len(layout.faces)), sizing.size, sizing.refine)
    made = Triangulation(layout, sizing.size, sizing.growth, finer, seconds)
    return Mesh(**made.mesh_arguments(made.points), circles=plan.circles)
