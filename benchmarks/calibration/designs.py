"""Growth curves, density experiments and harvested stocks."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.integrate import solve_ivp
from scipy.special import exprel

import ecofit
from benchmarks.calibration.cases import Case, Outcome, Truth, by_limits

THETAS = (-0.25, 0.25, 0.5, 1.0, 2.0)


def growth(x: Any, theta: float, alpha: float) -> Any:
    """At ln(N/K)."""
    return -alpha * x * exprel(theta * x)


def errors(rng: Generator, count: int, memory: float) -> np.ndarray:
    found = rng.standard_normal(count)
    for at in range(1, count):
        found[at] = memory * found[at - 1] + np.sqrt(1 - memory**2) * found[at]
    return found


def culture(time: np.ndarray, theta: float, lag: float, first: float = 0.005) -> tuple[np.ndarray, Truth]:
    """Baranyi's two equations, with K of 1. Whatever θ is, nine tenths of K is reached 14 hours after the lag."""
    start = np.log(first)
    alpha = np.log(growth(-start, theta, 1) / growth(0.1, theta, 1)) / 14
    rate = growth(start, theta, alpha)
    path = solve_ivp(
        lambda _, y: [y[1] * growth(y[0], theta, alpha), rate * y[1] * (1 - y[1])],
        (0, time[-1]),
        [start, np.exp(-rate * lag)],
        t_eval=time,
        rtol=1e-8,
        atol=1e-10,
    )
    return np.exp(path.y[0]), {"theta": theta, "alpha": alpha, "K": 1.0, "max_rate": rate}


def curve(
    rng: Generator,
    readings: int,
    *,
    lag: float = 0.0,
    blank: float = 0.0,
    memory: float = 0.0,
    replicates: int = 1,
    theta: float | None = None,
) -> tuple[Any, Truth]:
    """Counts with 10% error; or over a ``blank``, readings with mixed error. Replicates differ in lag and K."""
    time, theta, wells = np.linspace(0, 24, readings), rng.choice(THETAS) if theta is None else theta, []
    for own_lag, own_k in rng.lognormal(0, 0.05 * (replicates > 1), (replicates, 2)):
        path, noise = own_k * culture(time, theta, own_lag * lag)[0], errors(rng, readings, memory)
        wells.append(
            blank + path + np.hypot(0.002, 0.01 * path) * noise if blank else path * np.exp(0.1 * noise)
        )
    return (np.concatenate(wells), np.tile(time, replicates)), culture(time, theta, lag)[1]


def experiment(rng: Generator, size: float | None = None, counted: float = 0.0) -> tuple[Any, Truth]:
    """Four units at each of eight densities. Ends are lognormal, or counts of this ``size``."""
    theta, start = rng.choice(THETAS), np.repeat(2.0 ** np.arange(8), 4)
    true = start * rng.lognormal(0, counted, start.size)
    mean = true * np.exp(growth(np.log(true / 80), theta, 0.8))
    end = (
        rng.poisson(mean * rng.gamma(size, 1 / size, mean.size))
        if size
        else mean * rng.lognormal(0, 0.2, mean.size)
    )
    return (start, end), {"theta": theta}


def stock(rng: Generator, memory: float = 0.0, process: float = 0.0) -> tuple[Any, Truth]:
    """Fished down over twenty years and left to recover, in fine steps."""
    theta, biomass, index, catch = rng.choice(THETAS), 1.0, [], []
    for effort in np.interp(np.arange(35), [0, 15, 20, 24, 34], [0.02, 0.4, 0.4, 0.05, 0.05]):
        index.append(biomass)
        catch.append(effort * biomass * 0.9)
        for _ in range(100):
            biomass += (biomass * growth(np.log(biomass), theta, 0.3 * (1 + theta)) - catch[-1]) / 100
        biomass *= rng.lognormal(0, process)
    seen = 3 * np.array(index) * np.exp(0.1 * errors(rng, 35, memory))
    return (seen, 1000 * np.array(catch)), {
        "theta": theta,
        "K": 1000.0,
        "msy": 300 * (1 + theta) ** (-1 / theta),
    }


def by_all(fit: Any, truth: Truth) -> Outcome:
    return by_limits(pd.concat([fit.params, fit.derived]), truth)


def _cases(
    function: Any, simulate: Any, rows: list[tuple[str, bool, dict[str, Any], dict[str, Any]]], runs: int
) -> Any:
    return [
        Case(
            f"`{function.__name__}`",
            words,
            partial(simulate, **data),
            partial(lambda given, options: function(*given, **options), options=options),
            right,
            runs,
            by_all,
        )
        for words, right, data, options in rows
    ]


_PLATE = {"lag": 3, "blank": 0.09}
CASES = [
    *_cases(
        ecofit.fit_growth_curve,
        curve,
        [
            ("12 counts; θ from −0.25 to 2", True, {"readings": 12}, {}),
            ("20 counts, lag, autocorrelation 0.5", True, {"readings": 20, "lag": 2, "memory": 0.5}, {}),
            (
                "73 readings, lag, blank, autocorrelation 0.8",
                True,
                {"readings": 73, "memory": 0.8, **_PLATE},
                {"blank": "auto"},
            ),
            ("49 readings, a blank not allowed for", False, {"readings": 49, **_PLATE}, {}),
            ("4 replicates that differ", False, {"readings": 25, "replicates": 4, **_PLATE}, {"blank": 0.09}),
        ],
        100,
    ),
    *_cases(
        ecofit.fit_density_response,
        experiment,
        [
            ("32 units, lognormal", True, {}, {}),
            ("32 units, clumped counts", True, {"size": 4}, {}),
            ("32 units, 15% error in the start", False, {"counted": 0.15}, {}),
        ],
        100,
    ),
    *_cases(
        ecofit.fit_surplus_production,
        stock,
        [
            ("35 years, autocorrelation 0.4", True, {"memory": 0.4}, {}),
            ("35 years, 8% noise in growth", False, {"process": 0.08}, {}),
        ],
        30,
    ),
]
