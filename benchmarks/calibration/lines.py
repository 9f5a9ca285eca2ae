"""Power laws, by least squares, by axes and by Bayes. Values are logarithms to base 10."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ecofit
from benchmarks.calibration.cases import Case, Truth

EXPONENT, POINTS = 0.75, 90


def line(rng: Generator, scatter: str = "normal", x_error: float = 0) -> tuple[Any, Truth]:
    """At 30 sites of three points. The SD of x is 0.5, and that of the scatter about 0.2."""
    site, noise = np.arange(POINTS) // 3, rng.normal(0, 0.2, POINTS)
    x = rng.normal(0, 0.5, POINTS)
    if scatter == "by site":
        x, noise = x[site], noise[site] * 0.83 + rng.normal(0, 0.11, POINTS)
    noise = {"fanned": 2 * x * noise, "skewed": rng.exponential(0.2, POINTS)}.get(scatter, noise)
    table = pd.DataFrame({"x": rng.normal(x, x_error), "y": EXPONENT * x + noise, "site": site})
    return table, {"exponent": EXPONENT}


def groups(rng: Generator) -> tuple[Any, Truth]:
    """Ten groups of 12 points, whose centres follow a steeper slope."""
    site, within = np.arange(120) % 10, rng.normal(0, 0.5, 120)
    centres, slopes = rng.normal(0, 1, 10), rng.normal(EXPONENT, 0.15, 10)
    y = rng.normal(rng.normal(1.2 * centres, 0.2)[site] + slopes[site] * within, 0.15)
    table = pd.DataFrame({"x": centres[site] + within, "y": y, "site": site})
    return table, {"exponent": EXPONENT, "exponent_sd": 0.15, "exponent_between": 1.2}


def fit(table: pd.DataFrame, *, clustered: bool = False, **options: Any) -> Any:
    sites = table["site"] if clustered else None
    return ecofit.fit_power_law(table["x"], table["y"], clusters=sites, logged="log10", **options)


def sample(table: pd.DataFrame, *, grouped: bool = False, x_error: float = 0) -> Any:
    sites = table["site"] if grouped else None
    return ecofit.sample_power_law(table["x"], table["y"], sites, x_error=x_error, logged="log10", seed=1)


FANNED, BY_SITE = partial(line, scatter="fanned"), partial(line, scatter="by site")
BLURRED = partial(line, x_error=0.2)
plain = partial(Case, "`fit_power_law`", fit=fit, runs=400)

CASES = [
    plain("normal scatter", line, right=True),
    plain("skewed scatter", partial(line, scatter="skewed")),
    plain("scatter grows towards both ends", FANNED),
    plain("30 sites of 3 points", BY_SITE),
    plain("error in x", BLURRED),
    Case(
        "`fit_power_law`, robust",
        "scatter grows towards both ends",
        FANNED,
        partial(fit, robust=True),
        True,
        400,
    ),
    Case(
        "`fit_power_law`, clusters", "30 sites of 3 points", BY_SITE, partial(fit, clustered=True), True, 400
    ),
    Case(
        "standardised major axis",
        "error in x, in proportion",
        partial(line, x_error=0.2 / EXPONENT),
        partial(fit, method="sma"),
        True,
        400,
    ),
    Case("major axis", "equal error in x and y", BLURRED, partial(fit, method="ma"), True, 400),
    Case("`sample_power_law`, `x_error`", "error in x", BLURRED, partial(sample, x_error=0.2), True, 20),
    Case(
        "`sample_power_law`, groups",
        "10 groups on a steeper line",
        groups,
        partial(sample, grouped=True),
        True,
        20,
    ),
]
