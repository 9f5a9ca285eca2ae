"""Laws, formulas, covariates and removals, by maximum likelihood."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import ecofit
from ecofit import GrowthModel
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import equilibrium
from ecofit.fit.growth.model.laws import LAWS, NESTED

THETA_LOGISTIC = "alpha/theta*(1 - (N/K)^theta)"
FOXES = pd.DataFrame(
    {"year": range(2001, 2009), "fox": [5, 9, 14, 18, 21, 19, 22, 20], "hare": [3, 4, 2, 5, 6, 3, 4, 5]}
)

# Each law as a textbook gives it: next year's abundance from this year's and last year's.
TEXTBOOK = {
    "theta-logistic": (
        {"theta": 2, "alpha": 0.6, "K": 500},
        lambda n, _: n * np.exp(0.3 * (1 - (n / 500) ** 2)),
    ),
    "logistic": ({"alpha": 0.5, "K": 500}, lambda n, _: n * np.exp(0.5 * (1 - n / 500))),
    "gompertz": ({"alpha": 0.4, "K": 500}, lambda n, _: n**0.6 * 500**0.4),
    "sublinear": ({"alpha": 0.4, "K": 500}, lambda n, _: n * np.exp(1.6 * ((n / 500) ** -0.25 - 1))),
    "immigration": ({"alpha": 0.3, "K": 500}, lambda n, _: n * np.exp(0.3 * (500 / n - 1))),
    "exponential": ({"rate": 0.02}, lambda n, _: n * np.exp(0.02)),
    "beverton-holt": ({"r": np.log(2), "K": 500}, lambda n, _: 2 * n / (1 + n / 500)),
    "hassell": ({"r": np.log(1.69), "K": 500, "b": 2}, lambda n, _: 1.69 * n / (1 + 0.3 * n / 500) ** 2),
    "allee": ({"r": 0.7, "K": 500, "A": 50}, lambda n, _: n * np.exp(0.7 * (1 - n / 500) * (n - 50) / 500)),
    "delayed-theta-logistic": (
        {"theta": 1, "alpha": 0.6, "K": 500},
        lambda n, old: n * np.exp(0.6 * (1 - old / 500)),
    ),
}


def census(law, length=200, tau=0.0, seed=2):
    rng, n = np.random.default_rng(seed), [180.0, 180.0]
    for _ in range(length - 2):
        n.append(TEXTBOOK[law][1](n[-1], n[-2]) * np.exp(0.15 * rng.standard_normal()))
    return n * np.exp(tau * rng.standard_normal(length))


def weather(seed, length=40, harvest=0.0, tau=0.0):
    rng, n = np.random.default_rng(seed), [300.0]
    rain, taken = rng.normal(800, 100, length), []
    for t in range(length):
        grown = n[-1] * np.exp(
            -0.4 * np.log(n[-1] / 500) + 0.001 * (rain[t] - 800) + 0.1 * rng.standard_normal()
        )
        taken.append(harvest * rng.random() * n[-1])
        n.append(grown - taken[-1])
    counts = n[:-1] * np.exp(tau * rng.standard_normal(length))
    return pd.DataFrame({"year": 1980 + np.arange(length), "count": counts, "rain": rain, "taken": taken})


def fit(table, model, **options):
    return ecofit.fit_growth(table, "year", abundance="count", model=model, **options)


def covers(result, truth):
    return all(result.params["lower"][name] <= x <= result.params["upper"][name] for name, x in truth.items())


@pytest.mark.parametrize("tau", [0, 0.1])
@pytest.mark.parametrize("law", LAWS)
def test_each_law_recovers_its_parameters(law, tau):
    result = ecofit.fit_growth(census(law, 250, tau), model=law, observation_error=bool(tau), level=0.995)
    assert covers(result, TEXTBOOK[law][0] | {"sigma": 0.15} | ({"tau": tau} if tau else {}))
    assert result.params["estimate"].get("K", 500) == pytest.approx(500, rel=0.1)
    assert "not_converged" not in result.flags


@pytest.mark.parametrize("series", [144, 150, 167])
def test_the_typed_theta_logistic_is_the_built_in_one(data_dir, series):
    counts = ecofit.load_gpdd("sibly", data_dir=data_dir).query(f"series == {series}")
    typed, named = (ecofit.fit_growth(counts, model=model) for model in (THETA_LOGISTIC, "theta-logistic"))
    assert typed.loglik == pytest.approx(named.loglik, abs=1e-4)


def test_the_typed_theta_logistic_matches_tmb(data_dir):
    counts = ecofit.load_dataset("thetalog", data_dir=data_dir)
    result = ecofit.fit_growth(counts, model="r*(1 - (N/K)^theta)", observation_error=True, start="diffuse")
    logs = np.log(result.params["estimate"][["r", "theta", "K", "sigma", "tau"]]) * [1, 1, 1, 2, 2]
    assert logs.tolist() == pytest.approx([-2.603294, 0.762569, 6.725007, -4.749601, -3.188924], abs=3e-4)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from(NESTED))
def test_the_scan_agrees_with_the_general_engine(seed, law):
    counts = census("logistic", 25, seed=seed)
    scanned = ecofit.fit_growth(counts, model=law)
    general = ecofit.fit_growth(
        pd.DataFrame({"time": range(25), "count": counts, "taken": 0}),
        model=GrowthModel(law, removals="taken"),
    )
    assert general.loglik == pytest.approx(scanned.loglik, abs=1e-6)
    assert general.params["estimate"].tolist() == pytest.approx(
        scanned.params["estimate"].tolist(), rel=1e-3, abs=1e-4, nan_ok=True
    )
    first = scanned.params.index[0]
    assert general.params.loc[first].tolist() == pytest.approx(
        scanned.params.loc[first].tolist(), rel=1e-3, abs=1e-3
    )
    assert general.residuals()["leverage"].tolist() == pytest.approx(
        scanned.residuals()["leverage"].tolist(), abs=1e-3
    )


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_gompertz_with_covariates_is_ordinary_least_squares(seed):
    table = weather(seed)
    x = np.log(table["count"])
    line = sm.OLS(np.diff(x), sm.add_constant(table.assign(x=x)[["x", "rain", "year"]][:-1])).fit()
    result = fit(table, GrowthModel("gompertz", covariates=["rain", "time"]))
    expected = pd.concat([line.params, line.conf_int()], axis=1).to_numpy()
    assert result.loglik == pytest.approx(line.llf, abs=1e-8)
    assert result.params.loc[["beta_rain", "beta_time"]].to_numpy() == pytest.approx(expected[2:], rel=1e-4)
    assert result.params.loc["alpha", "estimate"] == pytest.approx(-line.params["x"])
    assert result.residuals()["cooks_distance"].tolist() == pytest.approx(
        line.get_influence().cooks_distance[0], rel=1e-3
    )


def test_covariates_are_estimated_where_there_is_no_equilibrium():
    table = FOXES.assign(count=[10, 12, 15, 19, 25, 34, 48, 70])
    line = sm.OLS(
        np.diff(np.log(table["count"])),
        sm.add_constant(table.assign(x=np.log(table["count"]))[["x", "hare"]][:-1]),
    ).fit()
    result = fit(table, GrowthModel("gompertz", covariates="hare"))
    assert "no_equilibrium" in result.flags and np.isnan(result.params.loc["K", "estimate"])
    assert result.params.loc["beta_hare", "estimate"] == pytest.approx(line.params["hare"])


@pytest.mark.parametrize("tau", [0, 0.08])
def test_removals_and_a_covariate_are_recovered(tau):
    table, model = (
        weather(2, 300, harvest=0.3, tau=tau),
        GrowthModel("gompertz", covariates="rain", removals="taken"),
    )
    result = fit(table, model, observation_error=bool(tau), level=0.99)
    assert covers(result, {"alpha": 0.4, "beta_rain": 0.001, "sigma": 0.1})
    assert result.params.loc["K", "estimate"] == pytest.approx(500, rel=0.06)


@given(st.floats(-6, 6))
@settings(max_examples=8)
def test_a_formula_is_fitted_in_any_units(power):
    counts = census("beverton-holt", 40)
    typed = ecofit.fit_growth(counts * 10**power, model="r - log(1 + b*N)")
    named = ecofit.fit_growth(counts, model="beverton-holt")
    assert typed.loglik == pytest.approx(named.loglik, abs=1e-5)
    assert typed.params.loc["r"].tolist() == pytest.approx(named.params.loc["r"].tolist(), rel=1e-3)


def test_parameters_that_cannot_be_told_apart_are_named():
    result = ecofit.fit_growth(census("logistic", 40), model="r - a*b*N")
    assert "This concerns a and b" in result.flags[result.flags.index("not_identifiable")].message
    assert not ecofit.fit_growth(census("logistic", 40), model="r - b*N").flags


def test_parameters_can_be_fixed_and_bounded():
    counts = census("hassell", 60)
    held = ecofit.fit_growth(counts, model=GrowthModel("hassell", parameters={"b": {"fixed": 1}}))
    assert held.loglik == pytest.approx(ecofit.fit_growth(counts, model="beverton-holt").loglik, abs=1e-6)
    known = GrowthModel("logistic", parameters={"alpha": {"fixed": 0.5}, "K": {"fixed": 500}})
    assert ecofit.fit_growth(counts, model=known).curve([250]).iloc[0].tolist() == pytest.approx(
        [250, 0.25, 0.25, 0.25]
    )
    bounded = ecofit.fit_growth(counts, model=GrowthModel("logistic", parameters={"K": (100, 300)}))
    assert bounded.params.loc["K", "estimate"] == pytest.approx(300) and "at_bound" in bounded.flags


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("r - lgo(1 + b*N)", "Did you mean 'log'"),
        ("r - log(1 + b*N", "bracket"),
        ("r * * N", "at character 5"),
        ("__import__('os').getcwd() + N", "formula"),
        ("N + " * 200 + "r", "limit is 500"),
        ("(" * 30 + "r*N" + ")" * 30, "20"),
        ("r - sigma*N", "Rename it"),
        ("bevertonholt", "Did you mean 'beverton-holt'"),
    ],
)
def test_a_bad_formula_is_refused_with_its_place(formula, message):
    with pytest.raises(ecofit.InputError, match=message):
        GrowthModel(formula)


def test_a_column_with_a_slip_in_its_name_is_not_taken_for_a_parameter():
    with pytest.raises(ecofit.InputError, match="has 'rian', and the table 'rain'"):
        fit(weather(1), "r - b*N + c*rian")


def test_a_missing_covariate_is_named():
    table = weather(1)
    table.loc[5, "rain"] = np.nan
    with pytest.raises(ecofit.InputError, match="'rain' has no value at time 1985"):
        fit(table, "r - b*N + c*rain")


@pytest.mark.parametrize("observation_error", [False, True])
def test_models_are_compared_on_the_same_counts(observation_error, tmp_path):
    models = ["logistic", "delayed-theta-logistic", "r - b*lag(N, 1)"]
    counts = census("delayed-theta-logistic", 50)
    comparison = ecofit.compare_growth(counts, models=models, observation_error=observation_error)
    assert {one.n for one in comparison.fits.values()} == {48} and comparison.table.index[-1] == "logistic"
    loaded = ecofit.load_result(comparison.save(tmp_path / "saved.json"))
    assert "r - b*lag(N, 1)" in loaded.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_batch_takes_any_model(tmp_path):
    table = pd.concat(
        {name: weather(seed, 25) for seed, name in enumerate("abc")}, names=["series"]
    ).reset_index(0)
    table.iloc[30, table.columns.get_loc("rain")] = np.nan
    model = GrowthModel("beverton-holt", covariates="rain")
    fits = ecofit.load_result(
        ecofit.fit_growth_many(table, abundance="count", model=model).save(tmp_path / "fits.json")
    )
    assert fits.table["status"].tolist() == ["ok", "failed", "ok"] and fits.growth_model == model
    assert fits.table.loc[2, "beta_rain"] == fit(weather(2, 25), model).params.loc["beta_rain", "estimate"]
    assert fits.compare().loc[2, "aicc_beverton-holt + rain"] == pytest.approx(fits["c"].aicc)
    assert "beta_rain" in fits.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_table_goes_first_with_its_column_named():
    estimates = ecofit.fit_growth(FOXES, abundance="fox", model="logistic").params["estimate"]
    assert estimates[["alpha", "K"]].tolist() == pytest.approx([0.800, 20.50], abs=0.005)
    assert ecofit.compare_growth(FOXES, abundance="fox").best == "logistic"
    posterior = ecofit.sample_growth(FOXES, abundance="fox", model="logistic", draws=50, seed=1)
    assert posterior.params.at["K", "estimate"] == pytest.approx(20.5, abs=0.5)
    assert ecofit.fit_sad(FOXES.drop(columns="year"), abundance="fox", model="log-series").total == 128


def test_the_command_takes_a_model(cli, tmp_path):
    table, path = weather(3, harvest=0.2), tmp_path / "deer.csv"
    table.to_csv(path, index=False)
    options = ["--covariate", "rain", "--removals", "taken", "--parameter", "b=0:", "--format", "csv"]
    done = cli("fit", "growth", path, "--model", "r - log(1 + b*N)", *options)
    model = GrowthModel("r - log(1 + b*N)", covariates="rain", removals="taken", parameters={"b": (0, None)})
    assert str(fit(table, model).loglik)[:10] in done.out
    done = cli(
        "fit", "growth", path, "--abundance", "count", "--compare", "--model", "hassell", "--model", "allee"
    )
    assert "hassell" in done.out and "gompertz" not in done.out


def test_the_theory_refuses_a_law_that_it_lacks():
    with pytest.raises(ecofit.InputError, match="follow the θ-logistic"):
        ecofit.theory.Growth.from_fit(ecofit.fit_growth(census("logistic", 30), model="delayed"))


@given(st.floats(-8, 8), st.floats(-3, 3))
def test_the_equilibrium_is_the_highest_or_the_nearest_where_growth_turns_down(level, centre):
    twice = GrowthModel("-(log(N) - a)*(log(N) - a - 10)*(log(N) - a - 30)")
    dynamics = Dynamics(twice, {"a": np.array([level, 500])}, centre)
    for nearest, expected in ((True, level), (False, level + 30)):
        found = equilibrium(dynamics, {}, nearest=nearest)
        assert found.tolist() == pytest.approx([expected, np.nan], abs=1e-8, nan_ok=True)
    assert np.isnan(equilibrium(Dynamics(GrowthModel("a*exp(-N)"), {"a": 1.0}, centre), {}))
