"""Repeated random communities: how they are cut into tasks, seeded and summarised."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.parallel import map_chunks
from ecofit.theory.kernels import Floats

Row = dict[str, Any]


def map_draws(
    measure: Callable[..., Row], cells: Iterable[Row], *, seed: int, label: str, batch: Mapping[str, Any]
) -> pd.DataFrame:
    """One row a draw: its cell's values, its ``seed``, and what ``measure(seed=..., **cell)`` returns.

    Each cell gives ``S`` and the number of ``draws``. ``batch`` holds ``map_chunks``' keywords.
    """
    tasks = [
        (measure, {name: value for name, value in cell.items() if name != "draws"}, seeds)
        for cell in cells
        for seeds in _seed_chunks(seed, cell["S"], cell["draws"])
    ]
    return pd.DataFrame(
        itertools.chain.from_iterable(map_chunks(_measure_chunk, tasks, label=label, **batch))
    )


def _measure_chunk(measure: Callable[..., Row], cell: Row, seeds: tuple[int, ...]) -> list[Row]:
    return [{**cell, "seed": seed, **measure(seed=seed, **cell)} for seed in seeds]


def summarise_draws(
    table: pd.DataFrame,
    by: list[str],
    *,
    shares: Iterable[str] = (),
    means: Iterable[str] = (),
    level: float = 0.95,
) -> pd.DataFrame:
    """One row a cell: ``shares`` with their limits, and ``means`` of what is not NaN with standard errors."""
    groups = table.groupby(by, sort=False)
    cells = groups.size().to_frame("draws")
    for name in shares:
        cells[name] = groups[name].mean()
        cells[f"{name}_lower"], cells[f"{name}_upper"] = share_interval(cells[name], cells["draws"], level)
    for name in means:
        cells[name], cells[f"{name}_se"] = groups[name].mean(), groups[name].sem()
    return cells.reset_index()


def _seed_chunks(seed: int, S: int, draws: int) -> list[tuple[int, ...]]:
    """A seed for each draw, in chunks of similar cost. A draw's seed depends only on ``seed``, S and its number."""
    seeds = (np.random.SeedSequence([seed, S]).generate_state(draws, np.uint64) >> np.uint64(11)).tolist()
    size = int(np.clip(500_000 // S**2, 1, 50))
    return [tuple(seeds[first : first + size]) for first in range(0, draws, size)]


def side_stream(seed: int) -> np.random.Generator:
    """Random numbers for a draw's start and species, independent of those for its matrix."""
    return np.random.default_rng([seed, 1])


def share_interval(share: ArrayLike, draws: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
    """Wilson's interval, which stays honest at shares of 0 and 1."""
    from statsmodels.stats.proportion import proportion_confint

    lower, upper = proportion_confint(
        np.multiply(share, draws), np.asarray(draws), 1 - level, method="wilson"
    )
    return np.minimum(lower, share), np.maximum(upper, share)
