"""Studentised bootstrap intervals for one community, from resampling whole sampling times.

Plain percentile intervals for a ratio to a standard deviation are far too narrow with a dozen years.
Dividing each resample by its own standard error, from the influence function, mends most of that. The limits are
then widened to span those from ``lognormal``, which allow for skew and autocorrelation.
"""

from __future__ import annotations

import numpy as np

from ecofit.fit.temporal.lognormal import simulated_limits
from ecofit.fit.temporal.measures import MEASURES, Floats, variance

_CELLS_AT_ONCE = 500_000
_ON_OWN_SCALE = np.array([name == "summed_covariance" for name in MEASURES])
# Variances come from differences of sums here, so their rounding error is larger than in the estimate.
_NO_VARIANCE = 1e-10


def intervals(
    abundance: Floats, *, resamples: int, block: int, level: float, rng: np.random.Generator
) -> Floats:
    """Lower and upper limits, one row for each of ``MEASURES``. ``block`` successive times move together."""
    times = len(abundance)
    unit = abundance.sum(axis=1).mean()
    scaled = abundance / unit
    evenly = np.full((1, times), 1 / times)
    estimate, error = (part[0] for part in _studentised(scaled, evenly, evenly, block))
    at_once = max(_CELLS_AT_ONCE // max(abundance.shape), 1)
    pivots = []
    for done in range(0, resamples, at_once):
        weights, starts = _resample(times, min(at_once, resamples - done), block, rng)
        values, errors = _studentised(scaled, weights, starts, block)
        with np.errstate(divide="ignore", invalid="ignore"):
            pivots.append((values - estimate) / errors)
    limits = np.full((len(MEASURES), 2), np.nan)
    for row, pivot in enumerate(np.concatenate(pivots).T):
        usable = pivot[np.isfinite(pivot)]
        if error[row] >= _NO_VARIANCE and usable.size > resamples / 2:
            limits[row] = estimate[row] - _outer_quantiles(usable, level)[::-1] * error[row]
    with np.errstate(over="ignore"):
        limits = np.where(_ON_OWN_SCALE[:, None], limits, np.exp(limits))
    if np.isfinite(limits).any():
        lower, upper = simulated_limits(scaled, level, rng).T
        spanned = np.column_stack([np.fmin(limits[:, 0], lower), np.fmax(limits[:, 1], upper)])
        limits = np.where(np.isnan(limits), np.nan, spanned)
    limits[MEASURES.index("total")] *= unit
    limits[[MEASURES.index("summed_variance"), MEASURES.index("summed_covariance")]] *= unit**2
    limits[MEASURES.index("synchrony")] = limits[MEASURES.index("synchrony")].clip(max=1)
    return limits


def _outer_quantiles(pivots: Floats, level: float) -> Floats:
    """The wider of the symmetric and the equal-tailed limits: alone, each misses too often in short series."""
    reach = np.quantile(np.abs(pivots), level)
    low, high = np.quantile(pivots, [(1 - level) / 2, (1 + level) / 2])
    return np.array([min(low, -reach), max(high, reach)])


def _resample(times: int, count: int, block: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Each time's share of each resample, and of its blocks' starts. Blocks wrap round to the first time."""
    starts = rng.integers(times, size=(count, -(-times // block)))
    drawn = (starts[:, :, None] + np.arange(block)).reshape(count, -1)[:, :times] % times

    def shares(chosen: np.ndarray) -> Floats:
        cells = chosen + times * np.arange(count)[:, None]
        return np.bincount(cells.ravel(), minlength=count * times).reshape(count, times) / chosen.shape[1]

    return shares(drawn), shares(starts)


def _studentised(abundance: Floats, weights: Floats, starts: Floats, block: int) -> tuple[Floats, Floats]:
    """Each resample's measures, in logarithms where they are positive, and their standard errors."""
    times = len(abundance)
    unbiased = times / (times - 1)
    centred = (abundance - abundance.mean(axis=0)) * (variance(abundance) > 0)
    shift = weights @ centred
    means = abundance.mean(axis=0) + shift
    variances = weights @ centred**2 - shift**2
    varying = variances > _NO_VARIANCE * (centred**2).mean(axis=0)
    deviations = np.sqrt(np.where(varying, variances, 0))
    inverse = np.divide(1, deviations, out=np.zeros_like(deviations), where=varying)

    def squares(factor: Floats) -> Floats:
        """Σ factor·(abundance − mean)² over species, for each resample and time."""
        return factor @ (centred**2).T - 2 * (factor * shift) @ centred.T + _sums(factor * shift**2)

    total, summed = _sums(means), _sums(deviations**2)
    departure = centred.sum(axis=1) - _sums(shift)
    total_variance = _sums(weights * departure**2)
    total_variance[total_variance <= _NO_VARIANCE * (centred.sum(axis=1) ** 2).mean()] = np.nan
    own_squares = squares(np.ones_like(shift))
    summed_stability = _sums(means * inverse)
    with np.errstate(divide="ignore", invalid="ignore"):
        total_share = departure**2 / total_variance
        # Each pair is a measure and its influence function, up to a constant.
        pairs = [
            (np.log(total / np.sqrt(unbiased * total_variance)), departure / total - total_share / 2),
            (
                np.log(summed_stability / _sums(varying) / np.sqrt(unbiased)),
                (inverse @ centred.T - squares(means * inverse**3) / 2) / summed_stability,
            ),
            (np.log(total), departure / total),
            (np.log(unbiased * summed), own_squares / summed),
            (unbiased * (total_variance - summed), unbiased * (departure**2 - own_squares)),
            (
                np.log(total_variance / _sums(deviations) ** 2),
                total_share - squares(inverse) / _sums(deviations),
            ),
            (np.log(total_variance / summed), total_share - own_squares / summed),
        ]
        # The influences of times that move together are averaged first, so the errors allow for their likeness.
        runs = [sum(np.roll(pull, -lag, axis=1) for lag in range(block)) / block for _, pull in pairs]
        errors = [_sums(starts * (run - _sums(starts * run)) ** 2) * block / times for run in runs]
    return np.hstack([value for value, _ in pairs]), np.sqrt(np.hstack(errors))


def _sums(values: np.ndarray) -> Floats:
    return np.asarray(values.sum(axis=1, keepdims=True), dtype=float)
