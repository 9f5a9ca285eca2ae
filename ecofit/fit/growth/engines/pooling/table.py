"""Every series' likelihood over the grid. All pooled estimates are reweightings of this one table."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecofit.core.parallel import map_chunks
from ecofit.fit.growth.engines.pooling import filters, grid
from ecofit.fit.growth.engines.pooling.trends import trend_cells, trend_log_likelihoods
from ecofit.load.census.records import Floats, Ints

_SERIES_PER_TASK = 400
_MOST_RUNGS = 12
# No series may count against a cell by more than this, so one typing error cannot decide the pooled θ.
LOG_LIKELIHOOD_FLOOR = -40.0


class LogCounts(NamedTuple):
    """One series' positive counts as centred logarithms, and the whole steps since the one before."""

    values: Floats
    gaps: Ints


@dataclass(frozen=True)
class LikelihoodTable:
    """A *block* is one series at one noise scale; a series' blocks are adjacent.

    ``likelihood`` is (θ, block, share × α), relative to the series' best cell, whose logarithm is ``peak``.
    ``owner`` and ``rung`` give each block's series and noise scale. ``trending`` is (block, trend cell),
    on the same scale as ``likelihood``.
    """

    likelihood: NDArray[np.float32]
    owner: Ints
    rung: Ints
    peak: Floats
    shares: tuple[float, ...]
    trending: NDArray[np.float32]


def tabulate(
    series: list[LogCounts], *, observation_error: bool, fineness: float = 1.0, **batch: Any
) -> LikelihoodTable:
    """``fineness`` above 1 refines the grids of states and of K, as a check."""
    shares = grid.COUNTING_SHARES if observation_error else grid.NO_COUNTING_ERROR
    rungs = [plausible_rungs(one) for one in series]
    owner = np.repeat(np.arange(len(series)), [own.size for own in rungs])
    rung = np.concatenate(rungs)
    pieces = [
        piece
        for blocks in (np.flatnonzero(rung == value) for value in np.unique(rung))
        for piece in np.array_split(blocks, math.ceil(blocks.size / _SERIES_PER_TASK))
    ]
    tasks = [(*_end_to_end([series[i] for i in owner[p]]), int(rung[p[0]]), shares, fineness) for p in pieces]
    chunks = map_chunks(log_likelihoods, tasks, label="Likelihood of each series", threads=True, **batch)
    table = np.empty((grid.THETAS.size, rung.size, len(shares) * grid.ALPHAS.size), dtype=np.float32)
    for piece in pieces:
        table[:, piece] = chunks.pop(0).reshape(piece.size, -1, grid.THETAS.size).transpose(2, 0, 1)
    cells = trend_cells(shares)
    trending = np.concatenate(
        [
            trend_log_likelihoods(*one, np.exp(grid.SCALE_STEP * own), cells)
            for one, own in zip(series, rungs, strict=True)
        ],
        dtype=np.float32,
    )
    best = np.maximum(table.max(axis=(0, 2)), trending.max(axis=1))
    peak = np.maximum.reduceat(best, np.searchsorted(owner, np.arange(len(series))))
    for part in (table, trending):
        part -= peak[owner, None]
        np.exp(np.maximum(part, LOG_LIKELIHOOD_FLOOR, out=part), out=part)
    return LikelihoodTable(table, owner, rung, peak.astype(float), shares, trending)


def _chained(gaps: Ints, shares: tuple[float, ...]) -> NDArray[np.bool_]:
    """Which counts add a term to the likelihood, once K is integrated out."""
    return np.asarray(gaps == 1 if shares == grid.NO_COUNTING_ERROR else gaps > 0)


def plausible_rungs(series: LogCounts) -> Ints:
    """The noise scales that could have produced a series' changes, with a margin for chance.

    The upper end allows for pure noise. The lower end ignores crashes and steady growth, which the model
    may explain without noise.
    """
    changes = np.diff(series.values)
    typical = math.sqrt(np.mean(changes**2))
    sizes = [np.abs(changes), np.abs(np.diff(changes)) / math.sqrt(2)]
    quiet = min([typical, *(1.48 * np.median(size[size > 1e-9]) for size in sizes if (size > 1e-9).any())])
    margin = 2.2 / math.sqrt(changes.size)
    top = max(math.log(typical) + margin, math.log(np.ptp(series.values) / (0.5 * grid.REACH)))
    bottom = math.log(quiet / 1.6) - margin
    lowest, highest = (round(end / grid.SCALE_STEP) for end in (bottom, top))
    return np.arange(max(min(lowest, highest - 2), highest - _MOST_RUNGS + 1), highest + 1)


def log_likelihoods(
    values: Floats, gaps: Ints, offsets: Ints, rung: int, shares: tuple[float, ...], fineness: float
) -> NDArray[np.float32]:
    """Log-likelihoods of the log counts at one noise scale, as (series, share, lane), flat in ln K."""
    scale = math.exp(grid.SCALE_STEP * rung)
    counts = values / scale
    result = np.empty((offsets.size - 1, len(shares), grid.LANE_THETA.size))
    for position, share in enumerate(shares):
        result[:, position] = _at_share(counts, gaps, offsets, scale, share, fineness)
    terms = np.add.reduceat(_chained(gaps, shares).astype(int), offsets[:-1])
    result -= terms[:, None, None] * math.log(scale)
    return result.astype(np.float32)


def _at_share(counts: Floats, gaps: Ints, offsets: Ints, scale: float, share: float, fineness: float) -> Any:
    if share == 1:
        n, squares = np.diff(offsets), np.add.reduceat(counts**2, offsets[:-1])
        return -0.5 * (squares + (n - 1) * math.log(2 * math.pi) + np.log(n))[:, None]
    if share == 0:
        start = grid.start_density(np.linspace(-grid.REACH, grid.REACH, 2049), scale, share)
        curvature = grid.LANE_THETA * scale
        return filters.exact_counts(counts, gaps, offsets, curvature, grid.LANE_ALPHA, start, fineness)
    # A sum over states 1.8 standard deviations apart misses a normal integral by under 0.5%.
    spacing = 1.8 / math.sqrt(1 / share + 1.5 / (1 - share)) / fineness
    half = int(grid.REACH / spacing)
    states: Any = spacing * np.arange(-half, half + 1)
    start = grid.start_density(states, scale, share).astype(np.float32)
    expected = grid.next_state(states, scale)
    return filters.noisy_counts(counts, gaps, offsets, share, spacing, expected, start, fineness)


def _end_to_end(series: list[LogCounts]) -> tuple[Floats, Ints, Ints]:
    values, gaps = (np.concatenate(part) for part in zip(*series, strict=True))
    return values, gaps, np.cumsum([0, *(one.values.size for one in series)])
