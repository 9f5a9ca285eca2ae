"""Parquet and R data, which store their columns' types."""

from __future__ import annotations

import decimal
import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ecofit.errors import InputError
from ecofit.load.table import limits
from ecofit.load.table.grid import SPACES
from ecofit.load.table.options import choose_part
from ecofit.load.table.source import Source, damage_reported


def read_typed(source: Source) -> tuple[list[str], list[Any]]:
    """Names and columns. Text comes as Arrow arrays, to be read like the cells of any other file."""
    with damage_reported("Parquet file" if source.format == "parquet" else "R data file"):
        table = _read_parquet(source.content) if source.format == "parquet" else _read_r(source)
    if table.empty:
        raise InputError("The table in the file has no rows. Check how it was saved.")
    index = table.index
    numbered = index.names == [None] and (index.dtype.kind in "iu" or index.astype(str).str.isdigit().all())
    if not numbered and index.names != ["line"]:
        labels = [name or ("time" if index.dtype.kind == "M" else "") for name in index.names]
        table = pd.concat(
            [index.to_frame(index=False).set_axis(labels, axis=1), table.reset_index(drop=True)], axis=1
        )
    names = [" ".join(str(name).split()) for name in table.columns]
    return names, [_column(column) for _, column in table.items()]


def _column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    kind = pd.api.types.infer_dtype(column) if column.dtype.kind == "O" else ""
    if kind == "string":
        texts = pa.array(column, from_pandas=True).cast(pa.string()).fill_null("")
        return pc.utf8_trim(
            pa.chunked_array(texts if isinstance(texts, pa.ChunkedArray) else [texts]), SPACES
        )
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


def _read_r(source: Source) -> pd.DataFrame:
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "POSIXct": _r_moments, "ts": _r_series}
    classes["mts"] = _r_series
    classes["integer64"] = lambda values, _: _r_long_integers(values)
    with warnings.catch_warnings():
        # R classes with no Python twin, such as tibbles, come as their base type.
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding|Tag not implemented")
        parsed = rdata.parser.parse_data(source.content, extension=f".{source.format}")
        content = rdata.conversion.convert(parsed, classes, default_encoding=_r_encoding(parsed))
    objects = (
        {str(name): value for name, value in content.items()}
        if isinstance(content, dict)
        else {"value": content}
    )
    frames = [name for name, value in objects.items() if isinstance(value, pd.DataFrame)]
    arrays = [name for name, value in objects.items() if getattr(value, "ndim", 0) in (1, 2)]
    name = choose_part(list(objects), frames or arrays, source.sheet, "R object")
    if name not in arrays:
        raise InputError(f"The R object {name!r} is not a data frame, matrix, vector or time series.")
    value = objects[name]
    if isinstance(value, np.ma.MaskedArray):
        value = value.astype(float).filled(np.nan)
    table = value.to_pandas() if hasattr(value, "coords") else value
    if table.ndim == 1:
        table = pd.DataFrame({name: table})
    table = pd.DataFrame(table)
    if hasattr(value, "coords") and str(table.index.name).startswith("dim_"):
        table = table.rename_axis(None)
    return table.rename(columns=lambda label: f"column {label + 1}" if isinstance(label, int) else label)


def _r_encoding(parsed: Any) -> str:
    """Old files do not record their encoding."""
    return str(parsed.extra.encoding or "cp1252")


def _r_floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asanyarray(values).astype(float), np.nan)


def _r_dates(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _r_moments(_r_floats(values) * 86_400, attributes)


def _r_moments(values: Any, attributes: Mapping[str, Any]) -> Any:
    return np.rint(_r_floats(values) * 1e6).astype("datetime64[us]")


def _r_long_integers(values: Any) -> Any:
    """The bit64 package keeps integers in the bits of doubles, and marks NA by the lowest."""
    integers = np.ascontiguousarray(values, dtype=float).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _r_series(values: Any, attributes: Mapping[str, Any]) -> Any:
    start, _, frequency = attributes["tsp"]
    numbers = _r_floats(getattr(values, "values", values))
    time = pd.Index(start + np.arange(len(numbers)) / frequency, name="time")
    if numbers.ndim == 1:
        return pd.Series(numbers, time)
    names = attributes.get("dimnames", [None, None])[1]
    return pd.DataFrame(numbers, time, None if names is None else list(map(str, names)))
