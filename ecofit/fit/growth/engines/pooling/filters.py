"""Compiled likelihoods of series at one noise scale and counting share, with ln K integrated out.

Counts are centred logarithms in units of the noise scale. In those units the chance of a move between two
states is the same for every series, so it is worked out once, when first needed. The filters know no law: it comes
in the tables of a ``Law``. They run on one vector of lanes at a time.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.engines.pooling.diffusion import cubic_weights, log_density
from ecofit.fit.growth.engines.pooling.grid import LANE_THETA, REACH
from ecofit.fit.growth.engines.pooling.simd import (
    WIDTH,
    any_above,
    binary_exponent,
    empty_vectors,
    exp,
    filled_with,
    kernel,
    load,
    log,
    power_of_two,
    store,
    where_above,
)  # fmt: skip
from ecofit.fit.growth.engines.pooling.steps import FRESH, Series, filter_steps
from ecofit.load.census.records import Floats

_LANES = LANE_THETA.size
_IMPOSSIBLE = -1e6
# The sum over K ends where a node adds less than this share.
_NEGLIGIBLE = 1e-3
# Beliefs below this become 0, so that no product is a subnormal number.
_TINY = 1e-18
# A pushed move is interpolated between stored ones, which are at least this many to a σ.
_MOVES_PER_SIGMA = 6
_MOVES_KEPT = 2**17
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


class Law(NamedTuple):
    """The dynamics at one noise scale and counting share. Tables are in single precision, with lanes last.

    A map has ``expected``, from ``grid.next_state`` at states ``spacing`` apart and centred on ln K. A flow has
    ``flows`` instead: a table of ``diffusion.moves_over`` for each length of interval. The rows of ``start`` are even
    states from −``reach`` to ``reach``. ``homes`` has the state near which covariates put each fresh start.
    """

    share: float
    spacing: float
    reach: float
    start: Any
    expected: Any = np.empty((0, _LANES), dtype=np.float32)
    flows: Any = np.empty((0, 0, 0, 0), dtype=np.float32)
    homes: Any = np.empty((0, _LANES), dtype=np.float32)


class Nodes(NamedTuple):
    """Values of ln K and their weights, as (series, side, node), outwards from the mean count.

    Each side has ``count`` of them, of which ``within`` lie among the counts.
    """

    capacity: Floats
    weight: Floats
    count: Any
    within: Any


class _Workspace(NamedTuple):
    """``moves`` holds runs of densities from adjacent sources to one target, in ``filled[0]`` vectors.

    ``runs`` has for each interval and target the ends of its run, and the place that source 0 would have in it.
    Targets are ``finer`` times as close as sources. ``totals`` sums a flow's densities from each source, or is 0.
    """

    size: int
    finer: int
    sigma: float
    states: Any
    runs: Any
    moves: Any
    filled: Any
    totals: Any
    belief: Any
    weights: Any
    scratch: Any


def capacity_nodes(series: Series, fineness: float, widest: float = 1.0) -> Nodes:
    """Even steps of a smooth change of variable, weighted by its derivative.

    Errors of 1% would add up over a thousand series, and this rule is far more exact than the trapezium's.
    Among the counts they are at most ``widest`` apart.
    """
    firsts = series.offsets[:-1]
    edges = np.column_stack([np.maximum.reduceat(side * series.values, firsts) for side in (-1, 1)]).clip(0)
    shape = (*edges.shape, int(400 * fineness))
    nodes = Nodes(np.empty(shape), np.empty(shape), *np.zeros((2, *edges.shape), dtype=np.int64))
    place_nodes(edges, 1.45 / np.sqrt(np.diff(series.offsets)), widest, float(fineness), nodes)
    return nodes


@kernel
def place_nodes(edges: Floats, finest: Floats, widest: float, fineness: float, nodes: Nodes) -> None:
    for series in range(len(edges)):
        for side in range(2):
            edge, least, node, step = edges[series, side], finest[series], 0.0, 0.25 / fineness
            for index in range(nodes.weight.shape[2]):
                for _ in range(4 if index else 2):
                    midway = node + 0.5 * step * _stretch(node, least, widest, edge)
                    node += step * _stretch(midway, least, widest, edge)
                if node > REACH:
                    break
                nodes.capacity[series, side, index] = node if side else -node
                nodes.weight[series, side, index] = _stretch(node, least, widest, edge) / fineness
                nodes.count[series, side] += 1
                nodes.within[series, side] += node < edge


@kernel
def _stretch(distance: float, finest: float, widest: float, edge: float) -> float:
    """The spacing of nodes: close near the mean count, and ever wider beyond the counts."""
    near, beyond = finest * finest + 0.25 * distance * distance, 0.65 * max(distance - edge, 0.0)
    return math.sqrt(near / (1 + near / (widest * widest)) + beyond * beyond / (1 + beyond * beyond / 196))


def integrate(series: Series, law: Law, nodes: Nodes, floors: Floats, fineness: float) -> Any:
    """Log-likelihoods as (series, lane). Those far below a series' floor are not followed up, and may be too low."""
    flowing = law.flows.size > 0
    # A flow's moves are skewed, so its states can lie further from the counts.
    steps, offsets = filter_steps(
        series, law.share, law.spacing, 2.5 + fineness + 0.5 * flowing, flowing=flowing
    )
    size, pushed = 2 * round(law.reach / law.spacing) + 1 if law.share else 1, law.homes.size > 0
    finer = math.ceil(_MOVES_PER_SIGMA * law.spacing / math.sqrt(1 - law.share)) if pushed else 1
    # Interpolating between moves spreads them, so they are stored narrower by as much, on average.
    sigma = math.sqrt(1 - law.share - pushed * (law.spacing / finer) ** 2 / 6)
    states = (law.spacing * (np.arange(size + WIDTH) - size // 2)).astype(np.float32)
    runs, filled = (
        np.empty(((size + 1) * max(finer, len(law.flows)), 3), dtype=np.int64),
        np.zeros(1, dtype=np.int64),
    )
    room = map(empty_vectors, (size * len(law.flows), 2 * size + 2, size // WIDTH + 1, 1))
    moves = empty_vectors(_MOVES_KEPT + 2 * (min(steps["states"].max(), size) + 1) * size)
    work = _Workspace(size, finer, sigma, states, runs, moves, filled, *room)
    result = np.empty((floors.size, _LANES), dtype=np.float32)
    for lane in range(0, _LANES, WIDTH):
        runs[:] = filled[:] = work.totals[:] = 0
        sum_over_capacity(
            steps, offsets, nodes, floors, math.log(_NEGLIGIBLE / fineness**4), lane, law, work, result
        )
    return result


@kernel
def sum_over_capacity(
    steps: Any, offsets: Any, nodes: Nodes, floors: Floats, negligible: float, lane: int, law: Law,
    work: _Workspace, result: Any,
) -> None:  # fmt: skip
    for series in range(floors.size):
        first, last = offsets[series], offsets[series + 1]
        total = central = filled_with(10 * _IMPOSSIBLE)
        for side in range(2):
            before = central
            for index in range(nodes.count[series, side]):
                capacity = nodes.capacity[series, side, index]
                if law.share:
                    value = _filtered(steps, first, last, capacity, lane, law, work)
                else:
                    value = _exact(steps, first, last, capacity, lane, law, work.scratch)
                term = value + math.log(nodes.weight[series, side, index])
                total = max(total, term) + log(1 + exp(min(total, term) - max(total, term)))
                # A log-likelihood bends downwards, so at best it keeps rising as it does now, to just past the counts.
                hope = term + max(value - before, 0.0) * (max(nodes.within[series, side] - index, 0) + 1)
                # Each lane is judged by its own sum: a steep one has its K near the extreme counts, far from the rest.
                if not any_above(hope, max(total, floors[series]) + negligible):
                    break
                before = value
                if index == 0:
                    central = value
        store(result, series * _LANES + lane, total)


@kernel
def _exact(steps: Any, first: int, last: int, capacity: float, lane: int, law: Law, scratch: Any) -> Any:
    """The log-likelihood of one series at one K, without counting error. A gap breaks a map's chain."""
    begun = steps[first].count - capacity
    if abs(begun) > law.reach:
        return filled_with(_IMPOSSIBLE)
    value, expected = log(_start(law, begun, steps[first].home, lane, scratch)), law.expected
    for t in range(first + 1, last):
        left, reached = steps[t - 1].count - capacity, steps[t].count - capacity - steps[t].push
        if law.flows.size:
            value += log_density(law.flows, steps[t].interval, left, reached, lane)
        elif steps[t].interval != FRESH:
            row, a, b, c, d = cubic_weights(left / law.spacing + len(expected) // 2, len(expected))
            at = row * _LANES + lane
            miss = a * load(expected, at) + b * load(expected, at + _LANES) - reached
            miss += c * load(expected, at + 2 * _LANES) + d * load(expected, at + 3 * _LANES)
            value += -0.5 * miss * miss - _LOG_ROOT_2PI
    return max(value, _IMPOSSIBLE)


@kernel
def _start(law: Law, state: float, home: int, lane: int, scratch: Any) -> Any:
    """The density of a first state."""
    start, top = law.start, len(law.start) - 1.000001
    per_state = top / (2 * law.reach)
    if not law.homes.size:
        place = min(max((state + law.reach) * per_state, 0.0), top)
        below, part = load(start, int(place) * _LANES + lane), place - int(place)
        return below + part * (load(start, (int(place) + 1) * _LANES + lane) - below)
    for own in range(lane, lane + WIDTH):
        place = min(max((state - law.homes[home, own] + law.reach) * per_state, 0.0), top)
        row, part = int(place), place - int(place)
        scratch[own - lane] = (1 - part) * start[row, own] + part * start[row + 1, own]
    return load(scratch, 0)


@kernel
def _filtered(
    steps: Any, first: int, last: int, capacity: float, lane: int, law: Law, work: _Workspace
) -> Any:
    """The same with counting error, by a filter on the states near each count."""
    size, finer, runs, moves, belief = work.size, work.finer, work.runs, work.moves, work.belief
    per_state, pushed = 1 / law.spacing, law.homes.size > 0
    low = high = old = 0
    # The likelihood so far is mass · 2^twos.
    mass, twos = filled_with(1.0), filled_with(0.0)
    for t in range(first, last):
        step, new = steps[t], size + 1 - old
        back = -step.push * per_state * finer
        shift = math.floor(back)
        begin = math.floor((step.lowest - capacity) * per_state + 0.5) + size // 2
        begin, end = max(begin, 0), min(begin + step.states, size)
        if pushed:
            begin, end = max(begin, -(shift // finer)), min(end, size - 2 - shift // finer)
        for target in range(begin, end, WIDTH):
            miss = load(work.states, target) - (step.count - capacity)
            store(work.weights, target - begin, exp(-0.5 * step.precision * miss * miss))
        if work.filled[0] + 2 * (end - begin + 1) * size > len(moves) // WIDTH:
            for run in range(len(runs)):
                runs[run, 1] = work.filled[0] = 0
        if step.interval == FRESH:
            for target in range(begin, end):
                begun = _start(law, work.states[target], step.home, lane, work.scratch)
                store(belief, (new + target) * WIDTH, mass * begun)
        for beside in range(0 if step.interval == FRESH else 1 + pushed):
            base, part = step.interval * (size + 1) + shift + beside, back - shift
            for run in range(base + begin * finer, base + (end + (end - begin) % 2) * finer, finer):
                if low < runs[np.uintp(run), 0] or high > runs[np.uintp(run), 1]:
                    _extend_run(step.interval, run, low, high, lane, law, work)
            # Two targets at a time share the loading of each belief.
            for target in range(begin, end, 2):
                run, at = base + target * finer, (new + target) * WIDTH
                one, other = runs[np.uintp(run), 2], runs[np.uintp(run + finer), 2]
                to_one = to_other = filled_with(0.0)
                for source in range(low, high):
                    held = load(belief, (old + source) * WIDTH)
                    to_one += held * load(moves, (one + source) * WIDTH)
                    to_other += held * load(moves, (other + source) * WIDTH)
                if beside:
                    to_one = part * to_one + (1 - part) * load(belief, at)
                    to_other = part * to_other + (1 - part) * load(belief, at + WIDTH)
                store(belief, at, to_one)
                store(belief, at + WIDTH, to_other)
        exponent = binary_exponent(mass)
        rescale, twos = power_of_two(0 - exponent) * (step.height * law.spacing), twos + exponent
        mass = filled_with(0.0)
        for target in range(begin, end):
            value = load(belief, (new + target) * WIDTH) * rescale * work.weights[np.uintp(target - begin)]
            value = where_above(value, _TINY, value)
            store(belief, (new + target) * WIDTH, value)
            mass += value
        low, high, old = begin, end, new
        if not any_above(mass, filled_with(0.0)):
            return filled_with(_IMPOSSIBLE)
    return log(mass) + twos * math.log(2)


@kernel
def _extend_run(interval: int, run: int, low: int, high: int, lane: int, law: Law, work: _Workspace) -> None:
    """Store the densities of moving to one target, from the sources ``low`` to ``high`` and those it had."""
    runs, size = work.runs, work.size
    had_low, had_high, had_place = (
        (runs[run, 0], runs[run, 1], runs[run, 2]) if runs[run, 1] else (low, low, 0)
    )
    # A run grows by half at least, so that it is seldom moved.
    spare = (had_high - had_low + 1) // 2
    low = max(min(low, had_low - spare), 0) if low < had_low else had_low
    high = min(max(high, had_high + spare), size) if high > had_high else had_high
    place = work.filled[0] - low
    state = ((run - interval * (size + 1)) / work.finer - size // 2) * law.spacing
    runs[run, 0], runs[run, 1], runs[run, 2], work.filled[0] = low, high, place, place + high
    for source in range(low, high):
        if had_low <= source < had_high:
            store(work.moves, (place + source) * WIDTH, load(work.moves, (had_place + source) * WIDTH))
            continue
        if law.flows.size:
            at = (interval * size + source) * WIDTH
            if work.totals[at] == 0:
                store(work.totals, at, _sum_of_flow(interval, source - size // 2, lane, law, work))
            exponent = log_density(
                law.flows, interval, (source - size // 2) * law.spacing / work.sigma, state, lane
            )
            total = load(work.totals, at)
        else:
            miss = (load(law.expected, source * _LANES + lane) - state) * (1 / work.sigma)
            exponent, total = -0.5 * miss * miss, filled_with(work.sigma * math.exp(_LOG_ROOT_2PI))
        store(work.moves, (place + source) * WIDTH, exp(exponent) / total)


@kernel
def _sum_of_flow(interval: int, source: int, lane: int, law: Law, work: _Workspace) -> Any:
    """A steep side near K meets the grid alike at every census, so the error of this sum would add up."""
    total, left = filled_with(1e-6), source * law.spacing / work.sigma
    for side in range(2):
        before, target = filled_with(-1e30), source + side
        while abs(target) <= work.size // 2:
            exponent = log_density(law.flows, interval, left, target * law.spacing, lane)
            total += exp(exponent) * law.spacing
            if not any_above(exponent, min(before, -14.0)):
                break
            before, target = exponent, target + 2 * side - 1
    return total
