import numpy as np
import pytest

from ecofit.theory import Growth, cavity_solution, find_equilibrium, random_community, replica_solution

S = 1000


def solve(spread, growth=None, **options):
    return cavity_solution(growth or Growth.sublinear(), S=S, mu=1 / S, sigma=spread / S**0.5, **options)


@pytest.mark.parametrize(
    ("spread", "mean", "cv"), [(0.0316228, 1.00205, 0.12903), (0.0632456, 1.00886, 0.27635)]
)
def test_moments_match_an_independent_calculation(spread, mean, cv):
    solution = solve(spread)
    assert (solution.mean, solution.cv) == pytest.approx((mean, cv), abs=1e-5)


def test_the_cutoff_hardly_matters_well_inside_the_stable_region():
    assert solve(0.063, cutoff=10).mean == pytest.approx(solve(0.063, cutoff=1e4).mean, abs=1e-9)


@pytest.mark.parametrize("floor", [None, 0.8])
def test_the_density_has_the_stated_moments_and_integrates_to_the_cdf(floor):
    solution, b = solve(0.06, floor=floor), np.linspace(floor or 0.01, 12, 20001)
    density = solution.pdf(b)
    moments = [np.trapezoid(density * b**power, b) for power in range(3)]
    assert moments == pytest.approx([1, solution.mean, solution.mean_square], rel=1e-5)
    assert solution.cdf(b[1500])[0] == pytest.approx(np.trapezoid(density[:1501], b[:1501]), rel=1e-5)
    assert solution.flags == (("truncated",) if floor else ())


@pytest.mark.parametrize(
    ("growth", "distribution"),
    [
        (Growth.sublinear(), "normal"),
        (Growth.sublinear(), "gamma"),
        (Growth.sublinear(r=3, z=0.4), "normal"),
        (Growth.sublinear(r=np.random.default_rng(1).lognormal(0, 0.05, S)), "normal"),
    ],
)
def test_it_describes_a_simulated_community(growth, distribution):
    setting = {"S": S, "mu": 1 / S, "sigma": 1 / S, "distribution": distribution}
    draws = [find_equilibrium(random_community(growth, seed=seed, **setting)).abundance for seed in range(2)]
    abundance, solution = np.sort(np.ravel(draws)), solve(S**-0.5, growth)
    # Three standard errors of two draws, and the 1% critical value of the Kolmogorov–Smirnov distance.
    assert abundance.mean() == pytest.approx(solution.mean, rel=0.003)
    assert abundance.std() / abundance.mean() == pytest.approx(solution.cv, rel=0.05)
    assert np.abs(solution.cdf(abundance) - np.linspace(0, 1, abundance.size)).max() < 0.037


def test_the_replica_solution_matches_an_independent_calculation_and_simulation():
    growth, setting = Growth.sublinear(d=1), {"S": 400, "mu": 5 / 400, "sigma": 0.5 / 20}
    solution = replica_solution(growth, **setting)
    moments = solution.mean, solution.mean_square, solution.response
    assert moments == pytest.approx((0.2433, 0.06194, 0.4188), rel=2e-4)
    community = random_community(growth, symmetric=True, seed=1, **setting)
    b = find_equilibrium(community).abundance
    response = np.linalg.inv(-community.jacobian(b) / b[:, None]).diagonal().mean()
    assert (b.mean(), (b**2).mean(), response) == pytest.approx(moments, rel=0.03)
