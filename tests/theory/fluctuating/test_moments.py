import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit import InputError
from ecofit.theory import Community, Growth, random_community, temporal_moments
from ecofit.theory.fluctuating.closed_forms import EqualCompetition
from ecofit.theory.fluctuating.moments import NOISES


@pytest.mark.parametrize("noise", NOISES)
def test_it_matches_a_simulation_of_the_nonlinear_equations(noise):
    r, matrix = np.array([1.0, 1.5, 2.0]), np.array([[0, 0.3, 0.1], [0.1, 0, 0.2], [0.4, 0.1, 0]])
    community = Community(growth=Growth.sublinear(r=r, z=0.5, k=0.5, d=0.3), interactions=matrix)
    moments = temporal_moments(community, noise=noise, strength=0.02, correlation_time=2, correlation=0.3)

    rng, runs, step = np.random.default_rng(1), 4000, 0.05
    memory = np.exp(-step / 2)
    biomass, xi = np.tile(moments.mean, (runs, 1)), np.zeros((runs, 3))
    for _ in range(500):
        draws = np.sqrt(0.7) * rng.normal(size=(runs, 3)) + np.sqrt(0.3) * rng.normal(size=(runs, 1))
        xi = memory * xi + 0.02 * np.sqrt(1 - memory**2) * draws
        felt = 1 + xi * (noise == "capacity")
        births = r * (1 + xi * (noise == "births")) / np.sqrt(felt * biomass)
        losses = 0.5 + felt * (0.3 * biomass + biomass @ matrix.T)
        biomass *= np.exp(step * (births - losses + xi * (noise == "additive")))
    np.testing.assert_allclose(biomass.mean(axis=0), moments.mean, rtol=0.005)
    # A variance from 4,000 runs has a standard error of 2.2%.
    np.testing.assert_allclose(biomass.var(axis=0), moments.variance, rtol=0.08)
    assert biomass.sum(axis=1).var() == pytest.approx(moments.covariance.sum(), rel=0.08)


@given(
    st.sampled_from(["logistic", "sublinear"]),
    st.sampled_from(list(NOISES)),
    st.integers(1, 15),
    st.floats(0.1, 0.9),
    st.floats(0.01, 20),
    st.floats(0, 1),
)
def test_equal_competition_gives_the_closed_form(model, noise, n, competition, time, correlation):
    equal, environment = (
        EqualCompetition(model, competition),
        {"correlation_time": time, "correlation": correlation},
    )
    strength = 0.01 / equal.birth if noise == "births" else 0.01
    community = random_community(equal.growth, S=n, mu=equal.mu, seed=0)
    found = temporal_moments(community, noise=noise, strength=strength, **environment).measures
    assert found == pytest.approx(equal.small_noise(n, noise, power=1e-4 * time, **environment), rel=1e-6)


def test_a_lost_species_has_no_variance_and_large_noise_is_flagged():
    community = Community(growth=Growth.logistic(), interactions=[[0, 0.1], [2, 0]])
    moments = temporal_moments(community, strength=1)
    assert moments.variance == pytest.approx([0.5, 0])
    assert moments.flags == ("large_fluctuations",)


def test_a_community_without_a_stable_equilibrium_is_refused():
    with pytest.raises(InputError, match="no stable equilibrium"):
        temporal_moments(Community(growth=Growth.logistic(), interactions=[[0, -2], [-2, 0]]))
