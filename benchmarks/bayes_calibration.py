"""Simulation-based calibration: parameters drawn from the prior should rank uniformly among posterior draws.

Usage: python benchmarks/bayes_calibration.py [CASE [RUNS]]
"""

import dataclasses
import math
import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import ecofit

# The defaults, but for K's prior, which calibration needs to be independent of the counts.
PRIORS = ecofit.GrowthPriors(K_median=100, K_log_sd=1)
CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "quadrature": (2000, {"engine": "quadrature"}),
    "pymc": (60, {"engine": "pymc"}),
    "lognormal": (60, {"observation_error": True}),
    "poisson": (30, {"observation_error": True, "observation": "poisson"}),
    "negative-binomial": (30, {"observation_error": True, "observation": "negative-binomial"}),
}
CENSUSES = 20
LEVEL = 0.9


def draw_parameters(rng: np.random.Generator) -> dict[str, float]:
    priors = dataclasses.asdict(PRIORS)
    drawn = {
        name: rng.lognormal(math.log(priors[f"{name}_median"]), priors[f"{name}_log_sd"])
        for name in ("alpha", "K", "sigma", "tau")
    }
    return drawn | {"theta": rng.normal(PRIORS.theta_mean, PRIORS.theta_sd), "dispersion": drawn["tau"] ** -2}


def draw_counts(
    truth: dict[str, float], options: dict[str, Any], rng: np.random.Generator
) -> np.ndarray | None:
    """Counts, or None if they crash or explode. Choosing by the counts alone leaves the ranks uniform."""
    theta, alpha, log_k, sigma = truth["theta"], truth["alpha"], math.log(truth["K"]), truth["sigma"]
    with_error, observation = options.get("observation_error"), options.get("observation")
    x = [rng.normal(math.log(100), 1)]
    if with_error:
        if alpha >= 2:
            return None
        shape = alpha * (2 - alpha) / (theta * sigma) ** 2
        x = [log_k + (stats.loggamma.rvs(shape, random_state=rng) - math.log(shape)) / theta]
    while abs(x[-1]) < 30 and len(x) < CENSUSES:
        distance = x[-1] - log_k
        x.append(x[-1] - alpha * distance * special.exprel(theta * distance) + rng.normal(0, sigma))
    if not abs(x[-1]) < 30:
        return None
    counts = np.exp(x)
    if observation == "negative-binomial":
        counts *= rng.gamma(truth["dispersion"], 1 / truth["dispersion"], CENSUSES)
    if observation:
        counts = rng.poisson(counts).astype(float)
    elif with_error:
        counts *= rng.lognormal(0, truth["tau"], CENSUSES)
    usable = counts.max() < 1e6 and counts.min() > (0 if observation else 1e-3) and np.unique(counts).size > 2
    return counts if usable else None


def calibrate(options: dict[str, Any], runs: int, seed: int = 1) -> tuple[pd.DataFrame, float]:
    """Each parameter's coverage and the P that its ranks are uniform; and the share of runs with divergences."""
    rng = np.random.default_rng(seed)
    independent = options.get("engine") == "quadrature"
    settings = {"draws": 50, "chains": 2} if independent else {"draws": 400, "tune": 300, "chains": 2}
    settings |= options
    rows, diverged = [], []
    while len(diverged) < runs:
        truth = draw_parameters(rng)
        if (counts := draw_counts(truth, options, rng)) is None:
            continue
        fit = ecofit.sample_growth(counts, priors=PRIORS, level=LEVEL, seed=len(diverged), **settings)
        diverged.append("divergences" in fit.flags)
        draws = fit.draws
        for name, (_, lower, upper) in fit.params.iterrows():
            thinned = draws[str(name)][:, :: settings["draws"] // 50]
            rank = ((thinned < truth[str(name)]).sum() + rng.random()) / (thinned.size + 1)
            rows.append((name, rank, lower < truth[str(name)] < upper))
    table = pd.DataFrame(rows, columns=["parameter", "rank", "covered"]).groupby("parameter", sort=False)
    summary = table.agg(
        coverage=("covered", "mean"), p=("rank", lambda ranks: stats.kstest(ranks, "uniform").pvalue)
    )
    return summary, float(np.mean(diverged))


if __name__ == "__main__":
    for case in sys.argv[1:2] or CASES:
        count = int(sys.argv[2]) if sys.argv[2:] else CASES[case][0]
        found, share = calibrate(CASES[case][1], count)
        print(
            f"{case}: {count} series of {CENSUSES} censuses, {LEVEL:.0%} intervals, divergences in {share:.0%}"
        )
        print(found.T.round(3).to_string(), end="\n\n", flush=True)
