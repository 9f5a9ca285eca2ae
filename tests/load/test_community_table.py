import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecofit import DataWarning, InputError
from ecofit.load.community.table import read_community

EXPECTED = [[1, 3], [2, 0], [3, 4], [5, 0], [0, 6]]


def long_table():
    rows = [
        ("p2", 2000, "a", 1), ("p2", 2000, "b", 3), ("p2", 2001, "a", 2), ("p2", 2002, "a", 3),
        ("p2", 2002, "b", 4), ("p10", 2000, "a", 5), ("p10", 2002, "b", 6),
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=["Plot", "Year", "Species", "Biomass (g/m2)"])


def wide_table():
    table = long_table().pivot(index=["Plot", "Year"], columns="Species", values="Biomass (g/m2)")
    return table.fillna(0).reset_index()


def values(table, **options):
    return read_community(table, **options).abundance.toarray().tolist()


def test_an_unlisted_species_is_zero_and_an_unsampled_year_is_absent():
    community = read_community(long_table())
    assert community.abundance.toarray().tolist() == EXPECTED
    first, second = community.by_plot()
    assert (first.label, second.label) == ("p2", "p10")
    assert second.time.tolist() == [2000, 2002]
    assert "'Biomass (g/m2)'" in community.notes[0]
    assert "'Plot'" in community.notes[0]


def test_species_across_the_top():
    table = wide_table().assign(Total=1.0, latitude=-45.0, observer="Ann")
    assert values(table) == EXPECTED
    assert "not used: 'Total', 'latitude' and 'observer'" in read_community(table).notes[0]
    assert values(wide_table().assign(nitrogen=3), ignore=["nitrogen"]) == EXPECTED
    assert values(wide_table().assign(nitrogen=3), species=["a", "b"]) == EXPECTED


def test_years_across_the_top():
    table = long_table().pivot(index=["Plot", "Species"], columns="Year", values="Biomass (g/m2)")
    assert values(table.reset_index(), blanks="zero") == EXPECTED


def test_matrices_without_time():
    matrix = pd.DataFrame({"a": [1, 0, 2], "b": [4, 5, 6]}, index=["east", "north", "south"])
    turned = matrix.T.rename_axis("species").reset_index()
    for table in (matrix, matrix.rename_axis("name").reset_index(), turned):
        community = read_community(table)
        assert community.abundance.toarray().tolist() == matrix.to_numpy().tolist()
        assert community.plots["series"].tolist() == ["east", "north", "south"]
        assert community.time_unit is None


def test_one_community_with_a_time_index():
    community = read_community(pd.DataFrame({"a": [1, 2], "b": [3, 4]}, pd.Index([2001, 2000], name="year")))
    assert community.abundance.toarray().tolist() == [[2, 4], [1, 3]]
    assert len(community.plots) == 1


def test_plots_numbered_afresh_in_each_field_are_kept_apart():
    table = pd.concat([long_table().assign(field=name) for name in "AB"])
    assert read_community(table).plots["series"].tolist() == ["A / p2", "A / p10", "B / p2", "B / p10"]
    assert len(read_community(table.rename(columns={"field": "block"})).plots) == 4


def test_months_tell_samples_apart_only_where_years_mostly_repeat():
    monthly = pd.concat([long_table().assign(month=month) for month in (3, 9)])
    assert read_community(monthly).abundance.shape == (10, 2)
    with pytest.raises(InputError, match="listed twice"):
        read_community(monthly.iloc[:8])


def test_repeats():
    table = pd.concat([long_table(), long_table().iloc[:1].replace({1: 5})], ignore_index=True)
    with pytest.raises(InputError, match=r"'a' in plot 'p2' at time 2000 .* row 0 and row 7.*--repeats"):
        read_community(table.assign(id=range(8)))
    assert values(table, repeats="sum")[0] == [6, 3]
    assert values(table, repeats="mean")[0] == [3, 3]


def test_blanks():
    table = wide_table().set_index("Plot").loc[["p2", "p10"]].reset_index()
    table.loc[0, "a"] = np.nan
    with pytest.raises(InputError, match=r"column 'a', row 0.*--blanks zero"):
        read_community(table)
    assert values(table, blanks="zero") == [[0, 3], *EXPECTED[1:]]
    assert values(table, blanks="missing") == EXPECTED[1:]
    table.loc[0, "b"] = np.nan
    assert values(table, blanks="zero") == values(table) == EXPECTED[1:]
    assert "not sampled: 1 sample" in read_community(table).notes[1]


