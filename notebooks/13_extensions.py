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
# # Beyond the paper: every estimator under every design
#
# **Which pairs of design and estimator can be trusted, and which is best?** The paper tries ten
# pairs. We add a design (Optimal) and three estimators (IPW, joint ML and joint MI), and try all
# thirty. We also check the planner and the test of proportional odds. The cohorts are the paper's;
# the study is ours.
#
# You need [planning](08_planning.ipynb), [choosing an estimator](09_choosing_an_estimator.ipynb)
# and [the paper's simulation](11_simulation.ipynb). As it stands the notebook runs a few
# replicates; [what the results say](#What-the-results-say) reads the full run.

# %%
from functools import partial

import matplotlib.pyplot as plt
import pandas as pd

import twophase as tp
from twophase import replication

# %% tags=["parameters"]
replicates = 3  # at most 1,000 are run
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
# Everything is used as you would use it: each design works from `n` alone and draws exactly 400,
# and each estimator has its defaults. So MI's residual SD is weighted here.

# %%
formula, exposure = "y ~ x + z1 + z2", "x ~ z1 + z2"
optimal = partial(tp.Optimal, formula, expensive="x", n=400)
designs = {
    "SRS": tp.SRS("y", n=400),
    "ODS": tp.ODS("y", n=400),
    "CSODS": tp.CSODS("y", by="z1", n=400),
    "RDS": tp.RDS("y ~ z1 + z2", n=400),
    "Optimal": optimal(effect=0.5),
}
mi = partial(tp.mi, formula, exposure=exposure)
estimators = {
    "ACML": lambda data, sample, seed: tp.acml(formula, data, sampling=sample),
    "IPW": lambda data, sample, seed: tp.ipw(formula, data, sampling=sample),
    "MI": lambda data, sample, seed: mi(data, sampling=sample, seed=seed),
    "Joint MI": lambda data, sample, seed: mi(data, imputer="joint", seed=seed),
    "Joint ML": lambda data, sample, seed: tp.joint_ml(formula, data, exposure=exposure),
    "SMLE": lambda data, sample, seed: tp.smle(formula, data, sieve=["z1"]),
}


def scenarios(designs):
    return [
        tp.Scenario(
            number,
            cohort=partial(tp.simulate_cohort, number, 1500),
            truth=tp.true_parameters(number)[["x", "z1", "z2"]].to_dict(),
            designs=designs,
        )
        for number in (1, 2, 3)
    ]


study = partial(run.study, replicates=run.own_replicates)

# %% [markdown]
# ### All thirty pairs
#
# Under SRS, ACML is plain ML, and that pair is the reference for efficiency. The grey band marks
# coverage from 0.93 to 0.97.

# %%
table = study("extensions", scenarios(designs), estimators).table
table["covers"] = replication.covers(table)
run.save_table("extensions", table)
run.save_figure("extensions", replication.extensions_figure(table))
plt.show()

# %% [markdown]
# ### What a wrong guess costs
#
# The optimal design needs a guess at the slope, which is 0.5. We guess zero, double, and the wrong
# sign, on the same cohorts of scenario 2. The table shows SMLE's mean standard error.

# %%
guesses = {"zero": 0.0, "double": 1.0, "wrong sign": -0.5}
wrong = scenarios({name: optimal(effect=effect) for name, effect in guesses.items()})
guessed = study("wrong guesses", wrong[1], {"SMLE": estimators["SMLE"]}).table

by_smle = pd.concat([table, guessed]).query("term == 'x' and estimator == 'SMLE'")
columns = ["scenario", "design", "est", "cp", "cp_mcse", "se", "see", "see_mcse"]
run.save_table("optimal", by_smle[[*columns, "replicates", "failures"]])
by_smle.pivot_table("see", "scenario", "design", sort=False).round(3)

# %% [markdown]
# ### Is the planner right?
#
# `compare_designs` predicts a standard error from one cohort's phase 1, with no simulation. We give
# it a fresh cohort of each scenario, and divide its prediction by the mean standard error above.

# %%
names = {"acml": "ACML", "ipw": "IPW", "mi": "Joint MI", "joint_ml": "Joint ML", "smle": "SMLE"}
guess = {"expensive": "x", "effect": 0.5, "correlation": {"z1": 0.2}}
plans = {}
for number in (1, 2, 3):
    cohort = tp.simulate_cohort(number, 1500, seed=seed).drop(columns="x")
    for estimator, name in names.items():
        plan = tp.compare_designs(designs, cohort, formula, estimator=estimator, **guess)
        plans[number, name] = plan["se"]

