"""Yearly surveys, with ``series``, ``time`` and ``abundance``, and fisheries, with ``catch`` and ``index``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.census.reading import KNOWN_STEP
from ecofit.load.public.files import contents
from ecofit.load.public.wide_range.tidy import curves

_PART_OF_STRATUM_9 = 99
_FIRST_SPARROW_YEAR = 1975


def load_peregrine(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (study,) = contents("peregrine", data_dir)
    return _one_survey("peregrine", *np.asarray(study["count"]).T)


def load_gray_whales(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (counts,) = contents("gray-whales", data_dir)
    return _one_survey("gray whale", *np.asarray(counts).T)


def load_song_sparrow(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (counts,) = contents("song-sparrow", data_dir)
    return _one_survey("song sparrow", _FIRST_SPARROW_YEAR + np.arange(counts.size), counts)


def load_harbour_seals(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (logs,) = contents("harbour-seals", data_dir)
    table = logs.to_pandas().melt("Year", var_name="series", value_name="log").dropna()
    return _yearly(table.assign(time=table["Year"], abundance=np.exp(table["log"])), ["series"])


def load_yukon_geese(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (survey,) = contents("yukon-geese", data_dir)
    names = {"Year": "time", "Species": "species", "itotal": "abundance", "itotal.se": "se"}
    return _yearly(survey["combined"].rename(columns=names), ["species"], "se")


def load_alaska_ducks(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (survey,) = contents("alaska-ducks", data_dir)
    names = {"Year": "time", "adj.itotal.est": "abundance", "adj.itotal.se": "se"}
    table = survey[survey["Stratum"] != _PART_OF_STRATUM_9].rename(columns=names).rename(columns=str.lower)
    return _yearly(table.astype({"stratum": int}), ["species", "stratum"], "se")


def load_fisheries(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    stocks, tuna = contents("fisheries", data_dir)
    columns = {str(name): (stock["timeC"], stock["obsC"], stock["obsI"]) for name, stock in stocks.items()}
    columns["yellowfin"] = tuna["year"], tuna["catch"], tuna["cpue"]
    parts = [
        pd.DataFrame(np.array(values, float).T, columns=["time", "catch", "index"]).assign(series=name)
        for name, values in columns.items()
    ]
    return pd.concat(parts, ignore_index=True).astype({"time": int})[["series", "time", "catch", "index"]]


def _one_survey(label: str, time: Any, abundance: Any) -> pd.DataFrame:
    return _yearly(pd.DataFrame({"series": label, "time": time, "abundance": abundance}), ["series"])


def _yearly(table: pd.DataFrame, by: list[str], *others: str) -> pd.DataFrame:
    table = curves(table, by, *others).astype({"time": int})
    table.attrs[KNOWN_STEP] = 1
    return table
