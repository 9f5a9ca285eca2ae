"""Recognising a table's columns of time, abundance and labels. Censuses and communities share this."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable

import pandas as pd

from ecofit.core.columns import UNSETTLED, column_list, columns_named, find_column, row_name
from ecofit.errors import InputError
from ecofit.load.column_names import (
    ABUNDANCE_NAMES,
    ANY_LABEL_NAME,
    ANY_TIME_NAME,
    DATE_NAMES,
    TIME_NAMES,
    YEAR_NAMES,
)
from ecofit.load.warn import warn

_PLAINLY_ABUNDANCE = ["abundance", "count", "counts", "density", "biomass"]


def is_time_index(index: pd.Index) -> bool:
    return str(index.name).lower() in ANY_TIME_NAME or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def usual_time(data: pd.DataFrame) -> list[Hashable]:
    """The columns with the best claim to hold the time. More than one is the user's to settle."""
    for names in TIME_NAMES:
        found = [name for name in columns_named(data, names) if not _is_time_of_day(data, name)]
        if found:
            return found
    return [name for name, dtype in data.dtypes.items() if dtype.kind == "M"]


def find_abundance(data: pd.DataFrame, taken: list[Hashable], *, every: str = "") -> list[Hashable]:
    """The one column with a usual name for abundance, or else the only other column of numbers."""
    free = [name for name in data.columns if name not in taken]
    ranked = [
        [name for name in columns_named(data, names) if name in free and mostly_numbers(data, name)]
        for names in ABUNDANCE_NAMES
    ]
    found = next(filter(None, ranked), None)
    if found is None and (
        plain := [name for name in columns_named(data, _PLAINLY_ABUNDANCE) if name in free]
    ):
        # It is empty or full of words. Using it gives the error that says so.
        found = plain
    elif found is None:
        not_counts = columns_named(data, ANY_LABEL_NAME + ANY_TIME_NAME)
        found = [name for name in number_columns(data, taken) if name not in not_counts]
    elif found == columns_named(data, ["n"]):
        # Beside an estimate, n is as likely to be its sample size.
        found = found + columns_named(data[ranked[-1]], ["estimate", "mean", "index", "nhat"])
    if len(found) != 1:
        raise undecided("abundance", found, data, every)
    return found


def number_columns(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    """Columns of numbers, apart from those ``taken`` and the row numbers that R and pandas write."""
    skipped = {*taken, "Unnamed: 0"}
    return [name for name in data.columns if name not in skipped and mostly_numbers(data, name)]


def mostly_numbers(data: pd.DataFrame, name: Hashable) -> bool:
    column = data[find_column(data, name)]
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "iuf" and bool(column.notna().any())
    sample = column.dropna().head(1000).astype(object)
    if name in data.attrs.get(UNSETTLED, {}):
        return bool(sample.astype(str).str.fullmatch(r"[-+\d.,' eE]+|#.*").mean() > 0.5)
    return bool(pd.to_numeric(sample, errors="coerce").notna().mean() > 0.5)


def has_repeats(data: pd.DataFrame, columns: list[Hashable]) -> bool:
    return bool(data.duplicated(list(dict.fromkeys(columns))).any())


def undecided(role: str, found: list[Hashable], data: pd.DataFrame, every: str = "") -> InputError:
    """The error that asks which column plays ``role``, which is also the option's name.

    ``every`` adds the caller's own way of naming all the columns at once.
    """
    doubt = (
        f"It could be any of {column_list(found)}"
        if found
        else f"The columns are {column_list(data.columns)}"
    )
    several = f" For a table with one column a species, give each of them{every}." * (
        role == "abundance" and bool(found)
    )
    return InputError(
        f"Which column holds the {role}? {doubt}. Name it with --{role} ({role}= in Python).{several}"
    )


def warn_of_lookalike_labels(data: pd.DataFrame, columns: list[Hashable]) -> None:
    """North and north, or a name with a stray full stop, are separate groups, and seldom meant to be."""
    for name in columns:
        seen: dict[str, str] = {}
        for label in data[name].dropna().unique() if data[name].dtype.kind == "O" else ():
            if not isinstance(label, str):
                continue
            folded = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", label)).strip(" .,").casefold()
            if seen.setdefault(folded, label) != label:
                one, other = (
                    f"{text!r} ({row_name(data, data[name].isin([text]).argmax())})"
                    for text in (seen[folded], label)
                )
                warn(
                    f"In column {str(name)!r}, {one} and {other} were kept apart. If they are one, spell them alike."
                )
                break


def _is_time_of_day(data: pd.DataFrame, name: Hashable) -> bool:
    """A "time" of 06:30, 630 or dawn is not the time of the census."""
    column = data[find_column(data, name)].dropna()
    calendars = [other for other in columns_named(data, YEAR_NAMES + DATE_NAMES) if other != name]
    beside_calendar = bool(calendars) and name in columns_named(data, ["time"])
    if column.dtype.kind in "iuf" and beside_calendar:
        if data[calendars[0]].dtype.kind not in "iufM":
            return True
        # A true time runs forward with the years.
        pairs = data[[calendars[0], name]].head(10_000).dropna().sort_values([calendars[0], name])
        return not pairs[name].is_monotonic_increasing or (
            pairs[name].nunique() < pairs[calendars[0]].nunique()
        )
    if column.dtype.kind != "O":
        return False
    texts = column.head(20).astype(str)
    return bool(
        texts.str.match(r"\d\d?:\d\d").all() or (beside_calendar and not texts.str.contains(r"\d{4}").any())
    )
