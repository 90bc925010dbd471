"""Fits at the paper's size, in units of one statsmodels fit, and the cost of many levels."""

import time
from collections.abc import Callable
from functools import partial

import pandas as pd
from statsmodels.miscmodels.ordinal_model import OrderedModel

import twophase as tp
from benchmarks.work import ESTIMATORS, FORMULA, designs, many_levels, two_phase
from twophase import replication

_COHORTS = 15
_LIMITS = {"ML": 0.15, "ACML": 0.15, "SMLE": 0.5, "MI": 0.8, "one replicate": 4}


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _yardstick(cohort: pd.DataFrame) -> None:
    model = OrderedModel(cohort["y"], cohort[["x", "z1", "z2"]], distr="logit")
    model.fit(method="bfgs", disp=False)


def _replicate(cohort: pd.DataFrame, paper: dict) -> None:
    for name, design in paper.items():
        sample = design.draw(cohort, seed=1, bernoulli=name != "RDS")
        data = sample.mask(cohort, "x")
        for used, estimator in replication.COMBINATIONS:
            if used == name:
                ESTIMATORS[estimator](data, sample)


def paper_size() -> pd.DataFrame:
    """Each cohort is new, so nothing can be remembered; the first only warms up."""
    rows = []
    for seed in range(_COHORTS + 1):
        scenario = 1 + seed % 3
        cohort = tp.simulate_cohort(scenario, 1500, seed=seed)
        data, sample = two_phase(cohort, 400)
        every = designs(400)
        work: dict[str, Callable[[], object]] = {
            "statsmodels": partial(_yardstick, cohort),
            **{name: partial(fit, data, sample) for name, fit in ESTIMATORS.items()},
            "one replicate": partial(_replicate, cohort, replication.paper_designs(scenario)),
            "Optimal draw": partial(every["Optimal"].draw, cohort, seed=1),
            "planner": partial(
                tp.compare_designs, every, cohort, FORMULA, expensive="x", effect=0.5
            ),
        }
        rows.append({name: seconds(call) for name, call in work.items()})
    typical = pd.DataFrame(rows[1:]).median()
    table = pd.DataFrame({"ms": 1000 * typical, "units": typical / typical["statsmodels"]})
    return table.assign(limit=pd.Series(_LIMITS))


def level_costs() -> pd.DataFrame:
    times = {}
    for seed in range(5):
        for levels in (4, 30, 200):
            data, sample = two_phase(many_levels(levels, seed), 400)
            fits = ESTIMATORS.items()
            times[levels, seed] = {name: seconds(partial(fit, data, sample)) for name, fit in fits}
    typical = pd.DataFrame(times).T.groupby(level=0).median().T
    return pd.DataFrame({f"{k} levels / 4": typical[k] / typical[4] for k in (30, 200)})
