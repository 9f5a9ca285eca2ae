"""Censuses with a known θ: some as the estimator assumes, and some that break one assumption each."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecofit.errors import DataWarning
from ecofit.fit.growth.futures.simulate import simulate_censuses
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Floats

SHORTEST, LONGEST = 12, 40
ALPHA_RANGE = (0.2, 0.9)
# With these, the changes in ln count are about as large as in the GPDD.
MEDIAN_NOISE, NOISE_SPREAD, NOISE_RANGE = 0.55, 0.5, (0.05, 1.2)
_SETTLING_STEPS = 50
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


WORLDS = {
    "drift": World("drifting K", "ln K takes a random walk, with steps of 0.3 noise scales", drift=0.3),
    "fast_drift": World("fast-drifting K", "the same, with steps of 0.6 noise scales", drift=0.6),
    "decline": World("declining K", "ln K falls by 0.1 noise scales a year, typically 5%", trend=-0.1),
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
        "Poisson counts",
        "counts are also Poisson, with a median K of 10, and zeros are dropped",
        median_count=10,
    ),
    "delay": World(
        "delayed regulation", "growth answers to last year's abundance, which makes cycles", delayed=True
    ),
    "combined": World(
        "four faults at once",
        "drifting K, autocorrelated and heavy-tailed noise, and Poisson counts",
        drift=0.3,
        autocorrelation=0.5,
        tail_freedom=4,
        median_count=10,
    ),
}


def assumed_census(theta: float, n_series: int, seed: int) -> pd.DataFrame:
    """Series that meet every assumption, with half of the noise variance from counting."""
    rng = np.random.default_rng(seed)
    length, alpha, noise = _populations(n_series, rng)
    half = noise / np.sqrt(2)
    with warnings.catch_warnings():
        # The noisiest logistic populations crash, and stay in as the model made them.
        warnings.filterwarnings("ignore", ".*populations ran away", DataWarning)
        return simulate_censuses(
            n_series,
            length=length,
            theta=theta,
            alpha=alpha,
            sigma=half,
            tau=half,
            seed=int(rng.integers(2**31)),
        )


def broken_census(world: World, theta: float, n_series: int, seed: int) -> pd.DataFrame:
    """Series like those of ``assumed_census``, but for what ``world`` changes."""
    rng = np.random.default_rng(seed)
    length, alpha, noise = _populations(n_series, rng)
    half = noise / np.sqrt(2)
    state, capacity, weather = np.zeros(n_series), np.zeros(n_series), np.zeros(n_series)
    model, states = GrowthModel(), [state, state]
    for _ in range(_SETTLING_STEPS + LONGEST):
        fresh = _unit_noise(rng, (n_series,), world.tail_freedom)
        weather = world.autocorrelation * weather + np.sqrt(1 - world.autocorrelation**2) * fresh
        felt = states[-2 if world.delayed else -1] - capacity
        state = state + model._growth({"theta": theta, "alpha": alpha, "K": 1.0}, [felt], {}) + half * weather
        state = np.maximum(state, capacity + _DEEPEST_CRASH)
        capacity = capacity + noise * (world.trend + world.drift * rng.standard_normal(n_series))
        states.append(state)
    true = np.transpose(states[-LONGEST:])
    counts = np.exp(true + half[:, None] * _unit_noise(rng, true.shape, world.tail_freedom))
    if world.median_count is not None:
        counts = rng.poisson(counts * rng.lognormal(np.log(world.median_count), 1.0, (n_series, 1)))
    series, time = np.nonzero(np.arange(LONGEST) < length[:, None])
    return pd.DataFrame({"series": series + 1, "time": time + 1, "abundance": counts[series, time]})


def _populations(count: int, rng: np.random.Generator) -> tuple[np.ndarray, Floats, Floats]:
    """Each series' length, α and noise scale √(σ² + τ²)."""
    noise = rng.lognormal(np.log(MEDIAN_NOISE), NOISE_SPREAD, count).clip(*NOISE_RANGE)
    return rng.integers(SHORTEST, LONGEST + 1, count), rng.uniform(*ALPHA_RANGE, count), noise


def _unit_noise(rng: np.random.Generator, shape: tuple[int, ...], tail_freedom: float | None) -> Floats:
    """Mean 0 and variance 1."""
    if tail_freedom is None:
        return rng.standard_normal(shape)
    return np.asarray(rng.standard_t(tail_freedom, shape) * np.sqrt(1 - 2 / tail_freedom))
