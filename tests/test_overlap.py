"""Nobody senses or counts what lies on another level."""

import numpy as np
import pytest
from storeys import changed, spiral, tower

import femcrowd as fc
from femcrowd.errors import collected_notes
from femcrowd.meshing.mesh import walls_of
from femcrowd.meshing.open_gaps import note_gaps
from femcrowd.meshing.sheets import sheets_of
from femcrowd.meshing.walls import narrowings
from femcrowd.model.openings import opening_factors
from femcrowd.stepping.peak import peak_of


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
    with collected_notes() as notes:
        note_gaps(mesh)
        note_gaps(changed(mesh, points=points))
    assert len(notes) == 1
    assert "level 'L1' of the mesh has" in notes[0]


def test_a_crowd_is_not_seen_from_the_level_below():
    mesh, seen = tower(), {}

    def cost(at):
        west = at.x < 4
        seen.setdefault("cost", {n: at.smoothed(0.5)[west & (at.level == n)] for n in ("L0", "L1")})
        return 1 / at.speed

    def source(at):
        seen["source"] = dict(zip(*np.unique(at.level, return_counts=True), strict=True))
        return 0 * at.x

    crowd = fc.Group("a", ["door"], start=fc.Start("L1", density=3), cost=cost, source=source)
    result = fc.run(fc.Problem(mesh, fc.Greenshields(), [crowd], smoothing=0.5), 0.5)
    assert seen["cost"]["L0"].max() < 1e-6
    assert seen["cost"]["L1"] == pytest.approx(3, abs=1e-3)
    assert seen["source"] == {name: len(cells) for name, cells in mesh.zones.items()}
    assert [result.probe((2.1, 2.2), level=n)[0] for n in mesh.levels] == pytest.approx([0, 3])
    assert [result.people_on(n)[0] for n in ("L0", "L1", "S1")] == pytest.approx([0, 3 * 48, 0])
    assert (result.at(0).peak_mean_density, result.at(0).peak_level) == (pytest.approx(3), "L1")
    with pytest.raises(fc.InputError, match="lies on 'L0' and 'L1'; say which with level"):
        result.probe((2.1, 2.2))
    assert result.probe((9.1, 0.7))[0] == 0


def test_a_disc_does_not_wind_up_a_spiral():
    mesh = spiral(inner=0.05, outer=0.3)  # a disc holds a whole turn, wherever its centre is
    height = mesh.z[mesh.triangles].mean(axis=1)
    assert peak_of(mesh, 4.0 * (abs(height - 4.5) < 1.5))[0] == pytest.approx(4)


def test_a_spiral_is_as_wide_as_its_own_turn():
    mesh = spiral()
    found = list(narrowings(mesh.points, walls_of(mesh), 3.0, sheets=sheets_of(mesh)))
    assert len(found) > 60
    assert max(abs(mesh.z[corner] - mesh.z[target]) for corner, target, _ in found) < 1


@pytest.mark.slow
def test_a_coarse_doorway_is_reported_on_the_level_where_the_crowd_is():
    mesh = tower(3, doorway=(0, 1, 2))
    west = mesh.zones["L1"][mesh.centroids[mesh.zones["L1"], 0] < 4]
    mesh = changed(mesh, zones=mesh.zones | {"west": west})
    crowd = fc.Group("a", ["head 1"], start=fc.Start("west", people=30))
    warnings = fc.run(fc.Problem(mesh, fc.Greenshields(), [crowd]), 12, None).warnings
    (message,) = [w["message"] for w in warnings if "passage of 1 m" in w["message"]]
    assert "on level 'L1'" in message
    assert "zone 'west'" in message
