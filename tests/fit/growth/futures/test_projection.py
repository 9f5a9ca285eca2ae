import functools

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import ecofit
from ecofit import GrowthModel


@functools.cache
def fit_of(length, seed=1, **parameters):
    return ecofit.fit_growth(
        ecofit.simulate_censuses(length=length, seed=seed, **parameters)["abundance"].to_numpy()
    )


def test_a_well_known_gompertz_population_follows_the_closed_form():
    counts = 1000 * np.exp(signal.lfilter([1], [1, -0.7], np.random.default_rng(1).normal(0, 0.2, 20_000)))
    fit = ecofit.compare_growth(counts, models=["gompertz", "exponential"])
    table = ecofit.project_growth(
        fit, models=["gompertz"], initial=100, horizon=5, threshold=170, seed=1
    ).table
    kept = 0.7 ** table["step"]
    mean, sd = np.log(1000) + kept * np.log(0.1), 0.2 * np.sqrt((1 - kept**2) / (1 - 0.49))
    assert np.log(table["median"]).tolist() == pytest.approx(mean.tolist(), abs=0.04)
    assert np.log(table["upper"]).tolist() == pytest.approx((mean + 1.96 * sd).tolist(), abs=0.06)
    assert table["risk"][1] == pytest.approx(stats.norm.cdf(np.log(170), mean[1], 0.2), abs=0.04)
    assert table["risk"].is_monotonic_increasing


def test_limits_from_short_series_hold_the_future():
    held = []
    for _, census in ecofit.simulate_censuses(60, length=23, theta=1, seed=2).groupby("series"):
        abundance = census["abundance"].to_numpy()
        options = {"models": ["theta-logistic"], "horizon": 3, "level": 0.8, "draws": 300, "seed": 1}
        fit = ecofit.compare_growth(abundance[:20], models=["theta-logistic", "exponential"])
        last = ecofit.project_growth(fit, **options).table.iloc[-1]
        held.append(last["lower"] < abundance[-1] < last["upper"])
    assert 0.68 < np.mean(held) < 0.95


def test_every_model_is_projected_and_the_seed_repeats_it():
    first, again = (ecofit.project_growth(fit_of(30), threshold=500, draws=200, seed=3) for _ in range(2))
    pd.testing.assert_frame_equal(first.table, again.table)
    assert first.table["model"].nunique() == 6
    assert sum(first.weights.values()) == pytest.approx(1)


@pytest.mark.parametrize("dynamics", ["discrete", "continuous"])
def test_a_fall_across_a_gap_counts_towards_the_risk(dynamics):
    years, counts = np.r_[2000:2004, 2007:2011], [100, 104, 109, 112, 40, 42, 43, 46]
    table = pd.DataFrame({"year": years, "count": counts})
    fit = ecofit.fit_growth(table, model=GrowthModel("exponential", dynamics=dynamics))
    # The estimates of Dennis et al. (1991), with their uncertainty.
    rng, rate = np.random.default_rng(1), np.log(46 / 100) / 10
    squares = ((np.diff(np.log(counts)) - rate * np.diff(years)) ** 2 / np.diff(years)).sum()
    sigma = np.sqrt(squares / rng.chisquare(6, (20_000, 1)))
    paths = np.cumsum(rng.normal(rng.normal(rate, sigma / 10**0.5), sigma, (20_000, 20)), axis=1)
    risk = (
        ecofit.project_growth(fit, threshold=20, seed=1)
        .table.query("model.str.startswith('exp')")["risk"]
        .max()
    )
    assert risk == pytest.approx((paths.min(axis=1) < np.log(20 / 46)).mean(), abs=0.04)


def test_a_projection_says_first_that_the_population_has_gone():
    counts = [40, 44, 38, 41, 45, 39, 43, 46, 0, 0, 0]
    with pytest.raises(ecofit.InputError, match=r"^The population seems to have gone"):
        ecofit.project_growth(ecofit.fit_growth(counts))
    for fit, initial in [
        (ecofit.fit_growth(counts), 10),
        (ecofit.fit_growth(counts, model="gompertz", observation_error=True), None),
    ]:
        future = ecofit.project_growth(fit, initial=initial, threshold=5, draws=100, seed=1)
        assert future.verdict.startswith("The population seems to have gone")
        assert future.flags[0] == "died_out"


def test_projection_refusals():
    with pytest.raises(ecofit.InputError, match="last count is zero"):
        ecofit.project_growth(ecofit.fit_growth([12, 25, 47, 70, 95, 88, 110, 97, 0]))
    with pytest.raises(ecofit.InputError, match="Cannot project a GrowthFits"):
        ecofit.project_growth(ecofit.fit_growth_many(ecofit.simulate_censuses(2, seed=1)))
    with pytest.raises(ecofit.InputError, match="threshold"):
        ecofit.project_growth(fit_of(30), threshold=0)


