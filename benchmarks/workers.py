"""Each kind of batch job on two workers against one. Every run is a new process, so starting workers counts."""

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ecofit
from benchmarks.calibration.designs import curve
from ecofit import theory

Job = Callable[..., object]


def _censuses(function: Job, count: int, **options: Any) -> Callable[[float], Job]:
    def job(size: float) -> Job:
        data = ecofit.simulate_censuses(max(round(count * size), 4), length=30, tau=0.1, seed=1)
        return partial(function, data, **options)

    return job


def _plate(size: float) -> Job:
    rng = np.random.default_rng(0)
    drawn = [curve(rng, 73, lag=3, blank=0.09, memory=0.7)[0] for _ in range(round(192 * size) + 1)]
    table = pd.DataFrame(np.transpose([values for values, _ in drawn])).add_prefix("c")
    return partial(ecofit.fit_growth_curve_many, table, time=drawn[0][1], blank=0.09)


def _communities(size: float) -> Job:
    rng, count = np.random.default_rng(0), round(2500 * size) + 1
    counts = rng.poisson(rng.lognormal(2, 1.5, 80 * count))
    table = pd.DataFrame({"site": np.arange(counts.size) // 80, "abundance": counts})
    return partial(ecofit.fit_sad_many, table, by="site")


# Each makes its job at a share of the full size.
JOBS: dict[str, Callable[[float], Job]] = {
    "state-space fits": _censuses(ecofit.fit_growth_many, 16, observation_error=True),
    "fits of a formula": _censuses(ecofit.fit_growth_many, 200, model="r - log1p(N/b)"),
    "posteriors": _censuses(ecofit.sample_growth_many, 3000, seed=1),
    "pooling": _censuses(ecofit.pool_growth, 2500, clusters=None),
    "growth curves": _plate,
    "abundance distributions": _communities,
    "power of experiments": lambda size: partial(
        ecofit.growth_power, design="curve", sigma=0.05, points=[8, 12, 24, 48][: 1 + round(3 * size)], seed=1
    ),
    "stability of communities": lambda size: partial(
        theory.sweep_stability,
        theory.Growth.sublinear(),
        S=300,
        mu=0.01,
        sigma=0.005,
        draws=round(1200 * size) + 2,
        seed=1,
    ),
}


def timed(name: str, count: int, dask: bool) -> float:
    JOBS[name](0)(workers=1)  # The caller compiles and imports, however many workers there are.
    job, workers = JOBS[name](1), count
    with ExitStack() as stack:
        if dask:
            from distributed import Client

            cluster = Client(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
            workers = stack.enter_context(cluster)
        began = time.perf_counter()
        job(workers=workers)
        return time.perf_counter() - began


def seconds(name: str, workers: int, dask: bool) -> float:
    command = [sys.executable, "-m", "benchmarks.workers", name, "--on", str(workers), *["--dask"] * dask]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help="words in the names of the jobs to run; by default, all")
    parser.add_argument("--on", type=int, help="time one job on so many workers")
    parser.add_argument("--dask", action="store_true", help="on a local Dask cluster")
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in (name for name in JOBS if all(word in name for word in asked.jobs)):
        if asked.on:
            print(timed(name, asked.on, asked.dask))
        else:
            one, two = (seconds(name, count, asked.dask) for count in (1, 2))
            print(
                f"{name}: one worker {one:.1f} s, two {two:.1f} s, {one / two:.2f} times as fast", flush=True
            )
