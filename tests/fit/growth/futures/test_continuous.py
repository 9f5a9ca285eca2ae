import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecofit
from ecofit import GrowthModel
from ecofit.fit.growth.futures.power.flow_density import flow_height
from ecofit.fit.growth.likelihoods.regression import Regression

FLOW = GrowthModel(dynamics="continuous")


def euler(growth, start, sigma, count, length, interval=1.0, catch=0.0, fine=200):
    """ln N as (series, census). ``growth`` takes N and the number of the interval."""
    rng, dt, path = np.random.default_rng(5), interval / fine, [np.full(count, np.log(start))]
    for step in range(length - 1):
        x = path[-1]
        for _ in range(fine):
            x = x + growth(np.exp(x), step) * dt + sigma * dt**0.5 * rng.standard_normal(count)
        path.append(np.log(np.exp(x) - catch))
    return np.column_stack(path)


def last_counts(length, **options):
    return ecofit.simulate_censuses(4000, length=length, seed=1, **options).query("time == @length")[
        "abundance"
    ]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(alpha=st.floats(0.02, 40), sigma=st.floats(0.05, 2), start=st.floats(1, 1e5))
def test_a_gompertz_flow_is_the_ornstein_uhlenbeck_process(alpha, sigma, start):
    counts = last_counts(3, model=FLOW, theta=0, alpha=alpha, sigma=sigma, initial=start)
    kept = np.exp(-2 * alpha)
    law = stats.norm(kept * np.log(start / 1000), sigma * np.sqrt((1 - kept**2) / (2 * alpha)))
    assert stats.kstest(np.log(counts / 1000), law.cdf).statistic < 0.03


@pytest.mark.parametrize(("theta", "alpha", "sigma"), [(1, 0.7, 0.7), (-0.5, 1.5, 1.2), (1, 3, 2.5)])
def test_a_flow_settles_to_the_gamma_law(theta, alpha, sigma):
    counts = last_counts(1, model=FLOW, theta=theta, alpha=alpha, sigma=sigma)
    shape = 2 * alpha / (theta * sigma) ** 2
    assert stats.kstest((counts / 1000) ** theta, stats.gamma(shape, scale=1 / shape).cdf).statistic < 0.03


@pytest.mark.parametrize(
    ("law", "parameters", "growth", "start"),
    [
        ("logistic", {"alpha": 1.5}, lambda n: 1.5 * (1 - n / 1000), 100),
        ("r - log(1 + b*N)", {"r": 2, "b": 0.01}, lambda n: 2 - np.log(1 + n / 100), 50),
        ("allee", {"r": 1, "A": 100}, lambda n: (1 - n / 1000) * (n - 100) / 1000, 9000),
    ],
)
def test_a_flow_with_rain_and_a_catch_agrees_with_fine_euler_steps(law, parameters, growth, start):
    rain = [1.0, -1.0, 0.0]
    counts = last_counts(
        3,
        model=GrowthModel(law, dynamics="continuous", covariates=["rain"], removals="catch"),
        parameters={**parameters, "beta_rain": 0.4},
        covariates={"rain": rain, "catch": 20},
        sigma=0.3,
        initial=start,
    )
    expected = euler(lambda n, step: growth(n) + 0.4 * rain[step], start, 0.3, 4000, 3, catch=20)
    assert stats.ks_2samp(np.log(counts), expected[:, -1]).statistic < 0.04


def test_a_projected_flow_keeps_the_time_of_its_censuses():
    path = euler(lambda n, _: -0.2 * np.log(n / 500), 500, 0.15, 1, 150, interval=3, fine=50)[0]
    table = pd.DataFrame({"time": 3 * np.arange(150), "abundance": np.exp(path)})
    fit = ecofit.fit_growth(table, model=GrowthModel("gompertz", dynamics="continuous"))
    alpha, K, sigma = fit.params["estimate"][["alpha", "K", "sigma"]]
    # The closed form leaves out the doubt about α, which widens the limits more from a start far from K.
    future = ecofit.project_growth(fit, initial=400, horizon=3, seed=1).table
    kept = np.exp(-alpha * (future["time"].to_numpy() - 447))
    assert kept[1] == pytest.approx(np.polyfit(path[:-1], path[1:], 1)[0], abs=0.002)
    assert np.log(future["median"] / K).tolist() == pytest.approx(kept * np.log(400 / K), abs=0.02)
    spread = 1.96 * sigma * np.sqrt((1 - kept**2) / (2 * alpha))
    assert np.log(future["upper"] / future["median"]).tolist() == pytest.approx(spread, abs=0.035)

    power = ecofit.growth_power(fit, transitions=[10], depths=[1], draws=50, seed=1, workers=1)
    assert (power.interval, power.alpha, power.growth_model) == (3, alpha, FLOW)
    assert "a flow's θ" in power.verdict
    assert "approximation" in str(power)
    with pytest.raises(ecofit.InputError, match="fit has continuous dynamics"):
        ecofit.growth_power(fit, model=GrowthModel())


@pytest.mark.parametrize(("alpha", "sigma", "start"), [(0.7, 0.4, 1000), (1.2, 0.3, 20)])
def test_the_density_that_power_uses_is_near_that_of_a_fit(alpha, sigma, start):
    path = euler(lambda n, _: alpha * (1 - n / 1000), start, sigma, 1, 41)
    series = Regression(FLOW, [path[:, :-1]], np.diff(path), {})
    for law in ("logistic", "sublinear"):
        fit = ecofit.fit_growth(np.exp(path[0]), model=GrowthModel(law, dynamics="continuous"))
        values = fit.params["estimate"].to_dict()
        assert flow_height(series, values, np.log(1000), 4).item() == pytest.approx(fit.loglik, abs=0.15)


def test_power_keeps_its_level_and_depends_on_rates_only_through_the_interval():
    design = {"model": FLOW, "transitions": [30], "depths": [0.02], "seed": 1, "workers": 1}
    yearly = ecofit.growth_power(alpha=1.2, sigma=0.4, **design)
    assert yearly.draws == 200
    # Three standard errors, for the 400 series.
    assert yearly.table["false_rejection"].mean() == pytest.approx(0.05, abs=0.03)
    # Of 1,000 sublinear series made by Euler's method, 37% excluded θ = 1.
    assert yearly.table["power"][1] == pytest.approx(0.37, abs=0.1)
    brief = design | {"transitions": [8], "draws": 50}
    one, other = (
        ecofit.growth_power(alpha=1.2 / gap, sigma=0.4 / gap**0.5, interval=gap, **brief).table
        for gap in (1, 4)
    )
    assert one["power"].any()
    pd.testing.assert_frame_equal(one, other)
    with pytest.raises(ecofit.InputError, match="Leave out interval"):
        ecofit.growth_power(alpha=0.3, sigma=0.2, interval=4)
