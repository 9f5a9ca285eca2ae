"""A community table, in any layout, as a list of cells with their plot, time and species."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecofit.core.columns import column_list, columns_named, get_column, group_rows, numeric_values
from ecofit.load.census.long_table import header_times
from ecofit.load.census.records import Floats, Ints
from ecofit.load.census.times import Times, read_times
from ecofit.load.columns.contents import column_of
from ecofit.load.columns.layout import COLUMNS, INDIVIDUALS, ROWS, TIMES, Layout
from ecofit.load.columns.names import PLACE_NAMES
from ecofit.load.columns.roles import of_kind, species_labels, warn_of_lookalike_labels, without
from ecofit.load.warn import warn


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
    row_plot: Ints


def arrange_cells(layout: Layout) -> Cells:
    data, form = layout.data, layout.form
    if form == INDIVIDUALS:
        values = np.ones((len(data), 1))
        for status in columns_named(data, ["occurrence status"]):
            values[(data[status].astype(str).str.casefold() == "absent").to_numpy(dtype=bool)] = 0
    else:
        values = np.column_stack(
            [numeric_values(column_of(data, name), f"column {str(name)!r}") for name in layout.values]
        )
    row, column = np.divmod(np.arange(values.size), values.shape[1])
    if layout.species:
        codes, labels = pd.factorize(species_labels(data, layout.species))
        species, names = codes[row], list(labels)
    else:
        species, names = (column, layout.values) if form == COLUMNS else (np.zeros_like(row), ["total"])
    if form in (COLUMNS, ROWS):
        _warn_of_unread_numbers(layout)
    if form == ROWS:
        plots = pd.DataFrame({"series": layout.values})
        return Cells(column, None, species, values.ravel(), row, column, plots, names, row[:0])
    if form == COLUMNS and not layout.by and not layout.time:
        row_plot, plots = np.arange(len(data)), pd.DataFrame({"series": data.index.to_flat_index()})
    else:
        warn_of_lookalike_labels(data, layout.by)
        row_plot, plots = group_rows(data, layout.by)  # type: ignore[arg-type]
    times = None
    if form == TIMES:
        times = header_times(layout.values)
    elif layout.time:
        times = read_times(
            [get_column(data, name) for name in layout.time], f"column {column_list(layout.time)}"
        )
    times = times and times._replace(values=times.values[column if form == TIMES else row])
    return Cells(row_plot[row], times, species, values.ravel(), row, column, plots, names, row_plot)


def describe(layout: Layout) -> str:
    """Which columns were used, and for what."""
    form, values = layout.form, layout.values
    if form == COLUMNS:
        said = [
            f"Abundance is in {column_list(values)}, {'each taken' if len(values) > 1 else 'taken'} as a species"
        ]
    elif form == ROWS:
        said = [f"Abundance is in {column_list(values)}, each taken as a plot"]
    elif form == TIMES:
        said = [f"Times run across the columns {str(values[0])!r} to {str(values[-1])!r}"]
    else:
        said = [
            "Each row is one individual" if form == INDIVIDUALS else f"Abundance is {column_list(values)}"
        ]
    parts = {"time is": layout.time, "species is": layout.species, "plots are told apart by": layout.by}
    said += [f"{words} {column_list(columns)}" for words, columns in parts.items() if columns]
    said += ["no column names the species, so each row is a plot's total"] * (
        form == TIMES and not layout.species
    )
    said += ["each row is a plot"] * (form == COLUMNS and not layout.by and not layout.time)
    if form in (COLUMNS, ROWS, INDIVIDUALS) and not layout.source.title:
        unused = [*layout.unused, *layout.not_species]
        said += [f"not used: {column_list(unused)}"] * bool(unused)
    return f"{layout.opening}{'; '.join(said)}."


def _warn_of_unread_numbers(layout: Layout) -> None:
    """In a matrix, a column of cells such as "12 g" or "<1" probably holds abundances."""
    data = layout.data
    for name in of_kind(without(layout.unused, columns_named(data, PLACE_NAMES)), ""):
        cells = data[name].dropna().head(1000).astype(str)
        example = cells[pd.to_numeric(cells, errors="coerce").isna()].head(1)
        if len(example) and cells.str.fullmatch(r"[<>~ ]*[\d.,]+ ?[^\d]{0,6}").mean() > 0.2:
            warn(
                f"Column {str(name)!r} was not counted as a {'plot' if layout.form == ROWS else 'species'}, because "
                f"it holds text such as {column_list(example)}. If it is one, leave only numbers in it."
            )
