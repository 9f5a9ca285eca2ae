"""Invented readings, in the shapes that plate readers write."""

import datetime
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ecofit
from ecofit.load.curves.export import load_readings
from ecofit.load.curves.reading import read_curves
from ecofit.load.table.options import check_options

WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]
HOURS = [0, 5.5, 11, 16.5, 22, 27.5]
CLOCK = [f"{int(hour)}:{int(hour % 1 * 60):02}:00" for hour in HOURS]
SECONDS = [int(3600 * hour) for hour in HOURS]
OD = np.round(0.051 + 0.21 * np.arange(6)[:, None] + 0.013 * np.arange(6), 3)


def gen5_block(read, values=OD, times=CLOCK, wells=WELLS):
    body = [[time, 30.1, *row] for time, row in zip(times, values.tolist(), strict=True)]
    return [[], [read], [], ["Time", f"T° {read}", *wells], *body, ["0:00:00"], ["0:00:00"]]


def gen5(*blocks):
    preamble = [
        ["Software Version", "3.11"],
        ["Date", "05/13/2024"],
        ["Time", "9:15:02 AM"],
        ["Start Kinetic", "Runtime 30:00:00 (HH:MM:SS), Interval 5:30:00, 8 Reads"],
        ["", "Wavelengths:  600"],
    ]
    results = [[], ["Results"], ["", 1, 2, 3], ["A", 1.5, 2.5, 3.5, "Max V"], ["", *CLOCK[1:4], "Lagtime"]]
    return [*preamble, *(row for block in blocks or [gen5_block("600")] for row in block), *results]


def tecan_block(read, values=OD):
    top = [[], [read], ["Cycle Nr.", *range(1, 7)], ["Time [s]", *SECONDS], ["Temp. [°C]", *[37.2] * 6]]
    return top + [[well, *row] for well, row in zip(WELLS, values.T.tolist(), strict=True)]


def tecan(body):
    top = [["Application: Tecan i-control"], ["Time:", "10:02:11"], ["Mode", "", "", "", "Absorbance"]]
    return [*top, *body, [], ["End Time:", "14.05.2024 13:32:40"]]


def tecan_spots():
    rows = []
    for well, readings in zip(WELLS, OD.T.tolist(), strict=True):
        rows += [
            [],
            ["Cycles / Well"],
            [well, *range(1, 7)],
            ["Time [s]", *SECONDS],
            ["Temp. [°C]", *[37] * 6],
        ]
        rows += [["Mean", *readings], ["StDev", *[0.001] * 6], ["0;1", *[0.5] * 6]]
    return rows


SPELLED = [f"{int(hour)} h {'30 min' * bool(hour % 1)}" for hour in HOURS]
CONTENT = [*(f"Sample X{number}" for number in range(1, 6)), "Blank B"]
BMG_TOP = [["User: USER", "Path: C:\\BMG"], ["Test name: growth", "Time: 11:57:23"], ["Absorbance"], []]
BMG_ROWS = [[w[0], int(w[1]), held, *row] for w, held, row in zip(WELLS, CONTENT, OD.T.tolist(), strict=True)]
BY_TIME = [[time, *row] for time, row in zip(CLOCK, OD.tolist(), strict=True)]
SOFTMAX_TOP = [["##BLOCKS= 1"], ["Plate:", "Plate1", 1.3, "TimeFormat", "Kinetic", "Absorbance", "Raw", 6]]
SHAPES = {
    "gen5": gen5(),
    "gen5 in parts": gen5(
        *(gen5_block("600", OD[:, cut], wells=WELLS[cut]) for cut in (slice(3), slice(3, 6)))
    ),
    "gen5 past midnight": gen5(gen5_block("600", times=[*CLOCK[:-1], "3:30:00"])),
    "tecan rows": tecan(tecan_block("OD600")),
    "tecan spots": tecan(tecan_spots()),
    "tecan columns": tecan(list(map(list, zip(*tecan_block("OD600")[2:], strict=True)))),
    "bmg": [
        *BMG_TOP,
        ["Well\nRow", "Well\nCol", "Content", *["Raw Data (600)"] * 6],
        ["", "", "Time", *SPELLED],
        *BMG_ROWS,
    ],
    "bmg in one heading": [
        *BMG_TOP,
        [
            "Well Row",
            "Well Col",
            "Content",
            *(f"Raw Data (600) {n + 1} - {t}" for n, t in enumerate(SPELLED)),
        ],
        *BMG_ROWS,
    ],
    "bmg columns": [*BMG_TOP, ["Well", "", *WELLS], ["Content", "Time", *CONTENT]]
    + [["Raw Data (600)", *row] for row in BY_TIME],
    "softmax columns": [*SOFTMAX_TOP, ["Time", "Temperature(¡C)", *WELLS]]
    + [[time, 37, *row] for time, *row in [*BY_TIME[:-1], ["1.03:30:00", *OD[-1].tolist()]]]
    + [[], ["", "", *WELLS], ["", "", *[9.5] * 6], ["~End"]],
    "softmax plates": [*SOFTMAX_TOP, ["", "Temperature(¡C)", 1, 2, 3]]
    + [line for time, *row in BY_TIME for line in ([time, 37, *row[:3]], ["", "", *row[3:]], [])]
    + [["", "", 1, 2, 3], ["", "", 9, 9, 9], ["~End"]],
}


