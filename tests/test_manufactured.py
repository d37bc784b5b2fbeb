"""Manufactured solutions: their terms against calculus, their refusals, and that they can fail."""

from dataclasses import replace

import numpy as np
import pytest
from floors import lattice, slow

import femcrowd as fc
from femcrowd.studies.verification.manufactured import BENDING, STREAM
from femcrowd.studies.verification.registry import CASES
from femcrowd.studies.verification.second_order import bend_floor

LAW = fc.Greenshields()  # f = 1.4 − ρ/4
SCHEMES = ["dg0", "dg1", "dg2", "galerkin"]
MESHES = [lattice(2, 1, 2 * n, n) for n in (3, 6)]


def at(x, y, t, density):
    return fc.At(x, y, t, lambda: density, None, LAW.speed, None, None, None)


def test_source_and_cost_are_those_of_calculus():
    """A crowd that fans out from (−1, −1): div(q e) = q′ ρ_r + q/r."""

    def radius(x, y):
        return np.hypot(x + 1, y + 1)

    solution = fc.ManufacturedSolution(
        LAW, lambda x, y, t: np.exp(t) / radius(x, y), lambda x, y, t: -(radius(x, y) ** 2)
    )
    (crowd,) = solution.problem(MESHES[0]).groups
    x, y = MESHES[0].centroids.T
    r = radius(x, y)
    exact = np.exp(0.3) / r
    source = exact - (1.4 - exact / 2) * exact / r + exact * (1.4 - exact / 4) / r
    assert crowd.source(at(x, y, 0.3, exact)) == pytest.approx(source, rel=1e-8)
    assert crowd.cost(at(x, y, 0.3, exact)) == pytest.approx(2 * r, rel=1e-9)
    denser = 2 * r * (1.4 - exact / 4) / (1.4 - exact / 2)
    assert crowd.cost(at(x, y, 0.3, 2 * exact)) == pytest.approx(denser, rel=1e-9)


@pytest.mark.parametrize(
    ("potential", "length"),
    [(lambda x, y, t: x, 1), (lambda x, y, t: y, 2), (lambda x, y, t: x + y, 3)],
)
def test_the_rim_is_sorted_whatever_lines_the_mesh_has(potential, length):
    problem = fc.ManufacturedSolution(LAW, lambda x, y, t: 1.0, potential).problem(MESHES[0])
    assert problem.mesh.describe()["lines"] == pytest.approx({"in": length, "out": length})
    assert np.array_equal(problem.mesh.triangles, MESHES[0].triangles)
    assert problem.mesh.points[problem.mesh.lines["out"]].min(axis=2).max() == 0


@pytest.mark.slow
def test_chords_of_curved_streamlines_are_walls():
    solution = fc.ManufacturedSolution(
        LAW, lambda x, y, t: 1 + 0.3 * np.sin(x - t), lambda x, y, t: -3 * np.arctan2(y, x)
    )
    lines = solution.problem(bend_floor(0.4)).mesh.describe()["lines"]
    assert lines == pytest.approx({"in": 1.2, "out": 1.2}, rel=0.01)
    assert (
        solution.study([bend_floor(0.4), bend_floor(0.2)], until=1, scheme="dg1").order["L1"] > 1.5
    )


@pytest.mark.parametrize("quantity", ["density", "potential"])
def test_a_study_gives_second_order(quantity):
    study = BENDING.study(MESHES, until=0.5, scheme=fc.DG(1), quantity=quantity)
    assert study.order["L1"] > 1.8
    assert quantity in str(study)


def test_a_potential_may_change_in_time():
    turning = replace(BENDING, potential=lambda x, y, t: -(x + (0.5 + 0.4 * t) * y))
    assert turning.study(MESHES, until=0.5, scheme="dg1").order["L1"] > 1.8


def test_the_crowd_may_be_congested_away_from_the_doors():
    heap = replace(STREAM, density=lambda x, y, t: 2 + 1.2 * np.sin(np.pi * x / 2) ** 2)
    errors = replace(heap, potential=eastwards).study(MESHES, until=0.5).errors["L1"]
    assert errors[1] < 0.7 * errors[0]


