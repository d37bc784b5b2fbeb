"""Fitted laws against known constants and linear regression, and what a fit admits to."""

import dataclasses

import numpy as np
import pytest
import scipy.stats

import femcrowd as fc

DOUBTS_IGNORED = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")


def table(law, low, high, count=25, scatter=0.0, seed=1):
    densities = np.linspace(low, high, count)
    noise = np.random.default_rng(seed).normal(0, scatter, count)
    return np.column_stack([densities, np.maximum(law.speed(densities) + noise, 0)])


@pytest.mark.parametrize(
    "law",
    [
        fc.Greenshields(0.9, 8.0),
        fc.Hughes(1.1, 7.5, 0.5, 4.0),
        fc.Hughes(1.6, 3.5, 1.4, 1.9),
        fc.Weidmann(1.5, 7.0, 1.2),
        fc.PredtechenskiiMilinskii(1.3, 6.5),
    ],
    ids=repr,
)
def test_exact_speeds_give_back_the_constants(law):
    fit = fc.fit_law(type(law), table(law, 0, 0.97 * law.jam_density))
    assert dataclasses.astuple(fit.law) == pytest.approx(dataclasses.astuple(law), rel=1e-5)
    assert fit.misfit < 1e-6
    assert fit.undetermined == ()


def test_greenshields_is_linear_regression():
    rows = table(fc.Greenshields(), 0.2, 4, scatter=0.08)
    slope, intercept = np.polyfit(*rows.T, 1)
    fit = fc.fit_law(fc.Greenshields, rows)
    assert fit.law.free_speed == pytest.approx(intercept)
    assert fit.law.jam_density == pytest.approx(-intercept / slope)
    residuals = intercept + slope * rows[:, 0] - rows[:, 1]
    assert fit.residuals == pytest.approx(residuals, abs=1e-6)
    assert fit.misfit == pytest.approx(np.sqrt(np.mean(residuals**2)))


def test_fixed_constants_are_held():
    rows = table(fc.Greenshields(), 0.2, 4, scatter=0.08)
    shape = 1 - rows[:, 0] / 7
    law = fc.fit_law(fc.Greenshields, rows, jam_density=7).law
    assert law.jam_density == 7
    assert law.free_speed == pytest.approx(shape @ rows[:, 1] / (shape @ shape))
    judged = fc.fit_law(fc.Greenshields, rows, free_speed=1, jam_density=7)
    assert judged.residuals == pytest.approx(shape - rows[:, 1])


@DOUBTS_IGNORED
def test_free_densities_stay_on_their_side_of_a_fixed_one():
    law = fc.fit_law(fc.Hughes, table(fc.Hughes(), 0, 4.8), critical_density=0.5).law
    assert law.transition_density <= law.critical_density == 0.5 < law.jam_density


@DOUBTS_IGNORED
def test_doubt_about_the_jam_agrees_with_fiellers_interval():
    outcomes = []
    for top in (0.8, 1.2, 1.6, 2.0, 3.0):
        rows = table(fc.Greenshields(), 0.1, top, scatter=0.08)
        (slope, intercept), covariance = np.polyfit(*rows.T, 1, cov=True)
        roots = np.column_stack([-intercept / slope * np.array([0.8, 1.25]), [1, 1]])
        scores = abs(roots @ [slope, intercept]) / np.sqrt(np.diag(roots @ covariance @ roots.T))
        outcomes.append(scores.min() < scipy.stats.t.ppf(0.975, len(rows) - 2))
        assert ("jam_density" in fc.fit_law(fc.Greenshields, rows).undetermined) == outcomes[-1]
    assert set(outcomes) == {True, False}


def test_the_middle_branch_of_hughes_law_fixes_only_a_product():
    rows = table(fc.Hughes(1.2, 6, 0.5, 3.5), 1, 2.5)
    with pytest.warns(fc.FemcrowdWarning) as caught:
        fit = fc.fit_law(fc.Hughes, rows)
    assert {"free_speed", "transition_density", "critical_density", "jam_density"} == {
        *fit.undetermined
    }
    assert fit.law.free_speed**2 * fit.law.transition_density == pytest.approx(1.2**2 * 0.5)
    assert "do not determine free_speed" in str(caught[0].message)
    with pytest.warns(fc.FemcrowdWarning, match="determine jam_density, critical|extrapolated"):
        fit = fc.fit_law(fc.Hughes, rows, free_speed=1.2)
    assert fit.law.transition_density == pytest.approx(0.5)


def test_a_fit_says_what_it_has_not_tested():
    with pytest.warns(fc.FemcrowdWarning, match="capacity of 1.96 .* is extrapolated"):
        fc.fit_law(fc.Greenshields, table(fc.Greenshields(), 0, 2))
    with pytest.warns(fc.FemcrowdWarning, match="misfit tests nothing"):
        fc.fit_law(fc.Greenshields, [[1, 1.2], [4, 0.3]])
    with pytest.warns(fc.FemcrowdWarning, match="people still walk at 4 people"):
        fc.fit_law(fc.Greenshields, [[0, 1.3], [1, 0.9], [2, 0.4], [4, 0.1]], jam_density=3)


def test_speeds_that_rise_determine_no_jam():
    with pytest.warns(fc.FemcrowdWarning):
        fit = fc.fit_law(fc.Greenshields, [[0.5, 1.0], [1, 1.1], [2, 1.2], [3, 1.3]])
    assert "jam_density" in fit.undetermined


@pytest.mark.parametrize(
    ("kind", "rows", "fixed", "message"),
    [
        (fc.Weidmann(), [[1, 1]], {}, "without brackets"),
        (fc.CustomLaw, [[1, 1]], {}, "give one of Greenshields"),
        (fc.Weidmann, [1, 1], {}, r"\[density, speed\] pairs"),
        (fc.Weidmann, [], {}, "at least 1"),
        (fc.Weidmann, [[1, np.nan]], {}, "finite"),
        (fc.Weidmann, [[-1, 1]], {}, "negative"),
        (fc.Weidmann, [[1, 0], [2, 0]], {}, "every speed"),
        (fc.Weidmann, [[1, 1]], {"gama": 2}, "did you mean 'gamma'"),
        (fc.Weidmann, [[1, 1]], {"gamma": 0}, "positive"),
        (fc.Hughes, [[1, 1]], {"transition_density": 3, "jam_density": 3}, "must rise"),
    ],
)
def test_bad_input(kind, rows, fixed, message):
    with pytest.raises(fc.InputError, match=message):
        fc.fit_law(kind, rows, **fixed)
