"""From files, tables and arrays to growth curves. Every function of curves comes in by here."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, did_you_mean
from ecofit.core.columns import (
    Columns,
    as_series,
    check_table,
    column_list,
    find_columns,
    group_rows,
    numeric_column,
    row_name,
)
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.load.census.assembly import LOG_BASES
from ecofit.load.column_roles import is_time_index, undecided, warn_of_lookalike_labels
from ecofit.load.curves import names as kinds
from ecofit.load.curves.arrangement import group_codes, naming_columns, value_columns
from ecofit.load.curves.cells import frame_rows
from ecofit.load.curves.export import Export, find_export, load_readings
from ecofit.load.curves.layout import find_blanks, read_layout, with_layout
from ecofit.load.curves.names import is_like, is_well, some
from ecofit.load.curves.records import Curves
from ecofit.load.curves.times import check_no_midnight, curve_times, past_midnight, time_columns, with_date
from ecofit.load.curves.values import column_readings
from ecofit.load.table.dates import elapsed_hours
from ecofit.load.table.given import (
    SAY_IT_IS_LOGGED,
    TableColumn,
    check_pairing,
    warn_of_logged_names,
    with_index_columns,
)
from ecofit.load.table.options import check_options

_MOST_UNNAMED_REPLICATES = 6
_FIT_EACH = "Fit each curve on its own, with the function whose name ends in _many"


def read_curves(
    data: Any,
    time: Any = None,
    *,
    abundance: Columns | None = None,
    series: Columns | None = None,
    layout: Any = None,
    blanks: Any = None,
    keep: Columns = (),
    covariates: Sequence[str] = (),
    logged: str | None = None,
    single: bool = False,
) -> Curves:
    """Curves from a file, an ``Export``, a wide or long table, or values with their times.

    Columns left as ``None`` are found where the table leaves no doubt. ``abundance`` also chooses among the
    blocks of an export. ``keep`` names further columns that describe a curve. With ``single``, the curves
    other than blanks must be replicates of one culture. ``Curves`` are passed through.
    """
    if isinstance(data, Curves):
        return data
    if isinstance(data, TableColumn):
        data, abundance = data
    if isinstance(data, str | os.PathLike | io.IOBase):
        data = load_readings(data, check_options())
    elif time is not None and not _are_names(time, data):
        data, time, abundance = _from_values(data, time, abundance)
    elif not isinstance(data, pd.DataFrame | Export):
        data, time, abundance = _from_values(data, _index_as_time(data), abundance)
    if isinstance(data, pd.DataFrame):
        data = _as_export(check_table(data), time) or with_index_columns(data)
    notes: list[str] = []
    value_name, layouts = None, [] if layout is None else [read_layout(layout)]
    if isinstance(data, Export):
        notes += data.notes
        layouts += (
            [read_layout(data.contents).rename(columns={"treatment": "content"})] if data.contents else []
        )
        data, value_name, abundance, series = _chosen_blocks(data, abundance, series)
    elif time is None and not time_columns(data):
        data, series = _with_time_column(data, series)

    series, abundance, time = (
        None if isinstance(name, str) and name == role and name not in data.columns else name
        for role, name in (("series", series), ("abundance", abundance), ("time", time))
    )
    clock = find_columns(data, time) or _find_time(data)
    given, kept, extra = (find_columns(data, names) for names in (series, keep, list(covariates)))
    times = curve_times(data, clock)
    every = isinstance(abundance, str | list | tuple) and list(abundance) == ["*"]
    columns = [] if every else find_columns(data, abundance)
    if set(columns) & {*clock, *given} or set(clock) & set(given):
        raise InputError("Series, time and abundance must each have a column of their own.")
    chosen = bool(columns)
    columns = columns or value_columns(data, clock + given + kept + extra, times.values, every=every)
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

    by = naming_columns(data, given, clock + columns + extra * (not wide), times.values, single=single)
    warn_of_lookalike_labels(data, by)
    groups = group_rows(data, by)[0] if given else group_codes(data, by)  # type: ignore[arg-type]
    moments = times.values
    if times.form == "date":
        moments = moments - pd.Series(moments).groupby(groups).transform("min").to_numpy()
        notes.append(f"Time is in {times.unit} since each curve's first date.")
    elif times.form == "clock" and (days := past_midnight(moments, groups)).any():
        check_no_midnight(data, days * (not wide))
        moments = moments + 24 * days
        notes.append(
            f"The clock starts again in {row_name(data, days.argmax())}, which was taken as the next day."
        )
    elif times.form == "clock" and re.fullmatch(r"\d+:\d\d", str(data[clock[0]].iloc[-1])):
        notes.append(f"Times such as {data[clock[0]].iloc[-1]} were read as hours and minutes.")
    labels, names = _labels(data, groups, by, kept, columns)
    unused = [name for name in data.columns.difference([*clock, *columns, *by, *kept, *extra], sort=False)]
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
        notes.append(f"Left out, having no readings: {some(_titles(labels[unread], names))}.")
        labels, read, overflow, missing = (part[~unread] for part in (labels, read, overflow, missing))
        labels = labels.reset_index(drop=True)
    for count, why in ((overflow, "beyond the instrument's range"), (missing, "missing")):
        if count.any():
            where = f", in {some(_titles(labels[count > 0], names))}" * (len(labels) > 1)
            notes.append(f"Left out as {why}: {counted(int(count.sum()), 'reading')}{where}.")
    for table in layouts:
        labels, remarks = with_layout(labels, names, table)
        notes += remarks
    is_blank = find_blanks(labels, blanks)
    if is_blank.all():
        raise InputError("Every curve is named as a blank. Check the layout and the names of the blanks.")
    notes += [f"Taken as blanks: {some(_titles(labels[is_blank], names))}."] if is_blank.any() else []
    if single:
        trusted = [str(name) for name in given] + names[-1:] * (wide and (chosen or every))
        _check_replicates(labels[~is_blank], names, trusted, wide=wide, described=layout is not None)
    rows = np.tile(order, len(columns))[good]
    places = (kinds.plate_positions(labels[name]) for name in names if len(labels) > 1 or name == "well")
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
        covariates={name: _covariate(data, name, rows) for name in covariates},
        time_unit=times.unit,
        value_name=value_name or ("value" if wide else str(columns[0])),
        notes=tuple(notes),
    )


def _are_names(time: Any, data: Any) -> bool:
    if not isinstance(data, pd.DataFrame | Export):
        return False
    several = isinstance(time, list | tuple) and all(isinstance(name, str) for name in time)
    return np.isscalar(time) or (several and not any(name[:1].isdigit() for name in time))


def _index_as_time(data: Any) -> pd.Index:
    if isinstance(data, pd.Series) and (is_time_index(data.index) or is_like(data.index.name, kinds.TIME)):
        return data.index
    if isinstance(data, pd.Series) and data.index.dtype.kind in "fm":
        return data.index
    raise InputError("A curve needs the time of each reading. Pass the times as the second argument.")


def _from_values(data: Any, time: Any, abundance: Any) -> tuple[pd.DataFrame, Hashable, Any]:
    times = as_series(time, "time")
    if not isinstance(data, pd.DataFrame):
        grid = np.ndim(data) == 2 if isinstance(data, np.ndarray) else False
        if isinstance(data, pd.Series) and len(data) == len(times):
            check_pairing(data, time, "abundance and time")
        values = (
            pd.DataFrame(data).rename(columns=lambda place: place + 1)
            if grid
            else as_series(data, "abundance")
        )
        data = (
            values if grid else values.to_frame(values.name if isinstance(values.name, str) else "abundance")
        )
    if len(check_table(data)) != len(times):
        raise InputError(
            f"There are {len(data):,} rows of abundance but {len(times):,} times. Give one row a time, and one "
            "column a curve."
        )
    name = times.name if isinstance(times.name, str) else "time"
    table = data.assign(**{name: times.array})
    return table, name, abundance or (list(data.columns) if data.shape[1] == 1 else "*")


def _as_export(table: pd.DataFrame, time: Any) -> Export | None:
    """A frame may hold an export whole, with its preamble or its results."""
    found = [] if time is not None else time_columns(table)
    if time is not None or (found and (table[found[0]].dtypes.kind != "O" or not any(map(is_well, table)))):
        return None
    return find_export(frame_rows(table), check_options())


def _chosen_blocks(export: Export, abundance: Any, series: Any) -> tuple[pd.DataFrame, str, Any, Any]:
    """The table and what it measures, then what is left of ``abundance``, and the series."""
    titles = {title.casefold(): title for title in export.blocks}
    asked = [] if abundance is None else [abundance] if np.isscalar(abundance) else list(abundance)
    chosen = [titles[str(name).casefold()] for name in asked if str(name).casefold() in titles]
    rest = [name for name in asked if str(name).casefold() not in titles and name != "abundance"]
    if not chosen and len(titles) > 1:
        hint = did_you_mean(rest[0], export.blocks) if rest else ""
        raise InputError(
            f"The export holds {len(titles)} blocks of readings: {column_list(export.blocks)}.{hint} Choose with "
            "--abundance (abundance= in Python)."
        )
    chosen = chosen or list(export.blocks)
    if len(chosen) == 1:
        return export.blocks[chosen[0]], chosen[0], rest or None, series
    table = pd.concat([export.blocks[title].assign(block=title) for title in chosen])
    return table, "value", rest or None, series or "block"


def _with_time_column(table: pd.DataFrame, series: Any) -> tuple[pd.DataFrame, Any]:
    """The table in long form, if its times are in the index or run across the top."""
    index = table.index
    if is_time_index(index) or is_like(index.name, kinds.TIME) or index.dtype.kind in "fm":
        return table.reset_index(names=index.name or "time"), series
    texts = {name: re.sub(r"^[XxTt]_?(?=\d)", "", str(name)) for name in table.columns}
    across = [
        name
        for name, text in texts.items()
        if re.fullmatch(r"\d+(\.\d+)?", text) or elapsed_hours(text) is not None
    ]
    if len(across) < 3 or (index.dtype.kind != "O" and len(across) == table.shape[1]):
        return table, series
    table = table.reset_index(names=index.name or "series") if index.dtype.kind == "O" else table
    about = table.drop(columns=across)
    by = find_columns(about, series) or list(about.columns)
    if about.duplicated(by).any():
        about, by = about.assign(replicate=about.groupby(by, dropna=False).cumcount() + 1), [*by, "replicate"]
    long = about.iloc[np.repeat(np.arange(len(table)), len(across))]
    times = np.tile([texts[name] for name in across], len(table))
    return long.assign(time=times, value=column_readings(table, across).ravel()), by


def _find_time(table: pd.DataFrame) -> list[Hashable]:
    found = time_columns(table)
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


def _labels(
    table: pd.DataFrame, groups: np.ndarray, by: list[Hashable], kept: list[Hashable], columns: list[Hashable]
) -> tuple[pd.DataFrame, list[str]]:
    """One row a curve, column after column of readings, and the names that identify a curve."""
    kept = [name for name in kept if name not in by]
    for name in kept:
        if table[name].groupby(groups).nunique().max() > 1:
            raise InputError(
                f"{str(name)!r} changes within a curve, so it describes none. Add it to the series."
            )
    labels = (
        table[by + kept].groupby(groups).first().rename(columns=str) if by + kept else pd.DataFrame(index=[0])
    )
    labels = labels.iloc[np.tile(np.arange(len(labels)), len(columns))].reset_index(drop=True)
    labels.attrs, names = {}, [str(name) for name in by]
    if len(columns) > 1 or not by:
        wells = any(map(is_well, columns)) and not kinds.are_replicates(columns)
        own = "well" if wells else "series"
        names.append("column" if own in labels else own)
        labels.insert(len(by), names[-1], np.repeat([str(name) for name in columns], groups.max() + 1))
    return labels, names


def _titles(labels: pd.DataFrame, names: list[str]) -> list[str]:
    return [" / ".join(map(str, row)) for row in labels[names].itertuples(index=False)]


def _check_replicates(
    labels: pd.DataFrame, names: list[str], trusted: list[str], *, wide: bool, described: bool
) -> None:
    """``trusted`` are the columns that the user named, and ``described`` says that there is a layout."""
    varying = [name for name in labels if name not in trusted and labels[name].nunique(dropna=False) > 1]
    own = names[-1] if wide else None
    for name in varying:
        if name not in (own, "content") and not is_like(name, kinds.REPLICATE):
            raise InputError(
                f"Column {name!r} separates treatments ({some(labels[name].unique()[:6])}), which one curve cannot "
                f"describe. {_FIT_EACH}, or select the rows of one treatment."
            )
    for name in [] if described else [name for name in varying if name in names]:
        curves = list(labels[name].unique())
        few = len(curves) <= _MOST_UNNAMED_REPLICATES and all(map(is_well, curves))
        plate = all(map(is_well, curves)) or len(curves) > 24
        if not (few or (kinds.are_replicates(curves) and len(curves) <= 24) or not (name == own or plate)):
            remedy = "abundance" if name == own else "series"
            raise InputError(
                f"There are {len(curves):,} curves ({some(curves[:4])}, ...), and nothing says that they are "
                f"replicates. {_FIT_EACH}, or name the replicates with --{remedy} ({remedy}= in Python)."
            )


def _covariate(table: pd.DataFrame, name: str, rows: np.ndarray) -> np.ndarray:
    values = numeric_column(table, name)[rows]
    if np.isnan(values).any():
        row = rows[np.isnan(values).argmax()]
        raise InputError(f"In column {name!r}, {row_name(table, row)}: the value is missing. Fill it in.")
    return values
