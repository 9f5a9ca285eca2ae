import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecofit
from ecofit.load.curves.reading import read_curves

RISE = np.array([0.1, 0.2, 0.5, 0.9])


def text(lines):
    return io.StringIO(lines.replace(" / ", "\n"))


def wide(*names):
    return pd.DataFrame({"time": range(4), **{name: RISE + place for place, name in enumerate(names)}})


def long(**labels):
    table = pd.MultiIndex.from_product([*labels.values(), range(4)], names=[*labels, "time"]).to_frame(
        index=False
    )
    return table.assign(od=np.arange(len(table)) / 10)


def refused(message, *data, **options):
    with pytest.raises(ecofit.InputError, match=message):
        read_curves(*data, **options)


def test_values_come_with_their_times():
    curves = read_curves([0.5, None, -0.01, 0], [3, 2, 0, 1], single=True)
    assert (curves.time.tolist(), curves.value.tolist()) == ([0, 1, 3], [-0.01, 0, 0.5])
    assert (curves.missing.tolist(), curves.time_unit, curves.position) == ([1], None, None)
    assert read_curves(np.c_[RISE, RISE, RISE], range(4), single=True).starts.tolist() == [0, 4, 8, 12]
    assert read_curves(wide("wt", "ko").drop(columns="time"), range(4)).labels["series"].tolist() == [
        "wt",
        "ko",
    ]
    assert read_curves(pd.Series(RISE, pd.to_timedelta(range(4), "D"))).time.tolist() == [0, 24, 48, 72]
    assert read_curves([1, 2, -np.inf], range(3), logged="log10").value.tolist() == [10, 100, 0]
    refused("96 curves", np.ones((4, 96)), range(4), single=True)
    refused("needs the time", RISE)
    refused("4 rows of abundance but 3 times", RISE, range(3))
    refused("too far from 0", [1, 2, 4000], range(3), logged="ln")


@given(st.integers(1, 4), st.integers(1, 3), st.randoms(use_true_random=False))
def test_long_wide_and_shuffled_tables_agree(strains, replicates, random):
    table = long(strain=list("wxyz")[:strains], replicate=range(replicates))
    across = table.pivot(index=["strain", "replicate"], columns="time", values="od")
    shuffled = table.iloc[random.sample(range(len(table)), len(table))]
    for form in (
        table,
        shuffled,
        across.reset_index(),
        across,
        across.T.set_axis(range(len(across)), axis=1),
    ):
        curves = read_curves(form)
        assert curves.time.tolist() == table["time"].tolist()
        assert sorted(curves.value.reshape(-1, 4).tolist()) == table["od"].to_numpy().reshape(-1, 4).tolist()


@pytest.mark.parametrize(
    ("table", "times", "unit"),
    [
        ("Time [s],od / 0,1 / 900,2 / 1800,3", [0, 900, 1800], "seconds"),
        ("days,od / 1,1 / 2,2 / 4,3", [1, 2, 4], "days"),
        ("time_min,od / 0,1 / 30,2 / 90,3", [0, 30, 90], "minutes"),
        ("time,od / 0,1 / 1h 30min,2 / 1d 2h,3", [0, 1.5, 26], "hours"),
        ('time,od / 0:00:00,1 / 2:30:00,2 / "1 day, 2:30:00",3', [0, 2.5, 26.5], "hours"),
        ("time,od / 0:00,1 / 45:00,2 / 1:30:00,3", [0, 0.75, 1.5], "hours"),
        ("time,od / 0:00,1 / 23:45,2 / 24:30:00,3", [0, 23.75, 24.5], "hours"),
        ("date,od / 2024-02-28,1 / 2024-02-29,2 / 2024-03-02,3", [0, 1, 3], "days"),
        ("time,od / 2024-02-28 09:00,1 / 2024-02-28 21:30,2 / 2024-02-29 09:00,3", [0, 12.5, 24], "hours"),
        ("date,time,od / 2024-02-28,9:00,1 / 2024-02-28,21:30,2 / 2024-02-29,8:00,3", [0, 12.5, 23], "hours"),
        ("time,hours,od / 9:00,0,1 / 10:00,1,2 / 12:00,3,3", [0, 1, 3], "hours"),
        ("strain,0h,2h,5h / wt,1,2,3", [0, 2, 5], "hours"),
    ],
)
def test_times_and_their_units(table, times, unit):
    curves = read_curves(text(table))
    assert (curves.time, curves.time_unit, curves.value.tolist()) == (pytest.approx(times), unit, [1, 2, 3])


