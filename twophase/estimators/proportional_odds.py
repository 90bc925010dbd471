"""A test of proportional odds that is valid under the design."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from twophase.data.outcome import Levels
from twophase.data.selection import Sampling, Selection, levels_from, read_sampling
from twophase.data.study import Expensive, Study, phase2_study
from twophase.display.plots import plot_threshold_slopes
from twophase.errors import TwoPhaseError, listing
from twophase.estimators.complete_case import conditional_maximum
from twophase.estimators.fitted_model import FittedModel
from twophase.model.conditional import departure_information

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With many thresholds, a slope is allowed a cubic trend across them: a free value at each would
# spend the test's power on noise.
_MOST_SHAPES = 3


@dataclass(frozen=True, eq=False, repr=False)
class ProportionalOddsTest:
    """`table` has each variable's statistic, df and p_value. `slopes` has each term's slope at
    each threshold (estimate, lower, upper), beside its `common` slope."""

    table: pd.DataFrame
    slopes: pd.DataFrame

    def plot(self, term: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """One term's slopes by threshold; by default, a term of the least proportional variable."""
        named = self.table["p_value"].idxmin() if term is None else term
        rows = self.slopes[(self.slopes["term"] == named) | (self.slopes["variable"] == named)]
        if rows.empty:
            raise TwoPhaseError(f"{term!r} is none of {listing(self.slopes['term'].unique())}.")
        name, variable = rows.iloc[0][["term", "variable"]]
        p_value = self.table.loc[variable, "p_value"]
        title = (
            f"{name} (test of {variable}: p {'< 0.001' if p_value < 0.001 else f'= {p_value:.3f}'})"
        )
        shown = rows[(rows["term"] == name) & (rows["variable"] == variable)]
        return plot_threshold_slopes(shown, title, ax)

    def __repr__(self) -> str:
        return repr(self.table.round(4))

    def _repr_html_(self) -> str:
        return self.table.round(4).to_html()


def _selection(sampling: Sampling, data: pd.DataFrame, study: Study) -> Selection:
    if sampling is not None:
        return read_sampling(sampling, data, study)
    if len(study.rows) < len(data):
        raise TwoPhaseError(
            "Only part of the table is measured, so the test needs sampling=. For a simple random "
            "sample, pass its rows alone."
        )
    return Selection(np.ones((study.levels, len(data))), np.ones(len(data)), False)


def check_proportional_odds(
    formula: str,
    data: pd.DataFrame,
    *,
    sampling: Sampling = None,
    expensive: Expensive = None,
    levels: Levels = None,
) -> ProportionalOddsTest:
    """Test whether each variable's slopes are the same at every threshold. Not in the paper.

    It is a score test in ACML's likelihood, so it allows for the design, and uses phase 2 alone.
    It is conservative for a covariate within whose groups CSODS drew fixed counts.
    The slopes by threshold are one-step estimates, meant for the plot. The result has `table`,
    `slopes` and `plot(term=None, *, ax=None)`, which draws one term: by default, the least
    proportional. The arguments are as in `acml`; a whole cohort needs no `sampling`.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> sample = tp.ODS("y", n=400).draw(cohort, seed=1)
    >>> data = sample.mask(cohort, "x")
    >>> tp.check_proportional_odds("y ~ x + z1 + z2", data, sampling=sample).table["df"].to_dict()
    {'x': 2, 'z1': 2, 'z2': 2}
    """
    study = phase2_study(formula, data, expensive, levels_from(sampling, formula, data, levels))
    cuts = study.levels - 1
    if cuts < 2 or not study.table:
        raise TwoPhaseError(
            f"Nothing to test: it takes a slope and three levels, and {study.outcome.name!r} has "
            f"{study.levels}."
        )
    selection = _selection(sampling, data, study)
    theta = conditional_maximum(study, selection).theta
    powers = np.vander(np.linspace(-1, 1, cuts), min(cuts, _MOST_SHAPES + 1), increasing=True)
    shapes = np.linalg.qr(powers)[0].T[1:]
    to_slopes, thresholds = study.basis.rotation.T, FittedModel.of(study).names[:cuts]

    tests, slopes = {}, []
    for variable in study.table:
        own = np.flatnonzero(study.terms.involving([variable]))
        spread = study.basis.spread[own]
        tested = (study.raw[own] - study.basis.centre[own, None]) / spread[:, None]
        score, information = departure_information(
            theta, study.outcome.codes, study.columns, selection.chances, tested, shapes
        )
        covariance = np.linalg.pinv(information, rtol=1e-10, hermitian=True)
        df = int(round(np.trace(covariance @ information))) - len(theta)
        step = covariance @ score
        statistic = float(score @ step)
        tests[variable] = (statistic, df, special.chdtrc(df, statistic) if df else np.nan)
        for place, c in enumerate(own):
            contrasts = np.zeros((cuts, len(score)))
            contrasts[:, cuts : len(theta)] = to_slopes[c]
            start = len(theta) + place * len(shapes)
            contrasts[:, start : start + len(shapes)] = shapes.T / spread[place]
            common = to_slopes[c] @ theta[cuts:]
            estimate = common + contrasts @ step
            margin = special.ndtri(0.975) * np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
            rows = zip(thresholds, estimate, estimate - margin, estimate + margin, strict=True)
            slopes += [(variable, study.terms.names[c], *row, common) for row in rows]
    table = pd.DataFrame.from_dict(tests, orient="index", columns=["statistic", "df", "p_value"])
    columns = ["variable", "term", "threshold", "estimate", "lower", "upper", "common"]
    return ProportionalOddsTest(
        table.rename_axis("variable"), pd.DataFrame(slopes, columns=columns)
    )
