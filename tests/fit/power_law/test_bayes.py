import json

import numpy as np
import pandas as pd
import pytest

import ecofit

SAMPLER = {"draws": 600, "tune": 400, "chains": 2, "seed": 1, "target_accept": 0.98, "logged": "log10"}
# Wide, so that a test of several parameters at once does not fail by chance.
LEVEL = 0.998


def assert_recovers(fit, **truth):
    assert fit.diagnostics.divergences == 0
    assert fit.diagnostics.r_hat < 1.05
    for name, value in truth.items():
        assert fit.params.loc[name, "lower"] < value < fit.params.loc[name, "upper"], name


@pytest.mark.bayes
def test_wide_priors_agree_with_least_squares(plots):
    given = {"covariates": plots[["warmth"]], "log_covariates": plots[["age"]]}
    plain = ecofit.compare_power_law(plots["x"], plots["y"], **given)
    fit = ecofit.sample_power_law(plots["x"], plots["y"], **given, draws=2000, seed=1)
    expected = plain.fit.params
    # A twentieth of the interval's width is six Monte Carlo errors of a limit.
    assert (fit.params - expected).abs().div(expected["upper"] - expected["lower"], axis=0).max(
        axis=None
    ) < 0.05
    assert fit.elpd_loo == pytest.approx(plain.table.loc["power-law", "elpd_loo"], abs=0.3)
    pd.testing.assert_frame_equal(fit.predict([30, 300]), plain.fit.predict([30, 300]), rtol=0.05)
    assert fit.diagnostics.divergences == 0


@pytest.mark.bayes
@pytest.mark.long
def test_known_error_undoes_the_flattening():
    rng = np.random.default_rng(1)
    true, x_error = rng.normal(2, 0.5, 400), rng.uniform(0.15, 0.35, 400)
    x, y = rng.normal(true, x_error), rng.normal(0.5 + true, np.hypot(0.2, 0.1))
    fit = ecofit.sample_power_law(x, y, x_error=x_error, y_error=0.1, level=LEVEL, **SAMPLER)
    assert_recovers(fit, exponent=1, log10_intercept=0.5, sigma=0.2)
    assert fit.least_squares.loc["exponent", "upper"] < 0.95


@pytest.mark.bayes
@pytest.mark.long
def test_student_scatter_resists_outliers():
    rng = np.random.default_rng(1)
    x = np.linspace(0, 3, 100)
    y = rng.normal(0.75 * x, 0.1) + 3 * (x > 2.85)
    fit = ecofit.sample_power_law(x, y, scatter="student-t", level=LEVEL, **SAMPLER)
    assert_recovers(fit, exponent=0.75)
    assert fit.least_squares.loc["exponent", "estimate"] > fit.params.loc["exponent", "upper"]
    assert fit.params.loc["nu", "estimate"] < 4
    assert "mean" not in fit.predict(10)


@pytest.mark.bayes
@pytest.mark.parametrize(("groups", "x_error", "spread"), [(18, 0, 0.15), (18, 0, 0), (10, 0.15, 0.15)])
@pytest.mark.long
def test_pooling_keeps_the_slopes_within_and_between_groups_apart(groups, x_error, spread):
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(groups), rng.integers(2, 40, groups))
    centres, slopes = rng.normal(0, 1.5, groups), rng.normal(0.7, spread, groups)
    within = rng.normal(0, 0.5, len(group))
    y = rng.normal(rng.normal(1.2 * centres, 0.2)[group] + slopes[group] * within, 0.15)
    x = rng.normal(centres[group] + within, x_error)
    fit = ecofit.sample_power_law(x, y, group, x_error=x_error, level=LEVEL, **SAMPLER)
    assert_recovers(fit, exponent=0.7, exponent_between=1.2, between_sd=0.2, sigma=0.15)
    assert_recovers(fit, **({"exponent_sd": spread} if spread else {}))
    assert fit.probabilities["exponent < exponent_between"] > 0.99
    assert ((fit.groups["exponent_lower"] < slopes) & (slopes < fit.groups["exponent_upper"])).all()


