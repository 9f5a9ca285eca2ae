"""Workbooks, Parquet, archives and standard input."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import re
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
DIVISION_BY_ZERO = b"\x07"
EXPECTED = {"year": [2001, 2002], "count": [5, 7]}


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


def binary_workbook(rows, merged=(0, 0, 0, 0)):
    """An .xlsb, which no free spreadsheet program writes."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = [record(129), record(148, struct.pack("<4I", 0, 3, 0, 2)), record(145)]
    for line, row in enumerate(rows):
        sheet.append(record(0, struct.pack("<I13x", line)))
        for column, value in enumerate(row):
            place = struct.pack("<I4x", column)
            if isinstance(value, str | bytes):
                sheet.append(
                    record(6, place + text(value)) if isinstance(value, str) else record(3, place + value)
                )
            elif value is not None:
                sheet.append(record(5, place + struct.pack("<d", value)))
    sheet += [record(146), record(177, struct.pack("<I", 1)), record(176, struct.pack("<4I", *merged))]
    index = [record(131), record(143), record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))]
    link = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship '
        'Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" Target="{}"/>'
        "</Relationships>"
    )
    return zipped(
        {
            "_rels/.rels": link.format("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": b"".join([*index, record(144), record(157, bytes(26)), record(132)]),
            "xl/_rels/workbook.bin.rels": link.format("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": b"".join([*sheet, record(178), record(130)]),
        }
    )


def open_document(pattern, replacement):
    archive = zipfile.ZipFile(Path(__file__).with_name("libreoffice.ods"))
    members = {name: archive.read(name) for name in archive.namelist()}
    edited = re.sub(pattern, replacement, members["content.xml"].decode(), count=1)
    return zipped(members | {"content.xml": edited})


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
    as_text = with_sheet_edited(content, b'r="B3"', b'r="B3" t="str"')
    assert "formula" in question(as_text, "count")
    # Beside a calculated formula, an empty result is a real one, but an absent result is not.
    mixed = with_sheet_edited(as_text, b"<v>5</v>", b"<f>2+3</f><v>5</v>")
    assert read(mixed)["count"].isna().tolist() == [False, True]
    assert "line 3: the cell holds a formula" in question(with_sheet_edited(mixed, b"<v/>", b""), "count")


def test_escaped_line_ends_make_no_second_species(read):
    names = ["Poa", "Poa_x000D_", "Poa_x000d__x000A_", "plot_x2019_"]
    table = read(workbook(Data=[["species", "n"], *([name, 1] for name in names)]))
    assert table["species"].tolist() == ["Poa", "Poa", "Poa", "plot_x2019_"]


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_workbooks_that_libreoffice_wrote(read, suffix):
    """Each has a title, a margin, a merged cell, a note on a cell, formulas and a hidden sheet."""
    content = Path(__file__).with_name(f"libreoffice.{suffix}").read_bytes()
    table = read(content)
    assert table.index.tolist() == [4, 5, 6]
    assert table.to_dict("list") == {
        "site": ["Åre", "Åre", "Abisko"],
        "date": list(map(pd.Timestamp, ["1850-01-01", "2020-01-02 03:04", "2020-04-03"])),
        "elapsed": list(map(pd.Timedelta, ["0:30:00", "26:30:00", "-1:00:00"])),
        "density": [1.234, 56, 2.5],
        "ratio": ["0.5", "#DIV/0!", "2"],
    }
    assert read(zipped({f"a.{suffix}": content}), sheet="Hidden").to_dict("list") == EXPECTED


def test_a_binary_workbook(read):
    rows = [["site", "count", "ratio"], ["Åre", 1.234, 2], [None, 56, DIVISION_BY_ZERO], ["Abisko", 7, 3]]
    assert read(binary_workbook(rows, merged=(1, 2, 0, 0))).to_dict("list") == {
        "site": ["Åre", "Åre", "Abisko"],
        "count": [1.234, 56, 7],
        "ratio": ["2", "#DIV/0!", "3"],
    }


def test_an_opendocument_formula_needs_its_stored_result(question):
    content = open_document(r'(table:formula="of:=2\+0.5").*?</table:table-cell>', r"\1/>")
    assert "line 6: the cell holds a formula" in question(content, "density")


def test_a_sheet_too_vast_to_hold_is_refused(read):
    far = '<table:table-row><table:table-cell table:number-columns-repeated="9999"/>'
    far += '<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    gap = '<table:table-row table:number-rows-repeated="99999"><table:table-cell/></table:table-row>'
    for content in (
        open_document("</table:table>", gap + far),
        binary_workbook([*ROWS, *[[]] * 5000, [None] * 9999 + [1]]),
    ):
        with pytest.raises(InputError, match=r"column 10,000, beyond the limit .* stray cells"):
            read(content)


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
        (zipped({"mimetype": b"opendocument.text"}), {}, "Save the table as .xlsx"),
        (zipped({"mimetype": b"opendocument.spreadsheet"}), {}, "damaged"),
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
