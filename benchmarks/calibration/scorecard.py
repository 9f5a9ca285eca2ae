"""How often the scorecard picks a contender that did not make the data.

The data come from random communities run to equilibrium, not from the closed forms that are scored.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ecofit
from benchmarks.calibration.cases import Case, Outcome, Truth
from ecofit.predict import GroupParameters, ecosystems, group_parameters
from ecofit.predict.contenders import LOGISTIC, SUBLINEAR, TRADE_OFF
from ecofit.predict.verdicts import FAVOURS_LOGISTIC, FAVOURS_SUBLINEAR

MAMMALS = group_parameters("mammals")
KNOWN_DEATHS = group_parameters("mammals", z=MAMMALS.r / 10, death_share=None)
Data = tuple[Any, dict[str, Any]]


def distribution(
    model: str,
    rng: Generator,
    *,
    pattern: str,
    group: str,
    species: int,
    catch: float = 0,
    size: float = 0,
) -> Data:
    """``catch`` is the mean count of a species; with none, abundances are known exactly.

    Counts with a ``size`` are negative binomial.
    """
    own_capacities = pattern == "abundance-shape"
    logs = ecosystems.unequal_species(model, group_parameters(group), rng, own_capacities=own_capacities)[1]
    values = np.exp(rng.permutation(logs)[:species])
    if catch:
        values = rng.poisson(
            catch * values / values.mean() * (rng.gamma(size, 1 / size, values.size) if size else 1)
        )
    return values, {"pattern": pattern, "group": group}


def small_communities(model: str, rng: Generator) -> Data:
    """Each is twelve species of one large community, caught with its own effort."""
    values = distribution(model, rng, pattern="abundance-shape", group="phytoplankton", species=500)[0]
    means = rng.choice(values / np.median(values), (30, 12)) * rng.lognormal(3, 0.7, (30, 1))
    table = pd.DataFrame({"site": np.repeat(range(30), 12), "count": rng.poisson(means).ravel()})
    return table, {"pattern": "abundance-shape"}


def growth_rates(model: str, rng: Generator) -> Data:
    """Half the variance of the recorded ln r is error, and abundances have an error of their own."""
    log_rate, logs, _ = ecosystems.unequal_species(model, MAMMALS, rng)
    table = pd.DataFrame(
        {"r": rng.lognormal(log_rate, MAMMALS.sigma_r), "abundance": rng.lognormal(logs, 0.5)}
    )
    return table.sample(50, random_state=rng), {"pattern": "growth-abundance"}


def among_species(model: str, rng: Generator, *, group: GroupParameters) -> Data:
    gradient = 3 * ecosystems.gradient(model, MAMMALS, clear_of_floor=True)
    table = pd.DataFrame([ecosystems.settle(ecosystem, MAMMALS, rng) for ecosystem in gradient])
    return table.add_prefix("species "), {"pattern": "taylor", "over": "species", "group": group}


def over_time(model: str, rng: Generator, *, noise: str | None, group: GroupParameters) -> Data:
    """Thirty independent years of one population in each of about thirty ecosystems."""
    runs = [
        ecosystems.variance_over_time(model, MAMMALS, rng, noise="capacity", correlation_time=1)
        for _ in range(5)
    ]
    mean, variance = np.concatenate(runs, axis=1)
    values = rng.gamma(mean**2 / variance, variance / mean, (30, mean.size))
    table = (
        pd.DataFrame(values)
        .rename_axis(index="year", columns="plot")
        .stack()
        .rename("abundance")
        .reset_index()
    )
    return table, {"pattern": "temporal-taylor", "noise": noise, "group": group}


shape = partial(distribution, pattern="abundance-shape", group="mammals")
width = partial(distribution, pattern="abundance-width")
counted_shape = partial(shape, species=100, catch=100)
counted_width = partial(width, group="mammals", species=50, catch=50)


def by_verdict(card: Any, truth: Truth) -> Outcome:
    verdict, right = card.table.loc[0, "verdict"], truth["verdict"]
    return Outcome({"verdict": verdict != right and verdict.startswith("favours")}, verdict == right)


def cases(
    condition: str, make: Callable[[str, Generator], Data], right: bool = True, runs: int = 15, **options: Any
) -> list[Case]:
    """One for sublinear growth, and one for either logistic model by lot."""

    def simulate(models: list[str], verdict: str, rng: Generator) -> tuple[Data, Truth]:
        return make(models[rng.integers(len(models))], rng), {"verdict": verdict}

    sides = {
        "sublinear": ([SUBLINEAR], FAVOURS_SUBLINEAR),
        "logistic": ([LOGISTIC, TRADE_OFF], FAVOURS_LOGISTIC),
    }
    return [
        Case(
            "scorecard" + "".join(f", `{name}={value}`" for name, value in options.items()),
            f"{condition}; {side}",
            partial(simulate, *truth),
            lambda data: ecofit.compare_forecasts(data[0], seed=1, workers=1, **data[1], **options),
            right,
            runs,
            by_verdict,
            lambda figures, _: f"right in {figures.astype(float).mean():.0%}",
        )
        for side, truth in sides.items()
    ]


CASES = [
    *cases("shape, 300 exact abundances", partial(shape, species=300)),
    *cases("shape, 100 Poisson counts", counted_shape, runs=30),
    *cases("shape, 100 clumped counts, size 2", partial(counted_shape, size=2), runs=30),
    *cases("shape, 100 clumped counts, size 1", partial(counted_shape, size=1), right=False),
    *cases("shape, 30 communities of 12 counts", small_communities, runs=15),
    *cases("width, 50 Poisson counts", counted_width, runs=30),
    *cases("width, 50 clumped counts, size 2", partial(counted_width, size=2), runs=30),
    *cases("growth rates of 50 species, with error", growth_rates, runs=30),
    *cases("Taylor among species, deaths known", partial(among_species, group=KNOWN_DEATHS)),
    *cases("Taylor over time, deaths and noise unknown", partial(over_time, noise=None, group=MAMMALS)),
    *cases("shape, 100 Poisson counts", counted_shape, clumping=0),
    *cases("width, 50 Poisson counts", counted_width, clumping=0),
]
