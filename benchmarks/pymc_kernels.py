"""The kernels of the hierarchy and the power law, against the ordinary PyMC models that users can build.

Both sides use nutpie with the same settings. Times are CPU seconds, and count the compiling that every new
process needs, but not that of the kernels, which are kept on disk.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from bayes_peer import sample_ordinary
from timing import print_ratio

import ecofit
from ecofit.fit import sampling

SAMPLER: Any = {"draws": 1000, "tune": 1000, "chains": 2, "target_accept": 0.9, "seed": 1}


def race(
    what: str,
    sample: Callable[..., Any],
    build: Callable[..., Any],
    names: list[str],
    *data: Any,
    **options: Any,
) -> None:
    began = time.process_time()
    fit = sample(*data, **options, **SAMPLER)
    between = time.process_time()
    plain = sample_ordinary(build(*data, **options), **SAMPLER)
    ours, peer = between - began, time.process_time() - between
    print_ratio(what, ours, peer)
    for side, drawn in {"kernel": sampling.Sample(fit.draws, fit.sample_stats), "ordinary": plain}.items():
        means = ", ".join(f"{n} {drawn.draws[n].mean():.3f} ± {drawn.draws[n].std():.3f}" for n in names)
        print(f"  {side}: {means}. {sampling.diagnose(drawn, names)._describe()}", flush=True)


def power_laws() -> None:
    rng, group = np.random.default_rng(1), np.repeat(np.arange(10), 12)
    functions = ecofit.sample_power_law, ecofit.build_power_law_model
    for which in ("first", "second"):
        centres, within = rng.normal(0, 1.5, 10), rng.normal(0, 0.5, group.size)
        heights, slopes = rng.normal(1.2 * centres, 0.2), rng.normal(0.75, 0.15, 10)
        x, y = (
            rng.normal(centres[group] + within, 0.15),
            rng.normal(heights[group] + slopes[group] * within, 0.15),
        )
        what = f"A power law in 10 groups with error in x, {which} fit"
        race(what, *functions, ["exponent", "exponent_sd"], x, y, group, x_error=0.15, logged="log10")


def hierarchy() -> None:
    theta = np.random.default_rng(1).normal(0.5, 0.4, 60)
    counts = ecofit.simulate_censuses(60, theta=theta, sigma=0.35, tau=0.35, seed=1)
    functions = ecofit.sample_growth_hierarchy, ecofit.build_growth_hierarchy
    race("A hierarchy of 60 series with counting error", *functions, ["theta", "theta_sd"], counts)


if __name__ == "__main__":
    power_laws()
    hierarchy()
