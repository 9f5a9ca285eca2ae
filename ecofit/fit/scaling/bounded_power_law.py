"""Maximum likelihood for masses that follow a power law between two limits (Edwards et al. 2017)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exprel, ndtri

from ecofit.errors import InputError
from ecofit.fit.power_law.points import Floats

_STEEPEST = 1e9
_STEEPEST_BINNED = 100


def fit_bounded_power_law(masses: Floats, level: float) -> tuple[tuple[float, float, float], float]:
    """The exponent of numbers per logarithmic class with its profile interval, and the log-likelihood.

    The limits are the smallest and largest mass. Between them ln mass is exponential, with this exponent.
    """
    logs = np.log(masses)
    span = float(np.ptp(logs))
    position = float(logs.mean() - logs.min()) / span

    def loglik(tilt: float) -> float:
        return float(masses.size * (tilt * position - _log_area(tilt)))

    reach = 2 / min(position, 1 - position)
    best = float(
        minimize_scalar(lambda tilt: -loglik(tilt), bounds=(-reach, reach), options={"xatol": 1e-9}).x
    )
    threshold = loglik(best) - ndtri((1 + level) / 2) ** 2 / 2
    lower, upper = (
        brentq(lambda tilt: loglik(tilt) - threshold, best, end) for end in (-_STEEPEST, _STEEPEST)
    )
    return (best / span, lower / span, upper / span), loglik(best) - masses.size * math.log(span) - float(
        logs.sum()
    )


def fit_binned_power_law(
    lower: Floats, upper: Floats, counts: Floats, level: float
) -> tuple[tuple[float, float, float], float]:
    """The same for counts in classes, which may overlap (Edwards et al. 2020).

    The limits are the outermost bounds, and each individual adds the log of its class's probability.
    """
    ends = lower.min(), upper.max()

    def loglik(exponent: float) -> float:
        return float(counts @ (log_weight(lower, upper, exponent) - log_weight(*ends, exponent)))

    reach = (-_STEEPEST_BINNED, _STEEPEST_BINNED)
    best = float(minimize_scalar(lambda exponent: -loglik(exponent), bounds=reach, options={"xatol": 1e-9}).x)
    threshold = loglik(best) - ndtri((1 + level) / 2) ** 2 / 2
    if max(map(loglik, reach)) >= threshold:
        raise InputError(
            "These classes set no limit on the exponent. Give narrower classes, or more individuals."
        )
    least, most = (brentq(lambda exponent: loglik(exponent) - threshold, best, end) for end in reach)
    return (best, least, most), loglik(best)


def log_weight(lower: Any, upper: Any, exponent: float) -> Any:
    """ln of the integral of mass^exponent over ln mass, from ``lower`` to ``upper``."""
    span = np.log(upper / lower)
    return exponent * np.log(lower) + np.log(span) + _log_area(exponent * span)


def _log_area(tilt: Any) -> Any:
    """ln of the integral of exp(tilt·x) from 0 to 1."""
    return np.maximum(tilt, 0) + np.log(exprel(-np.abs(tilt)))
