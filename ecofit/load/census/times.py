"""Years, dates, months, seasons and elapsed times as numbers."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.columns import numeric_values, row_name
from ecofit.errors import InputError
from ecofit.load.census.records import Floats
from ecofit.load.columns.names import DATE_NAMES, DAY_OF_YEAR_NAMES, YEAR_NAMES, is_named
from ecofit.load.table.dates import MONTHS, full_year, looks_like_date, parse_dates, parse_elapsed
from ecofit.load.warn import warn

_SEASON_MONTHS = {"spring": 4, "summer": 7, "autumn": 10, "fall": 10, "winter": 1}
_SPLIT_YEAR = re.compile(r"(\d{4})\s*[/\-–_]\s*(\d{2}|\d{4})")
_ISO_WEEK = re.compile(r"(\d{4})[ \-_/]?w(\d\d?)(?:-?([1-7]))?")
_SPREADSHEET_DAYS_TO_1970 = 25_569
_UNIT_WORDS = ("year", "month", "week", "day", "hour", "generation")
_COUNTED_TIME = re.compile(rf"(?:{'|'.join(_UNIT_WORDS)})[ _.]?(\d{{1,3}})", re.IGNORECASE)
_BACKWARDS = re.compile(
    r"(?<![a-z])((k|ka|y|yrs?|kyr|years?|cal)?bp|ago|before.present)(?![a-z])", re.IGNORECASE
)


class Times(NamedTuple):
    """``values`` are days since 1970 if ``dated``, and otherwise numbers in ``unit``. Missing is NaN."""

    values: Floats
    unit: str
    dated: bool = False


def read_times(columns: Sequence[pd.Series], what: str) -> Times:
    """Time from one column, or from a year with its month and day, its week or its day."""
    if len(columns) > 1:
        return _from_parts(columns, what)
    column = columns[0]
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        return _from_dates(column)
    if column.dtype.kind == "m":
        return Times((column / pd.Timedelta(days=1)).to_numpy(dtype=float), "day")
    if column.dtype.kind in "iufb":
        return _from_numbers(column, what)
    # Times repeat from series to series, so each spelling is read once.
    codes, _ = pd.factorize(column)
    known = np.flatnonzero(codes >= 0)
    distinct = column.iloc[known[np.unique(codes[known], return_index=True)[1]]].astype(object)
    times = _from_text(distinct, what)
    return times._replace(values=np.append(times.values, np.nan)[codes])


def elapsed_column(column: pd.Series) -> Floats | None:
    """Hours, if the column holds durations, or text such as 26:30:00. Missing is NaN."""
    if column.dtype.kind == "m":
        return np.asarray((column / pd.Timedelta(hours=1)).to_numpy(dtype=float, na_value=np.nan))
    if column.dtype.kind != "O" and not (column.dtype.kind == "M" and column.max().year <= 1900):
        return None
    codes, distinct = pd.factorize(column)
    hours = parse_elapsed(distinct)
    return np.array([*hours, np.nan], dtype=float)[codes] if hours and None not in hours else None


def is_time_label(label: object) -> bool:
    """Whether a column's name is itself a time, as in a table with years across the top."""
    if isinstance(label, datetime.date):
        return True
    text = bare_time_label(label).lower()
    return bool(
        (re.fullmatch(r"\d{4}", text) and 1000 <= int(text) <= 2500)
        or _SPLIT_YEAR.fullmatch(text)
        or looks_like_date(text)
        or _year_and_month(text)
        or _COUNTED_TIME.fullmatch(str(label).strip())
    )


def bare_time_label(label: object) -> str:
    """A time from a column's name: R writes 1990 as X1990 and 1998/99 as X1998.99, and spreadsheets as 1990.0."""
    if counted := _COUNTED_TIME.fullmatch(str(label).strip()):
        return counted[1]
    text = re.sub(r"^X(\d{4})\.(\d\d)$", r"\1/\2", str(label).strip())
    text = re.sub(r"(?i)^(?:x|y|yr|year|n|count|pop|abundance)[ _.]?(?=\d{4})", "", text)
    return re.sub(r"(?i)(?<=^\d{4})(\.0|[ _.](count|pop|abundance))$", "", text)


