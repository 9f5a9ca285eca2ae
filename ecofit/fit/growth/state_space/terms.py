"""The pieces of the state-space likelihood, as negative log densities with their derivatives.

The state x is log abundance less a centre. Parameters travel as one array, indexed by the names below,
that holds θ, α, ln K less the centre, σ², τ² and r. For whole-number counts τ² is 1/dispersion.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from numba import njit

from ecofit.load.census.records import Floats

THETA, ALPHA, LOG_K, SIGMA, TAU, RATE = range(6)
PARAMETER_COUNT = 6

# No fastmath: its rounding differs between freshly compiled and cached code, and a sampler would amplify that.
compiled = njit(cache=True, nogil=True, error_model="numpy")


class Observations(NamedTuple):
    """One series, with an entry for every time step from its first census to its last.

    ``log_count`` is centred, NaN where there was no census, and that of a count of 1 where the count
    was 0. ``count`` is -1 under lognormal error. ``known_variance`` is added to τ². ``guess`` is a rough
    path with no gaps. ``scale`` is the size of a typical step, and ``spread`` that of the whole path.
    No state worth following lies outside ``lowest`` to ``highest``.
    """

    log_count: Floats
    count: Floats  # type: ignore[assignment]
    known_variance: Floats
    guess: Floats
    stationary: bool
    scale: float
    spread: float
    lowest: float
    highest: float


@compiled
def bend(distance: float, theta: float) -> tuple[float, float, float]:
    """exp(θd), its integral h from 0 to d, and the integral of h."""
    z = min(theta * distance, 100.0)
    if abs(z) < 0.01:
        well = distance**2 * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720))))
        pull = distance + theta * well
        return 1 + theta * pull, pull, well
    power = math.exp(z)
    inverse = 1 / theta
    pull = (power - 1) * inverse
    return power, pull, (pull - distance) * inverse


@compiled
def _stirling_error(inverse: float) -> float:
    """ln Γ(a) less Stirling's formula, at a = 1/``inverse``."""
    if inverse < 0.05:
        return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))
    a = 1 / inverse
    return math.lgamma(a) - (a - 0.5) * math.log(a) + a - 0.5 * math.log(2 * math.pi)


@compiled
def misfit(count: float, excess: float, variance: float) -> tuple[float, float, float, float]:
    """A census's cost, less ``misfit_constant``, and its first three derivatives in the state.

    ``excess`` is the state less the log count. Writing the negative binomial around its own peak keeps
    it accurate for huge counts, and down to the Poisson limit.
    """
    if count < 0:
        precision = 1 / variance
        return 0.5 * excess**2 * precision, excess * precision, precision, 0.0
    mean = max(count, 1.0) * math.exp(min(excess, 100.0))
    damping = 1 / (1 + variance * mean)
    log_ratio = math.log1p(variance * (mean - count) / (1 + variance * count))
    curvature = mean * (1 + variance * count) * damping**2
    cost = (count + 1 / variance) * log_ratio - count * excess
    return cost, (mean - count) * damping, curvature, curvature * (2 * damping - 1)


@compiled
def misfit_constant(count: float, variance: float) -> float:
    if count < 0:
        return 0.5 * math.log(2 * math.pi * variance)
    if count == 0:
        return 0.0
    inflation = 1 + variance * count
    rough = 0.5 * math.log(2 * math.pi * count * inflation)
    return (
        rough + _stirling_error(1 / count) + _stirling_error(variance) - _stirling_error(variance / inflation)
    )


@compiled
def misfit_scores(count: float, excess: float, variance: float) -> tuple[float, float, float]:
    """The derivatives in ln ``variance`` of the first three values of ``misfit``."""
    if count < 0:
        precision = 1 / variance
        return -0.5 * excess**2 * precision, -excess * precision, -precision
    mean = max(count, 1.0) * math.exp(min(excess, 100.0))
    damping = 1 / (1 + variance * mean)
    log_ratio = math.log1p(variance * (mean - count) / (1 + variance * count))
    slope = (mean - count) * damping
    curvature = variance * mean * damping**2 * (count - 2 * mean * (1 + variance * count) * damping)
    return slope - log_ratio / variance, -variance * mean * damping * slope, curvature


@compiled
def misfit_constant_score(count: float, variance: float) -> float:
    if count < 0:
        return 0.5
    return (misfit_constant(count, variance * 1.0001) - misfit_constant(count, variance / 1.0001)) / 1.9999e-4


@compiled
def start_variance(parameters: Floats) -> float:
    """The variance of the state around ln K, to first order."""
    return parameters[SIGMA] / (parameters[ALPHA] * (2 - parameters[ALPHA]))


@compiled
def start_constant(parameters: Floats) -> float:
    """With the third value of ``bend`` over ``start_variance``, the cost of a stationary first state."""
    variance = start_variance(parameters)
    return 0.5 * math.log(2 * math.pi * variance) + _stirling_error(parameters[THETA] ** 2 * variance)


@compiled
def add_start_scores(
    gradient: Floats, parameters: Floats, state: float, weight: float, shift: float, spread: float
) -> None:
    """Add the gradient of ``weight`` × the start's cost + ``shift`` × its slope + ``spread`` × its curvature."""
    theta, alpha, variance = parameters[THETA], parameters[ALPHA], start_variance(parameters)
    distance = state - parameters[LOG_K]
    power, pull, well = bend(distance, theta)
    pull_by_theta = distance * pull - well
    near_zero = abs(theta * distance) < 1e-4
    well_by_theta = distance**3 / 6 if near_zero else (pull_by_theta - well) / theta
    skew = theta**2 * variance + 1e-12
    error_slope = (_stirling_error(skew * 1.0001) - _stirling_error(skew * 0.9999)) / (2e-4 * skew)
    gradient[THETA] += (weight * well_by_theta + shift * pull_by_theta + spread * distance * power) / variance
    gradient[THETA] += weight * error_slope * 2 * theta * variance
    gradient[LOG_K] -= (weight * pull + shift * power + spread * theta * power) / variance
    by_log_variance = weight * (0.5 + error_slope * skew)
    by_log_variance -= (weight * well + shift * pull + spread * power) / variance
    gradient[SIGMA] += by_log_variance / parameters[SIGMA]
    gradient[ALPHA] += by_log_variance * (1 / (2 - alpha) - 1 / alpha)
