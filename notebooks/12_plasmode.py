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
# # The plasmode study
#
# **Do the gains survive on real data, where no model is exactly right?** A *plasmode* study takes a
# real cohort in which everyone was measured, hides the exposure, and lets each design and estimator
# try to recover what the full cohort says. Section 6 of Nam et al. does that with the CLOVERS
# trial.
#
# **CLOVERS is not here.** Its data are under controlled access (BioLINCC, accession HLB02792324a),
# so we cannot ship them, and we have not regenerated the paper's Figures 2 and 3. We run the same
# procedure on an open cohort, `flchain`. If you hold CLOVERS, set `clovers` to your extract: one
# row a participant, with the columns `status` (day 14, from 1 = discharged to 4 = dead), `il6` (not
# logged), `treatment`, `age`, `sex`, `race`, `sofa`, `kidney_disease` and `heart_failure`.
#
# You need the lessons up to [SMLE](07_smle.ipynb). As it stands the notebook makes two draws a
# design; [what the results say](#What-the-results-say) reads the full run.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import twophase as tp
from twophase import replication

# %% tags=["parameters"]
replicates = 10  # each design is drawn a tenth as many times, from 2 to 100
seed = 2026
jobs = 1  # processes; -1 for one a core
scheduler = None  # a Dask scheduler's address
output = None  # a folder for the tables and figures
progress = False
clovers = None  # the path of a CLOVERS extract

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
# In `flchain` (Dispenzieri et al., 2012), the exposure is the log of serum free light chain,
# assayed on stored blood, and the outcome is how soon a resident died. Age predicts that outcome
# strongly, as the SOFA score does in CLOVERS. The exposure and age enter through restricted cubic
# splines, with knots fixed from the whole cohort so that every sample estimates the same slopes.

# %%
cohort = replication.plasmode_cohort(clovers)
print(f"{cohort.name}: {len(cohort.table):,} subjects, {cohort.incomplete} left out as incomplete")
print(cohort.formula.replace(" + ", "\n    + "))
cohort.table["status"].value_counts().sort_index().to_frame()

# %% [markdown]
# Each design measures 400. The paper does not give its CLOVERS allocations, so ODS and CSODS
# allocate by our own rule. RDS takes 200 from each tail with no random part, so it is run once.

# %%
designs = {
    "SRS": tp.SRS("status", n=400),
    "ODS": tp.ODS("status", n=400),
    "CSODS": tp.CSODS("status", by=cohort.strong, groups=4, n=400),
    "RDS": tp.RDS(f"status ~ {cohort.covariates}", n=400, per_level=0),
}

# %% [markdown]
# MI's exposure model has all the covariates. SMLE's sieve has those that predict the exposure most:
# in `flchain`, age and creatinine, since the kidneys clear free light chain.

# %%
formula, sieve = cohort.formula, cohort.sieve
imputation = {"exposure": f"{cohort.exposure} ~ {cohort.covariates}", "residual_sd": "unweighted"}
estimators = {
    "ML": lambda data, sample, seed: tp.ml(formula, data),
    "ACML": lambda data, sample, seed: tp.acml(formula, data, sampling=sample),
    "MI": lambda data, sample, seed: tp.mi(formula, data, sampling=sample, seed=seed, **imputation),
    "SMLE": lambda data, sample, seed: tp.smle(formula, data, sieve=sieve),
}
summary, curves = run.plasmode(cohort, designs, estimators)
run.save_table("plasmode", summary)
run.save_table("plasmode_curves", curves)
sieve

# %% [markdown]
# ### Figure 2: the answer to aim for
#
# A spline's slopes mean little one by one, so we look at its curve: the log odds ratio of a worse
# outcome, against a subject with the median exposure.

# %%
run.save_figure("figure2", replication.full_cohort_figure(summary, curves, cohort.exposure_label))
plt.show()

# %% [markdown]
# ### Figure 3: the same curve from 400 assays
#
# As in the paper, slopes and covariances are averaged over the draws. Three numbers describe a
# panel:
#
# - **D-efficiency**, $|\widehat{\operatorname{Cov}}(\hat\beta)|^{-1/p}$ for the exposure's $p$
#   slopes. Larger is more precise.
# - **Area** of the 95% band, from the exposure's 2.5th to its 97.5th percentile. Smaller is more
#   precise.
# - **Distance**, which is ours: the root mean square gap between the curve and the full cohort's.
#   The first two say how sure an analysis is, and only this one says whether it is right.

# %%
run.save_figure("figure3", replication.plasmode_figure(summary, curves, cohort.exposure_label))
plt.show()

# %%
measures = ["d_efficiency", "area", "distance", "distance_per_draw", "replicates", "failures"]
summary.set_index(["design", "estimator"])[measures].round(2)

# %% [markdown]
# `distance` is that of the averaged curve, so with many draws it shows bias. `distance_per_draw` is
# what a single study would suffer, bias and noise together.
#
# ## What the results say
#
# From here on we read the full run on `flchain`, whatever the parameters are above.

# %%
full = replication.full_run("plasmode")
replication.plasmode_figure(full, replication.full_run("plasmode_curves"), "Log free light chain")
plt.show()

# %% [markdown]
# **The bands narrow as the paper says.** Down each column, the targeted designs beat SRS. Along
# each row, MI and SMLE beat ML and ACML. The paper's numbers depend on the scale of its exposure,
# so we compare D-efficiency relative to SRS + SMLE, for the combinations that its text quotes.

# %%
keys = ["design", "estimator"]
studies = {"flchain": full, "CLOVERS, from the paper": replication.published("clovers")}
efficiency = pd.DataFrame(
    {name: table.set_index(keys)["d_efficiency"] for name, table in studies.items()}
)
(efficiency / efficiency.loc[("SRS", "SMLE")]).dropna().round(2)

# %% [markdown]
# The gains are smaller here than in CLOVERS, and RDS leads where in CLOVERS it trailed CSODS.
#
# **But a narrow band is not a right answer, and here we differ from the paper**, in which every
# combination recovered the curve. Sort by D-efficiency and read the distances.

# %%
columns = ["d_efficiency", "distance", "distance_per_draw", "warned"]
full[1:].set_index(keys)[columns].sort_values("d_efficiency").round(2)

# %% [markdown]
# RDS + SMLE is the surest of all, and has lost the association altogether. Its phase 2 is old
# survivors and younger deaths. The exposure rises with age and creatinine, more closely than a
# coarse sieve can follow, and what the sieve misses is mistaken for the exposure's effect. Under
# the other designs, too, a single SMLE fit strays further than ML, ACML or MI does, in spite of its
# narrower band. CSODS with ACML or MI comes nearest. `warned` is the share of fits that gave any
# warning.
#
# This does not contradict the paper's CLOVERS results, which we cannot rerun. It shows that they do
# not carry over to every cohort: SMLE is safest when the exposure depends only weakly on the
# covariates, as it does in the simulation.
#
# Next: [every estimator under every design](13_extensions.ipynb).
