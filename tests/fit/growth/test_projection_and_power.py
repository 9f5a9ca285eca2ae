import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecofit


def fit_of(length, seed=1, **parameters):
    return ecofit.fit_growth(
        ecofit.simulate_censuses(length=length, seed=seed, **parameters)["abundance"].to_numpy()
    )


def test_a_well_known_gompertz_population_follows_the_closed_form():
    fit = fit_of(20_000, theta=0, alpha=0.3, sigma=0.2)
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
        last = ecofit.project_growth(ecofit.fit_growth(abundance[:20]), **options).table.iloc[-1]
        held.append(last["lower"] < abundance[-1] < last["upper"])
    assert 0.68 < np.mean(held) < 0.95


def test_every_model_is_projected_and_the_seed_repeats_it():
    first, again = (ecofit.project_growth(fit_of(30), threshold=500, draws=200, seed=3) for _ in range(2))
    pd.testing.assert_frame_equal(first.table, again.table)
    assert first.table["model"].nunique() == 6
    assert sum(first.weights.values()) == pytest.approx(1)


def test_projection_refusals():
    with pytest.raises(ecofit.InputError, match="last count is zero"):
        ecofit.project_growth(ecofit.fit_growth([12, 25, 47, 70, 95, 88, 110, 97, 0]))
    with pytest.raises(ecofit.InputError, match="Cannot project a GrowthFits"):
        ecofit.project_growth(ecofit.fit_growth_many(ecofit.simulate_censuses(2, seed=1)))
    with pytest.raises(ecofit.InputError, match="threshold"):
        ecofit.project_growth(fit_of(30), threshold=0)


def test_power_equals_that_of_fitting_simulated_censuses():
    power = ecofit.growth_power(alpha=0.5, sigma=0.2, transitions=[20], depths=[0.1], draws=2000, seed=1)
    fits = ecofit.fit_growth_many(ecofit.simulate_censuses(2000, length=21, initial=100, seed=2)).table
    direct = (fits["theta_lower"].between(-0.25, 1) & (fits["theta_upper"] >= 1)).mean()
    assert power.table.query("truth == 'logistic'")["power"].item() == pytest.approx(direct, abs=0.05)


def test_longer_studies_and_deeper_perturbations_have_more_power():
    power = ecofit.growth_power(fit_of(200), transitions=[10, 150], depths=[1, 0.02], draws=200, seed=1)
    least = power.table.groupby(["depth", "transitions"])["power"].min()
    assert least[1, 10] < least[1, 150] < least[0.02, 150]
    assert power.needed.set_index("depth")["transitions"].isna().to_dict() == {1: True, 0.02: False}


def test_power_warns_when_counting_error_biases_the_test():
    power = ecofit.growth_power(
        alpha=0.3, sigma=0.1, tau=0.4, transitions=[300], depths=[1], draws=200, seed=1
    )
    assert "biased_test" in power.flags
    with pytest.raises(ecofit.InputError, match="give alpha and sigma"):
        ecofit.growth_power(alpha=0.3)


def test_the_verdict_sets_poorly_fitting_models_apart():
    counts = ecofit.simulate_censuses(theta=-0.25, sigma=0.1, initial=20, seed=1)["abundance"].to_numpy()
    projection = ecofit.project_growth(ecofit.fit_growth(counts), threshold=500, draws=200, seed=1)
    supported, poor = projection.verdict.split("fit poorly")
    assert "(logistic)" in poor
    assert "(logistic)" not in supported


def test_the_verdict_says_when_the_only_model_fits_poorly():
    projection = ecofit.project_growth(fit_of(60), models=["exponential"], draws=200, seed=1)
    assert "rests on a poor fit" in projection.verdict


def test_a_risk_too_small_to_simulate_is_not_called_zero():
    options = {"models": ["ricker", "gompertz"], "threshold": 1, "initial": 900, "seed": 1}
    projection = ecofit.project_growth(fit_of(30), **options)
    assert "is under 0.1% (logistic and gompertz)." in projection.verdict
    assert "from 900.0 at time 29" in repr(projection)


def test_the_methods_name_only_the_models_projected(tmp_path):
    projection = ecofit.project_growth(fit_of(30), models=["logistic"], draws=200, seed=1)
    assert "Under the logistic model we" in projection.report(tmp_path / "future.html").read_text("utf-8")


def test_power_flags_fit_the_setting():
    design = {"sigma": 0.2, "transitions": [10, 50], "draws": 200, "seed": 1}
    assert ecofit.growth_power(alpha=3, depths=[1], **design).flags == ("overcompensation",)
    assert not ecofit.growth_power(alpha=0.5, depths=[1, 0.1], level=0.999, **design).flags
    assert "at 0.1% of K" in ecofit.growth_power(alpha=0.5, depths=[0.001], **design).verdict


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
