"""Classic single-population series, as tables with columns ``series``, ``time`` and ``abundance``."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.files import PathLike
from ecofit.load.census.reading import KNOWN_STEP
from ecofit.load.public.files import contents, only_file

# Each culture's treatment code in the file, and the column that holds its volume.
_GAUSE_CULTURES = {
    "Paramecium caudatum alone": ("Pc", "Volume_Species1"),
    "Paramecium aurelia alone": ("Pa", "Volume_Species2"),
    "Paramecium caudatum in mixture": ("Mixture", "Volume_Species1"),
    "Paramecium aurelia in mixture": ("Mixture", "Volume_Species2"),
}


def load_thetalog(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    log_abundance = np.loadtxt(only_file("thetalog", data_dir), skiprows=3)
    return _tidy("thetalog", np.arange(1, log_abundance.size + 1), np.exp(log_abundance))


def load_redstart(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (counts,) = contents("redstart", data_dir)
    year, count = np.asarray(counts).T
    return _tidy("American Redstart", year, count)


def load_gause_paramecium(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (figure,) = contents("gause-paramecium", data_dir)
    cultures = []
    for label, (treatment, column) in _GAUSE_CULTURES.items():
        rows = figure[figure["Treatment"] == treatment]
        cultures.append(_tidy(label, rows["Day"], rows[column]))
    return pd.concat(cultures, ignore_index=True)


def load_paurelia(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (counts,) = contents("paurelia", data_dir)
    return _tidy("Paramecium aurelia", np.arange(counts.size), counts)


def load_wildebeest(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (herd,) = contents("wildebeest", data_dir)
    others = {"standard_error": herd["sehat"], "rain": herd["rain"], "catch": herd["Catch"]}
    return _tidy("Serengeti wildebeest", herd["year"], herd["Nhat"], **others)


def _tidy(label: str, time: ArrayLike, abundance: ArrayLike, **others: ArrayLike) -> pd.DataFrame:
    values = {name: np.asarray(column, float) for name, column in {"abundance": abundance, **others}.items()}
    table = pd.DataFrame({"series": label, "time": np.asarray(time, np.int64), **values})
    table.attrs[KNOWN_STEP] = 1
    return table
