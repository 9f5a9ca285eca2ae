"""Do pooling and the hierarchy recover θ and the effects of covariates? python benchmarks/pooling_covariates.py [RUNS]

Each run has 100 series of 12 to 40 years, with autocorrelated rain and a trend, simulated here without ecofit.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import ecofit

SERIES, SETTLING, LONGEST = 100, 10, 40
RAIN, TREND = 0.15, -0.005
MODEL = ecofit.GrowthModel(covariates=["rain", "time"])
# True θ, its SD among series, and the share of the noise variance that is due to counting.
CASES = {
    "exact counts, θ = 1": (1.0, 0.0, 0.0),
    "exact counts, θ = −0.25": (-0.25, 0.0, 0.0),
    "counting error, θ = 1": (1.0, 0.0, 0.5),
    "hierarchy, exact counts, θ = 0.5 ± 0.4": (0.5, 0.4, 0.0),
}


def simulate(mean: float, sd: float, share: float, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    theta, alpha = rng.normal(mean, sd, SERIES), rng.uniform(0.3, 0.9, SERIES)
    noise, length = rng.lognormal(np.log(0.4), 0.3, SERIES), rng.integers(12, LONGEST + 1, SERIES)
    x, rain = np.zeros((2, SETTLING + LONGEST, SERIES))
    for t in range(len(x) - 1):
        growth = (
            alpha / theta * (1 - np.exp(theta * x[t])) + RAIN * rain[t] + TREND * (t - SETTLING - length / 2)
        )
        x[t + 1] = x[t] + rng.normal(growth, noise * np.sqrt(1 - share))
        rain[t + 1] = rng.normal(0.4 * rain[t], 0.9)
    counts = 100 * np.exp(rng.normal(x, noise * np.sqrt(share)))
    time, series = np.nonzero(np.arange(LONGEST)[:, None] < length)
    seen = {"abundance": counts[SETTLING + time, series], "rain": rain[SETTLING + time, series]}
    return pd.DataFrame({"series": series, "time": time, **seen})


def recover(theta: float, sd: float, share: float, seed: int) -> pd.DataFrame:
    options: Any = {"model": MODEL, "observation_error": share > 0, "seed": seed, "progress": False}
    data = simulate(theta, sd, share, seed)
    fit = (
        ecofit.sample_growth_hierarchy(data, chains=2, **options)
        if sd
        else ecofit.pool_growth(data, **options)
    )
    truth = pd.Series({"theta": theta, "beta_rain": RAIN, "beta_time": TREND}, name="truth")
    found = fit.params.join(truth, how="inner").rename_axis("parameter")
    return found.eval("covered = lower <= truth <= upper").assign(unsettled="not_converged" in fit.flags)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 20
    for case, truth in CASES.items():
        each = pd.concat([recover(*truth, seed) for seed in range(runs)]).groupby("parameter", sort=False)
        table = each[["truth", "estimate"]].mean().assign(sd=each["estimate"].std())
        print(
            f"{case}: {runs} runs",
            table.join(each[["covered", "unsettled"]].sum()).round(4),
            sep="\n",
            flush=True,
        )