def decimal_years(days: Floats) -> Floats:
    whole_days = np.floor(days).astype("datetime64[D]")
    years = whole_days.astype("datetime64[Y]")
    start, end = (
        first.astype("datetime64[D]").astype(float) for first in (years, years + np.timedelta64(1, "Y"))
    )
    return np.asarray(1970 + years.astype(float) + (days - start) / (end - start))


def time_text(value: float, dated: bool) -> str:
    return str(np.datetime64(int(np.floor(value)), "D")) if dated else f"{value:.10g}"


def _from_numbers(column: pd.Series, what: str) -> Times:
    values, name = numeric_values(column, what), column.name
    known = values[~np.isnan(values)]
    _refuse_months_as_decimals(column, values, what)
    if _BACKWARDS.search(str(name)) and known.size and known.max() > 0:
        warn(f"{str(name)!r} counts back from the present, so its sign was changed to make time run forward.")
        return Times(-values, "time unit")
    two_figures = known.size and 0 <= known.min() < 30 and 70 < known.max() < 100
    if two_figures and is_named(name, YEAR_NAMES) and np.diff(np.unique(known)).max() > 30:
        row = int(np.nanargmin(values))
        raise InputError(
            f"In {what}, {row_name(column, row)}: does year {values[row]:02g} come before or after year "
            f"{known.max():g}? Write years with four figures."
        )
    if known.size and not (known % 1).any():
        for scale, layout in ((10_000, "%Y%m%d"), (100, "%Y%m")):
            if known.min() >= 1500 * scale and known.max() < 2200 * scale:
                codes, distinct = pd.factorize(values)
                dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=layout, errors="coerce")
                if dates.notna().all():
                    days = _from_dates(pd.Series(dates)).values
                    return Times(np.append(days, np.nan)[codes], "year", dated=True)
    if known.size and is_named(name, DATE_NAMES) and known.min() > 3000 and known.max() < 80_000:
        # A spreadsheet's dates, saved without their format: days since the end of 1899.
        return Times(values - _SPREADSHEET_DAYS_TO_1970, "year", dated=True)
    named = [word for word in _UNIT_WORDS if word in str(name).lower()]
    like_years = known.size and 1500 <= np.median(known[:100_000]) <= 2200
    return Times(values, named[-1] if named else "year" if like_years else "time unit")


def _refuse_months_as_decimals(column: pd.Series, values: Floats, what: str) -> None:
    """2000.11, 2000.12, 2001.01 are months, and as decimal years would break the chain every January."""
    if not (values % 1 > 0).any():
        return
    distinct = np.unique(values[~np.isnan(values)])
    hundredths = np.round(100 * (distinct % 1), 6)
    if (
        1500 <= distinct[0] < np.floor(distinct[-1]) <= 2200
        and np.isin(hundredths, np.arange(1, 13)).all()
        and distinct.size > 2 * np.unique(np.floor(distinct)).size
    ):
        row = int(np.nanargmin(values))
        raise InputError(
            f"In {what}, {row_name(column, row)}: {values[row]:.2f} looks like a year and a month, not a decimal "
            f"year. Write months as {f'{values[row]:.2f}'.replace('.', '-')}."
        )


def _from_dates(dates: pd.Series) -> Times:
    if dates.dt.tz is not None:
        # Daily censuses follow the clock, but more frequent ones must not lose an hour when it changes.
        hourly = dates.drop_duplicates().sort_values().diff().median() < pd.Timedelta(hours=6)
        dates = dates.dt.tz_convert(None) if hourly else dates.dt.tz_localize(None)
    seconds = dates.to_numpy().astype("datetime64[s]").astype(np.int64)
    return Times(np.where(dates.isna(), np.nan, seconds / 86_400), "year", dated=True)


def _from_months(months: Sequence[tuple[int, int]]) -> Times:
    since_1970 = np.array([12 * (year - 1970) + month - 1 for year, month in months])
    return Times(since_1970.astype("datetime64[M]").astype("datetime64[D]").astype(float), "year", dated=True)


