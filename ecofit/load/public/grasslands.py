"""Long-term grassland plots: Cedar Creek's experiments e001 and e120, and a Konza Prairie watershed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.files import only_file, read_r_objects

# What a Cedar Creek name stands for. The first match wins, and any other name is a vascular plant.
_MATERIALS = {
    "litter": r"litter|pine needles|pine cones|woody debris",
    "fungi": r"fungi",
    "moss or lichen": r"moss|lichen",
    "unsorted": r"miscellaneous|seedlings|unsorted",
}


def load_cedar_creek_e001(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    """One row for each plot, year and species found, with the plot's ``field`` and ``nitrogen``."""
    raw = pd.read_csv(only_file("cedar-creek-e001", data_dir), skiprows=1)
    table = pd.DataFrame(
        {
            "plot": raw["field"] + raw["plot"].astype(str),
            "field": raw["field"],
            "treatment": raw["ntrt"],
            "fertiliser": raw["fertadd"],
            "nitrogen": raw["nadd"],
            "year": raw["year"],
            **_named(raw["species"]),
        }
    )
    return _summed(table, raw["mass.above"])


def load_cedar_creek_e120(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    """One row for each clipped strip and what it held, with the number of species ``sown`` in its plot."""
    raw = pd.read_csv(only_file("cedar-creek-e120", data_dir), dtype={"Strip": str, "Substrip": str})
    table = pd.DataFrame(
        {
            "plot": raw["Plot"],
            "sown": raw["NumSp"],
            "year": raw["Year"],
            "month": raw["Month"],
            "strip": raw["Strip"] + raw["Substrip"].fillna(""),
            **_named(raw["Species"]),
        }
    )
    return _summed(table, raw["Biomass (g/m2)"])


def load_konza(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    """One row for each plot, year and species found."""
    raw = read_r_objects(only_file("konza", data_dir))["knz_001d"].rename(columns=str).reset_index(drop=True)
    table = raw.rename(columns={"subplot": "plot"}).astype({"plot": str, "year": "int64", "species": str})
    return table[["plot", "year", "species", "abundance"]]


def _named(names: pd.Series) -> dict[str, object]:
    matches = [names.str.contains(pattern, case=False).to_numpy(bool) for pattern in _MATERIALS.values()]
    return {
        "species": names.str.strip().str.capitalize(),
        "material": np.select(matches, list(_MATERIALS), "vascular plant"),
    }


def _summed(keys: pd.DataFrame, biomass: pd.Series) -> pd.DataFrame:
    groups = keys.assign(biomass=biomass).groupby(list(keys.columns), sort=False, as_index=False)
    return groups["biomass"].sum(min_count=1)
