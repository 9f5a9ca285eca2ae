"""What the loaders of these sets share."""

from __future__ import annotations

import pandas as pd


def curves(table: pd.DataFrame, by: list[str], *others: str) -> pd.DataFrame:
    """One series for each combination of ``by``, in order of time, without the missing readings."""
    table = table.dropna(subset="abundance").reset_index(drop=True)
    first, *rest = (table[name].map("{:g}".format if table[name].dtype.kind == "f" else str) for name in by)
    table["series"] = first.str.cat(rest, sep=" / ") if rest else first
    table = table.astype({"time": float, "abundance": float}).assign(order=pd.factorize(table["series"])[0])
    columns = dict.fromkeys(["series", "time", "abundance", *others, *by])
    return table.sort_values(["order", "time"], ignore_index=True)[list(columns)]
