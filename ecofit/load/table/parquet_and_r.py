"""Parquet and R data, which store their columns' types."""

from __future__ import annotations

import decimal
import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ecofit.errors import InputError
from ecofit.load.columns.roles import usual_time
from ecofit.load.table import limits
from ecofit.load.table.r_data import read_r_table
from ecofit.load.table.source import Source, damage_reported
from ecofit.load.table.text_cells import trimmed


def read_typed(source: Source) -> tuple[list[str], list[Any]]:
    """Names and columns. Text comes as Arrow arrays, to be read like the cells of any other file."""
    with damage_reported("Parquet file" if source.format == "parquet" else "R data file"):
        table = _read_parquet(source.content) if source.format == "parquet" else read_r_table(source)
    if table.empty:
        raise InputError("The table in the file has no rows. Check how it was saved.")
    table = _with_row_labels(table)
    names = [" ".join(str(name).split()) for name in table.columns]
    return names, [_column(column) for _, column in table.items()]


def _with_row_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Row labels become columns, unless they only number the rows."""
    index, labels = table.index, list(table.index.names)
    if labels == [None] and not isinstance(index, pd.RangeIndex):
        numbers = pd.to_numeric(index.astype(str), errors="coerce")
        if index.dtype.kind == "M" or (
            1500 <= numbers.min() <= numbers.max() <= 2200 and not usual_time(table)
        ):
            labels = ["time"]
        elif numbers.isna().any():
            labels = [""]
    if labels in ([None], ["line"]):
        return table
    front = index.to_frame(index=False).set_axis([label or "" for label in labels], axis=1)
    return pd.concat([front, table.reset_index(drop=True)], axis=1)


def _column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    kind = pd.api.types.infer_dtype(column) if column.dtype.kind == "O" else ""
    if kind == "string":
        texts = pa.array(column, from_pandas=True).cast(pa.string()).fill_null("")
        return trimmed(texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts]))
    if kind == "decimal":
        return column.map(lambda value: float(value) if isinstance(value, decimal.Decimal) else np.nan)
    return pd.to_datetime(column) if kind == "date" else column


def _read_parquet(content: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    limits.check_cells(file.metadata.num_rows, file.metadata.num_columns)
    size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    limits.check_bytes(size, limits.MAX_FILE_BYTES, "Unpacked, the file")
    return file.read(use_pandas_metadata=True).to_pandas()
