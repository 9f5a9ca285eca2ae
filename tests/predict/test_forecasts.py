"""Closed forms against values worked out separately, and simulated communities against both."""

import math

import numpy as np
import pytest

from ecofit import InputError
from ecofit.fit.sad.competition_shift import log_shift
from ecofit.predict import GroupParameters, ecosystems, forecast, group_parameters
from ecofit.theory import Community, Growth, find_equilibrium, random_interactions

SUBLINEAR, LOGISTIC, TRADE_OFF = "sublinear", "logistic", "trade-off-logistic"


def values(pattern, **options):
    return (
        forecast(pattern, **options).table.set_index(["quantity", "model"]).sort_index(kind="stable")["value"]
    )


def one(pattern, group="mammals", **options):
    return values(pattern, group=group, **options)


def test_production_of_the_four_groups():
    found = values("production")
    assert found["coefficient", SUBLINEAR].tolist() == pytest.approx([0.1708, 2.308, 10.44, 154.95], rel=5e-4)
    assert found["coefficient", TRADE_OFF].tolist() == pytest.approx([0.1556, 2.964, 12.61, 183.74], rel=5e-4)
    assert one("production")["exponent"].to_dict() == pytest.approx(
        {SUBLINEAR: 0.75, LOGISTIC: 1, TRADE_OFF: 0.75}
    )


def test_simulated_production():
    found = one("production", simulations=8, seed=1)
    assert found["exponent"].to_dict() == pytest.approx(
        {SUBLINEAR: 0.77, LOGISTIC: 1, TRADE_OFF: 0.75}, abs=0.02
    )
    assert found["coefficient", TRADE_OFF] == pytest.approx(0.408 * 0.37, rel=0.01)


@pytest.mark.parametrize(
    ("sigma_r", "shift", "surviving", "width", "skewness"),
    [
        (0.10, 0.5443, 0.936, 0.97, -1.5),
        (0.16, 0.6352, 0.761, 1.23, -1.1),
        (0.34, 1.5608, 0.372, 1.53, -0.6),
        (0.38, 2.0531, 0.318, 1.57, -0.5),
        (0.54, 7.8055, 0.171, 1.73, -0.3),
    ],
)
def test_closed_abundance_distributions(sigma_r, shift, surviving, width, skewness):
    found = one("abundance-distribution", GroupParameters(r=1, z=0.1, sigma_r=sigma_r))
    assert math.exp(log_shift(4 * sigma_r)) == pytest.approx(shift, abs=1e-4)
    assert found["surviving", TRADE_OFF] == pytest.approx(surviving, abs=1e-3)
    assert found["width", TRADE_OFF] == pytest.approx(width, abs=0.01)
    assert found["skewness", TRADE_OFF] == pytest.approx(skewness, abs=0.06)
    assert [found["width", SUBLINEAR], found["skewness", SUBLINEAR]] == pytest.approx(
        [4 * sigma_r, 0], abs=1e-3
    )


@pytest.mark.parametrize("group", ["mammals", "phytoplankton"])
def test_simulated_abundance_distributions_match_the_closed_forms(group):
    closed, simulated = (
        one("abundance-distribution", group),
        one("abundance-distribution", group, simulations=25, seed=1),
    )
    for quantity, tolerance in {"width": 0.08, "surviving": 0.02}.items():
        assert simulated[quantity].tolist() == pytest.approx(closed[quantity].tolist(), abs=tolerance)
    # A few hundred species understate the skew of a long tail.
    assert simulated["skewness"].tolist() == pytest.approx(closed["skewness"].tolist(), abs=0.1, rel=0.2)


def test_mean_of_a_sublinear_community_with_lognormal_rates():
    rates = np.exp(1 + 0.1 * ecosystems.Lognormal(1).survivors(500))
    community = Community(
        growth=Growth.sublinear(r=rates, z=0, B0=1), interactions=random_interactions(500, mu=0.001, sigma=0)
    )
    biomass = find_equilibrium(community).abundance
    assert [biomass.mean(), np.log(biomass).mean(), np.log(biomass).std()] == pytest.approx(
        [3.93739, 1.29052, 0.4], abs=0.015
    )


