"""Every series' likelihood over the grid. All pooled estimates are reweightings of this one table."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecofit.core.parallel import map_chunks
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.covariates import LogCounts, Pushes
from ecofit.fit.growth.engines.pooling.one_scale import log_likelihoods
from ecofit.fit.growth.engines.pooling.trends import trend_cells, trend_log_likelihoods
from ecofit.load.census.records import Floats, Ints

_SERIES_PER_TASK = 400
_MOST_RUNGS = 12
# No series may count against a cell by more than this, so one typing error cannot decide the pooled θ.
LOG_LIKELIHOOD_FLOOR = -40.0
# The filters spend little on a cell this far below a series' best trend, which is its rival at every θ.
_OUTDONE = 2.0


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
    cells = trend_cells(shares)
    trending = np.concatenate(
        [
            trend_log_likelihoods(*one, np.exp(grid.SCALE_STEP * own), cells, continuous)
            for one, own in zip(pushed, rungs, strict=True)
        ],
        dtype=np.float32,
    )
    firsts = np.searchsorted(owner, np.arange(len(series)))
    floors = np.maximum.reduceat(trending.max(axis=1), firsts).astype(float) - _OUTDONE
    shortest = float(np.quantile(np.concatenate([one.gaps[1:] for one in series]), 0.05)) * continuous
    options = (shares, fineness, pushes.jostle if pushes else 0.0, shortest)
    # The largest go first, so that no worker is left alone with one at the end.
    pieces.sort(key=len, reverse=True)
    tasks = [
        (*_end_to_end([pushed[i] for i in owner[p]]), int(rung[p[0]]), *options, floors[owner[p]])
        for p in pieces
    ]
    chunks = map_chunks(log_likelihoods, tasks, label="Likelihood of each series", threads=True, **batch)
    table = np.empty((grid.THETAS.size, rung.size, len(shares) * grid.ALPHAS.size), dtype=np.float32)
    for piece in pieces:
        table[:, piece] = chunks.pop(0).reshape(piece.size, -1, grid.THETAS.size).transpose(2, 0, 1)
    best = np.maximum(table.max(axis=(0, 2)), trending.max(axis=1))
    peak = np.maximum.reduceat(best, firsts)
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
    typical = max(math.sqrt(own @ own / own.size) for own in kinds)
    sizes = [np.abs(size) for own in kinds for size in (own, (own[1:] - own[:-1]) / math.sqrt(2))]
    moved = filter(None, (size[size > 1e-9].tolist() for size in sizes))
    quiet = min([typical, *(1.48 * statistics.median(size) for size in moved)])
    margin = 2.2 / math.sqrt(changes.size)
    top = max(math.log(typical) + margin, math.log(np.ptp(series.values) / (0.5 * grid.REACH)))
    bottom = math.log(quiet / 1.6) - margin
    lowest, highest = (round(end / grid.SCALE_STEP) for end in (bottom, top))
    return np.arange(max(min(lowest, highest - 2), highest - _MOST_RUNGS + 1), highest + 1)


def _end_to_end(series: list[tuple[Floats, Ints, Floats]]) -> tuple[Floats, Ints, Ints, Floats]:
    values, gaps, pushes = (np.concatenate(part) for part in zip(*series, strict=True))
    return values, gaps, np.cumsum([0, *(one[0].size for one in series)]), pushes
