#import "layout.typ": *
#show: article.with("[Re] Two-Phase Sampling Designs and Analysis Approaches for Ordinal Outcomes")

#let cohort = run.plasmode_cohort

#block(inset: (x: 1.2cm, y: 0.5em))[
  *Abstract.* When an exposure can be measured in only part of a cohort, Nam et al. [1] propose
  choosing that part by an ordinal outcome, and give three likelihood methods for the analysis. We
  wrote their designs and estimators again in Python, and ran their simulation with #say.replicates
  replicates a scenario.
  #if run.full [
    #say.fits #say.agreement #say.claims
  ] else [
    *This is a quick run.* It shows that the studies run from end to end. Its numbers are too noisy
    to confirm or contradict the paper, and it judges no claim.
  ]
  #if cohort == "CLOVERS" [
    Their plasmode study is repeated on a holder's extract of the CLOVERS trial.
  ] else [
    Their trial data are not open, so their plasmode procedure is applied to #cohort instead, and
    that part is an analogue rather than a replication.
  ]
  Two further studies are our own: one adds a design and three estimators, and one breaks the models'
  assumptions.
]

= The question

A trial knows an ordinal outcome $Y$ and cheap covariates $Z$ for all $N$ subjects (phase 1), and
can assay an exposure $X$ for only $n$ of them (phase 2). The target is $beta_x$ in the proportional
odds model
$ "logit" P(Y <= j | X, Z) = alpha_j + beta_x X + beta_z^top Z, $
in which a positive slope means lower levels. Whom should it assay, and how does it then get a valid
answer? We ask whether the paper's answers can be reached again from its description.

= Methods

*Designs.* Simple random sampling (SRS) is the baseline. Outcome-dependent sampling (ODS) favours
the two extreme levels. Covariate-stratified ODS (CSODS) does so within quartiles of one covariate.
Residual-dependent sampling (RDS) takes a few at random from each level, and then those with the
most extreme probability-scale residuals from a model of $Y$ on $Z$. We hold every design as a
matrix: $pi_(i j)$ is the chance that subject $i$ would be chosen at level $j$.

*Estimators.* Ascertainment-corrected maximum likelihood (ACML) uses phase 2 alone, and divides each
subject's likelihood by $sum_j pi_(i j) P(Y_i = j | X_i, Z_i)$. Multiple imputation (MI) draws the
missing exposures from the product of that fit and a weighted model of $X$ given $Z$, and pools by
Rubin's rules. Sieve maximum likelihood (SMLE) maximises the whole cohort's likelihood, with $X$
given $Z_1$ a B-spline mixture of distributions on the observed exposures.

*Simulation.* Each cohort has $N = 1500$, and about 400 are measured. $X$, $Z_1$ and $Z_2$ are
standard normal, $X$ has correlation 0.2 with $Z_1$, and $beta_x = 0.5$. The slopes of $(Z_1, Z_2)$
are $(-0.1, -0.1)$, $(-1.5, -0.1)$ and $(-1.5, -1.5)$ in scenarios 1 to 3. The four levels hold 75,
10, 5 and 10%. Sampling probabilities are the paper's; MI has 100 imputations on 100 candidates, and
SMLE has 20 linear B-splines. SE is the standard deviation of the estimates, and SEE the mean of their
reported standard errors. A failed fit is counted and never replaced.

*Implementation.* No code comes from the authors. The test suite compares our ACML and SMLE with
stored results of their R packages on fixed samples, and with plain fitters written apart from the
library. The few choices that we know from their code rather than their text are in @departures.

= The simulation

Tables 1 to 3 and Figure 1 have the numbers of their counterparts in the paper. #say.fits

#results("table1", labels: 4)[The ten combinations, with the replicates of each scenario.]

#results("table2", labels: 2, every: 4)[
  Mean phase 2 and phase 1 counts in the strata of CSODS over #say.replicates replicates, with the
  paper's in brackets.
]

#results("table3_x", labels: 2, every: 10, size: 8.2pt, placement: auto)[
  The exposure's slope, whose true value is 0.5, over #say.replicates replicates. Brackets hold Monte
  Carlo errors in thousandths. The covariates' slopes are in @z1 and @z2.
] <table3>

#plot("figure1", width: 92%)[
  Variance under SRS + ML over each combination's variance. We lack the paper's image, so its values
  are worked out from the rounded SEs of its Table 3.
]

