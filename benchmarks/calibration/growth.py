"""One series of censuses: exact and state-space fits, by maximum likelihood and by Bayes."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import exprel

import ecofit
from benchmarks.calibration.cases import Case, Truth

K, SETTLING, EULER_STEPS = 100.0, 30, 200


def census(
    rng: Generator,
    length: int = 30,
    theta: float = 1.0,
    alpha: float = 0.5,
    sigma: float = 0.2,
    *,
    first: float | None = None,
    tau: float = 0.0,
    memory: float = 0.0,
    skewed: bool = False,
    drift: float = 0.0,
    delayed: bool = False,
    size: float | None = None,
    capacity: float = K,
) -> tuple[Any, Truth]:
    """A θ-logistic map, settled unless it starts from ``first`` times K.

    ``memory`` is the noise's autocorrelation, and ``drift`` the change in ln K at each step. Counts have lognormal
    error ``tau``, or are negative binomial with this ``size``, or Poisson if that is infinite.
    """
    steps = length - 1 + SETTLING * (first is None)
    shocks = 1 - rng.exponential(size=steps) if skewed else rng.standard_normal(steps)
    log_k = drift * (np.arange(steps) - steps + length / 2)
    x, noise = [np.log(first or 1) + log_k[0]] * 2, 0.0
    for shock, level in zip(shocks, log_k, strict=True):
        noise, distance = memory * noise + np.sqrt(1 - memory**2) * shock, x[-1 - delayed] - level
        x.append(x[-1] - alpha * distance * exprel(theta * distance) + sigma * noise)
    counts = capacity * np.exp(x[-length:]) * rng.lognormal(0, tau, length)
    if size:
        counts = rng.poisson(counts * (rng.gamma(size, 1 / size, length) if size < np.inf else 1))
    return counts, {"theta": theta, "alpha": alpha, "K": capacity}


def flow(rng: Generator, theta: float, alpha: float) -> tuple[Any, Truth]:
    """Thirty exact counts from K/100, by fine Euler steps with σ = 0.3."""
    x = [np.log(0.01)]
    for shock in rng.normal(0, 0.3 / EULER_STEPS**0.5, 29 * EULER_STEPS):
        x.append(x[-1] - alpha * np.expm1(theta * x[-1]) / theta / EULER_STEPS + shock)
    return K * np.exp(x[::EULER_STEPS]), {"theta": theta}


VIOLATIONS = {
    "noise with autocorrelation 0.5": partial(census, memory=0.5),
    "skewed noise": partial(census, skewed=True),
    "counting error as large as the noise": partial(census, tau=0.2),
    "K rises by 2% a step": partial(census, drift=0.02),
    "a delay of one step": partial(census, delayed=True),
}
FAST_FLOW = partial(flow, theta=1, alpha=1.5)
NOISY = partial(census, alpha=0.3, sigma=0.3, tau=0.3)
SCARCE = partial(census, alpha=0.3, sigma=0.3, capacity=20)

exact = partial(Case, "`fit_growth`", fit=ecofit.fit_growth, runs=400)
continuous = partial(ecofit.fit_growth, model=ecofit.GrowthModel(dynamics="continuous"))
state_space = partial(ecofit.fit_growth, observation_error=True)
poisson = partial(state_space, observation="poisson")
bayes = partial(ecofit.sample_growth, draws=500, chains=2, seed=1)

CASES = [
    exact("30 counts near K", census, right=True),
    exact("11 counts from K/10", partial(census, length=11, first=0.1), right=True),
    exact("20 counts from K/10", partial(census, length=20, first=0.1), right=True),
    exact("50 counts from K/10, θ = −1/4", partial(census, length=50, theta=-0.25, first=0.1), right=True),
    *(exact(condition, simulate) for condition, simulate in VIOLATIONS.items()),
    exact("such error, 100 counts", partial(census, length=100, tau=0.2)),
    exact("a flow, α·Δt = 1.5", FAST_FLOW),
    Case(
        "`fit_growth`, bootstrap",
        "11 counts from K/10",
        partial(census, length=11, first=0.1),
        partial(ecofit.fit_growth, bootstrap=500, seed=1),
        right=True,
    ),
    Case("`fit_growth`, continuous", "a flow, α·Δt = 1.5", FAST_FLOW, continuous, True, 40),
    Case(
        "`fit_growth`, continuous",
        "θ = −1/4, α·Δt = 0.3",
        partial(flow, theta=-0.25, alpha=0.3),
        continuous,
        True,
        40,
    ),
    Case("state-space", "lognormal error", NOISY, state_space, True, 80),
    Case("state-space", "noise with autocorrelation 0.5", partial(NOISY, memory=0.5), state_space, False, 30),
    Case(
        "state-space",
        "a delay of one step",
        partial(NOISY, alpha=0.5, tau=0.1, delayed=True),
        state_space,
        False,
        20,
    ),
    Case("state-space, Poisson", "Poisson counts", partial(SCARCE, size=np.inf), poisson, True, 20),
    Case("state-space, Poisson", "clumped counts, size 5", partial(SCARCE, size=5), poisson, False, 20),
    Case(
        "state-space, negative binomial",
        "clumped counts, size 5",
        partial(SCARCE, size=5),
        partial(state_space, observation="negative-binomial"),
        True,
        60,
    ),
    Case("`sample_growth`", "30 counts near K", census, bayes, right=True),
    *(
        Case("`sample_growth`", condition, simulate, bayes, runs=100)
        for condition, simulate in VIOLATIONS.items()
    ),
]
