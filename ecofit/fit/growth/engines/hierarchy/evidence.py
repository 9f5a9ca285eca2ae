"""What each series says about its own θ, α and counting share, with everything else integrated out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from ecofit.fit.growth.engines.hierarchy.kernel import NODES, Singles
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.likelihood_table import LikelihoodTable
from ecofit.load.census.records import Floats, Ints

BANDS = 3
# The prior median of the odds that a series is a trend, with no K.
USUAL_TREND_ODDS = 0.1

_LEAST_LOG_LIKELIHOOD = -30.0
_SCALE_ROUNDS = 10


class Evidence(NamedTuple):
    """``likelihood`` is (series, node, cell), relative to each series' best.

    ``group`` and ``band`` are each series'. ``band_noise`` is each band's mean log noise scale, less that of
    all series. ``log_alpha`` and ``share`` are each cell's but the last, which stands for a steady trend and
    is the same at every θ.
    """

    likelihood: Singles
    group: Ints
    band: Ints
    band_noise: Floats
    log_alpha: Floats
    share: Floats


def gather_evidence(table: LikelihoodTable, group: Ints) -> Evidence:
    first_blocks = np.searchsorted(table.owner, np.arange(group.size))
    weight, log_noise = _weigh_scales(table, group)
    by_theta = [np.add.reduceat(layer * weight[:, None], first_blocks) for layer in table.likelihood]
    trend = np.add.reduceat(table.trending.mean(axis=1) * weight, first_blocks)
    logs = np.log(np.stack([np.column_stack([layer, trend]) for layer in by_theta], axis=1) + 1e-300)
    logs = np.maximum(logs - logs.max(axis=(1, 2), keepdims=True), _LEAST_LOG_LIKELIHOOD)
    wanted = np.clip(np.arcsinh(NODES / grid.BEND), *grid.KNOTS[[0, -1]])
    likelihood = np.empty((group.size, NODES.size, logs.shape[2]), dtype=np.float32)
    for series, own in enumerate(logs):
        # Unlike a cubic spline, Akima's does not swing where a likelihood falls to its floor.
        likelihood[series] = np.exp(Akima1DInterpolator(grid.KNOTS, own)(wanted))

    band = np.searchsorted(np.quantile(log_noise, np.arange(1, BANDS) / BANDS), log_noise)
    departures = np.bincount(band, log_noise - log_noise.mean(), BANDS)
    return Evidence(
        likelihood=likelihood,
        group=group,
        band=band,
        band_noise=departures / np.maximum(np.bincount(band, minlength=BANDS), 1),
        log_alpha=np.tile(np.log(table.alphas), len(table.shares)),
        share=np.repeat(table.shares, grid.ALPHAS.size),
    )


def _weigh_scales(table: LikelihoodTable, group: Ints) -> tuple[Floats, Floats]:
    """Each block's prior weight, and each series' expected log noise scale.

    A series fixes its own noise scale closely, so the distribution of scales in each group is not sampled but
    estimated beforehand, by expectation-maximisation.
    """
    overall = table.likelihood.mean(axis=(0, 2), dtype=float) + USUAL_TREND_ODDS * table.trending.mean(axis=1)
    rung = table.rung - table.rung.min()
    place = group[table.owner] * (rung.max() + 1) + rung
    weight = np.ones(rung.size)
    for _ in range(_SCALE_ROUNDS):
        chance = overall * weight
        chance /= np.bincount(table.owner, chance)[table.owner]
        # One imaginary series at every scale keeps a small group from being overfitted.
        weight = np.bincount(place, chance)[place] + 1
    return weight, np.asarray(grid.SCALE_STEP * np.bincount(table.owner, chance * table.rung), dtype=float)
