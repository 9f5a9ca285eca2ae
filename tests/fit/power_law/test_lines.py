import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecofit

STEPS, FALLING, PEAKED = [1, 2, 3, 4, 5], [9, 7, 6, 3, 2], [1, 3, 5, 3, 1]


def exponent(fit):
    return fit.params.loc["exponent"].to_numpy()


def test_sma_matches_r_smatr_and_lmodel2():
    fit = ecofit.fit_power_law(STEPS, FALLING, method="sma", logged="log10")
    assert exponent(fit) == pytest.approx([-1.822087, -2.414442, -1.375059], abs=5e-7)


def test_aic_matches_r_lm():
    assert ecofit.fit_power_law(STEPS, FALLING, logged="log10").aic == pytest.approx(11.02648, abs=5e-6)


def test_an_sma_slope_without_a_sign_is_refused():
    with pytest.raises(ecofit.InputError, match="has no sign"):
        ecofit.fit_power_law(STEPS, PEAKED, method="sma", logged="log10")


def test_zeros_and_gaps_are_left_out_and_counted():
    fit = ecofit.fit_power_law([0, 1, 10, 100, 5, None, 1000], [1, 2, 11, 70, 0, 3, 300])
    assert (fit.n, fit.n_non_positive, fit.n_missing) == (4, 2, 1)
    assert "rows_left_out" in fit.flags
    pd.testing.assert_frame_equal(
        fit.params, ecofit.fit_power_law([1, 10, 100, 1000], [2, 11, 70, 300]).params
    )


def test_a_prediction_says_whether_it_is_a_median_or_a_mean():
    residuals = np.array([1, -1, -1, 1]) * 0.3 / np.sqrt(2)
    x = np.arange(4.0)
    predicted = ecofit.fit_power_law(x, 1 + 0.75 * x + residuals, logged="log10").predict(1).iloc[0]
    assert (predicted["median"], predicted["mean"]) == pytest.approx((10, 12.69), abs=0.005)


@pytest.mark.parametrize("errors", ["classical", "robust", "cluster"])
def test_intervals_and_tests_match_a_statsmodels_formula(plots, errors):
    settings = {
        "classical": {},
        "robust": {"cov_type": "HC3", "use_t": True},
        "cluster": {"cov_type": "cluster", "cov_kwds": {"groups": plots["site"]}, "use_t": True},
    }[errors]
    formula = "ly ~ lx + warmth + np.log10(age)"
    peer, curved = (smf.ols(formula + more, plots).fit(**settings) for more in ("", " + I(lx**2)"))
    fit = ecofit.fit_power_law(
        plots["x"],
        plots["y"],
        covariates=plots[["warmth"]],
        log_covariates={"age": plots["age"]},
        robust=errors == "robust",
        clusters=plots["site"] if errors == "cluster" else None,
    )
    ours = fit.params.loc[["log10_intercept", "exponent", "slope[warmth]", "exponent[age]"]]
    np.testing.assert_allclose(ours, np.column_stack([peer.params, peer.conf_int()]), rtol=1e-8)
    expected = [peer.t_test("lx = 0.75").pvalue, peer.t_test("lx = 1").pvalue, curved.pvalues.iloc[-1]]
    if errors == "cluster":
        without = [smf.ols(curved.model.formula, plots[plots["site"] != site]) for site in range(30)]
        moves = np.array([model.fit().params.iloc[-1] for model in without]) - curved.params.iloc[-1]
        expected[-1] = 2 * stats.t.sf(abs(curved.params.iloc[-1]) / np.sqrt(29 / 30 * moves @ moves), 29)
    np.testing.assert_allclose(fit.tests["p_value"], expected, rtol=1e-7)
    assert fit.loglik == pytest.approx(peer.llf)


def test_bands_match_statsmodels(plots):
    peer = smf.ols("ly ~ lx + np.log10(age)", plots).fit()
    bands = peer.get_prediction(pd.DataFrame({"lx": [2, 6], "age": 50})).summary_frame(alpha=0.1)
    fit = ecofit.fit_power_law(plots["x"], plots["y"], log_covariates=plots[["age"]], level=0.9)
    ours = fit.predict([1e2, 1e6], covariates={"age": 50})
    shown = ours[["median", "median_lower", "median_upper", "new_lower", "new_upper"]]
    np.testing.assert_allclose(np.log10(shown), bands.drop(columns="mean_se"))
    assert ours["extrapolated"].tolist() == [False, True]


def test_the_major_axis_is_the_first_principal_component(plots):
    direction = np.linalg.eigh(np.cov(plots["lx"], plots["ly"]))[1][:, -1]
    fit = ecofit.fit_power_law(plots["x"], plots["y"], method="ma")
    assert exponent(fit)[0] == pytest.approx(direction[1] / direction[0])


@pytest.mark.parametrize("method", ["sma", "ma"])
def test_an_axis_is_tested_by_the_correlation_of_its_scores(plots, method):
    x, y = plots["lx"], plots["ly"]
    fit = ecofit.fit_power_law(x, y, method=method, logged="log10")
    along = y + 0.75 * x if method == "sma" else 0.75 * y + x
    assert fit.p_value(0.75) == pytest.approx(stats.pearsonr(y - 0.75 * x, along).pvalue)
    assert fit.p_value(0.75) == pytest.approx(fit.tests["p_value"].iloc[0])
    assert [fit.p_value(limit) for limit in exponent(fit)[1:]] == pytest.approx([0.05, 0.05])


