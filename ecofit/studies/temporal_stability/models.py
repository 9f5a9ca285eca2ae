"""Lehman and Tilman's three models, and the statistics that their claims turn on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.fit.temporal.regression import LinearModel
from ecofit.studies.base import Settings
from ecofit.studies.temporal_stability.fields import LEVEL
from ecofit.studies.temporal_stability.resource_species import (
    examine_species,
    pair_covariances,
    shares_explained,
)
from ecofit.theory import (
    StabilityCurve,
    random_community,
    simulate_broken_stick,
    simulate_community,
    simulate_fluctuating_competition,
    simulate_resource_competition,
)
from ecofit.theory.fluctuating.closed_forms import EqualCompetition
from ecofit.theory.fluctuating.resource import ENVIRONMENT, Rates, year_end_biomass

RESOURCE, LOTKA_VOLTERRA, STICK = "resource competition", "Lotka–Volterra competition", "the broken stick"
UNEQUAL: dict[str, Any] = {"spread": 0.25, "settle": 500, "years": 1000}
SAMPLE_OPTIMA = (21.78, 23.35, 26.00)
CLAIMED_DIRECTIONS = {"total": 1, "stability": 1, "species_stability": -1}
EFFECTS = ("overyielding", "portfolio", "covariance")
_SURVIVOR_BANDS = (0, 1, 2, 3, 4, 6, 10, 13, 50)


class Effort(NamedTuple):
    """Communities for each richness; then the largest richness and longest record of the costliest runs."""

    resource: int
    equal: int
    unequal: int
    records: int
    most_species: int
    long_record: int


FULL = Effort(resource=100, equal=10, unequal=5, records=4, most_species=200, long_record=10_000)
QUICK = Effort(resource=50, equal=2, unequal=1, records=2, most_species=100, long_record=3000)


@dataclass(frozen=True)
class Models:
    curves: dict[str, StabilityCurve]
    changes: pd.DataFrame
    shares: pd.DataFrame
    starts: pd.DataFrame
    trajectory: np.ndarray
    pairs: pd.DataFrame
    records: list[StabilityCurve]
    unequal: StabilityCurve
    by_survivors: pd.DataFrame
    recovery: pd.DataFrame
    lone_biomass: dict[str, float]

    def summary(self) -> dict[str, Any]:
        return {
            "changes": self.changes,
            "variance_explained": self.shares,
            "starting_biomass": self.starts,
            "unequal_competition": self.by_survivors,
            "summed_variance_by_record": {
                curve.settings["years"]: curve.means["summed_variance"] for curve in self.records
            },
        }


def run_models(settings: Settings, effort: Effort) -> Models:
    common = {"seed": settings.seed, **settings.batch}
    rng = np.random.default_rng(settings.seed)
    curves = {
        RESOURCE: simulate_resource_competition(communities=effort.resource, **common),
        LOTKA_VOLTERRA: simulate_fluctuating_competition(communities=effort.equal, **common),
        STICK: simulate_broken_stick(communities=effort.equal, **common),
    }
    starts = {
        start: simulate_resource_competition(12, start=start, communities=effort.resource, **common)
        for start in (1, 10, 100)
    }
    sizes = [n for n in (6, 12, 25, 50, 100, 200) if n <= effort.most_species]
    records = [
        simulate_fluctuating_competition(sizes, years=years, communities=effort.records, **common)
        for years in (950, effort.long_record)
    ]
    starting_sizes = range(1, 51, 4 if settings.quick else 1)
    unequal = simulate_fluctuating_competition(
        starting_sizes, communities=effort.unequal, **UNEQUAL, **common
    )
    species, pairs = examine_species(curves[RESOURCE], settings)
    settled = year_end_biomass(np.zeros(1), np.zeros(300), 10.0, Rates())[-1, 0]
    return Models(
        curves=curves,
        changes=pd.DataFrame([{"model": name, **_changes(curve)} for name, curve in curves.items()]),
        shares=shares_explained(curves[RESOURCE].table, species, LEVEL, rng),
        starts=pd.DataFrame(
            [{"start": start, **mean_and_error(curve.table["stability"])} for start, curve in starts.items()]
        ),
        trajectory=year_end_biomass(np.array(SAMPLE_OPTIMA), rng.uniform(*ENVIRONMENT, 100), 10.0, Rates()),
        pairs=pair_covariances(pairs),
        records=records,
        unequal=unequal,
        by_survivors=_by_survivors(unequal.table, curves[LOTKA_VOLTERRA]),
        recovery=_recovery(),
        lone_biomass={"formula": Rates().lone_biomass(), "simulated": float(settled)},
    )


def mean_and_error(values: pd.Series) -> dict[str, float]:
    return {"mean": float(values.mean()), "standard_error": float(values.sem())}


def direction(before: pd.Series, after: pd.Series) -> int:
    """1 or −1 if the means differ by more than two standard errors, and otherwise 0."""
    change = after.mean() - before.mean()
    return int(np.sign(change)) if abs(change) > 2 * np.hypot(before.sem(), after.sem()) else 0


def poorest_and_richest(curve: StabilityCurve, name: str) -> list[pd.Series]:
    return [curve.table.loc[curve.table["richness"] == n, name] for n in curve.means.index[[0, -1]]]


def _changes(curve: StabilityCurve) -> dict[str, float]:
    """From the poorest communities to the richest, and the power of richness that stability follows."""
    table = curve.table
    first, last = (table[table["richness"] == n] for n in curve.means.index[[0, -1]])
    row: dict[str, float] = {}
    for name in CLAIMED_DIRECTIONS:
        row |= {f"{name}_first": first[name].mean(), f"{name}_last": last[name].mean()}
        row[f"{name}_direction"] = direction(first[name], last[name])
    row |= np.exp(_effects(last) - _effects(first)).to_dict()
    power = LinearModel(np.log(table["stability"].to_numpy()), np.log(table[["richness"]]), robust=True)
    estimate, lower, upper = power.params(LEVEL).iloc[1, :3]
    return row | {"exponent": estimate, "exponent_lower": lower, "exponent_upper": upper}


def _effects(table: pd.DataFrame) -> pd.Series:
    """Mean logarithms of the factors in stability = total × 1/√V × √(V/(V + W))."""
    factors = (table["total"], table["summed_variance"] ** -0.5, table["variance_ratio"] ** -0.5)
    return pd.Series([np.log(factor).mean() for factor in factors], EFFECTS)


def _by_survivors(table: pd.DataFrame, equal: StabilityCurve) -> pd.DataFrame:
    """Unequal competition beside equal competition among as many species as survive."""
    assert equal.formula is not None
    table = table.assign(if_equal=equal.formula.loc[1, "stability"] * np.sqrt(table["survivors"]))
    bands = table.groupby(pd.cut(table["survivors"], _SURVIVOR_BANDS), observed=True)
    return bands.agg(
        fewest=("survivors", "min"),
        most=("survivors", "max"),
        communities=("survivors", "size"),
        starting_species=("richness", "mean"),
        stability=("stability", "mean"),
        standard_error=("stability", "sem"),
        if_equal=("if_equal", "mean"),
        species_stability=("species_stability", "mean"),
    ).reset_index(drop=True)


def _recovery() -> pd.DataFrame:
    """What is left of a small push to one species in a constant environment."""
    equal, time, parts = EqualCompetition(), np.linspace(0, 10, 41), []
    for n in (2, 4, 12):
        rest = equal.equilibrium(n).abundance
        push = 1e-4 * rest
        community = random_community(equal.growth, S=n, mu=equal.mu, seed=0)
        path = simulate_community(community, time=time, start=rest + push * np.eye(n)[0], tolerance=1e-11)
        left = (path.abundance - rest) / push
        total, species = equal.displacement_left(n, time)
        columns = {"total": left.sum(axis=1), "species": left[:, 0]}
        formula = {"total_formula": total, "species_formula": species}
        parts.append(pd.DataFrame({"richness": n, "time": time, **columns, **formula}))
    return pd.concat(parts, ignore_index=True)
