import dataclasses

import numpy as np
import pytest
from scipy import stats

import ecofit
from benchmarks.calibration.designs import curve

pytestmark = pytest.mark.bayes
SAMPLER = {"draws": 300, "tune": 300, "chains": 2, "target_accept": 0.9, "seed": 1}


def test_a_curve_has_the_posterior_that_its_likelihood_suggests(tmp_path):
    data, truth = curve(np.random.default_rng(1), 25, theta=1)
    posterior = ecofit.sample_growth_curve(*data, lag=None, error="mixed", autocorrelation=False, **SAMPLER)
    for name in ("theta", "alpha", "K"):
        found, peak = posterior.params.loc[name], posterior.maximum.params.loc[name]
        assert found["lower"] < truth[name] < found["upper"]
        assert list(found) == pytest.approx(list(peak), abs=0.25 * (peak["upper"] - peak["lower"]))
    assert posterior.probabilities["theta_below_0"] < 0.01
    assert posterior.idata["posterior"]["theta"].shape == (2, 300)
    assert "Doubling time" in posterior.report(tmp_path / "curve.html").read_text("utf-8")


def test_a_prior_can_be_changed(tmp_path):
    pots = ecofit.read_table("data/simulated_pots.csv")
    posterior = ecofit.sample_density_response(pots, priors={"theta_mean": 2, "theta_sd": 0.01}, **SAMPLER)
    assert posterior.params.loc["theta", "estimate"] == pytest.approx(2, abs=0.02)
    # As with exact data, whose draws differ only by rounding.
    collapsed = dataclasses.replace(posterior, draws={"theta": 2 + 1e-14 * posterior.draws["theta"]})
    assert collapsed.report(tmp_path / "pots.html").exists()
    with pytest.raises(ecofit.InputError, match="theta_sd"):
        posterior.maximum.pymc_model({"theta_s": 1})


def test_a_stock_in_pymc_has_the_density_of_autocorrelated_errors():
    import pymc as pm

    fit = ecofit.fit_surplus_production(
        ecofit.read_table("data/simulated_stock.csv").iloc[8:20], model="schaefer"
    )
    model, values = fit.pymc_model(), {**fit.params["estimate"].drop("theta"), "memory": 2.0}
    density = pm.logp(model["observed"], np.log(fit.fitted["index"].to_numpy())).sum()
    ours = density.eval({model[name]: value for name, value in values.items()}, mode="FAST_COMPILE")
    covariance = values["sigma"] ** 2 * np.exp(-np.abs(np.subtract.outer(range(12), range(12))) / 2)
    theirs = stats.multivariate_normal(np.log(fit.fitted["fitted"]), covariance).logpdf(
        np.log(fit.fitted["index"])
    )
    assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.long
def test_a_stock_s_yield_is_recovered():
    stock = ecofit.read_table("data/simulated_stock.csv")
    posterior = ecofit.sample_surplus_production(
        stock, model="schaefer", seed=1, draws=150, tune=200, chains=2
    )
    assert posterior.derived.loc["msy", "lower"] < 150 < posterior.derived.loc["msy", "upper"] < 165
