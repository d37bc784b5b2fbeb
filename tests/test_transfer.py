"""Moving a density from one mesh to another."""

import functools

import numpy as np
import pytest
from floors import box, corridor, lattice
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc

SIZES = st.sampled_from([0.9, 0.5, 0.3])


@functools.cache
def rooms(size):
    """A round hall with a pillar, parted by a wall. Its floor differs a little with the size."""
    plan = fc.Plan(
        fc.Circle((0, 0), 3),
        holes=[fc.Circle((-1, 0), 1)],
        walls=[[(1, -4), (1, 4)]],
        zones={"exit": box(-0.5, 1.5, 0.5, 2.5), "side": box(1, -3, 3, 3)},
    )
    return fc.make_mesh(plan, size)


@given(SIZES, SIZES, st.integers(0, 1000), st.sampled_from([0.0, 1.0]))
def test_head_count_of_each_room_and_bounds_are_kept(old, new, seed, lowest):
    source, target = rooms(old), rooms(new)
    noise = np.random.default_rng(seed).random(len(source.triangles))
    density = np.where(noise < 0.3, lowest, np.where(noise > 0.5, 5.6, 3.0))
    moved = fc.transfer_density(density, source, target)
    assert lowest <= moved.min() <= moved.max() <= 5.6
    for pick in (lambda mesh: mesh.zones["side"], lambda mesh: slice(None)):
        people = (density * source.areas)[pick(source)].sum()
        assert (moved * target.areas)[pick(target)].sum() == pytest.approx(people, rel=1e-12)


def test_on_one_floor_it_gives_the_means_over_the_new_cells():
    fine, coarse = lattice(4, 2, 8, 4), lattice(4, 2, 4, 2)
    moved = fc.transfer_density(1 + fine.centroids @ [1, 2], fine, coarse)
    assert moved == pytest.approx(1 + coarse.centroids @ [1, 2], rel=1e-12)


def test_a_jam_round_a_pillar_moves_aside_and_can_start_a_run():
    source, target, law = rooms(0.9), rooms(0.3), fc.Greenshields()
    density = law.jam_density * (np.hypot(*(source.centroids - [-1, 0]).T) < 1.6)
    moved = fc.transfer_density(density, source, target)
    assert not moved[np.hypot(*(target.centroids - [-1, 0]).T) > 2.6].any()
    group = fc.Group("crowd", ["exit"], start=[fc.Start(density=moved)])
    first = fc.run(fc.Problem(target, law, [group]), 0.1).frames[0]
    assert first.people["initial"] == pytest.approx(density @ source.areas, rel=1e-12)
    with pytest.raises(fc.InputError, match="one value for each of the"):
        fc.Problem(source, law, [group])


def test_an_even_crowd_stays_even_when_its_floor_changes_size():
    source, target = rooms(0.9), rooms(0.3)
    moved = fc.transfer_density(np.full(len(source.triangles), 2), source, target)
    areas = [mesh.areas[mesh.zones["side"]].sum() for mesh in (source, target)]
    assert moved[target.zones["side"]] == pytest.approx(2 * areas[0] / areas[1])


def test_new_floor_stays_empty_and_lost_floor_is_refused():
    short, long = lattice(4, 2, 8, 4), lattice(8, 2, 8, 3)
    moved = fc.transfer_density(np.ones(len(short.triangles)), short, long)
    assert moved == pytest.approx(1.0 * (long.centroids[:, 0] < 4))
    with pytest.raises(fc.InputError, match="has no floor"):
        fc.transfer_density(np.ones(len(long.triangles)), long, short)


@pytest.mark.parametrize("value", [-1, np.nan, "many"])
def test_bad_densities_are_refused(value):
    mesh = corridor(0.5)
    with pytest.raises(fc.InputError, match="the density must"):
        fc.transfer_density([value] * len(mesh.triangles), mesh, mesh)
