"""The hierarchy of θ."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import exprel

import ecofit
from benchmarks.calibration.cases import Case, Outcome, Truth, by_params

GROUPS, SERIES, YEARS, SOURCES = 4, 120, 25, 30


def census(rng: Generator, counting: float = 0, shared: float = 0) -> tuple[Any, Truth]:
    """Series from unequal sources. Of the noise's variance, one share is from ``counting``; of the rest, one is
    ``shared`` within a source. Without any, the table names no sources."""
    truth = {
        "theta": rng.uniform(-0.5, 1),
        "theta_sd": rng.uniform(0.1, 0.6),
        "theta_group_sd": rng.uniform(0.1, 0.8),
    }
    means, sizes = (
        rng.normal(truth["theta"], truth["theta_group_sd"], GROUPS),
        1 / np.sqrt(np.arange(SOURCES) + 1),
    )
    source = np.sort(rng.choice(SOURCES, SERIES, p=sizes / sizes.sum()))
    group = source % GROUPS if shared else np.arange(SERIES) % GROUPS
    theta, alpha = rng.normal(means[group], truth["theta_sd"]), rng.uniform(0.2, 0.9, SERIES)
    noise, x = rng.lognormal(np.log(0.35), 0.25, SERIES), [np.zeros(SERIES)]
    for _ in range(20 + YEARS):
        shocks = shared**0.5 * rng.standard_normal(SOURCES)[source] + (
            1 - shared
        ) ** 0.5 * rng.standard_normal(SERIES)
        # The bounds hold the few steep series that would overshoot out of the range of numbers.
        x.append(
            np.clip(
                x[-1] - alpha * x[-1] * exprel(theta * x[-1]) + noise * (1 - counting) ** 0.5 * shocks, -8, 8
            )
        )
    time, series = np.indices((YEARS, SERIES)).reshape(2, -1)
    counts = rng.lognormal(x[-YEARS:], noise * counting**0.5).ravel()
    table = pd.DataFrame({"series": series, "time": time, "abundance": counts, "group": group[series]})
    return table.assign(**{"source": source[series]} if shared else {}), truth | {
        "groups": means,
        "series": theta,
    }


def by_levels(fit: Any, truth: Truth) -> Outcome:
    def missed(rows: pd.DataFrame, key: str, values: np.ndarray) -> float:
        own = values[rows[key].to_numpy(int)]
        return float(np.mean((own < rows["theta_lower"]) | (rows["theta_upper"] < own)))

    outcome = by_params(fit, {name: truth[name] for name in fit.params.index})
    levels = {
        "groups": missed(fit.groups[1:], "group", truth["groups"]),
        "series": missed(fit.table, "series", truth["series"]),
    }
    return outcome._replace(missed={**outcome.missed, **levels})


def case(variant: str, condition: str, simulate: Any, right: bool, runs: int, **options: Any) -> Case:
    settings = {
        "group": "group",
        "observation_error": False,
        "draws": 1000,
        "tune": 400,
        "chains": 2,
        "seed": 1,
    }
    fit = partial(ecofit.sample_growth_hierarchy, workers=1, **settings | options)
    return Case(f"hierarchy{variant}", condition, simulate, fit, right, runs, by_levels)


NOISY, SHARED = partial(census, counting=0.5), partial(census, shared=0.7)
CASES = [
    case("", "half the noise from counting", NOISY, True, 12, observation_error=True),
    case(", exact", "exact counts", census, True, 10),
    case(", exact", "half the noise from counting", NOISY, False, 6),
    case(", exact", "30 sources share 70% of the noise", SHARED, True, 20),
    case(", exact, `clusters=None`", "30 sources share 70% of the noise", SHARED, False, 10, clusters=None),
]
