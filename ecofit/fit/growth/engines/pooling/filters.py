"""Compiled likelihoods of series at one noise scale and counting share, with ln K integrated out.

Counts are centred logarithms in units of the noise scale. In those units the chance of a move between two
states is the same for every series, so it is worked out once, when first needed. The filters know no law:
``expected`` is ``grid.next_state``, and ``_log_move`` the density of a step from there. ``pushes`` are those of
``covariates.Pushes.on``, and ``homes`` the states that they start a series near. Both are empty without covariates.

``flows`` is empty for a map. In continuous time it stands in for ``expected``, with a table of
``diffusion.moves_over`` for each length of interval, and ``gaps`` numbers those tables from 1.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.core.compiling import compiled
from ecofit.fit.growth.engines.pooling.diffusion import add_log_density
from ecofit.fit.growth.engines.pooling.grid import LANE_THETA, LONGEST_BRIDGE, REACH
from ecofit.fit.growth.engines.pooling.simd import WIDTH, add, filled_with, load, multiply, store, zero_below

_compiled = compiled(fastmath=True, error_model="numpy")

_LANES = LANE_THETA.size
IMPOSSIBLE = -1e30
_NEGLIGIBLE = 1e-3
# Beliefs below this become 0, so that no product is a subnormal number, which processors are slow with.
_TINY = 1e-18
_UNKNOWN, _NEVER = -1, -2
# A pushed move is interpolated between stored ones, which are at least this many to a σ.
_MOVES_PER_SIGMA = 6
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


@compiled(inline="always")
def _log_move(state: float, expected: float, sigma: float) -> float:
    """The transition density, less the normal constant."""
    return -0.5 * ((state - expected) / sigma) ** 2


@_compiled
def _between_rows(table: Any, row: float, lane: int) -> Any:
    row = min(max(row, 0.0), table.shape[0] - 1.001)
    return table[int(row), lane] + row % 1 * (table[int(row) + 1, lane] - table[int(row), lane])


@_compiled
def exact_counts(
    counts: Any, gaps: Any, offsets: Any, pushes: Any, homes: Any, spacing: float, expected: Any, start: Any,
    fineness: float, flows: Any,
) -> Any:  # fmt: skip
    """Log-likelihoods without counting error, as (series, lane). A gap breaks a map's chain.

    The rows of ``expected`` and ``start`` are states, ``spacing`` apart and centred on ln K.
    """
    result = np.empty((offsets.size - 1, _LANES))
    for series in range(offsets.size - 1):
        first, last = offsets[series], offsets[series + 1]
        peak, total, value = np.full(_LANES, IMPOSSIBLE), np.ones(_LANES), np.empty(_LANES)
        # Single precision puts twice as many lanes in each instruction.
        flowed = np.empty(_LANES, dtype=np.float32)
        for side in (-1.0, 1.0):
            nodes, widths, edge = _capacity_nodes(counts[first:last], side, 2 * fineness)
            lanes = _LANES
            for index in range(nodes.size):
                capacity = side * nodes[index]
                begun = (counts[first] - capacity) / spacing + len(start) // 2
                if not 0 <= int(begun + 0.5) < len(start):
                    continue
                value[:], flowed[:], wanted = 0, 0, flowed[:lanes]
                for t in range(first + 1, last):
                    if flows.size:
                        add_log_density(
                            wanted, flows[gaps[t] - 1], counts[t - 1] - capacity, counts[t] - capacity
                        )
                    elif gaps[t] == 1:
                        reached = counts[t] - capacity - (pushes[t, 1] if pushes.size else 0.0)
                        _add_move(value, reached, expected, (counts[t - 1] - capacity) / spacing)
                counted = 0
                for lane in range(lanes):
                    value[lane] += flowed[lane]
                    weight = start[int(begun + 0.5), lane]
                    if homes.size:
                        weight = _between_rows(start, begun - homes[first, lane] / spacing, lane)
                    if value[lane] > peak[lane]:
                        total[lane] *= math.exp(max(peak[lane] - value[lane], -700.0))
                        peak[lane] = value[lane]
                    if value[lane] > peak[lane] - 30:
                        total[lane] += weight * widths[index] * math.exp(value[lane] - peak[lane])
                        counted = lane
                # Beyond the counts, lanes of strong regulation only fall further behind.
                if flows.size and nodes[index] > edge:
                    lanes = (counted // WIDTH + 1) * WIDTH
        normal_moves = 0 if flows.size else (gaps[first:last] == 1).sum()
        result[series] = peak + np.log(total) - normal_moves * _LOG_ROOT_2PI
    return result


@_compiled
def _add_move(value: Any, reached: float, expected: Any, place: float) -> None:
    """From a state ``place`` rows past the middle, by a cubic through the four nearest."""
    place = min(max(place + len(expected) // 2, 1.0), len(expected) - 3.0)
    row, u = int(place), place % 1
    outer, inner = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    for lane in range(_LANES):
        mean = outer * ((u + 1) * expected[row + 2, lane] - (u - 2) * expected[row - 1, lane])
        mean += inner * ((u - 1) * expected[row, lane] - u * expected[row + 1, lane])
        value[lane] += _log_move(reached, mean, 1.0)


class _Workspace(NamedTuple):
    """``slots[target, source]`` is the row of ``moves`` for that pair of states; ``filled`` counts the rows.

    With pushes, targets are more finely spaced than sources, and ``begun`` holds a row of the start.
    With flows, each has its own run of targets, and ``totals`` the sum of the densities from each source, or 0.
    """

    slots: Any
    moves: Any
    filled: Any
    belief: Any
    pairs: Any
    mass: Any
    rescale: Any
    chance: Any
    begun: Any
    exponents: Any
    totals: Any


@_compiled
def noisy_counts(
    counts: Any, gaps: Any, offsets: Any, pushes: Any, homes: Any, share: float, spacing: float,
    expected: Any, start: Any, fineness: float, flows: Any,
) -> Any:  # fmt: skip
    """Log-likelihoods with counting error, as (series, lane), by a filter on a grid of states.

    ``expected`` and ``start`` have one row for each state. States are ``spacing`` apart and centred on ln K.
    With pushes ``start`` is shifted, so it may have more rows between them.
    """
    size = expected.shape[0]
    chance, total = np.empty(_LANES), np.empty(_LANES)
    finer = math.ceil(_MOVES_PER_SIGMA * spacing / math.sqrt(1 - share)) if pushes.size else 1
    work = _Workspace(
        np.full((size * max(finer, len(flows)), size), _UNKNOWN, dtype=np.int32),
        np.empty((size * size * min(max(finer, len(flows)), 2), _LANES), dtype=np.float32),
        np.zeros(1, dtype=np.int64),
        np.empty((2 * size, _LANES), dtype=np.float32),
        np.empty((2 * size, 2), dtype=np.int64),
        np.empty(_LANES, dtype=np.float32),
        np.empty(_LANES, dtype=np.float32),
        chance,
        np.empty(_LANES, dtype=np.float32),
        np.empty(_LANES, dtype=np.float32),
        np.zeros((len(flows) * size, _LANES), dtype=np.float32),
    )
    result = np.empty((offsets.size - 1, _LANES))
    for series in range(offsets.size - 1):
        rows = slice(offsets[series], offsets[series + 1])
        own, steps, felt, near = counts[rows], gaps[rows], pushes[rows], homes[rows]
        peak = IMPOSSIBLE
        total[:] = 0
        for side in (-1.0, 1.0):
            nodes, widths, edge = _capacity_nodes(own, side, fineness)
            lanes = _LANES
            for index in range(nodes.size):
                log_factor = _filter(
                    own, steps, felt, near, side * nodes[index], share, spacing, 2.5 + fineness, lanes, expected,
                    start, flows, work,
                )  # fmt: skip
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
    counts: Any, gaps: Any, pushes: Any, homes: Any, capacity: float, share: float, spacing: float,
    deviations: float, lanes: int, expected: Any, start: Any, flows: Any, work: _Workspace,
) -> float:  # fmt: skip
    """One series at one K. Its likelihood is ``work.chance`` times the exponential of the value returned."""
    slots, moves, filled, belief, pairs, mass, rescale, chance, begun, exponents, totals = work
    size, pushed, flowing = expected.shape[0], pushes.size > 0, flows.size > 0
    middle, finer = (size - 1) // 2, slots.shape[0] // size if pushed else 1
    # Interpolating between moves spreads them, so they are stored narrower by as much, on average.
    sigma, tau = math.sqrt(1 - share - pushed * (spacing / finer) ** 2 / 6), math.sqrt(share)
    for lane in range(_LANES):
        chance[lane], rescale[lane], mass[lane] = lane < lanes, 1, 0
    log_factor, done, low, high = 0.0, 0, 0, 0
    for t in range(counts.size):
        afresh = t == 0 or (gaps[t] > LONGEST_BRIDGE and not flowing)
        span, run = 1 if afresh or flowing else gaps[t], (gaps[t] - 1) * size * flowing
        for step in range(1, span + 1):
            # Only states near the count, or near the line between the counts around a gap, matter.
            centre, radius, pull = counts[t] - capacity, deviations * tau, 0.0
            if step < span:
                centre += (counts[t - 1] - counts[t]) * (1 - step / span)
                radius = deviations * math.sqrt(share + 2 * sigma**2 * step * (span - step) / span)
                radius += 0.5 * abs(counts[t - 1] - counts[t])
                for other in range(1, span + 1 if pushed else 0):
                    radius += 0.5 * abs(pushes[t, other])
            else:
                # A count far from its neighbours may be a bad one, with the state nearer to them.
                neighbours = 0.5 * (counts[abs(t - 1)] + counts[t + 1 if t + 1 < counts.size else t - 1])
                pull = (neighbours - counts[t]) * 2 * share / (1 + share)
            first = max(math.ceil((centre - radius + min(pull + 1.5 * tau, 0.0)) / spacing) + middle, 0)
            last = min(
                math.floor((centre + radius + max(pull - 1.5 * tau, 0.0)) / spacing) + middle + 1, size
            )
            old, new = done % 2 * size, (1 - done % 2) * size
            shift, further = 0, 0.0
            if pushed and not afresh:
                back = -pushes[t, step] / spacing * finer
                shift, further = math.floor(back), back - math.floor(back)
            if (pushed or flowing) and filled[0] + 2 * (last - first) * (high - low) > moves.shape[0]:
                slots[:], filled[0] = _UNKNOWN, 0
            for target in range(first, last):
                state, weight = (target - middle) * spacing, spacing
                if step == span:
                    weight *= math.exp(-0.5 * (state - centre) ** 2 / share - _LOG_ROOT_2PI) / tau
                nearer = found = 0
                for end in range(target * finer + shift, target * finer + shift + 1 + pushed):
                    nearer = found
                    for source in range(low, low if afresh or not 0 <= end < size * finer else high):
                        slot = slots[run + end, source]
                        if slot == _UNKNOWN:
                            left, reached = (source - middle) * spacing, (end / finer - middle) * spacing
                            if flowing:
                                flow, total = flows[gaps[t] - 1], totals[run + source]
                                if total[0] == 0:
                                    _sum_flow(flow, left, spacing, middle, exponents, total)
                                slot = _fill_flow(flow, left, reached, exponents, total, moves, filled)
                            else:
                                slot = _fill_move(expected[source], reached, sigma, moves, filled)
                            slots[run + end, source] = slot
                        if slot != _NEVER:
                            pairs[found, 0], pairs[found, 1] = (old + source) * _LANES, slot * _LANES
                            found += 1
                for lane in range(lanes if afresh and pushed else 0):
                    row = (target - homes[t, lane] / spacing) * (len(start) - 1) / (size - 1)
                    begun[lane] = _between_rows(start, row, lane)
                for lane in range(0, lanes, WIDTH):
                    if afresh:
                        value = load(begun, lane) if pushed else load(start, target * _LANES + lane)
                    else:
                        value = _moved(belief, moves, pairs, nearer, found, lane)
                        if pushed:
                            rest = multiply(
                                _moved(belief, moves, pairs, 0, nearer, lane), filled_with(1 - further)
                            )
                            value = add(multiply(value, filled_with(further)), rest)
                        value = multiply(value, load(rescale, lane))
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


@compiled(inline="always")
def _moved(belief: Any, moves: Any, pairs: Any, first: int, last: int, lane: int) -> Any:
    value = filled_with(0.0)
    for k in range(first, last):
        value = add(value, multiply(load(belief, pairs[k, 0] + lane), load(moves, pairs[k, 1] + lane)))
    return value


@compiled(inline="always")
def _fading(exponent: float) -> Any:
    """``exp``, to 1 part in 10⁴ or better, and 0 below −36. Unlike ``math.exp`` it runs on many lanes at once."""
    single = np.float32
    u, rise = max(single(exponent), single(-36)) * single(1 / 128), single(0)
    for order in (6, 5, 4, 3, 2, 1):
        rise = (rise + single(1)) * u * single(1 / order)
    for _ in range(3):
        rise *= rise + single(2)
    value = rise + single(1)
    for _ in range(4):
        value *= value
    return value if exponent > -36 else single(0)


@_compiled
def _fill_move(expected: Any, state: float, sigma: float, moves: Any, filled: Any) -> Any:
    """Store each lane's density of moving to ``state``, and return its row of ``moves``."""
    row, possible, height = filled[0], 0, np.float32(math.exp(-_LOG_ROOT_2PI) / sigma)
    found = moves[row]
    for lane in range(_LANES):
        exponent = _log_move(state, expected[lane], sigma)
        found[lane] = height * _fading(exponent)
        possible += exponent > -36
    if not possible:
        return _NEVER
    filled[0] += 1
    return row


@_compiled
def _sum_flow(flow: Any, source: float, spacing: float, middle: int, exponents: Any, total: Any) -> None:
    """A steep side near K meets the grid alike at every census, so the error of this sum would add up."""
    total[:] = 1e-6
    for target in range(-middle, middle + 1):
        exponents[:] = 0
        add_log_density(exponents, flow, source, target * spacing)
        for lane in range(_LANES):
            total[lane] += np.float32(spacing) * _fading(exponents[lane])


@_compiled
def _fill_flow(
    flow: Any, source: float, state: float, exponents: Any, total: Any, moves: Any, filled: Any
) -> Any:
    """``_fill_move`` in continuous time."""
    exponents[:] = 0
    add_log_density(exponents, flow, source, state)
    found = moves[filled[0]]
    for lane in range(_LANES):
        found[lane] = _fading(exponents[lane]) / total[lane]
    filled[0] += 1
    return filled[0] - 1
