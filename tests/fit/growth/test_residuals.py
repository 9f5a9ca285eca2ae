"""A failed check of residuals is a flag, on every kind of fit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecofit
from benchmarks.calibration.cases import run_once
from benchmarks.calibration.growth import CASES, census
from ecofit.fit.growth.results.forecast_errors import forecast_errors
from ecofit.fit.growth.results.residuals import shapiro_wilk

CYCLE = [5, 8, 16, 38, 55, 36, 17, 9, 6, 5, 9, 18, 40, 58, 33, 15, 8, 6, 5, 8, 15]
CHECKS = {"autocorrelated", "not_normal", "outlier"}


@pytest.mark.parametrize(
    ("fit", "options"),
    [
        (ecofit.fit_growth, {}),
        (ecofit.fit_growth, {"model": "a + b*log(N)"}),
        (ecofit.fit_growth, {"observation_error": True}),
        (ecofit.fit_growth, {"observation_error": True, "observation": "poisson"}),
        (ecofit.sample_growth, {"draws": 200, "seed": 1}),
    ],
)
def test_a_cycle_is_flagged_and_pointed_to_a_delayed_law(fit, options):
    flags = {flag: flag.message for flag in fit(CYCLE, **{"model": "gompertz"} | options).flags}
    assert "delayed-theta-logistic" in flags["autocorrelated"]
    assert fit is ecofit.fit_growth or "their autocorrelation" in flags["not_reproduced"]


@pytest.mark.parametrize("fit", [ecofit.fit_growth, ecofit.sample_growth])
def test_a_mistyped_count_is_named(fit):
    counts, _ = census(np.random.default_rng(1), sigma=0.1)
    counts[12] *= 10
    flags = {flag: flag.message for flag in fit(counts, range(2000, 2030), model="gompertz").flags}
    assert "the step from 2011" in flags["outlier"]


@pytest.mark.parametrize("model", ["theta-logistic", "gompertz", "exponential"])
def test_a_batch_flags_the_series_whose_own_check_fails(model):
    rng = np.random.default_rng(2)
    counts = pd.DataFrame([census(rng, memory=memory)[0] for memory in np.linspace(-0.8, 0.8, 20)])
    table = counts.mask(rng.random(counts.shape) < 0.1).stack().dropna().rename_axis(["series", "time"])
    fits = ecofit.fit_growth_many(table.rename("abundance").reset_index(), model=model)
    failed = [fits[series].checks().at["autocorrelation", "p_value"] < 0.05 for series in range(20)]
    assert fits.table["flags"].str.contains("autocorrelated").tolist() == failed and 0 < sum(failed) < 20


def test_series_that_the_model_describes_are_seldom_flagged():
    rng = np.random.default_rng(3)
    each = [census(rng, length, first=first)[0] for length, first in [(11, 0.1), (30, None)] * 60]
    assert np.mean([bool(CHECKS & set(ecofit.fit_growth(counts).flags)) for counts in each]) < 0.1


@given(st.integers(5, 40) | st.integers(5, 5000), st.integers(0, 10**6))
def test_shapiro_wilk_matches_scipy(n, seed):
    values = np.random.default_rng(seed).gamma(5, size=n)
    assert shapiro_wilk(values) == pytest.approx(tuple(stats.shapiro(values)), abs=1e-5)


def test_forecast_errors_are_those_of_the_joint_normal_law():
    counts = census(np.random.default_rng(4), 12, theta=0, tau=0.2)[0]
    counts[5] = np.nan
    fit = ecofit.fit_growth(counts, model="gompertz", observation_error=True, start="diffuse")
    values = {"alpha": 0.4, "K": 90.0, "sigma": 0.3, "tau": 0.2}
    errors = forecast_errors(fit.growth_model, fit._solution.steps, values, whole=False)[2]

    x, time = np.log(counts / 90), np.arange(12)
    loadings = np.tril(0.6 ** np.subtract.outer(time, time).clip(0)) * np.r_[0.2, [0.3] * 11]
    later = np.flatnonzero(np.isfinite(x))[1:]
    covariance = (loadings @ loadings.T + 0.2**2 * np.eye(12))[np.ix_(later, later)]
    assert errors == pytest.approx(
        np.linalg.solve(np.linalg.cholesky(covariance), (x - x[0] * 0.6**time)[later])
    )


def test_missing_values_from_r_raise_no_warning_and_a_limit_of_zero_is_zero(data_dir):
    seals = ecofit.read_table(data_dir / "wide-range/marine_mammals/harborSeal.rda")
    fit = ecofit.fit_growth(seals, abundance="StraitJuanDeFuca", model="gompertz", logged="ln")
    assert fit.params.at["alpha", "lower"] == 0 and "e−" not in repr(fit)


@pytest.mark.parametrize("model", ["theta-logistic", "-a*boxcox(N/K, b)"])
def test_overshooting_is_flagged_only_on_evidence(model):
    chaos = census(np.random.default_rng(1), alpha=2.3, sigma=0.1)[0]
    assert "overcompensation" in ecofit.fit_growth(chaos, model=model).flags
    rng = np.random.default_rng(1)
    short = (census(rng, 11, first=0.1)[0] for _ in range(100))
    steep = next(counts for counts in short if ecofit.fit_growth(counts).params.iloc[1, 0] > 2.5)
    fit = ecofit.fit_growth(steep, model=model)
    assert fit.params["estimate"].filter(["a", "alpha"]).item() > 2 and "overcompensation" not in fit.flags


def test_a_growth_curve_needs_a_plateau_of_two_steps():
    rise = [2, 4, 8, 15, 28, 50, 80, 95]
    assert "growth_curve" not in ecofit.fit_growth([1, *rise[:-1], 84]).flags
    assert "growth_curve" in ecofit.fit_growth([*rise, 99, 100]).flags


def test_error_that_checks_seldom_show_is_always_named():
    counts = pd.DataFrame({"time": range(len(CYCLE)), "abundance": CYCLE})
    for fit in (ecofit.fit_growth, ecofit.fit_growth_many, ecofit.compare_growth):
        assert "taken as exact" in " ".join(repr(fit(counts)).split())
    for observation in ("poisson", "negative-binomial"):
        fit = ecofit.fit_growth(counts, model="gompertz", observation_error=True, observation=observation)
        assert ("Clumped counts" in " ".join(repr(fit).split())) == (observation == "poisson")


def test_an_extreme_best_fit_does_not_fail_the_checks_of_a_sound_series():
    case = next(case for case in CASES if case.name == "state-space: lognormal error")
    outcome, flags = run_once(case, 21)
    assert outcome.figure < -5 and not flags
