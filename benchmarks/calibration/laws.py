"""Posteriors by PyMC under every named law and a formula, each simulated from its textbook form."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ecofit
from benchmarks.calibration.cases import Case, Outcome, Truth, by_params

SIGMA, TAU = 0.1, 0.06
COLUMNS: dict[str, Any] = {"time": "year", "abundance": "fox"}


class Known(NamedTuple):
    """``growth`` takes abundance, that a step before, the rain, and then the values of ``truth``."""

    truth: dict[str, float]
    growth: Callable[..., Any]
    first: float = 40
    options: tuple[tuple[str, Any], ...] = ()


CURVE = {"alpha": 0.5, "K": 400}
KNOWN = {
    "theta-logistic": Known({"theta": 0.6, **CURVE}, lambda n, _, __, t, a, k: a / t * (1 - (n / k) ** t)),
    "logistic": Known(
        CURVE | {"beta_rain": 0.2},
        lambda n, _, rain, a, k, b: a * (1 - n / k) + b * rain,
        options=(("covariates", ["rain"]), ("removals", "catch")),
    ),
    "gompertz": Known(CURVE, lambda n, _, __, a, k: a * np.log(k / n)),
    "sublinear": Known(CURVE, lambda n, _, __, a, k: 4 * a * ((n / k) ** -0.25 - 1)),
    "immigration": Known(CURVE, lambda n, _, __, a, k: a * (k / n - 1), first=100),
    "exponential": Known({"rate": 0.05}, lambda n, _, __, rate: rate),
    "beverton-holt": Known({"r": 0.8, "K": 400}, lambda n, _, __, r, k: r - np.log(1 + np.expm1(r) * n / k)),
    "hassell": Known(
        {"r": 1, "K": 400, "b": 2}, lambda n, _, __, r, k, b: r - b * np.log(1 + np.expm1(r / b) * n / k)
    ),
    "allee": Known(
        {"r": 1.2, "K": 400, "A": 40}, lambda n, _, __, r, k, a: r * (1 - n / k) * (n - a) / k, 110
    ),
    "delayed-theta-logistic": Known(
        {"theta": 0.6, **CURVE}, lambda _, n, __, t, a, k: a / t * (1 - (n / k) ** t), first=100
    ),
    "r - log(1 + b*N) + c*rain": Known(
        {"r": 0.8, "b": 0.003, "c": 0.2}, lambda n, _, rain, r, b, c: r - np.log(1 + b * n) + c * rain
    ),
}


def simulate(law: str, length: int, tau: float, rng: np.random.Generator) -> pd.DataFrame:
    case = KNOWN[law]
    rain, catch = rng.normal(size=length), rng.uniform(0, 15, length) * ("removals" in dict(case.options))
    n = [case.first] * 2
    for t in range(length - 1):
        growth = case.growth(n[-1], n[-2], rain[t], *case.truth.values())
        n.append(n[-1] * np.exp(growth + rng.normal(0, SIGMA)) - catch[t])
    counts = n[1:] * rng.lognormal(0, tau, length)
    return pd.DataFrame({"year": np.arange(length), "fox": counts, "rain": rain, "catch": catch})


def true_values(law: str, with_error: bool) -> dict[str, float]:
    return KNOWN[law].truth | {"sigma": SIGMA} | ({"tau": TAU} if with_error else {})


def posterior(table: pd.DataFrame, law: str, with_error: bool, **settings: Any) -> Any:
    model = ecofit.GrowthModel(law, **dict(KNOWN[law].options))
    return ecofit.sample_growth(
        table, **COLUMNS, model=model, observation_error=with_error, engine="pymc", **settings
    )


def recover(law: str, with_error: bool, seed: int, **settings: Any) -> tuple[Any, dict[str, float]]:
    """The posterior for 40 simulated censuses, and the true parameters."""
    table = simulate(law, 40, TAU * with_error, np.random.default_rng(seed))
    return posterior(table, law, with_error, seed=seed, **settings), true_values(law, with_error)


def by_share(fit: Any, truth: Truth) -> Outcome:
    """The laws have different parameters, so all are counted together."""
    missed = np.mean(list(by_params(fit, truth).missed.values()))
    return Outcome({"sigma": missed}, fit.params.at["sigma", "estimate"] - SIGMA)


def case(condition: str, with_error: bool) -> Case:
    def draw(rng: np.random.Generator) -> tuple[Any, Truth]:
        law = list(KNOWN)[rng.integers(len(KNOWN))]
        return (simulate(law, 40, TAU * with_error, rng), law), true_values(law, with_error)

    return Case(
        "`sample_growth`, any law",
        condition,
        draw,
        lambda data: posterior(*data, with_error, tune=400, chains=2, seed=1),
        True,
        50 if with_error else 36,
        by_share,
    )


CASES = [case("40 exact counts", False), case("40 counts with error", True)]
