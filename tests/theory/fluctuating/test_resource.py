"""Reference means are from a separate implementation, with 400 communities at each richness."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecofit
from ecofit import InputError
from ecofit.theory import simulate_resource_competition
from ecofit.theory.fluctuating.resource import Rates, year_end_biomass

# Richness: the mean and SD of total biomass, community stability and species stability; then V and W.
REFERENCE = {
    1: ((215, 70), (4.6, 1.9), (4.59, 1.9), 2620, 0),
    2: ((313, 66), (8.9, 4.6), (4.18, 1.1), 3500, -1660),
    3: ((353, 58), (12.3, 7.2), (3.79, 0.9), 3840, -2440),
    4: ((386, 51), (17.5, 11), (3.65, 0.8), 3910, -2900),
    6: ((416, 33), (24.8, 12), (3.48, 0.7), 3730, -3190),
    8: ((430, 22), (31.9, 15), (3.44, 0.6), 3160, -2810),
    10: ((438, 18), (39.6, 19), (3.46, 0.6), 2730, -2490),
    12: ((444, 11), (44.9, 18), (3.43, 0.6), 2460, -2300),
}


def test_the_means_match_the_reference():
    means = simulate_resource_competition(REFERENCE, seed=1).means
    # For 100 communities against 400, 0.35 SD is three standard errors.
    for n, (*ratios, V, W) in REFERENCE.items():
        row = means.loc[n]
        for name, (mean, sd) in zip(("total", "stability", "species_stability"), ratios, strict=True):
            assert row[name] == pytest.approx(mean, abs=0.35 * sd), (n, name)
        for name, mean in (("summed_variance", V), ("summed_covariance", W)):
            assert row[name] == pytest.approx(mean, abs=0.35 * row[f"{name}_sd"]), (n, name)


@pytest.mark.parametrize(("start", "stability"), [(1, 24), (100, 53)])
def test_the_start_is_not_forgotten(start, stability):
    row = simulate_resource_competition(12, start=start, seed=1).means.loc[12]
    assert row["stability"] == pytest.approx(stability, abs=0.35 * row["stability_sd"])


def test_a_lone_species_at_its_optimum_settles_at_the_closed_form():
    biomass = year_end_biomass(np.zeros(1), np.zeros(300), 10.0, Rates())[:, 0]
    assert Rates().lone_biomass() == pytest.approx(494.44, abs=0.005)
    assert (biomass[99], biomass[-1]) == pytest.approx((494.42, 494.44), abs=0.006)


@pytest.mark.parametrize("rates", [Rates(), Rates(3, 0.4, 2, 500, 2, 0.5, 1.5)], ids=["paper", "stiff"])
def test_the_integration_matches_scipy(rates):
    optima, environment = np.array([21.78, 23.35, 26.0]), np.random.default_rng(1).uniform(20, 30, 12)

    def change(_, state, x):
        growth = rates.r * np.exp(-((x - optima) ** 2) / (2 * rates.width**2))
        gain = growth * state[3] / (state[3] + rates.half_saturation) * state[:3]
        resource = rates.renewal * (rates.supply - state[3]) - rates.quota * gain.sum()
        return [*(gain - rates.loss * state[:3]), resource]

    state = [10, 10, 10, rates.supply]
    for x, ours in zip(environment, year_end_biomass(optima, environment, 10.0, rates), strict=True):
        state = solve_ivp(change, (0, 1), state, "LSODA", args=(x,), rtol=1e-11, atol=1e-11).y[:, -1]
        np.testing.assert_allclose(ours, state[:3], rtol=1e-6)


def test_a_community_is_the_same_in_any_run_and_can_be_looked_at(tmp_path):
    curve = simulate_resource_competition([2, 5], communities=30, seed=7, workers=2, checkpoint=tmp_path)
    row = curve.table.set_index(["richness", "community"]).loc[5, 27]
    alone = simulate_resource_competition(5, communities=28, seed=7, workers=1)
    assert alone.table["stability"].iloc[-1] == row["stability"]
    measured = ecofit.temporal_stability(curve.biomass(5, community=27), bootstrap=0).table.iloc[0]
    assert (measured["n"], measured["species"]) == (50, 5)
    assert measured["synchrony"] == pytest.approx(row["synchrony"])
    with pytest.raises(InputError, match="Choose 2 or 5"):
        curve.biomass(3)
    with pytest.raises(InputError, match="from 0 to 29"):
        curve.biomass(2, community=30)


@pytest.mark.filterwarnings("error")
def test_a_collapse_is_flagged():
    assert simulate_resource_competition(2, loss=5, communities=2, seed=1).flags == ("no_survivors",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"richness": []}, "richness is empty"),
        ({"richness": [2.5]}, "whole number"),
        ({"loss": 0}, "loss must be"),
        ({"years": 2}, "years must be"),
        ({"half_saturation": 1e-6}, "too fast to follow"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        simulate_resource_competition(**options)
