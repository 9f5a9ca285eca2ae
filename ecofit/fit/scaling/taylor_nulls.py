"""The Taylor exponents that sampling would give with no ecology behind them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.power_law.points import Codes, Floats
from ecofit.fit.scaling.taylor_series import LARGEST_COUNT, Series, moments

NULLS = {
    "shuffled": "every value dealt at random among the series, so that they differ by chance alone",
    "poisson": "counts scattered at random about each series' own mean",
}
_REPLICATES_A_TASK = 50
_SIMULATED_VALUES, _BISECTIONS = 60_000, 9


def null_tasks(series: Series, min_present: int, simulations: int, seed: list[int]) -> list[tuple[Any, ...]]:
    """Arguments for ``null_exponents``. The Poisson null applies to counts only."""
    return [
        (
            null,
            series.values,
            series.lengths,
            min_present,
            min(_REPLICATES_A_TASK, simulations - first),
            [*seed, kind, first],
        )
        for kind, null in enumerate(list(NULLS)[: 1 + series.counts])
        for first in range(0, simulations, _REPLICATES_A_TASK)
    ]


def null_exponents(
    null: str, values: Floats, lengths: Codes, min_present: int, replicates: int, seed: list[int]
) -> tuple[str, list[float]]:
    rng, means = np.random.default_rng(seed), np.repeat(moments(values, lengths)[0], lengths)
    exponents = []
    for _ in range(replicates):
        drawn = rng.permutation(values) if null == "shuffled" else rng.poisson(means).astype(float)
        mean, variance, present = moments(drawn, lengths)
        usable = (variance > 0) & (present >= min_present)
        exponents.append(_slope(np.log(mean[usable]), np.log(variance[usable])))
    return null, exponents


def null_table(exponent: float, simulated: list[tuple[str, list[float]]], level: float) -> pd.DataFrame:
    """Each null's median exponent, its central range, and the two-sided p-value of the observed one."""
    rows = {}
    for null in NULLS:
        draws = np.array([value for name, values in simulated if name == null for value in values])
        if (draws := draws[~np.isnan(draws)]).size:
            tail = min((draws <= exponent).sum(), (draws >= exponent).sum())
            p_value = min(2 * (1 + tail) / (1 + draws.size), 1)
            rows[null] = [*np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2]), p_value]
    index = pd.Index(list(rows), name="null")
    return pd.DataFrame(list(rows.values()), index, ["exponent", "lower", "upper", "p_value"], dtype=float)


def sampled_exponent(
    points: pd.DataFrame, exponent: float, *, counts: bool, min_present: int, seed: int
) -> float:
    """The exponent that series like these would show if true abundances followed ``exponent``.

    True abundances are gamma about each series' mean, and with ``counts`` are Poisson-sampled. The
    coefficient is the one at which the simulated variances are as large as the observed ones.
    """
    copies = int(np.clip(_SIMULATED_VALUES // points["samples"].sum(), 1, 200))
    lengths, true_mean = (np.tile(points[name].to_numpy(), copies) for name in ("samples", "mean"))
    means, centre = np.repeat(true_mean, lengths), np.log(true_mean).mean()
    target = np.log(points["variance"] / points["mean"] ** 2).mean()

    def logged_moments(log_cv_squared: float) -> tuple[Floats, Floats]:
        rng = np.random.default_rng(seed)
        cv_squared = np.exp(np.clip(log_cv_squared + (exponent - 2) * (np.log(means) - centre), -40, 3))
        drawn = rng.gamma(1 / cv_squared, means * cv_squared)
        if counts:
            drawn = rng.poisson(np.minimum(drawn, LARGEST_COUNT)).astype(float)
        mean, variance, present = moments(drawn, lengths)
        usable = (variance > 0) & (present >= min_present)
        return np.log(mean[usable]), np.log(variance[usable])

    low, high = target - 8, target + 3
    for _ in range(_BISECTIONS):
        log_mean, log_variance = logged_moments(middle := (low + high) / 2)
        too_small = log_mean.size and (log_variance - 2 * log_mean).mean() < target
        low, high = (middle, high) if too_small else (low, middle)
    return _slope(log_mean, log_variance)


def _slope(x: Floats, y: Floats) -> float:
    if x.size < 3 or np.ptp(x) < 1e-9:
        return math.nan
    centred = x - x.mean()
    return float(centred @ y / (centred @ centred))