def thin(x, y, t):
    return 1.0


def eastwards(x, y, t):
    return -x


@pytest.mark.parametrize(
    ("density", "potential", "message"),
    [
        (lambda x, y, t: x - 1, eastwards, r"outside the law's range at 0 s at \(0, "),
        (lambda x, y, t: 1 - 4 * t, eastwards, r"outside the law's range at 0\.[23]\d* s at \("),
        (
            lambda x, y, t: 1 + 5 * x * (2 - x),
            eastwards,
            r"outside the law's range at 0 s at \(1, ",
        ),
        (lambda x, y, t: 1 + x, eastwards, r"congested on the rim at 0 s at \(2, "),
        (lambda x, y, t: 3 - x, eastwards, r"congested on the rim at 0 s at \(0, "),
        (lambda x, y, t: 2.5 + t, eastwards, r"congested on the rim at 0\.3\d* s at \("),
        (thin, lambda x, y, t: 2.0, r"gradient .* vanishes or reverses at 0 s at \("),
        (thin, lambda x, y, t: np.hypot(x - 1.1, y - 0.4), r"reverses at 0 s at \(1"),
        (thin, lambda x, y, t: (0.3 - t) * y - x, r"rim changes .* at 0\.3\d* s at \("),
        (thin, lambda x, y, t: t * y - x, r"rim changes .* at 0\.0\d* s at \("),
        (thin, lambda x, y, t: np.sqrt(x), r"exact potential is NaN at \("),
        (lambda x, y: 1.0, eastwards, "exact density raised TypeError"),
        (1.0, eastwards, "density must be a function"),
    ],
)
def test_what_cannot_work_is_refused(density, potential, message):
    with pytest.raises(fc.InputError, match=message):
        fc.ManufacturedSolution(LAW, density, potential).study(MESHES, until=0.5)


def altered(solution, change):
    def build(mesh):
        problem = solution.problem(mesh)
        crowd = replace(problem.groups[0], **change(problem.groups[0]))
        return fc.Problem(problem.mesh, LAW, [crowd], exits=problem.exits)

    return build


FAULTS = {
    "no source": lambda crowd: {"source": None},
    "a cost without 1/f": lambda crowd: {"cost": lambda at: crowd.cost(at) * at.speed},
    "the default cost": lambda crowd: {"cost": None},
}


@pytest.mark.parametrize(
    ("scheme", "fault"),
    [("dg1", fault) for fault in FAULTS]
    + [slow(s, f) for s in SCHEMES for f in ("no source", "a cost without 1/f") if s != "dg1"],
)
@pytest.mark.slow
def test_a_case_fails_with_a_wrong_term(scheme, fault):
    case = CASES[f"bending-source-{scheme}"]
    case = replace(case, sizes=case.sizes[:2])
    (wrong,) = replace(case, build=altered(BENDING, FAULTS[fault])).judge()
    assert wrong.order < wrong.target.order


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["dg1", slow("dg2"), "galerkin"])
def test_a_case_sees_a_source_that_is_wrong_by_one_percent(scheme):
    build = altered(STREAM, lambda crowd: {"source": lambda at: 1.01 * crowd.source(at)})
    assert not replace(CASES[f"source-{scheme}"], build=build).judge()[0].passed


@pytest.mark.slow
def test_the_straight_case_fails_without_its_source():
    case = replace(CASES["source-dg1"], sizes=(0.28, 0.14))
    assert case.judge()[0].order > 1.8
    assert replace(case, build=altered(STREAM, FAULTS["no source"])).judge()[0].order < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("name", [f"{f}source-{s}" for f in ("", "bending-") for s in SCHEMES])
def test_each_case_passes_and_its_bound_is_tight(name):
    (verdict,) = CASES[name].judge()
    assert verdict.passed
    assert verdict.target.error <= 1.3 * verdict.error
