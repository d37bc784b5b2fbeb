"""The studies of real sites, in parts small enough to run with the tests."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import femcrowd as fc


def example(name):
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "examples" / name))


@pytest.mark.slow
def test_a_law_fitted_on_one_row_predicts_the_rings_head_counts():
    study = example("raised_ring.py")
    with pytest.warns(fc.FemcrowdWarning, match="tests nothing|extrapolated"):
        law = study.fitted_law(2.3)
    for influx, people in study.TABLE_1.items():
        assert study.exact_count(law, influx) == pytest.approx(people, rel=0.1)
    # The hardest row. One circuit at seven times the influx has the same steady state, sooner.
    pilgrims = fc.Group("pilgrims", [fc.Cross("start")], inflow=[fc.Inflow("start", 7 * 2.0)])
    *_, last = fc.simulate(fc.Problem(study.ring(study.SIZE), law, [pilgrims]), 900, 900)
    assert last.people["inside"] == pytest.approx(study.exact_count(law, 2.0), rel=0.02)
    assert last.people["inside"] == pytest.approx(5032, rel=0.1)


def test_the_law_gives_dridis_table_2():
    study = example("raised_ring.py")
    rows = np.array(study.TABLE_2)
    on_the_polynomial = rows[np.isin(rows[:, 0], [0.05, 0.15, 0.4])].T
    assert np.array(study.table_2(on_the_polynomial[0])) == pytest.approx(
        on_the_polynomial[1:], rel=0.002
    )
