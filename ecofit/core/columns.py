"""Taking columns out of a user's table, with errors that name the cell."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.checks import did_you_mean
from ecofit.core.text import listed
from ecofit.errors import InputError

# Key in ``DataFrame.attrs``: {column: message} for columns of a file whose reading is ambiguous.
# The message is raised only if the column is used.
UNSETTLED = "ecofit_unsettled"

Columns = str | Sequence[str]


def check_table(data: Any) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"data must be a pandas DataFrame, not {type(data).__name__}. "
            "To read a file, use ecofit.read_table(path)."
        )
    if data.empty:
        raise InputError("The table has no rows. Check the file, and any filter applied to it.")
    return data


def find_column(data: pd.DataFrame, name: Hashable) -> Hashable:
    """The column meant by ``name``, ignoring letter case and stray spaces."""
    matches = [column for column in data.columns if column == name] or [
        column for column in data.columns if _folded(column) == _folded(name)
    ]
    if len(matches) > 1:
        raise InputError(f"Several columns are named {name!r}. Give each its own name.")
    if not matches:
        hint = did_you_mean(name, data.columns)
        raise InputError(f"There is no column {name!r}.{hint} The columns are {column_list(data.columns)}.")
    return matches[0]


def find_columns(data: pd.DataFrame, names: Columns | None) -> list[Hashable]:
    if names is None:
        return []
    wanted = list(names) if isinstance(names, list | tuple | pd.Index) else [names]
    return list(dict.fromkeys(find_column(data, name) for name in wanted))


def columns_named(data: pd.DataFrame, usual_names: Iterable[str]) -> list[Hashable]:
    """Columns with one of the usual names, ignoring case, punctuation and units in brackets."""
    usual = {bare_name(name) for name in usual_names}
    return [column for column in data.columns if bare_name(column) in usual]


def column_list(columns: Iterable[Hashable]) -> str:
    names = [repr(str(column)) for column in columns]
    return listed(names if len(names) <= 20 else [*names[:15], f"{len(names) - 15} more"])


def get_column(data: pd.DataFrame, name: Hashable) -> pd.Series:
    return _settled(data[find_column(data, name)])


def _settled(column: pd.Series) -> pd.Series:
    """The reader leaves an ambiguous column as text, so one that holds numbers was settled by the user."""
    if column.dtype.kind == "O" and (message := column.attrs.get(UNSETTLED, {}).get(column.name)):
        raise InputError(message)
    return column


def numeric_column(data: pd.DataFrame, name: Hashable) -> NDArray[np.float64]:
    """A fresh array of floats, with NaN for missing values. Text and infinities are refused."""
    return numeric_values(get_column(data, name), f"column {str(find_column(data, name))!r}")


def as_series(values: Any, what: str) -> pd.Series:
    """A list, array or Series as a Series; masked values become missing."""
    if isinstance(values, pd.Series):
        return _settled(values)
    if isinstance(values, str | bytes | set | pd.DataFrame) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, array or Series of values, not {type(values).__name__}.")
    if isinstance(values, np.ndarray) and values.ndim != 1:
        raise InputError(f"{what} must be one-dimensional, but its shape is {values.shape}.")
    if isinstance(values, np.ndarray | pd.Index | dict):
        return pd.Series(values)
    return pd.Series(list(values))


def numeric_values(values: Any, what: str) -> NDArray[np.float64]:
    """Like ``numeric_column``, for a list, array or Series that messages call ``what``."""
    series = as_series(values, what)
    if series.dtype.kind in "bMmc":
        raise InputError(f"Numbers are needed in {what}, but it holds values of type {series.dtype}.")
    if series.dtype.kind in "iuf":
        result = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        converted = pd.to_numeric(series.astype(object), errors="coerce")
        result = converted.to_numpy(dtype=float, na_value=np.nan, copy=True)
    # R's NA is a signalling NaN, on which any arithmetic makes NumPy warn.
    result[np.isnan(result)] = np.nan
    unusable = np.flatnonzero(~np.isfinite(result) & series.notna().to_numpy())
    if unusable.size:
        others = f" (nor are {unusable.size - 1:,} more values)" if unusable.size > 1 else ""
        raise InputError(
            f"In {what}, {row_name(series, unusable[0])}: {str(series.iloc[unusable[0]])[:60]!r} is not a "
            f"finite number{others}. Correct it, or if it marks a missing value, say so with --missing "
            "(missing= in read_table)."
        )
    return np.asarray(result)


def row_name(data: pd.DataFrame | pd.Series, position: int | np.integer[Any]) -> str:
    """``line 12`` for a table that the command line read from a file, otherwise ``row`` and its label."""
    return f"{data.index.name or 'row'} {data.index[position]}"


def group_rows(data: pd.DataFrame, by: Columns | None) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Number the groups that the columns ``by`` tell apart, in order of first appearance.

    Returns each row's group number, and a table with one row a group. Its ``series`` column is the
    label: the value itself, or the values of several columns joined, which then follow it singly.
    """
    columns = find_columns(data, by)
    if not columns:
        return np.zeros(len(data), dtype=np.intp), pd.DataFrame({"series": ["all"]})
    codes = np.zeros(len(data), dtype=np.intp)
    for position, column in enumerate(columns):
        own_codes, values = pd.factorize(data[column])
        if (own_codes < 0).any():
            raise InputError(
                f"In column {str(column)!r}, {row_name(data, np.argmin(own_codes))}: the label is missing, "
                "so the row belongs to no group. Fill it in, or remove the row. If NA is a name, give "
                "--not-missing NA (not_missing= in read_table)."
            )
        codes = pd.factorize(codes * len(values) + own_codes)[0] if position else own_codes
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    keys = data.iloc[first_rows][columns].reset_index(drop=True)
    keys.attrs = {}
    if len(columns) == 1:
        return codes, keys.set_axis(["series"], axis=1)
    labels = [" / ".join(map(str, key)) for key in keys.itertuples(index=False)]
    keys = keys.rename(columns=lambda name: f"by_{name}" if name in _RESERVED else name)
    keys.insert(0, "series", labels)
    return codes, keys


_RESERVED = {
    "series",
    "n",
    "status",
    "reason",
    "flags",
    "step",
    "K",
    "alpha",
    "theta",
    "sigma",
    "k",
    "z",
    "mu",
}


def _folded(name: Hashable) -> str:
    return " ".join(str(name).split()).casefold()


def bare_name(name: Hashable) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name)).casefold()
