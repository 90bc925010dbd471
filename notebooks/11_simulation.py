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
# # The paper's simulation
#
# **Do the designs and estimators do what the paper says they do?** Section 5 of Nam et al. makes
# two claims: every combination is valid, and sampling on the outcome buys precision. This notebook
# repeats their experiment, and makes their Tables 1 to 3 and Figure 1.
#
# You need the lessons up to [SMLE](07_smle.ipynb). As it stands the notebook runs a few replicates,
# to show how the study works; [what the results say](#What-the-results-say) then reads the full run
# that comes with the package. `twophase replicate --full` repeats that run.

# %%
import warnings
from functools import partial

import matplotlib.pyplot as plt
import pandas as pd

import twophase as tp
from twophase import replication

# %% tags=["parameters"]
replicates = 5
seed = 2026
jobs = 1  # processes; -1 for one a core
scheduler = None  # a Dask scheduler's address
output = None  # a folder for the tables and figures
progress = False

# %%
tp.use_style()
run = replication.Run(
    replicates=replicates,
    seed=seed,
    jobs=jobs,
    scheduler=scheduler,
    output=output,
    progress=progress,
)

# %% [markdown]
# ## What was done
#
# A *replicate* is one simulated cohort of 1,500. The exposure $X$ and two cheap covariates are
# standard normal, $X$ has correlation 0.2 with $Z_1$, and the outcome follows equation (9):
#
# $$\operatorname{logit} P(Y \le j) = \alpha_j + \beta_x X + \beta_{z1} Z_1 + \beta_{z2} Z_2.$$
#
# The three scenarios differ in how many covariates are strong: none, one or both. The paper gives
# the levels' shares and not the thresholds, so we solve for the thresholds that give those shares.

# %%
truth = pd.DataFrame({number: tp.true_parameters(number) for number in (1, 2, 3)}).T
truth.rename_axis("scenario").round(3)

# %% [markdown]
# From each cohort, each design selects about 400. As in the paper, SRS, ODS and CSODS toss a coin
# for each subject, with the paper's probabilities; RDS takes exactly 400.

# %%
scenarios = [
    tp.Scenario(
        number,
        cohort=partial(tp.simulate_cohort, number, 1500),
        truth=truth.loc[number, ["x", "z1", "z2"]].to_dict(),
        designs=replication.paper_designs(number),
        bernoulli=["SRS", "ODS", "CSODS"],
    )
    for number in (1, 2, 3)
]

# %% [markdown]
# The estimators have the paper's settings. One of those is not our default: the authors' code takes
# MI's residual SD without weights, so we do too. We also flag each SMLE fit in which a basis
# function had nobody in phase 2, to count them later.

# %%
formula = "y ~ x + z1 + z2"
sieve = tp.Sieve("z1", df=20, degree=1)


def mi(data, sample, seed, residual_sd="unweighted"):
    settings = {"imputations": 100, "grid": 100, "residual_sd": residual_sd}
    return tp.mi(formula, data, exposure="x ~ z1 + z2", sampling=sample, seed=seed, **settings)


def smle(data, sample, seed):
    fit = tp.smle(formula, data, sieve=sieve)
    if fit.details["merged"]:
        warnings.warn("merged", tp.TwoPhaseWarning, stacklevel=1)
    return fit


estimators = {
    "ML": lambda data, sample, seed: tp.ml(formula, data),
    "ACML": lambda data, sample, seed: tp.acml(formula, data, sampling=sample),
    "MI": mi,
    "SMLE": smle,
}

# %% [markdown]
# ### Table 1: the ten combinations
#
# This cell is the whole simulation. A fit that fails is counted, never replaced.

# %%
result = run.study("simulation", scenarios, estimators, combinations=replication.COMBINATIONS)

table1 = replication.methods_table(result.table)
run.save_table("table1", table1)
table1

# %% [markdown]
# ### Table 2: the strata of CSODS
#
# The paper prints the average size of each stratum in both phases. We took our sampling
# probabilities from that table, but not our thresholds, so the phase 1 counts are a real check that
# our cohorts are theirs. Here is scenario 2.


