"""The ocean's biomass by group and size class (Hatton et al. 2021)."""

from __future__ import annotations

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.files import only_file

_GRAMS_A_PETAGRAM = 1e15
_OCEAN_SQUARE_METRES = 3.61e14
_BIOMASS_COLUMNS = {"biomass": "estimate", "biomass_lower": "95CI_lower", "biomass_upper": "95CI_upper"}


def load_upper_ocean(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _read("ocean-spectrum", data_dir)


def load_whole_ocean(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _read("ocean-spectrum-all-depths", data_dir)


def load_group_totals(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _read("ocean-biomass", data_dir)


def _read(dataset: str, data_dir: PathLike | None) -> pd.DataFrame:
    raw = pd.read_csv(only_file(dataset, data_dir))
    table = pd.DataFrame({"group": raw["Group"]})
    for name, suffix in _BIOMASS_COLUMNS.items():
        table[name] = raw[f"Biomass_Pg_wet_weight_{suffix}"] * _GRAMS_A_PETAGRAM
    if "log10_Size_Midpoint_g" in raw:
        table.insert(1, "mass", 10.0 ** raw["log10_Size_Midpoint_g"])
        table["abundance"] = table["biomass"] / table["mass"]
        table["density"] = table["abundance"] / _OCEAN_SQUARE_METRES
    return table
