"""The likelihood by a filter on a grid of states, which makes no assumption of normality.

Each time step gets its own evenly spaced nodes, laid where the state can be and spaced by the narrowest
feature that they must resolve. The error of such sums falls exponentially with the spacing.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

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

# Rows of the nodes. The last five describe the step from a node to the nodes of the next time.
STATE, MASS, _EVIDENCE, _EXPECTED, _FROM, _TO, _KERNEL, _RATIO = range(8)
# Columns of the time steps.
_SPACING, _PROCESS = range(2)

_MOST_NODES = 160
# Whatever is less than exp(-_DEPTH) times as probable as the likeliest state is left out.
_DEPTH = 14.0


@compiled
def grid_filter(
    data: Observations, parameters: Floats, fineness: float
) -> tuple[float, Floats, Floats, NDArray[np.int64]]:
    """Minus the log-likelihood, the nodes, the time steps, and the offset of each time's nodes.

    ``MASS`` holds each state's probability given the counts so far. ``fineness`` 1 is the working grid.
    """
    length, most = data.guess.size, int(_MOST_NODES * fineness**2)
    nodes, times = np.empty((8, length * most)), np.empty((length, 2))
    offsets = np.zeros(length + 1, dtype=np.int64)
    peaks = np.empty((3, most))
    depth = _DEPTH * fineness
    cost = start_constant(parameters) if data.stationary else 0.0
    for t in range(length):
        before, first = offsets[max(t - 1, 0)], offsets[t]
        process = parameters[SIGMA]
        if t == 0:
            low, high, width = _first_range(data, parameters, depth)
        else:
            # Noise too small for any affordable grid is raised to a few percent of the state's uncertainty.
            for _ in range(4):
                low, high, width = _next_range(
                    data, parameters, t, nodes, before, first, process, depth, peaks
                )
                excess = (high - low) * fineness / (1.25 * width * most)
                if not excess > 1:
                    break
                times[t, _PROCESS] = process
                process *= (1.1 * excess) ** 2
            else:
                process = times[t, _PROCESS]
        if not 0 < high - low < np.inf:
            return np.inf, nodes, times, offsets
        spacing = max(_spacing(data, parameters, t, low, high, width) / fineness, (high - low) / (most - 1.5))
        size = int((high - low) / spacing) + 2
        end = offsets[t + 1] = first + size
        times[t, _SPACING], times[t, _PROCESS] = spacing, process
        for i in range(first, end):
            nodes[STATE, i], nodes[MASS, i] = low + (i - first) * spacing, 0.0
        _spread_mass(nodes, before, first, size, spacing, process)
        cost += _weigh(data, parameters, t, nodes, first, end, spacing, process)
        if not cost < np.inf:
            return np.inf, nodes, times, offsets
    return cost, nodes, times, offsets


@compiled
def _first_cost(data: Observations, parameters: Floats, state: float) -> tuple[float, float, float]:
    variance = data.known_variance[0] + parameters[TAU]
    cost, slope, curvature, _ = misfit(data.count[0], state - data.log_count[0], variance)
    if not data.stationary:
        return cost, slope, curvature
    power, pull, well = bend(state - parameters[LOG_K], parameters[THETA])
    precision = 1 / start_variance(parameters)
    return cost + well * precision, slope + pull * precision, curvature + power * precision


@compiled
def _first_range(data: Observations, parameters: Floats, depth: float) -> tuple[float, float, float]:
    """The limits of the first state, and its standard deviation at the peak. Its cost is convex."""
    low, high = data.lowest, data.highest
    for _ in range(36):
        peak = (low + high) / 2
        least, slope, curvature = _first_cost(data, parameters, peak)
        low, high = (low, peak) if slope > 0 else (peak, high)
    width = min(1 / math.sqrt(curvature), data.highest - data.lowest)
    below = above = 0.3 * width
    while _first_cost(data, parameters, peak - below)[0] < least + depth and peak - below > data.lowest:
        below *= 1.2
    while _first_cost(data, parameters, peak + above)[0] < least + depth and peak + above < data.highest:
        above *= 1.2
    return peak - below, peak + above, min(width, min(below, above) / 4)


@compiled
def _next_range(
    data: Observations,
    parameters: Floats,
    t: int,
    nodes: Floats,
    first: int,
    end: int,
    process: float,
    depth: float,
    peaks: Floats,
) -> tuple[float, float, float]:
    """Where the previous time's nodes lead, given the count at ``t``, and the narrowest of their peaks."""
    count, log_count, variance = data.count[t], data.log_count[t], data.known_variance[t] + parameters[TAU]
    precision = 1 / process
    information = 1 / variance if count < 0 else count / (1 + variance * count)
    tallest = -np.inf
    for j in range(first, end):
        state = nodes[STATE, j]
        pull = bend(state - parameters[LOG_K], parameters[THETA])[1]
        expected = min(max(state + parameters[RATE] - parameters[ALPHA] * pull, data.lowest), data.highest)
        peak, own, curvature = expected, 0.0, 0.0
        if not math.isnan(log_count):
            peak = (expected * precision + log_count * information) / (precision + information)
            for _ in range(40):
                own, slope, curvature, _ = misfit(count, peak - log_count, variance)
                step = (slope + (peak - expected) * precision) / (curvature + precision)
                if step**2 * (curvature + precision) < 0.01:
                    break
                peak -= min(max(step, -1.0), 1.0)
        height = math.log(nodes[MASS, j] + 1e-300) - own - 0.5 * (peak - expected) ** 2 * precision
        nodes[_EXPECTED, j] = expected
        peaks[0, j - first], peaks[1, j - first], peaks[2, j - first] = peak, height, curvature + precision
        tallest = max(tallest, height)
    low, high, sharpest = np.inf, -np.inf, 0.0
    for j in range(first, end):
        peak, room, sharpness = (
            peaks[0, j - first],
            peaks[1, j - first] - tallest + depth,
            peaks[2, j - first],
        )
        nodes[_FROM, j], nodes[_TO, j] = 1.0, 0.0
        if room > 0:
            # Small counts have tails longer than their curvature suggests.
            reach = math.sqrt(2 * room / sharpness) * (1.0 if count < 0 else 1.2)
            nodes[_FROM, j], nodes[_TO, j] = peak - reach, peak + reach
            low, high, sharpest = min(low, peak - reach), max(high, peak + reach), max(sharpest, sharpness)
    return low, high, 1 / math.sqrt(sharpest)


