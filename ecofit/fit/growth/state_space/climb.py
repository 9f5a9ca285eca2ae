"""Climbing the likelihood from one starting point.

The search runs in coordinates of order one that do not depend on the data's units. σ and τ may take
either sign, which makes a variance of zero an ordinary peak. The optimiser is compiled with the
likelihood because one step of SciPy's costs as much as twenty evaluations of it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ecofit.fit.growth.state_space.grid import grid_filter, grid_smoother
from ecofit.fit.growth.state_space.laplace import laplace_cost
from ecofit.fit.growth.state_space.terms import (
    ALPHA,
    LOG_K,
    PARAMETER_COUNT,
    RATE,
    SIGMA,
    TAU,
    THETA,
    Observations,
    compiled,
)
from ecofit.load.census.records import Floats

# Added to both standard deviations, in quadrature and in units of ``scale``, so that neither is ever 0.
NOISE_FLOOR = 1e-5
# A rough climb on the grid that has not settled by then is creeping along a ridge.
_MOST_STEPS, _MOST_ROUGH_STEPS = 150, 25


@compiled
def to_parameters(data: Observations, position: Floats) -> tuple[Floats, Floats]:
    """The parameters at a position, and the derivative of each in its own coordinate."""
    values, slopes = np.empty(PARAMETER_COUNT), np.empty(PARAMETER_COUNT)
    for index, unit in ((THETA, 1 / data.spread), (LOG_K, data.spread)):
        values[index], slopes[index] = unit * math.sinh(position[index]), unit * math.cosh(position[index])
    values[ALPHA] = slopes[ALPHA] = math.exp(position[ALPHA])
    for index in (SIGMA, TAU):
        values[index], slopes[index] = (
            (data.scale * position[index]) ** 2,
            2 * data.scale**2 * position[index],
        )
    values[SIGMA] += (NOISE_FLOOR * data.scale) ** 2
    values[RATE], slopes[RATE] = data.scale * position[RATE], data.scale
    return values, slopes


@compiled
def cost_at(data: Observations, position: Floats, fineness: float, states: Floats, gradient: Floats) -> float:
    """Minus the log-likelihood, on a grid of this ``fineness`` or, if that is 0, by the Laplace approximation."""
    parameters, slopes = to_parameters(data, position)
    if fineness:
        cost, nodes, times, offsets = grid_filter(data, parameters, fineness)
        if cost < np.inf:
            grid_smoother(data, parameters, nodes, times, offsets, gradient)
    else:
        cost = laplace_cost(data, parameters, states, gradient)
    for index in range(PARAMETER_COUNT):
        gradient[index] *= slopes[index]
        if not math.isfinite(gradient[index]):
            return np.inf
    return cost if math.isfinite(cost) else np.inf


@compiled
def climb(
    data: Observations,
    position: Floats,
    free: NDArray[np.int64],
    bounds: Floats,
    fineness: float,
    tolerance: float,
    hopeless: float,
) -> tuple[float, bool]:
    """Move ``position`` to a peak over the ``free`` coordinates, by BFGS within ``bounds``.

    Returns the log-likelihood, and whether less than ``tolerance`` is left to gain. The climb is given
    up once it clearly cannot reach the log-likelihood ``hopeless``.
    """
    size = free.size
    states, trial = data.guess.copy(), position.copy()
    gradient, new_gradient = np.zeros(PARAMETER_COUNT), np.zeros(PARAMETER_COUNT)
    direction, change, image = np.empty(size), np.empty(size), np.empty(size)
    held, inverse = np.zeros(size, dtype=np.bool_), np.zeros((size, size))
    cost = cost_at(data, position, fineness, states, gradient)
    if cost == np.inf:
        return -np.inf, False
    age, gained, rough = 0, np.inf, 0 < fineness < 1
    for _ in range(_MOST_ROUGH_STEPS if rough else _MOST_STEPS):
        for i in range(size):
            at = free[i]
            presses = position[at] <= bounds[0, at] if gradient[at] > 0 else position[at] >= bounds[1, at]
            if presses != held[i]:
                held[i], age = presses, 0
        if age == 0:
            inverse.fill(0.0)
            for i in range(size):
                inverse[i, i] = 0.0 if held[i] else _first_curvature(free[i], states.size)
        promised = longest = 0.0
        for i in range(size):
            direction[i] = 0.0
            for j in range(size):
                direction[i] -= inverse[i, j] * gradient[free[j]]
            promised -= direction[i] * gradient[free[i]]
            longest = max(longest, abs(direction[i]))
        if promised < tolerance and (gained < tolerance or promised < 1e-3 * tolerance):
            return -cost, True
        if age > size and -cost + 10 * (promised + gained) < hopeless:
            return -cost, True

        share = min(1.0, 0.7 / longest)
        for _ in range(4 if rough and age else 7):
            for i in range(size):
                at = free[i]
                trial[at] = min(max(position[at] + share * direction[i], bounds[0, at]), bounds[1, at])
            new_cost = cost_at(data, trial, fineness, states, new_gradient)
            if new_cost < cost:
                break
            share *= max(0.5 * promised * share / (new_cost - cost + promised * share), 0.1)
        else:
            if age == 0 or promised < 10 * tolerance or (rough and gained < tolerance):
                return -cost, promised < 0.01
            age = 0
            continue

        curvature = bent = 0.0
        for i in range(size):
            at = free[i]
            direction[i] = trial[at] - position[at]
            change[i] = 0.0 if held[i] else new_gradient[at] - gradient[at]
            curvature += direction[i] * change[i]
            position[at], gradient[at] = trial[at], new_gradient[at]
        for i in range(size):
            image[i] = 0.0
            for j in range(size):
                image[i] += inverse[i, j] * change[j]
            bent += image[i] * change[i]
        for i in range(size):
            for j in range(size):
                if curvature > 0:
                    inverse[i, j] += (1 + bent / curvature) * direction[i] * direction[j] / curvature
                    inverse[i, j] -= (image[i] * direction[j] + direction[i] * image[j]) / curvature
                else:
                    # The surface curves the wrong way here, so stride further.
                    inverse[i, j] *= 2
        if rough and age > 2 and gained + cost - new_cost < tolerance / 2:
            return -new_cost, True
        cost, gained, age = new_cost, cost - new_cost, age + 1
    return -cost, gained < 1e-3


@compiled
def _first_curvature(index: int, length: int) -> float:
    """A rough sampling variance of each coordinate."""
    return (0.7 if index >= SIGMA else 5.0) / length


@compiled
def grid_loglik(data: Observations, position: Floats, fineness: float) -> float:
    return -grid_filter(data, to_parameters(data, position)[0], fineness)[0]
