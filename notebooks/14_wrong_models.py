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
# # When the models are wrong
#
# **Which analysis still gives an honest interval when an assumption fails?** The paper's simulation
# has every model right, and its discussion leaves this question open. Here we break one assumption
# at a time. The study is ours.
#
# You need [choosing an estimator](09_choosing_an_estimator.ipynb) and
# [the extensions](13_extensions.ipynb). As it stands the notebook runs a few replicates;
# [what the results say](#What-the-results-say) reads the full run.

# %%
from functools import partial

import matplotlib.pyplot as plt
import pandas as pd

import twophase as tp
from twophase import replication

# %% tags=["parameters"]
replicates = 4  # at most 1,000 are run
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
# Each cohort is the paper's scenario 2 with one thing changed.
#
# | scenario | what is changed | whose assumption that breaks |
# |---|---|---|
# | skewed | the exposure's error is log-normal | MI and joint ML, which take it to be normal |
# | bent | its mean is quadratic in `z1`, and its spread grows with `z1` | MI and joint ML again |
# | confounded | it follows `z2`, which is strong and is left out of the sieve | SMLE |
# | not proportional | its slope is 0.7, 0.5 and 0.3 at the three thresholds | every estimator |
# | small phase 2 | 100 are measured, not 400 | every large-sample standard error |
#
# The first three can be seen by plotting the exposure.

# %%
figure, panels = plt.subplots(1, 3, figsize=(8.6, 2.8), sharey=True)
for ax, (flaw, along) in zip(
    panels, {"skewed": "z1", "bent": "z1", "confounded": "z2"}.items(), strict=True
):
    cohort = replication.flawed_cohort(flaw, seed=seed)
    ax.scatter(cohort[along], cohort["x"], s=4, alpha=0.5, linewidths=0)
    ax.set(title=flaw.capitalize(), xlabel=along)
panels[0].set_ylabel("x")
plt.show()

# %% [markdown]
# When the odds are not proportional there is no one true slope. What an investigator wants from a
# two-phase study is what they would have found by measuring everyone, so we take the full-cohort
# estimate as the target, from a cohort so large that its own error is small.

# %%
formula, exposure = "y ~ x + z1 + z2", "x ~ z1 + z2"
huge = replication.flawed_cohort(
    "not proportional", min(1000 * max(replicates, 50), 10**6), seed=seed
)
limit = tp.ml(formula, huge)
limit.tidy().loc[["x"], ["estimate", "se"]].round(3)

# %% [markdown]
# We try the mildest targeted design, ODS, with five estimators; joint MI is left out, since it
# shares joint ML's model. The two most selective designs get the estimators that suit them.


# %%
def scenario(name, cohort, truth, n=400):
    designs = {
        "ODS": tp.ODS("y", n=n),
        "RDS": tp.RDS("y ~ z1 + z2", n=n),
        "Optimal": tp.Optimal(formula, expensive="x", effect=0.5, n=n),
    }
    return tp.Scenario(name, cohort, truth[["x", "z1", "z2"]].round(4).to_dict(), designs)


truths = {
    "skewed": tp.true_parameters(2),
    "bent": tp.true_parameters(2),
    "confounded": tp.true_parameters(3),
    "not proportional": limit.params,
}
scenarios = [
    scenario(flaw, partial(replication.flawed_cohort, flaw), truth)
    for flaw, truth in truths.items()
]
scenarios.append(scenario("small phase 2", partial(tp.simulate_cohort, 2), truths["skewed"], n=100))

estimators = {
    "ACML": lambda data, sample, seed: tp.acml(formula, data, sampling=sample),
    "IPW": lambda data, sample, seed: tp.ipw(formula, data, sampling=sample),
    "MI": lambda data, sample, seed: tp.mi(
        formula, data, exposure=exposure, sampling=sample, seed=seed
    ),
    "Joint ML": lambda data, sample, seed: tp.joint_ml(formula, data, exposure=exposure),
    "SMLE": lambda data, sample, seed: tp.smle(formula, data, sieve=["z1"]),
}
pairs = [("ODS", estimator) for estimator in estimators]
pairs += [
    ("RDS", "ACML"),
    ("RDS", "Joint ML"),
    ("RDS", "SMLE"),
    ("Optimal", "ACML"),
    ("Optimal", "SMLE"),
]

# %%
study = partial(run.study, replicates=run.own_replicates)
table = study("wrong models", scenarios, estimators, combinations=pairs).table
table["covers"] = replication.covers(table)
run.save_table("wrong_models", table)
run.save_figure("wrong_models", replication.wrong_models_figure(table))
plt.show()

# %% [markdown]
# ### Mending the sieve
#
# SMLE checks whether a covariate outside its sieve predicts the exposure. `warned` is the share of
# fits that said so. We do as the warning says, and put `z2` in.

# %%
wider = {"z1 and z2": lambda data, sample, seed: tp.smle(formula, data, sieve=["z1", "z2"])}
before = table.query("scenario == 'confounded' and estimator == 'SMLE'").assign(estimator="z1")
after = study("mended sieve", scenarios[2], wider).table
mended = pd.concat([before, after]).rename(columns={"estimator": "sieve"})
columns = ["term", "design", "sieve", "bias", "est_mcse", "cp", "se", "see", "warned"]
mended = mended[[*columns, "replicates", "failures"]]
run.save_table("mended_sieve", mended)
mended.query("term == 'x'").set_index(["sieve", "design"])[["bias", "cp", "warned"]].round(2)

# %% [markdown]
# ## What the results say
#
# From here on we read the full run, whatever `replicates` is above.

# %%
full = replication.full_run("wrong_models")
replication.wrong_models_figure(full)
plt.show()

exposure_rows = full.query("term == 'x'")
exposure_rows.pivot_table("cp", ["design", "estimator"], "scenario", sort=False).round(2)

# %% [markdown]
# The table holds the coverage. Take the panels in turn.
#
# - **Skewed and bent.** ACML and SMLE assume no shape for the exposure, and hold. The paper's MI
#   suffers most. Joint ML has the same wrong model and suffers less, though more under RDS.
# - **Confounded.** Only SMLE is hurt, and it is hurt badly, in a direction that depends on the
#   design.
# - **Not proportional.** Every likelihood method drifts from the full-cohort answer, because the
#   design changes how much each threshold counts in the common slope. Only IPW still aims at it.
# - **Small phase 2.** ACML and joint ML keep their coverage. SMLE's intervals become too narrow,
#   above all under RDS.
#
# Would you have been told? SMLE warns of the confounder, and of a small phase 2 under RDS. For
# non-proportional odds you must run `check_proportional_odds` yourself.

# %%
by_smle = exposure_rows.query("estimator == 'SMLE'")
print("Failed fits:", exposure_rows["failures"].sum())
by_smle.pivot_table("warned", "design", "scenario", sort=False).round(2)

# %% [markdown]
# Putting the confounder into the sieve removes about half of the bias, but is no cure: with two
# covariates the sieve is coarse, and cannot follow so strong a dependence. Most of these fits give
# no warning.

# %%
mended = replication.full_run("mended_sieve").query("term == 'x'")
mended.set_index(["sieve", "design"])[["bias", "cp", "warned"]].round(2)

# %% [markdown]
# No estimator survives everything, and ACML survives the most. The manual's page "Which design,
# which estimator?" turns these results into advice. That is the end of the course.
