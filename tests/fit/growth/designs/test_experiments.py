"""Density responses and harvested stocks."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.integrate import solve_ivp

import ecofit
from benchmarks.calibration.designs import experiment, growth, stock
from ecofit import GrowthModel, InputError, fit_density_response, fit_surplus_production

START = np.repeat(2.0 ** np.arange(8), 3)


@pytest.fixture(scope="module")
def pots():
    return ecofit.read_table("data/simulated_pots.csv")


def test_ricker_with_a_covariate_and_blocks_is_ols(pots):
    pots = pots.assign(light=np.cos(np.arange(24)))
    fit = fit_density_response(
        pots, block="block", model=GrowthModel("ricker", covariates=["light"]), error="lognormal"
    )
    dummies = pd.get_dummies(pots["block"], dtype=float)
    ols = sm.OLS(np.log(pots["end"] / pots["start"]), pots[["start", "light"]].join(dummies)).fit()
    assert fit.rss == pytest.approx(ols.ssr, rel=1e-8)
    assert list(fit.params.loc["beta_light", ["lower", "upper"]]) == pytest.approx(
        list(ols.conf_int().loc["light"]), abs=1e-3
    )


def test_counts_keep_units_that_died_out():
    (start, end), _ = experiment(np.random.default_rng(2), size=1)
    fit = fit_density_response(start, end, model="ricker")
    peer = sm.NegativeBinomial(end, sm.add_constant(start), offset=np.log(start)).fit(
        method="nm", maxiter=5000, disp=0
    )
    assert (end == 0).any()
    assert (fit.n, fit.loglik) == (32, pytest.approx(peer.llf, abs=1e-3))
    # The dispersion is sought in steps of 2%.
    assert fit.params.loc["dispersion", "estimate"] == pytest.approx(1 / peer.params[-1], rel=0.02)
    assert "overdispersed" in fit_density_response(start, end, model="ricker", error="poisson").flags
    with pytest.raises(InputError, match="negative-binomial"):
        fit_density_response(start, end, error="lognormal")


def test_sound_counts_are_no_misfit(pots):
    assert not fit_density_response(pots, block="block").flags


@pytest.mark.parametrize("law", ["theta-logistic", "r*(1 - N/K)"])
def test_a_flow_is_not_its_map(law):
    end = solve_ivp(lambda _, n: 0.5 * n * (1 - n / 60), (0, 4), START, rtol=1e-10).y[:, -1]
    end *= np.exp(np.tile([-0.001, 0, 0.001], 8))
    fit = fit_density_response(START, end, duration=4, model=GrowthModel(law, dynamics="continuous"))
    assert fit.params.loc["K", "estimate"] == pytest.approx(60, rel=1e-3)
    if law == "theta-logistic":
        assert fit.sensitivity["theta"].to_dict() == {
            "map": pytest.approx(0.3, abs=0.2),
            "flow": pytest.approx(1, abs=0.01),
        }


def test_theta_does_not_depend_on_the_units_of_the_end():
    end = START * np.exp(growth(np.log(START / 50), 0.7, 0.6) + np.tile([-0.1, 0, 0.1], 8))
    same, other = fit_density_response(START, end), fit_density_response(START, end / 1e4)
    assert list(other.params.loc["theta"]) == pytest.approx(list(same.params.loc["theta"]), abs=0.01)
    assert same.params.loc["theta", "estimate"] == pytest.approx(0.7, abs=1e-4)
    assert ("K" in same.params.index, "K" in other.params.index, "ratio" in other.params.index) == (
        True,
        False,
        True,
    )


def test_bounds_on_k_hold_and_are_told_apart_in_a_comparison(pots):
    model = GrowthModel("logistic", parameters={"K": {"upper": 20}})
    fit = fit_density_response(pots, model=model, error="lognormal")
    assert fit.params.loc["K", "estimate"] == pytest.approx(20)
    table = fit.compare().table
    assert table.loc["logistic", "loglik"] > table.loc["logistic (K up to 20)", "loglik"] + 5
    assert np.isnan(table.loc["logistic (K up to 20)", "p_value"])
    with pytest.raises(InputError, match="K is not defined"):
        fit_density_response(pots, model=model, same_units=False)


def test_a_mistyped_block_is_named_and_the_equation_has_its_ratio(pots):
    pots = pots.assign(block=["North", *pots["block"][1:]])
    with pytest.warns(ecofit.EcofitWarning, match="kept apart"):
        fit = fit_density_response(pots, block="block", model="logistic", error="lognormal", same_units=False)
    text = " ".join(repr(fit).split())
    assert "spelling of 'North'" in text
    assert "ratio·start" in text


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"model": "0.5*(1 - N/50)"}, "nothing to fit"),
        ({"start": 5}, {"model": "exponential"}, "same start"),
        ({"used": 1.0}, {"model": GrowthModel(covariates=["used"])}, "cannot be called 'used'"),
        ({}, {"duration": None}, "duration must be"),
        ({"block": np.nan}, {"block": "block"}, "block is missing"),
    ],
)
def test_refusals_of_experiments(pots, columns, options, message):
    with pytest.raises(InputError, match=message):
        fit_density_response(pots.assign(**columns), **options)


def test_a_batch_with_no_fit_has_a_report(pots, tmp_path):
    fits = ecofit.fit_density_response_many(pots.iloc[[0, 1, 8]], series="block")
    assert "too few" in fits.report(tmp_path / "none.html").read_text("utf-8")
    with pytest.raises(InputError, match="nothing to draw"):
        fits.save_figure(tmp_path / "none.png")


@pytest.mark.parametrize(
    "command",
    ["curve data/simulated_plate.csv --bayes", "density data/simulated_pots.csv --by block --compare"],
)
def test_options_for_one_series_are_refused_before_any_fit(cli, monkeypatch, command):
    monkeypatch.delattr("ecofit.fit.growth.engines.squares.solution.Solution._settle")
    assert "--series LABEL" in " ".join(cli("fit", *command.split()).err.split())


def test_a_stock_too_small_for_its_catches_is_flagged():
    model = GrowthModel("logistic", parameters={"alpha": {"fixed": 0.1}, "K": {"fixed": 30}})
    fit = fit_surplus_production([9, 8, 6, 5, 4, 3], [20] * 6, model=model, first_biomass=1)
    assert "stock_exhausted" in fit.flags


def test_a_stock_is_recovered_and_its_yield_depends_on_theta(tmp_path):
    (index, catch), truth = stock(np.random.default_rng(4))
    index[[5, 6]] = np.nan
    fit = fit_surplus_production(index, catch)
    limits = pd.concat([fit.params, fit.derived])
    assert all(limits.at[name, "lower"] < value < limits.at[name, "upper"] for name, value in truth.items())
    assert list(fit.sensitivity["b_msy_share"][1:]) == pytest.approx([0.5, np.exp(-1), 0.75**4], rel=1e-4)
    assert "no stock assessment" in fit.report(tmp_path / "stock.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(index=t.index[7]), "follows a gap"),
        (lambda t: pd.concat([t, t]), "repeats a time"),
        (lambda t: t.assign(catch=t["catch"].mask(t["year"] == 1990)), "has no catch"),
        (lambda t: t.assign(cpue=t["cpue"].mask(t["year"] == 1990, -999)), "negative"),
        (lambda t: t.assign(catch=0), "No catch was taken"),
        (lambda t: t.assign(cpue=2.0), "never changes"),
        (lambda t: t.assign(cpue="high"), "column 'cpue'"),
        (
            lambda t: t.assign(year=[f"{y}/{(y + 1) % 100:02}" for y in range(1980, 2015)]).head(5),
            "at 6 times",
        ),
        (lambda t: t.assign(year=pd.date_range("1980", periods=35, freq="YS-JUL")).head(5), "at 6 times"),
        (lambda t: t.head(5), "needs an index at 6 times"),
        (lambda t: t.rename(columns={"cpue": "x"}), "--index"),
    ],
)
def test_refusals_of_stocks(change, message):
    with pytest.raises(InputError, match=message):
        fit_surplus_production(change(ecofit.read_table("data/simulated_stock.csv")))


def test_many_have_a_row_each(pots, cli, tmp_path):
    pots.assign(block=pots["block"].mask(pots.index == pots.index[0], "<alone>")).to_csv(
        tmp_path / "p.csv", index=False
    )
    run = cli(
        "fit",
        "density",
        tmp_path / "p.csv",
        "--by",
        "block",
        "--model",
        "logistic",
        "--report",
        tmp_path / "p.html",
    )
    assert run.status == 0, run.err
    assert "3 of 4 fitted" in run.out
    assert "<alone>: Every unit has the same start" in run.out
    assert "<alone>" not in (tmp_path / "p.html").read_text("utf-8")


def test_published_albacore_fit(data_dir):
    albacore = ecofit.load_dataset("fisheries").query("series == 'albacore'")
    fit = fit_surplus_production(albacore, model="schaefer")
    assert fit.rss == pytest.approx(0.2666322, abs=1e-7)
    # The published search stopped short, on a flat ridge.
    assert list(fit.params["estimate"][["alpha", "K", "B0", "q"]]) == pytest.approx(
        [0.30824, 251.54, 289.5, 0.24], rel=5e-4
    )
    assert fit.compare([GrowthModel("log(1 + r*(1 - N/K))")]).table["loglik"].std() < 1e-5


def test_real_density_responses(data_dir):
    sown = ecofit.fit_density_response_many(ecofit.load_dataset("sowing-density"), block="block")
    recruits = ecofit.fit_density_response_many(ecofit.load_dataset("stock-recruit"))
    limits = pd.concat([sown.table, recruits.table])[["theta", "theta_lower", "theta_upper"]].to_numpy()
    # From separate regressions on a grid of θ.
    expected = [[0.3, -0.26, 1.01], [0.09, -0.01, 0.19], [2.43, 1.35, 3.83], [0.84, -0.64, 2.7]]
    assert limits == pytest.approx(np.array(expected), abs=0.015)
