"""Reference values are from a separate implementation of Lehman and Tilman's model."""

import numpy as np
import pytest

from ecofit import InputError
from ecofit.theory import simulate_fluctuating_competition as simulate
from ecofit.theory.fluctuating.closed_forms import EqualCompetition, crowding_noise
from ecofit.theory.fluctuating.curve import community_stream
from ecofit.theory.fluctuating.moments import NOISES

# (competition, richness): total, community and species stability, 10⁴·V and 10⁴·(V + W), simulated then closed.
REFERENCE = {
    (0.5, 1): ((0.455, 44.0, 44.0, 1.07, 1.07), (0.455, 43.7, 43.7, 1.08, 1.08)),
    (0.5, 2): ((0.606, 61.8, 31.0, 1.92, 0.97), (0.607, 61.8, 30.9, 1.93, 0.96)),
    (0.5, 4): ((0.728, 87.1, 22.1, 2.72, 0.70), (0.728, 87.4, 21.9, 2.78, 0.69)),
    (0.5, 8): ((0.809, 122, 15.7, 3.38, 0.44), (0.809, 124, 15.5, 3.43, 0.43)),
    (0.5, 12): ((0.840, 150, 12.9, 3.62, 0.31), (0.840, 151, 12.6, 3.70, 0.31)),
    (0.2, 12): ((1.706, 150, 22.7, 4.73, 1.30), (1.707, 151, 22.6, 4.77, 1.27)),
    (0.9, 12): ((0.501, 149, 5.4, 8.2, 0.11), (0.501, 151, 4.4, 11.0, 0.11)),
}


def parts(row):
    V, W = 1e4 * row[["summed_variance", "summed_covariance"]]
    return [*row[["total", "stability", "species_stability"]], V, V + W]


def test_the_closed_forms_in_a_constant_environment():
    equal = EqualCompetition()
    rest = equal.equilibrium(4)
    assert (rest.abundance, rest.lambda_total, rest.lambda_bulk) == pytest.approx((0.2, -1, -0.2))
    assert equal.displacement_left(4, np.float64(2)) == pytest.approx((np.exp(-2), 0.536574), abs=1e-6)
    assert crowding_noise(0.5) == pytest.approx((0.455120 / 0.5, 0.104714), abs=1e-6)


@pytest.mark.parametrize(("competition", "n"), REFERENCE)
def test_equal_competition_matches_the_reference(competition, n):
    simulated, closed = REFERENCE[competition, n]
    curve = simulate(n, competition=competition, seed=1)
    assert parts(curve.means.loc[n]) == pytest.approx(simulated, rel=0.1)
    assert parts(curve.formula.loc[n]) == pytest.approx(closed, rel=0.01, abs=0.005)
    assert ("short_record" in curve.flags) == (competition == 0.9)


@pytest.mark.parametrize("spread", [0, 0.25])
def test_the_steps_are_those_of_the_papers_equation(spread):
    rng = community_stream(5, 3, 0)
    alpha = 0.5 + (rng.uniform(-spread, spread, (3, 3)) if spread else np.zeros((3, 3)))
    np.fill_diagonal(alpha, 1)
    biomass, expected = np.full(3, 0.25), []
    for capacity in rng.uniform(0.25, 0.75, (400, 3)):
        biomass = biomass + 0.01 * biomass * (1 - alpha @ biomass / capacity)
        expected.append(biomass)
    curve = simulate(3, spread=spread, years=4, settle=0, communities=1, seed=5)
    np.testing.assert_allclose(curve.biomass(3), expected[99::100], rtol=1e-10)


def test_the_step_sets_the_strength_of_the_noise():
    found = [simulate(4, steps=steps, communities=2, seed=1).means.loc[4, "stability"] for steps in (25, 400)]
    assert found == pytest.approx([43, 175], rel=0.1)


def test_summed_variances_fall_with_richness_only_in_a_short_record():
    short = simulate([12, 25, 50, 100, 200], communities=2, seed=1)
    assert (1e4 * short.means["summed_variance"]).tolist() == pytest.approx(
        [3.6, 3.8, 3.7, 3.4, 2.7], rel=0.1
    )
    long = simulate(100, years=10_000, communities=1, seed=1)
    assert 1e4 * long.means.loc[100, "summed_variance"] == pytest.approx(4.1, rel=0.1)
    assert short.formula["summed_variance"].is_monotonic_increasing


def test_unequal_competition_matches_the_reference():
    curve = simulate(range(2, 29), spread=0.25, settle=500, years=1000, communities=2, seed=1)
    assert curve.formula is None
    for survivors, expected in {
        (2, 2): (60, 34),
        (4, 4): (78, 21),
        (7, 9): (105, 14.5),
        (11, 13): (123, 11.1),
    }.items():
        band = curve.table[curve.table["survivors"].between(*survivors)]
        assert tuple(band[["stability", "species_stability"]].mean()) == pytest.approx(expected, rel=0.15)


def test_a_species_on_its_way_out_counts_in_the_total():
    curve = simulate(12, spread=0.5, settle=0, years=300, communities=1, seed=1)
    biomass, row = curve.biomass(12), curve.table.iloc[0]
    alive = biomass.loc[:, biomass.iloc[-1] >= 1e-6]
    assert row["survivors"] == alive.shape[1] < 12
    assert row["stability"] == pytest.approx(biomass.sum(axis=1).mean() / biomass.sum(axis=1).std())
    assert row["species_stability"] == pytest.approx((alive.mean() / alive.std()).mean())


@pytest.mark.parametrize("noise", NOISES)
def test_sublinear_growth_matches_its_closed_form_and_alone_the_logistic(noise):
    curve = simulate([1, 6], model="sublinear", noise=noise, communities=4, seed=1)
    names = ["total", "stability", "species_stability"]
    np.testing.assert_allclose(curve.means[names], curve.formula[names], rtol=0.05)
    assert curve.formula.loc[1, names].tolist() == pytest.approx([0.45512, 43.703, 43.703], rel=1e-4)


@pytest.mark.parametrize("model", ["logistic", "sublinear"])
def test_the_unit_of_biomass_does_not_matter(model):
    options = {"model": model, "spread": 0.4, "years": 100, "communities": 1, "seed": 1}
    usual, tiny = (simulate(8, K=K, **options).table[["survivors", "stability"]] for K in (0.5, 1e-9))
    np.testing.assert_allclose(tiny, usual, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sublinar"}, "Did you mean 'sublinear'"),
        ({"competition": 1}, "competition must be"),
        ({"spread": 0.6}, "at most 0.5"),
        ({"r": 100}, "Give steps=400"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
