import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ecofit
from ecofit.fit.growth.engines.maximum import kernel
from ecofit.fit.growth.model.laws import NESTED

seeds = st.integers(0, 10_000)


def counts(seed, length=30, **parameters):
    return ecofit.simulate_censuses(length=length, seed=seed, **parameters)["abundance"].to_numpy()


def transitions(abundance):
    return np.log(abundance[:-1]), np.diff(np.log(abundance))


@pytest.mark.parametrize("theta", [-1, -0.25, 0, 1, 2])
def test_known_parameters_are_recovered(theta):
    fit = ecofit.fit_growth(counts(1, 20_000, theta=theta, alpha=0.4, K=500, sigma=0.2), level=0.999)
    truth = pd.Series({"theta": theta, "alpha": 0.4, "K": 500, "sigma": 0.2})
    assert truth.between(fit.params["lower"], fit.params["upper"]).all()
    assert fit.params.loc["theta", "estimate"] == pytest.approx(theta, abs=0.25)


def test_intervals_cover_the_truth():
    table = ecofit.fit_growth_many(ecofit.simulate_censuses(2000, length=101, theta=-0.25, seed=2)).table
    for name, truth in {"theta": -0.25, "alpha": 0.5, "K": 1000, "sigma": 0.2}.items():
        assert 0.92 < ((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])).mean() < 0.975


@pytest.mark.parametrize(("model", "regressor"), [("logistic", np.exp), ("gompertz", lambda x: x)])
def test_fixed_shapes_match_statsmodels(model, regressor):
    x, growth = transitions(counts(3))
    line = sm.OLS(growth, sm.add_constant(regressor(x))).fit()
    fit = ecofit.fit_growth(counts(3), model=model)
    assert fit.loglik == pytest.approx(line.llf)
    assert fit.aicc == pytest.approx(-2 * line.llf + 6 + 24 / (29 - 4))
    limits = line.conf_int()[0] if model == "logistic" else -line.conf_int()[1][::-1]
    assert fit.params.loc["alpha", ["lower", "upper"]].tolist() == pytest.approx(limits)
    assert fit.residuals()["cooks_distance"].to_numpy() == pytest.approx(
        line.get_influence().cooks_distance[0]
    )


@pytest.mark.parametrize("held", ["theta", "alpha", "K"])
def test_limits_are_where_a_general_optimiser_puts_the_profile(held):
    abundance = counts(4, 60, theta=0.5, sigma=0.15, initial=30)
    x, growth = transitions(abundance)
    fit = ecofit.fit_growth(abundance)
    best = fit.params["estimate"][["theta", "alpha", "K"]]
    free = best.index.drop(held)

    def residuals(values, limit):
        trial = {held: limit, **dict(zip(free, values, strict=True))}
        return growth - trial["alpha"] / trial["theta"] * (1 - (np.exp(x) / trial["K"]) ** trial["theta"])

    cutoff = 59 * fit.params.loc["sigma", "estimate"] ** 2 * (1 + stats.f.ppf(0.95, 1, 56) / 56)
    for limit in fit.params.loc[held, ["lower", "upper"]]:
        found = optimize.least_squares(residuals, best[free], x_scale="jac", args=(limit,))
        assert 2 * found.cost == pytest.approx(cutoff, rel=1e-4)


@given(seeds, st.floats(-9, 9))
def test_units_change_only_the_equilibrium(seed, power):
    abundance = counts(seed, K=2e6, initial=1e5)
    before, after = (ecofit.fit_growth(abundance * unit).params for unit in (1, 10**power))
    after.loc["K"] /= 10**power
    pd.testing.assert_frame_equal(before, after, rtol=1e-3, atol=1e-4)


@given(seeds)
def test_row_order_does_not_matter(seed):
    abundance, order = counts(seed), np.random.default_rng(seed).permutation(30)
    shuffled = ecofit.fit_growth(abundance[order], 1990 + order)
    pd.testing.assert_frame_equal(shuffled.params, ecofit.fit_growth(abundance).params)


