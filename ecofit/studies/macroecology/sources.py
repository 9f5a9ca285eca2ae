"""The tables behind the study, each cut down to what one comparison needs."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ecofit.core.files import PathLike
from ecofit.fit.sad.estimate import FEW_SPECIES
from ecofit.load.public.gpdd import load_gpdd
from ecofit.load.public.registry import load_dataset

# The GPDD's two large surveys with one method at every site. Harvests and whole stocks grow with the area covered.
BUTTERFLIES, APHIDS = 79, 502
FEWEST_YEARS, SMALLEST_MEAN, FEWEST_SITES = 8, 20, 3
FEWEST_RECORDS = 5
MAMMAL_GUILDS = ("herbivorous mammals", "carnivorous mammals", "omnivorous mammals")


class Sources:
    """Loads each data set once, and remembers which were used."""

    def __init__(self, data_dir: PathLike | None) -> None:
        self.data_dir = data_dir
        self.loaded: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.loaded:
            folder = self.data_dir
            self.loaded[name] = (
                load_gpdd("all", data_dir=folder) if name == "gpdd" else load_dataset(name, data_dir=folder)
            )
        return self.loaded[name]


def rich_communities(mammals: pd.DataFrame, every: int = 1) -> pd.DataFrame:
    richness = mammals.groupby("site").size()
    sites = richness.index[richness >= FEW_SPECIES][::every]
    return mammals.loc[mammals["site"].isin(sites), ["site", "species", "abundance"]]


def greatest_growth_rate(litter: float, litters_a_year: float, first_birth: float, longevity: float) -> float:
    """Cole's equation: half of each litter is female, and no mother dies before the greatest age known."""
    litters = 1 + (longevity - first_birth) * litters_a_year
    if not (litters >= 1 and litter / 2 * litters > 1):
        return math.nan

    def surplus(r: float) -> float:
        discounted = math.expm1(-r * litters / litters_a_year) / math.expm1(-r / litters_a_year)
        return litter / 2 * math.exp(-r * first_birth) * discounted - 1

    return float(brentq(surplus, 1e-12, 1e3))


def with_growth_rates(pantheria: pd.DataFrame) -> pd.DataFrame:
    first_birth = pantheria["age_at_first_birth"].fillna(
        pantheria["age_at_maturity"] + pantheria["gestation"]
    )
    traits = zip(
        pantheria["litter_size"],
        pantheria["litters_per_year"],
        first_birth,
        pantheria["longevity"],
        strict=True,
    )
    return pantheria.assign(r=[greatest_growth_rate(*row) for row in traits]).dropna(subset=["r", "mass"])


def mammal_records(populations: pd.DataFrame) -> pd.DataFrame:
    """Each species' records as the plots of one ``time``, so that a variance over space is one a species."""
    rows = populations[populations["group"].isin(MAMMAL_GUILDS)].dropna(subset="species")
    rows = rows[rows.groupby("species")["biomass"].transform("size") >= FEWEST_RECORDS]
    by_species = rows.groupby("species")
    return pd.DataFrame(
        {"plot": by_species.cumcount(), "time": by_species.ngroup(), "abundance": rows["biomass"]}
    )


def sites_of_one_species(gpdd: pd.DataFrame, source: int) -> pd.DataFrame:
    """One survey's series, each species scaled to a typical mean of 1, so the slope is that within species.

    Scaling hides that they are counts, so series small enough for chance to matter are left out.
    """
    rows = gpdd[(gpdd["source"] == source) & (gpdd["flags"] == "")].dropna(subset="abundance")
    series = rows.groupby("series").agg(
        taxon=("taxon", "first"), years=("time", "size"), mean=("abundance", "mean")
    )
    series = series[(series["years"] >= FEWEST_YEARS) & (series["mean"] >= SMALLEST_MEAN)]
    series = series[series.groupby("taxon")["mean"].transform("size") >= FEWEST_SITES]
    typical = np.exp(np.log(series["mean"]).groupby(series["taxon"]).transform("mean"))
    rows = rows[rows["series"].isin(series.index)]
    columns = {"plot": rows["series"], "time": rows["time"], "species": rows["taxon"]}
    return pd.DataFrame(columns).assign(abundance=rows["abundance"] / rows["series"].map(typical))


def grassland_plants(e001: pd.DataFrame) -> pd.DataFrame:
    rows = e001[e001["year"].between(1984, 1998) & (e001["material"] == "vascular plant")]
    return rows[["plot", "year", "species", "biomass"]]
