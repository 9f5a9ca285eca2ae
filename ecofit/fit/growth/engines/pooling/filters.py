"""Compiled likelihoods of series at one noise scale and counting share, with ln K integrated out.

Counts are centred logarithms in units of the noise scale. In those units the chance of a move between two
states is the same for every series, so it is worked out once, when first needed.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.core.compiling import compiled
from ecofit.fit.growth.engines.pooling.grid import LANE_THETA, REACH
from ecofit.fit.growth.engines.pooling.simd import (
    WIDTH,
    add,
    filled_with,
    load,
    multiply,
    store,
    zero_below,
)

_compiled = compiled(fastmath=True, error_model="numpy")

_LANES = LANE_THETA.size
# After a longer gap than this, a series starts afresh with the same K.
LONGEST_BRIDGE = 10
IMPOSSIBLE = -1e30
_NEGLIGIBLE = 1e-3
# Beliefs below this become 0, so that no product is a subnormal number, which processors are slow with.
_TINY = 1e-18
_UNKNOWN, _NEVER = -1, -2
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@_compiled
def _capacity_nodes(counts: Any, side: float, fineness: float) -> Any:
    """Distances of ln K from the mean count on one side, their weights, and the distance of the furthest count.

    The nodes are even steps of a smooth change of variable, and the weights its derivative. Errors of 1% would
    add up over a thousand series, and this rule is far more exact than the trapezium's.
    """
    edge = 0.0
    for count in counts:
        edge = max(edge, side * count)
    finest = 1.2 / math.sqrt(counts.size)
    nodes, weights = np.empty(int(400 * fineness)), np.empty(int(400 * fineness))
    size, node, step = 0, 0.0, 0.125 / fineness
    while size < nodes.size:
        for _ in range(8 if size else 4):
            node += step * _stretch(node + 0.5 * step * _stretch(node, finest, edge), finest, edge)
        if node > REACH:
            break
        nodes[size], weights[size] = node, _stretch(node, finest, edge) / fineness
        size += 1
    return nodes[:size], weights[:size], edge


@_compiled
def _stretch(distance: float, finest: float, edge: float) -> float:
    """The spacing of nodes: close near the mean count, and ever wider beyond the counts."""
    within = 1 / math.sqrt(1 / (finest**2 + (0.4 * distance) ** 2) + 1 / 0.9**2)
    beyond = 0.5 * max(distance - edge, 0.0)
    return math.sqrt(within**2 + beyond**2 / (1 + (beyond / 12) ** 2))


@_compiled
def exact_counts(
    counts: Any, gaps: Any, offsets: Any, curvature: Any, alpha: Any, start: Any, fineness: float
) -> Any:
    """Log-likelihoods without counting error, as (series, lane). A gap breaks the chain.

    ``start`` is tabulated evenly from −REACH to REACH.
    """
    result = np.empty((offsets.size - 1, _LANES))
    per_unit = (start.shape[0] - 1) / (2 * REACH)
    for series in range(offsets.size - 1):
        own, steps = (
            counts[offsets[series] : offsets[series + 1]],
            gaps[offsets[series] : offsets[series + 1]],
        )
        below, above = _capacity_nodes(own, -1.0, 2 * fineness), _capacity_nodes(own, 1.0, 2 * fineness)
        for lane in range(_LANES):
            # Growth is a − b·power, and only b depends on K, so five sums serve every K.
            bend = curvature[lane]
            anchor = own.max() if bend > 0 else own.min()
            n = sum_g = sum_gg = sum_p = sum_pp = sum_gp = 0.0
            for t in range(1, own.size):
                if steps[t] == 1:
                    g, p = own[t] - own[t - 1], math.expm1(bend * (own[t - 1] - anchor)) / bend
                    n, sum_g, sum_gg = n + 1, sum_g + g, sum_gg + g * g
                    sum_p, sum_pp, sum_gp = sum_p + p, sum_pp + p * p, sum_gp + g * p
            peak, total = IMPOSSIBLE, 1.0
            for side, spread in ((-1.0, below), (1.0, above)):
                nodes, widths, _ = spread
                for index in range(nodes.size):
                    capacity = side * nodes[index]
                    row = int((own[0] - capacity + REACH) * per_unit + 0.5)
                    if not 0 <= row < start.shape[0] or bend * (anchor - capacity) > 15:
                        continue
                    rise = math.expm1(bend * (anchor - capacity))
                    a, b = alpha[lane] * rise / bend, alpha[lane] * (1 + rise)
                    squares = (
                        sum_gg + n * a * a + b * b * sum_pp + 2 * (a * sum_g + b * sum_gp + a * b * sum_p)
                    )
                    value, weight = -0.5 * squares, start[row, lane] * widths[index]
                    if value > peak:
                        peak, total = value, total * math.exp(max(peak - value, -700.0)) + weight
                    elif value > peak - 30:
                        total += weight * math.exp(value - peak)
            result[series, lane] = peak + math.log(total) - n * _LOG_ROOT_2PI
    return result


class _Workspace(NamedTuple):
    """``slots[target, source]`` is the row of ``moves`` for that pair of states; ``filled`` counts the rows."""

    slots: Any
    moves: Any
    filled: Any
    belief: Any
    pairs: Any
    mass: Any
    rescale: Any
    chance: Any


@_compiled
def noisy_counts(
    counts: Any,
    gaps: Any,
    offsets: Any,
    share: float,
    spacing: float,
    expected: Any,
    start: Any,
    fineness: float,
) -> Any:
    """Log-likelihoods with counting error, as (series, lane), by a filter on a grid of states.

    ``expected`` and ``start`` have one row for each state. States are ``spacing`` apart and centred on ln K.
    """
    size = expected.shape[0]
    chance, total = np.empty(_LANES), np.empty(_LANES)
    work = _Workspace(
        np.full((size, size), _UNKNOWN, dtype=np.int32),
        np.empty((size * size, _LANES), dtype=np.float32),
        np.zeros(1, dtype=np.int64),
        np.empty((2 * size, _LANES), dtype=np.float32),
        np.empty((size, 2), dtype=np.int64),
        np.empty(_LANES, dtype=np.float32),
        np.empty(_LANES, dtype=np.float32),
        chance,
    )
    result = np.empty((offsets.size - 1, _LANES))
    for series in range(offsets.size - 1):
        own, steps = (
            counts[offsets[series] : offsets[series + 1]],
            gaps[offsets[series] : offsets[series + 1]],
        )
        peak = IMPOSSIBLE
        total[:] = 0
        for side in (-1.0, 1.0):
            nodes, widths, edge = _capacity_nodes(own, side, fineness)
            lanes = _LANES
            for index in range(nodes.size):
                log_factor = _filter(
                    own,
                    steps,
                    side * nodes[index],
                    share,
                    spacing,
                    2.5 + fineness,
                    lanes,
                    expected,
                    start,
                    work,
                )
                kept = math.exp(max(min(peak - log_factor, 0.0), -700.0))
                peak = max(peak, log_factor)
                weight = math.exp(max(log_factor - peak, -700.0)) * widths[index]
                for lane in range(_LANES):
                    total[lane] = kept * total[lane] + weight * chance[lane]
                # Strong regulation, in the last lanes, pins K near the counts, unless they range widely.
                if edge < 5 or nodes[index] > edge:
                    lanes = _lanes_still_growing(total, chance, weight * fineness**4, lanes)
                if lanes == 0:
                    break
        for lane in range(_LANES):
            result[series, lane] = peak + math.log(total[lane]) if total[lane] > 0 else IMPOSSIBLE
    return result


@_compiled
def _lanes_still_growing(total: Any, chance: Any, weight: float, lanes: int) -> int:
    floor = 0.01 * _largest(total)
    for lane in range(lanes - 1, -1, -1):
        if weight * chance[lane] > _NEGLIGIBLE * max(total[lane], floor):
            return (lane // WIDTH + 1) * WIDTH
    return 0


@_compiled
def _largest(values: Any) -> float:
    """The greatest of numbers that are not negative. Their bits sort as they do, and far faster."""
    bits, top = values.view(np.int64), 0
    for lane in range(_LANES):
        top = max(top, bits[lane])
    return np.int64(top).view(np.float64)


@_compiled
def _filter(
    counts: Any, gaps: Any, capacity: float, share: float, spacing: float, deviations: float, lanes: int,
    expected: Any, start: Any, work: _Workspace,
) -> float:  # fmt: skip
    """One series at one K. Its likelihood is ``work.chance`` times the exponential of the value returned."""
    slots, moves, filled, belief, pairs, mass, rescale, chance = work
    size = expected.shape[0]
    middle = (size - 1) // 2
    sigma, tau = math.sqrt(1 - share), math.sqrt(share)
    for lane in range(_LANES):
        chance[lane], rescale[lane], mass[lane] = lane < lanes, 1, 0
    log_factor, done, low, high = 0.0, 0, 0, 0
    for t in range(counts.size):
        afresh = t == 0 or gaps[t] > LONGEST_BRIDGE
        span = 1 if afresh else gaps[t]
        for step in range(1, span + 1):
            # Only states near the count, or near the line between the counts around a gap, matter.
            centre, radius, pull = counts[t] - capacity, deviations * tau, 0.0
            if step < span:
                centre += (counts[t - 1] - counts[t]) * (1 - step / span)
                radius = deviations * math.sqrt(share + 2 * sigma**2 * step * (span - step) / span)
                radius += 0.5 * abs(counts[t - 1] - counts[t])
            else:
                # A count far from its neighbours may be a bad one, with the state nearer to them.
                neighbours = 0.5 * (counts[abs(t - 1)] + counts[t + 1 if t + 1 < counts.size else t - 1])
                pull = (neighbours - counts[t]) * 2 * share / (1 + share)
            first = max(math.ceil((centre - radius + min(pull + 1.5 * tau, 0.0)) / spacing) + middle, 0)
            last = min(
                math.floor((centre + radius + max(pull - 1.5 * tau, 0.0)) / spacing) + middle + 1, size
            )
            old, new = done % 2 * size, (1 - done % 2) * size
            for target in range(first, last):
                state, weight = (target - middle) * spacing, spacing
                if step == span:
                    weight *= math.exp(-0.5 * (state - centre) ** 2 / share - _LOG_ROOT_2PI) / tau
                found = 0
                for source in range(low, low if afresh else high):
                    if slots[target, source] == _UNKNOWN:
                        slots[target, source] = _fill_move(expected[source], state, sigma, moves, filled)
                    if slots[target, source] != _NEVER:
                        pairs[found, 0], pairs[found, 1] = (
                            (old + source) * _LANES,
                            slots[target, source] * _LANES,
                        )
                        found += 1
                for lane in range(0, lanes, WIDTH):
                    value = filled_with(0.0)
                    for k in range(found):
                        moved = multiply(load(belief, pairs[k, 0] + lane), load(moves, pairs[k, 1] + lane))
                        value = add(value, moved)
                    value = (
                        load(start, target * _LANES + lane)
                        if afresh
                        else multiply(value, load(rescale, lane))
                    )
                    value = zero_below(multiply(value, filled_with(weight)), filled_with(_TINY))
                    store(belief, (new + target) * _LANES + lane, value)
                    store(mass, lane, add(load(mass, lane), value))
            for lane in range(_LANES):
                chance[lane] *= mass[lane]
                rescale[lane] = np.float32(1) / (mass[lane] + np.float32(_TINY**2))
                mass[lane] = 0
            low, high, done = first, last, done + 1
            if first >= last or done % 8 == 0 or t == counts.size - 1:
                largest = _largest(chance)
                if largest == 0:
                    return IMPOSSIBLE
                for lane in range(_LANES):
                    chance[lane] = chance[lane] / largest if chance[lane] > 1e-100 * largest else 0.0
                log_factor += math.log(largest)
    return log_factor


@_compiled
def _fill_move(expected: Any, state: float, sigma: float, moves: Any, filled: Any) -> Any:
    """Store each lane's density of moving to ``state``, and return its row of ``moves``."""
    row, possible = filled[0], False
    for lane in range(_LANES):
        exponent = -0.5 * ((state - expected[lane]) / sigma) ** 2
        moves[row, lane] = math.exp(exponent - _LOG_ROOT_2PI) / sigma if exponent > -36 else 0.0
        possible |= exponent > -36
    if not possible:
        return _NEVER
    filled[0] += 1
    return row