@given(seeds, st.integers(7, 40), st.floats(-1, 1.5))
def test_no_nested_model_beats_the_free_one(seed, length, theta):
    table = ecofit.compare_growth(counts(seed, length, theta=theta, tau=0.1)).table
    assert (table["loglik"] <= table.loc["theta-logistic", "loglik"] + 1e-9).all()
    assert table["weight"].sum() == pytest.approx(1)


def test_the_fit_is_smooth_through_zero():
    near = ecofit.fit_growth(counts(5), model="sublinear", k=1 - 1e-12)
    at = ecofit.fit_growth(counts(5), model="gompertz")
    pd.testing.assert_frame_equal(
        near.params.loc[["alpha", "K", "sigma"]], at.params.drop("theta"), rtol=1e-8
    )


def test_the_sublinear_parameters_give_the_same_curve():
    fit = ecofit.fit_growth(counts(6, theta=-0.25), model="sublinear")
    form, curve = fit.sublinear, fit.curve([200, 3000])
    assert form["k"] == 0.75
    assert (form["a"] * curve["abundance"] ** -0.25 - form["z"]).tolist() == pytest.approx(
        curve["growth"].tolist()
    )


@pytest.mark.parametrize("model", NESTED)
def test_a_batch_row_equals_the_single_fit(model):
    data = ecofit.simulate_censuses(3, seed=7)
    fits = ecofit.fit_growth_many(data, model=model)
    single = ecofit.fit_growth(data.query("series == 2")["abundance"].to_numpy(), model=model)
    numbers = fits.table.select_dtypes("number").columns.drop("series")
    assert fits.table.loc[1, numbers].tolist() == pytest.approx(
        single.to_frame().loc[0, numbers].tolist(), nan_ok=True
    )
    assert fits[2].loglik == pytest.approx(single.loglik)


@given(seeds, st.integers(8, 60), st.sampled_from([-1, -0.25, 0, 1, 3]))
def test_the_uncompiled_search_agrees_with_the_compiled(seed, length, theta):
    x, growth = transitions(counts(seed, length, theta=theta))
    arguments = x, growth, np.array([0, x.size]), np.nan, np.array([1 + 4 / x.size])
    # Rounding moves a peak by about the square root of the precision.
    np.testing.assert_allclose(kernel.fit_one_line(*arguments), kernel.fit_lines(*arguments), 1e-5, 1e-6)


def test_one_series_waits_for_no_compiler(monkeypatch):
    monkeypatch.delattr(kernel, "fit_lines")
    monkeypatch.setattr(type(kernel._line), "__call__", None)
    assert ecofit.fit_growth(counts(1)).n == 29


def test_a_series_that_cannot_be_fitted_is_a_row_with_its_reason():
    series = {
        "good": counts(8),
        "flat": [50] * 9,
        "short": [3, 9, 4],
        "zeros": [0] * 9,
        "logged": [1, -2] * 5,
    }
    data = pd.concat({name: pd.Series(values, name="abundance") for name, values in series.items()})
    table = ecofit.fit_growth_many(data.rename_axis(["series", "time"]).reset_index()).table
    assert table["status"].tolist() == ["ok"] + ["failed"] * 4
    for reason, word in zip(
        table["reason"][1:], ["constant", "2 transitions", "0 transitions", "logged"], strict=True
    ):
        assert word in reason


def test_gaps_and_zeros_break_the_chain():
    fit = ecofit.fit_growth([5, 8, 20, 14, 0, 9, 12, 17, 11, 15], [2000, 2001, *range(2005, 2013)])
    assert fit.n == 6


def test_growth_without_a_ceiling_has_no_equilibrium():
    fit = ecofit.fit_growth([10, 12, 15, 19, 25, 34, 48], model="logistic")
    assert "no_equilibrium" in fit.flags
    assert fit.params.loc[["alpha", "K"]].isna().all(axis=None)


def test_a_constant_series_is_refused():
    with pytest.raises(ecofit.InputError, match="constant"):
        ecofit.fit_growth([50] * 6)


