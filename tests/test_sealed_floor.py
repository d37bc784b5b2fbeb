"""Starts that cover floor with no way out."""

import numpy as np
import pytest
import skfem
from floors import UNIT_LAW

import femcrowd as fc
from femcrowd.model.problem import start_of, streams_in
from femcrowd.model.starts import starting_variation


def floor(*others, length=20, **options):
    """A hall 10 m wide with the line "door", and apart from it squares with the given sides."""
    points, triangles, zones = [], [], {}
    for number, (width, height) in enumerate([(length, 10), *((side, side) for side in others)]):
        part = skfem.MeshTri.init_tensor(np.linspace(0, width, 3), np.linspace(0, height, 3))
        zones[f"part{number}"] = 8 * number + np.arange(8)
        triangles.append(part.t.T + 9 * number)
        points.append(part.p.T + np.array([0, 20 * number]))
    zones = {name: zones[name] for name in options.pop("named", ())} | {
        "all": np.arange(8 * len(points))
    }
    return fc.Mesh(np.vstack(points), np.vstack(triangles), {"door": [[0, 1]]}, zones, **options)


def problem(mesh, start):
    return fc.Problem(mesh, UNIT_LAW, [fc.Group("a", ["door"], start=start)])


@pytest.mark.parametrize(
    "start",
    [fc.Start(people=50), fc.Start("all", people=50, delay=3), fc.Start(density=0.25)],
)
def test_shafts_are_left_out_and_told(start):
    with pytest.warns(fc.FemcrowdWarning, match="'door': 13 m² in 2 sealed pieces"):
        density = start_of(problem(floor(2, 3), start)).sum(axis=0)
    assert density == pytest.approx([0.25] * 8 + [0] * 16)


def test_a_shaped_start_leaves_a_shaft_empty_at_every_node():
    with pytest.warns(fc.FemcrowdWarning, match="4 m² in one piece"):
        made = problem(floor(2), fc.Start(people=20, density=lambda x, y: 1 + x))
    ((cells, variation),) = starting_variation(
        made.mesh, streams_in(made)[0], lambda cells, _: (np.ones((8, 3)), np.ones(8))
    )
    assert (cells.tolist(), variation.shape) == (list(range(8)), (8, 3))
    assert start_of(made)[0, :8] @ made.mesh.areas[:8] == pytest.approx(20)


@pytest.mark.parametrize(
    ("mesh", "start"),
    [
        (floor(4), fc.Start(people=50)),
        (floor(3, 3, 3), fc.Start(people=50)),
        (floor(2, named=["part1"]), fc.Start("part1", people=1)),
        (floor(4, length=900, named=["part1"]), fc.Start(people=50)),
        (floor(2, named=["part0", "part1"], levels=["part0", "part1"]), fc.Start(people=50)),
    ],
    ids=["room", "many shafts", "only the shaft", "named room on a large site", "level"],
)
def test_rooms_and_levels_with_no_way_out_are_refused(mesh, start):
    with pytest.raises(fc.InputError, match=r"cannot reach its goal 'door'.* m² .*\"reachable\""):
        problem(mesh, start)


@pytest.mark.parametrize(
    ("mesh", "zone"), [(floor(15), "reachable"), (floor(4, length=900), None)], ids=str
)
def test_larger_pieces_are_left_out_when_asked_or_on_a_large_site(mesh, zone):
    with pytest.warns(fc.FemcrowdWarning, match="nobody starts"):
        density = start_of(problem(mesh, fc.Start(zone, people=50)))[0]
    assert density[:8] @ mesh.areas[:8] == pytest.approx(50)
