"""Meshes a building: all levels and stairs at once in plan, with the heights put on afterwards."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, norm
from femcrowd.errors import collected_notes, located, note
from femcrowd.meshing.jobs import (
    Refinement,
    Triangulation,
    edges_of,
    refinements_of,
    time_limit_for,
)
from femcrowd.meshing.mesh import Mesh
from femcrowd.plans.building import Building, Stair
from femcrowd.plans.flights import heights_in
from femcrowd.plans.joining import JoinedLayout, require_ends_on_rims, sides_of
from femcrowd.plans.layout import Layout, lay_out, undirected
from femcrowd.plans.sizing import Sizing

_CELLS_ACROSS = 4  # a stair
_FINEST_SHARE = 1 / 3  # of the mesh size, to which a narrow stair is refined unasked
_EQUILATERAL_AREA = np.sqrt(3) / 4


def mesh_building(
    building: Building,
    size: float,
    refine: Mapping[str, float] | None,
    growths: Mapping[str, float],
    min_gaps: Mapping[str, float | None],
    time_limit: float | None,
) -> Mesh:
    """See `make_mesh`. Each level has its own growth and its own least gap."""
    size = checks.positive(size, "the mesh size")
    names = [*building.levels, *building.stairs, *building.level_of]
    refine = {
        checks.known(name, names, "name to refine"): checks.positive(
            fine, f"the refined size of {name!r}"
        )
        for name, fine in checks.named(refine, "refine").items()
    }
    sizings, corners, triangles = {}, 0, 0.0
    for name, level in building.levels.items():
        own = {key: fine for key, fine in refine.items() if building.level_of.get(key) == name}
        sizings[name] = Sizing(level.plan, refine.get(name, size), own, growths[name])
        corners += shapely.get_num_coordinates(floor := level.plan.floor)
        triangles += sizings[name].estimate_triangles(floor)
    finest = min([size, *refine.values()])
    time_limit_for(corners, triangles, finest, time_limit)

    require_ends_on_rims(building)
    layouts = {}
    for name, level in building.levels.items():
        with told_of(f"level {name!r}"):
            layouts[name] = lay_out(level.plan, sizings[name], min_gaps[name])
    joined = JoinedLayout(building, layouts)
    layout, growth = joined.layout, min(sizing.growth for sizing in sizings.values())

    sizes = {name: sizing.size for name, sizing in sizings.items()}
    finer = []
    for name, sizing in sizings.items():
        finer += _within(layout, name, sizing.size, sizing.refine, sizing.growth)
    for name, stair in building.stairs.items():
        sizes[name] = refine.get(name) or _stair_size(layout, stair, size)
        finer += _within(layout, name, sizes[name], {}, growth)
        for line in stair.between:
            on = building.level_of[line]
            finer += _round_joint(layout, line, (name, on), sizes[name], sizings[on])
        rings = (layout.points[layout.faces[face].rings[0]] for face in layout.zones[name])
        area = sum(shapely.Polygon(ring).area for ring in rings)
        triangles += area / sizes[name] / sizes[name] / _EQUILATERAL_AREA
    seconds = time_limit_for(corners, triangles, finest, time_limit)
    made = Triangulation(layout, max(sizes.values()), growth, finer, seconds)
    circles = (circle for level in building.levels.values() for circle in level.plan.circles)
    return Mesh(
        **made.mesh_arguments(np.column_stack([made.points, _heights(building, joined, made)])),
        circles=list(dict.fromkeys(circles)),
        levels=building.levels,
        stairs={name: Stair(s.between, kind=s.kind) for name, s in building.stairs.items()},
    )


@contextmanager
def told_of(place: str) -> Iterator[None]:
    """Prefix the errors and the notes that arise inside with `place`."""
    try:
        with located(place), collected_notes() as notes:
            yield
    finally:
        for message in notes:
            note(f"{place}: {message}", important=type(message) is not str)


def _stair_size(layout: Layout, stair: Stair, size: float) -> float:
    ends = (layout.points[layout.lines[line]] for line in stair.between)
    width = min(norm(end[:, 1] - end[:, 0]).sum() for end in ends)
    return float(np.clip(1.001 * width / _CELLS_ACROSS, _FINEST_SHARE * size, size))


def _within(
    layout: Layout, part: str, size: float, refine: Mapping[str, float], growth: float
) -> list[Refinement]:
    """The sizes on one level or stair, which reach no other."""
    faces = layout.zones[part]
    own = [Refinement(size, edges_of(layout, faces), faces)]
    own += refinements_of(layout, faces, size, refine)
    return [replace(each, scope={"within": faces, "growth": growth}) for each in own]


def _round_joint(
    layout: Layout, line: str, parts: tuple[str, str], on_stair: float, on_level: Sizing
) -> list[Refinement]:
    """Grades a stair's flight and its level away from the finer of their sizes on their line."""
    edges, (stair, level) = layout.lines[line], parts
    starts, ends = layout.points[edges].transpose(1, 0, 2)
    places = np.linspace(starts, ends, 9).reshape(-1, 2)
    size = min(on_stair, float(on_level.at(places).min()))
    flights = [f for f in layout.zones[stair] if undirected(edges[0]) in edges_of(layout, [f])]
    scope = {"within": [*layout.zones[level], *flights], "growth": on_level.growth}
    return [Refinement(size, edges, scope=scope)]


def _heights(building: Building, joined: JoinedLayout, made: Triangulation) -> Floats:
    """The height of each vertex. Landings and levels are set last, to be exactly flat."""
    layout, heights = joined.layout, np.zeros(len(made.points))
    for face in (face for name in building.stairs for face in layout.zones[name]):
        ring = layout.faces[face].rings[0]
        inner = np.setdiff1d(made.triangles[made.faces == face], made.along(sides_of(ring)))
        heights[inner] = heights_in(joined.in_space(ring), made.points[inner])
        for side in sides_of(ring):
            (start, end), vertices = joined.in_space(list(side)), np.unique(made.along([side]))
            shares = norm(made.points[vertices] - start[:2]) / norm(end[:2] - start[:2])
            heights[vertices] = start[2] + shares * (end[2] - start[2])
    for face in (face for name in building.stairs for face in layout.zones[name]):
        if not np.ptp(own := joined.heights[layout.faces[face].rings[0]]):
            heights[made.triangles[made.faces == face]] = own[0]
    for name, level in building.levels.items():
        heights[made.triangles[np.isin(made.faces, layout.zones[name])]] = level.elevation
    return heights
