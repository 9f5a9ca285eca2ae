import numpy as np
import pandas as pd
import pytest

import ecofit
from benchmarks.calibration.laws import COLUMNS, KNOWN, recover, simulate
from ecofit import GrowthModel, InputError, sample_growth
from ecofit.fit.growth.model.laws import LAWS

pytestmark = pytest.mark.bayes

QUICK = {"draws": 150, "tune": 150, "chains": 2, "target_accept": 0.9}
FORMULA = "r - log(1 + b*N) + c*rain"


@pytest.fixture(scope="module")
def table():
    return simulate(FORMULA, 20, 0.05, np.random.default_rng(1))


@pytest.mark.parametrize("with_error", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.parametrize("law", dict.fromkeys([*LAWS, *KNOWN]))
def test_each_law_recovers_its_parameters(law, with_error):
    fit, truth = recover(law, with_error, 1, **QUICK)
    for name, value in truth.items():
        draws, prior = fit.draws[name], fit._spec.prior[name]
        working = prior.to_working(draws)
        assert abs(working.mean() - prior.to_working(value)) < 3.5 * working.std(), name
    assert fit.prior_shift["contraction"].iloc[0] > 0.5


def test_the_theta_logistic_as_a_formula_matches_quadrature(counts):
    exact = sample_growth(counts, draws=50, level=0.8)
    names = ("theta_mean", "theta_sd", "alpha_median", "alpha_log_sd", "K_median", "K_log_sd")
    priors = {name: getattr(exact.priors, name) for name in names}
    fit = sample_growth(
        counts, model="alpha/theta*(1 - (N/K)^theta)", priors=priors, seed=1, tune=300, chains=2
    )
    assert fit.engine == "pymc"
    for name, limits in exact.params.iterrows():
        assert [(fit.draws[name] < limit).mean() for limit in limits] == pytest.approx(
            [0.5, 0.1, 0.9], abs=0.05
        )


def test_a_formulas_priors_are_shown_set_by_name_and_free_of_units(table, tmp_path):
    options = {"model": FORMULA, "priors": {"c_mean": 1, "c_sd": 0.001}, "seed": 1, **COLUMNS, **QUICK}
    fit, scaled = (sample_growth(table.assign(fox=table["fox"] * unit), **options) for unit in (1, 1e6))
    assert fit.params.loc["c", "estimate"] == pytest.approx(1, abs=0.005)
    assert scaled.prior_shift.loc["b", "upper"] * 1e6 == pytest.approx(
        fit.prior_shift.loc["b", "upper"], rel=0.01
    )
    loaded = ecofit.load_result(fit.save(tmp_path / "fit.json"))
    assert repr(loaded) == repr(fit)
    assert "Priors: r " in repr(fit)
    assert "c normal (mean 1.00, SD 0.00100)" in loaded.report(tmp_path / "fit.html").read_text(
        encoding="utf-8"
    )
    with pytest.raises(InputError, match="only among the θ-logistic"):
        fit.compare()


@pytest.mark.long
def test_the_start_is_chosen_for_each_series_and_told(counts):
    settled = ecofit.simulate_censuses(length=25, tau=0.1, seed=1)["abundance"]
    table = pd.DataFrame({"time": range(25), "rising": counts, "settled": settled.to_numpy()})
    table = table.melt("time", var_name="series", value_name="abundance")
    fits = ecofit.sample_growth_many(table, model="beverton-holt", observation_error=True, seed=1, **QUICK)
    assert fits.table["start"].tolist() == ["diffuse", "stationary"]
    assert "start is diffuse, chosen because" in " ".join(repr(fits["rising"]).split())


@pytest.mark.parametrize("with_error", [False, True])
@pytest.mark.long
def test_a_projection_starts_from_the_last_states(table, with_error):
    fit = sample_growth(table, model="delayed", observation_error=with_error, seed=1, **COLUMNS, **QUICK)
    dynamics, states = fit._draws_for_projection(500, np.random.default_rng(1))
    assert dynamics.values["sigma"].shape == (500,)
    assert np.exp(np.median(states, axis=1)) == pytest.approx(table["fox"].to_numpy()[:-3:-1], rel=0.2)
    assert np.isfinite(ecofit.project_growth(fit, horizon=3, draws=200, seed=1).table["median"]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "hassell", "engine": "quadrature"}, 'Use engine="pymc"'),
        ({"model": FORMULA, "priors": {"d_sd": 1}}, "Unknown prior setting 'd_sd'"),
        ({"model": FORMULA, "priors": {"b_sd": 1, "b_median": 1}}, "b has two priors"),
        ({"model": "hassell", "priors": {"b_median": -1}}, "b_median must be"),
        ({"model": GrowthModel(FORMULA, parameters={"c": (-2, -1)}), "priors": {"c_median": 1}}, "no value"),
        ({"model": "delayed", "observation_error": True, "start": "stationary"}, "one fixed equilibrium"),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises(InputError, match=words):
        sample_growth(table, **COLUMNS, **options)
