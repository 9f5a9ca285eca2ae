"""The log posterior of a power law, with its gradient.

One kernel serves every variant of the model in ``bayes_graph``, where each is slow to compile anew.

The true x is integrated out, so no parameter belongs to a single point. Every normal quantity is sampled as
a standardised departure from an approximation to its conditional posterior. That change of variables is
exact, and removes the funnels that make either usual form of a hierarchy diverge: one where groups have
much data, the other where they have little.
"""

from __future__ import annotations

import math

import numpy as np

from ecofit.core.compiling import compiled
from ecofit.fit.power_law.points import Floats

# The rate of the Gamma(2, rate) prior on ν − 1 (Juárez & Steel 2010).
NU_RATE = 0.1

# The quantities that each group has, in the order in which they depend on each other.
LOG_SIGMA, EXPONENT, LOG_X_SD, X_MEAN, HEIGHT = range(5)
# Columns of ``priors``. CENTRE is a rough estimate; SCALE is that of a half-normal prior on a typical SD.
MEAN, SD, CENTRE, SPREAD, SCALE = range(5)
# ``terms`` has the first three of these, and then the precision of the rough estimate.
PRECISION = 3
# Rows of ``rough[quantity]``. The precision of GUESS is INFORMATION / (SD² + KNOWN), or about TYPICAL.
GUESS, INFORMATION, KNOWN, TYPICAL = range(4)
# Rows of ``points``. From Z come the covariates, and then the same centred within groups.
GROUP, X, Y, X_VARIANCE, Y_VARIANCE, Z = range(6)
# Entries of ``terms`` and ``shared``. From SLOPES come the covariates' effects on y, and then on true x.
NU, BETWEEN, SLOPES = range(3)

_compiled = compiled(error_model="numpy")


@_compiled
def _normal(mean: float, sd: float, guess: float, precision: float, free: float) -> tuple[float, float]:
    """A normal variable of which the data say roughly ``guess``, and its log density with the Jacobian."""
    gain = 1 + precision * sd * sd
    z = precision * sd * (guess - mean) / gain + free / math.sqrt(gain)
    return mean + sd * z, -(z * z + math.log(gain)) / 2


@_compiled
def _normal_gradient(
    mean: float, sd: float, guess: float, precision: float, free: float, d_value: float
) -> tuple[float, float, float, float, float]:
    """The gradient in each argument of ``_normal``, given that of everything else in its value."""
    gain = 1 + precision * sd * sd
    pull, gap, root = precision * sd / gain, guess - mean, math.sqrt(gain)
    z = pull * gap + free / root
    d_z = d_value * sd - z
    d_sd = d_value * z - pull + d_z * (precision * gap * (2 - gain) / (gain * gain) - free * pull / root)
    d_precision = (d_z * (gap / gain - free * sd / (2 * root)) - sd / 2) * sd / gain
    return d_value - d_z * pull, d_sd, d_z * pull, d_precision, d_z / root


@_compiled
def _log_likelihood(
    points: Floats, values: Floats, shared: Floats, d_values: Floats, d_shared: Floats, x_error: bool
) -> float:
    """Of y given the measured x and, if that has error, of x too. Adds to the two gradients."""
    count, nu = (len(points) - Z) // 2, shared[NU]
    total, previous, scatter, true_variance = 0.0, -1, 0.0, 0.0
    for i in range(points.shape[1]):
        group, error = int(points[GROUP, i]), points[X_VARIANCE, i]
        if group != previous:
            scatter, true_variance = (
                math.exp(2 * values[LOG_SIGMA, group]),
                math.exp(2 * values[LOG_X_SD, group]),
            )
            previous = group
        exponent, centre, expected = values[EXPONENT, group], values[HEIGHT, group], 0.0
        for term in range(count):
            centre += shared[SLOPES + term] * points[Z + term, i]
            if x_error:
                expected += shared[SLOPES + count + term] * points[Z + count + term, i]
        surprise, x_variance = points[X, i] - values[X_MEAN, group] - expected, true_variance + error
        reliability = true_variance / x_variance
        departure = expected + reliability * surprise
        variance = scatter + points[Y_VARIANCE, i] + exponent * exponent * reliability * error
        residual = points[Y, i] - centre - exponent * departure
        square, weight = residual * residual / variance, 1.0
        if nu > 0:
            weight, tail = (nu + 1) / (nu + square), math.log1p(square / nu)
            total -= ((nu + 1) * tail + math.log(variance)) / 2
            d_shared[NU] += (weight * square / nu - tail) / 2
        else:
            total -= (square + math.log(variance)) / 2
        d_centre, d_variance = weight * residual / variance, (weight * square - 1) / (2 * variance)
        d_values[HEIGHT, group] += d_centre
        d_values[EXPONENT, group] += d_centre * departure + 2 * d_variance * exponent * reliability * error
        d_values[LOG_SIGMA, group] += 2 * d_variance * scatter
        for term in range(count):
            d_shared[SLOPES + term] += d_centre * points[Z + term, i]
        if x_error:
            pull = surprise / x_variance
            total -= (surprise * pull + math.log(x_variance)) / 2
            d_reliability = exponent * (d_centre * surprise + d_variance * exponent * error)
            d_values[LOG_X_SD, group] += reliability * (
                2 * d_reliability * (1 - reliability) + surprise * pull - 1
            )
            d_values[X_MEAN, group] += pull - d_centre * exponent * reliability
            d_expected = pull + d_centre * exponent * (1 - reliability)
            for term in range(count):
                d_shared[SLOPES + count + term] += d_expected * points[Z + count + term, i]
    return total


