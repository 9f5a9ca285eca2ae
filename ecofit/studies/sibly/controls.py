"""What the same fit returns for series whose truth is known."""

from __future__ import annotations

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy.special import polygamma

from ecofit.errors import DataWarning
from ecofit.fit.growth.api import fit_growth_many
from ecofit.fit.growth.futures.simulate import simulate_censuses
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.studies.base import Settings

RETURN_RATE = 0.5
TRUE_THETAS = (1.0, 0.0, -0.25)
COUNTING_SHARES = (0.0, 0.25, 0.5, 0.75, 0.9)
# A flow cannot overshoot K. At this rate a year's departure is all but gone by the next.
FASTEST_FLOW = 3.0
# The true θ, and whether each series has its own return rate.
_FLOWS, _FLOW_SHARES = ((1.0, True), (1.0, False), (-0.25, True)), (0.0, 0.5)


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
        rows.append(
            {"true_theta": theta, "counting_share": share} | bounded_median(_thetas(census, settings))
        )
    return pd.DataFrame(rows)


def flow_scores(
    counts: pd.DataFrame, fitted: pd.DataFrame, replicates: int, settings: Settings
) -> pd.DataFrame:
    """What the map makes of populations that grow in continuous time, each like one that was ``fitted``.

    A flow keeps exp(−α) of a departure where the map keeps 1 − α, so those are matched. So is the variance of
    ln count, by the flow's long-run law: N^θ is gamma with shape 2α/(θσ)².
    """
    variance = np.log(counts["abundance"]).groupby(counts["series"]).var()[fitted["series"]]
    own = fitted["alpha"].fillna(fitted["alpha"].median())
    variance, length, own = (np.tile(column, replicates) for column in (variance, fitted["n"] + 1, own))
    cases, shapes = list(itertools.product(_FLOWS, _FLOW_SHARES)), np.geomspace(1e12, 1e-3, 2000)
    rows = []
    for case, ((theta, is_own), share) in enumerate(cases):
        kept = np.maximum(1 - (own if is_own else RETURN_RATE), np.exp(-FASTEST_FLOW))
        counting = variance * share / (share + (1 - share) / (1 - kept**2))
        shape = np.interp(theta**2 * (variance - counting), polygamma(1, shapes), shapes)
        census = simulate_censuses(
            length.size,
            length=length,
            model=GrowthModel(dynamics="continuous"),
            theta=theta,
            alpha=-np.log(kept),
            sigma=np.sqrt(-2 * np.log(kept) / shape) / abs(theta),
            tau=np.sqrt(counting),
            seed=int(np.random.SeedSequence([settings.seed, case + 1]).generate_state(1)[0]),
        )
        fits = fit_growth_many(census, step=1, **settings.batch).table.query("status == 'ok'")
        rows.append({"true_theta": theta, "own_alpha": is_own, "counting_share": share} | scores(fits))
    return pd.DataFrame(rows)


def scores(fits: pd.DataFrame) -> dict[str, float]:
    """The interval for the median takes the series as independent."""
    rejected = (fits["theta_lower"] > 1) | (fits["theta_upper"] < 1)
    return bounded_median(fits["theta"]) | {
        "excludes_logistic": rejected.mean(),
        "median_alpha": fits["alpha"].median(),
    }


def bounded_median(thetas: pd.Series) -> dict[str, float]:
    """Order statistics bound the median of independent draws."""
    found = np.sort(thetas)
    middle, reach = found.size // 2, round(0.98 * np.sqrt(found.size))
    return {"median": np.median(found), "lower": found[middle - reach], "upper": found[middle + reach]}


def _thetas(census: pd.DataFrame, settings: Settings) -> pd.Series:
    return fit_growth_many(census, step=1, **settings.batch).table["theta"].dropna()
