"""Abundance distributions of about sixty species, Taylor's law and the size spectrum."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ecofit
from benchmarks.calibration.cases import Case, Truth
from ecofit.fit.sad.competition_shift import log_shift

SPECIES = 60
LOGNORMAL, SHIFTED = {"sigma": 1.5, "mu": 2}, {"sigma": 1, "mu": 3}


def lognormal(rng: Generator) -> np.ndarray:
    return rng.lognormal(2, 1.5, SPECIES)


def shifted(rng: Generator) -> np.ndarray:
    return np.maximum(rng.lognormal(3, 1, 2 * SPECIES) - math.exp(3 + log_shift(1)), 0)


def sad(
    model: str, truth: Truth, draw: Callable[[Generator], Any], condition: str = "", **options: Any
) -> Case:
    fit = partial(ecofit.fit_sad, model=model, **options)
    return Case(
        f"`fit_sad`, {model}", condition or "its own law", lambda rng: (draw(rng), truth), fit, not condition
    )


def series(rng: Generator, length: int, memory: float = 0, counted: bool = False) -> tuple[Any, Truth]:
    """Thirty gamma series with variance mean^1.5/2. With ``memory``, a value is repeated with that chance."""
    mean = np.geomspace(1, 1000, 30)
    values = pd.DataFrame(rng.gamma(2 * mean**0.5, mean**0.5 / 2, (length, mean.size)))
    values = values.mask((rng.random(values.shape) < memory) & (values.index > 0)[:, None]).ffill()
    return pd.DataFrame(rng.poisson(values) if counted else values).add_prefix("sp"), {"exponent": 1.5}


def masses(rng: Generator) -> tuple[Any, Truth]:
    """Five hundred individuals from 1 to 1,000, with equal biomass in each logarithmic class."""
    return 1 / rng.uniform(1e-3, 1, 500), {"exponent": -1}


taylor = partial(Case, "`fit_taylor`", fit=partial(ecofit.fit_taylor, simulations=0))

CASES = [
    sad("poisson-lognormal", LOGNORMAL, lambda rng: rng.poisson(lognormal(rng))),
    sad(
        "poisson-lognormal",
        LOGNORMAL,
        lambda rng: rng.poisson(rng.gamma(2, lognormal(rng) / 2)),
        "clumped counts, size 2",
    ),
    sad("poisson-shifted-lognormal", SHIFTED, lambda rng: rng.poisson(shifted(rng))),
    sad("negative-binomial", {"size": 0.6}, lambda rng: rng.negative_binomial(0.6, 0.03, SPECIES)),
    sad("log-series", {"alpha": 13}, lambda rng: rng.logseries(0.99, rng.poisson(-13 * math.log(0.01)))),
    # Both of these lie near the target, so they need more runs.
    sad("lognormal", LOGNORMAL, lognormal)._replace(runs=1000),
    sad(
        "lognormal",
        LOGNORMAL,
        lambda rng: (values := lognormal(rng))[values > 2],
        "the rarest fifth are missed",
    )._replace(runs=1000),
    sad("truncated-lognormal", LOGNORMAL, lambda rng: (values := lognormal(rng))[values > 1], truncation=1),
    sad("shifted-lognormal", SHIFTED, shifted),
    taylor("30 series of 5 values", partial(series, length=5), right=True),
    taylor("30 series of 30 values", partial(series, length=30), right=True),
    taylor("autocorrelation 0.6", partial(series, length=30, memory=0.6)),
    taylor("Poisson counts of them", partial(series, length=30, counted=True)),
    Case("`fit_size_spectrum`", "500 individuals", masses, ecofit.fit_size_spectrum, True),
]
