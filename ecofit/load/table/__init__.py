"""Reading tables from files as people keep them."""

import sys
from pathlib import Path

import pandas as pd


def read_table(path: str | Path, *, sheet: str | None = None) -> pd.DataFrame:
    """Read a CSV file, a workbook or a Parquet file."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xls"):
        return pd.read_excel(path, sheet_name=sheet or 0)
    if suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(sys.stdin if path == "-" else path, sep="\t" if suffix == ".tsv" else ",")
