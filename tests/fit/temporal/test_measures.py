import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecofit
from ecofit import InputError, temporal_stability
from ecofit.fit.temporal.measures import MEASURES


def plot_of(abundance, time=None):
    abundance = np.asarray(abundance, dtype=float)
    table = pd.DataFrame(abundance, columns=[f"s{i}" for i in range(abundance.shape[1])])
    return table.assign(year=2000 + np.arange(len(table)) if time is None else time)


def row_of(table, **options):
    return temporal_stability(table, **{"bootstrap": 0} | options).table.iloc[0]


def many_plots(abundance):
    """From an array of plots by years by species."""
    return pd.concat([plot_of(one).assign(plot=i) for i, one in enumerate(abundance)], ignore_index=True)


def covered(table, name, truth):
    return ((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])).mean()


def test_an_example_worked_by_hand():
    result = temporal_stability(plot_of([[1, 3], [2, 2], [3, 4]]))
    expected = [5 / np.sqrt(3), 2.5, 5, 2, 1, 3 / 4, 3 / 2]
    assert result.table.loc[0, list(MEASURES)].tolist() == pytest.approx(expected)
    assert result.species["stability"].tolist() == pytest.approx([2, 3])
    assert result.flags == ("short_series",)


def test_konza_matches_codyn(data_dir):
    """The stability vignette of codyn 2.0.5: community_stability and synchrony, as it rounds them."""
    konza = ecofit.load_dataset("konza", data_dir=data_dir)
    plots = temporal_stability(konza, bootstrap=0).table.set_index("series").loc[["A_1", "A_2", "A_3"]]
    assert plots["stability"].round(2).tolist() == [4.12, 3.99, 6.51]
    assert plots["synchrony"].round(3).tolist() == [0.114, 0.123, 0.040]
    assert plots["variance_ratio"].tolist() == pytest.approx([0.9695, 1.1130, 0.4385], abs=5e-5)


def test_an_unlisted_species_is_zero_and_an_unsampled_year_is_not():
    rows = [(1, 2000, "a", 4), (1, 2000, "b", 2), (1, 2001, "a", 2), (1, 2003, "b", 7)]
    rows += [(2, year, "a", year - 1999) for year in range(2000, 2004)]
    result = temporal_stability(pd.DataFrame(rows, columns=["plot", "year", "species", "biomass"]))
    first = result.table.iloc[0]
    assert (first["n"], first["total"], first["richness"]) == (3, 5, 4 / 3)
    assert first["summed_variance"] == pytest.approx(np.var([4, 2, 0], ddof=1) + np.var([2, 0, 7], ddof=1))
    assert "unequal_records" in result.flags


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(-12, 12), st.booleans())
def test_the_parts_add_up_and_no_unit_or_order_matters(seed, species, power, detrend):
    rng = np.random.default_rng(seed)
    table = plot_of(rng.gamma(2, size=(9, species)))
    options = {"detrend": detrend, "bootstrap": 100, "seed": 1}
    row = row_of(table, **options)
    variance = row["summed_variance"] + row["summed_covariance"]
    assert row["stability"] == pytest.approx(row["total"] / np.sqrt(variance))
    assert 0 <= row["synchrony"] <= min(1, row["variance_ratio"])
    assert all(row[f"{name}_lower"] <= row[name] <= row[f"{name}_upper"] for name in MEASURES)

    scaled = (table * 10.0**power).assign(year=table["year"]).iloc[rng.permutation(9), ::-1]
    other = row_of(scaled, **options)
    for name, degree in zip(MEASURES, (0, 0, 1, 2, 2, 0, 0), strict=True):
        for column in (name, f"{name}_lower", f"{name}_upper"):
            assert other[column] / 10.0 ** (power * degree) == pytest.approx(row[column], rel=1e-5)


def test_detrending_goes_by_time_and_matches_a_regression():
    time = np.array([2000, 2001, 2002, 2003, 2004, 2005, 2011, 2012, 2013, 2020])
    abundance = np.random.default_rng(1).normal(20, 1, (10, 2)) + (time - 2000)[:, None]
    line = stats.linregress(time, abundance.sum(axis=1))
    residual_sd = line.stderr * np.sqrt(((time - time.mean()) ** 2).sum())
    row = row_of(plot_of(abundance, time), detrend=True)
    assert row["stability"] == pytest.approx(abundance.sum(axis=1).mean() / residual_sd)
    assert (row["flags"], row_of(plot_of(abundance, time))["flags"]) == ("", "trend")


