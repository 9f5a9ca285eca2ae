"""What the same fit returns for series whose truth is known."""

from __future__ import annotations

import itertools
import warnings

import numpy as np
import pandas as pd

from ecofit.errors import DataWarning
from ecofit.fit.growth.api import fit_growth_many
from ecofit.fit.growth.futures.simulate import simulate_censuses
from ecofit.studies.base import Settings

RETURN_RATE = 0.5
TRUE_THETAS = (1.0, 0.0, -0.25)
COUNTING_SHARES = (0.0, 0.25, 0.5, 0.75, 0.9)


def shuffled_thetas(counts: pd.DataFrame, replicates: int, settings: Settings) -> pd.DataFrame:
    """θ after each series' positive counts are dealt out again over the same times."""
    rng = np.random.default_rng(settings.seed)
    counts = counts[["series", "time", "abundance"]].sort_values(["series", "time"])
    codes = pd.factorize(counts["series"])[0]
    found = []
    for _ in range(replicates):
        order = np.lexsort((rng.random(codes.size), codes))
        found.append(_thetas(counts.assign(abundance=counts["abundance"].to_numpy()[order]), settings))
    return pd.concat(found, ignore_index=True).to_frame()


def simulated_medians(
    counts: pd.DataFrame, transitions: pd.Series, replicates: int, settings: Settings
) -> pd.DataFrame:
    """The median θ of censuses with the real ones' lengths and variances, for each truth.

    The counting share is τ²/(σ² + τ²). The noise is scaled so that the variance of ln count, in the
    model linearised at K, equals each real series' own.
    """
    variance = np.log(counts["abundance"]).groupby(counts["series"]).var()[transitions.index].to_numpy()
    variance, length = np.tile(variance, replicates), np.tile(transitions.to_numpy() + 1, replicates)
    cases = list(itertools.product(TRUE_THETAS, COUNTING_SHARES))
    seeds = np.random.SeedSequence(settings.seed).generate_state(len(cases))
    rows = []
    for (theta, share), seed in zip(cases, seeds, strict=True):
        noise = variance / (share + (1 - share) / (1 - (1 - RETURN_RATE) ** 2))
        with warnings.catch_warnings():
            # The noisiest logistic populations crash, and stay in as the model made them.
            warnings.filterwarnings("ignore", ".*populations ran away", DataWarning)
            census = simulate_censuses(
                length.size,
                length=length,
                theta=theta,
                alpha=RETURN_RATE,
                sigma=np.sqrt(noise * (1 - share)),
                tau=np.sqrt(noise * share),
                seed=int(seed),
            )
        found = _thetas(census, settings).sort_values().to_numpy()
        # Order statistics bound the median of independent draws.
        reach = round(0.98 * np.sqrt(found.size))
        lower, upper = found[found.size // 2 - reach], found[found.size // 2 + reach]
        rows.append((theta, share, np.median(found), lower, upper))
    return pd.DataFrame(rows, columns=["true_theta", "counting_share", "median", "lower", "upper"])


def _thetas(census: pd.DataFrame, settings: Settings) -> pd.Series:
    return fit_growth_many(census, step=1, **settings.batch).table["theta"].dropna()
