"""The compiled likelihoods against plain computations that share no code with them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecofit
from ecofit.fit.growth.state_space.climb import cost_at, grid_loglik, to_parameters
from ecofit.fit.growth.state_space.problem import check_options, pose
from ecofit.load.census.reading import read_census

COUNTS = np.array([4, 7, 3, 0, 2, 5, 9, 12, 6, 0, 3, 8])
TIMES = np.array([0, 1, 2, 3, 4, 7, 8, 9, 10, 11, 13, 14])
KINDS = st.sampled_from(["lognormal", "poisson", "negative-binomial"])
STARTS = st.sampled_from(["stationary", "diffuse"])
POSITIONS = st.tuples(
    st.floats(-0.6, 0.6).filter(lambda theta: abs(theta) > 0.02),
    st.floats(-1.5, -0.3),
    st.floats(-0.5, 0.5),
    st.floats(0.2, 0.5),
    st.floats(0.2, 0.6),
)


def posed(observation, start, position):
    census = read_census(COUNTS, TIMES, whole_steps=True)
    problem = pose(census, check_options("theta-logistic", None, start, observation, has_errors=False))
    position = np.array([*position, 0.0])
    position[4] *= observation != "poisson"
    return problem, position


def dense_filter(problem, position):
    theta, alpha, log_K, process, counting, _ = to_parameters(problem.data, position)[0]
    x, step = np.linspace(-9, 9, 451, retstep=True)
    pull = np.expm1(theta * (x - log_K)) / theta
    move = step * stats.norm.pdf(x, (x - alpha * pull)[:, None], np.sqrt(process))
    mass = np.full(x.size, step)
    if problem.options.start == "stationary":
        mass = np.exp(-(pull - x + log_K) / theta * alpha * (2 - alpha) / process)
        mass /= mass.sum()
    mean, loglik = np.exp(x + problem.centre), 0.0
    for count in problem.count:
        if not np.isnan(count):
            if problem.options.observation == "lognormal":
                mass = mass * stats.norm.pdf(np.log(count), np.log(mean), np.sqrt(counting))
            elif counting:
                mass = mass * stats.nbinom.pmf(count, 1 / counting, 1 / (1 + counting * mean))
            else:
                mass = mass * stats.poisson.pmf(count, mean)
            loglik += np.log(mass.sum())
            mass /= mass.sum()
        mass = mass @ move
    return loglik


@given(KINDS, STARTS, POSITIONS)
def test_both_likelihoods_match_a_dense_filter(observation, start, position):
    problem, position = posed(observation, start, position)
    exact = dense_filter(problem, position)
    assert grid_loglik(problem.data, position, 1.0) == pytest.approx(exact, abs=0.01)
    laplace = -cost_at(problem.data, position, 0.0, problem.data.guess.copy(), np.empty(6))
    assert laplace == pytest.approx(exact, abs=0.3)


@given(KINDS, STARTS, POSITIONS, st.sampled_from([0.0, 1.5]))
def test_gradients_match_finite_differences(observation, start, position, fineness):
    problem, position = posed(observation, start, position)

    def cost(at, gradient):
        return cost_at(problem.data, at, fineness, problem.data.guess.copy(), gradient)

    gradient, unused = np.empty(6), np.empty(6)
    cost(position, gradient)
    for index in problem.free:
        nudge = 1e-3 * np.eye(6)[index]
        slope = (cost(position + nudge, unused) - cost(position - nudge, unused)) / 2e-3
        assert gradient[index] == pytest.approx(slope, abs=0.01, rel=0.01)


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
