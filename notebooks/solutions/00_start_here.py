# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Solutions to Start here
#
# These are worked answers to the exercises of [the lesson](../00_start_here.ipynb). First we
# rebuild its study.

# %%
import numpy as np
import pandas as pd

import twophase as tp

# %% tags=["parameters"]
seed = 2026  # change it to draw a different sample
n = 400  # the assays we can afford
replicates = 20  # how many times we repeat the study at the end

# %%
everything = tp.load_flchain()
cohort = everything[["id", "status", "age", "sex", "log_creatinine"]]
formula = "status ~ log_flc + age + sex + log_creatinine"
guess = {"expensive": "log_flc", "exposure_sd": 0.5, "effect": -np.log(1.5)}

sample = tp.CSODS("status", by="age", groups=4, n=n).draw(cohort, seed=seed, id="id")
data = sample.mask(everything, "log_flc")
fit = tp.acml(formula, data, sampling=sample)

# %% [markdown]
# ## 1. A friendlier unit
#
# *Report the odds ratio of an earlier death, with its interval, for a doubling of free light
# chain.*
#
# Doubling adds $\log 2$ to the exposure, so it adds $\beta_x \log 2$ to the log odds of a *lower*
# level. The odds ratio of a *higher* level is $\exp(-\beta_x \log 2)$. The minus sign swaps the
# ends of the interval.

# %%
slope = fit.tidy().loc["log_flc", ["estimate", "upper", "lower"]].to_numpy()
ratio, lower, upper = np.exp(-slope * np.log(2))
print(f"Odds ratio for a doubling: {ratio:.2f} (95% interval {lower:.2f} to {upper:.2f})")

# %% [markdown]
# Another way is to measure the exposure in doublings from the start. A change of units changes
# nothing else, so the two must agree.

# %%
in_doublings = data.assign(log_flc=data["log_flc"] / np.log(2))
refit = tp.acml(formula, in_doublings, sampling=sample)

assert np.allclose(refit.odds_ratios("higher").loc["log_flc"].iloc[:3], [ratio, lower, upper])

# %% [markdown]
# ## 2. The budget is halved
#
# *Use the planner to compare the three designs with half as many assays. How does CSODS on half the
# budget compare with SRS on all of it?*

# %%
designs = {
    "SRS, full budget": tp.SRS("status", n=n),
    "SRS, half": tp.SRS("status", n=n // 2),
    "ODS, half": tp.ODS("status", n=n // 2),
    "CSODS, half": tp.CSODS("status", by="age", groups=4, n=n // 2),
}
tp.compare_designs(designs, cohort, formula, estimator="acml", **guess).round(2)

# %% [markdown]
# Halving a random sample multiplies its standard error by $\sqrt 2$. CSODS wins all of that back:
# on half the budget it is at least as precise as SRS on the whole. Compare the `se` column across
# rows, since `relative_efficiency` sets each design against a random sample *of its own size*.
#
# ## 3. Was age the right choice?
#
# *Plan CSODS with `by="sex"` and with `by="log_creatinine"`. Explain the ranking from a model
# fitted to phase 1 alone.*

# %%
covariates = ["age", "sex", "log_creatinine"]
designs = {"ODS": tp.ODS("status", n=n)}
designs |= {f"CSODS by {name}": tp.CSODS("status", by=name, n=n) for name in covariates}
tp.compare_designs(designs, cohort, formula, estimator="acml", **guess).round(2)

# %% [markdown]
# Only age lifts the design well above plain ODS. To see why, ask how strongly each covariate
# predicts the outcome. The Wald statistic, here the square of a slope over its standard error, is a
# handy measure.

# %%
phase1 = tp.ml("status ~ age + sex + log_creatinine", cohort)
statistics = {name: phase1.wald_test(name).statistic for name in covariates}
pd.Series(statistics).round(1).to_frame("Wald statistic")

# %% [markdown]
# Age is far ahead. Stratifying helps when the covariate changes *which outcomes are unusual*, and
# only a strong predictor does that. [Lesson 3](../03_csods.ipynb) takes this further.
#
# Next: [the proportional odds model](../01_proportional_odds.ipynb).
