"""Which columns of a table hold the series, the time and the abundance."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import (
    UNSETTLED,
    Columns,
    check_table,
    column_list,
    columns_named,
    find_column,
    find_columns,
    get_column,
    group_rows,
    numeric_column,
)
from ecofit.errors import InputError
from ecofit.load.census.records import Floats
from ecofit.load.census.times import Times, bare_time_label, is_time_label, read_times

# Each list is in order of preference; a tie within one entry is the user's to settle.
_TIME_NAMES = [
    ["time"],
    ["year", "yr", "years", "sample year", "survey year", "census year", "jahr", "année", "año"],
    ["date", "datum", "census date", "survey date", "sample date", "event date"],
    ["season"],
    ["t", "day", "days", "week", "month", "generation", "census", "period"],
]
_ABUNDANCE_NAMES = [
    ["abundance"],
    ["count", "counts", "n", "number", "density", "biomass", "individuals", "pairs", "population size"],
    ["population", "pop", "popvalue", "total", "index", "estimate", "nhat", "value", "anzahl"],
]
_LABEL_NAMES = [
    *("species", "species name", "taxon", "binomial", "scientific name", "name", "population"),
    *("site", "site id", "location", "plot", "colony", "station", "region", "treatment", "replicate"),
]
_ID_NAMES = ["id", "series id", "population id", "main id"]


@dataclass(frozen=True)
class LongTable:
    """One entry a row of the long form. ``source_row`` leads back to the user's table."""

    codes: Any
    labels: pd.DataFrame
    times: Times
    abundance: Floats
    standard_error: Floats | None
    source_row: Any
    row_labels: pd.Index
    notes: tuple[str, ...] = ()


def arrange(
    data: pd.DataFrame,
    *,
    series: Columns | None,
    time: Columns | None,
    abundance: str | None,
    standard_error: str | None,
) -> LongTable:
    """Read a long or wide table. A column left as ``None`` is looked for by its usual names."""
    check_table(data)
    across = [name for name in data.columns if is_time_label(name)]
    if len(across) >= 3 and time is None and abundance is None:
        if standard_error is not None:
            raise InputError("Standard errors need the long layout, with one row for each census.")
        return _from_times_across(data, across, series)
    if time is None and not _usual_time(data) and _is_time_index(data.index):
        data = data.reset_index(names=data.index.name or "time")
    given = find_columns(data, series) + find_columns(data, standard_error)
    time_columns = find_columns(data, time) or _find_time(data)
    taken = given + time_columns
    counts = find_columns(data, abundance) or _find_abundance(data, taken)
    if set(counts) & set(taken) or len(set(taken)) < len(taken):
        raise InputError("Series, time, abundance and standard error must each have a column of their own.")
    by = find_columns(data, series) if series is not None else _find_labels(data, taken + counts)
    if time is None:
        time_columns = _finer_time(data, time_columns, by)
    if series is None and not by and _repeats(data, time_columns):
        by = _telling_apart(data, time_columns, counts)
    times = read_times(
        [get_column(data, name) for name in time_columns], f"column {column_list(time_columns)}"
    )
    codes, labels = group_rows(data, by)  # type: ignore[arg-type]
    note = f"Time is {column_list(time_columns)}; abundance is {column_list(counts)}"
    note += f"; series are told apart by {column_list(by)}." if by else "."
    rows = np.arange(len(data), dtype=np.int32)
    if len(counts) == 1:
        errors = None if standard_error is None else numeric_column(data, standard_error)
        labels = labels if by else pd.DataFrame({"series": [str(counts[0])]})
        return LongTable(
            codes, labels, times, numeric_column(data, counts[0]), errors, rows, data.index, (note,)
        )
    if standard_error is not None:
        raise InputError("Standard errors need the long layout, with one column of abundance.")
    names = [f"{label} / {name}" if by else str(name) for name in counts for label in labels["series"]]
    return LongTable(
        codes=np.concatenate([codes + position * len(labels) for position in range(len(counts))]),
        labels=pd.DataFrame({"series": names}),
        times=times._replace(values=np.tile(times.values, len(counts))),
        abundance=np.concatenate([numeric_column(data, name) for name in counts]),
        standard_error=None,
        source_row=np.tile(rows, len(counts)),
        row_labels=data.index,
        notes=(f"{note} Each column of abundance is its own series.",),
    )


def _from_times_across(data: pd.DataFrame, across: list[Hashable], series: Columns | None) -> LongTable:
    others = [name for name in data.columns if name not in across]
    by = find_columns(data, series) if series is not None else _row_identifiers(data, others)
    if by:
        codes, labels = group_rows(data, by)  # type: ignore[arg-type]
    else:
        codes, labels = np.arange(len(data)), pd.DataFrame({"series": data.index.to_flat_index()})
    headings = pd.Series([bare_time_label(name) for name in across], pd.Index(across, name="column"))
    times = read_times([headings], "the header")
    told = f"told apart by {column_list(by)}" if by else f"named by its {data.index.name or 'row label'}"
    return LongTable(
        codes=np.repeat(codes, len(across)),
        labels=labels,
        times=times._replace(values=np.tile(times.values, len(data))),
        abundance=np.column_stack([numeric_column(data, name) for name in across]).ravel(),
        standard_error=None,
        source_row=np.repeat(np.arange(len(data), dtype=np.int32), len(across)),
        row_labels=data.index,
        notes=(
            f"Times run across the columns {str(across[0])!r} to {str(across[-1])!r}; each row is a series, {told}.",
        ),
    )


