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
# # Start here: a whole two-phase study
#
# **I can afford 400 assays. Whom do I measure, and what do I fit?**
#
# You have followed thousands of people for ten years, and each left a tube of serum in the freezer.
# You suspect that a protein in that serum predicts early death, but the budget covers only a few
# hundred assays.
#
# This is a *two-phase study*. **Phase 1** is what you already know about everyone: the outcome and
# some cheap covariates. **Phase 2** is the subset in whom you measure the expensive *exposure*.
# This lesson runs such a study from start to finish. Then it checks the answer, because in this
# cohort everyone was in fact assayed.
#
# **What you need first:** logistic regression, and a little pandas. Take each step on trust for
# now; later lessons say why it works. Throughout the course, "the paper" is *Two-Phase Sampling
# Designs and Analysis Approaches for Ordinal Outcomes*, by Nam, Shapiro, Schmidt, Self, Tao and
# Schildcrout.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import twophase as tp

tp.use_style()

# %% tags=["parameters"]
seed = 2026  # change it to draw a different sample
n = 400  # the assays we can afford
replicates = 20  # how many times we repeat the study at the end

# %% [markdown]
# ## Phase 1: what we know already
#
# The cohort is real: residents of Olmsted County, Minnesota, aged 50 or more (Dispenzieri et al.,
# *Mayo Clinic Proceedings*, 2012). The exposure, `log_flc`, is the logarithm of serum free light
# chain, a fragment of antibody. The cheap covariates are age, sex and creatinine, a marker of
# kidney function.
#
# We put the exposure back in the freezer, and keep only what we would know before any assay.

# %%
everything = tp.load_flchain()
freezer = everything[["id", "log_flc"]]
cohort = everything[["id", "status", "age", "sex", "log_creatinine"]]

print(f"{len(cohort):,} people")
cohort.head().round(2)

# %% [markdown]
# The outcome, `status`, is *ordinal*: its four *levels* have an order, from alive at ten years (the
# lowest) to dead within two (the highest), but no scale. Here is how the levels are shared out at
# each age.

# %%
bands = pd.cut(cohort["age"], [49, 59, 69, 79, 120], labels=["50-59", "60-69", "70-79", "80+"])
shares = pd.crosstab(bands, cohort["status"], normalize="index")

