"""A list of abundances, or a table in any layout, as one abundance for each species."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import (
    as_series,
    check_table,
    column_list,
    columns_named,
    get_column,
    group_rows,
    numeric_values,
    row_name,
)
from ecofit.core.flags import Flag
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.sad.models import Floats
from ecofit.load.arguments import TableColumn
from ecofit.load.columns.community_layout import community_layout, lists_species
from ecofit.load.columns.names import CALENDAR_NAMES, PLOT_NAMES
from ecofit.load.community.table import CommunityTable, read_community


@dataclass(frozen=True)
class Communities:
    """``abundances`` has an array for each row of ``keys``, with zeros and NaN still in it.

    ``species`` numbers the species alike in every community, if they were named.
    """

    keys: pd.DataFrame
    abundances: list[Floats]
    notes: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    species: list[Any] | None = None


def one_community(given: Any, *, column: str | None, blanks: str, **reading: Any) -> Communities:
    """Every site and time in a table is pooled. ``reading`` has layout, species and exclude."""
    if isinstance(given, TableColumn):
        if column not in (None, given.name):
            raise InputError("abundance= and column= name different columns. Leave one out.")
        given, column = given
    data = as_table(given)
    if data is None:
        if any(option is not None for option in (column, *reading.values())):
            raise InputError(
                "column, species, layout and exclude apply to a table, but this is a list of abundances."
            )
        return Communities(pd.DataFrame({"series": ["all"]}), [_checked(given, "abundance")])
    layout = community_layout(data, abundance=column, **reading)
    if lists_species(layout, abundance=column, **reading):
        return rows_as_species(layout.data, layout.values[0], [])
    # A blank plot or time does not matter where all are pooled.
    whole = {
        role: [name for name in getattr(layout, role) if layout.data[name].notna().all()]
        for role in ("by", "time")
    }
    layout = replace(layout, by=whole["by"], time=layout.time if whole["time"] == layout.time else [])
    table = read_community(
        layout, species=reading["species"], exclude=reading["exclude"], repeats="sum", blanks=blanks
    )
    samples = table.abundance.shape[0]
    pooled = [f"Pooled: {counted(samples, 'sample')}. To keep sites apart, use --by (fit_sad_many)."]
    notes = (*table.notes, *pooled * (samples > 1))
    return Communities(pd.DataFrame({"series": ["all"]}), [table.abundance.sum(axis=0)], notes, table.flags)


def many_communities(
    given: Any, *, by: Any, abundance: str | None, blanks: str, **reading: Any
) -> Communities:
    """The times of one site are pooled, unless ``by`` names the time as well."""
    data = as_table(given)
    data = check_table(given if data is None else data)
    layout = community_layout(data, plot=by, abundance=abundance, **reading)
    if lists_species(layout, abundance=abundance, **reading):
        groups = columns_named(layout.data, PLOT_NAMES) if by is None else layout.by
        return rows_as_species(layout.data, layout.values[0], groups)
    table = read_community(
        layout, species=reading["species"], exclude=reading["exclude"], repeats="sum", blanks=blanks
    )
    return of_plots(table)


def of_plots(table: CommunityTable) -> Communities:
    plots, number = list(table.by_plot()), {name: position for position, name in enumerate(table.species)}
    return Communities(
        table.plots,
        [plot.abundance.sum(axis=0) for plot in plots],
        _pooling_notes(table),
        table.flags,
        [np.array([number[name] for name in plot.species], dtype=np.intp) for plot in plots],
    )


def _pooling_notes(table: CommunityTable) -> tuple[str, ...]:
    pooled = "The times of each site were pooled. To keep them apart, add the time to --by (by= in Python)."
    return (*table.notes, *[pooled] * (table.abundance.shape[0] > len(table.plots)))


def as_table(given: Any, *, of_list: bool = False) -> pd.DataFrame | None:
    """A matrix as a table. A list of abundances becomes one only with ``of_list``."""
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return pd.DataFrame(given).rename(columns=lambda position: f"species {position + 1}")
    if isinstance(given, pd.DataFrame):
        return given
    return as_series(given, "data").to_frame("abundance") if of_list else None


def rows_as_species(data: pd.DataFrame, name: Hashable, groups: list[Hashable]) -> Communities:
    values = _checked(get_column(data, name), f"column {str(name)!r}")
    codes, keys = group_rows(data, groups)  # type: ignore[arg-type]
    parts = np.split(values[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    apart = f"; communities are told apart by {column_list(groups)}" * bool(groups)
    note = f"Abundance is {str(name)!r}, and each row is taken as one species{apart}."
    times = [
        one for one in columns_named(data, CALENDAR_NAMES) if one not in groups and data[one].nunique() > 1
    ]
    message = f"The rows differ in {column_list(times)} and name no species, so they may be one population over time."
    return Communities(keys, parts, (note,), (Flag("rows_may_be_times", message),) * bool(times))


def _checked(given: Any, what: str) -> Floats:
    series = as_series(given, what)
    values = numeric_values(series, what)
    for position in np.flatnonzero(values < 0)[:1]:
        raise InputError(
            f"In {what}, {row_name(series, position)}: {values[position]:g} is negative. If it marks a missing "
            "value, say so with --missing (missing= in read_table); if the values are logarithms, undo them."
        )
    return values
