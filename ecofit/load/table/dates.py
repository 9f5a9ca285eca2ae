"""Dates and elapsed times written as text. The order of day and month is never guessed."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import row_name
from ecofit.errors import InputError
from ecofit.load.table.options import DATE_ORDERS

_MONTH_NAMES = [
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
]
MONTHS = {
    name[:cut]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for cut in (3, 4, None)
    if name[:cut] != "jui"
}

_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?(?:Z|[+-]\d\d(?::?\d\d)?))?)?"
_PART = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_PART}[-./, ]+{_PART}[-./, ]+(\d{{1,4}})\.?"
    r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: ?(?:z|utc|gmt))?)?"
)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# Days come first in 1.02:30:00 and "1 day, 2:30:00". A spreadsheet makes a date in January 1900 of them.
_CLOCK = re.compile(
    r"(?:(\d{1,4})(?:\.| ?d(?:ays?)?,? ?)|1900-01-(\d\d)[ t]|1899-12-3[01][ t])?"
    r"(\d{1,5}):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?"
)
_HOURS_IN = {"d|days?": 24, "h|hrs?|hours?": 1, "m|mins?|minutes?": 1 / 60, "s|secs?|seconds?": 1 / 3600}
_WITH_UNITS = re.compile("".join(rf"(?:(\d{{1,9}}(?:[.,]\d+)?) ?(?:{unit}),? *)?" for unit in _HOURS_IN))


def looks_like_date(text: str) -> bool:
    match = _DATE.fullmatch(text.strip().lower())
    return bool(re.fullmatch(_ISO, text) or (match and any(_date(match, order) for order in DATE_ORDERS)))


def parse_dates(texts: pd.Series, *, where: str, order: str | None = None) -> pd.Series | None:
    """The texts as dates, or None if they are not all written as dates.

    One order of day, month and year must fit them all. If none does, or if two do and ``order`` is not
    given, the error names a cell by its label in the index, after ``where``.
    """
    if texts.str.fullmatch(_ISO).all():
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
        if dates.notna().all():
            return dates
    found = [_DATE.fullmatch(text.strip().lower()) for text in texts]
    written = [match for match in found if match]
    if len(written) < len(found):
        return None
    tried = {name: [_date(match, name) for match in written] for name in ([order] if order else DATE_ORDERS)}
    fitting = {name: dates for name, dates in tried.items() if all(dates)}

    def cell(position: int) -> str:
        return f"In {where}, {row_name(texts, position)}: {texts.iloc[position]!r}"

    if not fitting:
        nearest = max(tried, key=lambda name: sum(map(bool, tried[name])))
        if not any(tried[nearest]) and not any(map(looks_like_date, texts)):
            return None
        position = tried[nearest].index(None)
        fault = (
            f"is no date with the {_ORDER_WORDS[nearest]}"
            if looks_like_date(texts.iloc[position])
            else "is no date"
        )
        raise InputError(f"{cell(position)} {fault}. Correct it, and write all dates in one order.")
    (first_order, first), *others = fitting.items()
    for other_order, other in others:
        if other != first:
            position = next(place for place, date in enumerate(first) if date != other[place])
            one, another = (f"{date.day} {date:%B %Y}" for date in (first[position], other[position]) if date)
            raise InputError(
                f"{cell(position)} could be {one} or {another}. Say which with --date-order {first_order} or "
                f"--date-order {other_order} (date_order= in read_table)."
            )
    return pd.Series(np.array(first, dtype="datetime64[us]"), index=texts.index, name=texts.name)


def elapsed_hours(text: str, *, minutes_first: bool = False) -> float | None:
    """26:30:00, 1.02:30:00 or 1h 30min as hours. ``minutes_first`` reads 15:00 as a quarter of an hour."""
    text = re.sub(r"^(1900-01-\d\d|1899-12-3[01])$", r"\1 0:00:00", " ".join(text.lower().split()))
    if clock := _CLOCK.fullmatch(text):
        parts = [clock[1] or clock[2], *clock.groups()[2:]]
        if minutes_first and not parts[3]:
            parts.insert(1, None)
    elif text and (spelled := _WITH_UNITS.fullmatch(text)):
        parts = list(spelled.groups())
    else:
        return None
    sizes = zip(parts, _HOURS_IN.values(), strict=False)
    return sum(float(part.replace(",", ".")) * size for part, size in sizes if part)


def parse_elapsed(values: Iterable[object]) -> list[float | None]:
    """Each value as hours, or None if it is no elapsed time. A bare 0 may stand among the others."""
    texts = [str(value).strip() for value in values]
    # Instruments write 45:00 and then 1:00:00, but spreadsheets write 23:45 and then 24:00:00.
    minutes_first = any(text.count(":") == 2 and 0 < (elapsed_hours(text) or 0) < 24 for text in texts)
    hours = [elapsed_hours(text, minutes_first=minutes_first) for text in texts]
    return [0.0 if text == "0" and any(hours) else one for text, one in zip(texts, hours, strict=True)]


def full_year(two_digits: int) -> int:
    """The latest such year that is not in the future, since censuses lie in the past."""
    this_year = datetime.date.today().year
    return this_year - (this_year - two_digits) % 100


def _date(match: re.Match[str], order: str) -> datetime.datetime | None:
    parts: Any = match.groups()
    # A month's name and a four-figure year show their own places, whatever the order of other dates.
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    hour, minute, second, half = int(parts[3] or 0), int(parts[4] or 0), float(parts[5] or 0), parts[6]
    try:
        return datetime.datetime(
            int(year) if len(year) == 4 else full_year(int(year)),
            MONTHS.get(month) or int(month),
            int(day),
            hour % 12 + 12 * (half == "pm") if half else hour,
            minute,
        ) + datetime.timedelta(seconds=second)
    except (ValueError, OverflowError):
        return None
