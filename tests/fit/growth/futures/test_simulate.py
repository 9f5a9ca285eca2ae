import numpy as np
import pytest

import ecofit
from ecofit import GrowthModel

# Each law's textbook form: the next abundance, from this one and the one before.
TEXTBOOK = {
    "theta-logistic": ({"theta": 2, "alpha": 0.6}, lambda n, _: n * np.exp(0.3 * (1 - (n / 1000) ** 2))),
    "gompertz": ({"alpha": 0.4}, lambda n, _: n**0.6 * 1000**0.4),
    "exponential": ({"rate": -0.1}, lambda n, _: n * np.exp(-0.1)),
    "beverton-holt": ({"r": np.log(3)}, lambda n, _: 3 * n / (1 + n / 500)),
    "hassell": ({"r": np.log(9), "b": 2}, lambda n, _: 9 * n / (1 + n / 500) ** 2),
    "allee": ({"r": 1, "A": 100}, lambda n, _: n * np.exp((1 - n / 1000) * (n - 100) / 1000)),
    "delayed": ({"theta": 1, "alpha": 0.8}, lambda n, before: n * np.exp(0.8 * (1 - before / 1000))),
    "r - c*sqrt(N)": ({"r": 1, "c": 0.03}, lambda n, _: n * np.exp(1 - 0.03 * n**0.5)),
}


@pytest.mark.parametrize("law", TEXTBOOK)
def test_each_law_follows_its_textbook_form_with_rain_and_a_catch(law):
    parameters, following = TEXTBOOK[law]
    rain, catch, expected = np.sin(np.arange(12)), np.arange(12.0), [300.0, 300.0]
    for wet, taken in zip(rain[:-1], catch, strict=False):
        expected.append(following(expected[-1], expected[-2]) * np.exp(0.2 * wet) - taken)
    table = ecofit.simulate_censuses(
        length=12,
        model=GrowthModel(law, covariates=["rain"], removals="catch"),
        parameters={**parameters, "beta_rain": 0.2},
        covariates={"rain": rain, "catch": catch},
        sigma=0,
        initial=300,
    )
    assert table["abundance"].tolist() == pytest.approx(expected[1:])
    assert table["rain"].tolist() == rain.tolist()


def test_a_formula_settles_to_the_stationary_distribution():
    table = ecofit.simulate_censuses(
        5000, length=1, model="a - b*log(N)", parameters={"a": 6, "b": 0.3}, sigma=0.2, tau=0.1, seed=1
    )
    counts = np.log(table["abundance"])
    assert (counts.mean(), counts.var()) == pytest.approx((20, 0.04 / 0.51 + 0.01), rel=0.05)
    assert counts.mean() == pytest.approx(20, abs=0.015)


def test_a_population_that_is_all_removed_stays_at_zero():
    options = {"model": GrowthModel("immigration", removals="catch"), "length": 4, "seed": 1}
    with pytest.warns(ecofit.errors.DataWarning, match="wiped out 1 of 1"):
        table = ecofit.simulate_censuses(covariates={"catch": [1e6, 0, 0, 0]}, **options)
    assert table["abundance"].tolist()[1:] == [0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "hassell"}, "needs a value for r and b"),
        ({"model": "beverton-holt", "theta": 2}, "no parameter 'theta'"),
        ({"model": "gompertz", "theta": 2}, "fixes theta at 0"),
        ({"model": "exponential", "parameters": {"rate": 0.1}}, "Give initial"),
        ({"model": "allee", "parameters": {"r": 1, "A": 2000}}, "K - A"),
        ({"covariates": {"rain": 1}}, "no values of 'rain'"),
        ({"model": GrowthModel(removals="catch")}, "Give values for catch"),
        (
            {"model": GrowthModel(removals="catch"), "covariates": {"catch": [1, 2]}},
            "each of the 30 censuses",
        ),
    ],
)
def test_simulation_refusals(options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.simulate_censuses(**options)
