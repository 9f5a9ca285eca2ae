import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecofit
from ecofit.fit.growth.engines.maximum.peaks import AGREEMENT
from ecofit.fit.growth.model.laws import NESTED

SMOOTH = [10, 12, 15, 17, 18, 18, 17, 15, 14, 14]


def fit(*data, **options):
    return ecofit.fit_growth(*data, observation_error=True, **options)


def covers(result, **truth):
    return all(result.params["lower"][name] <= x <= result.params["upper"][name] for name, x in truth.items())


def simulated(**settings):
    return ecofit.simulate_censuses(**{"alpha": 0.3, "sigma": 0.3, "tau": 0.3, "seed": 1, **settings})


@pytest.fixture(scope="module")
def noisy():
    return fit(simulated(length=40).assign(series="<script>$x^$"))


def test_thetalog_matches_the_result_stored_with_tmb(data_dir):
    result = fit(ecofit.load_dataset("thetalog", data_dir=data_dir), start="diffuse")
    theta, alpha, K, sigma, tau = result.params["estimate"]
    logs = np.log([alpha / theta, theta, K, sigma**2, tau**2])
    assert logs == pytest.approx([-2.603294, 0.762569, 6.725007, -4.749601, -3.188924], abs=3e-4)
    assert result.loglik == pytest.approx(-2.971193, abs=1e-5)
    assert (result.method, result.flags) == ("laplace", ())


def test_redstart_reaches_the_higher_of_its_two_peaks(data_dir):
    result = fit(ecofit.load_dataset("redstart", data_dir=data_dir), model="gompertz")
    _, alpha, K, sigma, tau = result.params["estimate"]
    published = [0.3929, 0.7934, 0.09725, 0.2315]
    assert [alpha * np.log(K), 1 - alpha, sigma**2, tau**2] == pytest.approx(published, abs=1e-4)
    assert result.loglik == pytest.approx(-28.49593, abs=1e-5)
    assert result.profile("tau").iloc[0].tolist() == [0, pytest.approx(-28.55871, abs=2e-3), True]


def test_a_steep_curve_gains_nothing_from_the_error_of_the_grid(data_dir):
    counts = ecofit.load_gpdd(subset="sibly", data_dir=data_dir).query("series == 370")
    result = fit(counts["abundance"], counts["time"])
    search = result._solution.search
    fine = search.likelihood.grids[0]._replace(nodes=600)
    with np.errstate(all="ignore"):
        exact = fine.loglik(search.likelihood.setting(search.best.position))[0]
    assert result.loglik == pytest.approx(exact, abs=0.3)


@pytest.mark.parametrize("theta", [1.0, -0.25])
def test_a_long_series_gives_back_its_parameters_and_its_true_abundances(theta):
    data = simulated(length=600, theta=theta)
    result = fit(data, level=0.99)
    assert covers(result, theta=theta, alpha=0.3, K=1000, sigma=0.3, tau=0.3)
    assert result.params["upper"]["theta"] - result.params["lower"]["theta"] < 3.5
    smoothed = result.smoothed(at_estimates=True)
    assert data["true_abundance"].between(smoothed["lower"], smoothed["upper"]).mean() > 0.96
    errors = [np.log(x["abundance"] / data["true_abundance"]).std() for x in (smoothed, data)]
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.parametrize("observation", ["poisson", "negative-binomial"])
def test_whole_counts_keep_their_zeros(observation):
    mean, rng = simulated(length=300, K=4)["true_abundance"], np.random.default_rng(1)
    counts = rng.poisson(mean) if observation == "poisson" else rng.negative_binomial(4, 4 / (4 + mean))
    result = fit(counts, model="logistic", observation=observation, level=0.99)
    assert (counts == 0).sum() > 10 and result.n == 300
    assert covers(
        result, alpha=0.3, K=4, sigma=0.3, **({} if observation == "poisson" else {"dispersion": 4})
    )
    lognormal = fit(counts, model="logistic")
    assert "zeros_left_out" in lognormal.flags and lognormal.n == (counts > 0).sum()


def test_standard_errors_weigh_each_census():
    data, rng = simulated(length=200, tau=0), np.random.default_rng(2)
    deviation = np.tile([0.05, 0.6], 100)
    counts = data["abundance"] * np.exp(deviation * rng.standard_normal(200))
    result = fit(
        counts, standard_error=counts * np.sqrt(np.expm1(deviation**2)), model="logistic", level=0.99
    )
    assert "tau" not in result.params.index and covers(result, alpha=0.3, K=1000, sigma=0.3)
    width = np.log(result.smoothed().eval("upper / lower"))
    assert width[::2].max() < width[1::2].min()


