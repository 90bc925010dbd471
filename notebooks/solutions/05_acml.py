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
# # Solutions to lesson 5: ACML
#
# These answer the exercises of [the lesson](../05_acml.ipynb), and run on their own.

# %%
import numpy as np
import pandas as pd

import twophase as tp

# %% tags=["parameters"]
seed = 2026
scenario = 2  # the paper's scenario in which z1 is a strong covariate
size = 1500  # subjects in the cohort
n = 400  # of whom this many are measured
replicates = 120  # repeats of the whole study
large_size = 60_000  # a cohort so large that bias stands out from chance

# %%
formula = "y ~ x + z1 + z2"
truth = tp.true_parameters(scenario)
cohort = tp.simulate_cohort(scenario, size, seed=seed)

# %% [markdown]
# ## 1. Only ratios matter
#
# *Predict what happens to the estimates if every chance in `sample.probabilities` is halved, and
# if only those for level 4 are. Check both, and explain them from the formula for the
# ascertainment correction.*
#
# The probability given selection is $\pi_{ij} P_\theta(j) / \sum_k \pi_{ik} P_\theta(k)$. A factor
# common to a subject's whole row is in both the numerator and the denominator, so it cancels. A
# factor on one level does not.

# %%
sample = tp.CSODS("y", by="z1", n=n).draw(cohort, seed=seed + 1)
data = sample.mask(cohort, "x")

versions = {
    "as drawn": sample.probabilities,
    "all halved": sample.probabilities / 2,
    "level 4 halved": sample.probabilities * [1, 1, 1, 0.5],
}
table = pd.DataFrame(
    {name: tp.acml(formula, data, sampling=pi).params for name, pi in versions.items()}
)
assert np.allclose(table["as drawn"], table["all halved"], atol=1e-6)
table.round(2)

# %% [markdown]
# Halving everything changes nothing, which is why assays that fail purely by chance do no harm.
# Halving level 4 tells ACML that those subjects were harder to select than they were. It concludes
# that the cohort holds more of them, and lowers the thresholds.
#
# ## 2. The case-control miracle
#
# *Reduce the outcome to two levels, `y` of 1 against the rest, and sample them with chances 0.1
# and 0.6. Show that ML and ACML have the same slopes, and thresholds that differ by the log of 0.1
# / 0.6. Why does the argument fail with four levels?*
#
# With two levels, the correction cancels from the odds:
#
# $$
# \frac{P(Y = 1 \mid x, z, S = 1)}{P(Y = 2 \mid x, z, S = 1)}
# = \frac{\pi_1 \, P_\theta(1 \mid x, z)}{\pi_2 \, P_\theta(2 \mid x, z)}
# = \exp\Big(\alpha + \log\frac{\pi_1}{\pi_2} + \beta_x x + \beta_z^\top z\Big).
# $$
#
# So the sample follows a logistic regression with the cohort's slopes and a shifted intercept.

# %%
binary = cohort.assign(y=cohort["y"].clip(upper=2))
case_control = tp.ODS("y", probabilities={1: 0.1, 2: 0.6}).draw(binary, seed=seed + 1)
measured = case_control.mask(binary, "x")

table = pd.DataFrame(
    {
        "ML": tp.ml(formula, measured).params,
        "ACML": tp.acml(formula, measured, sampling=case_control).params,
    }
)
assert np.allclose(table["ML"] - table["ACML"], [np.log(0.1 / 0.6), 0, 0, 0], atol=1e-5)
print(f"log(0.1 / 0.6) = {np.log(0.1 / 0.6):.3f}")
table.round(3)

# %% [markdown]
# With four levels, the odds of $Y \le 1$ in the sample are
# $\pi_1 P_1 / (\pi_2 P_2 + \pi_3 P_3 + \pi_4 P_4)$. The chances cannot be taken outside that sum
# unless they are equal. The shift therefore varies with $x$ and $z$, and a threshold alone cannot
# absorb it.
#
# ## 3. A detection limit
#
# *In the large ODS sample, blank every `x` below −0.5, and fit ACML. Then start again, and blank
# those values at level 4 only. Which loss biases the slope, and why? Does the repair by return
# rates help?*

# %%
large = tp.simulate_cohort(scenario, large_size, seed=seed)
large_sample = tp.ODS("y", probabilities={1: 0.1, 2: 0.2, 3: 0.4, 4: 0.8}).draw(
    large, seed=seed + 1
)
complete = large_sample.mask(large, "x")
is_low = complete["x"] < -0.5
losses = {"low x": is_low, "low x at level 4": is_low & (complete["y"] == 4)}

results = {}
for loss, is_lost in losses.items():
    returned = complete.assign(x=complete["x"].mask(is_lost))
    asked_for = returned[large_sample.selected]
    return_rate = asked_for["x"].notna().groupby(asked_for["y"]).mean()
    for chances, factor in {"planned": 1, "times return rates": return_rate}.items():
        fit = tp.acml(formula, returned, sampling=large_sample.probabilities * factor)
        results[loss, chances] = {"1|2": fit.params["1|2"], "x": fit.params["x"]}
        results[loss, chances]["SE of x"] = fit.bse["x"]

print(f"Truth: 1|2 = {truth['1|2']:.2f}, x = {truth['x']:.2f}")
pd.DataFrame(results).T.rename_axis(["lost", "chances"]).round(2)

# %% [markdown]
# A loss that depends on `x` alone is harmless. It multiplies a subject's chances at all four
# levels by the same number, which cancels as in exercise 1. Here the "repair" is a mistake: the
# return rates differ between levels only because `x` does, and using them moves the threshold.
#
# A loss that depends on `x` and `y` together creates an association of its own. It biases the
# slope severely, and return rates cannot undo that, since they do not say *which* exposures were
# lost. The counts alone cannot tell these cases apart: ask the laboratory why each assay failed.
