"""Posteriors in continuous time and across gaps, against closed forms and an Euler simulator."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecofit
from ecofit import InputError, sample_growth
from tests.fit.growth.posterior.test_model import pt, slopes, taped
from tests.fit.growth.test_continuous import ACROSS_A_GAP, LOGISTIC_CURVE, covers, diffusion, euler, flow

pytestmark = pytest.mark.bayes

QUICK = {"draws": 150, "tune": 150, "chains": 2, "target_accept": 0.9, "level": 0.99, "seed": 1}


@pytest.mark.parametrize("with_error", [False, True])
def test_gompertz_has_the_ornstein_uhlenbeck_density(with_error):
    times = np.array([0, 2, 3, 7, 9, 10.5, 12, 20, 22, 23])
    counts = np.array([13.0, 9, 22, 16, 0, 31, 8, 17, 12, 19])
    medians = {"alpha": 0.3, "K": 15, "sigma": 0.3} | ({"tau": 0.2} if with_error else {})
    priors = {
        f"{name}_{word}": x for name in medians for word, x in (("median", medians[name]), ("log_sd", 1))
    }
    options = {"observation_error": True, "start": "stationary"} if with_error else {}
    model = ecofit.build_growth_model(counts, times, model=flow("gompertz"), priors=priors, **options)
    named, _ = taped(model, pt.stack(model.replace_rvs_by_values([model[name] for name in medians])))
    density, points = taped(model, gradient=True)
    n, seen, gaps = len(medians), counts > 0, []
    for point in points:
        # The density is normal in the states, so they can be integrated out exactly.
        (height,), gradient = density(point)
        curvature = -slopes(lambda at: density(at)[1], point)[n:, n:]
        height += (
            gradient[n:] @ np.linalg.solve(curvature, gradient[n:]) - np.linalg.slogdet(curvature)[1]
        ) / 2
        height -= np.linalg.slogdet(slopes(lambda at: named(at)[0], point)[:n])[1]
        alpha, k, sigma, *tau = values = named(point)[0]
        x, t, variance = np.log(counts[seen] / k), times[seen], sigma**2 / (2 * alpha)
        if with_error:
            covariance = variance * np.exp(-alpha * abs(t - t[:, None])) + tau[0] ** 2 * np.eye(t.size)
            expected = stats.multivariate_normal(cov=covariance).logpdf(x)
        else:
            kept = np.exp(-alpha * np.diff(t))
            each = stats.norm.logpdf(x[1:], kept * x[:-1], np.sqrt(variance * (1 - kept**2)))
            expected = np.delete(each, 3).sum()  # the zero breaks the chain
        gaps.append(height - expected - stats.lognorm.logpdf(values, 1, scale=list(medians.values())).sum())
    assert np.ptp(gaps) < 1e-5


def test_a_logistic_curve_has_a_theta_of_1_in_any_unit_of_time(tmp_path):
    fit = sample_growth(LOGISTIC_CURVE, 24 * np.arange(12), model=flow(), **QUICK)
    assert fit.params["estimate"][["theta", "alpha", "K"]].tolist() == pytest.approx(
        [1, 1 / 24, 500], rel=0.04
    )
    assert (fit.priors.alpha_median, fit.priors.sigma_median) == pytest.approx((0.5 / 24, 0.25 / 24**0.5))
    assert fit.simulate().median().tolist() == pytest.approx(LOGISTIC_CURVE, rel=0.05)
    assert np.exp(fit._curve_as_seen()["growth"].iloc[0]) == pytest.approx(13 / 5, rel=0.03)
    dynamics, _ = fit._draws_for_projection(200, rng := np.random.default_rng(1))
    assert np.exp(np.median(dynamics.advance([np.log(np.full(200, 84))], rng))) == pytest.approx(
        178, rel=0.03
    )
    assert "θ is that of a flow" in " ".join(
        repr(ecofit.load_result(fit.save(tmp_path / "fit.json"))).split()
    )
    assert not hasattr(fit.idata, "log_likelihood")
    with pytest.raises(InputError, match="not given in continuous time"):
        fit.compare()


@pytest.mark.long
def test_a_flow_is_recovered_from_poisson_counts():
    times, x = diffusion(lambda x: 0.8 * (1 - np.exp(x)), 25, 0.15, 1, first=-3)
    counts = np.random.default_rng(1).poisson(300 * np.exp(x))
    fit = sample_growth(counts, times, model=flow(), observation_error=True, observation="poisson", **QUICK)
    assert covers(fit, {"theta": 1, "alpha": 0.8, "K": 300, "sigma": 0.15})
    assert fit.prior_shift.loc["theta", "contraction"] > 0.7
    assert fit.smoothed()["time"].tolist() == pytest.approx(times)
    assert fit.smoothed()["abundance"].tolist() == pytest.approx(300 * np.exp(x), rel=0.4)


def test_a_formula_is_recovered_with_a_covariate_and_removals():
    rng, n = np.random.default_rng(1), [30.0]
    rain, catch = rng.normal(size=16), rng.uniform(0, 12, 16)
    for wet, taken in zip(rain[:-1], catch, strict=False):
        x = euler(lambda x, wet=wet: 0.6 - np.log1p(np.exp(x) / 200) + 0.1 * wet, np.log(n[-1]), 2, 0.03, rng)
        n.append(np.exp(x) - taken)
    table = pd.DataFrame({"time": 2 * np.arange(16), "abundance": n, "rain": rain, "catch": catch})
    fit = sample_growth(table, model=flow("r - log(1 + b*N) + c*rain", removals="catch"), **QUICK)
    assert covers(fit, {"r": 0.6, "b": 1 / 200, "c": 0.1, "sigma": 0.03})
    assert fit.params.loc["c", "lower"] > 0.05


@pytest.mark.parametrize(
    "options",
    [{"model": "exponential"}, {"model": "exponential", "engine": "pymc"}, {"model": flow("exponential")}],
)
def test_the_change_across_a_gap_counts_for_constant_growth(options):
    change, duration = np.diff(np.log(ACROSS_A_GAP[0])), np.diff(ACROSS_A_GAP[1])
    rate, sigma = np.meshgrid(np.linspace(-1, 1, 801), np.geomspace(0.03, 3, 200))
    weight = stats.norm.pdf(change, rate[..., None] * duration, sigma[..., None] * duration**0.5).prod(axis=2)
    weight *= stats.norm.pdf(rate) * stats.norm.pdf(np.log(sigma / 0.25) / 1.25)
    fit = sample_growth(*ACROSS_A_GAP, priors={"rate_sd": 1}, **options, **QUICK | {"draws": 500})
    assert fit.n == 7
    assert fit.draws["rate"].mean() == pytest.approx(np.average(rate, weights=weight), abs=0.012)
    # σ has a long tail, which makes its plain mean noisy. ln σ has an SD of 0.3, and about 200 effective draws.
    assert np.log(fit.draws["sigma"]).mean() == pytest.approx(
        np.average(np.log(sigma), weights=weight), abs=0.08
    )
    across = np.log(fit.simulate()[2007] / fit.simulate()[2003])
    assert across.mean() == pytest.approx(4 * -0.0777, abs=0.08)


@pytest.mark.parametrize(
    ("flag", "data"),
    [
        ("gap_matters", ACROSS_A_GAP),
        ("died_out", ([40, 44, 38, 41, 45, 39, 43, 46, 0, 0, 0],)),
        ("dynamics_matter", (LOGISTIC_CURVE,)),
        ("intervals_dropped", (LOGISTIC_CURVE, [0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 15])),
    ],
)
def test_a_map_is_flagged_as_under_maximum_likelihood(flag, data):
    assert flag in sample_growth(*data, draws=50, seed=1).flags
