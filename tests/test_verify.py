"""`femcrowd verify`, and that its checks can fail. The full run is too long for a test."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from floors import slow

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.studies.verification import (
    corridor,
    holes,
    passage,
    pillar,
    schemes,
    separation,
    steady,
)
from femcrowd.studies.verification.registry import CASES


def coarse(name, **changes):
    """A case without its finest mesh."""
    return replace(CASES[name], sizes=CASES[name].sizes[:-1], **changes)


def fast_enough(verdict):
    return verdict.order >= verdict.target.order


@pytest.mark.slow
def test_the_command_reports_each_target(capsys):
    assert main(["verify", "shock", "eikonal", "steady-pillar-p1"]) == 0
    rows = capsys.readouterr().out.splitlines()
    assert [row.split()[-1] for row in rows[1:-1]] == ["ok"] * 4
    assert rows[-1].startswith("Every target is met")


def test_the_command_lists_its_cases_and_refuses_others(capsys):
    assert main(["verify", "--list"]) == 0
    assert [row.split()[0] for row in capsys.readouterr().out.splitlines()] == list(CASES)
    assert main(["verify", "shock", "pilar"]) == 2
    printed = capsys.readouterr()
    assert "did you mean 'pillar'" in printed.err
    assert not printed.out


@pytest.mark.slow
def test_a_missed_target_fails_the_command(monkeypatch, capsys):
    wrong = partial(corridor.problem, fc.Greenshields(jam_density=6.0), 2.0, 4.5)
    monkeypatch.setitem(CASES, "shock", replace(CASES["shock"], build=wrong))
    assert main(["verify", "shock"]) == 1
    printed = capsys.readouterr().out
    assert "MISSED" in printed
    assert printed.splitlines()[-1].startswith("Missed: shock (")


@pytest.mark.parametrize("bound", [{"order": 1.9}, {"error": 1e-4}])
def test_either_bound_alone_fails_a_target(bound):
    case = CASES["eikonal"]
    assert not replace(case, targets=[replace(case.targets[0], **bound)]).judge()[0].passed


def slower(law):
    return replace(law, free_speed=0.95 * law.free_speed)


WRONG = {
    "fan": partial(corridor.problem, fc.Weidmann(), 4.0, 1.0),
    "passage": partial(passage.problem, slower(passage.LAW)),
    "pillar": partial(pillar.problem, slower(pillar.LAW), np.ones_like),
    "pillar-waves": partial(pillar.problem, pillar.LAW, lambda t: pillar.swell(-t)),
    "holes": partial(holes.problem, slower(holes.LAW), np.ones_like),
    "hole-waves": partial(holes.problem, holes.LAW, lambda t: pillar.swell(-2 * t)),
    "separation-1.0": partial(separation.problem, slower(separation.LAW), 1.0),
    "steady-pillar-p2": partial(steady.problem, slower(steady.PILLAR.law), steady.PILLAR),
    "steady-holes-p2": partial(steady.problem, slower(holes.LAW), holes.FLOW),
    "steady-separation-1.0": partial(steady.separated_problem, slower(separation.LAW), 1.0),
}
QUICK = ("fan", "pillar-waves", "steady-pillar-p2", "steady-holes-p2")


@pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in WRONG])
def test_a_case_converges_but_not_with_a_wrong_law_or_sign(name):
    right, wrong = coarse(name).judge()[0], coarse(name, build=WRONG[name]).judge()[0]
    assert fast_enough(right)
    assert not fast_enough(wrong)
    assert wrong.error > 2 * right.error


def test_a_potential_of_the_wrong_sign_is_caught():
    case = coarse("steady-pillar-p1")
    flipped = replace(case.targets[0], quantity=lambda flow: (flow.basis, -flow.potential))
    flipped = replace(flipped, exact=lambda: steady.PILLAR.potential)
    verdict = replace(case, targets=[flipped]).judge()[0]
    assert not verdict.passed
    assert verdict.error == pytest.approx(2, abs=0.01)


@pytest.mark.slow
def test_an_even_crowd_opens_the_same_voids():
    case = CASES["separation-1.0"]
    mesh = case.floor(case.sizes[1])
    even = replace(case.build(mesh).groups[0], start=[fc.Start(density=1.0)])
    first, last = fc.simulate(fc.Problem(mesh, separation.LAW, [even]), 150, 150)
    settled = replace(case, until=150).solve(mesh).density
    before, after = (
        np.average(abs(f.density - settled), weights=mesh.areas) for f in (first, last)
    )
    assert after < 0.005 < 0.1 < before


@pytest.mark.parametrize("scheme", [slow("dg1"), "galerkin"])
@pytest.mark.parametrize("flow", ["drift", "bending-waves"])
@pytest.mark.slow
def test_second_order_shows_on_coarse_meshes(flow, scheme):
    assert fast_enough(coarse(f"{flow}-{scheme}").judge()[0])


def test_first_order_fails_a_second_order_case():
    assert not fast_enough(coarse("drift-dg1", scheme="dg0").judge()[0])


def test_readings_are_judged_by_their_range(monkeypatch, capsys):
    assert main(["verify", "counterflow-dg0"]) == 0
    narrow = schemes.Check("narrow", "", lambda: [schemes.Reading("flow", 96.0, 97, 100, "%")])
    monkeypatch.setitem(CASES, "narrow", narrow)
    assert main(["verify", "narrow"]) == 1
    assert "MISSED  96 %" in capsys.readouterr().out
