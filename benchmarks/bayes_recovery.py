"""How often each law's posterior intervals hold the true parameters, with and without counting error.

Usage: python benchmarks/bayes_recovery.py [RUNS]
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ecofit

SIGMA, TAU, LEVEL = 0.1, 0.06, 0.9
COLUMNS: dict[str, Any] = {"time": "year", "abundance": "fox"}


class Case(NamedTuple):
    """``growth`` takes abundance, that a step before, the rain, and then the values of ``truth``."""

    truth: dict[str, float]
    growth: Callable[..., Any]
    first: float = 40
    options: tuple[tuple[str, Any], ...] = ()


CURVE = {"alpha": 0.5, "K": 400}
CASES = {
    "theta-logistic": Case({"theta": 0.6, **CURVE}, lambda n, _, __, t, a, k: a / t * (1 - (n / k) ** t)),
    "logistic": Case(
        CURVE | {"beta_rain": 0.2},
        lambda n, _, rain, a, k, b: a * (1 - n / k) + b * rain,
        options=(("covariates", ["rain"]), ("removals", "catch")),
    ),
    "gompertz": Case(CURVE, lambda n, _, __, a, k: a * np.log(k / n)),
    "sublinear": Case(CURVE, lambda n, _, __, a, k: 4 * a * ((n / k) ** -0.25 - 1)),
    "immigration": Case(CURVE, lambda n, _, __, a, k: a * (k / n - 1), first=100),
    "exponential": Case({"rate": 0.05}, lambda n, _, __, rate: rate),
    "beverton-holt": Case({"r": 0.8, "K": 400}, lambda n, _, __, r, k: r - np.log(1 + np.expm1(r) * n / k)),
    "hassell": Case(
        {"r": 1, "K": 400, "b": 2}, lambda n, _, __, r, k, b: r - b * np.log(1 + np.expm1(r / b) * n / k)
    ),
    "allee": Case(
        {"r": 1.2, "K": 400, "A": 40}, lambda n, _, __, r, k, a: r * (1 - n / k) * (n - a) / k, 110
    ),
    "delayed-theta-logistic": Case(
        {"theta": 0.6, **CURVE}, lambda _, n, __, t, a, k: a / t * (1 - (n / k) ** t), first=100
    ),
    "r - log(1 + b*N) + c*rain": Case(
        {"r": 0.8, "b": 0.003, "c": 0.2}, lambda n, _, rain, r, b, c: r - np.log(1 + b * n) + c * rain
    ),
}


def simulate(law: str, length: int, tau: float, rng: np.random.Generator) -> pd.DataFrame:
    case = CASES[law]
    rain, catch = rng.normal(size=length), rng.uniform(0, 15, length) * ("removals" in dict(case.options))
    n = [case.first] * 2
    for t in range(length - 1):
        growth = case.growth(n[-1], n[-2], rain[t], *case.truth.values())
        n.append(n[-1] * np.exp(growth + rng.normal(0, SIGMA)) - catch[t])
    counts = n[1:] * rng.lognormal(0, tau, length)
    return pd.DataFrame({"year": np.arange(length), "fox": counts, "rain": rain, "catch": catch})


def recover(law: str, with_error: bool, seed: int, **settings: Any) -> tuple[Any, pd.Series]:
    """The posterior for 40 simulated censuses, and the true parameters."""
    table = simulate(law, 40, TAU * with_error, np.random.default_rng(seed))
    model = ecofit.GrowthModel(law, **dict(CASES[law].options))
    options = {"model": model, "observation_error": with_error, "engine": "pymc", "seed": seed, **settings}
    truth = CASES[law].truth | {"sigma": SIGMA} | ({"tau": TAU} if with_error else {})
    return ecofit.sample_growth(table, **COLUMNS, **options), pd.Series(truth)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 5
    for with_error in (False, True):
        covered: list[Any] = []
        diverged: list[Any] = []
        for law in CASES:
            for _ in range(runs):
                fit, truth = recover(
                    law, with_error, len(diverged), level=LEVEL, draws=400, tune=300, chains=2
                )
                limits = fit.params.loc[truth.index]
                covered += [(law, inside) for inside in truth.between(limits["lower"], limits["upper"])]
                diverged.append((law, "divergences" in fit.flags, fit.diagnostics.r_hat > 1.1))
        table = (
            pd.DataFrame(diverged, columns=["law", "with divergences", "R-hat over 1.1"])
            .groupby("law")
            .mean()
        )
        table["coverage"] = pd.DataFrame(covered).groupby(0)[1].mean()
        table.loc["all"] = table.mean()
        print(
            f"{'With' if with_error else 'Without'} counting error: {runs} series a law, {LEVEL:.0%} intervals"
        )
        print(table.round(2).to_string(), end="\n\n", flush=True)
