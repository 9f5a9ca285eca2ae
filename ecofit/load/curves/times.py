"""The time of each reading."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.columns import column_list, columns_named, get_column, numeric_values, row_name
from ecofit.errors import InputError
from ecofit.load.census.times import elapsed_column, read_times
from ecofit.load.columns.names import DATE_NAMES, ELAPSED, is_like, unit_in
from ecofit.load.columns.roles import usual_time


class CurveTimes(NamedTuple):
    """``form`` is "number", "clock" for elapsed time, or "date", whose values count from 1970."""

    values: np.ndarray
    unit: str | None
    form: str


def time_columns(table: pd.DataFrame) -> list[Hashable]:
    """Columns that could hold the time. Beside a time of day, a column of numbers has the better claim."""
    named = [name for name in table.columns if is_like(name, ELAPSED)]
    # A day that merely numbers the experiments has fewer values than the time within it.
    finest = max((table[name].nunique() for name in named), default=0)
    named = [name for name in named if 2 * table[name].nunique() > finest]
    numbers = [name for name in named if table[name].dtype.kind in "iuf"]
    # A day and a clock could be one time, or the clock could run afresh each day.
    days = len(numbers) == 1 and unit_in(numbers[0]) == "days" and table[numbers[0]].duplicated().any()
    return named if days else numbers or named or usual_time(table)


def with_date(table: pd.DataFrame, time: Hashable) -> list[Hashable]:
    """A time of day needs its date."""
    dates = [name for name in columns_named(table, DATE_NAMES) if name != time and table[name].nunique() > 1]
    hours = elapsed_column(table[time]) if dates else None
    return [dates[0], time] if hours is not None and np.nanmax(hours) < 24 else [time]


def curve_times(table: pd.DataFrame, names: list[Hashable]) -> CurveTimes:
    columns, what = [get_column(table, name) for name in names], f"column {column_list(names)}"
    hours = elapsed_column(columns[-1])
    if len(columns) == 1 and hours is not None:
        return CurveTimes(hours, "hours", "clock")
    # Seconds since the start can look like dates or years, so only a date's own column is taken for one.
    if len(columns) == 1 and columns[0].dtype.kind in "iuf" and not columns_named(table[names], DATE_NAMES):
        return CurveTimes(numeric_values(columns[0], what), unit_in(names[0]), "number")
    times = read_times(columns if hours is None else columns[:-1], what)
    if not times.dated and hours is not None and unit_in(names[0]) == "days":
        return CurveTimes(24 * times.values + hours, "hours", "number")
    if not times.dated and hours is not None:
        raise InputError(
            f"A time of day needs a date, which {str(names[0])!r} is not. Give one column of time."
        )
    if not times.dated:
        return CurveTimes(times.values, unit_in(names[0]) or unit_in(times.unit), "number")
    days = times.values if hours is None else times.values + hours / 24
    return (
        CurveTimes(24 * days, "hours", "date") if (days % 1 > 0).any() else CurveTimes(days, "days", "date")
    )


def since_start(
    table: pd.DataFrame, times: CurveTimes, groups: np.ndarray, *, in_order: bool
) -> tuple[np.ndarray, list[str]]:
    """Each row's time, and notes. ``in_order`` says that an instrument wrote the rows, one after another."""
    moments = pd.Series(times.values)
    if times.form == "date":
        elapsed = moments - moments.groupby(groups).transform("min")
        return elapsed.to_numpy(), [f"Time is in {times.unit} since each curve's first date."]
    if times.form == "number":
        return times.values, []
    first = moments.min()
    notes = [f"Time is in hours from 0:00, and the first reading is at {first:.3g} hours."] * bool(first >= 1)
    steps = moments.groupby(groups).diff()
    back = steps < 0
    midnight = (steps[back] < -12).all()
    noon = moments.max() < 13 and moments[0] > 6 and (steps[back] < -6).all()
    if not back.any() or moments.max() >= 24 or not (midnight or noon):
        return times.values, notes
    where = row_name(table, back.argmax())
    if not (in_order and midnight):
        raise InputError(
            f"In {where} the clock starts again. If that is later, write the time since the start, as in 25:30:00; "
            "if it is another curve, add a column that names the curves."
        )
    notes.append(f"The clock starts again in {where}, which was taken as the next day.")
    return times.values + 24 * back.groupby(groups).cumsum().to_numpy(), notes
