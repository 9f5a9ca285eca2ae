"""Sorting, checking and merging the rows of each series."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.checks import check_choice
from ecofit.core.columns import column_list
from ecofit.errors import InputError
from ecofit.load.arguments import SAY_IT_IS_LOGGED, warn_of_logged_names
from ecofit.load.census.long_table import LongTable
from ecofit.load.census.records import Censuses, Floats, Ints
from ecofit.load.census.seasons import SEVERAL_VISITS, visits_a_season
from ecofit.load.census.steps import DAYS_IN, Steps, find_steps, given_step, step_texts
from ecofit.load.census.times import decimal_years, time_text
from ecofit.load.columns.roles import Reading
from ecofit.load.warn import warn

LOG_BASES = {"ln": np.e, "log10": 10.0, "log2": 2.0}
MAX_GAP_STEPS = 10_000
_SUSPECT_GAP_STEPS = 80
# With more in a season than this, growth between them may well be what is wanted.
_FEW_VISITS = 6


def assemble(
    table: LongTable, *, step: float | str | None, repeats: str, logged: str | None, whole_steps: bool
) -> Censuses:
    check_choice("way to treat repeats", repeats, ("error", "sum", "mean"))
    length = given_step(step, table.times.unit, table.times.dated)
    rows = _Rows(table, _unlogged(table, logged))
    count = len(table.labels)
    if repeats == "sum":
        _spread_missing(rows)
    n_missing = np.bincount(rows.codes[np.isnan(rows.abundance)], minlength=count)
    rows.keep(~np.isnan(rows.abundance))
    rows.problems[np.bincount(rows.codes, minlength=count) == 0] = "Every value is missing. Check the column."
    _refuse_bad_values(rows)
    rows.sort()
    n_merged = _settle_repeats(rows, repeats)
    if step is None:
        _refuse_seasons(rows)
    steps = find_steps(
        rows.time, rows.offsets(), dated=table.times.dated, step=length, whole_steps=whole_steps
    )
    texts = step_texts(steps.length, table.times.unit, table.times.dated)
    _refuse_bad_gaps(rows, steps, texts, whole_steps)
    about = {
        "step": steps.length / (DAYS_IN["year"] if table.times.dated else 1),
        "step_text": texts,
        "n_missing": n_missing,
        "n_merged": n_merged,
        "uneven": steps.uneven,
        "problem": rows.problems,
    }
    return Censuses(
        labels=table.labels,
        about=pd.DataFrame(about),
        offsets=rows.offsets(),
        time=decimal_years(rows.time) if table.times.dated else rows.time,
        abundance=rows.abundance,
        gap=rows.gap,
        standard_error=rows.standard_error,
        time_unit=table.times.unit,
        notes=(
            *table.notes,
            *rows.notes,
            *[f"Values were read as {logged} of abundance."] * (logged is not None),
        ),
    )


class _Rows:
    """The rows still in play, and the first problem met in each series."""

    def __init__(self, table: LongTable, abundance: Floats) -> None:
        self.table = table
        self.codes, self.source_row = table.codes, table.source_row
        self.time, self.abundance, self.standard_error = table.times.values, abundance, table.standard_error
        self.gap = np.empty(0)
        self.notes: list[str] = []
        self.problems = np.full(len(table.labels), "", dtype=object)

    def keep(self, which: NDArray[np.bool_] | Ints) -> None:
        if which.dtype == bool and which.all():
            return
        self.codes, self.source_row = self.codes[which], self.source_row[which]
        self.time, self.abundance = self.time[which], self.abundance[which]
        self.gap = self.gap[which] if self.gap.size else self.gap
        if self.standard_error is not None:
            self.standard_error = self.standard_error[which]

    def refuse(self, bad: NDArray[np.bool_], explain: Callable[[int], str]) -> None:
        """Give up on each series that has a bad row."""
        if bad.any():
            series, first = np.unique(self.codes[bad], return_index=True)
            self.problems[series] = [explain(row) for row in np.flatnonzero(bad)[first]]
            self.keep(~np.isin(self.codes, series))

    def sort(self) -> None:
        later_series = np.diff(self.codes)
        if (later_series < 0).any() or (np.diff(self.time)[later_series == 0] < 0).any():
            self.keep(np.lexsort((self.time, self.codes)))

    def offsets(self) -> Ints:
        return np.searchsorted(self.codes, np.arange(self.problems.size + 1))

    def place(self, row: int) -> str:
        labels = self.table.row_labels
        return f"{'line' if labels.name == 'line' else 'row'} {labels[self.source_row[row]]}"

    def when(self, row: int) -> str:
        return time_text(self.time[row], self.table.times.dated)


def _unlogged(table: LongTable, logged: str | None) -> Floats:
    if logged is None:
        warn_of_logged_names(table.abundance_names, SAY_IT_IS_LOGGED)
        for row in table.source_row[np.isinf(table.abundance)][:1]:
            raise InputError(
                f"In {table.row_labels.name or 'row'} {table.row_labels[row]}: -Inf is not a finite number. If the "
                f"values are logarithms, {SAY_IT_IS_LOGGED}."
            )
        return table.abundance
    base = LOG_BASES[check_choice("logged", logged, LOG_BASES)]
    if table.standard_error is not None:
        raise InputError("Standard errors must go with abundance as counted. Undo the logarithm first.")
    limit = 690 / np.log(base)
    counts = np.where(np.abs(table.abundance) > limit, np.inf, base ** table.abundance.clip(-limit, limit))
    return np.where(np.isneginf(table.abundance), 0, counts)


def _spread_missing(rows: _Rows) -> None:
    """A sum that lacks one of its parts would pass for a fall in numbers, so it is missing too."""
    missing = np.isnan(rows.abundance)
    if missing.any():
        censuses = pd.MultiIndex.from_arrays([rows.codes, rows.time])
        partial = censuses.isin(censuses[missing]) & ~missing & ~np.isnan(rows.time)
        if partial.any():
            row = int(partial.argmax())
            warn(
                f"Where one of the counts to be summed is missing, as at time {rows.when(row)} ({rows.place(row)}), "
                "the sum is missing too. Write 0 for none seen, or remove the empty row."
            )
            rows.abundance = np.where(partial, np.nan, rows.abundance)


def _refuse_bad_values(rows: _Rows) -> None:
    rows.refuse(
        np.isnan(rows.time),
        lambda row: f"The count in {rows.place(row)} has no time. Fill it in, or remove the row.",
    )
    rows.refuse(
        rows.abundance < 0,
        lambda row: (
            f"Abundance is negative ({rows.abundance[row]:g}) at time {rows.when(row)}, {rows.place(row)}. If "
            "the values are logarithms, say so with --logged ln or --logged log10 (logged= in Python); if it "
            "marks a missing value, use --missing."
        ),
    )
    rows.refuse(
        np.isinf(rows.abundance),
        lambda row: (
            f"The value in {rows.place(row)} is too far from 0 to be a logarithm. Leave out --logged."
        ),
    )
    if rows.standard_error is not None:
        rows.refuse(
            ~(rows.standard_error >= 0),
            lambda row: (
                f"The standard error in {rows.place(row)} is missing or negative. Give one for each count."
            ),
        )


def _settle_repeats(rows: _Rows, repeats: str) -> Ints:
    repeated = np.zeros(rows.time.size, dtype=bool)
    repeated[1:] = (np.diff(rows.time) == 0) & (np.diff(rows.codes) == 0)
    merged = np.bincount(rows.codes[repeated & (repeats != "error")], minlength=rows.problems.size)
    apart = rows.table.separators() if repeated.any() else []
    if repeats == "error":
        advice = (
            "Combine them with --repeats sum or --repeats mean (repeats= in Python), or tell different "
            "populations apart with --by (series= in Python)."
        )
        if apart and rows.table.layout:
            advice = (
                f"They differ in {column_list(apart)}. To keep them apart, give "
                f"{Reading('', {'by': rows.table.layout.by + apart}).flags()} (series= in Python). Only if they are "
                "visits to one population or parts of it, combine them with --repeats mean or sum (repeats=)."
            )
        rows.refuse(
            repeated,
            lambda row: (
                f"Time {rows.when(row)} has more than one count ({rows.place(row - 1)} and {rows.place(row)}). {advice}"
            ),
        )
    elif repeated.any():
        rows.notes += [f"The rows that were combined differ in {column_list(apart)}."] * bool(apart)
        starts = np.flatnonzero(~repeated)
        divisor = np.diff(starts, append=repeated.size) if repeats == "mean" else 1
        abundance = np.add.reduceat(rows.abundance, starts) / divisor
        errors = rows.standard_error
        rows.keep(starts)
        rows.abundance = abundance
        rows.standard_error = (
            None if errors is None else np.sqrt(np.add.reduceat(errors**2, starts)) / divisor
        )
    return merged


def _refuse_seasons(rows: _Rows) -> None:
    """The commonest interval would be that between visits, and every change from year to year would be lost."""
    visits = visits_a_season(rows.time, rows.offsets(), rows.table.times)
    if (visits > _FEW_VISITS).any():
        warn(SEVERAL_VISITS)
    rows.refuse(((visits > 0) & (visits <= _FEW_VISITS))[rows.codes], lambda _: SEVERAL_VISITS)


def _jump(rows: _Rows, row: int) -> str:
    return f"Time jumps from {rows.when(row - 1)} ({rows.place(row - 1)}) to {rows.when(row)} ({rows.place(row)})"


def _refuse_bad_gaps(rows: _Rows, steps: Steps, texts: NDArray[np.object_], whole_steps: bool) -> None:
    rows.gap = steps.gap
    rows.refuse(
        rows.gap > MAX_GAP_STEPS,
        lambda row: (
            f"{_jump(rows, row)}, a span beyond the limit of {MAX_GAP_STEPS:,} steps. Check both for a typing error."
        ),
    )
    if (far := np.flatnonzero(rows.gap > _SUSPECT_GAP_STEPS)).size and rows.table.times.unit == "year":
        years = (rows.time[far] - rows.time[far - 1]) / (DAYS_IN["year"] if rows.table.times.dated else 1)
        for row in far[years > _SUSPECT_GAP_STEPS][:1]:
            warn(f"{_jump(rows, row)}. Check both for a typing error.")
    if whole_steps:
        rows.refuse(
            np.abs(rows.gap - np.rint(rows.gap)) > 1e-9,
            lambda row: (
                f"From {rows.when(row - 1)} to {rows.when(row)} is no whole number of steps of "
                f"{texts[rows.codes[row]]}. Give a shorter step with --step (step= in Python)."
            ),
        )
