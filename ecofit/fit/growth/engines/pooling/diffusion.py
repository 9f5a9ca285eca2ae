"""The transition density of dx = −α·(exp(θx) − 1)/θ·dt + σ·dW over a whole interval, for every lane.

Its mean, variance and skew are solved for in many short steps, and it is taken as the one of ``skewed_densities``
that has them. That family holds both known cases: the normal density at θ = 0, and the stationary law. Time is in
steps, and states in noise scales. ``process`` is the SD that one step's noise leaves at θ = 0, as σ is in the map.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ecofit.core.compiling import compiled
from ecofit.fit.growth.engines.pooling import grid, skewed_densities
from ecofit.fit.growth.engines.pooling.simd import kernel, load
from ecofit.load.census.records import Floats

# Moves are tabulated from these states, in units of σ, which are closest near K.
_CORE, _STRIDE, _HALF = 0.3, 0.093, 80
_SOURCES = _CORE * np.sinh(_STRIDE * np.arange(-_HALF, _HALF + 1))
# A short step spans at most this much of α·t, and of the variance of θ·x.
_MOST_RETURN, _MOST_VARIANCE = 0.1, 0.25
_FEWEST_STEPS, _MOST_STEPS = 4, 120
_RUNGS_PER_DOUBLING = 3
_LANES = grid.LANE_THETA.size
_SHORTEST, _LONGEST = 2.0**-6, 2.0**7


def rounded(gaps: Floats) -> Floats:
    """Intervals as they are tabulated: a few whole steps exactly, and any other to within 12%."""
    whole = (np.abs(gaps - np.rint(gaps)) <= 0.01 * gaps) & (gaps <= grid.LONGEST_BRIDGE)
    rungs = np.rint(_RUNGS_PER_DOUBLING * np.log2(gaps.clip(_SHORTEST, _LONGEST)))
    return np.where(whole, np.rint(gaps), 2 ** (rungs / _RUNGS_PER_DOUBLING))


@lru_cache(maxsize=128)
def moves_over(interval: float, scale: float, process: float, spacing: float = 0.0) -> Any:
    """The location, inverse width, steepness, blend and log peak of each move, as (source, 5, lane).

    For sums over states ``spacing`` apart, no density is narrower or steeper than they can follow.
    """
    thetas = scale * grid.THETAS[grid.THETAS > 0]
    solved = grid.at_bends(lambda bend: _at_every_rate(bend, interval), scale * process)
    mean, variance, third = (solved[order] * process ** (order + 1) for order in range(3))
    sd = np.sqrt(np.maximum(variance, (0.55 * spacing) ** 2 + 1e-6))
    followed = np.minimum(thetas, 1.5 / spacing) if spacing else thetas
    steepness, blend, centre, spread, peak = skewed_densities.matching(followed * sd, -third / sd**3)
    width = sd / spread
    half = np.stack([mean - centre * width, 1 / width, steepness, blend, peak - np.log(width)], axis=1)
    # Turning x into −x turns θ into −θ.
    mirrored = half[::-1, ..., ::-1] * np.array([-1, 1, -1, 1, 1])[:, None, None]
    both = np.concatenate([mirrored, half], axis=-1).reshape(_SOURCES.size, 5, -1)
    return np.ascontiguousarray(both, dtype=np.float32)


@lru_cache(maxsize=2048)
def _at_every_rate(bend: float, interval: float) -> Any:
    """As (cumulant, source, α), in units of σ."""
    return np.array([_cumulants(bend, rate, interval) for rate in grid.FLOW_ALPHAS], dtype=np.float32).T


def log_stationary(states: Floats, scale: float, process: float) -> Floats:
    """The gamma law of (B/K)^θ, as (state, lane), up to a constant for each lane."""
    theta = scale * grid.LANE_THETA
    variance = process**2 / -np.expm1(-2 * np.repeat(grid.FLOW_ALPHAS, grid.THETAS.size))
    power = np.minimum(theta * states[:, None], 100)
    return np.asarray((power - np.expm1(power)) / (theta**2 * variance))


@kernel
def _cubic_weights(place: float, rows: int) -> Any:
    """The first of the four rows nearest to ``place``, and their weights in a cubic."""
    place = min(max(place, 1.0), rows - 3.0)
    u = place - int(place)
    outer, inner = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    return int(place) - 1, -outer * (u - 2), inner * (u - 1), -inner * u, outer * (u + 1)


@kernel
def _around(state: float) -> Any:
    """The same among the sources. This form of asinh is the quicker."""
    size = abs(state) / _CORE
    place = math.copysign(math.log(size + math.sqrt(size * size + 1)), state) / _STRIDE
    return _cubic_weights(place + _HALF, 2 * _HALF + 1)


@compiled(inline="always")
def _flowed(state: float, theta: float, kept: float) -> float:
    """Without noise, (1 − exp(−θx))/θ decays exponentially."""
    if theta * state < -50:
        return state - math.log(kept) / theta
    return -math.log1p(kept * math.expm1(-theta * state)) / theta


@compiled(fastmath=True, error_model="numpy")
def _cumulants(theta: float, rate: float, interval: float) -> Any:
    """The first three of the state after ``interval``, as (source, 3).

    Each round puts one more short step in front: half of its flow, its noise at three points, and the other half.
    """
    settled, span = 1 / -math.expm1(-2 * rate), min(rate * interval, 2 * _MOST_RETURN * _MOST_STEPS)
    needed = span * max(1 / _MOST_RETURN, 2 * settled * theta**2 / _MOST_VARIANCE)
    steps = math.ceil(min(max(needed, _FEWEST_STEPS), _MOST_STEPS))
    kept, jump = math.exp(-span / steps / 2), math.sqrt(6 * settled * math.sinh(span / steps))
    size, chances = _SOURCES.size, (1 / 6, 2 / 3, 1 / 6)
    rows, weights = np.empty((size, 3), dtype=np.int64), np.empty((size, 3, 4))
    found, later, ends = np.zeros((size, 3)), np.empty((size, 3)), np.empty((3, 3))
    for source in range(size):
        found[source, 0], midway = _SOURCES[source], _flowed(_SOURCES[source], theta, kept)
        for point in range(3):
            rows[source, point], a, b, c, d = _around(_flowed(midway + (point - 1) * jump, theta, kept))
            for k, weight in enumerate((a, b, c, d)):
                weights[source, point, k] = weight
    for _ in range(steps):
        found, later = later, found
        for source in range(size):
            mean = variance = third = 0.0
            for point in range(3):
                for order in range(3):
                    total = 0.0
                    for k in range(4):
                        total += weights[source, point, k] * later[rows[source, point] + k, order]
                    ends[point, order] = total
                mean += chances[point] * ends[point, 0]
            for point in range(3):
                off = ends[point, 0] - mean
                variance += chances[point] * (ends[point, 1] + off**2)
                third += chances[point] * (ends[point, 2] + 3 * ends[point, 1] * off + off**3)
            found[source, 0], found[source, 1], found[source, 2] = mean, variance, third
    return found


@kernel
def _log_density(flows: Any, interval: int, source: float, target: float, lane: int) -> Any:
    """Of one move, for the vector of lanes from ``lane``. ``flows`` is a stack of tables from ``moves_over``.

    ``source`` is in units of σ.
    """
    row, a, b, c, d = _around(source)
    apart = 5 * _LANES
    first = (interval * (2 * _HALF + 1) + row) * apart + lane

    def between(part: int) -> Any:
        at = first + part * _LANES
        near = a * load(flows, at) + b * load(flows, at + apart)
        return near + c * load(flows, at + 2 * apart) + d * load(flows, at + 3 * apart)

    w, q = (target - between(0)) * between(1), between(2)
    blend, normal = min(max(between(3), 0.0), 1.0), 0.5 * w * w
    # (exp(q·w) − 1 − q·w)/q² by a series and four doublings, which stay exact as q nears 0.
    beyond = max(max(q * w, 0 - q * w), 16.0)
    w = w / beyond
    u = q * w
    fall = w * w * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120))))
    slope = w + q * fall
    for _ in range(4):
        fall, slope = 2 * fall + slope * slope, slope * (2 + q * slope)
    return between(4) - blend * fall * beyond * (1 / 16) - (1 - blend) * normal


# Only other kernels call these, so they are compiled as private ones, with no entry from Python.
cubic_weights, log_density = _cubic_weights, _log_density