def test_doubts_about_columns_are_questions():
    refused("Which column holds the abundance.*'OD600' and 'GFP'", wide("OD600", "GFP"))
    refused("Which column holds the time", wide("od").rename(columns={"time": "x"}))
    refused("'shaker' and 'lid' could each tell.*--by shaker", long(shaker=[1, 2], lid=[0, 1]))
    refused("'conc' tells the repeats apart", long(strain=["a"], conc=[0, 250]), series="strain")
    refused("clock starts again", text("time,od / 9:00,1 / 21:00,2 / 7:00,3"))
    refused("'od' changes within a curve", long(strain=["a"]).assign(value=1), abundance="value", keep="od")
    refused("line 3: is -999 a value", text("time,od / 0,1 / 1,-999 / 2,3"))


def test_a_clock_that_could_mislead():
    refused("line 4 the clock starts again", text("time,od / 9:00,1 / 11:00,2 / 1:00,3 / 3:00,4"))
    days = "day,time,od / 0,9:00,1 / 0,17:00,2 / 1,9:00,3 / 1,17:00,4"
    refused("Which column holds the time", text(days))
    assert read_curves(text(days), ["day", "time"]).time.tolist() == [9, 17, 33, 41]
    assert "first reading is at 9 hours" in read_curves(text("time,od / 9:00,1 / 11:00,2")).notes[1]


def test_a_label_written_once_a_curve_is_no_replicate():
    refused("'strain' tells", text("strain,time,od / a,0,1 / ,1,2 / ,2,2 / b,0,2 / ,1,3 / ,2,3"))
    refused("row 1: the label is missing", long(conc=[0, 5]).assign(conc=[0, None, 0, 0, 5, 5, 5, 5]))


def test_the_readings_are_found_among_summaries_and_marks():
    assert read_curves(wide("mean", "sd", "n")).value_name == "mean"
    assert read_curves(wide("wt").assign(ko=["1", "OVER", "OVER", "OVER"])).overflow.tolist() == [0, 3]


def test_columns_set_aside_are_named():
    curves = read_curves(wide("wt", "ko", "Average", "Temp. [°C]", "blank"))
    assert (curves.labels["series"].tolist(), curves.is_blank.tolist()) == (["wt", "ko", "blank"], [0, 0, 1])
    assert "Not used: 'Average' and 'Temp. [°C]'." in curves.notes[0]


def test_a_long_table_keeps_what_describes_its_wells():
    table = long(well=["A01", "AF48"]).assign(kind=["blank"] * 4 + ["wt"] * 4, od=[*"1234567", "OVER"])
    curves = read_curves(table, keep="kind")
    assert (curves.names, curves.position.tolist()) == (("well",), [[0, 0], [31, 47]])
    assert (curves.is_blank.tolist(), curves.overflow.tolist()) == ([True, False], [0, 1])


@pytest.mark.parametrize(
    ("table", "options", "count"),
    [
        (long(replicate=[1, 2, 3]).drop(columns="replicate"), {}, 1),
        (long(strain=["wt"], rep=[1, 2, 3]), {}, 3),
        (long(pot=["x", "y"]), {"series": "pot"}, 2),
        (wide("rep1", "rep2", "rep3"), {}, 3),
        (wide("OD_a", "OD_b", "blank"), {}, 3),
        (wide("B2", "B3", "B4"), {}, 3),
        (wide("x", "y", "z"), {"abundance": ["x", "z"]}, 2),
        (wide("A1", "A2", "A3"), {"layout": {"A1": "wt", "A2": "wt", "A3": "blank"}}, 3),
    ],
)
def test_replicates_can_be_fitted_as_one(table, options, count):
    assert len(read_curves(table, single=True, **options)) == count


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (long(strain=["a"], conc=[0, 250]), {}, r"'conc' separates treatments \(0 and 250\).*_many"),
        (long(conc=[0, 250], rep=[1, 2]), {"series": "rep"}, "'conc' tells the repeats apart"),
        (long(shaker=["on", "off"]), {}, "'shaker' tells the repeats apart"),
        (wide("wt", "ko"), {}, "nothing says that they are replicates.*--abundance"),
        (wide("strain1", "strain2"), {}, "nothing says"),
        (wide(*(f"A{column}" for column in range(1, 13))), {}, "12 curves"),
        (long(well=[f"A{column}" for column in range(1, 13)]), {}, "12 curves.*--by"),
        (wide("A1", "A2"), {"layout": {"A1": "wt", "A2": "ko"}}, "'treatment' separates"),
    ],
)
def test_treatments_cannot(table, options, message):
    refused(message, table, single=True, **options)