def saved(rows, folder, form="tab"):
    path = folder / "plate"
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
        return path
    delimiter, encoding = {"tab": ("\t", "utf-16"), "comma": (",", "utf-8"), "semicolon": (";", "cp1252")}[
        form
    ]

    def text(cell):
        if isinstance(cell, float) and form == "semicolon":
            return str(cell).replace(".", ",")
        return f'"{cell}"' if {delimiter, "\n"} & set(str(cell)) else str(cell)

    path.write_text("\n".join(delimiter.join(map(text, row)) for row in rows), encoding, newline="\r\n")
    return path


def check(curves, values=OD):
    assert curves.labels["well"].tolist() == WELLS
    assert curves.value.tolist() == values.T.ravel().tolist()
    assert curves.time / {"hours": 1, "seconds": 3600}[curves.time_unit] == pytest.approx(HOURS * 6)
    assert curves.position.tolist() == [[row, column] for row in range(2) for column in range(3)]
    assert not curves.missing.any()


@pytest.mark.parametrize("form", ["tab", "comma", "semicolon", "xlsx"])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_export_is_read_as_saved(tmp_path, shape, form):
    curves = read_curves(saved(SHAPES[shape], tmp_path, form))
    check(curves)
    assert curves.is_blank.tolist() == [False] * 5 + [shape.startswith("bmg")]
    assert "settings, titles or results: " in " ".join(curves.notes)


@pytest.mark.parametrize("form", ["tab", "comma", "semicolon", "xlsx"])
@pytest.mark.parametrize("shape", [name for name in SHAPES if name not in ("bmg columns", "softmax plates")])
def test_an_export_survives_read_table(tmp_path, shape, form):
    with warnings.catch_warnings(action="ignore", category=ecofit.DataWarning):
        table = ecofit.read_table(saved(SHAPES[shape], tmp_path, form))
    check(read_curves(table))


def test_a_sheet_read_whole_by_pandas(tmp_path):
    check(read_curves(pd.read_excel(saved(gen5(), tmp_path, "xlsx"), header=None, engine="openpyxl")))


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss"])
def test_time_cells_of_a_workbook_run_past_a_day(tmp_path, style):
    book = openpyxl.Workbook()
    for row in gen5(gen5_block("600", times=[datetime.timedelta(hours=hour) for hour in HOURS])):
        book.active.append(["", *row])
    for (cell,) in book.active["B10:B15"]:
        cell.number_format = style
    book.save(tmp_path / "plate.xlsx")
    check(read_curves(tmp_path / "plate.xlsx"))


def test_gen5_may_name_samples_in_place_of_wells(tmp_path):
    curves = read_curves(saved(gen5(gen5_block("600", wells=[*"uvwxy", "BLK"])), tmp_path))
    assert (sorted(curves.value), curves.is_blank.sum()) == (sorted(OD.ravel()), 1)


def test_bioscreen_numbers_its_wells(tmp_path):
    for names in ([f"Well {100 + number}" for number in range(1, 7)], list(range(101, 107))):
        rows = [["Label", "", *"abcdef"], ["Info"], ["Time", "Blank", *names]]
        path = saved(rows + [[time, 0, *row] for time, *row in BY_TIME], tmp_path, "comma")
        curves = read_curves(path, layout=pd.DataFrame({"well": [101, 106], "strain": ["wt", "blank"]}))
        assert curves.value.tolist() == OD.T.ravel().tolist()
        assert (curves.position, curves.is_blank.tolist()) == (None, [False] * 5 + [True])


