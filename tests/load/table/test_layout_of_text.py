"""Encodings, delimiters, headers and the rows that are not data."""

import codecs

import pytest

from ecofit import InputError

CLEAN = "site,year,count\nRhône,2001,12\nRhône,2002,7.5\nÅre,2001,30\n"
EXPECTED = {"site": ["Rhône", "Rhône", "Åre"], "year": [2001, 2002, 2001], "count": [12, 7.5, 30]}
HEADER, BODY = CLEAN.split("\n", 1)

ORDINARY = {
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ô", "o\u0302", 1),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("7.5", '"7,5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": CLEAN.replace(",", "   ").replace(".", ","),
    "Markdown": "```\n| site | year | count |\n|---|---|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines())
    + "```\n",
    "stray spaces": CLEAN.replace(",", " , ").replace("Åre", "\xa0Åre"),
    "spaces round quotes": CLEAN.replace("Rhône", ' "Rhône" ').replace(",12", ', "12"'),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n") + ",,,,\n",
    "trailing delimiters below the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "title": "Voles of two valleys\n\n" + CLEAN,
    "title with commas": "Voles, mice, shrews\nRhône, 2001\n\n" + CLEAN.replace(",", ";"),
    "padded title": "Voles 2001,,\n,,\n" + CLEAN,
    "group names above": "Place,Census,Census\n" + CLEAN,
    "group names with gaps": "Place,Census,\n" + CLEAN,
    "comments": '# by A. N. Other, "draft\n#v2\n' + CLEAN.replace("\nÅre", '\n# a flood, "big\n#check\nÅre'),
    "a long preamble": "# licence\n" * 500 + CLEAN,
    "commented header": "# voles\n# " + CLEAN,
    "commented header and spaces": "# " + CLEAN.replace(",", " "),
    "header with a hash": "#" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "a ruled row": f"{HEADER}\n-,-,-\n{BODY}",
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_the_clean_one(read, form):
    assert read(ORDINARY[form]).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Total,,49.5\n", "line 5, from 'Total'"),
        (CLEAN + "TOTAL:,,49.5\nMean,,16.5\nSE,,7\n", "lines 5, 6 and 7"),
        (CLEAN + "\nSource: Smith, Jones, Brown, 2020\n", "line 6"),
        (CLEAN + "\nCounted at dawn by two people\n", "line 6"),
        (CLEAN + "* estimated,,\n", "line 5"),
        (f"{HEADER}\n,(yr),ind./ha\n{BODY}", "Line 2 .* units"),
        (f"{HEADER}\ntext,year,n\n{BODY}", "Line 2 .* units"),
        (CLEAN.replace("Åre", HEADER + "\nÅre"), "repeated there: line 4"),
        (CLEAN.replace("Åre", "# Åre,2000,5\nÅre"), "form of data: line 4"),
        ("Export,2024,3\n\n" + CLEAN, "leaves out line 1"),
    ],
)
def test_rows_that_are_not_data_are_left_out_aloud(read, content, warning):
    assert read(content, warns=warning).to_dict("list") == EXPECTED


def test_export_details_as_wide_as_the_table(read):
    table = read("Source,Field office\nRows,2\n\nbird,seen\nwren,4\ntit,9\n", warns="leaves out line 2")
    assert table.to_dict("list") == {"bird": ["wren", "tit"], "seen": [4, 9]}


def test_the_index_holds_line_numbers(read):
    table = read('Title\n\nyear,note\n2001,"two\nlines"\n\n# remark\n2002,"a ""b"", c"\n')
    assert table.index.name == "line"
    assert table["note"].to_dict() == {4: "two\nlines", 8: 'a "b", c'}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Red fox   1990   26\n", {"common name": ["Red fox"], "year": [1990], "count": [26]}),
        ('"Red fox" 1990 26\n', {"common name": ["Red fox"], "year": [1990], "count": [26]}),
    ],
)
def test_names_with_spaces_in_columns_of_text(read, content, expected):
    header = '"common name" year count\n' if '"' in content else "common name  year  count\n"
    assert read(header + content).to_dict("list") == expected


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("population,2000,2001,2002\nelk,1493,1686,1870\n", ["population", "2000", "2001", "2002"]),
        ("Elk,,,\nherd,Count,Count,Count\nherd,2000,2002,2004\nA,5,6,7\n", ["herd", "2000", "2002", "2004"]),
        ("2000,2001,2002\n5,6,7\n", ["2000", "2001", "2002"]),
        ("herd,a,b,c\nx,2000,2001,2002\ny,5,6,7\n", ["herd", "a", "b", "c"]),
        ("herd,1998/99,1999/00,2000/01\nx,5,6,7\n", ["herd", "1998/99", "1999/00", "2000/01"]),
        ("bird,1,2,3\nwren,5,6,7\n", ["bird", "1", "2", "3"]),
        ("species,101,205\nwren,5,6\ntit,1,2\n", ["species", "101", "205"]),
        (",count\n2001,5\n2002,6\n", ["Unnamed: 0", "count"]),
        ('"year" "count"\n"1" 2001 5\n"2" 2002 6\n', ["Unnamed: 0", "year", "count"]),
        ("#,year,count\n1,2001,5\n2,2002,6\n", ["#", "year", "count"]),
        ("# of birds,year\n5,2001\n6,2002\n", ["# of birds", "year"]),
        ("bird,seen\nwren,unknown\ntit,4\njay,5\nowl,2\n", None),
        ("bird,seen\nwren,3\ntit,lots\njay,5\nowl,2\n", ["bird", "seen"]),
        ('"count\n(pairs)",year\n5,2001\n', ["count (pairs)", "year"]),
        ("count per ha\n5\n6\n", ["count per ha"]),
        ("name\nRed fox\nBrown hare\n", ["name"]),
        ("site,tags\nA,x;y\nB,z;w\n", ["site", "tags"]),
    ],
)
def test_the_header_is_found(read, content, names):
    if names is None:
        with pytest.raises(InputError, match=r"Line 1 and line 2 could each .* --header-line"):
            read(content)
        assert len(read(content, header_line=1)) == 4
    else:
        assert list(read(content)) == names


