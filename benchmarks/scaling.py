"""Time and memory from 10,000 to 100,000 series."""

import resource
import sys
from functools import partial

from timing import best_time

import ecofit


def by_size() -> None:
    seconds = {}
    for count in (10_000, 100_000):
        data = ecofit.simulate_censuses(count, length=30, seed=1)
        seconds[count] = best_time(partial(ecofit.fit_growth_many, data, workers=1))
        print(f"fit_growth_many, {count:,} series of 30 counts, one worker: {seconds[count]:.3f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"Ten times the series take {seconds[100_000] / seconds[10_000]:.1f} times as long.")
    print(f"Peak memory of the whole process, data included: {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    by_size()
