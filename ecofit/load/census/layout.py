"""Which columns of a table hold the series, the time and the abundance."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import (
    Columns,
    check_table,
    column_list,
    columns_named,
    find_columns,
    get_column,
    group_rows,
    numeric_column,
)
from ecofit.errors import InputError
from ecofit.load.census.records import Floats
from ecofit.load.census.times import Times, bare_time_label, is_time_label, read_times
from ecofit.load.column_names import (
    ANY_ABUNDANCE_NAME,
    ANY_LABEL_NAME,
    ANY_TIME_NAME,
    DATE_NAMES,
    DAY_OF_YEAR_NAMES,
    ID_NAMES,
    LABEL_NAMES,
    YEAR_NAMES,
    is_named,
)
from ecofit.load.column_roles import (
    find_abundance,
    has_repeats,
    is_time_index,
    mostly_numbers,
    number_columns,
    undecided,
    usual_time,
    warn_of_lookalike_labels,
)
from ecofit.load.warn import warn

# As a name for the abundance, this stands for every column of numbers that has no other role.
EVERY_COLUMN = "*"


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
    abundance_names: tuple[Hashable, ...] = ()


def arrange(
    data: pd.DataFrame,
    *,
    series: Columns | None,
    time: Columns | None,
    abundance: Columns | None,
    standard_error: str | None,
) -> LongTable:
    """Read a long or wide table. A column left as ``None`` is looked for by its usual names."""
    check_table(data)
    across = [name for name in data.columns if is_time_label(name)] or _numbers_across(data)
    if len(across) >= 3 and time is None and abundance is None:
        if standard_error is not None:
            raise InputError("Standard errors need the long layout, with one row for each census.")
        return _from_times_across(data, across, series)
    if time is None and not usual_time(data) and is_time_index(data.index):
        data = data.reset_index(names=data.index.name or "time")
    order_note = ""
    if time is None and data.shape[1] == 1 and not usual_time(data) and _evenly_numbered(data.index):
        data = data.assign(row=np.arange(1, len(data) + 1))
        time, order_note = "row", " With no column of time, the rows were taken as successive censuses."
    given = find_columns(data, series) + find_columns(data, standard_error)
    time_columns = find_columns(data, time) or _find_time(data)
    taken = given + time_columns
    counts = _find_counts(data, abundance, taken)
    if set(counts) & set(taken) or len(set(taken)) < len(taken):
        raise InputError("Series, time, abundance and standard error must each have a column of their own.")
    by = find_columns(data, series) if series is not None else _find_labels(data, taken + counts)
    if time is None:
        time_columns = finer_time(data, time_columns, by)
    if series is None and not by and has_repeats(data, time_columns):
        by = _telling_apart(data, time_columns, counts)
    times = read_times(
        [get_column(data, name) for name in time_columns], f"column {column_list(time_columns)}"
    )
    codes, labels = _series_of(data, by)
    note = f"Time is {column_list(time_columns)}; abundance is {column_list(counts)}"
    note += f"; series are told apart by {column_list(by)}." if by else f".{order_note}"
    rows = np.arange(len(data), dtype=np.int32)
    if len(counts) == 1:
        errors = None if standard_error is None else numeric_column(data, standard_error)
        labels = labels if by else pd.DataFrame({"series": [str(counts[0])]})
        return LongTable(
            codes,
            labels,
            times,
            numeric_column(data, counts[0]),
            errors,
            rows,
            data.index,
            (note,),
            (*counts,),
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
        abundance_names=(*counts,),
    )


def _from_times_across(data: pd.DataFrame, across: list[Hashable], series: Columns | None) -> LongTable:
    times_across = set(across)
    others = [name for name in data.columns if name not in times_across]
    _check_between(data, across, others)
    by = find_columns(data, series) if series is not None else _row_identifiers(data, others)
    if by:
        codes, labels = _series_of(data, by)
    else:
        codes, labels = np.arange(len(data)), pd.DataFrame({"series": data.index.to_flat_index()})
    headings = pd.Series(
        [bare_time_label(name) for name in across], pd.Index(across, name="column"), name=str(across[0])
    )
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


def _numbers_across(data: pd.DataFrame) -> list[Hashable]:
    """Rising numbers as names, such as 0, 2, 4, are times if no column is."""
    across = [name for name in data.columns if isinstance(name, str) and re.fullmatch(r"\d+(\.\d+)?", name)]
    rising = bool((np.diff([float(name) for name in across]) > 0).all())
    return (
        list(across) if across and rising and not usual_time(data) and not is_time_index(data.index) else []
    )


def _check_between(data: pd.DataFrame, across: list[Hashable], others: list[Hashable]) -> None:
    """A year with a typing error or a footnote mark in its name would drop out unseen."""
    names = list(data.columns)
    between = set(names[names.index(across[0]) : names.index(across[-1])])
    for name in others:
        if re.fullmatch(r"\W*\d[\dOl]{2,}\W*[a-z]?\W*", str(name)):
            raise InputError(
                f"Times run across the columns, but {str(name)!r} cannot be read as one. Correct that name, or "
                "remove the column."
            )
    doubtful = [
        name for name in others if name in between or re.search(r"(?<!\d)(1[89]|20)\d\d(?!\d)", str(name))
    ]
    if unused := [name for name in doubtful if mostly_numbers(data, name)]:
        warn(f"Times run across the columns. Not read as times, and so not used: {column_list(unused)}.")


def _series_of(data: pd.DataFrame, by: list[Hashable]) -> tuple[Any, pd.DataFrame]:
    warn_of_lookalike_labels(data, by)
    return group_rows(data, by)  # type: ignore[arg-type]


def _evenly_numbered(index: pd.Index) -> bool:
    """An empty line in a single column may be a missing census, or may mean nothing."""
    return index.dtype.kind == "i" and bool((np.diff(index) == 1).all())


def _find_counts(data: pd.DataFrame, abundance: Columns | None, taken: list[Hashable]) -> list[Hashable]:
    if not (isinstance(abundance, str | list | tuple) and list(abundance) == [EVERY_COLUMN]):
        return find_columns(data, abundance) or find_abundance(
            data, taken, every=f", or {EVERY_COLUMN!r} for all"
        )
    counts = number_columns(data, taken + columns_named(data, [*ANY_LABEL_NAME, *ANY_TIME_NAME, "total"]))
    if not counts:
        raise undecided("abundance", [], data)
    return counts


def _row_identifiers(data: pd.DataFrame, others: list[Hashable]) -> list[Hashable]:
    complete = [name for name in others if data[name].notna().all()]
    ids = [[name] for name in columns_named(data, ["series", *ID_NAMES]) if name in complete]
    named = [name for name in columns_named(data, LABEL_NAMES) if name in complete]
    texts = [name for name in complete if data[name].dtype.kind not in "iuf"]
    for candidate in (*ids, named, texts[:1], texts, complete[:1]):
        if candidate and not has_repeats(data, candidate):
            return candidate
    return []


def _find_time(data: pd.DataFrame) -> list[Hashable]:
    found = usual_time(data)
    first = data.iloc[:, 0]
    if (
        not found
        and first.dtype.kind in "iuf"
        and first.between(1500, 2200).all()
        and not is_named(first.name, tuple(ANY_ABUNDANCE_NAME + ANY_LABEL_NAME))
    ):
        return [first.name]
    if len(found) != 1:
        raise undecided("time", found, data)
    return found


def finer_time(data: pd.DataFrame, time: list[Hashable], by: list[Hashable]) -> list[Hashable]:
    """Where years repeat within a series, a date column or a month column settles the order."""
    dates, months = columns_named(data, DATE_NAMES), columns_named(data, ["month"])
    candidates = [dates[:1]] * bool(dates)
    if months and months != time:
        candidates += [time + months[:1], time + months[:1] + columns_named(data, ["day"])[:1]]
    parts = ["season"] + ["week", *DAY_OF_YEAR_NAMES] * (not months)
    candidates += [[*time, name] for name in columns_named(data, parts) if [name] != time]
    if candidates and time[0] in columns_named(data, YEAR_NAMES) and has_repeats(data, by + time):
        return next((finer for finer in candidates if not has_repeats(data, by + finer)), time)
    return time


def _find_labels(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    if series := [name for name in columns_named(data, ["series"]) if name not in taken]:
        return series[:1]
    # An "id" that numbers the rows names no series.
    ids = [name for name in columns_named(data, ID_NAMES) if name not in taken and not data[name].is_unique]
    named = [
        name for name in columns_named(data, LABEL_NAMES) if name not in taken and data[name].notna().any()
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
        and not has_repeats(data, [name, *time])
    ]
    return found if len(found) == 1 else []
