"""The pooled θ and coefficients of any set of tabulated series, and their intervals."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.interpolate import CubicSpline
from threadpoolctl import threadpool_limits

from ecofit.core.parallel import Workers
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.coefficient_search import Stencil
from ecofit.fit.growth.engines.pooling.likelihood_table import LikelihoodTable
from ecofit.fit.growth.engines.pooling.mixture import Mixture, learn_mixtures, log_likelihoods_of
from ecofit.load.census.records import Floats, Ints

RESAMPLES = 400
_REFIT_STEPS = 16

_FINE = np.linspace(grid.KNOTS[0], grid.KNOTS[-1], 2001)
FINE_THETAS = np.round(grid.BEND * np.sinh(_FINE), 10)


class Estimate(NamedTuple):
    """``limits`` has the estimate, lower and upper limit of θ and then of each coefficient.

    ``alpha`` and ``counting_share`` are means over steady series; ``trending`` is the others' share.
    ``profile`` is the log-likelihood at ``FINE_THETAS``, less its maximum. ``logliks`` has each series' own at the
    estimate, with every constant and no penalty.
    """

    limits: Floats
    alpha: float
    counting_share: float
    trending: float
    profile: Floats
    logliks: Floats


def estimate_theta(
    stencil: Stencil, members: Ints, clusters: Any, *, level: float, seed: int, resamples: int = RESAMPLES,
    time_units: Any = 1.0, workers: Workers = 1,
) -> Estimate:  # fmt: skip
    """``members`` are positions of series, in rising order, and ``clusters`` has a label for each.

    The interval spans both the profile-likelihood interval and a bootstrap of whole clusters. The first is
    too narrow for dependent series, and the second for small samples.
    """
    # Sorted labels make the resamples the same whatever the order of the rows.
    codes = pd.factorize(np.asarray(clusters).astype(str), sort=True)[0]
    once = np.ones((members.size, 1), dtype=np.float32)
    # Threaded linear algebra sums in an order that depends on its thread count.
    with threadpool_limits(1):
        mixtures = learn_mixtures(stencil.tables, members)
        logliks = _between_knots(log_likelihoods_of(mixtures, once))
        covariance = stencil.covariance(logliks[:, logliks.max(axis=0).argmax(), 0])
        profile, values = (part[..., 0] for part in _profiles(stencil, logliks, covariance))
        profile -= profile.max()
        spare = stats.chi2.ppf(level, 1) + 2 * profile
        variances = np.append(0, np.diag(stencil.axes @ covariance @ stencil.axes.T))
        inside, reach = values[:, spare >= 0], np.sqrt(np.outer(variances, spare[spare >= 0]))
        ends = [(inside - reach).min(axis=1), (inside + reach).max(axis=1)]
        if codes.max() > 0 and resamples:
            count = int(codes.max()) + 1
            drawn = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), size=resamples)
            times = np.ascontiguousarray(drawn.T[codes], dtype=np.float32)
            # A slope needs only the tables along the axes.
            logliks = log_likelihoods_of(
                mixtures[: 1 + 2 * stencil.centre.size], times, _REFIT_STEPS, workers
            )
            heights, found = _profiles(stencil, _between_knots(logliks), covariance)
            ends += _percentiles(found[:, heights.argmax(axis=0), np.arange(resamples)], codes, level)
        best, table = values[:, profile.argmax()], stencil.tables[0]
        alpha, share, trending = _means(mixtures[0], table, best[0], time_units)
        each = np.log(np.hstack([one.likelihood @ one.weights for one in mixtures[0]]), dtype=float)
    own = CubicSpline(grid.KNOTS, each, axis=1)(_FINE[profile.argmax()]) + table.peak[members]
    limits = np.column_stack([best, np.min(ends, axis=0), np.max(ends, axis=0)])
    return Estimate(limits, alpha, share, trending, profile, own)


def effective_clusters(clusters: Any) -> float:
    """How many clusters of equal size would be as informative (Kish's effective number)."""
    sizes = pd.Series(clusters).value_counts().to_numpy(dtype=float)
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _between_knots(values: Floats) -> Floats:
    return np.asarray(CubicSpline(grid.KNOTS, values, axis=1)(_FINE))


def _profiles(stencil: Stencil, logliks: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood at the best coefficients, as (θ, sample); and θ stacked on those coefficients."""
    slope = stencil.slope(logliks)
    best = np.tensordot(covariance, slope, 1)
    coefficients = stencil.centre[:, None, None] + np.tensordot(stencil.axes, best, 1)
    thetas = np.broadcast_to(FINE_THETAS[:, None], logliks[:1].shape)
    return logliks[0] + (slope * best).sum(axis=0) / 2, np.concatenate([thetas, coefficients])


def _percentiles(estimates: Floats, codes: Ints, level: float) -> list[Floats]:
    # Plain percentiles are too close with few or unequal clusters; these are as far out as Student's t.
    freedom = max(effective_clusters(codes) - 1, 1)
    tail = stats.norm.cdf(math.sqrt(1 + 1 / freedom) * stats.t.ppf((1 - level) / 2, freedom))
    return list(np.quantile(estimates, [tail, 1 - tail], axis=1))


def _means(mixtures: list[Mixture], table: LikelihoodTable, theta: float, time_units: Any) -> list[float]:
    """The mean α and counting share, and the share of trends. Series that are all counting error have no α."""
    weights = np.array([one.weights.reshape(one.bands, -1).sum(axis=0) for one in mixtures], dtype=float)
    shares, steady = table.shares, len(table.shares) * table.alphas.size
    cells = weights[:, :steady].reshape(len(mixtures), len(shares), -1)
    by_alpha, by_share = cells[:, np.array(shares) < 1].sum(axis=1), cells.sum(axis=2)
    means = [
        by_alpha @ table.alphas / by_alpha.sum(axis=1) * [_pace(one, table, time_units) for one in mixtures],
        by_share @ shares / by_share.sum(axis=1),
        weights[:, steady:].sum(axis=1),
    ]
    return [float(np.interp(theta, grid.THETAS, values)) for values in means]


def _pace(mixture: Mixture, table: LikelihoodTable, time_units: Any) -> float:
    """Steps per unit of time, averaged over series by their part in the mean α."""
    alphas = np.outer(np.array(table.shares) < 1, table.alphas).ravel()
    by_cell = np.tile(np.append(alphas, np.zeros(table.trending.shape[1])), mixture.bands)
    weights = mixture.weights[:, 0]
    own = mixture.likelihood @ (weights * by_cell).astype(np.float32) / (mixture.likelihood @ weights)
    return float(np.average(np.ones(own.size) / time_units, weights=own.astype(float)))
