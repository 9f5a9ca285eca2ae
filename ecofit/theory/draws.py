"""Repeated random communities: how they are cut into tasks, seeded and summarised."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ecofit.theory.kernels import Floats


def seed_chunks(seed: int, S: int, draws: int) -> list[tuple[int, ...]]:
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