@pytest.mark.parametrize(
    "rows",
    [
        gen5(gen5_block("600"), gen5_block("GFP", 2 * OD)),
        tecan(tecan_block("600") + tecan_block("GFP", 2 * OD)),
        [["Well", "Content", *["600 nm"] * 6, *["GFP"] * 6], ["", "Time [h]", *HOURS * 2]]
        + [[well, "X", *row, *2 * row] for well, row in zip(WELLS, OD.T, strict=True)],
    ],
    ids=["gen5", "tecan", "bmg"],
)
def test_several_blocks_are_a_question(tmp_path, rows):
    path = saved(rows, tmp_path)
    with pytest.raises(ecofit.InputError, match=r"2 blocks.*'600.*' and 'GFP'.*--abundance"):
        read_curves(path)
    curves = read_curves(path, abundance="gfp")
    check(curves, 2 * OD)
    assert curves.value_name == "GFP"
    assert read_curves(path, abundance=["GFP", "A1", "B2"]).labels["well"].tolist() == ["A1", "B2"]


def test_two_plates_in_one_file_can_be_read_together(tmp_path):
    path = saved(gen5(gen5_block("600"), gen5_block("600", 2 * OD)), tmp_path)
    curves = read_curves(path, abundance=["600", "600 (2)"])
    assert (curves.names, len(curves), curves.position) == (("block", "well"), 12, None)
    assert curves.value.sum() == pytest.approx(3 * OD.sum())


@pytest.mark.parametrize("mark", ["OVRFLW", "OVER", "#SAT", ">4", "overflow"])
def test_overflows_and_failed_readings_are_counted(tmp_path, mark):
    values = OD.astype(object)
    values[4:, 1], values[2, 0], values[:, 5] = mark, "?????", ""
    curves = read_curves(saved(gen5(gen5_block("600", values)), tmp_path))
    assert (curves.overflow.tolist(), curves.missing.tolist()) == ([0, 2, 0, 0, 0], [1, 0, 0, 0, 0])
    assert np.diff(curves.starts).tolist() == [5, 4, 6, 6, 6]
    assert "Left out, having no readings: B3." in curves.notes


def test_the_options_of_reading_apply(tmp_path):
    values = OD.astype(object)
    values[2, 1] = "lost"
    path = saved(gen5(gen5_block("600", values)), tmp_path)
    with pytest.raises(ecofit.InputError, match="well A2, line 12: 'lost' is not a number"):
        read_curves(path)
    curves = read_curves(load_readings(path, check_options(missing="lost")))
    assert curves.missing.sum() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,A1,A2\n0:00,1,2\n1:00,2,3\n2:OO,3,4\n3:00,4,5", "line 4: cannot read '2:OO'"),
        ("Time,A1,A2\n0:00,1,2\n1:00,2,3\n2:00,3,4\n3:OO,4,5", "line 5: cannot read '3:OO'"),
        ("Time,A1,A2\n0,1,2\n1,2,3\n,3,4\n3,4,5", "line 4 has no time"),
        ("Time,A1,A2\n0,1,2\n1,2,3\n0,3,4\n1,4,5", "line 4 has occurred before"),
        ("Time,A1,A01\n0,1,2\n1,2,3\n2,3,4", "A1 occurs twice"),
        ("Time,A1,A2\n0,1,2\n1,2,3,4\n2,3,4", "Line 3 has more cells"),
        ("Time,A1,A2\n0,1,2\n1,-999,3\n2,3,4", "is -999 a value"),
        ("Time;A1;A2\n0;900;800\n1;1,250;950\n2;1,800;1,400", "two ways"),
        ("Time [s],0,60,120\nA1,1,2,3\nAZ,1,2,3\nA3,1,2,3", "Line 3 lies among the wells"),
    ],
)
def test_a_fault_among_the_readings_is_named(text, message):
    with pytest.raises(ecofit.InputError, match=message):
        read_curves(io.StringIO(text))


@pytest.mark.parametrize("across", [False, True])
def test_an_added_column_of_remarks_is_no_well_and_no_time(across):
    if across:
        rows = [
            ["Time [s]", *SECONDS, "Strain"],
            *([well, *row, "wt"] for well, row in zip(WELLS, OD.T, strict=True)),
        ]
    else:
        rows = [["Time", "T° 600", *"uvwxyz", "Notes"]]
        rows += [[time, 30, *row, "lid opened"] for time, row in zip(CLOCK, OD, strict=True)]
    curves = read_curves(io.StringIO("\n".join(",".join(map(str, row)) for row in [["Reader 2"], *rows])))
    assert curves.value.tolist() == OD.T.ravel().tolist()