@_compiled
def _of_nu(nu: float, count: int) -> float:
    """The Student-t's constant for ``count`` points, and the prior on ln(ν − 1)."""
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu) / 2
    return count * constant + 2 * math.log(nu - 1) - NU_RATE * (nu - 1)


@_compiled
def _said_by_data(
    quantity: int, group: int, rough: Floats, shifts: Floats, values: Floats, shared: Floats
) -> tuple[float, float, float]:
    """A guess at one group's quantity, its precision, and that precision's gradient in the log SD."""
    guess = rough[quantity, GUESS, group]
    if quantity in (LOG_SIGMA, LOG_X_SD):
        return guess, rough[quantity, TYPICAL, group], 0.0
    for term in range(shifts.shape[1]):
        guess -= shared[SLOPES + term] * shifts[quantity, term, group]
    if quantity == HEIGHT:
        guess += values[EXPONENT, group] * (values[X_MEAN, group] - rough[X_MEAN, GUESS, group])
    variance = math.exp(2 * values[LOG_X_SD if quantity == X_MEAN else LOG_SIGMA, group])
    noise = variance + rough[quantity, KNOWN, group]
    precision = rough[quantity, INFORMATION, group] / noise
    return guess, precision, -2 * precision * variance / noise


@_compiled
def _pooled_precision(rough: Floats, quantity: int, spread: float, of_trend: bool) -> tuple[float, float]:
    """How well the groups fix their mean, or their trend in x, and the gradient of that in ``spread``."""
    total, gradient = 0.0, 0.0
    for group in range(rough.shape[2]):
        precision, offset = rough[quantity, TYPICAL, group], rough[X_MEAN, GUESS, group] if of_trend else 1.0
        weight = precision / (1 + precision * spread * spread)
        total += weight * offset * offset
        gradient -= 2 * spread * weight * weight * offset * offset
    return total, gradient


