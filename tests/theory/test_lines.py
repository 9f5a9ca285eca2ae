import numpy as np
import pytest
from scipy.optimize import fsolve

from ecofit import ConvergenceError
from ecofit.theory import (
    Growth,
    cavity_solution,
    extinction_line,
    find_equilibrium,
    may_bound,
    predict_spectrum,
    random_community,
    stability_line,
    surviving_share,
    sweep_stability,
)

SUBLINEAR, LOGISTIC = Growth.sublinear(), Growth.logistic()


@pytest.mark.parametrize(("cutoff", "slope"), [(10, 0.1275), (30, 0.1144), (100, 0.1115), (1000, 0.1105)])
def test_the_sublinear_line_is_straight_with_the_known_slope(cutoff, slope):
    # The reference's cutoffs were only roughly these multiples of the mean, which matters most at 10.
    for load in (0.1, 3):
        sigma = stability_line(SUBLINEAR, S=100, mu=load / 100, cutoff=cutoff)
        assert 10 * sigma / load == pytest.approx(slope, rel=0.012 if cutoff == 10 else 0.003)


def test_the_cavity_solution_ends_at_the_line():
    setting = {"growth": Growth.sublinear(z=0.2), "S": 100, "mu": 0.01}
    sigma = stability_line(**setting)
    assert cavity_solution(sigma=0.999 * sigma, **setting).index < 1
    with pytest.raises(ConvergenceError, match="where the stable solution ends"):
        cavity_solution(sigma=1.001 * sigma, **setting)


@pytest.mark.parametrize(("load", "spread"), [(5, 1.09), (10, 1.44), (20, 2.13)])
def test_the_symmetric_boundary_rises_with_competition(load, spread):
    sigma = stability_line(Growth.sublinear(d=1), S=400, mu=load / 400, symmetric=True)
    assert 20 * sigma == pytest.approx(spread, abs=0.006)


def test_the_logistic_lines():
    assert may_bound(Growth.logistic(K=20), S=100, mu=0.01) == pytest.approx(0.004)
    assert may_bound(LOGISTIC, S=100, mu=2) == 0
    assert stability_line(LOGISTIC, S=128, mu=0.2) == pytest.approx(0.1)
    assert stability_line(LOGISTIC, S=100, mu=0, symmetric=True) == pytest.approx(0.1 / 2**0.5)
    assert surviving_share(LOGISTIC, S=128, mu=0.2, sigma=0.1) == pytest.approx(0.5)
    cautious = extinction_line(LOGISTIC, S=100, mu=0.2, form="cautious")
    assert 10 * cautious == pytest.approx((1 + 2 * np.log(100)) ** -0.5)


@pytest.mark.parametrize(("form", "spread"), [("cautious", 0.0171), ("sharp", 0.0327)])
def test_the_sublinear_extinction_lines(form, spread):
    assert 10 * extinction_line(SUBLINEAR, S=100, mu=0.004, floor=1, form=form) == pytest.approx(
        spread, abs=5e-5
    )


def test_half_of_logistic_communities_lose_a_species_near_the_sharp_line():
    sigma = extinction_line(LOGISTIC, S=100, mu=0.2)
    below, above = sweep_stability(LOGISTIC, S=100, mu=0.2, sigma=[0.93 * sigma, 1.07 * sigma], seed=1)[
        "stable"
    ]
    assert below > 0.5 > above


def test_the_surviving_share_matches_simulation():
    table = sweep_stability(LOGISTIC, S=[10, 30, 70], mu=0.2, sigma=0.1, draws=40, seed=1)
    expected = [surviving_share(LOGISTIC, S=S, mu=0.2, sigma=0.1) for S in table["S"]]
    assert table["surviving"].tolist() == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("growth", [SUBLINEAR, Growth.logistic(K=20)])
def test_the_predicted_region_holds_the_spectrum(growth):
    found = find_equilibrium(random_community(growth, S=100, mu=0.005, sigma=0.0005, seed=1))
    region = predict_spectrum(found)
    assert region.stable
    assert region.contains(found.eigenvalues[:-1]).mean() > 0.9
    assert not region.contains(found.eigenvalues[-1])
    assert region.edge == pytest.approx(found.lambda_max, rel=0.1)
    assert region.outline().real.max() == pytest.approx(region.edge)


def test_with_equal_abundances_the_region_is_mays_disc():
    found = find_equilibrium(random_community(LOGISTIC, S=25, mu=0.125))
    region = predict_spectrum(found, sigma=0.2)
    assert np.abs(region.outline() + 0.25 * 0.875) == pytest.approx(0.25 * 0.2 * 5)
    assert (region.index, region.stable) == (pytest.approx(0.875**-2), False)


@pytest.mark.parametrize("load", [1, 2])
def test_the_symmetric_boundary_is_where_a_second_solver_finds_the_index_at_one(load):
    # The reference calculation stops short here, at σ√S of 0.77 and 0.86, where a stable solution still exists.
    eta = np.linspace(-5, 5, 401)
    weights = np.exp(-(eta**2) / 2) / np.exp(-(eta**2) / 2).sum()

    def averages(guess, spread):
        m, q, chi = guess
        c, field = 1 - spread**2 * chi, load * m + spread * np.sqrt(q) * eta
        log_b = np.linspace(6, -15, 20001)
        b = np.exp(np.interp(field, np.exp(-log_b / 4) - c * np.exp(log_b), log_b))
        g = 1 / (c + b**-1.25 / 4)
        return np.array([b, b**2, g, (spread * g) ** 2]) @ weights

    limit = 20 * stability_line(Growth.sublinear(d=1), S=400, mu=load / 400, symmetric=True)
    moments = [0.5, 0.3, 0.6]
    for spread in limit * np.array([0.6, 0.8, 0.9, 0.95, 0.98, 1]):
        moments = fsolve(lambda x, s=spread: averages(x, s)[:3] - x, moments)
    assert averages(moments, limit) == pytest.approx([*moments, 1], rel=2e-3)
