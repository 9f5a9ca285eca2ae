"""The integral over σ, which depends on the data only through n and the sum of squares."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.special import logsumexp

from ecofit.fit.growth.engines.posterior.marginals import Marginal, from_density
from ecofit.fit.growth.engines.posterior.quadrature_kernel import TABLE_SIZE, TABLE_START, TABLE_STEP
from ecofit.load.census.records import Floats

_TABLE_SCALES = TABLE_START + TABLE_STEP * np.arange(TABLE_SIZE, dtype=float)


def sigma_nodes(
    log_scale: Floats, n: int, prior: tuple[float, float], steps: Floats
) -> tuple[Floats, Floats]:
    """Nodes in ln σ, a row for each ln √(RSS/n), with the log of prior × likelihood × dlnσ/dstep × (RSS/n)^(n/2).

    ``steps`` count widths from the peak, and are stretched further out, where short series have a long tail.
    """
    mean, sd = prior
    # The log density is concave in δ = ln σ − ln √(RSS/n), and Newton's steps from the left never overshoot.
    delta = np.maximum(
        np.minimum(mean - log_scale, 0), -0.5 * np.log1p(np.abs(log_scale - mean) / (n * sd**2))
    )
    for _ in range(40):
        pull = n * np.exp(-2 * delta)
        curvature = 2 * pull + sd**-2
        move = (pull - n - (log_scale + delta - mean) / sd**2) / curvature
        delta = delta + move
        if np.abs(move).max() < 1e-4:
            break
    width = curvature[:, None] ** -0.5
    deltas = delta[:, None] + 4 * width * np.sinh(steps / 4)
    log_sigma = log_scale[:, None] + deltas
    log_likelihood = -n * (deltas + np.exp(-2 * deltas) / 2 + math.log(2 * math.pi) / 2)
    log_prior = -0.5 * ((log_sigma - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))
    return log_sigma, log_likelihood + log_prior + np.log(width * np.cosh(steps / 4))


@functools.lru_cache(maxsize=512)
def noise_table(n: int, prior: tuple[float, float]) -> Floats:
    """The log-likelihood with σ integrated out, plus n·ln √(RSS/n), which leaves a curve gentle enough to tabulate."""
    steps, step = np.linspace(-6, 9, 26, retstep=True)
    return np.asarray(logsumexp(sigma_nodes(_TABLE_SCALES, n, prior, steps)[1], axis=1) + math.log(step))


def interpolated(log_scale: Floats, n: int, prior: tuple[float, float]) -> Floats:
    return np.interp(log_scale, _TABLE_SCALES, noise_table(n, prior))


def sigma_marginal(log_scale: Floats, weight: Floats, n: int, prior: tuple[float, float]) -> Marginal:
    """The posterior of ln σ, from weighted nodes in ln √(RSS/n)."""
    # Nodes that are close, on the scale of σ's own uncertainty, are merged.
    group = ((log_scale - log_scale.min()) * (6 * math.sqrt(2 * n))).astype(np.intp)
    masses, sums = np.bincount(group, weight), np.bincount(group, weight * log_scale)
    held = masses > 1e-6 * masses.max()
    scales = sums[held] / masses[held]
    reach = sigma_nodes(scales[[0, -1]], n, prior, np.array([-4.0, 7.0]))[0]
    log_sigma = np.linspace(reach.min(), reach.max(), 250)
    deltas = log_sigma - scales[:, None]
    log_density = -n * (deltas + np.exp(-2 * deltas) / 2) - 0.5 * ((log_sigma - prior[0]) / prior[1]) ** 2
    each = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    return from_density(log_sigma, masses[held] / each.sum(axis=1) @ each)


def draw_log_sigma(log_scale: Floats, n: int, prior: tuple[float, float], rng: np.random.Generator) -> Floats:
    """One draw for each ln √(RSS/n): a node chosen by weight from a randomly shifted rule."""
    steps = np.arange(-6, 9, 0.5) + 0.5 * rng.random((log_scale.size, 1))
    log_sigma, log_weight = sigma_nodes(log_scale, n, prior, steps)
    chosen = (log_weight + rng.gumbel(size=log_weight.shape)).argmax(axis=1)
    return log_sigma[np.arange(chosen.size), chosen]
