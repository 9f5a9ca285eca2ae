"""The transition density of dx = −α·(exp(θx) − 1)/θ·dt + σ·dW over a whole interval, for every lane.

Its mean, variance and skew are solved for in many short steps, and it is taken as the density of ``shapes`` that
has them. That family holds both known cases: the normal density at θ = 0, and the stationary law. Time is in
steps, and states in noise scales. ``process`` is the SD that one step's noise leaves at θ = 0, as σ is in the map.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ecofit.core.compiling import compiled
from ecofit.fit.growth.engines.pooling import grid, shapes
from ecofit.load.census.records import Floats

# Moves are tabulated from these states, which are closest near K.
_CORE, _STRIDE, _HALF = 0.3, 0.093, 80
_SOURCES = _CORE * np.sinh(_STRIDE * np.arange(-_HALF, _HALF + 1))
# A short step spans at most this much of α·t, and of the variance of θ·x.
_MOST_RETURN, _MOST_VARIANCE = 0.1, 0.25
_FEWEST_STEPS, _MOST_STEPS = 4, 120
_RUNGS_PER_DOUBLING = 3
_SHORTEST, _LONGEST = 2.0**-6, 2.0**7


def rounded(gaps: Floats) -> Floats:
    """Intervals as they are tabulated: a few whole steps exactly, and any other to within 12%."""
    whole = (np.abs(gaps - np.rint(gaps)) <= 0.01 * gaps) & (gaps <= grid.LONGEST_BRIDGE)
    rungs = np.rint(_RUNGS_PER_DOUBLING * np.log2(gaps.clip(_SHORTEST, _LONGEST)))
    return np.where(whole, np.rint(gaps), 2 ** (rungs / _RUNGS_PER_DOUBLING))


@lru_cache(maxsize=256)
def moves_over(interval: float, scale: float, process: float, spacing: float = 0.0) -> Any:
    """The location, inverse width, steepness, blend and log peak of each move, as (source, 5, lane).

    For sums over states ``spacing`` apart, no density is narrower or steeper than they can follow.
    """
    thetas = scale * grid.THETAS[grid.THETAS > 0]
    mean, variance, third = np.array(
        [[_cumulants(theta, rate, process, interval) for theta in thetas] for rate in grid.FLOW_ALPHAS]
    ).transpose(3, 2, 0, 1)
    sd = np.sqrt(np.maximum(variance, (0.55 * spacing) ** 2 + 1e-6))
    followed = np.minimum(thetas, 1.5 / spacing) if spacing else thetas
    steepness, blend, centre, spread, peak = shapes.matching(followed * sd, -third / sd**3)
    width = sd / spread
    half = np.stack([mean - centre * width, 1 / width, steepness, blend, peak - np.log(width)], axis=1)
    # Turning x into −x turns θ into −θ.
    mirrored = half[::-1, ..., ::-1] * np.array([-1, 1, -1, 1, 1])[:, None, None]
    both = np.concatenate([mirrored, half], axis=-1).reshape(_SOURCES.size, 5, -1)
    return np.ascontiguousarray(both, dtype=np.float32)


def log_stationary(states: Floats, scale: float, process: float) -> Floats:
    """The gamma law of (B/K)^θ, as (state, lane), up to a constant for each lane."""
    theta = scale * grid.LANE_THETA
    variance = process**2 / -np.expm1(-2 * np.repeat(grid.FLOW_ALPHAS, grid.THETAS.size))
    power = np.minimum(theta * states[:, None], 100)
    return np.asarray((power - np.expm1(power)) / (theta**2 * variance))


@compiled(inline="always")
def _around(state: float) -> Any:
    """The first of the four nearest sources, and their weights in a cubic."""
    place = min(max(math.asinh(state / _CORE) / _STRIDE + _HALF, 1.0), 2 * _HALF - 2.0)
    u = place - int(place)
    outer, inner = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    return int(place) - 1, (-outer * (u - 2), inner * (u - 1), -inner * u, outer * (u + 1))


@compiled(inline="always")
def _flowed(state: float, theta: float, kept: float) -> float:
    """Without noise, (1 − exp(−θx))/θ decays exponentially."""
    if theta * state < -50:
        return state - math.log(kept) / theta
    return -math.log1p(kept * math.expm1(-theta * state)) / theta


@compiled(fastmath=True, error_model="numpy")
def _cumulants(theta: float, rate: float, process: float, interval: float) -> Any:
    """The first three of the state after ``interval``, as (source, 3).

    Each round puts one more short step in front: half of its flow, its noise at three points, and the other half.
    """
    settled, span = process**2 / -math.expm1(-2 * rate), min(rate * interval, 2 * _MOST_RETURN * _MOST_STEPS)
    needed = span * max(1 / _MOST_RETURN, 2 * settled * theta**2 / _MOST_VARIANCE)
    steps = math.ceil(min(max(needed, _FEWEST_STEPS), _MOST_STEPS))
    kept, jump = math.exp(-span / steps / 2), math.sqrt(6 * settled * math.sinh(span / steps))
    size, chances = _SOURCES.size, (1 / 6, 2 / 3, 1 / 6)
    rows, weights = np.empty((size, 3), dtype=np.int64), np.empty((size, 3, 4))
    found, later, ends = np.zeros((size, 3)), np.empty((size, 3)), np.empty((3, 3))
    for source in range(size):
        found[source, 0], midway = _SOURCES[source], _flowed(_SOURCES[source], theta, kept)
        for point in range(3):
            rows[source, point], cubic = _around(_flowed(midway + (point - 1) * jump, theta, kept))
            for k in range(4):
                weights[source, point, k] = cubic[k]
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


@compiled(fastmath=True, error_model="numpy")
def add_log_density(value: Any, moves: Any, source: float, target: float) -> None:
    """Add to ``value`` each lane's log density of one move, given a table from ``moves_over``."""
    single = np.float32
    row, cubic = _around(source)
    a, b, c, d, end = single(cubic[0]), single(cubic[1]), single(cubic[2]), single(cubic[3]), single(target)
    near, one, two = moves[row : row + 4], single(1), single(2)

    def between(part: int, lane: int) -> Any:
        return (
            a * near[0, part, lane]
            + b * near[1, part, lane]
            + c * near[2, part, lane]
            + d * near[3, part, lane]
        )

    for lane in range(value.size):
        w, q = (end - between(0, lane)) * between(1, lane), between(2, lane)
        blend, normal = min(max(between(3, lane), single(0)), one), w * w / two
        # (exp(q·w) − 1 − q·w)/q² by a series and four doublings: unlike exp, that runs on many lanes at once.
        beyond = max(abs(q * w) * single(1 / 16), one)
        w /= single(16) * beyond
        u = q * w
        fall = w * w * (single(1 / 2) + u * (single(1 / 6) + u * (single(1 / 24) + u * single(1 / 120))))
        slope = w + q * fall
        for _ in range(4):
            fall, slope = two * fall + slope * slope, slope * (two + q * slope)
        value[lane] += between(4, lane) - blend * fall * beyond - (one - blend) * normal
