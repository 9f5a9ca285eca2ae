"""The likelihoods of many series at one noise scale, which is one task of tabulating them."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecofit.fit.growth.engines.pooling import diffusion, filters, grid
from ecofit.fit.growth.engines.pooling.steps import Series
from ecofit.fit.growth.engines.pooling.trends import trend_log_likelihoods
from ecofit.load.census.records import Floats, Ints

_WIDEST_START = 16
_EXACT_SPACING = 1 / 16
# The grid of states is refined for intervals down to this share of a step.
_SHORTEST_FOLLOWED = 0.25


def log_likelihoods(
    values: Floats, gaps: Any, offsets: Ints, pushes: Floats, rung: int, shares: tuple[float, ...],
    fineness: float = 1.0, jostle: float = 0.0, shortest: float = 0.0, floors: Any = -1e9,
) -> NDArray[np.float32]:  # fmt: skip
    """Log-likelihoods of the log counts at one noise scale, as (series, share, lane), flat in ln K.

    Time is continuous if ``shortest`` is given: the shortest interval that is at all common. Values far below
    a series' floor may be too low.
    """
    scale = math.exp(grid.SCALE_STEP * rung)
    # These add a term to the likelihood, once K is integrated out.
    chained = gaps == 1 if shares == grid.NO_COUNTING_ERROR and not shortest else gaps > 0
    units = np.add.reduceat(chained.astype(int), offsets[:-1]) * math.log(scale)
    series = Series(values / scale, gaps, offsets, pushes / scale)
    if shares == grid.NO_COUNTING_ERROR:
        nodes = filters.capacity_nodes(series, 2.5 * fineness)
    else:
        # A steep flow's likelihood falls sharply on one side of the best K.
        nodes = filters.capacity_nodes(series, fineness, 0.6 if shortest else 1.0)
    if shortest:
        intervals, numbers = np.unique(diffusion.rounded(gaps), return_inverse=True)
        series = series._replace(gaps=numbers)
    homes = grid.resting_states(series.pushes[series.fresh, 0], scale) if pushes.size else None
    result = np.empty((offsets.size - 1, len(shares), grid.LANE_THETA.size))
    for position, share in enumerate(shares):
        if share == 1:
            result[:, position] = _all_error(*series)
            continue
        if shortest:
            law = _flow(rung, share, fineness, shortest, intervals[1:])
        else:
            law = _map(rung, share, fineness, jostle, homes)
        result[:, position] = filters.integrate(series, law, nodes, floors + units, fineness)
    return (result - units[:, None, None]).astype(np.float32)


def _all_error(counts: Floats, gaps: Ints, offsets: Ints, pushes: Floats) -> Any:
    """With no process noise. The response to pushes is taken as linear, so that it too says nothing of θ."""
    if not pushes.size:
        n, squares = np.diff(offsets), np.add.reduceat(counts**2, offsets[:-1])
        return -0.5 * (squares + (n - 1) * math.log(2 * math.pi) + np.log(n))[:, None]
    level = np.array([(1.0, alpha, 1e-8) for alpha in grid.ALPHAS])
    each = itertools.starmap(slice, itertools.pairwise(offsets))
    found = [trend_log_likelihoods(counts[own], gaps[own], pushes[own], np.ones(1), level)[0] for own in each]
    return np.repeat(found, grid.THETAS.size, axis=1)


def _map(rung: int, share: float, fineness: float, jostle: float, homes: Floats | None) -> filters.Law:
    scale = math.exp(grid.SCALE_STEP * rung)
    # Earlier pushes widen the start as more noise would. By half rungs, its solutions can be used again.
    wider = min(round(math.log1p((jostle / scale) ** 2 / (1 - share)) / grid.SCALE_STEP), _WIDEST_START) / 2
    spacing = _spacing(share) / fineness if share else _EXACT_SPACING
    half = int(grid.REACH / spacing)
    # A start that is shifted needs rows between the states.
    rows = half * (8 if share and homes is not None else 2) + 1
    start = _start(half * spacing, rows, rung, wider, share, None)
    # Exact counts can lie further from K than the first does.
    expected = _next_states(spacing, half if share else 2 * half, rung)
    law = filters.Law(share, spacing, half * spacing, start, expected)
    return law if homes is None else law._replace(homes=homes.astype(np.float32, order="C"))


def _flow(rung: int, share: float, fineness: float, shortest: float, intervals: Floats) -> filters.Law:
    followed = min(max(shortest, _SHORTEST_FOLLOWED), 1)
    spacing = _spacing(share, followed) / fineness if share else _EXACT_SPACING
    half = int(grid.REACH / spacing)
    start = _start(half * spacing, 2 * half + 1, rung, 0, share, diffusion.log_stationary)
    unit = (math.exp(grid.SCALE_STEP * rung), math.sqrt(1 - share), spacing * (share > 0))
    flows = np.stack([diffusion.moves_over(interval, *unit) for interval in intervals])
    return filters.Law(share, spacing, half * spacing, start / (start.sum(axis=0) * spacing), flows=flows)


@lru_cache(maxsize=300)
def _start(reach: float, rows: int, rung: int, wider: float, share: float, law: Any) -> Any:
    """``grid.start_density`` at even states, ``wider`` by some rungs. Every task and table asks for the same few."""
    width, scale = math.exp(grid.SCALE_STEP * wider), math.exp(grid.SCALE_STEP * (rung + wider))
    density = grid.start_density(np.linspace(-reach, reach, rows) / width, scale, share, law) / width
    return density.astype(np.float32, order="C")


@lru_cache(maxsize=100)
def _next_states(spacing: float, half: int, rung: int) -> Any:
    states: Any = spacing * np.arange(-half, half + 1)
    return grid.next_state(states, math.exp(grid.SCALE_STEP * rung)).astype(np.float32, order="C")


def _spacing(share: float, interval: float = 1.0) -> float:
    """A sum over states 1.8 standard deviations apart misses a normal integral by under 0.5%."""
    return 1.8 / math.sqrt(1 / share + 1.5 / (1 - share) / interval)