def test_intervals_cover_the_truth():
    abundance = np.random.default_rng(2).gamma(16, size=(100, 15, 4))
    table = temporal_stability(many_plots(abundance), bootstrap=100, level=0.8, seed=1).table
    # 100 plots give a standard error of 0.04.
    for name, truth in zip(MEASURES, (8, 4, 64, 64, 0, 0.25, 1), strict=True):
        assert 0.72 <= covered(table, name, truth) <= 0.98, name


@pytest.mark.parametrize("block", [1, 6])
def test_intervals_hold_on_autocorrelated_series(block):
    noise = np.random.default_rng(3).normal(size=(50, 64, 2))
    table = many_plots(50 + sum(noise[:, lag : lag + 60] for lag in range(4)))
    result = temporal_stability(table, bootstrap=100, block=block, seed=1)
    for name, truth in (("total", 100), ("summed_variance", 8), ("stability", 100 / 8**0.5)):
        assert covered(result.table, name, truth) >= 0.88, name
    assert ("autocorrelated" in result.flags) == (block == 1)


def test_intervals_hold_on_skewed_series_or_are_flagged():
    noise = np.random.default_rng(5).normal(size=(50, 20, 8))
    skewed = temporal_stability(many_plots(np.exp(0.7 * noise)), bootstrap=100, seed=1)
    assert covered(skewed.table, "species_stability", np.expm1(0.49) ** -0.5) >= 0.9
    assert "erratic_species" not in skewed.flags
    assert "erratic_species" in row_of(plot_of(np.exp(1.5 * noise[0])), bootstrap=100)["flags"]


def test_a_plot_does_not_depend_on_the_others_or_on_how_work_is_split(tmp_path):
    table = many_plots(np.random.default_rng(4).gamma(4, size=(55, 6, 2)))
    options = {"bootstrap": 100, "seed": 1}
    whole = temporal_stability(table, checkpoint=tmp_path, **options).table
    assert any(tmp_path.iterdir())
    pd.testing.assert_frame_equal(temporal_stability(table, checkpoint=tmp_path, **options).table, whole)
    alone = row_of(table[table["plot"] == 52], **options)
    pd.testing.assert_series_equal(alone, whole.iloc[52], check_names=False)


def test_constant_empty_and_short_plots_keep_their_rows():
    plots = [[[0.1, 0.2], [0.2, 0.1], [0.3, 0.0]], np.zeros((3, 2)), [[1, 2], [3, 4]], np.eye(3, 2) * 1e200]
    result = temporal_stability(many_plots(plots))
    table = result.table
    assert (table.loc[0, "stability"], table.loc[0, "synchrony"]) == (np.inf, 0)
    assert table["status"].tolist() == ["ok", "failed", "failed", "failed"]
    for reason, words in zip(table["reason"][1:], ("Nothing", "2 times", "Change the unit"), strict=True):
        assert words in reason
    assert {"constant_total", "failed_plots"} <= set(result.flags)


def test_rounded_percentages_are_flagged():
    assert "relative_values" in row_of(plot_of([[33.3, 66.6], [50, 50], [20.1, 80]]))["flags"]


def test_plot_totals_give_no_measures_that_need_species():
    row = row_of(pd.DataFrame({"year": [2001, 2002, 2003], "biomass": [1, 2, 3]}))
    assert row["stability"] == 2
    assert row[["richness", "synchrony", "summed_variance"]].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bootstrap": 10}, "at least 100"),
        ({"block": 0}, "block must be"),
        ({"level": 95}, "give 0.95"),
        ({"time": []}, "needs samples over time"),
        ({"repeats": "add"}, "Choose 'error', 'sum' or 'mean'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        temporal_stability(plot_of([[1, 3], [2, 2], [3, 4]]), **options)


@pytest.mark.parametrize(("time", "stray"), [(2003, False), (2003.003, True), (20003, True)])
def test_a_row_that_parts_from_its_sample_is_flagged(time, stray):
    rows = [(year, name, 1 + year % 3) for year in range(2000, 2012) for name in "ab"]
    rows[6] = (time, "a", 2)
    table = pd.DataFrame(rows, columns=["year", "species", "biomass"])
    assert ("stray_times" in ecofit.temporal_stability(table, bootstrap=0).flags) == stray


def test_many_plots_carry_a_trend_flag_only_beyond_chance():
    abundance = np.random.default_rng(1).normal(50, 3, (60, 12, 2))
    steady = temporal_stability(many_plots(abundance), bootstrap=0)
    assert steady.table["flags"].eq("trend").any()
    assert "trend" not in steady.flags
    abundance[0] += 3 * np.arange(12)[:, None]
    assert "trend" in temporal_stability(many_plots(abundance), bootstrap=0).flags
