"""Several visits within one time step: noticing them, and giving them one time."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.load.census.long_table import LongTable
from ecofit.load.census.records import Floats, Ints
from ecofit.load.census.steps import DAYS_IN, given_step
from ecofit.load.census.times import Times
from ecofit.load.table.dates import MONTHS

SEVERAL_VISITS = (
    "There are several visits a year, all in one season, so the time step is in doubt. For one census a year "
    "give --step '1 year', or the months as in --season Nov-Feb, with --repeats mean or sum; for growth within "
    "the season give its step, as in --step '1 month' (step= and repeats= in Python)."
)
_FEWEST_SEASONS = 3


def gather_visits(table: LongTable, step: float | str | None) -> tuple[LongTable, float | str | None]:
    """The table with one time for all the visits of a step, and that step. It may be a season, as "Nov-Feb"."""
    if step is None:
        return table, None
    ends = re.split(r"\s*(?:[-–:]|\bto\b)\s*", str(step).strip().lower())
    if len(ends) <= 2 and all(end in MONTHS for end in ends):
        return _in_season(table, MONTHS[ends[0]], MONTHS[ends[-1]], str(step)), 1
    times = table.times
    length = given_step(step, times.unit, times.dated)
    assert length is not None
    months = length / DAYS_IN["month"] if times.dated else 12 * length * _is_calendar(times)
    months = round(months) if abs(months - round(months)) < 1e-6 else 0
    values, changed = times.values.copy(), 0
    for rows in _crowded(table, length, any_visit=months >= 12):
        if months:
            place = _months(times._replace(values=values[rows]))
            place = (place - place.min() // 12 * 12) / months
        else:
            place = (values[rows] - values[rows].min()) / length
        number = np.floor(place - _start(place % 1) + 1e-9)
        values[rows] = (values[rows] - number * length).mean().round(6) + number * length
        changed += 1
    if not changed:
        return table, step
    which = f"In {counted(changed, 'series', 'series')}, visits" if len(table.labels) > 1 else "Visits"
    note = f"{which} within one step were given one time; --season (step= in Python) sets the months."
    return replace(table, times=times._replace(values=values), notes=(*table.notes, note)), step


def visits_a_season(time: Floats, offsets: Ints, times: Times) -> Floats:
    """For each series that is counted again and again in one half of the year, how often; otherwise 0."""
    visits = np.zeros(offsets.size - 1)
    if not _is_calendar(times):
        return visits
    years = time / (DAYS_IN["year"] if times.dated else 1)
    for series in np.flatnonzero(np.diff(offsets) > _FEWEST_SEASONS):
        own = years[offsets[series] : offsets[series + 1]]
        seasons = 1 + int((np.diff(own) > 0.5).sum())
        if seasons >= _FEWEST_SEASONS and own.size >= 1.5 * seasons and _gaps(np.unique(own % 1)).max() > 0.6:
            visits[series] = own.size / seasons
    return visits


def _is_calendar(times: Times) -> bool:
    return times.dated or (times.unit == "year" and bool((times.values % 1 > 0).any()))


def _months(times: Times) -> Floats:
    """Whole months since a January."""
    known = np.nan_to_num(times.values)
    if times.dated:
        months = np.floor(known).astype("datetime64[D]").astype("datetime64[M]").astype(float) + 12 * 1970
    else:
        # Decimal years are rounded, so 2000.08 is February.
        months = np.floor(12 * known + 0.06)
    return np.where(np.isnan(times.values), np.nan, months)


def _crowded(table: LongTable, length: float, *, any_visit: bool) -> list[Ints]:
    """The rows of each series whose times often, or with ``any_visit`` ever, lie within half a step."""
    rows = np.flatnonzero(~np.isnan(table.times.values))
    rows = rows[np.lexsort((table.times.values[rows], table.codes[rows]))]
    codes = table.codes[rows]
    interval = np.diff(table.times.values[rows]) * (np.diff(codes) == 0)
    short, every = (
        np.bincount(codes[1:][chosen], minlength=len(table.labels))
        for chosen in ((interval > 0) & (interval <= 0.55 * length), interval > 0)
    )
    crowded = np.flatnonzero(short > (0 if any_visit else 0.4 * every))
    return [rows[slice(*np.searchsorted(codes, [series, series + 1]))] for series in crowded]


def _gaps(phases: Floats) -> Floats:
    """Between sorted places on a circle; the last gap crosses 0."""
    return np.diff(phases, append=phases[0] + 1)


def _start(phases: Floats) -> float:
    """Steps start at 0, such as New Year, unless that cuts through the visits, as it would a winter's."""
    ordered = np.unique(phases.round(9))
    gaps = _gaps(ordered)
    return float(ordered[gaps.argmax() + 1]) if gaps.max() > 1.9 * gaps[-1] else 0.0


def _in_season(table: LongTable, first: int, last: int, text: str) -> LongTable:
    if not _is_calendar(table.times):
        raise InputError(
            f"The season {text!r} needs dates or months. Name them with --time, as in --time year --time month "
            "(time= in Python)."
        )
    year, month = np.divmod(_months(table.times) - (first - 1), 12)
    kept = ~(month > (last - first) % 12)
    if not kept.any():
        raise InputError(f"No count falls in the season {text!r}. Check its months.")
    note = f"Each season, {text}, is one census, dated by the year in which it starts."
    note += f" Left out as out of season: {counted(pd.unique(table.source_row[~kept]).size, 'row')}." * (
        not kept.all()
    )
    return replace(
        table,
        codes=table.codes[kept],
        times=Times(year[kept], "year"),
        abundance=table.abundance[kept],
        standard_error=None if table.standard_error is None else table.standard_error[kept],
        source_row=table.source_row[kept],
        notes=(*table.notes, note),
    )