@table3 sets our results beside the paper's. Both are simulations, so they cannot match exactly.
@agreement gives the tolerances, which were fixed before the run. #say.agreement

#results("agreement")[Agreement with the 90 rows of the paper's Table 3, from #say.replicates replicates.] <agreement>

= The plasmode study

The paper draws 400 from the CLOVERS sepsis trial, in which all were assayed, and compares each
analysis with that of the full cohort.
#if cohort == "flchain" [
  CLOVERS is under controlled access (BioLINCC, HLB02792324a), and we have not used it. Our cohort is
  `flchain` [2]. The outcome is how soon a resident died, in four levels; the exposure is log serum free
  light chain; and the model adjusts for age, sex and log creatinine. CSODS stratifies on age, and the
  sieve is on age and creatinine.
] else [
  This run uses #cohort in the form of a CLOVERS extract. CSODS stratifies on the SOFA score, and the
  sieve is on it too.
]
The exposure and the continuous risk factor enter through restricted cubic splines whose knots are
the same in every sample. SRS, ODS and CSODS are drawn #run.plasmode_draws times, and slopes and
covariances are averaged. RDS takes 200 from each tail, once.

#plot("figure2", width: 55%, placement: none)[
  The counterpart of the paper's Figure 2: the association in the full cohort, against the median exposure.
]

#plot("figure3", width: 88%)[
  The counterpart of the paper's Figure 3. D-efficiency and area measure precision. Distance, which
  is ours, is the root mean square gap from the full-cohort curve.
]

Without the paper's images we can compare only with the numbers that its text quotes. Those depend on
the exposure's scale and knots, so @plasmode gives ratios. #say.plasmode A narrow band is not
enough, because on real data no model is exactly right and each estimator leans its own way.
#if run.full and cohort == "flchain" [
  Here the exposure follows age and creatinine more closely than the sieve can, and RDS compares old
  survivors with younger deaths, so what the sieve misses is taken for the exposure's effect. The paper's
  simulation, in which that correlation is weak, cannot show this.
]

#results("plasmode")[
  The plasmode study on #cohort. Ratios are to SRS + SMLE, here and in the paper's CLOVERS analysis.
  Distance is that of the mean curve; "per draw" includes the noise of a single study.
] <plasmode>

= Which claims held

Each claim in @claims is judged by a fixed rule. Bias must be under a quarter of an SE, coverage
within two Monte Carlo errors of 0.93 to 0.97, and SEE within 10% of SE. Rankings use point estimates.
A curve is recovered if the mean band holds the full-cohort curve over 95% of its range. #say.claims
#if cohort != "CLOVERS" [The last three are tested on #cohort, and so say nothing about CLOVERS itself.]

#results("claims", labels: 3, every: 1, columns: (1fr, 1.15fr, auto))[
  The paper's claims, in our words, against #say.replicates replicates.
] <claims>

= Departures from the paper <departures>

+ *MI's residual SD.* The authors' code weights the exposure model's coefficients but not its residual
  SD, and does not draw that SD. Phase 2 over-represents extreme exposures, so the SD is too large,
  which shrinks the slope. The replication above follows them; the package's default weights it and
  draws it. @sd compares them. #say.residual_sd
+ *SMLE's standard errors.* We differentiate the profile likelihood exactly, where the paper takes
  forward differences with a step of $N^(-1\/2)$. #say.forward
+ *SMLE's algorithm.* We use Newton's method, with the likelihood interpolated in $X$ to a checked
  error of $10^(-6)$, because EM is slow. The appendix's EM starts from equal thresholds, which is no
  valid model, so our copy starts from the marginal logits. #say.em
+ *Empty basis functions.* If no phase 2 member has weight on a basis function, the appendix divides
  zero by zero. We merge the function into its neighbour. #say.merged
+ *Thresholds.* The paper does not print the simulation's, so we solve for those that give its
  prevalences. #say.thresholds
+ *Disordered thresholds in MI.* A drawn parameter vector whose thresholds are out of order defines no
  probabilities, so we draw it again. There is no alternative to measure this against.
+ *The plasmode's settings.* The paper gives neither its allocations nor its knots. We use four knots
  and our own rule: a fifth of the sample spread evenly, and the rest where the outcome varies most.
  Their effect cannot be measured without CLOVERS.

