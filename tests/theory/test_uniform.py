import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit.theory import (
    Growth,
    cavity_solution,
    find_equilibrium,
    gaussian_approximation,
    random_community,
    uniform_equilibrium,
)


@pytest.mark.parametrize(
    ("growth", "S", "mu", "expected"),
    [
        (Growth.sublinear(), 5, 0.25, (1, 0, -1.25)),
        (Growth.sublinear(), 11, 0.1, (1, -0.15, -1.25)),
        (Growth.sublinear(z=0.9), 2, 0.1, (1, -0.15, -0.35)),
        (Growth.logistic(K=20), 11, 0.01, (20 / 3, -4 / 15, -1)),
    ],
)
def test_worked_cases_by_formula_and_by_eigenvalues(growth, S, mu, expected):
    uniform = uniform_equilibrium(growth, S=S, mu=mu)
    assert (uniform.abundance, uniform.lambda_bulk, uniform.lambda_total) == pytest.approx(
        expected, abs=1e-12
    )
    found = find_equilibrium(random_community(growth, S=S, mu=mu), method="newton")
    assert found.eigenvalues == pytest.approx([expected[1]] * (S - 1) + [expected[2]], abs=1e-12)
    assert uniform.stable == found.stable == (expected[1] < 0)


@given(
    alpha=st.floats(0.3, 1.1),
    beta=st.floats(0.7, 1.5),
    gamma=st.floats(0.7, 1.5),
    d=st.floats(0, 2),
    S=st.integers(2, 30),
)
def test_general_exponents_match_their_closed_form_and_the_eigenvalues(alpha, beta, gamma, d, S):
    growth = Growth.general(alpha=alpha, beta=beta, gamma=gamma, r=1.5, d=d)
    load = d + (S - 1) * 0.2
    x = (1.5 / load) ** (1 / (beta + gamma - alpha))
    bulk = -(x ** (beta + gamma - 1)) * ((beta - alpha) * load + gamma * (d - 0.2))
    uniform = uniform_equilibrium(growth, S=S, mu=0.2)
    assert (uniform.abundance, uniform.lambda_bulk) == pytest.approx((x, bulk), rel=1e-9, abs=1e-9)
    spectrum = np.sort(np.linalg.eigvals(random_community(growth, S=S, mu=0.2).jacobian(x)).real)
    assert spectrum == pytest.approx(sorted([bulk] * (S - 1) + [uniform.lambda_total]), rel=1e-9, abs=2e-9)


@pytest.mark.parametrize(("k", "fewest"), [(0.5, 4), (0.75, 6), (0.9, 12)])
def test_sublinear_stability_needs_enough_species(k, fewest):
    verdicts = [uniform_equilibrium(Growth.sublinear(k=k), S=S, mu=0.3).stable for S in (fewest - 1, fewest)]
    assert verdicts == [False, True]


@pytest.mark.parametrize(("s", "shortfall"), [(0.0316228, 0.02), (0.06, 0.07)])
def test_the_gaussian_cv_falls_short_of_the_cavitys(s, shortfall):
    setting = {"S": 10**6, "mu": 1e-6, "sigma": s / 1000}
    gaussian = gaussian_approximation(Growth.sublinear(), **setting)
    assert pytest.approx(16 * s**2, rel=1e-4) == gaussian.Q
    assert 1 - gaussian.cv / cavity_solution(Growth.sublinear(), **setting).cv == pytest.approx(
        shortfall, abs=0.025
    )


def test_the_gaussian_cv_does_not_depend_on_the_birth_rate():
    setting = {"S": 1000, "mu": 1e-3, "sigma": 1e-3}
    assert gaussian_approximation(Growth.sublinear(r=3), **setting).cv == pytest.approx(0.13, abs=0.003)


def test_the_gaussian_cv_matches_simulated_logistic_communities():
    setting = {"S": 300, "mu": 1 / 300, "sigma": 0.2 / 300**0.5}
    draws = [
        find_equilibrium(random_community(Growth.logistic(), seed=i, **setting)).abundance for i in range(20)
    ]
    expected = gaussian_approximation(Growth.logistic(), **setting)
    assert np.std(draws) / np.mean(draws) == pytest.approx(expected.cv, rel=0.03)  # three standard errors