# %%
def stratum_counts(data, sample, seed):
    counts = sample.counts()[["phase1", "phase2"]].stack()
    names = [f"{phase} {quartile} {level}" for quartile, level, phase in counts.index]
    return replication.Measurements(counts.set_axis(names))


cells = {f"phase{p} {q} {y}": 0 for p in (1, 2) for q in (1, 2, 3, 4) for y in (1, 2, 3, 4)}
counting = [
    tp.Scenario(s.name, s.cohort, cells, {"CSODS": s.designs["CSODS"]}, bernoulli=True)
    for s in scenarios
]
table2 = replication.compare_counts(run.study("strata", counting, {"n": stratum_counts}).table)
run.save_table("table2", table2)

columns = ["n_phase1", "n_phase1_published", "n_phase2", "n_phase2_published", "replicates"]
table2.set_index(["scenario", "quartile", "y"]).loc[2, columns].round(1)

# %% [markdown]
# ### Table 3: is each combination valid?
#
# Four numbers describe a combination:
#
# | column | what it is | what it should be |
# |---|---|---|
# | `est` | the mean estimate | the true slope |
# | `cp` | the share of 95% intervals that cover the truth | 0.95 |
# | `se` | the standard deviation of the estimates | small |
# | `see` | the mean of the reported standard errors | equal to `se` |
#
# Each is itself an estimate, with a *Monte Carlo error* (`_mcse`) that shrinks with the square root
# of the number of replicates. Look at those errors before you read anything into a short run. These
# are the rows for the exposure in scenario 2.

# %%
table3 = replication.compare_results(result.table)
run.save_table(
    "simulation", result.table[[*replication.published("table3"), "replicates", "failures"]]
)
run.save_table("table3", table3)

keys = ["scenario", "term", "design", "estimator"]
shown = ["est", "est_mcse", "est_published", "se", "se_mcse", "se_published", "replicates"]
table3.query("scenario == 2 and term == 'x'").set_index(keys[2:])[shown].round(3)

# %% [markdown]
# ### Figure 1: how much precision does each buy?
#
# *Relative efficiency* is the variance under SRS + ML divided by the combination's own: 2 means
# that 400 assays do the work of 800. We do not have the paper's image, so its values are worked out
# from the rounded standard errors in its Table 3.

# %%
efficiency = replication.compare_efficiency(result.table)
run.save_table("efficiency", efficiency)
run.save_figure("figure1", replication.efficiency_figure(efficiency))
plt.show()

# %% [markdown]
# ## Measuring our departures from the paper
#
# The library's defaults differ from the authors' computations in four ways. We measure each.
#
# **MI's residual SD.** Outcome-dependent sampling favours extreme exposures, so an unweighted SD is
# too large. We repeat MI with the weighted SD on the same samples, and then try both on a few large
# cohorts with a strong exposure, where a bias cannot hide in the noise.

# %%
both = {"unweighted": mi, "weighted": partial(mi, residual_sd="weighted")}
pairs = [(design, sd) for design in ("ODS", "CSODS") for sd in both]
paired = run.study(
    "residual SD", scenarios[1], both, combinations=pairs, replicates=run.own_replicates
)

size, cohorts = (150_000, 10) if replicates >= 1000 else (6000, 2)
strong = partial(tp.simulate_cohort, 2, size, effect=1.5)
large = tp.Scenario(
    "large", strong, {"x": 1.5}, {"ODS": scenarios[1].designs["ODS"]}, bernoulli=True
)
biased = run.study("residual SD, large cohorts", large, both, replicates=cohorts)

residual_sd = pd.concat([paired.table.assign(size=1500), biased.table.assign(size=size)])
residual_sd = residual_sd.query("term == 'x'").reset_index()
columns = [
    "size",
    "truth",
    "design",
    "estimator",
    "est",
    "est_mcse",
    "cp",
    "se",
    "see",
    "replicates",
    "failures",
]
residual_sd = residual_sd[columns].rename(columns={"estimator": "residual_sd"})
run.save_table("residual_sd", residual_sd)
residual_sd.round(3)

