"""Probabilities of counts that are Poisson samples of a lognormal, which may be shifted.

The Poisson mean is λ = K − shift, where ln K is normal, and a shift of zero gives the
Poisson-lognormal. The integrand over t = ln λ is smooth and has one peak, so the trapezoid rule,
centred on that peak and scaled to it, converges geometrically.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ecofit.core.compiling import compiled

_STEP_IN_WIDTHS = 0.65
_LONGEST_STEP = 0.25
_NEGLIGIBLE = 27.0
_MOST_NODES = 20_000
_MOST_ITERATIONS = 200
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled()
def log_probabilities(
    counts: NDArray[np.float64], mu: float, sigma: float, log_shift: float
) -> NDArray[np.float64]:
    """ln P(count | count > 0) for each of ``counts``. ``log_shift`` is −∞ for no shift."""
    log_seen = _log_integral(0.0, mu, sigma, log_shift)[0]
    result = np.empty(counts.size)
    for index in range(counts.size):
        result[index] = _log_integral(counts[index], mu, sigma, log_shift)[0] - log_seen
    return result


@compiled()
def expansion(
    counts: NDArray[np.float64], species: NDArray[np.float64], mu: float, sigma: float
) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
    """The Poisson-lognormal's log-likelihood, with its gradient and Hessian in μ and ln σ."""
    loglik, gradient, hessian = 0.0, np.zeros(2), np.zeros((2, 2))
    richness = 0.0
    for index in range(counts.size + 1):
        # The last term conditions every species on having been found.
        count, weight = (counts[index], species[index]) if index < counts.size else (0.0, -richness)
        value, z1, z2, z3, z4 = _log_integral(count, mu, sigma, -math.inf)
        richness += weight
        loglik += weight * value
        gradient[0] += weight * z1 / sigma
        gradient[1] += weight * (z2 - 1)
        hessian[0, 0] += weight * (z2 - z1 * z1 - 1) / (sigma * sigma)
        hessian[0, 1] += weight * (z3 - z1 * z2 - 2 * z1) / sigma
        hessian[1, 1] += weight * (z4 - z2 * z2 - 2 * z2)
    hessian[1, 0] = hessian[0, 1]
    return loglik, gradient, hessian


@compiled()
def _log_integral(
    count: float, mu: float, sigma: float, log_shift: float
) -> tuple[float, float, float, float, float]:
    """ln P(count), or for a count of zero ln P(any count above zero); then four moments of (t − μ)/σ."""
    peak, width = _peak(count, mu, sigma, log_shift)
    step = min(_STEP_IN_WIDTHS * width, _LONGEST_STEP)
    log_count = math.log(max(count, 1.0))
    top = _log_integrand(peak, count, log_count, mu, sigma, log_shift)
    z = (peak - mu) / sigma
    total, z1, z2, z3, z4 = 1.0, z, z * z, z * z * z, z * z * z * z
    for signed_step in (-step, step):
        for node in range(1, _MOST_NODES):
            t = peak + node * signed_step
            drop = _log_integrand(t, count, log_count, mu, sigma, log_shift) - top
            if not -_NEGLIGIBLE < drop < _NEGLIGIBLE:
                break
            height, z = math.exp(drop), (t - mu) / sigma
            squared = height * z * z
            total, z1, z2 = total + height, z1 + height * z, z2 + squared
            z3, z4 = z3 + squared * z, z4 + squared * z * z
    value = top + math.log(total * step / sigma) - _LOG_ROOT_TWO_PI + _log_poisson_peak(count)
    return value, z1 / total, z2 / total, z3 / total, z4 / total


@compiled(inline="always")
def _log_integrand(
    t: float, count: float, log_count: float, mu: float, sigma: float, log_shift: float
) -> float:
    if count > 0:
        # Measured from the Poisson's own peak, so that huge counts lose no digits.
        sampling = count * (t - log_count - math.expm1(t - log_count))
    else:
        sampling = t if t < -30 else math.log(-math.expm1(-math.exp(min(t, 30.0))))
    log_capacity = _log_sum(t, log_shift)
    return sampling - 0.5 * ((log_capacity - mu) / sigma) ** 2 + t - log_capacity


@compiled()
def _peak(count: float, mu: float, sigma: float, log_shift: float) -> tuple[float, float]:
    """Where the integrand peaks and how wide it is there, by Newton's method inside a bracket."""
    low, high = -1000.0, 700.0
    t, width = math.log(max(count, 1.0)), 1.0
    for _ in range(_MOST_ITERATIONS):
        mean = math.exp(t)
        if count > 0:
            slope, curvature = count - mean, mean
        else:
            slope = 1.0 if t < -30 else mean / math.expm1(min(mean, 700.0)) * (mean < 700)
            curvature = slope * (slope + mean - 1)
        log_capacity = _log_sum(t, log_shift)
        share = math.exp(t - log_capacity)
        pull = (log_capacity - mu) / sigma**2
        slope += 1 - share * (1 + pull)
        curvature = max(curvature + share * (1 - share) * (1 + pull) + (share / sigma) ** 2, 1e-12)
        width = 1 / math.sqrt(curvature)
        if abs(slope) * width < 0.01:
            break
        low, high = (t, high) if slope > 0 else (low, t)
        proposal = t + slope / curvature
        crawling = abs(proposal - t) > 0.5 and abs(slope) * width > 1e3
        t = proposal if low < proposal < high and not crawling else 0.5 * (low + high)
    return t, width


@compiled(inline="always")
def _log_sum(t: float, log_shift: float) -> float:
    if log_shift == -math.inf:
        return t
    return max(t, log_shift) + math.log1p(math.exp(-abs(t - log_shift)))


@compiled()
def _log_poisson_peak(count: float) -> float:
    """ln Poisson(count | mean = count)."""
    if count > 1e4:
        return -0.5 * math.log(count) - _LOG_ROOT_TWO_PI - 1 / (12 * count)
    return count * math.log(max(count, 1.0)) - count - math.lgamma(count + 1)
