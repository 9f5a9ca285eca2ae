"""What the loaders of these sets share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.fetch import fetch_dataset
from ecofit.load.r_objects import read_r_objects


def contents(name: str, data_dir: PathLike | None) -> list[Any]:
    """The table or R object in each of a set's files, in the catalogue's order."""
    return [_content(path) for path in fetch_dataset(name, data_dir).values()]


def curves(table: pd.DataFrame, by: list[str], *others: str) -> pd.DataFrame:
    """One series for each combination of ``by``, in order of time, without the missing readings."""
    table = table.dropna(subset="abundance").reset_index(drop=True)
    first, *rest = (table[name].map("{:g}".format if table[name].dtype.kind == "f" else str) for name in by)
    table["series"] = first.str.cat(rest, sep=" / ") if rest else first
    table = table.astype({"time": float, "abundance": float}).assign(order=pd.factorize(table["series"])[0])
    columns = dict.fromkeys(["series", "time", "abundance", *others, *by])
    return table.sort_values(["order", "time"], ignore_index=True)[list(columns)]


def _content(path: Path) -> Any:
    if path.suffix in (".csv", ".txt"):
        return pd.read_csv(path, sep="," if path.suffix == ".csv" else "\t")
    (content,) = read_r_objects(path).values()
    return content
