"""Intervals from simulated communities like the one observed, but lognormal and with a memory.

Resampling cannot show a boom that the record happened to miss, nor that successive times are alike. Both make a
community look steadier, and better measured, than it is.
"""

from __future__ import annotations

import numpy as np

from ecofit.fit.temporal.measures import MEASURES, Floats, variance

_RECORDS, _CELLS_AT_ONCE = 300, 500_000
_MOST_MEMORY = 0.9
_TOTAL, _SUMMED, _COVARIANCE = (
    MEASURES.index(name) for name in ("total", "summed_variance", "summed_covariance")
)


@np.errstate(all="ignore")
def simulated_limits(abundance: Floats, level: float, rng: np.random.Generator) -> Floats:
    """Lower and upper limits, one row for each of ``MEASURES``."""
    times, varies = len(abundance), variance(abundance) > 0
    steady = abundance[:, ~varies].mean(axis=0).sum()
    # In order of abundance, so that the order of the columns does not matter.
    moving = abundance[:, varies][:, np.argsort(abundance[:, varies].mean(axis=0), kind="stable")]
    means, memory = moving.mean(axis=0), _memory(moving)
    lags = np.arange(1, times)
    seen = 1 - 2 * ((times - lags) * memory**lags).sum() / (times * (times - 1))
    spread = np.sqrt(np.log1p(variance(moving) / seen / means**2))
    scores = (moving - means) / moving.std(axis=0) / np.sqrt(times)
    loadings = spread * np.linalg.qr(scores, mode="r")

    covariance = np.outer(means, means) * np.expm1(loadings.T @ loadings)
    truth = _measures(means, covariance.diagonal(), covariance.sum(), steady)
    at_once, parts = max(_CELLS_AT_ONCE // moving.size, 1), []
    for done in range(0, _RECORDS, at_once):
        noise = rng.standard_normal((times, min(at_once, _RECORDS - done), len(loadings)))
        for time in range(1, times):
            noise[time] = memory * noise[time - 1] + np.sqrt(1 - memory**2) * noise[time]
        parts.append(_measures_of(means * np.exp(noise @ loadings - spread**2 / 2), steady))
    found, estimate = np.concatenate(parts), _measures_of(moving, steady)

    tails = [(1 + level) / 2, (1 - level) / 2]
    limits = estimate[:, None] * np.exp(-np.quantile(np.log(found / truth), tails, axis=0).T)
    # These two are not in proportion to their errors, which are measured against something that is.
    for row, units in ((_TOTAL, _total_units), (_COVARIANCE, _covariance_units)):
        errors = (found - truth)[:, [row]] / units(found)
        ends = estimate[row] - np.quantile(errors, tails, axis=0) * units(estimate)
        limits[row] = ends.min(), ends.max()
    limits[_TOTAL] = limits[_TOTAL].clip(min=0)
    return np.asarray(limits)


def _memory(abundance: Floats) -> float:
    """The lag-one autocorrelation of the total or of the average species, whichever is more.

    Its bias is taken out, and half a standard error added, since intervals fail just when it is underestimated.
    """
    times = len(abundance)
    series = np.column_stack([abundance.sum(axis=1), abundance])
    series -= series.mean(axis=0)
    total, *species = (series[1:] * series[:-1]).sum(axis=0) / (series**2).sum(axis=0)
    found = np.fmax(total, np.mean(species))
    return float(np.clip((times * found + 1) / (times - 4) + 0.5 / np.sqrt(times), 0, _MOST_MEMORY))


def _measures_of(records: Floats, steady: float) -> Floats:
    """Time is the first axis, and species the last."""
    total_variance = records.sum(axis=-1).var(axis=0, ddof=1)
    return _measures(records.mean(axis=0), records.var(axis=0, ddof=1), total_variance, steady)


def _measures(means: Floats, variances: Floats, total_variance: Floats, steady: float) -> Floats:
    total, summed, deviations = means.sum(axis=-1) + steady, variances.sum(axis=-1), np.sqrt(variances)
    values = [total / np.sqrt(total_variance), (means / deviations).mean(axis=-1), total, summed]
    values += [
        total_variance - summed,
        total_variance / deviations.sum(axis=-1) ** 2,
        total_variance / summed,
    ]
    return np.stack(values, axis=-1)


def _total_units(measures: Floats) -> Floats:
    return measures[..., [_TOTAL]] / measures[..., [MEASURES.index("stability")]]


def _covariance_units(measures: Floats) -> Floats:
    """It is the difference of the total's variance and the summed variance, and either may set its error."""
    summed = measures[..., _SUMMED]
    return np.stack([summed, summed + measures[..., _COVARIANCE]], axis=-1)
