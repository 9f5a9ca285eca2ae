"""Values to strict JSON: losslessly for saving, or plainly for reading."""

from __future__ import annotations

import dataclasses
import datetime
import importlib
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.flags import Flag
from ecofit.core.records import RECORD_CLASSES, Record

_PUBLIC_PACKAGES = ("ecofit", "ecofit.theory", "ecofit.predict")


def encode(value: Any) -> Any:
    """JSON from which ``decode`` rebuilds the value. Every JSON object in it carries a ``type``."""
    if isinstance(value, Flag):
        return {"type": "flag", "code": str(value), "message": value.message}
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, complex):
        return {"type": "complex", "parts": encode([value.real, value.imag])}
    if isinstance(value, datetime.date):
        return {"type": "time", "value": value.isoformat()}
    if type(value) is tuple:
        return {"type": "tuple", "items": encode(list(value))}
    if isinstance(value, Mapping):
        return {"type": "dict", "items": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        values = encode(value.ravel().tolist())
        return {"type": "array", "dtype": value.dtype.str, "shape": list(value.shape), "values": values}
    if isinstance(value, pd.DataFrame):
        index = value.index.set_names(list(range(value.index.nlevels))).to_frame(index=False)
        return {
            "type": "table",
            "index_names": encode(list(value.index.names)),
            "index": _encode_columns(index),
            "columns": _encode_columns(value),
        }
    if isinstance(value, pd.Series):
        return {"type": "series", "name": encode(value.name), "table": encode(value.to_frame("value"))}
    if isinstance(value, Record):
        fields = {field.name: encode(vars(value)[field.name]) for field in _fields(value)}
        return {"type": "record", "kind": type(value).__name__, "fields": fields}
    raise TypeError(f"cannot store a {type(value).__name__}")


def decode(stored: Any) -> Any:
    """The inverse of ``encode``. It builds nothing but plain values and ecofit's own records."""
    if isinstance(stored, list):
        return [decode(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    match stored["type"]:
        case "flag":
            return Flag(stored["code"], stored["message"])
        case "float":
            return float(stored["value"])
        case "complex":
            return complex(*decode(stored["parts"]))
        case "time":
            return pd.Timestamp(stored["value"])
        case "tuple":
            return tuple(decode(stored["items"]))
        case "dict":
            return {decode(key): decode(item) for key, item in stored["items"]}
        case "array":
            return np.array(decode(stored["values"]), dtype=stored["dtype"]).reshape(stored["shape"])
        case "table":
            return _decode_table(stored)
        case "series":
            return decode(stored["table"])["value"].rename(decode(stored["name"]))
        case "record":
            # The class comes first: importing it also registers the records nested in it.
            record_class = _record_class(stored["kind"])
            return record_class(**{name: decode(item) for name, item in stored["fields"].items()})
    raise ValueError(f"unknown type {stored['type']!r}")


def plain(value: Any) -> Any:
    """Readable strict JSON: NaN becomes null and infinities the text "Infinity" or "-Infinity".

    A table becomes a list of rows, or a dict of rows if its index is named.
    """
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else ("Infinity" if value > 0 else "-Infinity")
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | PurePath):
        return str(value)
    if isinstance(value, complex):
        return plain({"real": value.real, "imag": value.imag})
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, pd.DataFrame):
        if value.index.name is not None and value.index.is_unique:
            return plain(value.to_dict("index"))
        return plain(with_index_as_columns(value).to_dict("records"))
    if isinstance(value, pd.Series | Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, Record):
        names = [field.name for field in _fields(value) if not field.metadata.get("bulky")]
        return {name: plain(vars(value)[name]) for name in names}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    raise TypeError(f"cannot write a {type(value).__name__} as JSON")


def with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A named index is data and becomes a column; an unnamed one is dropped."""
    named = [name for name in table.index.names if name is not None]
    return table.reset_index(drop=all(name in table.columns for name in named))


def _fields(record: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(record)


def _encode_columns(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"name": encode(name), "dtype": _stored_dtype(column), "values": encode(column.tolist())}
        for name, column in table.items()
    ]


def _stored_dtype(column: pd.Series) -> str:
    # Text dtypes differ between pandas versions, so the reading version chooses its own.
    return "text" if isinstance(column.dtype, pd.StringDtype) else str(column.dtype)


def _decode_column(stored: dict[str, Any]) -> pd.Series:
    values = decode(stored["values"])
    dtype = stored["dtype"] if stored["dtype"] != "text" else pd.Series([""]).dtype
    return pd.Series(values, dtype=dtype)


def _decode_table(stored: dict[str, Any]) -> pd.DataFrame:
    levels = [_decode_column(level) for level in stored["index"]]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    table = pd.DataFrame(
        {decode(column["name"]): _decode_column(column) for column in stored["columns"]},
        index=pd.RangeIndex(len(index)),
    )
    return table.set_axis(index.set_names(decode(stored["index_names"])))


def _record_class(kind: str) -> type[Record]:
    for package in _PUBLIC_PACKAGES:
        if kind not in RECORD_CLASSES:
            getattr(importlib.import_module(package), kind, None)
    if kind not in RECORD_CLASSES:
        raise ValueError(f"unknown kind of result {kind!r}")
    return RECORD_CLASSES[kind]
