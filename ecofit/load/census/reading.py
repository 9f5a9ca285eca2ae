"""From lists, Series and tables to censuses. Every growth function comes in by here."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import find_label
from ecofit.core.columns import Columns, as_series, check_table, numeric_values
from ecofit.errors import InputError
from ecofit.load.arguments import TableColumn, check_pairing, unless_default, with_index_columns
from ecofit.load.census.assembly import assemble
from ecofit.load.census.covariates import covariate_table, without_columns
from ecofit.load.census.long_table import LongTable, arrange, numbers_or_logs
from ecofit.load.census.records import Census, Censuses
from ecofit.load.census.seasons import gather_visits
from ecofit.load.census.times import read_times

# Key in ``DataFrame.attrs`` by which a loader states its time step, so that none is inferred.
KNOWN_STEP = "time_step"


def read_censuses(
    data: pd.DataFrame | Censuses,
    *,
    series: Columns | None = None,
    time: Columns | None = None,
    abundance: Columns | None = None,
    standard_error: str | None = None,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    whole_steps: bool = False,
    covariates: Sequence[str] = (),
    removals: Sequence[str] = (),
) -> Censuses:
    """Many series from a long or wide table.

    A fault of the table raises; a fault of one series becomes its ``problem``. Columns left as ``None``
    are found by their usual names, as are those left at the batch functions' defaults ("series", "time",
    "abundance") when the table has no such column. ``whole_steps`` is for state-space models, which
    need every census on one grid. ``Censuses`` are passed through.
    """
    if isinstance(data, Censuses):
        return data
    data = check_table(with_index_columns(data) if isinstance(data, pd.DataFrame) else data)
    roles = {"series": series, "time": time, "abundance": abundance}
    counts = without_columns(data, [*covariates, *removals], **roles)
    table, step = arrange_with_step(counts, step, standard_error, **roles)
    censuses = assemble(table, step=step, repeats=repeats, logged=logged, whole_steps=whole_steps)
    return dataclasses.replace(
        censuses, covariates=covariate_table(data, table, covariates, removals, repeats)
    )


def arrange_with_step(
    data: pd.DataFrame, step: float | str | None, standard_error: str | None = None, **given: Any
) -> tuple[LongTable, float | str | None]:
    """The rows by the roles series, time and abundance, and the step: the one given, or else a loader's."""
    names = unless_default(data, **given)
    table = arrange(data, standard_error=standard_error, **names)
    if step is None and isinstance(names["time"], str | None) and names["time"] in (None, "time"):
        return table, data.attrs.get(KNOWN_STEP)
    return gather_visits(table, step)


def read_census(
    abundance: Any,
    time: Any = None,
    *,
    standard_error: Any = None,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    whole_steps: bool = False,
    **columns: Any,
) -> Census:
    """One series from a list, an array, a Series with a time index, or a table of one series.

    With a table, ``time``, ``standard_error`` and ``columns`` name its columns. A ``Census`` is passed through.
    """
    if isinstance(abundance, Census):
        return abundance
    options: dict[str, Any] = {"step": step, "repeats": repeats, "logged": logged, "whole_steps": whole_steps}
    if isinstance(abundance, TableColumn):
        abundance, columns["abundance"] = abundance
    if isinstance(abundance, pd.DataFrame):
        if time is not None and not isinstance(time, str | list | tuple):
            raise InputError("When the first argument is a table, time must name one of its columns.")
        censuses = read_censuses(abundance, time=time, standard_error=standard_error, **options, **columns)
        if len(censuses) > 1:
            raise InputError(
                f"The table holds {len(censuses):,} series. {' '.join(censuses.notes)} Select one, or use "
                "the function whose name ends in _many."
            )
    else:
        table, options["step"] = gather_visits(_from_values(abundance, time, standard_error), step)
        if step is None and isinstance(abundance, pd.Series):
            options["step"] = abundance.attrs.get(KNOWN_STEP) if time is not None else None
        censuses = assemble(table, **options)
    return usable_census(censuses, 0)


def census_table(data: Any) -> pd.DataFrame | None:
    """The table in a growth function's first argument, if it is one."""
    data = data.table if isinstance(data, TableColumn) else data
    return data if isinstance(data, pd.DataFrame) else None


def usable_census(censuses: Censuses, position: int) -> Census:
    census = censuses[position]
    if problem := censuses.about["problem"].iloc[position]:
        raise InputError(problem if census.label is None else f"Series {census.label!r}: {problem}")
    return census


def census_named(censuses: Censuses, label: Hashable) -> Census:
    return usable_census(censuses, find_label(label, censuses.labels["series"].tolist()))


def _from_values(abundance: Any, time: Any, standard_error: Any) -> LongTable:
    counts = as_series(abundance, "abundance")
    if counts.empty:
        raise InputError("abundance is empty. Give the counts of successive censuses.")
    notes: tuple[str, ...] = ()
    for values, what in ((time, "time"), (standard_error, "standard_error")):
        if isinstance(values, pd.Series) and len(values) == len(counts):
            check_pairing(abundance, values, f"abundance and {what}")
    if time is None:
        time = _index_as_time(counts)
        if (
            isinstance(abundance, pd.Series)
            and time is counts.index
            and not time.equals(pd.RangeIndex(len(counts)))
        ):
            notes = ("Time is the Series' index.",)
    table = LongTable(
        codes=np.zeros(len(counts), dtype=np.intp),
        labels=pd.DataFrame({"series": [None]}),
        times=read_times([_matched(time, counts, "time")], "time"),
        abundance=numbers_or_logs(counts, "abundance"),
        standard_error=None,
        source_row=np.arange(len(counts)),
        row_labels=counts.index,
        notes=notes,
    )
    if standard_error is None:
        return table
    errors = numeric_values(_matched(standard_error, counts, "standard_error"), "standard_error")
    return dataclasses.replace(table, standard_error=errors)


def _matched(values: Any, counts: pd.Series, what: str) -> pd.Series:
    series = as_series(values, what)
    if len(series) != len(counts):
        raise InputError(
            f"There are {len(counts)} values of abundance but {len(series)} of {what}. Give one each."
        )
    return series


def _index_as_time(counts: pd.Series) -> pd.Index:
    index = counts.index
    if index.name == "line" and index.dtype.kind == "i":
        # These are lines of a file. Evenly spaced, they give the order; otherwise they say nothing of time.
        if len(set(np.diff(index))) > 1 or not index.is_monotonic_increasing:
            raise InputError(
                "The values come from scattered lines of a file. Pass their times as the second argument."
            )
        return pd.RangeIndex(len(index))
    shuffled_rows = index.name is None and index.dtype.kind == "i" and not index.is_monotonic_increasing
    if isinstance(index, pd.MultiIndex) or (shuffled_rows and not 1500 <= index.min() <= index.max() <= 2200):
        raise InputError("The Series' index does not look like time. Pass the times as the second argument.")
    return index
