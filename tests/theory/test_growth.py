import numpy as np
import pandas as pd
import pytest
from scipy.special import boxcox

import ecofit
from ecofit.theory import Growth, find_equilibrium, random_community, random_interactions, uniform_equilibrium


def test_each_model_has_its_own_formula():
    b = np.array([0.5, 2.0, 30.0])
    assert Growth.logistic(r=2, z=0.5, K=10).per_capita(b) == pytest.approx(1.5 * (1 - b / 10))
    sublinear = Growth.sublinear(r=2, z=0.3, k=0.6, B0=5, d=0.1)
    assert sublinear.per_capita(b) == pytest.approx(2 * (b / 5) ** -0.4 - 0.3 - 0.1 * b)
    general = Growth.general(alpha=0.5, beta=0.8, gamma=0.7, r=2, d=3)
    assert general.per_capita(b) * b == pytest.approx(2 * b**0.5 - 3 * b**1.5)


def test_joined_species_keep_their_own_growth():
    mixed = Growth.join([Growth.logistic(K=[3, 4]), Growth.sublinear(z=0.5)])
    assert (mixed.model, len(mixed)) == ("mixed", 3)
    assert find_equilibrium(random_community(mixed, S=3, mu=0)).abundance == pytest.approx([3, 4, 16])
    assert "mixed of 3 species" in repr(mixed)


def test_the_callers_arrays_are_neither_kept_nor_changed():
    rates = np.array([1.0, 2.0])
    growth = Growth.sublinear(r=rates)
    rates[0] = 9
    assert growth.birth.tolist() == [1, 2]


@pytest.fixture(scope="module")
def counts():
    rng, log_b = np.random.default_rng(3), [np.log(20.0)]
    for _ in range(80):
        log_b.append(log_b[-1] + 1.2 * ((np.exp(log_b[-1]) / 500) ** -0.25 - 1) + rng.normal(0, 0.05))
    return np.exp(log_b)


@pytest.mark.parametrize("model", ["theta-logistic", "logistic", "gompertz", "sublinear", "immigration"])
def test_a_fit_becomes_a_species_with_the_same_curve_capacity_and_return_rate(counts, model):
    fit = ecofit.fit_growth(counts, model=model)
    theta, alpha, K = fit.params["estimate"][["theta", "alpha", "K"]]
    with pytest.warns(ecofit.errors.EcofitWarning, match='dynamics="continuous"'):
        species, both, b = Growth.from_fit(fit), Growth.from_fit([fit, fit]), np.array([30.0, 400.0, 900.0])
    assert species.per_capita(b) == pytest.approx(-alpha * boxcox(b / K, theta))
    alone = uniform_equilibrium(species, S=1, mu=0)
    assert (alone.abundance, alone.lambda_total) == pytest.approx((K, -alpha))
    pair = find_equilibrium(random_community(both, S=2, mu=0.1 * alpha / K))
    assert pair.outcome == "stable"
    assert (pair.abundance < K).all()


@pytest.mark.filterwarnings("error")
def test_a_continuous_fit_gives_its_flow_in_the_unit_of_its_times():
    hours = np.array([0, 3, 5, 9, 12, 13, 18, 24, 30, 41, 48])
    cells = 500 / (1 + 99 * np.exp(-0.25 * hours)) * np.exp(0.002 * np.sin(7.0 * hours))
    table = pd.DataFrame({"time": hours, "abundance": cells})
    species = Growth.from_fit(ecofit.fit_growth(table, model=ecofit.GrowthModel(dynamics="continuous")))
    assert species.per_capita([10, 250, 500]) == pytest.approx([0.245, 0.125, 0], abs=0.003)


def test_a_fit_without_an_equilibrium_is_no_species(counts):
    with pytest.raises(ecofit.InputError, match="fit has no equilibrium"):
        Growth.from_fit(ecofit.fit_growth(counts, model="exponential"))


@pytest.mark.parametrize("distribution", ["normal", "gamma", "positive-normal"])
@pytest.mark.parametrize("symmetric", [False, True])
def test_ensembles_have_their_moments_and_shape(distribution, symmetric):
    matrix = random_interactions(
        300, mu=0.2, sigma=0.1, distribution=distribution, symmetric=symmetric, seed=1
    )
    entries = matrix[~np.eye(300, dtype=bool)]
    # The moments of a normal that is cut two SDs below its mean.
    expected = (0.20552, 0.09415) if distribution == "positive-normal" else (0.2, 0.1)
    assert (entries.mean(), entries.std()) == pytest.approx(expected, abs=0.0015)
    assert (entries.min() < 0) == (distribution == "normal")
    assert (matrix == matrix.T).all() == symmetric
    assert not matrix.diagonal().any()


def test_a_community_records_the_seed_that_rebuilds_it():
    first = random_community(Growth.sublinear(), S=4, mu=0.1, sigma=0.1)
    assert (random_interactions(4, mu=0.1, sigma=0.1, seed=first.seed) == first.interactions).all()