PLATE = wide("A1", "A2", "B1", "B2")


@pytest.mark.parametrize(
    "layout",
    [
        ",1,2 / A,wt,None / B,wt,Blank",
        "My plate /  / <>;01;02 / a;wt;None / b;wt;Blank",
        "treatment,Well / Blank,b02 / wt,A01 / None,A02 / wt,B01",
        "row,column,treatment / A,1,wt / A,2,None / B,1,wt / B,2,Blank",
        pd.DataFrame([["wt", "None"], ["wt", "Blank"]], index=["A", "B"], columns=[1, 2]),
        pd.DataFrame({"treatment": ["wt", "None", "wt", "Blank"]}, index=["A1", "A2", "B1", "B2"]),
    ],
    ids=["grid", "titled grid", "list", "rows and columns", "frame as grid", "frame by well"],
)
def test_a_layout_names_treatments_and_blanks(layout):
    curves = read_curves(PLATE, layout=text(layout) if isinstance(layout, str) else layout)
    assert curves.labels.to_dict("list") == {
        "well": ["A1", "A2", "B1", "B2"],
        "treatment": ["wt", "None", "wt", "Blank"],
    }
    assert curves.is_blank.tolist() == [False, False, False, True]


def test_stacked_grids_become_columns(tmp_path):
    rows = [
        ["strain", 1, 2],
        ["A", "wt", "ko"],
        ["B", "wt", "media"],
        [],
        ["conc"],
        [None, 1, 2],
        ["A", 0, 0.5],
    ]
    pd.DataFrame([row + [None] * (3 - len(row)) for row in rows]).to_excel(
        tmp_path / "layout.xlsx", header=False, index=False
    )
    curves = read_curves(PLATE, layout=tmp_path / "layout.xlsx")
    assert curves.labels["strain"].tolist() == ["wt", "ko", "wt", "media"]
    assert curves.labels["conc"].tolist() == pytest.approx([0, 0.5, np.nan, np.nan], nan_ok=True)
    assert curves.is_blank.sum() == 1


def test_a_layout_of_several_plates_is_joined_on_both():
    layout = pd.DataFrame({"Plate": [2, 2, 1, 1], "well": ["A01", "A02"] * 2, "strain": list("wxyz")})
    assert read_curves(long(plate=[1, 2], well=["A1", "A2"]), layout=layout).labels[
        "strain"
    ].tolist() == list("yzwx")


def test_wells_that_either_side_lacks_are_named():
    curves = read_curves(PLATE, layout={"A1": "low", "A2": "medium", "B1": "high", "C7": "low"})
    assert curves.notes[-2:] == (
        "Not in the layout, but kept: B2.",
        "In the layout, but without readings: C7.",
    )
    assert (len(curves), curves.is_blank.any()) == (4, False)


def test_blanks_are_named_by_well_or_treatment():
    layout = {"A1": "LB", "A2": "wt", "B1": "LB", "B2": "wt"}
    for blanks in ("lb", ["A01", "B1"], "A1,B1"):
        assert read_curves(PLATE, layout=layout, blanks=blanks).is_blank.tolist() == [
            True,
            False,
            True,
            False,
        ]
    refused("'H12' is no value of 'well'", PLATE, blanks="H12")
    refused("Every curve", PLATE, layout=layout, blanks=["LB", "wt"])


def test_a_faulty_layout_is_refused():
    refused("describes A1 twice", PLATE, layout=text("well,strain / A1,wt / A01,ko"))
    refused("No column of the layout", PLATE, layout=text("well,strain / H1,wt / H2,ko"))
    refused("In the layout: There are several grids", PLATE, layout=text(",1,2 / A,x,y /  / ,1,2 / A,5,7"))


@pytest.mark.parametrize(
    ("file", "names", "count"),
    [
        ("growthrates_plates/bactgrowth.txt", ("strain", "replicate", "conc"), 72),
        ("growthrates_plates/antibiotic.txt", ("conc", "repl"), 48),
        ("biogrowth_dilutions/example_od.rda", ("series",), 60),
    ],
)
def test_published_files_need_no_options(data_dir, file, names, count):
    curves = read_curves(data_dir / "wide-range" / file)
    assert (curves.names, len(curves)) == (names, count)
