"""Files, exports, arrays and Series, each as a table with a column of time."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.checks import did_you_mean
from ecofit.core.columns import as_series, check_table, column_list, find_columns
from ecofit.errors import InputError
from ecofit.load.arguments import TableColumn, check_pairing, with_index_columns
from ecofit.load.census.times import elapsed_column
from ecofit.load.columns.names import ELAPSED, is_like
from ecofit.load.columns.roles import is_time_index
from ecofit.load.curves.bare_rows import frame_rows
from ecofit.load.curves.export import Export, find_export, load_readings
from ecofit.load.curves.instrument_values import column_readings
from ecofit.load.curves.times import time_columns
from ecofit.load.table.dates import elapsed_hours
from ecofit.load.table.options import check_options


class Given(NamedTuple):
    """The table, and the names of its columns where they are known. The rest comes from an export."""

    table: pd.DataFrame
    time: Any
    abundance: Any
    series: Any
    value_name: str | None
    contents: dict[str, str]
    notes: list[str]


def as_table(data: Any, time: Any, abundance: Any, series: Any) -> Given:
    if isinstance(data, TableColumn):
        data, abundance = data
    if isinstance(data, str | os.PathLike | io.IOBase):
        data = load_readings(data, check_options())
    if not isinstance(data, Export) and not _are_names(time, data):
        data, time, abundance = _from_values(data, _index_as_time(data) if time is None else time, abundance)
    if isinstance(data, pd.DataFrame):
        if (twice := check_table(data).columns.duplicated()).any():
            raise InputError(f"Several columns are named {data.columns[twice][0]!r}. Give each its own name.")
        data = _as_export(data, time) or with_index_columns(data)
    if isinstance(data, Export):
        table, value_name, abundance, series = _chosen_blocks(data, abundance, series)
        return Given(table, time, abundance, series, value_name, data.contents, list(data.notes))
    if time is None and not time_columns(data):
        data, series = _with_time_column(data, series)
    return Given(data, time, abundance, series, None, {}, [])


def _are_names(time: Any, data: Any) -> bool:
    if not isinstance(data, pd.DataFrame):
        return False
    several = isinstance(time, list | tuple) and all(isinstance(name, str) for name in time)
    return time is None or np.isscalar(time) or (several and not any(name[:1].isdigit() for name in time))


def _index_as_time(data: Any) -> pd.Index:
    if isinstance(data, pd.Series) and (is_time_index(data.index) or is_like(data.index.name, ELAPSED)):
        return data.index
    if isinstance(data, pd.Series) and data.index.dtype.kind in "fm":
        return data.index
    raise InputError("A curve needs the time of each reading. Pass the times as the second argument.")


def _from_values(data: Any, time: Any, abundance: Any) -> tuple[pd.DataFrame, Hashable, Any]:
    times = as_series(time, "time")
    if isinstance(data, list | tuple) and data and all(np.ndim(row) == 1 for row in data):
        data = pd.DataFrame(data).to_numpy()
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = pd.DataFrame(data, columns=range(1, data.shape[1] + 1))
    elif not isinstance(data, pd.DataFrame):
        values = as_series(data, "abundance")
        if len(values) == len(times):
            check_pairing(data, time, "abundance and time")
        data = values.to_frame(values.name if isinstance(values.name, str) else "abundance")
    if len(check_table(data)) != len(times):
        raise InputError(
            f"There are {len(data):,} rows of abundance but {len(times):,} times. Give one row a time, and one "
            "column a curve."
        )
    name = times.name if isinstance(times.name, str) else "time"
    table = data.assign(**{name: times.array})
    return table, name, abundance or (list(data.columns) if data.shape[1] == 1 else "*")


def _as_export(table: pd.DataFrame, time: Any) -> Export | None:
    """A frame may hold an export whole, with its preamble or its results."""
    found = [table[name] for name in time_columns(table)]
    hours = (elapsed_column(column) for column in found)
    numbers = any(column.dtype.kind in "iufM" for column in found)
    if time is not None or numbers or any(one is not None and not np.isnan(one).any() for one in hours):
        return None
    return find_export(frame_rows(table), check_options())


def _chosen_blocks(export: Export, abundance: Any, series: Any) -> tuple[pd.DataFrame, str, Any, Any]:
    """The table and what it measures, then what is left of ``abundance``, and the series."""
    titles = {title.casefold(): title for title in export.blocks}
    asked = [] if abundance is None else [abundance] if np.isscalar(abundance) else list(abundance)
    chosen = [titles[str(name).casefold()] for name in asked if str(name).casefold() in titles]
    rest = [name for name in asked if str(name).casefold() not in titles and name != "abundance"]
    if not chosen and len(titles) > 1:
        hint = did_you_mean(rest[0], export.blocks) if rest else ""
        raise InputError(
            f"The export holds {len(titles)} blocks of readings: {column_list(export.blocks)}.{hint} Choose with "
            "--abundance (abundance= in Python)."
        )
    chosen = chosen or list(export.blocks)
    if len(chosen) == 1:
        return export.blocks[chosen[0]], chosen[0], rest or None, series
    table = pd.concat([export.blocks[title].assign(block=title) for title in chosen])
    return table, "value", rest or None, series or "block"


def _with_time_column(table: pd.DataFrame, series: Any) -> tuple[pd.DataFrame, Any]:
    """The table in long form, if its times are in the index or run across the top."""
    index = table.index
    if is_time_index(index) or is_like(index.name, ELAPSED) or index.dtype.kind in "fm":
        return table.reset_index(names=index.name or "time"), series
    texts = {name: re.sub(r"^[XxTt]_?(?=\d)", "", str(name)) for name in table.columns}
    across = [
        name
        for name, text in texts.items()
        if re.fullmatch(r"\d+(\.\d+)?", text) or elapsed_hours(text) is not None
    ]
    if len(across) < 3 or (index.dtype.kind != "O" and len(across) == table.shape[1]):
        return table, series
    if index.dtype.kind == "O":
        table = table.reset_index(names=[name or "series" for name in index.names])
    about = table.drop(columns=across)
    by = find_columns(about, series) or list(about.dropna(axis=1).columns) or list(about.columns)
    if about.duplicated(by).any():
        about, by = about.assign(replicate=about.groupby(by, dropna=False).cumcount() + 1), [*by, "replicate"]
    long = about.iloc[np.repeat(np.arange(len(table)), len(across))]
    times = np.tile([texts[name] for name in across], len(table))
    return long.assign(time=times, value=column_readings(table, across).ravel()), by
