import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import ecofit

CURVES = {
    "power-law": lambda x: 2 * x**0.6,
    "proportional": lambda x: 2 * x,
    "logistic": lambda x: 2 * x * (1 - x / 120),
}


def points(model, n, seed=2):
    rng = np.random.default_rng(seed)
    x = 10 ** rng.uniform(0, 2, n)
    return x, CURVES[model](x) * 10 ** rng.normal(0, 0.1, n)


@pytest.mark.parametrize("model", CURVES)
def test_the_model_that_made_the_data_wins(model):
    table = ecofit.compare_power_law(*points(model, 200)).table
    assert table["aicc"].idxmin() == model
    assert table.loc[model, "elpd_difference"] >= -2 * table.loc[model, "elpd_difference_se"]


def test_the_parabola_matches_a_general_optimiser():
    x, y = points("logistic", 200)
    found = optimize.least_squares(lambda p: np.log10(y / (p[0] * x * (1 - x / p[1]))), [2, 150], xtol=1e-14)
    comparison = ecofit.compare_power_law(x, y)
    loglik = stats.norm.logpdf(found.fun, 0, np.sqrt(np.mean(found.fun**2))).sum()
    assert comparison.params.loc["logistic", "K"] == pytest.approx(found.x[1], rel=1e-5)
    assert found.x[1] == pytest.approx(120, rel=0.05)
    assert comparison.table.loc["logistic", "aicc"] == pytest.approx(-2 * loglik + 6 + 24 / 196)
    assert comparison.table.loc["power-law", "aicc"] == pytest.approx(comparison.fit.aicc)


def test_leave_one_out_matches_refitting_without_each_point():
    x, y = points("logistic", 15)
    design, logs, elpd = sm.add_constant(np.log10(x)), np.log10(y), np.zeros(3)
    shares = (np.arange(4000) + 0.5) / 4000
    # One row for each value of max(x)/K, the first being proportionality.
    ratios = np.log10(y / x / (1 - np.append(0, shares)[:, None] * x / x.max()))
    for point in range(15):
        kept = np.arange(15) != point
        line = sm.OLS(logs[kept], design[kept]).fit().get_prediction(design[point])
        elpd[0] += stats.t.logpdf(logs[point], 12, line.predicted_mean[0], line.se_obs[0])
        centre, sd = ratios[:, kept].mean(axis=1), ratios[:, kept].std(axis=1, ddof=1)
        density = stats.t.pdf(ratios[:, point], 13, centre, sd * np.sqrt(1 + 1 / 14))
        elpd[1:] += np.log([density[0], np.average(density[1:], weights=sd[1:] ** -13)])
    np.testing.assert_allclose(ecofit.compare_power_law(x, y).table["elpd_loo"], elpd, atol=0.005)


def test_a_batch_gives_the_same_scores(plots):
    fits = ecofit.fit_power_law_many(plots, x="x", y="y", by="group", covariates="warmth", compare=True)
    rows = plots[plots["group"] == "b"]
    alone = ecofit.compare_power_law(rows["x"], rows["y"], covariates=rows[["warmth"]]).table
    for score in ("delta_aicc", "elpd_difference"):
        assert fits.table.filter(like=f"{score}[").iloc[1].tolist() == pytest.approx(alone[score].tolist())


def test_scores_ignore_units():
    x, y = points("logistic", 30)
    tables = [ecofit.compare_power_law(x * unit, y / unit).table for unit in (1, 1e6)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


def test_superlinear_data_leave_the_parabola_no_ceiling():
    x, y = points("proportional", 30)
    comparison = ecofit.compare_power_law(x, y * x)
    assert "no_ceiling" in comparison.flags
    assert comparison.params.loc["logistic", "K"] == np.inf


@pytest.mark.parametrize(("y", "message"), [([1, 3, 2, 5], "at least 5"), ([1, 2, 3, 4, 5], "exactly")])
def test_refusals(y, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.compare_power_law(np.arange(len(y)) + 1, y)
