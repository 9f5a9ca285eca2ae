"""The resource model's communities, species by species and pair by pair."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from ecofit.core.parallel import map_chunks
from ecofit.studies.base import Settings
from ecofit.theory import StabilityCurve
from ecofit.theory.fluctuating.curve import community_stream
from ecofit.theory.fluctuating.resource import Rates, draw_community, year_end_biomass

PUBLISHED_SHARES = {"total": 0.67, "stability": 0.41, "species_biomass": 0.55, "species_stability": 0.05}
_GAP_CLASS = 0.5
_RESAMPLES = 400


def examine_species(curve: StabilityCurve, settings: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One table of every species and one of every pair, in the communities of a curve at the paper's rates."""
    tasks = [(curve.seed, int(size), len(rows)) for size, rows in curve.table.groupby("richness")]
    species, pairs = zip(
        *map_chunks(_at_one_richness, tasks, label="species", threads=True, **settings.batch), strict=True
    )
    keys = ["richness", "community"]
    return (
        pd.DataFrame(np.concatenate(species), columns=[*keys, "species_biomass", "species_stability"]),
        pd.DataFrame(np.concatenate(pairs), columns=[*keys, "gap", "covariance"]),
    )


def pair_covariances(pairs: pd.DataFrame) -> pd.DataFrame:
    """The mean covariance of two species in each class of the gap between their optima."""
    pairs = pairs.assign(gap=(pairs["gap"] // _GAP_CLASS + 0.5) * _GAP_CLASS)
    groups = pairs.groupby("gap")["covariance"]
    # Pairs in one community share its history, so the error is clustered by community.
    pairs["departure"] = pairs["covariance"] - groups.transform("mean")
    departures = pairs.groupby(["gap", "richness", "community"])["departure"].sum()
    errors = np.sqrt((departures**2).groupby("gap").sum()) / groups.size()
    return pd.DataFrame({"covariance": groups.mean(), "standard_error": errors}).reset_index()


def shares_explained(
    communities: pd.DataFrame, species: pd.DataFrame, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    """The share of each measure's variance that the means at each richness account for.

    For species' measures the paper may have taken every species or each community's mean, so both are given.
    """
    means = species.groupby(["richness", "community"], as_index=False).mean()
    cases = [(name, "communities", communities) for name in ("total", "stability")]
    cases += [
        (name, *points)
        for name, points in itertools.product(
            ("species_biomass", "species_stability"), [("species", species), ("communities", means)]
        )
    ]
    rows = [
        (name, points, PUBLISHED_SHARES[name], *_share(table, name, level, rng))
        for name, points, table in cases
    ]
    return pd.DataFrame(rows, columns=["measure", "points", "published", "estimate", "lower", "upper"])


def _at_one_richness(seed: int, size: int, communities: int) -> tuple[np.ndarray, np.ndarray]:
    species, pairs = [], []
    i, j = np.triu_indices(size, 1)
    for community in range(communities):
        optima, environment = draw_community(size, community_stream(seed, size, community))
        biomass = year_end_biomass(optima, environment, 10.0, Rates())[50:]
        means, covariance = biomass.mean(axis=0), np.atleast_2d(np.cov(biomass.T))
        species.append(np.broadcast_arrays(size, community, means, means / np.sqrt(covariance.diagonal())))
        pairs.append(np.broadcast_arrays(size, community, np.abs(optima[i] - optima[j]), covariance[i, j]))
    return np.hstack(species).T, np.hstack(pairs).T


def _share(table: pd.DataFrame, name: str, level: float, rng: np.random.Generator) -> tuple[float, ...]:
    """The estimate and its limits, from resampling whole communities at each richness."""
    powers = pd.DataFrame({power: table[name] ** power for power in range(3)})
    by_community = powers.groupby([table["richness"], table["community"]]).sum()
    sums = by_community.to_numpy().reshape(table["richness"].nunique(), -1, 3)
    sizes, communities, _ = sums.shape
    weights = rng.multinomial(communities, np.full(communities, 1 / communities), (_RESAMPLES + 1, sizes))
    weights[0] = 1
    count, total, squares = np.einsum("rsc,scp->prs", weights, sums)
    within = (squares - total**2 / count).sum(axis=1)
    shares = 1 - within / (squares.sum(axis=1) - total.sum(axis=1) ** 2 / count.sum(axis=1))
    return float(shares[0]), *np.quantile(shares[1:], [(1 - level) / 2, (1 + level) / 2])