@pytest.mark.bayes
@pytest.mark.long
def test_a_narrow_prior_is_heeded_and_a_seed_repeats_the_run(plots):
    first, second = (
        ecofit.sample_power_law(plots["lx"], plots["ly"], priors={"exponent": (1, 0.002)}, **SAMPLER)
        for _ in "12"
    )
    assert first.params.loc["exponent", "estimate"] == pytest.approx(1, abs=0.005)
    assert "mean 1.00" in first.priors["exponent"]
    pd.testing.assert_frame_equal(first.params, second.params, check_exact=True)


@pytest.mark.bayes
@pytest.mark.parametrize("grouped", [False, True])
def test_a_posterior_is_saved_reported_and_handed_to_arviz(plots, grouped, tmp_path):
    groups = plots["group"] if grouped else None
    fit = ecofit.sample_power_law(
        plots["lx"],
        plots["ly"],
        groups,
        x_error=0.05,
        covariates=plots[["warmth"]],
        **SAMPLER | {"draws": 100},
    )
    loaded = ecofit.load_result(fit.save(tmp_path / "fit.json"))
    assert (repr(loaded), json.dumps(loaded.to_dict())) == (repr(fit), json.dumps(fit.to_dict()))
    assert len(loaded.to_frame()) == (4 if grouped else 1)
    assert len(loaded.predict([10, 20])) == (6 if grouped else 2)
    assert loaded.idata["log_likelihood"]["log10_y"].shape == (2, 100, 120)
    assert "half-normal" in loaded.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    with pytest.raises(ecofit.InputError, match="has no group"):
        fit.predict(1, group="z")


@pytest.mark.bayes
def test_the_command_passes_on_its_options(cli, plots, tmp_path):
    plots.assign(error=0.05).to_csv(path := tmp_path / "plots.csv", index=False)
    options = "--bayes --by group --x-error error --y-error 0.02 --scatter student-t --prior exponent=1,2"
    run = cli("fit", "power-law", path, *options.split(), "--draws", 100, "--seed", 4, "--format", "json")
    found = json.loads(run.out)
    assert (found["seed"], found["scatter"], found["diagnostics"]["draws"]) == (4, "student-t", 100)
    assert found["priors"]["exponent"] == "normal, mean 1.00, SD 2.00"
    assert "SDs of true log10 x" in found["priors"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scatter": "cauchy"}, "Unknown scatter"),
        ({"x_error": 20}, "x_error is in log10 units"),
        ({"x_error": -0.1}, "at least 0"),
        ({"y_error": [0.1] * 119 + [None]}, "row 119"),
        ({"groups": [1, 2] * 60}, "at least 3 groups"),
        ({"groups": range(120)}, "does not vary within"),
        ({"priors": {"slope": 1}}, "Unknown prior"),
        ({"priors": {"exponent": 1}}, "a pair"),
        ({"draws": 3}, "draws must be"),
    ],
)
def test_refusals(plots, options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.sample_power_law(plots["x"], plots["y"], **options)


def test_a_constant_y_leaves_nothing_to_sample(plots):
    with pytest.raises(ecofit.InputError, match="no scatter to model"):
        ecofit.sample_power_law(plots["x"], [1] * 120)


@pytest.mark.bayes
def test_the_pymc_model_takes_a_term_of_the_users():
    import pymc as pm

    from benchmarks.bayes_peer import sample_ordinary

    rng = np.random.default_rng(1)
    x, burnt = rng.normal(2, 0.7, 80), rng.integers(0, 2, 80)
    y = rng.normal(1 + 0.75 * x + 0.5 * burnt, 0.1)
    y[3] = np.nan
    with pytest.warns(ecofit.DataWarning, match="1 "):
        model = ecofit.build_power_law_model(x, y, logged="log10")
    with model:
        term = pm.Normal("fire") * burnt[list(model.coords["point"])]
    draws = sample_ordinary(
        pm.do(model, {"extra_log10_y": term}), seed=1, draws=300, tune=300, chains=2
    ).draws
    found = [draws[name].mean() for name in ("exponent", "log10_intercept", "fire", "sigma")]
    assert found == pytest.approx([0.75, 1, 0.5, 0.1], abs=0.07)
