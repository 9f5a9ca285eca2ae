import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import ecofit
from benchmarks import bayes_agreement, bayes_calibration
from ecofit import sample_growth

pytestmark = pytest.mark.bayes

QUICK = {"draws": 300, "tune": 200, "chains": 2, "target_accept": 0.9, "seed": 1}


@pytest.mark.long
def test_the_engines_agree_on_real_series(data_dir):
    table = ecofit.load_gpdd(subset="sibly", data_dir=data_dir)
    errors, fits = bayes_agreement.compare_engines(table, 10, draws=500, tune=300, chains=2)
    assert np.sqrt(np.mean(errors**2)) < 1.4
    assert (fits["divergences"] == 0).mean() >= 0.9


@pytest.mark.parametrize(
    "options",
    [{"model": "gompertz"}, {"model": "exponential"}, {"priors": {"alpha_log_sd": 0.02, "K_log_sd": 0.02}}],
)
def test_the_engines_agree_on_other_models_and_priors(counts, options):
    sampled = sample_growth(counts, engine="pymc", tune=300, target_accept=0.95, seed=1, **options)
    assert (
        np.abs(bayes_agreement.discrepancies(sample_growth(counts, draws=50, **options), sampled)).max() < 4.5
    )


@pytest.mark.long
def test_simulation_based_calibration():
    found, _ = bayes_calibration.calibrate(
        {"engine": "pymc", "target_accept": 0.9, "draws": 150, "tune": 120}, 20
    )
    assert (found["p"] > 0.0002).all()


def test_a_batch_row_is_the_single_fit_with_that_seed():
    table = ecofit.simulate_censuses(2, length=15, seed=1)
    fits = ecofit.sample_growth_many(table, engine="pymc", **QUICK)
    label = fits.table["series"].iloc[1]
    assert fits[label].to_frame().iloc[0].equals(fits.table.iloc[1])


def test_too_few_draws_are_flagged(counts):
    fit = sample_growth(counts, engine="pymc", **QUICK | {"draws": 50})
    assert "few_effective_draws" in fit.flags
    assert "Raise draws" in repr(fit).replace("\n  ", " ")


@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
def test_both_engines_give_arviz_data(counts, engine):
    fit = sample_growth(counts, range(1990, 2015), engine=engine, **QUICK)
    data = fit.idata
    for group in ("posterior_predictive", "prior_predictive", "log_likelihood"):
        assert data[group]["growth"].dims == ("chain", "draw", "transition")
    theta, alpha, k, sigma = (float(data["posterior"][name][1, 7]) for name in fit.params.index)
    expected = stats.norm.logpdf(
        np.log(counts[1] / counts[0]), alpha / theta * (1 - (counts[0] / k) ** theta), sigma
    )
    assert float(data["log_likelihood"]["growth"].sel(transition=1990)[1, 7]) == pytest.approx(expected)
    assert float(data["prior"]["theta"].std()) == pytest.approx(2, rel=0.15)


@pytest.mark.long
def test_the_gompertz_state_space_model_matches_the_kalman_likelihood():
    table = ecofit.simulate_censuses(length=20, theta=0, sigma=0.25, tau=0.2, seed=4).drop(index=[6, 7])
    fit = sample_growth(table, model="gompertz", observation_error=True, level=0.8, **QUICK | {"draws": 1500})
    assert "tau_near_zero" in fit.flags
    rng, size, priors = np.random.default_rng(0), 200_000, fit.priors
    drawn = {
        name: rng.lognormal(
            np.log(getattr(priors, f"{name}_median")), getattr(priors, f"{name}_log_sd"), size
        )
        for name in ("alpha", "K", "sigma", "tau")
    }
    drawn = {name: values[drawn["alpha"] < 2] for name, values in drawn.items()}
    alpha, k, sigma, tau = drawn.values()
    mean, variance, weight = 0 * alpha, sigma**2 / (alpha * (2 - alpha)), 1.0
    for count in fit.smoothed()["count"]:
        if not np.isnan(count):
            surprise, total = np.log(count / k) - mean, variance + tau**2
            weight = weight * np.exp(-(surprise**2) / (2 * total)) / np.sqrt(total)
            mean, variance = mean + variance / total * surprise, variance * tau**2 / total
        mean, variance = (1 - alpha) * mean, (1 - alpha) ** 2 * variance + sigma**2
    for name, values in drawn.items():
        shares = [np.average(values < limit, weights=weight) for limit in fit.params.loc[name]]
        assert shares == pytest.approx([0.5, 0.1, 0.9], abs=0.07), name


@pytest.mark.long
def test_a_firm_prior_on_tau_is_kept_and_rules_out_exact_counts():
    table = ecofit.simulate_censuses(length=15, sigma=0.2, tau=0.15, seed=1)
    fit = sample_growth(
        table, observation_error=True, priors={"tau_median": 0.15, "tau_log_sd": 0.02}, **QUICK
    )
    assert fit.params.loc["tau"].to_numpy() == pytest.approx(0.15, rel=0.07)
    assert "tau_near_zero" not in fit.flags


def test_poisson_counts_keep_zeros_and_bridge_gaps(tmp_path):
    truth = ecofit.simulate_censuses(length=35, K=3, sigma=0.3, observation="poisson", seed=2)
    table = truth.drop(index=[10, 11, 12])
    fit = sample_growth(table, observation_error=True, observation="poisson", **QUICK)
    assert (table["abundance"] == 0).any()
    assert fit.n == 32
    smoothed = fit.smoothed()
    assert truth["true_abundance"].between(smoothed["lower"], smoothed["upper"]).mean() > 0.8
    loaded = ecofit.load_result(fit.save(tmp_path / "fit.json"))
    assert "number of zeros" in loaded.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    assert loaded.idata["posterior"]["true_abundance"].sizes["time"] == 35
    assert np.isfinite(ecofit.project_growth(loaded, horizon=3, draws=200, seed=1).table["median"]).all()


def test_standard_errors_replace_tau_and_set_the_band(counts):
    errors = np.where(np.arange(counts.size) % 2, 0.3, 0.002) * counts
    fit = sample_growth(counts, observation_error=True, standard_error=errors, start="diffuse", **QUICK)
    assert "tau" not in fit.params.index
    width = np.log(fit.smoothed().eval("upper / lower"))
    assert width[::2].to_numpy() == pytest.approx(2 * 1.96 * 0.002, rel=0.3)
    assert (width[1::2] > 0.1).all()


@pytest.mark.long
def test_the_density_ratio_matches_the_evidence_when_counts_are_nearly_exact(counts):
    short = counts[4:16]
    nearly = sample_growth(
        short, observation_error=True, standard_error=short * 1e-4, start="diffuse", **QUICK | {"draws": 2000}
    )
    exact = sample_growth(short, draws=50).compare()["log_bayes_factor"]
    assert nearly.compare().loc["logistic", "log_bayes_factor"] == pytest.approx(exact["logistic"], abs=0.35)


def test_a_script_needs_no_main_guard_where_processes_are_spawned(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, ecofit\n"
        "multiprocessing.set_start_method('spawn', force=True)\n"
        "table = ecofit.simulate_censuses(60, length=12, seed=1)\n"
        "print(len(ecofit.sample_growth_many(table, workers=2).table))\n"
        f"print(ecofit.sample_growth(table[:12], engine='pymc', **{QUICK}).draws['theta'].sum())\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600, check=True)
    here = sample_growth(ecofit.simulate_censuses(60, length=12, seed=1)[:12], engine="pymc", **QUICK)
    assert run.stdout.split() == ["60", str(here.draws["theta"].sum())]
