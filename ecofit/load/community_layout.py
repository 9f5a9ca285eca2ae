"""Which columns of a community table hold the plot, the time, the species and the abundance."""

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
from ecofit.load.census.layout import (
    _find_abundance,
    _is_time_index,
    _mostly_numbers,
    _repeats,
    _undecided,
    _usual_time,
)
from ecofit.load.census.records import Floats, Ints
from ecofit.load.census.times import Times, bare_time_label, is_time_label, read_times

# In order of preference.
_SPECIES_NAMES = [
    ["species", "species name", "scientific name", "binomial", "genus species", "espèce", "especie", "art"],
    ["taxon", "taxa", "taxon name", "species code", "species id", "sp", "spp", "sp code", "otu"],
]
_ABUNDANCE_NAMES = ["abundance", "biomass", "cover", "percent cover", "mass", "count", "density"]
# From coarse to fine. Plots are often numbered afresh within each site or field.
_PLACES = ["site", "location", "field", "watershed", "station", "community", "transect", "plot", "subplot"]
_PLOT_NAMES = [f"{name} {end}" for name in _PLACES for end in ("", "id", "code", "name", "no", "number")]
# These tell plots apart only where rows would otherwise repeat.
_DESIGN_NAMES = ["series", "block", "treatment", "trt", "replicate", "rep", "quadrat", "sample", "id"]
_NOT_SPECIES = [
    *("lat", "latitude", "lon", "long", "longitude", "elevation", "altitude", "depth", "area", "effort"),
    *("total", "sum", "richness", "year", "month", "day", "date", "unnamed 0", "notes", "comments", ""),
]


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
    if time is None and not _usual_time(data) and _is_time_index(data.index):
        data = data.reset_index(names=data.index.name or "time")
    by, when, names, counts = (find_columns(data, given) for given in (plot, time, species, abundance))
    taken = by + when + names + counts
    if len(set(taken)) < len(taken):
        raise InputError("Plot, time, species and abundance must each have a column of their own.")
    across = [name for name in data.columns if is_time_label(name) and name not in taken]
    across = across if len(across) >= 3 and not when and not counts else []
    if time is None and not across:
        when = [name for name in _usual_time(data) if name not in taken]
        if len(when) > 1:
            raise _undecided("time", when, data)
    if species is None:
        names = _find_species(data, taken + when)
    taken += when + names + across
    if len(names) > 1 or (not names and not across):
        if len(names) > 1 and counts:
            raise InputError(
                "Name either one species column and the abundance, or a column for each species."
            )
        known_plots = by if plot is not None else None
        return _species_across(data, known_plots, when, names or counts, taken, ignore, time)
    if not across and not counts:
        counts = _find_counts(data, taken + ignore)
        if len(counts) > 1:
            if when or by or _repeats(data, names) or columns_named(data, _PLOT_NAMES):
                raise _undecided("abundance", counts, data)
            return _plots_across(data, names[0], counts)
    if plot is None:
        by = _find_plots(data, taken + counts, when + names)
    if time is None:
        when = _finer_time(data, when, by, names)
    return _species_down(data, by, when, names, across or counts, times_across=bool(across))


def refuse_abundance_as_species(data: pd.DataFrame, species: list[Hashable]) -> None:
    """For a wide table whose species were not named: a column such as biomass is no species."""
    for name in columns_named(data, _ABUNDANCE_NAMES):
        if name in species and len(species) > 1:
            others = column_list(other for other in species if other != name)
            raise InputError(
                f"Column {str(name)!r} looks like the abundance, but there are numbers in {others} too. If each "
                "row is a plot's total, name it with --abundance; if the other columns are species, leave it out "
                "with --exclude (abundance= and exclude= in Python)."
            )


