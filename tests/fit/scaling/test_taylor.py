import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecofit import InputError, fit_taylor, fit_taylor_many, load_dataset
from ecofit.studies.macroecology.sources import grassland_plants, mammal_records


def community(exponents, plots=25, years=200, seed=1):
    """Gamma abundances whose variance is 0.1·mean^exponent, with one exponent a species."""
    rng, tables = np.random.default_rng(seed), []
    for name, exponent in exponents.items():
        mean = np.geomspace(1, 1000, plots)
        values = rng.gamma(10 * mean ** (2 - exponent), 0.1 * mean ** (exponent - 1), (years, plots))
        table = pd.DataFrame(values).rename_axis(index="year", columns="plot").stack()
        tables.append(table.rename("biomass").reset_index().assign(species=name))
    return pd.concat(tables, ignore_index=True)


def summary(fit):
    return fit.n, *fit.params["estimate"].iloc[:2].round(4)


def test_recovers_each_species_exponent():
    table = fit_taylor_many(community({"a": 1.2, "b": 1.9}), by="species", simulations=0).table
    assert table["exponent"].tolist() == pytest.approx([1.2, 1.9], abs=0.04)
    assert table["log10_intercept"].tolist() == pytest.approx([-1, -1], abs=0.06)


def test_by_plot_and_by_a_grouping_column():
    data = community({"a": 2, "b": 2, "c": 2}, plots=4, years=10)
    assert fit_taylor_many(data, by="plot", simulations=0).table["n"].tolist() == [3] * 4
    data["soil"] = np.where(data["plot"] < 1, "clay", "sand")
    assert fit_taylor_many(data, by="soil", simulations=0).table["n"].tolist() == [3, 9]
    data["soil"] = np.resize(["clay", "sand", "silt"], len(data))
    with pytest.raises(InputError, match="must group whole plots"):
        fit_taylor_many(data, by="soil")


def test_time_space_and_species_are_the_same_sums_along_other_axes():
    data = community({"a": 1.5}, plots=6, years=8)
    expected = summary(fit_taylor(data, simulations=0))
    swapped = data.rename(columns={"plot": "year", "year": "plot"})
    assert summary(fit_taylor(swapped, over="space", simulations=0)) == expected
    as_species = data.drop(columns="species").rename(columns={"year": "species"})
    assert summary(fit_taylor(as_species, over="species", simulations=0)) == expected


@settings(max_examples=12)
@given(st.floats(-12, 12), st.integers(0, 1000))
def test_units_and_row_order_do_not_move_the_exponent(log_unit, seed):
    data = community({"a": 1.5}, plots=4, years=4, seed=seed)
    changed = data.assign(biomass=data["biomass"] * 10**log_unit).sample(frac=1, random_state=seed)
    first, second = (
        fit_taylor(table, simulations=0).params.loc["exponent"].tolist() for table in (data, changed)
    )
    assert first == pytest.approx(second)


def test_each_null_explains_data_made_under_it():
    rng = np.random.default_rng(1)
    alike = fit_taylor(pd.DataFrame(rng.lognormal(0, 1, (15, 60))).add_prefix("sp"), seed=1).nulls
    assert list(alike.index) == ["shuffled"]
    assert alike.loc["shuffled", "p_value"] > 0.05
    scattered = fit_taylor(
        pd.DataFrame(rng.poisson(np.geomspace(1, 100, 60), (15, 60))).add_prefix("sp"), seed=1
    ).nulls
    assert scattered.loc["poisson", "exponent"] == pytest.approx(1, abs=0.03)
    assert scattered.loc["poisson", "p_value"] > 0.05 > scattered.loc["shuffled", "p_value"]


def test_too_few_simulations_test_nothing():
    fit = fit_taylor(community({"a": 1.5}, plots=5, years=12), simulations=20, seed=1)
    assert "few_simulations" in fit.flags
    assert "cannot be tested" in " ".join(repr(fit).split())


def test_a_constant_series_is_left_out_and_counted():
    data = community({"a": 1.5}, plots=6, years=7)
    data.loc[data["plot"] == 0, "biomass"] = 0.1
    fit = fit_taylor(data, simulations=0)
    assert (fit.n, fit.n_constant) == (5, 1)
    assert np.isfinite(fit.params.to_numpy()).all()


def test_years_that_repeat_one_survey_do_not_narrow_the_interval():
    survey = community(dict.fromkeys("abcdefgh", 2), plots=5, years=1)
    repeated = pd.concat([survey.assign(year=year) for year in range(2000, 2020)])
    once, often = (
        fit_taylor(data, over="space", simulations=0).line.exponent_se for data in (survey, repeated)
    )
    assert often > 0.5 * once


def test_refusals():
    with pytest.raises(InputError, match="fit power-law"):
        fit_taylor(pd.DataFrame({"mean": [1, 2, 3], "variance": [1, 5, 8]}))
    with pytest.raises(InputError, match="at least 3 series that vary"):
        fit_taylor(community({"a": 1}, plots=2, years=5))
    with pytest.raises(InputError, match="No plot was sampled more than once"):
        fit_taylor(community({"a": 1}, years=1), over="time")


def test_four_public_data_sets(data_dir):
    def fitted(table, **options):
        return summary(fit_taylor(table, simulations=0, **options))

    assert fitted(load_dataset("bci-trees-by-hectare")) == (225, 1.2510, 0.3304)
    assert fitted(mammal_records(load_dataset("hatton-2019-abundance")), over="space") == (60, 1.9452, 0.1524)
    assert fitted(grassland_plants(load_dataset("cedar-creek-e001")), min_present=10) == (914, 1.6454, 0.4880)
    assert fitted(load_dataset("lake-washington"), plot="species", species=[], time="time") == (
        15,
        1.9451,
        0.7271,
    )


def test_counts_are_flagged_only_where_counting_moves_the_exponent():
    data, rng = community({"a": 1.5}, years=30), np.random.default_rng(1)

    def flagged(values):
        return "small_counts" in fit_taylor(data.assign(biomass=values), simulations=0).flags

    assert flagged(rng.poisson(data["biomass"]))
    assert not flagged(data["biomass"])
    assert not flagged(rng.poisson(1000 * data["biomass"]))
    # Whole grams that vary far less than counts could.
    assert not flagged(rng.normal(100 + 10 * data["plot"], 3).round())
