"""The pooled θ of 400 series, of which half the noise is from counting unless a row says otherwise."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ecofit
from benchmarks.calibration.cases import Case, Truth
from ecofit.studies.density_dependence.worlds import NO_FAULT, WORLDS, World, simulated_census

POOL = partial(ecofit.pool_growth, step=1, seed=1, progress=False)
THETAS = (-0.25, 0.0, 0.5, 1.0)


def census(rng: Generator, dynamics: str, world: World, share: float) -> tuple[Any, Truth]:
    theta = rng.choice(THETAS)
    return simulated_census(theta, 400, int(rng.integers(2**31)), dynamics, world, share), {"theta": theta}


def case(dynamics: str, world: World, runs: int, share: float = 0.5) -> Case:
    fit = partial(POOL, model=ecofit.GrowthModel(dynamics=dynamics), observation_error=share > 0)
    simulate = partial(census, dynamics=dynamics, world=world, share=share)
    title = world.title if share else "exact counts"
    return Case(f"`pool_growth`, {dynamics}", title, simulate, fit, world is NO_FAULT, runs)


def long_table(**columns: Any) -> pd.DataFrame:
    """From arrays of (year, series)."""
    time, series = np.indices(columns["abundance"].shape)
    return pd.DataFrame(
        {name: np.ravel(own) for name, own in dict(columns, time=time, series=series).items()}
    )


def shared_weather(rng: Generator) -> tuple[Any, Truth]:
    """Gompertz series from 30 sources, which share 70% of their noise. As in the GPDD, five hold about 60% of them."""
    sizes = 1 / np.arange(1, 31)
    source, alpha = rng.choice(30, 400, p=sizes / sizes.sum()), rng.uniform(0.2, 0.9, 400)
    x = np.zeros((75, 400))
    for t in range(1, len(x)):
        x[t] = rng.normal((1 - alpha) * x[t - 1] + rng.normal(0, 0.4 * 0.7**0.5, 30)[source], 0.4 * 0.3**0.5)
    return long_table(abundance=np.exp(x[-25:]), source=np.tile(source, (25, 1))), {"theta": 0.0}


def rain_and_trend(rng: Generator) -> tuple[Any, Truth]:
    truth = {"theta": rng.choice([-0.25, 1.0]), "beta_rain": 0.15, "beta_time": -0.005}
    theta, by_rain, by_time = truth.values()
    alpha, noise = rng.uniform(0.3, 0.9, 100), rng.lognormal(np.log(0.4), 0.3, 100)
    x, rain = np.zeros((2, 36, 100))
    for t in range(len(x) - 1):
        growth = -alpha / theta * np.expm1(theta * x[t]) + by_rain * rain[t] + by_time * (t - 23)
        x[t + 1], rain[t + 1] = x[t] + rng.normal(growth, noise), rng.normal(0.4 * rain[t], 0.9)
    return long_table(abundance=np.exp(x[10:]), rain=rain[10:]), truth


EXACT = partial(POOL, observation_error=False)
CASES = [
    case("discrete", NO_FAULT, 40),
    case("continuous", NO_FAULT, 40),
    case("continuous", NO_FAULT, 100, share=0),
    Case(
        "`pool_growth`, discrete",
        "exact counts from 30 sources that share weather",
        shared_weather,
        EXACT,
        True,
        40,
    ),
    Case(
        "`pool_growth`, discrete",
        "100 exact series, with rain and a trend",
        rain_and_trend,
        partial(EXACT, model=ecofit.GrowthModel(covariates=["rain", "time"])),
        True,
        40,
    ),
    *(case("discrete", WORLDS[name], 20) for name in ("autocorrelation", "skew", "decline", "poisson")),
]
