"""The Laplace approximation to the likelihood, and its gradient, in time linear in the series' length.

It is exact for the Gompertz and exponential models with lognormal error. The Hessian of the path is
tridiagonal; eliminating it from the last step backwards gives recursions that stay finite at σ = 0.
"""

from __future__ import annotations

import math

import numpy as np

from ecofit.fit.growth.state_space.terms import (
    ALPHA,
    LOG_K,
    RATE,
    SIGMA,
    TAU,
    THETA,
    Observations,
    add_start_scores,
    bend,
    compiled,
    misfit,
    misfit_constant,
    misfit_constant_score,
    misfit_scores,
    start_constant,
    start_variance,
)
from ecofit.load.census.records import Floats

# Columns of a path: the state, the process noise that follows it, ``bend`` and ``misfit`` there.
_STATE, _NOISE, _POWER, _PULL, _WELL, _SLOPE, _CURVATURE, _SKEW = range(8)
# Columns of the elimination, for the step that follows each state.
_FORCE, _STIFFNESS, _SHRINKAGE, _VARIANCE, _LEVER, _DRIFT = range(6)

_NEWTON_STEPS = 40
# Where curved dynamics cancel nearly all of a state's precision, the approximation has a false spike.
_SMALLEST_PIVOT = 0.1


@compiled
def laplace_cost(data: Observations, parameters: Floats, states: Floats, gradient: Floats) -> float:
    """Minus the log-likelihood, or infinity where the approximation breaks down.

    ``states`` is where the search for the likeliest path begins. On success it becomes that path, and
    ``gradient`` is filled.
    """
    length = states.size
    path, trial, steps = np.empty((length, 8)), np.empty((length, 8)), np.zeros((length, 6))
    for t in range(length):
        path[t, _STATE] = states[t]
    cost = _move(data, parameters, path, path, steps, 0.0, 0.0)
    moved = np.inf
    for _ in range(_NEWTON_STEPS):
        slope, curvature = _eliminate(data, parameters, path, steps, 1.0)
        if moved < 5e-4 * data.scale:
            break
        if not curvature > 0:
            slope, curvature = _eliminate(data, parameters, path, steps, 0.0)
        share = 1.0
        while True:
            new_cost = _move(data, parameters, path, trial, steps, -slope / curvature, share)
            if new_cost <= cost + 1e-7 * (1 + abs(cost)):
                break
            share *= 0.3
            if share < 1e-3:
                return np.inf
        moved = 0.0
        for t in range(length):
            moved = max(moved, abs(trial[t, _STATE] - path[t, _STATE]) / share)
        path, trial, cost = trial, path, new_cost
    else:
        return np.inf
    if not curvature > _SMALLEST_PIVOT * path[0, _CURVATURE]:
        return np.inf

    cost += 0.5 * math.log(curvature / (2 * math.pi)) + (
        start_constant(parameters) if data.stationary else 0.0
    )
    count = variance = constant = math.nan
    for t in range(length):
        states[t] = path[t, _STATE]
        if t < length - 1:
            cost -= 0.5 * math.log(steps[t, _SHRINKAGE])
        if not math.isnan(data.log_count[t]):
            if data.count[t] != count or data.known_variance[t] != variance:
                count, variance = data.count[t], data.known_variance[t]
                constant = misfit_constant(count, variance + parameters[TAU])
            cost += constant
    _differentiate(data, parameters, path, steps, curvature, gradient)
    return cost


@compiled
def _move(
    data: Observations,
    parameters: Floats,
    old: Floats,
    new: Floats,
    steps: Floats,
    first: float,
    share: float,
) -> float:
    """Take ``share`` of a Newton step, and return the cost of the new path.

    The step is carried through the true dynamics, not their tangent, or it would crawl when σ is small.
    """
    theta, alpha, process = parameters[THETA], parameters[ALPHA], parameters[SIGMA]
    length = len(old)
    state = old[0, _STATE] + share * first
    cost = 0.0
    for t in range(length):
        power, pull, well = bend(state - parameters[LOG_K], theta)
        own = slope = curvature = skew = 0.0
        if not math.isnan(data.log_count[t]):
            variance = data.known_variance[t] + parameters[TAU]
            own, slope, curvature, skew = misfit(data.count[t], state - data.log_count[t], variance)
        if t == 0 and data.stationary:
            precision = 1 / start_variance(parameters)
            own, slope = own + well * precision, slope + pull * precision
            curvature, skew = curvature + power * precision, skew + theta * power * precision
        new[t, _STATE], new[t, _POWER], new[t, _PULL], new[t, _WELL] = state, power, pull, well
        new[t, _SLOPE], new[t, _CURVATURE], new[t, _SKEW] = slope, curvature, skew
        cost += own
        if t < length - 1:
            expected = state + parameters[RATE] - alpha * pull
            if share == 0:
                state = old[t + 1, _STATE]
                noise = state - expected
            else:
                displaced = expected - (old[t + 1, _STATE] - old[t, _NOISE])
                noise = (1 - share) * old[t, _NOISE]
                noise -= process * (share * steps[t, _FORCE] + steps[t, _STIFFNESS] * displaced)
                state = expected + noise
            new[t, _NOISE] = noise
            cost += 0.5 * noise**2 / process
    return cost


