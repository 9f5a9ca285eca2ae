import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ecofit
from benchmarks import bayes_calibration
from ecofit import GrowthPriors, InputError, sample_growth

FEW = {"draws": 50, "chains": 2, "seed": 1}
SHORT = np.array([31.0, 44, 38, 60, 52, 41, 57, 49, 35])


def importance_sample(fit):
    """Draws from the priors with their likelihoods: an outside check that is practical for a short series."""
    priors, rng, size = fit.priors, np.random.default_rng(0), 400_000
    drawn = {
        name: rng.lognormal(
            math.log(getattr(priors, f"{name}_median")), getattr(priors, f"{name}_log_sd"), size
        )
        for name in ("alpha", "K", "sigma")
    }
    theta = rng.normal(priors.theta_mean, priors.theta_sd, size)
    if fit.model == "theta-logistic":
        drawn["theta"] = theta
    elif fit.model != "exponential":
        theta[:] = fit.params.loc["theta", "estimate"]
    distance = np.log(SHORT[:-1, None] / drawn["K"])
    expected = -drawn["alpha"] * distance * special.exprel(theta * distance)
    if fit.model == "exponential":
        expected = rng.normal(0, priors.rate_sd, size)
        drawn = {"rate": expected, "sigma": drawn["sigma"]}
    return drawn, stats.norm.pdf(np.diff(np.log(SHORT))[:, None], expected, drawn["sigma"]).prod(axis=0)


@pytest.mark.parametrize("model", ["theta-logistic", "gompertz", "sublinear", "exponential"])
def test_quantiles_and_evidence_match_importance_sampling(model):
    fit = sample_growth(SHORT, model=model, level=0.8, **FEW)
    drawn, weight = importance_sample(fit)
    assert fit.log_evidence[model] == pytest.approx(math.log(weight.mean()), abs=0.03)
    for name, values in drawn.items():
        shares = [np.average(values < limit, weights=weight) for limit in fit.params.loc[name]]
        assert shares == pytest.approx([0.5, 0.1, 0.9], abs=0.015), name
    if model == "theta-logistic":
        theta = drawn["theta"]
        expected = [
            np.average(case, weights=weight) for case in (theta < 0, (theta > -1) & (theta < 0), theta >= 1)
        ]
        assert list(fit.probabilities.values()) == pytest.approx(expected, abs=0.015)
        variance = np.cov(theta, aweights=weight)
        assert fit.prior_shift.loc["theta", "contraction"] == pytest.approx(1 - variance / 4, abs=0.03)


def test_simulation_based_calibration():
    found, _ = bayes_calibration.calibrate({"engine": "quadrature"}, 150)
    assert (found["p"] > 0.001).all()
    assert found["coverage"].to_numpy() == pytest.approx(0.9, abs=0.08)


def test_a_long_series_agrees_with_maximum_likelihood():
    table = ecofit.simulate_censuses(length=3000, theta=-0.5, sigma=0.4, seed=1)
    fit = sample_growth(table, **FEW)
    assert fit.params.to_numpy() == pytest.approx(ecofit.fit_growth(table).params.to_numpy(), rel=0.02)
    assert fit.params.loc["theta", "lower"] < -0.5 < fit.params.loc["theta", "upper"]
    assert fit.flags == ecofit.fit_growth(table).flags == ("dynamics_matter",)


@given(st.integers(0, 10_000), st.floats(-12, 12))
def test_units_change_only_k(seed, power):
    counts = ecofit.simulate_censuses(length=12, sigma=0.3, seed=seed)["abundance"].to_numpy()
    plain, scaled = (sample_growth(counts * factor, **FEW) for factor in (1, 10**power))
    params = scaled.params
    params.loc["K"] /= 10**power
    assert params.to_numpy() == pytest.approx(plain.params.to_numpy(), rel=5e-3, abs=1e-3)
    assert scaled.log_evidence == pytest.approx(plain.log_evidence, abs=5e-3)


@given(st.lists(st.floats(1e-3, 1e7), min_size=6, max_size=15, unique=True))
def test_any_positive_counts_give_ordered_limits_or_a_refusal(values):
    try:
        fit = sample_growth(values, **FEW)
    except InputError as error:
        assert "Cannot fit" in str(error)
        return
    params = fit.params
    assert ((params["lower"] <= params["estimate"]) & (params["estimate"] <= params["upper"])).all()
    assert np.isfinite(params.to_numpy()).all()
    assert fit.compare()["weight"].sum() == pytest.approx(1)


def test_the_default_prior_takes_no_side():
    before = sample_growth(SHORT, **FEW)._prior_probabilities
    assert before["theta_below_0"] == pytest.approx(before["theta_at_least_1"])


def test_only_the_draws_depend_on_the_seed(counts):
    first, again, other = (sample_growth(counts, draws=50, seed=seed) for seed in (1, 1, 2))
    assert first.params.equals(other.params)
    assert np.array_equal(first.draws["K"], again.draws["K"])
    assert first.checks().equals(again.checks())
    assert not np.array_equal(first.draws["K"], other.draws["K"])


def test_priors_can_be_replaced_and_a_conflict_is_flagged(counts):
    fit = sample_growth(
        counts, priors={"theta_mean": -2, "theta_sd": 0.01, "K_median": 40, "K_log_sd": 0.3}, **FEW
    )
    assert fit.params.loc["theta", "estimate"] == pytest.approx(-2, abs=0.01)
    assert "prior_dominated" in fit.flags
    assert (
        "prior_conflict"
        in sample_growth(counts, priors=GrowthPriors(sigma_median=0.01, sigma_log_sd=0.1), **FEW).flags
    )
    assert dataclasses.replace(fit.priors, theta_sd=1).K_median == 40


def test_model_output_is_flagged_as_an_exact_fit():
    counts = [10.0]
    for _ in range(14):
        counts.append(counts[-1] * math.exp(0.5 * (1 - counts[-1] / 100)))
    fit = sample_growth(counts, **FEW)
    assert fit.params["estimate"].iloc[:3].tolist() == pytest.approx([1, 0.5, 100], rel=1e-3)
    assert "exact_fit" in fit.flags


def test_steady_growth_is_flagged_as_unregulated():
    assert "weak_regulation" in sample_growth([10, 12, 15, 19, 25, 34, 48], model="logistic", **FEW).flags


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ([50] * 6, {}, "constant"),
        ([5, 6, 0, 7, 8], {}, "Only 2 transitions"),
        ([0] * 8, {}, "0 transitions|zero"),
        (SHORT, {"engine": "stan"}, "Unknown engine"),
        (SHORT, {"engine": "quadrature", "observation_error": True}, "takes the counts as exact"),
        (SHORT, {"observation": "poisson"}, "observation_error=True"),
        (SHORT + 0.5, {"observation_error": True, "observation": "poisson"}, "whole numbers"),
        (SHORT, {"priors": {"theta_sdev": 1}}, "Did you mean 'theta_sd'"),
        (SHORT, {"priors": {"theta_sd": -1}}, "theta_sd must be"),
        (SHORT, {"priors": "flat"}, "GrowthPriors or a dict"),
        (SHORT, {"draws": 0}, "draws must be"),
        (SHORT, {"level": 95}, "0.95"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(InputError, match=words):
        sample_growth(values, **options)