@given(
    seed=st.integers(0, 10_000),
    method=st.sampled_from(["ols", "sma", "ma"]),
    units=st.tuples(st.floats(-12, 12), st.floats(-12, 12)),
)
def test_the_exponent_ignores_units_row_order_and_the_base_of_logarithms(seed, method, units):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=15)
    y, order = 0.8 * x + rng.normal(0, 0.3, 15), rng.permutation(15)
    plain = ecofit.fit_power_law(x, y, method=method, logged="ln")
    moved = ecofit.fit_power_law(
        np.exp(x[order]) * 10 ** units[0], np.exp(y[order]) * 10 ** units[1], method=method
    )
    np.testing.assert_allclose(exponent(moved), exponent(plain), rtol=1e-8)


def test_an_exact_fit_tests_nothing():
    x = np.geomspace(1, 1e4, 12)
    fit = ecofit.fit_power_law(x, 3 * x**0.75)
    assert "exact_fit" in fit.flags
    assert fit.tests["p_value"].isna().all()
    assert "rules out" not in repr(fit)


def test_doubtful_fits_are_flagged(plots):
    x, noise = plots["lx"], np.random.default_rng(1).normal(0, 0.1, len(plots))

    def flags(x, y, **options):
        return set(ecofit.fit_power_law(x, y, logged="log10", **options).flags)

    assert flags(x, x + noise) == set()
    assert "curved" in flags(x, x**2 + noise)
    assert "unequal_scatter" in flags(x, x + noise * x**2)
    assert "unequal_scatter" in flags(x, x + noise * (x - x.mean()) ** 2)
    assert "narrow_range" in flags(x / 20, x + noise)
    assert "few_clusters" in flags(x, x + noise, clusters=plots["group"])
    assert "sign_uncertain" in flags(x, noise, method="sma")
    assert {"few_points", "aicc_undefined"} <= flags(STEPS[:4], FALLING[:4])


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 2], [1, 2], {}, "at least 3 usable points"),
        ([], [], {}, "at least 3 usable points"),
        ([-1, -2, -3], [1, 2, 3], {}, "--logged"),
        ([2, 2, 2, 2], [1, 2, 3, 4], {}, "Every usable x is the same"),
        (STEPS, FALLING[:4], {}, "x has 5 values and y has 4"),
        (STEPS, [1, 2, "n.d.", 4, 5], {}, "row 2: 'n.d.'"),
        (STEPS, [1, 2, np.inf, 4, 5], {}, "not a finite number"),
        (pd.Series(STEPS), pd.Series(FALLING)[::-1], {}, "another order"),
        (STEPS, FALLING, {"method": "rma"}, "Unknown method"),
        (STEPS, FALLING, {"method": "sma", "robust": True}, "only with method 'ols'"),
        (STEPS, FALLING, {"covariates": {"t": [3] * 5}}, "'t' is constant"),
        (STEPS, FALLING, {"covariates": STEPS}, "DataFrame or a dict"),
        (STEPS, FALLING, {"clusters": ["a"] * 5}, "one cluster"),
        (STEPS, FALLING, {"clusters": ["a", "b", None, "a", "b"]}, "label is missing"),
        ([1, 1, 1, 9], [1, 2, 3, 4], {"robust": True}, "One point alone"),
        (STEPS, [7] * 5, {"method": "sma"}, "Every usable y"),
        (STEPS, [1, 2, 3, 4, 5000], {"logged": "log10"}, "too far from 0"),
        (STEPS, FALLING, {"level": 95}, "give 0.95"),
        (STEPS, FALLING, {"against": "steep"}, "against must be"),
    ],
)
def test_refusals(x, y, options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.fit_power_law(x, y, **options)


@pytest.mark.parametrize(
    ("x", "covariates", "message"), [(0, None, "must be positive"), (1, {"age": 3}, "no covariate 'age'")]
)
def test_refusals_to_predict(x, covariates, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.fit_power_law(STEPS, FALLING).predict(x, covariates=covariates)


def test_series_that_lost_different_rows_get_a_warning():
    x, y = pd.Series(STEPS), pd.Series(FALLING)
    with pytest.warns(ecofit.DataWarning, match="paired by position"):
        ecofit.fit_power_law(x.drop(1), y.drop(3))


def test_columns_named_like_logarithms_get_a_warning():
    with pytest.warns(ecofit.DataWarning, match="'logBiomass' is named like a logarithm.* --logged"):
        ecofit.fit_power_law(pd.Series(STEPS, name="logBiomass"), FALLING)


@pytest.mark.parametrize("labels", [list("abcab"), pd.Categorical([1, 2, 3, 1, 2])])
def test_labels_are_no_covariate(labels):
    with pytest.raises(ecofit.InputError, match="'block' holds labels"):
        ecofit.fit_power_law(STEPS, FALLING, covariates=pd.DataFrame({"block": labels}))


def test_true_and_false_are_a_covariate_of_1_and_0():
    wet = np.array([1, 0, 1, 0, 0])
    one, other = (ecofit.fit_power_law(STEPS, FALLING, covariates={"wet": given}) for given in (wet, wet > 0))
    pd.testing.assert_frame_equal(one.params, other.params)


def test_groups_may_be_in_the_index():
    rows = pd.DataFrame({"x": STEPS * 2, "y": FALLING + PEAKED}, pd.Index(list("aaaaabbbbb"), name="site"))
    assert ecofit.fit_power_law_many(rows, x="x", y="y", by="site").table["n"].tolist() == [5, 5]
