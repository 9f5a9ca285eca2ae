"""Counts of the species in a community. Every table has the columns ``species`` and ``abundance``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.files import only_file, read_r_objects

_PHYTOPLANKTON_COLUMNS = slice(5, 11)
_ZOOPLANKTON_COLUMNS = slice(11, 20)


def load_moths(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _totals(_r_object("rothamsted-moths", "moths", data_dir))


def load_birds(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _totals(_r_object("quaker-run-birds", "birds", data_dir))


def load_trees(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _totals(_r_object("bci-trees", "bci", data_dir))


def load_diatoms(data_dir: PathLike | None = None) -> pd.DataFrame:
    return _totals(_r_object("adamello-diatoms", "spitale", data_dir))


def load_trees_by_hectare(data_dir: PathLike | None = None) -> pd.DataFrame:
    matrix = _r_object("bci-trees-by-hectare", "BCI", data_dir)
    return _long(matrix, "plot", [str(name).replace(".", " ") for name in matrix.columns])


def load_fish(data_dir: PathLike | None = None) -> pd.DataFrame:
    survey = _r_object("fatala-fish", "baran95", data_dir)
    table = _long(survey["fau"], "haul", [str(name) for name in survey["species.names"]])
    hauls = survey["plan"].astype(str).iloc[table["haul"] - 1].reset_index(drop=True)
    table.insert(1, "site", hauls["site"])
    table.insert(2, "campaign", hauls["date"])
    return table


def load_mammals(data_dir: PathLike | None = None) -> pd.DataFrame:
    return pd.read_csv(
        only_file("mammal-communities", data_dir), comment="#", names=["site", "year", "species", "abundance"]
    )


def load_plankton(data_dir: PathLike | None = None) -> pd.DataFrame:
    wide = _r_object("lake-washington", "lakeWAplanktonRaw", data_dir).to_pandas()
    year, month = wide["Year"].astype(int), wide["Month"].astype(int)
    kinds = (
        ("phytoplankton", "cells per mL", _PHYTOPLANKTON_COLUMNS),
        ("zooplankton", "individuals per L", _ZOOPLANKTON_COLUMNS),
    )
    dates = {"time": year + (month - 1) / 12, "year": year, "month": month}
    series = [
        pd.DataFrame({"species": str(name), **dates, "abundance": wide[name], "group": group, "units": units})
        for group, units, columns in kinds
        for name in wide.columns[columns]
    ]
    return pd.concat(series, ignore_index=True)


def _r_object(dataset: str, name: str, data_dir: PathLike | None) -> Any:
    return read_r_objects(only_file(dataset, data_dir))[name]


def _totals(counts: Any) -> pd.DataFrame:
    if isinstance(counts, np.ndarray):
        species = [f"species {number}" for number in range(1, len(counts) + 1)]
    else:
        species = [str(name) for name in counts.to_series().index]
    return pd.DataFrame({"species": species, "abundance": np.asarray(counts).astype(np.int64)})


def _long(matrix: pd.DataFrame, unit: str, species: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            unit: np.repeat(np.arange(1, len(matrix) + 1), len(species)),
            "species": species * len(matrix),
            "abundance": matrix.to_numpy(dtype=np.int64).ravel(),
        }
    )
