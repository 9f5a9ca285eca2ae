"""The likelihood in continuous time, against closed forms, simulation and a plain solution of the diffusion."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from ecofit.fit.growth.engines.pooling import diffusion, filters, grid, simd
from ecofit.fit.growth.engines.pooling.one_scale import log_likelihoods
from ecofit.fit.growth.engines.pooling.trends import trend_cells, trend_log_likelihoods
from tests.fit.growth.pooling.test_likelihoods import RUNG, SCALE, UNPUSHED, VALUES, flat_level_loglik

GAPS = np.array([0, 1, 0.5, 1, 2 ** (1 / 3), 3, 1, 16, 1])
SPACING = 0.03
RATES = np.repeat(grid.FLOW_ALPHAS, grid.THETAS.size)


def lane(theta, rank):
    return rank * grid.THETAS.size + list(grid.THETAS).index(theta)


@numba.njit
def fill(found, flows, source, targets):
    for at in range(0, found.size, simd.WIDTH):
        row, first = divmod(at, RATES.size)
        simd.store(found, at, diffusion.log_density(flows, 0, source, targets[row], first))


def log_density(source, targets, interval, scale):
    found = np.empty((len(targets), RATES.size), dtype=np.float32)
    fill(found, diffusion.moves_over(interval, scale, 1.0)[None], float(source), targets)
    return found.astype(float)


@given(st.floats(-10, 10), st.sampled_from([0.125, 0.7, 1.0, 6.0]))
def test_without_a_bend_the_density_is_ornstein_and_uhlenbecks(source, interval):
    mean = source * np.exp(-RATES * interval)
    sd = np.sqrt(np.expm1(-2 * RATES * interval) / np.expm1(-2 * RATES))
    targets = source * np.linspace(0, 1, 9) + 0.5
    expected = stats.norm.logpdf(targets[:, None], mean, sd)
    # Only θ times the noise scale matters. The tables are in single precision, and interpolated.
    found = log_density(source, targets, interval, 1e-7)
    assert found[expected > -8] == pytest.approx(expected[expected > -8], abs=0.01)


@pytest.mark.parametrize(("theta", "rank"), [(1.0, 4), (-0.62, 3), (0.19, 6), (-1.6, 5)])
def test_a_long_interval_ends_in_the_gamma_law(theta, rank):
    own, states = lane(theta, rank), np.linspace(-3, 3, 25)
    shape = -np.expm1(-2 * RATES[own]) / (0.5 * theta) ** 2
    expected = stats.loggamma.logpdf(0.5 * theta * states + np.log(shape), shape) + np.log(abs(0.5 * theta))
    assert np.exp(log_density(2, states, 32.0, 0.5)[:, own]) == pytest.approx(np.exp(expected), abs=0.003)
    assert np.ptp(diffusion.log_stationary(states, 0.5, 1.0)[:, own] - expected) < 1e-9


@pytest.mark.parametrize(
    ("theta", "rank", "source", "interval"), [(1.0, 4, 2, 1.0), (-1.0, 1, -3, 3.0), (1.6, 3, -2, 0.5)]
)
def test_the_density_matches_a_fine_simulation(theta, rank, source, interval):
    own, rng, step = lane(theta, rank), np.random.default_rng(1), interval / 300
    rate, x = RATES[own], np.full(20_000, 0.6 * source)
    sd = 0.6 * np.sqrt(2 * rate * step / -np.expm1(-2 * rate))
    for _ in range(300):
        x += rng.normal(-rate * np.expm1(theta * x) / theta * step, sd)
    states = np.arange(-15, 15, 0.05)
    below = np.exp(log_density(source, states, interval, 0.6)[:, own]).cumsum() * 0.05
    assert stats.kstest(x / 0.6, lambda at: np.interp(at, states + 0.025, below)).statistic < 0.012


def plain_walk(theta, rate, share=0.0):
    """A walk between neighbouring states, whose matrix exponential gives the moves."""
    settled, states = (
        SCALE**2 * (1 - share) / -np.expm1(-2 * rate),
        np.arange(-5, 2.2, SPACING) * np.sign(theta),
    )
    energy = (np.expm1(theta * states) - theta * states) / (theta**2 * settled)
    half = np.diff(energy).clip(-20, 20) / 2
    jumps = (np.diag(np.exp(-half), -1) + np.diag(np.exp(half), 1)) * rate * settled / SPACING**2
    return states, energy, jumps - np.diag(jumps.sum(axis=0))


@pytest.mark.parametrize(("theta", "rank", "source"), [(2.5, 4, 170), (-2.5, 3, 140)])
def test_a_steep_flows_density_matches_the_solved_diffusion(theta, rank, source):
    own = lane(theta, rank)
    states, _, generator = plain_walk(theta, RATES[own])
    found = np.exp(log_density(states[source] / SCALE, states / SCALE, 1.0, SCALE)[:, own]) * SPACING / SCALE
    assert np.abs(np.cumsum(found - linalg.expm(generator)[:, source])).max() < 0.005


def plain_likelihood(theta, rate, share):
    states, energy, generator = plain_walk(theta, rate, share)
    moves = {gap: linalg.expm(gap * generator) for gap in set(GAPS)}
    start = 0.95 * np.exp(-energy) / np.exp(-energy).sum()
    start += 0.05 * SPACING * stats.norm.pdf(states, 0, 16 * SCALE)
    # Each column has the first count at one state, which integrates over ln K.
    belief = start[:, None]
    for value, gap in zip(VALUES - VALUES[0], GAPS, strict=True):
        misses = states[:, None] - states - value
        seen = (
            stats.norm.pdf(misses, 0, SCALE * np.sqrt(share))
            if share
            else (1 - abs(misses) / SPACING).clip(0) / SPACING
        )
        belief = moves[gap] @ belief * seen
    return np.log(belief.sum() * SPACING)


@pytest.mark.parametrize("share", [0.0, *grid.COUNTING_SHARES[:-1]])
def test_the_filters_match_a_plain_integral_at_uneven_times(share):
    lanes = [lane(1.0, 4), lane(-0.62, 3), lane(1.6, 5), lane(-1.0, 6)]
    expected = [plain_likelihood(grid.LANE_THETA[own], RATES[own], share) for own in lanes]
    found = log_likelihoods(VALUES, GAPS, np.array([0, VALUES.size]), UNPUSHED, RUNG, (share,), shortest=0.5)
    assert found[0, 0, lanes] == pytest.approx(expected, abs=0.05)


def test_the_sum_over_k_reaches_a_steep_flows_peak_at_the_highest_counts(monkeypatch):
    """Such lanes have next to no likelihood at the mean count, where that of the others is already falling."""
    values = np.array(
        [1.4, 1, 1.7, 1, 0.3, 1.9, 0.5, 0, -0.5, -1.2, -1.8, -0.6, -0.1, -1.9, -2.3, -0.7, 0.8, 1.8, 1.3]
    )
    given = (values - values.mean(), np.sign(np.arange(values.size)), np.array([0, values.size]))
    options = (np.empty((values.size, 0)), -1, (0.28,))
    usual = log_likelihoods(*given, *options, shortest=1.0)
    monkeypatch.setattr(filters, "_NEGLIGIBLE", 1e-300)
    assert usual == pytest.approx(log_likelihoods(*given, *options, shortest=1.0), abs=0.01)


@pytest.mark.parametrize("shares", [grid.NO_COUNTING_ERROR, grid.COUNTING_SHARES])
def test_trends_bridge_any_interval(shares):
    cells, time = trend_cells(shares), np.cumsum(GAPS)
    found = trend_log_likelihoods(VALUES, GAPS, UNPUSHED, np.array([SCALE]), cells, True)[0]
    for value, (share, alpha, slope) in zip(found, cells, strict=True):
        process = (1 - share) / (alpha * (2 - alpha)) * (1 - alpha) ** np.abs(time[:, None] - time)
        covariance = process + share * np.eye(time.size) + slope**2 * np.outer(time, time)
        assert value == pytest.approx(flat_level_loglik(VALUES, SCALE**2 * covariance))


@given(st.floats(0.02, 128))
def test_an_interval_is_rounded_by_little(gap):
    assert diffusion.rounded(np.array([gap, 7.0])) == pytest.approx([gap, 7.0], rel=0.123)
