import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecofit
from ecofit.load.census.reading import read_census
from ecofit.load.table.dates import elapsed_hours


def census(heading, times, **options):
    rows = "".join(f"{time},{10 + place}\n" for place, time in enumerate(times))
    return read_census(ecofit.read_table(io.StringIO(f"{heading},count\n{rows}")), **options)


@given(st.integers(0, 30 * 86_400))
def test_every_spelling_of_a_duration_agrees(seconds):
    span = datetime.timedelta(seconds=seconds)
    hours, minutes = divmod(seconds // 60, 60)
    rest = f"{minutes:02}:{seconds % 60:02}"
    spellings = [span, pd.Timedelta(span), f"{hours}:{rest}", f"{span.days}.{hours % 24:02}:{rest}"]
    for spelling in [*spellings, f"{hours} h {minutes} min {seconds % 60} s", f"{seconds}s"]:
        assert elapsed_hours(str(spelling)) == pytest.approx(seconds / 3600)


@pytest.mark.parametrize("text", ["", "12", "1:75", "9:15 AM", "2020-01-01 10:00", "h", "3 months"])
def test_other_text_is_no_duration(text):
    assert elapsed_hours(text) is None


def test_elapsed_time_runs_past_a_day():
    read = census("time", [f"{half // 2}:{half % 2 * 30:02}:00" for half in range(54)], time="time")
    assert read.step_text == "0.5 hours"
    assert np.diff(read.time) == pytest.approx(read.step)


def test_years_as_a_reshape_leaves_them():
    read = census("year", ["X1970", "X1971", "X1972", "X1974"])
    assert (read.time.tolist(), read.time_unit) == ([1970, 1971, 1972, 1974], "year")
    read = census("time", ["day1", "day2", "day3"])
    assert (read.time.tolist(), read.time_unit) == ([1, 2, 3], "day")


def test_iso_weeks_run_across_a_long_year():
    read = census("week", ["2020-W52", "2020-W53", "2021-W01", "2021-W02"])
    assert (read.step_text, read.gap[1:].tolist()) == ("1 week", [1, 1, 1])
    with pytest.raises(ecofit.InputError, match="line 3: cannot read '2021-W53'"):
        census("week", ["2021-W52", "2021-W53", "2022-W01"])
