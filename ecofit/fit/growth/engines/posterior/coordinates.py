"""The coordinates in which the sampler moves, and the parameters and true abundances that they stand for.

In its own parameters the posterior has a funnel, since K is tight if α is large and loose if it is small,
and cliffs, since (B/K)^θ is exponential. So each quantity is sampled as a standardised departure from a
rough estimate, given those before it. The change of variables is exact: a poor estimate costs only speed.

Everything here is in ``dual`` numbers. Parameters are in the order of ``state_space.terms``.
"""

from __future__ import annotations

import math
from typing import Any

from ecofit.fit.growth.engines.posterior.dual import (
    box_cox,
    exp,
    inverse,
    log,
    log1p,
    off_zero,
    softplus,
    sqrt,
)
from ecofit.fit.growth.engines.posterior.layout import (
    GROWTH,
    LOG_NOISE,
    LOOSE_NOISE,
    MEAN,
    MEAN_GROWTH,
    OPTIONS,
    PLACE,
    ROUGH,
    ROUGH_VARIANCE,
    SCALES,
    SD,
    SPREAD,
    STATIONARY,
    TYPICAL_VARIANCE,
)
from ecofit.fit.growth.state_space.terms import (
    ALPHA,
    LOG_K,
    PARAMETER_COUNT,
    RATE,
    SIGMA,
    TAU,
    THETA,
    compiled,
)
from ecofit.load.census.records import Floats

_MODE_STEPS = 3


@compiled
def place_parameters(z: Any, series: Floats, settings: Floats, values: Any) -> complex:
    """Fill in the parameters, and give the log Jacobian to the scales on which their priors are normal."""
    steps, mean_growth = series.shape[1], settings[SCALES, MEAN_GROWTH]
    log_jacobian = 0j
    theta = complex(settings[MEAN, THETA])
    if settings[PLACE, THETA] >= 0:
        theta, width = _combined(0j, complex(settings[SCALES, SPREAD] ** 2 + 0.25), settings, THETA)
        theta, log_jacobian = theta + width * z[THETA], log(width)
    values[THETA], theta = theta, off_zero(theta)
    process, values[TAU] = _variances(z, settings)
    values[SIGMA], values[ALPHA], values[LOG_K], values[RATE] = process, 0, 0, 0
    counting = values[TAU] + settings[SCALES, TYPICAL_VARIANCE]

    if settings[PLACE, RATE] >= 0:
        precision = steps * inverse(process + counting * (12 / steps**2))
        middle, width = _combined(mean_growth * precision, precision, settings, RATE)
        values[RATE] = middle + width * z[RATE]
        return log_jacobian + log(width)

    alpha, values[LOG_K], term = _curve(z, theta, process, counting, series, settings)
    if settings[OPTIONS, STATIONARY] > 0:
        # Only a population with α below 2 settles around K.
        excess = softplus(4 * log(0.5 * alpha))
        alpha, term = alpha * exp(-0.25 * excess), term - excess
    values[ALPHA] = alpha
    return log_jacobian + term


