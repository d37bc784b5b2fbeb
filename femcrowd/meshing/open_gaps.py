"""The narrow gaps of a ready mesh, which cannot be closed."""

import numpy as np
import shapely

from femcrowd.arrays import Floats
from femcrowd.errors import note
from femcrowd.meshing.mesh import Mesh, facets_of, parts_of
from femcrowd.plans import gaps

_WELD = 1e-4  # m


def note_gaps(mesh: Mesh) -> None:
    """Tell of the gaps that a plan would not have kept without a word."""
    facets, (names, parts) = facets_of(mesh), parts_of(mesh)
    sides = np.where(facets.cells < 0, -1, parts[facets.cells])
    for number, name in enumerate(names):
        if name not in mesh.stairs:  # a stair may wind over itself
            rim = facets.vertices[(sides == number).sum(axis=1) == 1]
            _note_gaps(mesh.points[rim], f"level {name!r} of the mesh" if name else "the mesh")


def _note_gaps(walls: Floats, floor_name: str) -> None:
    # A thin wall comes twice, and is no part of the rim.
    lines, copies = np.unique(
        shapely.to_wkb(shapely.normalize(shapely.linestrings(walls))), return_counts=True
    )
    floor = shapely.build_area(shapely.multilinestrings(shapely.from_wkb(lines[copies == 1])))
    if floor.is_empty or gaps.is_scaled_model(floor):
        return
    if found := gaps.find_gaps(gaps.MIN_GAP, walls, floor, {}, {}, _WELD):
        note(
            f"{floor_name} has {gaps.narrower(found, gaps.MIN_GAP)}, which people will pass: "
            f"{gaps.listed(found)}; only a plan's gaps are closed, and min_gap = 0 accepts these"
        )
