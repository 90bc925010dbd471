"""`python -m benchmarks [speed] [levels] [growth] [biobank]`; by default, all four."""

import sys
import warnings

from threadpoolctl import threadpool_limits

import twophase as tp
from benchmarks import scale, speed

PARTS = {
    "speed": ("N = 1,500 and n = 400, in units of one statsmodels fit", speed.paper_size),
    "levels": ("Time with many levels (limit for 30: 3)", speed.level_costs),
    "growth": ("From N = 10,000 to 100,000, as a ratio (limit: 15)", scale.growth),
    "biobank": ("N = 1,000,000 and n = 20,000 (limits: 120 s, 4 GB)", scale.biobank),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", tp.TwoPhaseWarning)
    with threadpool_limits(1):
        for name in sys.argv[1:] or PARTS:
            title, measure = PARTS[name]
            table = measure().to_string(float_format="{:.3f}".format, na_rep="")
            print(f"\n{title}\n{table}", flush=True)