@compiled
def _spacing(data: Observations, parameters: Floats, t: int, low: float, high: float, width: float) -> float:
    """Nodes must resolve the state's own peaks, and the next count as seen back through the dynamics."""
    sharpness = 1 / width**2
    if data.count[t] >= 0:
        sharpness += 1.5
    if t + 1 < data.guess.size:
        theta, alpha = parameters[THETA], parameters[ALPHA]
        counting = data.known_variance[t + 1] + parameters[TAU]
        if data.count[t + 1] >= 0:
            counting += 1 / max(data.count[t + 1], 1.0)
        blur = parameters[SIGMA] + counting / 3
        braking = alpha * bend((high if theta > 0 else low) - parameters[LOG_K], theta)[0]
        fall = max(theta * (data.guess[t] - data.guess[t + 1]), 0.0)
        gain = max(min(braking, alpha + fall + abs(theta) * math.sqrt(blur)) - 1, 0.7)
        sharpness += gain**2 / blur
        if braking**2 > 0.01 * theta**2 * blur:
            sharpness += 1.5 * theta**2
    return 1.25 / math.sqrt(sharpness)


@compiled
def _spread_mass(nodes: Floats, before: int, first: int, size: int, spacing: float, process: float) -> None:
    """Add each earlier node's normal curve to the new nodes. On an even grid that takes two products a node."""
    low, decay = nodes[STATE, first], math.exp(-(spacing**2) / process)
    for j in range(before, first):
        begin = end = 0
        if nodes[_FROM, j] < nodes[_TO, j]:
            begin = max(math.ceil((nodes[_FROM, j] - low) / spacing - 1e-6), 0)
            end = min(int((nodes[_TO, j] - low) / spacing) + 1, size)
        nodes[_FROM, j], nodes[_TO, j] = first + begin, first + end
        if begin < end:
            noise = low + begin * spacing - nodes[_EXPECTED, j]
            kernel = nodes[_KERNEL, j] = nodes[MASS, j] * math.exp(-0.5 * noise**2 / process)
            ratio = nodes[_RATIO, j] = math.exp(min(-spacing * (noise + 0.5 * spacing) / process, 100.0))
            for i in range(np.uint64(first + begin), np.uint64(first + end)):
                nodes[MASS, i] += kernel
                kernel *= ratio
                ratio *= decay


