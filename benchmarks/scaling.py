"""Time and memory from 10,000 to 100,000 series, and time from one worker to two."""

import resource
import sys
from functools import partial

from distributed import Client, LocalCluster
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


def by_workers() -> None:
    def census(count: int) -> object:
        return ecofit.simulate_censuses(count, length=30, tau=0.1, seed=1)

    jobs = {
        "maximum likelihood, 100,000 series": partial(ecofit.fit_growth_many, census(100_000)),
        "state space, 200 series": partial(ecofit.fit_growth_many, census(200), observation_error=True),
        "Bayesian, 1,000 series": partial(ecofit.sample_growth_many, census(1000), seed=1),
    }
    for name, job in jobs.items():
        local = [best_time(partial(job, workers=count)) for count in (1, 2)]
        dask = []
        for count in (1, 2):
            cluster = LocalCluster(
                n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            with cluster, Client(cluster) as client:
                dask.append(best_time(partial(job, workers=client)))
        for how, (one, two) in {"local": local, "Dask": dask}.items():
            print(f"{name}, {how}: one worker {one:.2f} s, two {two:.2f} s, {one / two:.2f} times as fast")


if __name__ == "__main__":
    by_size()
    by_workers()