def test_the_verdict_sets_poorly_fitting_models_apart():
    counts = ecofit.simulate_censuses(theta=-0.25, sigma=0.1, initial=20, seed=1)["abundance"].to_numpy()
    projection = ecofit.project_growth(ecofit.fit_growth(counts), threshold=500, draws=200, seed=1)
    supported, poor = projection.verdict.split("fit poorly")
    assert "(logistic)" in poor
    assert "(logistic)" not in supported


def test_only_the_best_models_residuals_put_a_projection_in_doubt():
    counts = ecofit.simulate_censuses(theta=-0.25, sigma=0.1, initial=20, seed=1)["abundance"].to_numpy()
    models, checks = ecofit.compare_growth(counts), {"autocorrelated", "not_normal", "outlier"}
    flags = (
        ecofit.project_growth(models, models=own, draws=100, seed=1).flags for own in (None, "exponential")
    )
    assert [bool(checks & set(own)) for own in flags] == [False, True]


def test_the_verdict_says_when_the_only_model_fits_poorly():
    projection = ecofit.project_growth(fit_of(60), models=["exponential"], draws=200, seed=1)
    assert "rests on a poor fit" in projection.verdict


def test_a_risk_too_small_to_simulate_is_not_called_zero():
    options = {"models": ["ricker", "gompertz"], "threshold": 1, "initial": 900, "seed": 1}
    projection = ecofit.project_growth(fit_of(30), **options)
    assert "is under 0.1% (logistic and Gompertz)." in projection.verdict
    assert "from 900.0 at time 29" in repr(projection)


def test_the_methods_name_only_the_models_projected(tmp_path):
    projection = ecofit.project_growth(fit_of(30), models=["logistic"], draws=200, seed=1)
    assert "Under the logistic model we" in projection.report(tmp_path / "future.html").read_text("utf-8")


def test_doubts_about_the_counts_carry_over_to_the_projection():
    fit = ecofit.fit_growth([12, 25, 47, 70, 95e9, 88, 110, 97, 104, 91])
    assert ecofit.project_growth(fit, draws=100, seed=1).flags.count("implausible_values") == 1


def test_a_posterior_is_not_projected_from_a_zero():
    fit = ecofit.sample_growth([12, 25, 47, 70, 95, 88, 110, 97, 0], seed=1)
    with pytest.raises(ecofit.InputError, match="last count is zero"):
        ecofit.project_growth(fit, seed=1)


def test_zeros_that_a_count_model_keeps_are_not_called_left_out():
    counts = [3, 5, 2, 0, 4, 6, 3, 1, 0, 2, 5, 4]
    fit = ecofit.fit_growth(counts, model="gompertz", observation_error=True, observation="poisson")
    assert "zero" not in repr(ecofit.project_growth(fit, draws=100, seed=1))
    assert "2 zeros" in repr(ecofit.project_growth(ecofit.fit_growth(counts), draws=100, seed=1))


def managed_table(length=60, sigma=0.1, seed=1):
    """A Ricker population with rain and a catch, from a loop of its own."""
    rng = np.random.default_rng(seed)
    rain, catch, counts = rng.normal(800, 100, length), rng.uniform(0, 80, length), [900.0]
    for wet, taken in zip(rain[:-1], catch, strict=False):
        growth = 0.6 * (1 - counts[-1] / 1000) + 0.001 * (wet - 800) + rng.normal(0, sigma)
        counts.append(counts[-1] * np.exp(growth) - taken)
    return pd.DataFrame({"year": 1900 + np.arange(length), "count": counts, "rain": rain, "catch": catch})


MANAGED = GrowthModel("logistic", covariates=["rain"], removals="catch")


@pytest.fixture(scope="module")
def managed():
    return ecofit.fit_growth(managed_table(), abundance="count", model=MANAGED)


def test_planned_rain_and_catch_act_on_their_own_steps():
    table = managed_table(sigma=1e-4)
    fit = ecofit.fit_growth(table, abundance="count", model=MANAGED)
    rain, catch, expected = [600, 1100, 800, 700], [0, 300, 20, 150], [table["count"].iloc[-1]]
    for wet, taken in zip(rain, catch, strict=True):
        expected.append(expected[-1] * np.exp(0.6 * (1 - expected[-1] / 1000) + 0.001 * (wet - 800)) - taken)
    by_time = pd.DataFrame({"year": range(1959, 1963), "rain": rain, "catch": catch})
    for future in ({"rain": rain, "catch": catch}, by_time[::-1]):
        projection = ecofit.project_growth(fit, horizon=4, future=future, draws=200, seed=1)
        assert projection.table["median"].tolist() == pytest.approx(expected, rel=1e-3)


