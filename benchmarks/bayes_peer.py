"""The peers of the Bayesian benchmarks: ordinary PyMC models, compiled and sampled in the usual ways."""

import math
import time
from typing import Any

import numpy as np
import pandas as pd

import ecofit
from ecofit.fit.sampling import Sample, quietly

with quietly():
    import pymc as pm


def sample_ordinary(model: Any, **settings: Any) -> Sample:
    """Compile any model with Numba, and sample it with nutpie."""
    import nutpie
    import pytensor

    # The log density goes to Numba regardless. This keeps a compiler from the helpers that run only once.
    with quietly(), pytensor.config.change_flags(mode="FAST_COMPILE", cxx="", numba__fastmath=False):
        trace = nutpie.sample(
            nutpie.compile_pymc_model(model, backend="numba"), progress_bar=False, **settings
        )
    groups = (trace[group] for group in ("posterior", "sample_stats"))
    return Sample(*({name: np.asarray(group[name]) for name in group.data_vars} for group in groups))


def sample_plainly(fit: ecofit.BayesianGrowthFit) -> int:
    """Sample the fit's series under its priors, on one core, and give the number of divergences."""
    priors, transitions = fit.priors, fit.census._transitions()
    with pm.Model():
        theta = pm.Normal("theta", priors.theta_mean, priors.theta_sd)
        alpha = pm.LogNormal("alpha", math.log(priors.alpha_median), priors.alpha_log_sd)
        K = pm.LogNormal("K", math.log(priors.K_median), priors.K_log_sd)
        sigma = pm.LogNormal("sigma", math.log(priors.sigma_median), priors.sigma_log_sd)
        expected = alpha / theta * (1 - (np.exp(transitions.log_abundance) / K) ** theta)
        pm.Normal("growth", expected, sigma, observed=transitions.growth)
        trace = pm.sample(cores=1, random_seed=1, progressbar=False)
    return int(trace["sample_stats"]["diverging"].sum())


def default_sampler_seconds(table: pd.DataFrame, count: int = 3) -> float:
    """The mean CPU seconds a series, over ``count`` series spread through the table.

    One more series goes first, untimed, to fill PyTensor's cache of compiled code. On one core the default
    is 2 chains, half of what a four-core machine would run.
    """
    labels = table["series"].unique()
    spread = labels[np.linspace(0, labels.size - 1, min(labels.size, 40)).astype(int)]
    fits = ecofit.sample_growth_many(table[table["series"].isin(spread)], workers=1, progress=False)
    labels = fits.table.query("status == 'ok'")["series"].to_numpy()
    seconds = []
    for label in labels[np.linspace(0, labels.size - 1, count + 1).astype(int)]:
        fit = fits[label]
        began = time.process_time()
        with quietly(), np.errstate(all="ignore"):
            sample_plainly(fit)
        seconds.append(time.process_time() - began)
    return float(np.mean(seconds[1:]))
