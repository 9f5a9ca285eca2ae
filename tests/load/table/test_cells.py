"""Numbers, missing values, labels and dates."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecofit
from ecofit import InputError
from ecofit.core.columns import numeric_column
from ecofit.load.table import numbers
from ecofit.load.table.dates import parse_dates


def column(cells, name="x", delimiter=";"):
    rows = [f'{number}{delimiter}"{cell}"' for number, cell in enumerate(cells.split("|"))]
    return "\n".join([f"row{delimiter}{name}", *rows])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,234.5|12", [1234.5, 12]),
        ("1.234,5|12", [1234.5, 12]),
        ("1,234|1,234,567", [1234, 1234567]),
        ("1.234|1.234.567", [1234, 1234567]),
        ("1,234|2,5", [1.234, 2.5]),
        ("1,234|0,567", [1.234, 0.567]),
        ("1 234|12\xa0345,5|1\u202f000", [1234, 12345.5, 1000]),
        ("1'234.5|1’000", [1234.5, 1000]),
        ("1,23,456|12", [123456, 12]),
        ("1,5E+03|2e-2", [1500, 0.02]),
        ("−3|+4|.5|6.", [-3, 4, 0.5, 6]),
        ("１２|7", [12, 7]),
        ("0.1|1e-320|1.7976931348623157e308", [0.1, 1e-320, 1.7976931348623157e308]),
    ],
)
def test_numbers_in_any_convention(read, cells, expected):
    assert read(column(cells))["x"].tolist() == expected


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_a_thousand_or_a_decimal_is_asked(read, question, cell, delimiter):
    content = column(f"56|{cell}", delimiter=delimiter)
    assert f"line 3: '{cell}'" in question(content, "x")
    assert "--decimal" in question(content, "x")
    readings = {mark: read(content, decimal=mark)["x"].iloc[1] for mark in ".,"}
    assert readings.pop(cell[1]) == 1.234
    assert list(readings.values()) == [1234]


def test_the_rest_of_the_file_settles_the_decimal_mark(read):
    assert read("n;mass\n1.234;2,5\n56;3\n")["n"].tolist() == [1234, 56]
    assert read("n;mass\n1.234;2.5\n56;3\n")["n"].tolist() == [1.234, 56]
    assert read("n,year\n1.234,1\n56,2\n")["n"].tolist() == [1.234, 56]
    assert read("n\tyear\n1.234\t1\n5.678\t2\n")["n"].tolist() == [1.234, 5.678]


def test_the_odd_cell_is_named(read, question):
    assert "line 4: '2.5'" in question(column("1,5|3,5|2.5"), "x")
    assert "line 4: 'ca. 5'" in question(column("1,5|3,5|ca. 5"), "x")
    assert "line 2: '2.5'" in question(column("2.5|3"), "x", decimal=",")


@pytest.mark.parametrize("cell", ["10²", "<5", "12%", "#DIV/0!", "inf", "ND", "0x1F", "1_000", "5-10"])
def test_what_is_nearly_a_number_is_not_made_one(read, cell):
    with pytest.raises(InputError, match=r"line 4: .* --missing"):
        numeric_column(read(column(f"1|2|{cell}")), "x")
    assert read(column(f"1|2|{cell}"), missing=cell)["x"].isna().tolist() == [False, False, True]


def test_the_usual_spellings_of_missing(read):
    table = read(column("5||NA|na|N/A|NaN|NULL|None|#N/A|.|?| |missing"))
    assert table["x"].notna().tolist() == [True] + [False] * 12
    assert read(column("5|-"), warns="line 3: '-' was read as missing")["x"].isna().iloc[1]
    assert read(column("5|-"), missing="-")["x"].isna().iloc[1]


@pytest.mark.parametrize("code", ["-999", "-9999.0", "-99.9", "99999"])
def test_a_code_for_missing_is_asked(read, question, code):
    content = column(f"5|{code}|7|8")
    assert f"line 3: is {float(code):g} a value" in question(content, "x")
    assert read(content, missing=float(code))["x"].isna().tolist() == [False, True, False, False]
    assert read(content, not_missing=code)["x"].iloc[1] == float(code)


def test_nines_among_their_like_are_values(read):
    assert read(column("-120|-99|-80"))["x"].tolist() == [-120, -99, -80]
    assert read(column("400|999|700|650"))["x"].max() == 999


def test_a_question_matters_only_if_the_column_is_used(cli, tmp_path):
    table = pd.read_csv("data/simulated_counts.csv").assign(rain=[-999] + [3] * 35)
    table.to_csv(path := tmp_path / "counts.csv", index=False)
    assert cli("fit", "growth", path).err == ""
    refused = cli("fit", "growth", path, "--abundance", "rain")
    assert refused.status == 2
    assert "--missing=-999" in refused.err


def test_an_unsettled_column_is_refused_as_a_series_too(read):
    table = read(column("5|1.234|7|9|4|8|6", "count"), warns="left as text")
    with pytest.raises(InputError, match="--decimal"):
        ecofit.fit_growth(table["count"])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("tag", "007|7|12"),
        ("tag", "12345678901234567890|12345678901234567891"),
        ("plot", "1.1|1.10|1.2"),
        ("plot", "1E2|100"),
        ("site", "1-2-03|1-2-04"),
        ("region", "EU|NA|AS"),
        ("treatment", "None|N|nan tree"),
        ("province", "Nan|Tak|-"),
        ("species", "<script>|=1+1|$x^$"),
    ],
)
def test_labels_stay_as_written(read, name, cells):
    assert read(column(cells, name))[name].tolist() == cells.split("|")


def test_padded_quantities_and_plain_labels_are_numbers(read):
    assert read("id,month,count\n1,01,007\n2,02,012\n").to_numpy().tolist() == [[1, 1, 7], [2, 2, 12]]


def test_a_species_called_na(read):
    content = column("Poa|NA", "species")
    assert read(content, warns="line 3: 'NA' .* --not-missing NA")["species"].isna().iloc[1]
    assert read(content, not_missing="NA")["species"].tolist() == ["Poa", "NA"]
    assert read(content, missing="NA")["species"].isna().iloc[1]


def test_columns_with_one_name_are_kept_and_refused(read, question):
    content = "year,count,count\n2001,5,6\n"
    assert list(read(content, warns="2 columns are named")) == ["year", "count", "count (2)"]
    assert question(content, "count") == question(content, "count (2)")


@pytest.mark.parametrize(
    "cells",
    [
        "2020-02-15|2021-03-04",
        "15.02.2020|4.3.2021",
        "15/02/2020|04/03/2021",
        "2/15/2020|3/4/2021",
        "2/15/20|3/4/21",
        "2020/2/15|2021/3/4",
        "15-Feb-20|04-Mar-21",
        "February 15, 2020|4th March 2021",
        "15. Februar 2020|4. März 2021",
        "2020-02-15T00:00:00Z|2021-03-04T01:00+01:00",
        "2/15/2020 12:00 AM|3/4/2021 0:00",
    ],
)
def test_dates(read, cells):
    dates = read(column(f"{cells}|NA"))["x"]
    assert dates.iloc[:2].tolist() == [pd.Timestamp("2020-02-15"), pd.Timestamp("2021-03-04")]
    assert pd.isna(dates.iloc[2])


def test_day_or_month_is_asked(read, question):
    content = column("01/01/2020|03/04/2020")
    assert "line 3: '03/04/2020' could be 3 April 2020 or 4 March 2020" in question(content, "x")
    assert read(content, date_order="dmy")["x"].iloc[1].month == 4
    assert read(content, date_order="mdy")["x"].iloc[1].month == 3
    assert read(column("01/01/2020|01/01/2021"))["x"].dtype.kind == "M"
    assert "--date-order ymd" in question(column("15/02/20|16/02/21"), "x")


def test_impossible_and_inconsistent_dates_are_named(question):
    assert "line 3: '2021-02-30' is no date" in question(column("2021-02-03|2021-02-30"), "x")
    assert "line 4: '02/16/2020'" in question(column("15/02/2020|17/02/2020|02/16/2020"), "x")
    assert "month first" in question(column("15/02/2020"), "x", date_order="mdy")


def test_parse_dates_leaves_other_text_alone():
    assert parse_dates(pd.Series(["2020-01-05", "spring"]), where="time") is None
    assert parse_dates(pd.Series(["1.2.3"]), where="time") is None


def test_long_columns_of_distinct_values(read):
    values = np.random.default_rng(1).lognormal(size=12_000)
    times = pd.date_range("2000-01-01", periods=values.size, freq="h")
    content = pd.DataFrame({"when": times, "x": values}).to_csv(index=False)
    table = read(content)
    assert (table["x"].to_numpy() == values).all()
    assert (table["when"].to_numpy() == times).all()
    table.iloc[0, 1] = 0
    assert table["x"].iloc[0] == 0


def test_points_for_thousands_are_asked_about_in_a_comma_separated_file_too(read, question):
    content = "year,count\n1990,812\n1991,950\n1992,1.279\n"
    assert "line 4: '1.279'" in question(content, "count")
    assert read(content, decimal=",")["count"].tolist() == [812, 950, 1279]
    assert read("plot,cover\na,2\nb,5\nc,1.333\n")["cover"].tolist() == [2, 5, 1.333]


def test_9999_among_counts_of_a_thousand_is_asked(question):
    assert "--missing=9999" in question(column("900|1300|9999|1100"), "x")


def test_an_unquoted_thousand_that_spills_into_an_empty_column_is_pointed_out(read):
    read("year,count,notes\n1990,812,\n1991,1,279,\n1992,950,\n", warns="Line 3 .* 1,279 was read as two")
    assert read("year,count,area\n1990,8,120,\n1991,9,279,\n\n1992,7,300,\n")["count"].tolist() == [8, 9, 7]


@settings(max_examples=200, derandomize=True)
@given(st.lists(st.text("0129.eE+-", max_size=6) | st.floats().map(repr), min_size=1, max_size=2))
def test_the_quick_reading_of_numbers_agrees_with_the_careful_one(cells):
    texts = pa.array(cells)
    if (quick := numbers.bare_numbers(texts)) is not None:
        assert numbers.readings(texts).point.all()
        assert quick.equals(numbers.to_numbers(texts, "."))