def _from_text(values: pd.Series, what: str) -> Times:
    if values.empty:
        return Times(np.empty(0), "time unit")
    if all(isinstance(value, datetime.date) for value in values):
        return _from_dates(pd.to_datetime(values))
    hours = parse_elapsed(values)
    if None not in hours:
        return Times(np.array(hours), "hour")
    if 2 * hours.count(None) < len(hours):
        raise _unreadable(values, hours.index(None), what, "elapsed time (26:30:00)")
    texts = [str(value).strip().lower() for value in values]
    # Reshaping a wide table leaves its headings, such as X1970, in the column of time.
    if all(map(is_time_label, values)) and (bare := list(map(bare_time_label, values))) != list(
        map(str, values)
    ):
        units = {word for word in _UNIT_WORDS for text in texts if text.startswith(word)}
        times = _from_text(pd.Series(bare, values.index, name=values.name), what)
        return times._replace(unit=units.pop()) if len(units) == 1 and not times.dated else times
    if all(weeks := [_ISO_WEEK.fullmatch(text) for text in texts]):
        return _from_weeks([week for week in weeks if week], values, what)
    if (
        all(re.fullmatch(r"[td]\d+(\.\d+)?", text) for text in texts)
        and len({text[0] for text in texts}) == 1
    ):
        return Times(
            np.array([float(text[1:]) for text in texts]), "day" if texts[0][0] == "d" else "time unit"
        )
    texts = _with_full_years(texts)
    if all(map(_split_year, texts)):
        return Times(np.array([_split_year(text) for text in texts], dtype=float), "year")
    if pd.to_numeric(pd.Series(texts), errors="coerce").notna().mean() > 0.5:
        return _from_numbers(values, what)
    if all(text.rstrip(".") in MONTHS for text in texts):
        return _from_month_names(texts, values, what)
    months = [month for month in map(_year_and_month, texts) if month]
    if len(months) == len(texts):
        _check_winters(texts, values, what)
        return _from_months(months)

    dates = parse_dates(values.astype(str), where=what)
    if dates is not None:
        return _from_dates(dates)
    # Name the first value that departs from the commonest form.
    forms = pd.Series(texts).str.replace(r"\d+", "0", regex=True).str.replace(r"[a-z]+", "a", regex=True)
    unread = [not (_split_year(text) or _year_and_month(text)) for text in texts]
    odd = int(np.argmax(unread if not all(unread) else forms != forms.mode()[0]))
    raise _unreadable(
        values,
        odd,
        what,
        "years (1998), dates (1998-06-15), months (1998-06), seasons (1998/99) or elapsed time (26:30:00)",
    )


def _unreadable(values: pd.Series, row: int, what: str, forms: str) -> InputError:
    return InputError(
        f"In {what}, {row_name(values, row)}: cannot read {str(values.iloc[row])[:60]!r} as a time. Write all "
        f"times in one form: {forms}."
    )


def _from_weeks(weeks: list[re.Match[str]], values: pd.Series, what: str) -> Times:
    days = []
    for row, week in enumerate(weeks):
        try:
            days.append(datetime.date.fromisocalendar(*(int(part or 1) for part in week.groups())))
        except ValueError:
            raise _unreadable(values, row, what, "ISO weeks (2020-W07) that their year has") from None
    return Times(np.array(days, dtype="datetime64[D]").astype(float), "year", dated=True)


def _from_month_names(texts: list[str], values: pd.Series, what: str) -> Times:
    months = np.array([MONTHS[text.rstrip(".")] for text in texts], dtype=float)
    if (back := np.flatnonzero(np.diff(months) < 0)).size:
        raise InputError(
            f"In {what}, {row_name(values, back[0] + 1)}: is {values.iloc[back[0] + 1]!r} in the next year? Give "
            "each month its year, as in 'January 2020', or add a column of years."
        )
    return Times(months, "month")


def _with_full_years(texts: list[str]) -> list[str]:
    """Spell out 98/99 and Jan-98, if the column as a whole cannot be days and months."""
    pairs = [re.fullmatch(r"(\d\d)[/\-–](\d\d)", text) for text in texts]
    starts = [int(pair[1]) for pair in pairs if pair and (int(pair[1]) + 1) % 100 == int(pair[2])]
    if len(starts) == len(texts) and max(starts) > 12:
        return [f"{full_year(start)}/{text[-2:]}" for start, text in zip(starts, texts, strict=True)]
    months = [month for text in texts if (month := re.fullmatch(r"([a-z]{3,})[-' ]+(\d\d)", text))]
    if len(months) == len(texts) and not all(1 <= int(month[2]) <= 31 for month in months):
        return [f"{month[1]} {full_year(int(month[2]))}" for month in months]
    return texts


