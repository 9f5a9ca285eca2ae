"""The GPDD's tables, from the pinned R files or from the archive's CSV export."""

from __future__ import annotations

import functools
import re
from pathlib import Path

import pandas as pd

from ecofit.core.columns import find_column, numeric_column
from ecofit.core.files import PathLike
from ecofit.errors import InputError
from ecofit.load.public.fetch import fetch_dataset
from ecofit.load.public.files import read_r_objects

# For each table: its number in the archive, its numeric columns and its text columns.
_TABLES = {
    "data": (
        233,
        ["MainID", "Population", "PopulationUntransformed", "SampleYear", "TimePeriodID", "SeriesStep"],
        [],
    ),
    "main": (
        234,
        [
            "MainID",
            "TaxonID",
            "DataSourceID",
            "LocationID",
            "SiblyFittedTheta",
            "SiblyThetaCILower",
            "SiblyThetaCIUpper",
        ],
        ["SamplingUnits", "SamplingProtocol", "SourceDimension", "SourceTransform", "SamplingFrequency"],
    ),
    "taxon": (236, ["TaxonID"], ["TaxonName", "CommonName", "TaxonomicClass"]),
    "location": (239, ["LocationID"], ["ExactName", "Country"]),
}


def read_tables(data_dir: PathLike | None, csv_dir: PathLike | None) -> dict[str, pd.DataFrame]:
    if csv_dir is not None:
        return {name: _from_csv(name, Path(csv_dir).expanduser()) for name in _TABLES}
    paths = fetch_dataset("gpdd", data_dir)
    return {name: _from_r(name, paths[f"gpdd_{name}.rda"]) for name in _TABLES}


@functools.lru_cache(maxsize=len(_TABLES))
def _from_r(name: str, path: Path) -> pd.DataFrame:
    return _tidy(name, read_r_objects(path)[path.stem])


def _from_csv(name: str, folder: Path) -> pd.DataFrame:
    number = _TABLES[name][0]
    pattern = re.compile(rf"df35b\.{number}\.1(\D.*)?|(gpdd_)?{name}\.csv", re.IGNORECASE)
    found = sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name))
    if len(found) != 1:
        raise InputError(
            f"{folder} must hold one copy of the GPDD's {name} table, named df35b.{number}.1 or {name}.csv, "
            f"but has {len(found)}. The archive is at doi:10.5063/F1BZ63Z8."
        )
    # The export has one known dialect, so nothing is left to detection except a resave as UTF-8.
    options = {"dtype": str, "keep_default_na": False, "na_values": ["", "NA", "NULL"]}
    try:
        try:
            table = pd.read_csv(found[0], encoding="utf-8-sig", **options)
        except UnicodeDecodeError:
            table = pd.read_csv(found[0], encoding="cp1252", encoding_errors="replace", **options)
        return _tidy(name, table.set_axis(pd.RangeIndex(1, len(table) + 1, name="record")))
    except (OSError, ValueError) as error:
        raise InputError(f"{found[0]} is not the GPDD's {name} table as archived. {error}") from error


def _tidy(name: str, table: pd.DataFrame) -> pd.DataFrame:
    _, numeric, text = _TABLES[name]
    columns = {column: numeric_column(table, column) for column in numeric}
    for column in text:
        values = table[find_column(table, column)].astype(object)
        columns[column] = values.where(values.notna(), "").map(str).str.strip().to_numpy()
    return pd.DataFrame(columns)
