"""Stream invertebrates: Patrick et al. (2019) and Junker et al. (2020)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import constants

from ecofit.core.files import PathLike
from ecofit.load.public.fetch import fetch_dataset
from ecofit.load.public.production.tidy import DAYS_A_YEAR, FIELD, tidy

_MILLIGRAMS = 1000
_BOLTZMANN_EV = constants.k / constants.e


def load_patrick(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    sites = pd.read_csv(fetch_dataset("patrick-streams", data_dir)["aav2348_data_file_s3.csv"])
    sites = sites.dropna(subset=["Biomass", "Production"])
    return tidy(
        # The file holds natural logarithms of milligrams.
        biomass=np.exp(sites["Biomass"]) / _MILLIGRAMS,
        production=np.exp(sites["Production"]) / _MILLIGRAMS,
        group=sites["EcoReg_Domain"].str.lower().str.replace("_", " "),
        cluster=sites["SiteID"].str.extract(r"^(.*?\d{4})", expand=False),
        mass_basis="ash-free dry mass",
        evidence=FIELD,
        site=sites["SiteID"],
    )


def load_hengill(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    intervals = pd.read_csv(fetch_dataset("hengill-streams", data_dir)["int_df.txt"], sep="\t")
    return tidy(
        biomass=intervals["bio_mg_m"] / _MILLIGRAMS,
        production=intervals["prod_d"] * DAYS_A_YEAR / _MILLIGRAMS,
        group=intervals["site_id"],
        cluster=intervals["site_id"],
        mass_basis="ash-free dry mass",
        evidence=FIELD,
        date=intervals["DATE"],
        days=intervals["days"],
        # The file holds 1/kT.
        temperature=1 / (_BOLTZMANN_EV * intervals["tempkt"]) - constants.zero_Celsius,
    )