keys = ["scenario", "estimator", "design"]
planned = pd.concat(plans, names=keys).rename("planned").reset_index()
planner = planned.merge(table.query("term == 'x'")[[*keys, "se", "see", "replicates"]])
planner["ratio"] = planner["planned"] / planner["see"]
run.save_table("planner", planner)
planner.query("estimator == 'SMLE'").pivot_table("ratio", "scenario", "design", sort=False).round(2)

# %% [markdown]
# ### Size and power of the test of proportional odds
#
# We count how often `check_proportional_odds` rejects at the 5% level. In scenario 2 the odds are
# proportional, so every rate should be 0.05. In the other cohort the exposure's slope is 0.7, 0.5
# and 0.3 at the three thresholds, and the rate for `x` is the test's power.


# %%
def rejects(data, sample, seed):
    test = tp.check_proportional_odds(formula, data, sampling=sample)
    return replication.Measurements(test.table["p_value"] < 0.05)


cohorts = {
    "proportional": partial(tp.simulate_cohort, 2),
    "not proportional": partial(replication.flawed_cohort, "not proportional"),
}
level = {"x": 0.05, "z1": 0.05, "z2": 0.05}
testing = [tp.Scenario(name, cohort, level, designs) for name, cohort in cohorts.items()]
rates = study("proportional odds test", testing, {"test": rejects}).table
rates = rates.rename(columns={"est": "rejected", "est_mcse": "rejected_mcse"})
columns = ["scenario", "term", "design", "rejected", "rejected_mcse", "replicates", "failures"]
run.save_table("proportional_odds_test", rates[columns])
rates.pivot_table("rejected", ["scenario", "term"], "design", sort=False).round(2)

# %% [markdown]
# ## What the results say
#
# From here on we read the full run, whatever `replicates` is above.

# %%
full = replication.full_run("extensions")
replication.extensions_figure(full)
plt.show()

# %% [markdown]
# **ACML, SMLE, joint ML and joint MI give honest intervals for the exposure under all five
# designs.** That fills the two cells that the paper's Table 1 leaves empty, provided that MI
# imputes from the joint fit.
#
# **The two estimators that use weights fail under RDS and Optimal**, where a few subjects stand for
# most of the cohort. These are all the pairs with a slope whose coverage is outside the band by
# more than Monte Carlo error allows. `warned` is the share of fits in which the package warned.

# %%
outside = full[~full["covers"]].groupby(["estimator", "design"])
outside.agg(lowest=("cp", "min"), highest=("cp", "max"), warned=("warned", "mean")).round(2)

# %% [markdown]
# The ACML rows err on the safe side, and concern `z1`, not the exposure. ACML supposes that
# subjects are selected independently. A design that fixes its counts along `z1` takes away some of
# the variation that it allows for.
#
# **Optimal reports the smallest standard error in every scenario, by a small margin.** Its merit is
# that one rule does about as well as the best hand-picked design each time. The margin is too small
# to see in the estimates' actual spread, `se`. A wrong guess at the effect costs very little.

# %%
by_smle = replication.full_run("optimal")
by_smle.pivot_table(["see", "se"], "design", "scenario", sort=False).round(3)

# %% [markdown]
# In the figure, RDS and Optimal do best with SMLE. That is because its sieve assumes that `z2`
# tells nothing of the exposure. ACML and the joint methods do not assume it here, and pay for that.
#
# **The planner is close**, though a little hopeful. Here are its smallest and largest ratios to the
# mean standard error. IPW's largest is under Optimal, where its own standard errors are too small.

# %%
replication.full_run("planner").groupby("estimator")["ratio"].agg(["min", "max"]).round(2)

# %% [markdown]
# **The test of proportional odds keeps its size**, except that it is conservative for the covariate
# that CSODS stratifies on. With 400 measured it often misses a real departure, so a large p-value
# is weak comfort.

# %%
rates = replication.full_run("proportional_odds_test")
rates.pivot_table("rejected", ["scenario", "term"], "design", sort=False).round(2)

# %% [markdown]
# Next: [when the models are wrong](14_wrong_models.ipynb).
