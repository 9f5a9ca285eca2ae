"""Layouts, times and steps, from Python and from files."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecofit
from ecofit import DataWarning, InputError
from ecofit.load.census.reading import read_census, read_censuses

pytestmark = pytest.mark.filterwarnings("error::ecofit.DataWarning")

COUNTS = [26, 140, 355, 380, 512, 431, 604, 470, 388, 560, 497, 533]
YEARS = list(range(1992, 2004))
CLEAN = pd.DataFrame({"year": YEARS, "count": COUNTS})
MONTHS = pd.date_range("2019-11-15", periods=12, freq=pd.DateOffset(months=1))
SUMMERS = pd.to_datetime([f"{year}-06-{10 + year % 7 * 3}" for year in YEARS])


def from_text(text, **options):
    return ecofit.read_table(io.StringIO(text), **options)


def estimates(*data, **options):
    return ecofit.fit_growth(*data, **options).params["estimate"].to_numpy()


TIMES = {
    "every second year": ([1980 + 2 * step for step in range(12)], "2 years"),
    "day first": (SUMMERS.strftime("%d.%m.%Y"), "1 year"),
    "month first": (SUMMERS.strftime("%m/%d/%Y"), "1 year"),
    "run together": (SUMMERS.strftime("%Y%m%d"), "1 year"),
    "monthly dates": (MONTHS.strftime("%d.%m.%Y"), "1 month"),
    "months": (MONTHS.strftime("%Y-%m"), "1 month"),
    "named months": (MONTHS.strftime("%B %Y"), "1 month"),
    "months of short years": ([f"{month:%b}-{97 + month.year - 2019}" for month in MONTHS], "1 month"),
    "quarters": ([f"{2000 + step // 4}Q{step % 4 + 1}" for step in range(12)], "3 months"),
    "weeks": (pd.date_range("2020-01-01", periods=12, freq="7D").strftime("%Y-%m-%d"), "1 week"),
    "seasons": ([f"{year}/{(year + 1) % 100:02}" for year in YEARS], "1 year"),
    "long seasons": ([f"{year}–{year + 1}" for year in YEARS], "1 year"),
    "short seasons": ([f"{year % 100:02}/{(year + 1) % 100:02}" for year in YEARS], "1 year"),
    "winters": ([f"Winter {year}/{(year + 1) % 100:02}" for year in YEARS], "1 year"),
    "two seasons": (
        [f"{season} {year}" for year in YEARS[:6] for season in ("Spring", "Autumn")],
        "6 months",
    ),
    "rounded decimal years": ([round(2000 + step / 12, 2) for step in range(12)], None),
}


@pytest.mark.parametrize("form", TIMES)
def test_any_form_of_time_in_any_order_gives_the_clean_fit(form):
    times, step = TIMES[form]
    text = (
        pd.DataFrame({"when": list(times), "count": COUNTS})
        .sample(frac=1, random_state=1)
        .to_csv(index=False)
    )
    fit = ecofit.fit_growth(from_text(text), "when")
    assert fit.params["estimate"].to_numpy() == pytest.approx(estimates(COUNTS))
    assert step is None or f"time step {step}." in str(fit)


@pytest.mark.parametrize(
    "table",
    [
        CLEAN.rename(columns={"year": " YEAR ", "count": "Count (adults)"}),
        CLEAN.rename(columns={"year": "Jaar", "count": "Grutto"}),
        CLEAN.assign(time="06:30", observer="Ann"),
        CLEAN.assign(time=[630, 545] * 6),
        CLEAN.assign(time="dawn"),
        CLEAN.assign(id=range(12)),
        CLEAN.set_index("year"),
        CLEAN[["count"]],
        pd.DataFrame({"date": (SUMMERS - pd.Timestamp("1899-12-30")).days, "count": COUNTS}),
        pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month_name(), "count": COUNTS}),
        pd.DataFrame({"year": MONTHS.year, "date": MONTHS, "count": COUNTS}),
        pd.DataFrame({"year": np.repeat(YEARS[:6], 2), "season": ["spring", "fall"] * 6, "count": COUNTS}),
        pd.DataFrame({"year": MONTHS.year, "day": MONTHS.day_of_year, "count": COUNTS}),
        pd.DataFrame({"year": 2020, "week": range(3, 27, 2), "count": COUNTS}),
        pd.DataFrame({"day": range(0, 24, 2), "flask": 1, "cells": COUNTS}),
        pd.DataFrame([COUNTS], columns=YEARS),
        pd.DataFrame([COUNTS], columns=[f"Day {day}" for day in range(0, 24, 2)]),
        pd.DataFrame([COUNTS], columns=[str(day) for day in range(0, 24, 2)]),
        pd.DataFrame([COUNTS], columns=[f"X{year}" for year in YEARS]),
        pd.DataFrame([COUNTS], columns=[f"X{year}.{(year + 1) % 100:02}" for year in YEARS]),
        pd.DataFrame([COUNTS], columns=SUMMERS),
    ],
    ids=lambda table: " ".join(map(str, table.columns[:3])),
)
def test_obvious_columns_are_found_and_the_table_is_left_alone(table):
    before = table.copy(deep=True)
    census = read_census(table)
    assert (census.abundance.tolist(), census.gap.tolist()) == (COUNTS, [0] + [1] * 11)
    assert census.notes
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    "data",
    [
        (tuple(COUNTS), range(12)),
        (np.array(COUNTS[::-1]), np.array(YEARS[::-1])),
        (pd.Series(COUNTS, YEARS).iloc[::-1],),
        (pd.Series(COUNTS, MONTHS.tz_localize("UTC")),),
        (pd.Series(COUNTS, MONTHS.to_period("M"), dtype="Int64"),),
        (COUNTS, [date.date() for date in SUMMERS]),
        (dict(zip(YEARS, COUNTS, strict=True)),),
        (from_text(CLEAN.to_csv(index=False))["count"],),
    ],
)
def test_lists_arrays_and_series(data):
    before = repr(data)
    assert estimates(*data) == pytest.approx(estimates(COUNTS))
    assert repr(data) == before


@given(st.sets(st.integers(0, 40), min_size=3), st.integers(1, 10), st.randoms(use_true_random=False))
def test_lags_go_by_time_never_by_row(steps, step, random):
    shuffled = random.sample(sorted(steps), len(steps))
    census = read_census([1.0 + at for at in shuffled], [1900 + step * at for at in shuffled], step=step)
    starts = census.abundance[census._transitions().start] - 1
    assert starts.tolist() == [at for at in sorted(steps) if at + 1 in steps]


def test_a_gap_is_no_transition():
    census = read_census([5, 6, 7, 8, None, 9, 0, 4], [2000, 2001, 2005, 2006, 2007, 2008, 2009, 2010])
    assert census.time[census._transitions().start].tolist() == [2000, 2005]
    assert "1 zero and 1 missing value" in census._describe()


def test_steps_given_and_steps_for_state_space_models():
    assert read_census(COUNTS[:4], [0, 2, 4, 7], whole_steps=True).gap.tolist() == [0, 2, 2, 3]
    assert read_census(COUNTS, MONTHS, step="1 month").step == pytest.approx(1 / 12)
    with pytest.raises(InputError, match="with its unit"):
        read_census(COUNTS, MONTHS, step=1)


def test_two_rows_for_one_year():
    table = from_text("species,year,count\nfox,2001,4\nfox,2002,5\nfox,2002,7\n")
    with pytest.raises(InputError, match=r"'fox': Time 2002 .* \(line 3 and line 4\).* --repeats sum"):
        read_census(table)
    assert read_census(table, repeats="sum").abundance.tolist() == [4, 12]
    assert read_census(table, repeats="mean").abundance.tolist() == [4, 6]


def test_a_sum_with_a_missing_part_is_missing():
    counts, years = [4, 3, 5, None], [2001, 2001, 2002, 2002]
    with pytest.warns(DataWarning, match="at time 2002"):
        assert read_census(counts, years, repeats="sum").abundance.tolist() == [7]
    assert read_census(counts, years, repeats="mean").abundance.tolist() == [3.5, 5]


def test_logged_values():
    with pytest.raises(InputError, match="--logged"):
        ecofit.fit_growth(np.log(COUNTS) - 5)
    for name, log in {"ln": np.log, "log10": np.log10, "log2": np.log2}.items():
        assert estimates(log(COUNTS), logged=name) == pytest.approx(estimates(COUNTS), rel=1e-5)
    table = pd.DataFrame({"year": YEARS, "log10_count": np.log10(COUNTS)})
    with pytest.warns(DataWarning, match="named like a logarithm"):
        read_census(table)
    assert read_census(table, logged="log10").abundance == pytest.approx(COUNTS)


def test_the_living_planet_layout():
    rows = [["ID", "Binomial", "Region", "Latitude", "Units", *range(1990, 2006), "Included in LPR2024"]]
    rows += [[number, "Vulpes_vulpes", "NULL", 52.5, "Individuals", "NULL", "NULL", *counts, "NULL", "NULL", 1]
             for number, counts in ((17, COUNTS), (18, COUNTS[::-1]), (19, ["NULL"] * 12))]  # fmt: skip
    fits = ecofit.fit_growth_many(from_text("\n".join(",".join(map(str, row)) for row in rows))).table
    assert fits["series"].tolist() == [17, 18, 19]
    assert fits["theta"].iloc[0] == pytest.approx(ecofit.fit_growth(COUNTS).params.loc["theta", "estimate"])
    assert "Every value is missing" in fits["reason"].iloc[2]


def test_dates_across_the_top():
    text = "herd,01/04/2020,01/05/2020,01/06/2020\nA,5,6,7\n"
    with pytest.raises(InputError, match="--date-order"):
        read_census(from_text(text))
    assert read_census(from_text(text, date_order="dmy")).step_text == "1 month"


def test_a_mistyped_year_across_the_top_does_not_drop_out():
    for name in ("2OO2", "2002*", "20022"):
        with pytest.raises(InputError, match="cannot be read as one"):
            read_census(from_text(f"herd,2000,2001,{name},2003\nA,5,6,7,8\n"))
    with pytest.warns(DataWarning, match="not used: '2002 est.'"):
        read_census(from_text("herd,2000,2001,2002 est.,2003\nA,5,6,7,8\n"))


def test_series_told_apart_by_several_columns():
    table = pd.concat(
        CLEAN.assign(species=species, site=site) for species in ("fox", "hare") for site in "AB"
    )
    assert read_censuses(table).labels["series"].tolist() == ["fox / A", "fox / B", "hare / A", "hare / B"]
    pooled = read_censuses(table, series="Species", repeats="sum")
    assert pooled[1].abundance.tolist() == [2 * count for count in COUNTS]


def test_a_column_for_each_species():
    table = pd.DataFrame({"year": YEARS, "fox": COUNTS, "hare": COUNTS[::-1]})
    with pytest.raises(InputError, match="any of 'fox' and 'hare'"):
        read_censuses(table)
    for abundance in (["fox", "hare"], "*"):
        fox, hare = read_censuses(table, abundance=abundance)
        assert (fox.label, hare.label, hare.abundance.tolist()) == ("fox", "hare", COUNTS[::-1])


def test_labels_that_differ_only_in_case_are_pointed_out():
    with pytest.warns(DataWarning, match=r"'Fox' \(row 0\) and 'fox.' \(row 1\)"):
        assert len(read_censuses(CLEAN.assign(species=["Fox"] + ["fox."] * 11))) == 2


def test_a_year_typed_as_19999999():
    with pytest.raises(InputError, match=r"19999999 \(row 7\).* limit of 10,000 steps"):
        ecofit.fit_growth(CLEAN.replace(1999, 19999999), observation_error=True)
    with pytest.warns(DataWarning, match="from 2003 .* to 2999"):
        read_census(CLEAN.replace(1999, 2999))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (CLEAN, {"time": "yaer"}, "Did you mean 'year'"),
        (CLEAN.assign(density=1.5), {}, "'count' and 'density'"),
        (CLEAN.rename(columns={"count": "mean"}).assign(n=3), {}, "'n' and 'mean'"),
        (CLEAN.assign(year=[*YEARS[:-1], None]), {}, "row 11 has no time"),
        (CLEAN.assign(year=[*map(str, YEARS[:-1]), "2003?"]), {}, r"row 11: '2003\?'"),
        (CLEAN.assign(year=["03/04", "04/05"] * 6), {}, "row 0: cannot read '03/04'"),
        (CLEAN.assign(year=["Summer 1998", "Winter 1998"] * 6), {}, "could begin or end"),
        (CLEAN.assign(year=[f"0{1 + step % 9}/04/{1990 + step}" for step in range(12)]), {}, "--date-order"),
        (CLEAN.assign(year=np.array(YEARS) % 100), {}, "row 8: does year 00 come before or after year 99"),
        (pd.DataFrame({"month": MONTHS.strftime("%b"), "n": COUNTS}), {}, "row 2: is 'Jan' in the next year"),
        (CLEAN.assign(day=400), {"time": ["year", "day"]}, "row 0: 1992, 400 is no date"),
        (CLEAN.assign(month=13), {"time": ["year", "month"]}, "is no date"),
        (CLEAN.assign(count=np.nan, rain=3.5), {}, "Every value is missing"),
        (from_text("count\n5\n\n7\n8\n"), {}, "Which column holds the time"),
        (from_text("count\n5\n\n7\n8\n")["count"], {}, "scattered lines"),
        (COUNTS, {"time": YEARS[1:]}, "12 values of abundance but 11"),
        ([None, None], {}, "Every value is missing"),
        ([], {}, "empty"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        read_census(data, **options)


def test_files_as_people_keep_them_give_the_clean_result(cli, tmp_path):
    table = pd.DataFrame({"Espèce": "Héron", "Année": YEARS, "count": np.array(COUNTS) / 4})
    text = table.to_csv(index=False)
    files = {
        "clean.csv": text.encode(),
        "western.csv": text.encode("cp1252"),
        "unicode.txt": text.replace(",", "\t").encode("utf-16"),
        "french.csv": table.to_csv(index=False, sep=";", decimal=",").encode(),
        "titled.csv": f"Hérons, Loire\n\n{text}".encode(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    table.to_excel(tmp_path / "book.xlsx", index=False, startrow=2, startcol=1)
    runs = [cli("fit", "growth", tmp_path / name, "--format", "json") for name in [*files, "book.xlsx"]]
    assert all(json.loads(run.out) == json.loads(runs[0].out) for run in runs)
    assert "Time is 'Année'; abundance is 'count'" in runs[0].err


def test_series_in_different_orders_are_not_paired():
    with pytest.raises(InputError, match="abundance and time have the same row labels in another order"):
        ecofit.fit_growth(CLEAN["count"], CLEAN["year"].iloc[::-1])


def test_an_index_left_by_groupby_holds_series_and_time():
    long = pd.concat([CLEAN.assign(site=site) for site in (1, 2)])
    for table in (long.groupby(["site", "year"]).sum(), long.set_index("site")):
        fits = ecofit.fit_growth_many(table)
        assert fits.table["series"].tolist() == [1, 2]
        assert fits[2].params["estimate"].to_numpy() == pytest.approx(estimates(CLEAN))


@pytest.mark.parametrize("name", ["Age (cal yr BP)", "years_ago", "calBP"])
def test_time_before_the_present_runs_forward(name):
    core = pd.DataFrame({name: range(600, 0, -50), "count": COUNTS})
    with pytest.warns(DataWarning, match="counts back"):
        assert estimates(core, name) == pytest.approx(estimates(CLEAN))


def test_months_written_as_decimals_are_refused():
    with pytest.raises(InputError, match="Write months as 2019-11"):
        read_census(COUNTS, MONTHS.strftime("%Y.%m").astype(float))


@pytest.mark.parametrize("start", ["2020-03-28 20:00", "2020-10-24 20:00"])
def test_hourly_censuses_run_through_a_change_of_the_clocks(start):
    hours = pd.date_range(start, periods=12, freq="h", tz="Europe/Berlin")
    assert estimates(COUNTS, hours) == pytest.approx(estimates(CLEAN))


def test_a_step_may_name_the_unit_of_numbered_times():
    assert read_census(CLEAN.iloc[::2], step="2 years").step == 2
    with pytest.raises(InputError, match="step must be"):
        read_census(CLEAN, step="2 months")


JANUARY, FEBRUARY = [100, 110, 121, 133, 146, 161, 177], [80, 83, 99, 104, 117, 124, 143]


def visits(first="{}-01-15", second="{}-02-15", later=0):
    dates = [
        form.format(year + shift)
        for form, shift in ((first, 0), (second, later))
        for year in range(2010, 2017)
    ]
    return pd.DataFrame({"date": pd.to_datetime(dates), "count": JANUARY + FEBRUARY})


@pytest.mark.parametrize(
    "table",
    [
        visits(),
        visits("{}-12-20", "{}-01-10", later=1),
        visits()
        .assign(year=lambda t: t["date"].dt.year, month=lambda t: t["date"].dt.month)
        .drop(columns="date"),
        visits().assign(year=lambda t: t["date"].dt.year + t["date"].dt.month / 13).drop(columns="date"),
    ],
    ids=["two months", "over New Year", "year and month", "decimal years"],
)
def test_the_visits_of_a_season_are_one_census(table):
    with pytest.raises(InputError, match=r"several visits a year.*--season"):
        read_census(table)
    with pytest.raises(InputError, match="--repeats"):
        read_census(table, step="1 year")
    for step in ("1 year", "Dec-Feb"):
        census = read_census(table, step=step, repeats="mean")
        assert census.abundance.tolist() == list(np.mean([JANUARY, FEBRUARY], axis=0))
        assert census.gap.tolist() == [0] + [1] * 6


def test_growth_between_seasons_and_within_them(cli, tmp_path):
    visits().to_csv(tmp_path / "visits.csv", index=False)
    options = [
        "--season",
        "January to February",
        "--repeats",
        "mean",
        "--model",
        "exponential",
        "--format",
        "csv",
    ]
    fit = pd.read_csv(io.StringIO(cli("fit", "growth", tmp_path / "visits.csv", *options).out))
    assert fit["rate"].item() == pytest.approx(0.096, abs=5e-4)
    january = read_census(visits(), step="Jan")
    assert (january.abundance.tolist(), "out of season: 7 rows" in january.notes[-1]) == (JANUARY, True)
    assert read_census(visits(), step="1 month")._transitions().start.tolist() == [0, 2, 4, 6, 8, 10, 12]
    with pytest.raises(InputError, match="needs dates or months"):
        read_census(CLEAN, step="Nov-Feb")


@pytest.mark.parametrize("name", ["hour", "hours", "Weeks", "Time_s", "elapsed.min", "CountYear"])
def test_time_is_found_by_the_words_of_its_name(name):
    table = pd.DataFrame(
        {"record_id": range(12), "cells": COUNTS, name: YEARS if "Year" in name else range(12)}
    )
    assert read_census(table).abundance.tolist() == COUNTS


def test_hours_of_effort_are_not_the_time():
    table = pd.DataFrame({"hours": [3, 5, 4] * 4, "CountYear": YEARS, "count": COUNTS})
    assert read_census(table).time.tolist() == YEARS


def test_the_column_that_separates_repeats_is_named():
    values = [10, 19, 35, 57, 78, 91, 97, 10, 11, 12, 12, 13, 13, 13]
    table = pd.DataFrame(
        {"strain": "D", "conc": [0] * 7 + [250] * 7, "time": [*range(7)] * 2, "value": values}
    )
    with pytest.raises(InputError, match=r"differ in 'conc'.*--by strain --by conc"):
        read_census(table)
    assert "combined differ in 'conc'" in read_census(table, repeats="mean").notes[-1]


def test_an_epithet_alone_names_no_series():
    table = pd.concat([CLEAN[:6].assign(Genus="Parus"), CLEAN[6:].assign(Genus="Dendrocopos")]).assign(
        Species="major"
    )
    assert read_censuses(table).labels["series"].tolist() == ["Parus / major", "Dendrocopos / major"]


@pytest.mark.parametrize(
    "logs", [[5.3, 5.6, -np.inf], ["5.3", "5.6", "-Inf"], ["5,3", "5,6", "−inf"]], ids=str
)
def test_the_logarithm_of_zero_is_a_count_of_zero(logs):
    table = pd.DataFrame({"hour": range(3), "count": logs})
    assert read_census(table, logged="log10").abundance == pytest.approx([10**5.3, 10**5.6, 0])
    with pytest.raises(InputError, match="--logged"):
        read_census(table)
