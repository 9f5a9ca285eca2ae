"""One series and its priors as the two arrays that the sampler's kernels read.

``series`` has a column for each transition or, with counting error, for each time step. Abundances are
natural logs less ``Target.centre``, which leaves the sampler the same task in any units.
"""

from __future__ import annotations

import math

import numpy as np

from ecofit.fit.growth.engines.posterior.target import Target
from ecofit.fit.growth.state_space.terms import ALPHA, LOG_K, PARAMETER_COUNT, RATE, SIGMA, TAU, THETA
from ecofit.load.census.records import Floats

SLOTS = {
    "theta": THETA,
    "alpha": ALPHA,
    "K": LOG_K,
    "sigma": SIGMA,
    "tau": TAU,
    "dispersion": TAU,
    "rate": RATE,
}

# Rows of ``series``. With exact counts ROUGH is the log abundance, and GROWTH the only other row. Otherwise
# ROUGH is a guess at it, whose variance is about ROUGH_VARIANCE + τ², or infinite where there was no count.
# The last three rows are as in ``state_space.terms.Observations``.
ROUGH, GROWTH, ROUGH_VARIANCE, LOG_COUNT, COUNT, KNOWN_VARIANCE = range(6)

# Rows of ``settings``, whose columns are the parameters. PLACE is the index among the free coordinates, or
# −1 for a parameter fixed at its MEAN. The last two rows hold the entries named below.
PLACE, MEAN, SD, OPTIONS, SCALES = range(5)
FREE_COUNT, STATE_COUNT, STATIONARY, LOOSE_NOISE = range(4)
LOG_NOISE, SPREAD, MEAN_GROWTH, TYPICAL_VARIANCE = range(4)

# A log-scale prior narrower than this shapes the posterior more than the data are likely to.
_LOOSE_SD = 0.4


def arrays(target: Target) -> dict[str, Floats]:
    series = _time_steps(target) if target.choice.observation_error else _transitions(target)
    settings = np.zeros((SCALES + 1, PARAMETER_COUNT))
    settings[PLACE], settings[SD] = -1, np.inf
    settings[MEAN, THETA] = target.choice.theta or 0.0
    for place, name in enumerate(target.free):
        mean, sd = target.priors._normal("tau" if name == "dispersion" else name)
        settings[[PLACE, MEAN, SD], SLOTS[name]] = place, mean - target.centre * (name == "K"), sd

    sds, spread = settings[SD], max(series[ROUGH].std(), 1e-9)
    settings[OPTIONS, FREE_COUNT] = len(target.free)
    settings[OPTIONS, STATE_COUNT] = series.shape[1] * target.choice.observation_error
    settings[OPTIONS, STATIONARY] = target.choice.stationary
    settings[OPTIONS, LOOSE_NOISE] = min(sds[SIGMA], sds[TAU]) > _LOOSE_SD

    log_noise = math.log(series[GROWTH].std() + 1e-9)
    reach = settings[MEAN, SIGMA] + np.array([-4, 4]) * sds[SIGMA]
    settings[SCALES, LOG_NOISE], settings[SCALES, SPREAD] = np.clip(log_noise, *reach), spread
    settings[SCALES, MEAN_GROWTH] = series[GROWTH].mean()
    if target.choice.observation_error:
        variances = series[ROUGH_VARIANCE]
        settings[SCALES, TYPICAL_VARIANCE] = np.median(variances[np.isfinite(variances)])
    return {"series": series, "settings": settings}


def coordinate_count(settings: Floats) -> int:
    return int(settings[OPTIONS, FREE_COUNT] + settings[OPTIONS, STATE_COUNT])


def _transitions(target: Target) -> Floats:
    transitions = target.transitions
    return np.array([transitions.log_abundance - target.centre, transitions.growth])


def _time_steps(target: Target) -> Floats:
    data, at = target.problem.data, target.counted_at
    rough, variance = data.log_count[at], np.full(data.count.size, np.inf)
    if target.choice.observation == "lognormal":
        variance[at] = data.known_variance[at]
    else:
        # A zero is matched to the slope and curvature of its likelihood at a mean of 1/2.
        zero = data.count[at] == 0
        rough = rough + zero * (math.log(0.5) - 1)
        variance[at] = 1 / np.where(zero, 0.5, data.count[at])
    rough = np.interp(np.arange(variance.size), at, rough)
    growth = np.diff(rough, append=rough[-1])
    return np.array([rough, growth, variance, data.log_count, data.count, data.known_variance])
