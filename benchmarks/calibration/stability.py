"""Temporal stability: all seven measures of one plot."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal

import ecofit
from benchmarks.calibration.cases import Case, Outcome, Truth, by_limits


def community(
    rng: Generator, years: int, sd: float = 0.2, memory: float = 0, trend: float = 0, size: float = 0
) -> tuple[Any, Truth]:
    """Five lognormal species whose logs have this ``sd``, and correlation 0.2. A ``size`` makes clumped counts."""
    means, correlation = 100 * 0.7 ** np.arange(5), 0.8 * np.eye(5) + 0.2
    draws = rng.multivariate_normal(np.zeros(5), correlation, years + 30)
    noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], draws, axis=0)[30:]
    values = means * (np.exp(sd * noise - sd**2 / 2) + trend * (np.arange(years) - (years - 1) / 2)[:, None])
    covariance = np.outer(means, means) * np.expm1(sd**2 * correlation)
    if size:
        values = rng.poisson(values * rng.gamma(size, 1 / size, values.shape))
        covariance += np.diag(means + means**2 * np.exp(sd**2) / size)
    deviations, variance, summed = np.sqrt(covariance.diagonal()), covariance.sum(), covariance.trace()
    return pd.DataFrame(values, columns=list("abcde")).assign(year=2000 + np.arange(years)), {
        "stability": means.sum() / np.sqrt(variance),
        "species_stability": (means / deviations).mean(),
        "total": means.sum(),
        "summed_variance": summed,
        "summed_covariance": variance - summed,
        "synchrony": variance / deviations.sum() ** 2,
        "variance_ratio": variance / summed,
    }


def by_measures(result: Any, truth: Truth) -> Outcome:
    outcome = by_limits(result._estimates(), truth)
    return outcome._replace(figure=outcome.figure / truth["stability"])


def case(condition: str, right: bool = False, detrend: bool = False, **settings: Any) -> Case:
    return Case(
        "`temporal_stability`" + ", detrended" * detrend,
        condition,
        partial(community, **settings),
        partial(ecofit.temporal_stability, detrend=detrend, seed=1, workers=1),
        right,
        runs=150,
        judge=by_measures,
        typical=lambda figures, _: f"`stability` off by {figures.median():.0%}".replace("-", "−"),
    )


CASES = [
    case("12 years", True, years=12),
    case("25 years", True, years=25),
    case("skew (SD of logs 0.7), 12 years", True, years=12, sd=0.7),
    case("skew (0.7), 25 years", True, years=25, sd=0.7),
    case("skew (1.2), 25 years", years=25, sd=1.2),
    case("autocorrelation 0.6, 12 years", years=12, memory=0.6),
    case("autocorrelation 0.6, 50 years", years=50, memory=0.6),
    case("both, 25 years", years=25, sd=0.7, memory=0.6),
    case("clumped counts, size 2, 25 years", years=25, size=2),
    case("a trend of 3% a year, 12 years", years=12, trend=0.03),
    case("a trend of 3% a year, 12 years", True, True, years=12, trend=0.03),
]
