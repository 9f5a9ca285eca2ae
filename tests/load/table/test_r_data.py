"""R data. R itself wrote the files, by objects.R."""

from pathlib import Path

import pandas as pd
import pytest

from ecofit import InputError

DAYS = [pd.Timestamp("2001-01-01"), pd.Timestamp("2003-06-15")]
N = {"n": [1, 2]}


def stored(name):
    return Path(__file__).with_name(f"{name}.RData").read_bytes()


def cells(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("voles", {"time": [1990, 1991, 1992, 1993], "voles": [5, 7, 9, 8]}),
        ("pair", {"time": [2000, 2000.5, 2001], "fox": [1, 2, 3], "hare": [4, 5, 6]}),
        ("plots", {"Unnamed: 0": ["p1", "p2"], "Poa": [1, 2], "Carex": [3, 4]}),
        ("by_year", {"time": [2001, 2003], "by_year": [3, 4]}),
        ("survey$birds", {"Unnamed: 0": ["wren", "tit"], "survey$birds": [3, 4]}),
    ],
)
def test_r_series_matrices_and_vectors(read, name, expected):
    assert read(stored("objects"), sheet=name).to_dict("list") == expected


def test_an_r_data_frame(read):
    table = read(stored("objects"), sheet="census")
    assert table.loc[1].tolist() == ["Rhône", pd.Timestamp("2001-06-15"), 12]
    assert table.isna().to_numpy().tolist()[1:] == [[False, True, True], [True, False, False]]
    with pytest.raises(InputError, match="'census' and 'pair'"):
        read(stored("objects"))
    with pytest.raises(InputError, match="not a data frame"):
        read(stored("objects"), sheet="halve")


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "ts_column": {"late": [10, 20, 30, 40], "zero": [10, 20, 30, 40]},
        "matrix_columns": N | {"z": [-1, 1], "m.a": [3, 4], "m.b": [5, 6], "d.x": [7, 8]},
        "berlin": N | {"ct": DAYS, "lt": [pd.Timestamp("2001-01-01 06:30:15"), None]},
        "characters": {"species": ["Poa", "Carex"], "count": [5, None]},
        "zoo": {"time": DAYS, "zoo": [5, 7]},
        "zoo_pair": {"time": [2001, 2004], "fox": [1, 2], "hare": [3, 4]},
        "xts": {"time": DAYS, "fox": [1, 2]},
        "one_way": {"species": ["Carex", "Poa"], "one_way": [1, 2]},
        "two_way": {"site": ["a", "b"], "Carex": [0, 1], "Poa": [2, 0]},
        "untitled": {"Unnamed: 0": ["a", "b"], "Poa": [1, 1], "NA": [1, 0]},
        "na_level": N | {"species": ["Poa", None]},
        "gap_in_matrix": {"Poa": [1, None], "Carex": [3, 4]},
        "stocks$hake": {"year": [2001, 2002], "catch": [5, 7]},
        "stocks$hake$catch": {"stocks$hake$catch": [5, 7]},
        "falling": {"year": [2004, 2003, 2002, 2001]},
        "as_text": N | {"tag": [7, None], "seen": [True, None]},
    }.items(),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_objects_keep_their_values_shape_and_times(read, name, expected):
    assert cells(read(stored("awkward"), sheet=name)) == expected


@pytest.mark.parametrize(
    ("name", "warning", "expected"),
    [
        ("twins", "2 columns are named 'count'", {"count": ["1", "2"], "count (2)": ["3", "4"]}),
        ("no_zone", "'ct' name no known time zone", N | {"ct": [pd.Timestamp("2000-12-31 23:00"), None]}),
        ("lists", "'ragged' holds lists", N | {"single": [5, 7]}),
    ],
)
def test_doubtful_columns_are_named(read, name, warning, expected):
    assert cells(read(stored("awkward"), sheet=name, warns=warning)) == expected


def test_no_table_is_passed_over_in_silence(read):
    with pytest.raises(InputError, match="'plain' and 'scaled'"):
        read(stored("two_frames"))
    assert cells(read(stored("workspace"), warns="'plain' was read, and not 'plots'")) == N


@pytest.mark.parametrize(
    ("file", "name", "message"),
    [("awkward", "cube", "not a data frame"), ("raw", "plain", "kind of R object .*RAW.* saveRDS")],
)
def test_refusals(read, file, name, message):
    with pytest.raises(InputError, match=message):
        read(stored(file), sheet=name)
