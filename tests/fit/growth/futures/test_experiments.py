import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import ecofit

FLOW = ecofit.GrowthModel(dynamics="continuous")


def growth(state, theta):
    return -np.expm1(theta * state) / theta


def cultures(theta, count, *, depth, points, replicates, sigma, autocorrelation=0):
    """Baranyi and Roberts's equation, integrated by SciPy, with K = 3 and α = 0.4."""
    growing = integrate.quad(lambda state: 1 / growth(state, theta), np.log(depth), np.log(0.99))[0]
    time = np.linspace(0, growing * 1.1, points)
    rate = growth(np.log(depth), theta)
    unready = np.expm1(rate * growing * 0.1)
    path = integrate.odeint(
        lambda state, t: growth(state, theta) / (1 + unready * np.exp(-rate * t)),
        np.log(depth),
        time,
        rtol=1e-10,
    )
    rng, kept = np.random.default_rng(1), autocorrelation ** (20 / (points - 1))
    errors = rng.standard_normal((points, count * replicates))
    for at in range(1, points):
        errors[at] = kept * errors[at - 1] + np.sqrt(1 - kept**2) * errors[at]
    read = np.exp(path + sigma * errors)
    series = np.arange(count).repeat(replicates * points)
    return pd.DataFrame(
        {"series": series, "time": np.resize(time / 0.4, read.size), "abundance": 3 * read.T.ravel()}
    )


def planned(kind, theta, *, depth, **design):
    table = ecofit.growth_power(design=kind, depths=depth, seed=1, **design).table
    return table.set_index("theta").loc[theta]


@pytest.mark.parametrize(
    ("theta", "design"),
    [
        (1, {"depth": 0.01, "points": 24, "replicates": 1, "sigma": 0.05}),
        (-0.25, {"depth": 0.1, "points": 12, "replicates": 3, "sigma": 0.05, "autocorrelation": 0.7}),
    ],
)
def test_fits_of_simulated_cultures_bear_out_the_plan(theta, design):
    plan = planned("curve", theta, **design)
    fits = ecofit.fit_growth_curve_many(cultures(theta, 50, **design), error="lognormal").table
    lower, upper = fits["theta_lower"], fits["theta_upper"]
    decided = (lower <= theta) & (theta <= upper) & ~((lower <= 0.75 - theta) & (0.75 - theta <= upper))
    # About two and a half standard errors, for 50 curves.
    assert (upper - lower).median() / 2 == pytest.approx(plan["half_width"], rel=0.2)
    assert decided.mean() == pytest.approx(plan["power"], abs=0.14)


@pytest.mark.parametrize("theta", [1, -0.25])
def test_the_plan_of_a_density_experiment_is_that_of_plain_regressions(theta):
    plan = planned("density", theta, depth=0.2, points=6, replicates=3, sigma=0.2, alpha=0.5)
    start, thetas = np.log(np.geomspace(0.2, 2, 6)).repeat(3), np.arange(-395, 1200, 2) / 100
    change = 0.5 * growth(start, theta) + np.random.default_rng(1).normal(0, 0.2, (2000, 18))
    # At each θ the map is a falling line in (N^θ − 1)/θ.
    explained = np.maximum(
        stats.zscore(change, axis=1) @ stats.zscore(growth(start[:, None], thetas)) / 18, 0
    )
    squares = 1 - explained**2
    within = squares <= squares.min(axis=1, keepdims=True) * (1 + stats.f.ppf(0.95, 1, 15) / 15)
    lower, upper = thetas[within.argmax(axis=1)], thetas[::-1][within[:, ::-1].argmax(axis=1)]
    assert np.median([lower, upper], axis=1) == pytest.approx(
        [plan["theta_lower"], plan["theta_upper"]], abs=0.07
    )
    true, rival = (within[:, np.abs(thetas - value).argmin()] for value in (theta, 0.75 - theta))
    assert np.mean(true & ~rival) == pytest.approx(plan["power"], abs=0.03)


def test_a_flow_with_the_median_scatter_gets_the_interval_planned():
    plan = planned("density", 1, depth=0.03, points=6, replicates=2, sigma=0.05, alpha=0.7, model=FLOW)
    start = np.log(np.geomspace(0.03, 2, 6)).repeat(2)
    end = integrate.odeint(lambda state, _: growth(state, 1), start, [0, 0.7])[1]
    end += np.resize([1, -1], 12) * 0.05 * np.sqrt(stats.chi2.median(9) / 12)
    fit = ecofit.fit_density_response(np.exp(start), np.exp(end), model=FLOW, same_units=False)
    limits = fit.params.loc["theta", ["lower", "upper"]].tolist()
    assert limits == pytest.approx([plan["theta_lower"], plan["theta_upper"]], abs=0.01)


def test_each_burden_widens_a_curves_interval():
    design = {"depth": 0.01, "points": 16, "replicates": 2, "sigma": 0.03, "lag": False, "draws": 50}
    plain = planned("curve", 1, **design)["half_width"]
    for burden in ({"lag": True}, {"blank": 0.05}, {"sigma_additive": 0.01}, {"highest": 0.5}):
        assert planned("curve", 1, **design | burden)["half_width"] > 1.2 * plain


@settings(max_examples=5)
@given(sigma=st.floats(0.01, 1), alpha=st.floats(0.05, 3), depth=st.floats(0.001, 0.5))
def test_the_design_needed_is_the_smallest_that_is_enough(sigma, alpha, depth):
    power = ecofit.growth_power(
        design="density", sigma=sigma, alpha=alpha, depths=depth, points=5, precision=0.5
    )
    table = power.table.set_index(["replicates", "theta"])
    assert table.eval("theta_lower < theta < theta_upper").all()
    assert (table["half_width"].unstack().clip(upper=99).diff().dropna() <= 0).all(axis=None)
    enough = table.eval("half_width <= 0.5 and power >= 0.8").unstack().all(axis=1)
    assert power.needed["replicates"].dropna().tolist() == enough.index[enough][:1].tolist()
    assert power.verdict.startswith("The smallest" if enough.any() else "No design")


def test_a_hopeless_design_is_saved_and_reported(tmp_path):
    design = {"depths": 0.5, "points": 8, "replicates": 1, "draws": 50, "between": {"theta": (0, 1)}}
    power = ecofit.load_result(
        ecofit.growth_power(design="curve", sigma=0.5, **design).save(tmp_path / "a.json")
    )
    assert "−∞ to ∞ if θ = 0" in power.report(tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "curves"}, "Did you mean 'curve'"),
        ({"design": "census", "alpha": 1, "replicates": 3}, "replicates does not apply to the census"),
        ({"alpha": 1}, "alpha does not apply to the curve"),
        ({"sigma": None}, "Give sigma"),
        ({"depths": [1]}, "depths must be"),
        ({"points": []}, "at least one value of points"),
        ({"lag": 3}, "True or False"),
        ({"model": "hassell"}, "θ-logistic flow"),
        ({"between": {"K": (1, 2)}}, "two values of theta"),
        ({"points": range(8, 500)}, "Try fewer"),
        ({"design": "density"}, "Give alpha"),
        ({"design": "density", "alpha": 1, "highest": 1000}, "Narrow the range"),
        ({"design": "density", "alpha": 1, "model": "hassell"}, "with nothing added"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.growth_power(**{"design": "curve", "sigma": 0.1} | options)