def _split_year(text: str) -> int | None:
    """The first year of a season such as 1998/99."""
    match = _SPLIT_YEAR.fullmatch(text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def _year_and_month(text: str) -> tuple[int, int] | None:
    if (winter := re.fullmatch(r"winter\W*(.+)", text)) and (first_year := _split_year(winter[1])):
        return first_year + 1, 1
    match = re.fullmatch(r"(?P<year>\d{4})(?:[\s,./_-]+|(?=[a-z]))(?P<part>[a-z]+|[qm]?\d{1,2})", text)
    match = match or re.fullmatch(r"(?P<part>[a-z]+|q\d|\d{1,2}(?=\D))[\s,./_-]*(?P<year>\d{4})", text)
    if not match:
        return None
    part = match["part"]
    if re.fullmatch(r"q[1-4]", part):
        month = 3 * int(part[1]) - 2
    elif part.removeprefix("m").isdecimal():
        month = int(part.removeprefix("m"))
    else:
        month = MONTHS.get(part) or _SEASON_MONTHS.get(part, 0)
    return (int(match["year"]), month) if 1 <= month <= 12 else None


def _check_winters(texts: list[str], values: pd.Series, what: str) -> None:
    bare = ["winter" in text and not _SPLIT_YEAR.search(text) for text in texts]
    if any(bare) and not all(bare):
        first = bare.index(True)
        raise InputError(
            f"In {what}, {row_name(values, first)}: {values.iloc[first]!r} could begin or end that year. "
            "Name both years, as in 'Winter 1998/99'."
        )


def _from_parts(columns: Sequence[pd.Series], what: str) -> Times:
    if len(columns) > 3:
        raise InputError("Give one time column, or year and month columns, or year, month and day columns.")
    if len(columns) == 2 and is_named(columns[1].name, (*DAY_OF_YEAR_NAMES, "week")):
        return _from_part_of_year(*columns, what=what)
    year, month = (numeric_values(columns[0], what), _month_numbers(columns[1], what))
    day = numeric_values(columns[2], what) if len(columns) == 3 else np.ones_like(year)
    known = ~np.isnan(year + month + day)
    year, month, day = (np.where(known, part, 1) for part in (year, month, day))
    valid = (year % 1 + month % 1 + day % 1 == 0) & (abs(year) < 10_000) & (month >= 1) & (month <= 12)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    start, end = (
        first.astype("datetime64[D]").astype(float) for first in (months, months + np.timedelta64(1, "M"))
    )
    valid &= (day >= 1) & (day <= end - start)
    if not valid.all():
        row = int(np.argmin(valid))
        parts = ", ".join(str(column.iloc[row]) for column in columns)
        raise InputError(
            f"In {what}, {row_name(columns[0], row)}: {parts} is no date. Give year, month and day in that order."
        )
    return Times(np.where(known, start + day - 1, np.nan), "year", dated=True)


def _from_part_of_year(years: pd.Series, parts: pd.Series, *, what: str) -> Times:
    year, part = numeric_values(years, what), numeric_values(parts, what)
    day = (part - 1) * (7 if is_named(parts.name, ("week",)) else 1)
    if (wrong := (day < 0) | (day >= 366) | (year % 1 > 0) | (abs(year) >= 10_000)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"In {what}, {row_name(years, row)}: {year[row]:.10g}, {part[row]:g} is no date. Count days or weeks "
            "from 1 in each year."
        )
    new_year = (np.nan_to_num(year) - 1970).astype(np.int64).astype("datetime64[Y]").astype("datetime64[D]")
    return Times(np.where(np.isnan(year), np.nan, new_year.astype(float) + day), "year", dated=True)


def _month_numbers(column: pd.Series, what: str) -> Floats:
    if column.dtype.kind not in "iuf":
        names = {name: str(name).strip(" .").lower() for name in column.dropna().unique()}
        if "winter" in names.values() and len(set(names.values())) > 1:
            row = int((column.astype(object).map(names) == "winter").argmax())
            raise InputError(
                f"In {what}, {row_name(column, row)}: a winter could begin or end its year. Give months, or one "
                "column of times such as 'Summer 1998' and 'Winter 1998/99'."
            )
        months = {name: MONTHS.get(plain) or _SEASON_MONTHS.get(plain, name) for name, plain in names.items()}
        column = column.astype(object).map(months)
    return numeric_values(column, what)