# %% [markdown]
# **SMLE's standard errors and algorithm.** The paper takes forward differences of the profile
# likelihood, where we differentiate it exactly, and runs EM, where we use Newton's method. Both of
# the paper's ways are slow, so we compare on a few samples, and a short run uses smaller cohorts.

# %%
samples, size = (5, 1500) if replicates >= 1000 else (1, 450)
gaps = []
for number in range(samples):
    cohort = tp.simulate_cohort(2, size, seed=seed + number)
    data = scenarios[1].designs["ODS"].draw(cohort, seed=seed, bernoulli=True).mask(cohort, "x")
    ours = tp.smle(formula, data, sieve=sieve)
    theirs = tp.smle(formula, data, sieve=sieve, algorithm="em", standard_errors="forward")
    gaps.append(
        pd.DataFrame({"em_gap": theirs.params - ours.params, "se_gap": theirs.bse / ours.bse - 1})
    )

numerics = pd.concat(gaps).abs().groupby(level=0).max().rename_axis("term").reset_index()
numerics = numerics.assign(size=size, replicates=samples)
run.save_table("smle_numerics", numerics)
numerics.round(3)

# %% [markdown]
# `em_gap` is the largest difference in an estimate, and `se_gap` the largest relative difference in
# a standard error.
#
# **Empty basis functions.** When no phase 2 member touches a basis function, the appendix divides
# zero by zero. We merge the function into its neighbour. This is the share of fits that needed it.

# %%
flagged = result.warnings[result.warnings["message"].astype(str).str.endswith("merged")]
flagged = flagged.groupby(["scenario", "design"]).size()
merged = result.table.query("term == 'x' and estimator == 'SMLE'").set_index(["scenario", "design"])
merged = merged.assign(share=flagged / replicates).fillna({"share": 0})[["share", "replicates"]]
run.save_table("merged_functions", merged.reset_index())
merged["share"].unstack().round(3)

# %% [markdown]
# ## What the results say
#
# From here on we read the full run, whatever `replicates` is above.
#
# **The paper replicates.** For each measure, this table counts how many of Table 3's 90 rows are
# within a tolerance that was fixed before the run, and finds the worst. The tolerance is a
# difference for `est` and `cp`, and a proportion for `se` and `see`.

# %%
full = replication.full_run("table3")
print(f"{full['replicates'].min():,} replicates a scenario, {full['failures'].sum()} failed fits")
replication.largest_gaps(full).set_index("measure").round(3)

# %% [markdown]
# **The design decides the exposure's precision, and the estimator the covariates'.** In the top row
# below, every targeted design beats SRS, and the best one follows the scenario: ODS is enough when
# the covariates are weak, CSODS leads when one is strong, and RDS when both are. In the other two
# rows the design matters much less than whether the estimator uses the unmeasured, as MI and SMLE
# do.

# %%
replication.efficiency_figure(replication.full_run("efficiency"))
plt.show()

# %% [markdown]
# **MI's intervals are a little narrow** under ODS and CSODS, here as in the paper. This is the
# reported standard error over the true one, for the exposure, averaged over the scenarios.

# %%
exposure = full.query("term == 'x' and design in ['ODS', 'CSODS']")
ratios = {
    "ours": exposure["see"] / exposure["se"],
    "published": exposure["see_published"] / exposure["se_published"],
}
pd.DataFrame(ratios).groupby(exposure["estimator"]).mean().round(2)

# %% [markdown]
# **Where we differ from the paper.** Part of MI's lead over ACML comes from the unweighted SD,
# which pulls the estimate towards zero and so shrinks its spread. With the paper's modest slope
# that does no harm. In the last two rows the slope is strong, and the pull shows as a bias that the
# weighted SD does not have. That is why the weighted SD is our default.

# %%
replication.full_run("residual_sd").drop(columns=["cp", "failures"]).round(3)

# %% [markdown]
# Our other departures leave the conclusions alone. EM reaches the same estimates as Newton's
# method, and forward differences matter for the thresholds far more than for the exposure.

# %%
replication.full_run("smle_numerics").set_index("term").round(3)

# %% [markdown]
# All of this is with every model right. Next: [the plasmode study](12_plasmode.ipynb), on real
# data.
