"""The state-space likelihoods against plain computations that share no code with them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecofit
from ecofit.fit.growth.engines.maximum.climb import Points
from ecofit.fit.growth.likelihoods.coordinates import position_of
from ecofit.fit.growth.likelihoods.state_space import CountsWithError
from ecofit.fit.growth.likelihoods.time_steps import Counting, model_steps
from ecofit.fit.growth.model.inputs import read_for

COUNTS = [4, 7, 3, 0, 2, np.nan, np.nan, 5, 9, 12, 6, 0, np.nan, 3, 8]
TABLE = pd.DataFrame(
    {"time": range(15), "count": COUNTS, "rain": np.sin(range(15)), "taken": [0, 1, 0.5] * 5}
)
KINDS = st.sampled_from(["lognormal", "poisson", "negative-binomial"])
VALUES = st.fixed_dictionaries(
    {
        "theta": st.floats(-0.8, 0.8).filter(lambda theta: abs(theta) > 0.02),
        "alpha": st.floats(0.25, 0.7),
        "K": st.floats(4, 8),
        "sigma": st.floats(0.2, 0.4),
        "tau": st.floats(0.2, 0.5),
    }
)


def heights(model, counting, values):
    """By the Laplace approximation, and on each grid."""
    (model,), census = read_for(
        [model], TABLE[["time", "count", *model._inputs, *["taken"] * bool(model.removals)]], whole_steps=True
    )
    likelihood = CountsWithError(model, model_steps(model, census, counting), counting, has_errors=False)
    position = position_of(likelihood.axes, {**values, "dispersion": values["tau"]})
    with np.errstate(all="ignore"):
        return [
            tier.measure(Points.at(position, likelihood.laplace.first_paths(1))).height[0]
            for tier in likelihood.tiers
        ]


def dense_filter(counting, theta, alpha, K, sigma, tau, beta_rain=0, harvested=False):
    x, step = np.linspace(-7, 8, 451, retstep=True)
    pull, mean = np.expm1(theta * (x - np.log(K))) / theta, np.exp(x)
    mass, loglik = np.full(x.size, step), 0.0
    if counting.start == "stationary":
        mass = np.exp(-(pull - x + np.log(K)) / theta * alpha * (2 - alpha) / sigma**2)
        mass /= mass.sum()
    for count, rain, taken in TABLE[["count", "rain", "taken"]].to_numpy():
        if count > 0 or (count == 0 and counting.observation != "lognormal"):
            mass = mass * {
                "lognormal": lambda count: stats.norm.pdf(np.log(count), x, tau),
                "poisson": lambda count: stats.poisson.pmf(count, mean),
                "negative-binomial": lambda count: stats.nbinom.pmf(count, tau**-2, 1 / (1 + tau**2 * mean)),
            }[counting.observation](count)
            loglik += np.log(mass.sum())
            mass /= mass.sum()
        before = mean + taken * harvested
        expected = x - alpha * pull + beta_rain * rain
        mass = mass @ np.exp(-((np.log(before) - expected[:, None]) ** 2) / (2 * sigma**2))
        mass *= step * mean / before / (sigma * np.sqrt(2 * np.pi))
    return loglik


@given(KINDS, st.sampled_from(["stationary", "diffuse"]), VALUES)
def test_every_approximation_matches_a_dense_filter(observation, start, values):
    counting = Counting(observation, start)
    laplace, *grids = heights(ecofit.GrowthModel(), counting, values)
    exact = dense_filter(counting, **values)
    assert grids == pytest.approx([exact] * 3, abs=0.02) and laplace == pytest.approx(exact, abs=0.3)


@pytest.mark.parametrize("observation", ["lognormal", "poisson"])
def test_covariates_and_removals_match_it_too(observation):
    values = {"theta": 0.5, "alpha": 0.5, "K": 8, "sigma": 0.3, "tau": 0.3, "beta_rain": 0.2}
    counting = Counting(observation, "diffuse")
    laplace, *grids = heights(ecofit.GrowthModel(covariates="rain", removals="taken"), counting, values)
    exact = dense_filter(counting, **values, harvested=True)
    assert grids == pytest.approx([exact] * 3, abs=0.02) and laplace == pytest.approx(exact, abs=0.3)


def test_a_linear_delay_matches_the_kalman_filter_of_statsmodels():
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    rng, x = np.random.default_rng(1), [5.0, 5.2]
    for _ in range(58):
        x.append(x[-1] - 0.6 * (x[-2] - 5) + 0.2 * rng.standard_normal())
    counts = np.exp(x + 0.15 * rng.standard_normal(60))
    fit = ecofit.fit_growth(counts, model="-a*log(lag(N, 1)/K)", observation_error=True)
    a, K, sigma, tau = fit.params["estimate"]
    peer = MLEModel(np.log(counts / K), k_states=2, k_posdef=1, initialization="diffuse")
    peer["design"], peer["transition"], peer["selection"] = [[0, 1]], [[1, -a], [1, 0]], [[1], [0]]
    peer["obs_cov"], peer["state_cov"] = [[tau**2]], [[sigma**2]]
    # statsmodels keeps the normal constant for each of the two diffuse states.
    assert fit.loglik == pytest.approx(peer.ssm.loglike() + np.log(2 * np.pi), abs=1e-4)


def test_gompertz_likelihood_and_smoother_are_those_of_a_multivariate_normal():
    data = ecofit.simulate_censuses(length=50, theta=0, alpha=0.3, sigma=0.3, tau=0.3, seed=3)
    seen = data[~data["time"].isin([5, 6, 7, 20])]
    fit = ecofit.fit_growth(seen["abundance"], seen["time"], model="gompertz", observation_error=True)
    _, alpha, K, sigma, tau = fit.params["estimate"]
    assert fit.method == "kalman" and tau > 0

    lags = np.abs(np.subtract.outer(data["time"].to_numpy(), data["time"].to_numpy()))
    states = sigma**2 / (alpha * (2 - alpha)) * (1 - alpha) ** lags
    across = states[:, seen.index]
    counts = across[seen.index] + tau**2 * np.eye(len(seen))
    departure = np.log(seen["abundance"] / K)
    assert fit.loglik == pytest.approx(stats.multivariate_normal(cov=counts).logpdf(departure), abs=1e-6)

    mean = across @ np.linalg.solve(counts, departure)
    deviation = np.sqrt(np.diag(states - across @ np.linalg.solve(counts, across.T)))
    smoothed = fit.smoothed(at_estimates=True)
    for column, z in (("abundance", 0), ("lower", -1.96), ("upper", 1.96)):
        assert (np.log(smoothed[column] / K) - mean).to_numpy() / deviation == pytest.approx(z, abs=0.07)
    assert smoothed["count"].isna().sum() == 4
