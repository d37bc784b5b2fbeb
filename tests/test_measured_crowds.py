"""The law `juelich` against the measured runs."""

import numpy as np
import pytest

import femcrowd as fc


@pytest.mark.slow
def test_dense_counterflow_does_not_depend_on_the_mesh():
    errors = [fc.validate("bot-300-100-100", size=size)["error"][0] for size in (0.45, 0.3, 0.2)]
    assert np.ptp(errors) < 0.05
