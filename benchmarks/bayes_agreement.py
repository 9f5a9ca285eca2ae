"""The two engines on real series: whether they agree within Monte Carlo error, and how often PyMC diverges.

Usage: python benchmarks/bayes_agreement.py [SERIES]
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import ecofit
from ecofit.fit.sampling import quietly

# The quantiles of params at the default level.
SHARES = {"lower": 0.025, "estimate": 0.5, "upper": 0.975}


def discrepancies(exact: ecofit.BayesianGrowthFit, sampled: ecofit.BayesianGrowthFit) -> list[float]:
    """How far the share of draws below each of quadrature's quantiles is off, in Monte Carlo errors."""
    with quietly():
        import arviz as az

    found = []
    for name, draws in sampled.draws.items():
        for column, share in SHARES.items():
            below = (draws < exact.params.loc[name, column]).astype(float)
            with quietly():
                effective = float(az.ess(below, method="mean"))
            found.append((below.mean() - share) / np.sqrt(share * (1 - share) / effective))
    return found


def compare_engines(table: pd.DataFrame, count: int, **settings: Any) -> tuple[np.ndarray, pd.DataFrame]:
    """Discrepancies and PyMC's rows, for series evenly spaced through those that can be fitted."""
    labels = ecofit.fit_growth_many(table, model="exponential").table.query("n >= 5")["series"].to_numpy()
    found, rows = [], []
    for seed, label in enumerate(labels[np.linspace(0, labels.size - 1, count).astype(int)]):
        counts = table[table["series"] == label]
        sampled = ecofit.sample_growth(counts, engine="pymc", seed=seed, **settings)
        found.append(discrepancies(ecofit.sample_growth(counts, draws=50, chains=2), sampled))
        rows.append(sampled.to_frame())
    return np.array(found), pd.concat(rows)


if __name__ == "__main__":
    errors, fits = compare_engines(ecofit.load_gpdd(subset="sibly"), int(sys.argv[1]) if sys.argv[1:] else 30)
    print(
        f"{len(fits)} series, {errors.size} quantiles. Discrepancies in Monte Carlo errors: root mean square "
        f"{np.sqrt(np.mean(errors**2)):.2f} (1 expected), {np.mean(np.abs(errors) < 1.96):.1%} within 1.96, "
        f"largest {np.abs(errors).max():.1f}."
    )
    print(
        f"No divergences in {(fits['divergences'] == 0).sum()} series; at most {fits['divergences'].max()}. "
        f"Largest R-hat {fits['r_hat'].max():.3f}; smallest effective sample size {fits['ess'].min():.0f}."
    )
