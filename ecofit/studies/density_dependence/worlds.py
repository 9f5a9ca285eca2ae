"""Censuses with a known θ: some as the estimator assumes, and some that break one assumption each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ecofit.load.census.records import Floats

SHORTEST, LONGEST = 12, 40
ALPHA_RANGES = {"discrete": (0.2, 0.9), "continuous": (0.3, 1.5)}
STEPS_A_YEAR = 200
# With these, the changes in ln count are about as large as in the GPDD.
MEDIAN_NOISE, NOISE_SPREAD, NOISE_RANGE = 0.55, 0.5, (0.05, 1.2)
_SETTLING_YEARS = 50
# A logistic population can crash without limit. None falls further than this below ln K.
_DEEPEST_CRASH = -50.0


class World(NamedTuple):
    """One way to break the assumptions. Rates of change in ln K are per step, in noise scales."""

    title: str
    description: str
    drift: float = 0.0
    trend: float = 0.0
    autocorrelation: float = 0.0
    tail_freedom: float | None = None
    delayed: bool = False
    median_count: float | None = None
    skew: float = 0.0


NO_FAULT = World("assumptions met", "")
WORLDS = {
    "fast_drift": World(
        "fast-drifting K", "ln K takes a random walk, with steps of 0.6 noise scales", drift=0.6
    ),
    "decline": World("declining K", "ln K falls by 0.1 noise scales a year, typically 5%", trend=-0.1),
    "skew": World("rare booms", "a year's environmental noise has a skew of 1", skew=1.0),
    "crashes": World("rare crashes", "a year's environmental noise has a skew of −1", skew=-1.0),
    "autocorrelation": World(
        "autocorrelated noise",
        "environmental noise has a correlation of 0.5 from year to year",
        autocorrelation=0.5,
    ),
    "heavy_tails": World(
        "heavy-tailed noise",
        "both kinds of noise follow Student's t with 4 degrees of freedom",
        tail_freedom=4,
    ),
    "poisson": World(
        "small counts",
        "counts are also Poisson, with a median K of 10, and zeros are dropped",
        median_count=10,
    ),
    "delay": World(
        "delayed regulation", "growth answers to last year's abundance, which makes cycles", delayed=True
    ),
}


def simulated_census(
    theta: float,
    n_series: int,
    seed: int,
    dynamics: str,
    world: World = NO_FAULT,
    counting_share: float = 0.5,
) -> pd.DataFrame:
    """Yearly counts. A flow is followed by Euler's method in short steps, which no likelihood here uses."""
    rng, flowing = np.random.default_rng(seed), dynamics == "continuous"
    noise = rng.lognormal(np.log(MEDIAN_NOISE), NOISE_SPREAD, n_series).clip(*NOISE_RANGE)
    length, alpha = (
        rng.integers(SHORTEST, LONGEST + 1, n_series),
        rng.uniform(*ALPHA_RANGES[dynamics], n_series),
    )
    sigma, tau = noise * np.sqrt(1 - counting_share), noise * np.sqrt(counting_share)
    # A flow damps its noise within the year, so it takes more to leave as much.
    sigma = sigma * np.sqrt(2 * alpha / -np.expm1(-2 * alpha)) if flowing else sigma
    parts = STEPS_A_YEAR if flowing else 1
    state, capacity, weather = np.zeros((3, n_series))
    year_ago, states = np.zeros((parts, n_series)), []
    for _ in range(_SETTLING_YEARS + LONGEST):
        fresh = _unit_noise(rng, (n_series,), world.tail_freedom, world.skew)
        weather = world.autocorrelation * weather + np.sqrt(1 - world.autocorrelation**2) * fresh
        # A Brownian path that adds up to the year's weather, so that a fault is the same in both dynamics.
        wiggles = rng.standard_normal((parts, n_series)) / np.sqrt(parts)
        for part, shock in enumerate(wiggles - wiggles.mean(axis=0) + weather / parts):
            felt = (year_ago[part] if world.delayed else state) - capacity
            year_ago[part] = state
            growth = -alpha * (np.expm1(theta * felt) / theta if theta else felt)
            state = np.maximum(state + growth / parts + sigma * shock, capacity + _DEEPEST_CRASH)
        capacity = capacity + noise * (world.trend + world.drift * rng.standard_normal(n_series))
        states.append(state)
    true = np.transpose(states[-LONGEST:])
    counts = np.exp(true + tau[:, None] * _unit_noise(rng, true.shape, world.tail_freedom))
    if world.median_count is not None:
        counts = rng.poisson(counts * rng.lognormal(np.log(world.median_count), 1.0, (n_series, 1)))
    series, time = np.nonzero(np.arange(LONGEST) < length[:, None])
    return pd.DataFrame({"series": series + 1, "time": time + 1, "abundance": counts[series, time]})


def _unit_noise(
    rng: np.random.Generator, shape: tuple[int, ...], tail_freedom: float | None, skew: float = 0.0
) -> Floats:
    """Mean 0 and variance 1."""
    if skew:
        return np.asarray(rng.gamma(4 / skew**2, size=shape) * skew / 2 - 2 / skew)
    if tail_freedom is None:
        return rng.standard_normal(shape)
    return np.asarray(rng.standard_t(tail_freedom, shape) * np.sqrt(1 - 2 / tail_freedom))
