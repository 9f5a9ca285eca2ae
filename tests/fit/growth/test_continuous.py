"""Growth in continuous time, against closed forms and a simulator that shares no code with the likelihood."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecofit
from ecofit import GrowthModel
from ecofit.fit.growth.engines.maximum.climb import Points
from ecofit.fit.growth.likelihoods.coordinates import position_of
from ecofit.fit.growth.likelihoods.state_space import CountsWithError
from ecofit.fit.growth.likelihoods.time_steps import Counting, exact_steps
from ecofit.fit.growth.likelihoods.transitions import model_transitions
from ecofit.load.census.reading import read_census

LOGISTIC_CURVE = [5, 13, 35, 84, 178, 300, 401, 459, 484, 494, 498, 499]
ACROSS_A_GAP = ([100, 104, 109, 112, 40, 42, 43, 46], [2000, 2001, 2002, 2003, 2007, 2008, 2009, 2010])


def flow(law="theta-logistic", **options):
    return GrowthModel(law, dynamics="continuous", **options)


def euler(growth, x, duration, sigma, rng, steps=200):
    for _ in range(steps):
        x = (
            x
            + growth(x) * duration / steps
            + sigma * np.sqrt(duration / steps) * rng.standard_normal(np.shape(x))
        )
    return x


def diffusion(growth, length, sigma, seed, first=0.0):
    """Uneven times, and ln N at them."""
    rng, x = np.random.default_rng(seed), [first]
    times = np.cumsum(rng.choice([0.4, 1.0, 1.3, 3.1], length, p=[0.2, 0.5, 0.2, 0.1]))
    for duration in np.diff(times):
        x.append(euler(growth, x[-1], duration, sigma, rng))
    return times, np.array(x)


def covers(result, truth):
    return all(result.params["lower"][name] <= x <= result.params["upper"][name] for name, x in truth.items())


def log_density(values, before, after, duration=1):
    """Of one interval: the likelihood of a series with it, less that of the series without. The usual interval is 1."""

    def loglik(more):
        times, x = [0, 1, 2, 3, 4, 5, 6, 6 + duration], [0, 0.1, -0.2, 0.3, 0.2, -0.1, before, *more]
        census = read_census(np.exp(x), times[: len(x)])
        steps = exact_steps(
            flow(), census, model_transitions(flow(), census), each=round(max(5 * values["alpha"], 4))
        )
        likelihood = CountsWithError(flow(), steps, Counting(start="diffuse"), has_errors=True)
        with np.errstate(all="ignore"):
            return likelihood.tiers[2].measure(Points.at(position_of(likelihood.axes, values))).height[0]

    return np.array([loglik([x]) for x in after]) - loglik([])


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_gompertz_has_the_ornstein_uhlenbeck_likelihood(seed):
    times, x = diffusion(lambda x: -0.6 * x, 30, 0.4, seed, first=-2)
    fit = ecofit.fit_growth(np.exp(x), times, model=flow("gompertz"))
    _, alpha, K, sigma = fit.params["estimate"]
    kept = np.exp(-alpha * np.diff(times))
    mean, deviation = np.log(K) + (x[:-1] - np.log(K)) * kept, sigma * np.sqrt((1 - kept**2) / (2 * alpha))
    assert fit.loglik == pytest.approx(stats.norm.logpdf(x[1:], mean, deviation).sum(), abs=1e-6)
    assert fit.residuals()["fitted"].tolist() == pytest.approx(mean - x[:-1], abs=1e-4)


def test_with_counting_error_it_has_the_kalman_filters():
    times, x = diffusion(lambda x: -0.3 * x, 80, 0.4, 1)
    seen = x + 0.3 * np.random.default_rng(5).standard_normal(80)
    fit = ecofit.fit_growth(
        np.exp(seen), times, model=flow("gompertz"), observation_error=True, start="stationary"
    )
    _, alpha, K, sigma, tau = fit.params["estimate"]
    mean, variance, loglik = 0.0, sigma**2 / (2 * alpha), 0.0
    for count, kept in zip(seen - np.log(K), np.exp(-alpha * np.diff(times, append=np.inf)), strict=True):
        loglik += stats.norm.logpdf(count, mean, np.sqrt(variance + tau**2))
        gain = variance / (variance + tau**2)
        mean = kept * (mean + gain * (count - mean))
        variance = kept**2 * (1 - gain) * variance + sigma**2 / (2 * alpha) * (1 - kept**2)
    assert tau > 0 and fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.smoothed(at_estimates=True)["time"].tolist() == pytest.approx(times)


@pytest.mark.parametrize(("theta", "alpha"), [(1, 0.7), (1, 1.5), (-0.25, 1.5)])
def test_the_density_is_that_of_a_fine_simulation_and_tends_to_the_gamma_law(theta, alpha):
    values, x = {"theta": theta, "alpha": alpha, "K": 1, "sigma": 0.5}, np.linspace(-2.6, 1.8, 23)
    drawn = euler(
        lambda x: -alpha * np.expm1(theta * x) / theta,
        np.full(40_000, -0.8),
        1,
        0.5,
        np.random.default_rng(1),
    )
    mass = 0.2 * np.exp(log_density(values, -0.8, x))
    departure = x - mass @ x
    assert [mass.sum(), mass @ x] == pytest.approx([1, drawn.mean()], abs=0.006)
    assert np.sqrt(mass @ departure**2) == pytest.approx(drawn.std(), rel=0.015)
    assert mass @ departure**3 / drawn.std() ** 3 == pytest.approx(stats.skew(drawn), abs=0.04)
    shape, x = 2 * alpha / (theta * 0.5) ** 2, np.array([-0.8, -0.3, 0.0, 0.3, 0.6])
    gamma = stats.gamma.logpdf(np.exp(theta * x), shape, scale=1 / shape) + np.log(abs(theta)) + theta * x
    assert log_density(values, -0.8, x, duration=12) == pytest.approx(gamma, abs=0.05)


@pytest.mark.parametrize("tau", [0, 0.15])
@pytest.mark.parametrize(
    ("law", "growth", "truth"),
    [
        ("theta-logistic", lambda x: 0.7 * (1 - np.exp(x)), {"theta": 1, "alpha": 0.7, "K": 1}),
        ("r - log(1 + b*N)", lambda x: 1 - np.log1p(2 * np.exp(x)), {"r": 1, "b": 2}),
    ],
)
def test_parameters_are_recovered(law, growth, truth, tau):
    times, x = diffusion(growth, 80, 0.25, 1, first=-5)
    counts = np.exp(x + tau * np.random.default_rng(4).standard_normal(x.size))
    fit = ecofit.fit_growth(counts, times, model=flow(law), observation_error=bool(tau), level=0.99)
    assert covers(fit, truth | {"sigma": 0.25} | ({"tau": tau} if tau else {}))


def test_rates_follow_the_unit_of_time_and_a_typed_law_is_the_named_one():
    times, x = diffusion(lambda x: 0.7 * (1 - np.exp(x)), 20, 0.1, 2, first=-4)
    years, days = (ecofit.fit_growth(np.exp(x), times * unit, model=flow()) for unit in (1, 365))
    typed = ecofit.fit_growth(np.exp(x), times * 365, model=flow("r*(1 - (N/K)^theta)"))
    assert [days.loglik, typed.loglik] == pytest.approx([years.loglik] * 2, abs=1e-4)
    assert (days.params["estimate"] * [1, 365, 1, 365**0.5]).tolist() == pytest.approx(
        years.params["estimate"].tolist(), rel=1e-3
    )


def test_covariates_and_removals_are_recovered():
    rng, rows, x = np.random.default_rng(1), [], 0.0
    for year, rain in enumerate(rng.standard_normal(90)):
        grown = np.exp(euler(lambda x, rain=rain: 0.6 * (1 - np.exp(x)) + 0.15 * rain, x, 1, 0.15, rng))
        rows.append(
            (year, np.exp(x) if year % 7 != 3 else np.nan, rain, 0.3 * rng.random() * min(np.exp(x), grown))
        )
        x = np.log(grown - rows[-1][-1])
    table = pd.DataFrame(rows, columns=["year", "count", "rain", "taken"])
    fit = ecofit.fit_growth(table, model=flow("logistic", covariates="rain", removals="taken"), level=0.99)
    assert covers(fit, {"alpha": 0.6, "K": 1, "beta_rain": 0.15, "sigma": 0.15})


def test_a_removal_in_a_gap_is_not_lost_with_a_missing_covariate():
    table = pd.DataFrame({"day": range(12), "count": LOGISTIC_CURVE, "rain": np.sin(range(12)), "taken": 1.0})
    table.loc[5, ["count", "rain"]] = np.nan
    with pytest.raises(ecofit.InputError, match="'rain' has no value at time 5,"):
        ecofit.fit_growth(table, model=flow("logistic", covariates="rain", removals="taken"))


def test_an_exact_logistic_curve_is_logistic_and_the_map_says_to_ask():
    as_map, as_flow = (ecofit.fit_growth(LOGISTIC_CURVE, model=model) for model in (GrowthModel(), flow()))
    assert as_flow.params["estimate"][:3].tolist() == pytest.approx([1, 1, 500], rel=0.02)
    assert as_map.flags[0] == "dynamics_matter" and "--dynamics continuous" in as_map.flags[0].message
    assert "that of a map" in " ".join(repr(as_map).split()) and "that of a flow" in " ".join(
        repr(as_flow).split()
    )


def test_uneven_times_are_all_used_and_cost_the_map_a_flag(tmp_path):
    data = [0.4, 1.6, 2.3, 6.2, 8.9, 10.7, 12.5, 12.9, 12.7, 12.8], [0, 6, 7.5, 15, 16, 24, 29.5, 33, 48, 53]
    assert "intervals_dropped" in ecofit.fit_growth(*data, model="logistic").flags
    fit = ecofit.load_result(ecofit.fit_growth(*data, model=flow("logistic")).save(tmp_path / "fit.json"))
    assert fit.n == 9 and covers(fit, {"K": 12.74, "alpha": 0.227})
    assert "(of the flow)" in fit.report(tmp_path / "fit.html").read_text(encoding="utf-8")


def test_the_change_across_a_gap_counts_or_is_flagged():
    for model in ("exponential", flow("exponential")):
        rate = ecofit.fit_growth(*ACROSS_A_GAP, model=model).params.loc["rate"]
        assert rate.tolist() == pytest.approx([-0.0777, -0.225, 0.069], abs=5e-4)
    assert "gap_matters" in ecofit.fit_growth(*ACROSS_A_GAP, model="gompertz").flags
    assert {
        fit.n for fit in ecofit.fit_growth(*ACROSS_A_GAP, model="exponential").compare().fits.values()
    } == {6}


def test_a_population_that_has_gone_is_said_to_have_gone():
    fit = ecofit.fit_growth([40, 44, 38, 41, 45, 39, 43, 46, 0, 0, 0], model="logistic")
    assert fit.flags[0] == "died_out" and repr(fit).splitlines()[1].startswith(
        "The population seems to have gone"
    )
    assert "died_out" not in ecofit.fit_growth([4, 0, 0, 3, 5, 2, 6, 1, 0], model="logistic").flags


def test_both_dynamics_are_compared_on_the_same_counts(cli, tmp_path):
    path = tmp_path / "cells.csv"
    pd.DataFrame({"day": [*range(12), 14, 15], "count": [*LOGISTIC_CURVE, 510, 495]}).to_csv(
        path, index=False
    )
    comparison = ecofit.compare_growth(ecofit.read_table(path), models=["logistic", flow("logistic")])
    assert comparison.best == "logistic (continuous)" and {fit.n for fit in comparison.fits.values()} == {12}
    assert "theta-logistic (continuous)" in cli("fit", "growth", path, "--compare", "--dynamics", "both").out


def test_a_batch_in_continuous_time(tmp_path):
    table = pd.DataFrame({"time": range(12), "a": LOGISTIC_CURVE, "b": [*LOGISTIC_CURVE[:3], *[0] * 9]})
    fits = ecofit.fit_growth_many(table, abundance=["a", "b"], model=flow("logistic"))
    assert fits.table["status"].tolist() == ["ok", "failed"] and fits.table.loc[0, "alpha"] == pytest.approx(
        1, abs=0.02
    )
    assert "Continuous logistic" in fits.report(tmp_path / "fits.html").read_text(encoding="utf-8")


def test_a_delay_is_refused():
    with pytest.raises(ecofit.InputError, match="needs discrete dynamics"):
        flow("delayed-theta-logistic")