def _row_identifiers(data: pd.DataFrame, others: list[Hashable]) -> list[Hashable]:
    complete = [name for name in others if data[name].notna().all()]
    ids = [[name] for name in columns_named(data, ["series", *_ID_NAMES]) if name in complete]
    named = [name for name in columns_named(data, _LABEL_NAMES) if name in complete]
    texts = [name for name in complete if data[name].dtype.kind not in "iuf"]
    for candidate in (*ids, named, texts[:1], texts, complete[:1]):
        if candidate and not _repeats(data, candidate):
            return candidate
    return []


def _is_time_index(index: pd.Index) -> bool:
    named = index.name is not None and any(str(index.name).lower() in names for names in _TIME_NAMES)
    return named or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def _usual_time(data: pd.DataFrame) -> list[Hashable]:
    for names in _TIME_NAMES:
        # A "time" of day, as in 06:30, is not the time of the census.
        found = [name for name in columns_named(data, names) if not _is_clock(data[name])]
        if found:
            return found
    return [name for name, dtype in data.dtypes.items() if dtype.kind == "M"]


def _is_clock(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and bool(
        column.dropna().head(20).astype(str).str.match(r"\d\d?:\d\d").all()
    )


def _find_time(data: pd.DataFrame) -> list[Hashable]:
    found = _usual_time(data)
    if len(found) != 1:
        raise _undecided("time", found, data)
    return found


def _finer_time(data: pd.DataFrame, time: list[Hashable], by: list[Hashable]) -> list[Hashable]:
    """Where years repeat within a series, a date column or a month column settles the order."""
    dates, months = columns_named(data, _TIME_NAMES[2]), columns_named(data, ["month"])
    candidates = [dates[:1]] * bool(dates)
    if months and months != time:
        candidates += [time + months[:1], time + months[:1] + columns_named(data, ["day"])[:1]]
    if candidates and time[0] in columns_named(data, _TIME_NAMES[1]) and _repeats(data, by + time):
        return next((finer for finer in candidates if not _repeats(data, by + finer)), time)
    return time


def _find_abundance(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    free = [name for name in data.columns if name not in taken]
    for names in _ABUNDANCE_NAMES:
        found = [name for name in columns_named(data, names) if name in free and _mostly_numbers(data, name)]
        if len(found) > 1:
            raise _undecided("abundance", found, data)
        if found:
            return found
    not_counts = columns_named(data, [*_LABEL_NAMES, *_ID_NAMES, "series", *sum(_TIME_NAMES, [])])  # noqa: RUF017
    numeric = [name for name in free if name not in not_counts and _mostly_numbers(data, name)]
    if len(numeric) != 1:
        raise _undecided("abundance", numeric, data)
    return numeric


def _mostly_numbers(data: pd.DataFrame, name: Hashable) -> bool:
    column = data[find_column(data, name)]
    if column.dtype.kind != "O" or name in data.attrs.get(UNSETTLED, {}):
        return column.dtype.kind in "iufO" and bool(column.notna().any())
    sample = column.dropna().head(1000).astype(object)
    return bool(pd.to_numeric(sample, errors="coerce").notna().mean() > 0.5)


def _find_labels(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    if series := [name for name in columns_named(data, ["series"]) if name not in taken]:
        return series[:1]
    # An "id" that numbers the rows names no series.
    ids = [name for name in columns_named(data, _ID_NAMES) if name not in taken and not data[name].is_unique]
    named = [
        name for name in columns_named(data, _LABEL_NAMES) if name not in taken and data[name].notna().any()
    ]
    varying = [name for name in named if data[name].nunique(dropna=False) > 1]
    return ids[:1] or varying or named[:1]


def _telling_apart(data: pd.DataFrame, time: list[Hashable], counts: list[Hashable]) -> list[Hashable]:
    """The one text column, if there is just one, under which no time repeats and every label recurs."""
    texts = [name for name in data.columns if name not in time + counts and data[name].dtype.kind == "O"]
    found = [
        name
        for name in texts
        if data[name].notna().all()
        and data[name].value_counts().min() > 2
        and not _repeats(data, [name, *time])
    ]
    return found if len(found) == 1 else []


def _repeats(data: pd.DataFrame, columns: list[Hashable]) -> bool:
    return bool(data.duplicated(list(dict.fromkeys(columns))).any())


def _undecided(role: str, found: list[Hashable], data: pd.DataFrame) -> InputError:
    doubt = (
        f"It could be any of {column_list(found)}"
        if found
        else f"The columns are {column_list(data.columns)}"
    )
    several = " For a table with one column a species, give each of them." * (
        role == "abundance" and bool(found)
    )
    return InputError(
        f"Which column holds the {role}? {doubt}. Name it with --{role} ({role}= in Python).{several}"
    )
