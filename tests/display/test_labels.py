"""Users' labels stay text, wherever they are shown."""

import html
import io
import re

import matplotlib.pyplot as plt
import pytest
from cohorts import make_cohort

import twophase as tp

LABELS = ["<b>", "50%_x", r"$5 \nope$", "=1+1"]
OUTCOME, COVARIATE = "<i>$a$", r"_$\nope$ & <u>"
COHORT = make_cohort(300)
COHORT[OUTCOME] = COHORT["y"].map(dict(enumerate(LABELS, start=1)))
COHORT[COVARIATE] = COHORT["site"].map(dict(zip("abc", LABELS, strict=False)))
FORMULA = f"`{OUTCOME}` ~ x + `{COVARIATE}`"


@pytest.fixture(scope="module")
def fit():
    return tp.ml(FORMULA, COHORT, levels=LABELS)


def test_html(fit):
    test = tp.check_proportional_odds(FORMULA, COHORT, levels=LABELS)
    for page in (fit._repr_html_(), test._repr_html_()):
        assert not {"b", "i", "u"} & set(re.findall(r"<(\w+)", page))
        assert COVARIATE in html.unescape(re.sub("<.*?>", "", page))


def test_latex(fit):
    source = fit.summary().as_latex()
    assert r"\textless{}b\textgreater{}\textbar{}50\%\_x" in source
    assert r"\nope" not in source
    assert not re.search(r"(?<!\\)[$%_#]", source)


def test_plots(fit):
    design = tp.ODS(OUTCOME, n=100, levels=LABELS)
    sample = design.draw(COHORT, seed=1)
    test = tp.check_proportional_odds(FORMULA, COHORT, levels=LABELS)
    power = tp.plot_power(
        {COVARIATE: design}, COHORT, FORMULA, expensive="x", effect=0.5, sizes=[50, 100]
    )
    for ax, wanted in (
        (fit.plot_association(COVARIATE), [COVARIATE, OUTCOME, *LABELS[:3]]),
        (sample.plot(), [OUTCOME, *LABELS]),
        (sample.plot(COHORT, COVARIATE), [COVARIATE, *LABELS]),
        (test.plot(COVARIATE), [COVARIATE, LABELS[2]]),
        (power, [COVARIATE]),
    ):
        drawing = io.StringIO()
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(drawing, format="svg")
        shown = html.unescape(" ".join(re.findall(r">([^<]*)</text>", drawing.getvalue())))
        assert all(text in shown for text in wanted)