@compiled
def _curve(
    z: Any, theta: complex, process: complex, counting: complex, series: Floats, settings: Floats
) -> tuple[complex, complex, complex]:
    """α, ln K and the log Jacobian.

    The data fix the mean growth rate, and the return rate at the balance, each with a normal error. Call
    that rate the pull. Then α = pull + θ·(mean growth), and α/pull = (K/balance)^θ.
    """
    steps, mean_growth = series.shape[1], settings[SCALES, MEAN_GROWTH]
    # Counting error widens the counts, and makes them seem to return sooner than the true abundances do.
    reliability = _reliability(process, counting, settings)
    narrowing = sqrt(reliability)
    balance, spread, fall = _line(off_zero(theta * narrowing), series)
    balance, per_pull = balance * narrowing, inverse(spread * reliability)
    theta = off_zero(theta * reliability)
    estimate = 1 - (spread - fall) * per_pull
    error = sqrt((process + 0.5 * counting) * (1 / steps))

    log_alpha, alpha_variance = settings[MEAN, ALPHA], settings[SD, ALPHA] ** 2
    prior_offset, k_variance = settings[MEAN, LOG_K] - balance, settings[SD, LOG_K] ** 2
    typical = math.exp(log_alpha) * inverse(error)
    variance = inverse(typical * typical + 1 / k_variance)
    mean = log_alpha - theta * variance * prior_offset * (1 / k_variance)
    sd = sqrt(alpha_variance + theta * theta * variance)
    pull, first = _positive(z[ALPHA], estimate, error * per_pull, mean, sd)

    # A stationary start lies near K, which pins K even where the pull is weak.
    pinned = settings[OPTIONS, STATIONARY] * 2 * pull * inverse(process + 2 * pull * counting)
    combined = inverse(pinned + 1 / k_variance)
    start_offset = narrowing * series[ROUGH, 0] - balance
    prior_offset = combined * (pinned * start_offset + prior_offset * (1 / k_variance))
    share = alpha_variance * inverse(alpha_variance + theta * theta * combined)
    mean = log_alpha + share * (log(pull) + theta * prior_offset - log_alpha)
    size, turn = (theta, z[LOG_K]) if theta.real > 0 else (-theta, -z[LOG_K])
    error = size * sqrt((process + counting * (pull * pull + 2 / steps)) * (1 / steps))
    alpha, second = _positive(turn, pull + theta * mean_growth, error, mean, size * sqrt(share * combined))
    return alpha, balance + log(alpha * inverse(pull)) * inverse(theta), first + second - log(size)


@compiled
def _reliability(process: complex, counting: complex, settings: Floats) -> complex:
    """Roughly, the share of the counts' variance that is real."""
    observed = settings[SCALES, SPREAD] ** 2
    real = process + observed * exp(counting * (-4 / observed))
    return real * inverse(real + counting)


@compiled
def _positive(
    z: complex, estimate: complex, error: complex, mean: complex, sd: complex
) -> tuple[complex, complex]:
    """A quantity with a normal estimate and a lognormal prior, and the log Jacobian to its log.

    A unit of ``z`` is one ``error`` where the quantity is large, and one ``sd`` of its log where it is small.
    """
    unit = error * inverse(sd)
    estimate, mean = estimate * inverse(unit), mean - log(unit)
    mode = exp(mean)
    for _ in range(_MODE_STEPS):
        # With the prior's pull on the log taken as linear, the mode solves a quadratic.
        lift = _positive_root(mean - log(mode), 1 + 0j)
        mode = _positive_root(estimate - inverse(lift * mode), lift)
    argument = mode + log(box_cox(mode, -1 + 0j)) + sd * z
    value = softplus(argument)
    return unit * value, log(sd * inverse(value)) - softplus(-argument)


@compiled
def _positive_root(b: complex, c: complex) -> complex:
    """Of x² = b·x + c."""
    root = sqrt(b * b + 4 * c)
    return 0.5 * (b + root) if b.real > 0 else 2 * c * inverse(root - b)


@compiled
def _combined(weighted: complex, precision: complex, settings: Floats, slot: int) -> tuple[complex, complex]:
    """The mean and SD from a parameter's prior and an estimate, which comes multiplied by its precision."""
    prior_precision = settings[SD, slot] ** -2
    variance = inverse(precision + prior_precision)
    return variance * (weighted + prior_precision * settings[MEAN, slot]), sqrt(variance)


@compiled
def _variances(z: Any, settings: Floats) -> tuple[complex, complex]:
    """σ² and τ². The data fix their sum far better than their ratio. The Jacobian is 1."""
    total = 2 * (settings[SCALES, LOG_NOISE] + z[SIGMA])
    if settings[PLACE, TAU] < 0:
        return exp(total), 0j
    if settings[OPTIONS, LOOSE_NOISE] == 0:
        return exp(total), exp(2 * (settings[MEAN, TAU] + z[TAU]))
    return exp(total - softplus(2 * z[TAU])), 0.5 * exp(total - softplus(-2 * z[TAU]))