@_compiled
def log_posterior(
    free: Floats, points: Floats, rough: Floats, shifts: Floats, priors: Floats, terms: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The log density of ``free``, its gradient, and the ``values`` and ``shared`` that it stands for.

    ``values`` is (quantity, group), with two further columns: the mean over groups and the SD among them.
    ``shifts`` is (quantity, covariate, group): how a covariate's effect moves each guess. A row of
    ``priors`` or ``terms`` whose SD is 0 is not in the model, and has no entry in ``free``.
    """
    groups = rough.shape[2]
    pooled, common, spread = groups > 1, groups, groups + 1
    values, d_values = np.zeros((len(priors), groups + 2)), np.zeros((len(priors), groups + 2))
    shared, d_shared, gradient = np.zeros(len(terms)), np.zeros(len(terms)), np.zeros(len(free))
    total, at = 0.0, 0
    for group in range(groups):
        values[X_MEAN, group] = rough[X_MEAN, GUESS, group]

    if terms[NU, SD]:
        shared[NU] = nu = 1 + math.exp(free[at]) / NU_RATE
        total += _of_nu(nu, points.shape[1])
        # Numba has no digamma function.
        step = 1e-5 * (nu - 1)
        d_shared[NU] = (_of_nu(nu + step, points.shape[1]) - _of_nu(nu - step, points.shape[1])) / (2 * step)
        at += 1
    for term in range(SLOPES, len(terms)):
        row = terms[term]
        shared[term], density = _normal(row[MEAN], row[SD], row[CENTRE], row[PRECISION], free[at])
        total, at = total + density, at + 1
    for quantity in range(len(priors)):
        row = priors[quantity]
        if not row[SD]:
            continue
        sd = row[SD]
        if pooled:
            values[quantity, spread] = sd = row[SPREAD] * math.exp(free[at] - 1)
            precision, _ = _pooled_precision(rough, quantity, sd, False)
            values[quantity, common], density = _normal(
                row[MEAN], row[SD], row[CENTRE], precision, free[at + 1]
            )
            total, at = total + density + free[at] - math.exp(2 * free[at] - 2) / 2, at + 2
            if quantity == HEIGHT:
                trend = terms[BETWEEN]
                precision, _ = _pooled_precision(rough, quantity, sd, True)
                shared[BETWEEN], density = _normal(trend[MEAN], trend[SD], trend[CENTRE], precision, free[at])
                total, at = total + density, at + 1
        between = shared[BETWEEN] if quantity == HEIGHT else 0.0
        for group in range(groups):
            mean = values[quantity, common] + between * values[X_MEAN, group] if pooled else row[MEAN]
            guess, precision, _ = _said_by_data(quantity, group, rough, shifts, values, shared)
            values[quantity, group], density = _normal(mean, sd, guess, precision, free[at])
            total, at = total + density, at + 1
        if not pooled:
            values[quantity, common] = values[quantity, 0]
        if row[SCALE]:
            # The normal density of a log SD only shaped its coordinates. Swap it for the half-normal prior.
            log_sd = values[quantity, common]
            z, square = (log_sd - row[MEAN]) / row[SD], math.exp(2 * log_sd) / (row[SCALE] * row[SCALE])
            total += (z * z - square) / 2 + log_sd
            d_values[quantity, common if pooled else 0] += z / row[SD] - square + 1

    total += _log_likelihood(points, values, shared, d_values, d_shared, priors[X_MEAN, SD] > 0)
    _fill_gradient(gradient, free, at, rough, shifts, priors, terms, values, shared, d_values, d_shared)
    return total, gradient, values, shared


@_compiled
def _fill_gradient(
    gradient: Floats,
    free: Floats,
    at: int,
    rough: Floats,
    shifts: Floats,
    priors: Floats,
    terms: Floats,
    values: Floats,
    shared: Floats,
    d_values: Floats,
    d_shared: Floats,
) -> None:
    """The chain rule, through the steps of ``log_posterior`` in reverse, from entry ``at`` of ``free``."""
    groups = rough.shape[2]
    pooled, common, spread = groups > 1, groups, groups + 1
    for quantity in range(len(priors) - 1, -1, -1):
        row = priors[quantity]
        if not row[SD]:
            continue
        sd, d_spread = values[quantity, spread] if pooled else row[SD], 0.0
        between = shared[BETWEEN] if quantity == HEIGHT else 0.0
        for group in range(groups - 1, -1, -1):
            at -= 1
            mean = values[quantity, common] + between * values[X_MEAN, group] if pooled else row[MEAN]
            guess, precision, by_log_sd = _said_by_data(quantity, group, rough, shifts, values, shared)
            d_mean, d_sd, d_guess, d_precision, gradient[at] = _normal_gradient(
                mean, sd, guess, precision, free[at], d_values[quantity, group]
            )
            d_spread += d_sd
            d_values[quantity, common] += d_mean
            d_values[LOG_X_SD if quantity == X_MEAN else LOG_SIGMA, group] += d_precision * by_log_sd
            for term in range(shifts.shape[1]):
                d_shared[SLOPES + term] -= d_guess * shifts[quantity, term, group]
            if quantity == HEIGHT:
                d_shared[BETWEEN] += d_mean * values[X_MEAN, group]
                d_values[X_MEAN, group] += d_mean * between + d_guess * values[EXPONENT, group]
                d_values[EXPONENT, group] += d_guess * (values[X_MEAN, group] - rough[X_MEAN, GUESS, group])
        if not pooled:
            continue
        for of_trend in range(1 if quantity == HEIGHT else 0, -1, -1):
            at -= 1
            prior = terms[BETWEEN] if of_trend else row
            d_value = d_shared[BETWEEN] if of_trend else d_values[quantity, common]
            precision, by_spread = _pooled_precision(rough, quantity, sd, of_trend > 0)
            _, _, _, d_precision, gradient[at] = _normal_gradient(
                prior[MEAN], prior[SD], prior[CENTRE], precision, free[at], d_value
            )
            d_spread += d_precision * by_spread
        at -= 1
        gradient[at] = d_spread * sd + 1 - math.exp(2 * free[at] - 2)
    for term in range(len(terms) - 1, SLOPES - 1, -1):
        at, row = at - 1, terms[term]
        gradient[at] = _normal_gradient(
            row[MEAN], row[SD], row[CENTRE], row[PRECISION], free[at], d_shared[term]
        )[4]
    if terms[NU, SD]:
        gradient[0] = d_shared[NU] * (shared[NU] - 1)
