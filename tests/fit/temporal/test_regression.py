import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

from ecofit import InputError, temporal_stability


def experiment(plots=24, years=10):
    """True stability is 4 + 0.5·log2(sown) − 0.1·nitrogen, and 1 more in the south."""
    rng = np.random.default_rng(1)
    design = pd.DataFrame({"plot": range(plots), "sown": 2 ** (np.arange(plots) % 4)})
    design = design.assign(nitrogen=rng.uniform(0, 10, plots), field=rng.choice(["north", "south"], plots))
    table = design.merge(pd.DataFrame({"year": 1800 + np.arange(years)}), how="cross")
    table = table.loc[table.index.repeat(table["sown"])]
    stability = 4 + 0.5 * np.log2(table["sown"]) - 0.1 * table["nitrogen"] + (table["field"] == "south")
    table["species"] = "s" + table.groupby(level=0).cumcount().astype(str)
    return table.assign(biomass=rng.gamma(stability**2 / table["sown"])).reset_index(drop=True)


def regression(table, **options):
    return temporal_stability(table, bootstrap=0, **options).regression


def test_known_coefficients_are_recovered():
    found = regression(experiment(60, 200), log_richness=True, covariates=["nitrogen", "field"]).params
    assert found.index.tolist() == ["intercept", "richness", "nitrogen", "field: south"]
    assert (np.abs(found["estimate"] - [4, 0.5, -0.1, 1]) < 3 * found["standard_error"]).all()
    assert found.loc["richness", "standard_error"] < 0.05


@pytest.mark.parametrize("robust", [False, True])
def test_it_matches_a_regression_put_together_by_hand(robust):
    table = experiment().assign(strip=lambda rows: rows["plot"] % 3)
    totals = table.groupby(["plot", "year"])["biomass"].sum().groupby("plot")
    plots = table.groupby("plot").first().assign(stability=totals.mean() / totals.std())
    plots["s1"] = table["biomass"].where(table["species"] == "s1", 0).groupby(table["plot"]).sum() / 10
    expected = ols("stability ~ sown + nitrogen + s1 + C(strip)", plots)
    expected = expected.fit(cov_type="HC3" if robust else "nonrobust", use_t=True)
    found = regression(table, covariates=["nitrogen", "s1"], factors="strip", robust=robust, level=0.9)
    order = ["Intercept", "sown", "nitrogen", "s1", "C(strip)[T.1]", "C(strip)[T.2]"]
    cells = np.column_stack([expected.params, expected.conf_int(0.1), expected.bse, expected.pvalues])
    np.testing.assert_allclose(found.params, pd.DataFrame(cells, expected.params.index).loc[order], rtol=1e-8)
    assert (found.r_squared, found.f_statistic) == pytest.approx((expected.rsquared, float(expected.fvalue)))
    assert found.slopes.loc["stability"].tolist() == found.params.loc["richness"].tolist()


def test_every_layout_and_column_type_gives_the_same_regression():
    table, design = experiment(), ["plot", "sown", "nitrogen", "field"]
    forms = [
        table.pivot_table("biomass", [*design, "year"], "species", fill_value=0).reset_index(),
        table.pivot_table("biomass", [*design, "species"], "year").reset_index(),
        table.groupby([*design, "year"], as_index=False)["biomass"].sum(),
        table.convert_dtypes(dtype_backend="pyarrow"),
        table.astype({"plot": "category", "field": "category", "species": "category"}),
    ]
    options = {"richness": "sown", "covariates": ["nitrogen", "field"]}
    expected = regression(table, **options).params
    for form in forms:
        pd.testing.assert_frame_equal(regression(form, **options).params, expected)


def test_a_covariate_in_tiny_units_is_not_lost():
    table = experiment()
    usual = regression(table, covariates="nitrogen").params
    tiny = regression(table.assign(nitrogen=table["nitrogen"] * 1e-15), covariates="nitrogen").params
    np.testing.assert_allclose(tiny["p_value"], usual["p_value"])


def test_plots_with_a_blank_predictor_are_counted_out():
    table = experiment()
    table.loc[table["plot"] == 3, "nitrogen"] = np.nan
    result = temporal_stability(table, covariates="nitrogen", bootstrap=0)
    assert (len(result.table), result.regression.n) == (24, 23)
    assert "left_out_of_regression" in result.flags


def test_an_impossible_regression_is_only_a_flag_unless_asked_for():
    result = temporal_stability(experiment(2), bootstrap=0)
    assert result.regression is None
    assert "no_regression" in result.flags
    with pytest.raises(InputError, match="at least 3 usable plots"):
        regression(experiment(2), richness="sown")


def test_copies_of_one_plot_give_no_slope():
    copies = pd.concat([experiment(1).assign(plot=i, sown=i) for i in range(1, 5)])
    with pytest.raises(InputError, match="same stability"):
        regression(copies, richness="sown")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "nitrogn"}, "neither a column nor a species. Did you mean 'nitrogen'"),
        ({"covariates": "sown"}, "'sown' is the same in every plot, or follows from"),
        ({"covariates": ["nitrogen", "nitrogen"]}, "already has a term"),
        ({"covariates": "height"}, "must describe the plot"),
        ({"factors": "year"}, "A factor has one label a plot"),
        ({"richness": "plot", "log_richness": True}, "Plot '0' has richness 0"),
        ({"covariates": "first", "robust": True}, "One plot alone"),
    ],
)
def test_refusals(options, message):
    table = experiment().assign(height=lambda rows: rows.index, first=lambda rows: rows["plot"] == 0)
    with pytest.raises(InputError, match=message):
        regression(table, **options)
