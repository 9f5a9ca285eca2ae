"""A user's table of plot, time, species and abundance as sample-by-species arrays."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ecofit.core.checks import check_choice, did_you_mean
from ecofit.core.columns import Columns, column_list, row_name
from ecofit.core.flags import Flag
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.load.arguments import warn_of_logged_names
from ecofit.load.census.records import Floats, Ints
from ecofit.load.census.times import decimal_years, time_text
from ecofit.load.columns.community_layout import as_list, community_layout
from ecofit.load.columns.layout import COLUMNS, INDIVIDUALS, Layout
from ecofit.load.columns.roles import Reading, UndecidedError, separating
from ecofit.load.community.cells import Cells, arrange_cells, describe
from ecofit.load.community.flags import descriptor_flags, name_flags, spelling, unit_flags


class PlotRecord(NamedTuple):
    """One plot: ``abundance`` is time by species, for the species ever found there."""

    label: Hashable
    time: Floats
    species: list[Hashable]
    abundance: Floats


@dataclass(frozen=True, kw_only=True)
class CommunityTable:
    """A sample is one plot at one time. Samples are in order of plot and then time.

    Attributes
    ----------
    abundance
        Samples by species. A species that a sample does not list is zero.
    plots
        One row a plot, sorted. ``series`` is its label; several label columns follow it singly.
    sample_plot, sample_time
        Each sample's row in ``plots``, and its time: decimal years for dates, NaN without times.
    row_plot, row_time
        The plot of each row of the user's table, empty if plots ran across the columns; and a number
        that rows of one time share.
    notes
        Which columns were used, and what was merged or left out.
    """

    abundance: sparse.csr_array
    species: list[Hashable]
    plots: pd.DataFrame
    sample_plot: Ints
    sample_time: Floats
    time_unit: str | None
    row_plot: Ints
    row_time: Ints
    notes: tuple[str, ...]
    flags: tuple[Flag, ...]
    layout: Layout

    def by_plot(self) -> Iterator[PlotRecord]:
        """Every plot in turn. One that was never sampled has no rows."""
        starts = np.searchsorted(self.sample_plot, np.arange(len(self.plots) + 1))
        for label, start, end in zip(self.plots["series"], starts, starts[1:], strict=False):
            block = self.abundance[start:end]
            found = np.unique(block.indices)
            names = [self.species[position] for position in found]
            yield PlotRecord(label, self.sample_time[start:end], names, block[:, found].toarray())


def read_community(
    data: pd.DataFrame | Layout,
    *,
    exclude: Columns | None = None,
    repeats: str = "error",
    blanks: str = "error",
    **columns: Any,
) -> CommunityTable:
    """Read a long table, a list of individuals, or a matrix with species, times or plots across the top.

    Parameters
    ----------
    exclude
        Species to leave out, such as litter, or columns. A sample that holds nothing else still counts, as zeros.
    repeats
        ``"error"``, ``"sum"`` or ``"mean"``, for a species listed twice in a sample.
    blanks
        A wholly blank sample was not taken. A blank beside numbers is an ``"error"``, or is ``"zero"``,
        or is ``"missing"``, which drops its sample.
    columns
        The options of ``community_layout``, unless ``data`` is its result. Plot and time may be absent, and
        ``[]`` says that they are.
    """
    check_choice("way to treat repeats", repeats, ("error", "sum", "mean"))
    check_choice("way to treat blanks", blanks, ("error", "zero", "missing"))
    layout = data if isinstance(data, Layout) else community_layout(data, exclude=exclude, **columns)
    cells = arrange_cells(layout)
    places = _Places(layout, cells)
    blank = np.isnan(cells.abundance)
    wanted, notes = _wanted_species(layout, cells.species_names, exclude)
    counts = np.append(wanted, False)[cells.species]
    unnamed = _refuse_bad_cells(cells, counts, places)

    plot_order = _natural_order(cells.plots["series"].tolist())
    plot_rank = np.argsort(plot_order)
    time_code, times = (
        (np.zeros_like(cells.plot), np.array([np.nan]))
        if cells.times is None
        else np.unique(cells.times.values, return_inverse=True)[::-1]
    )
    keys, sample = np.unique(plot_rank[cells.plot] * times.size + time_code, return_inverse=True)
    taken, blank_notes = _samples_taken(sample, blank, counts, blanks, places)
    used = np.flatnonzero(taken[sample] & counts & ~blank)

    order = [position for position in _natural_order(cells.species_names) if wanted[position]]
    column = np.zeros(wanted.size, dtype=np.intp)
    column[order] = np.arange(len(order))
    position = (np.cumsum(taken) - 1)[sample[used]] * len(order) + column[cells.species[used]]
    position, values, repeat_notes = _merged(
        position, used, "sum" if layout.form == INDIVIDUALS else repeats, places
    )
    present = values > 0
    names = [cells.species_names[position] for position in order]
    sample_plot, sample_time = keys[taken] // times.size, times[keys[taken] % times.size]
    matrix = sparse.csr_array(
        (values[present], np.divmod(position[present], len(order))), shape=(taken.sum(), len(order))
    )
    flags = (*name_flags(names), *layout.flags, *unnamed, *unit_flags(layout.data) * bool(layout.values))
    if len(layout.values) == 1:
        warn_of_logged_names(layout.values, "undo it first")
    if columns.get("species") is None and cells.times is not None and layout.form == COLUMNS:
        flags += descriptor_flags(pd.DataFrame(matrix.toarray()), names, sample_plot, sample_time)
    return CommunityTable(
        abundance=matrix,
        species=names,
        plots=cells.plots.iloc[plot_order].reset_index(drop=True),
        sample_plot=sample_plot,
        sample_time=decimal_years(sample_time) if cells.times and cells.times.dated else sample_time,
        time_unit=cells.times.unit if cells.times else None,
        row_plot=plot_rank[cells.row_plot],
        row_time=time_code[cells.column == 0],
        notes=(describe(layout), *notes, *blank_notes, *repeat_notes * bool(layout.values)),
        flags=flags,
        layout=layout,
    )


@dataclass(frozen=True)
class _Places:
    """Words for where a cell lies."""

    layout: Layout
    cells: Cells

    def row(self, cell: int) -> str:
        return row_name(self.layout.data, self.cells.row[cell])

    def cell(self, cell: int) -> str:
        return f"column {str(self.layout.values[self.cells.column[cell]])!r}, {self.row(cell)}"

    def record(self, cell: int) -> str:
        cells = self.cells
        words = repr(str(cells.species_names[cells.species[cell]]))
        if len(cells.plots) > 1:
            words += f" in plot {str(cells.plots['series'].iloc[cells.plot[cell]])!r}"
        if cells.times is not None:
            words += f" at time {time_text(cells.times.values[cell], cells.times.dated)}"
        return words


def _refuse_bad_cells(cells: Cells, counts: np.ndarray, places: _Places) -> tuple[Flag, ...]:
    """Records of individuals often go unidentified, and are then left out with a flag."""
    if np.isnan(cells.abundance).all():
        raise InputError(f"Every abundance is blank. {describe(places.layout)} Check the columns.")
    for cell in np.flatnonzero((cells.abundance < 0) & counts)[:1]:
        raise InputError(
            f"In {places.cell(cell)}: abundance is negative ({cells.abundance[cell]:g}). If that marks a "
            "missing value, say so with --missing (missing= in read_table); if the values are logarithms, "
            "undo them; if the column holds no abundance, name the right ones with --abundance or --species."
        )
    unnamed = np.flatnonzero((cells.species < 0) & (cells.abundance > 0))
    for cell in (
        unnamed[:1] if places.layout.form != INDIVIDUALS and not places.layout.source.occurrences else ()
    ):
        raise InputError(f"In {places.row(cell)}: the species is missing. Fill it in, or remove the row.")
    if cells.times is not None:
        for cell in np.flatnonzero(np.isnan(cells.times.values) & ~np.isnan(cells.abundance))[:1]:
            raise InputError(f"In {places.row(cell)}: the time is missing. Fill it in, or remove the row.")
    message = f"Left out for naming no species: {counted(unnamed.size, 'row')}."
    return (Flag("unidentified_left_out", message),) * bool(unnamed.size)


def _wanted_species(
    layout: Layout, names: list[Hashable], exclude: Columns | None
) -> tuple[np.ndarray, list[str]]:
    spellings = np.array([spelling(name) for name in names], dtype=object)
    known = {*spellings, *map(spelling, layout.data.columns)}
    wanted = np.array([name not in layout.not_species for name in names], dtype=bool)
    for name in as_list(exclude):
        if spelling(name) not in known:
            raise InputError(f"There is no species {name!r} to exclude.{did_you_mean(name, names)}")
        wanted &= spellings != spelling(name)
    if not wanted.any():
        raise InputError("No species is left. Check the species column, and what is excluded.")
    left_out = [
        name for name, kept in zip(names, wanted, strict=True) if not kept and name not in layout.not_species
    ]
    return wanted, [f"Excluded: {column_list(left_out)}."] * bool(left_out)


def _samples_taken(
    sample: Ints, blank: np.ndarray, counts: np.ndarray, blanks: str, places: _Places
) -> tuple[np.ndarray, list[str]]:
    taken = np.bincount(sample, ~blank) > 0
    notes = [f"Wholly blank, so taken as not sampled: {counted((~taken).sum(), 'sample')}."] * (
        not taken.all()
    )
    doubtful = np.flatnonzero(blank & counts & taken[sample])
    if not doubtful.size:
        return taken, notes
    how_many = counted(doubtful.size, "blank cell")
    if blanks == "error":
        raise UndecidedError(
            f"In {places.cell(doubtful[0])}: the abundance is blank, though the sample has other values "
            f"({how_many} in all). If blank means absent, give --blanks zero; if it means not measured, "
            "--blanks missing leaves those samples out (blanks= in Python).",
            Reading("a blank means absent", {"blanks": "zero"}),
            Reading("a blank means not measured", {"blanks": "missing"}),
        )
    if blanks == "zero":
        return taken, [*notes, f"Read as zero: {how_many}."]
    spoiled = np.unique(sample[doubtful])
    taken[spoiled] = False
    if not taken.any():
        raise InputError("Every sample has a blank cell. If blank means absent, give --blanks zero.")
    return taken, [*notes, f"Left out for holding {how_many}: {counted(spoiled.size, 'sample')}."]


def _merged(position: Ints, used: Ints, repeats: str, places: _Places) -> tuple[Ints, Floats, list[str]]:
    distinct, first, which, times_listed = np.unique(
        position, return_index=True, return_inverse=True, return_counts=True
    )
    values = np.bincount(which, places.cells.abundance[used], minlength=distinct.size).astype(float)
    if distinct.size == position.size:
        return distinct, values, []
    how_many = counted(position.size - distinct.size, "repeated value")
    if repeats == "error":
        again = int(np.argmax(first[which] != np.arange(position.size)))
        layout = places.layout
        apart = separating(layout.data, layout.by + layout.time + layout.species, layout.values)
        differ = f" They differ in {column_list(apart)}." * bool(apart)
        raise UndecidedError(
            f"{places.record(used[again])} is listed twice, in {places.row(used[first[which[again]]])} and "
            f"{places.row(used[again])} ({how_many} in all).{differ} If these are different plots, times or species, "
            "name the columns with --plot, --time or --species. Otherwise combine them with --repeats sum "
            f"or --repeats mean (repeats= in Python). As read: {describe(layout)}",
            *[Reading("these are different plots", {"plot": layout.by + apart})] * bool(apart),
            Reading("such rows are parts of one sample", {"repeats": "sum"}),
        )
    if repeats == "sum":
        return distinct, values, [f"Summed: {how_many}."]
    return distinct, values / times_listed, [f"Averaged over the rows that list the species: {how_many}."]


def _natural_order(labels: list[Hashable]) -> list[int]:
    """Positions that sort labels with 2 before 10, so that no result depends on the order of rows."""
    keys = [(re.sub(r"\d+", lambda run: run[0].zfill(20), str(label)), str(label)) for label in labels]
    return sorted(range(len(labels)), key=keys.__getitem__)
