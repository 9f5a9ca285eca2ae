"""A table of counts over time, in either layout, as one entry for each count."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import (
    Columns,
    check_table,
    column_list,
    find_columns,
    get_column,
    group_rows,
    numeric_column,
    numeric_values,
)
from ecofit.errors import InputError
from ecofit.load.census.records import Floats
from ecofit.load.census.times import Times, bare_time_label, read_times
from ecofit.load.columns.census_layout import census_layout, unused_labels
from ecofit.load.columns.contents import column_of
from ecofit.load.columns.layout import TIMES, Layout
from ecofit.load.columns.roles import is_time_index, separating, usual_time, warn_of_lookalike_labels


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
    layout: Layout | None = None

    def separators(self) -> list[Hashable]:
        """The columns in which rows of one series and time differ."""
        found = self.layout
        return separating(found.data, found.by + found.time, found.values) if found and found.time else []


def arrange(
    data: pd.DataFrame,
    *,
    series: Columns | None,
    time: Columns | None,
    abundance: Columns | None,
    standard_error: str | None,
) -> LongTable:
    """Read a long or wide table. A column left as ``None`` is looked for."""
    order_note = ""
    if time is None and check_table(data).shape[1] == 1 and _rows_are_censuses(data):
        data = data.assign(row=np.arange(1, len(data) + 1))
        time, order_note = "row", " With no column of time, the rows were taken as successive censuses."
    errors = find_columns(data, standard_error)
    layout = census_layout(data, series=series, time=time, abundance=abundance, ignore=errors)
    data, by, counts = layout.data, layout.by, layout.values
    if errors and len(counts) > 1:
        raise InputError(
            "Standard errors need the long layout, with one row a census and one column of abundance."
        )
    warn_of_lookalike_labels(data, by)
    codes, labels = group_rows(data, by)  # type: ignore[arg-type]
    rows = np.arange(len(data), dtype=np.int32)
    if layout.form == TIMES:
        if not by:
            codes, labels = np.arange(len(data)), pd.DataFrame({"series": data.index.to_flat_index()})
        times = header_times(counts)
        told = f"told apart by {column_list(by)}" if by else f"named by its {data.index.name or 'row label'}"
        note = f"Times run across the columns {str(counts[0])!r} to {str(counts[-1])!r}; each row is a series, {told}."
        codes, rows = np.repeat(codes, len(counts)), np.repeat(rows, len(counts))
        times = times._replace(values=np.tile(times.values, len(data)))
        values = np.column_stack([_counts(data, name) for name in counts]).ravel()
        return LongTable(
            codes, labels, times, values, None, rows, data.index, (layout.opening + note,), (), layout
        )
    times = read_times([get_column(data, name) for name in layout.time], f"column {column_list(layout.time)}")
    note = f"{layout.opening}Time is {column_list(layout.time)}; abundance is {column_list(counts)}"
    note += f"; series are told apart by {column_list(by)}." if by else f".{order_note}"
    if series is None and (unused := unused_labels(layout)):
        note += (
            f" The rows differ in {column_list(unused)}, but were taken as one population; if they are several, "
            "say so with --by (series= in Python)."
        )
    if layout.source.abundance:
        note += " It lists no absences, so a year in which a species was not found is a gap and not a zero."
    if len(counts) > 1:
        note += " Each column of abundance is its own series."
        codes = np.concatenate([codes + position * len(labels) for position in range(len(counts))])
        times, rows = times._replace(values=np.tile(times.values, len(counts))), np.tile(rows, len(counts))
    if len(counts) > 1 or not by:
        names = [f"{label} / {name}" if by else str(name) for name in counts for label in labels["series"]]
        labels = pd.DataFrame({"series": names})
    values = np.concatenate([_counts(data, name) for name in counts])
    spread = numeric_column(data, errors[0]) if errors else None
    return LongTable(codes, labels, times, values, spread, rows, data.index, (note,), (*counts,), layout)


def header_times(names: list[Hashable]) -> Times:
    headings = pd.Series(
        [bare_time_label(name) for name in names], pd.Index(names, name="column"), name=str(names[0])
    )
    return read_times([headings], "the header")


def numbers_or_logs(column: pd.Series, what: str) -> Floats:
    """Like ``numeric_values``, but −∞ passes, as the logarithm of a count of 0."""
    if column.dtype.kind == "O":
        texts = column.astype(str).str.replace("−", "-")
        zero = texts.str.fullmatch(r"(?i)-(inf(inity)?|∞)", na=False).to_numpy(dtype=bool)
        if zero.any():
            # The reader left this column as text. Logarithms have no thousands, so a comma is a decimal mark.
            column = pd.Series(texts.str.replace(",", ".").where(column.notna()).to_numpy(), column.index)
    else:
        zero = column.isin([-np.inf]).to_numpy(dtype=bool) if column.dtype.kind == "f" else np.zeros(0, bool)
    if not zero.any():
        return numeric_values(column, what)
    return np.where(zero, -np.inf, numeric_values(column.mask(zero), what))


def _counts(data: pd.DataFrame, name: Hashable) -> Floats:
    return numbers_or_logs(column_of(data, name), f"column {str(name)!r}")


def _rows_are_censuses(data: pd.DataFrame) -> bool:
    """An empty line in a single column may be a missing census, or may mean nothing."""
    index = data.index
    timed = usual_time(data) or is_time_index(index)
    return not timed and index.dtype.kind == "i" and bool((np.diff(index) == 1).all())