def test_six_counts_leave_aicc_undefined():
    fit = ecofit.fit_growth([12, 30, 41, 38, 52, 44])
    assert np.isnan(fit.aicc)
    assert "aicc_undefined" in fit.flags
    assert "AICc undefined" in repr(fit)


def test_doubtful_fits_are_flagged():
    fits = ecofit.fit_growth_many(ecofit.simulate_censuses(2000, length=10, tau=0.3, seed=9))
    table = fits.table
    marked = table["flags"].str.get_dummies(";").astype(bool)
    assert (marked["theta_at_bound"] == (table["theta"].abs() == 31.6)).all()
    assert (
        marked["open_interval"] == ((table["theta_lower"] == -31.6) | (table["theta_upper"] == 31.6))
    ).all()
    split = fits[table["series"][marked["split_interval"]].iloc[0]]
    assert split.profile()["within"].astype(int).diff().abs().sum() >= 2
    assert "implausible_values" in ecofit.fit_growth([*counts(1), 1e20]).flags


def test_residual_checks_find_a_planted_outlier():
    abundance = counts(10, 40).copy()
    abundance[20] *= 30
    fit = ecofit.fit_growth(abundance, range(1980, 2020), model="gompertz")
    assert fit.checks().loc["normality"].iloc[1] < 0.001
    assert fit.residuals().query("outlier")["time"].tolist() == [1999]
    assert "1999" in fit.checks().loc["outliers", "verdict"]
    assert (
        "2000"
        in ecofit.fit_growth(abundance, range(1980, 2020), model="logistic")
        .checks()
        .loc["influence", "verdict"]
    )


def test_outliers_are_those_of_statsmodels():
    for seed in range(40):
        abundance = counts(seed, 15) * np.where(np.arange(15) == 7, 2.5, 1)
        x, growth = transitions(abundance)
        expected = sm.OLS(growth, sm.add_constant(x)).fit().outlier_test()[:, 2] < 0.05
        assert (ecofit.fit_growth(abundance, model="gompertz").residuals()["outlier"] == expected).all()


def test_the_bootstrap_is_seeded_and_keeps_the_estimate():
    plain, first, again = (
        ecofit.fit_growth(counts(11, 15, initial=50), **options).params
        for options in ({}, {"bootstrap": 600, "seed": 1}, {"bootstrap": 600, "seed": 1, "workers": 2})
    )
    pd.testing.assert_frame_equal(first, again)
    assert first["estimate"].equals(plain["estimate"])


def test_the_bootstrap_widens_some_intervals_and_narrows_none():
    def width(seed, **options):
        limits = ecofit.fit_growth(counts(seed, 15, initial=50), seed=1, **options).params.loc["theta"]
        return limits["upper"] - limits["lower"]

    added = [width(seed, bootstrap=400) - width(seed) for seed in range(8)]
    assert min(added) >= -1e-6
    assert max(added) > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "logistc"}, "Did you mean 'logistic'"),
        ({"level": 95}, "give 0.95"),
        ({"k": 0.5}, "exponent of the sublinear model"),
        ({"model": "sublinear", "k": 1.5}, "k must be"),
        ({"bootstrap": 5}, "at least 100"),
        ({"bootstrap": 500, "model": "logistic"}, "free θ"),
        ({"start": "diffuse"}, "observation_error=True"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.fit_growth(counts(1), **options)


def test_the_simulator_is_seeded_and_counts_with_the_error_asked_for():
    first, again = (ecofit.simulate_censuses(200, tau=0.3, seed=1) for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert np.log(first["abundance"] / first["true_abundance"]).std() == pytest.approx(0.3, abs=0.01)
    with pytest.raises(ecofit.InputError, match="sigma must be 0 or more"):
        ecofit.simulate_censuses(sigma=-1)


def test_a_win_of_the_exponential_on_few_counts_is_flagged():
    comparison = ecofit.compare_growth([12, 30, 41, 70, 52, 64])
    assert (comparison.best, "few_transitions" in comparison.flags) == ("exponential", True)
