"""From files, tables and arrays to growth curves. Every function of curves comes in by here."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice
from ecofit.core.columns import Columns, column_list, find_columns, group_rows, row_name
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.load.arguments import SAY_IT_IS_LOGGED, means_every_column, unless_default, warn_of_logged_names
from ecofit.load.census.assembly import LOG_BASES
from ecofit.load.columns.roles import likely_time, undecided, warn_of_lookalike_labels
from ecofit.load.curves.arrangement import group_codes, naming_columns, value_columns
from ecofit.load.curves.as_table import as_table
from ecofit.load.curves.instrument_values import column_readings
from ecofit.load.curves.labels import check_replicates, curve_labels, titles
from ecofit.load.curves.plate_map import find_blanks, read_layout, with_layout
from ecofit.load.curves.records import Curves
from ecofit.load.curves.times import curve_times, since_start, time_columns, with_date
from ecofit.load.curves.wells import plate_positions, some


def read_curves(
    data: Any,
    time: Any = None,
    *,
    abundance: Columns | None = None,
    series: Columns | None = None,
    layout: Any = None,
    blanks: Any = None,
    keep: Columns = (),
    logged: str | None = None,
    single: bool = False,
) -> Curves:
    """Curves from a file, an ``Export``, a wide or long table, or values with their times.

    Columns left as ``None`` are found where the table leaves no doubt. ``abundance`` also chooses among the blocks
    of an export. ``keep`` names further columns that describe a curve, unless the layout has them. With
    ``single``, the curves other than blanks must be replicates of one culture. ``Curves`` are passed through.
    """
    if isinstance(data, Curves):
        return data
    told_which = abundance is not None
    data, time, abundance, series, value_name, contents, notes = as_table(data, time, abundance, series)
    series, abundance, time = unless_default(data, series=series, abundance=abundance, time=time).values()
    clock = find_columns(data, time) or _find_time(data)
    layouts = [] if layout is None else [read_layout(layout)]
    if layouts:
        asked: Any = keep if isinstance(keep, list | tuple) else [keep]
        keep = [name for name in asked if name in data.columns and name not in layouts[0].columns]
    given, kept = find_columns(data, series), find_columns(data, keep)
    times = curve_times(data, clock)
    every = means_every_column(abundance)
    columns = [] if every else find_columns(data, abundance)
    if set(columns) & {*clock, *given} or set(clock) & set(given):
        raise InputError("Series, time and abundance must each have a column of their own.")
    vouched = bool(columns) or (every and told_which)
    columns = columns or value_columns(data, clock + given + kept, times.values, every=every)
    wide = len(columns) > 1
    values = _unlogged(column_readings(data, columns), columns, logged)
    if wide and (end := _end_of_run(times.values, values)) < len(data):
        notes.append(f"Left out as empty, from {row_name(data, end)} on: {counted(len(data) - end, 'time')}.")
        data, values, times = data.iloc[:end], values[:end], times._replace(values=times.values[:end])
    if (untimed := np.isnan(times.values) & ~np.isnan(values).all(axis=1)).any():
        raise InputError(
            f"The reading in {row_name(data, untimed.argmax())} has no time. Fill it in, or remove it."
        )
    if not (timed := ~np.isnan(times.values)).all():
        data, values, times = data[timed], values[timed], times._replace(values=times.values[timed])
    if np.isnan(values).all():
        raise InputError(f"Every value of {column_list(columns)} is missing. Check the data.")

    by = naming_columns(data, given, clock + columns, times.values, single=single)
    warn_of_lookalike_labels(data, by)
    groups = group_codes(data, by)
    # A blank may lack a concentration throughout, but a stray gap in a label would split its curve.
    if given or np.bincount(groups).min() < 3:
        group_rows(data, by)  # type: ignore[arg-type]
    moments, remarks = since_start(data, times, groups, in_order=wide)
    notes += remarks
    if times.form == "clock" and re.fullmatch(r"\d+:\d\d", last := str(data[clock[0]].iloc[-1])):
        notes.append(f"Times such as {last} were read as hours and minutes.")
    labels, names = curve_labels(data, groups, by, kept, columns)
    unused = list(data.columns.difference([*clock, *columns, *by, *kept], sort=False))
    notes.insert(
        0,
        f"Time is {column_list(clock)}; "
        + (f"each of {len(columns):,} columns is a curve" if wide else f"abundance is {column_list(columns)}")
        + f"; curves are told apart by {column_list(by)}" * bool(by)
        + f". Not used: {column_list(unused)}" * bool(unused)
        + ".",
    )
    notes += [f"Values were read as {logged} of abundance."] * (logged is not None)

    order = np.lexsort((moments, groups))
    if repeats := int(((np.diff(moments[order]) == 0) & (np.diff(groups[order]) == 0)).sum()):
        if names[-1] == "well" and wide:
            again = pd.MultiIndex.from_arrays([groups, moments]).duplicated().argmax()
            raise InputError(
                f"The time in {row_name(data, again)} has occurred before. If another plate or read starts there, "
                "give it a heading of its own, or add a column that names the plates."
            )
        notes.append(
            f"Taken as replicates, since they repeat a time in their curve: {counted(repeats, 'row')}."
        )
    flat = values[order].T.ravel()
    curve = (groups[order] + (groups.max() + 1) * np.arange(len(columns))[:, None]).ravel()
    good = np.isfinite(flat)
    read, overflow, missing = (
        np.bincount(curve[which], minlength=len(labels)) for which in (good, flat == np.inf, np.isnan(flat))
    )
    if wide and (unread := read + overflow == 0).any():
        notes.append(f"Left out, having no readings: {some(titles(labels[unread], names))}.")
        labels, read, overflow, missing = (part[~unread] for part in (labels, read, overflow, missing))
        labels = labels.reset_index(drop=True)
    for count, why in ((overflow, "beyond the instrument's range"), (missing, "missing")):
        if count.any():
            where = f", in {some(titles(labels[count > 0], names))}" * (len(labels) > 1)
            notes.append(f"Left out as {why}: {counted(int(count.sum()), 'reading')}{where}.")
    layouts += [read_layout(contents).rename(columns={"treatment": "content"})] if contents else []
    for table in layouts:
        labels, remarks = with_layout(labels, names, table)
        notes += remarks
    is_blank = find_blanks(labels, blanks)
    if is_blank.all():
        raise InputError("Every curve is named as a blank. Check the layout and the names of the blanks.")
    notes += [f"Taken as blanks: {some(titles(labels[is_blank], names))}."] if is_blank.any() else []
    if single:
        trusted = [str(name) for name in given] + [names[-1], "content"] * (wide and vouched)
        check_replicates(labels[~is_blank], names, trusted, wide=wide)
    rows = np.tile(order, len(columns))[good]
    places = (plate_positions(labels[name]) for name in names if len(labels) > 1 or name == "well")
    return Curves(
        starts=np.concatenate([[0], np.cumsum(read)]),
        time=moments[rows],
        value=flat[good],
        labels=labels,
        names=tuple(names),
        is_blank=is_blank,
        position=next((found for found in places if found is not None), None),
        overflow=overflow,
        missing=missing,
        time_unit=times.unit,
        value_name=value_name or ("value" if wide else str(columns[0])),
        notes=tuple(notes),
    )


def _find_time(table: pd.DataFrame) -> list[Hashable]:
    found = time_columns(table) or likely_time(table)
    if len(found) != 1:
        raise undecided("time", found, table)
    return with_date(table, found[0])


def _unlogged(values: np.ndarray, columns: list[Hashable], logged: str | None) -> np.ndarray:
    if logged is None:
        warn_of_logged_names(columns, SAY_IT_IS_LOGGED)
        if (values == -np.inf).any():
            raise InputError(
                f"A reading is minus infinity. If the values are logarithms, {SAY_IT_IS_LOGGED}."
            )
        return values
    logs = values * np.log(LOG_BASES[check_choice("logged", logged, LOG_BASES)])
    if (far := np.isfinite(logs) & (np.abs(logs) > 690)).any():
        raise InputError(
            f"The value {values[far][0]:g} is too far from 0 to be a logarithm. Leave out --logged."
        )
    return np.asarray(LOG_BASES[logged] ** values)


def _end_of_run(time: np.ndarray, values: np.ndarray) -> int:
    """A run that was stopped early is filled up with empty rows, or with zeros at time 0."""
    unused = np.isnan(values).all(axis=1) | ((time == 0) & (np.nan_to_num(values) == 0).all(axis=1))
    return len(time) - int(np.argmin(unused[::-1]))