ax = shares.plot.bar(stacked=True, rot=0, color=["C2", "C0", "C1", "C5"])
ax.set(xlabel="Age", ylabel="Share of people")
ax.legend(reverse=True, loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()

# %% [markdown]
# Age matters enormously. To learn what the protein adds, we must compare people *of the same age*
# who fared differently. A random sample would spend most of the budget on younger people, nearly
# all of whom survived, and would offer few such comparisons.
#
# ## Whom do I measure?
#
# A *design* is a rule for choosing phase 2. Here are three.
#
# - **SRS**, simple random sampling, gives everyone the same chance.
# - **ODS**, outcome-dependent sampling, favours the lowest and highest levels of the outcome.
# - **CSODS**, covariate-stratified ODS, does the same within groups of a covariate. We use four age
#   groups of about equal size.
#
# We can compare them before spending anything. The *planner*, `tp.compare_designs`, is our addition
# to the paper. It needs phase 1, the analysis that we intend (a method called ACML, which we meet
# below), and two guesses. We guess that the exposure has a standard deviation (SD) of 0.5, and that
# one SD multiplies the odds of a worse outcome by 1.5.

# %%
formula = "status ~ log_flc + age + sex + log_creatinine"
designs = {
    "SRS": tp.SRS("status", n=n),
    "ODS": tp.ODS("status", n=n),
    "CSODS": tp.CSODS("status", by="age", groups=4, n=n),
}

# In this model a slope towards higher levels is negative, hence the minus sign.
guess = {"expensive": "log_flc", "exposure_sd": 0.5, "effect": -np.log(1.5)}
tp.compare_designs(designs, cohort, formula, estimator="acml", **guess).round(2)

# %% [markdown]
# `se` is the standard error that we can expect for the exposure's *slope*, its coefficient in the
# model. `relative_efficiency` is the variance under SRS divided by the variance under the design:
# at 2, one assay does the work of two random ones. `power` is the chance of detecting the effect
# that we guessed.
#
# CSODS promises the most, so we draw that sample.

# %%
sample = designs["CSODS"].draw(cohort, seed=seed, id="id")

sample.plot(cohort, "age")
plt.show()

# %% [markdown]
# Each dot is a person. The design spends most of the budget in the oldest group, where it can set
# many who died soonest against many who lived. Elsewhere it takes only a sprinkling, so we rely on
# the exposure's effect being much the same at every age. Everyone had some chance, and `sample`
# remembers what it was. These are the chances, with the youngest group first:

# %%
sample.stratum_probabilities.round(3)

# %% [markdown]
# The analysis will need them. In a real study months pass before the results come back, so you
# would now call `sample.save("sample.csv")`, and later `tp.load_sample`.
#
# ## Phase 2: the assays
#
# We send the chosen ids to the laboratory, and join its results to the cohort by id. Everyone else
# keeps their row, with a blank for the exposure.

# %%
chosen = sample.ids[sample.selected]
results = freezer[freezer["id"].isin(chosen)]
data = sample.join(cohort, results, "log_flc")

print(f"{data['log_flc'].count()} measured, {data['log_flc'].isna().sum():,} blank")

# %% [markdown]
# ## What do I fit?
#
# The *proportional odds model* extends logistic regression to ordered levels. Number the levels of
# the outcome $Y$ from 1 to 4. With exposure $X$ and covariates $Z$, the paper's equation (1) is
#
# $$
# \operatorname{logit} P(Y \le j \mid X, Z) = \alpha_j + \beta_x X + \beta_z^\top Z,
# \qquad j = 1, 2, 3.
# $$
#
# That is one logistic regression for each place where the scale can be cut in two. Each has its own
# intercept $\alpha_j$, called a *threshold*, and they share their slopes. Since it models the
# chance of a *low* level, a harmful exposure has a *negative* slope.
#
# An ordinary fit, by maximum likelihood (**ML**), would take our hand-picked sample for a random
# one. *Ascertainment-corrected maximum likelihood* (**ACML**) allows for the way we chose it.

# %%
fit = tp.acml(formula, data, sampling=sample)
fit.summary()

# %% [markdown]
# The first three rows are the thresholds, each named for the two levels that it divides. The rest
# are slopes, and `sex[T.M]` compares men with women. For a report, odds ratios of a *higher*
# level, which here means an earlier death, are easier to read.

# %%
fit.odds_ratios("higher").drop(columns="p_value").round(2)

# %% [markdown]
# The `log_flc` row is the study's answer, with its 95% confidence interval. It compares two people
# of the same age, sex and creatinine whose `log_flc` differs by 1, so that one has $e \approx 2.7$
# times as much of the protein. An odds ratio above 1 means that more protein goes with earlier
# death.
#
# ## By hand
#
# The correction is less mysterious than its name. For each measured person, ACML asks: how likely
# was their level, *given that they were selected*? Write $p_j$ for the model's probability that the
# person has level $j$, and $\pi(j)$ for the chance that we would have selected them at that level.
# For someone at level $y$, Bayes' rule gives
#
# $$
# P(Y = y \mid X, Z, \text{selected}) =
# \frac{\pi(y) \, p_y}{\pi(1) \, p_1 + \pi(2) \, p_2 + \pi(3) \, p_3 + \pi(4) \, p_4}.
# $$
#
# Here it is for the youngest person in phase 2.

# %%
measured = data[sample.selected]
p = fit.predict(measured)
pi = sample.probabilities.loc[measured.index]
given_selected = (pi * p).div((pi * p).sum(axis=1), axis=0)

person = measured["age"].idxmin()
steps = {"p": p, "pi": pi, "given selected": given_selected}
pd.DataFrame({name: table.loc[person] for name, table in steps.items()}).round(3)

# %% [markdown]
# Someone like this is very likely to live ten years (first column). But we seldom picked such
# survivors (second column), so *within our sample* survival is much less of a certainty (third
# column).
#
# The paper's equation (3) adds up the logarithms of these corrected probabilities, each at the
# level that the person really had. ACML chooses the thresholds and slopes that make the sum
# largest. Our sum should match the maximum that `twophase` reports.

# %%
level = measured["status"].cat.codes.to_numpy()
log_likelihood = np.log(given_selected.to_numpy()[np.arange(len(measured)), level]).sum()

assert np.isclose(log_likelihood, fit.llf)
print(f"By hand {log_likelihood:.2f}, twophase {fit.llf:.2f}")

# %% [markdown]
# ## Did it work?
#
# Now we do what no real study can: empty the freezer, and fit the model to everyone.

# %%
full = tp.ml(formula, everything)

fits = {"Phase 2, ACML": fit, "Whole cohort, ML": full}
table = pd.DataFrame({name: f.tidy().loc["log_flc"] for name, f in fits.items()}).T
table.insert(0, "assays", [f.n_phase2 for f in fits.values()])
table[["assays", "estimate", "se", "lower", "upper"]].round(2)

# %% [markdown]
# These are slopes, so negative means harmful. See whether the phase 2 interval holds the whole
# cohort's estimate. Then compare the two standard errors, and the two bills.
#
# ## When it fails
#
# ### Forgetting the design
#
# Suppose that a colleague is handed the measured rows and fits them by ordinary ML. Nothing in the
# output would look wrong. But there is a check that costs no assays: a model should predict, for a
# typical person of each age, about the survival that phase 1 shows.

# %%
naive = tp.ml(formula, data)

ages = np.arange(50, 91)
typical = pd.DataFrame({"age": ages, "sex": "F", "log_creatinine": 0.0})
typical["log_flc"] = measured["log_flc"].median()
alive = (cohort["status"] == "alive at 10 y").groupby(cohort["age"]).mean().loc[50:90]

_, ax = plt.subplots()
ax.plot(alive.index, alive, "o", color=tp.COLOURS["cohort"], label="Seen in phase 1")
ax.plot(ages, fit.predict(typical)["alive at 10 y"], color="C0", label="ACML")
ax.plot(ages, naive.predict(typical)["alive at 10 y"], "--", color="C1", label="Ordinary ML")
ax.set(xlabel="Age", ylabel="Chance of being alive at 10 years", ylim=(0, 1))
ax.legend()
plt.show()

# %% [markdown]
# ACML follows the fall in survival with age. Ordinary ML flattens it, and is far too gloomy about
# the young. We chose plenty of deaths among the young and of survivors among the old, and it has
# mistaken our choice for biology.
#
# ### No model is exactly right
#
# There are other valid ways to analyse a two-phase sample. Inverse probability weighting (**IPW**)
# lets each measured person stand for those like them who were not. Sieve maximum likelihood
# (**SMLE**) brings in the unmeasured people too, by estimating how the exposure varies with the
# covariates named in `sieve`. When all their assumptions hold, these *estimators* aim at the same
# slope. Real data make no such promise.
#
# One sample cannot tell bad luck from bias, so we repeat the study, with a new phase 2 each time.

# %%
estimators = {
    "ML": lambda d, s: tp.ml(formula, d),
    "ACML": lambda d, s: tp.acml(formula, d, sampling=s),
    "IPW": lambda d, s: tp.ipw(formula, d, sampling=s),
    "SMLE": lambda d, s: tp.smle(formula, d, sieve=["age", "log_creatinine"]),
}
analyses = {"SRS": ["ML"], "ODS": ["ACML", "IPW", "SMLE"], "CSODS": ["ACML", "ML"]}

rng, rows = np.random.default_rng(seed), []
for design, names in analyses.items():
    for draw_seed in rng.integers(2**31, size=replicates):
        drawn = designs[design].draw(everything, seed=draw_seed)
        masked = drawn.mask(everything, "log_flc")  # blank outside phase 2
        for name in names:
            with warnings.catch_warnings(record=True) as caught:
                slope = estimators[name](masked, drawn).params["log_flc"]
            rows.append((design, name, slope, bool(caught)))
repeats = pd.DataFrame(rows, columns=["design", "estimator", "slope", "warned"])

# %% [markdown]
# The picture shows every estimate. The table under it gives each row's mean and SD, and counts the
# fits that raised a warning.

# %%
groups = repeats.groupby(["design", "estimator"], sort=False)

_, ax = plt.subplots()
for (design, name), group in groups:
    label = f"{design} + {name}"
    ax.plot(group["slope"], [label] * len(group), "o", color=tp.COLOURS[design], alpha=0.45)
    ax.plot(group["slope"].mean(), label, "|", color=tp.COLOURS[design], ms=22, mew=3)
ax.axvline(full.params["log_flc"], color=tp.COLOURS["truth"], ls="--", label="Whole cohort")
ax.set(xlabel="Slope of log_flc (a dot for each repeat, a bar at their mean)")
ax.set(ylabel="Design + estimator", ylim=(groups.ngroups - 0.5, -0.5))
ax.legend(loc="lower right", bbox_to_anchor=(1, 1))
plt.show()

groups.agg(mean=("slope", "mean"), sd=("slope", "std"), warnings=("warned", "sum")).round(2)

# %% [markdown]
# Read the rows for their scatter, and then for their centre.
#
# - **The design pays.** CSODS + ACML scatters far less than SRS + ML, for the same number of
#   assays.
# - **Forgetting the design costs.** CSODS + ML is tight, and in the wrong place.
# - **Each valid estimator leans its own way.** On the very same ODS samples, ACML tends to a
#   steeper (more negative) slope than the whole cohort's, and SMLE to a clearly shallower one than
#   ACML's. IPW aims at the whole cohort's answer whether or not the model is right, and pays for
#   that in scatter. A narrow interval is not always a better answer.
#
# CSODS + ACML lands close here, but that is a fact about this cohort and no guarantee. ACML leans
# because it trusts the outcome model. SMLE trusts it too, and must also describe how the exposure
# varies with age and creatinine from only a few hundred assays. Under another design it leans
# much further, as [lesson 7](07_smle.ipynb) shows.
#
# How would you notice, with the freezer still shut? SMLE warns when its lean is plain to see, but
# the last column shows that a fit can lean in silence. So fit more than one estimator, and report
# it when they disagree. And test what you can on phase 1, where you have everyone. This test asks
# whether one slope really serves for all three cuts of the outcome.

# %%
tp.check_proportional_odds("status ~ age + sex + log_creatinine", cohort).table.round(3)

# %% [markdown]
# A small p-value is evidence that it does not. For age the evidence is overwhelming, so the model
# is only an approximation to this cohort. That is why the next lessons use simulated cohorts, where
# we know the truth and can break one assumption at a time.
#
# ## The course
#
# | Lesson | The question it answers |
# |:--|:--|
# | **The model** | |
# | [1. Proportional odds](01_proportional_odds.ipynb) | What does the model mean? |
# | **Whom to measure** | |
# | [2. SRS and ODS](02_srs_and_ods.ipynb) | Why are the extreme outcomes worth more? |
# | [3. CSODS](03_csods.ipynb) | What does a strong covariate change? |
# | [4. Residual-dependent sampling](04_rds.ipynb) | Who is surprising, given their covariates? |
# | **What to fit** | |
# | [5. ACML](05_acml.ipynb) | How does conditioning on selection remove the bias? |
# | [6. Multiple imputation](06_multiple_imputation.ipynb) | How do the unmeasured help? |
# | [7. SMLE](07_smle.ipynb) | What is a sieve, and how is it fitted? |
# | **In practice** | |
# | [8. Planning](08_planning.ipynb) | How many assays do I need? |
# | [9. Choosing an estimator](09_choosing_an_estimator.ipynb) | Which should I trust, and when? |
# | [10. Your own study](10_your_own_study.ipynb) | How do I get from my files to a result? |
# | **The evidence** | |
# | [11. Simulation](11_simulation.ipynb) | Do the paper's results hold up? |
# | [12. Plasmode](12_plasmode.ipynb) | What happens when we resample a real cohort? |
# | [13. Extensions](13_extensions.ipynb) | What do our additions to the paper buy? |
# | [14. Wrong models](14_wrong_models.ipynb) | What breaks when an assumption is false? |
#
# Read lessons 1 to 7 in order. If you have a study waiting, go on to lessons 8 to 10.
#
# ## Exercises
#
# 1. **A friendlier unit.** Report the odds ratio of an earlier death, with its interval, for a
#    *doubling* of free light chain. Hint: doubling adds $\log 2$ to `log_flc`.
# 2. **The budget is halved.** Use the planner to compare the three designs with half as many
#    assays. How does CSODS on half the budget compare with SRS on all of it?
# 3. **Was age the right choice?** Plan CSODS with `by="sex"` and with `by="log_creatinine"`.
#    Explain the ranking from a model fitted to phase 1 alone.
#
# Next: [1. The proportional odds model](01_proportional_odds.ipynb).
