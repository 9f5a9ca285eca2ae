"""How far a sum of squares may rise within an interval, when errors are not independent.

Estimates stay those of least squares. About the best fit each quantity is a weighted sum of the errors, so its variance
follows from their correlation. That is taken to fade exponentially, at a rate judged by the restricted likelihood,
which allows for the pattern that fitting has taken out of the residuals.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtrit

from ecofit.fit.growth.likelihoods.squares import Squares
from ecofit.load.census.records import Floats

# Correlations over the usual interval, and their prior weights: independence counts for as much as all the rest.
_CORRELATIONS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.985])
_PRIOR = np.array([1, 0.16, 0.16, 0.16, 0.14, 0.11, 0.09, 0.07, 0.05, 0.04, 0.02])
_RARE, _WAVES = 0.01, np.arange(1, 11)


class Allowance(NamedTuple):
    """The first four are (quantity, data set), and the rest one a set.

    The ``rise`` is the errors' effective ``variance`` times F's cutoff for this ``freedom``. It gives a straight-line
    interval this half-``width``.

    ``inflation`` is how many times dependence multiplies the variances. A ``misfit`` is a pattern that the
    ``correlation`` does not explain. Replicates may ``differ`` by more than their noise,
    and parameters be so ``tangled`` that some change in them leaves the fit as it is.
    """

    rise: Floats
    width: Floats
    variance: Floats
    freedom: Floats
    inflation: Floats
    correlation: Floats
    misfit: Any
    differ: Any
    tangled: Any


@np.errstate(all="ignore")
def allowance(
    problem: Squares, slopes: Floats, gradients: Floats, at_bound: Any, level: float, *, dependent: bool
) -> Allowance:
    """``slopes`` of residuals and ``gradients`` of quantities are as from ``descent.slopes``.

    Unless errors are ``dependent``, the cutoff is the F distribution's.
    """
    n, least = problem.scatter.n, problem.scatter.least
    lapse, replicate = (problem.lapse, problem.replicate) if dependent else (None, None)
    residuals, size = slopes[:, 0].T, slopes.shape[1] - 1
    # A parameter at its bound has taken nothing out of the residuals.
    free = ~at_bound.T
    basis, strengths, turns = np.linalg.svd((slopes[:, 1:] * free).transpose(2, 0, 1), full_matrices=False)
    live = np.arange(size) < free.sum(axis=0)[:, None]
    basis, tangled = basis * live[:, None], (live & (strengths < 1e-6 * strengths[:, :1])).any(axis=1)
    # Each quantity's error, as a combination of the errors along the basis.
    loads = np.einsum("spc,qcs->qsp", turns, np.nan_to_num(gradients[:, 1:]) * free) * live
    loads /= np.maximum(strengths, 1e-7 * strengths[:, :1] + 1e-300)
    lengths = np.linalg.norm(loads, axis=2)
    loads = np.where(
        lengths[..., None] > 0, loads / lengths[..., None], live / np.sqrt(live.sum(axis=1))[:, None]
    )
    lengths = np.where(lengths > 0, lengths, 0.1 / np.sqrt((residuals**2).sum(axis=1) + least))
    left, zeros = np.maximum(n - free.sum(axis=0), 1), np.zeros(n.size)
    plain = ((residuals**2).sum(axis=1) + least) / left
    variance, freedom, correlation, rippled, differ = (
        plain + 0 * lengths,
        left + 0 * lengths,
        zeros,
        False,
        zeros > 0,
    )
    kept = np.zeros((1, *residuals.shape))
    if lapse is not None:
        kept = np.where(np.isfinite(lapse), _CORRELATIONS[:, None, None] ** lapse, 0).transpose(0, 2, 1)
    weights, scales, innovations = _weigh(basis, residuals, kept, left, least)
    if lapse is not None:
        each = np.log(
            scales[:, None] * np.einsum("qsp,kspr,qsr->kqs", loads, _covariances(basis, kept), loads)
        )
        mean = (weights[:, None] * each).sum(axis=0)
        doubt = (weights[:, None] * (each - mean) ** 2).sum(axis=0)
        variance, freedom = np.maximum(np.exp(mean), plain), 1 / (1 / left + doubt / 2)
        correlation, innovations = _CORRELATIONS @ weights, np.einsum("ks,ksn->sn", weights, innovations)
        pairs = innovations[:, 1:] * innovations[:, :-1] * np.isfinite(lapse.T[:, 1:])
        remaining = np.clip(np.nan_to_num(pairs.sum(axis=1) / (innovations**2).sum(axis=1)), 0, 0.9)
        rippled = remaining * np.sqrt(n) > 2.5
        variance = variance * np.where(rippled, (1 + remaining) / (1 - remaining), 1)
    # The test of fit: do waves along the curve explain much of what is left?
    count = np.minimum(left // 3, _WAVES.size)
    waves = np.sin(np.pi * problem.progress(residuals.T).T[..., None] * _WAVES) * (
        count[:, None, None] >= _WAVES
    )
    waves = np.concatenate([basis, np.nan_to_num(waves) * problem.scatter.used.T[..., None]], axis=2)
    weights, smaller, _ = _weigh(waves, residuals, kept, left - count, least)
    chance = (
        weights * fdtrc(count, left - count, np.maximum(scales / smaller * left - left + count, 0) / count)
    ).sum(axis=0)
    misfit = rippled | (chance < _RARE) | (correlation > _CORRELATIONS[-2])
    if replicate is not None and replicate.any():
        groups = replicate.max(axis=0)
        member = replicate.T[..., None] == np.arange(groups.max() + 1)
        pulls = np.einsum("qsp,spg->qsg", loads, basis.transpose(0, 2, 1) @ (residuals[..., None] * member))
        among = (pulls**2).sum(axis=2) * (groups + 1) / groups
        # Two replicates leave one degree of freedom, so they must differ beyond doubt.
        differ = (fdtrc(groups, left, among / variance) < np.where(groups > 1, 5, 0.2) * _RARE).any(axis=0)
        wider = differ & (stdtrit(groups, 0.975) ** 2 * among > stdtrit(freedom, 0.975) ** 2 * variance)
        variance, freedom = np.where(wider, among, variance), np.where(wider, groups, freedom)
    rise = stdtrit(freedom, (1 + level) / 2) ** 2 * variance
    inflation = (rise / (stdtrit(left, (1 + level) / 2) ** 2 * plain)).mean(axis=0)
    return Allowance(
        rise, np.sqrt(rise) * lengths, variance, freedom, inflation, correlation, misfit, differ, tangled
    )


def _weigh(
    basis: Floats, residuals: Floats, kept: Floats, left: Any, least: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each correlation: its posterior weight, the errors' variance, and the residuals made independent."""
    columns, found = np.concatenate([basis, residuals[..., None]], axis=2), []
    size = basis.shape[2]
    for own in kept:
        fresh = np.sqrt(np.maximum(1 - own**2, 1e-4))
        white = (columns - own[..., None] * np.roll(columns, 1, axis=1)) / fresh[..., None]
        products = white.transpose(0, 2, 1) @ white + 1e-10 * np.diag([1] * size + [0])
        fitted = np.linalg.solve(products[:, :size, :size], products[:, :size, size:])
        rest = white[..., size] - (white[..., :size] @ fitted)[..., 0]
        squares = (rest**2).sum(axis=1) + least
        volume = 2 * np.log(fresh).sum(axis=1) + np.linalg.slogdet(products[:, :size, :size])[1]
        found.append((-(volume + left * np.log(squares)) / 2, squares / left, rest))
    heights, scales, innovations = map(np.array, zip(*found, strict=True))
    weights = _PRIOR[: len(kept), None] * np.exp(heights - heights.max(axis=0))
    return weights / weights.sum(axis=0), scales, innovations


def _covariances(basis: Floats, kept: Floats) -> Floats:
    """Of errors of unit variance, along the basis, as (correlation, data set, direction, direction)."""
    carried = np.empty((basis.shape[1], len(kept), basis.shape[0], basis.shape[2]))
    so_far: Any = 0.0
    for at in range(basis.shape[1]):
        carried[at] = so_far = basis[:, at] + kept[:, :, at, None] * so_far
    half = basis.transpose(0, 2, 1) @ carried.transpose(1, 2, 0, 3)
    return np.asarray(half + half.transpose(0, 1, 3, 2) - np.eye(basis.shape[2]))
