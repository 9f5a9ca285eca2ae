"""Every series' likelihood over the grid. All pooled estimates are reweightings of this one table."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecofit.core.parallel import map_chunks
from ecofit.fit.growth.engines.pooling import diffusion, filters, grid
from ecofit.fit.growth.engines.pooling.covariates import LogCounts, Pushes
from ecofit.fit.growth.engines.pooling.trends import trend_cells, trend_log_likelihoods
from ecofit.load.census.records import Floats, Ints

_SERIES_PER_TASK = 400
_MOST_RUNGS = 12
# No series may count against a cell by more than this, so one typing error cannot decide the pooled θ.
LOG_LIKELIHOOD_FLOOR = -40.0
_WIDEST_START = 16
_EXACT_SPACING = 1 / 16
# The grid of states is refined for intervals down to this share of a step.
_SHORTEST_FOLLOWED = 0.25
_NO_FLOWS = np.empty((0, 0, 0, 0), dtype=np.float32)


@dataclass(frozen=True)
class LikelihoodTable:
    """A *block* is one series at one noise scale; a series' blocks are adjacent.

    ``likelihood`` is (θ, block, share × α), relative to the series' best cell, whose logarithm is ``peak``.
    ``owner`` and ``rung`` give each block's series and noise scale. ``trending`` is (block, trend cell),
    on the same scale as ``likelihood``. ``alphas`` are per step.
    """

    likelihood: NDArray[np.float32]
    owner: Ints
    rung: Ints
    peak: Floats
    shares: tuple[float, ...]
    trending: NDArray[np.float32]
    alphas: Floats


def tabulate(
    series: list[LogCounts],
    *,
    observation_error: bool,
    pushes: Pushes | None = None,
    fineness: float = 1.0,
    continuous: bool = False,
    **batch: Any,
) -> LikelihoodTable:
    """``fineness`` above 1 refines the grids of states and of K, as a check."""
    shares = grid.COUNTING_SHARES if observation_error else grid.NO_COUNTING_ERROR
    rungs = [plausible_rungs(one, pushes) for one in series]
    pushed = [
        (one.values, one.gaps, pushes.on(one) if pushes else np.empty((one.gaps.size, 0))) for one in series
    ]
    owner = np.repeat(np.arange(len(series)), [own.size for own in rungs])
    rung = np.concatenate(rungs)
    pieces = [
        piece
        for blocks in (np.flatnonzero(rung == value) for value in np.unique(rung))
        for piece in np.array_split(blocks, math.ceil(blocks.size / _SERIES_PER_TASK))
    ]
    shortest = float(np.quantile(np.concatenate([one.gaps[1:] for one in series]), 0.05)) * continuous
    options = (shares, fineness, pushes.jostle if pushes else 0.0, shortest)
    tasks = [(*_end_to_end([pushed[i] for i in owner[p]]), int(rung[p[0]]), *options) for p in pieces]
    chunks = map_chunks(log_likelihoods, tasks, label="Likelihood of each series", threads=True, **batch)
    table = np.empty((grid.THETAS.size, rung.size, len(shares) * grid.ALPHAS.size), dtype=np.float32)
    for piece in pieces:
        table[:, piece] = chunks.pop(0).reshape(piece.size, -1, grid.THETAS.size).transpose(2, 0, 1)
    cells = trend_cells(shares)
    trending = np.concatenate(
        [
            trend_log_likelihoods(*one, np.exp(grid.SCALE_STEP * own), cells, continuous)
            for one, own in zip(pushed, rungs, strict=True)
        ],
        dtype=np.float32,
    )
    best = np.maximum(table.max(axis=(0, 2)), trending.max(axis=1))
    peak = np.maximum.reduceat(best, np.searchsorted(owner, np.arange(len(series))))
    for part in (table, trending):
        part -= peak[owner, None]
        np.exp(np.maximum(part, LOG_LIKELIHOOD_FLOOR, out=part), out=part)
    alphas = grid.FLOW_ALPHAS if continuous else grid.ALPHAS
    return LikelihoodTable(table, owner, rung, peak.astype(float), shares, trending, alphas)


def plausible_rungs(series: LogCounts, pushes: Pushes | None) -> Ints:
    """The noise scales that could have produced a series' changes, with a margin for chance.

    The upper end allows for pure noise. The lower end ignores crashes and steady growth, which the model
    may explain without noise.
    """
    changes = np.diff(series.values)
    kinds = [changes, changes - series.covariates[1:, 1:].sum(axis=1) @ pushes.near] if pushes else [changes]
    typical = max(math.sqrt(np.mean(own**2)) for own in kinds)
    sizes = [np.abs(size) for own in kinds for size in (own, np.diff(own) / math.sqrt(2))]
    quiet = min([typical, *(1.48 * np.median(size[size > 1e-9]) for size in sizes if (size > 1e-9).any())])
    margin = 2.2 / math.sqrt(changes.size)
    top = max(math.log(typical) + margin, math.log(np.ptp(series.values) / (0.5 * grid.REACH)))
    bottom = math.log(quiet / 1.6) - margin
    lowest, highest = (round(end / grid.SCALE_STEP) for end in (bottom, top))
    return np.arange(max(min(lowest, highest - 2), highest - _MOST_RUNGS + 1), highest + 1)


def log_likelihoods(
    values: Floats, gaps: Any, offsets: Ints, pushes: Floats, rung: int, shares: tuple[float, ...],
    fineness: float = 1.0, jostle: float = 0.0, shortest: float = 0.0,
) -> NDArray[np.float32]:  # fmt: skip
    """Log-likelihoods of the log counts at one noise scale, as (series, share, lane), flat in ln K.

    Time is continuous if ``shortest`` is given: the shortest interval that is at all common.
    """
    scale = math.exp(grid.SCALE_STEP * rung)
    # These add a term to the likelihood, once K is integrated out.
    chained = gaps == 1 if shares == grid.NO_COUNTING_ERROR and not shortest else gaps > 0
    scaled = (values / scale, gaps, offsets, pushes / scale)
    homes = grid.resting_states(pushes[:, 0] / scale, scale) if pushes.size else pushes
    result = np.empty((offsets.size - 1, len(shares), grid.LANE_THETA.size))
    for position, share in enumerate(shares):
        if share == 1:
            result[:, position] = _all_error(*scaled)
        elif shortest:
            result[:, position] = _flow_at_share((*scaled, homes), rung, share, fineness, shortest)
        else:
            result[:, position] = _at_share((*scaled, homes), rung, share, fineness, jostle)
    terms = np.add.reduceat(chained.astype(int), offsets[:-1])
    result -= terms[:, None, None] * math.log(scale)
    return result.astype(np.float32)


def _all_error(counts: Floats, gaps: Ints, offsets: Ints, pushes: Floats) -> Any:
    """With no process noise. The response to pushes is taken as linear, so that it too says nothing of θ."""
    if not pushes.size:
        n, squares = np.diff(offsets), np.add.reduceat(counts**2, offsets[:-1])
        return -0.5 * (squares + (n - 1) * math.log(2 * math.pi) + np.log(n))[:, None]
    level = np.array([(1.0, alpha, 1e-8) for alpha in grid.ALPHAS])
    each = itertools.starmap(slice, itertools.pairwise(offsets))
    found = [trend_log_likelihoods(counts[own], gaps[own], pushes[own], np.ones(1), level)[0] for own in each]
    return np.repeat(found, grid.THETAS.size, axis=1)


def _at_share(scaled: tuple[Any, ...], rung: int, share: float, fineness: float, jostle: float) -> Any:
    scale = math.exp(grid.SCALE_STEP * rung)
    # Earlier pushes widen the start as more noise would. By half rungs, its solutions can be used again.
    wider = min(round(math.log1p((jostle / scale) ** 2 / (1 - share)) / grid.SCALE_STEP), _WIDEST_START) / 2

    if share == 0:
        half = round(grid.REACH / _EXACT_SPACING)
        # Later counts can lie further from K than the first.
        expected = grid.next_state(
            _EXACT_SPACING * np.arange(-2 * half, 2 * half + 1, dtype=np.float64), scale
        )
        first = _start(grid.REACH, 2 * half + 1, rung, wider, share, None)
        return filters.exact_counts(*scaled, _EXACT_SPACING, expected, first, fineness, _NO_FLOWS)
    spacing = _spacing(share) / fineness
    half = int(grid.REACH / spacing)
    states: Any = spacing * np.arange(-half, half + 1)
    rows = 8 * half + 1 if scaled[-1].size else states.size
    first = _start(states[-1], rows, rung, wider, share, None).astype(np.float32)
    expected = grid.next_state(states, scale)
    return filters.noisy_counts(*scaled, share, spacing, expected, first, fineness, _NO_FLOWS)


def _flow_at_share(scaled: tuple[Any, ...], rung: int, share: float, fineness: float, shortest: float) -> Any:
    counts, gaps, *rest = scaled
    intervals, numbers = np.unique(diffusion.rounded(gaps), return_inverse=True)
    followed = min(max(shortest, _SHORTEST_FOLLOWED), 1)
    spacing = _spacing(share, followed) / fineness if share else _EXACT_SPACING
    half = int(grid.REACH / spacing)
    states: Any = spacing * np.arange(-half, half + 1)
    first = _start(states[-1], states.size, rung, 0, share, diffusion.log_stationary)
    first = first / (first.sum(axis=0) * spacing)
    unit = (math.exp(grid.SCALE_STEP * rung), math.sqrt(1 - share), spacing * (share > 0))
    flows = np.stack([diffusion.moves_over(interval, *unit) for interval in intervals[1:]])
    given, unused = (counts, numbers, *rest), np.empty((states.size, 0))
    if share == 0:
        return filters.exact_counts(*given, spacing, unused, first, fineness, flows)
    return filters.noisy_counts(*given, share, spacing, unused, first.astype(np.float32), fineness, flows)


@lru_cache(maxsize=200)
def _start(reach: float, rows: int, rung: int, wider: float, share: float, law: Any) -> Floats:
    """``grid.start_density`` at even states, ``wider`` by some rungs. Every task and table asks for the same few."""
    width, scale = math.exp(grid.SCALE_STEP * wider), math.exp(grid.SCALE_STEP * (rung + wider))
    return grid.start_density(np.linspace(-reach, reach, rows) / width, scale, share, law) / width


def _spacing(share: float, interval: float = 1.0) -> float:
    """A sum over states 1.8 standard deviations apart misses a normal integral by under 0.5%."""
    return 1.8 / math.sqrt(1 / share + 1.5 / (1 - share) / interval)


def _end_to_end(series: list[tuple[Floats, Ints, Floats]]) -> tuple[Floats, Ints, Ints, Floats]:
    values, gaps, pushes = (np.concatenate(part) for part in zip(*series, strict=True))
    return values, gaps, np.cumsum([0, *(one[0].size for one in series)]), pushes