def test_a_sample_with_nothing_wanted_in_it_is_a_zero():
    assert values(long_table(), exclude="A") == [[3], [0], [4], [0], [6]]
    table = long_table()
    table.loc[7] = ["p10", 2003, None, 0]
    assert values(table) == [*EXPECTED, [0, 0]]


def test_doubtful_names_are_flagged():
    table = long_table()
    table.loc[[0, 1], "Species"] = ["A", "Leaf litter"]
    assert read_community(table).flags == ("similar_names", "not_a_species")
    table.loc[6, "Plot"] = "P10"
    with pytest.warns(DataWarning, match="'p10' .* and 'P10'"):
        read_community(table)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("Biomass (g/m2)", -999, "row 2: abundance is negative"),
        ("Biomass (g/m2)", "trace", "row 2: 'trace' is not a finite number"),
        ("Species", None, "row 2: the species is missing"),
        ("Year", None, "row 2: the time is missing"),
        ("Plot", None, "row 2: the label is missing"),
    ],
)
def test_a_bad_cell_is_named(column, value, message):
    table = long_table().astype({column: object})
    table.loc[2, column] = value
    with pytest.raises(InputError, match=message):
        read_community(table)


def test_refusals():
    with pytest.raises(InputError, match="Which column holds the abundance"):
        read_community(long_table().assign(cover=1))
    with pytest.raises(InputError, match="no species 'c'"):
        read_community(long_table(), exclude=["c"])
    with pytest.raises(InputError, match="column of their own"):
        read_community(long_table(), plot="Year", time="Year")


@settings(max_examples=10)
@given(st.permutations(range(7)))
def test_the_order_of_rows_does_not_matter(order):
    table = long_table().iloc[list(order)]
    before = table.copy()
    assert values(table) == EXPECTED
    pd.testing.assert_frame_equal(table, before)


def test_a_treatment_or_the_weather_among_the_species_is_flagged():
    table = pd.DataFrame({"plot": np.repeat([1, 2, 3], 3), "year": [2000, 2001, 2002] * 3, "a": range(9)})
    table["rare"] = table["plot"] // 3
    assert read_community(table).flags == ()
    table = table.assign(dose=table["plot"], rain=table["year"] % 7)
    (flag,) = read_community(table).flags
    assert flag == "fixed_column"
    assert ": 'dose' and 'rain'." in flag.message
    assert read_community(table, exclude=["dose", "rain"]).flags == ()


def test_a_column_named_biomass_is_not_taken_for_a_species():
    table = wide_table().assign(biomass=7)
    with pytest.raises(InputError, match="'biomass' looks like the abundance"):
        read_community(table)
    assert values(table, exclude="biomass") == EXPECTED
    assert values(table, abundance="biomass") == [[7]] * 5


def test_a_species_column_spoilt_by_units_is_not_dropped_in_silence():
    table = wide_table().assign(c="12 g", observer="Ann", visited="2001-07-15", empty=None)
    with pytest.warns(DataWarning, match="'c' was not counted as a species.*'12 g'") as caught:
        assert values(table) == EXPECTED
    assert len(caught) == 1


def test_an_index_left_by_pivot_holds_plot_and_time():
    assert values(wide_table().set_index(["Plot", "Year"])) == EXPECTED


def test_an_empty_abundance_column_is_not_replaced_by_another():
    with pytest.raises(InputError, match="Every abundance is blank"):
        read_community(long_table().assign(**{"Biomass (g/m2)": np.nan, "sown": 2}))


def test_totals_and_row_numbers_are_not_counted_unseen():
    wide = pd.DataFrame(np.random.default_rng(1).lognormal(size=(12, 3)), columns=list("abc"))
    years = range(2001, 2013)
    assert not read_community(wide.assign(year=years)).flags
    for name, column in {"ANPP": wide.sum(axis=1), "X": range(1, 13)}.items():
        community = read_community(wide.assign(year=years, **{name: column}))
        assert community.species == ["a", "b", "c"]
        assert f"not used: {name!r}" in community.notes[0]
    # Over time, a species might rise by one a year.
    (flag,) = read_community(wide.assign(year=years, d=range(1, 13))).flags
    assert (flag, "'d' may only number" in flag.message) == ("bookkeeping_column", True)


def test_abundance_named_like_a_logarithm_gets_a_warning():
    with pytest.warns(DataWarning, match="named like a logarithm"):
        read_community(long_table().rename(columns={"Biomass (g/m2)": "log_biomass"}))
