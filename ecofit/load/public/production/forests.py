"""Forest stands: Michaletz et al. (2014) and the ForC database."""

from __future__ import annotations

import functools

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.fetch import fetch_dataset
from ecofit.load.public.files import read_r_objects
from ecofit.load.public.production.tidy import FIELD, PARTLY_DERIVED, tidy

_GRAMS_M2_IN_MG_HA = 100
_OLD_GROWTH_CODE = 999
_PLOT = ["sites.sitename", "plot.name", "stand.age"]


def load_michaletz(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    stands = pd.read_csv(fetch_dataset("michaletz-forests", data_dir)["global_npp.csv"])
    # The file names no sites, but stands that share a climate record are neighbours.
    climate = stands.groupby(["ppt_mm", "T_ma"], sort=False).ngroup() + 1
    return tidy(
        biomass=stands["biomass_gm2"].astype(float),
        production=stands["anpp_gm2y"].astype(float),
        group="age " + stands["age_class"],
        cluster="climate " + climate.astype(str),
        mass_basis="dry mass",
        evidence=PARTLY_DERIVED,
        age=stands["age_yr"],
        temperature=stands["T_ma"],
        precipitation=stands["ppt_mm"],
        repeated=stands.drop(columns="index").duplicated(),
    )


def load_forc(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    return _forc_pairs("forc-forests", data_dir, "biomass_ag", "ANPP_[0-2]")


def load_forc_whole_plant(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    return _forc_pairs("forc-forests-whole-plant", data_dir, "biomass", "NPP_[1-5]")


# Parsing takes a second, and the file's checksum has just been checked.
_read_once = functools.lru_cache(maxsize=1)(read_r_objects)


def _forc_pairs(name: str, data_dir: PathLike | None, stock: str, flux: str) -> pd.DataFrame:
    """The mean stock and the mean flux of each plot and age that has both."""
    records = _read_once(fetch_dataset(name, data_dir)["ForC_simplified_201805.rds"])
    variable = records["variable.name"].astype(str)
    records = (
        records[_PLOT]
        .astype(object)
        .fillna("")
        .astype(str)
        .assign(
            biomass=records["mean"].where(variable.str.fullmatch(stock)) * _GRAMS_M2_IN_MG_HA,
            production=records["mean"].where(variable.str.fullmatch(flux)) * _GRAMS_M2_IN_MG_HA,
            zone=records["FAO.ecozone"].astype(object).str.split().str[0],
            temperature=records["mat"],
        )
    )
    averages = {"biomass": "mean", "production": "mean", "zone": "first", "temperature": "first"}
    plots = records.groupby(_PLOT, as_index=False).agg(averages).dropna(subset=["biomass", "production"])
    age = pd.to_numeric(plots["stand.age"], errors="coerce")
    return tidy(
        biomass=plots["biomass"],
        production=plots["production"],
        group=plots["zone"].str.lower(),
        cluster=plots["sites.sitename"],
        mass_basis="carbon",
        evidence=FIELD,
        plot=plots["plot.name"],
        age=age.mask(age == _OLD_GROWTH_CODE),
        old_growth=age == _OLD_GROWTH_CODE,
        temperature=plots["temperature"],
    )
