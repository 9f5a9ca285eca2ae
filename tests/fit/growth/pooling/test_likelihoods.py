"""The compiled likelihoods against slow, plain calculations of the same integrals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import ecofit
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.filters import capacity_nodes
from ecofit.fit.growth.engines.pooling.one_scale import log_likelihoods
from ecofit.fit.growth.engines.pooling.steps import Series
from ecofit.fit.growth.engines.pooling.trends import trend_cells, trend_log_likelihoods

RUNG = -3
SCALE = np.exp(grid.SCALE_STEP * RUNG)
VALUES = np.array([0.1, 0.5, 0.2, -0.9, -0.3, 0.4, 0.6, -0.1, -0.5])
GAPS = np.array([0, 1, 1, 1, 1, 3, 1, 1, 1])
UNPUSHED = np.empty((VALUES.size, 0))
PUSHES = np.column_stack(
    [np.full(VALUES.size, 0.1), np.random.default_rng(1).normal(0, 0.25, (VALUES.size, 10))]
)
PAIRS = [(1.0, 0.58), (-0.62, 0.22), (0.06, 0.1), (2.5, 0.38), (-1.0, 1.12)]


def lane(theta, alpha):
    return int(np.flatnonzero((theta == grid.LANE_THETA) & (alpha == grid.LANE_ALPHA))[0])


def step(x, theta, alpha):
    return x + alpha / theta * (1 - np.exp(theta * x))


def plain_likelihood(theta, alpha, share, pushes):
    """In units of ln abundance, with even grids for the states and for ln K."""
    sigma, tau, spacing = SCALE * np.sqrt(1 - share), SCALE * np.sqrt(share), 0.04
    states, capacities = np.arange(-8, 8, spacing), np.arange(-6, 6, spacing)
    moves = stats.norm.pdf(states[:, None], step(states, theta, alpha), sigma) * spacing
    settled = stats.norm.pdf(states, 0, sigma)
    for _ in range(300):
        settled = moves @ settled
    start = 0.95 * settled / (settled.sum() * spacing) + 0.05 * stats.norm.pdf(states, 0, 16 * SCALE)
    start = np.interp(states - np.log1p(theta * pushes[0, 0] / alpha) / theta, states, start)
    ratios = VALUES[:, None] - capacities
    if share == 0:
        terms = stats.norm.pdf(ratios[1:] - pushes[1:, 1:2], step(ratios[:-1], theta, alpha), sigma)[
            GAPS[1:] == 1
        ]
        return np.log(np.interp(ratios[0], states, start) @ terms.prod(axis=0) * spacing)
    belief = start[:, None] * spacing
    for ratio, gap, own in zip(ratios, GAPS, pushes, strict=True):
        for push in own[1 : 1 + gap]:
            belief = (
                stats.norm.pdf(states[:, None] - push, step(states, theta, alpha), sigma) * spacing @ belief
            )
        belief = belief * stats.norm.pdf(states[:, None], ratio, tau)
    return np.log(belief.sum() * spacing)


@pytest.mark.parametrize("share", [0.0, *grid.COUNTING_SHARES[:-1]])
@pytest.mark.parametrize("pushes", [UNPUSHED, PUSHES], ids=["plain", "covariates"])
def test_the_filters_match_a_plain_integral(share, pushes):
    expected = [plain_likelihood(*pair, share, pushes if pushes.size else 0 * PUSHES) for pair in PAIRS]
    # The coarse grid of states is built to be right to about 0.5% a census. Pushed moves are interpolated too.
    for fineness, error in ((1.0, 0.05 if pushes.size else 0.04), (2.0, 0.01)):
        found = log_likelihoods(VALUES, GAPS, np.array([0, VALUES.size]), pushes, RUNG, (share,), fineness)
        assert found[0, 0, [lane(*pair) for pair in PAIRS]] == pytest.approx(expected, abs=error)


def flat_level_loglik(values, covariance):
    """With the level flat, the likelihood is that of the differences from the first value."""
    contrast = np.eye(values.size)[1:] - np.eye(values.size)[0]
    return stats.multivariate_normal(cov=contrast @ covariance @ contrast.T).logpdf(contrast @ values)


def test_pure_counting_error_is_a_normal_sample():
    centred = VALUES - VALUES.mean()
    found = log_likelihoods(centred, GAPS, np.array([0, VALUES.size]), UNPUSHED, RUNG, (1.0,))
    assert found == pytest.approx(flat_level_loglik(VALUES, SCALE**2 * np.eye(VALUES.size)), abs=1e-5)


@pytest.mark.parametrize(
    ("shares", "gaps"), [(grid.COUNTING_SHARES, GAPS), (grid.NO_COUNTING_ERROR, np.minimum(GAPS, 1))]
)
@pytest.mark.parametrize("pushes", [UNPUSHED, PUSHES], ids=["plain", "covariates"])
def test_trends_match_a_multivariate_normal(shares, gaps, pushes):
    cells, time = trend_cells(shares), np.cumsum(gaps)
    found = trend_log_likelihoods(VALUES, gaps, pushes, np.array([SCALE]), cells)[0]
    for value, (share, alpha, slope) in zip(found, cells, strict=True):
        process = (1 - share) / (alpha * (2 - alpha)) * (1 - alpha) ** np.abs(time[:, None] - time)
        covariance = process + share * np.eye(time.size) + slope**2 * np.outer(time, time)
        response = np.zeros(VALUES.size)
        if pushes.size:
            felt = np.concatenate(
                [pushes[0, :1] / alpha, *(own[1 : 1 + gap] for own, gap in zip(pushes, gaps, strict=True))]
            )
            response = signal.lfilter([1], [1, alpha - 1], felt)[time]
        assert value == pytest.approx(flat_level_loglik(VALUES - response, SCALE**2 * covariance))


@pytest.mark.parametrize(("theta", "alpha"), [(4.0, 0.03), (-4.0, 0.03), (1.0, 0.82)])
def test_the_start_has_the_long_tail_of_settled_populations(theta, alpha, monkeypatch):
    monkeypatch.setattr(grid, "DISPLACED_START", 0.0)
    states = np.arange(-grid.REACH, grid.REACH, 0.1)
    density = grid.start_density(states, 0.2, 0.8)[:, lane(theta, alpha)] * 0.1
    options = {"theta": theta, "alpha": alpha, "sigma": 0.2 * np.sqrt(0.2), "K": 1}
    counts = ecofit.simulate_censuses(1500, length=1500, seed=1, **options)["abundance"]
    settled = np.log(counts.to_numpy().reshape(1500, -1)[:, 500:]) / 0.2
    assert density.sum() == pytest.approx(1, abs=1e-3)
    assert density @ states == pytest.approx(settled.mean(), rel=0.1)
    assert density @ states**2 == pytest.approx((settled**2).mean(), rel=0.1)


@given(st.integers(6, 200), st.floats(0.5, 20), st.floats(1, 12))
def test_the_nodes_for_k_integrate_narrow_and_wide_peaks(length, edge, width):
    series = Series(np.linspace(-edge, edge, length), None, np.array([0, length]), None)
    nodes, weights, count, _ = (part[0, 1] for part in capacity_nodes(series, 1.0))
    assert 2 * weights[:count] @ stats.norm.pdf(nodes[:count], 0, width) == pytest.approx(1, abs=0.01)
