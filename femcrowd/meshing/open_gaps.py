"""The narrow gaps of a ready mesh, which cannot be closed."""

import numpy as np
import shapely

from femcrowd.errors import note
from femcrowd.meshing.mesh import Mesh, walls_of
from femcrowd.plans import gaps

_WELD = 1e-4  # m


def note_gaps(mesh: Mesh) -> None:
    """Tell of the gaps that a plan would not have kept without a word."""
    walls = mesh.points[walls_of(mesh)]
    # A thin wall comes twice, and is no part of the rim.
    lines, copies = np.unique(
        shapely.to_wkb(shapely.normalize(shapely.linestrings(walls))), return_counts=True
    )
    floor = shapely.build_area(shapely.multilinestrings(shapely.from_wkb(lines[copies == 1])))
    if floor.is_empty or gaps.is_scaled_model(floor):
        return
    if found := gaps.find_gaps(gaps.MIN_GAP, walls, floor, {}, {}, _WELD):
        note(
            f"the mesh has {gaps.narrower(found, gaps.MIN_GAP)}, which people will pass: "
            f"{gaps.listed(found)}; only a plan's gaps are closed, and min_gap = 0 accepts these"
        )
