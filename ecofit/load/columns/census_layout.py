"""The layout of a table of counts over time."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress

import numpy as np
import pandas as pd

from ecofit.core.columns import Columns, check_table, column_list, columns_named, find_columns
from ecofit.errors import InputError
from ecofit.load.arguments import means_every_column
from ecofit.load.census.times import is_time_label
from ecofit.load.columns import names as usual
from ecofit.load.columns import roles
from ecofit.load.columns.contents import (
    column_of,
    distinct,
    has_repeats,
    is_latin,
    mostly_numbers,
)
from ecofit.load.columns.layout import (
    LONG,
    TIMES,
    Layout,
    Names,
    find_time,
    times_across,
    with_time_index,
)
from ecofit.load.columns.roles import undecided, without
from ecofit.load.columns.sources import LIVING_PLANET, Source, known_source
from ecofit.load.table.dates import parse_elapsed
from ecofit.load.warn import warn

_NUMBER_AS_NAME = re.compile(r"([tTdD])?(\d+(?:\.\d+)?)(?: ?h)?")


def census_layout(
    data: pd.DataFrame,
    *,
    series: Columns | None,
    time: Columns | None,
    abundance: Columns | None,
    ignore: Names,
) -> Layout:
    """Counts over time. A role left as ``None`` is looked for."""
    data, source = known_source(with_time_index(check_table(data), time))
    by = find_columns(data, series)
    across = times_across(data, []) or _numbers_across(data)
    if len(across) >= 3 and time is None and abundance is None:
        _check_between(data, across, quiet=source == LIVING_PLANET)
        by = by if series is not None else _row_identifiers(data, without(data.columns, across))
        return Layout(data, TIMES, by, [], across, [], source)
    when = find_columns(data, time) or find_time(data, source, []) or roles.likely_time(data)
    when = when or [name for name in data.columns if _holds_times(data, name)]
    if time is None and len(when) != 1:
        raise undecided("time", when, data)
    taken = by + ignore + when
    if means_every_column(abundance):
        if not (counts := roles.counted_columns(data, taken + columns_named(data, ["total"]))):
            raise undecided("abundance", [], data)
    else:
        counts = find_columns(data, abundance) or without(source.first(data, "abundance"), taken)
        counts = counts or roles.find_abundance(data, taken, every=", or '*' for all")
    if set(counts) & set(taken) or len(set(taken)) < len(taken):
        raise InputError("Series, time, abundance and standard error must each have a column of their own.")
    if series is None:
        by = _series_labels(data, source, taken + counts)
    if time is None:
        when = roles.finer_time(data, when, by)
    if series is None and not by and has_repeats(data, when):
        by = _telling_apart(data, when, counts)
    return Layout(data, LONG, by, when, counts, [], source)


def _holds_times(data: pd.DataFrame, name: Hashable) -> bool:
    """Whether its cells are like X1970, 1998/99 or 26:30:00."""
    if (column := column_of(data, name)).dtype.kind not in "Om":
        return False
    cells = column.dropna().head(100).unique()
    return len(cells) > 2 and (all(map(is_time_label, cells)) or None not in parse_elapsed(cells))


def _numbers_across(data: pd.DataFrame) -> Names:
    """Rising numbers as names, such as 0, 2, 4, or t0, t1, t2, or 0h, 6h, 12h, are times if no column is."""
    found = {name: _NUMBER_AS_NAME.fullmatch(name) for name in data.columns if isinstance(name, str)}
    across: Names = [name for name, match in found.items() if match and not match[1]]
    # T1, T2, T3 may be transects, but those do not start at 0.
    lettered: Names = [name for name, match in found.items() if match and match[1]]
    across = across or lettered * any(str(name)[1:] == "0" for name in lettered[:1])
    numbers = [float(match[2]) for name, match in found.items() if match and name in across]
    return across if across and (np.diff(numbers) > 0).all() and not roles.usual_time(data) else []


def _check_between(data: pd.DataFrame, across: Names, *, quiet: bool) -> None:
    """A year with a typing error or a footnote mark in its name would drop out unseen."""
    names, others = list(data.columns), without(data.columns, across)
    between = set(names[names.index(across[0]) : names.index(across[-1])])
    for name in others:
        if re.fullmatch(r"\W*\d[\dOl]{2,}\W*[a-z]?\W*", str(name)):
            raise InputError(
                f"Times run across the columns, but {str(name)!r} cannot be read as one. Correct that name, or "
                "remove the column."
            )
    dated = [name for name in others if re.search(r"(?<!\d)(1[89]|20)\d\d(?!\d)", str(name)) and not quiet]
    if unused := [
        name for name in others if (name in between or name in dated) and mostly_numbers(data, name)
    ]:
        warn(f"Times run across the columns. Not read as times, and so not used: {column_list(unused)}.")


def _row_identifiers(data: pd.DataFrame, others: Names) -> Names:
    complete = [name for name in others if data[name].notna().all()]
    ids = [[name] for name in columns_named(data[complete], ["series", *usual.ID_NAMES])]
    texts = [name for name in complete if data[name].dtype.kind not in "iuf"]
    options = (*ids, columns_named(data[complete], usual.LABEL_NAMES), texts[:1], texts, complete[:1])
    return next((option for option in options if option and not has_repeats(data, option)), [])


def _series_labels(data: pd.DataFrame, source: Source, taken: Names) -> Names:
    free = data[[name for name in without(data.columns, taken) if data[name].notna().any()]]
    if series := columns_named(free, ["series"]):
        return series[:1]
    # An "id" that numbers the rows names no series.
    if ids := [name for name in columns_named(free, usual.ID_NAMES) if not data[name].is_unique]:
        return ids[:1]
    named = source.first(free, "species") + source.plots(free) if source.abundance else []
    homes = [name for name in columns_named(free, usual.HOME_NAMES) if _names_groups(data, name)]
    named = named or columns_named(free, usual.LABEL_NAMES) or homes
    by = [name for name in named if distinct(data, [name]) > 1]
    with suppress(roles.UndecidedError):
        names = roles.find_species(free, []) if not source.title else []
        sure = names and (
            roles.species_claim(free, names[-1]) > 1 or _names_groups(data, names[-1], latin=True)
        )
        if sure and distinct(data, by + names) > distinct(data, by):
            by = names + without(by, names)
    return by or named[:1]


def _names_groups(data: pd.DataFrame, name: Hashable, *, latin: bool = False) -> bool:
    """Whether every row has a label there, and every label recurs."""
    column = data[name]
    named = column.dtype.kind == "O" and column.notna().all() and column.value_counts().min() > 2
    return bool(named and (not latin or is_latin(column.unique())))


def unused_labels(layout: Layout) -> Names:
    """Columns of recurring labels within a lone series: observers, say, or species with no years in common."""
    data = layout.data
    others = [] if layout.by else without(data.columns, layout.time + layout.values)
    return [name for name in others if _names_groups(data, name) and distinct(data, [name]) > 1]


def _telling_apart(data: pd.DataFrame, time: Names, counts: Names) -> Names:
    """The one text column, if there is just one, under which no time repeats and every label recurs."""
    texts = [name for name in without(data.columns, time + counts) if _names_groups(data, name)]
    found = [name for name in texts if not has_repeats(data, [name, *time])]
    return found if len(found) == 1 else []
