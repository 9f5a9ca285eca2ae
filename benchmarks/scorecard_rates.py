"""How often the scorecard picks the contender that made the data. An argument picks rows by name.

The data come from random communities run to equilibrium, not from the closed forms that are scored.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ecofit
from ecofit.core.parallel import map_chunks
from ecofit.predict import GroupParameters, ecosystems, group_parameters
from ecofit.predict.contenders import MODELS, SUBLINEAR
from ecofit.predict.verdicts import FAVOURS_LOGISTIC, FAVOURS_SUBLINEAR, NEITHER, TIE

MAMMALS = group_parameters("mammals")
KNOWN_DEATHS = group_parameters("mammals", z=MAMMALS.r / 10, death_share=None)
Case = tuple[Any, dict[str, Any]]


def distribution(
    model: str,
    rng: Generator,
    *,
    pattern: str,
    group: str,
    species: int,
    catch: float = 0,
    clumped: bool = False,
) -> Case:
    """``catch`` is the mean count of a species; with none, abundances are known exactly."""
    own_capacities = pattern == "abundance-shape"
    logs = ecosystems.unequal_species(model, group_parameters(group), rng, own_capacities=own_capacities)[1]
    values = np.exp(rng.permutation(logs)[:species])
    if catch:
        values = rng.poisson(
            catch * values / values.mean() * (rng.gamma(2, 0.5, values.size) if clumped else 1)
        )
    return values, {"pattern": pattern, "group": group}


def small_communities(model: str, rng: Generator) -> Case:
    """Each is twelve species of one large community, caught with its own effort."""
    values = distribution(model, rng, pattern="abundance-shape", group="phytoplankton", species=500)[0]
    means = rng.choice(values / np.median(values), (30, 12)) * rng.lognormal(3, 0.7, (30, 1))
    table = pd.DataFrame({"site": np.repeat(range(30), 12), "count": rng.poisson(means).ravel()})
    return table, {"pattern": "abundance-shape"}


def growth_rates(model: str, rng: Generator) -> Case:
    """Half the variance of the recorded ln r is error, and abundances have an error of their own."""
    log_rate, logs, _ = ecosystems.unequal_species(model, MAMMALS, rng)
    table = pd.DataFrame(
        {"r": rng.lognormal(log_rate, MAMMALS.sigma_r), "abundance": rng.lognormal(logs, 0.5)}
    )
    return table.sample(50, random_state=rng), {"pattern": "growth-abundance"}


def among_species(model: str, rng: Generator, *, group: GroupParameters) -> Case:
    gradient = 3 * ecosystems.gradient(model, MAMMALS, clear_of_floor=True)
    table = pd.DataFrame([ecosystems.settle(ecosystem, MAMMALS, rng) for ecosystem in gradient])
    return table.add_prefix("species "), {"pattern": "taylor", "over": "species", "group": group}


def over_time(model: str, rng: Generator, *, noise: str | None, group: GroupParameters) -> Case:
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
SCENARIOS: dict[str, Callable[[str, Generator], Case]] = {
    "shape, 300 species, exact": partial(shape, species=300),
    "shape, 100 species, counted": partial(shape, species=100, catch=100),
    "shape, 100 species, clumped counts": partial(shape, species=100, catch=100, clumped=True),
    "width, 50 mammals, counted": partial(width, group="mammals", species=50, catch=50),
    "width, 50 fish, counted": partial(width, group="fish", species=50, catch=50),
    "growth rate, 50 species": growth_rates,
    "Taylor among species, deaths known": partial(among_species, group=KNOWN_DEATHS),
    "Taylor among species, deaths unknown": partial(among_species, group=MAMMALS),
    "Taylor over time, deaths and noise known": partial(over_time, noise="capacity", group=KNOWN_DEATHS),
    "Taylor over time, both unknown": partial(over_time, noise=None, group=MAMMALS),
    "shape, 30 communities of 12 species": small_communities,
}


def outcome(scenario: str, model: str, replicate: int) -> str:
    rng = np.random.default_rng([list(SCENARIOS).index(scenario), list(MODELS).index(model), replicate])
    data, options = SCENARIOS[scenario](model, rng)
    try:
        verdict = ecofit.compare_forecasts(data, seed=replicate, **options).table.loc[0, "verdict"]
    except ecofit.InputError:
        return "refused"
    right = FAVOURS_SUBLINEAR if model == SUBLINEAR else FAVOURS_LOGISTIC
    return {right: "right", TIE: "tie", NEITHER: "neither"}.get(verdict, "wrong")


def main(part: str = "") -> None:
    # Many communities are slow to score.
    sizes = {
        name: 20 if make is small_communities else 50 for name, make in SCENARIOS.items() if part in name
    }
    tasks = [
        (name, model, replicate)
        for name, size in sizes.items()
        for model in MODELS
        for replicate in range(size)
    ]
    table = pd.DataFrame(tasks, columns=["scenario", "truth", "replicate"])
    table["outcome"] = map_chunks(outcome, tasks, label="Scoring")
    shares = (
        table.groupby(["scenario", "truth"], sort=False)["outcome"].value_counts(normalize=True).unstack()
    )
    shares = shares.reindex(columns=["right", "tie", "neither", "wrong", "refused"]).fillna(0)
    print(f"Per cent of the data sets:\n{(100 * shares).round().astype(int).to_string()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
