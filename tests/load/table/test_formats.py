"""Workbooks, Parquet, R data, archives and standard input."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ecofit
from ecofit import InputError
from ecofit.load.table import limits

CSV = b"year,count\n2001,5\n2002,7\n"
ROWS = [["year", "count"], [2001, 5], [2002, 7]]
EXPECTED = {"year": [2001, 2002], "count": [5, 7]}
R_OBJECTS = Path(__file__).with_name("objects.RData")


def workbook(adjust=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    adjust(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def with_sheet_edited(content, old, new):
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"].replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
    assert old in sheet
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet.replace(old, new)})


def old_workbook(rows):
    """A sheet in the binary format of Excel 2, which is simple enough to write here."""

    def record(kind, body):
        return struct.pack("<HH", kind, len(body)) + body

    records = [record(0x09, struct.pack("<HH", 2, 0x10)), record(0x42, struct.pack("<H", 1252))]
    records += [record(0x1E, b"\x07General"), record(0x43, bytes(4))]
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            place = struct.pack("<HH3x", line, column)
            if isinstance(value, str):
                records.append(record(0x04, place + bytes([len(value)]) + value.encode("cp1252")))
            else:
                records.append(record(0x03, place + struct.pack("<d", value)))
    return b"".join([*records, record(0x0A, b"")])


def test_a_workbook_with_a_title_and_a_margin(read):
    table = read(workbook(Voles=[["Voles of Åre"], [], *([None, *row] for row in ROWS)]))
    assert table.to_dict("list") == EXPECTED
    assert table.index.tolist() == [4, 5]


def test_an_old_workbook(read):
    table = read(old_workbook([["Voles of Åre"], ["year", "count"], [2001, 5], [2002, 1.234]]))
    assert table.to_dict("list") == {"year": [2001, 2002], "count": [5, 1.234]}


def test_choosing_the_sheet(read):
    assert (
        read(workbook(About=[["Counted by Ann"], ["in spring"]], Data=ROWS, Empty=[])).to_dict("list")
        == EXPECTED
    )
    two = workbook(Foxes=[["year", "count"], [1, 1], [2, 2]], Hares=ROWS)
    assert read(two, sheet="hares").to_dict("list") == EXPECTED
    with pytest.raises(InputError, match=r"'Foxes' and 'Hares'.* --sheet"):
        read(two)
    with pytest.raises(InputError, match="Did you mean 'Hares'"):
        read(two, sheet="Hare")


def test_stored_numbers_are_never_in_doubt_but_typed_ones_are(read, question):
    stored = workbook(Data=[["x", "y"], [1.234, "2,5"], [56, 1.5]])
    assert (
        read(stored).to_dict("list")
        == read(stored, decimal=",").to_dict("list")
        == {"x": [1.234, 56], "y": [2.5, 1.5]}
    )
    assert "line 3: '1,234'" in question(workbook(Data=[["x"], [5], ["1,234"]]), "x")
    assert read(workbook(Data=[["plot", "n"], [1.5, 1], ["2b", 2]]))["plot"].tolist() == ["1.5", "2b"]


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_workbook_dates(read, epoch):
    rows = [
        ["date", "n"],
        [datetime.date(2020, 4, 3), 1],
        [datetime.datetime(2021, 4, 3, 6, 30), 2],
        ["15/04/2022", 3],
    ]
    table = read(workbook(lambda book: setattr(book, "epoch", epoch), Data=rows))
    assert table["date"].tolist() == list(map(pd.Timestamp, ["2020-04-03", "2021-04-03 06:30", "2022-04-15"]))


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
@pytest.mark.parametrize("styles", [["h:mm:ss"] * 5, ["[h]:mm:ss"] * 5, ["h:mm"] * 3 + ["[h]:mm:ss"] * 2])
def test_times_of_day_and_durations_are_elapsed_time(read, epoch, styles):
    hours = [0, 0.5, 23.0001, 24, 126.5]

    def style(book):
        book.epoch = epoch
        for line, written in enumerate(styles, 2):
            book["Data"].cell(line, 1).number_format = written

    table = read(workbook(style, Data=[["time", "OD"], *([hour / 24, 0.1] for hour in hours), ["NA", 1]]))
    assert table["time"].dtype == "timedelta64[us]"
    assert (table["time"] / pd.Timedelta(hours=1)).tolist() == pytest.approx([*hours, np.nan], nan_ok=True)


def test_merged_cells(read):
    def merge(*ranges):
        return lambda book: [book["Data"].merge_cells(cells) for cells in ranges]

    rows = [["site", "Counts", None], [None, 2001, 2002], ["A", 1, 2], [None, 3, 4], ["B", 5, 6]]
    table = read(workbook(merge("A1:A2", "B1:C1", "A3:A4"), Data=rows))
    assert table.to_dict("list") == {"site": ["A", "A", "B"], "2001": [1, 3, 5], "2002": [2, 4, 6]}
    assert read(workbook(merge("B2:B3"), Data=ROWS), warns="merged cells, from line 2")["count"].tolist() == [
        5,
        5,
    ]


def test_a_formula_needs_its_stored_result(read, question):
    content = workbook(Data=[*ROWS[:2], [2002, "=B2+2"]])
    assert "line 3: the cell holds a formula" in question(content, "count")
    assert "formula" in question(with_sheet_edited(content, b"<v/>", b"<v>0</v>"), "count")
    assert read(with_sheet_edited(content, b"<v/>", b"<v>7</v>")).to_dict("list") == EXPECTED
    assert pd.isna(read(with_sheet_edited(content, b'r="B3"', b'r="B3" t="str"'))["count"].iloc[1])


def test_a_sheet_that_understates_its_extent_loses_no_row(read):
    assert read(with_sheet_edited(workbook(Data=ROWS), b'"A1:B3"', b'"A1:A2"')).to_dict("list") == EXPECTED


def test_a_stray_cell_far_away(read):
    content = workbook(lambda book: book["Data"].cell(2, 16_384, "check"), Data=ROWS)
    assert read(content)[["year", "count"]].to_dict("list") == EXPECTED


def test_parquet_keeps_its_types_and_its_index(read, question):
    stored = pd.DataFrame(
        {
            "species": pd.Categorical(["NA", None]),
            "count": pd.array([5, None], dtype="Int32"),
            "mass": [decimal.Decimal("1.234"), None],
            "date": [datetime.date(2020, 4, 3), None],
        },
        index=pd.Index([2001, 2002], name="year"),
    )
    table = read(stored.to_parquet())
    assert table.loc[1].tolist() == [2001, "NA", 5, 1.234, pd.Timestamp("2020-04-03")]
    assert table.loc[2].isna().tolist() == [False, True, True, True, True]
    coded = pd.DataFrame({"count": [5, -999]}).to_parquet()
    assert "line 2: is -999" in question(coded, "count")
    assert read(coded, missing=-999)["count"].isna().tolist() == [False, True]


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
    assert read(R_OBJECTS.read_bytes(), sheet=name).to_dict("list") == expected


def test_an_r_data_frame(read):
    table = read(R_OBJECTS.read_bytes(), sheet="census")
    assert table.loc[1].tolist() == ["Rhône", pd.Timestamp("2001-06-15"), 12]
    assert table.isna().to_numpy().tolist()[1:] == [[False, True, True], [True, False, False]]
    with pytest.raises(InputError, match="'census' and 'pair'"):
        read(R_OBJECTS.read_bytes())
    with pytest.raises(InputError, match="not a data frame"):
        read(R_OBJECTS.read_bytes(), sheet="halve")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped({"terms.pdf": b"%PDF", "README.txt": b"Hello", "d/counts.csv": content}),
    ],
)
def test_compressed_files(read, pack):
    assert read(pack(CSV)).to_dict("list") == EXPECTED


def test_an_archive_of_several_tables(read):
    content = zipped({"a.csv": b"x\n1\n", "b.xlsx": workbook(Data=ROWS)})
    assert read(content, sheet="b.xlsx").to_dict("list") == EXPECTED
    with pytest.raises(InputError, match="--sheet"):
        read(content)


@pytest.mark.parametrize(
    "content", [CSV, CSV.decode().encode("utf-16"), workbook(Data=ROWS)], ids=["csv", "utf-16", "xlsx"]
)
def test_standard_input_and_misleading_extensions(monkeypatch, tmp_path, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    (path := tmp_path / "counts.xls").write_bytes(content)
    assert ecofit.read_table("-").to_dict("list") == ecofit.read_table(path).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (workbook(Data=ROWS)[:900], {}, "damaged"),
        (pd.DataFrame(EXPECTED).to_parquet()[:-20], {}, "damaged"),
        (gzip.compress(CSV)[:-9], {}, "damaged"),
        (b"RDX3\nX\n\0\0", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "password"),
        (zipped({"mimetype": b"opendocument.spreadsheet"}), {}, "Save the table as .xlsx"),
        (workbook(Data=[]), {}, "empty"),
        (b"%PDF-1.7\n", {}, "PDF"),
        (b"<!DOCTYPE html><p>Not found", {}, "web page"),
        (b'[{"year": 2001}]', {}, "JSON"),
        (bytes(range(256)) * 9, {}, "unknown format"),
        (CSV, {"sheet": "Data"}, "--sheet .* does not apply"),
        (workbook(Data=ROWS), {"delimiter": ";"}, "does not apply"),
        (CSV, {"encoding": "rot13"}, "Unknown encoding"),
        (CSV, {"delimiter": "ab"}, "delimiter must"),
        (CSV, {"decimal": ";"}, "decimal mark"),
        (CSV, {"date_order": "dm"}, "Did you mean 'dmy'"),
        (CSV, {"header_line": -1}, "header_line"),
        (CSV, {"missing": "x", "not_missing": ["x"]}, "both"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_paths_that_are_no_file(tmp_path):
    (tmp_path / "counts.csv").write_bytes(CSV)
    for path, message in [
        (tmp_path / "cuonts.csv", "Did you mean 'counts.csv'"),
        (tmp_path, "folder"),
        (5, "path must"),
    ]:
        with pytest.raises(InputError, match=message):
            ecofit.read_table(path)


def test_size_limits(read, monkeypatch, tmp_path):
    long = b"year,count\n" + b"2001,5\n" * 5000
    book = workbook(Data=[ROWS[0], *[ROWS[1]] * 500])
    (path := tmp_path / "long.csv").write_bytes(long)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 20_000)
    with pytest.raises(InputError, match=r"long\.csv is larger than the limit"):
        ecofit.read_table(path)
    for content in (long, gzip.compress(long), zipped({"a.csv": long})):
        with pytest.raises(InputError, match="larger than the limit"):
            read(content)
    with pytest.raises(InputError, match="Unpacked, the workbook is larger"):
        read(book)
    monkeypatch.undo()
    monkeypatch.setattr(limits, "MAX_CELLS", 900)
    for content in (long, long.replace(b",", b" "), book, pd.DataFrame({"x": range(1000)}).to_parquet()):
        with pytest.raises(InputError, match="limit of 900 cells"):
            read(content)