@compiled
def _weigh(
    data: Observations,
    parameters: Floats,
    t: int,
    nodes: Floats,
    first: int,
    end: int,
    spacing: float,
    process: float,
) -> float:
    """Weigh the nodes by the count at ``t``, and return that count's cost given the earlier ones."""
    count, log_count, variance = data.count[t], data.log_count[t], data.known_variance[t] + parameters[TAU]
    total = 0.0
    for i in range(first, end):
        if t == 0:
            nodes[MASS, i] = 1.0
            own = _first_cost(data, parameters, nodes[STATE, i])[0]
        else:
            own = 0.0 if math.isnan(log_count) else misfit(count, nodes[STATE, i] - log_count, variance)[0]
        nodes[_EVIDENCE, i] = math.exp(-own)
        total += nodes[MASS, i] * nodes[_EVIDENCE, i]
    if not total > 1e-250:
        return np.inf
    for i in range(first, end):
        nodes[_EVIDENCE, i] /= total
        nodes[MASS, i] *= nodes[_EVIDENCE, i]
    cost = -math.log(total * spacing / (math.sqrt(2 * math.pi * process) if t else 1.0))
    return cost if math.isnan(log_count) else cost + misfit_constant(count, variance)


@compiled
def grid_smoother(
    data: Observations,
    parameters: Floats,
    nodes: Floats,
    times: Floats,
    offsets: NDArray[np.int64],
    gradient: Floats,
) -> None:
    """Turn the filter's ``MASS`` into probabilities given every count, and fill in the cost's gradient.

    The gradient is the expected gradient of the cost of the whole path (Fisher's identity).
    """
    theta, alpha = parameters[THETA], parameters[ALPHA]
    gradient.fill(0.0)
    for t in range(len(times) - 1, -1, -1):
        if parameters[TAU] > 0 and not math.isnan(data.log_count[t]):
            counting = data.known_variance[t] + parameters[TAU]
            score = misfit_constant_score(data.count[t], counting)
            for i in range(offsets[t], offsets[t + 1]):
                excess = nodes[STATE, i] - data.log_count[t]
                score += nodes[MASS, i] * misfit_scores(data.count[t], excess, counting)[0]
            gradient[TAU] += score / counting
        if t == 0:
            break
        process = times[t, _PROCESS]
        decay = math.exp(-(times[t, _SPACING] ** 2) / process)
        for j in range(offsets[t - 1], offsets[t]):
            kernel, ratio, expected = nodes[_KERNEL, j], nodes[_RATIO, j], nodes[_EXPECTED, j]
            mass = moment = square = 0.0
            for i in range(np.uint64(nodes[_FROM, j]), np.uint64(nodes[_TO, j])):
                joint, noise = kernel * nodes[_EVIDENCE, i], nodes[STATE, i] - expected
                mass, moment, square = mass + joint, moment + joint * noise, square + joint * noise**2
                kernel *= ratio
                ratio *= decay
            nodes[_EVIDENCE, j] *= mass / (nodes[MASS, j] + 1e-300)
            nodes[MASS, j] = mass
            if process == parameters[SIGMA]:
                gradient[SIGMA] += 0.5 * (mass - square / process) / process
            if mass > 0 and data.lowest < expected < data.highest:
                distance, force = nodes[STATE, j] - parameters[LOG_K], -moment / process
                power, pull, well = bend(distance, theta)
                gradient[RATE] += force
                gradient[ALPHA] -= force * pull
                gradient[LOG_K] += force * alpha * power
                gradient[THETA] -= force * alpha * (distance * pull - well)
    if data.stationary:
        for i in range(offsets[1]):
            add_start_scores(gradient, parameters, nodes[STATE, i], nodes[MASS, i], 0.0, 0.0)