def test_errorless_counts_give_the_ordinary_fit():
    counts = simulated(length=40, tau=0)["abundance"]
    result, exact = fit(counts, standard_error=np.zeros(40), start="diffuse"), ecofit.fit_growth(counts)
    assert result.loglik == pytest.approx(exact.loglik, abs=1e-4)
    assert result.params["estimate"].to_numpy() == pytest.approx(exact.params["estimate"], rel=1e-3)
    assert result.params.loc["theta"].to_numpy() == pytest.approx(exact.params.loc["theta"], abs=0.05)


@pytest.mark.parametrize("model", NESTED)
def test_a_variance_at_zero_is_flagged_and_the_other_intervals_still_come(model):
    result = fit(SMOOTH, model=model, start="stationary")
    assert "tau_zero" in result.flags
    assert result.params.loc["tau"].tolist()[:2] == [0, 0] and result.params["upper"]["tau"] > 0
    assert np.isfinite(result.params).all(axis=None)
    assert ("rate" in result.params.index) == (model == "exponential")


def test_no_process_noise_is_flagged():
    result = fit(simulated(sigma=0, tau=0.1, initial=20), model="logistic", start="diffuse")
    assert "sigma_zero" in result.flags and result.params["estimate"]["sigma"] == 0
    assert covers(result, alpha=0.3, K=1000, tau=0.1)


@pytest.mark.parametrize(
    ("counts", "options", "flag"),
    [
        ([10, 12, 15, 19, 25, 34, 48], {"start": "diffuse"}, "no_equilibrium"),
        ([10, 12, 15, 19, 25, 34, 48], {"start": "stationary"}, "uncertain_equilibrium"),
        ([2, 9, 40, 85, 104, 96, 110, 93, 99, 105], {"start": "stationary"}, "unsettled_start"),
        ([0, 0, *SMOOTH], {"start": "diffuse", "observation": "poisson"}, "leading_zeros"),
        (SMOOTH, {"observation": "negative-binomial"}, "no_overdispersion"),
        (SMOOTH[:5], {"start": "stationary"}, "aicc_undefined"),
    ],
)
def test_doubtful_fits_are_flagged(counts, options, flag):
    assert flag in fit(counts, model="logistic", **options).flags


def test_the_counts_choose_the_start_and_the_result_says_so():
    growing = fit(simulated(alpha=0.5, sigma=0.02, tau=0.05, initial=4))
    assert (growing.start, growing.start_chosen) == ("diffuse", True) and covers(growing, theta=1)
    assert growing.params.loc["theta", "upper"] < 1.6
    assert "do not look settled" in " ".join(repr(growing).split())
    assert fit(simulated(), model="gompertz").start == "stationary"


def test_a_fit_compiles_nothing():
    code = "import sys, ecofit; ecofit.fit_growth([5, 9, 14, 18, 21, 19, 22, 20], observation_error=True)"
    code += "; sys.exit('numba' in sys.modules or 'pytensor' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_pure_noise_around_a_level_keeps_its_equilibrium():
    result = fit(simulated(length=40), model="sublinear")
    assert result.params["lower"]["alpha"] == 0 and "no_equilibrium" not in result.flags
    assert result.params["estimate"]["K"] == pytest.approx(1000, rel=0.2)


def test_a_report_opens_by_disowning_a_wrong_start(tmp_path):
    result = fit([2, 9, 40, 85, 104, 96, 110, 93, 99, 105], model="gompertz", start="stationary")
    page = result.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    assert page.index("Do not rely on it") < page.index("Process noise has")


def test_chaos_is_found_from_a_diffuse_start():
    result = fit(simulated(length=60, alpha=2.4, sigma=0.1, tau=0.05), model="logistic", start="diffuse")
    assert "overcompensation" in result.flags and covers(result, alpha=2.4)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-9, 1e6]), st.sampled_from(["gompertz", "logistic"]))
def test_units_and_row_order_change_nothing(seed, factor, model):
    data = simulated(seed=seed)
    shuffled = data.assign(abundance=data["abundance"] * factor).sample(frac=1, random_state=seed)
    first, second = fit(data, model=model), fit(shuffled, model=model)
    assert second.loglik == pytest.approx(first.loglik, abs=0.01)
    estimates = second.params["estimate"] / [1, 1, factor, 1, 1]
    assert estimates.to_numpy() == pytest.approx(first.params["estimate"], rel=0.01, abs=0.01)


