"""Reef fish of Taiwan (Liu et al. 2025) and the surplus production of fished stocks (Free et al. 2019)."""

from __future__ import annotations

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.fetch import fetch_dataset
from ecofit.load.public.production.tidy import DAYS_A_YEAR, MODELLED, tidy

_TRANSECT_M2 = 100


def load_reef_transects(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    return _reef_totals("taiwan-reef-fish", data_dir, "Region")


def load_reef_guilds(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    return _reef_totals("taiwan-reef-guilds", data_dir, "Diet")


def load_stocks(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    years = pd.read_csv(fetch_dataset("ram-stocks", data_dir)["ramldb_v3.8_production_data_clean.csv"])
    return tidy(
        biomass=years["tb"].astype(float),
        production=years["sp"].astype(float),
        group=years["stockid"],
        cluster=years["stockid"],
        mass_basis="wet mass",
        evidence=MODELLED,
        year=years["year"],
        catch=years["catch"],
    )


def _reef_totals(name: str, data_dir: PathLike | None, group: str) -> pd.DataFrame:
    fish = pd.read_csv(fetch_dataset(name, data_dir)["Taiwan fish metric.csv"])
    keys = list(dict.fromkeys([group, "Region", "Site", "Transect"]))
    totals = fish.groupby(keys, as_index=False)[["Biomass", "Growth_iter"]].sum()
    return tidy(
        biomass=totals["Biomass"] / _TRANSECT_M2,
        production=totals["Growth_iter"] * DAYS_A_YEAR / _TRANSECT_M2,
        group=totals[group],
        cluster=totals["Site"],
        mass_basis="wet mass",
        evidence=MODELLED,
        region=totals["Region"],
        transect=totals["Transect"],
    )
