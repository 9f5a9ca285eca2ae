"""The functional groups of aquatic Ecopath food-web models."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.fetch import fetch_dataset
from ecofit.load.public.files import read_r_objects
from ecofit.load.public.production.tidy import MODELLED, tidy

OTHER = "other"

_AQUATIC = {1: "marine", 2: "freshwater"}
_IN_OTHER_UNITS = "EasternTropicalPacific7"
_MAMMAL_WORDS = "whale|seal|mammal|dolphin|pinniped|cetac|otter|porpoise|walrus"
# What follows the ecosystem's name in the name of one of its several models.
_VERSION = r"(AllJuvs|Juvs|Final)?\d.*"


def load_ecopath(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    paths = fetch_dataset("ecopath-models", data_dir).values()
    stored = {path.stem: read_r_objects(path)[path.stem] for path in paths}
    sizes = [len(names) for names in stored["species"]]
    rows = pd.DataFrame(
        {name: np.concatenate(stored[name]) for name in ("species", "B_vec", "P_vec", "Q_vec")}
        | {name: np.repeat(stored[name], sizes) for name in ("sites", "habitat")}
    )
    rows = rows[rows["habitat"].isin(_AQUATIC) & (rows["sites"] != _IN_OTHER_UNITS)]
    names = rows["species"].str.strip()
    return tidy(
        # A tonne to the square kilometre is a gram to the square metre.
        biomass=rows["B_vec"],
        # P_vec is the ratio of production to biomass.
        production=rows["B_vec"] * rows["P_vec"],
        group=_kinds(names.str.lower()),
        cluster=rows["sites"].str.replace(_VERSION, "", regex=True),
        mass_basis="as each model has it, usually wet mass",
        evidence=MODELLED,
        model=rows["sites"],
        name=names,
        habitat=rows["habitat"].map(_AQUATIC),
        producer=rows["Q_vec"] == 0,
    )


def _kinds(names: pd.Series) -> pd.Series:
    rules = {
        "phytoplankton": names.str.fullmatch("phytoplan[kc]ton"),
        "zooplankton": names.str.contains("zooplan[kc]ton"),
        "birds": names.str.contains("bird"),
        "aquatic mammals": names.str.contains(_MAMMAL_WORDS) & ~names.str.contains("fish"),
    }
    return pd.Series(np.select(list(rules.values()), list(rules), OTHER), names.index)