@pytest.mark.parametrize("cell", ["#DIV/0!", "12%", "(40)", "<5", "about 12", "lost"])
def test_a_faulty_first_row_is_neither_header_nor_units(read, cell):
    table = read(f"site,species,count\nA,moth,{cell}\nA,bee,12\nA,ant,6\n")
    assert table["count"].tolist() == [cell, "12", "6"]


def test_a_line_break_in_the_first_row(read):
    table = read('site,species,count\nA,"big moth\nor hawk",6\nA,bee 2,12\nA,bee 3,6\nA,bee 4,5\n')
    assert table["count"].tolist() == [6, 12, 6, 5]


def test_a_file_without_a_header_loses_no_row(read):
    assert read("5\n6\n7\n", warns="Line 1 is data")["column 1"].tolist() == [5, 6, 7]
    assert read("1990 26\n1991 30\n", warns="Line 1 is data").shape == (2, 2)
    assert read("fox,1990,26\nfox,1991,30\n", warns="Line 1 is data").shape == (2, 3)
    assert read("5\nlost\n7\n8\n", header_line=0)["column 1"].tolist() == ["5", "lost", "7", "8"]
    with pytest.raises(InputError, match="--header-line 0"):
        read("wren,26\ntit,30\n")
    assert read("wren,26\ntit,30\n", header_line=0).shape == (2, 2)


def test_one_column_with_decimal_commas(read):
    assert read("density\n2,5\n3\n4,25\n")["density"].tolist() == [2.5, 3, 4.25]
    with pytest.raises(InputError, match="one number or two"):
        read("Voles\n1990,26\n1991,30\n")
    assert read("density\n2,5\n4,25\n", decimal=",")["density"].tolist() == [2.5, 4.25]


def test_labels_that_look_like_comments_or_totals_are_kept(read):
    assert read("tag,n\n#1,5\n#2,6\n")["tag"].tolist() == ["#1", "#2"]
    assert read("tag,n\nA,5\n#2,6\n", warns="despite the #")["tag"].tolist() == ["A", "#2"]
    assert len(read("bird,n\nwren,5\ntit,6\nTotanus,2\nMax's warbler,3\njay,\n")) == 5
    assert len(read("site,n\nNW,5\nNE,6\nSomme estuary,2\nSE,3\n")) == 4
    stages = "stage,year,n\nadult,1,5\nadult,2,6\ntotal,1,8\ntotal,2,9\n"
    assert len(read(stages, warns="'total' in lines 4 and 5")) == 4


def test_a_total_without_a_label_is_pointed_out(read):
    assert len(read("bird,n\na,5\nb,6\nc,7\n,18\n", warns="Line 5 equals the sum")) == 4


def test_short_rows_are_filled_aloud(read):
    table = read("site,a,b\nx,1,2\ny,3\nz,4,5\n", warns="Fewer cells .* line 3")
    assert table["b"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("year,count\n2001,5\n2002,1,234\n2003,6\n", {}, "Line 3 has 3 cells"),
        ("year,count\n2001,2,5\n2002,3,5\n", {}, "Line 2 has 3 cells"),
        ("site year count\nA 2001 5\nB 6\nC 2002 7\n", {}, "Line 3 has 2 cells"),
        ('site,n\nA,1\n"B,2\nC,3\n', {}, "Line 3 opens a quotation mark"),
        ('site,n\nA,1\nB,"2\n', {}, "Line 3 opens a quotation mark"),
        ('site,year,n\nA,1,5\n",2,6\n",3,7\nB,1,2\n', {}, "Line 3 opens a quotation mark"),
        ("Fox\nyear,n\n1,5\n2,6\n\nHare\nyear,n\n1,7\n2,8\n", {}, "second table starts at line 6"),
        ('"year,count"\n"2001,5"\n"2002,6"\n', {}, "Every row is one cell"),
        (CLEAN, {"delimiter": ";"}, "--delimiter"),
        ("", {}, "empty"),
        ("# nothing\n\n", {}, "empty"),
        ("year,count\n", {}, "no rows"),
        (CLEAN, {"header_line": 40}, "Line 40 is empty"),
        ("site,n\nA,1\nМосква,2\n".encode("cp1251"), {}, "Line 3 .* --encoding"),
        (CLEAN.encode() + "Genève,2001,4\n".encode("cp1252"), {}, "Line 5 .* --encoding"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "Line 2 is not valid utf-8"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_options_override_what_is_found(read):
    assert read("site,n\nМосква,2\n".encode("cp1251"), encoding="cp1251")["site"].item() == "Москва"
    assert read(CLEAN.replace(",", ":"), delimiter=":").to_dict("list") == EXPECTED
    assert read(CLEAN.replace(",", " \t"), delimiter="space").to_dict("list") == EXPECTED
    assert read('"Voles\nsite,year,n\n' + CLEAN, header_line=3).to_dict("list") == EXPECTED


def test_a_quoted_line_break_at_the_end_of_a_block_starts_no_row(read):
    rows = (1 << 20) // 4 - 1
    table = read("site,n\n" + "a,1\n" * rows + '"x\ny",3\nb,4\n')
    assert table["site"].tail(3).tolist() == ["a", "x\ny", "b"]
