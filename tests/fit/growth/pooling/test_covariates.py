"""Covariates in pooling and the hierarchy, on counts that ecofit did not simulate."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecofit

MODEL = ecofit.GrowthModel(covariates=["rain", "time"])
RAIN = ecofit.GrowthModel(covariates=["rain"])
TRUTH = {"theta": 1.0, "beta_rain": 0.004, "beta_time": -0.008}
EXACT = {"observation_error": False, "seed": 1}


def census(count, tau=0.0, length=25, trend=TRUTH["beta_time"]):
    """Logistic populations."""
    rng = np.random.default_rng(1)
    alpha, rain = rng.uniform(0.4, 0.9, count), rng.normal(600, 50, (length + 10, count))
    x = np.zeros(rain.shape)
    for t in range(len(x) - 1):
        push = TRUTH["beta_rain"] * (rain[t] - 600) + trend * (t - 10 - length / 2)
        x[t + 1] = x[t] + alpha * (1 - np.exp(x[t])) + push + rng.normal(0, 0.3, count)
    counts = 500 * np.exp(rng.normal(x, tau))
    time, series = np.indices((length, count)).reshape(2, -1)
    columns = {"series": series, "time": 1990 + time, "abundance": counts[10:].ravel()}
    return pd.DataFrame(columns | {"rain": rain[10:].ravel()})


def assert_recovered(params, widest):
    for name, width in widest.items():
        lower, upper = params.loc[name, ["lower", "upper"]]
        assert lower < TRUTH[name] < upper < lower + width, name


@pytest.fixture(scope="module")
def fit():
    data = census(80).eval("half = series % 2").rename(columns={"rain": "<i>rain"})
    model = ecofit.GrowthModel(covariates=["<i>rain", "time"])
    return ecofit.pool_growth(data, model=model, group="half", **EXACT)


def test_theta_and_the_coefficients_come_back(fit):
    params = fit.params.rename(index={"beta_<i>rain": "beta_rain"})
    assert_recovered(params, {"theta": 0.6, "beta_rain": 0.001, "beta_time": 0.006})
    assert fit.groups["beta_<i>rain"].to_numpy() == pytest.approx(TRUTH["beta_rain"], rel=0.12)
    assert "not_converged" not in fit.flags


def test_they_come_back_through_counting_error_and_gaps():
    data = census(30, tau=0.25, trend=0)
    data.loc[::17, "abundance"] = np.nan
    assert_recovered(ecofit.pool_growth(data, model=RAIN, seed=1).params, {"theta": 2, "beta_rain": 0.002})


def test_the_result_holds_its_model_and_reports_it(fit, tmp_path):
    loaded = ecofit.load_result(fit.save(tmp_path / "fit.json"))
    assert loaded.growth_model.covariates == ("<i>rain", "time") and repr(loaded) == repr(fit)
    page = loaded.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "for each unit of &lt;i&gt;rain" in page and "<i>rain" not in page + loaded._repr_html_()


@pytest.mark.bayes
@pytest.mark.long
def test_the_hierarchy_takes_covariates(tmp_path):
    fit = ecofit.sample_growth_hierarchy(census(80), model=MODEL, draws=300, tune=300, chains=2, **EXACT)
    assert_recovered(fit.params, {"theta": 0.7, "beta_rain": 0.001, "beta_time": 0.006})
    assert ecofit.load_result(fit.save(tmp_path / "fit.json")).growth_model == MODEL
    assert "for each unit of rain" in fit.report(tmp_path / "fit.html").read_text(encoding="utf-8")


@settings(max_examples=2)
@given(st.integers(-6, 6), st.sampled_from([-1, 1]), st.floats(-1e3, 1e3))
def test_a_covariates_units_change_only_its_coefficient(power, sign, origin):
    data, unit = census(12), sign * 10.0**power
    first, second = (
        ecofit.pool_growth(table, model=RAIN, **EXACT).params["estimate"]
        for table in (data, data.assign(rain=(data["rain"] - origin) * unit))
    )
    assert [second["theta"], second["beta_rain"] * unit] == pytest.approx(first.tolist(), rel=0.01)


def test_a_missing_value_is_named_and_the_last_is_not_needed():
    data = census(4)
    data.loc[(data["time"] == 2014) | (data["time"] == 1995) & (data["series"] == 2), "rain"] = np.nan
    fit = ecofit.pool_growth(data, model=RAIN, **EXACT)
    assert fit.n == 3 and "failed_series" in fit.flags
    assert "2: 'rain' has no value at time 1995" in repr(fit)


@pytest.mark.parametrize(
    "function", [ecofit.pool_growth, ecofit.sample_growth_hierarchy, ecofit.build_growth_hierarchy]
)
@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"law": "gompertz"}, "only the law 'theta-logistic'"),
        ({"law": "r - b*N"}, "not 'r - b\\*N'"),
        ({"removals": "rain"}, "no removals"),
        ({"parameters": {"K": 500}}, "no starts, bounds"),
        ({"covariates": list("abcde")}, "at most 4"),
        ({"covariates": ["rian"]}, "Did you mean 'rain'"),
        ({"covariates": ["area"]}, "never changes within a series"),
        ({"covariates": ["age", "time"]}, "cannot be told apart"),
    ],
)
def test_refusals(function, model, message):
    data = census(4).eval("area = series / 7").eval("age = time - series")
    with pytest.raises(ecofit.InputError, match=message):
        function(data, model=ecofit.GrowthModel(**model))


def test_groups_have_one_name_at_a_time():
    with pytest.raises(ecofit.InputError, match="older name of group="):
        ecofit.pool_growth(census(4), by="series", group="series")
