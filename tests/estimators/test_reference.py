"""The committed samples, against what other fitters and R gave on them."""

import numpy as np
import pytest
from cohorts import FORMULA, ODS_RATES, expected, from_r, reference

import twophase as tp

SIEVE = tp.Sieve("z1", df=20, degree=1)


def sampling(name, data):
    return ODS_RATES if name == "ods" else data.filter(like="pi_")


def assert_matches(fit, wanted):
    np.testing.assert_allclose(fit.params, wanted["params"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(fit.bse, wanted["bse"], rtol=0.002)


@pytest.mark.parametrize("name", ["ods", "csods", "rds", "sparse_tail", "binary"])
def test_smle(name):
    fit = tp.smle(FORMULA, reference(name), sieve=SIEVE)
    assert_matches(fit, expected()[name]["smle"])
    merged = int(name == "sparse_tail")
    assert (fit.details["functions"], fit.details["merged"]) == (20 - merged, merged)
    assert ("merged" in fit.summary().as_text()) == bool(merged)


@pytest.mark.parametrize("name", ["ods", "csods"])
def test_acml(name):
    data = reference(name)
    assert_matches(tp.acml(FORMULA, data, sampling=sampling(name, data)), expected()[name]["acml"])


def test_forward_differences_are_the_authors():
    fit = tp.smle(FORMULA, reference("ods"), sieve=SIEVE, standard_errors="forward")
    wanted = expected()["ods"]["smle"]
    # The exact standard errors are up to 9% away from these.
    np.testing.assert_allclose(fit.bse, wanted["ordinal2phase_forward_bse"], rtol=0.002)


@pytest.mark.parametrize(
    ("name", "formula", "key"),
    [
        ("ods", FORMULA, "polr ods"),
        ("csods", FORMULA, "polr csods"),
        ("csods", "y ~ x * z1 + z2", "polr csods interaction"),
    ],
)
@pytest.mark.filterwarnings("ignore:The sampling weights are very uneven")
def test_ipw_is_weighted_polr(name, formula, key):
    data = reference(name)
    fit = tp.ipw(formula, data, sampling=sampling(name, data))
    np.testing.assert_allclose(fit.params, from_r(key), atol=1e-5, rtol=0)
