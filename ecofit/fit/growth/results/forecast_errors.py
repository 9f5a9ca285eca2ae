"""Residuals where the true abundances are unknown: each count against its forecast from the counts before."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ecofit.fit.growth.likelihoods.time_steps import Counting, Steps
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.results.residuals import doubts_of_residuals
from ecofit.load.census.records import Census, Floats, Ints

# The variance of a state that nothing foretells.
_UNKNOWN = 1e6


def doubts_of_forecasts(
    model: GrowthModel, census: Census, steps: Steps, values: Values, counting: Counting | None
) -> dict[str, Any]:
    whole = counting is not None and counting.keeps_zeros
    origins, ends, errors = forecast_errors(model, steps, values, whole=whole)
    centred = errors - errors.mean() if errors.size else errors
    doubts = doubts_of_residuals(census, steps.time[origins], centred, origins[1:] == ends[:-1])
    # Small counts are far from normal even when the model is right.
    return {"autocorrelated": doubts.get("autocorrelated")} if whole else doubts


@np.errstate(all="ignore")
def forecast_errors(
    model: GrowthModel, steps: Steps, values: Values, *, whole: bool
) -> tuple[Ints, Ints, Floats]:
    """By an extended Kalman filter: where each forecast starts and ends among the steps, and its error in SDs."""
    size, counted = model._lags + 1, ~np.isnan(steps.count)
    logs = np.log(steps.count + 0.5) if whole else steps.guess
    error = steps.known_variance + values.get("tau", 0) ** 2 + 1e-12 * steps.scale**2
    if whole:
        error = 1 / (steps.count + 0.5) + 1 / values.get("dispersion", np.inf)
    process = np.where(steps.skipped, _UNKNOWN, values["sigma"] ** 2 * steps.noise_weights(model, values))
    mean = logs[:size][::-1].copy()
    mean, covariance = np.where(np.isnan(mean), steps.guess[:size][::-1], mean), np.eye(size)
    covariance *= np.where(counted, error, steps.scale**2)[:size][::-1]
    move, origin, found = np.eye(size, k=-1), size - 1, []
    for step, at in enumerate(range(size, steps.guess.size)):
        inputs = {name: column[step] for name, column in steps.inputs.items()}
        growth, slopes, _ = flow.step(model, values, list(mean), inputs, steps.duration[step])
        kept = max(1 - steps.removals[step] * np.exp(-mean[0] - growth), 0.01)
        move[0] = (np.eye(size)[0] + slopes) / kept
        mean, covariance = np.append(mean[0] + growth + math.log(kept), mean[:-1]), move @ covariance @ move.T
        covariance[0, 0] += process[step] / kept**2
        if counted[at]:
            surprise, variance = logs[at] - mean[0], covariance[0, 0] + error[at]
            if variance < _UNKNOWN / 100:
                found.append((origin, at, surprise / np.sqrt(variance)))
            gain, origin = covariance[0] / variance, at
            mean, covariance = mean + gain * surprise, covariance - np.outer(gain, covariance[0])
    origins, ends, errors = np.reshape(found, (-1, 3)).T
    return origins.astype(np.int64), ends.astype(np.int64), errors
