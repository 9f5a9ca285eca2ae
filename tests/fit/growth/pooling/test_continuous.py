"""Pooling in continuous time, on censuses from a simulator that shares no code with it."""

import numpy as np
import pytest

import ecofit
from ecofit.errors import InputError
from ecofit.studies.density_dependence.worlds import simulated_census

FLOW = ecofit.GrowthModel(dynamics="continuous")
EXACT = {"observation_error": False, "seed": 1}


def exact(theta, count, dynamics="continuous"):
    return simulated_census(theta, count, 1, dynamics, counting_share=0)


@pytest.mark.parametrize("theta", [-0.25, 1.0])
def test_a_flows_theta_is_recovered(theta):
    fit = ecofit.pool_growth(exact(theta, 200), model=FLOW, **EXACT)
    _, lower, upper = fit.params.loc["theta"]
    assert theta - 0.5 < lower < theta < upper < theta + 0.5
    assert fit.groups["mean_alpha"][0] == pytest.approx(0.9, abs=0.15)
    assert "flow in continuous time" in str(fit)


def test_counting_error_is_allowed_for():
    overall = ecofit.pool_growth(simulated_census(1, 200, 1, "continuous"), model=FLOW, seed=1).groups.iloc[0]
    assert overall["naive_theta_upper"] < 1
    assert 0 < overall["theta_lower"] < 1 < overall["theta_upper"]


@pytest.mark.parametrize("truth", ["discrete", "continuous"])
def test_the_true_dynamics_has_the_higher_likelihood(truth):
    data = exact(1, 100, truth)
    mapped, flowed = (ecofit.pool_growth(data, model=model, **EXACT) for model in ("theta-logistic", FLOW))
    assert (flowed.groups["loglik"][0] > mapped.groups["loglik"][0]) == (truth == "continuous")
    assert "--dynamics continuous" in str(mapped)


def test_uneven_times_are_used_and_alpha_is_per_unit_of_time():
    data = exact(1, 120).sample(frac=0.7, random_state=1)
    data["time"] += np.random.default_rng(1).uniform(-0.1, 0.1, len(data))
    years, months = (
        ecofit.pool_growth(data.assign(time=data["time"] * per), model=FLOW, step=per, **EXACT)
        for per in (1, 12)
    )
    used = years.table.query("status == 'ok'")
    assert used["n"].sum() >= 0.99 * (len(data) - 120)
    assert years.params.loc["theta", "lower"] < 1 < years.params.loc["theta", "upper"]
    assert months.params.to_numpy() == pytest.approx(years.params.to_numpy(), abs=0.01)
    assert 12 * months.groups["mean_alpha"][0] == pytest.approx(years.groups["mean_alpha"][0], rel=1e-3)


def test_what_needs_a_map_is_refused():
    with pytest.raises(InputError, match="covariates only with discrete"):
        ecofit.pool_growth(exact(1, 3), model=ecofit.GrowthModel(dynamics="continuous", covariates=["time"]))
    with pytest.raises(InputError, match="use sample_growth_hierarchy"):
        ecofit.build_growth_hierarchy(exact(1, 3), model=FLOW)


@pytest.mark.parametrize(("step", "message"), [(0.01, "see --step"), (500, "visits within one step")])
def test_a_step_far_from_the_intervals_is_refused(step, message):
    with pytest.raises(InputError, match=message):
        ecofit.pool_growth(exact(1, 3), model=FLOW, step=step)


def test_the_command_reports_the_flow(cli, tmp_path):
    exact(1, 10).to_csv(tmp_path / "counts.csv", index=False)
    run = cli(
        "pool", tmp_path / "counts.csv", "--dynamics", "continuous", "--report", tmp_path / "pooled.html"
    )
    assert run.status == 0, run.err
    assert "continuous time" in run.out
    assert "log-gamma" in (tmp_path / "pooled.html").read_text(encoding="utf-8")
