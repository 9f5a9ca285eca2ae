"""The pooled θ of any set of tabulated series, and its interval."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.interpolate import CubicSpline
from threadpoolctl import threadpool_limits

from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.mixture import Mixture, learn_mixtures
from ecofit.fit.growth.engines.pooling.table import LikelihoodTable
from ecofit.load.census.records import Floats, Ints

RESAMPLES = 400
_REFIT_STEPS = 16

# The grid's values of θ are about evenly spaced in asinh(θ / _BEND), so the spline is drawn on that scale.
_BEND = 0.3
_KNOTS = np.arcsinh(grid.THETAS / _BEND)
_FINE = np.linspace(_KNOTS[0], _KNOTS[-1], 2001)
FINE_THETAS = np.round(_BEND * np.sinh(_FINE), 10)


class Estimate(NamedTuple):
    """``alpha`` and ``counting_share`` are means over steady series; ``trending`` is the others' share.

    ``profile`` is the log-likelihood at ``FINE_THETAS``, less its maximum.
    """

    theta: float
    lower: float
    upper: float
    alpha: float
    counting_share: float
    trending: float
    profile: Floats


def estimate_theta(
    table: LikelihoodTable,
    members: Ints,
    clusters: Any,
    *,
    level: float,
    seed: int,
    resamples: int = RESAMPLES,
) -> Estimate:
    """``members`` are positions of series, in rising order, and ``clusters`` has a label for each.

    The interval spans both the profile-likelihood interval and a bootstrap of whole clusters. The first is
    too narrow for dependent series, and the second for small samples.
    """
    # Sorted labels make the resamples the same whatever the order of the rows.
    codes = pd.factorize(np.asarray(clusters).astype(str), sort=True)[0]
    once = np.ones((members.size, 1), dtype=np.float32)
    # Threaded linear algebra sums in an order that depends on its thread count.
    with threadpool_limits(1):
        mixtures = learn_mixtures(table, members)
        profile = _between_knots(np.array([one.loglik(once, one.weights)[0] for one in mixtures]))
        profile -= profile.max()
        limits = [*FINE_THETAS[profile >= -stats.chi2.ppf(level, 1) / 2][[0, -1]]]
        if codes.max() > 0 and resamples:
            limits += _bootstrap_limits(mixtures, codes, level, seed, resamples)
    theta = float(FINE_THETAS[profile.argmax()])
    alpha, share, trending = _means(mixtures, table.shares, theta)
    return Estimate(theta, float(min(limits)), float(max(limits)), alpha, share, trending, profile)


def effective_clusters(clusters: Any) -> float:
    """How many clusters of equal size would be as informative (Kish's effective number)."""
    sizes = pd.Series(clusters).value_counts().to_numpy(dtype=float)
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _between_knots(values: Floats) -> Floats:
    return np.asarray(CubicSpline(_KNOTS, values)(_FINE))


def _bootstrap_limits(
    mixtures: list[Mixture], codes: Ints, level: float, seed: int, resamples: int
) -> list[float]:
    count = int(codes.max()) + 1
    drawn = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), size=resamples)
    times = np.ascontiguousarray(drawn.T[codes], dtype=np.float32)
    logliks = np.array([mixture.loglik(times, mixture.refit(times, _REFIT_STEPS)) for mixture in mixtures])
    thetas = FINE_THETAS[_between_knots(logliks).argmax(axis=0)]
    # Plain percentiles are too close with few or unequal clusters; these are as far out as Student's t.
    freedom = max(effective_clusters(codes) - 1, 1)
    tail = stats.norm.cdf(math.sqrt(1 + 1 / freedom) * stats.t.ppf((1 - level) / 2, freedom))
    return list(np.quantile(thetas, [tail, 1 - tail]))


def _means(mixtures: list[Mixture], shares: tuple[float, ...], theta: float) -> list[float]:
    """The mean α and counting share, and the share of trends. Series that are all counting error have no α."""
    weights = np.array([one.weights.reshape(one.bands, -1).sum(axis=0) for one in mixtures], dtype=float)
    steady = len(shares) * grid.ALPHAS.size
    cells = weights[:, :steady].reshape(len(mixtures), len(shares), -1)
    by_alpha, by_share = cells[:, np.array(shares) < 1].sum(axis=1), cells.sum(axis=2)
    means = [
        by_alpha @ grid.ALPHAS / by_alpha.sum(axis=1),
        by_share @ shares / by_share.sum(axis=1),
        weights[:, steady:].sum(axis=1),
    ]
    return [float(np.interp(theta, grid.THETAS, values)) for values in means]