def test_growth_rate_and_abundance_have_opposite_signs():
    closed, simulated = one("growth-abundance"), one("growth-abundance", simulations=3, seed=1)
    assert closed["exponent", SUBLINEAR] == pytest.approx(4)
    assert closed["exponent", TRADE_OFF] < -4
    assert simulated.tolist() == pytest.approx(closed.tolist(), rel=0.08)


def test_taylor_along_the_gradient():
    closed, simulated = (
        forecast("taylor", group="mammals"),
        forecast("taylor", group="mammals", simulations=20, seed=1),
    )
    points = closed.points.query("model == 'sublinear'")
    assert (points["y"] / points["x"] ** 2).tolist() == pytest.approx(
        [0.029, 0.080, 0.142, 0.212, 0.284, 0.352], abs=1e-3
    )
    points = simulated.points.query("model == 'sublinear'")
    means = np.median(points["x"].to_numpy().reshape(20, 6), axis=0)
    assert means == pytest.approx([26.0, 8.77, 2.96, 0.940, 0.287, 0.0849], rel=0.05)
    assert closed.table["value"][:4].tolist() == pytest.approx([1.59, 0.165, 2, 1 / 48], abs=0.003)
    assert simulated.table["value"][::2].tolist() == pytest.approx([1.55, 2, 2], abs=0.04)
    assert one("taylor", group_parameters("fish", death_share=0))["exponent", SUBLINEAR] == pytest.approx(2)


@pytest.mark.parametrize(("noise", "sublinear"), [("capacity", 1.5), ("births", 1.75), ("additive", 2.25)])
def test_taylor_over_time(noise, sublinear):
    closed, simulated = (
        one("temporal-taylor", noise=noise, simulations=runs, seed=1)["exponent"] for runs in (0, 3)
    )
    assert [closed[SUBLINEAR], closed[LOGISTIC]] == pytest.approx([sublinear, 2], abs=0.03)
    assert simulated.tolist() == pytest.approx(closed.tolist(), abs=0.06)


@pytest.mark.parametrize("pattern", ["size-density", "size-spectrum"])
def test_every_contender_gives_minus_one_for_size(pattern):
    assert values(pattern)["exponent"].tolist() == pytest.approx([-1] * 3)
    assert values(pattern, simulations=1, seed=1)["exponent"].tolist() == pytest.approx([-1] * 3, abs=0.02)


def test_measured_deaths_move_the_ceiling():
    groups = [
        group_parameters(name, death_share=None)
        for name in ("mammals", "fish", "invertebrates", "phytoplankton")
    ]
    found = values("size-density", group=groups, model=SUBLINEAR)
    assert found["highest_biomass"].tolist() == pytest.approx([1.02, 7270, 146, 73], rel=5e-3)
    assert found["exponent"].item() == pytest.approx(-1.03, abs=0.04)
    assert values("size-density")["coefficient"].to_dict() == pytest.approx(
        {SUBLINEAR: 1, LOGISTIC: 0.5, TRADE_OFF: 0.5}
    )


def test_each_forecast_lists_its_assumptions():
    made = forecast("production", group="fish")
    assert dict(made.table[["model", "assumptions"]].to_numpy()) == {
        SUBLINEAR: "S1 S4",
        LOGISTIC: "L1 L2",
        TRADE_OFF: "L1 L2 L3",
    }
    assert list(made.assumptions) == ["S1", "S4", "L1", "L2", "L3"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: forecast("tailor"), "Did you mean 'taylor'"),
        (lambda: forecast("taylor", group="birds"), "Unknown group"),
        (lambda: forecast("taylor", group=["fish", "fish"]), "same name"),
        (lambda: forecast("taylor", across="species"), "applies only"),
        (lambda: forecast("size-density", group=group_parameters("fish", death_share=0)), "no ceiling"),
        (lambda: group_parameters("fish", sigma=1), "Did you mean 'sigma_r'"),
        (lambda: GroupParameters(r=1, z=2, sigma_r=0.2), "z must be"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