@compiled
def _line(theta: complex, series: Floats) -> tuple[complex, complex, complex]:
    """The balance, where h = ((B/balance)^θ − 1)/θ averages 0; h's SD; and the fall in growth per SD of h."""
    x, n = series[ROUGH], series.shape[1]
    extreme = x[0]
    for i in range(n):
        extreme = max(extreme, x[i]) if theta.real > 0 else min(extreme, x[i])
    mean = squares = products = 0j
    mean_growth = 0.0
    for i in range(n):
        h = box_cox(complex(x[i] - extreme), theta)
        mean, squares, products = mean + h * (1 / n), squares + h * h, products + h * series[GROWTH, i]
        mean_growth += series[GROWTH, i] / n
    sd = sqrt(squares * (1 / n) - mean * mean)
    fall = (mean * mean_growth - products * (1 / n)) * inverse(sd)
    return extreme + log1p(theta * mean) * inverse(theta), sd * inverse(1 + theta * mean), fall


@compiled
def place_states(offsets: Floats, series: Floats, settings: Floats, values: Any, links: Floats) -> complex:
    """Fill in the true log abundances after the parameters, and give the log Jacobian.

    Each is an offset from its mean given the state before and all later counts, in a linearised model. So
    offsets are process noise where σ is small and counting error where τ is small, and neither is a funnel.
    The rows of ``links`` get each state's derivative in its offset and in the state before, and that of the
    log Jacobian in the state.
    """
    steps, x = series.shape[1], values[PARAMETER_COUNT:]
    theta, alpha, log_k, process = off_zero(values[THETA]), values[ALPHA], values[LOG_K], values[SIGMA]
    counting = values[TAU] + settings[SCALES, TYPICAL_VARIANCE]
    reliability = _reliability(process, counting, settings)
    anchor = log_k * (1 - reliability) * (1 - reliability) * (1 - reliability)

    # What the counts from each step onwards say of its state: a precision, and in x the mean times that.
    precisions = x.copy()
    precision = weighted = 0j
    for t in range(steps - 1, -1, -1):
        near = anchor + reliability * series[ROUGH, t]
        h = box_cox(near - log_k, theta)
        slope = 1 - alpha * (1 + theta * h)
        # A steeper line would make a rough guess look ever more precise on the way back.
        if slope.real < -1:
            slope = -1 + 0j
        intercept = near + values[RATE] - alpha * h - slope * near
        passed = slope * inverse(1 + process * precision)
        precision, weighted = passed * slope * precision, passed * (weighted - precision * intercept)
        if series[ROUGH_VARIANCE, t] < math.inf:
            own = inverse(series[ROUGH_VARIANCE, t] + values[TAU])
            precision, weighted = precision + own, weighted + own * series[ROUGH, t]
        precisions[t], x[t] = precision, weighted

    log_jacobian, expected, slope = 0j, log_k, 0j
    prior_precision = alpha * (2 - alpha) * inverse(process) * settings[OPTIONS, STATIONARY]
    for t in range(steps):
        variance = inverse(precisions[t] + prior_precision)
        sd = sqrt(variance)
        x[t] = variance * (x[t] + prior_precision * expected) + sd * offsets[t]
        links[0, t], links[1, t] = sd.real, (variance * prior_precision * slope).real
        h = box_cox(x[t] - log_k, theta)
        # Where the curve is so steep that the next state fixes this one, offsets move the curve and not x.
        rate = alpha * (1 + theta * h)
        if rate.real > 1 and t + 1 < steps and precisions[t + 1].real > 0:
            knee = sqrt(alpha * alpha + 1) + sqrt((process + inverse(precisions[t + 1])) * inverse(variance))
            if rate.real > knee.real:
                beyond = log(rate * inverse(knee))
                x[t] += (log1p(beyond) - beyond) * inverse(theta)
                h, sd = box_cox(x[t] - log_k, theta), sd * inverse(1 + beyond)
                links[0, t], links[1, t] = sd.real, links[1, t] / (1 + beyond.real)
                links[2, t] = -theta.real
        log_jacobian += log(sd)
        expected, slope = x[t] + values[RATE] - alpha * h, 1 - alpha * (1 + theta * h)
        prior_precision = inverse(process)
    return log_jacobian
