"""Nobody senses or counts what lies on another level."""

import numpy as np
import pytest
from storeys import tower

import femcrowd as fc
from femcrowd.errors import collected_notes
from femcrowd.meshing.mesh import walls_of
from femcrowd.meshing.open_gaps import note_gaps
from femcrowd.meshing.sheets import sheets_of
from femcrowd.meshing.walls import narrowings
from femcrowd.model.openings import opening_factors


def alone(mesh, level):
    """One level as a floor of its own."""
    return fc.Mesh(mesh.points, mesh.triangles[mesh.zones[level]])


@pytest.mark.parametrize(("size", "angle", "rise"), [(0.5, 0, 3), (0.25, 0.7, 3), (0.5, 2, 0)])
def test_narrowings_stay_on_their_storey(size, angle, rise):
    mesh = tower(4, size, rise, angle, doorway=(0, 1, 2, 3))
    storey = tower(4, size, 1.0, angle, doorway=(0, 1, 2, 3)).z
    found = list(narrowings(mesh.points, walls_of(mesh), 2.0, sheets=sheets_of(mesh)))
    assert max(abs(storey[corner] - storey[target]) for corner, target, _ in found) < 0.4
    doorways = [storey[c] for c, _, chord in found if np.isclose(np.hypot(*chord), 1)]
    assert np.bincount(np.array(doorways, int)).tolist() == [4] * 4


@pytest.mark.parametrize(("size", "angle"), [(0.5, 0), (0.25, 0.7)])
@pytest.mark.parametrize("doorway", [(1,), (0, 2)])
def test_a_doorway_gains_on_its_own_level_as_on_a_single_floor(size, angle, doorway):
    mesh, law = tower(3, size, 3.0, angle, doorway), fc.Juelich()
    factors = opening_factors(mesh, law, [])
    west = mesh.centroids @ [np.cos(angle), np.sin(angle)] < 6.5
    for n, level in enumerate(mesh.levels):
        cells = mesh.zones[level]
        expected = opening_factors(alone(mesh, level), law, [])
        assert (expected.max() > 1.1) == (n in doorway)
        assert factors[cells][west[cells]] == pytest.approx(expected[west[cells]])


def test_gaps_are_sought_on_each_level():
    mesh = tower(doorway=(1,))
    y = np.interp(mesh.points[:, 1], [0, 2.5, 3.5, 6], [0, 2.9, 3.1, 6])
    points = np.column_stack([3 * mesh.points[:, 0], y, mesh.z])
    parts = {"levels": mesh.levels, "stairs": mesh.stairs}
    with collected_notes() as notes:
        note_gaps(mesh)
        note_gaps(fc.Mesh(points, mesh.triangles, mesh.lines, mesh.zones, **parts))
    assert len(notes) == 1
    assert "level 'L1' of the mesh has" in notes[0]
