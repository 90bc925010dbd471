"""How time and memory grow with the cohort. A fiftieth is measured, by ODS."""

import resource
import sys
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pandas as pd
from threadpoolctl import threadpool_limits

import twophase as tp
from benchmarks.speed import seconds
from benchmarks.work import ESTIMATORS, designs, two_phase

NAMES = [*ESTIMATORS, *designs(1)]


def _work(name: str, size: int) -> Callable[[], object]:
    cohort = tp.simulate_cohort(2, size, seed=1)
    if name in ESTIMATORS:
        return partial(ESTIMATORS[name], *two_phase(cohort, size // 50))
    return partial(designs(size // 50)[name].draw, cohort, seed=1)


def _time_and_peak(work: Callable[[], object]) -> pd.Series:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return pd.Series({"time": min(seconds(work), seconds(work)), "peak memory": peak})


def growth() -> pd.DataFrame:
    ratios = {
        name: _time_and_peak(_work(name, 100_000)) / _time_and_peak(_work(name, 10_000))
        for name in NAMES
    }
    return pd.DataFrame(ratios).T


def _at_a_million(name: str) -> dict[str, float]:
    with threadpool_limits(1):
        taken = seconds(_work(name, 1_000_000))
    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": taken, "GB": resident / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}


def biobank() -> pd.DataFrame:
    """Each in a new process, whose whole peak memory is counted."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return pd.DataFrame(list(pool.map(_at_a_million, NAMES)), index=NAMES)
