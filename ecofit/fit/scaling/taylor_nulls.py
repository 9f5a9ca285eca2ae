"""The Taylor exponents that sampling would give with no ecology behind them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.power_law.points import Codes, Floats
from ecofit.fit.scaling.taylor_series import Series, moments

NULLS = {
    "shuffled": "every value dealt at random among the series, so that they differ by chance alone",
    "poisson": "counts scattered at random about each series' own mean",
}
_REPLICATES_A_TASK = 50
_LARGEST_POISSON_MEAN = 1e15


def null_tasks(series: Series, min_present: int, simulations: int, seed: list[int]) -> list[tuple[Any, ...]]:
    """Arguments for ``null_exponents``. The Poisson null applies to counts only."""
    counts = not (series.values % 1).any() and series.values.max() < _LARGEST_POISSON_MEAN
    return [
        (
            null,
            series.values,
            series.lengths,
            min_present,
            min(_REPLICATES_A_TASK, simulations - first),
            [*seed, kind, first],
        )
        for kind, null in enumerate(list(NULLS)[: 1 + counts])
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


def _slope(x: Floats, y: Floats) -> float:
    if x.size < 3 or np.ptp(x) < 1e-9:
        return math.nan
    centred = x - x.mean()
    return float(centred @ y / (centred @ centred))
