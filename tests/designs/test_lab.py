"""The lab's list and the join, from Python."""

import pandas as pd
import pytest
from cohorts import make_cohort

import twophase as tp


@pytest.fixture
def study():
    cohort = make_cohort(300).assign(id=[f"{number:03}" for number in range(300)])
    sample = tp.ODS("y", n=120).draw(cohort, seed=1, id="id")
    return cohort, sample, sample.lab_list().merge(cohort[["id", "x"]])


def test_the_list_holds_the_chosen_ids_in_another_order(study):
    cohort, sample, _ = study
    listed, chosen = sample.lab_list(), cohort.loc[sample.selected, "id"].tolist()
    assert list(listed) == ["id"] and listed["id"].tolist() != chosen == sorted(listed["id"])


def test_the_join_follows_ids_and_not_rows(study):
    cohort, sample, results = study
    sorted_rows = cohort.sort_values("z1").reset_index(drop=True)
    joined = sample.join(sorted_rows.drop(columns="x"), results, "x")
    wanted = sorted_rows["x"].where(sorted_rows["id"].isin(results["id"]))
    pd.testing.assert_series_equal(joined["x"], wanted)


def test_the_join_reports_repeats_and_missing_results(study):
    cohort, sample, results = study
    twice = pd.concat([results, results[:1].assign(x=9.0)], ignore_index=True)
    with pytest.raises(tp.TwoPhaseError, match=f"Repeated.*{results['id'][0]}"):
        sample.join(cohort, twice, "x")
    with pytest.warns(tp.TwoPhaseWarning, match=f"not returned.*{results['id'][0]}"):
        assert sample.join(cohort, results[1:], "x")["x"].count() == 119


def test_own_probabilities_are_the_levels_sampling_fractions(study):
    cohort, sample, _ = study
    fractions = sample.selected.groupby(cohort["y"]).transform("mean")
    assert sample.own_probabilities.tolist() == pytest.approx(fractions.tolist())
