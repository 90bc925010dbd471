"""What must hold of every estimator, whatever the data."""

import numpy as np
import pandas as pd
import pytest
from cohorts import ESTIMATORS, FORMULA, assert_same, by_outcome, estimate, make_cohort
from hypothesis import given, settings
from hypothesis import strategies as st

import twophase as tp

pytestmark = pytest.mark.parametrize("method", ESTIMATORS)
quick = settings(max_examples=4, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10_000)


@quick
@given(seed=seeds)
def test_row_order_changes_nothing(method, seed):
    data, rates = by_outcome(make_cohort(400, seed), seed)
    shuffled = data.sample(frac=1, random_state=seed)
    assert_same(estimate(method, shuffled, rates), estimate(method, data, rates))


@quick
@given(seed=seeds, power=st.floats(-6, 6), shift=st.floats(-50, 50))
def test_units_rescale_the_slopes(method, seed, power, shift):
    data, rates = by_outcome(make_cohort(400, seed), seed)
    unit, fit = 10**power, estimate(method, data, rates)
    moved = data.assign(x=(data["x"] + shift) * unit, z1=data["z1"] / unit)
    other, back = estimate(method, moved, rates), np.array([unit, 1 / unit, 1])
    np.testing.assert_allclose(other.params[3:] * back, fit.params[3:], atol=1e-6)
    np.testing.assert_allclose(other.bse[3:] * back, fit.bse[3:], rtol=1e-5)
    thresholds = fit.params[:3] - shift * fit.params["x"]
    np.testing.assert_allclose(other.params[:3], thresholds, atol=1e-4)


@quick
@given(seed=seeds)
def test_reversed_levels_turn_every_sign(method, seed):
    data, rates = by_outcome(make_cohort(400, seed), seed)
    options = {"imputations": 100} if method.endswith("mi") else {}
    fit = estimate(method, data, rates, **options)
    other = estimate(method, data, rates, levels=[4, 3, 2, 1], **options)
    order = ["2|1", "3|2", "4|3", "x", "z1", "z2"]
    # Imputation agrees only to its Monte Carlo error, about a tenth of a standard error.
    tolerance = 0.4 if options else 1e-5
    assert (abs(other.params[order].to_numpy() + fit.params) < tolerance * fit.bse).all()
    np.testing.assert_allclose(other.bse[order], fit.bse, rtol=tolerance / 2)


@quick
@given(seed=seeds, exposure=st.sampled_from(["normal", "binary"]))
def test_with_everyone_measured_it_is_ml(method, seed, exposure):
    cohort = make_cohort(200, seed, exposure=exposure)
    fit = estimate(method, cohort, dict.fromkeys([1, 2, 3, 4], 1.0), expensive="x")
    wanted = tp.ml(FORMULA, cohort)
    np.testing.assert_allclose(fit.params, wanted.params, atol=1e-7)
    if method != "ipw":  # whose sandwich is another estimate of the same variance
        np.testing.assert_allclose(fit.bse, wanted.bse, rtol=1e-5)


def test_the_table_is_left_as_it_was(method):
    data, rates = by_outcome(make_cohort())
    before = data.copy()
    estimate(method, data, rates, "y ~ x + site + rcs(z1, 3)")
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.filterwarnings("ignore:The sampling weights are very uneven")
def test_two_hundred_levels(method):
    cohort = make_cohort(3000, cuts=np.linspace(-2.5, 2.5, 199))
    cohort = cohort[cohort.groupby("y")["y"].transform("size") > 1]
    sample = tp.ODS("y", n=1800).draw(cohort, seed=1)
    if method == "ml":
        sample = tp.SRS("y", n=len(cohort)).draw(cohort, seed=1)
    fit = estimate(method, sample.mask(cohort, "x"), sample, FORMULA + " + site")
    assert len(fit.levels) == cohort["y"].nunique() > 190
    assert (np.diff(fit.params[: len(fit.levels) - 1]) > 0).all()
    assert abs(fit.params["x"] - 0.6) < 3 * fit.bse["x"] < 0.2
