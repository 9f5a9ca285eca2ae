"""A community table, long or wide, as a list of cells with their plot, time and species."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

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
from ecofit.load.census.records import Floats, Ints
from ecofit.load.census.times import Times, bare_time_label, is_time_label, read_times
from ecofit.load.column_roles import (
    has_repeats,
    is_time_index,
    undecided,
    usual_time,
    warn_of_lookalike_labels,
)
from ecofit.load.community_columns import (
    PLOT_NAMES,
    find_counts,
    find_plots,
    find_species,
    finer_time,
    numeric_columns,
    warn_of_unread_numbers,
)


@dataclass(frozen=True)
class Cells:
    """One entry for each cell of abundance. ``row`` and ``column`` lead back to the user's table.

    ``species`` is -1 where the name is blank. ``row_plot`` has one entry for each row of the table, and
    is empty if plots run across the columns.
    """

    plot: Ints
    times: Times | None
    species: Ints
    abundance: Floats
    row: Ints
    column: Ints
    plots: pd.DataFrame
    species_names: list[Hashable]
    column_names: list[Hashable]
    row_plot: Ints
    note: str


def arrange_cells(
    data: pd.DataFrame,
    *,
    plot: Columns | None,
    time: Columns | None,
    species: Columns | None,
    abundance: str | None,
    ignore: list[Hashable],
) -> Cells:
    """Read any of the four layouts. ``ignore`` names columns that are neither species nor abundance."""
    check_table(data)
    if time is None and not usual_time(data) and is_time_index(data.index):
        data = data.reset_index(names=data.index.name or "time")
    by, when, names, counts = (find_columns(data, given) for given in (plot, time, species, abundance))
    taken = by + when + names + counts
    if len(set(taken)) < len(taken):
        raise InputError("Plot, time, species and abundance must each have a column of their own.")
    across = [name for name in data.columns if is_time_label(name) and name not in taken]
    across = across if len(across) >= 3 and not when and not counts else []
    if time is None and not across:
        when = [name for name in usual_time(data) if name not in taken]
        if len(when) > 1:
            raise undecided("time", when, data)
    if species is None:
        names = find_species(data, taken + when)
    taken += when + names + across
    if len(names) > 1 or (not names and not across):
        if len(names) > 1 and counts:
            raise InputError(
                "Name either one species column and the abundance, or a column for each species."
            )
        known_plots = by if plot is not None else None
        return _species_across(data, known_plots, when, names or counts, taken, ignore, time)
    if not across and not counts:
        counts = find_counts(data, taken + ignore)
        if len(counts) > 1:
            if when or by or has_repeats(data, names) or columns_named(data, PLOT_NAMES):
                raise undecided("abundance", counts, data)
            return _plots_across(data, names[0], counts)
    if plot is None:
        by = find_plots(data, taken + counts, when + names)
    if time is None:
        when = finer_time(data, when, by, names)
    return _species_down(data, by, when, names, across or counts, times_across=bool(across))


def _species_down(
    data: pd.DataFrame,
    by: list[Hashable],
    when: list[Hashable],
    names: list[Hashable],
    counts: list[Hashable],
    *,
    times_across: bool,
) -> Cells:
    row_plot, plots = _group_plots(data, by)
    row, column, values = _stacked(data, counts)
    codes, labels = pd.factorize(data[names[0]]) if names else (np.zeros(len(data), np.intp), ["total"])
    if times_across:
        headings = pd.Series([bare_time_label(name) for name in counts], pd.Index(counts, name="column"))
        times: Times | None = _spread(read_times([headings], "the header"), column)
        said = [f"Times run across the columns {str(counts[0])!r} to {str(counts[-1])!r}"]
    else:
        times = _times(data, when, row)
        said = [f"Abundance is {column_list(counts)}", *_said("time is", when)]
    said += _said("species is", names) or ["no column names the species, so each row is a plot's total"]
    note = "; ".join(said + _said("plots are told apart by", by)) + "."
    return Cells(
        row_plot[row], times, codes[row], values, row, column, plots, list(labels), counts, row_plot, note
    )


def _species_across(
    data: pd.DataFrame,
    by: list[Hashable] | None,
    when: list[Hashable],
    names: list[Hashable],
    taken: list[Hashable],
    ignore: list[Hashable],
    time: Columns | None,
) -> Cells:
    unused: list[Hashable] = []
    if not names:
        names = numeric_columns(data, taken + ignore)
        if not names:
            raise undecided("abundance", [], data)
        unused = [name for name in data.columns if name not in taken + ignore + names]
    if by is None:
        by = find_plots(data, taken + names, when)
    if time is None:
        when = finer_time(data, when, by, [])
    if by or when:
        row_plot, plots = _group_plots(data, by)
    else:
        row_plot, plots = np.arange(len(data)), pd.DataFrame({"series": data.index.to_flat_index()})
    row, column, values = _stacked(data, names)
    said = [
        f"Abundance is in {column_list(names)}, {'each taken' if len(names) > 1 else 'taken'} as a species"
    ]
    said += _said("time is", when) + _said("plots are told apart by", by)
    said += ["each row is a plot"] * (not by and not when)
    unused = [name for name in unused if name not in by + when]
    said += _said("not used:", unused)
    warn_of_unread_numbers(data, unused)
    times = _times(data, when, row)
    return Cells(
        row_plot[row],
        times,
        column,
        values,
        row,
        column,
        plots,
        names,
        names,
        row_plot,
        "; ".join(said) + ".",
    )


def _plots_across(data: pd.DataFrame, name: Hashable, counts: list[Hashable]) -> Cells:
    row, column, values = _stacked(data, counts)
    codes, labels = pd.factorize(data[name])
    note = f"Species is {str(name)!r}; abundance is in {column_list(counts)}, each taken as a plot."
    plots = pd.DataFrame({"series": counts})
    return Cells(column, None, codes[row], values, row, column, plots, list(labels), counts, row[:0], note)


def _group_plots(data: pd.DataFrame, by: list[Hashable]) -> tuple[Ints, pd.DataFrame]:
    warn_of_lookalike_labels(data, by)
    return group_rows(data, by)  # type: ignore[arg-type]


def _stacked(data: pd.DataFrame, columns: list[Hashable]) -> tuple[Ints, Ints, Floats]:
    values = np.column_stack([numeric_column(data, name) for name in columns])
    row, column = np.divmod(np.arange(values.size), len(columns))
    return row, column, values.ravel()


def _times(data: pd.DataFrame, when: list[Hashable], row: Ints) -> Times | None:
    if not when:
        return None
    return _spread(read_times([get_column(data, name) for name in when], f"column {column_list(when)}"), row)


def _spread(times: Times, position: Ints) -> Times:
    return times._replace(values=times.values[position])


def _said(words: str, columns: list[Hashable]) -> list[str]:
    return [f"{words} {column_list(columns)}"] if columns else []