def _species_down(
    data: pd.DataFrame,
    by: list[Hashable],
    when: list[Hashable],
    names: list[Hashable],
    counts: list[Hashable],
    *,
    times_across: bool,
) -> Cells:
    row_plot, plots = group_rows(data, by)  # type: ignore[arg-type]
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
        names = _numeric_columns(data, taken + ignore)
        if not names:
            raise _undecided("abundance", [], data)
        unused = [name for name in data.columns if name not in taken + ignore + names]
    if by is None:
        by = _find_plots(data, taken + names, when)
    if time is None:
        when = _finer_time(data, when, by, [])
    if by or when:
        row_plot, plots = group_rows(data, by)  # type: ignore[arg-type]
    else:
        row_plot, plots = np.arange(len(data)), pd.DataFrame({"series": data.index.to_flat_index()})
    row, column, values = _stacked(data, names)
    said = [
        f"Abundance is in {column_list(names)}, {'each taken' if len(names) > 1 else 'taken'} as a species"
    ]
    said += _said("time is", when) + _said("plots are told apart by", by)
    said += ["each row is a plot"] * (not by and not when)
    said += _said("not used:", [name for name in unused if name not in by + when])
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


def _find_species(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    for usual in _SPECIES_NAMES:
        found = [name for name in columns_named(data, usual) if name not in taken]
        if len(found) > 1:
            raise _undecided("species", found, data)
        if found:
            return found
    return []


def _find_counts(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    numeric = _numeric_columns(data, taken)
    named = [name for name in columns_named(data, _ABUNDANCE_NAMES) if name in numeric]
    if len(named) > 1:
        raise _undecided("abundance", named, data)
    if named:
        return named
    try:
        return _find_abundance(data, [name for name in data.columns if name not in numeric])
    except InputError:
        if not numeric:
            raise
        return numeric


def _numeric_columns(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    others = set(taken + columns_named(data, _PLOT_NAMES + _DESIGN_NAMES + _NOT_SPECIES))
    numeric = [name for name in data.columns if name not in others and _mostly_numbers(data, name)]
    totals = [name for name in columns_named(data, ["total"]) if name not in taken]
    return numeric or totals


def _find_plots(data: pd.DataFrame, taken: list[Hashable], within: list[Hashable]) -> list[Hashable]:
    """The fewest columns that tell plots apart. ``within`` tells the rows of one plot apart."""
    usable = [name for name in data.columns if name not in taken and data[name].notna().any()]
    by = [name for usual in _PLOT_NAMES for name in columns_named(data, [usual]) if name in usable]
    design = [name for name in columns_named(data, _DESIGN_NAMES) if name in usable]
    texts = [name for name in usable if data[name].dtype.kind in "OU" and data[name].notna().all()]
    if not by and not within:
        return [name for name in design + texts if data[name].is_unique][:1]
    if _repeats(data, by + within):
        # A column that numbers the rows, or holds remarks, would hide true repeats.
        options = [[name] for name in design + texts * (not by)] + [design] * bool(design)
        recurring = [extra for extra in options if not within or 2 * _count(data, by + extra) <= len(data)]
        by += next((extra for extra in recurring if not _repeats(data, by + extra + within)), [])
    for name in list(by):
        rest = [other for other in by if other != name]
        if rest and _count(data, rest) == _count(data, by):
            by = rest
    return by


def _finer_time(
    data: pd.DataFrame, when: list[Hashable], by: list[Hashable], names: list[Hashable]
) -> list[Hashable]:
    """Where most years hold several samples, a date or month column tells them apart."""
    if (
        not when
        or when[0] not in columns_named(data, ["year", "yr"])
        or not _repeats(data, by + when + names)
    ):
        return when
    options = [[name] for name in columns_named(data, ["date", "sample date", "survey date"])]
    options += [[*when, name] for name in columns_named(data, ["month"])]
    for finer in options:
        if not _repeats(data, by + finer + names) and _count(data, by + finer) > 1.5 * _count(
            data, by + when
        ):
            return finer
    return when


def _count(data: pd.DataFrame, columns: list[Hashable]) -> int:
    return int((~data.duplicated(columns)).sum())
