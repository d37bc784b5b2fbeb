"""The SIMD loops must give what the plain DG(0) gives, and the plain schemes need no compiler."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from buildings import gallery
from floors import UNIT_LAW, lattice

import femcrowd as fc
from femcrowd.transport.flux import demand_supply_flux

PLAIN = fc.DG(0, flux=demand_supply_flux)  # any part of one's own turns the accelerator off


def hall():
    """Right triangles of one size, so that none takes local steps, round a block with a neck."""
    whole = lattice(8, 4, 24, 12)
    x, y = whole.centroids.T
    kept = whole.triangles[~((abs(x - 4) < 0.67) & (y < 3))]
    used, triangles = np.unique(kept, return_inverse=True)
    lines = {name: np.searchsorted(used, edges) for name, edges in whole.lines.items()}
    triangles = triangles.reshape(-1, 3)
    x = whole.points[used][triangles].mean(axis=1)[:, 0]
    zones = {"left": np.flatnonzero(x < 3), "right": np.flatnonzero(x > 6)}
    return fc.Mesh(whole.points[used], triangles, lines, zones)


def crowd(**options):
    return fc.Group("crowd", ["east"], start=[fc.Start("left", density=0.8)], **options)


PROBLEMS = {
    "a queue at a neck": lambda: fc.Problem(hall(), UNIT_LAW, [crowd()]),
    "two groups, a slow zone and a narrow door": lambda: fc.Problem(
        hall(),
        fc.Weidmann(),
        [crowd(), fc.Group("back", ["west"], inflow=[fc.Inflow("east", 1.5)], speed_factor=1.2)],
        exits=[fc.Exit("east", capacity=0.1)],
        speed_factors={"right": 0.6},
    ),
    "opposed crowds, and some who stand": lambda: fc.Problem(
        hall(),
        UNIT_LAW,
        [
            crowd(speed_factor=1.5),
            fc.Group("back", ["west"], start=[fc.Start("right", density=0.9)], speed_factor=2),
            fc.Group("late", ["east"], start=[fc.Start(density=0.1, delay=3)]),
        ],
        two_way=0.7,
    ),
    "a stair, a gate and a closure": lambda: fc.Problem(
        gallery(),
        fc.Weidmann(),
        [
            fc.Group(
                "down", ["door"], start=[fc.Start(zone, density=1) for zone in gallery().zones]
            ),
            fc.Group("up", ["end"], start=[fc.Start("ground", density=0.2)], speed_factor=1.2),
        ],
        gates=[fc.Gate("foot", capacity=0.9, open=[[1, 7]])],
        closures=[fc.Closure("ground", [[2, 3]], speed_factor=0.5), fc.Closure("east", [[5, 6]])],
    ),
    "terms": lambda: fc.Problem(
        hall(),
        UNIT_LAW,
        [crowd(cost=lambda at: 1 + 3 * at.density, source=lambda at: 0.002 * at.x)],
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_accelerator_gives_what_the_plain_scheme_gives(name):
    problem = PROBLEMS[name]()
    until = 4 if "opposed" in name else 8  # dense counterflow soon magnifies rounding errors
    quick, plain = (list(fc.simulate(problem, until, 8, scheme=s))[-1] for s in ("dg0", PLAIN))
    assert quick.steps == plain.steps
    assert quick.people["left"] > 0.01
    assert quick.crossings == pytest.approx(plain.crossings, abs=1e-6)
    for group, density in plain.densities.items():
        assert quick.densities[group] == pytest.approx(density, abs=1e-6)


def brief_runs():
    group = fc.Group("crowd", ["east"], start=[fc.Start(density=lambda x, y: 0.2 + 0.3 * x * y)])
    problem = fc.Problem(lattice(2, 1, 4, 2), UNIT_LAW, [group])
    schemes = ("dg0", "dg1", "dg2", "galerkin")
    return [list(fc.simulate(problem, 0.3, 0.3, scheme=s))[-1].density.tolist() for s in schemes]


def test_every_scheme_runs_as_plain_python():
    script = "import json, test_accelerator as t; print(json.dumps(t.brief_runs()))"
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert np.array(json.loads(done.stdout)) == pytest.approx(np.array(brief_runs()), abs=1e-7)