@compiled
def _eliminate(
    data: Observations, parameters: Floats, path: Floats, steps: Floats, bending: float
) -> tuple[float, float]:
    """The slope and curvature of the cost in the first state, with all later states at their best.

    With ``bending`` 0 the curvature of the dynamics is ignored, which always gives a descent direction.
    """
    slope, curvature = path[-1, _SLOPE], path[-1, _CURVATURE]
    for t in range(len(path) - 2, -1, -1):
        pivot = 1 + parameters[SIGMA] * curvature
        if not pivot > _SMALLEST_PIVOT:
            return 0.0, -1.0
        shrinkage = 1 / pivot
        force, stiffness = (slope - curvature * path[t, _NOISE]) * shrinkage, curvature * shrinkage
        steps[t, _FORCE], steps[t, _STIFFNESS], steps[t, _SHRINKAGE] = force, stiffness, shrinkage
        braking = parameters[ALPHA] * path[t, _POWER]
        slope = path[t, _SLOPE] + force * (1 - braking)
        curvature = path[t, _CURVATURE] + stiffness * (1 - braking) ** 2
        curvature -= bending * force * parameters[THETA] * braking
    return slope, curvature


@compiled
def _differentiate(
    data: Observations, parameters: Floats, path: Floats, steps: Floats, curvature: float, gradient: Floats
) -> None:
    """The gradient by the adjoint method.

    The log determinant depends on the parameters directly, and through the likeliest path. ``shift`` and
    ``push`` solve the path's linear system with the determinant's derivatives on the right-hand side.
    """
    theta, alpha, process = parameters[THETA], parameters[ALPHA], parameters[SIGMA]
    last = len(path) - 1
    steps[0, _VARIANCE] = 1 / curvature
    for t in range(last):
        gain = (1 - alpha * path[t, _POWER]) * steps[t, _SHRINKAGE]
        steps[t + 1, _VARIANCE] = process * steps[t, _SHRINKAGE] + gain**2 * steps[t, _VARIANCE]
    lever = 0.5 * steps[last, _VARIANCE] * path[last, _SKEW]
    for t in range(last - 1, -1, -1):
        braking, variance = alpha * path[t, _POWER], steps[t, _VARIANCE]
        steps[t, _DRIFT] = -0.5 * variance * theta * braking
        steps[t, _LEVER] = lever * steps[t, _SHRINKAGE] + steps[t, _STIFFNESS] * steps[t, _DRIFT]
        lever = (1 - braking) * (steps[t, _LEVER] + 2 * steps[t, _STIFFNESS] * steps[t, _DRIFT])
        lever += theta * steps[t, _FORCE] * steps[t, _DRIFT] + 0.5 * variance * path[t, _SKEW]

    gradient.fill(0.0)
    shift = -lever / curvature
    if data.stationary:
        add_start_scores(gradient, parameters, path[0, _STATE], 1.0, shift, 0.5 / curvature)
    for t in range(last + 1):
        state, variance = path[t, _STATE], steps[t, _VARIANCE]
        if parameters[TAU] > 0 and not math.isnan(data.log_count[t]):
            counting = data.known_variance[t] + parameters[TAU]
            own, slope, bent = misfit_scores(data.count[t], state - data.log_count[t], counting)
            own += misfit_constant_score(data.count[t], counting)
            gradient[TAU] += (own + shift * slope + 0.5 * variance * bent) / counting
        if t == last:
            break
        force, stiffness, power, pull = (
            steps[t, _FORCE],
            steps[t, _STIFFNESS],
            path[t, _POWER],
            path[t, _PULL],
        )
        gain, distance = 1 - alpha * power, state - parameters[LOG_K]
        push = steps[t, _LEVER] + stiffness * gain * shift
        # The cost's derivatives in the expected next state, and in its first two derivatives.
        by_value, by_gain, by_bend = (
            force + push,
            variance * gain * stiffness + shift * force,
            variance * force / 2,
        )
        by_power = (by_gain + by_bend * theta) * power
        gradient[RATE] += by_value
        gradient[ALPHA] -= by_value * pull + by_power
        gradient[LOG_K] += alpha * (by_value * power + theta * by_power)
        gradient[THETA] -= alpha * (by_value * (distance * pull - path[t, _WELL]) + distance * by_power)
        gradient[THETA] -= alpha * by_bend * power
        gradient[SIGMA] += 0.5 * stiffness * (1 - variance * gain**2 * stiffness) - force * (
            0.5 * force + push
        )
        shift = gain * shift + steps[t, _DRIFT] - process * push