def test_rows_without_a_count_are_the_future():
    plan = pd.DataFrame({"year": [1960, 1961], "rain": [500, 600], "catch": [7, 8]})
    fit = ecofit.fit_growth(pd.concat([managed_table(), plan]), abundance="count", model=MANAGED)
    projection = ecofit.project_growth(fit, horizon=3, future={"rain": "mean"}, draws=100, seed=1)
    assert projection.future["catch"].tolist()[1:] == [7, 8]
    assert projection.future["rain"][0] == pytest.approx(managed_table()["rain"].mean())
    assert "3 values from the record" in projection.assumptions[""]


def test_a_delay_and_a_trend_in_a_formula_follow_the_recursion():
    rng, x = np.random.default_rng(1), [2.0, 4.0]
    for time in range(1, 35):
        x.append(x[-1] + 2 - 0.1 * x[-1] - 0.7 * x[-2] + 0.02 * time + rng.normal(0, 1e-4))
    table = pd.DataFrame({"time": range(30), "count": np.exp(x[:30])})
    fit = ecofit.fit_growth(table, model="a + b*log(N) + c*log(lag(N, 1)) + d*time")
    median = ecofit.project_growth(fit, horizon=6, draws=200, seed=1).table["median"]
    assert np.log(median).tolist() == pytest.approx(x[29:], abs=2e-3)


def test_one_step_with_a_covariate_is_the_prediction_interval_of_regression():
    table = managed_table(25)
    fit = ecofit.fit_growth(table, abundance="count", model=GrowthModel("gompertz", covariates=["rain"]))
    x = np.log(table["count"].to_numpy())
    design, new = np.column_stack([np.ones(24), x[:-1], table["rain"][:-1]]), np.array([1, x[-1], 1200])
    best, (rss,), *_ = np.linalg.lstsq(design, x[1:], rcond=None)
    sd = np.sqrt(rss / 21 * (1 + new @ np.linalg.solve(design.T @ design, new)))
    last = ecofit.project_growth(fit, horizon=1, future={"rain": 1200}, draws=20_000, seed=1).table.iloc[-1]
    limits = np.log([last["lower"], last["upper"]])
    assert limits == pytest.approx(stats.t.ppf([0.025, 0.975], 21, new @ best, sd), abs=0.3 * sd)


def test_scenarios_meet_the_same_noise_and_are_reported_side_by_side(managed, tmp_path):
    options = {"threshold": 500, "draws": 400, "seed": 1}
    scenarios = {"closed": {"catch": 0}, "<b>heavy": {"catch": 400}}
    both = ecofit.project_growth(managed, future={"rain": "resample"}, scenarios=scenarios, **options)
    alone = ecofit.project_growth(managed, future={"rain": "resample", "catch": 0}, **options)
    pd.testing.assert_frame_equal(both.table.query("scenario == 'closed'").iloc[:, 1:], alone.table)
    assert both.table.iloc[-1][["median", "wiped_out", "risk"]].tolist() == [0, 1, 1]
    assert "wiped_out" in both.flags
    again = ecofit.load_result(both.save(tmp_path / "both.json"))
    page = again.report(tmp_path / "both.html").read_text("utf-8")
    assert "over 99.2% under “&lt;b&gt;heavy”" in page
    assert "<b>heavy" not in page


def test_a_rival_that_ignores_the_catch_is_flagged():
    rivals = ecofit.compare_growth(managed_table(), abundance="count", models=[MANAGED, "gompertz"])
    options = {"future": {"rain": 800, "catch": 10}, "draws": 100, "seed": 1}
    assert "future_ignored" in ecofit.project_growth(rivals, **options).flags
    assert "future_ignored" not in ecofit.project_growth(rivals, models=[MANAGED], **options).flags


def test_a_table_of_scenarios_equals_a_dict(managed):
    table = pd.DataFrame({"Scenario": ["dry", "wet"], "rain": [600, 900], "catch": [10, 20]})
    tables = [
        ecofit.project_growth(managed, scenarios=scenarios, draws=100, seed=1).table
        for scenarios in (table, table.set_index("Scenario").to_dict("index"))
    ]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("future", "message"),
    [
        ({}, "needs future values of 'rain'"),
        ({"rian": 1}, "Did you mean 'rain'"),
        ({"rain": [1, 2]}, "2 values for 3 steps"),
        ({"rain": [1, None, 2]}, "no value for step 2"),
        ({"rain": {1959: 1, 1961: 2}}, "no value at time 1960"),
        ({"rain": "average"}, "average"),
        ({"rain": 1, "catch": -5}, "cannot be -5"),
    ],
)
def test_a_future_is_never_guessed(managed, future, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.project_growth(managed, horizon=3, future={"catch": 0} | future)
