"""The law `juelich` against the measured runs."""

import numpy as np
import pytest

import femcrowd as fc


def test_a_few_held_out_runs_are_predicted():
    table = fc.validate(["uo-100-180-180", "250_q_45_h0"], size=0.5)
    assert table["half"] == ["held-out"] * 2
    assert table["predicted"] == pytest.approx([6.54, 1.25], rel=0.1)  # s and people/s


@pytest.mark.slow
def test_three_runs_in_four_are_within_a_tenth_and_none_locks():
    table = fc.validate()
    assert not any(table["locked"])
    assert np.mean(np.abs(table["error"]) <= 0.1) >= 0.75
    assert [row["run"] for row in table.rows if abs(row["error"]) > 0.25] in (
        [],
        ["crossing_90_c_6"],
    )


@pytest.mark.slow
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="a jammed crossing clears too fast")
def test_the_jammed_crossing_is_within_a_quarter():
    assert abs(fc.validate("crossing_90_c_6")["error"][0]) <= 0.25


@pytest.mark.slow
def test_dense_counterflow_does_not_depend_on_the_mesh():
    errors = [fc.validate("bot-300-100-100", size=size)["error"][0] for size in (0.45, 0.3, 0.2)]
    assert np.ptp(errors) < 0.05