#results("residual_sd", labels: 4, every: 2)[MI with each residual SD, on the same samples of scenario 2.] <sd>

= Beyond the paper

Everything in this section and the next is ours, and uses #say.own_replicates replicates.

== Every estimator under every design

RDS has a $pi$ matrix after all: 1 where a subject's residual at that level would pass a cut-off, and
otherwise the level's random rate. So ACML and MI apply to it. We add inverse probability weighting
(IPW); joint ML, the full likelihood with a normal exposure model; and joint MI, which imputes from
that fit. We also add a design, Optimal, whose chances minimise the asymptotic variance of SMLE's slope
at a guessed effect. All designs draw exactly 400 by the package's own rules, and MI's residual SD is
weighted. @extensions-figure and @extensions give the results. #say.extensions

#plot("extensions", width: 78%, placement: none)[
  Efficiency and coverage of all thirty combinations. The grey band is 0.93 to 0.97.
] <extensions-figure>

#results("extensions", labels: 2, every: 6, size: 8pt)[
  Bias / coverage / SE of the exposure's slope over #say.own_replicates replicates. A star marks coverage
  more than two Monte Carlo errors outside 0.93 to 0.97.
] <extensions>

== The optimal design

@optimal compares the designs under SMLE. #say.optimal

#results("optimal")[
  SMLE's average SE (coverage) over #say.own_replicates replicates. The last three columns are Optimal
  with a wrong guess at the slope, in scenario 2.
] <optimal>

== The planner

The same information matrix predicts any design's SE from phase 1 alone (@planner). #say.planner
Where IPW's own SEs are too small, they are no fair yardstick.

#results("planner")[
  SMLE's planned SE / average SE / empirical SE over #say.own_replicates replicates. Each plan uses one cohort.
] <planner>

== A test of proportional odds

A score test in ACML's likelihood asks whether a variable's slope is the same at every threshold
(@odds-test). #say.odds_test

#results("odds_test", labels: 2, every: 3)[
  Rejections at the 5% level over #say.own_replicates replicates of scenario 2. In the lower half the
  exposure's slope is 0.7, 0.5 and 0.3 at the three thresholds.
] <odds-test>

= When the models are wrong

We change scenario 2 in five ways. The exposure is skewed; or its mean and spread bend with $Z_1$; or
it is confounded by a strong $Z_2$ that the sieve leaves out; or its odds are not proportional, and the
target is what a full cohort would give; or only 100 are measured. @wrong-figure and @wrong give the
results for the exposure's slope.

#list(..say.wrong_models)

#if run.full { say.mended }

#plot("wrong_models", placement: none)[Bias and coverage when one assumption fails. Not every estimator ran under every design.] <wrong-figure>

#results("wrong_models", labels: 2)[
  Bias / coverage over #say.own_replicates replicates, starred as in @extensions.
] <wrong>

= Limits, and how to repeat this

The simulations have one cohort size, four levels and two covariates. #if cohort != "CLOVERS" [The
paper's CLOVERS results remain unreplicated.] The choice of wrong models is ours, and others could
rank the estimators differently. #say.failures `tables/failures.csv` holds the seeds and cause of any.

#if run.full [`make paper`] else [#raw("twophase replicate --replicates " + str(run.replicates))]
writes every table and figure here, and this article, from seed #run.seed. #say.time The versions were
#run.versions.pairs().map(((name, version)) => name + " " + version).join(", ").

#heading(numbering: none)[References]

#enum(numbering: "[1]")[
  Y. Nam, N. I. Shapiro, E. P. Schmidt, W. H. Self, R. Tao and J. S. Schildcrout. _Two-Phase Sampling
  Designs and Analysis Approaches for Ordinal Outcomes._ Manuscript.
][
  A. Dispenzieri et al., _Mayo Clinic Proceedings_, 2012. The data are `flchain` in R's `survival` package.
]

#pagebreak(weak: true)
#heading(numbering: none)[Appendix: the covariates' slopes]

#results("table3_z1", labels: 2, every: 10, size: 7.6pt)[@table3 continued: the slope of $Z_1$, over #say.replicates replicates.] <z1>
#results("table3_z2", labels: 2, every: 10, size: 7.6pt)[@table3 continued: the slope of $Z_2$, over #say.replicates replicates.] <z2>
