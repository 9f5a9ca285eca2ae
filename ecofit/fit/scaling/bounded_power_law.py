"""Maximum likelihood for masses that follow a power law between two limits (Edwards et al. 2017)."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exprel, ndtri

from ecofit.fit.power_law.points import Floats

_STEEPEST = 1e9


def fit_bounded_power_law(masses: Floats, level: float) -> tuple[tuple[float, float, float], float]:
    """The exponent of numbers per logarithmic class with its profile interval, and the log-likelihood.

    The limits are the smallest and largest mass. Between them ln mass is exponential, with this exponent.
    """
    logs = np.log(masses)
    span = float(np.ptp(logs))
    position = float(logs.mean() - logs.min()) / span

    def loglik(tilt: float) -> float:
        return masses.size * (tilt * position - _log_area(tilt))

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


def share_below(mass: Floats, smallest: float, largest: float, exponent: float) -> Floats:
    span = math.log(largest / smallest)
    positions = np.clip(np.log(mass / smallest) / span, 0, 1)
    tilt = exponent * span
    return np.array([part * math.exp(_log_area(tilt * part) - _log_area(tilt)) for part in positions])


def _log_area(tilt: float) -> float:
    """ln of the integral of exp(tilt·x) from 0 to 1."""
    return max(tilt, 0) + math.log(exprel(-abs(tilt)))