@settings(max_examples=12)
@given(
    st.lists(st.integers(0, 40), min_size=9, max_size=14).filter(lambda x: len(set(x)) > 7),
    st.sampled_from(["lognormal", "poisson", "negative-binomial"]),
)
def test_any_counts_give_ordered_limits(counts, observation):
    params = fit(counts, observation=observation).params.dropna()
    assert (params["lower"] <= params["estimate"]).all() and (params["estimate"] <= params["upper"]).all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (([50] * 9,), {}, "Every count is the same"),
        (([3, 5, 4, 6, 5],), {}, "needs at least 6"),
        (([3, 5] * 5,), {}, "3 different counts"),
        (([*SMOOTH, 2.5],), {"observation": "poisson"}, "time 10 is 2.5"),
        ((SMOOTH,), {"observation": "poison"}, "Did you mean 'poisson'"),
        ((SMOOTH,), {"observation": "poisson", "standard_error": [1] * 10}, "sets its own"),
        ((SMOOTH, [*range(7), 9000, 18_000, 27_000]), {}, "at most 20,000"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ecofit.InputError, match=message):
        fit(*data, **options)


def test_profile_curve_and_comparison_agree_with_the_fit(noisy):
    profile = noisy.profile("alpha")
    assert profile["loglik"].max() == pytest.approx(noisy.loglik, abs=0.1)
    assert profile.query("within")["alpha"].max() == pytest.approx(noisy.params["upper"]["alpha"], rel=0.1)
    _, lower, upper = at_K = noisy.curve(noisy.params["estimate"]["K"]).iloc[0, 1:]
    assert at_K["growth"] == pytest.approx(0, abs=1e-9) and lower < 0 < upper
    models = noisy.compare()
    # No nested model can fit better, but for the error allowed to the Laplace approximation.
    assert models["loglik"].max() < noisy.loglik + AGREEMENT and models["weight"].sum() == pytest.approx(1)
    with pytest.raises(ecofit.InputError, match="Unknown estimated parameter"):
        noisy.profile("rate")
    with pytest.raises(ecofit.InputError, match="above 0"):
        noisy.curve([0])


def test_the_band_keeps_a_width_when_tau_is_estimated_as_zero():
    result = fit(SMOOTH, model="gompertz")
    assert result.smoothed(at_estimates=True).eval("upper / lower").max() < 1.001
    assert result.smoothed().eval("upper / lower").min() > 1.05


def test_precise_counts_give_the_band_of_their_own_error():
    counts = simulated(tau=0)["abundance"]
    result = fit(counts, standard_error=counts / 100, model="gompertz")
    band = result.smoothed()[["abundance", "lower", "upper"]].div(counts, axis=0)
    assert np.log(band).to_numpy() / 0.01 == pytest.approx(np.tile([0, -1.96, 1.96], (30, 1)), abs=0.2)
    now = ecofit.project_growth(result, horizon=1, seed=1).table.loc[0, ["median", "lower", "upper"]]
    assert np.log(now.astype(float) / counts.iloc[-1]).to_numpy() / 0.01 == pytest.approx(
        [0, -1.96, 1.96], abs=0.2
    )


@pytest.mark.parametrize("model", ["gompertz", "exponential"])
def test_projection_starts_from_the_true_abundance(model):
    result = fit(simulated(length=60), model=model)
    table = ecofit.project_growth(result, horizon=5, threshold=300, seed=1).table
    columns = result.smoothed().iloc[-1][["abundance", "lower", "upper"]]
    assert table.loc[0, ["median", "lower", "upper"]].tolist() == pytest.approx(columns.tolist(), rel=0.08)
    assert table.eval("upper / lower").iloc[-1] > table.eval("upper / lower").iloc[0]


def test_the_result_shows_saves_and_reports(noisy, tmp_path):
    assert "state-space" in repr(noisy) and "<script>" not in noisy._repr_html_()
    assert len(json.loads(json.dumps(noisy.to_dict(), allow_nan=False))["smoothed"]) == 40
    loaded = ecofit.load_result(noisy.save(tmp_path / "fit.json"))
    pd.testing.assert_frame_equal(loaded.to_frame(), noisy.to_frame())
    pd.testing.assert_frame_equal(loaded.smoothed(), noisy.smoothed())
    assert loaded.plot().get_ylabel().startswith("Abundance")
    page = loaded.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;$x^$" in page and page.count("<img") == 4
