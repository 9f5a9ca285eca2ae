"""Sampling the hierarchy's kernel."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from ecofit.fit import sampling
from ecofit.fit.growth.engines.hierarchy import kernel
from ecofit.fit.growth.engines.hierarchy.evidence import BANDS, USUAL_TREND_ODDS, Evidence
from ecofit.fit.growth.engines.hierarchy.kernel import NODES, Singles, node_weights
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.kernel_model import compile_kernel
from ecofit.load.census.records import Floats, Ints

_TRIAL_SD, _TRIAL_ROUNDS, _IMAGINARY_SERIES = 0.3, 12, 2


class Model(NamedTuple):
    """The arguments of ``kernel.log_posterior`` that follow the free vector."""

    likelihood: Singles
    offsets: Ints
    design: Floats
    rough: Floats
    settings: Floats

    @property
    def size(self) -> int:
        groups = len(self.rough)
        return kernel.OFFSETS + groups + (kernel.GROUPS + groups) * (len(self.design) - 1)


def kernel_arrays(evidence: Evidence, priors: GrowthPriors, spread_prior: float) -> Model:
    design, groups = _design(evidence, priors), evidence.group.max() + 1
    stratum = evidence.group * BANDS + evidence.band
    rough = [
        _rough_mean(evidence.likelihood[evidence.group == group], softmax(design[-1]), priors)
        for group in range(groups)
    ]
    return Model(
        likelihood=evidence.likelihood[np.argsort(stratum, kind="stable")],
        offsets=np.searchsorted(np.sort(stratum), np.arange(groups * BANDS + 1)).astype(np.int64),
        design=design,
        rough=np.array(rough),
        settings=np.array([priors.theta_mean, priors.theta_sd, spread_prior, *evidence.band_noise]),
    )


def sample_kernel(model: Model, **settings: Any) -> sampling.Sample:
    """Draws of theta, theta_sd, theta_group_sd, group_theta, and the coefficients of the cells' weights."""
    groups = len(model.rough)
    # With many series the coefficients are so correlated that a diagonal mass matrix would crawl.
    sample = _compiled(model.size).sample(data=model._asdict(), low_rank=True, **settings)
    free = sample.draws["free"]
    values = np.apply_along_axis(kernel.natural_values, -1, free.copy(), model.rough, model.settings)
    draws = {
        "theta": values[..., 2],
        "theta_sd": values[..., 0],
        "theta_group_sd": values[..., 1],
        "group_theta": values[..., 3:],
        "coefficients": free[..., kernel.OFFSETS + groups :].reshape(
            *free.shape[:2], kernel.GROUPS + groups, -1
        ),
    }
    return sampling.Sample(draws, sample.stats)


@functools.lru_cache(maxsize=8)
def _compiled(size: int) -> sampling.CompiledModel:
    table = np.ones((2, 2))
    types = Model(np.ones((2, 2, 2), np.float32), np.zeros(2, np.int64), table, table, np.ones(2))
    return compile_kernel(kernel.log_posterior, size, types._asdict())


def _design(evidence: Evidence, priors: GrowthPriors) -> Floats:
    """Cells' log weights are quadratic in ln α and the counting share, around the prior for α. A trend has its own."""
    alpha, share = (
        (values - values.mean()) / (values.std() or 1) for values in (evidence.log_alpha, evidence.share)
    )
    values, position = np.unique(evidence.log_alpha, return_inverse=True)
    mean, sd = priors._normal("alpha")
    base = np.log(np.gradient(values)) - ((values - mean) / sd) ** 2 / 2
    steady = [
        alpha,
        share,
        alpha**2,
        share**2,
        alpha * share,
        np.zeros(alpha.size),
        log_softmax(base[position]),
    ]
    return np.column_stack([steady, [0, 0, 0, 0, 0, 1, np.log(USUAL_TREND_ODDS)]])


def _rough_mean(likelihood: Any, usual: Floats, priors: GrowthPriors) -> tuple[float, float]:
    """A guess at one group's mean θ, and its variance. They shape the sampler's coordinates only."""
    trials = np.array([node_weights(float(mean), _TRIAL_SD)[0] for mean in NODES])
    widths = np.gradient(NODES)
    log_prior = np.log(widths) - ((NODES - priors.theta_mean) / (2 * priors.theta_sd + 1)) ** 2 / 2
    chance, cells = softmax(log_prior), usual
    for _ in range(_TRIAL_ROUNDS):
        joint = cells * ((chance @ trials).astype(np.float32) @ likelihood) + 1e-300
        counts = (joint / joint.sum(axis=1, keepdims=True)).sum(axis=0) + _IMAGINARY_SERIES * usual
        cells = counts / counts.sum()
        by_trial = likelihood @ cells.astype(np.float32) @ trials.T
        chance = softmax(log_prior + np.log(by_trial + 1e-300).sum(axis=0))
    guess = chance @ NODES
    return guess, chance @ ((NODES - guess) ** 2 + widths**2 / 12)
