"""Finding each series' time step, and counting the steps between its censuses."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.checks import check_number
from ecofit.errors import InputError
from ecofit.load.census.records import Floats, Ints

DAYS_IN = {"year": 365.25, "month": 365.25 / 12, "week": 7.0, "day": 1.0, "hour": 1 / 24}

# Field dates wander and decimal years are rounded, so such times may miss a whole step by this share.
_TOLERANCE = 0.2
_UNEVEN = 0.1


class Steps(NamedTuple):
    """``gap`` has an entry for each census; ``length`` and ``uneven`` have one for each series."""

    gap: Floats
    length: Floats
    uneven: NDArray[np.bool_]


def given_step(step: float | str | None, unit: str, dated: bool) -> float | None:
    """The user's step in the units of the times."""
    if step is None:
        return None
    match = re.fullmatch(r"\s*(\d*\.?\d+)?\s*(year|month|week|day|hour)?s?\s*", str(step).lower())
    if dated:
        if not (match and match[2]):
            raise InputError(
                f"The times are dates, so give the step with its unit, such as '1 year', not {step!r}."
            )
        return check_number("step", float(match[1] or 1), above=0) * DAYS_IN[match[2]]
    if isinstance(step, str) and match and (match[2] == unit if match[2] else match[1]):
        step = float(match[1] or 1)
    return check_number("step", step, above=0)


def find_steps(time: Floats, offsets: Ints, *, dated: bool, step: float | None, whole_steps: bool) -> Steps:
    """The step is a series' commonest interval or, with ``whole_steps``, the longest that divides all."""
    count = offsets.size - 1
    owner = np.repeat(np.arange(count, dtype=np.int32), np.diff(offsets))
    interval = np.diff(time, prepend=time[:1])
    interval[offsets[:-1][np.diff(offsets) > 0]] = 0
    inexact = np.bincount(owner[time != np.rint(time)], minlength=count).astype(bool) | dated
    length = np.full(count, step or (DAYS_IN["year"] if dated else 1.0))
    if step is None:
        # A series whose intervals are all alike, as most are, needs no search.
        second = offsets[:-1][np.diff(offsets) > 1] + 1
        length[owner[second]] = interval[second]
        varied = np.bincount(owner[(interval != length[owner]) & (interval > 0)], minlength=count) > 0
        searched = varied & ~inexact
        if not whole_steps:
            # Nor does one in which most intervals are 1.
            mostly_one = 2 * np.bincount(owner[interval == 1], minlength=count) >= np.diff(offsets) - 1
            length[searched & mostly_one] = 1.0
            searched &= ~mostly_one
        for index in np.flatnonzero(searched | (inexact & (np.diff(offsets) > 1))):
            own = interval[offsets[index] + 1 : offsets[index + 1]]
            find = _typical_interval if inexact[index] else _exact_interval
            length[index] = find(own, dated, whole_steps)
    gap = interval / length[owner]
    uneven = np.zeros(count, dtype=bool)
    if inexact.any():
        nearest = np.maximum(np.rint(gap), 1)
        miss = np.abs(gap - nearest)
        near = inexact[owner] & (miss <= _TOLERANCE + 1e-9)
        gap[near] = nearest[near]
        uneven[owner[near & (miss > _UNEVEN + 1e-9)]] = True
    return Steps(gap, length, uneven)


def step_texts(lengths: Floats, unit: str, dated: bool) -> NDArray[np.object_]:
    codes, distinct = pd.factorize(lengths)
    return np.array([_step_text(length, unit, dated) for length in distinct], dtype=object)[codes]


def _step_text(length: float, unit: str, dated: bool) -> str:
    if dated:
        whole = (name for name, days in DAYS_IN.items() if abs(length / days - round(length / days)) < 1e-6)
        unit = next(whole, "day")
        length /= DAYS_IN[unit]
    return f"{length:.4g} {unit}{'' if abs(length - 1) < 1e-6 else 's'}"


def _exact_interval(intervals: Floats, dated: bool, whole_steps: bool) -> float:
    if whole_steps:
        return float(np.gcd.reduce(np.minimum(intervals, 2.0**62).astype(np.int64)))
    values, counts = np.unique(intervals, return_counts=True)
    return float(values[counts.argmax()])


def _typical_interval(intervals: Floats, dated: bool, whole_steps: bool) -> float:
    ordered = np.sort(intervals)
    first = np.searchsorted(ordered, ordered * (1 - _TOLERANCE))
    last = np.searchsorted(ordered, ordered * (1 + _TOLERANCE), side="right")
    densest = int((last - first).argmax())
    cluster = ordered[first[densest] : last[densest]]
    typical = float(cluster.mean())
    if dated:
        typical = _calendar_step(typical, exact=cluster[0] == cluster[-1] and cluster.size > 2)
    if whole_steps:
        for parts in (1, 2, 3, 4):
            ratio = intervals * parts / typical
            if (np.abs(ratio - np.maximum(np.rint(ratio), 1)) <= _TOLERANCE).all():
                return typical / parts
    return typical


def _calendar_step(days: float, exact: bool) -> float:
    """The nearest whole number of years, months or days, if there is one close by."""
    # Censuses exactly 28 days apart are four-weekly, not monthly.
    for unit, slack in (("year", 0.1), ("month", 0.0 if exact else 0.08), ("day", 0.15)):
        multiple = round(days / DAYS_IN[unit])
        if multiple and abs(days / DAYS_IN[unit] - multiple) <= slack:
            return multiple * DAYS_IN[unit]
    return float(round(days)) if days > 3 else days
