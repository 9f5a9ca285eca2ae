"""The log posterior in the sampler's coordinates, with its gradient.

One kernel serves every model and every series. As a PyTensor graph, each model took a minute to compile.
``values`` are the parameters of ``state_space.terms``, then any true log abundances, then the log Jacobian.
"""

from __future__ import annotations

import math

import numpy as np

from ecofit.fit.growth.engines.posterior import layout
from ecofit.fit.growth.engines.posterior.coordinates import place_parameters, place_states
from ecofit.fit.growth.engines.posterior.dual import STEP
from ecofit.fit.growth.engines.posterior.layout import (
    FREE_COUNT,
    MEAN,
    OPTIONS,
    PLACE,
    SD,
    STATE_COUNT,
    STATIONARY,
)
from ecofit.fit.growth.state_space import terms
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


@compiled
def evaluate(free: Floats, weights: Floats, series: Floats, settings: Floats) -> Floats:
    """The gradient in ``free`` of ``weights`` · values, followed by the values.

    Without weights: the gradient of the log posterior, followed by its value, less a constant. Coordinates
    beyond those that the model needs are then standard normal.
    """
    count, steps = int(settings[OPTIONS, FREE_COUNT]), int(settings[OPTIONS, STATE_COUNT])
    size = PARAMETER_COUNT + steps + 1
    z, duals = np.zeros(PARAMETER_COUNT, np.complex128), np.zeros((count, size), np.complex128)
    links = np.zeros((3, steps))
    for direction in range(count):
        for slot in range(PARAMETER_COUNT):
            place = int(settings[PLACE, slot])
            if place >= 0:
                z[slot] = complex(free[place], STEP * (place == direction))
        log_jacobian = place_parameters(z, series, settings, duals[direction])
        if steps:
            log_jacobian += place_states(free[count:], series, settings, duals[direction], links)
        duals[direction, -1] = log_jacobian

    result = np.zeros(free.size + max(weights.size, 1))
    values, scores = np.zeros(size), np.zeros(size)
    for i in range(size):
        values[i] = duals[0, i].real
    for i in range(weights.size):
        result[free.size + i], scores[i] = values[i], weights[i]
    if not weights.size:
        result[-1], scores[-1] = values[-1] + _log_density(values, series, settings, scores), 1.0
        for i in range(count + steps, free.size):
            result[i] = -free[i]
            result[-1] -= free[i] ** 2 / 2

    for direction in range(count):
        for i in range(size):
            result[direction] += scores[i] * (duals[direction, i].imag / STEP)
    carried = 0.0
    for t in range(steps - 1, -1, -1):
        carried += scores[PARAMETER_COUNT + t] + scores[-1] * links[2, t]
        result[count + t] = carried * links[0, t]
        carried *= links[1, t]
    return result


@compiled
def _log_density(values: Floats, series: Floats, settings: Floats, scores: Floats) -> float:
    """Of the values and the counts together. Its derivatives in the values are added to ``scores``."""
    total = 0.0
    for slot in range(PARAMETER_COUNT):
        if settings[PLACE, slot] >= 0:
            working, slope = values[slot], 1.0
            if slot in (ALPHA, SIGMA, TAU):
                power = 1.0 if slot == ALPHA else 0.5
                working, slope = power * math.log(values[slot]), power / values[slot]
            departure = (working - settings[MEAN, slot]) / settings[SD, slot]
            total -= departure**2 / 2
            scores[slot] -= departure / settings[SD, slot] * slope

    if settings[OPTIONS, STATE_COUNT] == 0:
        for i in range(series.shape[1]):
            total += _step(series[layout.ROUGH, i], series[layout.GROWTH, i], values, scores)[0]
        return total

    x, by_state = values[PARAMETER_COUNT:], scores[PARAMETER_COUNT:]
    if settings[OPTIONS, STATIONARY] > 0:
        _, pull, well = terms.bend(x[0] - values[LOG_K], values[THETA])
        total -= terms.start_constant(values) + well / terms.start_variance(values)
        by_state[0] -= pull / terms.start_variance(values)
        terms.add_start_scores(scores, values, x[0], -1.0, 0.0, 0.0)
    for t in range(series.shape[1]):
        if t:
            value, by_start, by_end = _step(x[t - 1], x[t] - x[t - 1], values, scores)
            total += value
            by_state[t - 1] += by_start
            by_state[t] += by_end
        if not math.isnan(series[layout.LOG_COUNT, t]):
            count, excess = series[layout.COUNT, t], x[t] - series[layout.LOG_COUNT, t]
            variance = values[TAU] + series[layout.KNOWN_VARIANCE, t]
            cost, slope, _, _ = terms.misfit(count, excess, variance)
            total -= cost
            by_state[t] -= slope
            if settings[PLACE, TAU] >= 0:
                total -= terms.misfit_constant(count, variance)
                by_log = terms.misfit_scores(count, excess, variance)[0]
                scores[TAU] -= (by_log + terms.misfit_constant_score(count, variance)) / variance
    return total


@compiled
def _step(start: float, growth: float, values: Floats, scores: Floats) -> tuple[float, float, float]:
    """One transition's log density, and its derivatives in the log abundances at either end."""
    distance, alpha, variance = start - values[LOG_K], values[ALPHA], values[SIGMA]
    power, pull, well = terms.bend(distance, values[THETA])
    residual = growth - values[RATE] + alpha * pull
    force = residual / variance
    scores[THETA] -= force * alpha * (distance * pull - well)
    scores[ALPHA] -= force * pull
    scores[LOG_K] += force * alpha * power
    scores[RATE] += force
    scores[SIGMA] += (force**2 - 1 / variance) / 2
    return -(force * residual + math.log(variance)) / 2, force * (1 - alpha * power), -force
