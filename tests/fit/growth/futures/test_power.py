import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecofit
from ecofit import GrowthModel


def fit_of(length, seed=1, **parameters):
    return ecofit.fit_growth(
        ecofit.simulate_censuses(length=length, seed=seed, **parameters)["abundance"].to_numpy()
    )


def test_power_equals_that_of_fitting_simulated_censuses():
    power = ecofit.growth_power(alpha=0.5, sigma=0.2, transitions=[20], depths=[0.1], draws=2000, seed=1)
    fits = ecofit.fit_growth_many(ecofit.simulate_censuses(2000, length=21, initial=100, seed=2)).table
    direct = (fits["theta_lower"].between(-0.25, 1) & (fits["theta_upper"] >= 1)).mean()
    assert power.table.query("truth == 'logistic'")["power"].item() == pytest.approx(direct, abs=0.05)


def test_longer_studies_and_deeper_perturbations_have_more_power():
    power = ecofit.growth_power(fit_of(200), transitions=[10, 150], depths=[1, 0.02], draws=200, seed=1)
    least = power.table.groupby(["depth", "transitions"])["power"].min()
    assert least[1, 10] < least[1, 150] < least[0.02, 150]
    assert power.needed.set_index("depth")["transitions"].isna().to_dict() == {1: True, 0.02: False}


def test_power_warns_when_counting_error_biases_the_test():
    power = ecofit.growth_power(
        alpha=0.3, sigma=0.1, tau=0.4, transitions=[300], depths=[1], draws=200, seed=1
    )
    assert "biased_test" in power.flags
    with pytest.raises(ecofit.InputError, match="give alpha and sigma"):
        ecofit.growth_power(alpha=0.3)


def test_power_flags_fit_the_setting():
    design = {"sigma": 0.2, "transitions": [10, 50], "draws": 200, "seed": 1}
    assert ecofit.growth_power(alpha=3, depths=[1], **design).flags == ("overcompensation",)
    assert not ecofit.growth_power(alpha=0.5, depths=[1, 0.1], level=0.999, **design).flags
    assert "at 0.1% of K" in ecofit.growth_power(alpha=0.5, depths=[0.001], **design).verdict


def test_a_formula_has_the_power_that_the_compiled_scan_finds():
    design = {"sigma": 0.2, "transitions": [10, 30], "depths": [0.1], "draws": 200, "seed": 1, "workers": 1}
    scanned = ecofit.growth_power(alpha=0.5, **design)
    general = ecofit.growth_power(
        model="a/p*(1 - (N/C)^p)", parameters={"a": 0.5, "C": 300}, between={"p": (1, -0.25)}, **design
    )
    for column in ("power", "false_rejection"):
        assert general.table[column].tolist() == pytest.approx(scanned.table[column].tolist(), abs=0.016)


def test_the_power_to_see_a_decline_is_that_of_a_t_test():
    design = {"sigma": 0.2, "transitions": [20], "depths": [1], "draws": 4000, "seed": 1, "workers": 1}
    table = ecofit.growth_power(model="exponential", between={"rate": (0, -0.1)}, initial=500, **design).table
    cut, shift = stats.t.ppf(0.975, 19), 0.1 / 0.2 * np.sqrt(20)
    # The mean must lie within the interval's half-width of the truth, and beyond it from the rival.
    width = cut * np.sqrt(stats.chi2.ppf(np.arange(0.0005, 1, 0.001), 19) / 19)
    exact = np.maximum(stats.norm.cdf(width) - stats.norm.cdf(np.maximum(-width, width - shift)), 0).mean()
    assert table["power"].tolist() == pytest.approx([exact] * 2, abs=0.025)
    assert table["false_rejection"].tolist() == pytest.approx([0.05] * 2, abs=0.012)


def test_power_with_a_delay_rain_and_a_catch_equals_that_of_plain_regressions():
    rng, rains, decided = np.random.default_rng(2), [-1.0, 0, 2], []
    for _ in range(1500):
        rain, x = rng.choice(rains, 20), [np.log(50)] * 2
        for wet in rain:
            x.append(
                np.log(np.exp(x[-1] + 0.4 * np.log(100) - 0.4 * x[-2] + 0.08 * wet + rng.normal(0, 0.2)) - 5)
            )
        design = np.column_stack([np.ones(20), x[:-2], rain])
        best, (rss,), *_ = np.linalg.lstsq(design, np.log(np.exp(x[2:]) + 5) - x[1:-1], rcond=None)
        width = stats.t.ppf(0.975, 17) * np.sqrt(rss / 17 * np.linalg.inv(design.T @ design)[2, 2])
        decided.append(abs(best[2] - 0.08) < width < abs(best[2]))
    power = ecofit.growth_power(
        model=GrowthModel("a - b*log(lag(N, 1))", covariates=["rain"], removals="catch"),
        parameters={"a": 0.4 * np.log(100), "b": 0.4, "sigma": 0.2},
        between={"beta_rain": (0.08, 0)},
        covariates={"rain": rains, "catch": 5},
        transitions=[20],
        depths=[0.5],
        draws=1500,
        seed=1,
        workers=1,
    )
    assert power.table["power"][0] == pytest.approx(np.mean(decided), abs=0.05)


def test_a_fit_supplies_the_model_and_its_conditions(tmp_path):
    model = GrowthModel("hassell", covariates=["rain"], removals="catch")
    columns = {"rain": np.random.default_rng(1).normal(800, 100, 60), "catch": 60}
    truth = {"r": 1, "b": 2, "beta_rain": 0.001}
    table = ecofit.simulate_censuses(
        length=60, model=model, parameters=truth, covariates=columns, initial=200, seed=1
    )
    fit = ecofit.fit_growth(table, abundance="abundance", model=model)
    design = {"transitions": [10], "depths": [1, 0.01], "draws": 50, "seed": 1, "workers": 1}
    power = ecofit.growth_power(fit, between={"b": (1, 3)}, **design)
    assert power.parameters == fit.params["estimate"][["r", "K", "beta_rain"]].to_dict()
    assert "wiped_out" in power.flags
    assert power.table.query("depth == 0.01")["power"].tolist() == [0, 0]
    again = ecofit.load_result(power.save(tmp_path / "power.json"))
    pd.testing.assert_frame_equal(again.table, power.table)
    page = again.report(tmp_path / "power.html").read_text("utf-8")
    assert "Power to tell b = 1 from b = 3" in page
    assert "catch stays at 60" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "hassell"}, "two values to tell apart"),
        ({"between": {"theta": (1, 1)}}, "two values to tell apart"),
        ({"model": "hassell", "between": {"b": (1, 2)}}, "needs a value for r"),
        ({"model": "gompertz", "between": {"theta": (1, 2)}}, "free parameter"),
        ({"alpha": 1, "between": {"alpha": (1, 2)}}, "Give it no other"),
        ({"alpha": 1, "between": {"theta": (1, 50)}}, "cannot be 50"),
        ({"model": "exponential", "between": {"rate": (0, 1)}}, "no equilibrium"),
        ({"model": GrowthModel(removals="catch"), "alpha": 1}, "needs a value for K"),
        ({"model": GrowthModel(removals="catch"), "parameters": {"alpha": 1, "K": 9}}, "values that 'catch'"),
    ],
)
def test_power_refusals(options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.growth_power(sigma=0.2, **options)
